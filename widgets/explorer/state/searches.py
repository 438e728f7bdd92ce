"""Answers a question in the background, with one thread per algorithm. The newest question cancels the one before."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from kspwlo import Comparison, KspwloError, Result, Status
from kspwlo.common.deadline import Cancel
from kspwlo.search.compiling import watched_by
from kspwlo.search.options import OPTIONS, SHARED_BY_ALGORITHMS, Query, values_of
from kspwlo.search.registry import Algorithm, Family, find_algorithm
from kspwlo.search.rules import weights_of
from kspwlo.search.solving import check_end, check_query
from kspwlo_widgets.explorer.state.workers import Workers

if TYPE_CHECKING:
    from kspwlo_widgets.explorer.state.snapshot import Snapshot


# As `kspwlo.search.solving.answer`: a query, its cancel flag, how much to trace, and whom to tell the routes so far.
Answer = Callable[[Query, Cancel, int, Callable[[Result], None]], Result]

FIRST_ALGORITHMS = ("k-shortest", "exact")
QUESTION = ("source", "target", "algorithms", "options", *SHARED_BY_ALGORITHMS)


# What the explorer asks: the user's settings, checked and frozen.


class Request(NamedTuple):
    """One algorithm's part of a question. `algorithm` tells a function from a later one of the same name."""

    query: Query
    trace: bool
    algorithm: Algorithm


Question = Mapping[str, Request]


def question_of(state: "Snapshot") -> Question:
    """Empty while an end of the trip is missing. Settings that `solve` would refuse raise its error."""
    algorithms = [find_algorithm(name) for name in state.algorithms]
    if state.source is None or state.target is None:
        for name, end in (("source", state.source), ("target", state.target)):
            if end is not None:
                check_end(state.network, end, name)
        return {}
    options = {}
    for name, its_options in state.options.items():
        if not isinstance(its_options, dict):
            raise KspwloError('options takes a mapping per algorithm, such as {"esx": {"order": "maxp"}}.')
        options[find_algorithm(name).name] = find_algorithm(name).check_options(its_options)

    shared = values_of(state, SHARED_BY_ALGORITHMS)
    if not any(algorithm.uses_seed for algorithm in algorithms):
        try:
            OPTIONS["seed"].check(state.seed)
        except KspwloError:
            del shared["seed"]  # Its field is out of sight, and nothing needs it.
    query = check_query(state.network, state.source, state.target, **shared)
    weights_of(query)  # Only this finds a misspelt edge or a bad factor.

    def request(algorithm: Algorithm) -> Request:
        its_options = options.get(algorithm.name) or algorithm.check_options({})
        return Request(replace(query, algorithm=algorithm.name, options=its_options), state.show_search, algorithm)

    return {algorithm.name: request(algorithm) for algorithm in algorithms}


Kept = Mapping[str, tuple[Request, Result]]

_TICK_SECONDS = 0.05
_MOST_LAPSES = 3  # One hard place on the way of a drag does not make an algorithm slow.


class Pace(NamedTuple):
    """In seconds."""

    before_drawing: float = 0.3  # A quicker search replaces the old routes in one step, without a flicker.
    until_slow: float = 1.0
    to_keep_up: float = 0.1  # of processor time; a search that needs more cannot follow a drag


class Lane(NamedTuple):
    """Where an algorithm searches. A bare name might be that of other work, since users name algorithms too."""

    algorithm: str


@dataclass(frozen=True)
class Answers:
    """How far the searches have come.

    Attributes
    ----------
    results
        The finished searches. Those of the question before stay until the first new one is there.
    shown
        What to draw, finished or not. It always answers one question: the present one, or for a moment the last.
    is_stale
        Whether that is the last one.
    so_far
        For searches that take a while, the routes found until now.
    running, slow, held
        The algorithms whose answers are to come; those of them that have searched for a second; and those that wait
        for a drag to end.
    failure
        What an algorithm raised for this question.
    """

    results: Comparison = field(default_factory=Comparison)
    shown: dict[str, Result] = field(default_factory=dict)
    is_stale: bool = False
    so_far: dict[str, Result] = field(default_factory=dict)
    running: tuple[str, ...] = ()
    slow: tuple[str, ...] = ()
    held: tuple[str, ...] = ()
    is_compiling: bool = False
    failure: Exception | None = None


@dataclass(eq=False)
class _Search:
    """One run of one algorithm. Once `Searches` has let go of it, nothing that it finds is seen."""

    request: Request
    began: float = field(default_factory=time.monotonic)
    is_held: bool = False
    to_beat: Result | None = None  # After "Keep going", the earlier routes stay until there are as many new ones.
    looseness: float | None = None  # to which "Keep going" has lowered it
    so_far: Result | None = None
    result: Result | None = None
    failure: Exception | None = None

    @property
    def is_running(self) -> bool:
        return self.result is None and self.failure is None

    def better(self, found: Result) -> Result:
        return self.to_beat if self.to_beat and len(self.to_beat.routes) > len(found.routes) else found


def can_try_harder(result: Result | None) -> bool:
    return result is not None and result.algorithm == "near-exact" and result.status is Status.GAVE_UP


class Searches:
    """`answers` is always up to date. `on_change` is called, outside the lock, when a thread has changed it."""

    def __init__(self, workers: Workers, answer: Answer, on_change: Callable[[], None]) -> None:
        self.answer = answer
        self.pace = Pace()
        self.answers = Answers()
        self._workers = workers
        self._on_change = on_change
        self._lock = threading.Lock()
        self._searches: dict[str, _Search] = {}
        self._is_valid = True
        self._is_dragging = False
        self._shown_for: Question = {}
        self._stale_since: float | None = None
        self._lapses: dict[str, int] = {}  # per algorithm, how many searches in a row were too slow for a drag
        self._last_rules: dict[str, object] = {}  # per algorithm
        self._compilers = 0

    def ask(self, question: Question | None, is_dragging: bool, kept: Kept) -> Answers:
        """Search what is new in `question`, unless it is `kept`. With None the searches stop and their results stay."""
        with self._lock:
            self._is_valid = question is not None
            self._is_dragging = is_dragging
            if question is None:
                question = {name: search.request for name, search in self._searches.items() if search.result}
            before = self._searches
            self._searches = {}
            for name in before.keys() - question.keys():
                self._workers.drop(Lane(name))
            for name, request in question.items():
                search = before.get(name)
                if search and search.request == request and not search.failure and (is_dragging or not search.is_held):
                    self._searches[name] = search
                elif name in kept and kept[name][0] == request:
                    self._workers.drop(Lane(name))
                    self._searches[name] = _Search(request, result=kept[name][1])
                else:
                    self._start(name, _Search(request), request.query)
            self._gather()
            return self.answers

    def keep_going(self, name: str) -> None:
        """Search again with no time limit and, if near-exact has given up, with half its looseness."""
        with self._lock:
            if self._is_valid and (earlier := self._searches.get(name)):
                search = _Search(earlier.request, to_beat=earlier.result or earlier.so_far)
                query = replace(search.request.query, time_limit=None)
                if can_try_harder(earlier.result):
                    search.looseness = (earlier.looseness or query.options["looseness"]) / 2
                    query = replace(query, options={**query.options, "looseness": search.looseness})
                self._start(name, search, query)
                self._gather()

    def cancel(self) -> None:
        """Each search keeps the routes that it has found."""
        for name in self.answers.running:
            self._workers.interrupt(Lane(name))

    def kept(self) -> Kept:
        """The finished searches, for `ask` to use again."""
        with self._lock:
            return {name: (search.request, search.result) for name, search in self._searches.items() if search.result}

    def forget(self) -> None:
        """Nothing that was learnt on one network holds on the next."""
        with self._lock:
            self._lapses = {}
            self._shown_for = {}
            self.answers = Answers()

    def wait(self, timeout: float) -> None:
        self._workers.wait(lambda lane: isinstance(lane, Lane), timeout)

    @contextlib.contextmanager
    def compiling(self) -> Iterator[None]:
        with self._changing():
            self._compilers += 1
        try:
            yield
        finally:
            with self._changing():
                self._compilers -= 1

    def _start(self, name: str, search: _Search, query: Query) -> None:
        self._searches[name] = search
        if self._is_dragging and self._lapses.get(name, 0) >= _MOST_LAPSES:
            search.is_held = True
            self._workers.drop(Lane(name))
        else:
            self._workers.submit(Lane(name), partial(self._search, search, query))
            self._workers.submit("clock", self._watch_the_clock)

    def _search(self, search: _Search, query: Query, cancel: threading.Event) -> None:
        def take_progress(found: Result) -> None:
            search.so_far = search.better(found)  # The clock passes it on, so that many routes cause no flood.

        try:
            with self._noting_pace(search.request.algorithm, query, cancel):
                result = self.answer(query, cancel, int(search.request.trace), take_progress)
                if result.status is not Status.COMPLETE:
                    result.explain(cancel=cancel)  # It may search, which a view must not.
        except Exception as error:
            with self._changing():
                search.failure = error
            return
        with self._changing():
            search.result = search.better(result)
            if result.status is Status.LIMIT:
                self._lapses[query.algorithm] = _MOST_LAPSES

    @contextlib.contextmanager
    def _noting_pace(self, algorithm: Algorithm, query: Query, cancel: threading.Event) -> Iterator[None]:
        """Notes whether the search could follow a drag. Compiling it does not count."""
        name = algorithm.name
        clock = time.monotonic if algorithm.family is Family.OWN else time.thread_time  # Those run in another thread.
        began = clock()
        lapse = 1 if self._is_dragging else _MOST_LAPSES

        @contextlib.contextmanager
        def start_clock_again() -> Iterator[None]:
            nonlocal began
            with self.compiling():
                yield
            began = clock()

        with watched_by(start_clock_again):
            yield
        # The first search under new rules also builds their graph and indexes, which the next ones find ready.
        rules = query.turn_costs, query.turns, query.similarity, len(query.via)
        has_built = self._last_rules.get(name, rules) != rules
        self._last_rules[name] = rules
        if clock() - began > self.pace.to_keep_up and not has_built:
            self._lapses[name] = self._lapses.get(name, 0) + lapse
        elif not cancel.is_set():
            self._lapses[name] = 0

    def _watch_the_clock(self, cancel: threading.Event) -> None:
        while not cancel.wait(_TICK_SECONDS) and self.answers.running != self.answers.held:
            with self._changing():
                pass  # Nothing changes but the time. Leaving the block gathers the routes so far.

    @contextlib.contextmanager
    def _changing(self) -> Iterator[None]:
        with self._lock:
            before = self.answers
            yield
            self._gather()
            has_changed = self.answers is not before
        if has_changed:
            self._on_change()

    def _gather(self) -> None:
        now = time.monotonic()
        searches = self._searches
        before = self.answers
        running = {name: search for name, search in searches.items() if search.is_running}
        ages = {name: now - search.began for name, search in running.items() if not search.is_held}
        so_far = {
            name: found
            for name, age in ages.items()
            if (found := running[name].so_far if age >= self.pace.before_drawing else None)
        }
        results = Comparison((name, search.result) for name, search in searches.items() if search.result)
        if results == before.results or not self._is_valid or (running and not results):
            results = before.results
        present = {
            name: found
            for name, search in searches.items()
            if (found := search.result or so_far.get(name) or search.to_beat)
        }
        stale = self._stale_routes(now, present, is_complete=ages.keys() <= present.keys())
        if not stale:
            self._shown_for = {name: searches[name].request for name in present}
            self._stale_since = None
        answers = Answers(
            results,
            (stale or present) if self._is_valid else dict(results),
            bool(stale),
            so_far,
            tuple(running),
            tuple(name for name, age in ages.items() if age >= self.pace.until_slow),
            tuple(name for name in running if name not in ages),
            self._compilers > 0,
            next((search.failure for search in searches.values() if search.failure), None),
        )
        if answers != before:
            self.answers = answers

    def _stale_routes(self, now: float, present: Mapping[str, Result], is_complete: bool) -> dict[str, Result]:
        """The last question's routes, if they should stay on the map a little longer. They go all at once."""
        searches = self._searches
        old = {name: found for name, found in self.answers.shown.items() if name in searches}
        if all(self._shown_for.get(name) is searches[name].request for name in old):
            return {}
        if not any(search.is_running for search in searches.values()):
            return {}
        name, found = next(iter(old.items()))
        asked = searches[name].request.query
        if asked.source != found.query.source and asked.target != found.query.target:
            return {}  # It is another trip, not one whose end is moving.
        if self._stale_since is None:
            self._stale_since = now
        is_overdue = now - self._stale_since >= self.pace.before_drawing
        return {} if present and (is_complete or is_overdue) else old
