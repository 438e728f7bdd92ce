"""Keeping the known routes out of the guided search, where departures are charged.

A route never departs from itself, so it is charged less than any path that is nearly the same. From θ = 1 − leave it
even fits its own budget, and then no price could raise a bound above its cost. But every other path follows the known
routes for a while and then takes an edge that none of them takes. So pricing starts from those edges.
"""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import NONE, inline, subroutine
from kspwlo.kernels.astar import AStar, begin_search, reaches_target
from kspwlo.kernels.routes import Routes, longer_prefix, route_count
from kspwlo.kernels.state import State, remaining
from kspwlo.kernels.tree import is_shorter, reach, reverse, scan_arcs, settle_next

MOST_ROUTES_FOLLOWED = 52  # A label keeps those that it still follows as the bits of one score.
_FIRST_MARK = NONE - 1  # In the tree, the edge `_FIRST_MARK - u` stands for leaving a route where its use u begins.


@subroutine
def draft_shortest_new_path(state: State, astar: AStar, exit_to: NDArray[np.int32]) -> int:
    """As `draft_shortest_path`, among the paths that are no route. `exit_to` is room for an edge per node."""
    graph, routes, tree = state.graph, state.routes, astar.tree
    begin_search(state.job, tree, state.job.source)
    settle_next(tree, np.inf)
    for route in routes.table[: route_count(routes)]:
        so_far = 0.0
        for place in range(route.start, route.end):
            use = routes.uses[place]
            for arc in scan_arcs(state.job, graph.forward, graph.tail[use.edge]):
                distance = so_far + graph.weight[arc.edge] + astar.tolls.amount[arc.edge]
                is_exit = arc.edge != use.edge and longer_prefix(routes, use.before, arc.edge) == NONE
                if is_exit and is_shorter(tree, arc.node, distance) and remaining(state, arc.node) < np.inf:
                    reach(tree, arc.node, _FIRST_MARK - place, distance, distance + remaining(state, arc.node))
                    exit_to[arc.node] = arc.edge
            so_far += graph.weight[use.edge] + astar.tolls.amount[use.edge]
    if not reaches_target(state, astar, np.inf):
        return 0

    node, length = state.job.target, 0
    while tree.nodes[node].edge > NONE:
        state.draft[length] = tree.nodes[node].edge
        node, length = graph.tail[state.draft[length]], length + 1
    state.draft[length] = exit_to[node]
    left_at = _FIRST_MARK - tree.nodes[node].edge
    for place in range(left_at - 1, routes.table[routes.uses[left_at].route].start - 1, -1):
        length += 1
        state.draft[length] = routes.uses[place].edge
    reverse(state.draft[: length + 1])
    return length + 1


@inline
def all_routes(routes: Routes) -> float:
    return float((1 << route_count(routes)) - 1)


@inline
def still_followed(routes: Routes, followed: float, edge: int) -> float:
    """Of the routes that a label has followed all the way, those that go on along `edge`."""
    using, use = 0, routes.last_use[edge] if followed > 0 else NONE
    while use != NONE:
        using |= 1 << routes.uses[use].route
        use = routes.uses[use].next
    return float(int(followed) & using)
