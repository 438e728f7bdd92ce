"""OpenStreetMap extracts, `.osm.pbf` or `.osm`, through pyosmium."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import osmium

from kspwlo.network import Network
from kspwlo.readers.osm_ways import StreetBuilder


def read_osm(
    path: str | os.PathLike[str], *, mode: str = "drive", name: str | None = None, main_part_only: bool = False
) -> Network:
    """The streets of an extract that are open to `mode`, with its water and parks as the backdrop."""
    path = Path(path)
    builder = StreetBuilder(mode)
    ways = osmium.FileProcessor(path).with_locations().with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
    for way in ways.with_filter(osmium.filter.KeyFilter("highway")):
        builder.add(dict(way.tags), _vertices(way))
    return builder.build(name or path.name.partition(".")[0], main_part_only=main_part_only)


def _vertices(way: Any) -> Iterator[tuple[int, float, float]]:
    for node in way.nodes:
        place = node.location
        yield (node.ref, place.lon, place.lat) if place.valid() else (node.ref, math.nan, math.nan)
