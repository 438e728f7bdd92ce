"""The arrays that searches work in. They are kept between queries, so a short trip costs little on any network."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from kspwlo.kernels import as_records, heap, new_record
from kspwlo.kernels.astar import AStar, new_tolls
from kspwlo.kernels.labels import FRONT, LABEL, STORE, Labels
from kspwlo.kernels.log import new_log
from kspwlo.kernels.routes import new_routes
from kspwlo.kernels.state import JOB, State
from kspwlo.kernels.tree import Graph, Tree, new_tree
from kspwlo.legal.turns import SearchGraph
from kspwlo.measures import Measure
from kspwlo.network import Network
from kspwlo.search.bundling import compiled_graph, new_charges

SPARE_LABELS = 2**16
SPARE_SCORES = 4 * SPARE_LABELS
SPARE_BYTES = SPARE_LABELS * (LABEL.itemsize + heap.ENTRY.itemsize + 8) + 16 * SPARE_SCORES
SPARE_CELLS = 2**19
MOST_ROWS = 2**31 - 1  # Labels and the routes' edges refer to each other by 32-bit numbers.


class Workspace:
    """One search's arrays, each made on first use. Every search resets what it uses."""

    def __init__(self, network: Network, graph: SearchGraph) -> None:
        self.node_count, self.edge_count = len(graph.junction), len(graph.street)
        # The exact search also runs from the target, along the edges that enter any copy of it.
        self.max_degree = int(
            max(np.diff(graph.forward.start).max(), np.diff(graph.backward.start[graph.first_copy]).max())
        )
        measure = Measure(network, network.weight_column(network.weight))
        # Not the measure itself: that holds the network, which would then never be freed promptly.
        self._graph, self._weights, self._similarity = graph, measure.weights, measure.asked
        self.state = State(
            compiled_graph(graph, measure.weights),
            new_record(JOB),
            new_tree(self.node_count, self.edge_count),
            new_routes(self.node_count, self.edge_count),
            new_charges(measure, graph),
            np.empty(3 * self.node_count + 1, np.int32),  # until its loops are cut, a path may pass a node three times
            np.zeros(network.node_count, np.int32),
            new_log(0, 0),
        )
        self._scratch: dict[Hashable, NDArray[Any]] = {}

    def state_with(self, graph: SearchGraph, measure: Measure, trace_events: int) -> State:
        if graph is not self._graph or measure.weights is not self._weights or measure.asked != self._similarity:
            self._graph, self._weights, self._similarity = graph, measure.weights, measure.asked
            charges = new_charges(measure, graph, self.state.charges)
            self.state = replace(self.state, graph=compiled_graph(graph, measure.weights), charges=charges)
            for derived in ("total_weight", "turned_graph"):
                vars(self).pop(derived, None)
        return replace(self.state, log=new_log(trace_events, self.node_count)) if trace_events else self.state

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
        return AStar(new_tree(self.node_count, self.edge_count), new_tolls(self.edge_count))

    @cached_property
    def second_tree(self) -> Tree:
        return new_tree(self.node_count, self.edge_count)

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


def spare_capacity(width: int) -> int:
    """How many labels of `width` scores the spare arrays hold."""
    return min(SPARE_LABELS, SPARE_SCORES // max(width, 1))
