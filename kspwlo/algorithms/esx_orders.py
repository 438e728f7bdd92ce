"""The six orders in which ESX removes a route's edges (section 6.4). Ties keep the route's own order."""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels.jit import DONE, NONE, PAUSED, inline, kernel
from kspwlo.kernels.tree import Tree, arcs_of, distance_to, is_shorter, plant, reach, settle_next, settled_count
from kspwlo.kernels.trip import Trip
from kspwlo.run import Run


def removal_order(run: Run, edges: NDArray[np.int32], order: str) -> NDArray[np.int32]:
    """`edges`, least or most first by weight (w), stretch (s) or the local shortest paths that cross them (p)."""
    if order.endswith("w"):
        scores = run.weights[edges]
    else:
        scores = np.full(len(edges), np.nan)
        run.advance(_score_edges, run.space.finder.tree, edges, scores, order.endswith("s"))
    return edges[np.argsort(scores if order.startswith("min") else -scores, kind="stable")]


@kernel
def _score_edges(
    trip: Trip, tree: Tree, edges: NDArray[np.int32], scores: NDArray[np.float64], by_stretch: bool
) -> int:
    for place, edge in enumerate(edges):
        if np.isnan(scores[place]):
            if trip.job.fuel <= 0:
                return PAUSED
            scores[place] = _stretch(trip, tree, edge) if by_stretch else _paths_through(trip, tree, edge)
    return DONE


@inline
def _stretch(trip: Trip, tree: Tree, edge: int) -> float:
    """How much the shortest way between the edge's ends, without it, differs from its weight."""
    graph = trip.graph
    plant(tree, graph.tail[edge])
    for arc in arcs_of(graph.forward, settle_next(tree, np.inf)):
        if arc.edge != edge and is_shorter(tree, arc.node, graph.weight[arc.edge]):
            reach(tree, arc.node, arc.edge, graph.weight[arc.edge], graph.weight[arc.edge])
    way_round = distance_to(tree, graph.forward, graph.weight, graph.head[edge])
    _account(trip, tree)
    return abs(way_round - graph.weight[edge])


@inline
def _paths_through(trip: Trip, tree: Tree, edge: int) -> float:
    """How many shortest paths from a node just before the edge to a node just after it cross the edge."""
    graph, count = trip.graph, 0
    tail, head = graph.tail[edge], graph.head[edge]
    for before in arcs_of(graph.backward, tail):
        if before.node == head or graph.weight[before.edge] == np.inf:
            continue
        plant(tree, before.node)
        for after in arcs_of(graph.forward, head):
            if after.node == tail or graph.weight[after.edge] == np.inf:
                continue
            distance_to(tree, graph.forward, graph.weight, after.node)
            step = tree.nodes[after.node].edge
            while step != NONE and step != edge:
                step = tree.nodes[graph.tail[step]].edge
            count += step == edge
        _account(trip, tree)
    return count


@inline
def _account(trip: Trip, tree: Tree) -> None:
    trip.job.shortest_path_runs += 1
    trip.job.fuel -= settled_count(tree)
