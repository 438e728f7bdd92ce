"""How long something may take, how a caller stops it, and how to wait for it meanwhile."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from typing import Protocol

SECONDS_BETWEEN_LOOKS = 0.02


class Cancel(Protocol):
    """Anything like a `threading.Event`."""

    def is_set(self) -> bool: ...


class Deadline:
    """It runs from when it is made. One that lies `within` another ends no later, and pauses that one too."""

    def __init__(self, limit: float | None, within: "Deadline | None" = None) -> None:
        self._started = time.perf_counter()
        self._within = within
        self.limit = math.inf if limit is None else limit
        if within is not None:
            self.limit = min(self.limit, within.left)

    @property
    def seconds(self) -> float:
        """How many have been spent."""
        return time.perf_counter() - self._started

    @property
    def left(self) -> float:
        return max(self.limit - self.seconds, 0.0)

    @property
    def has_passed(self) -> bool:
        return self.seconds >= self.limit

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """For work that must not count, such as compiling."""
        spent = self.seconds
        self._started = math.inf  # Another thread may look meanwhile, and must not find the time up.
        try:
            with self._within.paused() if self._within else contextlib.nullcontext():
                yield
        finally:
            self._started = time.perf_counter() - spent


def wait_until(is_done_within: Callable[[float], bool], meanwhile: Callable[[], None]) -> None:
    """`is_done_within` blocks for up to the seconds that it is given. `meanwhile` may raise, to give up."""
    while not is_done_within(SECONDS_BETWEEN_LOOKS):
        meanwhile()
