"""Switching to another network, and the cities that the user has downloaded or uploaded."""

import os
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import kspwlo
from kspwlo import KspwloError, Network, catalogue
from kspwlo.downloading.paper_networks import PAPER_NETWORKS
from kspwlo.errors import Reason, hearing_warnings, note_of, show
from kspwlo.network.core import renamed
from kspwlo_widgets.explorer.state import Snapshot, Store, Task
from kspwlo_widgets.explorer.state.consequences import opening
from kspwlo_widgets.explorer.state.remedies import REMEDIES
from kspwlo_widgets.explorer.state.snapshot import Download
from kspwlo_widgets.explorer.state.store import Follower
from kspwlo_widgets.explorer.tabs.tab import Event
from kspwlo_widgets.html import Action, Markup, button, tag
from kspwlo_widgets.maps.frame import MapFrame

Progress = Callable[[str], None]
# Gives a network, and what `kspwlo.load` takes to get it again.
Fetch = Callable[[Progress, threading.Event], tuple[Network, str]]

_LANE = "network"
_DOWNLOAD_LANE = "download"


# Switching to another network while the present one stays in use.


def follower(store: Store) -> Follower:
    """Whatever opens a network or a scenario clears `progress`, and with that a load that is under way has lost."""

    def follow(before: Snapshot, after: Snapshot) -> dict[str, Any]:
        if before.progress and not after.progress:
            store.stop(_LANE)
        if before.download and not after.download:
            store.stop(_DOWNLOAD_LANE)
        return {}

    return follow


def open_later(store: Store, message: str, fetch: Fetch) -> None:
    start(store, message, partial(load, fetch))


def start(store: Store, message: str, work: Callable[[Task], None]) -> None:
    """Do `work` in place of any other load or look-up. It must clear `progress` when it is done."""
    store.change(error="", notice="", progress=message)
    store.start(_LANE, work, progress="")


def cancel(store: Store) -> None:
    state = store.now
    if state.progress or state.download:
        remark = "" if state.is_choosing_area else f" The map still shows {state.network.name}."
        store.change(progress="", download=None, notice=f"Cancelled.{remark}")


def rename(store: Store, name: str, source: str) -> None:
    """Give the open network another name, which figures and files then bear. All else stays as it is."""
    state = store.now
    network = renamed(store.now.network, name)
    kept = {setting: getattr(state, setting) for setting in opening(state, {"network": network, "source": None})}
    with store.unrecorded():
        store.change(**kept | {"network": network, "network_source": source, "download": state.download})


def name_to_load(source: Any) -> str:
    if not isinstance(source, str | os.PathLike):
        return ""
    path = Path(source).expanduser()
    return str(path.resolve()) if path.is_file() else os.fspath(source)


def load(fetch: Fetch, task: Task) -> None:
    """The work of `open_later`."""
    network, source, doubts = _fetched(fetch, lambda text: task.change(progress=text), task)
    task.act(partial(_show, task.store, network, source, doubts))


def start_download(store: Store, download: Download) -> None:
    """It goes on whatever else the user does, but for Cancel and another download."""
    earlier = store.now.download
    if earlier and earlier.name == download.name:  # A second press must not start it all over.
        store.change(progress="", download=earlier._replace(will_open=True))
        return
    notice = f"The download of {earlier.name} was stopped." if earlier else ""
    begun = download._replace(progress=f"Asking for {download.name}…", will_open=True)
    store.change(error="", notice=notice, progress="", download=begun)
    store.start(_DOWNLOAD_LANE, partial(_download, begun), download=None, failed_download=begun)


def _download(download: Download, task: Task) -> None:
    store = task.store

    def note_progress(text: str) -> None:
        if store.now.download:
            store.change(download=store.now.download._replace(progress=text))

    def finish() -> None:
        will_open = store.now.download is not None and store.now.download.will_open
        store.change(download=None, cities_changed=store.now.cities_changed + 1)
        if will_open:
            _show(store, network, source, doubts, is_new=True)
        else:
            store.change(notice=f"{network.name} is downloaded, and in the City menu. {_advice_on(network)}".rstrip())
        if will_open and download.is_of_chosen_area:
            store.change(matches=(), place=None, area_box=None, box_name="")

    network, source, doubts = _fetched(download.fetch, lambda text: task.act(partial(note_progress, text)), task)
    task.act(finish)


def _fetched(fetch: Fetch, progress: Progress, task: Task) -> tuple[Network, str, list[Reason]]:
    with hearing_warnings() as doubts:
        network, source = fetch(progress, task.cancel)
    MapFrame.of(network)  # It takes a moment, which the painter should not have to spend.
    return network, source, doubts


def _show(store: Store, network: Network, source: str, doubts: list[Reason], is_new: bool = False) -> None:
    store.change(progress="")  # also if the rest fails
    store.change(network=network, network_source=source)
    remarks = [store.now.notice, *(doubt.worded(REMEDIES) for doubt in doubts)]
    if is_new or store.now.tab == "place":
        remarks.append(_advice_on(network))
    if store.now.tab == "place":
        store.change(tab="routes")
    store.change(notice=" ".join(dict.fromkeys(filter(None, remarks))))


def _advice_on(network: Network) -> str:
    """What a download left out, or a forgotten companion file, should not go unnoticed."""
    if network.crs:
        notes = (note_of(network.notes, kind) for kind in ("far-parts", "no-backdrop"))
        return " ".join(note.reason.worded(REMEDIES) for note in notes if note)
    lack = "has no CRS, so its costs have no unit" if network.has_coordinates else "has no coordinates"
    return f"{network.name} {lack}. If a .prj, .co or such belongs to it, upload them together."


# Under Other place: the cities that the user has downloaded or uploaded, to rename or remove.


class OwnCities:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._asking: tuple[str, str] | None = None  # "rename" or "remove", and the city's name
        self._listed: tuple[Any, list[catalogue.City]] | None = None

    def actions(self) -> dict[str, Action]:
        def ask(what: str) -> Callable[[Event], None]:
            return lambda event: setattr(self, "_asking", (what, event["value"]))

        return {
            "ask-rename": ask("rename"),
            "ask-remove": ask("remove"),
            "leave-city": lambda _: setattr(self, "_asking", None),
            "rename-city": self._rename,
            "remove-city": self._remove,
        }

    def render(self, state: Snapshot) -> Any:
        occasion = (state.network, state.cities_changed)
        if self._listed is None or self._listed[0] != occasion:
            self._listed = occasion, [city for city in catalogue.list_cities() if city.origin == "cache"]
        rows = [self._row(city) for city in self._listed[1]]
        return bool(rows) and [tag("h4", "Your cities"), rows]

    def rest(self) -> None:
        self._asking = self._listed = None

    def _row(self, city: catalogue.City) -> Markup:
        cancel = button("Cancel", "leave-city")
        if self._asking == ("rename", city.name):
            field = tag("input.grow", name="name", value=city.label, aria_label="New name", autocomplete="off")
            return tag("form.row", field, tag("button", "Rename"), cancel, data_action="rename-city")
        if self._asking == ("remove", city.name):
            question = tag("span.grow.warning", f"Remove {city.label}?")
            return tag("div.row", question, button("Yes", "remove-city"), cancel, data_key="asking")
        return tag(
            "div.row",
            tag("span.grow.one-line", city.label, title=city.label),
            button("Rename…", "ask-rename", city.name, aria_label=f"Rename {city.label}"),
            button("Remove…", "ask-remove", city.name, aria_label=f"Remove {city.label}"),
        )

    def _rename(self, event: Event) -> None:
        if self._asking and self._asking[0] == "rename":
            old = catalogue.cached_city(self._asking[1], "renamed")
            new = catalogue.rename_city(old.name, event["form"]["name"])
            self._changed(old, new, f"{show(old.label)} is now called {show(new.label)}.")

    def _remove(self, _: Event) -> None:
        if self._asking and self._asking[0] == "remove":
            old = catalogue.cached_city(self._asking[1], "removed")
            catalogue.remove_city(old.name)
            self._changed(old, None, f"Removed {show(old.label)} from the City menu.")

    def _changed(self, old: catalogue.City, new: catalogue.City | None, notice: str) -> None:
        """The open city stays on the map, with its trip."""
        store = self._store
        self._asking = None
        if store.now.network_source in (old.name, str(old.path)):
            if new:
                rename(store, new.label, new.name)
            else:
                store.change(network_source="")
        store.change(cities_changed=store.now.cities_changed + 1, notice=notice)


def free_name(wanted: str, network: Network | None = None) -> str:
    """`wanted`, numbered if need be. A new city never replaces another, unless that is this very `network`."""
    taken = {city.name: city for city in catalogue.list_cities()}
    label = wanted
    number = 1
    while (name := catalogue.city_name(label)) in taken or name in PAPER_NETWORKS:
        if network and name in taken and taken[name].origin == "cache" and _is_same(taken[name].path, network):
            break
        number += 1
        label = f"{wanted} ({number})"
    return label


def _is_same(path: Path, network: Network) -> bool:
    try:
        return kspwlo.load(path).fingerprint == network.fingerprint
    except KspwloError:
        return False
