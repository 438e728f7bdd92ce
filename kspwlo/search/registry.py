"""Every algorithm, described once, and `register`. Menus, the command line, the benchmark and the tests read this."""

import contextlib
import importlib
import inspect
import pickle
import re
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property, partial
from typing import Any

from kspwlo.common.function_digest import digest, pickled
from kspwlo.errors import KspwloError, real_number, show, unknown_choice, whole_number
from kspwlo.search.options import MAX_K, OPTIONS

SOLVE_OPTIONS = (*OPTIONS, "profile", "cancel", "trace")


# What is known of one algorithm: its names, its family and its options.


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
    module: str  # in `kspwlo.algorithms`, with ":function" if that is not its `search`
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
        module_name, _, function_name = self.module.partition(":")
        module = importlib.import_module(f"kspwlo.algorithms.{module_name}")
        if hasattr(module, "search"):
            return getattr(module, function_name or "search")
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


# The table of built-in algorithms and their options.


_BOUNDS = Option("bounds", True, "Steer towards the target with lower bounds. Off gives the paper's plain order.")
_PLAIN_FIRST = Option("plain_first", True, "Try a short MultiPass before building better bounds.")
_LOOSENESS = Option("looseness", 0.25, "More is quicker, and 0 gives the exact routes.", low=0, high=1)
_ORDER = Option(
    "order",
    "minw",
    "Which edge to remove first: least or most weight (w), stretch (s) or paths through it (p).",
    choices=("minw", "maxw", "mins", "maxs", "minp", "maxp"),
)
_WALK_ROUNDS = Option("rounds", 1000, "How many sets of walks to try.", low=1, high=10**9)
_DRIFT = Option("drift", 0.25, "How strongly a walk is drawn to the target; 0 is a uniform walk.", low=0, high=1000)
_PENALTY = Option("penalty", 0.1, "The share of its weight that an edge gains with each use.", low=0.001, high=1000)
_SHORT_DETOUR = Option("detour", 0.25, "The longest detour, as a share of the shortest route.", low=0, high=1000)
_LOCAL_OPTIMALITY = Option(
    "local_optimality", 0.25, "Every piece up to this share of a route must be a shortest path.", low=0, high=1
)
_FEW_PATHS = Option("few_paths", 1000, "With up to this many paths, all are candidates.", low=0, high=MAX_K - 1)
_SPREAD = Option("spread", 1.0, "The standard deviation of the logarithm of an edge's factor.", low=0, high=10)


def _rounds(default: int, tries: str) -> Option:
    return Option("rounds", default, f"How many {tries} in a row may fail before giving up.", low=1, high=10**9)


BUILT_IN: dict[str, Algorithm] = {
    algorithm.name: algorithm
    for algorithm in (
        Algorithm(
            "exact", "Exact", Family.EXACT,
            "The optimal routes, by a search whose lower bounds know the overlap limits.",
            "exact.guided", (_PLAIN_FIRST,),
        ),
        Algorithm(
            "multipass", "MultiPass", Family.EXACT,
            "One search per route, dropping paths that overlap too much or are dominated.",
            "multipass", (_BOUNDS,),
        ),
        Algorithm(
            "onepass", "OnePass", Family.EXACT,
            "A single search for all routes, dropping only paths that overlap too much.",
            "onepass", (_BOUNDS,),
        ),
        Algorithm(
            "bsl", "BSL", Family.EXACT,
            "Lists all paths by length and keeps those that are different enough.",
            "bsl",
        ),
        Algorithm(
            "findkspd", "FindKSPD", Family.EXACT,
            "Lists paths by length, skipping whole branches that already overlap too much.",
            "bsl:search_with_bounds",
        ),
        Algorithm(
            "near-exact", "Near-exact", Family.HEURISTIC,
            "Keeps only a few clearly different paths to each node, and joins them. Quick for a large k.",
            "near_exact", (_LOOSENESS, _PLAIN_FIRST),
        ),
        Algorithm(
            "onepass+", "OnePass+", Family.HEURISTIC,
            "A single search with both of MultiPass's rules; it may drop a path that it needs later.",
            "onepass_plus", (_BOUNDS,),
        ),
        Algorithm(
            "svp+", "SVP+", Family.HEURISTIC,
            "Tries only routes that go the shortest way to one node and the shortest way on.",
            "svp_plus",
        ),
        Algorithm(
            "esx", "ESX", Family.HEURISTIC,
            "Removes edges of earlier routes until the shortest path is different enough.",
            "esx", (_ORDER,),
        ),
        Algorithm(
            "svp-c", "SVP-C", Family.COMPLETE,
            "SVP+, then raises θ until its candidates yield k routes.",
            "svp_plus:search_complete",
        ),
        Algorithm(
            "esx-c", "ESX-C", Family.COMPLETE,
            "ESX, then raises θ until its candidates yield k routes.",
            "esx:search_complete", (_ORDER,),
        ),
        Algorithm(
            "penalty", "Penalty", Family.NAVIGATION,
            "Makes the edges of each route found dearer, and searches again.",
            "penalty", (_PENALTY, _rounds(50, "searches")),
        ),
        Algorithm(
            "plateau", "Plateau", Family.NAVIGATION,
            "Prefers routes with a long stretch on which the trees from both ends agree.",
            "plateau",
        ),
        Algorithm(
            "k-shortest", "K-shortest", Family.BASELINE,
            "The k shortest simple paths, however alike they are (Yen). Ignores θ.",
            "k_shortest", ignores_theta=True,
        ),
        Algorithm(
            "random-walk", "Random walk", Family.BASELINE,
            "The shortest path and the best of many sets of random walks.",
            "random_walk", (_WALK_ROUNDS, _DRIFT), uses_seed=True,
        ),
        Algorithm(
            "admissible", "Admissible", Family.NAVIGATION,
            "Single-via paths that are not much longer and make no needless local detour.",
            "rivals.admissible", (_SHORT_DETOUR, _LOCAL_OPTIMALITY),
        ),
        Algorithm(
            "jeong", "Jeong", Family.RELATED,
            "Takes the deviation that is least like the routes so far, within a length limit.",
            "rivals.jeong", (replace(_SHORT_DETOUR, default=0.5), _rounds(20, "deviations")),
        ),
        Algorithm(
            "min-total", "Min-total", Family.RELATED,
            "The k routes of least total cost among many candidates. It may leave out the shortest.",
            "rivals.min_total", (_FEW_PATHS,),
        ),
        Algorithm(
            "bfs-le", "BFS-LE", Family.ROUTE_CHOICE,
            "Link elimination: closes one edge of a route, then two, and so on, breadth first.",
            "rivals.link_elimination", (_rounds(200, "searches"),), uses_seed=True,
        ),
        Algorithm(
            "random-weights", "Random weights", Family.ROUTE_CHOICE,
            "Multiplies every weight by a random factor, and searches again.",
            "rivals.random_weights", (_SPREAD, _rounds(50, "searches")), uses_seed=True,
        ),
    )
}  # fmt: skip

FIGURE_24 = ("k-shortest", "exact", "random-walk", "onepass+", "svp+", "esx")


# Finding an algorithm by what people call it.


ALGORITHMS: dict[str, Algorithm] = dict(BUILT_IN)


def known_algorithm(name: object) -> Algorithm | None:
    if not isinstance(name, str):
        return None
    pinned = PINNED.get()
    return pinned if pinned is not None and pinned.name == name else ALGORITHMS.get(name)


def algorithm_called(name: object) -> Algorithm | None:
    """By its name, or else by a name or label in any case, such as "MultiPass". Built-in ones come first."""
    algorithm = known_algorithm(name)
    if algorithm is not None or not isinstance(name, str):
        return algorithm
    for among in (BUILT_IN, ALGORITHMS.copy()):  # Another thread may register one meanwhile.
        alike = [
            known for known in among.values() if name.casefold() in (known.name.casefold(), known.label.casefold())
        ]
        if len(alike) == 1:
            return known_algorithm(alike[0].name)
    return None


def find_algorithm(name: object) -> Algorithm:
    algorithm = algorithm_called(name)
    if algorithm is None:
        lead = "If it is your own or a colleague's, run its kspwlo.register(...) first. Otherwise choose from"
        raise unknown_choice("algorithm", name, ALGORITHMS, lead)
    return algorithm


# `register`: a user's function becomes an algorithm.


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
        listener = reference()
        if listener is not None:
            listener(name)


def on_register(method: Callable[[str], object]) -> None:
    """Call a bound method with the name of each algorithm that is registered, for as long as its object lives."""
    _listeners.append(weakref.WeakMethod(method, _listeners.remove))
