"""The guided search's lower bounds: tables of distances to the target, each at its own prices.

A label at node v, with cost c and shared weights r, cannot finish below

    c + h(v) − Σ λᵢ·(budgetᵢ − rᵢ)

for any prices λ with their table h. Tables cover only the corridor: the nodes through which a path
could still beat the best alternative known.
"""

import numpy as np
from numpy.typing import NDArray

from kspwlo.algorithms.exact_prices import HIGHEST_PRICE, SHAVE, Pricing, add_cut, charge, highest
from kspwlo.kernels import heap
from kspwlo.kernels.astar import Finder, begin_search, search_until
from kspwlo.kernels.bundle import Bundle, new_record
from kspwlo.kernels.jit import DONE, NONE, Record, inline, kernel, subroutine
from kspwlo.kernels.simplex import best_prices
from kspwlo.kernels.tree import Tree, arcs_of, is_settled, reach, settle_next, settled_count
from kspwlo.kernels.trip import Trip
from kspwlo.run import Run

MOST_TABLES = 64
TABLE_BYTES_PER_NODE = 12
PACE = 0.5
GROW = 0.1
SPREAD = 2.0

TABLES = np.dtype(
    [
        ("count", np.int64),
        ("next_at", np.int64),
        ("pace", np.float64),
        ("grow", np.float64),
        ("spread", np.float64),
        ("looks", np.int64),
    ],
    align=True,
)


class Guide(Bundle):
    tables: Record  # how many there are, and at how many labels the next is due
    pricing: Pricing
    finder: Finder
    corridor: Tree  # a node's rank here is its row in the tables
    distance: NDArray[np.float64]  # [row, table]
    onward: NDArray[np.int32]  # [row, table]: the first edge of that shortest way
    prices: NDArray[np.float64]  # [route, table]
    refund: NDArray[np.float64]  # per table, Σ λᵢ·budgetᵢ
    terms: NDArray[np.float64]  # per table, room for `lower_bound` to add up in


def build_guide(run: Run, pricing: Pricing) -> Guide:
    finder, corridor = run.space.finder, run.space.second_tree
    run.advance(_mark_corridor, finder, corridor, pricing)
    rows = int(corridor.order[-1])
    tables = max(2, min(MOST_TABLES, run.query.memory_limit // 4 // (TABLE_BYTES_PER_NODE * max(rows, 1))))
    run.set_aside(rows * tables * TABLE_BYTES_PER_NODE)
    state = new_record(TABLES)
    state["pace"], state["grow"], state["spread"] = PACE, GROW, SPREAD
    return Guide(
        state,
        pricing,
        finder,
        corridor,
        np.empty((rows, tables)),
        np.empty((rows, tables), np.int32),
        np.empty((run.route_count, tables)),
        np.empty(tables),
        np.empty(tables),
    )


@kernel
def _mark_corridor(trip: Trip, finder: Finder, corridor: Tree, pricing: Pricing) -> int:
    """Settle in `corridor` the nodes whose shortest path, at the best prices, is within the upper bound."""
    refund = charge(trip.routes, trip.graph.weight, finder.tolls, pricing.best)
    limit = (pricing.bracket.upper + refund) / SHAVE
    begin_search(trip.job, finder.tree, trip.job.source)
    search_until(trip, finder, NONE, limit, len(trip.draft))
    _grow_from_target(trip, finder.tolls.amount, corridor, finder.tree, limit)
    return DONE


@subroutine
def _grow_from_target(trip: Trip, toll: NDArray[np.float64], tree: Tree, within: Tree, limit: float) -> None:
    """Dijkstra backwards over the nodes of `within`, but for those whose distances in both trees exceed `limit`."""
    graph = trip.graph
    begin_search(trip.job, tree, trip.job.target)
    while heap.size(tree.queue) > 0:
        node = settle_next(tree, np.inf)
        if node == NONE or node == trip.job.source:
            continue
        for arc in arcs_of(graph.backward, node):
            distance = tree.nodes[node].distance + graph.weight[arc.edge] + toll[arc.edge]
            is_inside = is_settled(within, arc.node) and distance + within.nodes[arc.node].distance <= limit
            if is_inside and distance < tree.nodes[arc.node].distance:
                reach(tree, arc.node, arc.edge, distance, distance)
    trip.job.fuel -= settled_count(tree)


@subroutine
def add_table(trip: Trip, guide: Guide, prices: NDArray[np.float64]) -> None:
    table, tree = guide.tables.count, guide.finder.tree
    guide.tables.count += 1
    guide.refund[table] = charge(trip.routes, trip.graph.weight, guide.finder.tolls, prices)
    for route in range(len(prices)):
        guide.prices[route, table] = prices[route]
    _grow_from_target(trip, guide.finder.tolls.amount, tree, guide.corridor, np.inf)
    for row in range(len(guide.distance)):
        node = tree.nodes[guide.corridor.order[row]]
        guide.distance[row, table], guide.onward[row, table] = node.distance, node.edge


@inline
def lower_bound(guide: Guide, node: int, cost: float, shared: NDArray[np.float64]) -> float:
    """The least that a label can cost when it reaches the target within the budgets."""
    row = guide.corridor.nodes[node].rank
    if row == NONE:
        return np.inf
    terms, tables = guide.terms, guide.tables.count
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
def add_table_for(trip: Trip, guide: Guide, node: int, cost: float, shared: NDArray[np.float64]) -> None:
    """Add the table that promises most for one label, judging by the ways on that the present tables give it."""
    program, tables = guide.pricing.program, guide.tables.count
    bound = lower_bound(guide, node, cost, shared)
    best = 0
    for route in range(len(program.budgets)):
        program.budgets[route] = trip.routes.table[route].budget - shared[route]
    for table in range(tables):
        if guide.terms[table] - guide.refund[table] > guide.terms[best] - guide.refund[best]:
            best = table
        length, at = 0, node
        while at != trip.job.target:
            trip.draft[length] = guide.onward[guide.corridor.nodes[at].rank, table]
            at = trip.graph.head[trip.draft[length]]
            length += 1
        add_cut(trip, guide.pricing, table, length, cost)

    for route in range(len(program.prices)):
        program.prices[route] = max(guide.prices[route, best], guide.pricing.best[route])
    cap = min(guide.tables.spread * highest(program.prices) + 0.01, HIGHEST_PRICE)
    gain = cost + best_prices(program, tables, cap) - bound
    if gain > 1e-3 * (bound - trip.routes.table[0].cost) and tables < len(guide.refund):
        add_table(trip, guide, program.prices)
