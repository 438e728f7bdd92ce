"""One search in progress: it drives the kernels, and between their calls watches the clock."""

import contextlib
import math
import threading
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.common.deadline import Cancel
from kspwlo.kernels import FOUND, FULL, NONE, PAUSED, Record, new_record
from kspwlo.kernels._numba.cache import is_ready
from kspwlo.kernels.best import ESTIMATE
from kspwlo.kernels.offering import find_shortest
from kspwlo.kernels.state import JOB, State
from kspwlo.kernels.tree import Graph
from kspwlo.network.cut_network import CutNetwork, whole_of
from kspwlo.network.directions import line_numbers
from kspwlo.network.recent import recent
from kspwlo.network.samples import samples_of
from kspwlo.result import Counters, Result, Status
from kspwlo.search.compiling import make_ready
from kspwlo.search.graph.overlay import Overlays, fits_a_kept_overlay
from kspwlo.search.graph.search_graph import SearchGraph
from kspwlo.search.graph.trip import Trip
from kspwlo.search.graph.turn_costs import cache_key
from kspwlo.search.limiting import find_first_within_limits
from kspwlo.search.measures import TOLERANCE, Measure, Path, RouteSet
from kspwlo.search.memory import CandidateRoom, LabelRoom, Memory, RouteRoom
from kspwlo.search.options import Query
from kspwlo.search.registry import known_algorithm
from kspwlo.search.rules import bytes_for_stops, graph_of, measure_of, path_cost, trip_graph_of, weights_of
from kspwlo.search.stopping import Clock, Stopped
from kspwlo.search.workspace import Workspace, borrow_workspace
from kspwlo.trace import EVENT, Step, Trace, ViaPaths

FUEL = 40_000  # steps per call of a kernel: a few milliseconds
ROUTES_TOLD_SINGLY = 100  # Each report copies all routes, so beyond this many they come in batches of this size.
_FRESH_JOB = np.zeros((), JOB)
_COUNTED = [counter.name for counter in fields(Counters) if counter.name != "seconds"]


class Run:
    """What an algorithm's `search` works with. The shortest route is already found when it is called.

    Attributes
    ----------
    theta
        The threshold that the result will report.
    chosen
        The routes to report, if they are not those that the kernels hold.
    candidates
        The paths offered while `list_candidates` or a trace was on.
    first_flaw
        A sentence on the first candidate of a plain-Python algorithm that could be no route at all.
    rejected
        How many candidates of such an algorithm were "repeated", "too-similar", "too-long" and "flawed".
    has_read_theta
        Whether such an algorithm has looked at θ. If not, it gives the same routes at every lower θ that they meet.
    progress
        Is told the routes so far, whenever `find_routes` sets out for another.
    on_step
        Is told the number of routes and the seconds so far, before each call of a kernel.
    """

    shortest: float | None = None  # the cost of the shortest path, once it is known
    first_flaw = ""
    has_read_theta = False
    progress: Callable[[Result], object] | None = None
    on_step: Callable[[int, float], object] | None = None
    _stopped_early: Stopped | None = None

    def __init__(
        self,
        query: Query,
        cancel: Cancel | None = None,
        trace_events: int = 0,
        weights: NDArray[np.float64] | None = None,
        clock: Clock | None = None,
    ) -> None:
        self.query = query
        self.k = query.k
        algorithm = known_algorithm(query.algorithm)
        self.theta = 1.0 if algorithm and algorithm.ignores_theta else query.theta
        self.chosen: list[Path] | None = None
        self.candidates: list[NDArray[np.int32]] = []
        self.trees: dict[str, NDArray[Any]] = {}  # for a trace
        self.pool: list[int] = []  # likewise
        self.rejected: dict[str, int] = {}
        self.clock = clock or Clock(query.time_limit, cancel)
        self.check_stop = self.clock.check

        self.weights = weights_of(query) if weights is None else weights
        self.measure = measure_of(query, self.weights)
        self.memory = Memory(query.memory_limit)
        self.candidate_room = CandidateRoom(self.memory, is_tracing=trace_events > 0)
        self.job = new_record(JOB)
        self._trace_events = trace_events
        try:
            self._set_up(trace_events)
        except Stopped as stop:
            self._stopped_early = Stopped(stop.status, stop.limit)  # without the traceback, which holds the arrays
        except MemoryError:
            self._stopped_early = Stopped(Status.LIMIT, "memory")

    def _set_up(self, trace_events: int) -> None:
        query = self.query
        self.memory.hold("stops", bytes_for_stops(query))
        prepare(query, self.measure, self.clock)
        # A trace keeps its graph, and stops take too much room to keep anything of them.
        if fits_a_kept_overlay(query.trip.piece_count, query.trip.leg_count) and not self.is_tracing:
            self.space, self._idle = borrow_workspace(query.network, graph_of(query))
            self.trip = trip_graph_of(query, self.space.overlays)
        else:
            self.trip = trip_graph_of(query, Overlays(self.clock.check))
            self.space = Workspace(len(self.trip.graph.junction), len(self.trip.graph.street))
            self._idle = []
        self.graph = self.trip.graph
        self.labels = LabelRoom(self.memory, self.space)
        self._route_room = RouteRoom(self.memory, self.space, self.k)
        self.state = self.space.state_with(self.trip, self.measure, query.turn_costs is not None, trace_events)
        self.job = self.state.job
        self.job.base[0] = _FRESH_JOB
        self.job["source"] = self.trip.source
        self.job["target"] = self.trip.target
        self.job["threshold"] = self.theta * (1 + TOLERANCE)
        self.job["max_stretch"] = (query.max_stretch or math.inf) * (1 + TOLERANCE)

    def execute(
        self, search: Callable[..., Status], shortest: float | None = None, like: RouteSet | None = None
    ) -> Result:
        """Find the shortest route, unless its cost is given as `shortest`, and then call `search`.

        The result's routes are measured `like` that set, or else by the query's similarity.
        """
        if self._stopped_early:
            return self.without_routes(self._stopped_early)
        limit = None
        try:
            if self.query.trip.is_empty:
                self.chosen = [(np.zeros(0, np.int32), 0.0)]
                status = Status.COMPLETE if self.k == 1 else Status.EXHAUSTED
            elif self.query.trip.is_cut_off or (shortest is None and self._find_first_route() != FOUND):
                status = Status.UNREACHABLE
            else:
                self.shortest = self.state.routes.table["cost"].item(0) if shortest is None else shortest
                status = search(self, **self.query.options)
        except Stopped as stop:
            status = stop.status
            limit = stop.limit
        except MemoryError:
            status = Status.LIMIT
            limit = "memory"
        paths = sorted(self.paths() if self.chosen is None else self.chosen, key=lambda path: path[1])
        counters = self._counters()
        if shortest is None and self.shortest is not None:
            shortest = min([self.shortest, *(cost for _, cost in paths[:1])])  # A tie may differ by rounding.
        routes = RouteSet(self.measure, paths, shortest) if like is None else like.with_paths(paths)
        trace = self._trace() if self.is_tracing else None
        result = Result(self.query, self.weights, routes, status, self.theta, counters, limit, trace)
        result._first_flaw = self.first_flaw
        result._has_read_theta = self.has_read_theta
        result._rejected = self.rejected
        if self.state.routes is not self.space.state.routes:  # The larger arrays end with this search.
            self.state.routes.last_use[:-1] = NONE
            self.state.routes.last_use[-1] = 0
            self.state.routes.last_charge[:] = NONE
        self._idle.append(self.space)
        return result

    def without_routes(self, stop: Stopped) -> Result:
        """The result of a search that was stopped before it began."""
        trace = None
        if self._trace_events:
            trace = Trace(np.zeros(0, EVENT), np.zeros(self.query.network.node_count, np.int64), [], truncated=False)
        return Result(self.query, self.weights, [], stop.status, self.theta, self._counters(), stop.limit, trace)

    @property
    def route_count(self) -> int:
        return self.state.routes.last_use.item(-1)

    @property
    def budget_count(self) -> int:
        """Each route has a budget, and so has each limit of `at_most`."""
        return self.route_count + len(self.state.routes.limits.budget)

    @property
    def turned_graph(self) -> Graph:
        """With every edge turned round."""
        turned = self.space.turned_graph
        return replace(turned, weight=self.state.graph.weight) if self.query.at_most else turned

    @property
    def is_tracing(self) -> bool:
        return self._trace_events > 0

    def needs_routes(self) -> bool:
        return self.route_count < self.k

    def find_routes(self, step: Callable[[], int], otherwise: Status) -> Status:
        """Call `step` until there are k routes; if it finds none, end with the status `otherwise`."""
        while self.needs_routes():
            if self.progress and (self.route_count < ROUTES_TOLD_SINGLY or self.route_count % ROUTES_TOLD_SINGLY == 0):
                self.progress(self._so_far())
            if step() != FOUND:
                return otherwise
        return Status.COMPLETE

    def nothing_known(self) -> tuple[Record, NDArray[np.int32]]:
        """An estimate of the next route before its search, and room for the best path that will be met."""
        estimate = new_record(ESTIMATE)
        estimate["ceiling"] = min(self.space.total_weight, self.job["longest"])
        return estimate, self.space.scratch("best path", len(self.state.draft), np.int32)

    def list_candidates(self) -> None:
        """From now on, keep every path that is offered in `candidates`."""
        self.job["lists_candidates"] = True
        self.candidate_room.promise()

    def aside(self, search: Callable[["Run"], Status], longest: float, **changes: Any) -> Result:
        """A changed query, for routes up to the cost `longest`, on this run's clock and in its candidates' memory."""

        def within_limit(run: Run) -> Status:
            run.job["longest"] = min(run.job["longest"], longest * (1 + TOLERANCE))
            return search(run)

        memory_limit = self.candidate_room.promised + self.memory.held["stops"]
        query = replace(self.query, options={}, memory_limit=memory_limit, **changes)
        result = Run(query, weights=self.weights, clock=self.clock).execute(within_limit)
        for name in _COUNTED:
            self.job[name] += getattr(result.counters, name)
        if result.status is Status.CANCELLED or result.limit == "time":
            raise Stopped(result.status, result.limit)
        return result

    def paths(self) -> list[Path]:
        """The routes that the kernels hold, in the order found."""
        if not self.job["has_begun"]:
            return []
        edges = self.state.routes.uses["edge"]
        table = self.state.routes.table[: self.route_count]
        rows = zip(table["start"].tolist(), table["end"].tolist(), table["cost"].tolist(), strict=True)
        return [(self.graph.origin[edges[start:end]], cost) for start, end, cost in rows]

    def edges_of(self, route: int) -> NDArray[np.int32]:
        """In the graph that is searched. Everywhere else in this class, edges are those of the trip's network."""
        row = self.state.routes.table[route]
        return self.state.routes.uses["edge"][row["start"] : row["end"]].copy()

    def cost_of(self, edges: NDArray[np.int32]) -> float:
        return path_cost(self.query, self.weights, edges)

    def record(self, step: Step, subject: int, other: int, value: float) -> bool:
        """Add an event to the trace. False if there is no trace, or it is full."""
        events = self.state.log.events
        place = self.job["events"]
        self.job["events"] += 1
        if place < len(events):
            events[place] = (step, subject, NONE, other, value)
        return bool(place < len(events))

    def record_routes(self, paths: list[Path]) -> None:
        """Add to the trace routes that no kernel has kept."""
        for rank, (edges, cost) in enumerate(paths):
            if self.record(Step.CANDIDATE, len(self.candidates), NONE, cost):
                self.record(Step.ROUTE, len(self.candidates), rank, cost)
                self.candidates.append(edges)

    def advance(self, kernel: Any, *arguments: Any) -> int:
        """Call `kernel(state, *arguments)` until it has an answer."""
        while True:
            signal = self._call(kernel, self.state, *arguments)
            if signal != PAUSED:
                return signal

    def advance_labels(self, kernel: Any, *arguments: Any) -> int:
        """Call `kernel(state, labels, *arguments)` until it has an answer, making room as it asks."""
        while True:
            signal = self._call(kernel, self.state, self.labels.current, *arguments)
            if signal == FULL:
                self.labels.grow()
            elif signal != PAUSED:
                return signal

    def abandon(self) -> None:
        """Leave the workspace, without limits, to a function that cannot be made to end. No other search gets it."""
        self._idle = []
        self.progress = None
        self.clock.lift_limits()

    def _find_first_route(self) -> int:
        return find_first_within_limits(self) if self.query.at_most else self.advance(find_shortest)

    def _trace(self) -> Trace:
        return read_trace(self.state, self.graph, self.query.trip, self.candidates, self.trees, self.pool)

    def _counters(self) -> Counters:
        counted = {name: int(self.job[name]) for name in _COUNTED}
        return Counters(**counted, seconds=self.clock.seconds)

    def _so_far(self) -> Result:
        routes = RouteSet(self.measure, sorted(self.paths(), key=lambda path: path[1]))
        return Result(self.query, self.weights, routes, Status.CANCELLED, self.theta, self._counters())

    def _call(self, kernel: Any, *arguments: Any) -> int:
        if not is_ready(kernel):
            with self.clock.paused():
                make_ready(kernel, arguments)
        self.check_stop()
        job = self.job
        if self.on_step and job["has_begun"]:
            self.on_step(self.route_count, self.clock.seconds)
        job["fuel"] = FUEL
        signal = kernel(*arguments)
        length = job["unread_length"]
        if length:
            job["unread_length"] = 0
            self.candidates.append(self.graph.origin[self.state.draft[:length]])
            self.candidate_room.count_path(int(length))
        if job["needs_room"]:
            job["needs_room"] = False
            self.state = replace(self.state, routes=self._route_room.for_one_more(self.state.routes, self.route_count))
        return signal


# What the kernels recorded, told in the network's own nodes and edges.


def read_trace(
    state: State,
    graph: SearchGraph,
    trip: Trip,
    candidates: list[NDArray[np.int32]],
    trees: dict[str, NDArray[Any]],
    pool: list[int],
) -> Trace:
    node_count = whole_of(trip.network).node_count
    graph = replace(graph, origin=trip.origins(graph.origin))
    if isinstance(trip.network, CutNetwork):
        candidates = [trip.network.whole_edges(path)[0] for path in candidates]
    events = np.array(state.log.events[: state.job["events"]], EVENT)
    step, street = events["step"], np.append(graph.origin, np.int32(NONE))  # NONE stays NONE.
    edges = {name: np.where(nodes["rank"] == NONE, NONE, nodes["edge"]) for name, nodes in trees.items()}
    vias = ViaPaths(graph, edges, events["subject"][step == Step.VIA]) if trees else None

    events["edge"] = street[events["edge"]]
    events["subject"][step == Step.SCORE] = trip.origins(events["subject"][step == Step.SCORE])
    for field, steps in (("subject", (Step.VIA, Step.SAME_PATH, Step.NOT_SIMPLE)), ("other", (Step.SAME_PATH,))):
        is_node = np.isin(step, steps)
        events[field][is_node] = graph.place[events[field][is_node]]
    size = len(graph.place)
    labels_per_node = np.bincount(graph.place, state.log.labels_per_node[:size], node_count).astype(np.int64)
    # Of a junction's copies, the one nearest to the root stands for it.
    first = np.searchsorted(np.sort(graph.place), np.arange(node_count))
    nearest = {name: np.lexsort((nodes["distance"][:size], graph.place))[first] for name, nodes in trees.items()}
    by_junction = {name: street[edges[name][nearest[name]]] for name in trees}
    return Trace(events, labels_per_node, candidates, bool(state.job["events"] > len(events)), by_junction, pool, vias)


# What a search needs before its first step. On a large network that takes seconds, and gigabytes with stops.


def prepare(query: Query, measure: Measure, clock: Clock) -> None:
    """Make the graph with turn costs, and the indexes that `near` and `both_ways` need.

    A thread makes them, so that the search can stop meanwhile. It carries on, and a later search finds them ready.
    """
    rule = measure.rule
    network = query.network
    if not (clock.can_stop and (query.turn_costs or rule.near or rule.both_ways)):
        return

    def make() -> None:
        with contextlib.suppress(Exception):  # The search then tries again, and raises it for the caller.
            graph_of(query)
            if rule.near:
                samples_of(network)
            if rule.both_ways:
                line_numbers(network)

    def start() -> threading.Thread:
        thread = threading.Thread(target=make, name="kspwlo-index")
        thread.start()
        return thread

    wanted = cache_key(query.turn_costs), query.turns, query.lorry, rule.near > 0, rule.both_ways
    clock.wait_for(recent(network, "preparations", wanted, start))
