"""The searches behind `plain.Search`."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import DONE, FOUND, NONE, PAUSED, kernel
from kspwlo.kernels.astar import begin_search, write_path
from kspwlo.kernels.loops import cut_needless_loops, is_split
from kspwlo.kernels.offering import offer
from kspwlo.kernels.state import State, count_label, remaining
from kspwlo.kernels.tree import Tree, is_shorter, reach, scan_arcs, settle_next
from kspwlo.kernels.waves import Waves
from kspwlo.search.graph.search_graph import SearchGraph


@kernel
def offer_draft(state: State, length: int) -> int:
    return FOUND if offer(state, length) else DONE


@kernel
def draft_cheapest(
    state: State,
    tree: Tree,
    weight: NDArray[np.float64],
    least_factor: float,
    first: NDArray[np.int32],
    goal: int,
    limit: float,
    length: NDArray[np.int64],
) -> int:
    """A* along the edges `first` and on to `goal`, for a path within `limit`. With NONE, it settles all within that.

    `weight` is per edge of the network, and at least `least_factor` times the query's. `length` is NONE until the
    search has begun, and then 0 until a path is written into the draft.
    """
    graph = state.graph
    job = state.job
    if length[0] == NONE:
        length[0] = 0
        begin_search(job, tree, job.source)
        for edge in first:  # A settled node is never entered again.
            node = settle_next(tree, np.inf)
            distance = tree.nodes[node].distance + weight[graph.origin[edge]] + graph.extra[edge]
            if not distance <= limit:
                return DONE
            reach(tree, graph.head[edge], edge, distance, distance)

    while job.fuel > 0:
        node = settle_next(tree, limit)
        if node == NONE:
            return DONE
        if node == goal:
            written = write_path(graph, tree, node, state.draft)
            length[0] = cut_needless_loops(state, written) if is_split(graph) else written
            return FOUND
        count_label(state, node)
        for arc in scan_arcs(job, graph.forward, node):
            distance = tree.nodes[node].distance + weight[graph.origin[arc.edge]] + graph.extra[arc.edge]
            if is_shorter(tree, arc.node, distance) and graph.weight[arc.edge] < np.inf:
                rest = remaining(state, arc.node)
                if rest < np.inf:
                    reach(tree, arc.node, arc.edge, distance, distance + least_factor * rest)
    return PAUSED


def single_via_paths(
    graph: SearchGraph, from_source: Tree, to_target: Waves
) -> Iterator[tuple[NDArray[np.int32], bool]]:
    """The network's edges of each distinct path, and whether it passes a junction twice. The trees are read at once."""
    settled = from_source.order[: from_source.order[-1]].copy()
    arriving = from_source.nodes["edge"].copy()
    leaving = to_target.nodes["edge"].copy()
    before = graph.tail[arriving[settled]]
    same_path_as_before = leaving[before] == arriving[settled]
    turns_round = (leaving[settled] != NONE) & (graph.head[leaving[settled]] == before)
    vias = settled[(arriving[settled] == NONE) | ~(same_path_as_before | turns_round)]

    def paths() -> Iterator[tuple[NDArray[np.int32], bool]]:
        towards_source, towards_target = (arriving.data, graph.tail.data), (leaving.data, graph.head.data)
        for via in vias.tolist():
            edges = np.array(_branch(via, *towards_source)[::-1] + _branch(via, *towards_target), np.int32)
            nodes = np.append(settled[0], graph.head[edges])
            if len(set(nodes.tolist())) == len(nodes):
                yield graph.origin[edges], graph.is_split and len(set(graph.junction[nodes].tolist())) < len(nodes)

    return paths()


def _branch(node: int, edge_at: memoryview, nearer_end: memoryview) -> list[int]:
    edges = []
    while (edge := edge_at[node]) != NONE:
        edges.append(edge)
        node = nearer_end[edge]
    return edges
