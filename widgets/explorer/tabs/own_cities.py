"""Under Other place: the cities that the user has downloaded or uploaded, to rename or remove."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import kspwlo
from kspwlo import KspwloError, Network, catalogue
from kspwlo.downloading.paper_networks import PAPER_NETWORKS
from kspwlo.errors import show
from kspwlo_widgets.explorer.actions import Event
from kspwlo_widgets.explorer.controls import loading
from kspwlo_widgets.explorer.state import Snapshot, Store
from kspwlo_widgets.html.live_html import Action
from kspwlo_widgets.html.markup import Markup, button, tag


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
        store, self._asking = self._store, None
        if store.now.network_source in (old.name, str(old.path)):
            if new:
                loading.rename(store, new.label, new.name)
            else:
                store.change(network_source="")
        store.change(cities_changed=store.now.cities_changed + 1, notice=notice)


def free_name(wanted: str, network: Network | None = None) -> str:
    """`wanted`, numbered if need be. A new city never replaces another, unless that is this very `network`."""
    taken = {city.name: city for city in catalogue.list_cities()}
    label, number = wanted, 1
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
