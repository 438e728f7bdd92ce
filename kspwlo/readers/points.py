"""The places of a layer, a table or a file of points, for `Network.at`."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries

from kspwlo.errors import KspwloError, show
from kspwlo.geo.snapping import all_spots, coordinates_for
from kspwlo.network import Network
from kspwlo.readers.map_files import POINTS, is_a_layer, opened_layer, read_shapes
from kspwlo.readers.tables.frames import frame_table
from kspwlo.readers.tables.headers import GEOMETRY
from kspwlo.readers.tables.table import Table
from kspwlo.readers.text.delimited import header_key, read_rows
from kspwlo.spot import Spot

_DEGREES = tuple((lon, lat) for lat in ("lat", "latitude") for lon in ("lon", "lng", "long", "longitude"))
_PLANE = (("x", "y"), ("easting", "northing"), ("xcoord", "ycoord"))
_GIVE_POINTS = "Give a GeoDataFrame of points, a table with the columns lat and lon, or the path of such a file."


class Places(NamedTuple):
    coordinates: dict[str, Any]  # under "lat" and "lon", or "x" and "y" in the network's CRS
    name_of: Callable[[int], str]  # what an error calls the place with this number


def spots_of(network: Network, points: Any, crs: Any, max_distance: float) -> list[Spot]:
    """`crs` is that of coordinates which do not say their own."""
    places = _places_of(network, points, crs)
    return all_spots(network, places.coordinates, max_distance, places.name_of)


def _places_of(network: Network, points: Any, crs: Any) -> Places:
    if isinstance(points, str | os.PathLike):
        table = _read_file(network, Path(points).expanduser())
    else:
        table = _as_table(points)
    if not len(table):
        raise KspwloError(f"{table.label} holds no points.", kind="empty-layer")

    def name_of(row: int) -> str:
        return f"{table.label}, {table.place(row)}"

    if table.geometry is None:
        if degrees := table.find_group(_DEGREES):
            return Places({"lon": _numbers(table, degrees[0]), "lat": _numbers(table, degrees[1])}, name_of)
        x, y = _plane_coordinates(table)
    else:
        x, y = _points_of(table, table.geometry)
    return Places(coordinates_for(network, x, y, table.crs or crs, table.label), name_of)


def _read_file(network: Network, path: Path) -> Table:
    with opened_layer(path, POINTS) as source:
        if not is_a_layer(source):
            return Table.from_rows(read_rows(source.path, is_header=_names_places, label=source.label))
        shapes, crs = read_shapes(source, POINTS)
        if network.crs and crs is None:
            cause = f"{source.label} does not say in which CRS it is."
            raise KspwloError(cause, kind="no-crs", remedy="Keep a shapefile together with its .prj.")
        numbers = pd.DataFrame(index=pd.RangeIndex(1, len(shapes) + 1))
        # GeoJSON claims degrees, whatever it holds.
        return Table(source.label, numbers, "feature", shapes, crs if network.crs else None)


def _names_places(cells: list[str]) -> bool:
    keys = set(map(header_key, cells))
    return any(map(keys.issuperset, (*_DEGREES, *_PLANE))) or not keys.isdisjoint(GEOMETRY)


def _as_table(points: Any) -> Table:
    if isinstance(points, shapely.Geometry):
        points = shapely.get_parts(points)
    if isinstance(points, list | tuple | np.ndarray) and all(isinstance(item, shapely.Geometry) for item in points):
        points = GeoSeries(list(points))
    if isinstance(points, GeoSeries):
        return Table("The layer", pd.DataFrame(index=points.index), "row", points.to_numpy(), points.crs)
    if isinstance(points, pd.DataFrame):
        return frame_table(points, "The layer" if hasattr(points, "to_crs") else "The table", "row")
    if isinstance(points, list) and all(isinstance(item, Mapping) for item in points):
        return Table("The list", pd.DataFrame(points))
    raise KspwloError(
        f"{show(points)} is no layer of points.",
        kind="bad-place",
        remedy=f"{_GIVE_POINTS} For one place, write lat= and lon=.",
    )


def _plane_coordinates(table: Table) -> tuple[Any, Any]:
    if plane := table.find_group(_PLANE):
        return _numbers(table, plane[0]), _numbers(table, plane[1])
    if column := table.find(GEOMETRY):
        return _points_of(table, shapely.from_wkt(table.texts(column), on_invalid="ignore"))
    cause = f"{table.label}: cannot tell the places from the columns {show(', '.join(table.columns))}."
    raise KspwloError(cause, kind="no-places", remedy="Call them lat and lon, or x and y.")


def _numbers(table: Table, column: str) -> Any:
    values = table.numbers(column)
    if np.isnan(values).any():
        raise table.error(int(np.isnan(values).argmax()), column, "every place needs its coordinates", "bad-place")
    return values


def _points_of(table: Table, shapes: Any) -> tuple[Any, Any]:
    """A building, or any other shape, counts as one point on it."""
    missing = np.flatnonzero(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    if len(missing):
        raise KspwloError(f"{table.label}, {table.place(missing[0])}: it has no point.", kind="bad-place")
    points = shapely.point_on_surface(shapes)
    return shapely.get_x(points), shapely.get_y(points)
