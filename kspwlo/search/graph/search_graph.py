"""The graph that is searched: a node is a junction, plus what must be remembered on arriving there.

Turn restrictions and turn costs are built into it, so every algorithm searches it as it is. A path in this graph
may pass a junction twice, by way of two of its copies.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.network import Network
from kspwlo.network.core import Adjacency, adjacency
from kspwlo.network.directions import ways_back
from kspwlo.network.projection import to_plane
from kspwlo.network.recent import recent
from kspwlo.network.samples import ranges
from kspwlo.search.graph.turn_costs import AskedTurnCosts, TurnTable, cache_key, count_turns, turn_table

Numbers = NDArray[np.int32]

SPAN = np.dtype([("start", np.int32), ("end", np.int32)], align=True)
BYTES_PER_EDGE = 48  # of a SearchGraph, with its share of the nodes

Edges = tuple[int, ...]

# A junction this close to a restricted one is part of the same crossing, and no place to turn back.
SAME_CROSSING_METRES = 30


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
        costs = of_network.take(self.origin)
        return np.add(costs, self.extra, out=costs) if self.has_extras else costs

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


# Turn restrictions and turn costs, built into the graph so that every algorithm can search it as it is.
#
# A junction gets a copy for each way of arriving that changes what may follow, or what that costs. The copy has only
# the exits that are then allowed, each with the cost of its turn.


def search_graph(
    network: Network, turns: bool, turn_costs: AskedTurnCosts = None, is_heavy_lorry: bool = False
) -> SearchGraph:
    for_lorries = turns and is_heavy_lorry and bool(network.forbidden_to_lorries)
    is_restricted = for_lorries or (turns and bool(network.forbidden_edges))

    def restricted() -> SearchGraph:
        return _split(network, [*network.forbidden_edges, *(network.forbidden_to_lorries if for_lorries else ())])

    graph = network.derived(("split graph", for_lorries), restricted) if is_restricted else plain_graph(network)
    if turn_costs is None:
        return graph
    return recent(
        network,
        "priced graphs",
        (is_restricted, for_lorries, cache_key(turn_costs)),
        lambda: _priced(network, graph, turn_table(network, turn_costs)),
        size=BYTES_PER_EDGE * (network.edge_count + count_turns(network)),
    )


def _priced(network: Network, graph: SearchGraph, table: TurnTable) -> SearchGraph:
    """A street after which some turn is not free leads to a new copy of its junction, and no longer to the first."""
    is_first = graph.first_copy[graph.junction] == np.arange(len(graph.junction))
    street_before = np.repeat(np.arange(network.edge_count), np.diff(table.start))
    is_priced = np.bincount(street_before, (table.cost > 0) | table.is_banned, network.edge_count) > 0
    is_moved = is_first[graph.head] & is_priced[graph.street]
    streets = np.unique(graph.street[is_moved])
    head = graph.head.copy()
    head[is_moved] = len(graph.junction) + np.searchsorted(streets, graph.street[is_moved])

    junction = np.append(graph.junction, network.head[streets])
    owner, exits = ranges(*(network.forward.start[network.head[streets] + side] for side in (0, 1)))
    tail: Numbers = np.append(graph.tail, len(graph.junction) + owner)
    head = np.append(head, head[exits])
    street: Numbers = np.append(graph.street, exits)

    # Each copy but the first is reached by one street, which tells what its exits cost.
    arrived_by = np.full(len(junction), -1)
    arrived_by[head] = street
    is_reached = arrived_by[tail] >= 0
    copies = network.edge_count + np.flatnonzero(is_reached[network.edge_count :])
    rows = table.rows(network, arrived_by[tail[copies]], street[copies])
    allowed = ~table.is_banned[rows]
    kept = np.append(np.arange(network.edge_count), copies[allowed])
    # A first copy that no street leads to serves only as a source. Until then its edges stay closed, which saves time.
    extra = np.append(np.where(is_reached[: network.edge_count], 0, np.inf), table.cost[rows[allowed]])

    order = np.argsort(junction, kind="stable")
    number = np.argsort(order).astype(np.int32)
    tail = number[tail[kept]]
    head = number[head[kept]]
    street = street[kept].astype(np.int32)
    return split_graph(junction[order], tail, head, street, extra, table)


def _split(network: Network, signed: list[Edges]) -> SearchGraph:
    """A copy stands for a beginning of a forbidden sequence: the longest that the path so far ends with."""
    forbidden = set(signed)
    if network.crs is not None:
        restricted = {network.head.item(edge) for sequence in signed for edge in sequence[:-1]}
        crossings, dodges = _turning_back_within_crossings(network, restricted)
        forbidden.update(dodges, _turning_back_in_mid_street(network, crossings))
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
                copies.append(
                    (node, next((node_of[ending] for ending in endings if ending in node_of), head[onward]), onward)
                )

    more_tails, more_heads, more_streets = np.array(copies, np.int32).reshape(-1, 3).T
    tail, head = np.append(first_copy[network.tail], more_tails), np.append(head, more_heads)
    street = np.append(np.arange(network.edge_count, dtype=np.int32), more_streets)
    junction_of = np.repeat(np.arange(network.node_count, dtype=np.int32), np.diff(first_copy))
    return split_graph(junction_of, tail, head, street)


def _turning_back_within_crossings(network: Network, restricted: set[int]) -> tuple[set[int], list[Edges]]:
    """Nobody gets round a sign by turning back a few metres after it, unless the street ends there.

    Returns the nodes of the crossings of the `restricted` junctions, and the turns back that are banned in them.
    """
    if network.x is None or network.y is None:
        return restricted, []
    places = to_plane(network, np.column_stack([network.x, network.y]))
    crossings: set[int] = set()
    dodges: list[Edges] = []
    for centre in restricted:
        reached = {centre}
        waiting = [centre]
        while waiting:
            junction = waiting.pop()
            for there in _leaving(network, junction):
                near = network.head.item(there)
                if near in reached or not math.dist(places[centre], places[near]) <= SAME_CROSSING_METRES:
                    continue
                reached.add(near)
                waiting.append(near)
                if any(network.head[onward] != junction for onward in _leaving(network, near)):
                    dodges += [(there, back) for back in ways_back(network, there)]
        crossings |= reached
    return crossings, dodges


def _turning_back_in_mid_street(network: Network, crossings: set[int]) -> Iterator[Edges]:
    """On a map, a node where just two streets meet is no junction, and nobody may turn back there.

    Only the streets that lead away from a restriction need the ban: elsewhere turning back gains nothing.
    """
    waiting = list(crossings)
    seen = set(crossings)
    start, arcs = network.backward
    while waiting:
        junction = waiting.pop()
        for there in _leaving(network, junction):
            middle = network.head.item(there)
            out = _leaving(network, middle)
            if len(out) != 2:
                continue
            exits = network.head[out].tolist()
            entries = arcs["node"][start[middle] : start[middle + 1]].tolist()
            has_two_ends = len(set(exits) - {middle}) == 2 and sorted({*entries} & {*exits}) == sorted(entries)
            if has_two_ends and junction in exits:
                yield there, out[exits.index(junction)]
                if middle not in seen:
                    seen.add(middle)
                    waiting.append(middle)


def _leaving(network: Network, node: int) -> range:
    return range(network.forward.start.item(node), network.forward.start.item(node + 1))
