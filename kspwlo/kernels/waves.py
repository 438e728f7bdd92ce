"""Shortest-path trees that grow in waves, two to four times as fast as with a heap.

A wave scans all waiting nodes up to a threshold, in no order. A node that is reached again by a shorter way just waits
again. The `radius` is the least distance of a waiting node, and every distance up to it is final.

Each stage of a wave is a loop of its own with hardly a branch, so that the processor can work on many nodes at once.
Such a loop always writes an item, and keeps it by moving on to the next slot.

A tree grows backwards from its root. For one from the source, give it the graph with every edge turned round.
"""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import NONE, Bundle, Record, Records, inline, new_record, subroutine
from kspwlo.kernels.tree import Graph, new_nodes

# A wave's step is how far it reaches beyond the radius. Too long a step makes it scan nodes before they are final.
STEP = 0.6  # of the way to a typical waiting node
MOST_RESCANNED = 0.1  # of the nodes that a wave reaches. Beyond this, the step is halved.
RECOVERY = 1.1  # of a halved step, per wave
USUAL_DEGREE = 4

FRONT = np.dtype(
    [("radius", np.float64), ("step", np.float64), ("longest_step", np.float64), ("waiting", np.int64)], align=True
)
# A way to `node`. Until its arc has been read, `edge` is that arc's number, and `distance` is that of its other end.
OFFER = np.dtype([("distance", np.float64), ("node", np.int32), ("edge", np.int32)], align=True)


class Waves(Bundle):
    nodes: Records  # as in a `Tree`, but ranked as they are first reached
    order: NDArray[np.int32]  # the nodes by rank; the last slot holds their number
    front: Record
    waiting: NDArray[np.int32]
    is_waiting: NDArray[np.bool_]  # per node
    wave: NDArray[np.int32]
    offers: Records
    is_promising: NDArray[np.bool_]  # per offer
    promising: NDArray[np.int32]


def new_waves(node_count: int, edge_count: int) -> Waves:
    return Waves(
        nodes=new_nodes(node_count),
        order=np.zeros(node_count + 2, np.int32),
        front=new_record(FRONT),
        waiting=np.empty(node_count + 1, np.int32),
        is_waiting=np.zeros(node_count, np.bool_),
        wave=np.empty(node_count + 1, np.int32),
        offers=np.empty(edge_count + USUAL_DEGREE, OFFER),
        is_promising=np.empty(edge_count, np.bool_),
        promising=np.empty(edge_count + 1, np.int32),
    )


@inline
def reached_count(tree: Waves) -> int:
    return tree.order[-1]


@inline
def is_final(tree: Waves, node: int) -> bool:
    return tree.nodes[node].distance <= tree.front.radius


@inline
def can_grow(tree: Waves) -> bool:
    return tree.front.waiting > 0


@inline
def at_least(tree: Waves, node: int) -> float:
    """A lower bound on a node's distance. It is consistent, as A* needs, as long as the tree does not grow."""
    return min(tree.nodes[node].distance, tree.front.radius)


@subroutine
def plant(tree: Waves, root: int) -> None:
    for node in tree.order[: reached_count(tree)]:
        tree.nodes[node].distance = np.inf
        tree.nodes[node].rank = NONE
    for node in tree.waiting[: tree.front.waiting]:
        tree.is_waiting[node] = False
    tree.nodes[root].distance = 0.0
    tree.nodes[root].edge = NONE
    tree.nodes[root].rank = 0
    tree.order[0] = tree.waiting[0] = root
    tree.order[-1] = tree.front.waiting = 1
    tree.is_waiting[root] = True
    tree.front.radius = 0.0
    tree.front.longest_step = np.inf


@inline
def hold_root(tree: Waves) -> None:
    """Let a tree that has just been planted grow only from its grafts."""
    tree.is_waiting[tree.order[0]] = False
    tree.front.waiting = 0


@subroutine
def graft(tree: Waves, node: int, edge: int, distance: float) -> None:
    """Give a node a shorter distance than it has, in a tree that has not grown yet."""
    if tree.nodes[node].rank == NONE:
        tree.nodes[node].rank = reached_count(tree)
        tree.order[reached_count(tree)] = tree.waiting[tree.front.waiting] = node
        tree.order[-1] += 1
        tree.front.waiting += 1
        tree.is_waiting[node] = True
    tree.nodes[node].distance = distance
    tree.nodes[node].edge = edge


@inline
def distance_to(job: Record, tree: Waves, graph: Graph, node: int) -> float:
    """The distance between `node` and the root, growing the tree if it has not got there yet."""
    while not is_final(tree, node):
        grow(job, tree, graph)
    return tree.nodes[node].distance


@subroutine
def grow(job: Record, tree: Waves, graph: Graph) -> None:
    """By one wave."""
    count = _begin_offers(job, tree, graph, NONE)
    for slot in range(count):
        offer = _read_arc(tree, graph, slot)
        tree.is_promising[slot] = (offer.distance <= tree.nodes[offer.node].distance) & (offer.distance < np.inf)
    _accept_offers(tree, graph, count)


@subroutine
def grow_within(
    job: Record, tree: Waves, graph: Graph, toll: NDArray[np.float64], other: Waves, limit: float, far_end: int
) -> None:
    """In full and with tolls, over the nodes whose distances here and in `other` are together within `limit`.

    No way leads on through `far_end`.
    """
    while can_grow(tree):
        count = _begin_offers(job, tree, graph, far_end)
        for slot in range(count):
            offer = _read_arc(tree, graph, slot)
            offer.distance += toll[offer.edge]
            is_within = offer.distance + at_least(other, offer.node) <= limit
            tree.is_promising[slot] = is_within & (offer.distance < tree.nodes[offer.node].distance)
        _accept_offers(tree, graph, count)


@subroutine
def _begin_offers(job: Record, tree: Waves, graph: Graph, far_end: int) -> int:
    """Begin one for each arc of the next wave's nodes, and return their number."""
    count = 0
    for place in range(_take_wave(tree)):
        node = tree.wave[place]
        tree.is_waiting[node] = False
        so_far = tree.nodes[node].distance
        span = graph.backward.span[node]
        degree = 0 if node == far_end else span.end - span.start
        for offset in range(USUAL_DEGREE):
            _begin_offer(tree.offers[count + offset], so_far, span.start + offset)
        for offset in range(USUAL_DEGREE, degree):
            _begin_offer(tree.offers[count + offset], so_far, span.start + offset)
        count += degree
    job.fuel -= 1 + count // 6 + tree.front.waiting // 32
    return count


@inline
def _take_wave(tree: Waves) -> int:
    """Move the nearest waiting nodes to `wave`, and return their number."""
    front = tree.front
    front.step = min(STEP * (_typical_distance(tree) - front.radius), front.longest_step)
    threshold = front.radius + front.step
    size = left = 0
    for place in range(front.waiting):
        node = tree.waiting[place]
        is_near = tree.nodes[node].distance <= threshold
        tree.wave[size] = tree.waiting[left] = node
        size += is_near
        left += not is_near
    front.waiting = left
    return size


@inline
def _typical_distance(tree: Waves) -> float:
    """The median of three waiting nodes."""
    count = tree.front.waiting
    first = tree.nodes[tree.waiting[count // 4]].distance
    second = tree.nodes[tree.waiting[count // 2]].distance
    third = tree.nodes[tree.waiting[3 * count // 4]].distance
    return max(min(first, second), min(max(first, second), third))


@inline
def _begin_offer(offer: Record, so_far: float, arc: int) -> None:
    offer.distance = so_far
    offer.edge = arc


@inline
def _read_arc(tree: Waves, graph: Graph, slot: int) -> Record:
    offer = tree.offers[slot]
    arc = graph.backward.arcs[offer.edge]
    offer.node = arc.node
    offer.edge = arc.edge
    offer.distance += graph.weight[arc.edge]
    return offer


@subroutine
def _accept_offers(tree: Waves, graph: Graph, offer_count: int) -> None:
    count = 0
    for slot in range(offer_count):
        tree.promising[count] = slot
        count += tree.is_promising[slot]

    reached = reached_count(tree)
    waiting = tree.front.waiting
    for place in range(count):
        offer = tree.offers[tree.promising[place]]
        node = tree.nodes[offer.node]
        if offer.distance < node.distance:
            is_new = node.rank == NONE
            node.distance = offer.distance
            node.edge = offer.edge
            node.rank += is_new * (reached - NONE)
            tree.order[reached] = tree.waiting[waiting] = offer.node
            reached += is_new
            waiting += not tree.is_waiting[offer.node]
            tree.is_waiting[offer.node] = True
        elif offer.distance == node.distance and _wins_the_tie(tree, graph, offer, node.edge):
            node.edge = offer.edge

    _adapt_step(tree.front, queued=waiting - tree.front.waiting, new=reached - reached_count(tree))
    tree.order[-1] = reached
    tree.front.waiting = waiting
    radius = np.inf
    for place in range(waiting):
        radius = min(radius, tree.nodes[tree.waiting[place]].distance)
    tree.front.radius = radius


@inline
def _adapt_step(front: Record, queued: int, new: int) -> None:
    """A few very dear edges, such as a flooded area's, can make the typical waiting node far too distant."""
    if queued - new > 1 + MOST_RESCANNED * queued and front.step > 0:
        front.longest_step = front.step / 2
    else:
        front.longest_step *= RECOVERY


@inline
def _wins_the_tie(tree: Waves, graph: Graph, offer: Record, rival: int) -> bool:
    """As in Dijkstra's algorithm, the way from the node that would be settled first.

    An edge of no weight never wins, since two such could lead to each other.
    """
    parent = graph.head[offer.edge]
    distance = tree.nodes[parent].distance
    if distance >= offer.distance:
        return False
    other = graph.head[rival]
    return distance < tree.nodes[other].distance or (distance == tree.nodes[other].distance and parent < other)
