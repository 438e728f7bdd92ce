"""Turn restrictions, built into the graph so that every algorithm can search it as it is.

A junction gets a copy for each way of arriving that restricts what may follow, with only the exits that are then
allowed. A path in this graph makes no forbidden turn. It may pass a junction twice, by way of two copies.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from kspwlo.network import Adjacency, Network, adjacency

Edges = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class SearchGraph:
    """Junction j has the nodes from `first_copy[j]` up to the next junction's. A trip starts from the first.

    The network's edges keep their numbers and leave first copies. The edges from the other copies come after them.
    """

    tail: NDArray[np.int32]
    head: NDArray[np.int32]
    forward: Adjacency
    backward: Adjacency
    junction: NDArray[np.int32]  # per node, the network's node
    first_copy: NDArray[np.int32]
    street: NDArray[np.int32]  # per edge, the network's edge
    next_copy: NDArray[np.int32]  # per edge, the next with the same street, or -1

    @property
    def is_split(self) -> bool:
        return len(self.junction) >= len(self.first_copy)

    def ending_at(self, target: int) -> "SearchGraph":
        """With all edges into a junction led to its first copy, since any way of arriving ends the trip."""
        first, end = self.first_copy[target : target + 2].tolist()
        if end == first + 1:
            return self
        head, arcs, start = self.head.copy(), self.forward.arcs.copy(), self.backward.start.copy()
        head[(first < head) & (head < end)] = first
        arcs["node"] = head[arcs["edge"]]
        start[first + 1 : end] = start[end]
        return replace(
            self, head=head, forward=self.forward._replace(arcs=arcs), backward=self.backward._replace(start=start)
        )

    def follow(self, source: int, streets: Sequence[int]) -> list[int]:
        """This graph's edges for a path of the network from `source`, as far as its turns are allowed."""
        edges, node = [], self.first_copy.item(source)
        for street in streets:
            if (edge := self.copy_leaving(node, street)) < 0:
                break
            edges.append(edge)
            node = self.head.item(edge)
        return edges

    def copy_leaving(self, node: int, street: int) -> int:
        """The edge by which `node` leads along one of the network's, or -1 if that turn is forbidden."""
        edge = street
        while edge >= 0 and self.tail.item(edge) != node:
            edge = self.next_copy.item(edge)
        return edge


def search_graph(network: Network, turns: bool) -> SearchGraph:
    if turns and network.forbidden_edges:
        return network.derived("split graph", lambda: _split(network))
    return network.derived("plain graph", lambda: _plain(network))


def _plain(network: Network) -> SearchGraph:
    nodes, edges = np.arange(network.node_count + 1, dtype=np.int32), np.arange(network.edge_count, dtype=np.int32)
    no_copies = np.full_like(edges, -1)
    return SearchGraph(
        network.tail, network.head, network.forward, network.backward, nodes[:-1], nodes, edges, no_copies
    )


def _split(network: Network) -> SearchGraph:
    """A copy stands for a beginning of a forbidden sequence: the longest that the path so far ends with."""
    forbidden = {*network.forbidden_edges, *_turning_back_in_mid_street(network)}
    beginnings = {sequence[:length] for sequence in forbidden for length in range(1, len(sequence))}
    in_order = sorted(beginnings, key=lambda edges: (network.head.item(edges[-1]), edges))
    at = network.head[[edges[-1] for edges in in_order]]
    first_copy = np.concatenate([[0], np.cumsum(1 + np.bincount(at, minlength=network.node_count))]).astype(np.int32)
    node_of = dict(zip(in_order, (at + 1 + np.arange(len(at))).tolist(), strict=True))

    head = first_copy[network.head]
    for edges, node in node_of.items():
        if len(edges) == 1:
            head[edges[0]] = node
    copies = []
    for (edges, node), junction in zip(node_of.items(), at.tolist(), strict=True):
        for onward in _leaving(network, junction):
            endings = [(*edges[start:], onward) for start in range(len(edges))]
            if forbidden.isdisjoint(endings):
                copies.append((node, next((node_of[own] for own in endings if own in node_of), head[onward]), onward))

    more_tails, more_heads, more_streets = np.array(copies, np.int32).reshape(-1, 3).T
    tail, head = np.append(first_copy[network.tail], more_tails), np.append(head, more_heads)
    street = np.append(np.arange(network.edge_count, dtype=np.int32), more_streets)
    by_street, next_copy = np.argsort(street, kind="stable"), np.full_like(street, -1)
    has_next = street[by_street[:-1]] == street[by_street[1:]]
    next_copy[by_street[:-1][has_next]] = by_street[1:][has_next]
    junction_of = np.repeat(np.arange(network.node_count, dtype=np.int32), np.diff(first_copy))
    forward, backward = adjacency(tail, head, len(junction_of)), adjacency(head, tail, len(junction_of))
    return SearchGraph(tail, head, forward, backward, junction_of, first_copy, street, next_copy)


def _turning_back_in_mid_street(network: Network) -> Iterator[Edges]:
    """On a map, a node where just two streets meet is no junction, and nobody may turn back there.

    Only the streets that lead away from a restriction need the ban: elsewhere turning back gains nothing.
    """
    if network.crs is None:
        return
    waiting = list({network.head.item(edge) for sequence in network.forbidden_edges for edge in sequence[:-1]})
    seen = set(waiting)
    start, arcs = network.backward
    while waiting:
        junction = waiting.pop()
        for there in _leaving(network, junction):
            middle = network.head.item(there)
            out = _leaving(network, middle)
            if len(out) != 2:
                continue
            exits, entries = network.head[out].tolist(), arcs["node"][start[middle] : start[middle + 1]].tolist()
            has_two_ends = len(set(exits) - {middle}) == 2 and sorted({*entries} & {*exits}) == sorted(entries)
            if has_two_ends and junction in exits:
                yield there, out[exits.index(junction)]
                if middle not in seen:
                    seen.add(middle)
                    waiting.append(middle)


def _leaving(network: Network, node: int) -> range:
    return range(network.forward.start.item(node), network.forward.start.item(node + 1))
