"""How a path becomes a route: every algorithm starts from `find_shortest`, and hands each later path to `offer`."""

import numpy as np

from kspwlo.kernels import DONE, FOUND, NONE, PAUSED, inline, kernel, subroutine
from kspwlo.kernels.loops import cut_needless_loops, is_split
from kspwlo.kernels.routes import (
    breaks_a_limit,
    charge_count,
    is_known,
    keep_first,
    limit_count,
    measure,
    path_cost,
    ranking_cost,
    route_count,
    store_route,
    use_count,
)
from kspwlo.kernels.state import State, is_recording, record
from kspwlo.kernels.tree import write_branch
from kspwlo.kernels.waves import grow, is_final, plant
from kspwlo.trace import Step

NO_LIMIT = 1e300  # more than any path costs, and less than a closed edge


@kernel
def find_shortest(state: State) -> int:
    """The first route of every algorithm: grow the tree from the target until it holds the source."""
    graph, job, to_target = state.graph, state.job, state.to_target
    if not job.has_begun:
        job.has_begun = True
        job.shortest_path_runs += 1
        job.longest = NO_LIMIT
        keep_first(state.routes, 0)
        plant(to_target, job.target)
    while not is_final(to_target, job.source):
        if job.fuel <= 0:
            return PAUSED
        grow(job, to_target, graph)
    if to_target.nodes[job.source].distance == np.inf:
        return DONE
    offer(state, write_branch(to_target.nodes, graph.head, job.source, state.draft, 0))
    return FOUND


@subroutine
def offer(state: State, length: int) -> bool:
    """Keep the simple path `draft[:length]` as a route if it is new and an alternative to all so far.

    On a graph with copies its needless loops are cut first.
    A kernel looks at its fuel between two offers, since Python may need to read the draft or make room.
    """
    job, routes = state.job, state.routes
    job.offered_length = length = cut_needless_loops(state, length) if is_split(state.graph) else length
    path = state.draft[:length]
    cost = path_cost(state.graph.weight, path)
    job.candidates += 1
    job.fuel -= length + length * route_count(routes) // 8
    if limit_count(routes.limits) > 0 and breaks_a_limit(routes.limits, path, job.target):
        measure(job, routes, state.charges, path, cost)  # ESX goes on from it all the same.
        return False
    if wants_candidates(state):
        record(state, Step.CANDIDATE, job.listed, NONE, NONE, cost)
        job.listed += 1
        job.unread_length, job.fuel = length, 0

    if cost > job.longest:
        record(state, Step.TOO_LONG, job.listed - 1, NONE, NONE, cost)
        return False
    if job.threshold < 1 and route_count(routes) > 0:  # At θ = 1 every new path will do.
        closest = measure(job, routes, state.charges, path, cost)
        if routes.table[closest].similarity > job.threshold:
            record(state, Step.TOO_SIMILAR, job.listed - 1, NONE, closest, routes.table[closest].similarity)
            return False
    if is_known(routes, path):
        record(state, Step.REPEAT, job.listed - 1, NONE, NONE, cost)
        return False

    record(state, Step.ROUTE, job.listed - 1, NONE, route_count(routes), cost)
    store_route(
        job, routes, state.charges, path, cost if state.charges.rule.is_symmetric else ranking_cost(routes, cost)
    )
    if route_count(routes) == 1 and job.max_stretch < np.inf:
        job.longest = min(job.max_stretch * cost, NO_LIMIT)
    if not _has_room_for_a_route(state):
        job.needs_room, job.fuel = True, 0
    return True


@inline
def _has_room_for_a_route(state: State) -> bool:
    routes = state.routes
    return (
        route_count(routes) < len(routes.table)
        and use_count(routes) + len(state.to_target.nodes) <= len(routes.uses)
        and charge_count(routes) + len(routes.last_charge) <= len(routes.charges)
    )


@inline
def wants_candidates(state: State) -> bool:
    return state.job.lists_candidates != 0 or is_recording(state)
