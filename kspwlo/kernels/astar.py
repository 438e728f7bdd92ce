"""A* towards the target, on weights that an algorithm has raised: the tree to the target still bounds them."""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import heap
from kspwlo.kernels.bundle import Bundle
from kspwlo.kernels.jit import NONE, Record, inline, subroutine
from kspwlo.kernels.log import count_label
from kspwlo.kernels.tree import Tree, arcs_of, is_shorter, plant, reach, reverse, settle_next, write_branch
from kspwlo.kernels.trip import Graph, Trip, remaining


class Tolls(Bundle):
    """What is added to each edge's weight. An infinite toll closes the edge."""

    amount: NDArray[np.float64]
    is_listed: NDArray[np.bool_]
    listed: NDArray[np.int32]  # the edges ever charged; the last slot holds their number


class Finder(Bundle):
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


@subroutine
def search_until(trip: Trip, finder: Finder, goal: int, limit: float, steps: int) -> int:
    """Settle nodes in order of distance plus bound: at most `steps`, and none beyond `limit`.

    Returns the last one, which is `goal` if that was met, or NONE when no node within the limit is left.
    """
    graph, job, tree = trip.graph, trip.job, finder.tree
    node = NONE
    for _ in range(steps):
        node = settle_next(tree, limit)
        if node == NONE:
            break
        job.fuel -= 1
        count_label(trip.log, job, node)
        for arc in arcs_of(graph.forward, node):
            distance = tree.nodes[node].distance + graph.weight[arc.edge] + finder.tolls.amount[arc.edge]
            if is_shorter(tree, arc.node, distance):
                key = distance + remaining(graph, trip.to_target, arc.node)
                if key < np.inf:
                    reach(tree, arc.node, arc.edge, distance, key)
        if node == goal:
            break
    return node


@inline
def reaches_target(trip: Trip, finder: Finder, limit: float) -> bool:
    """Carry a search on to the target. False if no path costs `limit` or less."""
    return search_until(trip, finder, trip.job.target, limit, len(trip.draft)) == trip.job.target


@inline
def unexplored_bound(tree: Tree) -> float:
    """What a path costs at least, after a search has stopped short of the target."""
    return heap.least_key(tree.queue)


@inline
def write_path(graph: Graph, tree: Tree, node: int, draft: NDArray[np.int32]) -> int:
    """Write the path from the search's start to `node` into `draft`, and return its length."""
    length = write_branch(tree, graph.tail, node, draft, 0)
    reverse(draft[:length])
    return length
