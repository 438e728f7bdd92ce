"""The shortest routes of many trips that share one end, from one shortest-path tree on the search graph.

The tree grows from the shared end, the hub. A trip's own end only reads it: it leaves its street for a node of the
graph, or arrives from one. That is exact unless the own end would change the graph, and then the tree says so.
It gives no route that ties with another either, since only the trip's own search knows which of them it takes.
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

_TIE = 1e-10  # of the tree's greatest distance: far more than rounding, in whatever order costs are added
_NONE = -1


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


class Part(NamedTuple):
    """The stretch of an edge between two shares of its line."""

    edge: int
    low: float
    high: float
    cost: float


class Joint(NamedTuple):
    """A node of the graph that a route reaches first on leaving an end, or passes last, with what lies in between."""

    node: int
    cost: float
    part: Part | None  # None if the node is a copy of the end itself


class Branch(NamedTuple):
    """A route as a tree gives it."""

    cost: float
    edges: NDArray[np.int32]
    shares: NDArray[np.float64] | None  # as from `shares_of`
    hub: NodeId  # the node or spot of the hub that it takes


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
        self.query = query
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
        self._roots: list[tuple[int, Joint]] = []  # each with the node of the hub that it belongs to
        for node in hub:
            if node < network.node_count:
                self._is_special[_edges_at(network, node)] = True
                self._roots += [(node, joint) for joint in self._joints(node, [], leaving=not is_backward)]
        self._is_cut = isinstance(cut, CutNetwork)
        if isinstance(cut, CutNetwork):
            self._is_special[list(cut.chains)] = True
            for spot, part in _parts_at(cut, hub, weights, is_backward):
                self._roots += [(spot, joint) for joint in self._joints(None, [part], leaving=not is_backward)]
        self._arcs = self._arcs_from_one_root()
        self._distance = dijkstra(self._arcs, indices=self._arcs.shape[0] - 1)

    def cost(self, end: OwnEnd) -> float | None:
        """Of the trip with this other end, infinite if it has no route. None if it needs a search of its own."""
        if self._is_special[end.edges].any():
            return None
        cost = self._read(end)
        if cost == math.inf and self._widest and self._widest._read(end) < math.inf:
            return None
        return cost

    def branch(self, end: OwnEnd) -> Branch | None:
        """The shortest route of the trip with this other end. None if it needs a search of its own."""
        if self._is_special[end.edges].any():
            return None
        own = self._only_best(self._joints_of(end))
        way = None if own is None else self._way_to_the_hub(own.node)
        if own is None or way is None:
            return None
        *arcs, root_arc = way
        graph_arcs = (self._graph.backward if self._is_backward else self._graph.forward).arcs
        hub, root = self._roots[root_arc - len(graph_arcs)]
        first, last = (own, root) if self._is_backward else (root, own)
        between = np.array(arcs if self._is_backward else arcs[::-1], np.intp)

        assert first.part is not None  # Every route leaves its source by an edge.
        edges = [first.part.edge, *self._graph.origin[graph_arcs["edge"][between]].tolist()]
        cost = first.cost
        for step in self._arcs.data[between].tolist():  # In the order of travel, as the kernels add.
            cost += step
        if last.part:
            edges.append(last.part.edge)
            cost += last.cost
        shares = None
        if self._is_cut or end.cuts:
            shares = np.zeros((len(edges), 2))
            shares[:, 1] = 1
            shares[0, 0] = first.part.low
            shares[-1, 1] = last.part.high if last.part else 1
        return Branch(cost, np.array(edges, np.int32), shares, self.query.trip.end(hub))

    def _only_best(self, joints: list[Joint]) -> Joint | None:
        totals = [self._distance.item(joint.node) + joint.cost for joint in joints]
        least = min(totals, default=math.inf)
        best = [joint for joint, total in zip(joints, totals, strict=True) if total <= least + self._margin]
        return best[0] if len(best) == 1 and least < math.inf else None

    def _way_to_the_hub(self, node: int) -> list[int] | None:
        """The numbers of its arcs, or None if there are several ways."""
        arc_into, node_before = self._only_ways
        root = len(arc_into) - 1
        arcs = []
        while node != root:
            if arc_into[node] == _NONE:
                return None
            arcs.append(arc_into[node])
            node = node_before[node]
        return arcs

    @cached_property
    def _margin(self) -> float:
        return _TIE * float(self._distance.max(where=self._distance < math.inf, initial=0))

    @cached_property
    def _only_ways(self) -> tuple[memoryview, memoryview]:
        """Per node, the arc by which the tree reaches it, unless there is a tie, and where that arc comes from."""
        size = len(self._distance)
        tails = np.repeat(np.arange(size, dtype=np.int32), np.diff(self._arcs.indptr))
        heads = self._arcs.indices
        arrival = self._distance[tails] + self._arcs.data
        shortest = np.flatnonzero((arrival <= self._distance[heads] + self._margin) & (arrival < math.inf))
        arc_into = np.full(size, _NONE, np.int32)
        arc_into[heads[shortest]] = shortest
        arc_into[np.bincount(heads[shortest], minlength=size) > 1] = _NONE
        return arc_into.data, tails[arc_into].data  # Python reads single numbers from these faster than from arrays.

    @cached_property
    def _widest(self) -> "SharedTree | None":
        """With the streets open that are closed to through traffic. A trip may take them if nothing else is left."""
        openable = [edge for patches in patches_of(self.query) for edge in patches.edges.tolist()]
        if not openable:
            return None
        return SharedTree(replace(self.query, last_resort=(tuple(openable),)), self._is_backward)

    def _read(self, end: OwnEnd) -> float:
        return min((self._distance.item(joint.node) + joint.cost for joint in self._joints_of(end)), default=math.inf)

    def _joints_of(self, end: OwnEnd) -> list[Joint]:
        parts = []
        for edge, share in end.cuts:
            low, high = (share, 1.0) if self._is_backward else (0.0, share)
            parts.append(Part(edge, low, high, self._weights.item(edge) * (high - low)))
        return self._joints(end.node, parts, leaving=self._is_backward)

    def _joints(self, node: int | None, parts: list[Part], leaving: bool) -> list[Joint]:
        """Of an end that is a junction, or else lies within edges, of which a route would use these `parts`."""
        graph = self._graph
        if leaving:
            if node is not None:
                start = self.query.network.forward.start
                parts = [Part(edge, 0.0, 1.0, self._weights.item(edge)) for edge in range(start[node], start[node + 1])]
            return [Joint(graph.head.item(part.edge), part.cost, part) for part in parts]  # It starts with no turn.
        if node is not None:
            return [Joint(copy, 0.0, None) for copy in range(graph.first_copy[node], graph.first_copy[node + 1])]
        return [
            Joint(graph.tail.item(copy), graph.extra.item(copy) + part.cost, part)
            for part in parts
            for copy in graph.copies_along(part.edge)
        ]

    def _arcs_from_one_root(self) -> csr_array:
        """The graph as the tree grows along it, and one further node that leads to all the roots."""
        graph = self._graph
        span, arcs = graph.backward if self._is_backward else graph.forward
        costs = np.append(graph.weights(self._weights)[arcs["edge"]], [joint.cost for _, joint in self._roots])
        neighbours = np.append(arcs["node"], np.array([joint.node for _, joint in self._roots], np.int32))
        starts = np.append(span["start"], np.array([len(arcs), len(costs)], np.int32))
        size = len(span) + 1
        return csr_array((costs, neighbours, starts), shape=(size, size))


def _parts_at(cut: CutNetwork, hub: Iterable[int], weights: Any, is_backward: bool) -> list[tuple[int, Part]]:
    """For each spot of the hub, every edge on which it lies: up to that spot, or else from there on."""
    spots = {node for node in hub if node >= cut.whole.node_count}
    parts = []
    for edge, chain in cut.chains.items():
        for place, number in enumerate(chain):
            piece = cut.pieces[number]
            if piece.tail in spots:
                low, high = (0.0, piece.low) if is_backward else (piece.low, 1.0)
                cost = float(weights[chain[:place] if is_backward else chain[place:]].sum())
                parts.append((piece.tail, Part(edge, low, high, cost)))
    return parts
