"""Where to draw a network: on its own coordinates if it has any, else in a layout made from its edges."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.network import Network, NodeId
from kspwlo.network.positions import MOST_DIAGRAM_NODES, node_positions
from kspwlo.network.projection import to_plane
from kspwlo.network.shapes import Shapes
from kspwlo.network.spot import Spot, position_of

Points = NDArray[np.float64]
MOST_DIAGRAM_EDGES = 200
_BOW = 0.3  # between neighbouring parallel links, as a share of their length


class Link(NamedTuple):
    """One line of a diagram, which runs the way of `edge`.

    `back` is the edge that makes it two-way at the same weight, or None for an arrow.
    `label_at` is a point on it where its weight can be written clear of other lines.
    """

    edge: int
    back: int | None
    points: Points
    label_at: Points


def is_diagram(network: Network) -> bool:
    """Whether the network is best drawn with every node named and every weight written: small, and on no map."""
    return not network.crs and network.node_count <= MOST_DIAGRAM_NODES and network.edge_count <= MOST_DIAGRAM_EDGES


def end_positions(network: Network, ends: Sequence[NodeId]) -> Points:
    """Of nodes and spots, in the same units."""
    if not any(isinstance(end, Spot) for end in ends):
        return node_positions(network)[[network.index_of(end) for end in ends]]
    return to_plane(network, [position_of(network, end) for end in ends])


def edge_lines(network: Network) -> Shapes:
    """The line of every edge, in the units of `node_positions`."""

    def trace() -> Shapes:
        if network.has_coordinates:
            return Shapes(network.shapes.start, to_plane(network, network.shapes.points))
        positions = node_positions(network)
        return Shapes.straight(positions[network.tail], positions[network.head])

    return network.derived("edge lines", trace)


def set_positions(network: Network, positions: Points, shown: NDArray[np.bool_]) -> None:
    """Give a network that has not been laid out yet these positions, and lines only for the edges `shown`."""
    ends = [np.where(shown[:, None], positions[end], np.nan) for end in (network.tail, network.head)]
    network.derived("node positions", lambda: positions)
    network.derived("edge lines", lambda: Shapes.straight(*ends))


def links(network: Network, weights: NDArray[np.float64] | None = None) -> list[Link]:
    """The lines of a node-link diagram. Parallel links bow apart, and a loop is a small ring."""
    weights = network.columns[network.weight] if weights is None else weights
    lines = edge_lines(network)
    positions = node_positions(network)
    ring = 0.05 * (np.ptp(positions, axis=0).max() or 1)
    drawn = []
    for (low, high), bundle in _bundles(network, weights).items():
        for place, (edge, back) in enumerate(bundle):
            points = lines.points[lines.start[edge] : lines.start[edge + 1]]
            if len(points) == 2 and low == high:
                points = _ring(points[0], points[0] - positions.mean(axis=0), ring * (1 + place / 2))
            elif len(points) == 2:
                side = 1 if network.tail[edge] == low else -1
                points = _bowed(points, side * _BOW * (place - (len(bundle) - 1) / 2) / max(1, len(bundle) / 4))
            drawn.append((edge, back, points))
    places = _label_places([points for _, _, points in drawn])
    return [Link(*link, place) for link, place in zip(drawn, places, strict=True)]


def diagram_lines(network: Network, links: Sequence[Link]) -> tuple[Shapes, NDArray[np.intp]]:
    """Per edge, its line in the diagram and the number of its link."""
    numbers = np.zeros(network.edge_count, np.intp)
    backwards = np.zeros(network.edge_count, np.bool_)
    for number, link in enumerate(links):
        numbers[link.edge] = number
        if link.back is not None:
            numbers[link.back] = number
            backwards[link.back] = True
    lines = Shapes.from_lines(np.array([shapely.LineString(link.points) for link in links]))
    return lines.take(numbers, backwards), numbers


def _bundles(network: Network, weights: NDArray[np.float64]) -> dict[tuple[int, int], list[tuple[int, int | None]]]:
    """Per pair of nodes, its edges, each with the opposite edge of the same weight if there is one."""
    bundles: dict[tuple[int, int], list[tuple[int, int | None]]] = defaultdict(list)
    for edge, (tail, head) in enumerate(zip(network.tail.tolist(), network.head.tolist(), strict=True)):
        bundle = bundles[min(tail, head), max(tail, head)]
        for place, (other, back) in enumerate(bundle):
            if back is None and network.tail[other] != tail and weights[other] == weights[edge]:
                bundle[place] = other, edge
                break
        else:
            bundle.append((edge, None))
    return bundles


def _bowed(ends: Points, bow: float) -> Points:
    if bow == 0:
        return ends
    share = np.linspace(0, 1, 25)[:, None]
    east, north = chord = ends[1] - ends[0]
    return ends[0] + share * chord + 4 * bow * share * (1 - share) * np.array([-north, east])


def _ring(node: Points, outwards: Points, radius: float) -> Points:
    facing = math.atan2(outwards[1], outwards[0])
    angles = facing + np.linspace(-math.pi, math.pi, 25)
    return node + radius * np.column_stack([np.cos(angles) + math.cos(facing), np.sin(angles) + math.sin(facing)])


def _label_places(curves: list[Points]) -> list[Points]:
    lines = np.array([shapely.LineString(curve) for curve in curves])
    places = []
    for number, line in enumerate(lines):
        spots = shapely.line_interpolate_point(line, [0.5, 0.42, 0.58, 0.34, 0.66], normalized=True)
        room = shapely.distance(spots[:, None], np.delete(lines, number)).min(axis=1, initial=0.1 * line.length)
        places.append(shapely.get_coordinates(spots[room.argmax()])[0])
    return places


# The part of a plane that a map shows.


class Box(NamedTuple):
    """A rectangle, in any units with north upwards."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, points: Points) -> "Box":
        return cls(*np.nanmin(points, axis=0).tolist(), *np.nanmax(points, axis=0).tolist())

    @classmethod
    def framing(cls, points: Points, margin: float = 0.08, shapes: tuple[float, float] = (0.6, 1.2)) -> "Box":
        """A view of `points`, widened until its height over its width lies within `shapes`."""
        tight = cls.around(points)
        box = tight.grown(margin * (tight.side or 1))
        across = max(box.width, box.height / shapes[1]) / 2
        up = max(box.height, box.width * shapes[0]) / 2
        x, y = (box.west + box.east) / 2, (box.south + box.north) / 2
        return cls(x - across, y - up, x + across, y + up)

    @property
    def width(self) -> float:
        return self.east - self.west

    @property
    def height(self) -> float:
        return self.north - self.south

    @property
    def side(self) -> float:
        """The longer one."""
        return max(self.width, self.height)

    def grown(self, margin: float) -> "Box":
        return Box(self.west - margin, self.south - margin, self.east + margin, self.north + margin)

    def holds(self, other: "Box") -> bool:
        return (
            self.west <= other.west <= other.east <= self.east
            and self.south <= other.south <= other.north <= self.north
        )

    def reached_by(self, lines: Shapes) -> NDArray[np.intp]:
        """The numbers of the lines whose own boxes meet this one."""
        low, high = (bound.reduceat(lines.points, lines.start[:-1]) for bound in (np.minimum, np.maximum))
        return np.flatnonzero((high >= self[:2]).all(axis=1) & (low <= self[2:]).all(axis=1))
