"""Cutting a box out of a region's extract, with memory for that box alone.

The file streams past as OPL, a line for each object, and only the lines that are needed are kept. libosmium's own sets
of ids would not do: they take 4 MB for every range of ids that they touch, and a town's ids are spread over all.
"""

import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from kspwlo.errors import KspwloError
from kspwlo.readers.options import Box

# The lines of all objects of a kind: "n1 T x11 y48", "w1 Thighway=path Nn1xy,n2xy" or "r1 Ttype=restriction Mw1@from".
# A file such as Overpass's `out geom` has no nodes, and its ways read "Nn1x11y48,n2x11.1y48".
Lines = Callable[[str], Iterator[bytes]]

_LOCATED = re.compile(rb"x([-0-9.]+) ?y([-0-9.]+)")
_NODE = re.compile(rb"n-?[0-9]+")
_MEMBER_WAY = re.compile(rb"[M,](w-?[0-9]+)@")


def cut_out(lines: Lines, box: Box, target: Path) -> bool:
    """Write all that has a node in the box, whole. False if there is no such thing."""
    west, south, east, north = box

    def is_inside(lon: bytes, lat: bytes) -> bool:
        return west <= float(lon) <= east and south <= float(lat) <= north

    nodes = set()
    for line in lines("nodes"):
        node, _, lon, lat = line.split(b" ")
        if lon != b"x" and is_inside(lon[1:], lat[1:]):
            nodes.add(node)
    ways = set()
    for line in lines("ways"):
        way, _, listed = line.rstrip().split(b" ")
        is_unlocated = listed.endswith(b"xy") and listed.count(b"xy") > listed.count(b",")
        if is_unlocated:
            touches = not nodes.isdisjoint(listed[1:-2].split(b"xy,"))
        else:
            touches = any(is_inside(*point) for point in _LOCATED.findall(listed))
        if touches:
            ways.add(way)
    if not nodes and not ways:
        return False
    relations = [line for line in lines("relations") if not ways.isdisjoint(_member_ways(line))]
    ways.update(way for line in relations for way in _member_ways(line))
    whole_ways = [line for line in lines("ways") if line.partition(b" ")[0] in ways]
    nodes.update(node for line in whole_ways for node in _NODE.findall(line.rpartition(b" ")[2]))
    with target.open("wb") as file:
        file.writelines(line for line in lines("nodes") if line.partition(b" ")[0] in nodes)
        file.writelines(map(_readable, whole_ways))
        file.writelines(relations)
    return True


def _readable(way: bytes) -> bytes:
    """libosmium writes "xy" after a node whose place it does not know, but cannot read that."""
    start, space, nodes = way.rpartition(b" ")
    return start + space + nodes.replace(b"xy", b"")


def _member_ways(relation: bytes) -> list[bytes]:
    return _MEMBER_WAY.findall(relation.rpartition(b" ")[2])


def extent_of(lines: Lines) -> Box | None:
    """The box round all that a file holds. None if it is empty."""
    west = south = math.inf
    east = north = -math.inf
    for kind in ("nodes", "ways"):
        for line in lines(kind):
            for point in _LOCATED.findall(line.split(b" ", 2)[2]):
                lon, lat = map(float, point)
                west, east = min(west, lon), max(east, lon)
                south, north = min(south, lat), max(north, lat)
        if west <= east:
            return west, south, east, north
    return None


def overlap(first: Box, second: Box) -> bool:
    return first[0] <= second[2] and second[0] <= first[2] and first[1] <= second[3] and second[1] <= first[3]


def nothing_in(box: Box, name: str, extent: Box | None) -> KspwloError:
    if extent is None:
        return KspwloError(f"{name} is empty. Fetch it again.", kind="no-streets")
    covers = f"{name}, whose extent is {written(extent, 4)}"
    if overlap(box, extent):
        cause = f"The box {written(box)} holds nothing of {covers}."
    else:
        cause = f"The box {written(box)} lies outside {covers}."
    remedy = "The order is (west, south, east, north)."
    west, south, east, north = box
    if not overlap(box, extent) and overlap((south, west, north, east), extent):
        remedy = f"Are latitude and longitude swapped? {remedy}"
    return KspwloError(cause, kind="box-outside-file", remedy=remedy, extent=extent)


def written(box: Box, digits: int = 6) -> str:
    return str(tuple(round(side, digits) for side in box))
