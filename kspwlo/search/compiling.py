"""Compiling the kernels: ahead of time, or at their first call."""

import contextlib
import functools
import logging
import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from functools import partial
from typing import Any

from kspwlo.network import Network
from kspwlo.result import Status
from kspwlo.search.options import Query
from kspwlo.search.registry import ALGORITHMS, find_algorithm

# On this ladder, with k = 9 and these options, every algorithm calls all of its kernels.
_LADDER = [("s", "a", 1), ("s", "b", 2), ("a", "b", 2), ("a", "t", 1), ("b", "t", 2), ("s", "t", 7)]
_OPTIONS: dict[str, list[dict[str, Any]]] = {name: [{}, {"plain_first": False}] for name in ("exact", "near-exact")}
_OPTIONS["min-total"] = [{"few_paths": 1}]
_OPTIONS["esx"] = [{}, {"order": "mins"}, {"order": "minp"}]

_compiled: set[str] = set()

_LONGEST_WAIT = 120  # seconds; the other process may have been suspended

Watcher = Callable[[], contextlib.AbstractContextManager[object]]
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


# Compile the kernels before they are needed.


def compile_ahead(algorithms: Iterable[str] | None = None) -> None:
    """Compile algorithms now, so that their first search does not have to wait for it.

    The compiled code is kept on disk, so this is slow only once.

    Parameters
    ----------
    algorithms
        Names from `kspwlo.ALGORITHMS`. By default all are compiled.
    """
    from kspwlo.search.plain import take_candidates  # They load Numba.
    from kspwlo.search.run import Run

    stand_in = partial(take_candidates, function=_shortest_again)  # A user's function may not suit the ladder.
    if isinstance(algorithms, str):
        algorithms = [algorithms]
    names = list(ALGORITHMS) if algorithms is None else algorithms
    for algorithm in [find_algorithm(name) for name in names]:
        if algorithm.name not in _compiled:
            if algorithm.name == "min-total":  # It begins with that search.
                compile_ahead(["exact"])
            for options in _OPTIONS.get(algorithm.name, [{}]):
                checked = algorithm.check_options(options)
                query = Query(Network.from_edges(_LADDER), "s", "t", k=9, algorithm=algorithm.name, options=checked)
                Run(query).execute(stand_in if algorithm.function else algorithm.search)
            _compiled.add(algorithm.name)
    if algorithms is None:  # Limits have kernels of their own. Here the shortest path breaks one.
        pairs = Network.from_edges([("s", "a", 1), ("s", "a", 2), ("a", "t", 1), ("a", "t", 2)])
        query = Query(pairs.with_columns(risk=[1, 0, 1, 0]), "s", "t", at_most={"risk": 1})
        Run(query).execute(lambda _: Status.COMPLETE)


def _shortest_again(search: Any) -> Iterator[Any]:
    yield search.shortest_path()


# What happens around a kernel's first call, when it is compiled or read from the disk cache.


def make_ready(kernel: Any, arguments: tuple[Any, ...]) -> None:
    """While another process compiles the same kernel, wait for it, and then take its work from the disk cache."""
    from kspwlo.kernels._numba.cache import (
        is_on_disk,
        load_or_compile,  # It loads Numba.
    )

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
        folder = cache_folder()
        if folder:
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
