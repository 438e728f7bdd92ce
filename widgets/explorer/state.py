"""The explorer's question and its answers, as plain traits. Nothing here draws."""

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import traitlets
from traitlets import Bool, HasTraits, Instance, Int, Unicode, observe, validate

import kspwlo
from kspwlo import Comparison, KspwloError, Network, Result, Similarity, Status
from kspwlo.comparison import SECONDS_EACH
from kspwlo.errors import unknown_choice
from kspwlo.measures.similarity import describe_similarity, fit_similarity
from kspwlo.options import OPTIONS, SHARED_BY_ALGORITHMS, as_edge_list, values_of, weights_of
from kspwlo.query import answer, check_query
from kspwlo.registry import find_algorithm, on_register
from kspwlo.result import Query
from kspwlo.search.first_call import watched_by
from kspwlo.weights import Street
from kspwlo_widgets.explorer import opening_trip
from kspwlo_widgets.explorer.progress import ProgressState
from kspwlo_widgets.explorer.remedies import REMEDIES
from kspwlo_widgets.explorer.workers import Workers

FIRST_ALGORITHMS = ("k-shortest", "exact")
QUESTION = ("source", "target", "algorithms", "options", *SHARED_BY_ALGORITHMS)

_SIDE_LANES = ("sweep", "snapping")  # work that `results` does not wait for
_log = logging.getLogger(__name__)


class _Lane(NamedTuple):
    """Where an algorithm searches. A bare name might be that of other work, since users name algorithms too."""

    algorithm: str


class _Request(NamedTuple):
    query: Query
    trace: bool


_OptionTraits: Any = type(
    "_OptionTraits", (HasTraits,), {name: traitlets.Any(OPTIONS[name].default) for name in SHARED_BY_ALGORITHMS}
)


class SearchState(_OptionTraits, ProgressState):
    """Keeps `results` in step with the question. Searches run in the background, one thread per algorithm.

    Each option of `solve` is a trait. The question's traits take any value. One that `solve` would refuse
    shows in `error`, and the results stay.
    """

    network = Instance(Network)
    source: Any = traitlets.Any()
    target: Any = traitlets.Any()
    algorithms: Any = traitlets.Any(FIRST_ALGORITHMS)
    options: Any = traitlets.Dict(help="Per algorithm, its own options.")
    weight: Any
    similarity: Any
    factors: Any = traitlets.Dict(allow_none=True)
    time_limit: Any = traitlets.Any(SECONDS_EACH)
    show_search = Bool(False, help="Record the labels made at each junction, and shade the map by them.")

    results = Instance(Comparison, (), read_only=True)
    running: Any = traitlets.Tuple(read_only=True, help="The algorithms whose answers are still to come.")
    registrations = Int(read_only=True, help="Counts up when an algorithm is registered, so that it is listed.")
    error = Unicode()
    notice = Unicode()

    def __init__(self, **traits: Any) -> None:
        self.lock = threading.RLock()
        self.workers = Workers(self.report)
        self._asked: dict[str, _Request] = {}
        self._answers: dict[str, Result] = {}  # the newest of each algorithm, even if the question has moved on
        self._pending: set[str] = set()
        self._first_guess: opening_trip.Trip | None = None
        self._lost_similarity = ""
        self.is_valid = False
        self._holds = 0
        super().__init__(**traits)
        on_register(self._take_registered)

    @property
    def chosen(self) -> list[str]:
        """The names in `algorithms` that exist."""
        names = self.algorithms if isinstance(self.algorithms, tuple) else ()
        return [name for name in names if isinstance(name, str) and name in kspwlo.ALGORITHMS]

    @property
    def shown(self) -> dict[str, Result]:
        """What to draw: `results`, and for an algorithm that is still running, its routes so far or last answer."""
        if not self.is_valid:
            return dict(self.results)
        answers = ((name, self.so_far.get(name) or self._answers.get(name)) for name in self._asked)
        return {  # While one end moves, the old routes stay until the new ones are there.
            name: old
            for name, old in answers
            if old and (old.query.source == self.source or old.query.target == self.target)
        }

    @property
    def question(self) -> Query | None:
        """What the first algorithm was asked; None while the traits make no question."""
        return next((request.query for request in self._asked.values()), None) if self.is_valid else None

    def update(self, **traits: Any) -> None:
        """Set several attributes, and then search once.

        Parameters
        ----------
        **traits
            The new values by name, as in `update(k=4, theta=0.3)`.
        """
        for name in traits:
            if not self.has_trait(name):
                raise unknown_choice("setting", name, ["network", *QUESTION])
        with self.together():
            # A new network resets the trip, and a new view may reset the algorithms and the tab.
            for name in sorted(traits, key=lambda name: (name != "network", name != "side_by_side", name != "tab")):
                setattr(self, name, traits[name])
            if "source" in traits or "target" in traits:
                self._first_guess = None

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        with self.lock:
            self._holds += 1
            try:
                yield
            finally:
                self._holds -= 1
                self._ask()

    def wait(self, timeout: float | None = None) -> bool:
        """Wait until the searches have ended and `results` answers the present question.

        Parameters
        ----------
        timeout
            The most seconds to wait. By default there is no limit.

        Returns
        -------
        bool
            True if the results are there. False if time ran out first, or if the question holds bad input.
        """
        if not self.workers.wait(lambda lane: lane not in _SIDE_LANES, timeout):
            return False
        has_trip = self.source is not None and self.target is not None
        return self.is_valid and not self._pending and set(self.results) == set(self.chosen if has_trip else ())

    def cancel(self) -> None:
        """Stop what is running. Each search keeps the routes that it has found."""
        self.is_dragging = False
        for lane in (*map(_Lane, self._pending), "opening trip", "network", "sweep"):
            self.workers.interrupt(lane)

    def keep_going(self, algorithm: str) -> None:
        """Run a search again, this time with no time limit.

        Parameters
        ----------
        algorithm
            The name of one of the `algorithms`.
        """
        with self.lock:
            if self.is_valid and algorithm in self._asked:
                self.error, self.is_dragging = "", False
                self._start(algorithm, self._asked[algorithm], unlimited=True)
                self._publish()

    def keeping_answers(self) -> Callable[[Callable[[], None]], None]:
        """Gives a function that runs a change back to today's question, and reuses today's answers for it."""
        kept = {name: (self._asked[name], self._answers[name]) for name in self._asked if name not in self._pending}

        def go_back(change: Callable[[], None]) -> None:
            with self.together():
                change()
                self._forget(list(kept))
                for name, (request, result) in kept.items():
                    self._asked[name], self._answers[name] = request, result

        return go_back

    def wait_for_searches(self, timeout: float) -> None:
        """Block while any algorithm searches. Unlike `wait`, it leaves all other work out."""
        self.workers.wait(lambda lane: isinstance(lane, _Lane), timeout)

    def report(self, error: Exception) -> None:
        """Show an error in the status line."""
        if not isinstance(error, KspwloError):
            _log.debug("Unexpected error", exc_info=error)
        self.error = (
            error.reason.worded(REMEDIES) if isinstance(error, KspwloError) else f"{type(error).__name__}: {error}"
        )

    def notify_change(self, change: Any) -> None:
        with self.lock:
            super().notify_change(change)

    @validate("algorithms", "avoid")
    def _as_tuple(self, proposal: Any) -> Any:
        value = proposal.value
        is_one = isinstance(value, str | Street) or not hasattr(value, "__iter__")
        items = () if value is None else (value,) if is_one else tuple(value)
        if proposal.trait.name == "avoid":
            with contextlib.suppress(KspwloError):  # the question is checked later, and its error shown
                return as_edge_list(items)
        return items

    @validate("factors")
    def _as_mapping(self, proposal: Any) -> Any:
        return proposal.value or {}

    @observe("network")
    def _open_network(self, _: Any) -> None:
        with self.together():
            self._first_guess, self._lapses = None, {}
            self._forget(list(self._asked))
            self.set_trait("results", Comparison())
            trips = opening_trip.candidate_trips(self.network)
            self.source, self.target = trips[0] if trips else (None, None)
            self.avoid, self.factors = (), {}
            if not (isinstance(self.weight, str) and self.weight in self.network.columns):
                self.weight = None
            self._fit_similarity()
            if len(trips) > 1:
                self._first_guess = trips[0]
                self.workers.submit("opening trip", partial(self._choose_trip, self.network, trips))

    def _take_registered(self, name: str) -> None:
        with self.lock:
            self.set_trait("registrations", self.registrations + 1)
            self._lapses.pop(name, None)
            if name in self.chosen and not self.workers.is_closed:
                self._forget([name])
                self._ask()

    def _fit_similarity(self) -> None:
        if isinstance(self.similarity, Similarity):
            try:
                fit_similarity(self.network, self.similarity)
            except KspwloError:
                words = describe_similarity(self.similarity)
                self.similarity = "paper"
                self._lost_similarity = f"Overlap is the paper's again: in {self.network.name} it cannot be {words}."

    def _choose_trip(self, network: Network, trips: list[opening_trip.Trip], cancel: threading.Event) -> None:
        best = trips[0]
        try:
            with self.lock:  # by then, whoever set the network has also set the trip, if they had one in mind
                is_wanted = self._first_guess is trips[0]
            if is_wanted:
                with watched_by(self._showing_compilation):
                    best = opening_trip.best_trip(network, trips, cancel)
        finally:
            with self.lock:
                if self._first_guess is trips[0]:
                    notice = self.notice  # It is about the network, and the user has not moved on.
                    self.set_trip(*best)
                    self.notice = notice

    def set_trip(self, source: Any, target: Any) -> None:
        """Set both ends at once. With a target of None, the next click on the map chooses it."""
        self.update(source=source, target=target)

    @observe(*QUESTION, "show_search")
    def _ask(self, _: Any = None) -> None:
        if self._holds or not self.trait_has_value("network"):
            return
        if self._first_guess != (self.source, self.target):
            self._first_guess = None
            self.workers.drop("opening trip")
        lost, self._lost_similarity = self._lost_similarity, ""
        self.error, self.notice = "", lost if self.similarity == "paper" else ""
        try:
            requests = self._requests()
        except KspwloError as error:
            self.is_valid = False
            self._forget(list(self._pending))
            self.set_trait("running", ())
            self.report(error)
            return
        self.is_valid = True
        self._forget([name for name in self._asked if name not in requests])
        for name, request in requests.items():
            if self._first_guess is None and self._asked.get(name) != request:
                self._start(name, request)
        self._asked = {name: self._asked[name] for name in requests if name in self._asked}
        self._publish()

    def _requests(self) -> dict[str, _Request]:
        names = [find_algorithm(name).name for name in self.algorithms]
        if self.source is None or self.target is None:
            for end in (self.source, self.target):
                if end is not None:
                    self.network.index_of(end)
            return {}
        for name, own in self.options.items():
            if not isinstance(own, dict):
                raise KspwloError('options takes a mapping per algorithm, such as {"esx": {"order": "maxp"}}.')
            find_algorithm(name).check_options(own)
        query = check_query(self.network, self.source, self.target, **self._shared_options(names))
        weights_of(query)
        return {
            name: _Request(
                replace(query, algorithm=name, options=find_algorithm(name).check_options(self.options.get(name, {}))),
                self.show_search,
            )
            for name in names
        }

    def _shared_options(self, names: list[str]) -> dict[str, Any]:
        values = values_of(self, SHARED_BY_ALGORITHMS)
        if not any(find_algorithm(name).uses_seed for name in names):
            try:
                OPTIONS["seed"].check(self.seed)
            except KspwloError:
                del values["seed"]  # Its field is out of sight, and nothing needs it.
        return values

    @observe("is_dragging")
    def _start_held(self, _: Any) -> None:
        if not self.is_dragging:
            for name in self.held:
                self._start(name, self._asked[name])

    def _start(self, name: str, request: _Request, unlimited: bool = False) -> None:
        self._asked[name] = request = _Request(*request)  # a new object: only this run may answer
        self._pending.add(name)
        if name in self.so_far:  # What is on the map stays there until the new search has something to show.
            self._answers[name] = self.so_far[name]
        self._drop_progress(name)
        if self._must_wait_for_drop(name):
            self.workers.drop(_Lane(name))
            self.set_trait("held", (*self.held, name))
        else:
            self.workers.submit(_Lane(name), partial(self._search, request, unlimited))

    def _forget(self, names: list[str]) -> None:
        for name in names:
            self.workers.drop(_Lane(name))
            self._pending.discard(name)
            self._asked.pop(name, None)
            self._answers.pop(name, None)
            self._drop_progress(name)

    def _search(self, request: _Request, unlimited: bool, cancel: threading.Event) -> None:
        query, name = request.query, request.query.algorithm

        def is_running() -> bool:
            return self._asked.get(name) is request and name in self._pending

        def to_overtake() -> Result | None:
            """After "Keep going", the earlier routes stay until there are as many new ones."""
            return self._answers.get(name) if unlimited else None

        try:
            with self._noting_pace(name, cancel), self._showing_progress(name, is_running, to_overtake) as progress:
                asked = replace(query, time_limit=None) if unlimited else query
                result = answer(asked, cancel, int(request.trace), progress)
                if result.status is not Status.COMPLETE:
                    result.explain(cancel=cancel)  # it may search, which the painter must not
            if result.status is Status.LIMIT:
                self._note_too_slow(name)
        except Exception as error:
            with self.lock:
                if self._asked.get(name) is request:
                    self._forget([name])
                    self._publish()
                    self.report(error)
            return
        with self.lock:
            if self._asked.get(name) is request:
                earlier = to_overtake()
                if not (earlier and len(earlier.routes) > len(result.routes)):
                    self._answers[name] = result
                self._pending.discard(name)
                self._drop_progress(name)
                self._publish()

    def _publish(self) -> None:
        """Old results stay until the first new one is there; old and new are never mixed."""
        fresh = Comparison((name, self._answers[name]) for name in self._asked if name not in self._pending)
        running = self.chosen if self._first_guess else [name for name in self._asked if name in self._pending]
        self.set_trait("running", tuple(running))
        if fresh or not self._pending:
            self.set_trait("results", fresh)
