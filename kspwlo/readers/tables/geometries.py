"""The lines in a table: from a geometry column, from WKT, or between two pairs of coordinates."""

import re
import struct
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.errors import KspwloError
from kspwlo.files import headers
from kspwlo.files.numerals import is_missing
from kspwlo.files.table import Table
from kspwlo.network.projection import WGS84
from kspwlo.network.shapes import Shapes
from kspwlo.readers.building import LARGEST_COORDINATE, Indices
from kspwlo.readers.options import Options

_LINE_TYPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING)
_GROUP_TYPES = (shapely.GeometryType.MULTILINESTRING, shapely.GeometryType.GEOMETRYCOLLECTION)
_WKB_LINESTRING = 2
_WKB_MULTILINESTRING = 5
_SRID = re.compile(r"SRID=(\d{1,9});", re.IGNORECASE)
# GEOS reads nested collections by recursion, without a limit.
_NESTING_WORDS = ("COLLECTION", "MULTI", "CURVE")
_MOST_COLLECTIONS = 20


def with_geometry(table: Table, options: Options) -> tuple[Table, set[str]]:
    """The table with `geometry` filled in if its columns hold any, and those columns."""
    if options.geometry_column is not None:
        return _from_column(table, table.named(options.geometry_column))
    if table.geometry is not None:
        return table, set()
    for key in headers.GEOMETRY:
        column = table.find([key])
        if column and (key != "shape" or "(" in table.texts(column)[0]):
            return _from_column(table, column)
    columns = table.find_group(headers.END_PLACES)
    if columns:
        ends = coordinates(table, columns).reshape(-1, 2, 2)
        return replace(table, geometry=shapely.linestrings(ends), crs=crs_of_columns(columns)), set(columns)
    return table, set()


def crs_of_columns(columns: list[str]) -> str | None:
    return WGS84 if "lat" in columns[-1].lower() else None


def coordinates(table: Table, columns: list[str]) -> NDArray[np.float64]:
    values = np.column_stack([table.numbers(column) for column in columns])
    is_bad = ~(np.abs(values) < LARGEST_COORDINATE)
    if is_bad.any():
        row, column = np.argwhere(is_bad)[0]
        raise table.error(row, columns[column], "it must be a coordinate")
    return values


def line_parts(table: Table) -> tuple[Shapes, Indices]:
    """Every single line among the geometries, in two dimensions, and the row of each."""
    parts = np.asarray(table.geometry)
    rows = np.arange(len(table))
    while (grouped := np.isin(shapely.get_type_id(parts), _GROUP_TYPES)).any():
        members, owners = shapely.get_parts(parts[grouped], return_index=True)
        parts = np.append(parts[~grouped], members)
        rows = np.append(rows[~grouped], rows[grouped][owners])
    lines = np.flatnonzero(np.isin(shapely.get_type_id(parts), _LINE_TYPES) & (shapely.get_num_coordinates(parts) > 1))
    lines = lines[np.argsort(rows[lines], kind="stable")]
    shapes = Shapes.from_lines(parts[lines])
    rows = rows[lines]
    is_bad = ~(np.abs(shapes.points) < LARGEST_COORDINATE).all(axis=1)
    if is_bad.any():
        point = is_bad.argmax()
        row = rows[np.searchsorted(shapes.start, point, side="right") - 1]
        x, y = shapes.points[point]
        raise KspwloError(
            f"{table.label}, {table.place(row)}: ({x:g}, {y:g}) is not a point. Mend or remove that line."
        )
    heights = "Heights are ignored: lines are joined and measured as seen from above."
    if shapely.has_z(parts[lines]).any() and heights not in table.notes:
        table.notes.append(heights)
    return shapes, rows


def _from_column(table: Table, column: str) -> tuple[Table, set[str]]:
    geometry = np.full(len(table), None, object)
    crs = getattr(table.frame[column], "crs", None) or table.crs
    # GEOS warns of the coordinates that `line_parts` goes on to refuse.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        for row, cell in enumerate(table.frame[column].to_numpy(object, na_value=None)):
            if isinstance(cell, str) and (srid := _SRID.match(cell)):
                cell = cell[srid.end() :]
                crs = f"EPSG:{srid[1]}"
            if cell is not None and not (isinstance(cell, str) and is_missing(cell.strip())):
                geometry[row] = _parsed(cell)
                if geometry[row] is None:
                    raise table.error(row, column, 'write a line as WKT, such as "LINESTRING (0 0, 1 1)"')
    if crs is None and (srid_of_wkb := shapely.get_srid(geometry).max(initial=0)) > 0:
        crs = f"EPSG:{srid_of_wkb}"
    return replace(table, geometry=geometry, crs=crs), {column}


def _parsed(cell: Any) -> Any:
    if isinstance(cell, shapely.Geometry):
        return cell
    try:
        if isinstance(cell, str) and not cell.startswith(("00", "01")):
            wkt = " ".join(cell.upper().split())
            return shapely.from_wkt(wkt) if sum(map(wkt.count, _NESTING_WORDS)) < _MOST_COLLECTIONS else None
        wkb = bytes.fromhex(cell) if isinstance(cell, str) else cell
        return shapely.from_wkb(wkb) if isinstance(wkb, bytes) and _is_wkb_of_lines(wkb) else None
    except (shapely.errors.ShapelyError, NotImplementedError, ValueError, IndexError, struct.error):
        return None


def _is_wkb_of_lines(wkb: bytes) -> bool:
    """Whether it is a LineString, or a MultiLineString with nothing else inside."""
    kind, count, position, _ = _wkb_header(wkb, 0)
    if kind != _WKB_MULTILINESTRING:
        return kind == _WKB_LINESTRING
    for _ in range(count):
        kind, points, position, dimensions = _wkb_header(wkb, position)
        if kind != _WKB_LINESTRING:
            return False
        position += 8 * dimensions * points
    return True


def _wkb_header(wkb: bytes, position: int) -> tuple[int, int, int, int]:
    """The type, the number of members, where they start and the dimensions, in ISO's spelling or that of PostGIS."""
    layout = "<I" if wkb[position] else ">I"
    code = struct.unpack_from(layout, wkb, position + 1)[0]
    iso_dimensions, kind = divmod(code & 0xFFFF, 1000)
    has_z = bool(code >> 31 or iso_dimensions & 1)
    has_m = bool(code >> 30 & 1 or iso_dimensions & 2)
    position += 9 if code >> 29 & 1 else 5
    return kind, struct.unpack_from(layout, wkb, position)[0], position + 4, 2 + has_z + has_m
