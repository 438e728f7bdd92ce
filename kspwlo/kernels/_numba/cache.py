"""Where compiled kernels are kept, and what happens when that place is read-only, full or damaged."""

import contextlib
import gc
import hashlib
import logging
import os
import pickle
import shutil
import uuid
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import Cache, _CacheLocator
from numba.core.runtime.nrt import rtsys
from platformdirs import user_cache_path

from kspwlo.errors import warn

_settings: Any = numba.config
_SIGNS_OF_DAMAGE = (pickle.UnpicklingError, EOFError, ValueError, IndexError, KeyError, RuntimeError)


@cache
def cache_folder() -> Path | None:
    """A folder named for all kernel sources, since Numba notices changes to a kernel's own file only.

    None if no folder can be written. Each process then compiles anew.
    """
    package = Path(__file__).parents[2]
    sources = [*package.glob("kernels/**/*.py"), *package.glob("algorithms/**/*.py")]
    sources = [path for path in sources if path.parent.name != "rivals"]  # They are plain Python.
    sources += [
        package / name for name in ("network/core.py", "trace.py", "search/limiting.py", "search/plain_paths.py")
    ]
    version = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()[:16]
    if _settings.BOUNDSCHECK:  # Numba would hand out kernels compiled without the checks.
        version += "-checked"
    private = user_cache_path("kspwlo") / "kernels" / version
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    shared = Path(chosen, version).absolute() if chosen else private  # The program may change its folder later.
    # Numba makes a subfolder for each folder of sources, and fails on import if the disk has no room for one.
    subfolders = {_CacheLocator.get_suitable_cache_subpath(str(path)) for path in sources}
    if all(_can_write_in(shared / subfolder) for subfolder in subfolders):
        return shared
    if not all(_can_write_in(private / subfolder) for subfolder in subfolders):
        return None
    # Numba will not even read a cache that it cannot write, such as the one that a class shares.
    with contextlib.suppress(OSError):
        for file in shared.glob("*/*.nb[ic]"):
            copy = private / file.relative_to(shared)
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                Path(shutil.copyfile(file, copy.with_suffix(f".{os.getpid()}"))).replace(copy)
    return private


def _can_write_in(folder: Path) -> bool:
    """By trying once. On Windows `os.access` says yes to a read-only folder, and Numba then tries without end."""
    probe = folder / f"probe-{uuid.uuid4()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return os.access(folder, os.W_OK)


@contextlib.contextmanager
def kept_on_disk() -> Iterator[bool]:
    """Point Numba at our folder while a kernel is defined. Gives False if there is none."""
    folder = cache_folder()
    users_folder = _settings.CACHE_DIR
    _settings.CACHE_DIR = str(folder)
    try:
        yield folder is not None and _can_write_in(folder)
    finally:
        _settings.CACHE_DIR = users_folder


def is_ready(kernel: Any) -> bool:
    """Whether it can be called without compiling. A plain function always can."""
    return bool(getattr(kernel, "overloads", True))


def is_on_disk(kernel: Any) -> bool:
    folder = cache_folder()
    module = kernel.__module__.rpartition(".")[2]
    return folder is not None and any(folder.glob(f"*/{module}.{kernel.__name__}-*.nbc"))


def load_or_compile(kernel: Any, arguments: tuple[Any, ...]) -> None:
    signature = tuple(map(numba.typeof, arguments))
    was_collecting = gc.isenabled()
    kernel._cache.load_overload = partial(_load_without_the_compiler, kernel._cache)
    gc.disable()  # It would take a tenth of the time.
    try:
        _compile_with_cache(kernel, signature)
    except OSError as error:
        _report_unusable(error.strerror)
        kernel._cache.disable()
        kernel.compile(signature)  # This returns at once if only the saving failed.
    finally:
        if was_collecting:
            gc.enable()


def _load_without_the_compiler(store: Any, signature: Any, context: Any) -> Any:
    """Numba would first import all that its compiler can translate, which takes longer than most searches."""
    if not isinstance(store, Cache):  # No folder can be written.
        return None
    rtsys.initialize(context)
    with store._guard_against_spurious_io_errors():
        return store._load_overload(signature, context)


def _compile_with_cache(kernel: Any, signature: tuple[Any, ...]) -> None:
    try:
        kernel.compile(signature)
    except _SIGNS_OF_DAMAGE:
        warn(f"A compiled search in {cache_folder()} is damaged, so it is compiled again.", kind="damaged-cache")
        kernel.recompile()  # With nothing loaded, this only empties the kernel's cache.
        kernel.compile(signature)


@cache  # Once is enough.
def _report_unusable(cause: str | None) -> None:
    logging.getLogger("kspwlo").warning(
        "kspwlo cannot keep compiled searches in %s (%s), so the next program will compile them again.",
        cache_folder(),
        cause,
    )
