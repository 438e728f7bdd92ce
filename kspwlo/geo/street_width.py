"""A street's whole width. On foot and by bicycle it is several lines: carriageways, pavements and cycleways.

Map data does not say which street a pavement belongs to, so we cut across the street, as `carriageways` does, and give
each pavement to the nearest road on its own level. The lines have their junctions in different places. The road sets
the stretch, and a line belongs to the stretch if it runs beside much of it.
"""

from collections import Counter

import numpy as np

from kspwlo.geo.carriageways import Abreast, abreast, carriageways, is_ramp, of_same_road, tag_values
from kspwlo.geo.street_index import lines_in_plane
from kspwlo.network import Network

_PATHS = {"footway", "cycleway", "path", "steps", "bridleway", "platform"}
_SIDE_LANES = {"service", "track", "pedestrian"}  # With a name, each is a street of its own.
# In metres: from a road's middle to an unnamed pavement, and to a side lane or a path of another name.
_TO_PAVEMENT, _TO_SIDE_LANE = 18, 10
# In metres: between two-way lines of one name, and between paths that make one way far from any road.
_BETWEEN_NAMESAKES, _BETWEEN_PATHS = 30, 6
_BETWEEN_CUTS, _MOST_CUTS = 5, 40
_SHARES = np.linspace(0, 1, 21)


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


def _whole_width(network: Network, edge: int, share: float) -> list[int]:
    if not (network.crs and network.has_coordinates):
        return []
    line = lines_in_plane(network, np.array([edge]))[0]
    if not 0 < line.length < np.inf:
        return []
    margin = min(_BETWEEN_CUTS, line.length / 2)  # At a junction, the cut would meet the next stretch.
    cut = abreast(network, line, np.clip(share * line.length, margin, line.length - margin))
    own = Abreast(0, edge, False, 0)
    road = _road_of(network, own, cut) or own
    found = [road.edge, *_across(network, road, cut), *_along(network, road.edge)]
    return [other for other in dict.fromkeys(found) if other != edge]


def _along(network: Network, edge: int) -> list[int]:
    """The lines of its street that run beside half of `edge`, or for half their own length."""

    def find() -> list[int]:
        line = lines_in_plane(network, np.array([edge]))[0]
        cuts = int(np.clip(line.length / _BETWEEN_CUTS, 1, _MOST_CUTS))
        step, own = line.length / cuts, Abreast(0, edge, False, 0)
        met: Counter[int] = Counter()
        for place in (np.arange(cuts) + 0.5) * step:
            met.update(_across(network, own, abreast(network, line, place)))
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
        if its_road := _road_of(network, line, cut):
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
