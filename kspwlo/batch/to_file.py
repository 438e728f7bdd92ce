"""A batch from a file of pairs to a file of routes, in bounded memory."""

import hashlib
import os
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from kspwlo.batch import pair_file
from kspwlo.batch.columns import ASKED, ENDS, OWN_COLUMNS, SPOT
from kspwlo.batch.formats import schema_of
from kspwlo.batch.output import Output
from kspwlo.batch.pair_file import MatrixFile
from kspwlo.batch.pair_table import PairTable
from kspwlo.batch.rows import edge_names, is_int64, route_rows
from kspwlo.batch.settings import (
    SECONDS_EACH,
    VERSION,
    Record,
    as_begun,
    check_settings,
    new_record,
    warn_of_default_limits,
)
from kspwlo.batch.shared_end import find_shared_end
from kspwlo.batch.task import Job, check_attributes
from kspwlo.batch.workers import check_workers, solve_blocks
from kspwlo.export.data import compact_json
from kspwlo.network import Network
from kspwlo.network.projection import WGS84, to_lonlat
from kspwlo.network.spot import spot_to_json
from kspwlo.result import Status
from kspwlo.search.options import end_to_json
from kspwlo.search.registry import find_algorithm

_Input = pair_file.PairFile | MatrixFile | PairTable
# How a node id is stored, by the kind of ids that the network has. An unknown id of another kind is in the reason.
_ID_CELLS: dict[str, Callable[[Any], Any]] = {
    "int": lambda node: int(node) if is_int64(node) else None,
    "text": str,
    "json": compact_json,
}


def solve_to_file(
    network: Network,
    pairs: Any,
    path: str | os.PathLike[str],
    *,
    source: Any = None,
    target: Any = None,
    restart: bool = False,
    workers: int | None = None,
    client: Any = None,
    geometry: bool = False,
    columns: Mapping[str, Hashable] | None = None,
    max_distance: float = 1000,
    cut_streets: bool | None = None,
    matrix: bool | None = None,
    totals: str | Sequence[str] = (),
    shares: str | Sequence[str] = (),
    local_optimality: bool = False,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    progress: bool = True,
    notify: Callable[[str], object] | None = None,
    **options: Any,
) -> Record:
    """Solve a file of pairs into a file of routes, in bounded memory. This is the command `kspwlo batch`.

    It saves as it goes. Called again with the same arguments, it takes up a batch that was interrupted.

    Parameters
    ----------
    network
        The network to search.
    pairs
        The path of a CSV file of pairs, a CSV matrix or a TNTP trips file, or pairs in Python, as for
        `kspwlo.solve_many`. The file numbers the pairs from 0, so a table's own index becomes `input_pair`.
    path
        The file to write. Its ending chooses the format: ".parquet", ".csv" or ".gpkg". `read_batch` opens it.
    source, target
        One end for all trips, as for `kspwlo.solve_many`.
    restart
        Discard what an earlier batch wrote to `path`, and begin anew.
    workers, client
        Who does the work, as for `kspwlo.solve_many`.
    geometry
        Write each route's line too. A GeoPackage always has it, if the network has coordinates.
    columns, max_distance, matrix, totals, shares, local_optimality
        As for `kspwlo.solve_many`.
    cut_streets
        Likewise. By default it is True, unless the batch was begun with False.
    encoding, separator, decimal
        The text encoding of `pairs`, the character between its cells, and its decimal mark. By default they are worked
        out from the file.
    progress
        Show a bar with a time estimate.
    notify
        A function, such as `print`, that is told what was assumed about the file and where the batch resumes.
    **options
        Those of `kspwlo.solve`, such as `k` and `theta`. Here `time_limit` is 10 seconds for each pair by default.

    Returns
    -------
    dict
        The record of the run. In it, `["finished"]["statuses"]` counts the pairs by status.
    """
    output = Output(Path(path).expanduser())
    options = {"time_limit": SECONDS_EACH} | options
    begun = output.stored_record() if output.has_rows and not restart else None
    version_begun: Any = begun.get("version_begun", begun["version"]) if begun else VERSION
    if begun and version_begun < VERSION:
        options = as_begun(network, options, begun)
    if cut_streets is None:
        cut_streets = bool(begun.get("cut_streets")) if begun else True
    settings = check_settings(network, **options)
    attributes = check_attributes(network, totals, shares, local_optimality, settings["turn_costs"])
    workers = check_workers(workers, client)
    notify = notify or (lambda _: None)
    geometry = (geometry or output.format == "gpkg") and network.has_coordinates
    shared = find_shared_end(network, source, target, settings, max_distance, cut_streets)
    job = Job(network, settings, find_algorithm(settings["algorithm"]), attributes, geometry, shared)
    reading = columns, max_distance, cut_streets, attributes.names, matrix, shared
    opened: AbstractContextManager[_Input]
    if isinstance(pairs, str | os.PathLike):
        pairs = Path(pairs).expanduser()
    if pair_file.is_text_file(pairs, shared):
        spelling: dict[str, Any] = {"encoding": encoding, "separator": separator, "decimal": decimal}
        opened = pair_file.opened(network, pairs, *reading, **spelling)
    else:
        opened = nullcontext(PairTable(network, pairs, *reading).for_a_file())
    with opened as file, output.claimed():
        # A CSV file cannot say what its CRS is.
        crs = WGS84 if network.crs and output.format == "csv" else network.crs
        left_out = [ASKED[shared.role]] if shared else []  # The record holds that list once.
        if version_begun < VERSION:
            left_out += SPOT.values()
        for_ends = [column for column in file.end_columns if column not in left_out]
        further = dict.fromkeys(for_ends, "string") | dict.fromkeys(attributes.names, "float64")
        layout = _layout(network, further | file.types, geometry)
        record = new_record(job, cut_streets, file, pairs=file.describe(), crs=crs, **layout)
        if version_begun < VERSION:
            record["version_begun"] = version_begun
            record.pop("at_spots", None)
        finished = output.finished_record(record, restart)
        if finished:
            notify(f"{output.path} is finished already.")
            return finished
        for note in file.notes:
            notify(f"{file.label}: {note}")
        output.begin(record, lambda part: _with_input_read_anew(part, file, record))
        done = output.done
        if done:
            notify(f"Resuming after {done:,} of {file.count:,} pairs.")
        names = np.array([compact_json(edge) for edge in edge_names(network)], object)
        work = solve_blocks(job, file.blocks(), file.count, workers, client, progress, done=done)
        with closing(work):
            for part, answers in work:
                rows = route_rows(network, part, answers, file, attributes.names, geometry, names, _as_json_list)
                output.add(_as_table(network, rows, record))
        record = output.finish(record)
    warn_of_default_limits(settings, output.statuses[Status.LIMIT], file.count)
    return record


def _as_json_list(items: list[str]) -> str:
    return f"[{','.join(items)}]"


def _with_input_read_anew(part: pa.Table, file: _Input, record: Record) -> pa.Table:
    """The kspwlo that saved `part` may have typed or stripped the input's columns in another way."""
    pair = part["pair"].to_numpy()
    kept = file.take(pair[-1] + 1 - pair[0]).kept.loc[pair]
    columns = [pa.array(kept[name]) if name in kept else part[name] for name in record["columns"]]
    return pa.table(columns, schema=schema_of(record))


def _layout(network: Network, kept: Mapping[str, str], geometry: bool) -> dict[str, Any]:
    plain_keys = network.keys.dtype != object or not any(isinstance(key, tuple) for key in network.keys)
    ids = "json"
    if plain_keys and all(map(is_int64, network.nodes)):
        ids = "int"
    elif plain_keys and all(isinstance(node, str) for node in network.nodes):
        ids = "text"
    columns = OWN_COLUMNS | dict.fromkeys(ENDS, "Int64" if ids == "int" else "string")
    lines = {"geometry": columns.pop("geometry")}
    columns |= {**kept, **(lines if geometry else {})}
    # The network's own hash leaves out its coordinates, on which snapping and geometry depend.
    places = hashlib.sha256(network.shapes.points.tobytes()).hexdigest()[:16] if network.has_coordinates else None
    return {"places": places, "ids": ids, "columns": columns}


def _as_table(network: Network, rows: pd.DataFrame, record: Record) -> pa.Table:
    cells = dict(rows.items())
    for end in ENDS:
        cells[end] = [None if node is None else _ID_CELLS[record["ids"]](node) for node in rows[end]]
    for end in record.get("several", ()):
        if ASKED[end] in record["columns"]:
            cells[ASKED[end]] = _as_texts(rows[ASKED[end]], lambda nodes: list(map(end_to_json, nodes)))
    for end in record.get("at_spots", ()):
        cells[SPOT[end]] = _as_texts(rows[SPOT[end]], spot_to_json)
    if "geometry" in cells:
        lines = np.asarray(rows["geometry"], object)
        if record["crs"] != network.crs:
            lines = shapely.transform(lines, lambda points: to_lonlat(network, points))
        cells["geometry"] = shapely.to_wkb(lines)
    schema = schema_of(record)
    return pa.table([pa.array(cells[field.name], field.type, from_pandas=True) for field in schema], schema=schema)


def _as_texts(cells: pd.Series, as_json: Callable[[Any], Any]) -> list[str | None]:
    """The rows of one pair have the very same object, which is written out once."""
    distinct = {id(cell): cell for cell in cells if cell is not None}
    texts = {key: compact_json(as_json(cell)) for key, cell in distinct.items()}
    return [texts.get(id(cell)) for cell in cells]
