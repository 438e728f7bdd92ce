"""Where to draw a network: on its own coordinates if it has any, else in a layout made from its edges."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.network import Network
from kspwlo.network.positions import MOST_DIAGRAM_NODES, node_positions
from kspwlo.network.projection import to_plane
from kspwlo.network.shapes import Shapes

Points = NDArray[np.float64]
MOST_DIAGRAM_EDGES = 200


def is_diagram(network: Network) -> bool:
    """Whether the network is best drawn with every node named and every weight written: small, and on no map."""
    return not network.crs and network.node_count <= MOST_DIAGRAM_NODES and network.edge_count <= MOST_DIAGRAM_EDGES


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
