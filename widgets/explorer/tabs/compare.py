"""Reading a result: the algorithms in a table, the overlap matrix, and the search on the map."""

import math
from functools import partial
from typing import Any

from kspwlo import Result, Status
from kspwlo.display import captions
from kspwlo.display.closures import overlap_name
from kspwlo.display.tables import comparison_table
from kspwlo.search.measures.similarity import PAPER
from kspwlo.search.route import route_set_of
from kspwlo_widgets.explorer.state import Snapshot, Store, Task
from kspwlo_widgets.explorer.state.store import Follower
from kspwlo_widgets.explorer.tabs.routes import algorithm_swatch
from kspwlo_widgets.explorer.tabs.tab import NO_ROUTES_YET, Event, Tab, setting
from kspwlo_widgets.explorer.view.marks import most_labels
from kspwlo_widgets.html import Action, Markup, button, checkbox, select, tag

_LARGEST_MATRIX = 20
_LARGEST_ROOMY_MATRIX = 6
_COLUMNS = {
    "routes": "How many routes it found",
    "vs exact": "How much more its routes cost in all than the exact ones",
    "time": "How long the search takes when it runs alone",
    "labels": "Partial paths that the search made",
}

_LANE = "timing"
_MOST_SECONDS_REPEATED = 3.0  # A longer search would make the user wait, and is hardly changed by the set-up.


class CompareTab(Tab):
    title = "Compare"

    def actions(self) -> dict[str, Action]:
        return {
            "focus": setting(self.store, "inspected"),
            "pair": self._light_pair,
            "shade": setting(self.store, "show_search"),
        }

    def render(self, state: Snapshot) -> Any:
        if not state.shown:
            return tag("p.hint", "Searching…") if state.running else NO_ROUTES_YET
        choices = {name: captions.label(name) for name in state.chosen}
        if state.focused is None:
            choices = {"": "Choose…"} | choices
        result = state.shown.get(state.focused or "")
        closer_look = select("Algorithm", choices, state.focused or "", data_action="focus")
        return [
            _table(state),
            _what_is_compared(state),
            tag("div.row.group", tag("h4", "A closer look at"), closer_look),
            result and tag("div.stale" if state.focused in state.running else "div", self._matrix(state, result)),
            result and _formula(result),
            checkbox("Shade the junctions by labels made", state.show_search, "shade"),
            state.show_search and result and self._scale(state, result),
        ]

    def _matrix(self, state: Snapshot, result: Result) -> Any:
        ranks = range(1, min(len(result.routes), _LARGEST_MATRIX) + 1)
        if len(ranks) < 2:
            return tag("p.hint", "Overlap needs two routes.")

        is_dense = len(ranks) > _LARGEST_ROOMY_MATRIX

        def cell(row: int, column: int) -> Markup:
            share = result.overlap[row - 1, column - 1]
            return button(
                captions.percent(share).removesuffix(" %" if is_dense else ""), "pair", f"{column} {row}",
                pressed=state.lit_pair == (column, row),
                style=f"--share:{share:.2f}", title=f"Light the streets that routes {column} and {row} share",
            )  # fmt: skip

        measure = overlap_name(result.query.similarity)
        hint = "Choose a cell to light the streets that the two share."
        if measure != "overlap":
            hint = f"This is the {measure}. Choose a cell to light the streets that count as shared."
        if len(result.routes) > len(ranks):
            hint = f"These are the first {len(ranks)} of {len(result.routes):,} routes. {hint}"
        label = f"{measure.capitalize()} of each pair"
        header = tag("tr", tag("th", "%" if is_dense else "route"), (tag("th", rank) for rank in ranks[:-1]))
        rows = (
            tag("tr", tag("th", row), (tag("td", cell(row, column)) for column in range(1, row))) for row in ranks[1:]
        )
        return tag(
            "div.stack",
            tag(
                "div.scroll",
                tag("table.matrix.dense" if is_dense else "table.matrix", tag("tbody", header, rows), aria_label=label),
            ),
            tag("p.hint", hint),
        )

    def _scale(self, state: Snapshot, result: Result) -> Markup:
        if result.trace and not result.trace.labels_per_node.any() and not state.side_by_side:
            return tag("p.hint", f"{captions.label(result.algorithm)} made no labels here. Try MultiPass or OnePass.")
        return tag("div.row.hint", "1", tag("span.ramp"), f"{most_labels(state):,} at one junction")

    def _light_pair(self, event: Event) -> None:
        pair = tuple(map(int, event["value"].split()))
        self.store.change(lit_pair=None if pair == self.store.now.lit_pair else pair)


def _formula(result: Result) -> Markup:
    rule = route_set_of(result.routes[0]).measure.rule if result.routes else PAPER
    size = "junctions" if rule.nodes else rule.on or "cost"
    shared = f"{size} of the edges in both" if rule == PAPER else f"shared {size}"
    if rule.leave:
        shared += " + departures"
    if rule.nodes:
        sentences = ["A junction counts if both pass it, unless it is an end or a stop."]
    else:
        sentences = [f"An edge counts if both use it in {'either' if rule.both_ways else 'the same'} direction."]
    if rule.near:
        sentences.append(f"So does what lies within {rule.near:g} m of the shorter route.")
    if rule.leave:
        sentences.append(f"Each departure from the shorter route after the first adds {100 * rule.leave:g} %.")
    sentences.append("They are alternatives if Sim(p, q) ≤ θ.")
    fraction = tag("span.fraction", tag("span", shared), tag("span", f"{size} of the shorter route"))
    return tag(
        "details",
        tag("summary", "How is overlap measured?"),
        tag("div.formula", "Sim(p, q) =", fraction),
        tag("p.hint", " ".join(filter(None, sentences))),
    )


def _what_is_compared(state: Snapshot) -> Markup | None:
    """Said where the Routes tab shows other figures than the costs."""
    query = next(iter(state.shown.values())).query
    if not captions.told_columns(query):
        return None
    return tag("p.hint", f"“vs exact” is by {captions.cost_name(query)}.")


def _table(state: Snapshot) -> Markup:
    """An algorithm that is still searching has no figures, and nothing is compared with its last answer."""
    chosen = state.chosen
    running = state.running
    finished = {
        name: result for name, result in state.shown.items() if name not in running and not state.answers.is_stale
    }
    figures = {row.Index: row for row in comparison_table(finished).itertuples()} if finished else {}
    rows = []
    for name in (name for name in chosen if name in finished or running):
        label = tag("th", algorithm_swatch(name, [name] if state.side_by_side else chosen), " ", captions.label(name))
        if name in finished:
            rows.append(tag("tr", label, (tag("td", cell) for cell in _cells(state, finished[name], figures[name]))))
        else:
            rows.append(tag("tr", label, tag("td.hint", "searching…", colspan=len(_COLUMNS))))
    header = tag("tr", tag("th"), (tag("th", name, title=meaning) for name, meaning in _COLUMNS.items()))
    return tag("div.scroll", tag("table.table", tag("thead", header), tag("tbody", rows)))


def _cells(state: Snapshot, result: Result, row: Any) -> list[Any]:
    above: str = "same" if row.above_exact == 0 else captions.detour(1 + row.above_exact)
    if result.status in (Status.LIMIT, Status.CANCELLED):
        above = tag("span.warning", "stopped", title=captions.shortfall(result))
    elif row.Index == "exact" or math.isnan(row.above_exact):
        above = "–"
    routes = row.routes if row.routes >= result.query.k else f"{row.routes} of {result.query.k}"
    return [routes, above, _as_time(seconds_of(state, result)), _as_count(row.labels)]


def _as_time(seconds: float | None) -> str:
    if seconds is None:
        return "…"
    if seconds >= 0.9995:
        return f"{seconds:.1f} s"
    return f"{1000 * seconds:.1f} ms" if seconds < 0.00995 else f"{1000 * seconds:.0f} ms"


def _as_count(count: int) -> str:
    """In at most five characters, so that the column stays in the panel."""
    if count < 10_000:
        return f"{count:,}" if count else "–"
    return f"{count / 1000:.0f} k" if count < 999_500 else f"{count / 10**6:.{1 if count < 9_950_000 else 0}f} M"


# Search times for the Compare tab.
#
# A search's own time includes the set-up on a new network, and its wait for the other searches and the painter.
# So while that tab is open, the quick searches are repeated one after another.


def follower(store: Store) -> Follower:
    def follow(before: Snapshot, after: Snapshot) -> dict[str, Any]:
        wanted = _to_time(after)
        if wanted == _to_time(before):
            return {}
        if wanted:
            store.start(_LANE, partial(_time, wanted))
        else:
            store.stop(_LANE)
        return {}

    return follow


def seconds_of(state: Snapshot, result: Result) -> float | None:
    """None until it is known."""
    return state.timings.get(result) if _needs_repeating(result) else result.counters.seconds


def _needs_repeating(result: Result) -> bool:
    return result.status not in (Status.LIMIT, Status.CANCELLED) and result.counters.seconds < _MOST_SECONDS_REPEATED


def _to_time(state: Snapshot) -> list[Result]:
    if state.tab != "compare" or state.running or state.is_dragging:
        return []
    return [result for result in state.shown.values() if _needs_repeating(result)]


def _time(results: list[Result], task: Task) -> None:
    store = task.store
    store.workers.wait(lambda lane: lane in ("paint", "details", "streets", "snapping"))
    timings = {result: store.now.timings[result] for result in results if result in store.now.timings}
    for result in results:
        if result not in timings:
            again = store.searches.answer(result.query, task.cancel, 0, lambda _: None)
            is_stopped = again.status in (Status.LIMIT, Status.CANCELLED)
            timings[result] = (result if is_stopped else again).counters.seconds
    task.change(timings=timings)
