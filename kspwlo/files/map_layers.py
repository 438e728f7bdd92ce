"""Map layers as tables: GeoPackages and shapefiles through GDAL, and GeoJSON without it.

GDAL only ever sees private copies whose format has been checked, so a file cannot send it to another file or a host.
"""

import json
import re
import shutil
import sqlite3
import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from kspwlo.errors import KspwloError, show
from kspwlo.files.decoding import check_encoding, find_encoding, read_text
from kspwlo.files.table import Table, frame_table
from kspwlo.files.unpacking import Source

SHAPEFILE_HEADER_BYTES = 100

_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e\x1a\ufeff]*")
_NOT_LINES = ("Point", "MultiPoint", "Polygon", "MultiPolygon")


# GeoPackages and shapefiles, through GDAL.


def geopackage_table(source: Source, choose: Callable[[dict[str, str]], str]) -> Table:
    """`choose` is given the geometry type of each layer, and names one."""
    whole = source.copy_to(source.new_folder() / "whole.gpkg")
    # While QGIS has the file open, the latest edits are in this one.
    journal = source.beside(f"{source.plain_name}-wal")
    if journal:
        journal.copy_to(whole.with_name("whole.gpkg-wal"))
    path = whole.with_name("layer.gpkg")
    try:
        with closing(sqlite3.connect(whole)) as database:
            tables = plain_tables(database)
            kinds, not_tables = _layers(source, database, tables)
            layer = choose(kinds)
            wanted = [name for name in tables if name.startswith("gpkg_") or name == layer.lower()]
            not_copied = copy_tables(database, [tables[name] for name in wanted], path)
    except (sqlite3.Error, UnicodeError) as error:
        raise KspwloError(f"{source.label} is not a sound GeoPackage ({error}). Export it again.") from None
    table = _read_layer(source, path, layer=layer)
    if not_copied:
        table.notes.append(f"Columns left out, as only a GIS can compute them: {', '.join(not_copied)}.")
    others = [name for name in (*kinds, *not_tables) if name != layer]
    if others:
        table.notes.append(f"Read the layer {layer}, and not: {', '.join(others)}.")
    return table


def shapefile_table(source: Source, encoding: str | None) -> Table:
    path = source.copy_to(source.new_folder() / "layer.shp")
    header = source.head()[:SHAPEFILE_HEADER_BYTES]
    if len(header) < SHAPEFILE_HEADER_BYTES or 2 * int.from_bytes(header[24:28]) > path.stat().st_size:
        raise KspwloError(f"{source.label} is cut short. Copy or export it again.")
    for suffix in (".shx", ".dbf", ".prj", ".cpg"):
        part = source.beside(source.stem + suffix)
        if part:
            part.copy_to(path.with_suffix(suffix))
    if not path.with_suffix(".shx").exists():
        _restore_index(source, path)
    encoding = None if encoding is None else check_encoding(encoding)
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
    return table


def _check_attributes(source: Source, attributes: Path, shape_count: int) -> None:
    """GDAL would go on without the attributes, or without the last lines."""
    with attributes.open("rb") as file:
        count, start, size = struct.unpack("<4xIHH", file.read(12).ljust(12, b"\xff"))
    if count != shape_count or start + count * size > attributes.stat().st_size:
        raise KspwloError(
            f"{source.stem}.dbf is cut short or does not fit the {shape_count:,} shapes of {source.label}. "
            "Copy or export all files of the shapefile again."
        )


def _layers(source: Source, database: sqlite3.Connection, tables: dict[str, str]) -> tuple[dict[str, str], list[str]]:
    """The geometry type of each layer that is a plain table, and the names of the other layers."""
    if not any(name.startswith("gpkg_") for name in tables):
        kind = "a SpatiaLite" if "geometry_columns" in tables else "an SQLite"
        raise KspwloError(
            f"{source.label} is {kind} database, not a GeoPackage. "
            "Export its streets as a GeoPackage, or read them with GeoPandas or pandas and load the frame."
        )
    if "gpkg_geometry_columns" not in tables:
        raise KspwloError(f"{source.label} has no layer of lines. Export the streets as a layer of their own.")
    layers = database.execute("SELECT table_name, geometry_type_name FROM gpkg_geometry_columns")
    kinds = {str(name): str(kind).upper() for name, kind in layers}
    others = [name for name in kinds if name.lower() not in tables]
    return {name: kind for name, kind in kinds.items() if name not in others}, others


def _read_layer(source: Source, path: Path, **arguments: Any) -> Table:
    import pyogrio
    from shapely.errors import ShapelyError

    try:
        with warnings.catch_warnings(action="ignore"):
            frame = pyogrio.read_dataframe(path, fid_as_index=True, on_invalid="ignore", **arguments)
    except UnicodeError:
        raise KspwloError(
            f"The text in {source.label} is not in the encoding expected.",
            kind="bad-encoding",
            remedy='For a shapefile, give it: encoding="cp1252".',
        ) from None
    # pyogrio's answer to a CRS that is not UTF-8 is an UnboundLocalError.
    except (RuntimeError, ValueError, LookupError, TypeError, OverflowError, UnboundLocalError, ShapelyError) as error:
        reason = show(str(error).replace(str(path.with_suffix("")), source.stem))
        raise KspwloError(f"{source.label} cannot be read: {reason}. It may be damaged: export it again.") from error
    return frame_table(frame, source.label, "feature")


def _restore_index(source: Source, path: Path) -> None:
    """Have GDAL write the .shx that it insists on, and that is often left behind."""
    import pyogrio

    before = pyogrio.get_gdal_config_option("SHAPE_RESTORE_SHX")
    pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": True})
    try:
        _read_layer(source, path, max_features=1, columns=[])
    finally:
        pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": before})


def _undeclared_encoding(attributes: Path) -> str | None:
    """UTF-8 if the records of a .dbf are in it; otherwise GDAL goes by the code page in its header."""
    records = attributes.with_name("records")
    with attributes.open("rb") as file, records.open("wb") as copy:
        file.seek(int.from_bytes(file.read(10)[8:], "little"))
        shutil.copyfileobj(file, copy)
    return "utf-8" if find_encoding(records) == "utf-8" else None


# The plain tables of an SQLite file, copied without anything in it that could run code.


def plain_tables(database: sqlite3.Connection) -> dict[str, str]:
    """The tables by their names in lower case, without views and virtual tables, which can run code."""
    query = "SELECT name FROM sqlite_master WHERE lower(type) = 'table' AND rootpage > 0 AND sql LIKE 'CREATE TABLE %'"
    return {str(name).lower(): str(name) for (name,) in database.execute(query)}


def copy_tables(database: sqlite3.Connection, tables: list[str], target: Path) -> list[str]:
    """Write a database of these tables' values and nothing else. Returns the columns that SQLite cannot compute.

    Striking the rest from the schema would be quicker, but Apple's SQLite forbids that.
    """
    database.execute("ATTACH ? AS plain", (str(target),))
    database.execute("PRAGMA plain.synchronous = OFF")
    for mark in ("application_id", "user_version"):
        database.execute(f"PRAGMA plain.{mark} = {database.execute(f'PRAGMA main.{mark}').fetchone()[0]}")
    not_copied = []
    for table in map(_quoted, tables):
        columns = database.execute(f"PRAGMA main.table_xinfo({table})").fetchall()
        has_one_key = sum(bool(column[5]) for column in columns) == 1
        declared = {}
        for _, name, kind, _, _, is_key, _ in columns:
            try:
                database.execute(f"SELECT {_quoted(name)} FROM main.{table} LIMIT 0")
            except sqlite3.OperationalError:
                not_copied.append(name)
                continue
            plain_kind = kind if re.fullmatch(r"\w+( ?\(\d+\))?", kind) else ""
            declared[_quoted(name)] = f"{plain_kind} PRIMARY KEY" if is_key and has_one_key else plain_kind
        database.execute(f"CREATE TABLE plain.{table} ({', '.join(map(' '.join, declared.items()))})")
        database.execute(f"INSERT INTO plain.{table} SELECT {', '.join(declared)} FROM main.{table}")
    database.commit()
    return not_copied


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


# GeoJSON, as one document or as a feature per line. It is read without GDAL, which would follow links in it.


def geojson_features(
    source: Source, encoding: str | None = None, notes: list[str] | None = None, needs_crs: bool = True
) -> tuple[list[Any], str | None]:
    """The features as they are parsed, and the CRS that the file names."""
    text = read_text(source.path, source.label, encoding, [] if notes is None else notes)
    documents = list(_documents(source, text))
    features = [feature for document in documents for feature in _features(source, document)]
    return features, _crs(source, documents[0]) if needs_crs and documents else None


def _documents(source: Source, text: str) -> Iterator[Any]:
    decoder = json.JSONDecoder(strict=False)
    position = 0
    while (gap := _BETWEEN_DOCUMENTS.match(text, position)) and gap.end() < len(text):
        try:
            document, position = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            raise KspwloError(
                f"{source.label}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
                "If the file was cut short, export it again."
            ) from None
        except (RecursionError, ValueError):
            raise KspwloError(f"{source.label} is nested too deeply or has too long a number for GeoJSON.") from None
        yield document


def _features(source: Source, document: Any) -> list[Any]:
    if isinstance(document, list):
        return document
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "FeatureCollection" and isinstance(document.get("features"), list):
        return document["features"]
    if kind in ("Feature", "LineString", "MultiLineString", "GeometryCollection", *_NOT_LINES):
        return [document]
    raise KspwloError(f"{source.label} is JSON but not GeoJSON: it has no FeatureCollection. Export it as GeoJSON.")


def _crs(source: Source, document: Any) -> str:
    member = document.get("crs") if isinstance(document, dict) else None
    text = json.dumps(member)
    if member is None or "CRS84" in text:
        return "EPSG:4326"
    code = re.search(r"(EPSG|ESRI)(?::[\d.]*:|:|/0/|\W+properties\W+code\W+)(\d{1,9})\b", text, re.IGNORECASE)
    if code:
        return f"{code[1].upper()}:{code[2]}"
    raise KspwloError(
        f"{source.label} names its CRS as {show(text)}.", kind="bad-crs", remedy='Give its code, as in crs="EPSG:3857".'
    )
