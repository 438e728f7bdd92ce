"""Marking the bottlenecks. While the tick is on, they are looked for anew with each trip."""

from dataclasses import replace
from functools import partial
from typing import Any

from kspwlo import KspwloError
from kspwlo.options import Query
from kspwlo.weak_points import bottlenecks_of
from kspwlo_widgets.explorer.state import Snapshot, Store, Task
from kspwlo_widgets.explorer.state.snapshot import Bottlenecks
from kspwlo_widgets.explorer.state.store import Follower

_LANE = "bottlenecks"


def follower(store: Store) -> Follower:
    def follow(before: Snapshot, after: Snapshot) -> dict[str, Any]:
        query, known = _query(after), after.bottlenecks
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
