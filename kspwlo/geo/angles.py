"""The angles at which streets meet, and the side of the road that they show traffic to keep to."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.geo.connectivity import label_parts
from kspwlo.geo.projection import to_plane
from kspwlo.geo.samples import ranges
from kspwlo.geo.twins import line_numbers
from kspwlo.network import Network
from kspwlo.shapes import Shapes

Directions = NDArray[np.complex128]

REACH_METRES = 15  # A street's direction is taken over this much of it, since its last few metres often flare.
LONGEST_ROUNDABOUT = 500  # metres
LEAST_ROUNDNESS = 0.88  # area over that of a circle with the same perimeter: 0.79 for a square, 0.91 for a hexagon


def turn_angles(network: Network, before: NDArray[np.integer], after: NDArray[np.integer]) -> NDArray[np.float64]:
    """In degrees from -180 to 180, and positive to the left. It is 0 if either edge has no length."""
    leaving, arriving = directions(network)
    return np.degrees(np.angle(leaving[after] * arriving[before].conj() + 0))  # Adding 0 mends a negative zero.


def directions(network: Network, known: Callable[[], Any] | None = None) -> tuple[Directions, Directions]:
    """Per edge, where it points at its tail, and at its head. A new network may be told what is `known` of them."""
    return network.derived("directions", known or (lambda: _directions(network)))


def keeps_left(network: Network) -> bool:
    """Whether most roundabouts run clockwise. Without any, traffic keeps right."""
    return network.derived("keeps left", lambda: _roundabouts(network, -1) > _roundabouts(network, 1))


def _in_plane(network: Network) -> Shapes:
    return Shapes(network.shapes.start, to_plane(network, network.shapes.points))


def _directions(network: Network) -> tuple[Directions, Directions]:
    start, points = _in_plane(network)
    place, first, last = points[:, 0] + 1j * points[:, 1], start[:-1], start[1:] - 1
    step = np.abs(np.diff(place))
    step[last[:-1]] = 0  # from one edge to the next
    along = np.concatenate([[0], np.cumsum(step)])
    length = along[last] - along[first]
    reach = np.minimum(REACH_METRES, length / 2) if network.crs else length / 100
    ahead, behind = np.interp(along[first] + reach, along, place), np.interp(along[last] - reach, along, place)
    return np.where(length > 0, ahead - place[first], 0), np.where(length > 0, place[last] - behind, 0)


def _roundabouts(network: Network, side: int) -> int:
    """How many small, round rings of one-way streets there are: anticlockwise for 1, and clockwise for -1."""
    if network.crs is None:
        return 0
    line = line_numbers(network)
    is_one_way = np.bincount(line)[line] == 1
    before, after = ranges(network.forward.start[network.head], network.forward.start[network.head + 1])
    before, after = (edges[is_one_way[before] & is_one_way[after]] for edges in (before, after))

    # Whoever always takes the innermost exit goes round and round.
    order = np.lexsort((-side * turn_angles(network, before, after), before))
    innermost = order[np.unique(before[order], return_index=True)[1]]
    before, after = before[innermost], after[innermost]
    ring = label_parts(before, after, network.edge_count, "strong")
    is_ring = np.bincount(ring[before], ring[before] == ring[after], ring.max() + 1) > 0

    start, points = _in_plane(network)
    segment = np.delete(np.arange(len(points)), start[1:] - 1)
    (x, y), (next_x, next_y) = points[segment].T, points[segment + 1].T
    owner = np.repeat(ring, np.diff(start) - 1)
    area = side * np.bincount(owner, x * next_y - next_x * y) / 2
    perimeter = np.bincount(owner, np.hypot(next_x - x, next_y - y))
    is_round = 4 * np.pi * area > LEAST_ROUNDNESS * perimeter**2
    return int((is_ring & is_round & (perimeter < LONGEST_ROUNDABOUT)).sum())
