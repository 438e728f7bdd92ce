"""The shortest path at the present prices, which leaves out the known routes where departures are charged.

A route never departs from itself, so it is charged less than any path that is nearly the same. From θ = 1 − leave it
even fits its own budget, and then no price could raise a bound above its cost. But every other path follows the known
routes for a while and then takes an exit: an edge that none of them takes. So the search starts from the exits.
"""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import NONE, Bundle, inline, subroutine
from kspwlo.kernels.astar import Tolls
from kspwlo.kernels.offering import NO_LIMIT
from kspwlo.kernels.routes import Routes, longer_prefix, route_count
from kspwlo.kernels.state import State, count_label
from kspwlo.kernels.tree import Graph, reverse, scan_arcs
from kspwlo.kernels.waves import Waves, can_grow, graft, grow, grow_within, hold_root, plant, reached_count
from kspwlo.search.run import Run

MOST_ROUTES_FOLLOWED = 52  # A label keeps those that it still follows as the bits of one score.
_FIRST_MARK = NONE - 1  # In the tree, the edge `_FIRST_MARK - u` stands for leaving a route where its use u begins.
_ROUNDING = 1e-9
FAR_ABOVE = 1.15


class PricedSearch(Bundle):
    tolls: Tolls
    tree: Waves
    turned: Graph
    exit_to: NDArray[np.int32]  # per node that has such a mark, the exit itself


def new_priced_search(run: Run) -> PricedSearch:
    space = run.space
    exit_to = space.scratch("exit to", space.node_count, np.int32)
    return PricedSearch(space.tolls, space.third_tree, run.turned_graph, exit_to)


@subroutine
def draft_priced_path(state: State, search: PricedSearch, known: float) -> int:
    """Write it into the draft, and return its length, or 0 if there is none.

    `known` is what some such path costs, or infinite. It only keeps the search narrow.
    """
    tree = search.tree
    for limit in _rising_limits(state.routes.table[0].cost, known):
        plant(tree, state.job.source)
        if state.charges.rule.leave > 0:
            _start_from_exits(state, search)
        grow_from_source(state, search, limit)
        if tree.nodes[state.job.target].distance <= limit:
            break
    # This search has strayed beyond the tree that bounds it. The next one would, too.
    while can_grow(state.to_target) and reached_count(state.to_target) < reached_count(tree):
        grow(state.job, state.to_target, state.graph)
    return _write_path(state, search) if tree.nodes[state.job.target].distance < np.inf else 0


@inline
def _rising_limits(shortest: float, known: float) -> tuple[float, float, float]:
    """A search grows steeply with its limit, so it pays to try a low one first."""
    if known == np.inf:
        return 1.02 * shortest, 1.2 * shortest, np.inf
    enough = known * (1 + _ROUNDING)
    if known > FAR_ABOVE * shortest:
        return (shortest + known) / 2, enough, np.inf
    return enough, np.inf, np.inf


@subroutine
def grow_from_source(state: State, search: PricedSearch, limit: float) -> None:
    """Over all nodes through which a priced path may stay within `limit`. They count as labels."""
    job = state.job
    tree = search.tree
    grow_within(job, tree, search.turned, search.tolls.amount, state.to_target, min(limit, NO_LIMIT), job.target)
    job.shortest_path_runs += 1
    for node in tree.order[: reached_count(tree)]:
        count_label(state, node)


@inline
def _start_from_exits(state: State, search: PricedSearch) -> None:
    graph, routes, tree, toll = state.graph, state.routes, search.tree, search.tolls.amount
    hold_root(tree)
    for route in routes.table[: route_count(routes)]:
        so_far = 0.0
        for place in range(route.start, route.end):
            use = routes.uses[place]
            for arc in scan_arcs(state.job, graph.forward, graph.tail[use.edge]):
                distance = so_far + graph.weight[arc.edge] + toll[arc.edge]
                is_exit = arc.edge != use.edge and longer_prefix(routes, use.before, arc.edge) == NONE
                if is_exit and distance < tree.nodes[arc.node].distance:
                    graft(tree, arc.node, _FIRST_MARK - place, distance)
                    search.exit_to[arc.node] = arc.edge
            so_far += graph.weight[use.edge] + toll[use.edge]


@inline
def _write_path(state: State, search: PricedSearch) -> int:
    node = state.job.target
    length = 0
    while search.tree.nodes[node].edge > NONE:
        state.draft[length] = search.tree.nodes[node].edge
        node = state.graph.tail[state.draft[length]]
        length += 1
    if node != state.job.source:
        routes = state.routes
        left_at = _FIRST_MARK - search.tree.nodes[node].edge
        state.draft[length] = search.exit_to[node]
        length += 1
        for place in range(left_at - 1, routes.table[routes.uses[left_at].route].start - 1, -1):
            state.draft[length] = routes.uses[place].edge
            length += 1
    reverse(state.draft[:length])
    return length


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
