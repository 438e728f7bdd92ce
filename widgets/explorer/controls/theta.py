""" "Get k routes": raising θ until there are enough."""

from dataclasses import replace
from functools import partial
from typing import Any

from kspwlo import Status
from kspwlo.display import captions
from kspwlo.errors import unknown_choice
from kspwlo.options import Query
from kspwlo.trials import least_theta
from kspwlo_widgets.explorer.controls.trip import with_near_exact
from kspwlo_widgets.explorer.state import Snapshot, Store, Task
from kspwlo_widgets.explorer.state.store import Follower

NEAR_EXACT_CAVEAT = "Its routes meet θ, but may be a little longer."
_LANE = "theta"


def follower(store: Store) -> Follower:
    def follow(before: Snapshot, after: Snapshot) -> dict[str, Any]:
        if before.is_raising_theta and not after.is_raising_theta:
            store.stop(_LANE)
        return {}

    return follow


def raise_theta(store: Store, algorithm: str) -> None:
    state = store.now
    if algorithm not in state.chosen:
        raise unknown_choice("algorithm", algorithm, state.chosen, "The explorer shows")
    result = state.results.get(algorithm) if state.is_valid and algorithm not in state.running else None
    if result and len(result.routes) < result.query.k:
        store.change(is_raising_theta=True)
        store.start(_LANE, partial(_search, result.query), is_raising_theta=False)


def _search(query: Query, task: Task) -> None:
    found = least_theta(replace(query, time_limit=None), task.cancel, lowest=int(round(100 * query.theta, 6)) + 1)
    task.act(partial(_take, task.store, query, found.query if found.status is Status.COMPLETE else None))


def _take(store: Store, asked: Query, found: Query | None) -> None:
    state = store.now
    if found is None:
        notice = f"No θ was found that gives {asked.k} routes. SVP-C and ESX-C show as many as they can find."
        algorithms = tuple(dict.fromkeys([*state.chosen, "svp-c", "esx-c"]))
        store.change(algorithms=algorithms, notice=notice, is_raising_theta=False)
        return
    algorithms, caveat = state.algorithms, ""
    if found.algorithm == "near-exact" and asked.algorithm != "near-exact":
        algorithms = with_near_exact(state)
        caveat = f" Exact was too slow, so this is Near-exact. {NEAR_EXACT_CAVEAT}"
    change = f"from {100 * asked.theta:.3g} % to {captions.percent(found.theta)}"
    notice = f"Raised θ {change}, the least that was found to give {asked.k} routes.{caveat}"
    store.change(theta=found.theta, algorithms=algorithms, notice=notice, is_raising_theta=False)
