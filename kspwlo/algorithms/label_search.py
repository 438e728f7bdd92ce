"""What OnePass, MultiPass and OnePass+ share: their rules, and the scores that a label needs under them."""

from kspwlo.kernels.expansion import Rules, rescore
from kspwlo.search.run import Run

SCORES_FOR_A_BRANCH = 2


def rules_with_lemma_3(run: Run, bounds: bool) -> Rules:
    needs_care = found_routes_can_return(run)
    return Rules(bounds, checks_cycles=needs_care, branches=needs_care)


def found_routes_can_return(run: Run) -> bool:
    """Whether Lemma 2 lets a found route through again: at θ ≥ 1 − leave, or if it has no size.

    Lemma 3 then needs care, for the better path might only lead to a route that is already known.
    So a label may dominate only within its branch: the labels that follow the found routes equally far.
    """
    return has_route_of_no_size(run) or bool(run.job["threshold"] + run.measure.rule.leave >= 1 - 1e-12)


def has_route_of_no_size(run: Run) -> bool:
    return 0 in run.state.routes.table["extent"][: run.route_count].tolist()


def score_count(run: Run, rules: Rules) -> int:
    """A label has a score for each route: what it shares with it. It also has one for each limit."""
    return run.budget_count + (SCORES_FOR_A_BRANCH if rules.branches else 0)


def count_new_route(run: Run, rules: Rules) -> None:
    """Score every label against the routes, now that there is one more."""
    run.labels.widen(score_count(run, rules))
    run.labels.current.store["swept"] = 0
    run.advance_labels(rescore, rules)
