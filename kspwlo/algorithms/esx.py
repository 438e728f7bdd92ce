"""ESX, edge subset exclusion (section 6.3): remove edges until the shortest path is an alternative.

Take the route most similar to the current shortest path, remove the first of its edges in the chosen
order, and find the shortest path again. An edge without which the target is cut off is put back.
Removed edges stay removed, which is why ESX is fast, and why it can miss the best route.
"""

import numpy as np
from numpy.typing import NDArray

from kspwlo.algorithms.esx_orders import removal_order
from kspwlo.algorithms.relaxation import complete_after
from kspwlo.kernels import DONE, FOUND, NONE, PAUSED, Bundle, inline, kernel
from kspwlo.kernels.astar import AStar, draft_shortest_path, is_removed, lift_tolls, put_back_edge, remove_edge
from kspwlo.kernels.offering import offer
from kspwlo.kernels.routes import measure, path_cost, route_count
from kspwlo.kernels.state import State, record
from kspwlo.result import Status
from kspwlo.search.run import Run
from kspwlo.trace import Step


class Removals(Bundle):
    """The paper's heap of edges for each route, and its set of edges that must not be removed."""

    edges: NDArray[np.int32]  # route after route, each in the order of removal
    taken: NDArray[np.int64]  # per route, how many of its edges have had their turn
    is_protected: NDArray[np.bool_]  # per edge
    current_length: NDArray[np.int64]  # of the current shortest path, which lies in the draft


def search(run: Run, order: str) -> Status:
    edges, taken, is_protected = (
        np.empty(0, np.int32),
        np.zeros(run.k, np.int64),
        np.zeros(run.space.edge_count, np.bool_),
    )

    def next_route() -> int:
        nonlocal edges
        newest = run.edges_of(run.route_count - 1)
        edges = np.concatenate([edges, removal_order(run, newest, order)])
        removals = Removals(edges, taken, is_protected, current_length=np.array([len(newest)], np.int64))
        return run.advance(_next_route, run.space.astar, removals)

    return run.find_routes(next_route, otherwise=Status.GAVE_UP)


@kernel
def _next_route(state: State, astar: AStar, removals: Removals) -> int:
    if removals.taken[0] == 0:
        lift_tolls(astar.tolls)
    current = state.draft[: removals.current_length[0]]
    measure(state.job, state.routes, state.charges, current, path_cost(state.graph.weight, current))

    while state.job.fuel > 0:
        route = _most_similar_route_with_edges(state, removals)
        if route == NONE:
            return DONE
        edge = _take_next_edge(state, removals, route)
        if removals.is_protected[edge] or is_removed(astar, edge):
            continue

        remove_edge(state, astar, edge)
        record(state, Step.REMOVE, NONE, edge, route, state.routes.table[route].similarity)
        if not _is_on_current_path(state, removals, edge):  # Then that is still the shortest.
            continue
        length = draft_shortest_path(state, astar, state.job.longest)
        if length == 0:
            _protect_edge(state, astar, removals, edge, route)
            continue
        if offer(state, length):  # If not, it has measured the path against each route.
            return FOUND
        removals.current_length[0] = state.job.offered_length
    return PAUSED


@inline
def _most_similar_route_with_edges(state: State, removals: Removals) -> int:
    """Of the routes that have edges left to remove, the one most like the current path; the latest at a tie."""
    routes, best = state.routes, NONE
    state.job.fuel -= 4 + route_count(routes) // 8
    for index in range(route_count(routes)):
        route = routes.table[index]
        has_edges = route.start + removals.taken[index] < route.end
        if has_edges and (best == NONE or route.similarity >= routes.table[best].similarity):
            best = index
    return best


@inline
def _take_next_edge(state: State, removals: Removals, route: int) -> int:
    removals.taken[route] += 1
    return state.graph.street[removals.edges[state.routes.table[route].start + removals.taken[route] - 1]]


@inline
def _is_on_current_path(state: State, removals: Removals, edge: int) -> bool:
    state.job.fuel -= removals.current_length[0] // 16
    found = False
    for used in state.draft[: removals.current_length[0]]:
        found |= state.graph.street[used] == edge
    return found


@inline
def _protect_edge(state: State, astar: AStar, removals: Removals, edge: int, route: int) -> None:
    """Without this edge the target is cut off, or beyond `max_stretch`. Put it back for good."""
    put_back_edge(state, astar, edge)
    removals.is_protected[edge] = True
    record(state, Step.PROTECT, NONE, edge, route, 0.0)


# ESX-C (section 7.2): ESX, and if it falls short, Complete_kSPwLO over every path that it met.


def search_complete(run: Run, order: str) -> Status:
    return complete_after(run, lambda: search(run, order))
