"""OpenStreetMap extracts, `.osm.pbf` or `.osm`, through pyosmium."""

import math
import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import osmium
import shapely
from osmium.filter import KeyFilter, TagFilter

from kspwlo.errors import KspwloError
from kspwlo.network import Network
from kspwlo.readers.osm_ways import StreetBuilder

BACKDROP_TAGS = {
    "water": {("natural", "water"), ("waterway", "riverbank"), ("waterway", "dock"), ("landuse", "reservoir")},
    "park": {
        ("leisure", "park"), ("leisure", "garden"), ("natural", "wood"), ("landuse", "forest"),
        ("landuse", "recreation_ground"), ("landuse", "village_green"),
    },
}  # fmt: skip
BACKDROP_TOLERANCE_DEGREES = 2e-5  # about 2 m
SMALLEST_BACKDROP_SQUARE_DEGREES = 5e-8  # about 20 by 20 m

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
        for way in extract.streets():
            builder.add(dict(way.tags), extract.vertices(way))
    except OSError as error:
        raise KspwloError(f"Cannot read {path}: {error.strerror}.") from None
    except _SIGNS_OF_DAMAGE as error:
        raise KspwloError(
            f"{name} cannot be read as OpenStreetMap data ({error}). It may be damaged or incomplete: fetch it again."
        ) from None
    try:
        builder.backdrop = extract.backdrop()
    except (*_SIGNS_OF_DAMAGE, shapely.errors.GEOSException) as error:
        builder.notes.append(f"Water and parks were left out ({error}).")


class _Extract:
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            kind = "pbf" if b"OSMHeader" in file.read(32) else "osm"
        # Absolute, because libosmium takes some relative names for web addresses.
        self._file = osmium.io.File(str(path.absolute()), kind)

    def streets(self) -> Iterator[Any]:
        """Each way with a highway tag, once, with the locations of its nodes."""
        ways = osmium.FileProcessor(self._file, osmium.osm.WAY).with_filter(KeyFilter("highway"))
        if not self._ways_carry_locations():
            # Nodes get a pass of their own, since Overpass often writes them after the ways.
            locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
            locations.ignore_errors()
            with osmium.io.Reader(self._file, osmium.osm.NODE) as nodes:
                osmium.apply(nodes, locations)
            ways = ways.with_filter(locations)
        seen = set()
        for way in ways:
            if way.visible and way.id not in seen:
                seen.add(way.id)
                yield way

    def vertices(self, way: Any) -> Iterator[tuple[int, float, float]]:
        for node in way.nodes:
            ref, place = node.ref, node.location
            if place.valid():
                yield ref, place.lon, place.lat
            else:
                yield ref, *(self._new_nodes.get(ref, _NOWHERE) if ref < 0 else _NOWHERE)

    def backdrop(self) -> dict[str, bytes]:
        wanted = TagFilter(*set().union(*BACKDROP_TAGS.values()))
        areas = osmium.FileProcessor(self._file).with_areas(wanted)
        factory = osmium.geom.WKBFactory()
        polygons: dict[str, list[Any]] = {kind: [] for kind in BACKDROP_TAGS}
        for area in areas.with_filter(osmium.filter.EntityFilter(osmium.osm.AREA)).with_filter(wanted):
            assert isinstance(area, osmium.osm.Area)
            if area.num_rings()[0]:  # An area that the extract cuts through has no closed ring.
                kind = next(
                    kind for kind, tags in BACKDROP_TAGS.items() if not tags.isdisjoint(dict(area.tags).items())
                )
                polygons[kind].append(shapely.from_wkb(factory.create_multipolygon(area)))
        merged = {kind: _merged(shapes) for kind, shapes in polygons.items() if shapes}
        return {kind: shape.wkb for kind, shape in merged.items() if shape is not None}

    def _ways_carry_locations(self) -> bool:
        """As in Overpass's `out geom`, which has no separate nodes."""
        for way in osmium.FileProcessor(self._file, osmium.osm.WAY):
            assert isinstance(way, osmium.osm.Way)
            return any(node.location.valid() for node in way.nodes)
        return False

    @cached_property
    def _new_nodes(self) -> dict[int, tuple[float, float]]:
        """Nodes drawn in an editor and not yet uploaded have negative ids, which pyosmium's index skips."""
        nodes: Any = osmium.FileProcessor(self._file, osmium.osm.NODE)
        return {node.id: (node.lon, node.lat) for node in nodes if node.id < 0 and node.location.valid()}


_NOWHERE = (math.nan, math.nan)


def _merged(polygons: list[Any]) -> Any:
    """One light MultiPolygon, or None. Overlaps are dissolved, since a map would draw them as holes."""
    parts = shapely.get_parts(shapely.union_all(shapely.make_valid(polygons)))
    parts = shapely.get_parts(parts[shapely.area(parts) >= SMALLEST_BACKDROP_SQUARE_DEGREES])
    return shapely.multipolygons(shapely.simplify(parts, BACKDROP_TOLERANCE_DEGREES)) if len(parts) else None
