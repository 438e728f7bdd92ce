"""The costs of many trips that share one end, from one shortest-path tree on the search graph.

The tree grows from the shared end, the hub. A trip's own end only reads it: it leaves its street for a node of the
graph, or arrives from one. That is exact unless the own end would change the graph, and then the tree says so.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from kspwlo.network import Network, NodeId
from kspwlo.network.area import edges_in
from kspwlo.network.cut_network import CutNetwork, on_the_same_line
from kspwlo.network.spot import Spot, edge_number
from kspwlo.search.options import Query
from kspwlo.search.rules import graph_of, patches_of, weights_of


class OwnEnd(NamedTuple):
    """A node or a spot as a tree reads it."""

    node: int | None  # None in mid-street
    cuts: list[tuple[int, float]]  # in mid-street: each edge there, and the share of it that lies before the spot
    edges: list[int]  # all that touch it

    @classmethod
    def at(cls, network: Network, end: NodeId) -> "OwnEnd":
        if not isinstance(end, Spot):
            node = network.index_of(end)
            return cls(node, [], _edges_at(network, node))
        line = on_the_same_line(network, edge_number(network, end))
        if end.node is not None:
            node = network.index_of(end.node)
            return cls(node, [], [*line, *_edges_at(network, node)])
        return cls(None, [(edge, 1 - end.share if back else end.share) for edge, back in line.items()], list(line))


def _edges_at(network: Network, node: int) -> list[int]:
    both = (arcs["edge"][start[node] : start[node + 1]] for start, arcs in (network.forward, network.backward))
    return [edge for edges in both for edge in edges.tolist()]


def tree_at(query: Query, hub: str) -> "SharedTree | None":
    """For all trips with this query's rules and its "source" or "target". None if no tree can be exact for them."""
    if query.via or query.at_most:
        return None
    # The other end becomes a node that opens no street, so that the weights are those of any ordinary trip.
    network = query.network
    is_plain = ~network.no_through
    for patches in patches_of(query):
        is_plain[network.tail[patches.edges]] = False
        is_plain[network.head[patches.edges]] = False
    for place in query.sources if hub == "source" else query.targets:
        node = place.node if isinstance(place, Spot) else place
        if node is not None:
            is_plain[network.index_of(node)] = False
    if not is_plain.any():
        return None
    plain = network.nodes[int(is_plain.argmax())]
    query = replace(query, target=plain) if hub == "source" else replace(query, source=plain)
    return None if query.trip.stranded else SharedTree(query, hub == "target")


class SharedTree:
    def __init__(self, query: Query, is_backward: bool) -> None:
        self._query = query
        self._is_backward = is_backward
        self._graph = graph_of(query)
        network = query.network
        cut = query.trip.network
        weights = weights_of(query)
        self._weights = cut.gathered(weights) if isinstance(cut, CutNetwork) else weights

        # An end on a closed street may move or open it, an area may hold only a part of its street,
        # and a trip that ends beside the hub may pass no node at all.
        self._is_special = np.isinf(self._weights)
        for area in query.areas:
            self._is_special[edges_in(network, area)] = True
        hub = query.trip.terminals[-1 if is_backward else 0]
        roots = []
        for node in hub:
            if node < network.node_count:
                self._is_special[_edges_at(network, node)] = True
                roots += self._joints(node, [], leaving=not is_backward)
        if isinstance(cut, CutNetwork):
            self._is_special[list(cut.chains)] = True
            roots += self._joints(None, _parts_at(cut, hub, weights, is_backward), leaving=not is_backward)
        self._distance = self._grown_from(roots)

    def cost(self, end: OwnEnd) -> float | None:
        """Of the trip with this other end, infinite if it has no route. None if it needs a search of its own."""
        if self._is_special[end.edges].any():
            return None
        cost = self._read(end)
        if cost == math.inf and self._widest and self._widest._read(end) < math.inf:
            return None
        return cost

    @cached_property
    def _widest(self) -> "SharedTree | None":
        """With the streets open that are closed to through traffic. A trip may take them if nothing else is left."""
        openable = [edge for patches in patches_of(self._query) for edge in patches.edges.tolist()]
        if not openable:
            return None
        return SharedTree(replace(self._query, last_resort=(tuple(openable),)), self._is_backward)

    def _read(self, end: OwnEnd) -> float:
        parts = [
            (edge, self._weights.item(edge) * (1 - share if self._is_backward else share)) for edge, share in end.cuts
        ]
        joints = self._joints(end.node, parts, leaving=self._is_backward)
        return min((self._distance.item(node) + cost for node, cost in joints), default=math.inf)

    def _joints(self, node: int | None, parts: list[tuple[int, float]], leaving: bool) -> list[tuple[int, float]]:
        """The graph's nodes that a route reaches first on leaving an end, or passes last, with the cost in between.

        The end is a junction, or else lies within edges, and `parts` has each of those with the cost of its part.
        """
        graph = self._graph
        if leaving:
            if node is not None:
                start = self._query.network.forward.start
                parts = [(edge, self._weights.item(edge)) for edge in range(start[node], start[node + 1])]
            return [(graph.head.item(edge), cost) for edge, cost in parts]  # A route starts with no turn.
        if node is not None:
            return [(copy, 0.0) for copy in range(graph.first_copy[node], graph.first_copy[node + 1])]
        return [
            (graph.tail.item(copy), graph.extra.item(copy) + cost)
            for edge, cost in parts
            for copy in graph.copies_along(edge)
        ]

    def _grown_from(self, roots: list[tuple[int, float]]) -> NDArray[np.float64]:
        """One further node leads to all the roots."""
        graph = self._graph
        span, arcs = graph.backward if self._is_backward else graph.forward
        costs = np.append(graph.weights(self._weights)[arcs["edge"]], [cost for _, cost in roots])
        neighbours = np.append(arcs["node"], np.array([node for node, _ in roots], np.int32))
        starts = np.append(span["start"], np.array([len(arcs), len(costs)], np.int32))
        size = len(span) + 1
        return dijkstra(csr_array((costs, neighbours, starts), shape=(size, size)), indices=size - 1)


def _parts_at(cut: CutNetwork, hub: Iterable[int], weights: Any, is_backward: bool) -> list[tuple[int, float]]:
    """Each edge on which a spot of the hub lies, with its cost up to that spot, or else from there on."""
    spots = {node for node in hub if node >= cut.whole.node_count}
    parts = []
    for edge, chain in cut.chains.items():
        for place, piece in enumerate(chain):
            if cut.pieces[piece].tail in spots:
                parts.append((edge, float(weights[chain[:place] if is_backward else chain[place:]].sum())))
    return parts
