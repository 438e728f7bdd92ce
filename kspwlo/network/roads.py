"""A street's whole width. On foot and by bicycle it is several lines: carriageways, pavements and cycleways.

Map data does not say which street a pavement belongs to, so we cut across the street, as `carriageways` does, and give
each pavement to the nearest road on its own level. The lines have their junctions in different places. The road sets
the stretch, and a line belongs to the stretch if it runs beside much of it.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.network.connectivity import label_parts
from kspwlo.network.core import Network
from kspwlo.network.directions import street_numbers
from kspwlo.network.street_index import lines_in_plane, streets_meeting

_PATHS = {"footway", "cycleway", "path", "steps", "bridleway", "platform"}
_SIDE_LANES = {"service", "track", "pedestrian"}  # With a name, each is a street of its own.
# In metres: from a road's middle to an unnamed pavement, and to a side lane or a path of another name.
_TO_PAVEMENT = 18
_TO_SIDE_LANE = 10
# In metres: between two-way lines of one name, and between paths that make one way far from any road.
_BETWEEN_NAMESAKES = 30
_BETWEEN_PATHS = 6
_BETWEEN_CUTS = 5
_MOST_CUTS = 40
_SHARES = np.linspace(0, 1, 21)

# How far apart carriageways may lie, in metres: of one name or a motorway, and otherwise.
WIDEST_ROAD = 60
WIDEST_UNNAMED_ROAD = 25
_PARALLEL = 0.8  # the cosine of 37°
_CLEAR_OF_JUNCTION = 5  # metres
_ALWAYS_DIVIDED = {"motorway", "trunk"}

# A street goes on after a square, a roundabout or a pedestrian stretch of up to this many metres.
WIDEST_GAP = 200


# The other carriageways of a divided road, which map data keeps as separate one-way streets.
#
# They are found by cutting across the road. An edge belongs to it if it meets the cut, runs parallel, and has the same
# name. Where a name is missing, the nearest one-way street of the same class that runs the other way will do.


class Abreast(NamedTuple):
    metres: float
    edge: int
    is_opposite: bool
    left: float  # metres to the left, or below 0 to the right


def carriageways(network: Network, edge: int, shares: Sequence[float]) -> list[int]:
    """The edges of the same road that lie beside `edge`, at these shares of its length."""
    if not (network.crs and network.has_coordinates):
        return []
    line = lines_in_plane(network, np.array([edge]))[0]
    if not 0 < line.length < np.inf:
        return []
    margin = min(_CLEAR_OF_JUNCTION, line.length / 2)
    places = np.clip(np.multiply(shares, line.length), margin, line.length - margin)
    found = (of_same_road(network, edge, abreast(network, line, place)) for place in places)
    return list(dict.fromkeys(other for others in found for other in others))


def abreast(network: Network, line: Any, place: float) -> list[Abreast]:
    """The edges that run parallel to a line, so many metres along it. The nearest comes first."""
    centre = line.interpolate(place)
    heading = _headings(np.array([line]), np.array([place]))[0]
    origin = shapely.get_coordinates(centre)
    leftwards = np.array([-heading[1], heading[0]])
    cut = shapely.LineString(origin + WIDEST_ROAD * np.array([leftwards, -leftwards]))
    met = streets_meeting(network, cut)
    lines = np.array([its_line for _, its_line in met], object)
    meetings = shapely.get_point(shapely.shortest_line(shapely.intersection(lines, cut), centre), 0)
    cosines = _headings(lines, shapely.line_locate_point(lines, meetings)) @ heading
    lefts = (shapely.get_coordinates(meetings) - origin) @ leftwards
    return sorted(
        Abreast(abs(left), edge, cosine < 0, left)
        for (edge, _), cosine, left in zip(met, cosines.tolist(), lefts.tolist(), strict=True)
        if abs(cosine) >= _PARALLEL
    )


def _headings(lines: NDArray[Any], places: NDArray[np.float64]) -> NDArray[np.float64]:
    before = shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(places - 10, 0)))
    after = shapely.get_coordinates(shapely.line_interpolate_point(lines, places + 10))
    lengths = np.linalg.norm(after - before, axis=1, keepdims=True)
    return (after - before) / np.where(lengths > 0, lengths, 1)


def of_same_road(network: Network, edge: int, cut: list[Abreast]) -> list[int]:
    """The other carriageways among the lines on a cut across `edge`."""
    names = tag_values(network, "name", edge)
    kinds = tag_values(network, "highway", edge)
    is_one_way = _is_one_way(network, edge)
    # Two two-way streets of one name are the legs of a hairpin bend, and a ramp is a road of its own.
    namesakes = [
        other
        for other in cut
        if names & tag_values(network, "name", other.edge)
        and (is_one_way or _is_one_way(network, other.edge))
        and is_ramp(kinds) == is_ramp(tag_values(network, "highway", other.edge))
    ]
    found = [other.edge for other in namesakes if other.edge != edge]
    if not is_one_way or any(other.is_opposite for other in namesakes):
        return found
    for metres, other, is_opposite, _ in cut:
        its_kinds = tag_values(network, "highway", other)
        is_unnamed = not (names and tag_values(network, "name", other))
        is_alike = bool(kinds & its_kinds) or kinds == its_kinds
        is_its_half = kinds & its_kinds & _ALWAYS_DIVIDED or (is_alike and is_unnamed and metres <= WIDEST_UNNAMED_ROAD)
        if is_opposite and is_its_half and _is_one_way(network, other):
            return [*found, other]
    return found


def tag_values(network: Network, column: str, edge: int) -> set[str]:
    """Readers join the values of merged ways with " / "."""
    return set(str(network.text[column][edge]).casefold().split(" / ")) - {""} if column in network.text else set()


def is_ramp(kinds: set[str]) -> bool:
    return bool(kinds) and all(kind.endswith("_link") for kind in kinds)


def _is_one_way(network: Network, edge: int) -> bool:
    head = network.head[edge]
    leaving = np.arange(network.forward.start[head], network.forward.start[head + 1])
    lines = street_numbers(network, np.append(edge, leaving[leaving != edge]))
    return lines[0] not in lines[1:]


def has_paths(network: Network) -> bool:
    """Whether it has footways or cycleways, which a network for cars has not."""
    return network.derived("has paths", lambda: not _PATHS.isdisjoint(network.text.get("highway", ())))


def beside(network: Network, edge: int, share: float) -> list[int]:
    """The other lines of the street, at this share of the length of `edge`."""
    if not has_paths(network):
        return carriageways(network, edge, sorted({share, 0.5}))
    # Rounded, so that `beside_any_part` is sure to find the same.
    return _whole_width(network, edge, _SHARES[np.abs(_SHARES - share).argmin()])


def beside_any_part(network: Network, edge: int) -> set[int]:
    def find() -> set[int]:
        if not has_paths(network):
            return set(carriageways(network, edge, _SHARES.tolist()))
        return {other for share in _SHARES for other in _whole_width(network, edge, share)}

    return network.derived(("beside", edge), find)


def is_side_line(network: Network, edge: int) -> bool:
    """Whether it is of a kind that can be part of another street, as a pavement is."""
    kinds = tag_values(network, "highway", edge)
    if tag_values(network, "name", edge):
        return bool(kinds) and kinds <= _PATHS
    return bool(kinds) and kinds <= _PATHS | _SIDE_LANES


def road_beside(network: Network, edge: int, line: Any, place: float) -> int | None:
    """The road whose pavement, cycleway or side lane an edge is, so many metres along its `line`."""
    road = _road_of(network, Abreast(0, edge, False, 0), abreast(network, line, place))
    return road.edge if road else None


def _whole_width(network: Network, edge: int, share: float) -> list[int]:
    if not (network.crs and network.has_coordinates):
        return []
    line = lines_in_plane(network, np.array([edge]))[0]
    if not 0 < line.length < np.inf:
        return []
    margin = min(_BETWEEN_CUTS, line.length / 2)  # At a junction, the cut would meet the next stretch.
    cut = abreast(network, line, np.clip(share * line.length, margin, line.length - margin))
    itself = Abreast(0, edge, False, 0)
    road = _road_of(network, itself, cut) or itself
    found = [road.edge, *_across(network, road, cut), *_along(network, road.edge)]
    return [other for other in dict.fromkeys(found) if other != edge]


def _along(network: Network, edge: int) -> list[int]:
    """The lines of its street that run beside half of `edge`, or for half their own length."""

    def find() -> list[int]:
        line = lines_in_plane(network, np.array([edge]))[0]
        cuts = int(np.clip(line.length / _BETWEEN_CUTS, 1, _MOST_CUTS))
        step = line.length / cuts
        itself = Abreast(0, edge, False, 0)
        met: Counter[int] = Counter()
        for place in (np.arange(cuts) + 0.5) * step:
            met.update(_across(network, itself, abreast(network, line, place)))
        return [
            other
            for other, count in met.items()
            if count * step >= min(line.length, lines_in_plane(network, np.array([other]))[0].length) / 2
        ]

    return network.derived(("along", edge), find)


def _across(network: Network, road: Abreast, cut: list[Abreast]) -> list[int]:
    """The lines on a cut that are one street with `road`."""
    seen_from_road = sorted(
        Abreast(_gap(line, road), line.edge, line.is_opposite != road.is_opposite, line.left) for line in cut
    )
    halves = {road.edge, *of_same_road(network, road.edge, seen_from_road)}
    halves |= {line.edge for line in cut if _are_namesakes(network, road, line)}
    sides = [road.left, *(line.left for line in cut if line.edge in halves)]
    found = []
    for line in cut:
        its_road = _road_of(network, line, cut)
        if its_road:
            belongs = its_road.edge in halves
        elif line.edge in halves:
            belongs = True
        elif min(sides) < line.left < max(sides):  # the walk down the middle of an avenue
            belongs = is_side_line(network, line.edge) and _are_level(network, road.edge, line.edge)
        else:
            belongs = _are_one_path(network, road, line)
        if belongs:
            found.append(line.edge)
    return found


def _road_of(network: Network, line: Abreast, cut: list[Abreast]) -> Abreast | None:
    """The road whose pavement, cycleway or side lane this line is, if any."""
    if not is_side_line(network, line.edge):
        return None
    roads = [other for other in cut if not is_side_line(network, other.edge)]
    kinds = tag_values(network, "highway", line.edge)
    is_pavement = "platform" in kinds or (kinds & _PATHS and not tag_values(network, "name", line.edge))
    reach = _TO_PAVEMENT if is_pavement else _TO_SIDE_LANE
    namesakes = [road for road in roads if _are_namesakes(network, road, line)]
    near = [road for road in roads if _gap(road, line) <= reach and _are_level(network, road.edge, line.edge)]
    return min(namesakes or near, key=lambda road: (_gap(road, line), road.edge), default=None)


def _are_namesakes(network: Network, first: Abreast, second: Abreast) -> bool:
    return (
        _gap(first, second) <= _BETWEEN_NAMESAKES
        and bool(tag_values(network, "name", first.edge) & tag_values(network, "name", second.edge))
        and is_ramp(tag_values(network, "highway", first.edge)) == is_ramp(tag_values(network, "highway", second.edge))
    )


def _are_one_path(network: Network, first: Abreast, second: Abreast) -> bool:
    """As a footway and the cycleway beside it in a park."""
    return (
        _gap(first, second) <= _BETWEEN_PATHS
        and all(is_side_line(network, line.edge) for line in (first, second))
        and not all(tag_values(network, "name", line.edge) for line in (first, second))
        and _are_level(network, first.edge, second.edge)
    )


def _are_level(network: Network, first: int, second: int) -> bool:
    return _level(network, first) == _level(network, second)


def _level(network: Network, edge: int) -> int:
    if tag_values(network, "tunnel", edge) - {"no", "building_passage"}:
        return -1
    return 1 if tag_values(network, "bridge", edge) - {"no"} else 0


def _gap(first: Abreast, second: Abreast) -> float:
    return abs(first.left - second.left)


# Streets that have the same name but lie in different places, as every village has its Church Street.


def namesakes(network: Network, name: str) -> list[NDArray[np.intp]]:
    """The edges of each separate street called `name`, the one with most edges first."""
    return network.derived(("namesakes", name), lambda: _namesakes(network, name)) if "name" in network.text else []


def _namesakes(network: Network, name: str) -> list[NDArray[np.intp]]:
    edges = np.flatnonzero(network.text["name"] == name)
    if not (name and len(edges)):
        return []
    if network.crs and network.has_coordinates:
        lines = lines_in_plane(network, edges)
        first, second = shapely.STRtree(lines).query(lines, predicate="dwithin", distance=WIDEST_GAP)
        part = label_parts(first, second, len(edges), "weak")
    else:
        part = label_parts(network.tail[edges], network.head[edges], network.node_count, "weak")[network.tail[edges]]
    return sorted((edges[part == number] for number in np.unique(part)), key=len, reverse=True)
