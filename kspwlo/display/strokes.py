"""How the routes of one map are drawn: their colours, patterns and widths, and which lie on top."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.display.captions import label
from kspwlo.display.lanes import Arrows, arrows, lanes, number_places, side_by_side
from kspwlo.display.layout import Points
from kspwlo.display.palette import BASELINE, INK, algorithm_colour, algorithm_dashes, nth_dashes, rank_colour
from kspwlo.network.shapes import Shapes
from kspwlo.search.registry import ALGORITHMS
from kspwlo.search.route import Route, lines_of

MOST_ROUTES_DRAWN = 100  # in a figure or a page
MOST_NUMBERS = 24
_TOLERANCE = 0.25  # pixels; fine enough for print
BASELINE_WIDTH = 0.45  # as a share of an answer's
OWN_ROUTE = "Your route"  # in the place of an algorithm's name
_OWN_DASHES = (2, 1.5)
_SAMPLE_LENGTH = 11  # in widths of the line


class Stroke(NamedTuple):
    """One route on a map. Routes with the same `lane` lie on one line where they share a street."""

    name: str
    route: Route
    colour: str
    lane: int
    is_baseline: bool = False
    is_numbered: bool = True
    dashes: tuple[float, ...] = ()

    def dash_array(self, width: float) -> str:
        """As SVG takes it, for a line of this width."""
        return " ".join(f"{length * width:.3g}" for length in self.dashes)


def is_baseline(name: str, among: Sequence[str]) -> bool:
    """Beside other algorithms, K-shortest is only the example of what goes wrong."""
    return name == BASELINE and any(other not in (BASELINE, OWN_ROUTE) for other in among)


def is_by_rank(name: str, among: Sequence[str]) -> bool:
    """Whether each of this algorithm's routes has a colour of its own, on a map of the algorithms `among`."""
    return _answers(among) == [name]


def _answers(among: Sequence[str]) -> list[str]:
    return [name for name in among if name != OWN_ROUTE and not is_baseline(name, among)]


def route_colour(name: str, rank: int, among: Sequence[str]) -> str:
    """The colour of a route on a map of the algorithms `among`, and in the list beside that map."""
    if name == OWN_ROUTE:
        return INK
    if is_by_rank(name, among):
        return rank_colour(rank)
    return algorithm_colour(name) if name in ALGORITHMS else rank_colour(among.index(name) + 1)


def route_dashes(name: str, among: Sequence[str]) -> tuple[float, ...]:
    """Where colour stands for the algorithm, so does a pattern: lengths of dash and gap, in widths of the line."""
    if name == OWN_ROUTE:
        return _OWN_DASHES
    if is_by_rank(name, among):
        return ()
    return algorithm_dashes(name) if name in ALGORITHMS else nth_dashes(among.index(name))


def route_name(name: str, route: Route) -> str:
    """Such as "Exact 2". One's own route has no number."""
    return name if name == OWN_ROUTE else f"{label(name)} {route.rank}"


def line_sample(name: str, among: Sequence[str]) -> str:
    """A CSS background that shows an algorithm's line, or three colours if its routes have one each."""
    if is_by_rank(name, among):
        first, second, third = map(rank_colour, (1, 2, 3))
        return f"linear-gradient(90deg, {first} 33%, {second} 0 67%, {third} 0)"
    colour = route_colour(name, 1, among)
    if name == BASELINE:
        return f"linear-gradient({colour}, {colour}) center / 100% {BASELINE_WIDTH:.0%} no-repeat"
    dashes = route_dashes(name, among)
    if not dashes:
        return colour
    ends = zip(itertools.cycle([colour, "transparent"]), itertools.accumulate(dashes))
    stops = ", ".join(f"{paint} 0 {end / _SAMPLE_LENGTH:.0%}" for paint, end in ends)
    return f"repeating-linear-gradient(90deg, {stops})"


def strokes(routes: Mapping[str, Sequence[Route]], among: Sequence[str] = ()) -> list[Stroke]:
    """The routes of each algorithm, in the order given. `among` may name algorithms that have not answered yet."""
    among = list(dict.fromkeys([*among, *routes]))
    answers = _answers(among)
    last_lane = len(among) + sum(map(len, routes.values()))
    drawn = []
    for name, its_routes in routes.items():
        for route in its_routes:
            if not len(route.edge_ids):  # It is at its target already.
                continue
            colour = route_colour(name, route.rank, among)
            dashes = route_dashes(name, among)
            if name in answers:
                lane = route.rank if len(answers) == 1 else answers.index(name)
                is_numbered = route.rank * len(answers) <= MOST_NUMBERS
                drawn.append(Stroke(name, route, colour, lane, False, is_numbered, dashes))
            elif name == OWN_ROUTE:
                drawn.append(Stroke(name, route, colour, -1, False, False, dashes))
            else:
                drawn.append(Stroke(name, route, colour, last_lane, True, False))
    return drawn


def bottom_to_top(drawn: Sequence[Stroke]) -> list[int]:
    """The order of painting: the baseline first, and the best routes last."""
    return sorted(range(len(drawn)), key=lambda i: (not drawn[i].is_baseline, -drawn[i].lane, -drawn[i].route.rank))


def _boldness(drawn: Sequence[Stroke]) -> float:
    """A factor for the lines' width: a few routes are bold, and many are fine."""
    answers = sum(not stroke.is_baseline for stroke in drawn)
    if answers <= 4:
        return 4 / 3
    return 1 if answers <= 12 else 5 / 6


def stroke_lanes(drawn: Sequence[Stroke], streets: NDArray[np.intp] | None = None) -> list[NDArray[np.float64]]:
    """Every algorithm keeps its lane. Of one algorithm's many routes, only the best four on a street do."""
    groups = [stroke.lane for stroke in drawn]
    most = max(4 if len(set(groups)) > 6 else 6, len({stroke.name for stroke in drawn}))
    return lanes([stroke.route for stroke in drawn], streets, groups, most)


class LaidOutRoutes(NamedTuple):
    """Per route its line and the places of its number, and the arrowheads that they share."""

    lines: list[Points]
    numbers: list[Points]
    arrows: Arrows


class RouteDrawing:
    """The routes of one map. Lanes, numbers and arrowheads are measured in pixels, so each zoom lays them out anew."""

    CASING = 1  # pixels, on each side of a line

    def __init__(
        self, drawn: Sequence[Stroke], lines: Shapes, width: float = 3, streets: NDArray[np.intp] | None = None
    ) -> None:
        """`lines` and `streets` are per edge, as for `lanes`. `width` is that of a line among many, in pixels."""
        self.strokes = drawn
        self.width = width * _boldness(drawn)
        self.disc = 3 + 5 * width
        self.arrowhead = 4 * width
        self._shapes = [lines_of(stroke.route, lines) for stroke in drawn]
        self._lanes = stroke_lanes(drawn, streets)

    def width_of(self, stroke: Stroke) -> float:
        return max(self.width * BASELINE_WIDTH, 1.5) if stroke.is_baseline else self.width

    def lines(self, pixel: float, tolerance: float = _TOLERANCE) -> list[Points]:
        """Where a pixel has this length. They stray from their lanes by at most `tolerance`, in pixels."""
        lines = side_by_side(self._shapes, self._lanes, (self.width + self.CASING) * pixel)
        simple = shapely.simplify(list(map(shapely.linestrings, lines)), tolerance * pixel, preserve_topology=False)
        return [shapely.get_coordinates(line) for line in simple]

    def lay_out(self, pixel: float, taken: Points | None = None, tolerance: float = _TOLERANCE) -> LaidOutRoutes:
        """No number and no arrowhead covers a point in `taken`."""
        lines = self.lines(pixel, tolerance)
        numbered = [line for line, stroke in zip(lines, self.strokes, strict=True) if stroke.is_numbered]
        places = iter(number_places(numbered, self.disc * pixel, taken))
        numbers = [next(places) if stroke.is_numbered else np.zeros((0, 2)) for stroke in self.strokes]
        answers = [line for line, stroke in zip(lines, self.strokes, strict=True) if not stroke.is_baseline]
        heads = arrows(answers, self.arrowhead * pixel, numbers if taken is None else [*numbers, taken])
        return LaidOutRoutes(lines, numbers, heads)
