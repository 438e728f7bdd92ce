"""Algorithms in plain Python: what such a function is given, and how the paths that it yields become routes."""

import math
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, Reason, real_number, show, whole_number
from kspwlo.kernels import DONE, FOUND, NONE
from kspwlo.kernels.offering import NO_LIMIT
from kspwlo.kernels.routes import SAME_COST
from kspwlo.network.core import MAX_WEIGHT
from kspwlo.result import Status
from kspwlo.search.avoiding import as_edge_list
from kspwlo.search.flaws import flaw_of
from kspwlo.search.given_paths import check_ends
from kspwlo.search.measures import TOLERANCE, Measure, RouteSet
from kspwlo.search.options import nodes_of
from kspwlo.search.plain_input import (
    GivenRoute,
    are_edge_numbers,
    as_nodes,
    avoided_items,
    checked_numbers,
    marked_end,
    read_path,
)
from kspwlo.search.plain_paths import draft_cheapest, offer_draft, single_via_paths
from kspwlo.search.route import Route
from kspwlo.search.run import Run
from kspwlo.search.stopping import Stopped

BYTES_PER_PATH_SEEN = 100


class Search:
    """One trip and the tools to search it: what a function given to `kspwlo.register` is called with.

    Attributes
    ----------
    network, source, target, k, max_stretch, seed
        What was asked of `kspwlo.solve`. An end with several nodes is a list. If the trip has spots, the network is cut
        at them, and each is a node of it. The routes that this search gives lie on that network too.
    via, at_most, turn_costs
        Likewise. The paths that this search gives make every stop and pay for their turns. They may break a limit,
        and are then passed over.
    weights
        The cost of every edge of the network, by its number. It is infinite where the edge is closed.
    """

    def __init__(self, run: Run) -> None:
        query = run.query
        self.network = query.trip.network
        self.source, self.target = (marked_end(as_nodes(query, end)) for end in (query.source, query.target))
        self.k = query.k
        self.max_stretch = query.max_stretch
        self.seed = query.seed
        self.via = tuple(as_nodes(query, stop) for stop in query.via)
        self.at_most = query.at_most
        self.turn_costs = query.turn_costs
        self.weights = run.weights.view()
        self.weights.flags.writeable = False
        self._run = run
        self._lock = threading.RLock()  # The kernels' arrays serve one call at a time.
        self._is_over = self._is_cut_off = False
        self._reserved = 0
        self._routes: list[Route] = []
        self._changed_weights: NDArray[np.float64] | None = None
        self._numbers: dict[Any, list[int]] = {}
        self._charges: dict[int, Any] = {}  # by the place of a route
        self._read_routes()
        self._seen = {hash(route) for route in self._routes}

    @property
    def theta(self) -> float:
        """The most that two routes may overlap."""
        self._run.has_read_theta = True
        return self._run.query.theta

    @property
    def routes(self) -> list[Route]:
        """The routes so far, in the order found. The first is the shortest."""
        return list(self._routes)

    def shortest_path(
        self, avoid: Any = (), factors: Any = None, *, begin: Any = (), longest: float = math.inf
    ) -> Route | None:
        """The cheapest path of this trip on a changed network. It obeys the query's closures and turns.

        Parameters
        ----------
        avoid
            Edges to close, as for `solve`, or their numbers, as in `route.edge_ids`.
        factors
            Multipliers of the weights: a mapping as for `solve`, or an array with one for every edge.
        begin
            How the path must begin: a list of nodes or edges, or a first part of some `route.edge_ids`.
        longest
            The most that it may cost, with the factors. That keeps a hopeless search short.

        Returns
        -------
        Route or None
            The path, whose `cost` is without the factors; None if there is none.
        """
        # These may run the caller's own code, which must not hold the lock.
        closed = self._closed(avoid)
        changed, by = self._factors(factors)
        begin = begin if isinstance(begin, np.ndarray) else list(begin)
        with self._lock:
            self._check_running()
            if self._changed_weights is None:
                self._changed_weights = self._run.weights.copy()
            weights = self._changed_weights
            try:
                if len(by):
                    with np.errstate(invalid="ignore"):  # A closed edge times 0 is NaN, which no search takes either.
                        weights[changed] *= by
                weights[closed] = np.inf
                return self._cheapest(weights, float(by.min(initial=1)), self._beginning(begin, weights), longest)
            finally:
                weights[changed] = self._run.weights[changed]
                weights[closed] = self._run.weights[closed]

    def via_paths(self, longest: float = math.inf) -> Iterator[Route]:
        """The simple paths that go the shortest way to some node and the shortest way on, in order of cost.

        Parameters
        ----------
        longest
            The most that one may cost.

        Yields
        ------
        Route
            Each path once. `max_stretch` limits them too.
        """
        run = self._run
        with self._lock:
            self._check_running()
            self._grow(
                run.weights, 1.0, np.zeros(0, np.int32), NONE, min(longest, run.job["longest"] / (1 + TOLERANCE))
            )
            paths = single_via_paths(run.graph, run.space.astar.tree, run.state.to_target)
        for edges, repeats_a_junction in paths:
            self._check_running()
            if not ((repeats_a_junction or self.at_most) and flaw_of(run.query, run.weights, edges)):
                yield self._as_route(edges)

    def overlap(self, path: Any) -> float:
        """A path's largest similarity to one of the routes so far.

        Parameters
        ----------
        path
            A route, or a list of nodes, edges or edge numbers.

        Returns
        -------
        float
            From 0 to 1, by the query's measure.
        """
        candidate = self._as_route(read_path(self._run.query, self.weights, path, "The path"))
        measure = self._run.measure
        largest = 0.0
        own_charges = None
        for place, route in enumerate(self._routes):
            if candidate.cost < route.cost * SAME_COST:  # The cheaper of two routes charges the other.
                own_charges = own_charges or _charges(measure, candidate)
                charged, amounts, size = own_charges
                later = measure.streets(route.edge_ids)
            else:
                if place not in self._charges:
                    self._charges[place] = charges = _charges(measure, route)
                    self._run.candidate_room.count_bytes(charges[0].nbytes + charges[1].nbytes)
                charged, amounts, size = self._charges[place]
                later = measure.streets(candidate.edge_ids)
            if not len(charged):
                continue
            at = charged.searchsorted(later).clip(max=len(charged) - 1)
            largest = max(largest, float(measure.similarity(amounts[at] @ (charged[at] == later), size)))
        return largest

    def reserve(self, size: int) -> None:
        """Count what your function stores against `memory_limit`. Paths from this search are counted already.

        Parameters
        ----------
        size
            The bytes that it is about to hold, in all. If there is no room for them, the search stops.
        """
        size = whole_number("size", size, 0)
        self._run.candidate_room.count_bytes(size - self._reserved)
        self._reserved = size

    def _check_running(self) -> None:
        if self._is_over:
            raise KspwloError("This search is over. Use it only while your function is running.")
        self._run.check_stop()

    def _closed(self, avoid: Any) -> NDArray[np.intp]:
        items = avoided_items(avoid)
        # A tuple of two numbers is more likely one edge, without the list round it.
        if not isinstance(avoid, tuple) and are_edge_numbers(items):
            return checked_numbers(self.network, np.array(items, np.intp), "avoid")
        return np.array([number for edge in as_edge_list(items) for number in self._numbers_of(edge)], np.intp)

    def _factors(self, factors: Any) -> tuple[Any, NDArray[np.float64]]:
        """The edges whose weight changes, and by what factor."""
        if factors is None or isinstance(factors, Mapping):
            by_number: dict[int, float] = {}
            for edge, factor in (factors or {}).items():
                if type(factor) is not float or not 0 <= factor <= MAX_WEIGHT:
                    factor = real_number(f"The factor for {show(edge)}", factor, 0, MAX_WEIGHT)
                for number in self._numbers_of(edge):
                    by_number[number] = by_number.get(number, 1.0) * factor
            return np.fromiter(by_number, np.intp), np.fromiter(by_number.values(), np.float64)
        each = np.asarray(factors)
        is_numbers = each.shape == self.weights.shape and each.dtype.kind in "iuf"
        if not (is_numbers and 0 <= each.min() <= each.max() <= MAX_WEIGHT):
            raise KspwloError(
                "factors must be a mapping such as {(u, v): 2.0}, or an array with a finite number of at least 0 "
                f"for each of the {self.network.edge_count:,} edges."
            )
        return slice(None), each

    def _numbers_of(self, edge: Any) -> list[int]:
        try:
            return self._numbers[edge]
        except (KeyError, TypeError):
            numbers = self.network.find_edges(edge)
            self._numbers[tuple(edge)] = numbers
            return numbers

    def _beginning(self, begin: Any, weights: NDArray[np.float64]) -> NDArray[np.int32]:
        network = self.network
        if isinstance(begin, np.ndarray) and begin.ndim == 1 and begin.dtype == np.int32:
            edges = checked_numbers(network, begin, "begin")
        elif len(steps := list(begin)) <= 1 and all(step in nodes_of(self.source) for step in steps):
            edges = np.zeros(0, np.int32)
        else:
            edges = read_path(self._run.query, weights, steps, "begin")
        if len(edges) and (
            network.tail[edges[0]] not in self._run.query.trip.terminals[0]
            or (network.head[edges[:-1]] != network.tail[edges[1:]]).any()
        ):
            raise KspwloError(f"begin must be a path from the source, {show(self.source)}.")
        return edges

    def _cheapest(
        self, weights: NDArray[np.float64], least_factor: float, begin: NDArray[np.int32], longest: float
    ) -> Route | None:
        run = self._run
        first = self._followed(begin)
        if len(begin):
            passed = [int(run.job["source"]), *run.graph.head[first].tolist()]
            if len(first) < len(begin) or len(set(passed)) < len(passed) or int(run.job["target"]) in passed[:-1]:
                return None
        length = self._grow(weights, least_factor, first, int(run.job["target"]), longest)
        return self._as_route(run.graph.origin[run.state.draft[:length]]) if length else None

    def _grow(
        self, weights: NDArray[np.float64], least_factor: float, first: NDArray[np.int32], goal: int, longest: float
    ) -> int:
        length = np.array([NONE], np.int64)
        limit = min(float(longest) * (1 + TOLERANCE), NO_LIMIT)
        weights = weights.view()
        weights.flags.writeable = False  # The kernel is compiled once, for arrays of this kind.
        self._run.advance(draft_cheapest, self._run.space.astar.tree, weights, least_factor, first, goal, limit, length)
        return length.item()

    def _followed(self, edges: NDArray[np.int32]) -> NDArray[np.int32]:
        """A path from the source in the graph that is searched, as far as its turns are allowed."""
        return self._run.trip.follow(self._run.measure.streets(edges))

    def _as_route(self, edges: NDArray[np.int32]) -> Route:
        run = self._run
        alone = RouteSet(run.measure, [(edges, run.cost_of(edges))], run.shortest)
        route = GivenRoute(run.query, run.weights, alone, 1)
        run.candidate_room.count_while_alive(route)
        return route

    def _read_routes(self) -> None:
        run = self._run
        for index in range(len(self._routes), run.route_count):
            self._routes.append(self._as_route(run.graph.origin[run.edges_of(index)]))

    def _offer(self, path: Any, name: str) -> bool:
        """Whether a path became a route. One that is no path of this trip at all is an error."""
        run = self._run
        edges = read_path(run.query, run.weights, path, name)
        check_ends(run.query, edges, name)
        flaw = flaw_of(run.query, run.weights, edges)
        with self._lock:
            self._check_wanted()
            if flaw:
                run.job["candidates"] += 1
                run.first_flaw = run.first_flaw or f"{name} was passed over because it {flaw}."
                is_kept = False
            else:
                run.state.draft[: len(edges)] = self._followed(edges)
                is_kept = run.advance(offer_draft, len(edges)) == FOUND
                self._read_routes()
            key = hash(edges.tobytes())
            if not is_kept:
                fate = "repeated" if key in self._seen else self._why_rejected(edges, flaw)
                run.rejected[fate] = run.rejected.get(fate, 0) + 1
            if key not in self._seen:
                run.candidate_room.count_bytes(BYTES_PER_PATH_SEEN)
                self._seen.add(key)
        return is_kept

    def _why_rejected(self, edges: NDArray[np.int32], flaw: Reason | None) -> str:
        if flaw:
            return "flawed"
        return "too-long" if self._run.cost_of(edges) > self._run.job["longest"] else "too-similar"

    def _check_wanted(self) -> None:
        if self._is_cut_off:
            raise Stopped(Status.CANCELLED)
        self._run.check_stop()

    def _cut_off(self) -> None:
        """From another thread: take no more candidates, so that the routes can be read while the function runs on."""
        with self._lock:
            self._is_cut_off = True
            self._run.abandon()


def _charges(measure: Measure, route: Route) -> tuple[NDArray[np.int32], NDArray[np.float64], float]:
    return *measure.charges(route.edge_ids), measure.size_of(route.edge_ids)


def take_candidates(run: Run, function: Callable[..., Iterable[Any]], **options: Any) -> Status:
    """Keep each path of `function(search, **options)` that is an alternative, until there are k routes."""
    if not run.needs_routes():
        return Status.COMPLETE
    return offer_all(Search(run), function, **options)


def offer_all(search: Search, function: Callable[..., Iterable[Any]], **options: Any) -> Status:
    run = search._run
    paths: Iterator[Any] = iter(())

    def next_route() -> int:
        for path in paths:
            search._check_wanted()
            if path is not None and search._offer(path, f"Candidate {run.job['candidates']:,}"):
                return FOUND
        return DONE

    try:
        given = function(search, **options)
        if not isinstance(given, Iterable):
            raise KspwloError(f"It returned {show(given)}; it must yield paths, or return a list of them.")
        paths = iter(given)
        return run.find_routes(next_route, otherwise=Status.GAVE_UP)
    finally:
        try:
            if isinstance(paths, Generator):
                paths.close()
        except RuntimeError:  # A bare `except:` has kept it alive, and it will run on when it is collected.
            run.abandon()
        else:
            with search._lock:
                search._is_over = True
