"""A trip on the search graph: its ends, which may be several nodes each, and its stops.

The trip's graph has a layer for each leg, and a node of its own for the start, for each stop and for the end. These
are the terminals. Each takes over the edges that enter its junctions in the leg before, and those that leave them in
the leg after. So several nodes act as one, and a path between the first and the last terminal makes every stop.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.geo.samples import ranges
from kspwlo.legal.graph import Numbers, SearchGraph
from kspwlo.network import Adjacency, Network, recent


@dataclass(frozen=True)
class Trip:
    """For each terminal in order, the numbers of its nodes."""

    terminals: tuple[tuple[int, ...], ...]

    @property
    def leg_count(self) -> int:
        return len(self.terminals) - 1

    @property
    def is_plain(self) -> bool:
        """From one node to another, with no stop."""
        return self.leg_count == 1 and len(self.terminals[0]) == len(self.terminals[1]) == 1

    def legs(self, network: Network, edges: Numbers) -> list[Numbers]:
        """A path, cut where it first reaches each stop in turn. There are fewer legs if it misses one."""
        legs = []
        for (stop,) in self.terminals[1:-1]:
            arrivals = np.flatnonzero(network.head[edges[:-1]] == stop)
            if not len(arrivals):
                break
            legs.append(edges[: arrivals[0] + 1])
            edges = edges[arrivals[0] + 1 :]
        return [*legs, edges]

    def streets(self, network: Network, edges: Numbers) -> Numbers:
        """A path's edges, numbered so that the same edge in another leg is another street."""
        if self.leg_count == 1:
            return edges
        return np.concatenate([own + leg * network.edge_count for leg, own in enumerate(self.legs(network, edges))])


class TripGraph(NamedTuple):
    """`source` and `target` are nodes of `graph`. Its nodes from `first_terminal` on are the terminals, if any."""

    graph: SearchGraph
    source: int
    target: int
    first_terminal: int

    def follow(self, streets: Numbers) -> Numbers:
        """The graph's edges for a path's `Trip.streets`, as far as its turns are allowed."""
        if not (self.graph.is_split or self.graph.has_extras):
            return streets
        return np.array(self.graph.follow(self.graph.junction.item(self.source), streets.tolist()), np.int32)


def trip_graph(network: Network, whole: SearchGraph, trip: Trip) -> TripGraph:
    """`whole` itself, where that will do."""
    if trip.is_plain and not whole.has_extras:
        (source,), (target,) = trip.terminals
        if whole.first_copy[target + 1] == whole.first_copy[target] + 1:
            return TripGraph(whole, whole.first_copy.item(source), whole.first_copy.item(target), len(whole.junction))
    legs = trip.leg_count
    layers = recent(network, "layers", (whole, legs), lambda: _layers(network, whole, legs))
    first_terminal = len(layers.junction) - legs - 1
    tail, head, extra, place = layers.tail.copy(), layers.head.copy(), layers.extra.copy(), layers.place.copy()
    place[first_terminal:] = [nodes[0] for nodes in trip.terminals]

    leaving, entering = [np.zeros(0, np.int32)] * (legs + 1), [np.zeros(0, np.int32)] * (legs + 1)
    for leg in range(legs):
        start, end = (np.array(trip.terminals[terminal]) + leg * network.node_count for terminal in (leg, leg + 1))
        first_copy = layers.first_copy
        leaving[leg] = _edges_at(layers.forward, first_copy[start], first_copy[start] + 1)
        entering[leg + 1] = _edges_at(layers.backward, first_copy[end], first_copy[end + 1])
        tail[leaving[leg]], head[entering[leg + 1]] = first_terminal + leg, first_terminal + leg + 1
        if legs > 1:  # A stop that no route may pass is open only to the leg that starts there.
            others = [node for nodes in trip.terminals[:-1] for node in nodes if network.no_through[node]]
            zones = np.array(others, np.intp) + leg * network.node_count
            extra[_edges_at(layers.forward, first_copy[zones], first_copy[zones + 1])] = np.inf
        extra[leaving[leg]] = 0
        extra[_edges_at(layers.backward, first_copy[start], first_copy[start + 1])] = np.inf
        extra[_edges_at(layers.forward, first_copy[end], first_copy[end + 1])] = np.inf

    graph = replace(
        layers,
        tail=tail,
        head=head,
        forward=_with_terminals(layers.forward, layers.tail, head, leaving, np.concatenate(entering)),
        backward=_with_terminals(layers.backward, layers.head, tail, entering, np.concatenate(leaving)),
        place=place,
        extra=extra,
        max_degree=max(layers.max_degree, *map(len, leaving + entering)),
    )
    return TripGraph(graph, first_terminal, first_terminal + legs, first_terminal)


def _edges_at(adjacency: Adjacency, first: Numbers, end: Numbers) -> Numbers:
    """The edges of the nodes in some ranges."""
    return adjacency.arcs["edge"][ranges(adjacency.start[first], adjacency.start[end])[1]]


def _with_terminals(
    adjacency: Adjacency, near_end: Numbers, far_end: Numbers, own: list[Numbers], redirected: Numbers
) -> Adjacency:
    """With the terminals' `own` edges, and with the `redirected` ones leading to their new `far_end`."""
    count, added = len(adjacency.arcs), np.concatenate(own)
    arcs = np.empty(count + len(added), adjacency.arcs.dtype)
    arcs[:count].view(np.int64)[:] = adjacency.arcs.view(np.int64)  # NumPy copies records field by field.
    arcs["edge"][count:], arcs["node"][count:] = added, far_end[added]
    nodes = np.unique(near_end[redirected])
    changed = ranges(adjacency.start[nodes], adjacency.start[nodes + 1])[1]
    arcs["node"][changed] = far_end[arcs["edge"][changed]]
    start = adjacency.start.copy()
    start[-len(own) :] = count + np.cumsum([len(edges) for edges in own])
    return Adjacency(start, arcs)


def _layers(network: Network, whole: SearchGraph, legs: int) -> SearchGraph:
    """A copy of the graph for each leg, and then the terminals, which have no edges yet."""
    nodes, streets, edges = len(whole.junction), network.edge_count, len(whole.street)
    leg = np.arange(legs, dtype=np.int32)[:, None]
    # The number of each edge in each layer: the streets of all layers come before their other copies.
    number = np.hstack(
        [leg * streets + np.arange(streets), legs * streets + leg * (edges - streets) + np.arange(edges - streets)]
    ).astype(np.int32)

    def per_edge(values: NDArray[Any]) -> NDArray[Any]:
        layered = np.empty(legs * edges, values.dtype)
        layered[number] = values
        return layered

    def with_layers(adjacency: Adjacency) -> Adjacency:
        arcs = np.empty(legs * edges, adjacency.arcs.dtype)
        arcs["node"], arcs["edge"] = (
            (adjacency.arcs["node"] + leg * nodes).ravel(),
            number[:, adjacency.arcs["edge"]].ravel(),
        )
        start = np.append(adjacency.start[:-1] + leg * edges, np.full(legs + 2, legs * edges))
        return Adjacency(start.astype(np.int32), arcs)

    terminals = np.arange(legs + 2, dtype=np.int32)
    return SearchGraph(
        tail=per_edge(whole.tail + leg * nodes),
        head=per_edge(whole.head + leg * nodes),
        forward=with_layers(whole.forward),
        backward=with_layers(whole.backward),
        junction=np.append(whole.junction + leg * network.node_count, legs * network.node_count + terminals[:-1]),
        first_copy=np.append(whole.first_copy[:-1] + leg * nodes, legs * nodes + terminals),
        street=per_edge(whole.street + leg * streets),
        next_copy=per_edge(np.where(whole.next_copy < 0, np.int32(-1), number[:, whole.next_copy])),
        origin=per_edge(whole.origin),
        place=np.append(np.tile(whole.place, legs), terminals[:-1]),
        extra=per_edge(whole.extra),
        has_extras=True,
        max_degree=whole.max_degree,
    )
