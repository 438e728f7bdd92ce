"""GeoPackages and shapefiles, through GDAL.

GDAL only ever sees private copies whose format has been checked, so a file cannot send it to another file or a host.
"""

import shutil
import sqlite3
import struct
import warnings
from contextlib import closing
from pathlib import Path
from typing import Any

from kspwlo.errors import KspwloError, show, unknown_choice
from kspwlo.network import Network
from kspwlo.readers.frames import frame_table, read_table
from kspwlo.readers.options import Options
from kspwlo.readers.table import Table
from kspwlo.readers.text import find_encoding
from kspwlo.readers.unpacking import Source

SHAPEFILE_HEADER_BYTES = 100


def read_geopackage(source: Source, options: Options) -> Network:
    path = source.copy_to(source.new_folder() / "layers.gpkg")
    # While QGIS has the file open, the latest edits are in this one.
    if journal := source.beside(f"{source.plain_name}-wal"):
        journal.copy_to(path.with_name("layers.gpkg-wal"))
    try:
        kinds, not_tables = _plain_layers(path)
    except (sqlite3.Error, UnicodeError) as error:
        raise KspwloError(f"{source.label} is not a sound GeoPackage ({error}). Export it again.") from None
    layer = _choose_layer(source, kinds, options.layer)
    table = _read_layer(source, path, layer=layer)
    if others := [name for name in (*kinds, *not_tables) if name != layer]:
        table.notes.append(f"Read the layer {layer}, and not: {', '.join(others)}.")
    return read_table(table, options)


def read_shapefile(source: Source, options: Options) -> Network:
    path = source.copy_to(source.new_folder() / "layer.shp")
    header = source.head()[:SHAPEFILE_HEADER_BYTES]
    if len(header) < SHAPEFILE_HEADER_BYTES or 2 * int.from_bytes(header[24:28]) > path.stat().st_size:
        raise KspwloError(f"{source.label} is cut short. Copy or export it again.")
    for suffix in (".shx", ".dbf", ".prj", ".cpg"):
        if part := source.beside(source.stem + suffix):
            part.copy_to(path.with_suffix(suffix))
    if not path.with_suffix(".shx").exists():
        _write_index(path, header)
    encoding = None if options.encoding is None else find_encoding(path, options.encoding)
    attributes = path.with_suffix(".dbf")
    if attributes.exists():
        _check_attributes(source, attributes, (path.with_suffix(".shx").stat().st_size - len(header)) // 8)
        if encoding is None and not path.with_suffix(".cpg").exists():
            encoding = _undeclared_encoding(attributes)
    # The .prj is read here, since GDAL passes over one that it cannot understand.
    projection = path.with_suffix(".prj")
    crs = projection.read_bytes().decode("utf-8-sig", "replace").strip("\0 \r\n") if projection.exists() else None
    projection.unlink(missing_ok=True)
    table = _read_layer(source, path, encoding=encoding)
    table.crs = crs or None
    if not attributes.exists():
        table.notes.append(f"There is no {source.stem}.dbf beside it, so the lines have no names or one-way rules.")
    return read_table(table, options)


def _check_attributes(source: Source, attributes: Path, shape_count: int) -> None:
    """GDAL would go on without the attributes, or without the last lines."""
    with attributes.open("rb") as file:
        count, start, size = struct.unpack("<4xIHH", file.read(12).ljust(12, b"\xff"))
    if count != shape_count or start + count * size > attributes.stat().st_size:
        raise KspwloError(
            f"{source.stem}.dbf is cut short or does not fit the {shape_count:,} shapes of {source.label}. "
            "Copy or export all files of the shapefile again."
        )


def _plain_layers(path: Path) -> tuple[dict[str, str], list[str]]:
    """Remove views, triggers and virtual tables, which can run code.

    Returns the geometry type of each layer that is left, and the names of those that are not.
    """
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        database.execute(
            "DELETE FROM sqlite_master WHERE lower(type) NOT IN ('table', 'index') OR NOT rootpage > 0 "
            "OR sql IS NOT NULL AND sql NOT LIKE 'CREATE TABLE %' AND sql NOT LIKE 'CREATE INDEX %' "
            "AND sql NOT LIKE 'CREATE UNIQUE INDEX %'"
        )
    with closing(sqlite3.connect(path)) as database:
        tables = {str(name).lower() for (name,) in database.execute("SELECT name FROM sqlite_master")}
        layers = database.execute("SELECT table_name, geometry_type_name FROM gpkg_geometry_columns")
        kinds = {str(name): str(kind).upper() for name, kind in layers}
    removed = [name for name in kinds if name.lower() not in tables]
    return {name: kind for name, kind in kinds.items() if name not in removed}, removed


def _choose_layer(source: Source, kinds: dict[str, str], wanted: str | None) -> str:
    if wanted is not None:
        matches = [name for name in kinds if name.lower() == wanted.lower()]
        if not matches:
            raise unknown_choice("layer", wanted, kinds, f"{source.label} has")
        return matches[0]
    lines = [name for name, kind in kinds.items() if "LINE" in kind or kind.endswith("CURVE")]
    lines = lines or [name for name, kind in kinds.items() if kind.startswith("GEOM")]
    if len(lines) > 1:
        raise KspwloError(f"{source.label} has several layers of lines: {', '.join(lines)}. Choose one with layer=.")
    if not lines:
        others = f", only: {', '.join(kinds)}" if kinds else " (views are not read)"
        raise KspwloError(f"{source.label} has no layer of lines{others}. Export the streets as a layer of their own.")
    return lines[0]


def _read_layer(source: Source, path: Path, **arguments: Any) -> Table:
    import pyogrio
    from shapely.errors import ShapelyError

    try:
        with warnings.catch_warnings(action="ignore"):
            frame = pyogrio.read_dataframe(path, fid_as_index=True, on_invalid="ignore", **arguments)
    except UnicodeError:
        raise KspwloError(
            f'The text in {source.label} is not in the encoding expected. For a shapefile, give it: encoding="cp1252".'
        ) from None
    # pyogrio's answer to a CRS that is not UTF-8 is an UnboundLocalError.
    except (RuntimeError, ValueError, LookupError, TypeError, OverflowError, UnboundLocalError, ShapelyError) as error:
        reason = show(str(error).replace(str(path.with_suffix("")), source.stem))
        raise KspwloError(f"{source.label} cannot be read: {reason}. It may be damaged: export it again.") from error
    return frame_table(frame, source.label, "feature")


def _write_index(path: Path, header: bytes) -> None:
    """The .shx that GDAL insists on, and that is often left behind: where each record starts, and its size."""
    index, offset, size = bytearray(), len(header), path.stat().st_size
    with path.open("rb") as file:
        while offset + 8 <= size:
            file.seek(offset + 4)
            words = int.from_bytes(file.read(4))
            index += struct.pack(">II", offset // 2, words)
            offset += 8 + 2 * words
    length = struct.pack(">I", (len(header) + len(index)) // 2)
    path.with_suffix(".shx").write_bytes(header[:24] + length + header[28:] + index)


def _undeclared_encoding(attributes: Path) -> str | None:
    """UTF-8 if the records of a .dbf are in it; otherwise GDAL goes by the code page in its header."""
    records = attributes.with_name("records")
    with attributes.open("rb") as file, records.open("wb") as copy:
        file.seek(int.from_bytes(file.read(10)[8:], "little"))
        shutil.copyfileobj(file, copy)
    return "utf-8" if find_encoding(records) == "utf-8" else None
