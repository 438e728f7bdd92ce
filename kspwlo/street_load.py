"""Which streets the routes of a batch lean on."""

import itertools
import os
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kspwlo.batch_rows import edge_names
from kspwlo.batch_settings import RECORD_KEY
from kspwlo.errors import KspwloError, show, unknown_choice
from kspwlo.network import Network
from kspwlo.readers.numerals import readings

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def edge_load(
    network: Network, batch: pd.DataFrame | str | os.PathLike[str], *, demand: Hashable | None = None
) -> "GeoDataFrame":
    """One row per edge that a route uses, the busiest first, indexed by the edge's number in `network`.

    `batch` is what `solve_many` returns, any selection of its rows, or a file from `kspwlo batch`. `demand` names a
    column of it that says how many trips each pair stands for; without it, each stands for one.

    Beside `u`, `v`, `key`, the street's `name` and its `geometry`, the columns are:

    routes
        How many routes use the edge. `shortest` counts those of rank 1, and `alternatives` the others.
    load
        The trips on it if each pair's trips are spread evenly over its routes.
    shift
        `load`, less the trips on it if all took the shortest route: what the alternatives add or take away.

    `kspwlo.plot.plot_load` draws any of them.
    """
    from geopandas import GeoDataFrame, GeoSeries

    routes = _routes(network, batch)
    trips = np.ones(len(routes)) if demand is None else _demand(routes, demand)
    ranks = routes["rank"].to_numpy(np.int64)
    # A pair's id may be repeated in the input; then it has several routes of each rank.
    pair = routes.groupby(["pair", "source", "target"], sort=False, dropna=False).ngroup().to_numpy(np.int64)
    share = trips / pd.Series(ranks).groupby(pair).transform("nunique").to_numpy(np.float64)
    edges = _edge_numbers(network, routes["edges"])
    sizes = np.fromiter(map(len, routes["edges"]), np.int64, len(routes))
    used = np.unique(edges)

    def total(per_route: NDArray[Any]) -> NDArray[Any]:
        return np.bincount(edges, np.repeat(per_route, sizes), network.edge_count)[used]

    shortest, alternatives = total(ranks == 1).astype(np.int64), total(ranks > 1).astype(np.int64)
    table = pd.DataFrame(edge_names(network)[used].tolist(), pd.Index(used, name="edge"), ["u", "v", "key"])
    if "name" in network.text:
        table["name"] = network.text["name"][used]
    table = table.assign(routes=shortest + alternatives, shortest=shortest, alternatives=alternatives)
    table = table.assign(load=total(share), shift=np.round(total(share) - total(trips * (ranks == 1)), 9) + 0.0)
    lines = network.shapes.take(used).to_lines() if network.has_coordinates and len(used) else [None] * len(used)
    load = GeoDataFrame(table, geometry=GeoSeries(lines, table.index, crs=network.crs))
    return load.sort_values("routes", ascending=False, kind="stable")


def _routes(network: Network, batch: Any) -> pd.DataFrame:
    if not isinstance(network, Network):
        raise KspwloError(f"Expected a Network first but got a {type(network).__name__}: edge_load(network, batch).")
    if isinstance(batch, str | os.PathLike):
        from kspwlo.batch_output import read_batch

        batch = read_batch(batch)
    if not isinstance(batch, pd.DataFrame) or not {"pair", "source", "target", "rank", "edges"} <= set(batch.columns):
        raise KspwloError("Expected the table that solve_many() returns, or the path of a file from kspwlo batch.")
    made_on = batch.attrs.get(RECORD_KEY, {}).get("network")
    if made_on and made_on["hash"] != network.fingerprint:
        raise KspwloError(f"This batch was made on other map data ({show(made_on['name'])}). Load that network.")
    routes = batch[batch["rank"].notna()]
    if len(routes) and isinstance(routes["edges"].iloc[0], str):
        raise KspwloError(
            "This table's edges are text. Open a file from kspwlo batch or kspwlo.batch.solve_to_file with "
            "kspwlo.batch.read_batch; one saved by pandas cannot be used."
        )
    return routes


def _demand(routes: pd.DataFrame, column: Hashable) -> NDArray[np.float64]:
    if f"input_{column}" in routes.columns:  # The survey's own "cost", say, and not the route's.
        column = f"input_{column}"
    if column not in routes.columns:
        raise unknown_choice("column", column, map(str, routes.columns), "The batch has")

    def number(cell: Any) -> Any:
        values = readings(cell) if isinstance(cell, str) else {}
        return values.get(".", values.get(",", cell)) if len(set(values.values())) == 1 else cell

    trips = pd.to_numeric(routes[column].map(number), errors="coerce").to_numpy(np.float64, na_value=np.nan)
    if len(bad := np.flatnonzero(~(np.isfinite(trips) & (trips >= 0)))):
        pair, value = routes["pair"].iloc[bad[0]], routes[column].iloc[bad[0]]
        raise KspwloError(f"Pair {show(pair)}: {column} is {show(value)}; it must be a number of trips, 0 or more.")
    return trips


def _edge_numbers(network: Network, routes: Any) -> NDArray[np.int32]:
    number_of = {edge: number for number, edge in enumerate(edge_names(network))}
    try:
        return np.fromiter(map(number_of.__getitem__, map(tuple, itertools.chain.from_iterable(routes))), np.int32)
    except KeyError as error:
        raise KspwloError(f"No edge {error.args[0]} in {network.name}. Load the network of the batch.") from None
