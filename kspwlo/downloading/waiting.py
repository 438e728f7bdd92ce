"""Waiting so that the user sees the seconds pass, and can cancel at any moment."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from time import sleep
from typing import NamedTuple, TypeVar

from filelock import FileLock, Timeout

from kspwlo import catalogue
from kspwlo.cancel import Cancel
from kspwlo.downloading.area import DownloadError

Progress = Callable[[str], object]
Outcome = TypeVar("Outcome")

POLL_SECONDS = 0.05
REPORT_SECONDS = 0.5


class Watcher(NamedTuple):
    """Whoever waits for a download. `progress` is only ever called on their own thread."""

    progress: Progress | None = None
    cancel: Cancel | None = None

    def report(self, sentence: str) -> None:
        if self.progress is not None:
            self.progress(sentence)

    def check_cancel(self) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise DownloadError("The download was cancelled.", "cancelled")

    def run(self, work: Callable[[], Outcome], describe: Callable[[], str]) -> Outcome:
        """What `work` returns. It runs on a thread, which a cancel leaves behind, as no socket can be interrupted."""
        outcome: Future[Outcome] = Future()

        def settle() -> None:
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)

        self.check_cancel()
        threading.Thread(target=settle, daemon=True).start()  # A pool's thread would hold up Python's exit.
        self._until(lambda: bool(wait([outcome], POLL_SECONDS).done), describe)
        return outcome.result()

    def pause(self, seconds: float, why: str) -> None:
        for step in range(round(seconds / POLL_SECONDS)):
            if step % round(REPORT_SECONDS / POLL_SECONDS) == 0:
                self.report(f"{why}: asking in {math.ceil(seconds - step * POLL_SECONDS)} s…")
            self.check_cancel()
            sleep(POLL_SECONDS)

    @contextmanager
    def turn_for(self, what: str) -> Iterator[None]:
        """Overpass forbids parallel requests and Nominatim allows one a second, so all users of a cache take turns."""
        lock = FileLock(catalogue.made_cache_folder() / f".{what}.lock")

        def acquired() -> bool:
            try:
                lock.acquire(POLL_SECONDS)
            except Timeout:
                return False
            except OSError as error:
                raise catalogue.unwritable_cache(error) from None
            return True

        try:
            if not acquired():
                self._until(acquired, lambda: f"Waiting for another {what} to finish")
            yield
        finally:
            lock.release()

    def _until(self, is_done: Callable[[], bool], describe: Callable[[], str]) -> None:
        began, reported = time.monotonic(), -math.inf
        while True:
            if (now := time.monotonic()) - reported >= REPORT_SECONDS:
                self.report(f"{describe()}, {int(now - began)} s…")
                reported = now
            self.check_cancel()
            if is_done():
                return
