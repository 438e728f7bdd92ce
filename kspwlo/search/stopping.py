"""What ends a search early: its time limit and its cancel flag."""

import contextlib
import math
import threading
import time
from collections.abc import Iterator

from kspwlo.cancel import Cancel
from kspwlo.result import Status

SECONDS_BETWEEN_LOOKS = 0.02


class Stopped(BaseException):
    """No `Exception`, so that the `except Exception` of a registered function lets it pass."""

    def __init__(self, status: Status, limit: str | None = None) -> None:
        self.status, self.limit = status, limit


class Clock:
    """It runs from when it is made."""

    def __init__(self, time_limit: float | None, cancel: Cancel | None) -> None:
        self._started = time.perf_counter()
        self._time_limit = math.inf if time_limit is None else time_limit
        self._cancel = cancel

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def can_stop(self) -> bool:
        return self._cancel is not None or self._time_limit < math.inf

    def check(self) -> None:
        cancel = self._cancel  # Another thread may lift the limits.
        if cancel is not None and cancel.is_set():
            raise Stopped(Status.CANCELLED)
        if time.perf_counter() - self._started >= self._time_limit:
            raise Stopped(Status.LIMIT, "time")

    def wait_for(self, thread: threading.Thread) -> None:
        """Wait until a thread ends, or raise `Stopped` and leave it running."""
        thread.join(SECONDS_BETWEEN_LOOKS)
        while thread.is_alive():
            self.check()
            thread.join(SECONDS_BETWEEN_LOOKS)

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        spent, self._started = self.seconds, math.inf  # Another thread may look meanwhile.
        try:
            yield
        finally:
            self._started = time.perf_counter() - spent

    def lift_limits(self) -> None:
        self._cancel, self._time_limit = None, math.inf
