"""A graph and a similarity in the form that the kernels read."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from kspwlo.geo.cut_network import CutNetwork, whole_of
from kspwlo.geo.samples import Samples, piece_samples, samples_of
from kspwlo.geo.twins import line_numbers
from kspwlo.kernels import NONE, new_record
from kspwlo.kernels.charges import LISTED, RULE, Charges, Nearby
from kspwlo.kernels.tree import Adjacency, Graph
from kspwlo.legal.graph import SearchGraph, plain_graph
from kspwlo.legal.overlay import ROOM_FOR_PIECES, Overlays
from kspwlo.legal.trip_graph import trip_streets
from kspwlo.measures import TOLERANCE, Measure
from kspwlo.measures.similarity import PAPER
from kspwlo.network import Network

_NO_NUMBERS, _NO_EDGES, _NO_POINTS = np.zeros(0, np.int64), np.zeros(0, np.int32), np.zeros((0, 2))
_NOTHING_NEARBY = Nearby(_NO_NUMBERS, _NO_POINTS, _NO_EDGES, _NO_POINTS, _NO_EDGES, _NO_NUMBERS, _NO_NUMBERS)


def compiled_graph(graph: SearchGraph, weights: NDArray[np.float64]) -> Graph:
    """`weights` are per edge of the network."""
    own = graph.weights(weights)
    copies = graph.junction, graph.first_copy, graph.street, graph.next_copy, graph.origin, graph.extra
    return Graph(Adjacency(*graph.forward), Adjacency(*graph.backward), graph.tail, graph.head, own, *copies)


def new_charges(
    measure: Measure, graph: SearchGraph, has_turn_costs: bool, overlays: Overlays, earlier: Charges | None
) -> Charges:
    """The large arrays of `earlier`, which is for the same network and number of legs, are used again."""
    network, asked = measure.network, measure.rule
    streets, first_terminal = _streets_of(measure, overlays)
    if earlier is None:
        rule, nearby = new_record(RULE), _NOTHING_NEARBY
        room = len(streets.origin) + ROOM_FOR_PIECES
        listing, place = np.empty(room, LISTED), np.zeros(room, np.int32)
    else:
        rule, nearby, listing, place = earlier.rule, earlier.nearby, earlier.listing, earlier.place
    if asked.near and nearby is _NOTHING_NEARBY:
        samples = samples_of(whole_of(network))
        nearby = _as_nearby(samples, samples.edge)
        rule["cell_size"], rule["columns"], rule["rows"] = samples.cell_size, samples.columns, samples.rows
    pieces, piece_row = _pieces_nearby(network) if asked.near else (_NOTHING_NEARBY, _NO_EDGES)
    rule["near"], rule["leave"] = asked.near * (1 + TOLERANCE), asked.leave
    rule["both_ways"], rule["on_nodes"] = asked.both_ways and not asked.nodes, asked.nodes
    rule["is_symmetric"], rule["first_terminal"] = asked == PAPER and not has_turn_costs, first_terminal
    line = line_numbers(network).astype(np.int64, copy=False) if asked.both_ways else _NO_NUMBERS
    return Charges(
        rule, streets, graph.street, graph.next_copy, measure.sizes, line, nearby, pieces, piece_row, listing, place
    )


def _streets_of(measure: Measure, overlays: Overlays) -> tuple[Graph, int]:
    """The graph on whose edges overlap is counted, and the first of its nodes that is a terminal."""
    network, trip = measure.network, measure.trip
    if trip is not None and (trip.leg_count > 1 or measure.rule != PAPER):
        laid = trip_streets(trip, overlays)
        return compiled_graph(laid.graph, measure.weights), laid.first_terminal
    # The paper's measure looks at no neighbours, so it needs only each edge's weight.
    plain = plain_graph(whole_of(network))
    if isinstance(network, CutNetwork):
        plain = replace(plain, origin=np.arange(network.edge_count, dtype=np.int32))
    return compiled_graph(plain, measure.weights), network.node_count


def _pieces_nearby(network: Network) -> tuple[Nearby, NDArray[np.int32]]:
    rows = np.full(network.edge_count, NONE, np.int32)
    if not isinstance(network, CutNetwork):
        return _NOTHING_NEARBY, rows
    numbers = np.array(list(network.pieces), np.int32)
    rows[numbers] = np.arange(len(numbers))
    samples = piece_samples(network)
    return _as_nearby(samples, numbers[samples.edge]), rows


def _as_nearby(samples: Samples, edges: NDArray[np.int32]) -> Nearby:
    stamps = np.zeros(len(edges), np.int64)
    return Nearby(*samples.lines, samples.per_edge, samples.points, edges, samples.cell_start, stamps)
