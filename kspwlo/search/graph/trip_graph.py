"""A trip laid over the search graph, so that it is a path from one node to another.

The graph has a layer for each leg, and a junction of its own for each terminal. That junction takes over the edges
that enter its nodes in the leg before, and those that leave them in the leg after. So several nodes act as one, and a
path from the first terminal to the last makes every stop. A spot gets a junction in each layer, and the
pieces of its street take the place of that street.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.network import Network
from kspwlo.network.cut_network import CutNetwork, whole_of
from kspwlo.network.directions import is_barrier, ways_back
from kspwlo.search.graph.overlay import Changes, Overlay, Overlays
from kspwlo.search.graph.search_graph import Numbers, SearchGraph, plain_graph
from kspwlo.search.graph.trip import Trip, costs_of_turns

_NO_EDGES = np.zeros(0, np.int32)


class TripGraph(NamedTuple):
    """`source` and `target` are nodes of `graph`. Its nodes from `first_terminal` on are the terminals, if any."""

    graph: SearchGraph
    source: int
    target: int
    first_terminal: int
    overlay: Overlay | None = None  # None if the trip changes nothing

    def costs(self, of_network: NDArray[np.float64]) -> NDArray[np.float64]:
        """Of the graph's edges. The next trip over the same overlay overwrites them."""
        return self.overlay.costs(of_network) if self.overlay else self.graph.weights(of_network)

    def follow(self, streets: Numbers) -> Numbers:
        """The graph's edges for a path's `Trip.streets`, as far as its turns are allowed."""
        if not (self.graph.is_split or self.graph.has_extras):
            return streets
        return np.array(self.graph.follow(self.graph.junction.item(self.source), streets.tolist()), np.int32)


def trip_graph(whole: SearchGraph, trip: Trip, closed_in_legs: Sequence[NDArray[Any]], overlays: Overlays) -> TripGraph:
    """The graph whose paths are the trip's legal ways. `closed_in_legs` has the edges that each leg may not use."""
    return _laid_over(whole, trip, closed_in_legs, overlays, has_rules=True)


def trip_streets(trip: Trip, overlays: Overlays) -> TripGraph:
    """The same without any rules. It has a node for each junction, and an edge for each of `Trip.streets`."""
    return _laid_over(plain_graph(whole_of(trip.network)), trip, (), overlays, has_rules=False)


def _laid_over(
    whole: SearchGraph, trip: Trip, closed_in_legs: Sequence[NDArray[Any]], overlays: Overlays, has_rules: bool
) -> TripGraph:
    network = whole_of(trip.network)
    sources, targets = trip.terminals[0], trip.terminals[-1]
    source_is_node, target_is_node = _serve_as_terminals(whole, trip)
    if trip.network is network and source_is_node and target_is_node:
        first_copies = whole.first_copy.item(sources[0]), whole.first_copy.item(targets[0])
        return TripGraph(whole, *first_copies, first_terminal=len(whole.junction))

    use = "rules" if has_rules else "streets"
    overlay = overlays.blank(use, whole, network.edge_count, trip.piece_count, trip.leg_count)
    junctions = _Junctions(overlay, trip.network)
    graph = overlay.graph
    first_terminal = len(graph.junction)

    starts, ends = junctions.of(sources, 0), junctions.of(targets, trip.leg_count - 1)
    source = graph.first_copy.item(starts[0]) if source_is_node else _lay_sources(overlay, starts)
    for leg, stop in enumerate(trip.stops):
        _lay_stop(trip.network, overlay, junctions, stop, leg, has_rules)
    target = graph.first_copy.item(ends[0]) if target_is_node else _lay_targets(overlay, ends)
    for leg, closed in enumerate(closed_in_legs):
        overlay.close_streets(closed + leg * overlay.streets_per_leg)
    return TripGraph(overlay.graph, source, target, first_terminal, overlay)


def _serve_as_terminals(whole: SearchGraph, trip: Trip) -> tuple[bool, bool]:
    """For the source and the target, whether a node that the graph has will do, so that it needs no new one."""
    if trip.is_empty:
        return True, True
    if trip.leg_count > 1:
        return False, False
    sources, targets = trip.terminals
    first_spot = len(whole.first_copy) - 1
    source, target = sources[0], targets[0]
    starts_freely = source >= first_spot or not whole.has_extras
    has_one_copy = target >= first_spot or whole.first_copy[target + 1] == whole.first_copy[target] + 1
    return len(sources) == 1 and starts_freely, len(targets) == 1 and bool(has_one_copy)


class _Junctions:
    """The junction of each of the network's nodes in each layer. Making it lays the network's spots."""

    def __init__(self, overlay: Overlay, network: Network) -> None:
        self._per_leg = overlay.junctions_per_leg
        self._first_spot = overlay.legs * self._per_leg
        self._spot_count = network.node_count - self._per_leg
        if isinstance(network, CutNetwork):
            changes = Changes()
            for leg in range(overlay.legs):
                _lay_spots(overlay, network, leg, changes)
            overlay.apply(changes)

    def of(self, nodes: Sequence[int], leg: int) -> NDArray[np.intp]:
        for_spots = self._first_spot + leg * self._spot_count - self._per_leg
        return np.array([node + (leg * self._per_leg if node < self._per_leg else for_spots) for node in nodes])


def _lay_spots(overlay: Overlay, cut: CutNetwork, leg: int, changes: Changes) -> None:
    """A route that passes a spot must still arrive at the same copy of the junction beyond it.

    So where routes can pass, a spot has a copy for each such arrival. Its first copy is for those that start there.
    With one leg every spot is an end, and that first copy will do.
    """
    graph = overlay.graph
    first_street = leg * overlay.streets_per_leg
    can_be_passed = overlay.legs > 1 and overlay.whole.is_split
    copies = {edge: graph.copies_along(first_street + edge) for edge in cut.chains}
    arrivals = {edge: list(dict.fromkeys(graph.head[its_copies].tolist())) for edge, its_copies in copies.items()}

    passing: dict[int, list[tuple[int, int]]] = {node: [] for node in range(cut.whole.node_count, cut.node_count)}
    place = {}
    for piece in cut.pieces.values():
        if piece.low > 0:
            place[piece.tail] = cut.whole.tail.item(piece.origin)
            if can_be_passed:
                passing[piece.tail] += [(piece.origin, arrival) for arrival in arrivals[piece.origin]]
    first_copy = {spot: overlay.add_junction(place[spot], 1 + len(passes)) for spot, passes in passing.items()}

    def node_for(node: int, edge: int, arrival: int) -> int:
        if node not in passing:
            return arrival
        return first_copy[node] + (1 + passing[node].index((edge, arrival)) if can_be_passed else 0)

    for edge, (_, *later) in cut.chains.items():
        for copy in copies[edge]:
            changes.new_heads[copy] = node_for(cut.pieces[edge].head, edge, graph.head.item(copy))
        for number in later:
            piece = cut.pieces[number]
            street = first_street + number
            changes.streets.append((street, first_copy[piece.tail], node_for(piece.head, edge, arrivals[edge][0])))
            for arrival in arrivals[edge] if can_be_passed else ():
                ends = node_for(piece.tail, edge, arrival), node_for(piece.head, edge, arrival)
                changes.copies.append((street, *ends, 0.0))


def _lay_sources(overlay: Overlay, junctions: NDArray[np.intp]) -> int:
    """A route starts with no turn, and never comes back to a source."""
    graph = overlay.graph
    first_copies = graph.first_copy[junctions]
    leaving = graph.forward.edges_at(first_copies)
    overlay.set_extra(leaving, 0)
    overlay.set_extra(graph.backward.edges_at(graph.copies_of(junctions)), np.inf)
    terminal = overlay.add_junction(graph.place.item(first_copies[0]))
    overlay.move(leaving, terminal, _NO_EDGES, terminal)
    return terminal


def _lay_targets(overlay: Overlay, junctions: NDArray[np.intp]) -> int:
    """A route ends at the first target that it reaches."""
    graph = overlay.graph
    nodes = graph.copies_of(junctions)
    entering = graph.backward.edges_at(nodes)
    overlay.set_extra(graph.forward.edges_at(nodes), np.inf)
    terminal = overlay.add_junction(graph.place.item(nodes[0]))
    overlay.move(_NO_EDGES, terminal, entering, terminal)
    return terminal


def _lay_stop(network: Network, overlay: Overlay, junctions: _Junctions, stop: int, leg: int, has_rules: bool) -> None:
    """The stop's junction in the next layer becomes the terminal, with all its copies.

    So a route keeps what it must remember of its turns, and may pass the stop again on its way round a banned turn.
    Where a copy does not let it turn back, or lets it through a barrier, it arrives at a further copy that does right.
    """
    graph = overlay.graph
    before = graph.copies_of(junctions.of([stop], leg))
    after = graph.copies_of(junctions.of([stop], leg + 1))
    arriving = graph.backward.edges_at(before)
    passing = graph.backward.edges_at(after)
    leaving = graph.forward.edges_at(after)
    is_closed = has_rules and bool(network.no_through[stop])
    first_street = (leg + 1) * overlay.streets_per_leg

    # An arrival is the network's edge by which a route comes, and which of the junction's copies that leads to.
    arrivals = list(zip(graph.origin[arriving].tolist(), (graph.head[arriving] - before[0]).tolist(), strict=True))
    special = [
        (edge, copy)
        for edge, copy in dict.fromkeys(arrivals)
        if is_closed or (overlay.whole.is_split and not _can_turn_back(network, graph, after[copy], edge, first_street))
    ]
    terminal = overlay.add_junction(graph.place.item(after[0]), len(after) + len(special))
    node_for = {arrival: terminal + len(after) + place for place, arrival in enumerate(special)}
    arriving_at = [node_for.get((edge, copy), terminal + copy) for edge, copy in arrivals]
    shift = terminal - after[0]
    new_heads = np.concatenate([np.array(arriving_at, np.int32), graph.head[passing] + shift])
    overlay.move(leaving, graph.tail[leaving] + shift, np.concatenate([arriving, passing]), new_heads)

    changes = Changes()
    for (edge, copy), node in node_for.items():
        changes.copies += _exits(network, overlay.graph, node, edge, terminal + copy, first_street)
    overlay.apply(changes)
    if is_closed:
        overlay.set_extra(leaving, np.inf)


def _can_turn_back(network: Network, graph: SearchGraph, node: int, arrived_by: int, first_street: int) -> bool:
    """Whether `node` leads back the way that a route came, and to where a fresh start would."""
    for back in ways_back(network, arrived_by):
        turning = graph.copy_leaving(node, first_street + back)
        if turning < 0 or graph.head[turning] != graph.head[first_street + back]:
            return False
    return True


def _exits(
    network: Network, graph: SearchGraph, node: int, arrived_by: int, like: int, first_street: int
) -> list[tuple[int, int, int, float]]:
    """For `node`: the way back and, unless it is a barrier, the other exits of the node `like`."""
    exits = {}
    for back in ways_back(network, arrived_by):
        street = first_street + back
        cost = costs_of_turns(network, graph.turn_table, np.array([arrived_by, back], np.int32)).item(1)
        exits[street] = street, node, graph.head.item(street), cost
    if not is_barrier(network, network.head.item(arrived_by)):
        for onward in graph.forward.edges_at(np.array([like])).tolist():
            street = graph.street.item(onward)
            exits.setdefault(street, (street, node, graph.head.item(onward), graph.extra.item(onward)))
    return list(exits.values())
