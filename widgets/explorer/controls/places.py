"""Choosing what to download: one of a name's matches, whole or as a box on the map."""

import math
from functools import partial

import numpy as np
import shapely

import kspwlo
from kspwlo import KspwloError
from kspwlo.downloading.area import METRES_PER_DEGREE, Place, fits
from kspwlo_widgets.explorer.controls import loading
from kspwlo_widgets.explorer.state import Camera, Snapshot, Store, Task
from kspwlo_widgets.maps.frame import Box, MapFrame, Points, to_degrees, to_world

_KM_ROUND_A_POINT, _KM_IN_A_REGION = 4, 20  # the side of the first box
_WORLD = Box.around(to_world([[-170, -55], [180, 70]]))


def look_up(store: Store, name: str) -> None:
    if not name:
        raise KspwloError("Type the name of a town or a district first, such as Delft, Netherlands.")
    loading.start(store, f"Looking up {name}…", partial(_find, name))


def choose(store: Store, place: Place) -> None:
    """Move the map there. A place that cannot be taken whole gets a box."""
    box = None
    if not fits(place, store.now.mode):
        box = _square_at(place, _KM_ROUND_A_POINT if place.outline is None else _KM_IN_A_REGION)
    store.change(place=place, area_box=box, notice="")
    fit_view(store)


def take_whole(store: Store) -> None:
    if store.now.place:
        choose(store, store.now.place)


def fit_view(store: Store) -> None:
    """Show what is to be downloaded, or else the routes."""
    box, place, view = store.now.area_box, store.now.place, None
    if box:
        view = box.grown(box.side / 2)
    elif place:
        view = Box.around(to_world(np.reshape(place.outline.bounds, (2, 2))))
    store.change(camera=Camera(view))


def set_mode(store: Store, mode: str) -> None:
    """The limit on size depends on it."""
    store.change(mode=mode)
    state = store.now
    if state.place and not state.area_box and not fits(state.place, mode):
        choose(store, state.place)


def short_name(place: Place) -> str:
    """Its own `name` may hold a region and a country, or even a position."""
    return place.full_name.partition(", ")[0]


def show_world(store: Store) -> None:
    state = store.now
    before = state.tiles if state.tiles_before_world is None else state.tiles_before_world
    store.change(tiles=True, tiles_before_world=before, camera=Camera(_WORLD, margin=0))


def start_box(store: Store) -> None:
    """Put a box in the middle of the view."""
    state = store.now
    view = state.visible_box or state.camera.box
    if view is None or not (state.place or state.tiles or MapFrame.of(state.network).is_geographic):
        raise KspwloError("This map is not a place on Earth. Find a place by its name, or press Show the world.")
    middle, reach = middle_of(view), np.array([view.width, view.height]) / 4
    store.change(area_box=Box.around(np.array([middle - reach, middle + reach])), notice="")


def middle_of(box: Box) -> Points:
    return np.array([box.west + box.east, box.south + box.north]) / 2


def centred(box: Box, point: Points) -> Box:
    return Box.around(np.array([box[:2], box[2:]]) + point - middle_of(box))


def in_degrees(box: Box) -> tuple[float, float, float, float]:
    (west, south), (east, north) = to_degrees([box[:2], box[2:]]).tolist()
    return west, south, east, north


def name_for_box(state: Snapshot) -> str:
    """After the place or the open city that it lies in. Empty if it lies in neither."""
    if state.area_box is None:
        return ""
    box, place, frame = state.area_box, state.place, MapFrame.of(state.network)
    if place and place.outline is None and _holds_any(box, to_world([[place.lon, place.lat]])):
        return f"Around {short_name(place)}"
    if place and place.outline is not None and place.outline.intersects(shapely.box(*in_degrees(box))):
        return f"Part of {short_name(place)}"
    if frame.is_geographic and _holds_any(box, frame.nodes):
        return f"Part of {state.network.name.removeprefix('Part of ')}"
    return ""


def _holds_any(box: Box, points: Points) -> bool:
    return bool(((points >= box[:2]) & (points <= box[2:])).all(axis=1).any())


def _square_at(place: Place, km: float) -> Box:
    rise = km * 1000 / 2 / METRES_PER_DEGREE
    run = rise / math.cos(math.radians(place.lat))
    return Box.around(to_world([[place.lon - run, place.lat - rise], [place.lon + run, place.lat + rise]]))


def _find(name: str, task: Task) -> None:
    matches = kspwlo.find_places(name, progress=lambda text: task.change(progress=text), cancel=task.cancel)
    task.act(partial(_list, task.store, tuple(matches)))


def _list(store: Store, matches: tuple[Place, ...]) -> None:
    store.change(progress="")
    if store.now.tab == "place":
        store.change(matches=matches, place=None, area_box=None)
        if len(matches) == 1:
            choose(store, matches[0])
