"""Which street names a view has room for, and where: along a straight stretch, main roads first, none touching."""

import math
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.display.captions import printable
from kspwlo.display.layout import Points
from kspwlo.display.palette import street_class
from kspwlo.geo.twins import street_numbers
from kspwlo.network import Network
from kspwlo.shapes import Shapes

_MOST_EDGES = 8000  # With more in view, the lesser classes of street go unnamed.
_MOST_TRIES = 1500
LONGEST_NAME = 36
# In heights of the type.
_ASIDE = 0.85  # A name stands beside its street, where a route does not cover it.
_BEND = 0.4
_MARGIN = 1.3
_REPEAT = 45
# By street class, the share of a name's length for which its street must run straight.
_LEAST_STRAIGHT = np.array([0.45, 0.5, 0.7, 0.9, 1.0])


class Name(NamedTuple):
    """`text` is centred on `(x, y)` and turned anticlockwise by `angle`, in degrees."""

    text: str
    x: float
    y: float
    angle: float
    kind: str = "street"


class StreetNames:
    """The names of a network whose edges follow `shapes`, in any units with y upwards."""

    def __init__(self, network: Network, shapes: Shapes) -> None:
        names = network.text.get("name")
        edges = np.zeros(0, np.intp) if names is None else np.flatnonzero(names != "")
        edges = edges[np.isfinite(shapes.points[shapes.start[edges], 0])]
        self._edges = edges
        if names is None or not len(edges):
            return
        self._edges = edges = edges[np.unique(street_numbers(network, edges), return_index=True)[1]]
        numbers: dict[str, int] = {}
        self._name = np.array([numbers.setdefault(name, len(numbers)) for name in names[edges].tolist()])
        # OpenStreetMap joins a road's several numbers with semicolons, as in "E 6;E 20".
        self._texts = [printable(name.replace(";", " / "), LONGEST_NAME).strip() for name in numbers]
        self._widths = np.array([text_width(text) for text in self._texts])
        self._class = street_class(network)[edges]
        self._lines = start, points = shapes.take(edges)
        self._low, self._high = (bound.reduceat(points, start[:-1]) for bound in (np.minimum, np.maximum))

    def place(
        self,
        view: Sequence[float],
        size: float,
        lines: Sequence[Points] = (),
        discs: Sequence[Points] = (),
        taken: Sequence[shapely.Polygon] = (),
    ) -> list[Name]:
        """Names in type of height `size`, wholly inside `view` (west, south, east, north).

        They keep off the `lines` of routes, off the `discs` that mark places, and off what other names have `taken`.
        """
        west, south, east, north = view
        if not len(self._edges) or not min(east - west, north - south) > size:
            return []
        seen = np.flatnonzero((self._high >= view[:2]).all(axis=1) & (self._low <= view[2:]).all(axis=1))
        seen = seen[(np.bincount(self._class[seen]).cumsum() <= _MOST_EDGES)[self._class[seen]]]
        if not len(seen):
            return []
        name, starts, ends = self._stretches(seen, view, size)
        along = (ends - starts) / np.hypot(*(ends - starts).T)[:, None]
        along *= np.where(along[:, :1] < 0, -size, size)  # never upside down
        up = along[:, ::-1] * [-1, 1]
        # Each stretch is tried with the name above it and below, and then further out, to pass a route on the street.
        asides = _ASIDE * np.array([[1], [-1], [1.5], [-1.5]] if lines else [[1], [-1]])
        middles = (((starts + ends) / 2)[:, None] + up[:, None] * asides).reshape(-1, 2)
        name, along, up = (np.repeat(values, len(asides), axis=0) for values in (name, along, up))

        def boxes(margin: float, height: float) -> NDArray[np.object_]:
            right, top = along * (self._widths[name, None] / 2 + margin), up * (height / 2 + margin)
            return shapely.polygons(
                middles[:, None] + np.stack([right + top, top - right, -right - top, right - top], 1)
            )

        tight, loose = boxes(0.15, 0.8), boxes(_MARGIN, 1)
        is_free = shapely.contains(shapely.box(*view), boxes(0.3, 1))
        tree = shapely.STRtree(tight)
        for line in lines:
            is_free[tree.query(shapely.LineString(line), "intersects")] = False
        for points in discs:
            is_free[tree.query(shapely.points(points), "dwithin", 1.1 * size)[1]] = False
        for box in taken:
            is_free[tree.query(box, "dwithin", size / 2)] = False
        placed: list[Name] = []
        for best in range(len(name)):
            if is_free[best]:
                angle = math.degrees(math.atan2(along[best, 1], along[best, 0]))
                placed.append(Name(self._texts[name[best]], float(middles[best, 0]), float(middles[best, 1]), angle))
                is_free[tree.query(loose[best], "intersects")] = False
                is_free &= (name != name[best]) | (np.hypot(*(middles - middles[best]).T) > _REPEAT * size)
        return placed

    def _stretches(
        self, seen: NDArray[np.intp], view: Sequence[float], size: float
    ) -> tuple[NDArray[np.intp], Points, Points]:
        """The name and the two ends of each straight stretch that is long enough, the most deserving first."""
        seen = seen[np.argsort(self._name[seen], kind="stable")]
        names, first, street = np.unique(self._name[seen], return_index=True, return_inverse=True)
        streets = shapely.line_merge(shapely.multilinestrings(self._lines.take(seen).to_lines(), indices=street))
        streets = shapely.simplify(shapely.clip_by_rect(streets, *view), _BEND * size, preserve_topology=False)
        parts, street_of_part = shapely.get_parts(streets, return_index=True)
        points, part = shapely.get_coordinates(parts, return_index=True)
        steps = np.flatnonzero(part[:-1] == part[1:])
        street = street_of_part[part[steps]]
        kind = np.minimum.reduceat(self._class[seen], first)[street]
        length = np.hypot(*(points[steps + 1] - points[steps]).T)
        order = np.lexsort((-length, kind))
        is_long = length > _LEAST_STRAIGHT[kind] * np.maximum(self._widths[names[street]], 4) * size
        order = order[is_long[order]][:_MOST_TRIES]
        return names[street[order]], points[steps[order]], points[steps[order] + 1]


def text_width(text: str) -> float:
    """In heights of the type, on the generous side, since the reader's font is not known."""
    return sum(
        1.0 if unicodedata.east_asian_width(letter) in "WF" else 0.7 if letter.isupper() else 0.56 for letter in text
    )
