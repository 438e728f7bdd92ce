"""Search times for the Compare tab.

A search's own time includes the set-up on a new network, and its wait for the other searches and the painter.
So while that tab is open, the quick searches are repeated one after another.
"""

from functools import partial
from typing import Any

from kspwlo import Result, Status
from kspwlo_widgets.explorer.state import Snapshot, Store, Task
from kspwlo_widgets.explorer.state.store import Follower

_LANE = "timing"
_MOST_SECONDS_REPEATED = 3.0  # A longer search would make the user wait, and is hardly changed by the set-up.


def follower(store: Store) -> Follower:
    def follow(before: Snapshot, after: Snapshot) -> dict[str, Any]:
        if (wanted := _to_time(after)) == _to_time(before):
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
