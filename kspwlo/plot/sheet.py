"""A figure's layout: maps in a grid, each with its title and its routes, and under them all the key, once.

It is worked out in points whenever the figure is drawn at a new size, so nothing is left to overlap or to overflow.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import FigureBase
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D, Bbox, ScaledTranslation

from kspwlo.display.captions import printable
from kspwlo.display.layout import Box
from kspwlo.display.marks import Key
from kspwlo.display.palette import INK
from kspwlo.display.scene import credit_link
from kspwlo.plot.canvas import is_ours, new_figure
from kspwlo.plot.key_box import Entry, KeyBox
from kspwlo.plot.panel import Panel
from kspwlo.plot.text import COLUMN_INCHES, LINE_SPACING, Scale, literal, wrap

# At Matplotlib's 100 pixels an inch, JupyterLab shows this much at once on a screen of 1280 × 720.
SCREEN_INCHES = 5.75
# In points.
_MARGIN = 3
_LEAST_MAP = 30
_LEAST_CELL = 150  # A map that must be narrower to fit the height still leaves this much for its words.
_LONGEST_COLOUR_BAR = 240
# In sizes of the type.
_BETWEEN_PANELS = 0.9
_UNDER_A_PART = 0.45
_COLOUR_BAR = 0.8


class Cell(NamedTuple):
    """What stands over and under one map."""

    title: str = ""
    rows: Sequence[Entry] = ()


class Foot(NamedTuple):
    """What stands under all maps. `shades` get a colour bar with this `caption`."""

    keys: Sequence[Key] = ()
    remark: str = ""
    credit: str = ""
    shades: ScalarMappable | None = None
    caption: str = ""


class _Plan(NamedTuple):
    """Widths in points, and the type that goes with them."""

    scale: Scale
    cell: float
    map: float
    block: float


class _Wrapped:
    """A bold heading that is wrapped anew for each width, until the user gives it other words."""

    def __init__(self, text: Text, words: str) -> None:
        self.text = text
        self._words = words
        self._written = text.get_text()

    def height(self, width: float, size: float) -> float:
        if self.text.get_text() != self._written:
            self._words = self.text.get_text()
        lines = wrap(self._words, width, size, "bold") if self._words else []
        return len(lines) * LINE_SPACING * size + (_UNDER_A_PART * size if lines else 0)

    def lay_out(self, width: float, size: float) -> None:
        self._written = "\n".join(wrap(self._words, width, size, "bold"))
        self.text.set(text=self._written, size=size)


class Sheet:
    """It fills the figure, or the room of the one pair of axes that it is given. Draw in its `panels`."""

    def __init__(
        self,
        place: Axes | FigureBase | None,
        inches: float,
        view: Box,
        cells: Sequence[Cell],
        foot: Foot,
        columns: int = 1,
        heading: str = "",
        fits_a_screen: bool = False,
    ) -> None:
        """A figure of the plot's own is made `inches` wide, and as high as it needs to be.

        With `fits_a_screen` it is narrower if it would be too high, but keeps a journal's column for each map.
        """
        is_own = is_ours(place)
        self._given = place if isinstance(place, Axes) else None
        figure: Any = place.figure if isinstance(place, Axes) else place or new_figure()
        self.figure = figure
        self._shape = view.height / view.width
        self._columns = columns
        self._row_count = math.ceil(len(cells) / columns)
        axes = [self._given] if self._given else [self.figure.add_axes((0, 0, 1, 1)) for _ in cells]
        self.panels = [Panel(ax, view) for ax in axes]
        self._titles = [self._add_title(ax, printable(cell.title)) for ax, cell in zip(axes, cells, strict=True)]
        self._lists = [KeyBox("route-list", cell.rows) for cell in cells]
        self._heading = self._add_heading(printable(heading))
        self._places: dict[Axes, Bbox] = {}
        self._laid_out_for: object = None
        self._bar = self._add_colour_bar(axes[0], foot.shades) if foot.shades else None
        keys = [Entry(key.words, key.sample) for key in foot.keys]
        small_print = [Entry(foot.remark, is_muted=True), Entry(foot.credit, None, True, credit_link(foot.credit))]
        self._foot = [
            KeyBox("bar-caption", [Entry(foot.caption if foot.shades else "")]),
            KeyBox("key", keys, side_by_side=True),
            KeyBox("small-print", small_print, side_by_side=True),
        ]
        for box in self._foot:
            axes[0].add_artist(box)
        for ax, routes in zip(axes, self._lists, strict=True):
            ax.add_artist(routes)
            ax.set_axes_locator(self)
        if is_own:
            while fits_a_screen and inches > columns * COLUMN_INCHES and self._inches_high(inches) > SCREEN_INCHES:
                inches = max(inches - 0.1, columns * COLUMN_INCHES)
            self.figure.set_size_inches(inches, self._inches_high(inches))

    def __call__(self, ax: Any, renderer: Any) -> Bbox:
        """Matplotlib asks this for the place of each pair of axes, before it draws any."""
        room = self._given.get_position(original=True) if self._given else Bbox.unit()
        size = self.figure.bbox.size * 72 / self.figure.dpi
        wanted = (*room.bounds, *size.round(3), self.figure.dpi)
        if self._laid_out_for != wanted:
            self._laid_out_for = wanted
            self._lay_out(room, size)
        return self._places[ax]

    def _add_title(self, ax: Axes, words: str) -> _Wrapped:
        style: dict[str, Any] = {"weight": "bold", "color": INK, "linespacing": 1.15}
        return _Wrapped(ax.set_title(words, loc="left", y=1, pad=3.5, **style, **literal(words)), words)

    def _add_heading(self, words: str) -> _Wrapped | None:
        if not words:
            return None
        text = self.figure.suptitle(words, x=0.5, y=1, weight="bold", color=INK, linespacing=1.15, **literal(words))
        return _Wrapped(text, words)

    def _add_colour_bar(self, host: Axes, shades: ScalarMappable) -> Axes:
        ax = host.inset_axes((0, 0, 1, 1), label="colour bar")
        ax.set_axes_locator(self)
        ticks = None if isinstance(shades.norm, LogNorm) else MaxNLocator(4)
        self.figure.colorbar(shades, cax=ax, orientation="horizontal", ticks=ticks, format="{x:,.10g}")
        ax.minorticks_off()
        return ax

    def _plan(self, width: float, height: float) -> _Plan:
        """Maps take the whole width, unless the height leaves them less."""
        gaps = (self._columns - 1) * _BETWEEN_PANELS * Scale.of(width / self._columns / 72).text
        widest = (width - 2 * _MARGIN - gaps) / self._columns
        plan = _Plan(Scale.of(widest / 72), widest, widest, width - 2 * _MARGIN)
        for _ in range(4):  # Smaller type wraps otherwise, and so leaves the maps other room.
            fitting = max((height - self._words_height(plan)) / self._row_count / self._shape, _LEAST_MAP)
            if fitting > plan.map - 0.01:
                break
            cell = max(fitting, min(widest, _LEAST_CELL))
            plan = _Plan(Scale.of(fitting / 72), cell, fitting, self._columns * cell + gaps)
        return plan

    def _inches_high(self, inches_wide: float) -> float:
        plan = self._plan(72 * inches_wide, math.inf)
        return (self._words_height(plan) + self._maps_height(plan)) / 72

    def _rows(self) -> list[range]:
        count = len(self.panels)
        return [range(first, min(first + self._columns, count)) for first in range(0, count, self._columns)]

    def _maps_height(self, plan: _Plan) -> float:
        return self._row_count * plan.map * self._shape

    def _words_height(self, plan: _Plan) -> float:
        height = 2 * _MARGIN + self._heading_height(plan) + self._bar_height(plan)
        height += sum(self._titles_height(row, plan) + self._lists_height(row, plan) for row in self._rows())
        return height + sum(_with_gap(box.height(plan.block, plan.scale), plan) for box in self._foot)

    def _heading_height(self, plan: _Plan) -> float:
        return self._heading.height(plan.block, 1.15 * plan.scale.title) if self._heading else 0

    def _titles_height(self, row: range, plan: _Plan) -> float:
        above = _BETWEEN_PANELS * plan.scale.text if row.start else 0
        return above + max(self._titles[place].height(plan.cell, plan.scale.title) for place in row)

    def _lists_height(self, row: range, plan: _Plan) -> float:
        return _with_gap(max(self._lists[place].height(plan.cell, plan.scale) for place in row), plan)

    def _bar_height(self, plan: _Plan) -> float:
        return (2 * _UNDER_A_PART + _COLOUR_BAR + 1.6) * plan.scale.text if self._bar else 0

    def _lay_out(self, room: Bbox, size: Any) -> None:
        """`room` is in shares of the figure, whose `size` is in points."""
        width, height = room.size * size
        plan = self._plan(width, height)
        scale = plan.scale
        gap = _UNDER_A_PART * scale.text
        left = room.x0 * size[0] + (width - plan.block) / 2
        top = room.y1 * size[1] - _MARGIN

        def put_axes(ax: Axes, x: float, y: float, wide: float, high: float) -> None:
            corner = np.array([x, y - high])
            if len(self.panels) > 1:  # On whole pixels, the maps can share those of their streets.
                pixel = 72 / self.figure.dpi
                corner = np.round(corner / pixel) * pixel
            self._places[ax] = Bbox.from_bounds(*corner / size, *(wide, high) / size)

        def put_box(box: KeyBox, x: float, y: float, wide: float) -> float:
            corner = ScaledTranslation(x / size[0], y / size[1], self.figure.transSubfigure)
            box.set_transform(Affine2D().scale(1 / 72) + _inches_to_pixels(self.figure) + corner)
            return box.lay_out(wide, scale)

        if self._heading:
            self._heading.text.set_y(top / size[1])
            top -= self._heading_height(plan)
            self._heading.lay_out(plan.block, 1.15 * scale.title)
        step = (plan.block - plan.cell) / max(self._columns - 1, 1)
        for row in self._rows():
            top -= self._titles_height(row, plan)
            bottom = top - plan.map * self._shape
            for column, place in enumerate(row):
                self._titles[place].lay_out(plan.cell, scale.title)
                put_axes(self.panels[place].ax, left + column * step, top, plan.map, top - bottom)
                put_box(self._lists[place], left + column * step, bottom - gap, plan.cell)
            top = bottom - self._lists_height(row, plan)
        for box in self._foot:
            top -= _with_gap(put_box(box, left, top - gap, plan.block), plan)
            if self._bar and box is self._foot[0]:
                inset = 2 * scale.text  # for the numbers at its ends
                length = min(plan.block - 2 * inset, _LONGEST_COLOUR_BAR)
                put_axes(self._bar, left + inset, top - gap, length, _COLOUR_BAR * scale.text)
                self._bar.tick_params(labelsize=scale.small, length=2, pad=1.5)
                top -= self._bar_height(plan)


def _with_gap(height: float, plan: _Plan) -> float:
    return height + _UNDER_A_PART * plan.scale.text if height else 0


def _inches_to_pixels(figure: Any) -> Any:
    return figure.get_figure(root=True).dpi_scale_trans
