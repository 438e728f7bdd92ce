"""A trip: its ends, which may be several nodes each, and its stops. These are its terminals, and cut it into legs.

A stop is made where a route first reaches it. Turn restrictions and turn costs hold there as at any junction, but a
route may always turn back at a stop. It then goes on as if it had started there.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.geo.cut_network import CutNetwork, whole_of
from kspwlo.geo.twins import line_numbers
from kspwlo.legal.graph import Numbers
from kspwlo.network import Network, NodeId
from kspwlo.spot import Spot, is_spot

Terminals = tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class Trip:
    """What the searches know of a query's ends and stops.

    Attributes
    ----------
    network
        The user's own, or a `CutNetwork` if a spot lies in mid-street. All numbers of nodes and edges are of this one.
    terminals
        The numbers of each terminal's nodes.
    stop_numbers
        Each stop's place in `via`, from 1.
    spots
        The spots among its ends and stops, by the numbers of their nodes.
    stranded
        The spots whose place lies in a closed area. They are in no terminal that has other nodes.
    is_cut_off
        Whether they are all that some terminal has, so that there can be no route.
    """

    network: Network
    terminals: Terminals
    stop_numbers: tuple[int, ...]
    spots: Mapping[int, Spot]
    stranded: tuple[Spot, ...] = ()
    is_cut_off: bool = False

    @classmethod
    def through(
        cls,
        network: Network,
        sources: Sequence[NodeId],
        stops: Sequence[NodeId],
        targets: Sequence[NodeId],
        is_stranded: Callable[[Spot], bool],
    ) -> "Trip":
        spots = [end for end in (*sources, *stops, *targets) if is_spot(end, network)]
        if not spots:
            numbers = ([network.index_of(node) for node in nodes] for nodes in (sources, stops, targets))
            return cls(network, *_without_empty_legs(*numbers), {})

        stranded = dict.fromkeys(filter(is_stranded, spots))
        groups = [sources, *([stop] for stop in stops), targets]
        free = [[end for end in group if end not in stranded] for group in groups] if stranded else groups
        cut = CutNetwork(network, spots)
        starts, *halts, ends = (
            list(dict.fromkeys(map(cut.index_of, own or group))) for own, group in zip(free, groups, strict=True)
        )
        terminals, stop_numbers = _without_empty_legs(starts, [stop for (stop,) in halts], ends)
        by_number = {cut.index_of(spot): spot for spot in reversed(spots)}
        return cls(cut if cut.spots else network, terminals, stop_numbers, by_number, tuple(stranded), not all(free))

    @property
    def leg_count(self) -> int:
        return len(self.terminals) - 1

    @property
    def stops(self) -> list[int]:
        return [stop for (stop,) in self.terminals[1:-1]]

    @property
    def is_plain(self) -> bool:
        """From one node or spot to another, with no stop."""
        return self.leg_count == 1 and len(self.terminals[0]) == len(self.terminals[1]) == 1

    @property
    def is_empty(self) -> bool:
        """Whether it starts where it ends, with no stop. Its one route has no edges."""
        return self.is_plain and self.terminals[0] == self.terminals[1]

    @property
    def piece_count(self) -> int:
        """How many more edges its network has than the user's."""
        return self.network.edge_count - whole_of(self.network).edge_count

    def end(self, node: int) -> NodeId:
        """A node of a terminal as the query has it: a spot, or an id."""
        return self.spots[node] if node in self.spots else whole_of(self.network).nodes[node]

    def edges_for(self, whole_edges: NDArray[np.intp]) -> NDArray[np.intp]:
        """Edges of the user's network, with all the pieces into which this trip has cut them."""
        network = self.network
        return network.with_later_pieces(whole_edges) if isinstance(network, CutNetwork) else whole_edges

    def origins(self, edges: NDArray[Any]) -> NDArray[Any]:
        """For each edge, the edge of the user's network that it is, or is a piece of."""
        return self.network.origins(edges) if isinstance(self.network, CutNetwork) else edges

    def legs(self, edges: Numbers) -> list[Numbers]:
        """A path, cut where it first reaches each stop in turn. There are fewer legs if it misses one."""
        legs = []
        for stop in self.stops:
            arrivals = np.flatnonzero(self.network.head[edges[:-1]] == stop)
            if not len(arrivals):
                break
            legs.append(edges[: arrivals[0] + 1])
            edges = edges[arrivals[0] + 1 :]
        return [*legs, edges]

    def streets(self, edges: Numbers) -> Numbers:
        """A path's edges, numbered so that the same edge in another leg is another street."""
        if self.leg_count == 1:
            return edges
        return np.concatenate([own + leg * self.network.edge_count for leg, own in enumerate(self.legs(edges))])


def _without_empty_legs(
    sources: Sequence[int], stops: Sequence[int], targets: Sequence[int]
) -> tuple[Terminals, tuple[int, ...]]:
    """The terminals and the numbers of the stops. Whoever is at a stop or a target has reached it."""
    terminals = [tuple(sources)]
    numbers = []
    for number, stop in enumerate(stops, 1):
        if stop in terminals[-1]:
            terminals[-1] = (stop,)
        else:
            terminals.append((stop,))
            numbers.append(number)

    among_targets = set(targets)
    arrived = next((node for node in terminals[-1] if node in among_targets), None)
    if arrived is None:
        return (*terminals, tuple(targets)), tuple(numbers)
    if len(terminals) == 1:
        return ((arrived,), (arrived,)), ()
    return tuple(terminals), tuple(numbers[:-1])


def ways_back(network: Network, edge: int) -> list[int]:
    """The edges that run back along an edge's line."""
    line = line_numbers(network)
    tail, head = network.tail.item(edge), network.head.item(edge)
    leaving = range(network.forward.start.item(head), network.forward.start.item(head + 1))
    return [back for back in leaving if back != edge and network.head[back] == tail and line[back] == line[edge]]


def is_barrier(network: Network, node: int) -> bool:
    """A route that stops at a barrier must turn back. Off a street map, such a node is a zone, with many ways out."""
    return network.mode is not None and bool(network.no_through[node])
