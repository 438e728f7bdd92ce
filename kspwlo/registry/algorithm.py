"""What is known of one algorithm: its names, its family and its options."""

import contextlib
import importlib
import pickle
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property, partial
from typing import Any

from kspwlo._files.functions import digest, pickled
from kspwlo.errors import KspwloError, real_number, show, unknown_choice, whole_number
from kspwlo.options import OPTIONS

SOLVE_OPTIONS = (*OPTIONS, "cancel", "trace")


class Family(StrEnum):
    OWN = "Your own"
    EXACT = "Exact"
    HEURISTIC = "Heuristics"
    COMPLETE = "Always k routes"
    NAVIGATION = "Navigation systems"
    RELATED = "Related work"
    ROUTE_CHOICE = "Route-choice studies"
    BASELINE = "Baselines"


@dataclass(frozen=True)
class Option:
    """A keyword that one algorithm adds to `solve`. The type of `default` is the type of the option."""

    name: str
    default: bool | int | float | str
    summary: str
    choices: tuple[str, ...] = ()
    low: float = 0
    high: float = 0

    def check(self, value: object) -> Any:
        if isinstance(self.default, str):
            if not isinstance(value, str) or value not in self.choices:
                raise unknown_choice(self.name, value, self.choices)
            return value
        if isinstance(self.default, bool):
            if value not in (True, False):
                raise KspwloError(f"{self.name} is {show(value)}; it must be True or False.")
            return bool(value)
        if isinstance(self.default, int):
            return whole_number(self.name, value, int(self.low), self.high)
        return real_number(self.name, value, self.low, self.high)


@dataclass(frozen=True, eq=False)
class Algorithm:
    """An entry of `ALGORITHMS`. Registering a name again makes a new one, which is not equal to the old."""

    name: str
    label: str
    family: Family
    summary: str
    module: str
    options: tuple[Option, ...] = ()
    ignores_theta: bool = False
    uses_seed: bool = False
    function: Callable[..., Any] | None = field(default=None, repr=False)  # of one that a user has registered
    first_digest: str = field(default="", repr=False)

    @property
    def is_exact(self) -> bool:
        return self.family is Family.EXACT

    @cached_property
    def search(self) -> Callable[..., Any]:
        """The algorithm itself. It is imported on first use, because that loads Numba."""
        if self.function is not None:
            return partial(importlib.import_module("kspwlo.search.registered").run_registered, self.name, self.function)
        module = importlib.import_module(f"kspwlo.algorithms.{self.module}")
        if hasattr(module, "search"):
            return module.search
        return partial(importlib.import_module("kspwlo.search.plain").take_candidates, function=module.candidates)

    @property
    def version(self) -> str:
        """Tells one registered function from another, also in a later process. Empty for a built-in algorithm.

        Its lists and dictionaries count as they were when it was registered, since it may fill them as it runs.
        """
        return "" if self.function is None else self.first_digest + digest(self.function, with_mutable=False)

    @contextlib.contextmanager
    def pinned(self) -> Iterator[None]:
        """Meanwhile, in this thread, its name means this very algorithm, whatever is or is not registered."""
        token = PINNED.set(self)
        try:
            yield
        finally:
            PINNED.reset(token)

    def __reduce__(self) -> tuple[Any, ...]:
        if self.function is None:
            from kspwlo.registry.lookup import find_algorithm  # It imports this module.

            return find_algorithm, (self.name,)
        try:
            return _unpickled, (self.name, self.label, self.summary, pickled(self.function), self.first_digest)
        except Exception as error:
            raise KspwloError(
                f"The algorithm {show(self.name)} cannot be sent to another process: {error}. "
                "Let the function make that object itself, or use threads."
            ) from error

    def check_options(self, given: Mapping[str, object]) -> dict[str, Any]:
        """Every option of this algorithm, checked, with defaults for those not given."""
        checked = {option.name: option.default for option in self.options}
        for option in self.options:
            if option.name in given:
                checked[option.name] = option.check(given[option.name])
        for name in given:
            if name not in checked:
                raise unknown_choice("option", name, [*checked, *SOLVE_OPTIONS], f"{self.name} takes")
        return checked


PINNED: ContextVar[Algorithm | None] = ContextVar("pinned algorithm", default=None)


def own_algorithm(name: str, label: str, summary: str, function: Callable[..., Any], first_digest: str) -> Algorithm:
    return Algorithm(name, label, Family.OWN, summary, "", uses_seed=True, function=function, first_digest=first_digest)


def _unpickled(name: str, label: str, summary: str, function: bytes, first_digest: str) -> Algorithm:
    return own_algorithm(name, label, summary, pickle.loads(function), first_digest)
