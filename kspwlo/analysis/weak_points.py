"""Where a trip is weak: the edges that it cannot do without, and how little its routes can overlap."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.analysis.explain import is_unavoidable
from kspwlo.analysis.trials import least_theta
from kspwlo.common.deadline import Cancel, Deadline
from kspwlo.errors import KspwloError, Reason, error_for
from kspwlo.network import Edge, Network
from kspwlo.network.cut_network import CutNetwork, stretch_of
from kspwlo.network.directions import ways_back
from kspwlo.network.street_index import lines_in_plane
from kspwlo.network.weights import edge_numbers
from kspwlo.result import Result, Status, searched_weights
from kspwlo.search.options import Query, just_the_shortest
from kspwlo.search.route import course_of
from kspwlo.search.rules import weights_of
from kspwlo.search.solving import End, answer, check_query, start_run
from kspwlo.search.stopping import Clock
from kspwlo.streets import whole_road

WIDEST_ROAD_METRES = 65  # No part of `whole_road` lies further from its edge.


def bottlenecks(
    network: Network, source: End, target: End, *, cancel: Cancel | None = None, **options: Any
) -> list[Edge]:
    """Find the edges that every route of a trip must use: closing any one of them leaves no route.

    On a map, a road counts over its whole width, as `kspwlo.streets.whole_road` finds it. So a tunnel with two tubes is
    a bottleneck if every route takes one of them.

    Parameters
    ----------
    network, source, target, cancel
        As for `kspwlo.solve`.
    **options
        Further options of `kspwlo.solve`, such as `avoid`, `via`, `at_most` and `time_limit`.

    Returns
    -------
    list of tuple
        The edges of the first route as `(u, v, key)`, in the order of travel.

    Raises
    ------
    KspwloError
        If the trip has no route at all, or if the search is stopped.

    Examples
    --------
    >>> import kspwlo
    >>> town = kspwlo.Network.from_edges([("s", "a", 1), ("a", "t", 1), ("a", "b", 1), ("b", "t", 1)])
    >>> kspwlo.bottlenecks(town, "s", "t")
    [('s', 'a', 0)]
    """
    return [network.edge(edge) for edge in bottlenecks_of(check_query(network, source, target, **options), cancel)]


def bottlenecks_of(query: Query, cancel: Cancel | None = None) -> list[int]:
    """Only the edges of one route can be bottlenecks. Each other route that is found clears those that it avoids."""
    query = just_the_shortest(query)
    deadline = Deadline(query.time_limit)
    first = answer(query, cancel, within=deadline)
    if not first.routes:
        raise error_for(first.reason)
    if query.trip.is_empty:
        return []
    edges = course_of(first.routes[0]).edges
    search = _WaysRound(first, cancel, deadline)

    # On a network without rules, this test is the whole answer, and takes linear time.
    certain = set(edges[is_unavoidable(query, search.widest_weights(), edges)].tolist())
    doubtful = [edge for edge in dict.fromkeys(edges.tolist()) if edge not in certain]
    while doubtful:
        left = search.not_cleared_by(search.keeping_off(doubtful), doubtful)
        if len(left) == len(doubtful):
            break
        doubtful = left
    while doubtful:
        edge, *doubtful = doubtful
        other = search.without(edge)
        if other is None:
            certain.add(edge)
        else:
            doubtful = search.not_cleared_by(other, doubtful)
    in_order = np.array([edge for edge in edges.tolist() if edge in certain], np.int32)
    return list(dict.fromkeys(query.trip.origins(in_order).tolist()))


class _WaysRound:
    """Searches for other routes of a trip, which share its time limit. Edges are those of the trip's network."""

    def __init__(self, first: Result, cancel: Cancel | None, deadline: Deadline) -> None:
        self._first = first
        self._network = first.network
        self._trip = first.query.trip
        self._cancel = cancel
        self._deadline = deadline
        self._roads: dict[int, NDArray[np.intp]] = {}

    def widest_weights(self) -> NDArray[np.float64]:
        """Streets closed to through traffic may be opened where nothing else is left, so they are ways round too."""
        query = self._first.query
        every_edge = tuple(range(self._network.edge_count))
        return weights_of(replace(query, last_resort=(every_edge,) * query.trip.leg_count))

    def keeping_off(self, edges: list[int]) -> NDArray[np.int32]:
        """The route that uses as few as it can of these edges, and of their roads as far as those are known."""
        weights = searched_weights(self._first).copy()
        shunned = np.concatenate([self._roads.get(edge, [edge]) for edge in edges])
        weights[shunned] += 1 + weights.sum(where=weights < np.inf)
        run = start_run(self._first.query, weights=weights, clock=Clock(None, self._cancel, self._deadline))
        return course_of(_finished(run.execute(lambda _: Status.COMPLETE)).routes[0]).edges

    def without(self, edge: int) -> NDArray[np.int32] | None:
        """The route that is left once the road at this edge is closed, if any."""
        closed = tuple(stretch_of(self._trip.network, piece) for piece in self._road(edge).tolist())
        query = replace(self._first.query, closed_stretches=closed)
        routes = _finished(answer(query, self._cancel, within=self._deadline)).routes
        return course_of(routes[0]).edges if routes else None

    def not_cleared_by(self, route: NDArray[np.int32], edges: list[int]) -> list[int]:
        """Those of the edges whose road the route uses."""
        if not edges:
            return []
        is_near = np.isin(edges, route)
        if self._network.crs:  # Finding a road's width is slow, and needless far from the route.
            line = shapely.multilinestrings(self._lines(route))
            shapely.prepare(line)
            is_near |= shapely.dwithin(line, self._lines(np.array(edges)), WIDEST_ROAD_METRES)
        used = set(route.tolist())
        near = itertools.compress(edges, is_near)
        return [edge for edge in near if edge in used or not used.isdisjoint(self._road(edge).tolist())]

    def _lines(self, edges: NDArray[Any]) -> Any:
        return lines_in_plane(self._network, self._trip.origins(edges).astype(np.intp))

    def _road(self, edge: int) -> NDArray[np.intp]:
        if edge not in self._roads:
            self._roads[edge] = self._find_road(edge)
        return self._roads[edge]

    def _find_road(self, edge: int) -> NDArray[np.intp]:
        """A piece of a spot's street is closed by itself, so that the way on the other side of the spot stays open."""
        network = self._network
        cut = self._trip.network
        if isinstance(cut, CutNetwork) and edge in cut.pieces:
            return np.array([edge, *ways_back(cut, edge)] if network.crs else [edge])
        road = whole_road(network, network.edge(edge)) if network.crs else [network.edge(edge)]
        return self._trip.edges_for(edge_numbers(network, road))


def _finished(result: Result) -> Result:
    if result.status in (Status.LIMIT, Status.CANCELLED):
        raise _stopped(result)
    return result


def _stopped(result: Result) -> KspwloError:
    if result.status is Status.CANCELLED:
        return error_for(Reason("cancelled", "The search for bottlenecks was cancelled."))
    cause = f"The search for bottlenecks was stopped at the {result.limit} limit."
    return error_for(Reason(f"{result.limit}-limit", cause, f"Allow more {result.limit}."))


def least_overlap(
    network: Network, source: End, target: End, k: int = 3, *, cancel: Cancel | None = None, **options: Any
) -> Result:
    """Find `k` routes that overlap as little as can be found.

    It tries θ = 0, goes up in steps of 10 %, and narrows the last step down to a whole per cent. A larger θ can give
    fewer routes, so a still lower one may exist. If `exact` proves too slow, `near-exact` takes over.

    Parameters
    ----------
    network, source, target, k, cancel
        As for `kspwlo.solve`.
    **options
        Further options of `kspwlo.solve`, except `theta`. A `time_limit` covers all the searches together.

    Returns
    -------
    Result
        Its `theta` is the least that was found to give `k` routes, and its `algorithm` is the one that found them. If
        no θ was found, it is the last search that was tried, whose `status` says why.

    Examples
    --------
    >>> import kspwlo
    >>> kspwlo.least_overlap(kspwlo.load("paper-example"), "s", "t", k=3).theta
    0.0
    """
    if "theta" in options:
        raise KspwloError("least_overlap looks for θ itself; leave theta out.")
    return least_theta(check_query(network, source, target, k=k, theta=0, **options), cancel, lowest=0)
