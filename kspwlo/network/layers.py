"""The user's own layers, tables and files on a network: points become spots, and polygons become areas."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries
from shapely.errors import ShapelyError

from kspwlo.errors import KspwloError, show
from kspwlo.files.delimited import header_key, read_rows
from kspwlo.files.headers import GEOMETRY
from kspwlo.files.map_layers import geojson_features, geopackage_table, shapefile_table
from kspwlo.files.recognition import Format, recognise
from kspwlo.files.table import Table, frame_table
from kspwlo.files.unpacking import Source, opened, plain_name
from kspwlo.network.core import Network
from kspwlo.network.projection import crs_text
from kspwlo.network.snapping import all_spots, coordinates_for
from kspwlo.network.spot import Spot

_DEGREES = tuple((lon, lat) for lat in ("lat", "latitude") for lon in ("lon", "lng", "long", "longitude"))
_PLANE = (("x", "y"), ("easting", "northing"), ("xcoord", "ycoord"))
_GIVE_POINTS = "Give a GeoDataFrame of points, a table with the columns lat and lon, or the path of such a file."

SUFFIXES = (".shp", ".gpkg", ".geojson", ".json")
_FORMATS = "GeoJSON, a GeoPackage, or a shapefile with its .prj, zipped or not"


# The places of a layer, a table or a file of points, for `Network.at`.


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
        degrees = table.find_group(_DEGREES)
        if degrees:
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


def read_polygons_for(network: Network, path: Path) -> tuple[str, Any]:
    """The name of the one layer in a file or a folder, and its polygons. They have a CRS just if the network has."""
    from geopandas import GeoSeries

    with opened_layer(path, POLYGONS) as source:
        shapes, crs = read_shapes(source, POLYGONS)
    parts = shapely.get_parts(shapely.get_parts(shapes))  # A collection may hold a MultiPolygon.
    polygons = parts[(shapely.get_dimensions(parts) == 2) & ~shapely.is_empty(parts)]
    if not len(polygons):
        raise KspwloError(f"{source.label} holds no polygon. Points and lines need a buffer round them to be an area.")
    if network.crs and crs is None:
        raise KspwloError(f"{source.stem} does not say in which CRS it is. Keep a shapefile together with its .prj.")
    # GeoJSON claims degrees, whatever it holds.
    return source.stem, GeoSeries(shapely.force_2d(polygons), crs=crs if network.crs else None)


@contextmanager
def opened_layer(path: Path, wanted: Wanted) -> Iterator[Source]:
    """The file itself, or the one layer in a folder or an archive."""
    if path.is_dir():
        path /= _the_layer("The upload", sorted(file.name for file in path.iterdir()), wanted)
    with opened(path) as source:
        yield source.member(_the_layer(source.label, source.members(), wanted)) if source.is_zip() else source


def is_a_layer(source: Source) -> bool:
    return recognise(source) in (Format.GEOJSON, Format.GEOPACKAGE, Format.SHAPEFILE)


def read_shapes(source: Source, wanted: Wanted) -> tuple[Any, str | None]:
    """A shape or None for each feature, and their CRS."""
    shapes, crs = _read(source, wanted)
    try:
        return shapes, None if crs is None else crs_text(crs)
    except KspwloError:
        raise KspwloError(f"The CRS of {source.label} is not known. Export it again in another.") from None


def _the_layer(label: str, names: list[str], wanted: Wanted) -> str:
    layers = names if len(names) == 1 else [name for name in names if plain_name(name).lower().endswith(SUFFIXES)]
    if not layers:
        raise KspwloError(f"{label} {wanted.lacking}")
    if len(layers) > 1:
        raise KspwloError(f"{label} holds several layers: {', '.join(layers[:10])}. Take one at a time.")
    return layers[0]


def _read(source: Source, wanted: Wanted) -> tuple[Any, Any]:
    format = recognise(source)
    if format is Format.GEOJSON:
        features, crs = geojson_features(source)
        return np.array([_shape(source, number, feature) for number, feature in enumerate(features, 1)], object), crs
    if format is Format.GEOPACKAGE:
        table = geopackage_table(source, partial(_choose_layer, source, wanted))
    elif format is Format.SHAPEFILE:
        table = shapefile_table(source, encoding="latin-1")  # It reads any bytes, and the attributes are not needed.
    else:
        raise KspwloError(f"{source.label} {wanted.lacking}")
    return np.zeros(0, object) if table.geometry is None else table.geometry, table.crs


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
