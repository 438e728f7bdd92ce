"""Background work in which the newest request wins."""

import threading
from collections.abc import Callable, Hashable

from kspwlo.search.compiling import watched_by

Job = Callable[[threading.Event], None]


class Workers:
    """One thread per lane, alive only while the lane has work. A job is given the event that cancels it."""

    def __init__(self, on_error: Callable[[Exception], None]) -> None:
        self._on_error = on_error
        self._changed = threading.Condition()
        self._waiting: dict[Hashable, Job] = {}
        self._running: dict[Hashable, threading.Event] = {}
        self._own = threading.local()
        self.is_closed = False

    def submit(self, lane: Hashable, job: Job) -> None:
        """Cancel whatever the lane is doing, and do `job` next."""
        with self._changed:
            if self.is_closed:
                return
            self._waiting[lane] = job
            if lane in self._running:
                self._running[lane].set()
            else:
                self._running[lane] = threading.Event()
                threading.Thread(target=self._work, args=(lane,), name=f"kspwlo {lane}", daemon=True).start()

    def interrupt(self, lane: Hashable) -> None:
        """Ask the lane's newest job to stop early. It still runs, so that it can report what it has."""
        with self._changed:
            job = self._waiting.get(lane)
            if job:
                self._waiting[lane] = lambda cancel: job(_already_set(cancel))
            if lane in self._running:
                self._running[lane].set()

    def drop(self, lane: Hashable) -> None:
        with self._changed:
            self._waiting.pop(lane, None)
            self.interrupt(lane)

    def wait(self, lanes: Callable[[Hashable], bool], timeout: float | None = None) -> bool:
        """Block until those lanes are idle."""
        with self._changed:
            return self._changed.wait_for(lambda: not any(map(lanes, self._running)), timeout)

    def is_own_thread(self) -> bool:
        return hasattr(self._own, "lane")

    def close(self) -> None:
        with self._changed:
            self.is_closed = True
            for lane in self._running:
                self.drop(lane)

    def _work(self, lane: Hashable) -> None:
        self._own.lane = lane
        while True:
            with self._changed:
                job = self._waiting.pop(lane, None)
                if job is None:
                    del self._running[lane]
                    self._changed.notify_all()
                    return
                cancel = self._running[lane] = threading.Event()
            try:
                with watched_by():  # Nothing is printed under the map.
                    job(cancel)
            except Exception as error:
                self._on_error(error)


def _already_set(event: threading.Event) -> threading.Event:
    event.set()
    return event
