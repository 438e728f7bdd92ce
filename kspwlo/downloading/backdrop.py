"""What is drawn under a downloaded city's streets: how Overpass is asked for it, and how its answer is read."""

from typing import Any

import shapely

from kspwlo.downloading.overpass import Element, any_of, within
from kspwlo.readers.osm.backdrop import AREA_TAGS, backdrop_of

MARGIN_DEGREES = 0.02


def query(area: Any) -> str:
    """The statements that ask for the water and parks of an area, or of a piece of it."""
    inside = within(area)
    keys = dict.fromkeys(key for key, _ in AREA_TAGS)
    marks = [f'["{key}"~"{any_of([value for other, value in AREA_TAGS if other == key])}"]' for key in keys]
    parts = "".join(f'way{mark}{inside};rel["type"="multipolygon"]{mark}{inside};' for mark in marks)
    return f"({parts});out geom;"


def read(elements: list[Element], area: Any) -> dict[str, bytes]:
    """The water and parks of the answer, without the far shores of a great lake."""
    frame = area.envelope.buffer(MARGIN_DEGREES, join_style="mitre")
    areas = []
    for element in elements:
        lines = [part.get("geometry", ()) for part in element.get("members", [element])]
        outline = [shapely.LineString([(at["lon"], at["lat"]) for at in line]) for line in lines if len(line) > 1]
        polygon = shapely.build_area(shapely.union_all(outline))
        areas.append((element.get("tags", {}), shapely.make_valid(polygon).intersection(frame)))
    return backdrop_of(areas)
