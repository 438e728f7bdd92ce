"""The answer along the whole θ axis."""

import io
import math
from functools import partial
from typing import Any

from kspwlo.display import captions
from kspwlo.display.conditions import conditions
from kspwlo.display.palette import rank_colour
from kspwlo.theta_sweep import Sweep
from kspwlo_widgets.explorer.actions import Event, setting
from kspwlo_widgets.explorer.controls import chart as sweeping
from kspwlo_widgets.explorer.state import Snapshot
from kspwlo_widgets.explorer.state.snapshot import Chart
from kspwlo_widgets.explorer.tabs.sweep_chart import chart
from kspwlo_widgets.explorer.tabs.tab import NO_ROUTES_YET, Tab
from kspwlo_widgets.explorer.view.pane import rank_disc
from kspwlo_widgets.html.live_html import Action
from kspwlo_widgets.html.markup import Markup, button, select, tag

_CHOICES = {"exact": "Exact", "near-exact": "Near-exact (heuristic)"}
_MOST_IN_LEGEND = 6


class SweepTab(Tab):
    title = "All θ"

    def actions(self) -> dict[str, Action]:
        store = self.store
        return {
            "theta": setting(store, "theta", "value", float),
            "sweep-with": setting(store, "chart_algorithm", convert=lambda name: name if name in _CHOICES else None),
            "save-sweep": self._save,
            "stop-sweep": lambda _: store.workers.interrupt(sweeping.LANE),
            "continue-sweep": lambda _: sweeping.carry_on(store),
        }

    def render(self, state: Snapshot) -> Any:
        question, swept = state.question, state.chart
        if question is None or swept is None:
            return tag("p.hint", "Searching…") if state.running else NO_ROUTES_YET
        algorithm, k = swept.query.algorithm, question.k
        asked, apart = conditions(question, with_settings=True), _apart_from_the_map(state, swept)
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
        if swept := self.store.now.chart:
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
    from matplotlib.figure import Figure

    from kspwlo.plot.sweep import plot_sweep

    figure, file = Figure(figsize=(6.4, 3.4), layout="constrained"), io.BytesIO()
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
