"""Where the map looks. It moves when it is asked to, and otherwise the view is the user's."""

import numpy as np
from ipyleaflet import Map

from kspwlo.display import layout
from kspwlo.display.layout import Box
from kspwlo.search.route import Route
from kspwlo_widgets.explorer.state import Camera, Snapshot
from kspwlo_widgets.maps.frame import MapFrame, fit, to_location, to_world
from kspwlo_widgets.maps.layers import visible_box
from kspwlo_widgets.maps.route_layer import box_around

_GUESSED_SIZE = (560, 400)
_SLIGHT_RESIZE = 0.12  # such as by a third line of status, or by Projector's larger type
_ROUNDING_PIXELS = 3
_MOST_CORRECTIONS = 5  # of one view, in case the browser cannot show it


class Framing:
    def __init__(self, hub: Map) -> None:
        self._hub = hub
        self._size: tuple[float, float] | None = None  # until a browser says
        self._camera: Camera | None = None
        self._fitted: tuple[Box, float] | None = None  # what to keep in view, until the user moves the map
        self._aimed: tuple[list[float], float] | None = None  # the centre and the zoom that show it
        self._corrections = 0
        self._is_following = False
        self._view_moves = 0
        self._pane_count = 1
        self._routes: list[Route] = []
        self._unseen: Box | None = None

    @property
    def has_routes_outside(self) -> bool:
        """Whether new routes have left the view, and have not been in it since."""
        return self._unseen is not None

    @property
    def has_strayed(self) -> bool:
        """Whether the map has left the view that it was sent to, though the user has not moved it.

        A map that is resized reports its centre. If that message crosses a new view on its way, the old centre wins.
        """
        aimed = self._aimed
        if aimed is None or self._corrections >= _MOST_CORRECTIONS:
            return False
        centre, zoom = aimed
        pixels = np.hypot(*(to_world(self._hub.center[::-1]) - to_world(centre[::-1]))) * 2**zoom
        return bool(pixels > _ROUNDING_PIXELS)

    def aim(self, state: Snapshot, pane_count: int, covered: tuple[float, float]) -> None:
        """A camera without a box follows the routes until the searches are done.

        So many pixels are `covered` at the map's top and at its bottom.
        """
        view = visible_box(self._hub)
        is_due = not state.is_dragging and self._has_new_size(state.map_size)  # Nothing moves under a held pin.
        if state.view_moves != self._view_moves:
            self._view_moves = state.view_moves
            self._fitted = self._aimed = None
            self._is_following = False
        routes = [route for result in state.shown.values() for route in result.routes]
        is_new_camera = state.camera is not self._camera
        if is_new_camera:
            self._camera = state.camera
            self._is_following = state.camera.box is None
            is_due = True
            self._fitted = (state.camera.box, state.camera.margin) if state.camera.box else None
        elif pane_count != self._pane_count:
            # Maps of another size show the whole trip, unless the user is looking at a part of it.
            is_our_view = self._fitted is not None and self._fitted[1] > 0 and state.camera.box is None
            shown = self._fitted[0] if self._fitted else view
            is_trip_in_view = shown is not None and shown.holds(self._around(state, routes))
            self._is_following = (is_our_view or is_trip_in_view) and not state.is_choosing_area
            if view and not self._fitted:
                self._fitted = view, 0
        self._pane_count = pane_count
        if state.is_view_held and not is_new_camera:
            self._is_following = False
        if self._is_following:
            self._fitted = self._around(state, routes), state.camera.margin or Camera.margin
            self._is_following = bool(state.running)
            is_due = True
        if is_due and self._fitted:
            box, margin = self._fitted
            width, height = state.map_size or _GUESSED_SIZE
            self._aimed = _fit_between(box, width, height, margin, covered)
            self._corrections = 0
            self._move_to(*self._aimed)
            if margin and routes and box.holds(box_around(routes)):
                self._routes = routes
                self._unseen = None
        elif self.has_strayed and self._aimed:
            self._corrections += 1
            self._move_to(*self._aimed)
        if routes != self._routes and not state.is_dragging:  # It would delay each frame, and shows after the drop.
            self._routes = routes
            self._unseen = box_around(routes) if routes else None
        if self._unseen and (view is None or view.holds(self._unseen)):
            self._unseen = None

    def _move_to(self, centre: list[float], zoom: float) -> None:
        with self._hub.hold_sync():
            self._hub.center = centre
            self._hub.zoom = zoom

    def _has_new_size(self, size: tuple[float, float] | None) -> bool:
        if size is None or (self._size and np.abs(np.divide(size, self._size) - 1).max() <= _SLIGHT_RESIZE):
            return False
        self._size = size
        return True

    def _around(self, state: Snapshot, routes: list[Route]) -> Box:
        frame = MapFrame.of(state.network)
        ends = [frame.position(node) for node in state.stations.nodes]
        if layout.is_diagram(state.network) or len(ends) < 2:
            return frame.box
        if routes:  # A target that no route reaches belongs in the view too.
            box = box_around(routes)
            ends += [np.array(box[:2]), np.array(box[2:])]
        return Box.around(np.array(ends))


def _fit_between(
    box: Box, width: float, height: float, margin: float, covered: tuple[float, float]
) -> tuple[list[float], float]:
    """Without a margin, the box is a view that must come back just as it was."""
    if not margin:
        return fit(box, width, height, margin)
    margin = min(margin, width / 10, height / 10)
    top, bottom = (min(max(pixels - margin, 0), height / 4) for pixels in covered)
    centre, zoom = fit(box, width, height - top - bottom, margin)
    northwards = np.array([0, (top - bottom) / 2]) / 2**zoom
    return to_location(to_world(centre[::-1]) + northwards), zoom
