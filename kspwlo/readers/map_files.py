"""The shapes in a file: GeoJSON, a GeoPackage or a shapefile, zipped or not."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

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
_FORMATS = "GeoJSON, a GeoPackage, or a shapefile with its .prj, zipped or not"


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
