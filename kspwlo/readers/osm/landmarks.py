"""Which of OpenStreetMap's objects are public places and districts, and what they are called."""

import math
import re
from functools import lru_cache
from typing import Any

import shapely

from kspwlo.network.core import Landmark
from kspwlo.network.gazetteer import DISTRICTS, KINDS
from kspwlo.readers.osm.access import Tags

_TAGS_BY_KIND = {
    "station": "railway=station railway=halt public_transport=station amenity=bus_station",
    "airport": "aeroway=aerodrome aeroway=terminal",
    "ferry terminal": "amenity=ferry_terminal",
    "hospital": "amenity=hospital amenity=clinic",
    "university": "amenity=university amenity=college building=university",
    "school": "amenity=school amenity=kindergarten",
    "square": "place=square amenity=marketplace",
    "park": "leisure=park leisure=garden leisure=nature_reserve landuse=recreation_ground landuse=village_green",
    "sight": "tourism=attraction tourism=museum tourism=zoo tourism=aquarium tourism=theme_park tourism=viewpoint "
    "historic=castle historic=monument historic=city_gate historic=fort historic=archaeological_site",
    "public building": "amenity=townhall amenity=library amenity=theatre amenity=courthouse amenity=police "
    "amenity=fire_station amenity=community_centre",
    "place of worship": "amenity=place_of_worship",
    "sports ground": "leisure=stadium leisure=sports_centre",
    "cemetery": "landuse=cemetery",
    "beach": "natural=beach",
    "town": "place=city place=town",
    "district": " ".join(f"place={place}" for place in (*DISTRICTS, "hamlet") if place != "town"),
    # A network for cars has no such street, but people drive to one.
    "pedestrian zone": "highway=pedestrian",
    "stop": "highway=bus_stop highway=platform railway=tram_stop public_transport=platform",
}
_KIND_BY_TAG = {tuple(tag.split("=")): kind for kind, tags in _TAGS_BY_KIND.items() for tag in tags.split()}
LANDMARK_TAGS = [(key, value) for key, value in _KIND_BY_TAG]

NAME_KEY = re.compile(r"(alt_|official_|short_|loc_|int_|uic_)?name(:[a-z]{2,3})?")
_FEWEST_LETTERS = 3  # Platforms are called "A" or "1b".
_METRES_PER_DEGREE = 111_195


def kind_of(tags: Tags) -> str | None:
    """None for what is no landmark, or has no name."""
    if "name" not in tags:
        return None
    kind = min((_KIND_BY_TAG[tag] for tag in tags.items() if tag in _KIND_BY_TAG), key=KINDS.index, default=None)
    return None if kind == "stop" and sum(map(str.isalpha, tags["name"])) < _FEWEST_LETTERS else kind


def other_names(tags: Tags) -> set[str]:
    keys = _other_name_keys(tuple(tags))
    if not keys:
        return set()
    return {name.strip() for key in keys for name in tags[key].split(";")} - {"", tags.get("name", "")}


@lru_cache(maxsize=4096)
def _other_name_keys(keys: tuple[str, ...]) -> list[str]:
    return [key for key in keys if key != "name" and NAME_KEY.fullmatch(key)]


def landmarks_among(objects: list[tuple[Tags, Any]], area: Any | None) -> tuple[Landmark, ...]:
    """One for each part of these shapes that lies in `area`, since a university may have several sites."""
    shapes = shapely.make_valid([shape for _, shape in objects])
    if area is not None:
        shapes = shapely.intersection(shapes, area)
    parts, owners = shapely.get_parts(shapes, return_index=True)
    owners = owners[~shapely.is_empty(parts)]
    parts = parts[~shapely.is_empty(parts)]
    middles = shapely.centroid(parts)
    is_outside = ~shapely.intersects(parts, middles)
    middles[is_outside] = shapely.point_on_surface(parts[is_outside])
    is_line = shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING
    middles[is_line] = shapely.line_interpolate_point(parts[is_line], 0.5, normalized=True)
    sizes = zip(shapely.get_coordinates(middles).tolist(), shapely.area(parts), shapely.length(parts), strict=True)
    found = set()
    for owner, ((lon, lat), square_degrees, degrees) in zip(owners, sizes, strict=True):
        tags = objects[owner][0]
        narrowing = math.cos(math.radians(lat))
        radius = math.sqrt(square_degrees * narrowing / math.pi) if square_degrees else degrees * narrowing / 2
        names = (tags["name"], *sorted(other_names(tags)))
        kind = str(kind_of(tags))
        found.add(Landmark(kind, names, round(lon, 6), round(lat, 6), float(round(radius * _METRES_PER_DEGREE))))
    return tuple(sorted(found))
