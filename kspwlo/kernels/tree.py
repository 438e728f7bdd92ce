"""The searched graph, and shortest-path trees that settle one node at a time. They are reset only where they grew."""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import NONE, Bundle, Record, Records, heap, inline, subroutine, view

# `edge` leads towards the root. `rank` is the node's place in `order`, or NONE until it is settled.
TREE_NODE = np.dtype([("distance", np.float64), ("edge", np.int32), ("rank", np.int32)], align=True)


class Adjacency(Bundle):
    """The `ArcLists` of a search graph."""

    span: Records
    arcs: Records


class Graph(Bundle):
    """The arrays of a `SearchGraph`, with a query's weights."""

    forward: Adjacency
    backward: Adjacency
    tail: NDArray[np.int32]
    head: NDArray[np.int32]
    weight: NDArray[np.float64]  # infinite where an edge is closed
    junction: NDArray[np.int32]
    first_copy: NDArray[np.int32]
    street: NDArray[np.int32]
    next_copy: NDArray[np.int32]
    origin: NDArray[np.int32]
    extra: NDArray[np.float64]  # the part of `weight` that is the turn's


class Tree(Bundle):
    nodes: Records
    order: NDArray[np.int32]  # the settled nodes; the last slot holds their number
    queue: Records


def new_nodes(node_count: int) -> Records:
    nodes = np.empty(node_count, TREE_NODE)
    nodes["distance"] = np.inf
    nodes["edge"] = nodes["rank"] = NONE
    return nodes


def new_tree(node_count: int, edge_count: int) -> Tree:
    return Tree(new_nodes(node_count), np.zeros(node_count + 1, np.int32), heap.new_heap(edge_count + 1))


@view
def arcs_of(adjacency: Adjacency, node: int) -> Records:
    return adjacency.arcs[adjacency.span[node].start : adjacency.span[node].end]


@view
def scan_arcs(job: Record, adjacency: Adjacency, node: int) -> Records:
    """A node's arcs, paid for in fuel: one step for the node, and one for every four arcs."""
    start, end = adjacency.span[node].start, adjacency.span[node].end
    job.fuel -= 1 + (end - start) // 4
    return adjacency.arcs[start:end]


@inline
def settled_count(tree: Tree) -> int:
    return tree.order[-1]


@inline
def is_settled(tree: Tree, node: int) -> bool:
    return tree.nodes[node].rank != NONE


@subroutine
def reset(tree: Tree) -> None:
    for rank in range(settled_count(tree)):
        tree.nodes[tree.order[rank]].distance = np.inf
        tree.nodes[tree.order[rank]].rank = NONE
    for slot in range(1, heap.size(tree.queue) + 1):
        tree.nodes[tree.queue[slot].number].distance = np.inf
    tree.order[-1] = 0
    heap.clear(tree.queue)


@inline
def plant(tree: Tree, root: int) -> None:
    reset(tree)
    reach(tree, root, NONE, 0.0, 0.0)


@inline
def is_shorter(tree: Tree, node: int, distance: float) -> bool:
    """Strictly so: of two equally short ways to a node, the one met first stays."""
    return distance < tree.nodes[node].distance and not is_settled(tree, node)


@inline
def reach(tree: Tree, node: int, edge: int, distance: float, key: float) -> None:
    tree.nodes[node].distance = distance
    tree.nodes[node].edge = edge
    heap.push(tree.queue, key, node)


@inline
def settle(tree: Tree, node: int) -> None:
    rank = settled_count(tree)
    tree.nodes[node].rank = rank
    tree.order[rank] = node
    tree.order[-1] = rank + 1


@inline
def settle_next(tree: Tree, limit: float) -> int:
    """Settle the queued node with the least key, or return NONE if no key is within `limit`."""
    while heap.size(tree.queue) > 0 and tree.queue[1].key <= limit:
        node = heap.pop(tree.queue)
        if not is_settled(tree, node):
            settle(tree, node)
            return node
    return NONE


@subroutine
def settle_up_to(job: Record, tree: Tree, graph: Graph, goal: int) -> float:
    """Carry Dijkstra's algorithm on until `goal` is settled, and return its distance from the root."""
    while not is_settled(tree, goal):
        node = settle_next(tree, np.inf)
        if node == NONE:
            break
        for arc in scan_arcs(job, graph.forward, node):
            distance = tree.nodes[node].distance + graph.weight[arc.edge]
            if distance < tree.nodes[arc.node].distance:
                reach(tree, arc.node, arc.edge, distance, distance)
    return tree.nodes[goal].distance


@subroutine
def write_branch(nodes: Records, nearer_end: NDArray[np.int32], node: int, path: NDArray[np.int32], length: int) -> int:
    """Append the edges from `node` to the root of its tree to `path[:length]`, and return the new length."""
    edge = nodes[node].edge
    while edge != NONE:
        path[length] = edge
        length += 1
        edge = nodes[nearer_end[edge]].edge
    return length


@inline
def reverse(path: NDArray[np.int32]) -> None:
    for front in range(len(path) // 2):
        back = len(path) - 1 - front
        path[front], path[back] = path[back], path[front]
