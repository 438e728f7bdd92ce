"""Warnings from background work, which would otherwise land under whichever cell ran last.

`warnings.catch_warnings` holds for all threads at once, so it would swallow those of the user's own code too.
"""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

from kspwlo.errors import KspwloWarning, Reason

_heard: ContextVar[list[Reason] | None] = ContextVar("heard", default=None)


@contextlib.contextmanager
def hearing_warnings() -> Iterator[list[Reason]]:
    """Collect the warnings that kspwlo gives on this worker thread, instead of printing them."""
    if not isinstance(warnings.showwarning, _Listener):
        warnings.showwarning = _Listener(warnings.showwarning)
    # On a worker, the first caller outside kspwlo is `threading`. By default a repeated warning would be dropped.
    warnings.filterwarnings("always", category=KspwloWarning, module="threading")
    heard: list[Reason] = []
    token = _heard.set(heard)
    try:
        yield heard
    finally:
        _heard.reset(token)


class _Listener:
    def __init__(self, show: Callable[..., None]) -> None:
        self._show = show

    def __call__(self, message: Warning | str, *where: Any, **more: Any) -> None:
        heard = _heard.get()
        if heard is not None and isinstance(message, KspwloWarning):
            heard.append(message.reason)
        else:
            self._show(message, *where, **more)
