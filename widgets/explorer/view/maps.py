"""The maps: one overlay, or a linked panel per algorithm."""

import math
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from ipyleaflet import Layer, TileLayer
from ipywidgets import GridBox

from kspwlo.display import layout
from kspwlo_widgets.explorer.actions import Event
from kspwlo_widgets.explorer.controls.places import fit_view
from kspwlo_widgets.explorer.controls.trip import remove_station
from kspwlo_widgets.explorer.state import Snapshot, Store
from kspwlo_widgets.explorer.view import corners, marks
from kspwlo_widgets.explorer.view.chosen_area import ChosenArea
from kspwlo_widgets.explorer.view.clicks import MapClicks
from kspwlo_widgets.explorer.view.framing import Framing
from kspwlo_widgets.explorer.view.pane import MapPane, caption
from kspwlo_widgets.explorer.view.pins import Pins
from kspwlo_widgets.html.live_html import LiveHtml
from kspwlo_widgets.html.markup import join, tag
from kspwlo_widgets.maps.frame import MapFrame, to_location, to_world
from kspwlo_widgets.maps.layers import Drawing, Feature, close_all, send_now, visible_box
from kspwlo_widgets.maps.street_layer import StreetLayer

_PROJECTOR_SCALE = 1.6


class MapView:
    def __init__(self, store: Store, repaint: Callable[[], None]) -> None:
        self._store = store
        self._repaint = repaint
        self.clicks = MapClicks(store)
        self.pins = Pins(self._drop)
        self.area = ChosenArea(store, lambda: self.hub.zoom)
        self._marks, self._changes, self._trip_marks = Drawing("marks"), Drawing("marks"), Drawing("marks")
        self._changed: Any = None
        self._marked: Any = None
        self._tiles = _tile_layer(store.now.tile_url)
        self.corner = LiveHtml({"fit": lambda _: store.apply(fit_view), "add": self._choose_to_add}, store.report)
        self._fit_button = corners.fit_button(False)
        self._frame: MapFrame | None = None
        self._streets: StreetLayer | None = None
        self._followed: Any = None
        self._all_panes = [self._new_pane()]
        self.panes = self._all_panes[:]
        self.hub = self.panes[0].map
        self.hub.observe(lambda _: repaint(), "zoom")
        self.hub.observe(self._note_view, "bounds")
        self.framing = Framing(self.hub)
        self.box = GridBox()

    @property
    def model_ids(self) -> list[str]:
        maps = [pane.map for pane in self._all_panes]
        return [widget.model_id for widget in (*maps, *self.pins.values(), *self.area.handles.values())]

    def drag(self, event: Event) -> None:
        """A pin is held at so many pixels `right` of the map's middle, and so many `down`."""
        zoom, offset = self.hub.zoom, np.array([event["right"], -event["down"]], float)
        point = to_world(self.hub.center[::-1]) + offset / 2**zoom
        if station := self.pins.name_of(event["pin"]):
            self.clicks.drag(station, to_location(point), zoom)
        else:
            self.area.drag(event["pin"], point)

    def step_pin(self, event: Event) -> None:
        stride = np.array([event["right"], -event["down"]], float) / 2**self.hub.zoom
        if station := self.pins.name_of(event["pin"]):
            self.clicks.step(station, stride)
        else:
            self.area.step(event["pin"], stride)

    def remove_pin(self, event: Event) -> None:
        self._store.apply(remove_station, self.pins.name_of(event["pin"]))

    def click_cross(self, event: Event) -> None:
        self.clicks.handle("click", event["location"], self.hub.zoom)

    def resize(self, event: Event) -> None:
        self._store.change(map_size=(max(float(event["width"]), 50), max(float(event["height"]), 50)))

    def paint(self, state: Snapshot) -> None:
        frame = MapFrame.of(state.network)
        replaced: list[Layer] = []
        if frame is not self._frame:
            replaced = self._streets.layers if self._streets else []
            self._frame, self._streets = frame, StreetLayer(frame)
        if state.tile_url != self._tiles.url:
            # Given a new address, an ipyleaflet layer keeps the old one for tiles that are loading or fading in.
            replaced = [*replaced, self._tiles]
            self._tiles = _tile_layer(state.tile_url)
        names = state.chosen if state.side_by_side else []
        self._arrange(state, max(len(names), 1))
        self.framing.aim(state, len(self.panes))
        scale = _PROJECTOR_SCALE if state.projector else 1
        self._draw_results(state, names, scale)
        send_now()
        self._marks.show([*marks.gaps(state), *self._own_route(state, scale), *marks.outline_so_far(state, scale)])
        self._draw_what_lasts(state, scale)
        lit = marks.lit_edges(state)
        for name, pane in zip(names or [state.focused or ""], self.panes, strict=False):
            pane.light(frame, lit if name == state.focused or not state.lit_pair else lit[:0], scale)
        shared = self._shared_layers(state, frame)
        for pane in self.panes:
            pane.set_layers(shared)
        close_all(replaced)
        self._draw_corners(state, frame, self._tiles in shared)
        if not state.is_dragging:  # Street names make way for the routes, which can wait for the drop.
            self._follow_view(state, scale)

    def close(self) -> None:
        for pane in self._all_panes:
            pane.close()
        self.area.close()
        close_all([self._tiles, *self.pins.values()])

    def _choose_to_add(self, event: Event) -> None:
        self._store.change(tool="trip" if self._store.now.tool == event["value"] else event["value"], notice="")

    def _drop(self, end: str, location: Sequence[float]) -> None:
        self.clicks.drop(end, location, self.hub.zoom)
        self._repaint()  # Even if nothing has changed, the pin must go back to its street.

    def _note_view(self, _: Any) -> None:
        if view := visible_box(self.hub):
            self._store.change(visible_box=view)

    def _draw_what_lasts(self, state: Snapshot, scale: float) -> None:
        """These may be thousands of lines, so they are not sent again with each move of a drag."""
        changes = (state.avoid, dict(state.factors), state.areas, state.lorry)
        if self._changed != (changed := (self._frame, *changes, scale)):
            self._changed = changed
            self._changes.show([*marks.areas_and_lorry(state, scale), *marks.changed_streets(state, scale)])
        band = 0.65 * scale if len(self.panes) > 1 else scale
        if self._marked != (marked := (self._frame, state.stations.districts, state.bottlenecks, scale, band)):
            self._marked = marked
            self._trip_marks.show([*marks.bottlenecks(state, band), *marks.districts(state, scale)])

    def _own_route(self, state: Snapshot, scale: float) -> list[Feature]:
        if state.own_route is None:
            return []
        if len(self.panes) > 1:  # The panels share it, and each has its numbers elsewhere.
            return marks.own_route(state, scale, pane="glow")
        numbers = () if state.is_dragging else self.panes[0].routes.footprint.discs
        return marks.own_route(state, scale, numbers, self.hub.zoom)

    def _draw_corners(self, state: Snapshot, frame: MapFrame, has_tiles: bool) -> None:
        has_turns = any(pane.turns.data["features"] for pane in self.panes)
        if not state.is_dragging:  # or it would come and go with every move
            self._fit_button = corners.fit_button(self.framing.has_routes_outside, state.is_choosing_area)
        is_on_earth = frame.is_geographic or has_tiles or state.is_choosing_area
        self.corner.html = join(
            self._fit_button,
            corners.adding_buttons(state),
            tag(
                "div.keys.row",
                is_on_earth and corners.scale_bar(self.hub.center[0], self.hub.zoom),
                tag("div.legend.row", tag("span.no-entry-key"), "forbidden turn", hidden=not has_turns),
                corners.keys(state),
            ),
            corners.credit_line(state, has_tiles),
        )

    def _new_pane(self) -> MapPane:
        pane = MapPane()

        def interact(type: str = "", coordinates: Any = None, **_: Any) -> None:
            self.clicks.handle(type, coordinates, pane.map.zoom)

        pane.map.on_interaction(interact)
        return pane

    def _arrange(self, state: Snapshot, count: int) -> None:
        """A pane that is not needed is put aside, because ipyleaflet cannot dispose of a map in the browser."""
        self._all_panes += [self._new_pane() for _ in range(count - len(self._all_panes))]
        self.panes = self._all_panes[:count]
        for pane in self.panes[1:]:
            pane.follow(self.hub)
        for pane in self._all_panes[count:]:
            pane.put_aside()
        columns = count if count <= 3 else math.ceil(math.sqrt(count))
        rows = math.ceil(count / columns)
        with self.box.layout.hold_sync():
            self.box.layout.grid_template_columns = f"repeat({columns}, minmax(0, 1fr))"
            self.box.layout.grid_template_rows = f"repeat({rows}, minmax(0, 1fr))"
        self.box.children = [self.corner, *(pane.box for pane in self._all_panes)]
        kinds = {"maps": True, "panels": count > 1, "diagram": layout.is_diagram(state.network)}
        self.box._dom_classes = tuple(f"kspwlo-{kind}" for kind, applies in kinds.items() if applies)

    def _draw_results(self, state: Snapshot, names: list[str], scale: float) -> None:
        shown, zoom = state.shown, self.hub.zoom
        most = marks.most_labels(state) if state.show_search else 0
        dot = 12 * scale * 3 if layout.is_diagram(state.network) else 4 * scale
        if not names:
            self.panes[0].caption.value = ""
            self.panes[0].draw(shown, state.chosen, zoom, 3 * scale)
            self.panes[0].shade(shown.get(state.focused or next(iter(shown), "")) if most else None, most, dot)
        for name, pane in zip(names, self.panes, strict=False):
            pane.caption.value = caption(name, shown.get(name), name in state.running or state.answers.is_stale)
            pane.draw({name: shown[name]} if name in shown else {}, [name], zoom, 2.5 * scale)
            pane.shade(shown.get(name) if most else None, most, 0.7 * dot)

    def _shared_layers(self, state: Snapshot, frame: MapFrame) -> list[Layer]:
        layers = [self._marks, self._changes, self._trip_marks, *(self._streets.layers if self._streets else ())]
        for name, node in ({} if state.is_choosing_area else marks.pin_places(state)).items():
            if name != state.dragged:
                self.pins[name].put(frame.position(node))
            layers.append(self.pins[name])
        layers += self.area.paint(state)
        wants_tiles = state.tiles and (frame.is_geographic or state.tab == "place")
        return [*layers, self._tiles] if wants_tiles else layers

    def _follow_view(self, state: Snapshot, scale: float) -> None:
        streets, view, zoom = self._streets, visible_box(self.hub), self.hub.zoom
        routes = [pane.routes.footprint for pane in self.panes]
        if streets and view and self._followed != (streets, view, zoom, scale, routes):
            self._followed = (streets, view, zoom, scale, routes)
            self._store.workers.submit(
                "streets", partial(self._draw_streets, partial(streets.follow, view, zoom, scale, routes))
            )

    def _draw_streets(self, follow: Callable[[], None], _: threading.Event) -> None:
        follow()
        if frame := self._frame:  # now that there is a map to look at, get ready for the first click
            self._store.workers.submit("snapping", lambda _: frame.prepare_snapping())


def _tile_layer(url: str) -> TileLayer:
    return TileLayer(url=url, max_native_zoom=19, max_zoom=20, attribution="")
