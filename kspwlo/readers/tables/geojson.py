"""GeoJSON, as one document or as a feature per line. It is read without GDAL, which would follow links in it."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely

from kspwlo.errors import KspwloError, show
from kspwlo.geo.projection import WGS84
from kspwlo.network import Network
from kspwlo.readers.options import Options
from kspwlo.readers.tables.frames import read_table
from kspwlo.readers.tables.table import MOST_CELLS, Table
from kspwlo.readers.text.decoding import read_text
from kspwlo.readers.text.delimited import MOST_COLUMNS
from kspwlo.readers.unpacking import Source

_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e\x1a\ufeff]*")
_NOT_LINES = ("Point", "MultiPoint", "Polygon", "MultiPolygon")


def read_geojson(source: Source, options: Options) -> Network:
    notes: list[str] = []
    features, crs = geojson_features(source, options.encoding, notes, needs_crs=options.crs is None)
    geometry = np.full(len(features), None, object)
    properties = []
    for number, feature in enumerate(features):
        try:
            geometry[number] = _geometry(feature.get("geometry") if feature["type"] == "Feature" else feature)
            properties.append(_properties(feature))
        except (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError):
            raise KspwloError(
                f"{source.label}, feature {number + 1}: this is not GeoJSON. A line is written as "
                '{"type": "LineString", "coordinates": [[x, y], [x, y]]}.'
            ) from None
    names = {name for values in properties for name in values}
    if len(names) > MOST_COLUMNS or len(names) * len(features) > MOST_CELLS:
        raise KspwloError(
            f"{source.label} has {len(names):,} kinds of property, which is beyond the limit. Keep fewer."
        )
    frame = pd.DataFrame(properties, index=range(1, len(features) + 1), dtype=object)
    return read_table(Table(source.label, frame, "feature", geometry, crs, notes=notes), options)


def geojson_features(
    source: Source, encoding: str | None = None, notes: list[str] | None = None, needs_crs: bool = True
) -> tuple[list[Any], str | None]:
    """The features as they are parsed, and the CRS that the file names."""
    text = read_text(source.path, source.label, encoding, [] if notes is None else notes)
    documents = list(_documents(source, text))
    features = [feature for document in documents for feature in _features(source, document)]
    return features, _crs(source, documents[0]) if needs_crs and documents else None


def _documents(source: Source, text: str) -> Iterator[Any]:
    decoder, position = json.JSONDecoder(strict=False), 0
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


def _geometry(shape: Any) -> Any:
    if shape is None:
        return None
    if shape["type"] in _NOT_LINES:
        # Only their kind is needed, for the note on what was left out.
        return shapely.Point(0, 0) if "Point" in shape["type"] else shapely.box(0, 0, 1, 1)
    if shape["type"] == "GeometryCollection":
        return shapely.GeometryCollection([_geometry(member) for member in shape["geometries"] if member])
    parts = {"LineString": [shape["coordinates"]], "MultiLineString": shape["coordinates"]}[shape["type"]]
    lines = [_line(part) for part in parts if len(part) > 1]
    return lines[0] if len(lines) == 1 else shapely.MultiLineString(lines)


def _line(positions: Any) -> Any:
    if not all(isinstance(position, list) and len(position) > 1 for position in positions):
        raise TypeError
    size = min(3, *map(len, positions))
    points = np.array([position[:size] for position in positions], np.float64).reshape(len(positions), size)
    with np.errstate(invalid="ignore"):
        return shapely.linestrings(points)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    values = dict(feature.get("properties") or {})
    # osmtogeojson nests OpenStreetMap's tags.
    return values.pop("tags") | values if isinstance(values.get("tags"), dict) else values


def _crs(source: Source, document: Any) -> str:
    member = document.get("crs") if isinstance(document, dict) else None
    text = json.dumps(member)
    if member is None or "CRS84" in text:
        return WGS84
    if code := re.search(r"(EPSG|ESRI)(?::[\d.]*:|:|/0/|\W+properties\W+code\W+)(\d{1,9})\b", text, re.IGNORECASE):
        return f"{code[1].upper()}:{code[2]}"
    raise KspwloError(
        f"{source.label} names its CRS as {show(text)}.", kind="bad-crs", remedy='Give its code, as in crs="EPSG:3857".'
    )
