"""Where badges and labels go on a map that cannot be zoomed, so that none covers another."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.display.layout import Box, Points

_DIRECTIONS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (0.8, 0.8), (-0.8, 0.8), (0.8, -0.8), (-0.8, -0.8)])
_STEPS = (0, 1.1, 2.2, 3.3)  # in half heights


class Room:
    """What is still free of a view. Sizes are half a width and half a height."""

    def __init__(self, view: Box) -> None:
        self._frame = shapely.box(*view)
        self.taken: list[shapely.Polygon] = []
        self.routes: Sequence[shapely.LineString] = ()

    def take(self, middle: Points, size: Points) -> None:
        self.taken.append(shapely.box(*(middle - size), *(middle + size)))

    def take_near(self, point: Points, size: Points, gap: float | None = None) -> Points | None:
        """The middle of the nearest free place, off the routes if that can be. None if there is no room.

        Without a `gap` that may be the point itself. With one, it is beside the point.
        """
        reach = 0 if gap is None else size + gap
        return self.take_any(np.concatenate([point + _DIRECTIONS * (reach + step * size[1]) for step in _STEPS]), size)

    def take_any(self, middles: Points, size: Points) -> Points | None:
        """The first of these places that is free, and off the routes if one is."""
        boxes = shapely.box(*(middles - size).T, *(middles + size).T)
        is_free = shapely.covers(self._frame, boxes) & ~_meet(boxes, self.taken)
        if not is_free.any():
            return None
        is_clear = is_free & ~_meet(boxes, self.routes)
        best = int(np.argmax(is_clear if is_clear.any() else is_free))
        self.taken.append(boxes[best])
        return middles[best]


def _meet(boxes: Sequence[shapely.Polygon], others: Sequence[shapely.Geometry]) -> NDArray[np.bool_]:
    """Per box, whether it touches any of the others."""
    return np.isin(np.arange(len(boxes)), shapely.STRtree(others).query(boxes, "intersects")[0])
