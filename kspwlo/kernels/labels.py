"""Labels: paths from the source, each stored as its last edge and a link to the label before it."""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import NONE, Bundle, Record, Records, heap, inline, subroutine, view
from kspwlo.kernels.routes import Routes, route_count
from kspwlo.kernels.state import State, count_label, record
from kspwlo.kernels.tree import reverse
from kspwlo.trace import Step

# The last three names are for the same four bytes, which each algorithm uses in its own way.
LABEL = np.dtype(
    {
        "names": ["cost", "node", "edge", "parent", "deviation", "is_settled", "tables_seen"],
        "formats": [np.float64, *[np.int32] * 6],
        "offsets": [0, 8, 12, 16, 20, 20, 20],
    },
    align=True,
)

# The settled labels of one node lie side by side in `pool`. A front from an earlier `search` is empty.
FRONT = np.dtype([(field, np.int64) for field in ("start", "members", "capacity", "search")], align=True)

# `scale`, `field_bits` and `guards` say how `fronts` packs scores into a sketch.
STORE = np.dtype(
    [(field, np.int64) for field in ("count", "capacity", "width", "headroom", "swept", "visit")]
    + [(field, np.int64) for field in ("search", "pool_used", "pool_capacity", "largest_front")]
    + [("scale", np.float64), ("field_bits", np.int64), ("guards", np.uint64)],
    align=True,
)


class Labels(Bundle):
    store: Record
    table: Records
    scores: NDArray[np.float64]  # `width` numbers per label: the weight shared with each route, then others
    queue: Records
    fronts: Records
    pool: NDArray[np.float64]  # `width` scores per member of a front
    sketches: NDArray[np.uint64]  # one per member
    visit: NDArray[np.int64]  # per node, the last `store.visit` at which it was marked
    visit_cost: NDArray[np.float64]  # and what the marked path had cost by then


@view
def scores_of(labels: Labels, label: int) -> NDArray[np.float64]:
    start = label * labels.store.width
    return labels.scores[start : start + labels.store.width]


@inline
def has_room(store: Record) -> bool:
    """Whether one more label can be settled and expanded."""
    has_rows = store.count + store.headroom <= store.capacity
    return has_rows and store.pool_used + 2 * store.largest_front <= store.pool_capacity


@inline
def forget_fronts(store: Record, routes: Routes) -> None:
    store.search += 1
    store.pool_used = 0
    store.largest_front = 1
    usual = routes.table[route_count(routes) - 1].cost if route_count(routes) > 0 else routes.limits.budget[0]
    store.scale = 1 / (1.5 * usual + 1e-300)  # Few scores are higher.
    store.field_bits = min(max(64 // max(store.width, 1), 8), 32)
    store.guards = 0
    for field in range(1, 64 // store.field_bits + 1):
        store.guards |= np.uint64(1) << np.uint64(field * store.field_bits - 1)


@inline
def restart(state: State, labels: Labels, origin: int) -> None:
    """Forget all labels, and queue the empty path at `origin`."""
    labels.store.count = 0
    heap.clear(labels.queue)
    forget_fronts(labels.store, state.routes)
    record(state, Step.RESTART, NONE, NONE, NONE, 0.0)
    for score in range(labels.store.width):
        labels.scores[score] = 0.0
    enqueue(state, labels, new_label(state, labels, NONE, NONE, origin, 0.0), 0.0)


@inline
def inherit_scores(labels: Labels, parent: int) -> None:
    """Start the scores of the next label to be made as a copy of its parent's."""
    scores, inherited = scores_of(labels, labels.store.count), scores_of(labels, parent)
    for score in range(len(scores)):
        scores[score] = inherited[score]


@inline
def new_label(state: State, labels: Labels, parent: int, edge: int, node: int, cost: float) -> int:
    label = labels.store.count
    labels.store.count += 1
    row = labels.table[label]
    row.cost, row.node, row.edge, row.parent, row.is_settled = cost, node, edge, parent, False
    count_label(state, node)
    record(state, Step.LABEL, label, edge, parent, cost)
    return label


@inline
def enqueue(state: State, labels: Labels, label: int, key: float) -> None:
    heap.push(labels.queue, key, label)
    record(state, Step.QUEUE, label, NONE, NONE, key)


@inline
def pop_shortest(state: State, labels: Labels) -> int:
    state.job.fuel -= 1
    record(state, Step.POP, labels.queue[1].number, NONE, NONE, labels.queue[1].key)
    return heap.pop(labels.queue)


@inline
def turns_back(table: Records, label: int, node: int) -> bool:
    """Whether `node` is the one that the label has just come from."""
    parent = table[label].parent
    return parent != NONE and table[parent].node == node


@inline
def mark_visits(labels: Labels, job: Record, label: int) -> None:
    """Mark the nodes of a label's path, for `is_visited`."""
    labels.store.visit += 1
    steps = 0
    while label != NONE:
        labels.visit[labels.table[label].node] = labels.store.visit
        labels.visit_cost[labels.table[label].node] = labels.table[label].cost
        label = labels.table[label].parent
        steps += 1
    job.fuel -= steps // 8


@inline
def is_visited(labels: Labels, node: int) -> bool:
    return labels.visit[node] == labels.store.visit


@subroutine
def write_label(table: Records, label: int, draft: NDArray[np.int32]) -> int:
    """Write the label's path into `draft`, and return its length."""
    length = 0
    while table[label].parent != NONE:
        draft[length] = table[label].edge
        length += 1
        label = table[label].parent
    reverse(draft[:length])
    return length
