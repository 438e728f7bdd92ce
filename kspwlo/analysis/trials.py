"""Short searches that try a query with another θ or limit, to learn what would give k routes."""

import logging
import math
from dataclasses import replace
from typing import Any

from kspwlo.common.deadline import Cancel
from kspwlo.result import Result, Status, searched_weights
from kspwlo.search.options import Query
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
        self._cancel, self._looks = cancel, 0

    def is_set(self) -> bool:
        self._looks += 1
        return self._looks > KERNEL_CALLS_FOR_TRIALS or (self._cancel is not None and self._cancel.is_set())


class Trials:
    """The searches behind one result's explanation. Together they get the time that its own search left over."""

    def __init__(self, result: Result, cancel: Cancel | None = None) -> None:
        self._query, self._cancel = result.query, cancel
        limit = result.query.time_limit
        self._seconds_left = math.inf if limit is None else limit - result.counters.seconds

    def patience(self) -> Patience:
        return Patience(self._cancel)

    def run(self, patience: Patience | None = None, **changes: Any) -> Result | None:
        """The answer to the changed query, or None if there is none in time. Several trials may share a `patience`."""
        if self._seconds_left <= 0:
            return None
        seconds = min(self._seconds_left, SECONDS_PER_TRIAL)
        try:
            trial = answer(replace(for_trials(self._query), time_limit=seconds, **changes), patience or self.patience())
        except Exception:  # A user's algorithm may fail on what they never asked, and that must not cost their result.
            _log.debug("A trial failed", exc_info=True)
            self._seconds_left = 0
            return None
        self._seconds_left -= trial.counters.seconds
        return None if trial.status in _STOPPED else trial


def for_trials(query: Query) -> Query:
    """The guided search stands in for the other exact algorithms."""
    algorithm = find_algorithm("exact" if find_algorithm(query.algorithm).is_exact else query.algorithm)
    options = algorithm.check_options({} if algorithm.is_exact else query.options)
    return replace(query, algorithm=algorithm.name, options=options, time_limit=SECONDS_PER_TRIAL)


def least_theta(query: Query, cancel: Cancel | None, lowest: int) -> Result:
    """The k routes at the least θ, in whole per cent from `lowest` on, that is found to give so many.

    It goes up in steps of 10 % and then halves the last step. A larger θ can give fewer routes, so a still lower one
    may exist. Once `exact` proves too slow, `near-exact` takes over; the result's `algorithm` says which it was.
    If no θ is found, it gives the last search.
    """
    trial_query = for_trials(query)
    seconds_left = math.inf if query.time_limit is None else query.time_limit

    def attempt(percent: int) -> Result:
        nonlocal trial_query, seconds_left
        is_exact, seconds = trial_query.algorithm == "exact", max(min(seconds_left, SECONDS_PER_TRIAL), 0)
        trial = answer(
            replace(trial_query, theta=percent / 100, time_limit=seconds), Patience(cancel) if is_exact else cancel
        )
        seconds_left -= trial.counters.seconds
        if is_exact and trial.status in _STOPPED and not is_over():
            options = find_algorithm("near-exact").check_options({})
            trial_query = replace(trial_query, algorithm="near-exact", options=options)
            return attempt(percent)
        return trial

    def is_over() -> bool:
        return seconds_left <= 0 or (cancel is not None and cancel.is_set())

    too_low, percent = lowest - 1, min(math.ceil(lowest / 10) * 10, 100)
    while (best := attempt(percent)).status is not Status.COMPLETE:
        if percent == 100 or best.status is Status.UNREACHABLE or is_over():
            return best
        too_low, percent = percent, percent + 10
    while too_low + 1 < percent and not is_over():
        middle = (too_low + percent) // 2
        if (trial := attempt(middle)).status is Status.COMPLETE:
            best, percent = trial, middle
        else:
            too_low = middle
    asked = replace(best.query, time_limit=query.time_limit)
    return Result(asked, searched_weights(best), route_set_of(best.routes[0]), best.status, best.theta, best.counters)
