"""Running a function that a user has registered. It may fail, and it may never give control back."""

import contextvars
import ctypes
import sys
import threading
import time
import traceback
from collections.abc import Callable
from types import FrameType
from typing import Any

from kspwlo.errors import KspwloError, show
from kspwlo.result import Status
from kspwlo.search.given_paths import describe_trip
from kspwlo.search.plain import Search, offer_all, take_candidates
from kspwlo.search.run import Run
from kspwlo.search.stopping import Stopped

SECONDS_OF_GRACE = 0.05
SECONDS_BETWEEN_INTERRUPTS = 0.1
_NOT_INTERRUPTED = ("importlib", "numba", "llvmlite", "kspwlo.kernels._numba")


class _Interrupted(BaseException):
    """Raised inside the function from another thread, as Ctrl-C would be."""


def run_registered(name: str, function: Callable[..., Any], run: Run) -> Status:
    try:
        if run.clock.can_stop and run.needs_routes():
            return _in_own_thread(run, function)
        return take_candidates(run, function)
    except MemoryError:
        raise
    except Exception as error:
        cause = str(error) if isinstance(error, KspwloError) else f"{type(error).__name__}: {error}".removesuffix(": ")
        source, target = run.query.source, run.query.target
        trip = f"Trip {describe_trip(run.query)} in {run.query.network.name}"
        failure = KspwloError(
            f"The algorithm {show(name)} failed{_place_of(error)}. {cause}",
            kind="algorithm-failed",
            algorithm=name,
            source=source,
            target=target,
        )
        raise failure.within(trip).with_traceback(error.__traceback__) from error


def _place_of(error: Exception) -> str:
    """The first line outside kspwlo on the way to the error."""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if not _module_of(frame).startswith("kspwlo."):
            return f" in {frame.f_code.co_name}, line {line}"
    return ""


def _in_own_thread(run: Run, function: Callable[..., Any]) -> Status:
    """The caller only waits, so it can answer in time whatever the function does.

    A function is stopped when it next yields or searches. One that does neither is cut off and left behind.
    """
    search = Search(run)
    outcome: list[Status | BaseException] = []

    def work() -> None:
        try:
            outcome.append(offer_all(search, function))
        except BaseException as error:
            outcome.append(error)

    worker = threading.Thread(target=contextvars.copy_context().run, args=[work], name="kspwlo-function", daemon=True)
    try:
        worker.start()
        run.clock.wait_for(worker)
    except Stopped:
        worker.join(SECONDS_OF_GRACE)
        if not outcome:
            raise
    finally:
        if not outcome:  # Ctrl-C leads here too.
            search._cut_off()
            threading.Thread(target=_interrupt, args=[worker, outcome], name="kspwlo-interrupter", daemon=True).start()
    if isinstance(outcome[0], BaseException):
        raise outcome[0]
    return outcome[0]


def _interrupt(worker: threading.Thread, outcome: list[Any]) -> None:
    """Keep trying to end a function that was left behind. No answer depends on this; it only frees the processor."""
    while not outcome and worker.ident is not None and (frame := sys._current_frames().get(worker.ident)):
        if _may_interrupt(frame):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(worker.ident), ctypes.py_object(_Interrupted))
        time.sleep(SECONDS_BETWEEN_INTERRUPTS)


def _may_interrupt(frame: FrameType | None) -> bool:
    """Only inside the function, and not while it imports or compiles: half of either would spoil later searches.

    Nor while a thread that it starts has no id of its own: that bears its parent's, and would get the exception.
    """
    while frame is not None and not _module_of(frame).startswith(_NOT_INTERRUPTED):
        if frame.f_code is threading.Thread.start.__code__ and frame.f_locals["self"].ident is None:
            return False
        if frame.f_code is offer_all.__code__:
            return True
        frame = frame.f_back
    return False


def _module_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))
