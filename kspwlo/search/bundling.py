"""A graph and a similarity in the form that the kernels read."""

import numpy as np
from numpy.typing import NDArray

from kspwlo.geo.samples import samples_of
from kspwlo.geo.twins import line_numbers
from kspwlo.kernels import new_record
from kspwlo.kernels.charges import LISTED, RULE, Charges, Nearby
from kspwlo.kernels.tree import Adjacency, Graph
from kspwlo.legal.graph import SearchGraph, plain_graph
from kspwlo.legal.trip_graph import trip_streets
from kspwlo.measures import TOLERANCE, Measure
from kspwlo.measures.similarity import PAPER

_NO_NUMBERS, _NO_EDGES, _NO_POINTS = np.zeros(0, np.int64), np.zeros(0, np.int32), np.zeros((0, 2))
_NOTHING_NEARBY = Nearby(_NO_NUMBERS, _NO_POINTS, _NO_EDGES, _NO_POINTS, _NO_EDGES, _NO_NUMBERS, _NO_NUMBERS)


def compiled_graph(graph: SearchGraph, weights: NDArray[np.float64]) -> Graph:
    """`weights` are per edge of the network."""
    own = graph.weights(weights)
    copies = graph.junction, graph.first_copy, graph.street, graph.next_copy, graph.origin, graph.extra
    return Graph(Adjacency(*graph.forward), Adjacency(*graph.backward), graph.tail, graph.head, own, *copies)


def new_charges(measure: Measure, graph: SearchGraph, has_turn_costs: bool, earlier: Charges | None) -> Charges:
    """The large arrays of `earlier`, which is for the same network and number of legs, are used again."""
    network, asked = measure.network, measure.rule
    streets, first_terminal = plain_graph(network), network.node_count
    if measure.trip and (measure.trip.leg_count > 1 or asked != PAPER):
        streets, _, _, first_terminal = trip_streets(network, measure.trip)
    if earlier is None:
        rule, nearby = new_record(RULE), _NOTHING_NEARBY
        listing, place = np.empty(len(streets.street), LISTED), np.zeros(len(streets.street), np.int32)
    else:
        rule, nearby, listing, place = earlier.rule, earlier.nearby, earlier.listing, earlier.place
    if asked.near and nearby is _NOTHING_NEARBY:
        samples = samples_of(network)
        stamps = np.zeros(len(samples.edge), np.int64)
        nearby = Nearby(*samples.lines, samples.per_edge, samples.points, samples.edge, samples.cell_start, stamps)
        rule["cell_size"], rule["columns"], rule["rows"] = samples.cell_size, samples.columns, samples.rows
    rule["near"], rule["leave"] = asked.near * (1 + TOLERANCE), asked.leave
    rule["both_ways"], rule["on_nodes"] = asked.both_ways and not asked.nodes, asked.nodes
    rule["is_symmetric"], rule["first_terminal"] = asked == PAPER and not has_turn_costs, first_terminal
    line = line_numbers(network).astype(np.int64, copy=False) if asked.both_ways else _NO_NUMBERS
    compiled = compiled_graph(streets, measure.weights)
    return Charges(rule, compiled, graph.street, graph.next_copy, measure.sizes, line, nearby, listing, place)
