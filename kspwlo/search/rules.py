"""A query's rules, applied to its network: what each edge and turn costs this trip, and what is closed to it.

Weights and edges here are those of `query.trip.network`, which is cut at the trip's spots.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.network import Network
from kspwlo.network.area import edges_in
from kspwlo.network.connectivity import label_parts
from kspwlo.network.cut_network import CutNetwork, edges_over
from kspwlo.network.lorry import Lorry, barred_edges
from kspwlo.network.recent import recent
from kspwlo.network.weights import edge_factors, edge_numbers, edge_weights
from kspwlo.search.graph.overlay import Overlays
from kspwlo.search.graph.search_graph import SearchGraph, search_graph
from kspwlo.search.graph.trip import Trip, costs_of_turns
from kspwlo.search.graph.trip_graph import TripGraph, trip_graph
from kspwlo.search.graph.turn_costs import COLUMNS_IN_SECONDS, count_turns, is_in_seconds, turn_table
from kspwlo.search.measures.similarity import Measure
from kspwlo.search.options import Query

Edges = NDArray[np.intp]
_NO_EDGES = np.zeros(0, np.intp)
TIME_COLUMNS = (*COLUMNS_IN_SECONDS, "time")
_BYTES_PER_NODE = 96
_BYTES_PER_EDGE = 96


# Streets that are closed to through traffic. A connected patch of them is open to a leg that starts or ends on it.


class Patches(NamedTuple):
    """The streets that one kind of sign closes to through traffic."""

    edges: NDArray[np.intp]
    patch_of_edge: NDArray[np.int32]  # for each of `edges`
    patch_of_node: NDArray[np.int32]  # A node that no such street touches has a patch to itself.

    @classmethod
    def of(cls, network: Network, is_local: NDArray[np.bool_]) -> "Patches":
        edges = np.flatnonzero(is_local)
        patch = label_parts(network.tail[edges], network.head[edges], network.node_count, "weak")
        return cls(edges, patch[network.tail[edges]], patch)

    def closed_to(self, ends: Sequence[int], opened: Sequence[int] = ()) -> NDArray[np.intp]:
        """The edges of the patches that touch none of the nodes `ends`, and hold none of the edges `opened`."""
        open_patches = self.patch_of_node[list(ends)]
        if len(opened):
            open_patches = np.append(open_patches, self.patch_of_edge[np.isin(self.edges, opened)])
        return self.edges[~np.isin(self.patch_of_edge, open_patches)]


def local_patches(network: Network) -> Patches | None:
    """Those that are closed to all through traffic of the network's mode."""
    is_local = network.local_only
    if is_local is None:
        return None
    return network.derived("patches", lambda: Patches.of(network, is_local))


class LorryRules(NamedTuple):
    """The edges that a lorry may never use, and those on which it may only deliver."""

    closed: Edges
    patches: Patches

    @property
    def edges(self) -> Edges:
        return np.union1d(self.closed, self.patches.edges)


def lorry_rules(network: Network, lorry: Lorry) -> LorryRules:
    def find() -> LorryRules:
        barred = barred_edges(network, lorry)
        return LorryRules(np.flatnonzero(barred.closed), Patches.of(network, barred.local))

    return recent(network, "rules for lorries", lorry, find, size=4 * network.node_count)


def open_weights(query: Query) -> NDArray[np.float64]:
    """One weight per edge, with all slowing, as if nothing were closed."""
    network = query.trip.network
    weights = edge_weights(query.network, query.weight, factors=query.factors)
    if isinstance(network, CutNetwork):
        weights = network.shared_out(weights)
        weights.flags.writeable = False
    if all(area.factor is None for area in query.areas):
        return weights
    return network.checked_weights(weights * area_factors(query, network), "the weight after factors")


def area_factors(query: Query, network: Network) -> NDArray[np.float64]:
    """Per edge. Where areas overlap the later one counts, and a street that was slowed by itself keeps its factor."""
    factors = np.ones(network.edge_count)
    for area in query.areas:
        if area.factor is not None:
            factors[edges_in(network, area)] = area.factor
    slowed = edge_numbers(query.network, query.factors or ())
    factors[slowed if network is query.network else query.trip.edges_for(slowed)] = 1
    return factors


def weights_of(query: Query) -> NDArray[np.float64]:
    """One weight per edge for this trip, infinite where it is closed to every leg."""
    weights = open_weights(query)
    closed = [*closed_by_the_user(query), functools.reduce(np.intersect1d, _closed_to_through_traffic(query))]
    if query.lorry:
        closed.append(query.trip.edges_for(lorry_rules(query.network, query.lorry).closed))
    if not any(map(len, closed)):
        return weights
    weights = weights.copy()
    for edges in closed:
        weights[edges] = np.inf
    weights.flags.writeable = False
    return weights


def closed_by_the_user(query: Query, network: Network | None = None) -> list[Edges]:
    """The edges of `avoid`, and those of each closed area. Give the query's `network` for its whole edges."""
    network = network or query.trip.network
    avoided = edge_numbers(query.network, query.avoid)
    in_areas = [edges_in(network, area) for area in query.areas if area.factor is None]
    if network is not query.network:
        avoided = query.trip.edges_for(avoided)
    for edge, low, high in query.closed_stretches:
        avoided = np.append(avoided, edges_over(network, edge, low, high))
    return [avoided, *in_areas]


def closed_in_legs(query: Query) -> list[Edges]:
    """Per leg, the edges that are closed to it although another leg may use them."""
    if query.trip.leg_count == 1:
        return [_NO_EDGES]
    by_leg = list(_closed_to_through_traffic(query))
    to_all = functools.reduce(np.intersect1d, by_leg)
    return [np.setdiff1d(closed, to_all) for closed in by_leg]


def patches_of(query: Query) -> list[Patches]:
    """The streets that are closed to this vehicle as through traffic, for each kind of sign."""
    patches = [local_patches(query.network)]
    if query.lorry:
        patches.append(lorry_rules(query.network, query.lorry).patches)
    return [of_sign for of_sign in patches if of_sign is not None and len(of_sign.edges)]


def _closed_to_through_traffic(query: Query) -> Iterator[Edges]:
    """Per leg: the patches on which it has no business, and the ways out of the nodes that it may not pass."""
    network = query.network
    exits = network.derived("leaving zones", lambda: np.flatnonzero(network.no_through[network.tail]))
    patches = patches_of(query)
    trip = query.trip
    for leg, starts in enumerate(trip.terminals[:-1]):
        opened = query.last_resort[leg] if query.last_resort else ()
        closed = [trip.edges_for(closed_to_leg(of_sign, trip, leg, opened)) for of_sign in patches]
        if len(exits):
            closed.append(exits[~np.isin(network.tail[exits], starts)])
        yield np.concatenate(closed) if closed else _NO_EDGES


def closed_to_leg(patches: Patches, trip: Trip, leg: int, opened: Sequence[int] = ()) -> Edges:
    """Of the user's network. A leg may use the patches at its own ends, and those that hold an `opened` edge."""
    network = trip.network
    ends = [*trip.terminals[leg], *trip.terminals[leg + 1]]
    if not isinstance(network, CutNetwork):
        return patches.closed_to(ends, opened)
    junctions = [node for node in ends if node < network.whole.node_count]
    spots = set(ends).difference(junctions)
    at_spots = [piece.origin for piece in network.pieces.values() if piece.tail in spots]
    return patches.closed_to(junctions, [*opened, *at_spots])


def graph_of(query: Query) -> SearchGraph:
    """The whole network, with the turn restrictions and turn costs that hold for this query."""
    is_heavy = query.lorry is not None and query.lorry.is_heavy
    return search_graph(query.network, query.turns, query.turn_costs, is_heavy)


def trip_graph_of(query: Query, overlays: Overlays | None = None) -> TripGraph:
    return trip_graph(graph_of(query), query.trip, closed_in_legs(query), overlays or Overlays())


def bytes_for_stops(query: Query) -> int:
    """About what a search takes for its further legs. Each has a layer of the graph, and arrays of that size."""
    network = query.network
    node_count = network.node_count
    edge_count = network.edge_count
    if query.turn_costs is not None:
        node_count += network.edge_count
        edge_count += count_turns(network)
    per_leg = _BYTES_PER_NODE * (node_count + network.node_count) + _BYTES_PER_EDGE * (edge_count + network.edge_count)
    return (query.trip.leg_count - 1) * per_leg


def measure_of(query: Query, weights: NDArray[np.float64]) -> Measure:
    trip = query.trip
    is_plain = trip.is_plain and trip.network is query.network
    return Measure(trip.network, weights, query.similarity, None if is_plain else trip)


def turn_costs_along(query: Query, edges: NDArray[np.int32]) -> NDArray[np.float64]:
    """Per edge of a path, what it costs to turn into it."""
    table = None if query.turn_costs is None else turn_table(query.network, query.turn_costs)
    return costs_of_turns(query.trip.network, table, edges)


def path_cost(query: Query, weights: NDArray[np.float64], edges: NDArray[np.int32]) -> float:
    """With its turns, and summed in the same order as the kernels do."""
    if not len(edges):
        return 0.0
    costs = weights[edges] if query.turn_costs is None else weights[edges] + turn_costs_along(query, edges)
    return float(costs.cumsum()[-1])


# What a path really adds up to, as people are told it and as `at_most` limits it. A slowed street takes more time,
# and so does a turn, but neither is longer.


def turns_take_time(query: Query) -> bool:
    return query.turn_costs is not None and is_in_seconds(query.network, query.weight)


def counts_turns(query: Query, column: str) -> bool:
    return column in COLUMNS_IN_SECONDS and turns_take_time(query)


def counts_slowing(query: Query, column: str) -> bool:
    return column in TIME_COLUMNS and query.is_slowed


def slowed_column(query: Query, column: str) -> NDArray[np.float64]:
    """Per edge, without turns."""
    network = query.trip.network
    values = network.columns[column]
    if not counts_slowing(query, column):
        return values
    factors = edge_factors(query.network, query.factors or {})
    if isinstance(network, CutNetwork):
        factors = network.spread(factors)
    return values * factors * area_factors(query, network)


def path_total(query: Query, column: str, edges: NDArray[np.int32]) -> float:
    total = slowed_column(query, column)[edges].sum()
    if counts_turns(query, column):
        total += turn_costs_along(query, edges).sum()
    return float(total)
