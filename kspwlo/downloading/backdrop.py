"""What is drawn with a downloaded city's streets: how Overpass is asked for it, and how its answer is read."""

from typing import Any

import numpy as np
import shapely

from kspwlo.downloading.overpass import Element, any_of, within
from kspwlo.network.gazetteer import DISTRICTS
from kspwlo.readers.osm.backdrop import AREA_TAGS, COAST_TAG, RAILWAY_TAGS, Scenery, joined, sea_in

# Water is drawn this far beyond the area, since a town's boundary often runs along its shore.
MARGIN_DEGREES = 0.02
_MITRE = 1.5  # A corner of the margin lies at most this many margins from the area.


def query(area: Any) -> str:
    """The statements that ask for the backdrop of an area, or of a piece of it."""
    inside = within(area)
    around = within(_widened(area.envelope, _MITRE * MARGIN_DEGREES))
    parts = [f'way{mark}{inside};rel["type"="multipolygon"]{mark}{inside};' for mark in _filters(AREA_TAGS)]
    parts += [f"way{mark}{inside};" for mark in _filters(RAILWAY_TAGS)]
    parts += [f"way{mark}{around};" for mark in _filters([COAST_TAG])]
    parts.append(f'node["place"~"{any_of(DISTRICTS)}"]{inside};')
    return f"({''.join(parts)});out geom;"


def read(elements: list[Element], area: Any) -> dict[str, bytes]:
    """The backdrop in the answer, without the far shores of a great lake."""
    scenery = Scenery()
    for element in elements:
        tags = element.get("tags", {})
        if element["type"] == "node":
            scenery.add_node(tags, element["lon"], element["lat"])
        elif element["type"] == "way":
            scenery.add_way(tags, _points(element))
        else:
            outline = [shapely.LineString(line) for line in map(_points, element["members"]) if len(line) > 1]
            scenery.areas.append((tags, shapely.build_area(shapely.union_all(outline))))
    frame = _widened(area, MARGIN_DEGREES)
    scenery.areas = [
        (tags, shapely.make_valid(polygon).intersection(frame.envelope)) for tags, polygon in scenery.areas
    ]
    # Ways arrive whole, so a coast that ends within the frame is broken.
    return scenery.backdrop(area, sea_in(frame, joined(scenery.coast)) if scenery.coast else [])


def _filters(tags: list[tuple[str, str]]) -> list[str]:
    keys = dict.fromkeys(key for key, _ in tags)
    return [f'["{key}"~"{any_of([value for other, value in tags if other == key])}"]' for key in keys]


def _widened(area: Any, margin: float) -> Any:
    return area.buffer(margin, join_style="mitre", mitre_limit=_MITRE)


def _points(way: Element) -> Any:
    return np.array([(at["lon"], at["lat"]) for at in way.get("geometry", ())], float).reshape(-1, 2)
