"""What one worker does: solve a few pairs, and answer without the network, so that the answers are cheap to send."""

import hashlib
import re
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kspwlo.analysis.explain import explain
from kspwlo.batch.shared_end import SharedEnd
from kspwlo.common.deadline import Cancel
from kspwlo.errors import KspwloError, show, unknown_choice
from kspwlo.network import Network
from kspwlo.result import Result, Status
from kspwlo.search.registry import Algorithm
from kspwlo.search.route import Route, points_of, shares_of, slowed_total, used_of
from kspwlo.search.solving import answer, check_query

MEASURES = ("cost", "stretch", "overlap", "path_size")


Trip = tuple[Any, Any]  # each a node's id, a spot, or a list of several
Trips = list[Trip | None]  # None for a pair that is not searched, such as a bad one

MOST_CLASSES = 100


# What a row says of its route when asked to: turn cost, totals of edge columns, shares by class, local optimality.


class Classes(NamedTuple):
    """An edge column's distinct values, and for each edge the place of its own among them."""

    column: str
    labels: list[str]
    of_edge: NDArray[np.intp]


class Attributes(NamedTuple):
    """`names` has a column of the batch for each number that `of` gives."""

    totals: tuple[str, ...] = ()
    shares: tuple[Classes, ...] = ()
    local_optimality: bool = False
    turn_cost: bool = False
    names: tuple[str, ...] = ()

    def of(self, route: Route) -> list[float]:
        values = [route.turn_cost] if self.turn_cost else []
        values += [slowed_total(route, column) for column in self.totals]
        for classes in self.shares:
            lengths = used_of(route, route.network.columns[length_column(route.network)])
            by_class = np.bincount(classes.of_edge[route.edge_ids], lengths, len(classes.labels))
            values += (by_class / (by_class.sum() or 1)).tolist()
        return [*values, route.local_optimality] if self.local_optimality else values

    def describe(self) -> dict[str, Any] | None:
        """For the record. The network's own hash leaves out its text, so the classes have theirs."""
        if not (self.totals or self.shares or self.local_optimality):
            return None
        shares = {
            column: hashlib.sha256(repr(labels).encode() + of_edge.astype("<i4").tobytes()).hexdigest()[:16]
            for column, labels, of_edge in self.shares
        }
        return {"totals": list(self.totals), "shares": shares, "local_optimality": self.local_optimality}


def length_column(network: Network) -> str:
    """What a share of a route is measured in."""
    return "length" if "length" in network.columns else network.weight


def check_attributes(network: Network, totals: Any, shares: Any, local_optimality: Any, turn_costs: Any) -> Attributes:
    if local_optimality not in (True, False):
        raise KspwloError(f"local_optimality is {show(local_optimality)}; it must be True or False.")
    summed = tuple(dict.fromkeys(map(network.column_name, _listed("totals", totals))))
    classed = tuple(_classes(network, column) for column in dict.fromkeys(_listed("shares", shares)))
    names = [] if turn_costs is None else ["turn_cost"]
    names += [f"total_{column}" for column in summed]
    names += [f"share_{classes.column}_{label}" for classes in classed for label in classes.labels]
    names += ["local_optimality"] if local_optimality else []
    return Attributes(summed, classed, bool(local_optimality), turn_costs is not None, _plain_and_distinct(names))


def _listed(what: str, given: Any) -> list[str]:
    if given is None:
        return []
    names = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(name, str) for name in names):
        raise KspwloError(f"{what} is {show(given)}; give the name of an edge column, or a list of them.")
    return [given] if isinstance(given, str) else names


def _classes(network: Network, column: str) -> Classes:
    columns = network.columns | network.text
    if column not in columns:
        raise unknown_choice("edge column", column, [*network.text, *network.columns], "This network has")
    of_edge, values = pd.factorize(columns[column], sort=True, use_na_sentinel=False)
    if len(values) > MOST_CLASSES:
        raise KspwloError(
            f"{show(column)} has {len(values):,} different values, and shares gives each a column, up to "
            f"{MOST_CLASSES}.",
            kind="too-many-classes",
            remedy="Group them into fewer classes with network.with_columns().",
        )
    labels = list(map(_label_of, values))
    return Classes(column, labels, of_edge)


def _label_of(value: Any) -> str:
    if pd.isna(value) or value == "":
        return "none"
    return value if isinstance(value, str) else f"{value:.15g}"


def _plain_and_distinct(names: list[str]) -> tuple[str, ...]:
    """Names that a model's formula can hold, and that differ even in a GeoPackage, which ignores case."""
    distinct: dict[str, str] = {}
    for name in names:
        name = re.sub(r"\W+", "_", name)
        while name.casefold() in distinct:
            name += "_"
        distinct[name.casefold()] = name
    return tuple(distinct.values())


class Job(NamedTuple):
    """What every pair of a batch shares. `algorithm` is the one of that name when the batch began."""

    network: Network
    settings: Mapping[str, Any]  # the keywords for `solve`
    algorithm: Algorithm
    attributes: Attributes
    wants_lines: bool = False
    shared: SharedEnd | None = None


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
        reason = "" if result.status is Status.COMPLETE else _reason(job, result, cancel)
        if not result.routes:
            return Answer(result.status, reason, result.theta, ends=[(query.source, query.target)])
        return answer_with(job, result.routes, result.status, reason, result.theta)
    except KspwloError as error:
        return Answer(Status.INVALID, str(error))
    except Exception as error:  # whatever goes wrong with one pair, the others still count
        return Answer(Status.INVALID, f"The search failed: {error!r}")


def answer_with(job: Job, routes: Sequence[Route], status: Status, reason: str, theta: float) -> Answer:
    measured = [(route.rank, *(getattr(route, name) for name in MEASURES), route.edge_ids.copy()) for route in routes]
    is_off_whole_edges = shares_of(routes[0]) is not None or not len(routes[0].edge_ids)
    needs_lines = job.wants_lines and is_off_whole_edges and job.network.has_coordinates
    lines = [points_of(route) for route in routes] if needs_lines else []
    values = [job.attributes.of(route) for route in routes] if job.attributes.names else []
    ends = [job.shared.own_ends(route) if job.shared else (route.source, route.target) for route in routes]
    return Answer(status, reason, theta, measured, lines, values, ends)


def _reason(job: Job, result: Result, cancel: Cancel | None) -> str:
    # Finer advice on θ would double the time of a pair that falls short.
    reason = explain(result, cancel, theta_precision=10)
    return str(job.shared.reworded(reason, result) if job.shared else reason)
