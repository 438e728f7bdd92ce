"""The user's own layers, tables and files on a network: points become spots, and polygons become areas."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries
from numpy.typing import NDArray
from shapely.errors import ShapelyError

from kspwlo.common.assignments import Assignment
from kspwlo.errors import KspwloError, show, unknown_choice
from kspwlo.files.delimited import header_key, read_rows
from kspwlo.files.headers import GEOMETRY
from kspwlo.files.map_layers import geojson_features, geopackage_table, shapefile_table
from kspwlo.files.numerals import composed
from kspwlo.files.recognition import LAYER_SUFFIXES, Format, recognise
from kspwlo.files.table import Table, frame_table
from kspwlo.files.unpacking import Source, opened, plain_name
from kspwlo.network.core import Network
from kspwlo.network.projection import crs_text
from kspwlo.network.snapping import all_spots, coordinates_for
from kspwlo.network.spot import Spot

_DEGREES = tuple((lon, lat) for lat in ("lat", "latitude") for lon in ("lon", "lng", "long", "longitude"))
_PLANE = (("x", "y"), ("easting", "northing"), ("xcoord", "ycoord"))
_GIVE_POINTS = "Give a GeoDataFrame of points, a table with the columns lat and lon, or the path of such a file."

_FORMATS = "GeoJSON, a GeoPackage, or a shapefile with its .prj, zipped or not"


# The places of a layer, a table or a file of points, for `Network.at`.


class Places(NamedTuple):
    coordinates: dict[str, Any]  # under "lat" and "lon", or "x" and "y" in the network's CRS
    table: Table  # with a row for each

    def spots(self, network: Network, max_distance: float) -> list[Spot]:
        def name_of(row: int) -> str:
            return f"{self.table.label}, {self.table.place(row)}"

        return all_spots(network, self.coordinates, max_distance, name_of)


def spots_of(network: Network, points: Any, crs: Any, max_distance: float) -> list[Spot]:
    return places_of(network, points, crs).spots(network, max_distance)


def places_of(network: Network, points: Any, crs: Any = None) -> Places:
    """`crs` is that of coordinates which do not say their own."""
    if isinstance(points, str | os.PathLike):
        table = _read_file(network, Path(points).expanduser())
    else:
        table = _as_table(points)
    if not len(table):
        raise KspwloError(f"{table.label} holds no points.", kind="empty-layer")
    if table.geometry is None:
        degrees = table.find_group(_DEGREES)
        if degrees:
            return Places({"lon": _numbers(table, degrees[0]), "lat": _numbers(table, degrees[1])}, table)
        x, y = _plane_coordinates(table)
    else:
        x, y = _points_of(table, table.geometry)
    return Places(coordinates_for(network, x, y, table.crs or crs, table.label), table)


def _read_file(network: Network, path: Path) -> Table:
    with opened_layer(path, POINTS) as source:
        if not is_a_layer(source):
            return Table.from_rows(read_rows(source.path, is_header=_names_places, label=source.label))
        table = read_layer(source, POINTS)
        if network.crs and table.crs is None:
            cause = f"{source.label} does not say in which CRS it is."
            raise KspwloError(cause, kind="no-crs", remedy="Keep a shapefile together with its .prj.")
        # GeoJSON claims degrees, whatever it holds.
        return table if network.crs else replace(table, crs=None)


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
    plane = table.find_group(_PLANE)
    if plane:
        return _numbers(table, plane[0]), _numbers(table, plane[1])
    column = table.find(GEOMETRY)
    if column:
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


# The shapes in a file: GeoJSON, a GeoPackage or a shapefile, zipped or not.


class Wanted(NamedTuple):
    """What a file is read for."""

    shapes: str
    lacking: str  # what follows a file's name if it holds none
    types: tuple[tuple[str, ...], ...]  # words in the names of a GeoPackage's geometry types, the best first


POLYGONS = Wanted("polygons", f"holds no area. An area can be {_FORMATS}.", (("POLYGON", "SURFACE"), ("GEOM",)))
POINTS = Wanted("points", f"holds no points. They can be CSV, {_FORMATS}.", (("POINT",), ("GEOM", "POLYGON")))


def read_polygons_for(network: Network, path: Path, only: Assignment | None = None) -> tuple[str, Any]:
    """The name of the one layer in a file or a folder, and its polygons. They have a CRS just if the network has.

    `only` chooses among them by a column's value, or by several with commas between.
    """
    from geopandas import GeoSeries

    with opened_layer(path, POLYGONS) as source:
        table = read_layer(source, POLYGONS)
    crs = table.crs
    shapes = np.asarray(table.geometry)
    if only:
        shapes = shapes[_has_value(table, only)]
    parts = shapely.get_parts(shapely.get_parts(shapes))  # A collection may hold a MultiPolygon.
    polygons = parts[(shapely.get_dimensions(parts) == 2) & ~shapely.is_empty(parts)]
    if not len(polygons):
        raise KspwloError(f"{source.label} holds no polygon. Points and lines need a buffer round them to be an area.")
    if network.crs and crs is None:
        raise KspwloError(f"{source.stem} does not say in which CRS it is. Keep a shapefile together with its .prj.")
    # GeoJSON claims degrees, whatever it holds.
    return source.stem, GeoSeries(shapely.force_2d(polygons), crs=crs if network.crs else None)


def _has_value(table: Table, only: Assignment) -> NDArray[np.bool_]:
    def plain(text: str) -> str:
        return composed(text).strip().casefold().removesuffix(".0")

    column = table.named(only.name)
    texts = table.texts(column)
    cells = list(map(plain, texts))
    wanted = [only.text] if plain(only.text) in cells else only.text.split(",")
    for value in wanted:
        if plain(value) not in cells:
            raise unknown_choice(column, value, dict.fromkeys(filter(None, texts)), f"{table.label} has")
    return np.isin(cells, list(map(plain, wanted)))


@contextmanager
def opened_layer(path: Path, wanted: Wanted) -> Iterator[Source]:
    """The file itself, or the one layer in a folder or an archive."""
    if path.is_dir():
        path /= _the_layer("The upload", sorted(file.name for file in path.iterdir()), wanted)
    with opened(path) as source:
        yield source.member(_the_layer(source.label, source.members(), wanted)) if source.is_zip() else source


def is_a_layer(source: Source) -> bool:
    return recognise(source) in (Format.GEOJSON, Format.GEOPACKAGE, Format.SHAPEFILE)


def read_layer(source: Source, wanted: Wanted) -> Table:
    """A row for each feature, numbered from 1, with its attributes and a shape or None."""
    table = _read(source, wanted)
    shapes = np.full(len(table), None) if table.geometry is None else table.geometry
    frame = table.frame.set_axis(pd.RangeIndex(1, len(table) + 1))
    try:
        return Table(source.label, frame, "feature", shapes, None if table.crs is None else crs_text(table.crs))
    except KspwloError:
        raise KspwloError(f"The CRS of {source.label} is not known. Export it again in another.") from None


def _the_layer(label: str, names: list[str], wanted: Wanted) -> str:
    layers = names if len(names) == 1 else [name for name in names if plain_name(name).lower().endswith(LAYER_SUFFIXES)]
    if not layers:
        raise KspwloError(f"{label} {wanted.lacking}")
    if len(layers) > 1:
        raise KspwloError(f"{label} holds several layers: {', '.join(layers[:10])}. Take one at a time.")
    return layers[0]


def _read(source: Source, wanted: Wanted) -> Table:
    format = recognise(source)
    if format is Format.GEOJSON:
        features, crs = geojson_features(source)
        shapes = np.array([_shape(source, number, feature) for number, feature in enumerate(features, 1)], object)
        properties = [feature.get("properties") for feature in features]
        frame = pd.DataFrame([cells if isinstance(cells, dict) else {} for cells in properties], dtype=object)
        return Table(source.label, frame, "feature", shapes, crs)
    if format is Format.GEOPACKAGE:
        return geopackage_table(source, partial(_choose_layer, source, wanted))
    if format is not Format.SHAPEFILE:
        raise KspwloError(f"{source.label} {wanted.lacking}")
    try:
        return shapefile_table(source, encoding=None)
    except KspwloError:
        return shapefile_table(source, encoding="latin-1")  # It reads any bytes, and the shapes matter most.


def _shape(source: Source, number: int, feature: Any) -> Any:
    try:
        geometry = feature.get("geometry") if feature["type"] == "Feature" else feature
        return None if geometry is None else shapely.geometry.shape(geometry)
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError, ShapelyError):
        raise KspwloError(f"{source.label}, feature {number}: this is not GeoJSON. Export it again.") from None


def _choose_layer(source: Source, wanted: Wanted, kinds: dict[str, str]) -> str:
    for words in wanted.types:
        layers = [name for name, kind in kinds.items() if any(word in kind for word in words)]
        if len(layers) > 1:
            raise KspwloError(
                f"{source.label} has several layers of {wanted.shapes}: {', '.join(layers)}. "
                "Export one as a file of its own."
            )
        if layers:
            return layers[0]
    raise KspwloError(f"{source.label} has no layer of {wanted.shapes}.")
