"""Under Other place: find a place by its name, and download it whole or as a box."""

import threading
from functools import partial
from typing import Any

import kspwlo
from kspwlo import KspwloError, Network, catalogue
from kspwlo.downloading.area import MAX_SQUARE_KM, Place, fits, size_km
from kspwlo.readers.osm.tags import check_mode
from kspwlo_widgets.explorer.actions import Event
from kspwlo_widgets.explorer.controls import places
from kspwlo_widgets.explorer.controls.loading import Progress, open_later
from kspwlo_widgets.explorer.state import Snapshot, Store
from kspwlo_widgets.explorer.tabs.own_cities import free_name
from kspwlo_widgets.html.live_html import Action
from kspwlo_widgets.html.markup import Markup, button, select, tag

NOMINATIM_POLICY = "https://operations.osmfoundation.org/policies/nominatim/"
MODES = {"drive": "Driving", "bike": "Cycling", "walk": "Walking"}


def actions(store: Store) -> dict[str, Action]:
    return {
        "mode": lambda event: places.set_mode(store, check_mode(event["input"])),
        "find-place": lambda event: places.look_up(store, event["form"]["place"].strip()),
        "choose-place": lambda event: places.choose(store, store.now.matches[int(event["value"])]),
        "whole-place": lambda _: places.take_whole(store),
        "box": lambda _: places.start_box(store),
        "world": lambda _: places.show_world(store),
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
    name = tag("span.grow.one-line", tag("b", places.short_name(place)), f", {place.country}")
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
        whole = tag("span.grow.one-line", f"All of {places.short_name(state.place)}")
        return tag("form.row", whole, tag("button.main", "Download"), data_action="download-area")
    width, height = size_km(places.in_degrees(state.area_box))
    size, limit = f"{width:,.1f} × {height:,.1f} km, {_square_km(width * height)}", MAX_SQUARE_KM[state.mode]
    is_too_large = width * height > limit
    name = tag(
        "input.grow", name="name", value=places.name_for_box(state), aria_label="Name of the box",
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
        name = free_name(name if state.mode == "drive" else f"{name} ({state.mode})")
        fetch = partial(_download, bbox=places.in_degrees(state.area_box), name=name, mode=state.mode)
        open_later(store, f"Asking for {name}…", fetch)
    elif state.place:
        open_later(store, f"Asking for {state.place.name}…", partial(_download, place=state.place, mode=state.mode))


def _download(progress: Progress, cancel: threading.Event, **request: Any) -> tuple[Network, str]:
    network = kspwlo.download(**request, progress=progress, cancel=cancel)
    city = catalogue.find_city(network.name)
    return network, city.name if city else ""
