"""An area from a file: the polygons of GeoJSON, a GeoPackage or a shapefile, zipped or not."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError

from kspwlo.errors import KspwloError
from kspwlo.geo.projection import crs_text
from kspwlo.network import Network
from kspwlo.readers.recognition import Format, recognise
from kspwlo.readers.tables.geojson import geojson_features
from kspwlo.readers.tables.layers import geopackage_table, shapefile_table
from kspwlo.readers.unpacking import Source, opened, plain_name

SUFFIXES = (".shp", ".gpkg", ".geojson", ".json")
_KNOWN = "An area can be GeoJSON, a GeoPackage, or a shapefile with its .prj, zipped or not."


def read_polygons_for(network: Network, path: Path) -> tuple[str, Any]:
    """As `read_polygons`, with a CRS just if the network has one."""
    name, polygons = read_polygons(path)
    if not network.crs:  # GeoJSON claims degrees, whatever it holds.
        return name, polygons.set_crs(None, allow_override=True)
    if polygons.crs is None:
        raise KspwloError(f"{name} does not say in which CRS it is. Keep a shapefile together with its .prj.")
    return name, polygons


def read_polygons(path: Path) -> tuple[str, Any]:
    """The name of the one layer in a file or a folder, and its polygons as a GeoSeries, without points or lines."""
    from geopandas import GeoSeries

    if path.is_dir():
        path /= _the_layer("The upload", sorted(file.name for file in path.iterdir()))
    with opened(path) as source:
        if source.is_zip():
            source = source.member(_the_layer(source.label, source.members()))
        shapes, crs = _read(source)
    parts = shapely.get_parts(shapely.get_parts(shapes))  # A collection may hold a MultiPolygon.
    polygons = parts[(shapely.get_dimensions(parts) == 2) & ~shapely.is_empty(parts)]
    if not len(polygons):
        raise KspwloError(f"{source.label} holds no polygon. Points and lines need a buffer round them to be an area.")
    try:
        return source.stem, GeoSeries(shapely.force_2d(polygons), crs=None if crs is None else crs_text(crs))
    except KspwloError:
        raise KspwloError(f"The CRS of {source.label} is not known. Export it again in another.") from None


def _the_layer(label: str, names: list[str]) -> str:
    layers = names if len(names) == 1 else [name for name in names if plain_name(name).lower().endswith(SUFFIXES)]
    if not layers:
        raise KspwloError(f"{label} holds no area. {_KNOWN}")
    if len(layers) > 1:
        raise KspwloError(f"{label} holds several layers: {', '.join(layers[:10])}. Take one at a time.")
    return layers[0]


def _read(source: Source) -> tuple[Any, Any]:
    format = recognise(source)
    if format is Format.GEOJSON:
        features, crs = geojson_features(source)
        return np.array([_shape(source, number, feature) for number, feature in enumerate(features, 1)], object), crs
    if format is Format.GEOPACKAGE:
        table = geopackage_table(source, partial(_polygon_layer, source))
    elif format is Format.SHAPEFILE:
        table = shapefile_table(source, encoding="latin-1")  # It reads any bytes, and the attributes are not needed.
    else:
        raise KspwloError(f"{source.label} holds no area. {_KNOWN}")
    return np.zeros(0, object) if table.geometry is None else table.geometry, table.crs


def _shape(source: Source, number: int, feature: Any) -> Any:
    try:
        geometry = feature.get("geometry") if feature["type"] == "Feature" else feature
        return None if geometry is None else shapely.geometry.shape(geometry)
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError, ShapelyError):
        raise KspwloError(f"{source.label}, feature {number}: this is not GeoJSON. Export it again.") from None


def _polygon_layer(source: Source, kinds: dict[str, str]) -> str:
    layers = [name for name, kind in kinds.items() if "POLYGON" in kind or "SURFACE" in kind]
    layers = layers or [name for name, kind in kinds.items() if kind.startswith("GEOM")]
    if not layers:
        raise KspwloError(f"{source.label} has no layer of polygons.")
    if len(layers) > 1:
        raise KspwloError(
            f"{source.label} has several layers of polygons: {', '.join(layers)}. Export one as a file of its own."
        )
    return layers[0]
