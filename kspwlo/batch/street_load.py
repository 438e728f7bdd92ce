"""Which streets the routes of a batch lean on."""

import dataclasses
import itertools
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from kspwlo.batch.choice import default_shares
from kspwlo.batch.columns import ENDS
from kspwlo.batch.rows import edge_names
from kspwlo.batch.settings import DEMAND, RECORD_KEY, Amounts, settings_of, shortfall, without_route
from kspwlo.batch.table import Batch, asked_ends, column_of, has_spots, pair_numbers, rows_on, set_numbers
from kspwlo.errors import KspwloError, error_for, show, unknown_choice, warn
from kspwlo.files.headers import is_identifier
from kspwlo.network import Network
from kspwlo.result import Status
from kspwlo.search.options import PROBLEM
from kspwlo.search.solving import solve

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

MOST_SHARES = 1.02  # what rounded shares may add up to
SHORTEST_STRETCH = 1 + 1e-9  # what rounding may make of 1


def edge_load(
    network: Network,
    batch: Batch,
    *,
    demand: Hashable | None = None,
    share: Hashable | ArrayLike | None = None,
    per: Literal["pair", "route"] | None = None,
    decimal: str | None = None,
) -> "GeoDataFrame":
    """Count the routes and the trips of a batch on each street.

    Parameters
    ----------
    network
        The network on which the batch was solved.
    batch
        What `solve_many` returns, any selection of its rows, or a file from `kspwlo batch`.
    demand
        The column that says how many trips each pair stands for. Without it, a batch made from a matrix has the
        matrix's trips, and in any other each pair stands for one. A blank counts as none, with a warning.
    share
        The part of its pair's trips that each route takes, from 0 to 1: a column's name, or a value per row, such
        as `kspwlo.batch.path_size_logit` gives. With "even", every route of a pair takes as many. By default the
        shares are a path-size logit on stretch: a route that is a tenth dearer takes about half as many trips, and
        routes that overlap take fewer than routes that do not.
    per
        Whether the demand is that of the "pair" or of the "route". Without it, a demand that differs between the
        routes of any pair is taken as the trips on each route.
    decimal
        The decimal mark of a demand that is text, where "1.200" could be read in two ways. Without it, the
        column's other cells decide. Where none does, "1,200" is refused, and so is "1.200" from a file with semicolons.

    Returns
    -------
    geopandas.GeoDataFrame
        A row per edge that a route or a pair's shortest path uses, indexed by the edge's number in `network`. The edge
        with the most routes comes first. It has `u`, `v`, `key`, the network's own id columns, the street's `name`, its
        `geometry`, and these columns, any of which `kspwlo.plot.plot_load` draws:

        - `routes`: how many routes use the edge, once for each leg in which they do. `shortest` counts those of rank 1
          that are shortest paths, and `alternatives` the others.
        - ``load``: the trips on it.
        - `shift`: ``load``, less the trips on it if all took the shortest path, even where the batch lacks that path.

        `attrs["demand"]` splits the `total` of trips into `loaded`, `within_zone`, `no_route` and `no_share`.
        Trips `within_zone` start where they end, so they have arrived without using an edge. `no_share` is what is
        left over where a pair's shares add up to less than 1. Trips that do not arrive bring a warning, and so do
        pairs whose search was cut short by a limit.

    Notes
    -----
    An edge that a route uses only in part counts in full. A network that has changed since the batch ran serves only
    while every route keeps its edges and its cost.

    A pandas `merge` drops the batch's record of how it was made. After one, name the `demand` even of a matrix. Without
    the record, or on cut streets, a shortest path that the batch lacks cannot be found. `shift` then goes by the pair's
    cheapest route, with a warning.
    """
    from geopandas import GeoDataFrame, GeoSeries

    if per not in (None, "pair", "route"):
        raise unknown_choice("value of per", per, ("pair", "route"))
    _check_decimal(decimal)
    rows = rows_on(network, batch)
    demand = _recorded_demand(rows) if demand is None else demand
    is_route = rows["rank"].notna().to_numpy()
    routes = rows[is_route]
    trips = np.ones(len(rows)) if demand is None else _demand(rows, demand, decimal)
    ranks = routes["rank"].to_numpy(np.int64)
    pair = pair_numbers(routes)
    is_first = _is_first(ranks, pair)
    route_trips = trips[is_route]
    is_per_pair = _is_per_pair(route_trips, pair, is_first) if per is None else per == "pair"
    whole_demand = _on_first_routes(route_trips, pair, is_first, is_per_pair)
    account = without_route(rows, trips) | {"no_share": 0.0}
    is_even = isinstance(share, str) and share == "even"
    if share is not None and not is_even:
        flows, account["no_share"] = _shared_out(routes, route_trips, _shares(rows, share, decimal)[is_route], per)
    elif not is_per_pair:
        flows = route_trips
    elif is_even:
        flows = route_trips / pd.Series(ranks).groupby(pair).transform("nunique").to_numpy(np.float64)
    else:
        flows = route_trips * default_shares(routes)
    has_edges = np.array([len(path) > 0 for path in routes["edges"]], bool)
    account["within_zone"] += float(flows[~has_edges].sum())
    loaded = float(f"{flows[has_edges].sum():.12g}")
    account = {"total": loaded + sum(account.values()), "loaded": loaded, **account}
    if demand is not None and (missing := shortfall(account)):
        warn(f"{missing} They are on no edge.", kind="unloaded-trips", trips=account)
    _warn_of_limits(rows)

    paths = routes["edges"].tolist()
    has_stops = bool(rows.attrs.get(RECORD_KEY, {}).get("parameters", {}).get("via"))
    if not has_stops:
        # With cut streets, a route may start on one part of an edge and end on another. It counts once.
        paths = [path[:-1] if len(path) > 1 and tuple(path[0]) == tuple(path[-1]) else path for path in paths]
    is_longer = routes["stretch"].to_numpy(np.float64) > SHORTEST_STRETCH if "stretch" in routes else ranks > 1
    # A shortest path that the batch lacks joins the routes. It carries no load, but `shift` is measured against it.
    lacking = np.flatnonzero(is_first & is_longer)
    found = _shortest_paths(network, routes.iloc[lacking])
    on_shortest = np.append(whole_demand, whole_demand[lacking] if found else [])
    on_shortest[lacking[: len(found)]] = 0
    paths += found
    edges = numbers_along(network, paths)
    sizes = np.fromiter(map(len, paths), np.int64, len(paths))
    used = np.unique(edges)

    def total(per_route: NDArray[Any]) -> NDArray[Any]:
        per_path = np.pad(per_route, (0, len(paths) - len(per_route)))
        return np.bincount(edges, np.repeat(per_path, sizes), network.edge_count)[used]

    is_shortest = (ranks == 1) & ~is_longer
    shortest = total(is_shortest).astype(np.int64)
    alternatives = total(~is_shortest).astype(np.int64)
    table = pd.DataFrame(edge_names(network)[used].tolist(), pd.Index(used, name="edge"), ["u", "v", "key"])
    table = table.assign(**_names_of(network, used))
    table = table.assign(routes=shortest + alternatives, shortest=shortest, alternatives=alternatives)
    table = table.assign(load=total(flows), shift=np.round(total(flows) - total(on_shortest), 9) + 0.0)
    lines = network.shapes.take(used).to_lines() if network.has_coordinates and len(used) else [None] * len(used)
    load = GeoDataFrame(table, geometry=GeoSeries(lines, table.index, crs=network.crs))
    load = load.sort_values("routes", ascending=False, kind="stable")
    load.attrs["demand"] = account
    load.attrs["counts_pairs"] = demand is None and share is None  # for `plot_load`
    return load


def first_routes(
    rows: pd.DataFrame, demand: Hashable | None, decimal: str | None
) -> tuple[pd.DataFrame, NDArray[np.float64], float]:
    """Each pair's first route, the pair's trips as `edge_load` reads them, and the trips that have no route."""
    _check_decimal(decimal)
    demand = _recorded_demand(rows) if demand is None else demand
    trips = np.ones(len(rows)) if demand is None else _demand(rows, demand, decimal)
    is_route = rows["rank"].notna().to_numpy()
    routes = rows[is_route]
    pair = pair_numbers(routes)
    is_first = _is_first(routes["rank"].to_numpy(np.int64), pair)
    whole_demand = _on_first_routes(trips[is_route], pair, is_first, _is_per_pair(trips[is_route], pair, is_first))
    return routes[is_first], whole_demand[is_first], without_route(rows, trips)["no_route"]


def _check_decimal(decimal: object) -> None:
    if decimal not in (None, ".", ","):
        raise KspwloError(f'decimal is {show(decimal)}; it must be "." or ",".')


def _is_first(ranks: NDArray[np.int64], pair: NDArray[np.int64]) -> NDArray[np.bool_]:
    return ranks == pd.Series(ranks).groupby(pair).transform("min").to_numpy()


def _warn_of_limits(rows: pd.DataFrame) -> None:
    if "status" not in rows:
        return
    is_cut_short = (rows["status"] == Status.LIMIT.value).to_numpy(bool)
    if not is_cut_short.any():
        return
    sets = set_numbers(rows)
    count = len(np.unique(sets[is_cut_short]))
    remedy = 'Solve the batch with algorithm="near-exact", or with a higher time_limit or memory_limit.'
    if rows.attrs.get(RECORD_KEY, {}).get("parameters", {}).get("algorithm") == "near-exact":
        remedy = "Even near-exact needs a higher time_limit or memory_limit here."
    warn(
        f"A time or memory limit cut short the search for {count:,} of {len(np.unique(sets)):,} pairs, so their trips "
        "are only on the routes found until then.",
        kind="pairs-cut-short",
        remedy=remedy,
        pairs=count,
    )


def _recorded_demand(rows: pd.DataFrame) -> Hashable | None:
    """The column of a matrix's trips. A pandas merge loses the record of it, and may rename it to `demand_x`."""
    recorded: Hashable | None = rows.attrs.get(RECORD_KEY, {}).get("demand")
    unused = [name for name in rows.columns if str(name).lower() in (DEMAND, f"{DEMAND}_x")]
    if recorded is None and unused:
        warn(
            "Each pair counts as one trip.",
            kind="unused-demand",
            remedy=f"To use the batch's column instead, give demand={show(unused[0])}.",
            column=unused[0],
        )
    return recorded


def _shortest_paths(network: Network, routes: pd.DataFrame) -> list[Any]:
    """A shortest path between the ends of each route, or none at all if the batch's search cannot be repeated."""
    if routes.empty:
        return []
    record = routes.attrs.get(RECORD_KEY)
    if record is None or (has_spots(record) and routes[list(ENDS)].isna().any(axis=None) and "at_spots" not in record):
        warn(
            f"The batch lacks the shortest path of pair {show(routes['pair'].iloc[0])}, which cannot be found again "
            f"{'on cut streets' if record else 'after a pandas merge'}. For such pairs, shift is measured against "
            "their cheapest route.",
            kind="no-shortest-path",
        )
        return []
    rules = {name: value for name, value in settings_of(record).items() if name in PROBLEM and name != "k"}
    ends = zip(asked_ends(routes, "source"), asked_ends(routes, "target"), strict=True)
    return [solve(network, source, target, k=1, **rules).routes[0].edges for source, target in ends]


def _names_of(network: Network, edges: NDArray[np.int32]) -> dict[str, Any]:
    """What the network's own file calls these edges, by which the load can be joined back to it."""
    names: dict[str, Any] = {}
    for name, values in (network.columns | network.text).items():
        if name == "name" or is_identifier(name):
            cells = values[edges]
            is_whole = name in network.columns and (np.isnan(cells) | (np.abs(cells) < 2**53) & (cells % 1 == 0)).all()
            names[f"{name}_" if name in ("edge", "key") else name] = pd.array(cells, "Int64") if is_whole else cells
    return names


def _is_per_pair(trips: NDArray[np.float64], pair: NDArray[np.int64], is_first: NDArray[np.bool_]) -> bool:
    # A pair that is repeated in the input has a demand for each time, and its first routes show them all.
    demands = pd.MultiIndex.from_arrays([pair, trips])
    return bool(demands.isin(demands[is_first]).all())


def _on_first_routes(
    trips: NDArray[np.float64], pair: NDArray[np.int64], is_first: NDArray[np.bool_], is_per_pair: bool
) -> NDArray[np.float64]:
    """The trips on each route if all took the first route of their pair."""
    if is_per_pair:
        return trips * is_first
    repeats = np.bincount(pair, is_first)
    return (np.bincount(pair, trips) / repeats)[pair] * is_first


def _shared_out(
    routes: pd.DataFrame, trips: NDArray[np.float64], shares: NDArray[np.float64], per: str | None
) -> tuple[NDArray[np.float64], float]:
    """The trips on each route, and those that the shares leave over."""
    sets = set_numbers(routes)
    first = np.unique(sets, return_index=True)[1]
    if per == "route" or (trips != trips[first][sets]).any():
        raise KspwloError("The demand is per route, so it is shared out already. Give each pair's demand, or no share.")
    sums = np.bincount(sets, shares)
    if not (sums <= MOST_SHARES).all():
        bad = int(np.argmin(sums <= MOST_SHARES))
        fault = "a route has no share" if np.isnan(sums[bad]) else f"its shares add up to {sums[bad]:.4g}"
        raise KspwloError(
            f"Pair {show(routes['pair'].iloc[first[bad]])}: {fault}. Give each route a share from 0 to 1, "
            "so that those of a pair add up to 1."
        )
    return trips * shares, float(trips[first] @ np.round(1 - sums, 9).clip(0))


def _shares(rows: pd.DataFrame, share: Any, decimal: str | None) -> NDArray[np.float64]:
    if isinstance(share, Hashable):
        return _numbers(rows, share, column_of(rows, share).tolist(), decimal)
    if isinstance(share, pd.Series) and not share.index.equals(rows.index):
        if not share.index.is_unique:
            raise KspwloError("share has another index than the batch. Make it a column of the batch, and name that.")
        share = share.reindex(rows.index)
    if np.shape(share) != (len(rows),):
        raise KspwloError(f"share must name a column, or hold a value for each of the batch's {len(rows):,} rows.")
    return _numbers(rows, "share", list(share), decimal)


def _demand(rows: pd.DataFrame, column: Hashable, decimal: str | None) -> NDArray[np.float64]:
    if f"input_{column}" in rows.columns:  # The survey's own "cost", say, and not the route's.
        column = f"input_{column}"
    trips = _numbers(rows, column, column_of(rows, column).tolist(), decimal)
    blank = rows["pair"][np.isnan(trips) & rows["rank"].notna().to_numpy()].unique()
    if len(blank):
        others = f" and {len(blank) - 1:,} more" if len(blank) > 1 else ""
        warn(
            f"{column} is blank for pair {show(blank[0])}{others}, which counts as no trips.",
            kind="blank-demand",
            column=column,
        )
    return np.nan_to_num(trips)


def _numbers(rows: pd.DataFrame, name: Hashable, cells: list[Any], decimal: str | None) -> NDArray[np.float64]:
    """NaN for a blank. A row without a route may be a note or a broken line, so there anything else is blank too."""
    _, separator, stated = rows.attrs.get(RECORD_KEY, {}).get("pairs", {}).get("reading", [None] * 3)
    if RECORD_KEY not in rows.attrs:  # The file may have had semicolons, so "1.200" is in doubt.
        separator = ";"
    amounts = Amounts(lambda: cells, decimal or stated, separator)
    numbers = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        try:
            numbers[row] = amounts.read(cell)
        except KspwloError as error:
            if pd.notna(rows["rank"].iloc[row]):
                cause = f"Pair {show(rows['pair'].iloc[row])}: {name} {error.reason.cause}"
                raise error_for(dataclasses.replace(error.reason, cause=cause)) from None
            warn(
                f"Pair {show(rows['pair'].iloc[row])} has no route, and its {name} {error}",
                kind="unreadable-demand",
                column=name,
            )
    return numbers


def numbers_along(network: Network, routes: Any) -> NDArray[np.int32]:
    number_of = {edge: number for number, edge in enumerate(edge_names(network))}
    try:
        return np.fromiter(map(number_of.__getitem__, map(tuple, itertools.chain.from_iterable(routes))), np.int32)
    except KeyError as error:
        raise KspwloError(f"No edge {error.args[0]} in {network.name}. Load the network of the batch.") from None
