"""The part of a plane that a map shows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.display.layout import Points
from kspwlo.shapes import Shapes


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
        across, up = max(box.width, box.height / shapes[1]) / 2, max(box.height, box.width * shapes[0]) / 2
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
