"""Local optimality (Abraham, Delling, Goldberg and Werneck): over how long a stretch a route makes sense.

A route is T-locally optimal if every piece of it whose interior, without its first and last edge,
costs less than T is a shortest path. So the largest T is the least interior of a piece that is not.
Under turn restrictions a piece is compared with the legal ways between its ends.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from kspwlo.legal.graph import plain_graph
from kspwlo.legal.trip import trip_graph
from kspwlo.measures import TOLERANCE
from kspwlo.options import Query, graph_of

if TYPE_CHECKING:
    from kspwlo.route import Route

# A needless detour that is shorter than this share of its route is tiny: round a block, or off a road and on again.
TINY_DETOUR = 0.05


def count_tiny_detours(routes: Sequence["Route"]) -> int:
    """How many of a result's alternatives, which are its routes after the first, make a tiny detour."""
    return sum(route.local_optimality < TINY_DETOUR for route in routes[1:])


def local_optimality(query: Query, weights: NDArray[np.float64], edges: NDArray[np.int32]) -> float:
    network = query.network
    trip = trip_graph(network, graph_of(query), query.trip)
    graph, followed = trip.graph, trip.follow(query.trip.streets(network, edges))
    costs = graph.weights(weights)
    if len(followed) < len(edges) or costs[followed].max() == np.inf:  # A path that was only judged may be no route.
        graph, followed, costs = plain_graph(network), edges, weights
    nodes = np.append(graph.tail[followed[0]], graph.head[followed])
    along = np.concatenate([[0], np.cumsum(costs[followed])])
    cost = float(along[-1])
    slack = TOLERANCE * cost
    forward, backward = (
        csr_array((costs[arcs["edge"]], arcs["node"].copy(), start.copy()), shape=(len(start) - 1,) * 2)
        for start, arcs in (graph.forward, graph.backward)
    )

    least, first = cost, 0
    while True:
        # The first node that could be reached more cheaply ends a detour; looking back from there finds its start.
        ahead = dijkstra(forward, indices=nodes[first], limit=along[-1] - along[first])[nodes[first:]]
        beaten = np.flatnonzero(ahead < along[first:] - along[first] - slack)
        if len(beaten) == 0:
            return least / cost if cost > 0 else 1.0
        last = first + int(beaten[0])
        behind = dijkstra(backward, indices=nodes[last], limit=along[last] - along[first])[nodes[first:last]]
        first += int(np.flatnonzero(behind < along[last] - along[first:last] - slack).max(initial=0))
        least = min(least, max(0.0, float(along[last - 1] - along[first + 1])))
        first += 1
