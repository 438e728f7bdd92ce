"""Moving the box of a download by its handles."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from kspwlo_widgets.explorer.state import Store
from kspwlo_widgets.explorer.tabs.download import centred, middle_of
from kspwlo_widgets.maps.frame import Box, Points, to_world

CORNERS = ("north-west", "north-east", "south-west", "south-east")
MIDDLE = "box-middle"
_LEAST_PIXELS = 30  # or the handles would cover each other


def drag(store: Store, name: str, point: Points, zoom: float) -> None:
    store.change(dragged=name, is_dragging=True)
    store.act(partial(_move, store, name, point, zoom))


def step(store: Store, name: str, stride: Points, zoom: float) -> None:
    def move() -> None:
        box = store.now.area_box
        if box:
            _move(store, name, handle_position(box, name) + stride, zoom)

    store.act(move)


def drop(store: Store, name: str, location: Sequence[float], zoom: float) -> None:
    store.act(partial(_move, store, name, to_world(location[::-1]), zoom))
    store.change(dragged=None, is_dragging=False)
    store.on_change()  # A corner that was dropped beyond the opposite one must go back.


def _move(store: Store, name: str, point: Points, zoom: float) -> None:
    box = store.now.area_box
    if box:
        least = _LEAST_PIXELS / 2**zoom
        store.change(area_box=centred(box, point) if name == MIDDLE else _with_corner(box, name, point, least))


def handle_position(box: Box, name: str) -> Points:
    if name == MIDDLE:
        return middle_of(box)
    return np.array([box.west if "west" in name else box.east, box.south if "south" in name else box.north])


def _with_corner(box: Box, corner: str, point: Points, least: float) -> Box:
    x, y = point.tolist()
    west, south, east, north = box
    if "west" in corner:
        west = min(x, east - least)
    else:
        east = max(x, west + least)
    if "south" in corner:
        south = min(y, north - least)
    else:
        north = max(y, south + least)
    return Box(west, south, east, north)
