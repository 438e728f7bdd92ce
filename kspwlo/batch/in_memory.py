"""A batch that comes back as a table."""

import os
from collections.abc import Hashable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kspwlo.batch import pair_file
from kspwlo.batch.columns import ASKED, ENDS, SPOT
from kspwlo.batch.pair_table import PairTable
from kspwlo.batch.pairs import ReadInBlocks
from kspwlo.batch.rows import edge_names, route_rows, with_plain_ids
from kspwlo.batch.settings import (
    RECORD_KEY,
    SECONDS_EACH,
    check_settings,
    new_record,
    settings_of,
    warn_of_default_limits,
)
from kspwlo.batch.shared_end import find_shared_end
from kspwlo.batch.task import Job, check_attributes
from kspwlo.batch.workers import check_cancel, check_workers, solve_blocks
from kspwlo.common.deadline import Cancel
from kspwlo.errors import KspwloError, show
from kspwlo.network import Network
from kspwlo.network.spot import Spot
from kspwlo.result import Status
from kspwlo.search.registry import find_algorithm


def solve_many(
    network: Network,
    pairs: Any,
    k: int = 3,
    theta: float = 0.5,
    *,
    source: Any = None,
    target: Any = None,
    algorithm: str = "exact",
    time_limit: float | None = SECONDS_EACH,
    workers: int | None = None,
    client: Any = None,
    geometry: bool = False,
    columns: Mapping[str, Hashable] | None = None,
    max_distance: float = 1000,
    cut_streets: bool = True,
    matrix: bool | None = None,
    totals: str | Sequence[str] = (),
    shares: str | Sequence[str] = (),
    local_optimality: bool = False,
    progress: bool = True,
    cancel: Cancel | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Find the routes of many trips, in parallel, and return them as one table.

    No bad or slow pair ends the run: a pair without a route still has a row, with its `status` and the `reason`.

    Parameters
    ----------
    network
        The network to search.
    pairs
        A sequence of `(source, target)`, a DataFrame, or the path of a CSV file. A table has the columns `source`
        and `target`, or `source_lat`, `source_lon`, `target_lat` and `target_lon`, or the like with `x` and `y`.
        Its index becomes `pair`, and its other columns are kept. An origin–destination matrix, as a DataFrame or a
        CSV file, and a TNTP trips file give a pair for each cell with trips, and those in the column `demand`.
        An end may be a name, as for `Network.at`, or a spot, a list or a set, as for `kspwlo.solve`. With several, each
        row gives its route's own ends, and `asked_sources` or `asked_targets` the lists.
    k, theta, algorithm
        As for `kspwlo.solve`.
    source, target
        One end for all trips, such as the shelters of a town. Give a node, a spot, a name, points in a layer, a table
        or a file, or a list of these. `pairs` then has one place in each row, as in `lat` and `lon`, or is a list or a
        layer of places. `source_name` or `target_name` says which one a route takes, by its `name` or else its row.
    time_limit
        The seconds that each pair may take, or None for no limit. With the default, it warns of pairs cut short.
    workers
        How many threads search at once. By default there is one per core.
    client
        A `dask.distributed.Client`, whose cluster then does the work instead of threads.
    geometry
        Return a GeoDataFrame with each route's line.
    columns
        Which columns hold the ends, where their names do not say: `{"source": "home", "target": "work"}`.
    max_distance
        A place further than this many metres from any street makes its pair `invalid`.
    cut_streets
        A place becomes a spot, as with `Network.at`. It is in `source_spot` or `target_spot`, and has no id in `source`
        or `target` unless it is at a junction. With False it becomes a node instead, as with `Network.nearest`.
    matrix
        Whether `pairs` is a matrix. Without it, a table is one if its rows and columns are labelled with node ids.
    totals
        Edge columns to add up along each route: `"travel_time"` gives `total_travel_time`. A time counts slowing.
        A total leaves out turn costs, and is empty where an edge has no value.
    shares
        Edge columns that hold classes: `"highway"` gives each class's share of the route's length, in
        `share_highway_motorway` and so on. A column may hold up to 100 different texts or numbers, and a blank counts
        as `none`. On a network without `length`, shares are of its default weight.
    local_optimality
        Add each route's `Route.local_optimality`, which takes a few more searches for each.
    progress
        Show a bar with a time estimate once the batch has taken a second.
    cancel
        A `threading.Event`. Once it is set, the remaining pairs come back as `cancelled`.
    **options
        Further options of `kspwlo.solve`, which apply to every pair. `turn_costs` adds the column `turn_cost`.

    Returns
    -------
    pandas.DataFrame
        A row per route, in the order of the pairs, with its `pair`, `rank`, `cost`, `edges` and other measures.
        `attrs["kspwlo"]` records how the table was made.

    Notes
    -----
    A column of the input whose name is taken gets `input_` before it. A name that is unknown, or that fits places far
    apart, makes its pair "invalid". So does a GMNS zone, unless it has a centroid, a single node, or a node of the same
    id. A last row of totals is skipped. To save time, a `reason` suggests θ in steps of 10 %.

    In a matrix, a cell that is 0, blank or "-" gives no pair, and one that is negative is refused. Trips within one
    zone get a route that costs nothing. A CSV matrix may have 2,000 columns.

    At k = 1, pairs that share an end read their routes off one tree. That holds for the exact algorithms and the
    heuristics, and not with `via`, `at_most`, `local_optimality` or a total of slowed times. It changes no row.

    Examples
    --------
    >>> import kspwlo
    >>> kspwlo.solve_many(kspwlo.load("paper-example"), [("s", "t"), ("s", "x")])["status"].tolist()
    ['complete', 'complete', 'complete', 'invalid']
    """
    settings = check_settings(network, k=k, theta=theta, algorithm=algorithm, time_limit=time_limit, **options)
    attributes = check_attributes(network, totals, shares, local_optimality, settings["turn_costs"])
    shared = find_shared_end(network, source, target, settings, max_distance, cut_streets)
    job = Job(network, settings, find_algorithm(settings["algorithm"]), attributes, bool(geometry), shared)
    workers = check_workers(workers, client)
    check_cancel(cancel)
    reading = columns, max_distance, cut_streets, attributes.names, matrix, shared
    with ExitStack() as stack:
        table: ReadInBlocks[Any]
        if isinstance(pairs, str | os.PathLike):
            pairs = Path(pairs).expanduser()
        if pair_file.is_text_file(pairs, shared):
            table = file = stack.enter_context(pair_file.opened(network, pairs, *reading))
            origin = {"pairs": file.describe()}
        else:
            table = PairTable(network, pairs, *reading)
            origin = {}
        solved = solve_blocks(
            job, table.blocks(), table.count, workers, client, progress, cancel=cancel, keeps_all=True
        )
        stack.enter_context(closing(solved))
        tables = [
            route_rows(network, part, answers, table, attributes.names, geometry, edge_names(network))
            for part, answers in solved
        ]
    rows = with_plain_ids(pd.concat(tables, ignore_index=True))
    is_first = rows["rank"].fillna(1) == 1
    warn_of_default_limits(settings, int((is_first & (rows["status"] == Status.LIMIT)).sum()), table.count)
    if geometry:
        from geopandas import GeoDataFrame

        rows = GeoDataFrame(rows, geometry="geometry", crs=network.crs)
    rows.attrs[RECORD_KEY] = new_record(job, cut_streets, table, **origin)
    return rows


def query_of(batch: pd.DataFrame, row: Any) -> dict[str, Any]:
    """Get the question behind a row of a batch, so that `solve(network, **query_of(batch, 5))` repeats it.

    Parameters
    ----------
    batch
        A table from `kspwlo.solve_many` or `read_batch`.
    row
        One of its rows, or a label of its index.

    Returns
    -------
    dict
        The arguments of `kspwlo.solve`, except the network.

    Raises
    ------
    KspwloError
        If the pair is invalid, or if it starts or ends in mid-street and kspwlo 0.1 began the batch.
    """
    record = getattr(batch, "attrs", {}).get(RECORD_KEY)
    if not isinstance(batch, pd.DataFrame) or record is None:
        raise KspwloError("This table does not say how it was made. Use one from solve_many() or read_batch().")
    if isinstance(row, tuple) and hasattr(row, "_asdict"):
        row = row._asdict()
    if not isinstance(row, pd.Series | Mapping):
        if not isinstance(row, Hashable) or row not in batch.index:
            raise KspwloError(f"The batch has no row {show(row)}. Give a label of its index, or a row.")
        row = batch.loc[[row]].to_dict("records")[0]
    if row["status"] == Status.INVALID:
        raise KspwloError(f"Pair {show(row['pair'])} is invalid, so it has no query. {row['reason']}")
    ends = {end: row[end].item() if isinstance(row[end], np.generic) else row[end] for end in ENDS}
    for end in record.get("at_spots", ()):
        if isinstance(row[SPOT[end]], Spot):
            ends[end] = row[SPOT[end]]
    for end in record.get("several", ()):
        nodes = row[ASKED[end]] or ()
        if len(nodes) > 1:
            ends[end] = list(nodes)
    if record.get("cut_streets") and any(pd.isna(end) is True for end in ends.values()):
        raise KspwloError(
            f"Pair {show(row['pair'])} starts or ends in the middle of a street, and this batch has not kept where. "
            "Give its two places to network.at()."
        )
    return ends | settings_of(record)
