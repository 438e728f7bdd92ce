"""The guided search's lower bounds: tables of distances to its goal, each at its own prices.

A label at node v, with cost c and shared weights r, cannot finish below

    c + h(v) − Σ λᵢ·(budgetᵢ − rᵢ)

for any prices λ with their table h. Tables cover only the corridor: the nodes through which a path
could still beat the best alternative known.
"""

import numpy as np
from numpy.typing import NDArray

from kspwlo.algorithms.exact.prices import (
    HIGHEST_PRICE,
    Pricing,
    add_cut,
    highest,
    put_prices,
)
from kspwlo.algorithms.exact.simplex import best_prices
from kspwlo.kernels import DONE, NONE, Bundle, Record, heap, inline, kernel, new_record, subroutine
from kspwlo.kernels.astar import AStar, begin_search, settle_all_within
from kspwlo.kernels.best import SHAVE, keep_as_best
from kspwlo.kernels.labels import Labels, scores_of
from kspwlo.kernels.routes import budget_of
from kspwlo.kernels.state import State
from kspwlo.kernels.tree import Graph, Tree, is_settled, reach, reverse, scan_arcs, settle_next
from kspwlo.search.run import Run

MOST_TABLES = 32
TABLE_BYTES_PER_NODE = 12

# Between two tables come so many labels for each node that a table covers, or this share of all so far if that is more.
LABELS_PER_ROW = 0.5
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
    astar: AStar
    corridor: Tree  # a node's rank here is its row in the tables
    distance: NDArray[np.float64]  # [row, table]
    onward: NDArray[np.int32]  # [row, table]: the first edge of that shortest way
    prices: NDArray[np.float64]  # [route, table]
    refund: NDArray[np.float64]  # per table, Σ λᵢ·budgetᵢ
    terms: NDArray[np.float64]  # per table, room for `lower_bound` to add up in


def mark_corridor(run: Run, pricing: Pricing) -> int:
    """Find the nodes that the tables must cover, and return their number: 0 if no path is cheap enough."""
    run.advance(_mark_corridor, run.space.astar, run.space.second_tree, pricing)
    corridor = run.space.second_tree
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
    side, ends = new_record(SIDE), (run.job["source"], run.job["target"])
    side["origin"], side["goal"] = ends[::-1] if is_backward else ends
    side["next_table_at"] = side["table_gap"] = LABELS_PER_ROW * rows
    return Guide(
        side,
        run.turned_graph if is_backward else run.state.graph,
        run.state.routes.limits.from_source if is_backward else run.state.routes.limits.to_target,
        pricing,
        run.space.astar,
        corridor,
        run.space.uncleared(("distance", is_backward), (rows, tables), np.float64),
        run.space.uncleared(("onward", is_backward), (rows, tables), np.int32),
        np.empty((run.budget_count, tables)),
        np.empty(tables),
        np.empty(tables),
    )


@kernel
def _mark_corridor(state: State, astar: AStar, corridor: Tree, pricing: Pricing) -> int:
    """Settle in `corridor` the nodes whose shortest path, at the best prices, is under the ceiling."""
    refund = put_prices(state.routes, astar.tolls, pricing.best)
    limit = (pricing.estimate.ceiling + refund) / SHAVE
    begin_search(state.job, astar.tree, state.job.source)
    settle_all_within(state, astar, limit)
    begin_search(state.job, corridor, state.job.target)
    _grow_backwards(state.job, state.graph, astar.tolls.amount, corridor, state.job.source, astar.tree, limit)
    return DONE


@subroutine
def _grow_backwards(
    job: Record, graph: Graph, toll: NDArray[np.float64], tree: Tree, origin: int, within: Tree, limit: float
) -> None:
    """Dijkstra over the nodes of `within`, but for those whose distances in both trees together exceed `limit`."""
    while heap.size(tree.queue) > 0:
        node = settle_next(tree, np.inf)
        if node in (NONE, origin):
            continue
        for arc in scan_arcs(job, graph.backward, node):
            distance = tree.nodes[node].distance + graph.weight[arc.edge] + toll[arc.edge]
            is_inside = is_settled(within, arc.node) and distance + within.nodes[arc.node].distance <= limit
            if is_inside and distance < tree.nodes[arc.node].distance:
                reach(tree, arc.node, arc.edge, distance, distance)


@subroutine
def add_table(state: State, guide: Guide, prices: NDArray[np.float64]) -> None:
    refund, tree = put_prices(state.routes, guide.astar.tolls, prices), guide.astar.tree
    begin_search(state.job, tree, guide.side.goal)
    _grow_backwards(state.job, guide.graph, guide.astar.tolls.amount, tree, guide.side.origin, guide.corridor, np.inf)
    _copy_table(guide, tree, prices, refund)


@inline
def add_best_table(state: State, guide: Guide) -> None:
    """The table at the best prices. Towards the target, marking the corridor has already made it."""
    if guide.side.goal == state.job.target:
        refund = put_prices(state.routes, guide.astar.tolls, guide.pricing.best)
        _copy_table(guide, guide.corridor, guide.pricing.best, refund)
    else:
        add_table(state, guide, guide.pricing.best)


@subroutine
def _copy_table(guide: Guide, tree: Tree, prices: NDArray[np.float64], refund: float) -> None:
    table = guide.side.tables
    guide.side.tables += 1
    guide.refund[table] = refund
    for route in range(len(prices)):
        guide.prices[route, table] = prices[route]
    for row in range(len(guide.distance)):
        node = tree.nodes[guide.corridor.order[row]]
        guide.distance[row, table], guide.onward[row, table] = node.distance, node.edge


@inline
def lower_bound(guide: Guide, node: int, cost: float, shared: NDArray[np.float64]) -> float:
    """The least that a label can cost when it reaches the goal within the budgets."""
    row = guide.corridor.nodes[node].rank
    if row == NONE:
        return np.inf
    terms, tables = guide.terms, guide.side.tables
    for table in range(tables):
        terms[table] = cost + guide.distance[row, table]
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
            state.draft[length] = guide.onward[guide.corridor.nodes[at].rank, table]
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
