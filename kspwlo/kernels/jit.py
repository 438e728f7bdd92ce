"""The decorators that compile this package's searches, and the signals that kernels answer with.

A kernel is called from Python and works until its fuel runs out, then returns so that Python can
look at the clock and the cancel flag. All its state lives in arrays, so the next call carries on.
Kernels never allocate, so they need no reference counts, which would slow every call.
"""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable
from platformdirs import user_cache_path

_numba: Any = numba  # Its type hints leave out the settings used here.

Function = TypeVar("Function", bound=Callable[..., Any])

# A row of a structured array. Kernels read and write its fields as attributes.
Record = Any
Records = Any

NONE = -1

PAUSED = 0  # out of fuel
FULL = 1  # out of room for labels
FOUND = 2
DONE = 3  # nothing is left to find

_SETTINGS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_INTERNAL: dict[str, Any] = _SETTINGS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _cache_folder() -> str:
    """A folder named for all kernel sources, since Numba notices changes to a kernel's own file only."""
    package = Path(__file__).parent.parent
    sources = [*package.glob("kernels/*.py"), *package.glob("algorithms/*.py")]
    sources += [package / name for name in ("network.py", "measures.py", "trace.py")]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources)))
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("kspwlo") / "kernels"
    return str(Path(root, digest.hexdigest()[:16]))


_CACHE_FOLDER = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    compiled = _numba.njit(nogil=True, no_cfunc_wrapper=True, **_SETTINGS)(function)
    users_folder, _numba.config.CACHE_DIR = _numba.config.CACHE_DIR, _CACHE_FOLDER
    try:
        compiled.enable_caching()
    except RuntimeError:
        pass  # No folder can be written, so each process compiles anew.
    finally:
        _numba.config.CACHE_DIR = users_folder
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a small function into the kernels that call it."""
    return _compiled_once(_numba.njit(forceinline=True, **_INTERNAL)(function))


def subroutine(function: Function) -> Function:
    """Compile a larger function that kernels call."""
    return _compiled_once(_numba.njit(**_INTERNAL)(function))


def _compiled_once(dispatcher: Any) -> Any:
    """Widen integer arguments, or Numba compiles the function again for every constant and every size of integer."""
    resolve = dispatcher.get_call_template

    def widened(kind: Any) -> Any:
        return numba.int64 if getattr(kind, "signed", False) else numba.types.unliteral(kind)

    dispatcher.get_call_template = lambda kinds, keywords: resolve(tuple(map(widened, kinds)), keywords)
    return dispatcher


def view(function: Function) -> Function:
    """Paste in a function that returns a slice, which a compiled call cannot do without reference counts."""
    return register_jitable(inline="always", **_INTERNAL | {"_nrt": True})(function)
