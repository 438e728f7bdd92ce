"""A downloaded city's backdrop and landmarks: how Overpass is asked for them, and how its answer is read."""

from typing import Any

import numpy as np
import shapely

from kspwlo.downloading.overpass import Element, any_of, within
from kspwlo.network.core import Landmark
from kspwlo.readers.osm.backdrop import (
    AREA_TAGS,
    COAST_TAG,
    DRAWN_BEYOND_DEGREES,
    RAILWAY_TAGS,
    Scenery,
    joined,
    sea_in,
)
from kspwlo.readers.osm.landmarks import LANDMARK_TAGS, landmarks_among

_MITRE = 1.5  # A corner of the margin lies at most this many margins from the area.


def query(area: Any) -> str:
    """The statements that ask for the backdrop of an area, or of a piece of it."""
    inside = within(area)
    around = within(_widened(area.envelope, _MITRE * DRAWN_BEYOND_DEGREES))
    parts = [f'way{mark}{inside};rel["type"="multipolygon"]{mark}{inside};' for mark in _filters(AREA_TAGS)]
    parts += [f"way{mark}{inside};" for mark in _filters(RAILWAY_TAGS)]
    parts += [f"way{mark}{around};" for mark in _filters([COAST_TAG])]
    for mark in _filters(LANDMARK_TAGS):
        parts += [f'{kind}{mark}["name"]{inside};' for kind in ("node", "way", 'rel["type"="multipolygon"]')]
    return f"({''.join(parts)});out geom;"


def read(elements: list[Element], area: Any) -> tuple[dict[str, bytes], tuple[Landmark, ...]]:
    """The backdrop and the landmarks in the answer."""
    scenery = Scenery()
    for element in elements:
        tags = element.get("tags", {})
        if element["type"] == "node":
            scenery.add_node(tags, element["lon"], element["lat"])
        elif element["type"] == "way":
            scenery.add_way(tags, _points(element))
        else:
            outline = [shapely.LineString(line) for line in map(_points, element["members"]) if len(line) > 1]
            scenery.add_area(tags, shapely.build_area(shapely.union_all(outline)))
    scenery.trim(area)
    # Ways arrive whole, so a coast that ends within the frame is broken.
    sea = sea_in(_widened(area, DRAWN_BEYOND_DEGREES), joined(scenery.coast)) if scenery.coast else []
    return scenery.backdrop(area, sea), landmarks_among(scenery.named, area)


def _filters(tags: list[tuple[str, str]]) -> list[str]:
    keys = dict.fromkeys(key for key, _ in tags)
    return [f'["{key}"~"{any_of([value for other, value in tags if other == key])}"]' for key in keys]


def _widened(area: Any, margin: float) -> Any:
    return area.buffer(margin, join_style="mitre", mitre_limit=_MITRE)


def _points(way: Element) -> Any:
    return np.array([(at["lon"], at["lat"]) for at in way.get("geometry", ())], float).reshape(-1, 2)
