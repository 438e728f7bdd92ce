"""What a batch asks of every pair, the demand of each, and the versioned record that travels with the rows."""

import json
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kspwlo import __version__
from kspwlo.batch.pairs import ReadInBlocks
from kspwlo.batch.task import Job
from kspwlo.errors import KspwloError, show, warn
from kspwlo.export.data import compact_json, credit
from kspwlo.files.numerals import NumberReader, is_missing
from kspwlo.network import Network
from kspwlo.network.lorry import UNITS, Lorry
from kspwlo.network.weights import edge_numbers
from kspwlo.result import Status
from kspwlo.search.options import OPTIONS, from_json, listed_options, to_json, values_of
from kspwlo.search.registry import find_algorithm
from kspwlo.search.rules import closed_by_the_user, counts_slowing, counts_turns, lorry_rules, weights_of
from kspwlo.search.solving import check_query

RECORD_KEY = "kspwlo"
FORMAT = "kspwlo-batch"
VERSION = 4
SECONDS_EACH = 10.0
OTHER_DATA_OF_THAT_NAME = (
    "the network of that name now has other streets or weights, as when its file, the options for loading it or "
    "kspwlo's way of reading it have changed"
)

# Formats 1 to 3 left out an option that had this value, or that did not exist yet.
_LEFT_OUT_BEFORE: dict[str, Any] = {
    "similarity": "paper",
    "max_stretch": None,
    "turns": True,
    "turn_costs": None,
    "via": [],
    "at_most": None,
    "lorry": None,
    "areas": [],
}

Record = dict[str, Any]

DEMAND = "demand"  # the column that the cells of a matrix go to
_FATES = {
    "no_route": "have no route (see the batch's reason column)",
    "no_share": "are left over by shares that add up to less than 1",
}


# What a batch asks of every pair, and the versioned record of it that travels with the rows.


def check_settings(network: Network, **given: Any) -> dict[str, Any]:
    """The keywords for `solve`, checked once, so that a misspelt one is an error and not 10,000 invalid rows."""
    if "trace" in given:
        raise KspwloError("A batch keeps no traces. Repeat one row with solve(..., trace=True).")
    any_node = network.nodes[0] if isinstance(network, Network) else None
    query = check_query(network, any_node, any_node, **given)
    weights_of(query)
    return values_of(query) | dict(query.options)


def new_record(job: Job, cut_streets: bool, table: ReadInBlocks[Any], **more: Any) -> Record:
    """As plain JSON data, which pandas can copy and store."""
    network, settings, algorithm, attributes, *_ = job
    weight = network.weight if settings["weight"] is None else settings["weight"]
    parameters = to_json({**settings, "weight": weight})
    about = {"name": network.name, "hash": network.fingerprint, "attribution": "", **credit(network)}
    record = {"format": FORMAT, "version": VERSION, "kspwlo": __version__, "network": about, "parameters": parameters}
    where_asked = {
        "cut_streets": bool(cut_streets),
        "attributes": attributes.describe(),
        "algorithm_version": algorithm.version,
        "demand": table.is_matrix and DEMAND,
        "several": table.several,
        "at_spots": table.at_spots,
        "shared": job.shared and job.shared.describe(),
        "real_times": _has_real_times(job),
    }
    record |= {name: value for name, value in where_asked.items() if value}
    return json.loads(compact_json(record | more))


def _has_real_times(job: Job) -> bool:
    """Whether slowing or turns count in a limit or a total. In a batch whose record does not say so, they did not."""
    any_node = job.network.nodes[0]
    query = check_query(job.network, any_node, any_node, **job.settings)
    limited = list(query.at_most or ())
    has_slowing = any(counts_slowing(query, column) for column in (*limited, *job.attributes.totals))
    return has_slowing or any(counts_turns(query, column) for column in limited)


def parse_record(text: str | bytes, where: object) -> Record | None:
    """None for anything that is no record of a batch."""
    try:
        record = json.loads(text)
    except (ValueError, RecursionError):
        return None
    if not isinstance(record, dict) or record.get("format") != FORMAT or not isinstance(record.get("version"), int):
        return None
    if record["version"] > VERSION:
        raise KspwloError(
            f"{where} was written by a newer kspwlo (batch format {record['version']}; this one reads {VERSION}). "
            "Upgrade kspwlo."
        )
    if not all(isinstance(record.get(part), dict) for part in ("network", "parameters")):
        return None
    if record["version"] < VERSION:
        record["parameters"] = _LEFT_OUT_BEFORE | record["parameters"]
    return record


def as_begun(network: Network, given: Mapping[str, Any], begun: Record) -> dict[str, Any]:
    """The options that carry on a batch of an earlier format, for the same call that began it.

    Up to format 3, overlap was the paper's on every network, and a lorry and the areas were lists of edges in `avoid`.
    """
    options = dict(given)
    if options.get("similarity") is None and options.get("profile") is None:
        options["similarity"] = "paper"
    if not isinstance(network, Network) or begun["network"].get("hash") != network.fingerprint:
        return options

    before = settings_of(begun)
    options = listed_options(options)
    query = check_query(network, network.nodes[0], network.nodes[0], **options)
    closed = closed_by_the_user(query, network)
    if query.lorry:
        given_only: dict[str, Any] = dict.fromkeys(UNITS, 0.0) | query.lorry.as_dict()
        without_usual_sizes = Lorry(**given_only)
        closed.append(lorry_rules(network, without_usual_sizes).edges)
    is_same = set(np.concatenate(closed).tolist()) == set(edge_numbers(network, before["avoid"]).tolist())
    if before["avoid"] and is_same and all(area.factor is None for area in query.areas):
        options |= {"avoid": before["avoid"], "areas": (), "lorry": None}
    return options


def warn_of_default_limits(settings: Mapping[str, Any], stopped: int, count: int) -> None:
    """For the `stopped` pairs of `count` that a limit cut short, unless the user has chosen the time that each gets."""
    if not stopped or settings["time_limit"] != SECONDS_EACH:
        return
    is_exact = find_algorithm(settings["algorithm"]).is_exact
    warn(
        f"{stopped:,} of {count:,} pairs reached the limit on time or memory, and lack some of their routes.",
        kind="pairs-cut-short",
        remedy="Allow more" + (', or use algorithm="near-exact".' if is_exact else "."),
        stopped=stopped,
    )


def settings_of(record: Record) -> dict[str, Any]:
    """The keywords for `solve` that a record holds."""
    return {name: from_json(name, value) if name in OPTIONS else value for name, value in record["parameters"].items()}


# Numbers of trips: how they are read, and how many of them found no route.


class Amounts:
    """Reads cells that share a decimal mark. `cells` gives them all, and is called only if one leaves it open."""

    def __init__(self, cells: Callable[[], Iterable[Any]], decimal: str | None, separator: str | None) -> None:
        self._reader = NumberReader(cells, decimal, separator)

    def read(self, cell: Any) -> float:
        """NaN for a blank. An error is the rest of a sentence that begins with the cell's name."""
        if is_missing(cell.strip()) if isinstance(cell, str) else pd.isna(cell) is True:
            return math.nan
        value = self._reader.read(cell) if isinstance(cell, str) else cell
        if not isinstance(value, numbers.Number | np.bool_) or not 0 <= float(value) < math.inf:  # type: ignore[arg-type]
            raise KspwloError(f"is {show(cell)}; it must be a number, 0 or more.")
        return float(value)  # type: ignore[arg-type]


def without_route(rows: pd.DataFrame, trips: NDArray[np.float64]) -> dict[str, float]:
    """The `trips` of the rows that are no routes, by cause. Version 0.1 refused a trip from a node to itself."""
    lost = rows["rank"].isna().to_numpy()
    ends = zip(rows["source"][lost].tolist(), rows["target"][lost].tolist(), strict=True)
    within = np.array([pd.isna(u) is not True and pd.isna(v) is not True and u == v for u, v in ends], bool)
    if "status" in rows:  # A round trip by way of stops may be unreachable, or be cut short.
        within &= (rows["status"][lost] == Status.INVALID.value).to_numpy(bool)
    return {"within_zone": float(trips[lost][within].sum()), "no_route": float(trips[lost][~within].sum())}


def shortfall(account: dict[str, float]) -> str:
    """A sentence on the trips that do not arrive; "" if all do."""
    fates = [f"{account[fate]:,.10g} {words}" for fate, words in _FATES.items() if account.get(fate)]
    return f"Of {account['total']:,.10g} trips, {' and '.join(fates)}." if fates else ""
