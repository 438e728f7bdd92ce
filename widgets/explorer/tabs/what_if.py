"""Closing and slowing streets and areas, and marking the bottlenecks."""

import contextlib
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from kspwlo import KspwloError, Network
from kspwlo.analysis.weak_points import bottlenecks_of
from kspwlo.display.captions import cost_unit, format_cost
from kspwlo.display.closures import changed_streets
from kspwlo.errors import real_number
from kspwlo.network.area import Area, edges_in
from kspwlo.network.weights import edge_numbers
from kspwlo.search.avoiding import as_edge_list
from kspwlo.search.options import Query
from kspwlo_widgets.explorer.state import Snapshot, Store, Task
from kspwlo_widgets.explorer.state.snapshot import Bottlenecks
from kspwlo_widgets.explorer.state.store import Follower
from kspwlo_widgets.explorer.tabs import areas, streets
from kspwlo_widgets.explorer.tabs.tab import Event, Tab, setting, typed_number
from kspwlo_widgets.explorer.tabs.uploads import Upload
from kspwlo_widgets.html import Action, Markup, button, checkbox, select, tag

_TOOLS = {"trip": "Sets the trip", "close": "Closes a street", "slow": "Slows it"}
_MOST_LISTED = 8
_MOST_NAMED = 3
_AREA_FACTORS = (1.5, 2.0, 3.0, 5.0, 10.0)
_MOST_AREA_BYTES = 50 * 2**20

_LANE = "bottlenecks"


def _row(name: str, what: str, stretches: int = 1) -> Markup:
    count = stretches > 1 and tag("span.hint", f" in {stretches:,} places")
    return tag("p", name, " ", tag("span.hint" if what.startswith("cost") else "span.warning", what), count)


def _area_rows(network: Network, place: int, area: Area) -> list[Markup]:
    factors = sorted({*_AREA_FACTORS} if area.factor is None else {*_AREA_FACTORS, area.factor})
    effects = {"": "closed"} | {repr(factor): f"cost × {factor:g}" for factor in factors}
    chosen = "" if area.factor is None else repr(area.factor)
    row = tag(
        "div.row.area-row",
        tag("span.grow.one-line", area.name, title=area.name),
        select(f"What happens in {area.name}", effects, chosen, data_action="area-factor", data_value=place),
        button("Remove", "remove-area", place, aria_label=f"Remove {area.name}"),
    )
    if not _has_bridges(network, area):
        return [row]
    about = f"Leave a street alone where it crosses {area.name} on a bridge"
    return [row, checkbox("Spare its bridges", area.spare_bridges, "spare-bridges", place, about)]


def _has_bridges(network: Network, area: Area) -> bool:
    try:
        spared, all_edges = (edges_in(network, replace(area, spare_bridges=spare)) for spare in (True, False))
    except KspwloError:  # the status line says what is wrong
        return False
    return len(spared) < len(all_edges)


def _about_bottlenecks(state: Snapshot) -> str:
    found = state.bottlenecks
    network = state.network
    if found is None:
        return "They need a trip and an algorithm." if state.question is None else "Looking…"
    if found.is_running or found.failure:
        return found.failure or "Looking…"
    if not found.edges:
        return "There are none: every stretch of the first route has a way round it."
    edges = list(found.edges)
    size = "1 edge" if len(edges) == 1 else f"{len(edges):,} edges"
    if cost_unit(network, "length"):
        size = f"{format_cost(network, 'length', network.columns['length'][edges].sum())} of street"
    names = list(dict.fromkeys(filter(None, network.text["name"][edges]))) if "name" in network.text else []
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = ["…"]
    return f"Every route must use {size}: {', '.join(names)}" if names else f"Every route must use {size}."


class WhatIfTab(Tab):
    title = "What if"

    _factors_refused = 0  # The field's key. A new key makes a new field, which shows the factor that is used.

    @cached_property
    def _upload(self) -> Upload:
        return Upload("upload-area", _MOST_AREA_BYTES)

    def actions(self) -> dict[str, Action]:
        store = self.store
        return {
            "tool": setting(store, "tool", "value"),
            "factor": self._set_factor,
            "draw-area": lambda _: store.change(tool="trip" if store.now.tool == "area" else "area"),
            "finish-area": lambda _: areas.finish(store),
            "upload-area": self._upload_area,
            "area-factor": self._set_area_factor,
            "spare-bridges": lambda event: areas.change(store, int(event["value"]), spare_bridges=event["input"]),
            "remove-area": lambda event: areas.remove(store, int(event["value"])),
            "bottlenecks": setting(store, "show_bottlenecks"),
            "reset": lambda _: streets.reset_streets(store),
        }

    def render(self, state: Snapshot) -> Any:
        factor = tag(
            "input", type="number", min=0, step="any", value=repr(state.slow_factor).removesuffix(".0"),
            data_action="factor", data_key=self._factors_refused,
        )  # fmt: skip
        changes = self._changes(state)
        nothing = tag("p.hint", "No street is closed or slowed.")
        rows_of_areas = [_area_rows(state.network, place, area) for place, area in enumerate(state.areas)]
        about = "The streets that every route must use: closing any one of them leaves no route"
        return [
            tag("h4", "A click on the map"),
            tag(
                "div.segments",
                (button(text, "tool", tool, pressed=state.tool == tool) for tool, text in _TOOLS.items()),
            ),
            tag("div", state.tool == "slow" and tag("label.check", "Multiply its cost by", factor)),
            tag("div", state.network.has_coordinates and self._area_buttons(state)),
            tag("div.stack", rows_of_areas, tag("div", changes or (not state.areas and nothing))),
            tag(
                "div.row",
                button("Reset all", "reset", disabled=not (changes or state.areas)),
                tag("span.grow"),
                checkbox("Mark bottlenecks", state.show_bottlenecks, "bottlenecks", title=about),
            ),
            tag("p.hint", state.show_bottlenecks and _about_bottlenecks(state), hidden=not state.show_bottlenecks),
        ]

    def _area_buttons(self, state: Snapshot) -> Markup:
        is_drawing = state.tool == "area"
        draw = button("Draw an area", "draw-area", pressed=is_drawing, title="To close or slow all streets in it")
        if is_drawing:
            return tag("div.row", draw, button("Finish", "finish-area", disabled=len(state.corners) < 3))
        return tag("div.row", draw, self._upload.button("Upload an area…", multiple=True))

    def _upload_area(self, event: Event) -> None:
        folder = self._upload.receive(event)
        if folder:
            areas.upload(self.store, folder)

    def _set_area_factor(self, event: Event) -> None:
        areas.change(self.store, int(event["value"]), factor=float(event["input"]) if event["input"] else None)

    def _changes(self, state: Snapshot) -> list[Markup]:
        """A row for each kind of road that is avoided, and for each name among the streets closed or slowed."""
        network = state.network
        closed = state.closed
        avoided: list[int] = []
        slowed: dict[float, list[int]] = {}
        with contextlib.suppress(KspwloError):  # the status line says what is wrong
            avoided = edge_numbers(network, as_edge_list(state.avoid)).tolist()
        with contextlib.suppress(KspwloError):
            for edge, factor in state.factors.items():
                numbers = network.find_edges(edge)
                slowed.setdefault(factor, []).extend(numbers)
        changes = [
            (name, "closed", count) for name, count in changed_streets(network, closed.singles.tolist(), avoided)
        ]
        for factor, edges in slowed.items():
            what = f"cost × {factor}".removesuffix(".0")
            changes += [(name, what, count) for name, count in changed_streets(network, edges, edges)]
        rows = [_row(f"All {kind}", "avoided") for kind in closed.kinds]
        rows += [_row(*change) for change in changes[:_MOST_LISTED]]
        if len(changes) > _MOST_LISTED:
            rows.append(tag("p.hint", f"and {len(changes) - _MOST_LISTED:,} more"))
        return rows

    def _set_factor(self, event: Event) -> None:
        try:
            self.store.change(slow_factor=real_number("The factor", typed_number(event["input"]), 0, 10**6))
        except KspwloError as error:
            self._factors_refused += 1
            raise KspwloError(f"{error} It stays {self.store.now.slow_factor:g}.") from None


# Marking the bottlenecks. While the tick is on, they are looked for anew with each trip.


def follower(store: Store) -> Follower:
    def follow(before: Snapshot, after: Snapshot) -> dict[str, Any]:
        query = _query(after)
        known = after.bottlenecks
        if known and known.query == query:
            return {}
        if query is None or after.is_dragging:  # They wait for the drop, so that the routes can follow the hand.
            if known:
                store.stop(_LANE)
            return {"bottlenecks": None} if known else {}
        store.start(_LANE, partial(_search, query), show_bottlenecks=False)
        return {"bottlenecks": Bottlenecks(query, is_running=True)}

    return follow


def cancel(store: Store) -> None:
    if store.now.is_finding_bottlenecks:
        store.change(show_bottlenecks=False)


def _query(state: Snapshot) -> Query | None:
    """Without all that makes no difference to them."""
    if not state.show_bottlenecks or state.question is None or state.opening_trips:
        return None
    return replace(state.question, k=1, theta=1.0, algorithm="exact", options={}, similarity="paper", max_stretch=None)


def _search(query: Query, task: Task) -> None:
    try:
        found = Bottlenecks(query, bottlenecks_of(query, task.cancel))
    except KspwloError as error:
        # Why there is no route is for the status line to say.
        is_stopped = error.kind in ("cancelled", "time-limit", "memory-limit")
        found = Bottlenecks(query, failure=error.reason.cause if is_stopped else "The trip has no route to mark.")
    task.change(bottlenecks=found)
