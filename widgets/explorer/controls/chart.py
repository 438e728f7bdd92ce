"""The sweep behind the All θ tab. It runs while that tab is open, and starts anew with each question."""

from dataclasses import replace
from functools import partial
from typing import Any

from kspwlo.comparison import SECONDS_EACH
from kspwlo.options import SHARED_BY_ALGORITHMS, Query, values_of
from kspwlo.theta_sweep import Sweep, sweep
from kspwlo_widgets.explorer.state import Snapshot, Store, Task
from kspwlo_widgets.explorer.state.snapshot import Chart
from kspwlo_widgets.explorer.state.store import Follower

LANE = "sweep"
_RESOLUTION = 0.001  # What is stepped over is then far thinner than a pixel.
_MOST_EXACT_ROUTES = 7  # Beyond, exact is slow at most values of θ, so the chart opens with near-exact.


def follower(store: Store) -> Follower:
    def follow(before: Snapshot, after: Snapshot) -> dict[str, Any]:
        chart = after.chart
        if after.tab != "sweep":
            if before.tab == "sweep":
                store.stop(LANE)  # `is_running` stays, so that it carries on when the tab is opened again.
            return {}
        if (query := _query(after)) is None:
            store.stop(LANE)
            return {"chart": None} if chart else {}
        if chart is None or chart.query != query:
            return _start(store, query, Sweep())
        if before.tab != "sweep" and chart.is_running:
            return _start(store, query, chart.intervals)
        return {}

    return follow


def carry_on(store: Store) -> None:
    if chart := store.now.chart:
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
