"""The shortest legal path that takes given streets in a given order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.search.graph.search_graph import SearchGraph
from kspwlo.search.graph.trip_graph import TripGraph

Edges = NDArray[np.intp]


class Tour(NamedTuple):
    edges: list[int]
    taken: list[int]  # per stop, the edge by which it was passed


def path_through(
    weights: NDArray[np.float64], trip: TripGraph, stops: Sequence[Edges], may_turn_back: bool = False
) -> Tour | None:
    """A path of the trip by one of its graph's streets from each of `stops`. None if there is no such path.

    Turn restrictions and turn costs hold across the stops. Unless it `may_turn_back`, no other edge of a stop is used.
    """
    graph = trip.graph
    costs = graph.weights(weights)
    passing = [np.flatnonzero(np.isin(graph.street, stop)) for stop in stops]
    is_free = np.isfinite(costs)
    for edges in () if may_turn_back else passing:
        is_free[edges] = False
    free = np.flatnonzero(is_free)

    # A leg starts from an extra node, which has an edge to the far end of each edge of the stop before.
    start = len(graph.junction)
    legs = [_Leg(graph, costs, free, np.array([trip.source], np.int32), np.zeros(1))]
    for edges in passing:
        legs.append(_Leg(graph, costs, free, graph.head[edges], legs[-1].distance[graph.tail[edges]] + costs[edges]))
    node = trip.target
    if legs[-1].distance[node] == np.inf:
        return None

    backwards = []
    taken = []
    for number, leg in reversed(list(enumerate(legs))):
        while leg.before[node] != start:
            backwards.append(free[leg.arc_into(node)])
            node = graph.tail[backwards[-1]]
        if number:
            taken.append(passing[number - 1][leg.arc_into(node) - len(free)])
            backwards.append(taken[-1])
            node = graph.tail[taken[-1]]
    return Tour(graph.origin[backwards[::-1]].tolist(), graph.origin[taken[::-1]].tolist())


class _Leg:
    """Dijkstra's search over the `free` edges, from several `starts` that are already `spent` away."""

    def __init__(
        self,
        graph: SearchGraph,
        costs: NDArray[np.float64],
        free: Edges,
        starts: NDArray[np.int32],
        spent: NDArray[np.float64],
    ) -> None:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        self._size = len(graph.junction) + 1
        tail = np.append(graph.tail[free], np.full(len(starts), self._size - 1)).astype(np.int32)
        head = np.append(graph.head[free], starts)
        cost = np.append(costs[free], spent)
        # A matrix would add parallel edges up, so only the cheapest is kept.
        pairs = tail.astype(np.int64) * self._size + head
        order = np.lexsort((cost, pairs))
        self._pairs, first = np.unique(pairs[order], return_index=True)
        self._arcs = arcs = order[first]
        matrix = csr_array((cost[arcs], (tail[arcs], head[arcs])), shape=(self._size, self._size))
        self.distance, self.before = dijkstra(matrix, indices=self._size - 1, return_predecessors=True)

    def arc_into(self, node: int) -> int:
        """Its position among the free edges and, after them, the starts."""
        return self._arcs.item(np.searchsorted(self._pairs, self.before.item(node) * self._size + int(node)))
