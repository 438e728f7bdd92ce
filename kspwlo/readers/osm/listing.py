"""A script that lists what a network needs of an extract with pyosmium, for `extract.py` to read.

It runs in a process of its own because a damaged file can make libosmium abort, which would end a notebook's kernel.
Ways are written as OPL, a line each: parsing that is several times faster than asking pyosmium for every tag and node.
For `cutting.py` it also prints all nodes, ways or relations in that form.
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

_OPL = "opl,add_metadata=false,locations_on_ways=true"


def write_listing(
    file: Any,
    street_keys: list[str],
    obstacle_keys: list[str],
    area_tags: list[tuple[str, str]],
    line_tags: list[tuple[str, str]],
    landmark_tags: list[tuple[str, str]],
    restriction_types: list[str],
) -> None:
    """Write `points.opl` and `streets.opl` into the working folder, and then `outlines.opl`.

    After each of these two steps a line of JSON gives the rest. So the streets can be read during the second.
    """
    locators = _locators(file)
    # Nodes get a pass of their own, since Overpass often writes them after the ways.
    with osmium.SimpleWriter(osmium.io.File("points.opl", _OPL)) as writer, osmium.io.Reader(file, NODE) as nodes:
        osmium.apply(nodes, *locators, KeyFilter(*obstacle_keys, "name"), writer)
    new_nodes = _write_ways(file, "streets.opl", KeyFilter(*street_keys), *locators)
    restrictions, multipolygons = _relations(file, [*area_tags, *landmark_tags], restriction_types)
    print(json.dumps({"new_nodes": new_nodes, "restrictions": restrictions}), flush=True)

    def count_drawn(all_tags: Any) -> int:
        return sum(any(tags.get(key) == value for key, value in area_tags) for tags in all_tags)

    new_nodes = _write_ways(file, "outlines.opl", TagFilter(*area_tags, *line_tags, *landmark_tags), *locators)
    areas = _multipolygons(file, TagFilter(*area_tags, *landmark_tags)) if multipolygons else []
    incomplete = count_drawn(multipolygons) - count_drawn(tags for tags, _ in areas)
    print(json.dumps({"new_nodes": new_nodes, "box": stated_box(file), "areas": areas, "incomplete": incomplete}))


def _write_ways(file: Any, listing: str, *handlers: Any) -> dict[int, tuple[float, float]]:
    """The result has the places that the listing lacks."""
    with osmium.SimpleWriter(osmium.io.File(listing, _OPL)) as writer, osmium.io.Reader(file, WAY) as ways:
        osmium.apply(ways, *handlers, writer)
    written = Path(listing).read_bytes()
    return _new_nodes(file) if b" Nn-" in written or b",n-" in written else {}


def print_objects(file: Any, objects: str, relation_types: list[str]) -> None:
    entity = {"nodes": NODE, "ways": WAY, "relations": RELATION}[objects]
    filters = [TagFilter(*(("type", kind) for kind in relation_types))] if entity == RELATION else []
    with osmium.SimpleWriter(osmium.io.File("-", _OPL)) as writer, osmium.io.Reader(file, entity) as reader:
        osmium.apply(reader, *filters, writer)


def stated_box(file: Any) -> list[float] | None:
    with osmium.io.Reader(file, NOTHING) as reader:
        box = reader.header().box()
    return [box.bottom_left.lon, box.bottom_left.lat, box.top_right.lon, box.top_right.lat] if box.valid() else None


def _relations(file: Any, area_tags: list[tuple[str, str]], restriction_types: list[str]) -> tuple[Any, Any]:
    """The id, tags and members of each turn restriction, and the tags of each multipolygon among the areas."""
    wanted = TagFilter(*area_tags, *(("type", kind) for kind in restriction_types))
    relations: Any = osmium.FileProcessor(file, RELATION).with_filter(wanted)
    restrictions = []
    multipolygons = []
    for relation in relations:
        if relation.tags.get("type") == "multipolygon":
            multipolygons.append(dict(relation.tags))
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


def main(job: str, path: str, kind: str, arguments: str) -> None:
    file = osmium.io.File(path, kind)
    asked = json.loads(arguments)
    if job == "box":
        print(json.dumps(stated_box(file)))
    elif job == "objects":
        print_objects(file, **asked)
    else:
        asked |= {name: [tuple(tag) for tag in asked[name]] for name in ("area_tags", "line_tags", "landmark_tags")}
        write_listing(file, **asked)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except Exception as error:
        print(" ".join(str(error).split()), file=sys.stderr, flush=True)
        os._exit(1)  # A writer that has failed would abort while Python tidies up.
