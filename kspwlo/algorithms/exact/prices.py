"""Prices for the guided search: what each unit of weight shared with a route should cost extra.

At prices λ, an edge weighs w + Σ λᵢ·(what route i charges for it). No alternative costs less than the
shortest path at those weights minus Σ λᵢ·budgetᵢ. Cutting planes find the prices that make this
bound highest: each round is one A* and one small linear program.
"""

import numpy as np
from numpy.typing import NDArray

from kspwlo.algorithms.exact.simplex import MOST_CUTS, Program, best_prices, new_program
from kspwlo.kernels import DONE, FOUND, NONE, PAUSED, Bundle, Record, inline, kernel, new_record, subroutine
from kspwlo.kernels.astar import AStar, Tolls, begin_search, draft_shortest_path, lift_tolls, reaches_target, set_toll
from kspwlo.kernels.best import SHAVE, copy_path, keep_as_best
from kspwlo.kernels.routes import (
    Routes,
    add_shared,
    budget_of,
    charge_count,
    is_known,
    limit_count,
    longer_prefix,
    route_count,
)
from kspwlo.kernels.state import State, remaining
from kspwlo.kernels.tree import is_shorter, reach, reverse, scan_arcs, settle_next
from kspwlo.search.run import Run

FIRST_CAP = 0.25
HIGHEST_PRICE = 1e6
CLOSE_ENOUGH = 0.05  # Pricing stops this near the best bound, as a share of its gain over the shortest.
MOST_OVERCHARGES = 10
REMEMBERED = 64  # paths
LONGEST_REMEMBERED = 2**16  # edges

MOST_ROUTES_FOLLOWED = 52  # A label keeps those that it still follows as the bits of one score.
_FIRST_MARK = NONE - 1  # In the tree, the edge `_FIRST_MARK - u` stands for leaving a route where its use u begins.


# How far the pricing has come: no price may exceed the `cap`.
ROUNDS = np.dtype([("cap", np.float64), ("cuts", np.int64), ("overcharges", np.int64)], align=True)


class Memo(Bundle):
    """The last paths met while pricing. They show the next route's linear program most of what it would ask for."""

    edges: NDArray[np.int32]  # a row per path
    lengths: NDArray[np.int64]  # the last slot holds how many paths there have been


class Pricing(Bundle):
    estimate: Record
    rounds: Record
    best: NDArray[np.float64]  # the prices that gave `lower`
    program: Program
    path: NDArray[np.int32]
    memo: Memo
    exit_to: NDArray[np.int32]  # room for `draft_shortest_new_path`


def new_memo(run: Run) -> Memo:
    longest = min(100 + 3 * int(run.state.routes.table["end"][0]), LONGEST_REMEMBERED)
    return Memo(np.empty((REMEMBERED, longest), np.int32), np.zeros(REMEMBERED + 1, np.int64))


def find_prices(run: Run, memo: Memo) -> Pricing | None:
    """The best prices for the next route, or None if they prove that there is none."""
    estimate, path = run.nothing_known()
    rounds = new_record(ROUNDS)
    rounds["cap"] = FIRST_CAP
    exit_to = run.space.scratch("exit to", run.space.node_count, np.int32)
    pricing = Pricing(estimate, rounds, np.zeros(run.budget_count), new_program(run.budget_count), path, memo, exit_to)
    if run.advance(_cut_planes, run.space.astar, pricing) == DONE:
        return None
    run.advance(_overcharge, run.space.astar, pricing)
    return pricing


@kernel
def _cut_planes(state: State, astar: AStar, pricing: Pricing) -> int:
    job, estimate, rounds, program = state.job, pricing.estimate, pricing.rounds, pricing.program
    shortest = state.routes.table[0].cost
    if rounds.cuts == 0:
        _recall_cuts(state, pricing)
        estimate.lower = shortest
        for route in range(len(program.prices)):
            program.prices[route] = 0.0
        if rounds.cuts == 0:
            rounds.cuts, estimate.lower = 1, max(shortest, _try_prices(state, astar, pricing, 0))
        if estimate.lower > estimate.ceiling:
            return DONE

    while rounds.cuts < MOST_CUTS and estimate.lower <= estimate.ceiling:
        if job.fuel <= 0:
            return PAUSED
        promised = best_prices(program, rounds.cuts, rounds.cap)
        job.fuel -= rounds.cuts * len(pricing.best)
        if promised - estimate.lower <= CLOSE_ENOUGH * (promised - shortest) + 1e-9 * promised:
            if highest(program.prices) < 0.99 * rounds.cap or rounds.cap >= HIGHEST_PRICE:
                break
            rounds.cap = min(4 * rounds.cap * max(1.0, rounds.cap), HIGHEST_PRICE)
            continue

        bound = _try_prices(state, astar, pricing, rounds.cuts)
        rounds.cuts += 1
        if bound > estimate.ceiling:  # Dearer than any route can be: no path fits the budgets.
            return DONE
        if bound > estimate.lower:
            estimate.lower = bound
            for route in range(len(pricing.best)):
                pricing.best[route] = program.prices[route]
    return FOUND


@inline
def _recall_cuts(state: State, pricing: Pricing) -> None:
    """Start the program with the shortest route and the remembered paths, as far as pricing could find them."""
    routes, memo, rounds = state.routes, pricing.memo, pricing.rounds
    takes_new_paths = state.charges.rule.leave > 0
    for route in range(len(pricing.best)):
        pricing.program.budgets[route] = budget_of(routes, route)
    if not takes_new_paths:
        for place in range(routes.table[0].end):
            state.draft[place] = routes.uses[place].edge
        add_cut(state, pricing, 0, routes.table[0].end, 0.0)
        rounds.cuts = 1
    for slot in range(min(memo.lengths[-1], REMEMBERED)):
        length = copy_path(memo.edges[slot], state.draft, memo.lengths[slot])
        if not (takes_new_paths and is_known(routes, state.draft[:length])):
            if add_cut(state, pricing, rounds.cuts, length, 0.0):
                keep_as_best(state, pricing.estimate, pricing.path, length)
            rounds.cuts += 1


@kernel
def _overcharge(state: State, astar: AStar, pricing: Pricing) -> int:
    """Look for any alternative, as an upper bound: raise the price of each route that the last path overran."""
    rounds, program = pricing.rounds, pricing.program
    while pricing.estimate.path_length == 0 and rounds.overcharges < MOST_OVERCHARGES:
        if state.job.fuel <= 0:
            return PAUSED
        rounds.overcharges += 1
        for route in range(len(program.prices)):
            if program.cuts[rounds.cuts - 1, route] > program.budgets[route]:
                program.prices[route] = 2 * max(program.prices[route], pricing.best[route]) + 0.05
        _try_prices(state, astar, pricing, rounds.cuts - 1)
    return DONE


@subroutine
def _try_prices(state: State, astar: AStar, pricing: Pricing, row: int) -> float:
    """Make the shortest path at the program's prices a cut, and return the lower bound that they give."""
    job = state.job
    refund = put_prices(state.routes, astar.tolls, pricing.program.prices)
    if state.charges.rule.leave > 0:
        length = draft_shortest_new_path(state, astar, pricing.exit_to)
    else:
        length = draft_shortest_path(state, astar, np.inf)
    if length == 0:
        return np.inf
    memo = pricing.memo
    if add_cut(state, pricing, row, length, 0.0):
        keep_as_best(state, pricing.estimate, pricing.path, length)
    if length <= len(memo.edges[0]):
        slot = memo.lengths[-1] % REMEMBERED
        memo.lengths[slot] = copy_path(state.draft, memo.edges[slot], length)
        memo.lengths[-1] += 1
    return astar.tree.nodes[job.target].distance * SHAVE - refund


@subroutine
def put_prices(routes: Routes, tolls: Tolls, prices: NDArray[np.float64]) -> float:
    """Turn the routes' charges into tolls, and return what the budgets are worth at those prices."""
    lift_tolls(tolls)
    for charge in routes.charges[: charge_count(routes)]:
        set_toll(tolls, charge.edge, tolls.amount[charge.edge] + prices[charge.route] * charge.amount)
    for limit in range(limit_count(routes.limits)):
        price = prices[route_count(routes) + limit]
        for edge in routes.limits.open_edges:
            set_toll(tolls, edge, tolls.amount[edge] + price * routes.limits.amount[limit, edge])
    refund = 0.0
    for route in range(len(prices)):
        refund += prices[route] * budget_of(routes, route)
    return refund


@subroutine
def add_cut(state: State, pricing: Pricing, row: int, length: int, cost_before: float) -> bool:
    """Make the path in the draft a cut. True if it also fits the program's budgets, and beats the best known."""
    cut, budgets = pricing.program.cuts[row], pricing.program.budgets
    for column in range(len(cut)):
        cut[column] = 0.0
    for place in range(length):
        add_shared(state.routes, state.draft[place], cut)
        cut[-1] += state.graph.weight[state.draft[place]]
    state.job.fuel -= length // 8

    cost = cost_before + cut[-1]
    for route in range(len(budgets)):
        if cut[route] > 0 and cut[route] > budgets[route] - (1 - SHAVE) * budget_of(state.routes, route):
            return False
    return cost <= state.job.longest and (cost / SHAVE < pricing.estimate.ceiling or pricing.estimate.path_length == 0)


@subroutine
def highest(prices: NDArray[np.float64]) -> float:
    found = 0.0
    for route in range(len(prices)):
        found = max(found, prices[route])
    return found


# Keeping the known routes out of the guided search, where departures are charged.
#
# A route never departs from itself, so it is charged less than any path that is nearly the same. From θ = 1 − leave it
# even fits its own budget, and then no price could raise a bound above its cost. But every other path follows the known
# routes for a while and then takes an edge that none of them takes. So pricing starts from those edges.


@subroutine
def draft_shortest_new_path(state: State, astar: AStar, exit_to: NDArray[np.int32]) -> int:
    """As `draft_shortest_path`, among the paths that are no route. `exit_to` is room for an edge per node."""
    graph, routes, tree = state.graph, state.routes, astar.tree
    begin_search(state.job, tree, state.job.source)
    settle_next(tree, np.inf)
    for route in routes.table[: route_count(routes)]:
        so_far = 0.0
        for place in range(route.start, route.end):
            use = routes.uses[place]
            for arc in scan_arcs(state.job, graph.forward, graph.tail[use.edge]):
                distance = so_far + graph.weight[arc.edge] + astar.tolls.amount[arc.edge]
                is_exit = arc.edge != use.edge and longer_prefix(routes, use.before, arc.edge) == NONE
                if is_exit and is_shorter(tree, arc.node, distance) and remaining(state, arc.node) < np.inf:
                    reach(tree, arc.node, _FIRST_MARK - place, distance, distance + remaining(state, arc.node))
                    exit_to[arc.node] = arc.edge
            so_far += graph.weight[use.edge] + astar.tolls.amount[use.edge]
    if not reaches_target(state, astar, np.inf):
        return 0

    node, length = state.job.target, 0
    while tree.nodes[node].edge > NONE:
        state.draft[length] = tree.nodes[node].edge
        node, length = graph.tail[state.draft[length]], length + 1
    state.draft[length] = exit_to[node]
    left_at = _FIRST_MARK - tree.nodes[node].edge
    for place in range(left_at - 1, routes.table[routes.uses[left_at].route].start - 1, -1):
        length += 1
        state.draft[length] = routes.uses[place].edge
    reverse(state.draft[: length + 1])
    return length + 1


@inline
def all_routes(routes: Routes) -> float:
    return float((1 << route_count(routes)) - 1)


@inline
def still_followed(routes: Routes, followed: float, edge: int) -> float:
    """Of the routes that a label has followed all the way, those that go on along `edge`."""
    using, use = 0, routes.last_use[edge] if followed > 0 else NONE
    while use != NONE:
        using |= 1 << routes.uses[use].route
        use = routes.uses[use].next
    return float(int(followed) & using)
