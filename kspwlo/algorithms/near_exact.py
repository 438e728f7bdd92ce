"""Near-exact: the guided search with a loosened Lemma 3, for a large k.

With many routes, the exact search drowns in labels that differ by a few metres of overlap. Here a
label is also dropped for a cheaper one that shares a little more (`kernels/pruning.py`). Lemma 2
stays strict, so every route meets θ; it just may not be the cheapest that does.

Each route costs little more than the one before. So the search starts in a narrow corridor. If it
finds nothing there, or only a route that is suspiciously dear, it tries a wider one with less looseness.

Each route is also harder to find than the one before. So the search has an allowance of work, counted in
steps and not in seconds. It grows looser as passes grow dear, and gives up when the allowance is spent.
"""

import itertools

from kspwlo.algorithms import multipass
from kspwlo.algorithms.exact import guided
from kspwlo.algorithms.exact.guided import GuidedSearch
from kspwlo.algorithms.exact.prices import Effort, Pricing
from kspwlo.kernels import DONE, FOUND, UNFINISHED, Record
from kspwlo.result import Status
from kspwlo.search.run import Run

LESS_EFFORT = Effort(close_enough=0.15, most_overcharges=3, labels_per_row=4, turn_length=2.5, has_free_table=False)
TOLERANCE_PER_LOOSENESS = 0.05
PLAIN_LABELS = 0.3

# The allowance at the usual looseness, and the routes that it is for. Each later route may take as much again.
STEPS, STEPS_PER_NODE, USUAL_LOOSENESS, ROUTES_PER_ALLOWANCE = 2_100_000, 55, 0.25, 20

# The first corridor holds the paths up to a step dearer than the dearest route. Each later step is twice as long.
STEP_OF_DETOUR, STEP_OF_SHORTEST = 0.05, 0.004
STEPS_TO_CEILING = 12  # A corridor holds far dearer paths than its width, and they are taken up to here.
ATTEMPTS_BEFORE_SCOUTING = 3

LESS_LOOSE, MORE_LOOSE, LEAST_LOOSENESS = 0.4, 1.3, 0.02
TRUSTED_RISE = 0.02  # over the looseness: how much dearer than the last route a new one may be without a second look
# Shares of the allowance. After a dear first pass the next route starts looser. After a very dear one, none is tighter.
DEAR_PASS, VERY_DEAR_PASS = 0.02, 0.04


def search(run: Run, looseness: float, plain_first: bool) -> Status:
    if looseness == 0 or run.job["threshold"] >= 1:
        return guided.search(run, plain_first)
    searcher = LooseSearch(run, looseness, plain_first)
    are_all_optimal, is_proven = True, False

    def next_route() -> int:
        nonlocal are_all_optimal, is_proven
        signal, is_thorough = searcher.try_plainly(), True
        if signal == UNFINISHED:
            signal, is_thorough = searcher.loose_route()
            are_all_optimal &= signal != FOUND
        # A path cheaper than some route may be left. The budgets rule that out too only in the paper's measure.
        is_proven = is_thorough and (are_all_optimal or run.state.charges.rule["is_symmetric"])
        return signal

    status = run.find_routes(next_route, otherwise=Status.GAVE_UP)
    return Status.EXHAUSTED if status is Status.GAVE_UP and is_proven else status


class LooseSearch(GuidedSearch):
    def __init__(self, run: Run, looseness: float, plain_first: bool) -> None:
        effort = LESS_EFFORT._replace(tolerance=TOLERANCE_PER_LOOSENESS * looseness)
        super().__init__(run, effort, PLAIN_LABELS if plain_first else 0)
        self.looseness = looseness
        self.allowance = (STEPS + STEPS_PER_NODE * run.space.node_count) * max(1, USUAL_LOOSENESS / looseness)
        run.most_steps = run.steps + self.allowance

    def loose_route(self) -> tuple[int, bool]:
        """The signal and, with DONE, whether it is certain that no path fits the budgets."""
        run = self.run
        if run.route_count >= ROUTES_PER_ALLOWANCE:
            run.most_steps = run.steps + self.allowance
        if run.is_out_of_steps:
            return DONE, False
        if not self.can_price():
            return multipass.next_route(run, looseness=self.looseness), False
        if (pricing := self.find_prices()) is None:
            return DONE, True
        estimate, looseness = pricing.estimate, self.looseness
        costs = run.state.routes.table["cost"][: run.route_count]
        floor = max(costs.max(), estimate["lower"])
        step = STEP_OF_DETOUR * (floor - costs[0]) + STEP_OF_SHORTEST * (costs[0] or estimate["upper"])

        for attempt in itertools.count():
            if attempt == ATTEMPTS_BEFORE_SCOUTING and not estimate["has_path"]:
                signal = self._scout_ever_closer(pricing, looseness)
                if signal != FOUND:
                    return DONE, signal == DONE and not estimate["has_refused"]
            if estimate["has_path"] and _worth_looking_for(estimate) < estimate["lower"]:
                break
            estimate["ceiling"] = min(_worth_looking_for(estimate), floor + STEPS_TO_CEILING * step)
            steps_before = run.steps
            self.improve(pricing, min(estimate["ceiling"], floor + step), looseness)
            share = (run.steps - steps_before) / self.allowance
            if attempt == 0 and share > DEAR_PASS:
                self.looseness = min(1.0, looseness * MORE_LOOSE)

            can_look_closer = share < VERY_DEAR_PASS and looseness > LEAST_LOOSENESS
            is_best_seen = estimate["has_path"] and estimate["ceiling"] >= _worth_looking_for(estimate)
            is_suspicious = estimate["upper"] > floor * (1 + TRUSTED_RISE / looseness)
            if run.is_out_of_steps or (is_best_seen and not (is_suspicious and can_look_closer)):
                break
            step *= 2
            if can_look_closer:
                looseness *= LESS_LOOSE
        return self.offer_best(pricing), False

    def _scout_ever_closer(self, pricing: Pricing, looseness: float) -> int:
        """FOUND, DONE if no path fits the budgets, or UNFINISHED if the allowance is spent first."""
        pricing.estimate["ceiling"] = pricing.estimate["upper"]
        while looseness > LEAST_LOOSENESS:
            if (signal := self.scout(pricing, looseness)) != DONE:
                return signal
            looseness *= LESS_LOOSE
        if self.run.query.max_stretch is None:
            return self.scout(pricing)
        return self.improve(pricing, pricing.estimate["ceiling"])  # A scout would prove nothing.


def _worth_looking_for(estimate: Record) -> float:
    return estimate["upper"] / (1 + estimate["tolerance"] * estimate["has_path"])
