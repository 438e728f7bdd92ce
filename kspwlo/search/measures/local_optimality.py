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

from kspwlo.network.samples import ranges
from kspwlo.search.graph.search_graph import ArcLists, plain_graph
from kspwlo.search.measures import TOLERANCE
from kspwlo.search.options import Query
from kspwlo.search.rules import trip_graph_of

if TYPE_CHECKING:
    from kspwlo.search.route import Route

# A needless detour that is shorter than this share of its route is tiny: round a block, or off a road and on again.
TINY_DETOUR = 0.05


def count_tiny_detours(routes: Sequence["Route"]) -> int:
    """How many of a result's alternatives, which are its routes after the first, make a tiny detour."""
    return sum(route.local_optimality < TINY_DETOUR for route in routes[1:])


def local_optimality(query: Query, weights: NDArray[np.float64], edges: NDArray[np.int32]) -> float:
    if not len(edges):
        return 1.0
    network = query.trip.network
    trip = trip_graph_of(query)
    graph = trip.graph
    followed = trip.follow(query.trip.streets(edges))
    costs = graph.weights(weights)
    if query.trip.piece_count:  # A shortcut must not use the trip's own ends to turn round in mid-street.
        costs = np.where((graph.head == trip.source) | (graph.tail == trip.target), np.inf, costs)
    if len(followed) < len(edges) or costs[followed].max() == np.inf:  # A path that was only judged may be no route.
        graph = plain_graph(network)
        followed = edges
        costs = weights
    nodes = np.append(graph.tail[followed[0]], graph.head[followed])
    along = np.concatenate([[0], np.cumsum(costs[followed])])
    cost = float(along[-1])
    slack = TOLERANCE * cost
    forward = _as_matrix(graph.forward, costs)
    backward = _as_matrix(graph.backward, costs)

    least = cost
    first = 0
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


def _as_matrix(lists: ArcLists, costs: NDArray[np.float64]) -> csr_array:
    start, end = lists.span["start"], lists.span["end"]
    _, rows = ranges(start, end)
    row_starts = np.append(np.int32(0), np.cumsum(end - start, dtype=np.int32))
    return csr_array((costs[lists.arcs["edge"][rows]], lists.arcs["node"][rows], row_starts), shape=(len(start),) * 2)
