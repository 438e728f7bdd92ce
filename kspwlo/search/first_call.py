"""What happens around a kernel's first call, when it is compiled or read from the disk cache."""

import contextlib
import functools
import logging
import multiprocessing
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

_LONGEST_WAIT = 120  # seconds; the other process may have been suspended

Watcher = Callable[[], contextlib.AbstractContextManager[object]]
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def make_ready(kernel: Any, arguments: tuple[Any, ...]) -> None:
    """While another process compiles the same kernel, wait for it, and then take its work from the disk cache."""
    from kspwlo.kernels._numba.cache import is_on_disk, load_or_compile  # It loads Numba.

    watcher = _watcher.get()
    if watcher is None and multiprocessing.parent_process() is None and not is_on_disk(kernel):
        _announce_compiling()
    with (watcher or contextlib.nullcontext)(), reserved(kernel):
        load_or_compile(kernel, arguments)


@functools.cache  # Once is enough.
def _announce_compiling() -> None:
    logging.getLogger("kspwlo").warning("kspwlo is compiling a search for its first use, which takes some seconds.")


@contextlib.contextmanager
def reserved(kernel: Any) -> Iterator[None]:
    """Meanwhile, others that need this kernel wait for this thread to compile it."""
    from filelock import FileLock

    from kspwlo.kernels._numba.cache import cache_folder

    with contextlib.ExitStack() as held:
        if folder := cache_folder():
            lock = FileLock(folder / f"{kernel.__module__}.{kernel.__name__}.lock", is_singleton=True)
            with contextlib.suppress(OSError, NotImplementedError):  # Without the lock, work is merely done twice.
                held.enter_context(lock.acquire(_LONGEST_WAIT, poll_interval=0.01))
        yield


@contextlib.contextmanager
def watched_by(watcher: Watcher = contextlib.nullcontext) -> Iterator[None]:
    """Each kernel that this thread makes ready is made ready inside `watcher()`, which may tell the user."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
