"""Under Other place: find a place by its name, and download it whole or as a box."""

import math
import threading
from functools import partial
from typing import Any

import numpy as np
import shapely

import kspwlo
from kspwlo import KspwloError, Network, catalogue
from kspwlo.display.layout import Box
from kspwlo.downloading.area import MAX_SQUARE_KM, METRES_PER_DEGREE, Place, fits, size_km
from kspwlo.readers.osm.tags import check_mode
from kspwlo_widgets.explorer.state import Camera, Snapshot, Store, Task
from kspwlo_widgets.explorer.state.consequences import view_of_area
from kspwlo_widgets.explorer.state.snapshot import Download
from kspwlo_widgets.explorer.tabs import loading
from kspwlo_widgets.explorer.tabs.loading import Progress, free_name
from kspwlo_widgets.explorer.tabs.tab import Event
from kspwlo_widgets.html import Action, Markup, button, select, tag
from kspwlo_widgets.maps.frame import MapFrame, Points, to_degrees, to_world

NOMINATIM_POLICY = "https://operations.osmfoundation.org/policies/nominatim/"
MODES = {"drive": "Driving", "bike": "Cycling", "walk": "Walking"}

_KM_ROUND_A_POINT, _KM_IN_A_REGION = 4, 20  # the side of the first box
_WORLD = Box.around(to_world([[-170, -55], [180, 70]]))


def actions(store: Store) -> dict[str, Action]:
    return {
        "mode": lambda event: set_mode(store, check_mode(event["input"])),
        "find-place": lambda event: look_up(store, event["form"]["place"].strip()),
        "choose-place": lambda event: choose(store, store.now.matches[int(event["value"])]),
        "whole-place": lambda _: take_whole(store),
        "box": lambda _: start_box(store),
        "world": lambda _: show_world(store),
        "download-area": partial(_start_download, store),
    }


def render(state: Snapshot) -> Markup:
    field = tag(
        "input.grow", name="place", aria_label="Place name", placeholder="Delft, Netherlands", autocomplete="off"
    )
    mode = select("Travel mode", MODES, state.mode, data_action="mode")
    policy = tag("a", "usage policy", href=NOMINATIM_POLICY, target="_blank", rel="noopener")
    limit = " allows one request a second from all users together."
    matches = (_match(number, place, place is state.place) for number, place in enumerate(state.matches))
    return tag(
        "div.stack",
        tag("div.row", tag("h4.grow", "From OpenStreetMap"), mode),
        tag("form.row", field, tag("button", "Find"), data_action="find-place"),
        tag("p.hint", "The name goes to Nominatim, whose ", policy, limit),
        tag("div.matches", matches, role="group", aria_label="Matches", hidden=not state.matches),
        _extent(state),
        _download_form(state),
    )


def _match(number: int, place: Place, is_chosen: bool) -> Markup:
    """The full name tells two of one country apart."""
    size = "a point" if place.outline is None else _square_km(place.square_km)
    name = tag("span.grow.one-line", tag("b", short_name(place)), f", {place.country}")
    title = tag("span.row", name, " ", size)
    label = [title, " ", tag("span.hint.one-line", place.full_name)]
    return button(label, "choose-place", number, pressed=is_chosen, title=place.full_name)


def _extent(state: Snapshot) -> Markup:
    has_box = state.area_box is not None
    box = button("Draw a box", "box", pressed=has_box, title="Puts a box in the middle of the map. It needs no look-up")
    if state.place:
        is_possible = fits(state.place, state.mode)
        box = tag(
            "div.segments", button("Whole place", "whole-place", pressed=not has_box, disabled=not is_possible), box
        )
    return tag("div.row.wrap", box, button("Show the world", "world", title="Turns the online map on"))


def _download_form(state: Snapshot) -> Markup | None:
    if state.area_box is None:
        if state.place is None:
            return None
        whole = tag("span.grow.one-line", f"All of {short_name(state.place)}")
        return tag("form.row", whole, tag("button.main", "Download"), data_action="download-area")
    width, height = size_km(in_degrees(state.area_box))
    size = f"{width:,.1f} × {height:,.1f} km, {_square_km(width * height)}"
    limit = MAX_SQUARE_KM[state.mode]
    is_too_large = width * height > limit
    name = tag(
        "input.grow", name="name", value=state.box_name or name_for_box(state), aria_label="Name of the box",
        placeholder="Name it for the City menu", autocomplete="off",
    )  # fmt: skip
    return tag(
        "form.stack",
        tag("p.box-size.warning", f"{size}. The limit is {limit:,} km².") if is_too_large else tag("p.box-size", size),
        tag("div.row", name, tag("button.main", "Download", disabled=is_too_large)),
        data_action="download-area",
    )


def _square_km(size: float) -> str:
    return f"{size:,.0f} km²" if size >= 10 else f"{size:.2g} km²"


def _start_download(store: Store, event: Event) -> None:
    state = store.now
    if state.area_box:
        name = event["form"].get("name", "").strip()
        if not catalogue.city_name(name):
            raise KspwloError("Type a name for the box first. The City menu will list it under that.")
        store.change(box_name=name)
        name = free_name(name if state.mode == "drive" else f"{name} ({state.mode})")
        download = download_of(name, bbox=in_degrees(state.area_box), name=name, mode=state.mode)
    elif state.place:
        download = download_of(f"{state.place.name} ({state.mode})", place=state.place, mode=state.mode)
    else:
        return
    loading.start_download(store, download._replace(is_of_chosen_area=True))


def download_of(label: str, /, **request: Any) -> Download:
    """`request` is for `kspwlo.download`."""
    return Download(label, partial(_download, **request))


def _download(progress: Progress, cancel: threading.Event, **request: Any) -> tuple[Network, str]:
    network = kspwlo.download(**request, progress=progress, cancel=cancel)
    city = catalogue.find_city(network.name)
    return network, city.name if city else ""


# Choosing what to download: one of a name's matches, whole or as a box on the map.


def look_up(store: Store, name: str) -> None:
    if not name:
        raise KspwloError("Type the name of a town or a district first, such as Delft, Netherlands.")
    loading.start(store, f"Looking up {name}…", partial(_find, name))


def choose(store: Store, place: Place) -> None:
    """Move the map there. A place that cannot be taken whole gets a box."""
    box = None
    if not fits(place, store.now.mode):
        box = _square_at(place, _KM_ROUND_A_POINT if place.outline is None else _KM_IN_A_REGION)
    store.change(place=place, area_box=box, box_name="", notice="")
    if store.now.is_choosing_area:
        fit_view(store)


def take_whole(store: Store) -> None:
    if store.now.place:
        choose(store, store.now.place)


def fit_view(store: Store) -> None:
    """Show what is to be downloaded, or else the routes."""
    store.change(camera=Camera(view_of_area(store.now) if store.now.is_choosing_area else None))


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
    middle = middle_of(view)
    reach = np.array([view.width, view.height]) / 4
    store.change(area_box=Box.around(np.array([middle - reach, middle + reach])), box_name="", notice="")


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
    box = state.area_box
    place = state.place
    frame = MapFrame.of(state.network)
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
    store.change(progress="", matches=matches, place=None, area_box=None)
    if len(matches) == 1:
        choose(store, matches[0])
    if store.now.tab != "place":
        store.change(notice="The look-up is done. Its matches are under Other place.")
