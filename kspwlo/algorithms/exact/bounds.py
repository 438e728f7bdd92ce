"""The guided search's lower bounds: tables of distances to its goal, each at its own prices.

A label at node v, with cost c and shared weights r, cannot finish below

    c + h(v) − Σ λᵢ·(budgetᵢ − rᵢ)

for any prices λ with their table h. Tables cover only the corridor: the nodes through which a path
could still beat the best alternative known.
"""

import numpy as np
from numpy.typing import NDArray

from kspwlo.algorithms.exact.priced_paths import grow_from_source
from kspwlo.algorithms.exact.prices import (
    HIGHEST_PRICE,
    Pricing,
    add_cut,
    highest,
    put_prices,
)
from kspwlo.algorithms.exact.simplex import best_prices
from kspwlo.kernels import DONE, NONE, Bundle, Record, inline, kernel, new_record, subroutine
from kspwlo.kernels.best import SHAVE, keep_as_best
from kspwlo.kernels.labels import Labels, scores_of
from kspwlo.kernels.offering import NO_LIMIT
from kspwlo.kernels.routes import budget_of
from kspwlo.kernels.state import State
from kspwlo.kernels.tree import Graph, reverse
from kspwlo.kernels.waves import Waves, grow_within, plant, reached_count
from kspwlo.search.run import Run

MOST_TABLES = 32
TABLES_PER_BLOCK = 8  # A row of a block is one line of the processor's cache. Most searches touch only the first block.
TABLE_BYTES_PER_NODE = 12

# Between two tables come so many labels for each node that a table covers, or this share of all so far if that is more.
LABELS_PER_ROW = 0.3
SHARE_OF_LABELS = 0.2

# One of the two searches: where it starts and ends, its number of tables, and at how many labels the next is due.
# After the budgets, its labels may have a score for the routes that they follow, and one for their cost.
SIDE = np.dtype(
    [(field, np.int64) for field in ("origin", "goal", "tables", "next_table_at", "table_gap")]
    + [(field, np.int64) for field in ("has_cost_score", "has_followed_score")],
    align=True,
)


class Guide(Bundle):
    side: Record
    graph: Graph  # with every edge turned round, for the search from the target
    to_goal: NDArray[np.float64]  # [limit, node]: the least that the rest of a path adds
    pricing: Pricing
    corridor: Waves  # a node's rank here is its row in the tables
    distance: NDArray[np.float64]  # [row, table], in one block of rows after another
    onward: NDArray[np.int32]  # [table, row]: the first edge of that shortest way
    prices: NDArray[np.float64]  # [route, table]
    refund: NDArray[np.float64]  # per table, Σ λᵢ·budgetᵢ
    terms: NDArray[np.float64]  # per table, room for `lower_bound` to add up in


def mark_corridor(run: Run, pricing: Pricing) -> int:
    """Find the nodes that the tables must cover, and return their number: 0 if no path is cheap enough."""
    corridor = run.space.second_tree
    run.advance(_mark_corridor, corridor, pricing)
    return int(corridor.order[-1]) if corridor.nodes["rank"][run.job["source"]] != NONE else 0


def promise_tables(run: Run) -> None:
    """Keep room for the tables of both searches. Their labels share the rest."""
    corridor_size = int(run.space.second_tree.order[-1])
    wanted = min(2 * MOST_TABLES * TABLE_BYTES_PER_NODE * corridor_size, run.memory.limit // 4)
    if wanted > run.memory.room_for("tables"):
        run.labels.release()
    run.memory.promised["tables"] = wanted


def build_guide(run: Run, pricing: Pricing, is_backward: bool) -> Guide:
    corridor = run.space.second_tree
    rows = int(corridor.order[-1])
    tables = max(2, min(MOST_TABLES, run.memory.promised["tables"] // 2 // (TABLE_BYTES_PER_NODE * rows)))
    width = min(tables, TABLES_PER_BLOCK)
    tables -= tables % width
    side, ends = new_record(SIDE), (run.job["source"], run.job["target"])
    side["origin"], side["goal"] = ends[::-1] if is_backward else ends
    side["next_table_at"] = side["table_gap"] = LABELS_PER_ROW * rows
    return Guide(
        side,
        run.turned_graph if is_backward else run.state.graph,
        run.state.routes.limits.from_source if is_backward else run.state.routes.limits.to_target,
        pricing,
        corridor,
        run.space.uncleared(("distance", is_backward), (tables // width * rows, width), np.float64),
        run.space.uncleared(("onward", is_backward), (tables, rows), np.int32),
        np.empty((run.budget_count, tables)),
        np.empty(tables),
        np.empty(tables),
    )


@kernel
def _mark_corridor(state: State, corridor: Waves, pricing: Pricing) -> int:
    """Grow `corridor` over the nodes whose shortest path, at the best prices, is under the ceiling."""
    job = state.job
    search = pricing.search
    refund = put_prices(state.routes, search.tolls, pricing.best)
    limit = min((pricing.estimate.ceiling + refund) / SHAVE, NO_LIMIT)
    plant(search.tree, job.source)
    grow_from_source(state, search, limit)
    job.shortest_path_runs += 1
    plant(corridor, job.target)
    grow_within(job, corridor, state.graph, search.tolls.amount, search.tree, limit, job.source)
    return DONE


@subroutine
def add_table(state: State, guide: Guide, prices: NDArray[np.float64]) -> None:
    search = guide.pricing.search
    refund = put_prices(state.routes, search.tolls, prices)
    state.job.shortest_path_runs += 1
    plant(search.tree, guide.side.goal)
    grow_within(state.job, search.tree, guide.graph, search.tolls.amount, guide.corridor, NO_LIMIT, guide.side.origin)
    _copy_table(guide, search.tree, prices, refund)


@inline
def add_best_table(state: State, guide: Guide) -> None:
    """The table at the best prices. Towards the target, marking the corridor has already made it."""
    if guide.side.goal == state.job.target:
        refund = put_prices(state.routes, guide.pricing.search.tolls, guide.pricing.best)
        _copy_table(guide, guide.corridor, guide.pricing.best, refund)
    else:
        add_table(state, guide, guide.pricing.best)


@subroutine
def _copy_table(guide: Guide, tree: Waves, prices: NDArray[np.float64], refund: float) -> None:
    table = guide.side.tables
    guide.side.tables += 1
    guide.refund[table] = refund
    for route in range(len(prices)):
        guide.prices[route, table] = prices[route]
    for row in range(reached_count(guide.corridor)):
        node = tree.nodes[guide.corridor.order[row]]
        guide.distance[_place(guide, row, table)] = node.distance
        guide.onward[table, row] = node.edge


@inline
def _place(guide: Guide, row: int, table: int) -> tuple[int, int]:
    return table // TABLES_PER_BLOCK * reached_count(guide.corridor) + row, table % TABLES_PER_BLOCK


@inline
def lower_bound(guide: Guide, node: int, cost: float, shared: NDArray[np.float64]) -> float:
    """The least that a label can cost when it reaches the goal within the budgets."""
    row = guide.corridor.nodes[node].rank
    if row == NONE:
        return np.inf
    terms, tables = guide.terms, guide.side.tables
    for first in range(0, tables, TABLES_PER_BLOCK):
        block_row, _ = _place(guide, row, first)
        for column in range(guide.distance.shape[1]):
            terms[first + column] = cost + guide.distance[block_row, column]
    for route in range(len(guide.prices)):
        used = shared[route]
        for table in range(tables):
            terms[table] += guide.prices[route, table] * used
    bound = cost
    for table in range(tables):
        term = terms[table] * SHAVE - guide.refund[table]
        bound = term if term > bound else bound
    return bound


@subroutine
def draft_whole_path(state: State, guide: Guide, labels: Labels, label: int, onward: int) -> int:
    """Write a label's path before the `onward` edges in the draft, so that all run from the source to the target."""
    reverse(state.draft[:onward])
    while labels.table[label].parent != NONE:
        state.draft[onward] = labels.table[label].edge
        onward, label = onward + 1, labels.table[label].parent
    if guide.side.origin == state.job.source:
        reverse(state.draft[:onward])
    return onward


@subroutine
def add_table_for(state: State, guide: Guide, labels: Labels, label: int) -> None:
    """Add the table that promises most for one label, judging by the ways on that the present tables give it."""
    program, tables = guide.pricing.program, guide.side.tables
    node, cost, shared = labels.table[label].node, labels.table[label].cost, scores_of(labels, label)
    made = labels.store.count
    guide.side.next_table_at = made + max(guide.side.table_gap, SHARE_OF_LABELS * made)
    bound = lower_bound(guide, node, cost, shared)
    best = 0
    for route in range(len(program.budgets)):
        program.budgets[route] = budget_of(state.routes, route) - shared[route]
    for table in range(tables):
        if guide.terms[table] - guide.refund[table] > guide.terms[best] - guide.refund[best]:
            best = table
        length, at = 0, node
        while at != guide.side.goal:
            state.draft[length] = guide.onward[table, guide.corridor.nodes[at].rank]
            at = guide.graph.head[state.draft[length]]
            length += 1
        if add_cut(state, guide.pricing, table, length, cost):
            keep_as_best(
                state, guide.pricing.estimate, guide.pricing.path, draft_whole_path(state, guide, labels, label, length)
            )

    for route in range(len(program.prices)):
        program.prices[route] = max(guide.prices[route, best], guide.pricing.best[route])
    cap = min(2 * highest(program.prices) + 0.01, HIGHEST_PRICE)
    gain = cost + best_prices(program, tables, cap) - bound
    if gain > 1e-3 * (bound - state.routes.table[0].cost) and tables < len(guide.refund):
        add_table(state, guide, program.prices)
