"""Following a path turn by turn, without laying its trip over the graph: which turns it may make, and their cost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.geo.cut_network import CutNetwork, stretch_of, whole_of
from kspwlo.legal.graph import Numbers, SearchGraph
from kspwlo.legal.trip import Trip, ways_back
from kspwlo.legal.turn_costs import TurnTable
from kspwlo.network import Network

FORBIDDEN = -1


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
        pieces, path = network.pieces, edges.tolist()
        at_spots = np.flatnonzero(edges[1:] >= whole.edge_count) + 1
        straight_on = [at for at in at_spots if pieces[path[at]].runs_back == pieces[path[at - 1]].runs_back]
        turns = np.setdiff1d(turns, straight_on) if straight_on else turns
    costs[turns] = table.cost[table.rows(whole, origins[turns - 1], origins[turns])]
    return costs
