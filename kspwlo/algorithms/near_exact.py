"""Near-exact: MultiPass with only a few labels at each node, for a large k.

With many routes, an exact search drowns in labels that differ by a few metres of overlap. Here a node settles a few,
and they must differ clearly. Which ones it gets is decided by a penalty that grows with the cube of what a label
shares: sharing a little is nearly free, and the last of a budget is dear. Lemma 2 stays strict, so every route meets θ.

The penalty makes a search save its budgets for later. So one runs from each end, and at every node their labels are
joined. The cheapest pair that fits the budgets is the next route.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.algorithms import multipass
from kspwlo.algorithms.exact import guided
from kspwlo.algorithms.exact.prices import find_prices, new_memo
from kspwlo.algorithms.near_exact_sides import Sides
from kspwlo.kernels import DONE, FOUND, FULL, NONE, PAUSED, Bundle, Record, heap, inline, kernel, subroutine
from kspwlo.kernels.best import SHAVE, keep_as_best, offer_best
from kspwlo.kernels.few_labels import (
    UNSETTLED,
    Side,
    add_label,
    append_path,
    changes_scores,
    has_room,
    is_beyond_a_limit,
    last_settled,
    restart,
    row_of,
    settle,
    settled_count,
)
from kspwlo.kernels.routes import add_shared, budget_count, budget_of, route_count
from kspwlo.kernels.state import State
from kspwlo.kernels.tree import reverse, scan_arcs
from kspwlo.kernels.waves import distance_to
from kspwlo.result import Status
from kspwlo.search.run import Run

USUAL_LOOSENESS = 0.25
PLAIN_LABELS = 300  # MultiPass is tried first, for so many labels. On a small graph that gives the exact routes.


class Attempt(NamedTuple):
    """One search from both ends."""

    labels_per_node: int
    penalty: float  # for using a whole budget, as a multiple of the last route's cost
    margin: float  # Labels are near twins if they differ by no more than this share of what is left of each budget.

    def at(self, looseness: float) -> "Attempt":
        share = max(looseness / USUAL_LOOSENESS, 1e-6)
        return Attempt(math.ceil(self.labels_per_node / share), self.penalty, min(share * self.margin, 1.0))


class Best(Bundle):
    estimate: Record
    path: NDArray[np.int32]


FIRST = Attempt(3, 0.12, 0.25)
IF_THERE_IS_NONE = (Attempt(3, 0.7, 0.25), Attempt(10, 7.0, 0.15))  # They save more and more.
BEFORE_GIVING_UP = Attempt(24, 3.0, 0.05)
QUICK_TO_FAIL = 60_000  # labels
IF_IT_IS_DEAR = (Attempt(3, 0.7, 0.15), Attempt(3, 0.04, 0.15))
IF_THAT_WAS_QUICK = Attempt(12, 0.1, 0.06)
QUICK = 25_000  # labels
DEAR = 1.04  # times the dearest route so far
TWINS_COST = 1.02


def search(run: Run, looseness: float, plain_first: bool) -> Status:
    if looseness == 0 or run.job["threshold"] >= 1:
        return guided.search(run, plain_first)
    while plain_first and run.needs_routes():
        signal = multipass.next_route(run, most_labels=PLAIN_LABELS)
        if signal == DONE:
            return Status.EXHAUSTED
        plain_first = signal == FOUND
    optimal_routes = run.route_count
    sides = Sides(run)
    status = run.find_routes(lambda: _next_route(run, sides, looseness), otherwise=Status.GAVE_UP)
    # A path cheaper than some route may be left. The budgets rule that out too only in the paper's measure.
    can_prove = run.route_count == optimal_routes or run.state.charges.rule["is_symmetric"]
    if status is Status.GAVE_UP and can_prove and guided.can_price(run) and find_prices(run, new_memo(run)) is None:
        return Status.EXHAUSTED
    return status


def _next_route(run: Run, sides: Sides, looseness: float) -> int:
    best = Best(*run.nothing_known())
    estimate = best.estimate
    costs = np.sort(run.state.routes.table["cost"][: run.route_count])

    def make(attempt: Attempt) -> None:
        for end in range(2):
            sides.search(end, _from_one_end, attempt.at(looseness), best)
        run.advance(_join, *sides.both, best)

    def is_dear() -> bool:
        return bool(estimate["path_length"] > 0 and estimate["ceiling"] > DEAR * costs[-1])

    no_ceiling = estimate["ceiling"]
    estimate["ceiling"] = min(no_ceiling, _likely_ceiling(costs))
    make(FIRST)
    for attempt in IF_THERE_IS_NONE:
        if estimate["path_length"] == 0:
            estimate["ceiling"] = no_ceiling
            make(attempt)
    if estimate["path_length"] == 0 and sides.label_count < QUICK_TO_FAIL:
        make(BEFORE_GIVING_UP)
    for attempt in IF_IT_IS_DEAR:
        if is_dear():
            make(attempt)
    if is_dear() and sides.label_count < QUICK:
        make(IF_THAT_WAS_QUICK)
    return run.advance(offer_best, estimate, best.path)


def _likely_ceiling(costs: NDArray[np.float64]) -> float:
    """A route seldom costs much more than the one before, and a low ceiling keeps the search narrow."""
    if len(costs) < 3:
        return 1.3 * costs.item(-1)
    return max(DEAR * costs.item(-1), costs.item(-1) + 1.5 * (costs.item(-1) - costs.item(-3)))


@kernel
def _from_one_end(state: State, side: Side, headroom: int, attempt: Attempt, best: Best) -> int:
    if side.counts.labels == 0:
        restart(state, side)

    while heap.size(side.queue) > 0:
        if state.job.fuel <= 0:
            return PAUSED
        if not has_room(side, headroom):
            return FULL

        state.job.fuel -= 1
        label = heap.pop(side.queue)
        node = side.table[label].node
        if settled_count(side, node) >= attempt.labels_per_node or _has_a_near_twin(state, side, label, attempt):
            continue
        settle(side, label)
        if node != side.counts.goal:
            _expand(state, side, label, attempt, best.estimate.ceiling)
        elif _keep_whole_path(state, side, label, best):
            return FOUND
    return DONE


@inline
def _has_a_near_twin(state: State, side: Side, label: int, attempt: Attempt) -> bool:
    """Lemma 3, loosened: one that is settled at its node is hardly dearer, and shares hardly more with any route."""
    ours = side.table[label]
    other = last_settled(side, ours.node)
    while other != NONE:
        theirs = side.table[other]
        if theirs.cost <= ours.cost * TWINS_COST and (
            theirs.row == ours.row or _shares_hardly_more(state, side, theirs.row, ours.row, attempt.margin)
        ):
            state.job.pruned_by_dominance += 1
            return True
        other = theirs.earlier
    return False


@inline
def _shares_hardly_more(state: State, side: Side, row: int, than: int, margin: float) -> bool:
    theirs = row_of(side, row)
    ours = row_of(side, than)
    state.job.fuel -= len(ours) // 16
    for score in range(budget_count(state.routes)):
        is_a_route = score < route_count(state.routes)  # A limit has no margin, since the whole path adds to it.
        if theirs[score] > ours[score] + is_a_route * margin * (budget_of(state.routes, score) - ours[score]):
            return False
    return True


@inline
def _expand(state: State, side: Side, label: int, attempt: Attempt, ceiling: float) -> None:
    graph = side.graph
    parent = side.table[label]
    came_from = NONE if parent.edge == NONE else graph.tail[parent.edge]
    for arc in scan_arcs(state.job, graph.forward, parent.node):
        cost = parent.cost + graph.weight[arc.edge]
        if cost == np.inf or arc.node == came_from or settled_count(side, arc.node) >= attempt.labels_per_node:
            continue
        least_cost = cost + distance_to(state.job, side.to_goal, graph, arc.node)
        if least_cost > ceiling:  # It cannot beat the best path known.
            continue
        row = parent.row
        if changes_scores(state, arc.edge):
            row = _longer_scores(state, side, parent.row, arc.edge, arc.node, attempt.penalty)
        if row != NONE:
            add_label(
                state, side, label, arc.edge, arc.node, cost, row, least_cost + row_of(side, row)[side.counts.width - 1]
            )


@inline
def _longer_scores(state: State, side: Side, row: int, edge: int, node: int, penalty: float) -> int:
    """A new row, with what the routes charge for `edge` added. NONE if that breaks a budget (Lemma 2) or a limit."""
    before = row_of(side, row)
    scores = row_of(side, side.counts.rows)
    state.job.fuel -= 1 + len(scores) // 16
    for score in range(len(scores)):
        scores[score] = before[score]
    if add_shared(state.routes, edge, scores) != NONE:
        state.job.pruned_by_overlap += 1
        return NONE
    if is_beyond_a_limit(state, side, scores, node):
        return NONE
    scores[len(scores) - 1] += penalty * _added_penalty(state, before, scores, edge)
    side.counts.rows += 1
    return side.counts.rows - 1


@inline
def _added_penalty(state: State, before: NDArray[np.float64], after: NDArray[np.float64], edge: int) -> float:
    """The penalty is the sum of (r / B)³ over the routes, where r is what is shared with one, and B is its budget."""
    routes = state.routes
    added = 0.0
    charge = routes.last_charge[edge]
    while charge != NONE:
        route = routes.charges[charge].route
        added += (after[route] ** 3 - before[route] ** 3) / routes.table[route].budget ** 3
        charge = routes.charges[charge].next
    return added * routes.table[route_count(routes) - 1].cost


@subroutine
def _keep_whole_path(state: State, side: Side, label: int, best: Best) -> bool:
    length = append_path(side, label, state.draft, 0)
    if side.counts.goal == state.job.target:
        reverse(state.draft[:length])
    return keep_as_best(state, best.estimate, best.path, length)


@kernel
def _join(state: State, from_source: Side, from_target: Side, best: Best) -> int:
    """Try each label that the search from the target has settled with each that the other has at its node."""
    broken = 0
    while from_target.counts.joined < from_target.counts.labels:
        if state.job.fuel <= 0:
            return PAUSED
        state.job.fuel -= 1
        onward = from_target.counts.joined
        from_target.counts.joined += 1
        second = from_target.table[onward]
        label = NONE if second.earlier == UNSETTLED else last_settled(from_source, second.node)
        while label != NONE:
            first = from_source.table[label]
            cost = first.cost + second.cost
            if cost < best.estimate.ceiling * SHAVE**2:
                scores, more_scores = row_of(from_source, first.row), row_of(from_target, second.row)
                broken = _broken_budget(state, scores, more_scores, cost, max(broken, 0))
                if broken == NONE:
                    length = append_path(from_source, label, state.draft, 0)
                    reverse(state.draft[:length])
                    keep_as_best(state, best.estimate, best.path, append_path(from_target, onward, state.draft, length))
            label = first.earlier
    return DONE


@inline
def _broken_budget(
    state: State, first: NDArray[np.float64], second: NDArray[np.float64], cost: float, suspect: int
) -> int:
    """One that the two halves of a path break together, or NONE. Most pairs break the same one as the pair before."""
    if _breaks(state, suspect, first[suspect] + second[suspect], cost):
        return suspect
    state.job.fuel -= len(first) // 16
    for score in range(budget_count(state.routes)):
        if _breaks(state, score, first[score] + second[score], cost):
            return score
    return NONE


@inline
def _breaks(state: State, score: int, used: float, cost: float) -> bool:
    """Beside a route that is dearer than the whole path, θ is a share of the path's own cost."""
    routes = state.routes
    if score >= route_count(routes):
        return used > budget_of(routes, score)
    route = routes.table[score]
    return used > route.budget or used * route.cost > route.budget * cost
