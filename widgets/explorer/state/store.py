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
from kspwlo_widgets.explorer.state import history
from kspwlo_widgets.explorer.state.consequences import opening, with_consequences
from kspwlo_widgets.explorer.state.remedies import in_explorer_words
from kspwlo_widgets.explorer.state.searches import QUESTION, Answer, Kept, Searches, question_of
from kspwlo_widgets.explorer.state.snapshot import Snapshot, Step, differs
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
        self.store.attempt(lambda: self.is_wanted() and action())

    def change(self, **given: Any) -> None:
        self.act(lambda: self.store.change(**given))


class Store:
    """`now` can be read from any thread.

    `on_change` is told at once of each new snapshot, and must only take note. `observer` is given the snapshots before
    and after, outside the lock and never on a thread that other work waits for. So it may run a user's code.

    Whatever changes the user's work is a step of Undo. All changes of one action are one step, and so are those of one
    drag. `as_gesture` joins several actions, and `unrecorded` is for what the explorer does by itself.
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
        self._refusal = ""  # why the question is bad input, while it is
        self._is_recording = True
        self._gesture: Hashable = None
        self._action = object()  # stands for the outermost call that is under way
        self._grip = object()  # and this for the time since a pin or a slider was last taken hold of

    def open(self, network: Network, **given: Any) -> None:
        """Make the first snapshot."""
        self.now = self._observed = blank = Snapshot(network)
        with self._together():
            changes = with_consequences(blank, given)
            self._take(opening(blank, given | {"network": network}) | changes, {"network"})

    def change(self, **given: Any) -> None:
        """Take these values with all that follows from them, and the newest answers."""
        with self._together():
            before = self.now
            implied = with_consequences(before, given)
            changes = {name: value for name, value in implied.items() if differs(value, getattr(before, name))}
            if changes.get("is_dragging"):
                self._grip = object()
            if self._is_recording:
                changes |= self._noting_step(given, changes)
            self._take(changes, set(changes))

    def apply(self, control: Callable[..., T], *arguments: Any) -> T:
        """Call `control(store, *arguments)`, which may read and change the state with no other change in between."""
        with self._together():
            return control(self, *arguments)

    def attempt(self, action: Callable[[], object]) -> None:
        """Like `apply`, for a thread: an error shows in the status line."""
        with self._together():
            try:
                action()
            except Exception as error:
                self.report(error)

    def act(self, action: Callable[[], object]) -> None:
        """Like `attempt`, for the user's hand: the error of an earlier action goes."""
        with self._together():
            self.forget_error()
            self.attempt(action)

    def forget_error(self) -> None:
        """What is wrong with the question itself, or with an algorithm, still holds."""
        with self._together():
            if self.now.error:
                failure = self.now.answers.failure
                self.change(error=self._refusal or (_in_words(failure) if failure else ""))

    @contextlib.contextmanager
    def as_gesture(self, gesture: Hashable) -> Iterator[None]:
        """These changes join the last step if the same gesture made it, such as the arrow keys on one pin."""
        with self._together():
            outer = self._gesture
            self._gesture = gesture
            try:
                yield
            finally:
                self._gesture = outer

    @contextlib.contextmanager
    def unrecorded(self, answers: Kept | None = None) -> Iterator[None]:
        """These changes are no step. Where they ask what `answers` has answered, nothing is searched."""
        with self._together():
            was_recording = self._is_recording
            self._is_recording = False
            self._kept = answers or {}
            try:
                yield
            finally:
                self._is_recording = was_recording
                self._kept = {}

    def undo(self) -> None:
        with self._together():
            if self.now.undo_steps:
                *earlier, step = self.now.undo_steps
                self._grip = object()  # The step before it is over, whatever comes next.
                with self.unrecorded(step.answers):
                    self.change(
                        **step.settings, undo_steps=tuple(earlier), notice=f"Took back {history.in_words(step)}."
                    )

    def bookmark(self) -> Callable[[], None]:
        """What comes back to this moment and leaves no step, for a click or a drag that turns out not to be meant."""
        names = (*history.RESTORED, "undo_steps", "tool", "area_box")
        network = self.now.network
        settings = {name: getattr(self.now, name) for name in names if name != "network"}
        answers = self.searches.kept()

        def go_back() -> None:
            if self.now.network is network:
                with self.unrecorded(answers):
                    self.change(**settings)

        return go_back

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

    def wait(self, timeout: float | None = None) -> bool:
        """Until the searches have ended and are painted. An observer does not wait for observers."""
        ignored = (*_SIDE_LANES, "observers") if _is_observing.get() else _SIDE_LANES
        return self.workers.wait(lambda lane: lane not in ignored, timeout) and self.now.is_answered

    def _noting_step(self, given: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """What follows from a change of the view is no step. Nor is what an observer does, for it would redo it."""
        before = self.now
        steps = before.undo_steps
        if history.WORK & given.keys() & changes.keys() and not _is_observing.get():
            gesture = self._gesture or ("drag" if before.is_dragging else self._action)
            step = Step(history.way_back(before, changes), self.searches.kept(), (self._grip, gesture))
            steps = history.with_step(before, changes, step)
        if before.corners and changes.get("corners") == ():
            steps = history.without_corners(steps)
        return {} if steps is before.undo_steps else {"undo_steps": steps}

    def _take(self, changes: Mapping[str, Any], changed: set[str]) -> None:
        before = self.now
        after = replace(before, **changes) if changes else before
        if "network" in changed:
            self.searches.forget()
        if changed & _ASKING:
            try:
                after = replace(after, asked=question_of(after))
                self._refusal = ""
            except KspwloError as error:
                self._refusal = _in_words(error)
                after = replace(after, asked=None, error=self._refusal)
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
            if not self._depth:
                self._action = object()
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
