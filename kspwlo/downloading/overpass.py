"""What Overpass is asked for, and how its answers reach the code that also reads extracts."""

import math
import re
from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np
import shapely

from kspwlo.readers.osm.access import ACCESS_KEYS
from kspwlo.readers.osm.restrictions import RESTRICTION_TYPES, Member, Restriction
from kspwlo.readers.osm.tags import APPROACH_METRES, FERRY, WALKWAY_TAGS, highways_of
from kspwlo.readers.osm.ways import StreetBuilder

Element = dict[str, Any]

MARGIN_DEGREES = 1e-5  # More than the query's rounding can take off the area.
MARGIN_METRES = 50  # More than the server's distances can differ from ours.
_NOWHERE = (math.nan, math.nan)


def street_query(area: Any, mode: str) -> str:
    """The ways that may be open to the mode, their restrictions with all that those name, and all their nodes.

    Only the class of road is left to the server. The rest is for the reader to judge, as it does in a file.
    """
    inside = within(area)
    kinds = {"highway": highways_of(mode), "route": [FERRY]}
    if mode != "drive":
        kinds |= {key: [value] for key, value in WALKWAY_TAGS}
    ways = "".join(f'way["{key}"~"{any_of(values)}"]{inside};' for key, values in kinds.items())
    landings = ""
    if mode == "drive":  # Of the many service roads, only those near a car ferry can matter.
        ferries = "".join(f'way["route"="{FERRY}"]["{key}"]{inside};' for key in ACCESS_KEYS[mode][:-1])
        landings = f"({ferries})->.ferries;node(w.ferries)->.landings;"
        ways += f'way["highway"="service"](around.landings:{APPROACH_METRES + MARGIN_METRES});'
    return (
        f"{landings}({ways})->.streets;"
        f'rel(bw.streets)["type"~"{any_of(RESTRICTION_TYPES)}"]->.turns;'
        "(.streets;way(r.turns);)->.ways;"
        "(.ways;node(w.ways);.turns;);out;"
    )


def add_streets(builder: StreetBuilder, answers: Iterable[list[Element]], area: Any) -> None:
    """Hand the pieces' answers to `builder` as one. Ways end where they leave the area, as in an extract of it."""
    shapely.prepare(area)
    places: dict[int, tuple[float, float]] = {}
    ways: dict[int, Element] = {}
    relations: dict[int, Element] = {}
    for elements in answers:
        nodes = [element for element in elements if element["type"] == "node"]
        points = np.array([(node["lon"], node["lat"]) for node in nodes], float).reshape(-1, 2)
        for node in compress(nodes, shapely.intersects_xy(area, points)):
            places[node["id"]] = (node["lon"], node["lat"])
            if "tags" in node:
                builder.add_node(node["id"], node["tags"])
        ways |= {element["id"]: element for element in elements if element["type"] == "way"}
        relations |= {element["id"]: element for element in elements if element["type"] == "relation"}
    for number, relation in sorted(relations.items()):
        members = [Member(member["type"][0], member["ref"], member["role"]) for member in relation["members"]]
        builder.add_restriction(number, Restriction(relation.get("tags", {}), members))
    for number, way in sorted(ways.items()):
        builder.add(way.get("tags", {}), ((node, *places.get(node, _NOWHERE)) for node in way["nodes"]), number)


def within(area: Any) -> str:
    hull = area.convex_hull.buffer(MARGIN_DEGREES, join_style="mitre")
    corners = " ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in hull.exterior.coords)
    return f"(poly:'{corners}')"


def any_of(words: Any) -> str:
    return f"^({'|'.join(map(re.escape, words))})$"
