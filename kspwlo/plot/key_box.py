"""Rows of words, each with its sample, wrapped to a width: the list of routes, the key, and the small print."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox

from kspwlo.display.marks import SAMPLE, Mark, pen_work
from kspwlo.display.palette import INK, MUTED
from kspwlo.plot.pens import Group, artist_of, lettered, size_of
from kspwlo.plot.text import LINE_SPACING, Scale, literal, width_of, wrap

# In sizes of the type.
_AFTER_SAMPLE = 0.45
_BETWEEN_ENTRIES = 1.3
_ROW_HEIGHT = 1.35
_BETWEEN_ROWS = 0.15


class Entry(NamedTuple):
    words: str
    sample: Mark | None = None
    is_muted: bool = False
    url: str | None = None


class _Placed(NamedTuple):
    """In points, from the box's top left corner. `indent` is the room for the sample."""

    entry: Entry
    lines: list[str]
    left: float
    middle: float  # of the first line, downwards
    indent: float


class KeyBox(Group):
    """Its transform takes points from its top left corner. Entries stand one under another, or `side_by_side`."""

    def __init__(self, gid: str, entries: Sequence[Entry], side_by_side: bool = False) -> None:
        super().__init__(gid, zorder=6)
        self.set(clip_on=False, in_layout=True)
        self.entries = [entry for entry in entries if entry.words]
        self._side_by_side = side_by_side
        self._size = (0.0, 0.0)

    def height(self, width: float, scale: Scale) -> float:
        return self._flow(width, scale)[1]

    def lay_out(self, width: float, scale: Scale) -> float:
        """Returns its height."""
        placed, height = self._flow(width, scale)
        self._size = (width, height)
        self.members = []
        for entry, lines, left, middle, indent in placed:
            size = _type_size(entry, scale)
            if entry.sample:
                centre = Affine2D().scale(scale.pixel).translate(left + (indent - _AFTER_SAMPLE * size) / 2, -middle)
                self._add(_sample_artists(entry.sample, scale), centre)
            style: dict[str, Any] = {"size": size, "color": MUTED if entry.is_muted else INK, "url": entry.url}
            for number, line in enumerate(lines):
                y = -middle - number * LINE_SPACING * size - 0.36 * size
                self._add([Text(left + indent, y, line, **style, **literal(line))], Affine2D())
        return height

    def get_window_extent(self, renderer: Any = None) -> Bbox:
        width, height = self._size
        return Bbox([(0, -height), (width, 0)]).transformed(self.get_transform())

    def _add(self, artists: list[Artist], transform: Affine2D) -> None:
        for artist in artists:
            artist.set(figure=self.figure, transform=transform + self.get_transform())
        self.members += artists

    def _flow(self, width: float, scale: Scale) -> tuple[list[_Placed], float]:
        """Each entry's place, and the height of all."""
        line_height = _ROW_HEIGHT * max((_type_size(entry, scale) for entry in self.entries), default=0)
        placed: list[_Placed] = []
        left = 0.0
        top = 0.0
        bottom = 0.0
        for entry in self.entries:
            size = _type_size(entry, scale)
            indent = _sample_width(entry.sample, scale) + _AFTER_SAMPLE * size if entry.sample else 0
            lines = wrap(entry.words, width - indent, size)
            entry_width = indent + max(width_of(line, size) for line in lines)
            if placed and (not self._side_by_side or len(lines) > 1 or left + entry_width > width):
                left = 0
                top = bottom + _BETWEEN_ROWS * size
            placed.append(_Placed(entry, lines, left, top + line_height / 2, indent))
            left += width if len(lines) > 1 else entry_width + _BETWEEN_ENTRIES * size
            bottom = top + line_height + (len(lines) - 1) * LINE_SPACING * size
        return placed, bottom


def _type_size(entry: Entry, scale: Scale) -> float:
    return scale.small if entry.is_muted else scale.text


def _sample_width(sample: Mark, scale: Scale) -> float:
    if sample.labels:
        return size_of(sample.labels[0].words, sample.style.lettering, scale)[0]
    return SAMPLE.width * scale.pixel


def _sample_artists(sample: Mark, scale: Scale) -> list[Artist]:
    artists = [artist_of(drawn, scale) for drawn in pen_work([sample])]
    return artists + [artist for label in sample.labels for artist in lettered(label, sample.style.lettering, scale)]
