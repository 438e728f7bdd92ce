"""Holds the present snapshot, and is the only way to get the next."""

import contextlib
import logging
import threading
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from kspwlo import KspwloError, Network
from kspwlo.search.solving import answer
from kspwlo_widgets.explorer.state.consequences import opening, with_consequences
from kspwlo_widgets.explorer.state.remedies import in_explorer_words
from kspwlo_widgets.explorer.state.searches import QUESTION, Answer, Kept, Searches, question_of
from kspwlo_widgets.explorer.state.snapshot import Snapshot, differs
from kspwlo_widgets.explorer.state.workers import Workers

T = TypeVar("T")
# It may start or stop background work for the second snapshot, and gives the changes that say so.
Follower = Callable[[Snapshot, Snapshot], Mapping[str, Any]]

_ASKING = frozenset({"network", "show_search", "opening_trips", "registrations", *QUESTION})
_SIDE_LANES = ("clock", "sweep", "snapping")  # work that `wait` does not wait for
_is_observing = ContextVar("is_observing", default=False)
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Task:
    """Background work. Once it is stopped or replaced, it can change nothing, however late it ends."""

    store: "Store"
    cancel: threading.Event
    is_wanted: Callable[[], bool]

    def act(self, action: Callable[[], object]) -> None:
        self.store.act(lambda: self.is_wanted() and action())

    def change(self, **given: Any) -> None:
        self.act(lambda: self.store.change(**given))


class Store:
    """`now` can be read from any thread.

    `on_change` is told at once of each new snapshot, and must only take note. `observer` is given the snapshots before
    and after, outside the lock and never on a thread that other work waits for. So it may run a user's code.
    """

    def __init__(self, answer: Answer = answer) -> None:
        self.workers = Workers(self.report)
        self.searches = Searches(self.workers, answer, self.change)
        self.followers: list[Follower] = []
        self.on_change: Callable[[], None] = lambda: None
        self.observer: Callable[[Snapshot, Snapshot], None] = lambda before, after: None
        self._lock = threading.RLock()
        self._depth = 0
        self._turns: dict[Hashable, object] = {}  # per lane, what stands for the one task that may still answer
        self._kept: Kept = {}

    def open(self, network: Network, **given: Any) -> None:
        """Make the first snapshot."""
        self.now = self._observed = blank = Snapshot(network)
        with self._together():
            changes = with_consequences(blank, given)
            self._take(opening(blank, given | {"network": network}) | changes, {"network"})

    def change(self, **given: Any) -> None:
        """Take these values with all that follows from them, and the newest answers."""
        with self._together():
            changes = with_consequences(self.now, given)
            changed = {name for name, value in changes.items() if differs(value, getattr(self.now, name))}
            self._take({name: changes[name] for name in changed}, changed)

    def apply(self, control: Callable[..., T], *arguments: Any) -> T:
        """Call `control(store, *arguments)`, which may read and change the state with no other change in between."""
        with self._together():
            return control(self, *arguments)

    def act(self, action: Callable[[], object]) -> None:
        """Like `apply`, for a click or a thread: an error shows in the status line."""
        with self._together():
            try:
                action()
            except Exception as error:
                self.report(error)

    def report(self, error: Exception) -> None:
        """Show an error in the status line."""
        self.change(error=_in_words(error))

    def start(self, lane: Hashable, work: Callable[[Task], None], **if_it_fails: Any) -> None:
        """Do `work` in the background, in place of whatever that lane was doing."""
        turn = self._turns[lane] = object()

        def job(cancel: threading.Event) -> None:
            task = Task(self, cancel, lambda: self._turns.get(lane) is turn)
            try:
                work(task)
            except Exception as error:
                task.change(error=_in_words(error), **if_it_fails)

        self.workers.submit(lane, job)

    def stop(self, lane: Hashable) -> None:
        self._turns.pop(lane, None)
        self.workers.drop(lane)

    def keeping_answers(self, go_back: Callable[[], None]) -> Callable[[], None]:
        """Makes a change back to the present question use the present answers again."""
        kept = self.searches.kept()

        def with_answers() -> None:
            with self._together():
                self._kept = kept
                try:
                    go_back()
                finally:
                    self._kept = {}

        return with_answers

    def wait(self, timeout: float | None = None) -> bool:
        """Until the searches have ended and are painted. An observer does not wait for observers."""
        ignored = (*_SIDE_LANES, "observers") if _is_observing.get() else _SIDE_LANES
        return self.workers.wait(lambda lane: lane not in ignored, timeout) and self.now.is_answered

    def _take(self, changes: Mapping[str, Any], changed: set[str]) -> None:
        before = self.now
        after = replace(before, **changes) if changes else before
        if "network" in changed:
            self.searches.forget()
        if changed & _ASKING:
            try:
                after = replace(after, asked=question_of(after))
            except KspwloError as error:
                after = replace(after, asked=None, error=_in_words(error))
        answers = self.searches.answers
        if changed & _ASKING or "is_dragging" in changed:
            answers = self.searches.ask({} if after.opening_trips else after.asked, after.is_dragging, self._kept)
        if answers is not before.answers:
            after = replace(after, answers=answers)
            if answers.failure and answers.failure is not before.answers.failure:
                after = replace(after, error=_in_words(answers.failure))
        if after is before:
            return
        for follower in self.followers:
            more = follower(before, after)
            if more:
                after = replace(after, **more)
        self.now = after
        self.on_change()

    @contextlib.contextmanager
    def _together(self) -> Iterator[None]:
        with self._lock:
            self._depth += 1
            try:
                yield
            finally:
                self._depth -= 1
            if self._depth or self._observed is self.now:
                return
            if self.workers.is_own_thread() and not _is_observing.get():
                self.workers.submit("observers", self._tell_observer_later)
                return
            before = self._observed
            self._observed = self.now
            after = self._observed
        token = _is_observing.set(True)
        try:
            self.observer(before, after)
        finally:
            _is_observing.reset(token)

    def _tell_observer_later(self, _: threading.Event) -> None:
        _is_observing.set(True)  # This thread does nothing else.
        self.change()


def _in_words(error: Exception) -> str:
    if isinstance(error, KspwloError):
        return in_explorer_words(error.reason)
    _log.debug("Unexpected error", exc_info=error)
    return f"{type(error).__name__}: {error}"
