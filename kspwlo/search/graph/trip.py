"""A trip: its ends, which may be several nodes each, and its stops. These are its terminals, and cut it into legs.

A stop is made where a route first reaches it. Turn restrictions and turn costs hold there as at any junction, but a
route may always turn back at a stop. It then goes on as if it had started there.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.network import Network, NodeId
from kspwlo.network.cut_network import CutNetwork, stretch_of, whole_of
from kspwlo.network.directions import ways_back
from kspwlo.network.spot import Spot, is_spot
from kspwlo.search.graph.search_graph import Numbers, SearchGraph
from kspwlo.search.graph.turn_costs import TurnTable

Terminals = tuple[tuple[int, ...], ...]

FORBIDDEN = -1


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
            list(dict.fromkeys(map(cut.index_of, reachable or group)))
            for reachable, group in zip(free, groups, strict=True)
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
        return np.concatenate(
            [leg_edges + leg * self.network.edge_count for leg, leg_edges in enumerate(self.legs(edges))]
        )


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


# Following a path turn by turn, without laying its trip over the graph: which turns it may make, and their cost.


class Walker(NamedTuple):
    """Its state is the node of `graph` that lies ahead of it: at the head of the whole edge that it is on."""

    network: Network
    graph: SearchGraph

    def starting_on(self, edge: int) -> int:
        return self.graph.head.item(self._origin(edge))

    def turning(self, state: int, before: int, edge: int, is_at_stop: bool) -> int:
        """The state after going on from the edge `before` into `edge`, or FORBIDDEN."""
        if is_at_stop and edge in ways_back(self.network, before):
            return self.starting_on(edge)
        origin = self._origin(edge)
        if origin != edge:  # At a spot, it can only carry on.
            return state if origin == self._origin(before) or not self.graph.is_split else FORBIDDEN
        copy = self.graph.copy_leaving(state, edge) if self.graph.is_split else edge
        return FORBIDDEN if copy < 0 else self.graph.head.item(copy)

    def _origin(self, edge: int) -> int:
        return stretch_of(self.network, edge)[0]


def legal_length(trip: Trip, graph: SearchGraph, edges: Numbers) -> int:
    """How many edges of a path come before its first forbidden turn."""
    if not (graph.is_split and len(edges)):
        return len(edges)
    walker = Walker(trip.network, graph)
    after_stops = set(np.cumsum([len(leg) for leg in trip.legs(edges)]).tolist())
    path = edges.tolist()
    state = walker.starting_on(path[0])
    for place in range(1, len(path)):
        state = walker.turning(state, path[place - 1], path[place], place in after_stops)
        if state == FORBIDDEN:
            return place
    return len(path)


def costs_of_turns(network: Network, table: TurnTable | None, edges: Numbers) -> NDArray[np.float64]:
    """Per edge of a path, what it costs to turn into it. `table` is that of the whole network."""
    costs = np.zeros(len(edges))
    if table is None:
        return costs
    whole = whole_of(network)
    origins = network.origins(edges) if isinstance(network, CutNetwork) else edges
    turns = np.arange(1, len(edges))
    if isinstance(network, CutNetwork):  # At a spot, the only turn is back.
        pieces = network.pieces
        path = edges.tolist()
        at_spots = np.flatnonzero(edges[1:] >= whole.edge_count) + 1
        straight_on = [at for at in at_spots if pieces[path[at]].runs_back == pieces[path[at - 1]].runs_back]
        turns = np.setdiff1d(turns, straight_on) if straight_on else turns
    costs[turns] = table.cost[table.rows(whole, origins[turns - 1], origins[turns])]
    return costs
