"""Benchmark tables as text, for a spreadsheet or a report, and the names of the algorithms in them."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from kspwlo.common.assignments import read_assignment
from kspwlo.errors import KspwloError, show, unknown_choice
from kspwlo.files.writing import as_text, replacing
from kspwlo.search.options import OPTIONS
from kspwlo.search.registry import ALGORITHMS, find_algorithm

_MEASURES = {
    "mean_ms": "Mean time, ms",
    "unfinished": "Stopped",
    "complete_pct": "Trips with k routes, %",
    "excess_pct": "Excess on the common trips, %",
    "own_excess_pct": "Excess on its own, %",
    "above_first_pct": "Above the first row on the same trips, points",
    "tiny_detour_pct": "Tiny detours, %",
}

Choice = str | tuple[str, Mapping[str, Any]]

# A benchmark sets these itself. In the other options of `solve`, two variants may differ.
_SET_BY_THE_BENCHMARK = ("algorithm", "k", "theta", "weight", "time_limit", "seed")


# Benchmark tables as text: CSV for a spreadsheet, and Markdown for a report.


def number(value: float) -> str:
    """With as many digits as a mean over some trips deserves."""
    if math.isnan(value):
        return "–"
    if value >= 100:
        return f"{value:z,.0f}"
    return f"{value:z,.2f}" if 0.005 < value < 1 else f"{value:z,.1f}"


def write_csv(table: pd.DataFrame, path: Path) -> None:
    text = {name: table[name].map(as_text) for name in table.select_dtypes(exclude="number")}
    measured = dict.fromkeys(table.columns.difference(["theta", "source", "target"]), 3)
    with replacing(path) as draft:
        table.assign(**text).round(measured).rename(columns=as_text).to_csv(draft, index=False)


def as_markdown(table: pd.DataFrame) -> str:
    """The table of `benchmark` as one Markdown table for each network, k and θ."""
    blocks = []
    for (network, k, theta), part in table.groupby(["network", "k", "theta"], sort=False):
        cells = part[list(_MEASURES)].map(number).assign(unfinished=part.unfinished.astype(str))
        cells["mean_ms"] = cells.mean_ms.mask(part.unfinished > 0, "≥ " + cells.mean_ms)
        cells = cells.drop(columns=[name for name in cells if part[name].isna().all()])
        lines = [
            f"{escaped(network)}, k = {k}, θ = {theta:g}: {part.trips.max():,} trips, "
            f"of which every algorithm completed {part.compared.max():,} (the common trips).\n",
            markdown_row("Algorithm", *(_MEASURES[name] for name in cells)),
            "|---|" + "--:|" * cells.shape[1],
        ]
        for name, row in zip(part.algorithm, cells.to_numpy(), strict=True):
            lines.append(markdown_row(escaped(name) if re.search("[`|\n]", name) else f"`{name}`", *row))
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def markdown_row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def escaped(text: str) -> str:
    """A name that stays text in Markdown."""
    return re.sub(r"[\\`*_\[\]<>|$&]", r"\\\g<0>", " ".join(text.split()))


# An algorithm with options, and its name in a table: `esx`, or `esx:order=mins`.


class Variant(NamedTuple):
    name: str
    algorithm: str
    options: Mapping[str, Any]


def variant_of(choice: Choice) -> Variant:
    """From "penalty", "penalty:penalty=0.2,rounds=10" or ("penalty", {"penalty": 0.2, "rounds": 10})."""
    if isinstance(choice, str):
        name = choice
        algorithm, written = _split(choice)
        options = dict(_read_option(text, choice) for text in written.split(",")) if written else {}
    elif isinstance(choice, tuple | list) and len(choice) == 2 and isinstance(choice[1], Mapping):
        algorithm = choice[0]
        options = dict(choice[1])
        written = ",".join(f"{option}={value}" for option, value in options.items())
        name = f"{algorithm}:{written}" if written else algorithm
    else:
        raise KspwloError(
            f'The algorithm is {show(choice)}; give "esx", "esx:order=mins" or ("esx", {{"order": "mins"}}).'
        )
    known = [option.name for option in find_algorithm(algorithm).options]
    known += [name for name in (*OPTIONS, "profile") if name not in _SET_BY_THE_BENCHMARK]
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
    given = read_assignment(text)
    if given is None:
        raise KspwloError(f"Cannot read the options in {show(choice)}; write them as in esx:order=mins.")
    return given.keyword, given.value
