"""A script that lists what a network needs of an extract with pyosmium, for `extract.py` to read.

It runs in a process of its own because a damaged file can make libosmium abort, which would end a notebook's kernel.
Ways are written as OPL, a line each: parsing that is several times faster than asking pyosmium for every tag and node.
"""

import json
import os
import sys
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import osmium
from osmium.filter import EntityFilter, KeyFilter, TagFilter
from osmium.osm import AREA, NODE, NOTHING, RELATION, WAY


def write_listing(
    path: str,
    kind: str,
    folder: Path,
    street_keys: list[str],
    obstacle_keys: list[str],
    area_tags: list[tuple[str, str]],
    line_tags: list[tuple[str, str]],
    restriction_types: list[str],
) -> None:
    """Write `streets.opl`, `outlines.opl` and `rest.json` into `folder`."""
    file = osmium.io.File(path, kind)
    is_area = TagFilter(*area_tags)
    locators = _locators(file)
    has_new_nodes = False
    for listing, wanted in (
        (folder / "streets.opl", KeyFilter(*street_keys)),
        (folder / "outlines.opl", TagFilter(*area_tags, *line_tags)),
    ):
        target = osmium.io.File(str(listing), "opl,add_metadata=false,locations_on_ways=true")
        with osmium.SimpleWriter(target) as writer, osmium.io.Reader(file, WAY) as ways:
            osmium.apply(ways, wanted, *locators, writer)
        with listing.open("rb") as lines:
            has_new_nodes |= any(b"n-" in line.rpartition(b" ")[2] for line in lines)
    restrictions, count = _relations(file, area_tags, restriction_types)
    areas = _multipolygons(file, is_area) if count else []
    obstacles = []
    places = []
    nodes: Any = osmium.FileProcessor(file, NODE).with_filter(KeyFilter(*obstacle_keys, "place"))
    for node in nodes:
        if any(key in node.tags for key in obstacle_keys):
            obstacles.append((node.id, dict(node.tags)))
        if "place" in node.tags and node.location.valid():
            places.append((dict(node.tags), node.lon, node.lat))
    rest = {
        "new_nodes": _new_nodes(file) if has_new_nodes else {},
        "obstacles": obstacles,
        "places": places,
        "box": _stated_box(file),
        "restrictions": restrictions,
        "areas": areas,
        "incomplete": count - len(areas),
    }
    (folder / "rest.json").write_text(json.dumps(rest))


def _stated_box(file: Any) -> list[float] | None:
    with osmium.io.Reader(file, NOTHING) as reader:
        box = reader.header().box()
    return [box.bottom_left.lon, box.bottom_left.lat, box.top_right.lon, box.top_right.lat] if box.valid() else None


def _relations(file: Any, area_tags: list[tuple[str, str]], restriction_types: list[str]) -> tuple[list[Any], int]:
    """The id, tags and members of each turn restriction, and the number of multipolygons among the areas."""
    wanted = TagFilter(*area_tags, *(("type", kind) for kind in restriction_types))
    relations: Any = osmium.FileProcessor(file, RELATION).with_filter(wanted)
    restrictions = []
    multipolygons = 0
    for relation in relations:
        multipolygons += relation.tags.get("type") == "multipolygon"
        if relation.tags.get("type") in restriction_types:
            members = [(member.type, member.ref, member.role) for member in relation.members]
            restrictions.append((relation.id, dict(relation.tags), members))
    return restrictions, multipolygons


def _locators(file: Any) -> list[Any]:
    """What gives a way the locations of its nodes, unless it has them, as after Overpass's `out geom`."""
    ways: Any = osmium.FileProcessor(file, WAY)
    if any(node.location.valid() for way in islice(ways, 1) for node in way.nodes):
        return []
    locator = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locator.ignore_errors()
    # Nodes get a pass of their own, since Overpass often writes them after the ways.
    with osmium.io.Reader(file, NODE) as nodes:
        osmium.apply(nodes, locator)
    return [locator]


def _new_nodes(file: Any) -> dict[int, tuple[float, float]]:
    """Nodes drawn in an editor and not yet uploaded have negative ids, which pyosmium's index skips."""
    nodes: Any = osmium.FileProcessor(file, NODE)
    return {node.id: (node.lon, node.lat) for node in nodes if node.id < 0 and node.location.valid()}


def _multipolygons(file: Any, wanted: Any) -> list[tuple[dict[str, str], str]]:
    """The tags and hexadecimal WKB of the areas that are made of several ways."""
    areas: Any = osmium.FileProcessor(file).with_areas(wanted).with_filter(EntityFilter(AREA)).with_filter(wanted)
    draw = osmium.geom.WKBFactory().create_multipolygon
    found = []
    with suppress(RuntimeError):  # libosmium can only do this for a file that is sorted by id.
        for area in areas:
            if not area.from_way() and area.num_rings()[0]:
                found.append((dict(area.tags), draw(area)))
    return found


if __name__ == "__main__":
    try:
        asked = json.loads(sys.argv[4])
        asked |= {name: [tuple(tag) for tag in asked[name]] for name in ("area_tags", "line_tags")}
        write_listing(sys.argv[1], sys.argv[2], Path(sys.argv[3]), **asked)
    except Exception as error:
        print(json.dumps(str(error)), flush=True)
        os._exit(1)  # A writer that has failed would abort while Python tidies up.
