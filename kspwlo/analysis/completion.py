"""Choosing routes from candidates: `complete`, which raises θ until it has k, and `select`, which never does."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.common.deadline import Cancel
from kspwlo.errors import KspwloError, error_for, real_number, unknown_choice
from kspwlo.network import Network
from kspwlo.network.spot import Spot
from kspwlo.network.weights import Weight
from kspwlo.result import Result, Status, searched_weights
from kspwlo.search.avoiding import with_avoid_sorted
from kspwlo.search.flaws import flaw_of
from kspwlo.search.given_paths import check_ends, check_same_network, edges_for
from kspwlo.search.measures import TOLERANCE, Path, RouteSet, Similarity
from kspwlo.search.measures.route_set import FunctionRouteSet
from kspwlo.search.options import PROBLEM, Query, just_the_shortest, values_of
from kspwlo.search.profiles import NOT_GIVEN, SET_BY_A_PROFILE
from kspwlo.search.route import Route
from kspwlo.search.rules import closed_by_the_user, open_weights
from kspwlo.search.solving import answer, check_query, start_run

if TYPE_CHECKING:
    from kspwlo.search.run import Run

Candidates = Iterable[Route | Sequence[Any]] | Result
OBJECTIVES = ("greedy", "total")


def complete(
    routes: Candidates,
    k: int = 3,
    theta: float = 0.5,
    *,
    network: Network | None = None,
    weight: Weight = NOT_GIVEN,
    similarity: str | Similarity | None = NOT_GIVEN,
    time_limit: float | None = None,
    cancel: Cancel | None = None,
    trace: bool | int = False,
    **options: Any,
) -> Result:
    """Choose `k` routes from candidates, and raise `theta` if that is what it takes.

    This is the paper's Complete_kSPwLO. It goes through the candidates by cost and keeps each alternative. While that
    gives too few, it raises θ just enough to change the choice, and starts again.

    Parameters
    ----------
    routes
        The candidates, all of one trip: a result, or routes from any results. With `network`, they may also be lists of
        nodes or of `(u, v, key)` edges.
    k, theta
        How many routes to choose, and the largest overlap to try first.
    network
        Where the candidates lie. By default it is the network of the first route among them.
    weight, similarity
        As for `kspwlo.solve`. By default they are those with which the first candidate was found.
    time_limit, cancel, trace
        As for `kspwlo.solve`.
    **options
        Other options of `kspwlo.solve`, such as `avoid` or `profile`. By default they are the first candidate's too.

    Returns
    -------
    Result
        Its `theta` is the threshold that was needed. With fewer than `k` distinct candidates it holds them all, and its
        status is "gave-up".

    Examples
    --------
    >>> import kspwlo
    >>> paths = kspwlo.solve(kspwlo.load("paper-example"), "s", "t", k=24, algorithm="k-shortest").routes
    >>> kspwlo.complete(paths, k=5, theta=0.3).theta
    0.375
    """
    from kspwlo.algorithms.relaxation import relax  # It loads Numba.

    given = {"k": k, "theta": theta, "weight": weight, "similarity": similarity, "time_limit": time_limit} | options
    run, shortest = _start("complete", routes, network, given, cancel, trace)

    def choose(run: "Run") -> Status:
        if run.candidates:
            relax(run, range(len(run.candidates)), run.theta)
        return Status.COMPLETE if len(run.candidates) >= run.k else Status.GAVE_UP

    return run.execute(choose, shortest)


def select(
    candidates: Candidates,
    k: int = 3,
    theta: float = 0.5,
    *,
    similarity: str | Similarity | Callable[[Route, Route], float] | None = NOT_GIVEN,
    objective: str = "greedy",
    network: Network | None = None,
    weight: Weight = NOT_GIVEN,
    time_limit: float | None = None,
    cancel: Cancel | None = None,
    **options: Any,
) -> Result:
    """Choose up to `k` of the candidates, no two of which overlap by more than `theta`.

    Parameters
    ----------
    candidates
        A result or a list of paths, as for `kspwlo.complete`.
    k, theta
        How many routes to choose, and the largest overlap that two may have. It is never raised.
    similarity
        As for `kspwlo.complete`, or a function of two routes, the cheaper first, that gives a number from 0 to 1.
    objective
        "greedy" goes through the candidates by cost, and keeps each that is an alternative to those kept. "total" takes
        the `k` of least total cost or, if no `k` go together, as many as do. That can take long among hundreds, so give
        it a `time_limit`.
    network, weight, time_limit, cancel, **options
        As for `kspwlo.complete`.

    Returns
    -------
    Result
        Its status is "complete", or "gave-up" if there are fewer than `k` routes.

    Examples
    --------
    >>> import kspwlo
    >>> paths = kspwlo.solve(kspwlo.load("paper-example"), "s", "t", k=24, algorithm="k-shortest")
    >>> def jaccard(p, q):
    ...     return len(set(p.edges) & set(q.edges)) / len(set(p.edges) | set(q.edges))
    >>> kspwlo.select(paths, k=3, theta=0.2, similarity=jaccard).costs
    [8.0, 10.0, 11.0]
    """
    from kspwlo.algorithms.relaxation import (
        better_sets,  # They load Numba.
        greedy_pass,
        similarity_rows,
    )

    if objective not in OBJECTIVES:
        raise unknown_choice("objective", objective, OBJECTIVES)
    function = similarity if callable(similarity) else None
    given = {"k": k, "theta": theta, "weight": weight, "time_limit": time_limit} | options
    run, shortest = _start(
        "select", candidates, network, given | {"similarity": "paper" if function else similarity}, cancel
    )
    paths = sorted(((edges, run.cost_of(edges)) for edges in run.candidates), key=lambda path: path[1])
    run.job["candidates"] = len(paths)
    by_function = (
        None if function is None else FunctionRouteSet(run.measure, paths, shortest, _of_paths(run, function, shortest))
    )

    def choose(run: "Run") -> Status:
        run.chosen = []
        if paths:
            rows = by_function.similarities_of if by_function else similarity_rows(run, [edges for edges, _ in paths])
            if objective == "greedy":
                run.chosen = [paths[place] for place in greedy_pass(run, rows, len(paths), run.theta)[0]]
            else:
                for better in better_sets(run, np.array([cost for _, cost in paths]), rows):
                    run.chosen = [paths[place] for place in better]
        return Status.COMPLETE if len(run.chosen) == run.k else Status.GAVE_UP

    return run.execute(choose, shortest, like=by_function)


def _of_paths(run: "Run", function: Callable[[Route, Route], float], shortest: float) -> Callable[[Path, Path], float]:
    routes: dict[bytes, Route] = {}

    def as_route(path: Path) -> Route:
        key = path[0].tobytes()
        if key not in routes:
            routes[key] = Route(run.query, run.weights, RouteSet(run.measure, [path], shortest), 1)
        return routes[key]

    def similarity(earlier: Path, later: Path) -> float:
        value = function(as_route(earlier), as_route(later))
        return min(1.0, real_number("What the similarity function returned", value, 0, 1 + TOLERANCE))

    return similarity


def _start(
    name: str,
    routes: Candidates,
    network: Network | None,
    given: dict[str, Any],
    cancel: Cancel | None,
    trace: bool | int = False,
) -> tuple["Run", float]:
    """A run that holds the distinct candidates within `max_stretch`, and the cost of their trip's shortest path."""
    if isinstance(routes, Result):
        routes = routes.routes
    candidates = list(routes) if isinstance(routes, Iterable) else []
    if not candidates:
        raise KspwloError("There are no candidates. Give a list of routes, such as result.routes.")
    candidates = [list(path) if isinstance(path, Iterator) else path for path in candidates]
    first = next((candidate for candidate in candidates if isinstance(candidate, Route)), None)
    if network is None and first is not None:
        network = first.network
    if not isinstance(network, Network):
        raise KspwloError("Candidates given as nodes or edges need network= to say where they lie.")
    known = [*PROBLEM, "profile", "time_limit"]
    unknown = sorted(given.keys() - set(known))
    if unknown:
        raise unknown_choice("option", unknown[0], [*known, "network", "cancel"], f"{name} takes")
    asked, inherits_costs = _with_inherited(given, first)

    for place, candidate in enumerate(candidates, 1):
        if isinstance(candidate, Route):
            check_same_network(network, candidate, f"Candidate {place}")
    ends = (first.query.source, first.query.target) if first else _ends_of(network, candidates[0])
    query = check_query(network, *ends, **asked)
    paths = _edges_of_all(query, candidates)
    best = answer(replace(just_the_shortest(query), time_limit=None))
    query = replace(query, last_resort=best.query.last_resort)
    run = start_run(replace(query, algorithm=name, options={}), cancel, trace, searched_weights(best))
    for place, (candidate, edges) in enumerate(zip(candidates, paths, strict=True), 1):
        flaw = flaw_of(query, run.weights, edges)
        if flaw:
            raise KspwloError(f"Candidate {place} {flaw}.")
        if inherits_costs and isinstance(candidate, Route) and not np.isclose(run.cost_of(edges), candidate.cost):
            raise KspwloError(f"Candidate {place} was found with other weights than the first; choose with weight=.")

    if not best.routes:
        raise error_for(best.reason)
    shortest = best.costs[0]
    longest = np.inf if query.max_stretch is None else query.max_stretch * (1 + TOLERANCE) * shortest
    run.candidates = list({edges.tobytes(): edges for edges in paths if run.cost_of(edges) <= longest}.values())
    return run, shortest


def _with_inherited(given: dict[str, Any], first: Route | None) -> tuple[dict[str, Any], bool]:
    """The options, with the first candidate's for those not given. And whether costs are still counted as in it."""
    given = with_avoid_sorted({option: value for option, value in given.items() if value is not NOT_GIVEN})
    if first is None:
        return given, False
    inherited = values_of(first.query, PROBLEM)
    has_profile = given.get("profile") is not None
    if has_profile:
        for option in SET_BY_A_PROFILE:
            if option not in given:
                del inherited[option]
    for option in ("weight", "similarity"):
        if option in given and given[option] is None:
            del given[option]
    if "weight" in given:
        for option in ("avoid", "factors", "areas", "turn_costs"):
            inherited.pop(option, None)
    changes_costs = has_profile or bool(given.keys() & {"weight", "factors", "areas", "turn_costs"})
    return inherited | given, not changes_costs


def _ends_of(network: Network, path: Any) -> tuple[Any, Any]:
    """Of a list of nodes, spots or edges."""
    steps = list(path) if isinstance(path, Iterable) else []
    if len(steps) > 1 and (isinstance(steps[0], Spot) or isinstance(steps[-1], Spot)):
        return steps[0], steps[-1]
    any_trip = check_query(network, network.nodes[0], network.nodes[-1])
    edges = edges_for(any_trip, open_weights(any_trip), steps or path, "Candidate 1")
    if not len(edges):
        return network.nodes[0], network.nodes[0]
    return network.edge(edges[0])[0], network.edge(edges[-1])[1]


def _edges_of_all(query: Query, candidates: list[Any]) -> list[NDArray[np.int32]]:
    weights = open_weights(query).copy()
    weights[np.concatenate(closed_by_the_user(query))] = np.inf
    paths = []
    for place, candidate in enumerate(candidates, 1):
        try:
            paths.append(edges_for(query, weights, candidate, f"Candidate {place}"))
            check_ends(query, paths[-1], f"Candidate {place}")
        except KspwloError as error:
            if error.reason.kind != "wrong-ends":
                raise
            cause = f"Candidate {place} has another source or target than the first; all must be one trip's."
            raise KspwloError(cause, kind="wrong-ends") from None
    return paths
