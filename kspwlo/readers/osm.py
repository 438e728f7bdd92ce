"""OpenStreetMap extracts, `.osm.pbf` or `.osm`, through pyosmium."""

import math
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import shapely
from osmium.filter import KeyFilter, TagFilter

from kspwlo.errors import KspwloError, show
from kspwlo.network import Network
from kspwlo.readers.osm_ways import StreetBuilder

Tags = dict[str, str]
Vertex = tuple[int, float, float]

BACKDROP_TAGS = {
    "water": {("natural", "water"), ("waterway", "riverbank"), ("waterway", "dock"), ("landuse", "reservoir")},
    "park": {
        ("leisure", "park"), ("leisure", "garden"), ("natural", "wood"), ("landuse", "forest"),
        ("landuse", "recreation_ground"), ("landuse", "village_green"),
    },
}  # fmt: skip
BACKDROP_TOLERANCE_DEGREES = 2e-5  # about 2 m
SMALLEST_BACKDROP_SQUARE_DEGREES = 5e-8  # about 20 by 20 m

_OPL_NODE = re.compile(r"n(-?[0-9]+)x([-0-9.]*)y([-0-9.]*)")
_OPL_ESCAPE = re.compile(r"%([0-9a-f]+)%")
_NOWHERE = (math.nan, math.nan)
# libosmium's C++ exceptions arrive as these.
_SIGNS_OF_DAMAGE = (RuntimeError, ValueError, LookupError, OverflowError, osmium.InvalidLocationError)


def read_osm(path: str | os.PathLike[str], *, mode: str = "drive", name: str | None = None) -> Network:
    """The streets of an extract that are open to `mode`, with its water and parks as the backdrop."""
    name = name or Path(path).name.partition(".")[0]
    builder = StreetBuilder(mode)
    add_extract(builder, Path(path), name)
    return builder.build(name)


def add_extract(builder: StreetBuilder, path: Path, name: str) -> None:
    """Hand the ways and the backdrop of an extract to `builder`."""
    try:
        extract = _Extract(path)
        for tags, vertices in extract.ways(KeyFilter("highway")):
            builder.add(tags, vertices)
        builder.backdrop = _backdrop(extract, builder.notes)
    except OSError as error:
        raise KspwloError(f"Cannot read {path}: {error.strerror}.") from None
    except _SIGNS_OF_DAMAGE as error:
        raise KspwloError(
            f"{name} cannot be read as OpenStreetMap data ({error}). It may be damaged or incomplete: fetch it again."
        ) from None


class _Extract:
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            kind = "pbf" if b"OSMHeader" in file.read(32) else "osm"
            file.seek(max(0, path.stat().st_size - 2000))
            # Overpass ends an export that it could not finish with a remark, in a file that is otherwise sound.
            if kind == "osm" and (remark := re.search(rb"<remark>([^<]*error[^<]*)", file.read())):
                raise ValueError(f"the server noted {show(remark[1].decode().strip())}")
        # Absolute, because libosmium takes some relative names for web addresses.
        self._file = osmium.io.File(str(path.absolute()), kind)

    def ways(self, wanted: Any) -> Iterator[tuple[Tags, Iterator[Vertex]]]:
        """The tags and vertices of each way that passes a filter, once.

        libosmium writes them as OPL, a line per way. Parsing that is several times faster than asking
        pyosmium's objects for each tag and node.
        """
        with tempfile.TemporaryDirectory(prefix="kspwlo-") as scratch:
            listing = Path(scratch, "ways.opl")
            target = osmium.io.File(str(listing), "opl,add_metadata=false,locations_on_ways=true")
            with osmium.SimpleWriter(target) as writer, osmium.io.Reader(self._file, osmium.osm.WAY) as ways:
                osmium.apply(ways, wanted, *self._locators, writer)
            seen = set()
            with listing.open(encoding="utf-8", newline="\n") as lines:
                for line in lines:
                    way, tags, nodes = line.split(" ")
                    if way not in seen:
                        seen.add(way)
                        yield _tags(tags[1:]), self._vertices(nodes)

    def multipolygons(self, wanted: Any) -> tuple[list[tuple[Tags, Any]], int]:
        """The areas made of several ways that pass a filter, and how many more could not be put together."""
        relations = osmium.FileProcessor(self._file, osmium.osm.RELATION).with_filter(wanted)
        count = sum(relation.tags.get("type") == "multipolygon" for relation in relations)
        found = []
        if count:
            areas: Any = osmium.FileProcessor(self._file).with_areas(wanted)
            draw = osmium.geom.WKBFactory().create_multipolygon
            with suppress(*_SIGNS_OF_DAMAGE):  # libosmium can only do this for a file that is sorted by id.
                for area in areas.with_filter(osmium.filter.EntityFilter(osmium.osm.AREA)).with_filter(wanted):
                    if not area.from_way() and area.num_rings()[0]:
                        found.append((dict(area.tags), shapely.from_wkb(draw(area))))
        return found, count - len(found)

    def closed_ways(self, wanted: Any) -> list[tuple[Tags, Any]]:
        """The areas made of one whole way that pass a filter."""
        rings = ((tags, np.array(list(vertices)).reshape(-1, 3)[:, 1:]) for tags, vertices in self.ways(wanted))
        return [
            (tags, shapely.Polygon(ring))
            for tags, ring in rings
            if len(ring) > 3 and np.isfinite(ring).all() and (ring[0] == ring[-1]).all()
        ]

    def _vertices(self, nodes: str) -> Iterator[Vertex]:
        for node, lon, lat in _OPL_NODE.findall(nodes):
            if lon and lat and abs(float(lon)) <= 180 and abs(float(lat)) <= 90:
                yield int(node), float(lon), float(lat)
            else:
                yield int(node), *(self._new_nodes.get(int(node), _NOWHERE) if int(node) < 0 else _NOWHERE)

    @cached_property
    def _locators(self) -> list[Any]:
        """What gives a way the locations of its nodes, unless it has them, as after Overpass's `out geom`."""
        ways: Any = osmium.FileProcessor(self._file, osmium.osm.WAY)
        if any(node.location.valid() for way in islice(ways, 1) for node in way.nodes):
            return []
        locator = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        locator.ignore_errors()
        # Nodes get a pass of their own, since Overpass often writes them after the ways.
        with osmium.io.Reader(self._file, osmium.osm.NODE) as nodes:
            osmium.apply(nodes, locator)
        return [locator]

    @cached_property
    def _new_nodes(self) -> dict[int, tuple[float, float]]:
        """Nodes drawn in an editor and not yet uploaded have negative ids, which pyosmium's index skips."""
        nodes: Any = osmium.FileProcessor(self._file, osmium.osm.NODE)
        return {node.id: (node.lon, node.lat) for node in nodes if node.id < 0 and node.location.valid()}


def _tags(text: str) -> Tags:
    pairs = (pair.partition("=") for pair in text.split(","))
    return {key: _OPL_ESCAPE.sub(_unescaped, value) if "%" in value else value for key, _, value in pairs}


def _unescaped(escape: re.Match[str]) -> str:
    return chr(int(escape[1], 16))


def _backdrop(extract: _Extract, notes: list[str]) -> dict[str, bytes]:
    wanted = TagFilter(*set().union(*BACKDROP_TAGS.values()))
    areas, incomplete = extract.multipolygons(wanted)
    areas += extract.closed_ways(wanted)
    if incomplete > 0:
        notes.append(f"Waters and parks not drawn because the file is clipped or unsorted: {incomplete:,}.")
    backdrop = {}
    for kind, marks in BACKDROP_TAGS.items():
        polygons = np.array([polygon for tags, polygon in areas if not marks.isdisjoint(tags.items())], object)
        # Overlaps are dissolved, since a map would draw them as holes.
        parts = shapely.get_parts(shapely.union_all(shapely.make_valid(polygons)))
        parts = shapely.get_parts(parts[shapely.area(parts) >= SMALLEST_BACKDROP_SQUARE_DEGREES])
        if len(parts):
            backdrop[kind] = shapely.multipolygons(shapely.simplify(parts, BACKDROP_TOLERANCE_DEGREES)).wkb
    return backdrop
