"""One picture in one pair of axes: streets, marks, routes and words."""

import copy
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.patheffects import withStroke

from kspwlo.display import palette
from kspwlo.display.backdrop import backdrop_in, streets_in
from kspwlo.display.diagram import Diagram
from kspwlo.display.layout import Box, Points
from kspwlo.display.marks import Label, Mark, label_within, lettered_places, pen_work
from kspwlo.display.names import TYPES, MapNames, Name, plane_names
from kspwlo.display.placing import Room
from kspwlo.display.scene import scale_bar
from kspwlo.display.strokes import LaidOutRoutes, RouteDrawing
from kspwlo.display.styles import number_style
from kspwlo.network import Network
from kspwlo.network.shapes import Shapes
from kspwlo.plot.diagram import DiagramArtists
from kspwlo.plot.pens import Group, Underlay, artist_of, lettered, path_of, size_of
from kspwlo.plot.text import Haloed, Scale, can_write, literal, width_of

_MOST_WIDTHS_PER_PATH = 300
_LETTERS_PER_LINE = 14
_FEW_STREETS = 400
_LEAST_INCHES_FOR_NAMES = 2.6
_NAME_SIZE = 0.85  # as a share of small type
_NAME_ROOM = 1.12  # The room for a name is worked out for a narrower font than Matplotlib's.
_GROUPS = {"links": 1, "under": 1.5, "names": 2.5, "route-lines": 3, "over": 4, "words": 5}


class Panel(Artist):
    """Set what it shows. It is laid out when it is drawn, for the size and the zoom that the axes have then."""

    def __init__(self, ax: Axes, view: Box) -> None:
        super().__init__()
        self.view = view
        self.marks: Sequence[Mark] = ()
        self.routes: RouteDrawing | None = None
        self.diagram: DiagramArtists | None = None
        self.has_scale_bar = False
        self.ax = ax
        self._names: MapNames | None = None
        self._scaled: list[tuple[Any, Any]] = []
        self._underlays: list[tuple[Underlay, list[tuple[PathPatch, float]]]] = []
        self._dots: list[tuple[Any, Any]] = []
        self._laid_out_for: object = None
        self._groups = {name: Group(name, zorder) for name, zorder in _GROUPS.items()}
        for group in self._groups.values():
            ax.add_artist(group)
        self.set(zorder=-1, in_layout=False)  # It is drawn first, and draws nothing but fills the groups.
        ax.add_artist(self)
        ax.set(xlim=(view.west, view.east), ylim=(view.south, view.north), aspect="equal", xticks=[], yticks=[])
        ax.set_facecolor("white")
        ax.spines[:].set(color=palette.STREET_COLOUR, linewidth=0.6)

    def show_diagram(self, diagram: Diagram) -> DiagramArtists:
        self.ax.spines[:].set_visible(False)
        self._groups["words"].set_clip_on(False)
        self.diagram = DiagramArtists(diagram)
        return self.diagram

    def show_streets(self, network: Network, colour: str = palette.STREET_COLOUR, with_names: bool = True) -> None:
        # One path for a whole class: an artist per street takes seconds, and add_patch would walk every segment.
        under = []
        for layer, shapes in backdrop_in(network, self.view):
            drawn = PathPatch(path_of(shapes), facecolor=layer.colour, lw=0, gid=layer.kind)
            if layer.width:
                dashes = [dash / layer.width for dash in layer.dashes]  # Matplotlib counts them in widths of the line.
                drawn.set(fill=False, edgecolor=layer.colour, linestyle=(0, dashes or None))
            under.append((drawn, layer.width))
        streets = streets_in(network, self.view)
        boldness = 2 if sum(len(lines.start) for lines in streets.values()) < _FEW_STREETS else 0.85
        over = []
        for number, lines in streets.items():
            style = {"capstyle": "round", "joinstyle": "round", "gid": f"streets-{number}"}
            for piece in _pieces(lines, self.view):
                drawn = PathPatch(path_of(piece), fill=False, edgecolor=colour, **style)
                over.append((drawn, boldness * palette.STREET_WIDTHS[number]))
        for name, zorder, patches in (("backdrop", 0, under), ("streets", 1, over)):
            self._add_underlay(Underlay(name, zorder), patches)
        if with_names and ("name" in network.text or network.backdrop):
            self._names = plane_names(network)

    def show_streets_of(self, other: "Panel") -> None:
        """Of a panel with the same view. They are worked out once, and as pixels also painted once."""
        for underlay, patches in other._underlays:
            self._add_underlay(underlay.twin(), [(copy.copy(patch), pixels) for patch, pixels in patches])
        self._names = other._names

    def _add_underlay(self, underlay: Underlay, patches: list[tuple[PathPatch, float]]) -> None:
        self.ax.add_artist(underlay)
        underlay.hold(patch for patch, _ in patches)
        self._scaled += patches
        self._underlays.append((underlay, patches))

    def put_signs_over_badges(self) -> None:
        """For a picture that is about its signs, some of which may stand at the trip's ends."""
        self._groups["over"].set_zorder(_GROUPS["words"] + 1)

    def add_lines(self, artist: Artist, pixels: Any) -> None:
        """Its lines' widths follow the size of the panel."""
        self.ax.add_artist(artist).set_in_layout(False)
        self._scaled.append((artist, pixels))

    def size_dots(self, scatter: Artist, pixels: Any) -> None:
        """So do the diameters of these dots."""
        self._dots.append((scatter, pixels))

    def draw(self, renderer: Any) -> None:
        inches = self.ax.bbox.width / self.ax.figure.dpi
        wanted = (round(inches, 3), self.ax.get_xlim(), self.ax.get_ylim())
        if self._laid_out_for != wanted:
            self._laid_out_for = wanted
            self._lay_out(inches)

    def _lay_out(self, inches: float) -> None:
        scale = Scale.of(inches)
        view = Box.around(np.array([self.ax.get_xlim(), self.ax.get_ylim()]).T)
        point = view.width / (72 * inches)
        for artist, pixels in self._scaled:
            artist.set_linewidth(pixels * scale.pixel)
        for scatter, pixels in self._dots:
            scatter.set_sizes(np.atleast_1d(pixels * scale.pixel) ** 2)
        words = _Words(view, scale, point)
        taken = [lettered_places(self.marks), words.add_badges(self.marks)]
        if self.diagram:
            taken.append(self.diagram.scene.lettered_places)
        work = pen_work(self.marks)
        over = [artist_of(drawn, scale) for drawn in work if drawn.is_on_top]
        lines: list[Points] = []
        if self.routes and self.routes.strokes:
            laid_out = self.routes.lay_out(scale.pixel * point, np.concatenate(taken))
            lines = laid_out.lines
            route_lines, arrowheads = _route_artists(self.routes, laid_out, scale, point)
            links_have_arrows = self.diagram is not None and all(link.back is None for link in self.diagram.scene.links)
            self._groups["route-lines"].hold([route_lines] if links_have_arrows else [route_lines, arrowheads])
            words.add_numbers(self.routes, laid_out)
        if self.has_scale_bar:
            words.add_scale_bar()
        words.add_labels(self.marks)
        if self._names and inches >= _LEAST_INCHES_FOR_NAMES:
            size = _NAME_SIZE * scale.small
            names = self._names.place(view, _NAME_ROOM * size * point, lines, (), words.room.taken)
            self._groups["names"].hold(_written(name, size) for name in names if can_write(name.text))
        else:
            self._groups["names"].hold(())
        if self.diagram:
            self._groups["links"].hold(self.diagram.links(inches))
            words.artists += self.diagram.words(inches, point)
        self._groups["under"].hold(artist_of(drawn, scale) for drawn in work if not drawn.is_on_top)
        self._groups["over"].hold(over)
        self._groups["words"].hold(words.artists)


class _Words:
    """All that is written on a map but its names. What is added first gets its place first."""

    def __init__(self, view: Box, scale: Scale, point: float) -> None:
        self.room = Room(view)
        self.artists: list[Artist] = []
        self._view = view
        self._scale = scale
        self._point = point

    def _half(self, size: tuple[float, float]) -> Points:
        return np.array(size) * self._point / 2

    def _in_view(self, label: Label) -> bool:
        return self._view.holds(Box(label.x, label.y, label.x, label.y))

    def add_badges(self, marks: Sequence[Mark]) -> Points:
        """One that would cover another steps aside, and a line leads to its point. Returns where they stand."""
        places = []
        for mark in marks:
            lettering = mark.style.lettering
            for label in filter(self._in_view, mark.labels if lettering.fill else ()):
                point = np.array([label.x, label.y])
                place = self.room.take_near(point, self._half(size_of(label.words, lettering, self._scale)))
                if place is None:
                    continue
                if (place != point).any():
                    style: dict[str, Any] = {"marker": "o", "markevery": [0], "markersize": 5 * self._scale.pixel}
                    style["gid"] = "leader"
                    leader = Line2D(*np.array([point, place]).T, color=palette.INK, lw=1.5 * self._scale.pixel, **style)
                    self.artists.insert(0, leader)
                self.artists += lettered(Label(label.words, *place), lettering, self._scale)
                places.append(place)
        return np.reshape(places, (-1, 2))

    def add_numbers(self, routes: RouteDrawing, laid_out: LaidOutRoutes) -> None:
        for stroke, places in zip(routes.strokes, laid_out.numbers, strict=True):
            lettering = number_style(stroke.colour).lettering
            number = str(stroke.route.rank)
            size = 0.7 * self._half(size_of(number, lettering, self._scale))  # The corners of a disc's box are empty.
            for place in places:
                if self.room.take_any(place[None], size) is not None:
                    self.room.take(place, size / 0.7)
                    self.artists += lettered(Label(number, *place), lettering, self._scale)
        self.room.routes = [shapely.LineString(line) for line in laid_out.lines]

    def add_scale_bar(self) -> None:
        """In a corner, by choice the lower left. The map's unit is the metre."""
        view = self._view
        type_size = self._scale.small
        metres, words = scale_bar(view.width / 4)
        size = self._half((max(metres / self._point, width_of(words, type_size)) + 2, 1.7 * type_size))
        west, south = view[:2] + size + 2.5 * self._point
        east, north = view[2:] - size - 2.5 * self._point
        place = self.room.take_any(np.array([(west, south), (east, south), (west, north), (east, north)]), size)
        if place is not None:
            x, y = place
            base = y - size[1] + self._point
            ends = np.array([-0.5, -0.5, 0.5, 0.5]) * metres + x
            heights = np.array([2, 0, 0, 2]) * self._point + base
            self.artists += [
                Line2D(ends, heights, color=palette.INK, linewidth=1.3 * self._scale.pixel, gid="scale-bar"),
                Haloed(x, base + 2.2 * self._point, words, size=type_size, color=palette.INK, ha="center"),
            ]

    def add_labels(self, marks: Sequence[Mark]) -> None:
        """One that finds no room is left out, since the key names its mark too."""
        sign = self._half((14 * self._scale.pixel,) * 2)
        for place in (place for mark in marks for place in mark.signs):
            self.room.take(np.array(place), sign)
        for mark in marks:
            lettering = mark.style.lettering
            labels = () if lettering.fill else mark.labels
            is_area = not mark.is_labelled_beside
            if is_area and labels:
                labels = label_within(labels[0].words, shapely.clip_by_rect(mark.shape, *self._view))
            for label in filter(self._in_view, labels):
                words = textwrap.fill(label.words, _LETTERS_PER_LINE, break_long_words=False)
                size = self._half(size_of(words, lettering, self._scale))
                found = self.room.take_near(np.array([label.x, label.y]), size, None if is_area else 1.1 * sign[0])
                if found is not None:
                    self.artists += lettered(Label(words, *found), lettering, self._scale)


def _route_artists(routes: RouteDrawing, laid_out: LaidOutRoutes, scale: Scale, point: float) -> list[Artist]:
    """The first route is painted last."""
    strokes = routes.strokes[::-1]
    width = routes.width * scale.pixel
    lines = LineCollection(
        laid_out.lines[::-1],
        colors=[stroke.colour for stroke in strokes],
        linestyles=[(0, stroke.dashes or None) for stroke in strokes],
        linewidths=width,
        capstyle="butt" if any(stroke.dashes for stroke in strokes) else "round",
        joinstyle="round",
        path_effects=[withStroke(linewidth=width + 2 * routes.CASING * scale.pixel, foreground="white")],
        gid="routes",
    )
    heads = list(laid_out.arrows.outlines(routes.arrowhead * scale.pixel * point))
    rim = 0.9 * scale.pixel
    return [lines, PolyCollection(heads, facecolors=palette.INK, edgecolors="white", linewidths=rim, gid="arrows")]


def _pieces(lines: Shapes, view: Box) -> list[Shapes]:
    """Matplotlib holds every pixel that a path crosses in memory, and overflows on a long one."""
    steps = np.minimum(np.hypot(*np.diff(lines.points, axis=0).T) / view.width, 1)
    steps[lines.start[1:-1] - 1] = 0
    piece = np.concatenate([[0], np.cumsum(steps)])[lines.start[:-1]] // _MOST_WIDTHS_PER_PATH
    return [lines.take(np.flatnonzero(piece == number)) for number in np.unique(piece)]


def _written(name: Name, size: float) -> Artist:
    scale, colour, weight, style = TYPES[name.kind]
    return Haloed(
        name.x, name.y, name.text, rotation=name.angle, rotation_mode="anchor", ha="center", va="center",
        size=scale * size, color=colour, weight=weight, style=style, **literal(name.text),
    )  # fmt: skip
