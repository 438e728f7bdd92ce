"""The six orders in which ESX removes a route's edges (section 6.4). Ties keep the route's own order."""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import DONE, NONE, PAUSED, Record, inline, kernel, new_record
from kspwlo.kernels.state import State
from kspwlo.kernels.tree import (
    Tree,
    arcs_of,
    is_shorter,
    plant,
    reach,
    scan_arcs,
    settle_next,
    settle_up_to,
    settled_count,
)
from kspwlo.search.run import Run
from kspwlo.trace import Step

# Where a paused kernel carries on: at which of the route's edges, and at which of the edges that lead to it.
PROGRESS = np.dtype([("edge", np.int64), ("edge_before", np.int64)], align=True)


def removal_order(run: Run, edges: NDArray[np.int32], order: str) -> NDArray[np.int32]:
    """`edges`, least or most first by weight (w), stretch (s) or the local shortest paths that cross them (p)."""
    scores = run.state.graph.weight[edges] if order.endswith("w") else np.zeros(len(edges))
    if order.endswith("s"):
        run.advance(_score_by_stretch, run.space.astar.tree, edges, scores, new_record(PROGRESS))
    elif order.endswith("p"):
        crosses = run.space.scratch("crosses", run.space.node_count, np.bool_)
        run.advance(_score_by_paths, run.space.astar.tree, edges, scores, new_record(PROGRESS), crosses)
    for edge, score in zip(edges, scores, strict=True):
        if not run.record(Step.SCORE, run.graph.origin[edge], run.route_count - 1, score):
            break
    return edges[np.argsort(scores if order.startswith("min") else -scores, kind="stable")]


@kernel
def _score_by_stretch(
    state: State, tree: Tree, edges: NDArray[np.int32], scores: NDArray[np.float64], progress: Record
) -> int:
    while progress.edge < len(edges):
        if state.job.fuel <= 0:
            return PAUSED
        scores[progress.edge] = _stretch(state, tree, edges[progress.edge])
        progress.edge += 1
    return DONE


@inline
def _stretch(state: State, tree: Tree, edge: int) -> float:
    """How much the shortest way between the edge's ends, without it, differs from its weight."""
    graph, job = state.graph, state.job
    job.shortest_path_runs += 1
    plant(tree, graph.tail[edge])
    for arc in scan_arcs(job, graph.forward, settle_next(tree, np.inf)):
        if arc.edge != edge and is_shorter(tree, arc.node, graph.weight[arc.edge]):
            reach(tree, arc.node, arc.edge, graph.weight[arc.edge], graph.weight[arc.edge])
    return abs(settle_up_to(job, tree, graph, graph.head[edge]) - graph.weight[edge])


@kernel
def _score_by_paths(
    state: State,
    tree: Tree,
    edges: NDArray[np.int32],
    scores: NDArray[np.float64],
    progress: Record,
    crosses: NDArray[np.bool_],
) -> int:
    graph = state.graph
    while progress.edge < len(edges):
        edge = edges[progress.edge]
        leading_to_it = arcs_of(graph.backward, graph.tail[edge])
        while progress.edge_before < len(leading_to_it):
            if state.job.fuel <= 0:
                return PAUSED
            before = leading_to_it[progress.edge_before]
            if before.node != graph.head[edge] and graph.weight[before.edge] < np.inf:
                scores[progress.edge] += _paths_across(state, tree, before.node, edge, crosses)
            progress.edge_before += 1
        progress.edge, progress.edge_before = progress.edge + 1, 0
    return DONE


@inline
def _paths_across(state: State, tree: Tree, start: int, edge: int, crosses: NDArray[np.bool_]) -> int:
    """How many shortest paths from `start` to the nodes just after the edge cross it."""
    graph, job = state.graph, state.job
    job.shortest_path_runs += 1
    plant(tree, start)
    for after in scan_arcs(job, graph.forward, graph.head[edge]):
        if after.node != graph.tail[edge] and graph.weight[after.edge] < np.inf:
            settle_up_to(job, tree, graph, after.node)
    for node in tree.order[: settled_count(tree)]:  # A node is settled after the one before it.
        last = tree.nodes[node].edge
        crosses[node] = last != NONE and (last == edge or crosses[graph.tail[last]])
    count = 0
    for after in arcs_of(graph.forward, graph.head[edge]):
        count += after.node != graph.tail[edge] and graph.weight[after.edge] < np.inf and crosses[after.node]
    return count
