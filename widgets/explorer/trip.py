"""Choosing the trip and the algorithms, and raising θ until there are k routes."""

import math
import random
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

from kspwlo import ALGORITHMS, KspwloError, Status
from kspwlo.analysis.trials import least_theta
from kspwlo.common.digits import percent_apart
from kspwlo.display import captions
from kspwlo.errors import unknown_choice
from kspwlo.search.compiling import watched_by
from kspwlo.search.options import MOST_STOPS, Query
from kspwlo.search.registry import FIGURE_24
from kspwlo.trips import random_trips
from kspwlo_widgets.explorer.state import Camera, Snapshot, Store, Task
from kspwlo_widgets.explorer.state.opening_trip import best_trip
from kspwlo_widgets.explorer.state.stations import MOST_PINS, Stations
from kspwlo_widgets.explorer.state.store import Follower
from kspwlo_widgets.maps.frame import MapFrame

LANE = "opening trip"

NEAR_EXACT_CAVEAT = "Its routes meet θ, but may be a little longer."
_LANE = "theta"
_TAKEN = "That place is part of the trip already. Choose another, or zoom in and click beside it."


# Choosing the trip and the algorithms.


def follower(store: Store) -> Follower:
    def follow(before: Snapshot, after: Snapshot) -> dict[str, Any]:
        if after.opening_trips is before.opening_trips:
            return {}
        if after.opening_trips:
            store.start(LANE, partial(_choose_opening_trip, after), opening_trips=())
        else:
            store.stop(LANE)
        return {}

    return follow


def _choose_opening_trip(state: Snapshot, task: Task) -> None:
    store = task.store
    with watched_by(store.searches.compiling):
        source, target = best_trip(state.network, list(state.opening_trips), task.cancel)

    def take() -> None:
        with store.unrecorded():  # What is said about the network stays, since the user has not moved on.
            store.change(source=source, target=target, notice=store.now.notice)

    task.act(take)


def swap(store: Store) -> None:
    state = store.now
    if state.target is not None:
        store.change(source=state.target, target=state.source, via=state.via[::-1], waypoints=state.waypoints[::-1])


def random_trip(store: Store, seed: int | None = None) -> None:
    source, target = random_trips(store.now.network, 1, random.getrandbits(32) if seed is None else seed)[0]
    store.change(source=source, target=target, via=(), waypoints=(), camera=Camera())


def add_stop(store: Store, node: Any) -> None:
    """In the leg where it is least out of the way, as the crow flies."""
    stations = store.now.stations
    frame = MapFrame.of(store.now.network)
    if len(stations.stop) >= MOST_STOPS:
        raise KspwloError(f"A trip can have at most {MOST_STOPS} stops.")
    _refuse_if_taken(stations, node)
    here = frame.position(node)
    places = [min(map(frame.position, nodes), key=partial(math.dist, here)) for nodes in stations.in_order]
    detours = [math.dist(start, here) + math.dist(here, end) - math.dist(start, end) for start, end in pairwise(places)]
    leg = detours.index(min(detours))
    store.change(via=(*stations.stop[:leg], node, *stations.stop[leg:]), tool="trip")


def add_target(store: Store, node: Any) -> None:
    stations = store.now.stations
    if len(stations.target) == MOST_PINS:
        raise KspwloError(f"The map has pins for {MOST_PINS} targets. Set more from Python, as a list in target.")
    _refuse_if_taken(stations, node)
    store.change(target=[*stations.target, node], tool="trip")


def remove_station(store: Store, name: str) -> None:
    """Only a stop or one of several ends can go."""
    if name in store.now.stations.pins and name not in ("source", "target"):
        store.change(**store.now.stations.setting(name, None), is_view_held=True)


def _refuse_if_taken(stations: Stations, node: Any) -> None:
    if not (stations.source and stations.target):
        raise KspwloError("Set a source and a target first.")
    if node in stations.nodes:
        raise KspwloError(_TAKEN)


def set_end(store: Store, end: str, node: Any) -> None:
    """Make this the only "source" or "target"."""
    stations = store.now.stations._replace(**{end: [node]})
    if node in stations.kept_from(end):
        raise KspwloError(_TAKEN)
    store.change(**{end: node})


def ticking(state: Snapshot, ticks: dict[str, bool]) -> tuple[str, ...]:
    """The algorithms after these are ticked or unticked. Figure 24's keep their order."""
    is_ticked = dict.fromkeys(state.chosen, True) | ticks
    return tuple(name for name in dict.fromkeys([*FIGURE_24, *ALGORITHMS]) if is_ticked.get(name))


def choose(store: Store, algorithm: str, chosen: bool = True) -> None:
    store.change(algorithms=ticking(store.now, {algorithm: chosen}))


def with_near_exact(state: Snapshot) -> tuple[str, ...]:
    return ticking(state, {"exact": False, "near-exact": True})


# "Get k routes": raising θ until there are enough.


def theta_follower(store: Store) -> Follower:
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
    algorithms = state.algorithms
    caveat = ""
    if found.algorithm == "near-exact" and asked.algorithm != "near-exact":
        algorithms = with_near_exact(state)
        caveat = f" Exact was too slow, so this is Near-exact. {NEAR_EXACT_CAVEAT}"
    change = f"from {percent_apart(asked.theta, found.theta)} to {captions.percent(found.theta)}"
    notice = f"Raised θ {change}, the least that was found to give {asked.k} routes.{caveat}"
    store.change(theta=found.theta, algorithms=algorithms, notice=notice, is_raising_theta=False)
