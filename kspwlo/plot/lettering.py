"""What is measured in points on a map, and so is laid out anew for each size and zoom: lanes, marks and names."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.legend_handler import HandlerBase
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from numpy.typing import NDArray

from kspwlo.display import palette
from kspwlo.display.backdrop import plane_ground
from kspwlo.display.lanes import arrows, number_places, side_by_side
from kspwlo.display.layout import Points
from kspwlo.display.names import TYPES, MapNames, Name
from kspwlo.display.strokes import OWN_ROUTE, Stroke, boldness, route_dashes, stroke_lanes
from kspwlo.network import Network
from kspwlo.network.shapes import Shapes
from kspwlo.plot.canvas import can_write, literal
from kspwlo.search.route import lines_of

# In points.
_CASING = 0.6
_DISC = 11
_ARROW = 6
_NAME_SIZE = 6
_FOOT = 13  # for the scale bar and the credit


def _point(ax: Any) -> float:
    """The length of a typographic point in the map's units."""
    (left, _), (right, _) = ax.transData.transform([(0, 0), (1, 0)])
    return float(ax.figure.dpi / 72 / abs(right - left))


class RouteLines(LineCollection):
    """One algorithm's routes in their lanes. The segments are in the order of painting: the first route is last."""

    def __init__(
        self, drawn: Sequence[Stroke], lines: Shapes, streets: NDArray[np.intp] | None, width: float, taken: Points
    ) -> None:
        """`lines` and `streets` are per edge. No number covers a point in `taken`."""
        width *= boldness(drawn)
        self._drawn = drawn
        self._taken = taken
        self._gap = width + _CASING
        self._shapes = [lines_of(stroke.route, lines) for stroke in drawn]
        self._lanes = stroke_lanes(drawn, streets)
        super().__init__(
            [route.joined() for route in self._shapes[::-1]], colors=[stroke.colour for stroke in drawn[::-1]],
            linestyles=[(0, stroke.dashes or None) for stroke in drawn[::-1]] or "solid", linewidths=width,
            capstyle="butt" if any(stroke.dashes for stroke in drawn) else "round",
            joinstyle="round", zorder=3, gid="routes",
            path_effects=[withStroke(linewidth=width + 2 * _CASING, foreground="white")],
        )  # fmt: skip

    def lay_out(self) -> tuple[list[Points], list[Points]]:
        """The routes' lines, and the places of the numbers of those that get one."""
        point = _point(self.axes)
        lines = side_by_side(self._shapes, self._lanes, self._gap * point)
        numbered = [line for line, stroke in zip(lines, self._drawn, strict=True) if stroke.is_numbered]
        return lines, number_places(numbered, _DISC * point, self._taken)

    def draw(self, renderer: Any) -> None:
        self.set_segments(self.lay_out()[0][::-1])
        super().draw(renderer)

    def numbers(self) -> list[Artist]:
        places = zip(self._drawn, self.lay_out()[1], strict=False)
        return [part for stroke, its_places in places for x, y in its_places for part in _disc(x, y, stroke.route.rank)]

    def arrows(self) -> list[Artist]:
        lines, numbers = self.lay_out()
        size = _ARROW * _point(self.axes)
        outlines = list(arrows(lines, size, [*numbers, self._taken]).outlines(size))
        return [PolyCollection(outlines, facecolors=palette.INK, edgecolors="white", linewidths=0.45)]


def _disc(x: float, y: float, rank: int) -> list[Artist]:
    colour = palette.rank_colour(rank)
    style: dict[str, Any] = {"size": 7 if rank < 10 else 6, "weight": "bold", "ha": "center", "va": "center_baseline"}
    return [
        Line2D([x], [y], marker="o", markersize=_DISC, color=colour, mec="white", mew=0.8),
        Text(x, y, str(rank), color=palette.ink_on(colour), **style),
    ]


class RankKey(HandlerBase):
    """Shows a route in a legend by the numbered disc that it has on the map."""

    def create_artists(
        self, legend: Any, route: Any, left: float, below: float, width: float, height: float, *_: Any
    ) -> list[Artist]:
        if route.query.algorithm == OWN_ROUTE:
            dashes = (0, route_dashes(OWN_ROUTE, ()))
            return [Line2D([-left, width - left], [height / 2 - below] * 2, color=palette.INK, lw=2, ls=dashes)]
        return _disc(width / 2 - left, height / 2 - below, route.rank)


class Lettering(Artist):
    """Artists in the map's units, which `make` returns each time that the map is drawn."""

    def __init__(self, make: Callable[[], list[Artist]], gid: str, zorder: float) -> None:
        super().__init__()
        self.set(gid=gid, zorder=zorder, in_layout=False)
        self._make = make
        self._made: list[Artist] = []

    def get_children(self) -> list[Artist]:
        return self._made

    def draw(self, renderer: Any) -> None:
        ax: Any = self.axes
        self._made = self._make() if self.get_visible() else []
        for artist in self._made:
            artist.set(figure=ax.figure, transform=ax.transData, clip_box=ax.bbox, clip_on=True)
            artist.draw(renderer)


def draw_routes(ax: Axes, routes: RouteLines) -> None:
    ax.add_collection(routes, autolim=False)
    ax.add_artist(Lettering(routes.arrows, "arrows", 4.5))
    ax.add_artist(Lettering(routes.numbers, "numbers", 5.5))


def map_names(network: Network) -> MapNames:
    return network.derived("names", lambda: MapNames(plane_ground(network)))


def draw_names(ax: Axes, network: Network, routes: RouteLines | None = None, taken: Points | None = None) -> None:
    """Names, clear of the routes, of their numbers and of the points in `taken`."""
    if "name" in network.text or network.backdrop:
        ax.add_artist(Lettering(_Names(ax, network, routes, taken), "names", 2.5))


class _Names:
    """A class and no closure, so that a figure can be pickled."""

    def __init__(self, ax: Axes, network: Network, routes: RouteLines | None, taken: Points | None) -> None:
        self._ax = ax
        self._names = map_names(network)
        self._routes = routes
        self._taken = [] if taken is None else [taken]

    def __call__(self) -> list[Artist]:
        point = _point(self._ax)
        west, east = sorted(self._ax.get_xlim())
        south, north = sorted(self._ax.get_ylim())
        lines, numbers = self._routes.lay_out() if self._routes else ([], [])
        view = west, south + _FOOT * point, east, north
        names = self._names.place(view, _NAME_SIZE * point, lines, [*numbers, *self._taken])
        return [_written(name) for name in names if can_write(name.text)]


def _written(name: Name) -> Text:
    scale, colour, weight, style = TYPES[name.kind]
    return Text(
        name.x, name.y, name.text, rotation=name.angle, rotation_mode="anchor", ha="center", va="center",
        size=scale * _NAME_SIZE, color=colour, weight=weight, style=style,
        path_effects=[withStroke(linewidth=1.6, foreground="white", alpha=0.8)], **literal(name.text),
    )  # fmt: skip
