"""Each route's cost over the θ axis, as the steps that the charts of a sweep draw."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

from kspwlo.theta_sweep import BRIDGED_GAP, Interval


class Staircase(NamedTuple):
    """The cost of the route with this rank, from the lowest θ to the highest.

    A step is `(theta_low, theta_high, cost)`. A join leads from `(θ, cost)` at the end of one step to the start of the
    next, unless too much between them is unknown.
    """

    rank: int
    steps: list[tuple[float, float, float]]
    joins: list[tuple[tuple[float, float], tuple[float, float]]]


def staircases(known: Iterable[Interval]) -> list[Staircase]:
    """One for each rank that occurs, the first route's first."""
    rising = sorted(known, key=lambda interval: interval[:2])
    found = []
    for rank in range(1, 1 + max((len(result.routes) for _, _, result in rising), default=0)):
        steps = [(low, high, result.costs[rank - 1]) for low, high, result in rising if len(result.routes) >= rank]
        joins = [
            ((high, before), (low, after))
            for (_, high, before), (low, _, after) in itertools.pairwise(steps)
            if low - high <= BRIDGED_GAP
        ]
        found.append(Staircase(rank, steps, joins))
    return found
