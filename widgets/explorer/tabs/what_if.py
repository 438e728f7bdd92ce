"""Closing and slowing streets, and finding one by name."""

import contextlib
from typing import Any

from kspwlo import KspwloError
from kspwlo.display.changed_streets import changed_streets
from kspwlo.errors import real_number
from kspwlo.geo.namesakes import namesakes
from kspwlo.options import as_edge_list
from kspwlo.weights import edge_numbers
from kspwlo_widgets.explorer.actions import Event, setting
from kspwlo_widgets.explorer.controls import streets, trip
from kspwlo_widgets.explorer.state import Snapshot
from kspwlo_widgets.explorer.tabs.tab import Tab, typed_number
from kspwlo_widgets.html.live_html import Action
from kspwlo_widgets.html.markup import Markup, button, tag

_TOOLS = {"trip": "Sets the trip", "close": "Closes a street", "slow": "Slows it"}
_MOST_LISTED = 8


def _row(name: str, what: str, stretches: int = 1) -> Markup:
    count = stretches > 1 and tag("span.hint", f" in {stretches:,} places")
    return tag("p", name, " ", tag("span.hint" if what.startswith("cost") else "span.warning", what), count)


class WhatIfTab(Tab):
    title = "What if"

    _matches: tuple[str, ...] = ()
    _factors_refused = 0  # The field's key. A new key makes a new field, which shows the factor that is used.

    def actions(self) -> dict[str, Action]:
        store = self.store
        return {
            "tool": setting(store, "tool", "value"),
            "factor": self._set_factor,
            "undo": lambda _: streets.undo(store),
            "reset": lambda _: streets.reset_streets(store),
            "find": self._find,
            "match": lambda event: streets.light_street(store, event["value"]),
            "namesake": lambda event: streets.light_street(store, store.now.lit_street, int(event["value"])),
            "end": lambda event: trip.move_to_lit_street(store, event["value"]),
        }

    def render(self, state: Snapshot) -> Any:
        factor = tag(
            "input", type="number", min=0, step="any", value=repr(state.slow_factor).removesuffix(".0"),
            data_action="factor", data_key=self._factors_refused,
        )  # fmt: skip
        changes = self._changes(state)
        return [
            tag("h4", "A click on the map"),
            tag(
                "div.segments",
                (button(text, "tool", tool, pressed=state.tool == tool) for tool, text in _TOOLS.items()),
            ),
            tag("div", state.tool == "slow" and tag("label.check", "Multiply its cost by", factor)),
            tag("div", changes or tag("p.hint", "No street is closed or slowed.")),
            tag(
                "div.row",
                button("Undo", "undo", disabled=not state.undo_steps),
                button("Reset all", "reset", disabled=not changes),
            ),
            tag("h4", "Find a street"),
            self._search(state) if "name" in state.network.text else tag("p.hint", "This network has no street names."),
        ]

    def _changes(self, state: Snapshot) -> list[Markup]:
        """A row for each kind of road that is avoided, and for each name among the streets closed or slowed."""
        network, closed = state.network, state.closed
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

    def _search(self, state: Snapshot) -> Any:
        lit = state.lit_street
        field = tag("input.grow", type="search", name="street", aria_label="Street name", placeholder="Street name")
        matches = self._matches if lit in self._matches else ()
        return [
            tag("form.row", field, tag("button", "Find"), data_action="find"),
            tag("div.row.wrap", (button(name, "match", name, pressed=name == lit) for name in matches)),
            lit and tag("div.row", button("Start there", "end", "source"), button("End there", "end", "target")),
            lit and self._namesakes(state),
        ]

    def _namesakes(self, state: Snapshot) -> Any:
        found = namesakes(state.network, state.lit_street)
        if len(found) < 2:
            return None
        choices = (
            button(
                f"{place + 1}{f' · by {street.neighbour}' * bool(street.neighbour)}", "namesake", place,
                pressed=place == state.lit_namesake, title=street.neighbour or None,
            )
            for place, street in enumerate(found)
        )  # fmt: skip
        return [tag("p.hint", f"{len(found):,} separate streets have this name."), tag("div.namesakes", choices)]

    def _find(self, event: Event) -> None:
        self._matches = tuple(streets.find_street(self.store, event["form"]["street"]))

    def _set_factor(self, event: Event) -> None:
        try:
            self.store.change(slow_factor=real_number("The factor", typed_number(event["input"]), 0, 10**6))
        except KspwloError as error:
            self._factors_refused += 1
            raise KspwloError(f"{error} It stays {self.store.now.slow_factor:g}.") from None
