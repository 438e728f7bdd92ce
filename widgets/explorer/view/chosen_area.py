"""On the map, under Other place: the chosen place's outline, and the box with its handles."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import shapely
from ipyleaflet import Layer

from kspwlo_widgets.explorer.input.box_handles import CORNERS, MIDDLE, handle_position
from kspwlo_widgets.explorer.state import Snapshot
from kspwlo_widgets.explorer.tabs.download import in_degrees
from kspwlo_widgets.html import tag
from kspwlo_widgets.maps.frame import to_world
from kspwlo_widgets.maps.layers import Drawing, Feature, Pin, close_all, dots, feature


class ChosenArea:
    """A handle is a pin whose text is its name, so the mouse and the arrow keys move it as they move A and B."""

    def __init__(self, on_drop: Callable[[str, Sequence[float]], None]) -> None:
        self._on_drop = on_drop
        self._outline = Drawing("marks")
        self._box = Drawing("marks")
        self._outlined: Any = None
        self.handles = {name: self._new_handle(name) for name in (*CORNERS, MIDDLE)}

    def paint(self, state: Snapshot) -> list[Layer]:
        """Returns the layers to show."""
        if not state.is_choosing_area:
            return []
        if state.place is not self._outlined:
            self._outlined = state.place
            self._outline.show(_outline_of(state))
        if state.area_box is None:
            return [self._outline]
        self._box.show([_shape(shapely.box(*in_degrees(state.area_box)), "kspwlo-area-box")])
        for name, handle in self.handles.items():
            if name != state.dragged:
                handle.put(handle_position(state.area_box, name))
        return [self._outline, self._box, *self.handles.values()]

    def close(self) -> None:
        close_all([self._outline, self._box, *self.handles.values()])

    def _new_handle(self, name: str) -> Pin:
        part = "middle" if name == MIDDLE else f"{name} corner"
        handle = Pin(name, f"The box's {part}; drag it, or move it with the arrow keys", partial(self._on_drop, name))
        handle.icon.html = tag(f"span.pin.handle.{name}", name)
        return handle


def _outline_of(state: Snapshot) -> list[Feature]:
    """With a dot at its centre, which without tiles is the only landmark."""
    if state.place is None:
        return []
    centre = dots(to_world([[state.place.lon, state.place.lat]]), "kspwlo-place-centre", weight=9)
    return [centre] if state.place.outline is None else [_shape(state.place.outline, "kspwlo-place-outline"), centre]


def _shape(geometry: Any, css_class: str) -> Feature:
    mapped = shapely.geometry.mapping(geometry)
    return feature(mapped["type"], mapped["coordinates"], css_class, weight=2)
