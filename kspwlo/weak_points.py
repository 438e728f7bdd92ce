"""Where a trip is weak: the edges that it cannot do without, and how little its routes can overlap."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.cancel import Cancel
from kspwlo.errors import KspwloError, Reason, error_for
from kspwlo.explain import is_unavoidable
from kspwlo.network import Edge, Network
from kspwlo.options import Query, weights_of
from kspwlo.query import End, answer, check_query, start_run
from kspwlo.result import Result, Status
from kspwlo.trials import least_theta


def bottlenecks(
    network: Network, source: End, target: End, *, cancel: Cancel | None = None, **options: Any
) -> list[Edge]:
    """Find the edges that every route of a trip must use: closing any one of them leaves no route.

    Parameters
    ----------
    network, source, target, cancel
        As for `kspwlo.solve`.
    **options
        Further options of `kspwlo.solve`, such as `avoid`, `via`, `at_most` and `time_limit`.

    Returns
    -------
    list of tuple
        The edges as `(u, v, key)`, in the order of travel.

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
    query = replace(query, k=1, algorithm="exact", options={}, similarity="paper", max_stretch=None)
    first = answer(query, cancel)
    if not first.routes:
        raise error_for(first.reason)
    network, edges, seconds = query.network, first.routes[0].edge_ids, first.counters.seconds
    # Streets closed to through traffic are opened where nothing else is left, so they are ways round too.
    weights = weights_of(query, () if network.local_only is None else network.tail[network.local_only])
    query = replace(query, turn_costs=None)

    def cheapest(changed: NDArray[np.intp], weight: float) -> NDArray[np.int32] | None:
        nonlocal seconds
        own = weights.copy()
        own[changed] = weight
        left = None if query.time_limit is None else max(query.time_limit - seconds, 0)
        result = start_run(replace(query, time_limit=left), cancel, weights=own).execute(lambda _: Status.COMPLETE)
        seconds += result.counters.seconds
        if result.status in (Status.LIMIT, Status.CANCELLED):
            raise _stopped(result)
        return result.routes[0].edge_ids if result.routes else None

    # On a network without rules, this test is the whole answer, and takes linear time.
    certain = set(edges[is_unavoidable(query, weights, edges)].tolist())
    doubtful = np.setdiff1d(edges, list(certain))
    dearer_than_any_detour = 1 + weights.sum(where=weights < np.inf)
    while len(doubtful):
        other = cheapest(doubtful, dearer_than_any_detour)
        if other is None or np.isin(doubtful, other).all():
            other = cheapest(doubtful[:1], np.inf)
        if other is None:
            certain.add(doubtful.item(0))
        doubtful = doubtful[1:] if other is None else np.intersect1d(doubtful, other)
    return [edge for edge in dict.fromkeys(edges.tolist()) if edge in certain]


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
