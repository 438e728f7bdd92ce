"""SVP+ (section 6.2): try the simple single-via paths in order of cost.

A node's single-via path goes the shortest way to it and the shortest way on, so two shortest-path
trees hold all of them. A* from the source settles nodes in just that order, so it takes the place of
the paper's queue, and neither tree grows further than the last path tried.
"""

import numpy as np
from numpy.typing import NDArray

from kspwlo.algorithms.relaxation import complete_after
from kspwlo.algorithms.via import begin_from_source, is_in_both_trees, offer_via, seen_nodes, trace_trees, via_cost
from kspwlo.kernels import DONE, FOUND, NONE, PAUSED, Bundle, Records, inline, kernel, subroutine
from kspwlo.kernels.astar import AStar, settle_most_promising
from kspwlo.kernels.offering import wants_candidates
from kspwlo.kernels.routes import charge_for, route_count
from kspwlo.kernels.state import State, record
from kspwlo.kernels.tree import Tree
from kspwlo.kernels.waves import Waves
from kspwlo.result import Status
from kspwlo.search.run import Run
from kspwlo.trace import Step

SUMMED_ROUTES = 8  # Paths that pass this many routes are rare enough to be measured one by one.
UNKNOWN = -1.0


# SVP-C (section 7.2): SVP+, and if it falls short, Complete_kSPwLO over all simple single-via paths.


def search_complete(run: Run) -> Status:
    return complete_after(run, lambda: search(run))


# A shortcut for SVP+ that changes no answer: what a single-via path shares with a route, without writing it out.
#
# The path is one branch of each tree. What a branch shares is what its parent's does, plus its last edge.


class Sums(Bundle):
    """For one tree: `shared[route, rank]` is what the branch to the node of that rank shares with the route."""

    nodes: Records
    order: NDArray[np.int32]
    nearer_end: NDArray[np.int32]  # per edge, its end towards the root
    shared: NDArray[np.float64]
    cleared: NDArray[np.int64]  # per route, how many ranks hold a sum or UNKNOWN


class ViaSums(Bundle):
    before: Sums
    after: Sums


def new_via_sums(run: Run) -> ViaSums:
    def sums(name: str, tree: Tree | Waves, nearer_end: NDArray[np.int32]) -> Sums:
        shared = run.space.scratch(name, (SUMMED_ROUTES, run.space.node_count), np.float64)
        return Sums(tree.nodes, tree.order, nearer_end, shared, np.zeros(SUMMED_ROUTES, np.int64))

    graph = run.state.graph
    return ViaSums(
        sums("shared before via", run.space.astar.tree, graph.tail),
        sums("shared after via", run.state.to_target, graph.head),
    )


@inline
def is_surely_too_similar(state: State, sums: ViaSums, via: int) -> bool:
    for route in range(min(route_count(state.routes), SUMMED_ROUTES)):
        shared = _shared(state, sums.before, route, via) + _shared(state, sums.after, route, via)
        if shared > state.routes.table[route].budget:
            return True
    return False


@subroutine
def _shared(state: State, sums: Sums, route: int, node: int) -> float:
    """What the branch between the root and `node` shares with a route."""
    nodes = sums.nodes
    shared = sums.shared[route]
    for rank in range(sums.cleared[route], sums.order[-1]):
        shared[rank] = UNKNOWN
    sums.cleared[route] = sums.order[-1]
    shared[0] = 0.0

    depth = 0
    while shared[nodes[node].rank] == UNKNOWN:
        state.draft[depth] = node
        depth += 1
        node = sums.nearer_end[nodes[node].edge]
    total = shared[nodes[node].rank]
    for place in range(depth - 1, -1, -1):
        below = nodes[state.draft[place]]
        total += charge_for(state.routes, below.edge, route)
        shared[below.rank] = total
    return total


def search(run: Run) -> Status:
    astar, sums, seen = run.space.astar, new_via_sums(run), seen_nodes(run)
    run.advance(begin_from_source, astar)
    try:
        return run.find_routes(lambda: run.advance(_next_route, astar, sums, seen), otherwise=Status.GAVE_UP)
    finally:
        trace_trees(run)


@kernel
def _next_route(state: State, astar: AStar, sums: ViaSums, seen: NDArray[np.bool_]) -> int:
    from_source = astar.tree
    while state.job.fuel > 0:
        via = _next_via_node(state, astar)
        if via == NONE:
            return DONE
        if _repeats_a_path(state, from_source, via) or _turns_round(state, from_source, via):
            continue
        if not wants_candidates(state) and is_surely_too_similar(state, sums, via):
            state.job.candidates += 1
        elif offer_via(state, from_source, via, seen):  # if it is simple, and an alternative to every route
            return FOUND
    return PAUSED


@inline
def _next_via_node(state: State, astar: AStar) -> int:
    """The node with the shortest single-via path of those not yet tried, or NONE."""
    via = state.job.source
    while via == state.job.source:  # Its path is the first route.
        via = settle_most_promising(state, astar, state.job.longest)
    if via != NONE:
        record(state, Step.VIA, via, NONE, NONE, via_cost(astar.tree, state.to_target, via))
    return via


@inline
def _repeats_a_path(state: State, from_source: Tree, via: int) -> bool:
    """Whether the node before `via` on its path has the very same path, which has then been tried."""
    edge = from_source.nodes[via].edge
    if not is_in_both_trees(state, from_source, edge):
        return False
    record(state, Step.SAME_PATH, via, NONE, state.graph.tail[edge], via_cost(from_source, state.to_target, via))
    return True


@inline
def _turns_round(state: State, from_source: Tree, via: int) -> bool:
    """Whether the path leaves `via` for the node that it came from. Most paths that are not simple do."""
    arriving, leaving = from_source.nodes[via].edge, state.to_target.nodes[via].edge
    if leaving == NONE or state.graph.head[leaving] != state.graph.tail[arriving]:
        return False
    record(state, Step.NOT_SIMPLE, via, NONE, NONE, via_cost(from_source, state.to_target, via))
    return True
