"""Marks as Matplotlib artists. Those are made anew for each size and zoom, since their sizes are in points."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text

from kspwlo.display.marks import Drawn, Label, outlines
from kspwlo.display.styles import Lettering
from kspwlo.network.shapes import Shapes
from kspwlo.plot.text import Haloed, Scale, literal, width_of

_ROUNDING = 1e-6  # in pixels
_CENTRED: dict[str, Any] = {"weight": "bold", "ha": "center", "va": "center_baseline"}


class Group(Artist):
    """Artists that are drawn together, in the group's own transform."""

    def __init__(self, gid: str, zorder: float) -> None:
        super().__init__()
        self.set(gid=gid, zorder=zorder, in_layout=False)
        self.members: list[Artist] = []

    def get_children(self) -> list[Artist]:
        return self.members

    def hold(self, members: Iterable[Artist]) -> None:
        self.members = list(members)
        for member in self.members:
            member.set(figure=self.figure, transform=self.get_transform())

    def draw(self, renderer: Any) -> None:
        for member in self.members if self.get_visible() else ():
            member.set_clip_box(self.axes.bbox if self.axes and self.get_clip_on() else None)
            member.draw(renderer)


class Underlay(Group):
    """A group that several panels have alike. Where the picture is pixels, the others take those of the first."""

    def __init__(self, gid: str, zorder: float, first: "Underlay | None" = None) -> None:
        super().__init__(gid, zorder)
        self._first = first
        self._has_twins = False
        self._painted: tuple[object, Any] = None, None  # for which size and zoom, and the pixels

    def twin(self) -> "Underlay":
        self._has_twins = True
        return Underlay(str(self.get_gid()), self.zorder, self)

    def draw(self, renderer: Any) -> None:
        if not (self.axes and self.get_visible() and isinstance(renderer, RendererAgg)):
            super().draw(renderer)
            return
        box = self.axes.bbox
        left, bottom = np.floor(box.p0 + _ROUNDING).astype(int)
        right, top = np.ceil(box.p1 - _ROUNDING).astype(int)
        is_on_the_canvas = min(left, bottom) >= 0 and right <= renderer.width and top <= renderer.height
        wanted = renderer.dpi, *self.axes.viewLim.extents, *(box.get_points() - (left, bottom)).round(3).flat
        if self._has_twins and is_on_the_canvas:
            blank = RendererAgg(renderer.width, renderer.height, renderer.dpi)
            super().draw(blank)
            self._painted = wanted, np.asarray(blank.buffer_rgba())[::-1][bottom:top, left:right].copy()
        painted_for, pixels = (self._first or self)._painted
        if painted_for == wanted:
            renderer.draw_image(renderer.new_gc(), left, bottom, pixels)
        else:
            super().draw(renderer)


def path_of(shapes: Shapes) -> Path:
    codes = np.full(len(shapes.points), Path.LINETO)
    codes[shapes.start[:-1]] = Path.MOVETO
    return Path(shapes.points, codes)


def artist_of(drawn: Drawn, scale: Scale) -> Artist:
    pen = drawn.pen
    colour = to_rgba(pen.colour, pen.opacity)
    width = pen.width * scale.pixel
    dimensions = shapely.get_dimensions(drawn.shape)
    if dimensions == 0:
        x, y = shapely.get_coordinates(drawn.shape).T
        return Line2D(x, y, linestyle="", marker="o", markersize=width, color=colour, mew=0, gid=drawn.kind)
    dashes = [dash / pen.width for dash in pen.dashes]  # Matplotlib counts them in widths of the line.
    return PathPatch(
        path_of(Shapes.from_lines(outlines(drawn.shape))),
        edgecolor=colour,
        facecolor=to_rgba(pen.colour, pen.fill) if dimensions == 2 else "none",
        linewidth=width,
        linestyle=(0, dashes) if dashes else "solid",
        capstyle="butt" if dashes else "round",
        joinstyle="round",
        gid=drawn.kind,
    )


def size_of(words: str, lettering: Lettering, scale: Scale) -> tuple[float, float]:
    """The width and the height that these words take, in points."""
    lines = words.split("\n")
    width = max(width_of(line, scale.small, "bold") for line in lines)
    if lettering.fill is None:
        return width + 2, 1.3 * scale.small * len(lines)
    side = max(1.55 * scale.small, width + 0.45 * scale.small)
    return side, side


def lettered(label: Label, lettering: Lettering, scale: Scale) -> list[Artist]:
    style: dict[str, Any] = _CENTRED | literal(label.words) | {"size": scale.small, "color": lettering.colour}
    if lettering.fill is None:
        style["va"] = "center"  # It may have two lines.
        return [Haloed(label.x, label.y, label.words, **style)]
    side = size_of(label.words, lettering, scale)[0]
    badge = Line2D(
        [label.x],
        [label.y],
        marker="s" if lettering.is_square else "o",
        markersize=0.88 * side if lettering.is_square else side,
        color=lettering.fill,
        markeredgecolor=lettering.rim,
        markeredgewidth=1.6 * scale.pixel,
    )
    return [badge, Text(label.x, label.y, label.words, **style)]
