"""`Result.judge`: why a path is or is not among a result's routes."""

import bisect
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.analysis.explain import longer_detours, percent
from kspwlo.common.digits import percent_apart
from kspwlo.errors import Reason
from kspwlo.result import Result, Status, searched_weights
from kspwlo.search.flaws import flaw_of
from kspwlo.search.given_paths import check_ends, edges_for
from kspwlo.search.measures import TOLERANCE, RouteSet
from kspwlo.search.registry import ALGORITHMS
from kspwlo.search.route import Route, course_of, route_set_of
from kspwlo.search.rules import measure_of, open_weights, path_cost


@dataclass(frozen=True, eq=False)
class Verdict:
    """A path of your own, beside the routes of a result.

    Attributes
    ----------
    route
        The path as a `Route`. Its `rank` is the place that its cost would give it.
    overlaps
        Its similarity to each of the result's routes.
    is_alternative
        Whether it could be added to them: it is open to this trip, within `max_stretch`, and overlaps none by
        more than θ. A path that is one of the routes already could not.
    reason
        What `explain` says, as a `kspwlo.errors.Reason`. Its `kind` is "closed-edge", "forbidden-turn", "loop",
        "missed-stop", "passes-an-end", "over-limit", "is-route", "overlap" or "detour-limit" for a path that is no
        alternative, and otherwise "tie", "costs-more", "stopped", "not-chosen" or "missed".
    """

    route: Route
    overlaps: NDArray[np.float64]
    is_alternative: bool
    reason: Reason = field(repr=False)

    def explain(self) -> str:
        """Say why the path is or is not among the routes.

        Returns
        -------
        str
            A sentence or two.
        """
        return str(self.reason)


def judge(result: Result, path: Any) -> Verdict:
    return verdict_on(result, edges_for(result.query, searched_weights(result), path, "The path"))


def verdict_on(result: Result, edges: NDArray[np.int32]) -> Verdict:
    """For edges of the trip's network."""
    query = result.query
    searched = searched_weights(result)
    check_ends(query, edges, "The path")
    flaw = flaw_of(query, searched, edges)
    if not len(edges) and result.routes:
        return Verdict(result.routes[0], np.ones(1), False, _is_route(1))
    # A path over a closed edge is measured as if that were open.
    weights = open_weights(query) if flaw else searched
    cost = path_cost(query, weights, edges)
    place = bisect.bisect(result.costs, cost * (1 + 1e-12))
    paths = [(course_of(route).edges, route.cost) for route in result.routes]
    paths.insert(place, (edges, cost))
    like = route_set_of(result.routes[0]) if result.routes else RouteSet(measure_of(query, weights), paths)
    together = like.with_paths(paths, weights)
    route = Route(query, weights, together, place + 1)
    overlaps = np.delete(together.similarities_of(place), place)
    if route in result.routes:
        overlaps[result.routes.index(route)] = 1
    objection = replace(flaw, cause=f"It {flaw}, so it is no route.") if flaw else _objection(result, route, overlaps)
    return Verdict(route, overlaps, objection is None, objection or _why_left_out(result, route))


def _is_route(rank: int) -> Reason:
    return Reason("is-route", f"It is route {rank}.", facts={"rank": rank})


def _objection(result: Result, route: Route, overlaps: NDArray[np.float64]) -> Reason | None:
    if route in result.routes:
        return _is_route(result.routes.index(route) + 1)
    most = result.theta * (1 + TOLERANCE)
    limit = result.query.max_stretch
    # What keeps a path out is a route that was chosen before it. A dearer one is to blame only if nothing else is.
    with_cheaper = overlaps[: route.rank - 1]
    if with_cheaper.max(initial=0) > most:
        return _too_similar(result, with_cheaper)
    if overlaps.max(initial=0) > most:
        return _too_similar(result, overlaps, " It costs less than that route, though.")
    if limit is not None and route.stretch > limit * (1 + TOLERANCE):
        cause = f"It meets θ, but its detour is over the limit of {percent(limit - 1)}."
        return Reason("detour-limit", cause, longer_detours(result.query))
    return None


def _too_similar(result: Result, overlaps: NDArray[np.float64], remark: str = "") -> Reason:
    rank = int(overlaps.argmax()) + 1
    share = float(overlaps.max())
    return Reason(
        "overlap",
        f"It shares {percent_apart(share, result.theta)} with route {rank}, "
        f"more than θ = {percent_apart(result.theta, share)}, so it is no alternative.{remark}",
        facts={"rank": rank, "overlap": share},
    )


def _why_left_out(result: Result, route: Route) -> Reason:
    if result.status is Status.COMPLETE and route.rank > len(result.routes):
        last = result.routes[-1]
        facts = {"rank": last.rank, "extra_cost": route.cost - last.cost}
        if route.cost <= last.cost * (1 + TOLERANCE):
            cause = f"It is an alternative, and costs the same as route {last.rank}, which was found first."
            return Reason("tie", cause, facts=facts)
        more = percent(route.cost / last.cost - 1) + " " if last.cost > 0 else ""
        return Reason("costs-more", f"It is an alternative, but costs {more}more than route {last.rank}.", facts=facts)
    if result.status in (Status.LIMIT, Status.CANCELLED):
        return Reason("stopped", "It is an alternative. The search was stopped before it found it.")
    if result.algorithm not in ALGORITHMS:
        return Reason("not-chosen", "It is an alternative, but was not chosen from the candidates.")
    return Reason("missed", f"It is an alternative that {ALGORITHMS[result.algorithm].label} missed.")
