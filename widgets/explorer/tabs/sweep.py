"""The answer along the whole θ axis."""

import io
import math
from dataclasses import replace
from functools import partial
from typing import Any

from kspwlo.analysis.comparison import SECONDS_EACH
from kspwlo.display import captions
from kspwlo.display.closures import conditions
from kspwlo.display.palette import rank_colour
from kspwlo.search.options import SHARED_BY_ALGORITHMS, Query, values_of
from kspwlo.theta_sweep import Sweep, sweep
from kspwlo_widgets.explorer.state import Snapshot, Store, Task
from kspwlo_widgets.explorer.state.snapshot import Chart
from kspwlo_widgets.explorer.state.store import Follower
from kspwlo_widgets.explorer.tabs.sweep_chart import chart
from kspwlo_widgets.explorer.tabs.tab import NO_ROUTES_YET, Event, Tab, setting
from kspwlo_widgets.explorer.view.pane import rank_disc
from kspwlo_widgets.html import Action, Markup, button, select, tag

_CHOICES = {"exact": "Exact", "near-exact": "Near-exact (heuristic)"}
_MOST_IN_LEGEND = 6

LANE = "sweep"
_RESOLUTION = 0.001  # What is stepped over is then far thinner than a pixel.
_MOST_EXACT_ROUTES = 7  # Beyond, exact is slow at most values of θ, so the chart opens with near-exact.


class SweepTab(Tab):
    title = "All θ"

    def actions(self) -> dict[str, Action]:
        store = self.store
        return {
            "theta": setting(store, "theta", "value", float),
            "sweep-with": setting(store, "chart_algorithm", convert=lambda name: name if name in _CHOICES else None),
            "save-sweep": self._save,
            "stop-sweep": lambda _: store.workers.interrupt(LANE),
            "continue-sweep": lambda _: carry_on(store),
        }

    def render(self, state: Snapshot) -> Any:
        question = state.question
        swept = state.chart
        if question is None or swept is None:
            return tag("p.hint", "Searching…") if state.running else NO_ROUTES_YET
        algorithm = swept.query.algorithm
        k = question.k
        asked = conditions(question, with_settings=True)
        apart = _apart_from_the_map(state, swept)
        can_save = swept.intervals and not swept.is_running
        return [
            tag("h4", f"The cost of the {k} routes, for every θ" if k > 1 else "The route's cost, for every θ"),
            tag("div.row", select("Sweep with", _CHOICES, algorithm, data_action="sweep-with"), _controls(swept)),
            tag("p.hint", asked, hidden=not asked),
            chart(swept.intervals, question.theta, k),
            _legend(k),
            question.weight == "comfort"
            and tag("p.hint", "The cost is comfort, where less is quieter. It is no time."),
            tag("p.hint.warning", apart, hidden=not apart),
            tag("p", same_answer(swept.intervals, question.theta), " ", tag("span.hint", "Click the chart to move θ.")),
            tag("div.row", button("Download this plot", "save-sweep", disabled=not can_save)),
        ]

    def _save(self, _: Event) -> None:
        swept = self.store.now.chart
        if swept:
            self.make_file("theta-sweep.pdf", partial(_as_pdf, swept.intervals, self.store.now.theta))


def same_answer(intervals: Sweep, theta: float) -> str:
    """Rounded inwards, so that it holds at both ends."""
    for low, high, _ in (interval for interval in intervals if interval.is_known):
        first, last = math.ceil(round(100 * low, 7)), math.floor(round(100 * high, 7))
        if low <= theta <= high and first < last:
            return f"The same answer holds from {first} % to {last} %."
    return ""


def _apart_from_the_map(state: Snapshot, swept: Chart) -> str:
    if swept.query.algorithm in state.chosen:
        return ""
    on_the_map = next((name for name in _CHOICES if name in state.chosen), state.yardstick)
    charted = f"The chart shows {captions.label(swept.query.algorithm)}"
    if on_the_map is None:
        return f"{charted}, which is not on the map."
    return f"{charted} and the map {captions.label(on_the_map)}, so their routes may differ."


def _controls(swept: Chart) -> list[Markup]:
    if swept.is_running:
        return [tag("span.grow"), tag("span.spinner"), button("Stop", "stop-sweep")]
    if swept.intervals.can_resume:
        return [tag("span.grow"), button("Continue", "continue-sweep", title="Fill in more of what is not known")]
    return []


def _as_pdf(intervals: Sweep, theta: float) -> bytes:
    from kspwlo.plot.canvas import Paper
    from kspwlo.plot.charts import chart_figure
    from kspwlo.plot.sweep import plot_sweep

    figure = chart_figure(6.4, 3.4, Paper())
    file = io.BytesIO()
    plot_sweep(intervals, theta, figure.subplots())
    figure.savefig(file, format="pdf")
    return file.getvalue()


def _legend(k: int) -> list[Markup]:
    ranks = range(1, k + 1) if k <= _MOST_IN_LEGEND else (1, 2, 3, 4, k)
    routes = (
        [place < rank and tag("span", "…"), rank_disc(rank, rank_colour(rank))] for place, rank in enumerate(ranks, 1)
    )
    return [
        tag("div.row.wrap.hint", "Route", routes),
        tag("div.row.hint", tag("span.key.short"), f"fewer than {k} routes", tag("span.key.unknown"), "not known"),
    ]


# The sweep behind the All θ tab. It runs while that tab is open, and starts anew with each question.


def follower(store: Store) -> Follower:
    def follow(before: Snapshot, after: Snapshot) -> dict[str, Any]:
        chart = after.chart
        if after.tab != "sweep":
            if before.tab == "sweep":
                store.stop(LANE)  # `is_running` stays, so that it carries on when the tab is opened again.
            return {}
        query = _query(after)
        if query is None:
            store.stop(LANE)
            return {"chart": None} if chart else {}
        if chart is None or chart.query != query:
            return _start(store, query, Sweep())
        if before.tab != "sweep" and chart.is_running:
            return _start(store, query, chart.intervals)
        return {}

    return follow


def carry_on(store: Store) -> None:
    chart = store.now.chart
    if chart:
        store.change(**_start(store, chart.query, chart.intervals))


def _query(state: Snapshot) -> Query | None:
    question = state.question
    if question is None or state.opening_trips:
        return None
    is_on_the_map = "near-exact" in state.chosen and "exact" not in state.chosen
    usual = "near-exact" if is_on_the_map or question.k > _MOST_EXACT_ROUTES else "exact"
    algorithm = state.chart_algorithm or usual
    return replace(question, theta=1.0, algorithm=algorithm, options=state.options.get(algorithm, {}))


def _start(store: Store, query: Query, earlier: Sweep) -> dict[str, Any]:
    store.start(LANE, partial(_sweep, query, earlier), chart=Chart(query, earlier, is_running=False))
    return {"chart": Chart(query, earlier, is_running=True)}


def _sweep(query: Query, earlier: Sweep, task: Task) -> None:
    how: dict[str, Any] = {
        "time_limit": SECONDS_EACH if query.time_limit is None else query.time_limit,  # Continue gives more.
        "cancel": task.cancel,
        "progress": lambda so_far: task.change(chart=Chart(query, so_far, is_running=True)),
    }
    options = values_of(query, (name for name in SHARED_BY_ALGORITHMS if name != "theta"))
    options |= {"algorithm": query.algorithm, "resolution": _RESOLUTION, **query.options, **how}
    intervals = earlier.resume(**how) if earlier else sweep(query.network, query.source, query.target, **options)
    task.change(chart=Chart(query, intervals, is_running=False))
