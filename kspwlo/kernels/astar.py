"""A* towards the target, on weights that an algorithm has raised: the tree to the target still bounds them."""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import NONE, Bundle, Record, heap, inline, subroutine
from kspwlo.kernels.state import State, count_label, remaining
from kspwlo.kernels.tree import Graph, Tree, is_shorter, plant, reach, reverse, scan_arcs, settle_next, write_branch


class Tolls(Bundle):
    """What is added to each edge's weight. An infinite toll closes the edge."""

    amount: NDArray[np.float64]
    is_listed: NDArray[np.bool_]
    listed: NDArray[np.int32]  # the edges ever charged; the last slot holds their number


class AStar(Bundle):
    """One A* search at a time: the tree that it grows, and the tolls that it pays."""

    tree: Tree
    tolls: Tolls


def new_tolls(edge_count: int) -> Tolls:
    return Tolls(np.zeros(edge_count), np.zeros(edge_count, np.bool_), np.zeros(edge_count + 1, np.int32))


@inline
def set_toll(tolls: Tolls, edge: int, amount: float) -> None:
    tolls.amount[edge] = amount
    if not tolls.is_listed[edge]:
        tolls.is_listed[edge] = True
        tolls.listed[tolls.listed[-1]] = edge
        tolls.listed[-1] += 1


@inline
def set_street_toll(graph: Graph, tolls: Tolls, edge: int, amount: float) -> None:
    """The same toll on every copy of an edge."""
    copy = graph.street[edge]
    while copy != NONE:
        set_toll(tolls, copy, amount)
        copy = graph.next_copy[copy]


@inline
def remove_edge(state: State, astar: AStar, edge: int) -> None:
    set_street_toll(state.graph, astar.tolls, edge, np.inf)


@inline
def put_back_edge(state: State, astar: AStar, edge: int) -> None:
    set_street_toll(state.graph, astar.tolls, edge, 0.0)


@inline
def is_removed(astar: AStar, edge: int) -> bool:
    return astar.tolls.amount[edge] == np.inf


@subroutine
def lift_tolls(tolls: Tolls) -> None:
    for edge in tolls.listed[: tolls.listed[-1]]:
        tolls.amount[edge] = 0.0
        tolls.is_listed[edge] = False
    tolls.listed[-1] = 0


@inline
def begin_search(job: Record, tree: Tree, start: int) -> None:
    job.shortest_path_runs += 1
    plant(tree, start)


@inline
def settle_most_promising(state: State, astar: AStar, limit: float) -> int:
    """One step of A*: settle the node of least distance plus bound, or return NONE if that exceeds `limit`."""
    graph, job, tree = state.graph, state.job, astar.tree
    node = settle_next(tree, limit)
    if node != NONE:
        count_label(state, node)
        for arc in scan_arcs(job, graph.forward, node):
            distance = tree.nodes[node].distance + graph.weight[arc.edge] + astar.tolls.amount[arc.edge]
            if is_shorter(tree, arc.node, distance):
                key = distance + remaining(state, arc.node)
                if key < np.inf:
                    reach(tree, arc.node, arc.edge, distance, key)
    return node


@subroutine
def reaches_target(state: State, astar: AStar, limit: float) -> bool:
    """Carry a search on to the target. False if no path costs `limit` or less."""
    while True:
        node = settle_most_promising(state, astar, limit)
        if node in (NONE, state.job.target):
            return node != NONE


@inline
def draft_shortest_path(state: State, astar: AStar, limit: float) -> int:
    """Write the shortest path under the tolls into the draft. Returns its number of edges, or 0 if over `limit`."""
    begin_search(state.job, astar.tree, state.job.source)
    if not reaches_target(state, astar, limit):
        return 0
    return write_path(state.graph, astar.tree, state.job.target, state.draft)


@inline
def unexplored_bound(tree: Tree) -> float:
    """What a path costs at least, after a search has stopped short of the target."""
    return heap.least_key(tree.queue)


@inline
def write_path(graph: Graph, tree: Tree, node: int, draft: NDArray[np.int32]) -> int:
    """Write the path from the search's start to `node` into `draft`, and return its length."""
    length = write_branch(tree.nodes, graph.tail, node, draft, 0)
    reverse(draft[:length])
    return length
