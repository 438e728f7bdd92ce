"""A finished batch as Parquet, CSV or GeoPackage.

The tables that go in and come out have the same plain columns for all three: `edges` is JSON text, and `geometry` WKB.
"""

import csv
import io
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import shapely

from kspwlo.batch.settings import RECORD_KEY, Record
from kspwlo.errors import KspwloError, show
from kspwlo.export.data import LAYER, plain_plane_allowed
from kspwlo.files.writing import as_text, as_written

_FORMATS = {".parquet": "parquet", ".pq": "parquet", ".csv": "csv", ".gpkg": "gpkg"}
_ARROW_TYPES = {"Int64": pa.int64(), "float64": pa.float64(), "string": pa.string(), "geometry": pa.binary()}


def format_of(path: Path) -> str:
    if path.suffix.lower() not in _FORMATS:
        raise KspwloError(f"{show(path.name)} names no format for a batch. End it in .parquet, .csv or .gpkg.")
    return _FORMATS[path.suffix.lower()]


def schema_of(record: Record) -> pa.Schema:
    return pa.schema([(name, _ARROW_TYPES[kind]) for name, kind in record["columns"].items()])


def write(path: Path, record: Record, tables: Iterable[pa.Table]) -> None:
    """Only one table is in memory at a time."""
    {"parquet": _write_parquet, "csv": _write_csv, "gpkg": _write_geopackage}[format_of(path)](path, record, tables)


def read(path: Path, record: Record) -> pa.Table:
    if format_of(path) == "parquet":
        return pq.ParquetFile(path).read()
    if format_of(path) == "gpkg":
        import pyogrio

        return pyogrio.read_arrow(path, LAYER)[1].select(list(record["columns"]))
    types = {field.name: pa.string() if field.name == "geometry" else field.type for field in schema_of(record)}
    table = pyarrow.csv.read_csv(
        path,
        pyarrow.csv.ReadOptions(column_names=list(types), skip_rows_after_names=1, block_size=2**24),
        pyarrow.csv.ParseOptions(newlines_in_values=True),
        pyarrow.csv.ConvertOptions(
            column_types=types, null_values=[""], strings_can_be_null=True, quoted_strings_can_be_null=False
        ),
    )
    return _respelt(table, as_written, lambda wkt: pa.array(shapely.to_wkb(shapely.from_wkt(wkt)), pa.binary()))


def embedded_record(path: Path) -> str | bytes:
    """Empty if the file holds none; a CSV file never does."""
    if format_of(path) == "parquet":
        return (pq.read_schema(path).metadata or {}).get(RECORD_KEY.encode(), b"")
    if format_of(path) == "gpkg":
        import pyogrio

        return (pyogrio.read_info(path, LAYER)["layer_metadata"] or {}).get(RECORD_KEY, "")
    return ""


def is_half_written(path: Path, record: Record) -> bool:
    """Whether this is what kspwlo 0.1.0, which wrote the file as it went, left of an interrupted batch."""
    if format_of(path) == "csv":
        start = _csv_header(record)
    else:
        try:
            return bool(embedded_record(path))
        except (pa.ArrowException, OSError):  # Parquet has its footer only once it is closed.
            start = b"PAR1"
        except RuntimeError:  # GDAL cannot open it.
            return False
    with path.open("rb") as file:
        return start.startswith(file.read(len(start)))


def _write_parquet(path: Path, record: Record, tables: Iterable[pa.Table]) -> None:
    metadata = {RECORD_KEY: json.dumps(record)}
    if "geometry" in record["columns"]:
        from pyproj import CRS

        crs = CRS(record["crs"]).to_json_dict() if record["crs"] else None
        lines = {"encoding": "WKB", "geometry_types": ["LineString"], "crs": crs}
        metadata["geo"] = json.dumps({"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": lines}})
    schema = schema_of(record).with_metadata(metadata)
    # The writer keeps every row group's statistics in memory, and those of long texts are of no use.
    with pq.ParquetWriter(path, schema, compression="zstd", write_statistics=["pair"]) as writer:
        for table in tables:
            writer.write_table(table)


def _write_csv(path: Path, record: Record, tables: Iterable[pa.Table]) -> None:
    def as_wkt(wkb: Any) -> pa.Array:
        return pa.array(shapely.to_wkt(shapely.from_wkb(wkb), rounding_precision=7), pa.string())

    options = pyarrow.csv.WriteOptions(include_header=False)
    with path.open("wb") as file:
        file.write(_csv_header(record))
        for table in tables:
            pyarrow.csv.write_csv(_respelt(table, as_text, as_wkt), file, options)


def _write_geopackage(path: Path, record: Record, tables: Iterable[pa.Table]) -> None:
    import pyogrio

    lines: dict[str, Any] = {}
    names = {"FID": "kspwlo_row"}  # so that no column of the user's can be taken for it
    if "geometry" in record["columns"]:
        lines = {"geometry_name": "geometry", "geometry_type": "LineString", "crs": record["crs"]}
        names["GEOMETRY_NAME"] = "geometry"
    layer = {"layer_metadata": {RECORD_KEY: json.dumps(record)}, "layer_options": names}
    with plain_plane_allowed():
        # Begun in memory, because on a full disk GDAL leaves out the record and reports nothing.
        empty = io.BytesIO()
        pyogrio.write_arrow(schema_of(record).empty_table(), empty, LAYER, "GPKG", **lines, **layer)
        path.write_bytes(empty.getvalue())
        for table in tables:
            pyogrio.write_arrow(table, path, LAYER, "GPKG", **lines, append=True)


def _csv_header(record: Record) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(as_text, record["columns"]))
    return line.getvalue().encode()


def _respelt(table: pa.Table, text: Callable[[Any], Any], lines: Callable[[Any], pa.Array]) -> pa.Table:
    """To or from a CSV file's spelling: `text` changes one cell, and `lines` the whole geometry column."""
    columns = dict(zip(table.column_names, table.columns, strict=True))
    for name, column in columns.items():
        if name == "geometry":
            columns[name] = lines(column.to_numpy())
        elif column.type == pa.string() and name != "edges":
            columns[name] = pa.array(map(text, column.to_pylist()), pa.string())
    return pa.table(columns)
