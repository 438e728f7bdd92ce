"""What is drawn with the streets: water, parks, the sea, railways, the names of districts, and the data's extent.

All of it is WKB by kind. A district is a point under a kind such as `suburb:Kluuvi`.
"""

import math
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.network import Network
from kspwlo.network.gazetteer import DISTRICTS
from kspwlo.readers.osm.access import Tags
from kspwlo.readers.osm.landmarks import kind_of

BACKDROP_TAGS = {
    "water": {("natural", "water"), ("waterway", "riverbank"), ("waterway", "dock"), ("landuse", "reservoir")},
    "park": {
        ("leisure", "park"), ("leisure", "garden"), ("natural", "wood"), ("landuse", "forest"),
        ("landuse", "recreation_ground"), ("landuse", "village_green"),
    },
}  # fmt: skip
AREA_TAGS = sorted(tag for tags in BACKDROP_TAGS.values() for tag in tags)
COAST_TAG = ("natural", "coastline")
RAILWAY_TAGS = [("railway", "light_rail"), ("railway", "narrow_gauge"), ("railway", "rail")]
_DRAWN_TAGS = {*AREA_TAGS, COAST_TAG, *RAILWAY_TAGS}
# Water is drawn this far beyond an area, since a town's boundary often runs along its shore.
DRAWN_BEYOND_DEGREES = 0.02
TOLERANCE_DEGREES = 2e-5  # about 2 m
SMALLEST_SQUARE_DEGREES = 5e-8  # about 20 by 20 m

_ASIDE_DEGREES = 1e-9  # A hundredth of OpenStreetMap's precision.
_MOST_WET_SHARE = 0.02  # Piers and new quays do lie beyond the coastline.

_MARGIN_DEGREES = 0.002
_FEWEST_JUNCTIONS = 100
_BOX_LIKE = 0.85  # Streets that fill this much of their box were cut out by it.
_LEAST_FILLED = 0.7  # A file cut along a border states the box around it, much of which is empty.
# As shares of a frame's longer side.
_REACH = 0.05
_OFFSHORE = 0.2


@dataclass
class Scenery:
    """Gathers what is no street, from an extract or a download alike. Points are (longitude, latitude)."""

    areas: list[tuple[Tags, Any]] = field(default_factory=list)
    coast: list[Any] = field(default_factory=list)
    railways: list[Any] = field(default_factory=list)
    districts: dict[str, list[tuple[float, float]]] = field(default_factory=dict)
    named: list[tuple[Tags, Any]] = field(default_factory=list)  # the landmarks, with their shapes

    def add_area(self, tags: Tags, polygon: Any) -> None:
        if not tags.items().isdisjoint(AREA_TAGS):
            self.areas.append((tags, polygon))
        if kind_of(tags):
            self.named.append((tags, polygon))

    def add_way(self, tags: Tags, points: NDArray[np.float64]) -> None:
        """NaN marks a node that was clipped away."""
        is_known = np.isfinite(points[:, 0])
        if COAST_TAG in tags.items():
            self.coast += _runs(points, is_known)
        elif any(tag in tags.items() for tag in RAILWAY_TAGS):
            if tags.get("tunnel", "no") == "no" and "service" not in tags:  # Sidings would make a yard a blot.
                self.railways += _runs(points, is_known)
        elif len(points) > 3 and is_known.all() and (points[0] == points[-1]).all():
            self.add_area(tags, shapely.Polygon(points))
        elif kind_of(tags) and is_known.sum() > 1:
            line = shapely.LineString(points[is_known])
            self.named.append((tags, line if is_known.all() else line.convex_hull))  # It may be part of a park.

    def add_node(self, tags: Tags, lon: float, lat: float) -> None:
        if math.isnan(lon):
            return
        if kind_of(tags):
            self.named.append((tags, shapely.Point(lon, lat)))
        if tags.get("place") in DISTRICTS and tags.get("name"):
            self.districts.setdefault(f"{tags['place']}:{tags['name']}", []).append((lon, lat))

    def trim(self, area: Any) -> None:
        """Leave out the far shores of a great lake that reaches into the area."""
        frame = area.envelope.buffer(DRAWN_BEYOND_DEGREES, join_style="mitre")
        self.areas = [(tags, shapely.make_valid(polygon).intersection(frame)) for tags, polygon in self.areas]

    def backdrop(self, extent: Any, sea: Any) -> dict[str, bytes]:
        """The `backdrop` of a network whose data covers `extent`. `sea` is a list of polygons."""
        backdrop = {"extent": shapely.simplify(extent, TOLERANCE_DEGREES).wkb}
        polygons = {
            kind: [polygon for tags, polygon in self.areas if not marks.isdisjoint(tags.items())]
            for kind, marks in BACKDROP_TAGS.items()
        }
        for kind, found in (polygons | {"sea": sea}).items():
            # Overlaps are dissolved, since a map would draw them as holes.
            parts = shapely.get_parts(shapely.union_all(shapely.make_valid(np.array(found, object))))
            parts = shapely.get_parts(parts[shapely.area(parts) >= SMALLEST_SQUARE_DEGREES])
            if len(parts):
                backdrop[kind] = shapely.multipolygons(shapely.simplify(parts, TOLERANCE_DEGREES)).wkb
        if self.railways:
            tracks = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(self.railways)))
            backdrop["railway"] = shapely.multilinestrings(shapely.simplify(tracks, TOLERANCE_DEGREES)).wkb
        return backdrop | {kind: shapely.multipoints(points).wkb for kind, points in sorted(self.districts.items())}


def is_scenery(tags: Tags) -> bool:
    return not _DRAWN_TAGS.isdisjoint(tags.items()) or kind_of(tags) is not None


def _runs(points: NDArray[np.float64], is_known: NDArray[np.bool_]) -> list[Any]:
    """The lines that are left of a clipped way."""
    runs = np.split(points, np.flatnonzero(is_known[1:] != is_known[:-1]) + 1)
    return [shapely.LineString(run) for run in runs if len(run) > 1 and np.isfinite(run).all()]


# The sea, from coastlines, which OpenStreetMap draws with the land on their left.
#
# The coast cuts a frame into faces. A face is sea only if it lies to the right of every piece of coast that touches it.
# Where the coast has a gap, one face reaches both of its sides, so a broken coast gives no sea.


def joined(ways: list[Any]) -> Any:
    """The lines of the coast, each as long as its ways allow."""
    once = shapely.from_wkb(list(dict.fromkeys(shapely.to_wkb(ways))))
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(once), directed=True)) if ways else once


def loose_ends(coast: Any) -> Any:
    """The points at which the `joined` coast stops."""
    unclosed = coast[~shapely.is_closed(coast)]
    return np.concatenate([shapely.get_point(unclosed, 0), shapely.get_point(unclosed, -1)])


def sea_in(frame: Any, coast: Any, reach: float = 0) -> Any:
    """The polygons of sea within `frame`. A coast that stops within `reach` of the edge was cut there, not broken."""
    edge = frame.boundary
    ends = loose_ends(coast)
    ends = ends[shapely.contains(frame, ends) & (shapely.distance(ends, edge) <= reach)]
    lines = shapely.union_all([edge, *coast, *(_across(edge, end) for end in ends)])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    faces = faces[shapely.contains(frame, shapely.point_on_surface(faces))]

    points, line = shapely.get_coordinates(shapely.segmentize(coast, frame.length / 1000), return_index=True)
    steps = np.flatnonzero((line[:-1] == line[1:]) & (points[:-1] != points[1:]).any(axis=1))
    middles = (points[steps] + points[steps + 1]) / 2
    along = points[steps + 1] - points[steps]
    to_the_left = along[:, ::-1] * [-1, 1] / np.hypot(*along.T)[:, None] * _ASIDE_DEGREES
    on_land, at_sea = (
        shapely.STRtree(shapely.points(middles + side)).query(faces, "contains")[0]
        for side in (to_the_left, -to_the_left)
    )
    return faces[np.setdiff1d(at_sea, on_land)]


def _across(edge: Any, end: Any) -> Any:
    """A line from `end` to just beyond `edge`, since rounding could leave one that ends on it short."""
    start, nearest = shapely.get_coordinates(shapely.shortest_line(end, edge))
    return shapely.LineString([start, nearest + (nearest - start) / 1000])


def drain(network: Network) -> None:
    """Take away a sea that covers the streets, as after a coast drawn backwards or an island left out."""
    if "sea" not in network.backdrop:
        return
    is_on_land = network.text["highway"] != "ferry"
    for feature in network.text.keys() & {"bridge", "tunnel"}:
        is_on_land &= (network.text[feature] == "") | (network.text[feature] == "no")
    nodes = np.union1d(network.tail[is_on_land], network.head[is_on_land])
    sea = shapely.from_wkb(network.backdrop["sea"])
    shapely.prepare(sea)
    wet = shapely.contains_xy(sea, np.asarray(network.x)[nodes], np.asarray(network.y)[nodes])
    if wet.sum() > _MOST_WET_SHARE * len(nodes):
        del network.backdrop["sea"]
        network.notes = (*network.notes, "The sea is not drawn, because its coastline would put streets under water.")


# Where the data of an extract ends, which few files state, and the sea up to there.


def extent_and_sea(network: Network, coast: Any, stated: Any | None) -> tuple[Any, Any]:
    """The widest frame within which the `joined` coast is whole, and its sea. `stated` is the file's own box."""
    hull = around_streets(network)
    frames = [hull] if not len(coast) else [_out_to_sea(hull, coast), hull]
    if stated is not None and stated.intersects(hull):
        if hull.intersection(stated).area > _LEAST_FILLED * stated.area:
            frames = [stated]
        elif len(coast):
            frames.insert(0, stated)
    for frame in frames if len(coast) else ():
        sea = sea_in(frame, coast, _REACH * _side(frame))
        if len(sea):
            return frame, sea
    return frames[-1], []


def around_streets(network: Network) -> Any:
    """The hull or box of the junctions. Dead ends do not count: a way that leaves an extract is often kept whole."""
    points = np.column_stack([np.asarray(network.x), np.asarray(network.y)])
    is_junction = np.bincount(np.concatenate([network.tail, network.head]), minlength=len(points)) > 2
    points = points[is_junction] if is_junction.sum() >= _FEWEST_JUNCTIONS else network.shapes.points
    hull = shapely.multipoints(points).convex_hull.buffer(_MARGIN_DEGREES, 2)
    return hull.envelope if hull.area > _BOX_LIKE * hull.envelope.area else hull


def _out_to_sea(hull: Any, coast: Any) -> Any:
    """The box of the streets, with sides moved out to take in as much coast as they can without a loose end."""
    ends = loose_ends(coast)
    far = shapely.total_bounds([hull, *coast]) + _OFFSHORE * _side(hull) * np.array([-1, -1, 1, 1])
    boxes = [shapely.box(*sides) for sides in product(*zip(hull.bounds, far, strict=True))]
    whole = [box for box in boxes if not shapely.contains(box.buffer(-_REACH * _side(hull)), ends).any()]
    points = shapely.get_coordinates(coast)
    return max(whole, key=lambda box: (shapely.contains_xy(box, points).sum(), box.area), default=hull)


def _side(frame: Any) -> float:
    west, south, east, north = frame.bounds
    return float(max(east - west, north - south))
