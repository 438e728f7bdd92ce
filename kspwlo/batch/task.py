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
from kspwlo.query import solve
from kspwlo.registry import Algorithm
from kspwlo.result import Status

MEASURES = ("cost", "stretch", "overlap", "path_size")
# A row per pair: two node numbers, negative for a bad pair, and then the two spots of a `CutTrip`.
Trips = NDArray[np.float64]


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


def solve_task(job: Job, trips: Trips, cancel: Cancel | None = None) -> tuple[list[Answer], float]:
    """An answer for each pair, and the seconds that all of them took."""
    started = time.perf_counter()
    with job.algorithm.pinned():
        return [_answer(job, trip, cancel) for trip in trips], time.perf_counter() - started


def _answer(job: Job, trip: Trips, cancel: Cancel | None) -> Answer:
    nodes, spots = trip[:2].astype(int).tolist(), trip[2:].reshape(2, 2)
    if nodes[0] < 0:
        return Answer(Status.INVALID)
    network, settings, _, attributes = job
    try:
        cut = None if np.isnan(spots).all() else CutTrip(network, nodes, spots)
        if cut is None:
            source, target = (network.nodes[node] for node in nodes)
        else:
            network, (source, target), settings = cut.network, cut.ends, cut.fitted(settings)
            if source == target:
                return Answer(Status.INVALID, "Source and target are the same point of a street; a route needs two.")
        result = solve(network, source, target, cancel=cancel, **settings)
        reason = "" if result.status is Status.COMPLETE else result.explain(cancel=cancel)
        asked = result.routes if attributes.names else []
        values = [attributes.of(r, r.edge_ids if cut is None else cut.origins(r.edge_ids)) for r in asked]
    except KspwloError as error:
        return Answer(Status.INVALID, str(error))
    except Exception as error:  # whatever goes wrong with one pair, the others still count
        return Answer(Status.INVALID, f"The search failed: {error!r}")
    edges_of = np.copy if cut is None else cut.whole_edges
    routes = [(r.rank, *(getattr(r, name) for name in MEASURES), edges_of(r.edge_ids)) for r in result.routes]
    lines = [] if cut is None else [network.shapes.take(route.edge_ids).joined() for route in result.routes]
    return Answer(result.status, reason, result.theta, routes, lines, values)
