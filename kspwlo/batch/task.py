"""What one worker does: solve a few pairs, and answer without the network, so that the answers are cheap to send."""

import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.batch.attributes import Attributes
from kspwlo.batch.cut_trip import CutTrip
from kspwlo.cancel import Cancel
from kspwlo.errors import KspwloError
from kspwlo.network import Network
from kspwlo.query import answer, check_query
from kspwlo.registry import Algorithm
from kspwlo.result import Status
from kspwlo.route import points_of

MEASURES = ("cost", "stretch", "overlap", "path_size")


class Trip(NamedTuple):
    """Each end is a node's id, a list of them, or None where `spots` has a place for a `CutTrip`."""

    source: Any
    target: Any
    spots: NDArray[np.float64]


Trips = list[Trip | None]  # None for a bad pair


class Job(NamedTuple):
    """What every pair of a batch shares. `algorithm` is the one of that name when the batch began."""

    network: Network
    settings: Mapping[str, Any]  # the keywords for `solve`
    algorithm: Algorithm
    attributes: Attributes


class Answer(NamedTuple):
    """How one pair ended."""

    status: Status
    reason: str = ""
    theta: float = np.nan
    routes: Sequence[tuple[Any, ...]] = ()  # each its rank, its MEASURES and the numbers of its edges
    lines: Sequence[NDArray[np.float64]] = ()  # the points of each route, if it covers only a part of some edge
    attributes: Sequence[list[float]] = ()  # of each route, if any were asked for
    ends: Sequence[tuple[Any, Any]] = ()  # of each route, if the pair has several sources or targets


def solve_task(job: Job, trips: Trips, cancel: Cancel | None = None) -> tuple[list[Answer], float]:
    """An answer for each pair, and the seconds that all of them took."""
    started = time.perf_counter()
    with job.algorithm.pinned():
        return [_answer(job, trip, cancel) for trip in trips], time.perf_counter() - started


def _answer(job: Job, trip: Trip | None, cancel: Cancel | None) -> Answer:
    if trip is None:
        return Answer(Status.INVALID)
    source, target, spots = trip
    network, settings, _, attributes = job
    try:
        cut = None if np.isnan(spots).all() else CutTrip(network, (source, target), spots)
        if cut is not None:
            network, (source, target), settings = cut.network, cut.ends, cut.fitted(settings)
        # Not `solve`, for which a stop that cannot be reached is an error.
        result = answer(check_query(network, source, target, **settings), cancel)
        reason = "" if result.status is Status.COMPLETE else result.explain(cancel=cancel)
        asked = result.routes if attributes.names else []
        values = [attributes.of(r, r.edge_ids if cut is None else cut.origins(r.edge_ids)) for r in asked]
    except KspwloError as error:
        return Answer(Status.INVALID, str(error))
    except Exception as error:  # whatever goes wrong with one pair, the others still count
        return Answer(Status.INVALID, f"The search failed: {error!r}")
    edges_of = np.copy if cut is None else cut.whole_edges
    routes = [(r.rank, *(getattr(r, name) for name in MEASURES), edges_of(r.edge_ids)) for r in result.routes]
    is_not_on_edges = cut is not None or (result.query.trip.is_empty and network.has_coordinates)
    lines = [points_of(route) for route in result.routes] if is_not_on_edges else []
    ends = [(route.source, route.target) for route in result.routes] if _has_several(source, target) else []
    return Answer(result.status, reason, result.theta, routes, lines, values, ends)


def _has_several(source: Any, target: Any) -> bool:
    return isinstance(source, list) or isinstance(target, list)
