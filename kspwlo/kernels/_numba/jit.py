"""The decorators that compile this package's searches.

Kernels never allocate, so they are compiled without reference counts, which would slow every call.
"""

import builtins
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from kspwlo.kernels._numba.cache import kept_on_disk
from kspwlo.kernels._numba.pipeline import InnerCompiler, KernelCompiler

_numba: Any = numba  # Its type hints leave out the settings used here.

Function = TypeVar("Function", bound=Callable[..., Any])

IS_COMPILED = not _numba.config.DISABLE_JIT

_SETTINGS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_INTERNAL: dict[str, Any] = _SETTINGS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _set_up_numba() -> None:
    """Numba loops over the builtins once, and fails if they change meanwhile. So it is given a copy.

    IPython changes them whenever a cell starts or ends, and an explorer's first search runs just then.
    """
    _numba.core.utils.builtins = SimpleNamespace(**vars(builtins))
    try:
        _ = _numba.core.registry.cpu_target.target_context  # It is made on first use.
    finally:
        _numba.core.utils.builtins = builtins


if IS_COMPILED:
    _set_up_numba()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    if not IS_COMPILED:
        return np.errstate(all="ignore")(function)  # Compiled code lets an integer wrap round without a word.
    with kept_on_disk() as can_cache:
        settings = _SETTINGS | {"nogil": True, "cache": can_cache, "no_cfunc_wrapper": True}
        return cast(Function, _numba.njit(pipeline_class=KernelCompiler, **settings)(function))


def inline(function: Function) -> Function:
    """Compile a small function into the kernels that call it."""
    return _compiled_once(function, forceinline=True)


def subroutine(function: Function) -> Function:
    """Compile a larger function that kernels call."""
    return _compiled_once(function)


def _compiled_once(function: Any, **settings: Any) -> Any:
    """Widen integer arguments, or Numba compiles the function again for every constant and every size of integer."""
    if not IS_COMPILED:
        return function
    dispatcher = _numba.njit(pipeline_class=InnerCompiler, **settings, **_INTERNAL)(function)
    resolve = dispatcher.get_call_template

    def widened(kind: Any) -> Any:
        return numba.int64 if getattr(kind, "signed", False) else numba.types.unliteral(kind)

    dispatcher.get_call_template = lambda kinds, keywords: resolve(tuple(map(widened, kinds)), keywords)
    return dispatcher


def view(function: Function) -> Function:
    """Paste in a function that returns a slice, which a compiled call cannot do without reference counts."""
    return register_jitable(inline="always", **_INTERNAL | {"_nrt": True})(function)
