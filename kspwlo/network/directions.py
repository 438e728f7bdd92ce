"""How edges lie to each other: the angles at which they meet, and which of them run on one line."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.network.connectivity import label_parts
from kspwlo.network.core import Network
from kspwlo.network.cut_network import CutNetwork
from kspwlo.network.projection import to_plane
from kspwlo.network.samples import ranges
from kspwlo.network.shapes import Shapes

Directions = NDArray[np.complex128]

REACH_METRES = 15  # A street's direction is taken over this much of it, since its last few metres often flare.
LONGEST_ROUNDABOUT = 500  # metres
LEAST_ROUNDNESS = 0.88  # area over that of a circle with the same perimeter: 0.79 for a square, 0.91 for a hexagon
LEAST_ROUNDNESS_OF_AN_OVAL = 0.7
SHARPEST_CORNER_OF_AN_OVAL = 70  # degrees


# The angles at which streets meet, and the side of the road that they show traffic to keep to.


def turn_angles(network: Network, before: NDArray[np.integer], after: NDArray[np.integer]) -> NDArray[np.float64]:
    """In degrees from -180 to 180, and positive to the left. It is 0 if either edge has no length."""
    leaving, arriving = directions(network)
    return np.degrees(np.angle(leaving[after] * arriving[before].conj() + 0))  # Adding 0 mends a negative zero.


def directions(network: Network, known: Callable[[], Any] | None = None) -> tuple[Directions, Directions]:
    """Per edge, where it points at its tail, and at its head. A new network may be told what is `known` of them."""
    return network.derived("directions", known or (lambda: _directions(network)))


def keeps_left(network: Network) -> bool:
    """Whether most roundabouts run clockwise. Without any, traffic keeps right."""

    def count(side: int) -> int:
        rings = _rings(network, side)
        return int(np.count_nonzero(rings.roundness > LEAST_ROUNDNESS))

    return network.crs is not None and network.derived("keeps left", lambda: count(-1) > count(1))


def on_roundabouts(network: Network) -> NDArray[np.bool_]:
    """Per edge. A roundabout is a small ring of one-way streets that is round, or else oval and without corners."""

    def find() -> NDArray[np.bool_]:
        if network.crs is None:
            return np.zeros(network.edge_count, np.bool_)
        ring, roundness, sharpest_corner = _rings(network, -1 if keeps_left(network) else 1)
        is_oval = (roundness > LEAST_ROUNDNESS_OF_AN_OVAL) & (sharpest_corner < SHARPEST_CORNER_OF_AN_OVAL)
        return ((roundness > LEAST_ROUNDNESS) | is_oval)[ring]

    return network.derived("roundabouts", find)


def _in_plane(network: Network) -> Shapes:
    return Shapes(network.shapes.start, to_plane(network, network.shapes.points))


def _directions(network: Network) -> tuple[Directions, Directions]:
    start, points = _in_plane(network)
    place = points[:, 0] + 1j * points[:, 1]
    first = start[:-1]
    last = start[1:] - 1
    step = np.abs(np.diff(place))
    step[last[:-1]] = 0  # from one edge to the next
    along = np.concatenate([[0], np.cumsum(step)])
    length = along[last] - along[first]
    reach = np.minimum(REACH_METRES, length / 2) if network.crs else length / 100
    ahead = np.interp(along[first] + reach, along, place)
    behind = np.interp(along[last] - reach, along, place)
    return np.where(length > 0, ahead - place[first], 0), np.where(length > 0, place[last] - behind, 0)


class _Rings(NamedTuple):
    ring: NDArray[np.int32]  # per edge
    roundness: NDArray[np.float64]  # per ring; 0 for an edge that is on none, and for a ring that is too long
    sharpest_corner: NDArray[np.float64]


def _rings(network: Network, side: int) -> _Rings:
    """The rings of one-way streets: anticlockwise for 1, and clockwise for -1."""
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
    x, y = points[segment].T
    next_x, next_y = points[segment + 1].T
    owner = np.repeat(ring, np.diff(start) - 1)
    area = side * np.bincount(owner, x * next_y - next_x * y) / 2
    perimeter = np.bincount(owner, np.hypot(next_x - x, next_y - y))
    is_small_ring = is_ring & (perimeter > 0) & (perimeter < LONGEST_ROUNDABOUT)
    roundness = np.divide(4 * np.pi * area, perimeter**2, out=np.zeros(len(area)), where=is_small_ring)

    # Each segment is followed by the next of its edge, and an edge's last by the first of the innermost exit.
    heading = (next_x - x) + 1j * (next_y - y)
    first_segment = start - np.arange(len(start))
    following = np.arange(1, len(segment) + 1)
    following[first_segment[1:] - 1] = first_segment[1:] - 1
    following[first_segment[before + 1] - 1] = first_segment[after]
    sharpest_corner = np.zeros(len(area))
    np.maximum.at(sharpest_corner, owner, np.abs(np.angle(heading[following] * heading.conj() + 0, deg=True)))
    return _Rings(ring, roundness, sharpest_corner)


# Edges that lie on one line, such as the two directions of a street.


def street_numbers(network: Network, edges: NDArray[np.integer]) -> NDArray[np.intp]:
    """A number for each of `edges` that is the same for those drawn on one line, such as a street's two directions."""
    tail, head = network.tail[edges], network.head[edges]
    traits = [np.minimum(tail, head), np.maximum(tail, head)]
    if network.has_coordinates and len(network.shapes.points) > 2 * network.edge_count:  # Some are not straight.
        start, points = network.shapes.take(edges)
        traits += [*np.minimum.reduceat(points, start[:-1]).T, *np.maximum.reduceat(points, start[:-1]).T]
        # Two carriageways may have the same ends and the same box. They then differ in their first or last bend.
        next_to_ends = points[start[:-1] + 1], points[start[1:] - 2]
        traits += [*np.minimum(*next_to_ends).T, *np.maximum(*next_to_ends).T]
    order = np.lexsort(traits)
    differs = (np.diff(np.array(traits, np.float64)[:, order]) != 0).any(axis=0)
    numbers = np.zeros(len(edges), np.intp)
    numbers[order[1:]] = np.cumsum(differs)
    return numbers


def line_numbers(network: Network) -> NDArray[np.intp]:
    """Per edge, a number that it has in common with those that run back along it."""
    if isinstance(network, CutNetwork):
        return network.derived("line numbers", lambda: _with_pieces(network))
    return network.derived("line numbers", lambda: street_numbers(network, np.arange(network.edge_count)))


def _with_pieces(cut: CutNetwork) -> NDArray[np.intp]:
    lines = cut.spread(line_numbers(cut.whole))
    numbers: dict[tuple[int, int], int] = {}
    for edge, piece in cut.pieces.items():
        ends = (piece.head, piece.tail) if piece.runs_back else (piece.tail, piece.head)
        lines[edge] = numbers.setdefault(ends, cut.whole.edge_count + len(numbers))
    return lines


def ways_back(network: Network, edge: int) -> list[int]:
    """The edges that run back along an edge's line."""
    line = line_numbers(network)
    tail, head = network.tail.item(edge), network.head.item(edge)
    leaving = range(network.forward.start.item(head), network.forward.start.item(head + 1))
    return [back for back in leaving if back != edge and network.head[back] == tail and line[back] == line[edge]]


def is_barrier(network: Network, node: int) -> bool:
    """A route that stops at a barrier must turn back. Off a street map, such a node is a zone, with many ways out."""
    return network.mode is not None and bool(network.no_through[node])
