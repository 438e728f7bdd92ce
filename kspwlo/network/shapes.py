"""The lines that edges follow, kept as two flat arrays so that a city needs no object per street."""

from collections.abc import Callable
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

    def line(self, edge: int) -> NDArray[np.float64]:
        return self.points[self.start[edge] : self.start[edge + 1]]

    def followed_by(self, others: "Shapes") -> "Shapes":
        start = np.append(self.start, self.start[-1] + others.start[1:])
        return Shapes(start, np.concatenate([self.points, others.points]))

    def between(self, shares: NDArray[np.float64], in_plane: Callable[[Any], Any] = lambda points: points) -> "Shapes":
        """Each line from one share of its length to another. Lengths are those of its points `in_plane`."""
        runs = []
        sizes = np.diff(self.start)
        done = 0
        for row in np.flatnonzero((shares != (0, 1)).any(axis=1)).tolist():
            line = self.line(row)
            along = distances_along(in_plane(line))
            low, high = shares[row] * along[-1]
            ends = np.column_stack([np.interp([low, high], along, axis) for axis in line.T])
            part = np.vstack([ends[0], line[(low < along) & (along < high)], ends[1]])
            runs += [self.points[done : self.start[row]], part]
            sizes[row] = len(part)
            done = self.start[row + 1]
        return Shapes(np.append(0, np.cumsum(sizes)), np.concatenate([*runs, self.points[done:]]))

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


def distances_along(line: NDArray[np.float64]) -> NDArray[np.float64]:
    """How far along a line in a plane each of its points is."""
    return np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
