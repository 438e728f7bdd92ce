"""Where compiled kernels are kept, and what happens when that place is read-only or damaged."""

import contextlib
import hashlib
import os
import pickle
import shutil
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import numba
from platformdirs import user_cache_path

_SIGNS_OF_DAMAGE = (pickle.UnpicklingError, EOFError, ValueError, IndexError, KeyError, RuntimeError)


@cache
def cache_folder() -> Path:
    """A folder named for all kernel sources, since Numba notices changes to a kernel's own file only."""
    package = Path(__file__).parent.parent
    sources = [*package.glob("kernels/*.py"), *package.glob("algorithms/*.py")]
    sources += [package / name for name in ("network.py", "measures.py", "trace.py")]
    version = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()[:16]
    own = user_cache_path("kspwlo") / "kernels" / version
    if not (chosen := os.environ.get("NUMBA_CACHE_DIR")):
        return own
    shared = Path(chosen, version)
    if not shared.is_dir() or os.access(shared, os.W_OK):
        return shared
    # Numba will not even read a cache that it cannot write, such as the one that a class shares.
    with contextlib.suppress(OSError):
        for file in shared.glob("*/*.nb[ic]"):
            if not (copy := own / file.relative_to(shared)).exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                Path(shutil.copyfile(file, copy.with_suffix(f".{os.getpid()}"))).replace(copy)
    return own


def keep_on_disk(kernel: Any) -> None:
    settings: Any = numba.config
    users_folder, settings.CACHE_DIR = settings.CACHE_DIR, str(cache_folder())
    try:
        kernel.enable_caching()
    except RuntimeError:
        pass  # No folder can be written, so each process compiles anew.
    finally:
        settings.CACHE_DIR = users_folder


def load_or_compile(kernel: Any, arguments: tuple[Any, ...]) -> None:
    signature = tuple(map(numba.typeof, arguments))
    try:
        kernel.compile(signature)
    except _SIGNS_OF_DAMAGE:
        warnings.warn(f"A compiled search in {cache_folder()} is damaged, so it is compiled again.", stacklevel=2)
        kernel.recompile()  # With nothing loaded, this only empties the kernel's cache.
        kernel.compile(signature)
