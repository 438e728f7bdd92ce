"""A search and the person who waits for it: the time limit, the cancel flag and the progress bar."""

import math
import sys
import threading
from typing import Any

from kspwlo.common.deadline import Cancel, Deadline, wait_until
from kspwlo.result import Status

SECONDS_BEFORE_BAR = 2.0


# What ends a search early: its time limit and its cancel flag.


class Stopped(BaseException):
    """No `Exception`, so that the `except Exception` of a registered function lets it pass."""

    def __init__(self, status: Status, limit: str | None = None) -> None:
        self.status = status
        self.limit = limit


class Clock(Deadline):
    """The deadline of one search, with its cancel flag."""

    def __init__(self, time_limit: float | None, cancel: Cancel | None, within: Deadline | None = None) -> None:
        super().__init__(time_limit, within)
        self._cancel = cancel

    @property
    def can_stop(self) -> bool:
        return self._cancel is not None or self.limit < math.inf

    def check(self) -> None:
        cancel = self._cancel  # Another thread may lift the limits.
        if cancel is not None and cancel.is_set():
            raise Stopped(Status.CANCELLED)
        if self.has_passed:
            raise Stopped(Status.LIMIT, "time")

    def wait_for(self, thread: threading.Thread) -> None:
        """Wait until a thread ends, or raise `Stopped` and leave it running."""

        def ends_within(seconds: float) -> bool:
            thread.join(seconds)
            return not thread.is_alive()

        wait_until(ends_within, self.check)

    def lift_limits(self) -> None:
        self._cancel = None
        self.limit = math.inf


# A bar for a search that keeps a person waiting.


def is_watched() -> bool:
    """Whether output goes to a notebook or a terminal, and not to a log."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class ProgressBar:
    """It counts the routes found. It appears only once the search has taken a while, and leaves no trace."""

    def __init__(self, k: int) -> None:
        self._k = k
        self._bar: Any = None

    def show(self, routes: int, seconds: float) -> None:
        # A search in another thread belongs to a widget or a batch, which reports on it in its own way.
        if seconds < SECONDS_BEFORE_BAR or threading.current_thread() is not threading.main_thread():
            return
        if self._bar is None:
            from tqdm.auto import tqdm

            self._bar = tqdm(
                desc="Searching",
                total=self._k,
                initial=routes,
                bar_format="{desc}: {bar} {n_fmt} of {total_fmt} routes{postfix}",
                miniters=0,
                leave=False,
                disable=not is_watched(),
            )
        self._bar.set_postfix_str(f"{seconds:.0f} s", refresh=False)
        self._bar.update(routes - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.total = self._bar.n  # In a notebook, a bar that is not full would stay, and turn red.
            self._bar.close()
