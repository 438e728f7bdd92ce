"""An algorithm with options, and its name in a table: `esx`, or `esx:order=mins`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from kspwlo.errors import KspwloError, show, unknown_choice
from kspwlo.options import OPTIONS
from kspwlo.readers.text.assignments import read_assignment
from kspwlo.registry import ALGORITHMS, find_algorithm

Choice = str | tuple[str, Mapping[str, Any]]

# A benchmark sets these itself. In the other options of `solve`, two variants may differ.
_SET_BY_THE_BENCHMARK = ("algorithm", "k", "theta", "weight", "time_limit", "seed")


class Variant(NamedTuple):
    name: str
    algorithm: str
    options: Mapping[str, Any]


def variant_of(choice: Choice) -> Variant:
    """From "penalty", "penalty:penalty=0.2,rounds=10" or ("penalty", {"penalty": 0.2, "rounds": 10})."""
    if isinstance(choice, str):
        name, (algorithm, written) = choice, _split(choice)
        options = dict(_read_option(text, choice) for text in written.split(",")) if written else {}
    elif isinstance(choice, tuple | list) and len(choice) == 2 and isinstance(choice[1], Mapping):
        algorithm, options = choice[0], dict(choice[1])
        written = ",".join(f"{option}={value}" for option, value in options.items())
        name = f"{algorithm}:{written}" if written else algorithm
    else:
        raise KspwloError(
            f'The algorithm is {show(choice)}; give "esx", "esx:order=mins" or ("esx", {{"order": "mins"}}).'
        )
    known = [option.name for option in find_algorithm(algorithm).options]
    known += [name for name in OPTIONS if name not in _SET_BY_THE_BENCHMARK]
    for option in options:
        if option not in known:
            raise unknown_choice("option", option, known, f"In a benchmark, {algorithm} takes")
    spelt = find_algorithm(algorithm).name
    return Variant(name.replace(algorithm, spelt, 1), spelt, options)


def algorithm_of(name: str) -> str:
    return _split(name)[0]


def label_of(name: str) -> str:
    """For a legend. A stored table may name an algorithm that is not registered now."""
    algorithm, written = _split(name)
    label = ALGORITHMS[algorithm].label if algorithm in ALGORITHMS else algorithm
    return f"{label} ({written})" if written else label


def _split(name: str) -> tuple[str, str]:
    algorithm, _, written = (name, "", "") if name in ALGORITHMS else name.partition(":")
    return algorithm, written


def _read_option(text: str, choice: str) -> tuple[str, Any]:
    if (given := read_assignment(text)) is None:
        raise KspwloError(f"Cannot read the options in {show(choice)}; write them as in esx:order=mins.")
    return given.keyword, given.value
