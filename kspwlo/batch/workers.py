"""Hands pairs to threads or to a Dask cluster, and gives the answers back in the order of the pairs."""

import os
import pickle
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent import futures
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from kspwlo.batch.pairs import Pairs
from kspwlo.batch.sharing import SharedWork, Slot
from kspwlo.batch.task import Answer, Job, Trips, solve_task
from kspwlo.common.deadline import Cancel
from kspwlo.errors import KspwloError, show, whole_number
from kspwlo.result import Status
from kspwlo.search.stopping import is_watched

TASK_SECONDS = 0.2
MOST_PAIRS_PER_TASK = 250
MOST_PAIRS_AHEAD = 5000  # per worker: how far the others may run ahead of a slow pair
SECONDS_BETWEEN_SAVES = 2.0

_CANCELLED = Answer(Status.CANCELLED, "The batch was cancelled before this pair was searched.")
_Future = futures.Future[tuple[list[Answer], float]]


class _Threads:
    def __init__(self, job: Job, count: int | None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.count = cores if count is None else count
        self._job = job
        self.stop = threading.Event()
        self._executor = futures.ThreadPoolExecutor(self.count, "kspwlo-batch")

    def submit(self, trips: Trips) -> _Future:
        return self._executor.submit(solve_task, self._job, trips, self.stop)

    def answers(self, future: _Future, trips: Trips) -> list[Answer]:
        return future.result()[0]

    def close(self) -> None:
        self.stop.set()
        self._executor.shutdown(cancel_futures=True)


class _Cluster:
    def __init__(self, job: Job, client: Any) -> None:
        self.stop = threading.Event()  # No worker sees it: tasks are short, so those under way are left to finish.
        self._client = client
        self._count = 1
        self._counted_at = -np.inf
        self._executor = client.get_executor(pure=False)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # A task, not scattered data: the scheduler can make it again even if every worker that held it dies.
            self._job = client.submit(pickle.loads, pickle.dumps(job), pure=False)

    @property
    def count(self) -> int:
        """Clusters grow and shrink."""
        if time.monotonic() - self._counted_at > 2:
            self._count = max(1, sum(self._client.nthreads().values()))
            self._counted_at = time.monotonic()
        return self._count

    def submit(self, trips: Trips) -> _Future:
        return self._executor.submit(solve_task, self._job, trips)

    def answers(self, future: _Future, trips: Trips) -> list[Answer]:
        from distributed import KilledWorker

        try:
            return future.result()[0]
        except KilledWorker:
            if len(trips) > 1:
                singles = [(self.submit([trip]), [trip]) for trip in trips]
                return [self.answers(*single)[0] for single in singles]
            reason = "Every worker that took this pair died. Lower memory_limit, or give the workers more memory."
            return [Answer(Status.LIMIT, reason)]
        except Exception as error:
            raise KspwloError(
                f"The Dask cluster failed: {error!r}. Check that it is running, with this kspwlo on every worker."
            ) from error

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        self._job.release()


class _Task(NamedTuple):
    block: Pairs
    start: int
    stop: int
    trips: Trips  # None for each pair that needs no search
    slots: list[Slot]
    future: _Future


def check_workers(workers: object, client: object) -> int | None:
    if client is not None and not hasattr(client, "get_executor"):
        raise KspwloError(f"client is {show(client)}; give a dask.distributed.Client, such as Client(address).")
    return None if workers is None else whole_number("workers", workers, 1, 1024)


def check_cancel(cancel: object) -> None:
    if cancel is not None and not hasattr(cancel, "is_set"):
        raise KspwloError(f"cancel is {show(cancel)}; give a threading.Event, and set it to stop the batch.")


def progress_bar(is_wanted: bool, **look: Any) -> Any:
    # In a log file, a line a minute is enough.
    pace = {"mininterval": 0.2} if is_watched() else {"mininterval": 60, "maxinterval": 60}
    return tqdm(disable=not is_wanted, miniters=1, **pace, **look)


def solve_blocks(
    job: Job,
    blocks: Iterator[Pairs],
    total: int,
    workers: int | None,
    client: Any,
    progress: bool,
    *,
    done: int = 0,
    cancel: Cancel | None = None,
    keeps_all: bool = False,
) -> Generator[tuple[Pairs, list[Answer]], None, None]:
    """Runs of consecutive pairs with their answers: a block at a time, or every few seconds if that is sooner.

    If the caller `keeps_all` the rows anyway, no answer is forgotten that a later pair could use again.
    """
    pool = _Threads(job, workers) if client is None else _Cluster(job, client)
    bar = progress_bar(progress, total=total, initial=done, unit=" pairs", delay=1, smoothing=0.02)
    with bar, closing(pool):
        held: list[Answer] = []
        saved_at = time.monotonic()
        shared = SharedWork(job, pool.count, cancel, keeps_all)
        for task in _finished_in_order(pool, shared, blocks, total - done, bar.update, cancel):
            if task:
                block = task.block
                stop = task.stop
                for slot, found in zip(task.slots, pool.answers(task.future, task.trips), strict=True):
                    slot.answer = slot.answer or found
                    held.append(slot.answer)
            is_due = time.monotonic() - saved_at > SECONDS_BETWEEN_SAVES
            if (task and stop == len(block.ids)) or (held and is_due):
                yield block.part(stop - len(held), stop), held
                held = []
                saved_at = time.monotonic()


def _finished_in_order(
    pool: _Threads | _Cluster,
    shared: SharedWork,
    blocks: Iterator[Pairs],
    total: int,
    report: Callable[[int], object],
    cancel: Cancel | None,
) -> Iterator[_Task | None]:
    """Tasks as they finish, in order, with None between them as time passes."""
    waiting: deque[_Task] = deque()
    running: dict[_Future, Trips] = {}
    block = next(blocks, None)
    start = 0
    size = 1
    sent = 0
    returned = 0
    while block is not None or waiting:
        cancelled = cancel is not None and cancel.is_set()
        if cancelled:
            pool.stop.set()
        while block is not None and len(running) < 3 * pool.count and sent - returned < MOST_PAIRS_AHEAD * pool.count:
            # Towards the end tasks shrink, so that the workers finish together.
            fair = min(size, 1 + (total - sent) // (4 * pool.count))
            if start == 0:
                to_search, slots = shared.plan(block.trips())
            if cancelled:
                trips = to_search[start:]
                future = _cancelled(len(trips))
                its_slots = [Slot() for _ in trips]
            else:
                trips = to_search[start : _end_of_task(to_search, start, fair)]
                future = pool.submit(trips)
                its_slots = slots[start : start + len(trips)]
            waiting.append(_Task(block, start, start + len(trips), trips, its_slots, future))
            running[future] = trips
            start = start + len(trips)
            sent = sent + len(trips)
            if start == len(block.ids):
                block = next(blocks, None)
                start = 0
        for future in futures.wait(running, 0.05, futures.FIRST_COMPLETED).done:
            trips = running.pop(future)
            report(len(trips))
            searches = len(trips) - trips.count(None)
            if searches and not future.cancelled() and future.exception() is None:
                fitting = int(searches * TASK_SECONDS / max(future.result()[1], 1e-6))
                size = max(1, min(fitting, 2 * size, MOST_PAIRS_PER_TASK))
        while waiting and waiting[0].future not in running:
            returned += waiting[0].stop - waiting[0].start
            yield waiting.popleft()
        yield None


def _end_of_task(trips: Trips, start: int, searches: int) -> int:
    """A task has so many searches, and the pairs among them that need none."""
    for place in range(start, len(trips)):
        if trips[place] is not None:
            if searches == 0:
                return place
            searches -= 1
    return len(trips)


def _cancelled(count: int) -> _Future:
    future: _Future = futures.Future()
    future.set_result(([_CANCELLED] * count, 0.0))
    return future
