"""On the map, under Other place: the chosen place's outline, and the box with its handles."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import shapely
from ipyleaflet import Layer

from kspwlo.display.layout import Box
from kspwlo_widgets.explorer.state import Snapshot, Store
from kspwlo_widgets.explorer.tabs.download import centred, in_degrees, middle_of
from kspwlo_widgets.html import tag
from kspwlo_widgets.maps.frame import Points, to_world
from kspwlo_widgets.maps.layers import Drawing, Feature, Pin, close_all, dots, feature

_CORNERS = ("north-west", "north-east", "south-west", "south-east")
_MIDDLE = "box-middle"
_LEAST_PIXELS = 30  # or the handles would cover each other


class ChosenArea:
    """A handle is a pin whose text is its name, so the mouse and the arrow keys move it as they move A and B."""

    def __init__(self, store: Store, zoom: Callable[[], float]) -> None:
        self._store, self._zoom = store, zoom
        self._outline, self._box = Drawing("marks"), Drawing("marks")
        self._outlined: Any = None
        self.handles = {name: self._new_handle(name) for name in (*_CORNERS, _MIDDLE)}

    def drag(self, name: str, point: Points) -> None:
        self._store.change(dragged=name, is_dragging=True)
        self._store.act(partial(self._move, name, point))

    def step(self, name: str, stride: Points) -> None:
        def move() -> None:
            if box := self._store.now.area_box:
                self._move(name, _position(box, name) + stride)

        self._store.act(move)

    def paint(self, state: Snapshot) -> list[Layer]:
        """Returns the layers to show."""
        if state.place is not self._outlined:
            self._outlined = state.place
            self._outline.show(_outline_of(state))
        if state.area_box is None:
            return [self._outline] if state.place else []
        self._box.show([_shape(shapely.box(*in_degrees(state.area_box)), "kspwlo-area-box")])
        for name, handle in self.handles.items():
            if name != state.dragged:
                handle.put(_position(state.area_box, name))
        return [self._outline, self._box, *self.handles.values()]

    def close(self) -> None:
        close_all([self._outline, self._box, *self.handles.values()])

    def _new_handle(self, name: str) -> Pin:
        part = "middle" if name == _MIDDLE else f"{name} corner"
        handle = Pin(name, f"The box's {part}; drag it, or move it with the arrow keys", partial(self._drop, name))
        handle.icon.html = tag(f"span.pin.handle.{name}", name)
        return handle

    def _drop(self, name: str, location: Sequence[float]) -> None:
        self._store.act(partial(self._move, name, to_world(location[::-1])))
        self._store.change(dragged=None, is_dragging=False)
        self._store.on_change()  # A corner that was dropped beyond the opposite one must go back.

    def _move(self, name: str, point: Points) -> None:
        if box := self._store.now.area_box:
            least = _LEAST_PIXELS / 2 ** self._zoom()
            moved = centred(box, point) if name == _MIDDLE else _with_corner(box, name, point, least)
            self._store.change(area_box=moved)


def _position(box: Box, name: str) -> Points:
    if name == _MIDDLE:
        return middle_of(box)
    return np.array([box.west if "west" in name else box.east, box.south if "south" in name else box.north])


def _with_corner(box: Box, corner: str, point: Points, least: float) -> Box:
    (x, y), (west, south, east, north) = point.tolist(), box
    if "west" in corner:
        west = min(x, east - least)
    else:
        east = max(x, west + least)
    if "south" in corner:
        south = min(y, north - least)
    else:
        north = max(y, south + least)
    return Box(west, south, east, north)


def _outline_of(state: Snapshot) -> list[Feature]:
    """With a dot at its centre, which without tiles is the only landmark."""
    if state.place is None:
        return []
    centre = dots(to_world([[state.place.lon, state.place.lat]]), "kspwlo-place-centre", weight=9)
    return [centre] if state.place.outline is None else [_shape(state.place.outline, "kspwlo-place-outline"), centre]


def _shape(geometry: Any, css_class: str) -> Feature:
    mapped = shapely.geometry.mapping(geometry)
    return feature(mapped["type"], mapped["coordinates"], css_class, weight=2)
