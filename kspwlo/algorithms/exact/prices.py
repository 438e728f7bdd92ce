"""Prices for the guided search: what each unit of weight shared with a route should cost extra.

At prices λ, an edge weighs w + Σ λᵢ·(what route i charges for it). No alternative costs less than the
shortest path at those weights minus Σ λᵢ·budgetᵢ. Cutting planes find the prices that make this
bound highest: each round is one shortest path and one small linear program.
"""

import numpy as np
from numpy.typing import NDArray

from kspwlo.algorithms.exact.priced_paths import PricedSearch, draft_priced_path, new_priced_search
from kspwlo.algorithms.exact.simplex import MOST_CUTS, Program, best_prices, new_program
from kspwlo.kernels import DONE, FOUND, PAUSED, Bundle, Record, inline, kernel, new_record, subroutine
from kspwlo.kernels.astar import Tolls, lift_tolls, set_toll
from kspwlo.kernels.best import SHAVE, copy_path, keep_as_best
from kspwlo.kernels.routes import Routes, add_shared, budget_of, charge_count, is_known, limit_count, route_count
from kspwlo.kernels.state import State
from kspwlo.search.run import Run

FIRST_CAP = 0.25
HIGHEST_PRICE = 1e6
CLOSE_ENOUGH = 0.05  # Pricing stops this near the best bound, as a share of its gain over the shortest.
MOST_OVERCHARGES = 10
REMEMBERED = 64  # paths
LONGEST_REMEMBERED = 2**16  # edges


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
    search: PricedSearch


def new_memo(run: Run) -> Memo:
    longest = min(100 + 3 * int(run.state.routes.table["end"][0]), LONGEST_REMEMBERED)
    return Memo(np.empty((REMEMBERED, longest), np.int32), np.zeros(REMEMBERED + 1, np.int64))


def find_prices(run: Run, memo: Memo) -> Pricing | None:
    """The best prices for the next route, or None if they prove that there is none."""
    estimate, path = run.nothing_known()
    rounds = new_record(ROUNDS)
    rounds["cap"] = FIRST_CAP
    program = new_program(run.budget_count)
    pricing = Pricing(estimate, rounds, np.zeros(run.budget_count), program, path, memo, new_priced_search(run))
    if run.advance(_cut_planes, pricing) == DONE:
        return None
    run.advance(_overcharge, pricing)
    return pricing


@kernel
def _cut_planes(state: State, pricing: Pricing) -> int:
    job, estimate, rounds, program = state.job, pricing.estimate, pricing.rounds, pricing.program
    shortest = state.routes.table[0].cost
    if rounds.cuts == 0:
        _recall_cuts(state, pricing)
        estimate.lower = shortest
        for route in range(len(program.prices)):
            program.prices[route] = 0.0
        if rounds.cuts == 0:
            rounds.cuts, estimate.lower = 1, max(shortest, _try_prices(state, pricing, 0))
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

        bound = _try_prices(state, pricing, rounds.cuts)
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
def _overcharge(state: State, pricing: Pricing) -> int:
    """Look for any alternative, as an upper bound: raise the price of each route that the last path overran."""
    rounds, program = pricing.rounds, pricing.program
    while pricing.estimate.path_length == 0 and rounds.overcharges < MOST_OVERCHARGES:
        if state.job.fuel <= 0:
            return PAUSED
        rounds.overcharges += 1
        for route in range(len(program.prices)):
            if program.cuts[rounds.cuts - 1, route] > program.budgets[route]:
                program.prices[route] = 2 * max(program.prices[route], pricing.best[route]) + 0.05
        _try_prices(state, pricing, rounds.cuts - 1)
    return DONE


@subroutine
def _try_prices(state: State, pricing: Pricing, row: int) -> float:
    """Make the shortest path at the program's prices a cut, and return the lower bound that they give."""
    search = pricing.search
    refund = put_prices(state.routes, search.tolls, pricing.program.prices)
    length = draft_priced_path(state, search, _cheapest_cut(pricing))
    if length == 0:
        return np.inf
    memo = pricing.memo
    if add_cut(state, pricing, row, length, 0.0):
        keep_as_best(state, pricing.estimate, pricing.path, length)
    if length <= len(memo.edges[0]):
        slot = memo.lengths[-1] % REMEMBERED
        memo.lengths[slot] = copy_path(state.draft, memo.edges[slot], length)
        memo.lengths[-1] += 1
    return search.tree.nodes[state.job.target].distance * SHAVE - refund


@inline
def _cheapest_cut(pricing: Pricing) -> float:
    """What the best of the paths met so far costs at the program's prices."""
    program = pricing.program
    cheapest = np.inf
    for row in range(pricing.rounds.cuts):
        cut = program.cuts[row]
        cost = cut[-1]
        for route in range(len(program.prices)):
            cost += cut[route] * program.prices[route]
        cheapest = min(cheapest, cost)
    return cheapest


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
