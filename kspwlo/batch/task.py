"""What one worker does: solve a few pairs, and answer without the network, so that the answers are cheap to send."""

import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.batch.attributes import Attributes
from kspwlo.cancel import Cancel
from kspwlo.errors import KspwloError
from kspwlo.network import Network
from kspwlo.query import answer, check_query
from kspwlo.registry import Algorithm
from kspwlo.result import Status
from kspwlo.route import points_of

MEASURES = ("cost", "stretch", "overlap", "path_size")


Trip = tuple[Any, Any]  # each a node's id, a spot, or a list of several
Trips = list[Trip | None]  # None for a bad pair


class Job(NamedTuple):
    """What every pair of a batch shares. `algorithm` is the one of that name when the batch began."""

    network: Network
    settings: Mapping[str, Any]  # the keywords for `solve`
    algorithm: Algorithm
    attributes: Attributes
    wants_lines: bool = False


class Answer(NamedTuple):
    """How one pair ended."""

    status: Status
    reason: str = ""
    theta: float = np.nan
    routes: Sequence[tuple[Any, ...]] = ()  # each its rank, its MEASURES and the numbers of its edges
    lines: Sequence[NDArray[np.float64]] = ()  # the points of each route, if it covers only a part of some edge
    attributes: Sequence[list[float]] = ()  # of each route, if any were asked for
    ends: Sequence[tuple[Any, Any]] = ()  # of each route, or else of the pair. A spot may have been moved.


def solve_task(job: Job, trips: Trips, cancel: Cancel | None = None) -> tuple[list[Answer], float]:
    """An answer for each pair, and the seconds that all of them took."""
    started = time.perf_counter()
    with job.algorithm.pinned():
        return [_answer(job, trip, cancel) for trip in trips], time.perf_counter() - started


def _answer(job: Job, trip: Trip | None, cancel: Cancel | None) -> Answer:
    if trip is None:
        return Answer(Status.INVALID)
    try:
        # Not `solve`, for which a stop that cannot be reached is an error.
        query = check_query(job.network, *trip, **job.settings)
        result = answer(query, cancel)
        reason = "" if result.status is Status.COMPLETE else result.explain(cancel=cancel)
        values = [job.attributes.of(route) for route in result.routes] if job.attributes.names else []
    except KspwloError as error:
        return Answer(Status.INVALID, str(error))
    except Exception as error:  # whatever goes wrong with one pair, the others still count
        return Answer(Status.INVALID, f"The search failed: {error!r}")
    routes = [(r.rank, *(getattr(r, name) for name in MEASURES), r.edge_ids.copy()) for r in result.routes]
    is_off_whole_edges = query.trip.piece_count or query.trip.is_empty
    needs_lines = job.wants_lines and is_off_whole_edges and job.network.has_coordinates
    lines = [points_of(route) for route in result.routes] if needs_lines else []
    ends = [(route.source, route.target) for route in result.routes] or [(query.source, query.target)]
    return Answer(result.status, reason, result.theta, routes, lines, values, ends)
