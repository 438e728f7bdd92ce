"""Routes as GeoJSON, GPX, GeoPackage and CSV."""

import json
import math
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from kspwlo import __version__
from kspwlo.display import captions
from kspwlo.display.captions import ends_joined, trip_points
from kspwlo.display.directions.steps import distance_in_words, steps_of
from kspwlo.display.strokes import route_name
from kspwlo.display.tables import describe_cost, describe_route, to_geodataframe
from kspwlo.errors import KspwloError
from kspwlo.files.writing import as_text
from kspwlo.network import Network
from kspwlo.network.projection import WGS84, to_lonlat
from kspwlo.network.spot import position_of
from kspwlo.result import Result
from kspwlo.search.route import Route, points_of

LAYER = "routes"
POINT_LAYER = "route_ends_and_stops"
STREET_LAYER = "route_streets"
AREA_LAYER = "route_areas"
SCENE_LAYERS = (POINT_LAYER, STREET_LAYER, AREA_LAYER)
CREATOR = f"kspwlo {__version__}"
ODBL_URL = "https://opendatacommons.org/licenses/odbl/1-0/"
_SQLITE_START = b"SQLite format 3\0"


def credit(network: Network) -> dict[str, str]:
    """Its `attribution` and, for OpenStreetMap's data, its `license`. Each is left out if there is none."""
    licence = f"Open Database License (ODbL) 1.0, {ODBL_URL}" if "OpenStreetMap" in network.attribution else ""
    return {name: text for name, text in {"attribution": network.attribution, "license": licence}.items() if text}


def geojson(results: dict[str, Result], bottlenecks: Any = False) -> bytes:
    import shapely

    network = _with_coordinates(results, "GeoJSON")
    tables = [_flat_table(results), *_scene_tables(results, bottlenecks).values()]
    features = [
        {
            "type": "Feature",
            "geometry": shapely.geometry.mapping(row.pop("geometry")),
            "properties": {name: _as_json(value) for name, value in row.items()},
        }
        for table in tables
        for row in _in_degrees(network, table).to_dict("records")
    ]
    # A null "crs" is how GeoJSON's first specification says that these are no degrees.
    about: dict[str, Any] = {"generator": CREATOR, "attribution": network.attribution} | credit(network)
    about |= {} if network.crs else {"crs": None}
    collection = {"type": "FeatureCollection", **about, "features": features}
    return json.dumps(collection, ensure_ascii=False, allow_nan=False).encode("utf-8", "replace")


def _as_json(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def gpx(results: dict[str, Result]) -> bytes:
    network = _with_coordinates(results, "GPX")
    if not network.crs:
        cause = f"GPX needs latitudes and longitudes, and {network.name} has no CRS."
        raise KspwloError(cause, kind="no-crs", remedy="Load it with crs=.")
    root = Element("gpx", version="1.1", creator=CREATOR, xmlns="http://www.topografix.com/GPX/1/1")
    metadata = SubElement(root, "metadata")
    credits = credit(network)
    _add_texts(metadata, name=f"Routes in {network.name}", desc=". ".join(credits.values()))
    if "license" in credits:
        _add_texts(SubElement(metadata, "copyright", author="OpenStreetMap contributors"), license=ODBL_URL)
    table = _point_table(results)
    if table is not None:
        for role, node, label, point in _in_degrees(network, table).itertuples(index=False):
            _add_texts(_add_point(root, "wpt", point.x, point.y), name=label, desc=f"node {node}", type=role)
    routes = [(name, result, route) for name, result in results.items() for route in result.routes]
    for name, _, route in routes:
        _add_cues(root, _track_name(name, route), route)
    for name, result, route in routes:
        track = SubElement(root, "trk")
        about = f"{_caption(result, route)}; {describe_route(route)}"
        _add_texts(track, name=_track_name(name, route), desc=about, number=str(route.rank))
        segment = SubElement(track, "trkseg")
        for lon, lat in to_lonlat(network, points_of(route)).round(7).tolist():
            _add_point(segment, "trkpt", lon, lat)
    indent(root)
    return tostring(root, "utf-8", xml_declaration=True)


def _track_name(name: str, route: Route) -> str:
    """Such as "Boxgraben, Turmstraße (Exact 2)". The streets come first, since a device shows only the start."""
    streets = ", ".join(route.main_streets(2, in_travel_order=True))
    return f"{streets} ({route_name(name, route)})" if streets else route_name(name, route)


def _add_cues(root: Element, name: str, route: Route) -> None:
    """GPX calls a list of turning points a route, and the line between them a track."""
    cues = SubElement(root, "rte")
    _add_texts(cues, name=name, number=str(route.rank))
    steps = steps_of(route)
    places = to_lonlat(route.network, [(step.x, step.y) for step in steps])
    for step, (lon, lat) in zip(steps, places.tolist(), strict=True):
        distance = distance_in_words(route.network, step)
        _add_texts(
            _add_point(cues, "rtept", lon, lat),
            name=step.instruction,
            desc=f"{step.instruction} ({distance})" if distance else step.instruction,
            type=step.action,
        )


def _add_point(parent: Element, tag: str, lon: float, lat: float) -> Element:
    return SubElement(parent, tag, lat=f"{lat:.7f}", lon=f"{(lon + 180) % 360 - 180:.7f}")


def geopackage(results: dict[str, Result], bottlenecks: Any = False) -> bytes:
    import pyogrio

    network = _with_coordinates(results, "A GeoPackage")
    about = {"generator": CREATOR} | credit(network)
    with tempfile.TemporaryDirectory() as folder, plain_plane_allowed():
        path = Path(folder, "routes.gpkg")
        pyogrio.write_dataframe(_flat_table(results), path, LAYER, geometry_type="LineString", layer_metadata=about)
        for layer, table in _scene_tables(results, bottlenecks).items():
            pyogrio.write_dataframe(table, path, layer, layer_metadata=about)
        return path.read_bytes()


def layers_of(path: Path) -> list[str]:
    """The layers of a GeoPackage; none if `path` is anything else. An error if that cannot be found out."""
    try:
        with path.open("rb") as file:
            if file.read(len(_SQLITE_START)) != _SQLITE_START:
                return []
        # No read-only URI: SQLite refuses one for a Windows share, and could not roll back a killed writer's work.
        with closing(sqlite3.connect(path.absolute(), timeout=1)) as database:
            if not database.execute("PRAGMA table_info(gpkg_contents)").fetchall():
                return []
            return [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
    except FileNotFoundError:
        return []
    except (sqlite3.Error, OSError) as error:
        raise KspwloError(
            f"Cannot tell whether {path} holds other layers ({error}), so it is left alone. "
            "Close it in other programs, or choose a new name."
        ) from None


def csv(results: dict[str, Result]) -> bytes:
    network = next(iter(results.values())).network
    table = _in_degrees(network, _flat_table(results)).to_wkt(rounding_precision=7)
    if not network.has_coordinates:
        del table["geometry"]
    if "license" in (credits := credit(network)):  # A CSV file has no other room for it.
        table = table.assign(**credits)
    # The byte-order mark makes Excel read the names as UTF-8.
    return table.map(as_text).to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig", "replace")


@contextmanager
def plain_plane_allowed() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        yield


def compact_json(value: Any) -> str:
    """A list of node ids or edges as text for one cell."""
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=_plain)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def _caption(result: Result, route: Route) -> str:
    overlap = f"overlap {captions.percent(route.overlap)}" if route.rank > 1 else ""
    cost = describe_cost(result, route)
    turns = captions.turns_remark(route)
    return ", ".join(filter(None, [cost, turns, captions.route_detour(route), overlap, ends_joined(route)]))


def _flat_table(results: dict[str, Result]) -> Any:
    """The routes with a number or a text in each cell."""
    table = to_geodataframe(results)
    for column in table.columns.intersection(["nodes", "edges", "stops", "asked_sources", "asked_targets"]):
        table[column] = table[column].map(compact_json)
    if not all(table[column].dtype.kind in "if" for column in ("source", "target")):
        table[["source", "target"]] = table[["source", "target"]].map(str)
    return table


def _scene_tables(results: dict[str, Result], bottlenecks: Any) -> dict[str, Any]:
    """What a map shows beside the routes, by the name of its layer. A layer that would be empty is left out."""
    import shapely
    from geopandas import GeoDataFrame

    from kspwlo.display.ground import own_ground
    from kspwlo.display.scene import one_scene, scenes_of

    network = next(iter(results.values())).network
    marks = one_scene(scenes_of(list(results.values()), own_ground(network), bottlenecks=bottlenecks))
    tables = {POINT_LAYER: _point_table(results)}
    for layer, dimensions in ((STREET_LAYER, 1), (AREA_LAYER, 2)):
        of_layer = [
            mark for mark in marks if mark.meaning and mark.shape and shapely.get_dimensions(mark.shape) == dimensions
        ]
        columns = {
            "role": [mark.kind for mark in of_layer],
            "name": [mark.name for mark in of_layer],
            "label": [mark.labels[0].words if mark.labels else "" for mark in of_layer],
            "factor": np.array([mark.factor for mark in of_layer], float),
            "meaning": [mark.meaning for mark in of_layer],
        }
        tables[layer] = GeoDataFrame(columns, geometry=[mark.shape for mark in of_layer], crs=network.crs)
    return {layer: table for layer, table in tables.items() if table is not None and len(table)}


def _point_table(results: dict[str, Result]) -> Any:
    """A point for each end and stop, or None if the ends of the lines say it all."""
    from geopandas import GeoDataFrame, points_from_xy

    if all(result.query.trip.is_plain for result in results.values()):
        return None
    network = next(iter(results.values())).network
    points = trip_points(results.values())
    x, y = zip(*(position_of(network, point.node) for point in points), strict=True)
    table = GeoDataFrame(points, geometry=points_from_xy(x, y, crs=network.crs))
    return table if table["node"].dtype.kind in "if" else table.assign(node=table["node"].map(str))


def _in_degrees(network: Network, table: Any) -> Any:
    import shapely

    if not network.crs:
        return table
    lines = shapely.transform(table.geometry.to_numpy(), lambda points: to_lonlat(network, points))
    return table.drop(columns="geometry").set_geometry(lines, crs=WGS84)


def _with_coordinates(results: dict[str, Result], what: str) -> Network:
    network = next(iter(results.values())).network
    if not network.has_coordinates:
        raise KspwloError(f"{what} needs coordinates, and {network.name} has none. Save it as CSV or as a picture.")
    return network


def _add_texts(parent: Element, **texts: str) -> None:
    for tag, text in texts.items():
        if text:
            SubElement(parent, tag).text = captions.printable(text, 1000)
