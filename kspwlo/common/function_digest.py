"""A user's function as data: a digest that tells its versions apart, and bytes that another process can run."""

import contextlib
import functools
import hashlib
import sys
import threading
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, np.generic)
_pickling = threading.Lock()  # cloudpickle's list of modules is global


def digest(function: object, with_mutable: bool) -> str:
    """It covers the code, and the values and helper functions that the code names. Comments and layout do not count.

    Lists, dictionaries, arrays and the attributes of objects count only `with_mutable`.
    """
    hashed = hashlib.sha256()
    for part in _parts(function, with_mutable, {}):
        hashed.update(repr(part).encode() + b"\0")
    return hashed.hexdigest()[:8]


def pickled(function: object) -> bytes:
    """With the code of the user's own modules, which the other process may lack or have in an older version."""
    import cloudpickle  # It comes with Dask.

    seen: dict[int, Any] = {}
    for _ in _parts(function, True, seen):
        pass
    names = {value.__name__ if isinstance(value, ModuleType) else _home(value) for value in seen.values()}
    with _pickling, contextlib.ExitStack() as stack:
        for name in names - cloudpickle.list_registry_pickle_by_value():
            if name in sys.modules and _is_users(name):
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        return bytes(cloudpickle.dumps(function))


def _home(value: object) -> str:
    return str(getattr(value if isinstance(value, FunctionType | type) else type(value), "__module__", ""))


def _is_users(module: str) -> bool:
    """Whether it is a notebook, a script or a file beside them, and no installed package."""
    file = str(getattr(sys.modules.get(module), "__file__", ""))
    package = module.partition(".")[0]
    is_installed = package in sys.stdlib_module_names or "site-packages" in file or "dist-packages" in file
    return module == "__main__" or not (is_installed or package == "kspwlo")


def _parts(value: Any, with_mutable: bool, seen: dict[int, Any]) -> Iterator[object]:
    if isinstance(value, _PLAIN):
        yield value
    elif isinstance(value, set | frozenset):  # Their order differs between processes.
        if with_mutable or isinstance(value, frozenset):
            yield sorted(digest(member, False) for member in value)
    elif isinstance(value, tuple) or id(value) not in seen:
        seen[id(value)] = value
        yield type(value).__name__
        for piece in _pieces(value, with_mutable):
            yield from _parts(piece, with_mutable, seen)


def _pieces(value: Any, with_mutable: bool) -> list[Any]:
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, functools.partial):
        return [value.func, value.args, *value.keywords.items()]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, FunctionType | type) and not _is_users(_home(value)):
        return [_home(value), value.__qualname__]
    if isinstance(value, FunctionType):
        return [value.__code__, value.__defaults__, *(value.__kwdefaults__ or {}).items(), *_named_by(value)]
    if isinstance(value, type):
        return [*value.__bases__, *(item for item in vars(value).items() if item[0] != "__firstlineno__")]
    if isinstance(value, list | Mapping | np.ndarray):
        if not with_mutable:
            return []
        if isinstance(value, np.ndarray):
            return [value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()]
        return list(value.items() if isinstance(value, Mapping) else value)
    if _is_users(_home(value)):
        return [type(value), getattr(value, "__dict__", None)]
    return [value.__wrapped__] if callable(value) and hasattr(value, "__wrapped__") else []


def _named_by(function: FunctionType) -> Iterator[Any]:
    """The values of its closure and of the globals that it names."""
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # The cell is still empty.
            yield cell.cell_contents
    names = list(_names_in(function.__code__))
    for value in (function.__globals__[name] for name in names if name in function.__globals__):
        yield value
        if isinstance(value, ModuleType) and _is_users(value.__name__):
            yield from (vars(value)[name] for name in names if name in vars(value))


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
