"""The other carriageways of a divided road, which map data keeps as separate one-way streets.

They are found by cutting across the road. An edge belongs to it if it meets the cut, runs parallel, and has the same
name. Where a name is missing, the nearest one-way street of the same class that runs the other way will do.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.geo.street_index import lines_in_plane, streets_meeting
from kspwlo.geo.twins import street_numbers
from kspwlo.network import Network

# How far apart carriageways may lie, in metres: of one name or a motorway, and otherwise.
WIDEST_ROAD, WIDEST_UNNAMED_ROAD = 60, 25
_PARALLEL = 0.8  # the cosine of 37°
_CLEAR_OF_JUNCTION = 5  # metres
_ALWAYS_DIVIDED = {"motorway", "trunk"}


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
    centre, heading = line.interpolate(place), _headings(np.array([line]), np.array([place]))[0]
    origin, leftwards = shapely.get_coordinates(centre), np.array([-heading[1], heading[0]])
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
    names, kinds = tag_values(network, "name", edge), tag_values(network, "highway", edge)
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
