"""The whole θ axis at once: the intervals over which one answer holds.

An answer holds from its own largest overlap up to the θ that was asked. A sweep asks θ = 1, and then always in the
widest gap: in its middle while it is wide, and at its top once it is narrow, which misses no answer. A search that
takes too long is put off, and tried again with more time when the rest of the axis has caught up.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from kspwlo.common.deadline import Cancel, Deadline
from kspwlo.errors import KspwloError, real_number
from kspwlo.network import Network
from kspwlo.result import Result, Status
from kspwlo.search.compiling import compile_ahead
from kspwlo.search.measures import BLOCK, TOLERANCE
from kspwlo.search.options import check_time_limit, reusable
from kspwlo.search.registry import Family, find_algorithm
from kspwlo.search.solving import End, solve

JUST_BELOW = 1 - 10 * TOLERANCE
# Halving finds some answers twice, so it ends at a gap that holds only a few, to judge by the answers beside it.
FEW_ANSWERS = 8
NARROW = 1 / 32
NARROWEST = 1 / 256
BRIDGED_GAP = 2 * NARROW  # Charts draw a thin line across a gap up to this wide, and mark it on the axis only.
FIRST_SHARE = 1 / 32  # of the time limit, for a search between quick ones
PATIENCE = 3  # A search may take this many times as long as its neighbour, or as its own last try.


class Interval(NamedTuple):
    """A range of θ over which the answer stays the same.

    Attributes
    ----------
    theta_low, theta_high
        The two ends of the range, both included.
    result
        The answer for every θ in it, unless its search was stopped.
    """

    theta_low: float
    theta_high: float
    result: Result

    @property
    def is_known(self) -> bool:
        """Whether its search ran to the end, so that `result` really is the answer."""
        return self.result.status not in (Status.LIMIT, Status.CANCELLED)


class _Question(NamedTuple):
    theta: float
    gap: float
    seconds: float  # that it may take, to judge by its neighbours


class _Searches:
    """What a sweep has asked so far, from θ = 1 downwards. A stopped search stands as an interval of a single θ."""

    def __init__(self, solve_at: Callable[..., Result], resolution: float, done: list[Interval]) -> None:
        self.solve_at = solve_at
        self.resolution = resolution
        self.done = done

    def add(self, new: Interval) -> None:
        """`new` replaces what it covers."""
        above = [old for old in self.done if old.theta_high > new.theta_high]
        below = [old for old in self.done if old.theta_low < new.theta_low]
        if below and below[0].theta_high >= new.theta_low:  # Among ties, two answers can hold at one θ.
            below[0] = below[0]._replace(theta_high=max(below[0].theta_low, new.theta_low * JUST_BELOW))
        self.done = [*above, new, *below]

    def questions(self) -> Iterator[_Question]:
        """What to ask next in each gap."""
        if not self.done:
            yield _Question(1.0, 1.0, math.inf)  # No θ is easier.
            return
        for above, below in itertools.zip_longest(self.done, self.done[1:]):
            bottom = below.theta_high if below else 0.0
            gap = above.theta_low - bottom
            seconds = PATIENCE * above.result.counters.seconds
            few = FEW_ANSWERS * max(side.theta_high - side.theta_low for side in (above, below or above))
            if gap > max(min(few, NARROW) if above.is_known else NARROW, NARROWEST, 2 * self.resolution):
                from_below = PATIENCE * below.result.counters.seconds if below else 0.0
                yield _Question(bottom + gap / 2, gap, min(seconds, from_below))
            elif above.is_known:
                theta = max(0.0, min(above.theta_low * JUST_BELOW, above.theta_high - self.resolution))
                if theta > bottom or (below is None and gap > 0):
                    yield _Question(theta, gap, seconds)
            elif above.result.limit != "memory":
                yield _Question(above.theta_high, gap, seconds)

    def as_sweep(self, stopped: Result | None = None) -> "Sweep":
        intervals = Sweep(interval for interval in self.done if interval.is_known)
        stopped = stopped or next((old.result for old in self.done if old.result.limit == "memory"), None)
        if stopped:
            intervals.append(Interval(0.0, intervals[-1].theta_low * JUST_BELOW if intervals else 1.0, stopped))
        intervals._searches = _Searches(self.solve_at, self.resolution, self.done)
        return intervals


class Sweep(list[Interval]):
    """What `kspwlo.sweep` returns: a list of `Interval`, from θ = 1 downwards."""

    _searches: _Searches | None = None

    @property
    def unknown(self) -> list[tuple[float, float]]:
        """The ranges of θ that were stepped over, or not reached in time."""
        gaps = []
        top = 1.0
        for low, high, _ in (interval for interval in self if interval.is_known):
            if high < top * JUST_BELOW:
                gaps.append((high, top))
            top = low
        return [*gaps, (0.0, top)] if top > 0 else gaps

    @property
    def can_resume(self) -> bool:
        """Whether `resume` has anything left to ask."""
        return self._searches is not None and any(self._searches.questions())

    def at(self, theta: float) -> Result | None:
        """Look up the answer for one θ, without a search.

        Parameters
        ----------
        theta
            A threshold from 0 to 1.

        Returns
        -------
        Result or None
            None if that θ lies in a range that is `unknown`.
        """
        for interval in self:
            if interval.is_known and interval.theta_low <= theta * (1 + TOLERANCE) and theta <= interval.theta_high:
                return interval.result
        return None

    def resume(
        self,
        *,
        time_limit: float | None = 10.0,
        cancel: Cancel | None = None,
        progress: "Callable[[Sweep], object] | None" = None,
    ) -> "Sweep":
        """Carry on where this sweep was stopped.

        Parameters
        ----------
        time_limit, cancel, progress
            As for `kspwlo.sweep`. The time counts from now.

        Returns
        -------
        Sweep
            A new sweep with the old answers and the new. This one stays as it is.
        """
        if self._searches is None:
            raise KspwloError("These intervals do not come from sweep(), so there is nothing to resume.")
        if progress is not None and not callable(progress):
            raise KspwloError("progress must be a function; it is called with the sweep so far.")
        searches = _Searches(self._searches.solve_at, self._searches.resolution, self._searches.done)
        deadline = Deadline(check_time_limit(time_limit))
        has_limit = deadline.limit < math.inf
        least = max(FIRST_SHARE * deadline.limit, 1e-6)

        def worth(question: _Question) -> float:
            return question.gap / max(1.0, question.seconds / least) if has_limit else question.gap

        while question := max(searches.questions(), key=worth, default=None):
            left = deadline.left
            patience = max(least, question.seconds)
            seconds = min(left, patience) if has_limit else None
            result = searches.solve_at(question.theta, time_limit=seconds, cancel=cancel)
            is_out_of_time = result.limit == "time" and left <= patience
            interval = Interval(question.theta, question.theta, result)
            if result._has_read_theta and not searches.resolution:
                raise KspwloError(f"{result.algorithm} reads search.theta, so its sweep needs a resolution above 0.")
            if interval.is_known:
                lowest = question.theta if result._has_read_theta else _largest_overlap(result, deadline)
                interval = interval._replace(theta_low=min(question.theta, lowest))
            elif result.status is Status.CANCELLED or not searches.done or is_out_of_time:
                return searches.as_sweep(result)
            searches.add(interval)
            if progress is not None and interval.is_known:
                progress(searches.as_sweep())
        return searches.as_sweep()

    def plot(self, **options: Any) -> Any:
        """Draw each route's cost against θ.

        Parameters
        ----------
        **options
            `theta`, `ax` and `width`, as for `kspwlo.plot.plot_sweep`.

        Returns
        -------
        matplotlib.axes.Axes
            The chart.
        """
        from kspwlo.plot import plot_sweep

        return plot_sweep(self, **options)


def sweep(
    network: Network,
    source: End,
    target: End,
    k: int = 3,
    *,
    resolution: float = 0.01,
    time_limit: float | None = 10.0,
    cancel: Cancel | None = None,
    progress: Callable[[Sweep], object] | None = None,
    **options: Any,
) -> Sweep:
    """Find the answers for all θ at once, each with the range of θ over which it holds.

    The algorithm must be an exact one, "near-exact", or one that you have registered. If yours reads `search.theta`,
    each answer is known for that θ alone, so the axis is only sampled.

    Parameters
    ----------
    network, source, target, k
        As for `kspwlo.solve`.
    resolution
        A range of θ narrower than this may be stepped over. At 0, every answer is found.
    time_limit
        The seconds for the whole sweep, or None for no limit. It goes from coarse to fine, so what it has by then is
        spread over the axis.
    cancel
        A `threading.Event` that stops the sweep from another thread.
    progress
        A function that is called with the sweep so far, after each new answer.
    **options
        Further options of `kspwlo.solve`, except `theta`.

    Returns
    -------
    kspwlo.theta_sweep.Sweep
        A list of `(theta_low, theta_high, result)`, from θ = 1 downwards. If it was stopped, its last interval holds
        the search that was stopped, and `resume` carries on.

    Examples
    --------
    >>> import kspwlo
    >>> [result.costs for _, _, result in kspwlo.sweep(kspwlo.load("paper-example"), "s", "t", 2)]
    [[8.0, 9.0], [8.0, 10.0], [8.0, 11.0]]
    """
    resolution = real_number("resolution", resolution, 0, 1)
    time_limit = check_time_limit(time_limit)
    algorithm = find_algorithm(options.get("algorithm", "exact"))
    if algorithm.family not in (Family.EXACT, Family.OWN) and algorithm.name != "near-exact":
        raise KspwloError(
            "A sweep needs an exact algorithm, or near-exact: only their answers hold over an interval. "
            f"{algorithm.name} is neither."
        )
    if "theta" in options:
        raise KspwloError("A sweep covers every θ; leave theta out.")
    source, target, options = reusable(source, target, options)
    compile_ahead([algorithm.name, "k-shortest"])
    nothing_yet = _Searches(partial(solve, network, source, target, k, **options), resolution, []).as_sweep()
    return nothing_yet.resume(time_limit=time_limit, cancel=cancel, progress=progress)


def _largest_overlap(result: Result, deadline: Deadline) -> float:
    """If time runs out among thousands of routes, their θ: no overlap is larger."""
    largest = 0.0
    for route in result.routes:
        if route.rank > BLOCK and deadline.has_passed:
            return result.theta
        largest = max(largest, route.overlap)
    return largest
