"""Short searches that try a query with another θ or limit, to learn what would give k routes."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from kspwlo.common.deadline import Cancel, Deadline
from kspwlo.result import Result, Status, searched_weights
from kspwlo.search.options import Query, just_the_shortest
from kspwlo.search.registry import find_algorithm
from kspwlo.search.route import route_set_of
from kspwlo.search.solving import answer

# Trials are limited by their work, so that a busy machine gives the same answers. The seconds are for huge networks.
KERNEL_CALLS_FOR_TRIALS = 400
SECONDS_PER_TRIAL = 3.0
_STOPPED = (Status.LIMIT, Status.CANCELLED)
_log = logging.getLogger(__name__)


class Patience:
    """A cancel flag that sets itself, or follows `cancel`. A search looks at it once for each call of a kernel."""

    def __init__(self, cancel: Cancel | None = None) -> None:
        self._cancel = cancel
        self._looks = 0

    def is_set(self) -> bool:
        self._looks += 1
        return self._looks > KERNEL_CALLS_FOR_TRIALS or (self._cancel is not None and self._cancel.is_set())


class Trials:
    """The searches behind one result's explanation. Together they get the time that its own search left over."""

    def __init__(self, result: Result, cancel: Cancel | None = None, theta_precision: int = 1) -> None:
        self.theta_precision = theta_precision
        self._query = result.query
        self._cancel = cancel
        limit = result.query.time_limit
        self._deadline = Deadline(None if limit is None else limit - result.counters.seconds)

    def patience(self) -> Patience:
        return Patience(self._cancel)

    def run(self, patience: Patience | None = None, **changes: Any) -> Result | None:
        """The answer to the changed query, or None if there is none in time. Several trials may share a `patience`."""
        return self._try(replace(for_trials(self._query), **changes), patience or self.patience())

    def shortest(self, **changes: Any) -> Result | None:
        """The same, for just the shortest route and without any limit on its totals."""
        query = replace(just_the_shortest(self._query), time_limit=SECONDS_PER_TRIAL, at_most=None)
        return self._try(replace(query, **changes), self.patience())

    def _try(self, query: Query, patience: Patience) -> Result | None:
        if self._deadline.has_passed:
            return None
        try:
            trial = answer(query, patience, within=self._deadline)
        except Exception:  # A user's algorithm may fail on what they never asked, and that must not cost their result.
            _log.debug("A trial failed", exc_info=True)
            self._deadline = Deadline(0)
            return None
        return None if trial.status in _STOPPED else trial


def for_trials(query: Query) -> Query:
    """The guided search stands in for the other exact algorithms."""
    algorithm = find_algorithm("exact" if find_algorithm(query.algorithm).is_exact else query.algorithm)
    options = algorithm.check_options({} if algorithm.is_exact else query.options)
    return replace(query, algorithm=algorithm.name, options=options, time_limit=SECONDS_PER_TRIAL)


def search_for_theta(attempt: Callable[[float], Result | None], lowest: int, precision: int = 1) -> Result | None:
    """The k routes at the least θ, in whole per cent from `lowest` on, that is found to give so many.

    It goes up in steps of 10 % and then halves the last step, down to `precision` per cent. A larger θ can give fewer
    routes, so a still lower one may exist. If no θ is found, it gives the last attempt. An attempt gives None once
    there is no time for more.
    """
    too_low = lowest - 1
    percent = min(math.ceil(lowest / 10) * 10, 100)
    best = attempt(percent / 100)
    while best is not None and best.status is not Status.COMPLETE:
        if percent == 100 or best.status is Status.UNREACHABLE:
            return best
        too_low = percent
        percent += 10
        best = attempt(percent / 100)

    while best is not None and too_low + precision < percent:
        middle = (too_low + percent) // 2
        trial = attempt(middle / 100)
        if trial is None:
            break
        if trial.status is Status.COMPLETE:
            best = trial
            percent = middle
        else:
            too_low = middle
    return best


def least_theta(query: Query, cancel: Cancel | None, lowest: int) -> Result:
    """`search_for_theta`, for one who wants the routes. Once `exact` proves too slow, `near-exact` takes over."""
    trial_query = for_trials(query)
    deadline = Deadline(query.time_limit)
    tried: list[Result] = []

    def is_over() -> bool:
        return deadline.has_passed or (cancel is not None and cancel.is_set())

    def attempt(theta: float) -> Result | None:
        nonlocal trial_query
        if tried and is_over():
            return None
        is_exact = trial_query.algorithm == "exact"
        trial = answer(replace(trial_query, theta=theta), Patience(cancel) if is_exact else cancel, within=deadline)
        tried.append(trial)
        if is_exact and trial.status in _STOPPED and not is_over():
            options = find_algorithm("near-exact").check_options({})
            trial_query = replace(trial_query, algorithm="near-exact", options=options)
            return attempt(theta)
        return trial

    best = search_for_theta(attempt, lowest) or tried[-1]
    asked = replace(best.query, time_limit=query.time_limit)
    if best.status is not Status.COMPLETE:
        if query.time_limit is not None and deadline.has_passed:
            best.query = asked  # so that its explanation names the limit that stopped it
        return best
    return Result(asked, searched_weights(best), route_set_of(best.routes[0]), best.status, best.theta, best.counters)
