"""What Overpass is asked for, and how its answers reach the code that also reads extracts."""

import math
import re
from collections import OrderedDict
from typing import Any

import numpy as np
import osmnx as ox
import shapely

from kspwlo.readers.osm.ferries import FERRY
from kspwlo.readers.osm.restrictions import RESTRICTION_TYPES, Member, Restriction
from kspwlo.readers.osm.tags import highways_of
from kspwlo.readers.osm.ways import StreetBuilder

Element = dict[str, Any]

QUERY_SECONDS = 180
MARGIN_DEGREES = 1e-5  # More than the query's rounding can take off the area.
_NOWHERE = (math.nan, math.nan)


def ask_for_streets(area: Any, mode: str) -> list[Element]:
    """The ways that may be open to the mode, their restrictions with all that those name, and all their nodes.

    Only the class of road is left to the server. The rest is for the reader to judge, as it does in a file.
    """
    inside = within(area)
    return _ask(
        f'(way["highway"~"{any_of(highways_of(mode))}"]{inside};way["route"="{FERRY}"]{inside};)->.streets;'
        f'rel(bw.streets)["type"~"{any_of(RESTRICTION_TYPES)}"]->.turns;'
        "(.streets;way(r.turns);)->.ways;"
        "(.ways;node(w.ways);.turns;);out;"
    )


def add_streets(builder: StreetBuilder, elements: list[Element], area: Any) -> None:
    """Hand the answer to `builder`. Ways end where they leave the area, as they do in an extract of it."""
    nodes, ways, relations = (
        {element["id"]: element for element in elements if element["type"] == kind}
        for kind in ("node", "way", "relation")
    )
    points = np.array([(node["lon"], node["lat"]) for node in nodes.values()]).reshape(-1, 2)
    shapely.prepare(area)
    inside = shapely.intersects_xy(area, points)
    places = dict(zip(np.array(list(nodes))[inside].tolist(), points[inside].tolist(), strict=True))
    builder.barriers |= {node: nodes[node]["tags"] for node in places if "barrier" in nodes[node].get("tags", ())}
    for number, relation in relations.items():
        members = [Member(member["type"][0], member["ref"], member["role"]) for member in relation["members"]]
        builder.add_restriction(number, Restriction(relation.get("tags", {}), members))
    for number, way in sorted(ways.items()):
        builder.add(way.get("tags", {}), ((node, *places.get(node, _NOWHERE)) for node in way["nodes"]), number)


def _ask(statements: str) -> list[Element]:
    # OSMnx has no public way to send a query that asks for relations.
    query = f"[out:json][timeout:{QUERY_SECONDS}];{statements}"
    return ox._overpass._overpass_request(OrderedDict(data=query))["elements"]


def within(area: Any) -> str:
    hull = area.convex_hull.buffer(MARGIN_DEGREES, join_style="mitre")
    corners = " ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in hull.exterior.coords)
    return f"(poly:'{corners}')"


def any_of(words: Any) -> str:
    return f"^({'|'.join(map(re.escape, words))})$"
