"""All the words on a map: the names of districts, the mark at the data's edge, and the street names between them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from kspwlo.display.backdrop import Ground, data_edge
from kspwlo.display.captions import printable
from kspwlo.display.layout import Points
from kspwlo.display.palette import NAME_COLOUR
from kspwlo.display.street_names import LONGEST_NAME, Name, StreetNames, text_width
from kspwlo.readers.osm.backdrop import districts_in


class Type(NamedTuple):
    """How one kind of name is set. `scale` is its size beside a street's name, and the rest are CSS values."""

    scale: float
    colour: str
    weight: str = "normal"
    style: str = "normal"


TYPES = {
    "street": Type(1, NAME_COLOUR),
    "district": Type(1.05, "#737A86", weight="bold"),
    "edge": Type(1, "#737A86", style="italic"),
}
EDGE_WORDS = "edge of the map data"
_MOST_TRIES = 300
# In heights of the type.
_DISTRICT_MARGIN = 3.5
_SHIFTS = (0, 1.6, -1.6, 3.2, -3.2)  # A district is wide, so its name may step aside for a route.


def type_css(pixels: float) -> str:
    """Rules that set SVG text by its class, `<kind>-name`, where a street's name is this many pixels high."""
    return "".join(
        f".{kind}-name{{font-size:{scale * pixels:g}px;fill:{colour};font-weight:{weight};font-style:{style}}}"
        for kind, (scale, colour, weight, style) in TYPES.items()
    )


class MapNames:
    """The names of a network, in the units of `ground`."""

    def __init__(self, ground: Ground) -> None:
        self._streets = StreetNames(ground.network, ground.lines)
        names, points = districts_in(ground.network.backdrop)
        self._districts = [printable(name, LONGEST_NAME).upper() for name in names]
        self._points = ground.project(points) if names else points
        edge = data_edge(ground)
        self._edge = shapely.MultiLineString([] if edge is None else list(edge.to_lines()))

    def place(
        self, view: Sequence[float], size: float, lines: Sequence[Points] = (), discs: Sequence[Points] = ()
    ) -> list[Name]:
        """As `StreetNames.place`, where `size` is the height of a street's name."""
        if not min(view[2] - view[0], view[3] - view[1]) > size:
            return []
        marks = [shapely.multipoints(points).buffer(1.1 * size, 2) for points in discs if len(points)]
        obstacles = shapely.STRtree([*marks, *(shapely.LineString(line) for line in lines)])
        frame = shapely.box(*view)
        placed: list[Name] = []
        taken: list[shapely.Polygon] = []
        for choices in [*self._district_choices(view, size), self._edge_choices(view, size)]:
            for name in choices:
                box = _box(name, size)
                if taken and shapely.dwithin(box, taken, _DISTRICT_MARGIN * size).any():
                    continue
                if frame.contains(box) and not len(obstacles.query(box, "intersects")):
                    placed.append(name)
                    taken.append(box)
                    break
        return placed + self._streets.place(view, size, lines, discs, taken)

    def _district_choices(self, view: Sequence[float], size: float) -> list[list[Name]]:
        """For each district in view, the largest kind first, the places where its name may stand."""
        seen = np.flatnonzero(((self._points >= view[:2]) & (self._points <= view[2:])).all(axis=1))[:_MOST_TRIES]
        return [
            [Name(self._districts[district], x, y + shift * size, 0, "district") for shift in _SHIFTS]
            for district, (x, y) in zip(seen, self._points[seen].tolist(), strict=True)
        ]

    def _edge_choices(self, view: Sequence[float], size: float) -> list[Name]:
        """Places just outside the edge, along its longest straight stretches in view."""
        seen = shapely.simplify(shapely.clip_by_rect(self._edge, *view), size / 2)
        points, line = shapely.get_coordinates(shapely.get_parts(seen), return_index=True)
        steps = np.flatnonzero(line[:-1] == line[1:])
        lengths = np.hypot(*(points[steps + 1] - points[steps]).T)
        choices = []
        for length, step in sorted(zip(lengths, steps, strict=True), reverse=True):
            if length < text_width(EDGE_WORDS) * size:
                break
            east, north = along = points[step + 1] - points[step]
            outwards = np.array([-north, east]) / length  # The edge runs clockwise.
            angle = (math.degrees(math.atan2(north, east)) + 90) % 180 - 90
            for share in (0.5, 0.25, 0.75):
                x, y = (points[step] + share * along + size * outwards).tolist()
                choices.append(Name(EDGE_WORDS, x, y, angle, "edge"))
        return choices


def _box(name: Name, size: float) -> shapely.Polygon:
    height = size * TYPES[name.kind].scale
    corners = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
    corners = (corners.real * (text_width(name.text) + 1) + corners.imag * 1.2j) * height / 2
    corners = complex(name.x, name.y) + corners * np.exp(1j * math.radians(name.angle))
    return shapely.Polygon(np.column_stack([corners.real, corners.imag]))
