"""Compile the kernels before they are needed."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from kspwlo.network import Network
from kspwlo.options import Query
from kspwlo.registry import ALGORITHMS, find_algorithm
from kspwlo.result import Status

# On this ladder, with k = 9 and these options, every algorithm calls all of its kernels.
_LADDER = [("s", "a", 1), ("s", "b", 2), ("a", "b", 2), ("a", "t", 1), ("b", "t", 2), ("s", "t", 7)]
_OPTIONS: dict[str, list[dict[str, Any]]] = {name: [{}, {"plain_first": False}] for name in ("exact", "near-exact")}
_OPTIONS["min-total"] = [{"few_paths": 1}]
_OPTIONS["esx"] = [{}, {"order": "mins"}, {"order": "minp"}]

_compiled: set[str] = set()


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
    names = list(ALGORITHMS) if algorithms is None else [algorithms] if isinstance(algorithms, str) else algorithms
    for algorithm in [find_algorithm(name) for name in names]:
        if algorithm.name not in _compiled:
            if algorithm.name == "min-total":  # It begins with that search.
                compile_ahead(["exact"])
            for options in _OPTIONS.get(algorithm.name, [{}]):
                own = algorithm.check_options(options)
                query = Query(Network.from_edges(_LADDER), "s", "t", 9, 0.5, algorithm.name, options=own)
                Run(query).execute(stand_in if algorithm.function else algorithm.search)
            _compiled.add(algorithm.name)
    if algorithms is None:  # Limits have kernels of their own. Here the shortest path breaks one.
        pairs = Network.from_edges([("s", "a", 1), ("s", "a", 2), ("a", "t", 1), ("a", "t", 2)])
        query = Query(pairs.with_columns(risk=[1, 0, 1, 0]), "s", "t", at_most={"risk": 1})
        Run(query).execute(lambda _: Status.COMPLETE)


def _shortest_again(search: Any) -> Iterator[Any]:
    yield search.shortest_path()
