"""The arrays that searches work in. They are kept between queries, so a short trip costs little on any network."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from kspwlo.kernels import NONE, as_records, heap, new_record
from kspwlo.kernels.astar import AStar, Tolls, new_tolls
from kspwlo.kernels.charges import LISTED, RULE, Charges, Nearby
from kspwlo.kernels.labels import FRONT, LABEL, STORE, Labels
from kspwlo.kernels.routes import new_routes
from kspwlo.kernels.state import JOB, State, new_log
from kspwlo.kernels.tree import Adjacency, Graph, new_tree
from kspwlo.kernels.waves import Waves, new_waves
from kspwlo.network import Network
from kspwlo.network.cut_network import CutNetwork, whole_of
from kspwlo.network.directions import line_numbers
from kspwlo.network.recent import recent
from kspwlo.network.samples import Samples, piece_samples, samples_of
from kspwlo.search.graph.overlay import ROOM_FOR_PIECES, Overlays
from kspwlo.search.graph.search_graph import SearchGraph, plain_graph
from kspwlo.search.graph.trip_graph import TripGraph, trip_streets
from kspwlo.search.measures import TOLERANCE, Measure
from kspwlo.search.measures.similarity import PAPER

SPARE_LABELS = 2**16
SPARE_SCORES = 4 * SPARE_LABELS
SPARE_BYTES = SPARE_LABELS * (LABEL.itemsize + heap.ENTRY.itemsize + 8) + 16 * SPARE_SCORES
SPARE_CELLS = 2**19
BYTES_PER_EDGE = 150  # of a workspace that has been used, with its share of the nodes
MOST_ROWS = 2**31 - 1  # Labels and the routes' edges refer to each other by 32-bit numbers.

_NO_NUMBERS = np.zeros(0, np.int64)
_NO_EDGES = np.zeros(0, np.int32)
_NO_POINTS = np.zeros((0, 2))
_NOTHING_NEARBY = Nearby(_NO_NUMBERS, _NO_POINTS, _NO_EDGES, _NO_POINTS, _NO_EDGES, _NO_NUMBERS, _NO_NUMBERS)


class Workspace:
    """One search's arrays, each made on first use. Every search resets what it uses."""

    state: State

    def __init__(self, node_count: int, edge_count: int) -> None:
        self.node_count = node_count
        self.edge_count = edge_count
        self.max_degree = 0
        self.overlays = Overlays()
        self._made_for: tuple[Any, ...] | None = None
        self._scratch: dict[Hashable, NDArray[Any]] = {}

    def state_with(self, trip: TripGraph, measure: Measure, has_turn_costs: bool, trace_events: int) -> State:
        graph = trip.graph
        # Not the measure itself: that holds the network, which would then never be freed promptly.
        last = self._made_for
        self._made_for = (graph, measure.weights, measure.asked)
        if last is None or graph is not last[0] or measure.weights is not last[1] or measure.asked != last[2]:
            compiled = compiled_graph(graph, trip.costs(measure.weights))
            charges = new_charges(measure, graph, has_turn_costs, self.overlays, self.state.charges if last else None)
            self.state = replace(self.state, graph=compiled, charges=charges) if last else self._new(compiled, charges)
            self.max_degree = graph.max_degree
            for derived in ("total_weight", "turned_graph"):
                vars(self).pop(derived, None)
        return replace(self.state, log=new_log(trace_events, self.node_count)) if trace_events else self.state

    def _new(self, graph: Graph, charges: Charges) -> State:
        return State(
            graph,
            new_record(JOB),
            new_waves(self.node_count, self.edge_count),
            new_routes(self.node_count, self.edge_count),
            charges,
            np.empty(3 * self.node_count + 1, np.int32),  # until its loops are cut, a path may pass a node three times
            np.zeros(self.node_count, np.int32),
            new_log(0, 0),
        )

    @cached_property
    def total_weight(self) -> float:
        """More than any simple path costs."""
        weights = self.state.graph.weight
        return float(weights.sum(where=weights < np.inf)) * 1.001

    @cached_property
    def turned_graph(self) -> Graph:
        graph = self.state.graph
        return replace(graph, forward=graph.backward, backward=graph.forward, tail=graph.head, head=graph.tail)

    @cached_property
    def astar(self) -> AStar:
        return AStar(new_tree(self.node_count, self.edge_count), self.tolls)

    @cached_property
    def tolls(self) -> Tolls:
        return new_tolls(self.edge_count)

    @cached_property
    def second_tree(self) -> Waves:
        return new_waves(self.node_count, self.edge_count)

    @cached_property
    def third_tree(self) -> Waves:
        return new_waves(self.node_count, self.edge_count)

    @cached_property
    def labels(self) -> Labels:
        return self._new_labels()

    @cached_property
    def second_labels(self) -> Labels:
        return self._new_labels()

    def _new_labels(self) -> Labels:
        return Labels(
            new_record(STORE),
            np.empty(SPARE_LABELS, LABEL),
            np.empty(SPARE_SCORES),
            heap.new_heap(SPARE_LABELS),
            np.zeros(self.node_count, FRONT),
            np.empty(SPARE_SCORES),
            np.empty(SPARE_LABELS, np.uint64),
            np.zeros(self.node_count, np.int64),
            np.zeros(self.node_count),
        )

    def scratch(self, name: Hashable, shape: int | tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
        """An array of an algorithm's own. It starts as zeros, and keeps what earlier searches left in it."""
        if name not in self._scratch:
            self._scratch[name] = as_records(np.zeros(shape, dtype))
        return self._scratch[name]

    def uncleared(self, name: Hashable, shape: tuple[int, int], dtype: DTypeLike) -> NDArray[Any]:
        """Like `np.empty`. Writing to fresh memory can cost more than a search, so a small array is used again."""
        size = shape[0] * shape[1]
        if size > SPARE_CELLS:
            return np.empty(shape, dtype)
        return self.scratch(name, SPARE_CELLS, dtype)[:size].reshape(shape)


def borrow_workspace(network: Network, whole: SearchGraph) -> tuple[Workspace, list[Workspace]]:
    """One with room for a trip of one leg and a few spots, and the list to put it back on."""
    size = len(whole.junction) + ROOM_FOR_PIECES + 2, len(whole.street) + ROOM_FOR_PIECES
    idle: list[Workspace] = recent(network, "workspaces", size, list, BYTES_PER_EDGE * len(whole.street))
    try:
        return idle.pop(), idle
    except IndexError:
        return Workspace(*size), idle


def spare_capacity(width: int) -> int:
    """How many labels of `width` scores the spare arrays hold."""
    return min(SPARE_LABELS, SPARE_SCORES // max(width, 1))


# A graph and a similarity in the form that the kernels read.


def compiled_graph(graph: SearchGraph, costs: NDArray[np.float64]) -> Graph:
    copies = graph.junction, graph.first_copy, graph.street, graph.next_copy, graph.origin, graph.extra
    return Graph(Adjacency(*graph.forward), Adjacency(*graph.backward), graph.tail, graph.head, costs, *copies)


def new_charges(
    measure: Measure, graph: SearchGraph, has_turn_costs: bool, overlays: Overlays, earlier: Charges | None
) -> Charges:
    """The large arrays of `earlier`, which is for the same network and number of legs, are used again."""
    network = measure.network
    asked = measure.rule
    streets, first_terminal = _streets_of(measure, overlays)
    if earlier is None:
        rule = new_record(RULE)
        nearby = _NOTHING_NEARBY
        room = len(streets.origin) + ROOM_FOR_PIECES
        listing = np.empty(room, LISTED)
        place = np.zeros(room, np.int32)
    else:
        rule = earlier.rule
        nearby = earlier.nearby
        listing = earlier.listing
        place = earlier.place
    if asked.near and nearby is _NOTHING_NEARBY:
        samples = samples_of(whole_of(network))
        nearby = _as_nearby(samples, samples.edge)
        rule["cell_size"] = samples.cell_size
        rule["columns"] = samples.columns
        rule["rows"] = samples.rows
    pieces, piece_row = _pieces_nearby(network) if asked.near else (_NOTHING_NEARBY, _NO_EDGES)
    rule["near"] = asked.near * (1 + TOLERANCE)
    rule["leave"] = asked.leave
    rule["both_ways"] = asked.both_ways and not asked.nodes
    rule["on_nodes"] = asked.nodes
    rule["is_symmetric"] = asked == PAPER and not has_turn_costs
    rule["first_terminal"] = first_terminal
    line = line_numbers(network).astype(np.int64, copy=False) if asked.both_ways else _NO_NUMBERS
    return Charges(
        rule, streets, graph.street, graph.next_copy, measure.sizes, line, nearby, pieces, piece_row, listing, place
    )


def _streets_of(measure: Measure, overlays: Overlays) -> tuple[Graph, int]:
    """The graph on whose edges overlap is counted, and the first of its nodes that is a terminal."""
    network = measure.network
    trip = measure.trip
    if trip is not None and (trip.leg_count > 1 or measure.rule != PAPER):
        laid = trip_streets(trip, overlays)
        return compiled_graph(laid.graph, laid.costs(measure.weights)), laid.first_terminal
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
