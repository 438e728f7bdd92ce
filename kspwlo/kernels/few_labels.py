"""The labels of `near-exact`. A node settles only a few, and a label shares its parent's scores where it can."""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import NONE, Bundle, Record, Records, heap, inline, subroutine, view
from kspwlo.kernels.routes import limit_count, route_count
from kspwlo.kernels.state import State, count_label
from kspwlo.kernels.tree import Graph
from kspwlo.kernels.waves import Waves

UNSETTLED = NONE - 1

# `row` holds its scores. `earlier` is the label that was settled at its node before it, or UNSETTLED.
FEW_LABEL = np.dtype(
    [("cost", np.float64)] + [(field, np.int32) for field in ("node", "edge", "parent", "row", "earlier")], align=True
)
# The labels that a node has settled. If its `search` is an earlier one, it has none.
SETTLED = np.dtype([("search", np.int64), ("count", np.int32), ("last", np.int32)], align=True)
# `joined` counts the labels that have been tried with those of the other side.
COUNTS = np.dtype([(name, np.int64) for name in ("origin", "goal", "search", "labels", "rows", "width", "joined")])


class Side(Bundle):
    """The search from one end of the trip."""

    counts: Record
    graph: Graph  # with every edge turned round, for the search from the target
    to_goal: Waves
    limits_to_goal: NDArray[np.float64]  # [limit, node]: the least that the rest of a path adds
    settled: Records  # per node
    table: Records
    queue: Records
    scores: NDArray[np.float64]  # per row: what is used of each budget, and then the penalty for that


@view
def row_of(side: Side, row: int) -> NDArray[np.float64]:
    start = row * side.counts.width
    return side.scores[start : start + side.counts.width]


@inline
def has_room(side: Side, more: int) -> bool:
    has_rows = (side.counts.rows + more) * side.counts.width <= len(side.scores)
    return has_rows and side.counts.labels + more <= len(side.table)


@inline
def restart(state: State, side: Side) -> None:
    """Forget all labels, and queue the empty path."""
    side.counts.search += 1
    side.counts.rows = 1
    side.counts.joined = 0
    heap.clear(side.queue)
    for score in range(side.counts.width):
        side.scores[score] = 0.0
    add_label(state, side, NONE, NONE, side.counts.origin, 0.0, 0, 0.0)


@inline
def add_label(state: State, side: Side, parent: int, edge: int, node: int, cost: float, row: int, key: float) -> None:
    label = side.table[side.counts.labels]
    label.cost = cost
    label.node = node
    label.edge = edge
    label.parent = parent
    label.row = row
    label.earlier = UNSETTLED
    heap.push(side.queue, key, side.counts.labels)
    side.counts.labels += 1
    count_label(state, node)


@inline
def settled_count(side: Side, node: int) -> int:
    return side.settled[node].count if side.settled[node].search == side.counts.search else 0


@inline
def last_settled(side: Side, node: int) -> int:
    """The others follow by `earlier`."""
    return side.settled[node].last if side.settled[node].search == side.counts.search else NONE


@inline
def settle(side: Side, label: int) -> None:
    node = side.table[label].node
    side.table[label].earlier = last_settled(side, node)
    side.settled[node].count = settled_count(side, node) + 1
    side.settled[node].last = label
    side.settled[node].search = side.counts.search


@inline
def changes_scores(state: State, edge: int) -> bool:
    return state.routes.last_charge[edge] != NONE or limit_count(state.routes.limits) > 0


@inline
def is_beyond_a_limit(state: State, side: Side, scores: NDArray[np.float64], node: int) -> bool:
    limits = state.routes.limits
    is_over = False
    for limit in range(limit_count(limits)):
        is_over |= scores[route_count(state.routes) + limit] + side.limits_to_goal[limit, node] > limits.budget[limit]
    return is_over


@subroutine
def append_path(side: Side, label: int, draft: NDArray[np.int32], length: int) -> int:
    """Write the label's edges after `draft[:length]`, from its node to the origin. Returns the new length."""
    while side.table[label].parent != NONE:
        draft[length] = side.table[label].edge
        length += 1
        label = side.table[label].parent
    return length
