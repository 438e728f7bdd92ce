"""`register`: a user's function becomes an algorithm."""

import contextlib
import inspect
import re
import weakref
from collections.abc import Callable, Iterable
from typing import Any

from kspwlo._files.functions import digest
from kspwlo.errors import KspwloError, show
from kspwlo.registry.algorithm import own_algorithm
from kspwlo.registry.built_in import BUILT_IN
from kspwlo.registry.lookup import ALGORITHMS

_RESERVED = (*BUILT_IN, "complete", "select")  # The results of those two functions bear their names.
_listeners: list[weakref.WeakMethod[Callable[[str], object]]] = []


def register(name: str, function: Callable[[Any], Iterable[Any]], label: str | None = None, summary: str = "") -> None:
    """Make a function of your own an algorithm like any other. Registering a name again replaces it.

    Parameters
    ----------
    name
        What to give as `algorithm`: letters, digits, "-", "_" and "+".
    function
        It is called with a `kspwlo.search.plain.Search`, and yields candidate paths as routes, or as lists of nodes or
        edges. The shortest route is already there. Each candidate that meets θ is kept, until there are k routes or a
        limit is reached.
    label
        What menus and figures call it. By default they use `name`.
    summary
        A sentence that says how it works.
    """
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w+-]{0,39}", name):
        raise KspwloError(
            f'An algorithm cannot be named {show(name)}. Use up to 40 letters, digits, "-", "_" and "+", '
            'as in register("my-esx", function), and put any other text in label=.'
        )
    if name.lower() in _RESERVED:
        raise KspwloError(f'The name {show(name)} is built in. Choose another, such as "my-{name}".')
    if not isinstance(label, str | None) or not isinstance(summary, str):
        raise KspwloError(f"The label and the summary of {show(name)} must be text.")
    try:
        with contextlib.suppress(ValueError):  # Some callables have no signature.
            inspect.signature(function).bind("search")
    except TypeError:
        remedy = (
            "Take the network and the trip from search.network, search.source and search.target."
            if callable(function)
            else "Give the function itself, without calling it."
        )
        raise KspwloError(
            f"The algorithm {show(name)} must be a function of one argument, as in def mine(search), "
            f"but is {show(function)}. {remedy}"
        ) from None
    label = (label or "").strip() or name
    ALGORITHMS[name] = own_algorithm(name, label, summary, function, digest(function, with_mutable=True))
    for reference in list(_listeners):
        if (listener := reference()) is not None:
            listener(name)


def on_register(method: Callable[[str], object]) -> None:
    """Call a bound method with the name of each algorithm that is registered, for as long as its object lives."""
    _listeners.append(weakref.WeakMethod(method, _listeners.remove))
