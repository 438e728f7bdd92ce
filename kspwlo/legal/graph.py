"""The graph that is searched: a node is a junction, plus what must be remembered on arriving there.

Turn restrictions and turn costs are built into it, so every algorithm searches it as it is. A path in this graph
may pass a junction twice, by way of two of its copies.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.geo.samples import ranges
from kspwlo.legal.turn_costs import TurnTable
from kspwlo.network import Adjacency, Network, adjacency

Numbers = NDArray[np.int32]

SPAN = np.dtype([("start", np.int32), ("end", np.int32)], align=True)
BYTES_PER_EDGE = 48  # of a SearchGraph, with its share of the nodes


class ArcLists(NamedTuple):
    """The neighbours of node v are `arcs[span[v].start:span[v].end]`. So a trip can give a few nodes other ones."""

    span: NDArray[Any]
    arcs: NDArray[Any]

    @classmethod
    def of(cls, rows: Adjacency) -> "ArcLists":
        span = np.empty(len(rows.start) - 1, SPAN)
        span["start"] = rows.start[:-1]
        span["end"] = rows.start[1:]
        return cls(span, rows.arcs)

    def edges_at(self, nodes: NDArray[Any]) -> Numbers:
        spans = self.span[nodes]
        _, places = ranges(spans["start"], spans["end"])
        return self.arcs["edge"][places]


@dataclass(frozen=True, eq=False)
class SearchGraph:
    """Junction j has the nodes from `first_copy[j]` up to the next junction's. A trip starts from the first.

    The streets keep their numbers and leave first copies. The edges from the other copies come after them.
    In the graph of a whole network, junctions and streets are its nodes and edges. A trip's graph has more.
    """

    tail: Numbers
    head: Numbers
    forward: ArcLists
    backward: ArcLists
    junction: Numbers  # per node
    first_copy: Numbers
    street: Numbers  # per edge
    next_copy: Numbers  # per edge, the next with the same street, or -1
    origin: Numbers  # per edge, the network's edge
    place: Numbers  # per node, the network's node
    extra: NDArray[np.float64]  # per edge, the cost of turning into it; infinite if no route can take it
    has_extras: bool
    max_degree: int
    turn_table: TurnTable | None = None  # where its extras come from

    @property
    def is_split(self) -> bool:
        return len(self.junction) >= len(self.first_copy)

    def weights(self, of_network: NDArray[np.float64]) -> NDArray[np.float64]:
        """What each edge of this graph costs."""
        if not (self.is_split or self.has_extras):
            return of_network
        own = of_network.take(self.origin)
        return np.add(own, self.extra, out=own) if self.has_extras else own

    def follow(self, source: int, streets: Sequence[int]) -> list[int]:
        """This graph's edges for a path from the junction `source`, as far as its turns are allowed."""
        edges = []
        node = self.first_copy.item(source)
        for street in streets:
            edge = self.copy_leaving(node, street)
            if edge < 0:
                break
            edges.append(edge)
            node = self.head.item(edge)
        return edges

    def copy_leaving(self, node: int, street: int) -> int:
        """The edge by which `node` leads along a street, or -1 if that turn is forbidden."""
        edge = street
        while edge >= 0 and self.tail.item(edge) != node:
            edge = self.next_copy.item(edge)
        return edge

    def copies_along(self, street: int) -> list[int]:
        """The street itself, and then its other copies."""
        copies = [street]
        while (copy := self.next_copy.item(copies[-1])) >= 0:
            copies.append(copy)
        return copies

    def copies_of(self, junctions: NDArray[Any]) -> NDArray[np.int64]:
        return ranges(self.first_copy[junctions], self.first_copy[junctions + 1])[1]


def plain_graph(network: Network) -> SearchGraph:
    """The network itself, with one node for each junction."""

    def build() -> SearchGraph:
        nodes = np.arange(network.node_count + 1, dtype=np.int32)
        edges = np.arange(network.edge_count, dtype=np.int32)
        return SearchGraph(
            network.tail,
            network.head,
            ArcLists.of(network.forward),
            ArcLists.of(network.backward),
            junction=nodes[:-1],
            first_copy=nodes,
            street=edges,
            next_copy=np.full_like(edges, -1),
            origin=edges,
            place=nodes[:-1],
            extra=np.zeros(len(edges)),
            has_extras=False,
            max_degree=_max_degree(network.forward, network.backward),
        )

    return network.derived("plain graph", build)


def split_graph(
    junction: Numbers,
    tail: Numbers,
    head: Numbers,
    street: Numbers,
    extra: NDArray[np.float64] | None = None,
    turn_table: TurnTable | None = None,
) -> SearchGraph:
    """From nodes that are in the order of their junctions, and edges that begin with the streets themselves."""
    by_street = np.argsort(street, kind="stable")
    has_next = street[by_street[:-1]] == street[by_street[1:]]
    next_copy = np.full_like(street, -1)
    next_copy[by_street[:-1][has_next]] = by_street[1:][has_next]
    forward = adjacency(tail, head, len(junction))
    backward = adjacency(head, tail, len(junction))
    return SearchGraph(
        tail,
        head,
        ArcLists.of(forward),
        ArcLists.of(backward),
        junction=junction,
        first_copy=np.concatenate([[0], np.cumsum(np.bincount(junction))]).astype(np.int32),
        street=street,
        next_copy=next_copy,
        origin=street,
        place=junction,
        extra=np.zeros(len(street)) if extra is None else extra,
        has_extras=extra is not None,
        max_degree=_max_degree(forward, backward),
        turn_table=turn_table,
    )


def _max_degree(forward: Adjacency, backward: Adjacency) -> int:
    return int(max(np.diff(forward.start).max(), np.diff(backward.start).max()))
