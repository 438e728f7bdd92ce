"""The arrays that searches work in. They are kept between queries, so a short trip costs little on any network."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from kspwlo.kernels import as_records, heap, new_record
from kspwlo.kernels.astar import AStar, new_tolls
from kspwlo.kernels.charges import Charges
from kspwlo.kernels.labels import FRONT, LABEL, STORE, Labels
from kspwlo.kernels.log import new_log
from kspwlo.kernels.routes import new_routes
from kspwlo.kernels.state import JOB, State
from kspwlo.kernels.tree import Graph, Tree, new_tree
from kspwlo.legal.graph import SearchGraph
from kspwlo.legal.overlay import ROOM_FOR_PIECES, Overlays
from kspwlo.measures import Measure
from kspwlo.network import Network
from kspwlo.recent import recent
from kspwlo.search.bundling import compiled_graph, new_charges

SPARE_LABELS = 2**16
SPARE_SCORES = 4 * SPARE_LABELS
SPARE_BYTES = SPARE_LABELS * (LABEL.itemsize + heap.ENTRY.itemsize + 8) + 16 * SPARE_SCORES
SPARE_CELLS = 2**19
BYTES_PER_EDGE = 150  # of a workspace that has been used, with its share of the nodes
MOST_ROWS = 2**31 - 1  # Labels and the routes' edges refer to each other by 32-bit numbers.


class Workspace:
    """One search's arrays, each made on first use. Every search resets what it uses."""

    state: State

    def __init__(self, node_count: int, edge_count: int) -> None:
        self.node_count, self.edge_count, self.max_degree = node_count, edge_count, 0
        self.overlays = Overlays()
        self._made_for: tuple[Any, ...] | None = None
        self._scratch: dict[Hashable, NDArray[Any]] = {}

    def state_with(self, graph: SearchGraph, measure: Measure, has_turn_costs: bool, trace_events: int) -> State:
        # Not the measure itself: that holds the network, which would then never be freed promptly.
        last, self._made_for = self._made_for, (graph, measure.weights, measure.asked)
        if last is None or graph is not last[0] or measure.weights is not last[1] or measure.asked != last[2]:
            compiled = compiled_graph(graph, measure.weights)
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
            new_tree(self.node_count, self.edge_count),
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
