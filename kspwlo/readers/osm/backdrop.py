"""What is drawn with the streets: water, parks, the sea, railways, the names of districts, and the data's extent.

All of it is WKB by kind. A district is a point under a kind such as `suburb:Kluuvi`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.readers.osm.access import Tags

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
# Values of `place`, in the order in which they get room on a map. A city's own name is the map's title.
DISTRICTS = ("town", "borough", "suburb", "village", "quarter", "neighbourhood")
TOLERANCE_DEGREES = 2e-5  # about 2 m
SMALLEST_SQUARE_DEGREES = 5e-8  # about 20 by 20 m


@dataclass
class Scenery:
    """Gathers what is no street, from an extract or a download alike. Points are (longitude, latitude)."""

    areas: list[tuple[Tags, Any]] = field(default_factory=list)
    coast: list[Any] = field(default_factory=list)
    railways: list[Any] = field(default_factory=list)
    districts: dict[str, list[tuple[float, float]]] = field(default_factory=dict)

    def add_way(self, tags: Tags, points: NDArray[np.float64]) -> None:
        """NaN marks a node that was clipped away."""
        is_known = np.isfinite(points[:, 0])
        if COAST_TAG in tags.items():
            self.coast += _runs(points, is_known)
        elif any(tag in tags.items() for tag in RAILWAY_TAGS):
            if tags.get("tunnel", "no") == "no" and "service" not in tags:  # Sidings would make a yard a blot.
                self.railways += _runs(points, is_known)
        elif len(points) > 3 and is_known.all() and (points[0] == points[-1]).all():
            self.areas.append((tags, shapely.Polygon(points)))

    def add_node(self, tags: Tags, lon: float, lat: float) -> None:
        if tags.get("place") in DISTRICTS and tags.get("name"):
            self.districts.setdefault(f"{tags['place']}:{tags['name']}", []).append((lon, lat))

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


def districts_in(backdrop: Mapping[str, bytes]) -> tuple[list[str], NDArray[np.float64]]:
    """The names of the districts and their points, the largest kind first."""
    kinds = [kind for place in DISTRICTS for kind in backdrop if kind.startswith(f"{place}:")]
    points, owner = shapely.get_coordinates(shapely.from_wkb([backdrop[kind] for kind in kinds]), return_index=True)
    return [kinds[number].partition(":")[2] for number in owner], points


def _runs(points: NDArray[np.float64], is_known: NDArray[np.bool_]) -> list[Any]:
    """The lines that are left of a clipped way."""
    runs = np.split(points, np.flatnonzero(is_known[1:] != is_known[:-1]) + 1)
    return [shapely.LineString(run) for run in runs if len(run) > 1 and np.isfinite(run).all()]
