"""All the words on a map: the names of districts, the mark at the data's edge, and the street names between them."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.display.backdrop import data_edge
from kspwlo.display.captions import printable
from kspwlo.display.ground import Ground, plane_ground
from kspwlo.display.layout import Points
from kspwlo.display.marks import Mark
from kspwlo.display.palette import NAME_COLOUR, street_class
from kspwlo.network import Network
from kspwlo.network.directions import street_numbers
from kspwlo.network.gazetteer import districts_in
from kspwlo.network.shapes import Shapes

_MOST_EDGES = 8000  # With more in view, the lesser classes of street go unnamed.
_MOST_TRIES_PER_STREET = 1500
LONGEST_NAME = 36
# In heights of the type.
_ASIDE = 0.85  # A name stands beside its street, where a route does not cover it.
_BEND = 0.4
_MARGIN = 1.3
_REPEAT = 45
# By street class, the share of a name's length for which its street must run straight.
_LEAST_STRAIGHT = np.array([0.45, 0.5, 0.7, 0.9, 1.0])


# Which street names a view has room for, and where: along a straight stretch, main roads first, none touching.


class Name(NamedTuple):
    """`text` is centred on `(x, y)` and turned anticlockwise by `angle`, in degrees."""

    text: str
    x: float
    y: float
    angle: float
    kind: str = "street"


class _Streets(NamedTuple):
    """For each street in a view: the number of its name, its highest class, and its lines as one shape."""

    view: tuple[float, ...]
    names: NDArray[np.intp]
    classes: NDArray[np.integer]
    lines: NDArray[np.object_]


class StreetNames:
    """The names of a network whose edges follow `shapes`, in any units with y upwards."""

    _last_streets: _Streets | None = None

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
        streets = self._streets_in(tuple(view))
        if streets is None:
            return []
        name, starts, ends = self._stretches(streets, size)
        along = (ends - starts) / np.hypot(*(ends - starts).T)[:, None]
        along *= np.where(along[:, :1] < 0, -size, size)  # never upside down
        up = along[:, ::-1] * [-1, 1]
        # Each stretch is tried with the name above it and below, and then further out, to pass a route on the street.
        asides = _ASIDE * np.array([[1], [-1], [1.5], [-1.5]] if lines else [[1], [-1]])
        middles = (((starts + ends) / 2)[:, None] + up[:, None] * asides).reshape(-1, 2)
        name, along, up = (np.repeat(values, len(asides), axis=0) for values in (name, along, up))

        def corners(margin: float, height: float) -> Points:
            right = along * (self._widths[name, None] / 2 + margin)
            top = up * (height / 2 + margin)
            return middles[:, None] + np.stack([right + top, top - right, -right - top, right - top], 1)

        framed = corners(0.3, 1)
        is_free: NDArray[np.bool_] = np.all((framed >= view[:2]) & (framed <= view[2:]), axis=(1, 2))
        loose = corners(_MARGIN, 1)
        tree = shapely.STRtree(shapely.polygons(corners(0.15, 0.8)))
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
                is_free[tree.query(shapely.polygons(loose[best]), "intersects")] = False
                same = np.flatnonzero(name == name[best])
                is_free[same[np.hypot(*(middles[same] - middles[best]).T) <= _REPEAT * size]] = False
        return placed

    def _streets_in(self, view: tuple[float, ...]) -> _Streets | None:
        """Those of the last view are kept, for the other panels of a figure and the other scales of a page."""
        last = self._last_streets
        if last and last.view == view:
            return last
        seen = np.flatnonzero((self._high >= view[:2]).all(axis=1) & (self._low <= view[2:]).all(axis=1))
        seen = seen[(np.bincount(self._class[seen]).cumsum() <= _MOST_EDGES)[self._class[seen]]]
        if not len(seen):
            return None
        seen = seen[np.argsort(self._name[seen], kind="stable")]
        names, first, street = np.unique(self._name[seen], return_index=True, return_inverse=True)
        lines = shapely.line_merge(shapely.multilinestrings(self._lines.take(seen).to_lines(), indices=street))
        found = _Streets(view, names, np.minimum.reduceat(self._class[seen], first), shapely.clip_by_rect(lines, *view))
        self._last_streets = found
        return found

    def _stretches(self, seen: _Streets, size: float) -> tuple[NDArray[np.intp], Points, Points]:
        """The name and the two ends of each straight stretch that is long enough, the most deserving first."""
        names = seen.names
        streets = shapely.simplify(seen.lines, _BEND * size, preserve_topology=False)
        parts, street_of_part = shapely.get_parts(streets, return_index=True)
        points, part = shapely.get_coordinates(parts, return_index=True)
        steps = np.flatnonzero(part[:-1] == part[1:])
        street = street_of_part[part[steps]]
        kind = seen.classes[street]
        length = np.hypot(*(points[steps + 1] - points[steps]).T)
        order = np.lexsort((-length, kind))
        is_long = length > _LEAST_STRAIGHT[kind] * np.maximum(self._widths[names[street]], 4) * size
        order = order[is_long[order]][:_MOST_TRIES_PER_STREET]
        return names[street[order]], points[steps[order]], points[steps[order] + 1]


def text_width(text: str) -> float:
    """In heights of the type, on the generous side, since the reader's font is not known."""
    return sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    return 0.7 if letter.isupper() else 0.56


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
        self,
        view: Sequence[float],
        size: float,
        lines: Sequence[Points] = (),
        discs: Sequence[Points] = (),
        covered: Sequence[shapely.Polygon] = (),
    ) -> list[Name]:
        """As `StreetNames.place`, where `size` is the height of a street's name. Other words lie on `covered`."""
        if not min(view[2] - view[0], view[3] - view[1]) > size:
            return []
        marks = [shapely.multipoints(points).buffer(1.1 * size, 2) for points in discs if len(points)]
        obstacles = shapely.STRtree([*marks, *covered, *(shapely.LineString(line) for line in lines)])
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
        return placed + self._streets.place(view, size, lines, discs, [*taken, *covered])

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


def plane_names(network: Network) -> MapNames:
    return network.derived("names", lambda: MapNames(plane_ground(network)))


def covered_by(marks: Iterable[Mark], size: float) -> list[shapely.Polygon]:
    """About where a web map writes these marks' labels, in type of this height. Long ones may take two lines."""
    boxes = []
    for mark in marks:
        for words, x, y in mark.labels:
            half = (1.2 * text_width(words) + 1) * size / 2
            middle = x + half + size if mark.is_labelled_beside else x
            boxes.append(shapely.box(middle - half, y - 1.2 * size, middle + half, y + 1.2 * size))
    return boxes
