"""A finished batch as the functions that study it take it: its rows and its sets of routes."""

import os
from collections.abc import Hashable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kspwlo.batch.columns import ASKED, ENDS, SPOT
from kspwlo.batch.output import read_batch
from kspwlo.batch.rows import edge_names
from kspwlo.batch.settings import OTHER_DATA_OF_THAT_NAME, RECORD_KEY, VERSION, Record, settings_of
from kspwlo.errors import KspwloError, show, unknown_choice
from kspwlo.network import Network
from kspwlo.network.spot import Spot
from kspwlo.search.rules import open_weights
from kspwlo.search.solving import check_query

Batch: TypeAlias = pd.DataFrame | str | os.PathLike[str]
_ROUNDING = 1e-9


def rows_of(batch: Any) -> pd.DataFrame:
    if isinstance(batch, str | os.PathLike):
        batch = read_batch(batch)
    if not isinstance(batch, pd.DataFrame) or not {"pair", "source", "target", "rank"} <= set(batch.columns):
        raise KspwloError("Expected the table that solve_many() returns, or the path of a file from kspwlo batch.")
    return batch


def check_network(network: object) -> None:
    if not isinstance(network, Network):
        raise KspwloError(f"Expected a Network first but got a {type(network).__name__}. Give the batch's network.")


def rows_on(network: Network, batch: Any) -> pd.DataFrame:
    """The rows, checked to hold edges of this network."""
    check_network(network)
    rows = rows_of(batch)
    edges = column_of(rows, "edges")
    if len(edges) and isinstance(edges.iloc[0], str):
        raise KspwloError(
            "This table's edges are text. Open a file from kspwlo batch or kspwlo.batch.solve_to_file with "
            "kspwlo.batch.read_batch; one saved by pandas cannot be used."
        )
    record = rows.attrs.get(RECORD_KEY, {})
    made_on = record.get("network")
    if made_on and made_on["hash"] != network.fingerprint:
        lead = f"This batch was made on other map data ({show(made_on['name'])})"
        if made_on["name"] != network.name:
            raise KspwloError(f"{lead}.", kind="other-network", remedy="Load that network.")
        try:
            _check_routes_still_hold(network, rows, record)
        except KspwloError as error:
            cause = f"{lead}: {OTHER_DATA_OF_THAT_NAME}. {error.reason.cause}"
            raise KspwloError(cause, kind="changed-network", remedy="Run the batch again on this network.") from None
    return rows


def _check_routes_still_hold(network: Network, rows: pd.DataFrame, record: Record) -> None:
    """A network that has only gained a column, or changed where no route goes, serves as well as the batch's own."""
    settings = settings_of(record)
    routes = rows[rows["rank"].notna()]
    costing = {name: settings[name] for name in ("weight", "factors", "areas")}
    weights = open_weights(check_query(network, network.nodes[0], network.nodes[0], **costing))
    costs = column_of(routes, "cost") - (column_of(routes, "turn_cost") if settings.get("turn_costs") else 0)
    number_of = {edge: number for number, edge in enumerate(edge_names(network))}
    for pair, edges, cost in zip(routes["pair"], routes["edges"], costs, strict=True):
        try:
            edge_costs = weights[[number_of[tuple(edge)] for edge in edges]]
        except KeyError as error:
            raise KspwloError(f"It lacks the edge {error.args[0]}, which pair {show(pair)} uses.") from None
        least = edge_costs.sum()
        if has_spots(record):  # The edge at each spot is used in part, and that of a stop perhaps twice.
            least = np.sort(edge_costs[1:-1])[: max(len(edge_costs) - 2 - 2 * len(settings["via"]), 0)].sum()
        if not least * (1 - _ROUNDING) <= cost <= edge_costs.sum() * (1 + _ROUNDING):
            raise KspwloError(f"A route of pair {show(pair)} cost {cost:,.7g}, and now costs {edge_costs.sum():,.7g}.")


def has_spots(record: Record) -> bool:
    """Up to format 3 the record did not say which ends are spots."""
    is_old = "version_begun" in record or record["version"] < VERSION
    has_spots_as_stops = any(isinstance(stop, dict) for stop in record["parameters"]["via"])
    return bool(record.get("cut_streets") if is_old else record.get("at_spots")) or has_spots_as_stops


def asked_ends(rows: pd.DataFrame, end: str) -> list[Any]:
    """Per row, what its pair gave as its "source" or "target": a node's id, a spot, or a list of several."""
    asked = rows[end].tolist()
    if SPOT[end] in rows:
        asked = [spot if isinstance(spot, Spot) else node for node, spot in zip(asked, rows[SPOT[end]], strict=True)]
    if ASKED[end] not in rows:
        return asked
    lists = rows[ASKED[end]].tolist()
    return [
        nodes if isinstance(nodes, list) and len(nodes) > 1 else node for node, nodes in zip(asked, lists, strict=True)
    ]


def column_of(rows: pd.DataFrame, name: Any) -> pd.Series:
    if not isinstance(name, Hashable) or name not in rows.columns:
        raise unknown_choice("column", name, map(str, rows.columns), "The batch has")
    return rows[name]


def pair_numbers(rows: pd.DataFrame) -> NDArray[np.int64]:
    """The same number for the rows of one pair. An id that is repeated in the input has several rows of each rank."""
    keys = pd.DataFrame(rows[["pair", *ENDS]])
    for end in ENDS:
        if ASKED[end] in rows or SPOT[end] in rows:
            keys[end] = list(map(repr, asked_ends(rows, end)))
    return keys.groupby(["pair", *ENDS], sort=False, dropna=False).ngroup().to_numpy(np.int64)


def set_numbers(rows: pd.DataFrame) -> NDArray[np.int64]:
    """The same number for the routes of one set: as `pair_numbers`, but a repeated pair has a set for each time."""
    keys = pd.DataFrame({"pair": pair_numbers(rows), "rank": rows["rank"].to_numpy(np.int64, na_value=0)})
    return keys.groupby(["pair", keys.groupby(["pair", "rank"]).cumcount()], sort=False).ngroup().to_numpy(np.int64)
