"""A trip laid over the search graph, so that it is a path from one node to another.

The graph has a layer for each leg, and a junction of its own for each terminal. That junction takes over the edges
that enter its nodes in the leg before, and those that leave them in the leg after. So several nodes act as one, and a
path from the first terminal to the last makes every stop.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.legal.graph import Numbers, SearchGraph, plain_graph
from kspwlo.legal.overlay import Overlay
from kspwlo.legal.trip import Trip, is_barrier, ways_back
from kspwlo.network import Network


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


def trip_graph(
    network: Network,
    whole: SearchGraph,
    trip: Trip,
    closed_in_legs: Sequence[NDArray[Any]] = (),
    between_layers: Callable[[], None] = lambda: None,
) -> TripGraph:
    """The graph whose paths are the trip's legal ways. `closed_in_legs` has the edges that each leg may not use."""
    return _laid_over(network, whole, trip, closed_in_legs, between_layers, obeys_barriers=True)


def trip_streets(network: Network, trip: Trip, between_layers: Callable[[], None] = lambda: None) -> TripGraph:
    """The same without any rules. It has a node for each junction, and an edge for each of `Trip.streets`."""
    return _laid_over(network, plain_graph(network), trip, (), between_layers, obeys_barriers=False)


def _laid_over(
    network: Network,
    whole: SearchGraph,
    trip: Trip,
    closed_in_legs: Sequence[NDArray[Any]],
    between_layers: Callable[[], None],
    obeys_barriers: bool,
) -> TripGraph:
    if trip.is_plain:
        (source,), (target,) = trip.terminals
        has_one_copy = whole.first_copy[target + 1] == whole.first_copy[target] + 1
        if trip.is_empty or (has_one_copy and not whole.has_extras):
            return TripGraph(whole, whole.first_copy.item(source), whole.first_copy.item(target), len(whole.junction))

    overlay = Overlay(whole, network.edge_count, trip.leg_count, between_layers)
    first_terminal = len(overlay.graph.junction)
    source = _lay_sources(overlay, trip.terminals[0])
    for leg, stop in enumerate(trip.stops):
        _lay_stop(network, overlay, stop, leg, obeys_barriers)
    target = _lay_targets(overlay, trip.terminals[-1])
    for leg, closed in enumerate(closed_in_legs):
        overlay.close_streets(closed + leg * overlay.streets_per_leg)
    return TripGraph(overlay.graph, source, target, first_terminal)


_NO_EDGES = np.zeros(0, np.int32)


def _lay_sources(overlay: Overlay, sources: Sequence[int]) -> int:
    """A route starts with no turn, and never comes back to a source."""
    graph, junctions = overlay.graph, np.array(sources)
    leaving = graph.forward.edges_at(graph.first_copy[junctions])
    overlay.set_extra(leaving, 0)
    overlay.set_extra(graph.backward.edges_at(graph.copies_of(junctions)), np.inf)
    terminal = overlay.add_junction(sources[0])
    overlay.move(leaving, terminal, _NO_EDGES, terminal)
    return terminal


def _lay_targets(overlay: Overlay, targets: Sequence[int]) -> int:
    """A route ends at the first target that it reaches."""
    graph = overlay.graph
    nodes = graph.copies_of(np.array(targets) + (overlay.legs - 1) * overlay.junctions_per_leg)
    entering = graph.backward.edges_at(nodes)
    overlay.set_extra(graph.forward.edges_at(nodes), np.inf)
    terminal = overlay.add_junction(targets[0])
    overlay.move(_NO_EDGES, terminal, entering, terminal)
    return terminal


def _lay_stop(network: Network, overlay: Overlay, stop: int, leg: int, obeys_barriers: bool) -> None:
    """The stop's junction in the next layer becomes the terminal, with all its copies.

    So a route keeps what it must remember of its turns, and may pass the stop again on its way round a banned turn.
    Where a copy does not let it turn back, or lets it through a barrier, it arrives at a further copy that does right.
    """
    graph = overlay.graph
    before = graph.copies_of(np.array([stop + leg * overlay.junctions_per_leg]))
    after = graph.copies_of(np.array([stop + (leg + 1) * overlay.junctions_per_leg]))
    arriving = graph.backward.edges_at(before)
    passing = graph.backward.edges_at(after)
    leaving = graph.forward.edges_at(after)
    is_closed = obeys_barriers and bool(network.no_through[stop])

    # An arrival is the network's edge by which a route comes, and which of the junction's copies that leads to.
    arrivals = list(zip(graph.origin[arriving].tolist(), (graph.head[arriving] - before[0]).tolist(), strict=True))
    special = [
        arrival
        for arrival in dict.fromkeys(arrivals)
        if is_closed or not _can_turn_back(network, overlay.whole, *arrival)
    ]
    terminal = overlay.add_junction(stop, len(after) + len(special))
    node_for = {arrival: terminal + len(after) + place for place, arrival in enumerate(special)}
    arriving_at = [node_for.get((edge, copy), terminal + copy) for edge, copy in arrivals]
    shift = terminal - after[0]
    new_heads = np.concatenate([np.array(arriving_at, np.int32), graph.head[passing] + shift])
    overlay.move(leaving, graph.tail[leaving] + shift, np.concatenate([arriving, passing]), new_heads)

    for (edge, copy), node in node_for.items():
        _add_exits(network, overlay, node, edge, terminal + copy, leg + 1)
    if is_closed:
        overlay.set_extra(leaving, np.inf)


def _can_turn_back(network: Network, whole: SearchGraph, edge: int, copy: int) -> bool:
    """Whether this copy of the edge's head leads back along it, and to where a fresh start would."""
    if not whole.is_split:
        return True
    node = whole.first_copy.item(network.head.item(edge)) + copy
    for back in ways_back(network, edge):
        turning = whole.copy_leaving(node, back)
        if turning < 0 or whole.head[turning] != whole.head[back]:
            return False
    return True


def _add_exits(network: Network, overlay: Overlay, node: int, arrived_by: int, like: int, leg: int) -> None:
    """Give `node` the way back and, unless it is a barrier, the other exits of the node `like`."""
    graph = overlay.graph
    table = graph.turn_table
    streets, heads, extras = [], [], []
    for back in ways_back(network, arrived_by):
        street = back + leg * overlay.streets_per_leg
        streets.append(street)
        heads.append(graph.head.item(street))
        extras.append(0.0 if table is None else table.cost.item(table.rows(network, arrived_by, back)))
    if not is_barrier(network, network.head.item(arrived_by)):
        for onward in graph.forward.edges_at(np.array([like])).tolist():
            if graph.street.item(onward) not in streets:
                streets.append(graph.street.item(onward))
                heads.append(graph.head.item(onward))
                extras.append(graph.extra.item(onward))
    overlay.add_copies(streets, [node] * len(streets), heads, extras)
