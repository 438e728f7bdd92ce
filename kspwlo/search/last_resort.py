"""A place may lie behind streets that are closed to through traffic. A trip to it then takes as few as will do."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.result import Status
from kspwlo.search.options import Query, just_the_shortest
from kspwlo.search.route import course_of
from kspwlo.search.rules import closed_by_the_user, closed_to_leg, lorry_rules, patches_of, weights_of
from kspwlo.search.run import Run
from kspwlo.search.stopping import Clock, Stopped


def streets_needed(query: Query, clock: Clock) -> tuple[tuple[int, ...], ...]:
    """Per leg, the edges that it needs of those closed to it as through traffic. Empty if that helps no leg.

    The user's own limits play no part: a route that is too long is no reason to drive through a closed square.
    """
    if not patches_of(query):
        return ()
    needed = tuple(_needed_by(leg, clock) for leg in _legs_of(query))
    return needed if any(needed) else ()


def _legs_of(query: Query) -> list[Query]:
    """Each leg as a trip of its own, which asks for no more than some legal way."""
    ends: list[Any] = [list(map(query.trip.end, nodes)) for nodes in query.trip.terminals]
    plain = replace(just_the_shortest(query), turn_costs=None, via=(), at_most=None, last_resort=())
    return [replace(plain, source=start, target=end) for start, end in pairwise(ends)]


def _needed_by(leg: Query, clock: Clock) -> tuple[int, ...]:
    openable = np.concatenate([patches.edges for patches in patches_of(leg)])
    if leg.lorry and any(map(len, closed_by_the_user(leg))):
        # A lorry may deliver behind its own signs. But a closure elsewhere does not send it past them.
        signed = lorry_rules(leg.network, leg.lorry).patches
        needed_anyway = _fewest(replace(leg, avoid=(), areas=(), closed_stretches=()), openable, clock)
        if not np.isin(needed_anyway, signed.edges).any():
            openable = np.setdiff1d(openable, closed_to_leg(signed, leg.trip, 0))
    return _fewest(leg, openable, clock)


def _fewest(leg: Query, openable: NDArray[np.intp], clock: Clock) -> tuple[int, ...]:
    closed = weights_of(leg)
    opened = weights_of(replace(leg, last_resort=(tuple(openable.tolist()),)))
    is_needed = opened < closed
    if not is_needed.any():
        return ()
    dearer_than_any_way = 1 + opened.sum(where=opened < np.inf)
    run = Run(leg, weights=opened + is_needed * dearer_than_any_way, clock=clock)
    result = run.execute(lambda _: Status.COMPLETE)
    if result.status in (Status.LIMIT, Status.CANCELLED):
        raise Stopped(result.status, result.limit)
    if not result.routes:
        return ()
    edges = course_of(result.routes[0]).edges
    return tuple(leg.trip.origins(edges[is_needed[edges]]).tolist())
