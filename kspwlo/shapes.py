"""The lines that edges follow, kept as two flat arrays so that a city needs no object per street."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Shapes(NamedTuple):
    """Edge `e` runs through `points[start[e]:start[e + 1]]`, from its tail to its head, both included."""

    start: NDArray[np.int64]
    points: NDArray[np.float64]

    @classmethod
    def straight(cls, tail_points: NDArray[np.float64], head_points: NDArray[np.float64]) -> "Shapes":
        points = np.stack([tail_points, head_points], axis=1).reshape(-1, 2)
        return cls(np.arange(0, len(points) + 1, 2, dtype=np.int64), points)

    @classmethod
    def from_lines(cls, lines: Any) -> "Shapes":
        """From an array of Shapely LineStrings."""
        import shapely

        start = np.concatenate([[0], np.cumsum(shapely.get_num_coordinates(lines))])
        return cls(start.astype(np.int64), shapely.get_coordinates(lines))

    def take(self, edges: NDArray[np.integer[Any]], reverse: NDArray[np.bool_] | None = None) -> "Shapes":
        """The shapes of `edges`, in that order, turned round where `reverse` says so."""
        first = self.start[edges]
        sizes = self.start[edges + 1] - first
        start = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)
        step = np.arange(start[-1]) - np.repeat(start[:-1], sizes)
        if reverse is not None:
            step = np.where(np.repeat(reverse, sizes), np.repeat(sizes - 1, sizes) - step, step)
        return Shapes(start, self.points[np.repeat(first, sizes) + step])

    def joined(self) -> NDArray[np.float64]:
        """The points of consecutive edges as one line, with each junction once."""
        joints = self.start[1:-1]
        repeated = (self.points[joints] == self.points[joints - 1]).all(axis=1)
        return np.delete(self.points, joints[repeated], axis=0)

    def to_lines(self) -> Any:
        """An array with one Shapely LineString per edge."""
        import shapely

        sizes = np.diff(self.start)
        return shapely.linestrings(self.points, indices=np.repeat(np.arange(len(sizes)), sizes))
