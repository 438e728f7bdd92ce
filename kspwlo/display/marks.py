"""The things that a scene is made of, and what a picture needs to know of them: their key, labels and extent."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from kspwlo.display.captions import printable
from kspwlo.display.layout import Box, Points
from kspwlo.display.styles import Pen, Style

Point = tuple[float, float]

SAMPLE = Box(-12, -7, 12, 7)  # in pixels: the room for a mark's sample in a key
_WIDEST_SAMPLE_PEN = 13
_MOST_NAMED = 3


class Label(NamedTuple):
    words: str
    x: float
    y: float


class Mark(NamedTuple):
    """One thing on a map, in the units of a `Ground`.

    Attributes
    ----------
    kind
        Such as "stop" or "closed-area". Files call it the role, and pages and widgets make a class of it.
    shape
        Shapely points, lines or polygons.
    meaning
        What the key says of it, or "" if it explains itself.
    name
        Of the area or the street, if it has one.
    labels, signs
        The words that go with it on the map, and where it has its style's sign.
    is_always_in_key
        The user has asked for it, so the key tells them even if it lies outside the picture.
    """

    kind: str
    shape: Any
    style: Style
    meaning: str = ""
    name: str = ""
    labels: tuple[Label, ...] = ()
    signs: tuple[Point, ...] = ()
    is_always_in_key: bool = False
    factor: float | None = None

    @property
    def is_labelled_beside(self) -> bool:
        """A badge covers its point and an area holds its name, but a sign or a dot must stay in sight."""
        return self.style.lettering.fill is None and shapely.get_dimensions(self.shape) < 2


class Key(NamedTuple):
    """A row of a key. `sample` is in pixels, within `SAMPLE`."""

    sample: Mark | None
    meaning: str
    names: Sequence[str] = ()
    is_seen: bool = True

    @property
    def words(self) -> str:
        """Such as "closed area: Flood, Quay"."""
        words = self.meaning
        if self.names:
            words += f": {', '.join(printable(name, 44) for name in self.names[:_MOST_NAMED])}"
        if len(self.names) > _MOST_NAMED:
            words += f" and {len(self.names) - _MOST_NAMED:,} more"
        return words if self.is_seen else f"{words} (not on this map)"


def keys_of(marks: Iterable[Mark], view: Box | None = None) -> list[Key]:
    """A row for each meaning. Without a `view`, all marks count as seen."""
    groups: dict[tuple[str, bool], list[Mark]] = {}
    for mark in marks:
        is_seen = not mark.shape.is_empty and (view is None or shapely.intersects(shapely.box(*view), mark.shape))
        if mark.meaning and (is_seen or mark.is_always_in_key):
            groups.setdefault((mark.meaning, bool(is_seen)), []).append(mark)
    keys = []
    for (meaning, is_seen), alike in groups.items():
        names = list(dict.fromkeys(mark.name for mark in alike if mark.name))
        if not alike[0].style.pens and not alike[0].labels:  # It is only a remark.
            keys.append(Key(None, meaning))
        elif is_seen or names or (meaning, True) not in groups:
            keys.append(Key(sample_of(alike[0]), meaning, names, is_seen))
    return sorted(keys, key=lambda key: not (key.sample and key.sample.labels))  # The trip's own badges come first.


def sample_of(mark: Mark) -> Mark:
    """The mark in small."""
    style = mark.style
    shape = shapely.Point(0, 0)
    if shapely.get_dimensions(mark.shape) == 2:
        shape = shapely.box(*SAMPLE.grown(-1.5))
    elif shapely.get_dimensions(mark.shape) == 1:
        reach = SAMPLE.east - min(style.pens[0].width, _WIDEST_SAMPLE_PEN) / 2
        shape = shapely.LineString([(-reach, 0), (reach, 0)])
    style = style._replace(pens=_narrowed(style.pens), sign=_narrowed(style.sign))
    labels = (Label(mark.labels[0].words, 0, 0),) if style.lettering.fill else ()
    return Mark("sample", shape, style, labels=labels, signs=((0, 0),) if mark.signs else ())


def _narrowed(pens: tuple[Pen, ...]) -> tuple[Pen, ...]:
    if not pens or pens[0].width <= _WIDEST_SAMPLE_PEN:
        return pens
    return tuple(pen._replace(width=pen.width * _WIDEST_SAMPLE_PEN / pens[0].width) for pen in pens)


class Drawn(NamedTuple):
    """One pen on one shape. It is all that a renderer has to draw, beside words."""

    kind: str
    shape: Any
    pen: Pen
    is_on_top: bool


def pen_work(marks: Iterable[Mark]) -> list[Drawn]:
    """From the bottom up. Marks that look alike are drawn at once, so that their tints do not add up."""
    groups: dict[tuple[str, Style], list[Mark]] = {}
    for mark in marks:
        if mark.style.pens and not mark.shape.is_empty:
            groups.setdefault((mark.kind, mark.style), []).append(mark)
    shapes = []
    signs = []
    for (kind, style), alike in groups.items():
        shape = _as_one([mark.shape for mark in alike])
        shapes += [Drawn(kind, shape, pen, style.is_on_top) for pen in style.pens]
        places = [place for mark in alike for place in mark.signs]
        if places:
            signs += [Drawn(f"{kind}-sign", shapely.multipoints(places), pen, True) for pen in style.sign]
    return shapes + signs


def _as_one(shapes: list[Any]) -> Any:
    """Holes run against their shells, so that they stay empty however a renderer fills."""
    parts = shapely.get_parts(shapes)
    join = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)[shapely.get_dimensions(parts[0])]
    return shapely.orient_polygons(join(parts))


def outlines(shape: Any) -> Any:
    """A shape as an array of lines. A point is a line of no length, which its round ends make a dot."""
    parts = shapely.get_parts(shape)
    dimensions = shapely.get_dimensions(shape)
    if dimensions == 0:
        return shapely.linestrings(np.repeat(shapely.get_coordinates(parts)[:, None], 2, axis=1))
    return shapely.get_rings(parts) if dimensions == 2 else parts


def label_within(words: str, area: Any) -> tuple[Label, ...]:
    """Inside the largest of the polygons."""
    parts = shapely.get_parts(area)
    if not words or not shapely.area(parts).any():
        return ()
    inside = shapely.point_on_surface(parts[shapely.area(parts).argmax()])
    return (Label(words, inside.x, inside.y),)


def lettered_places(marks: Iterable[Mark]) -> Points:
    """Where signs and words stand. Routes' numbers and streets' names keep off them."""
    places: list[Point] = []
    for mark in marks:
        places += mark.signs
        places += [(label.x, label.y) for label in mark.labels]
    return np.reshape(places, (-1, 2))


def with_marks_close_by(points: Points, marks: Iterable[Mark]) -> Points:
    """The points, and the corners of the areas and layers close by. A far or a vast one would shrink all else."""
    tight = Box.around(points)
    close = shapely.box(*tight.grown(0.35 * tight.side))
    parts = shapely.get_parts([mark.shape for mark in marks if mark.is_always_in_key] or [close.centroid])
    return np.concatenate([points, shapely.get_coordinates(parts[shapely.covers(close, parts)])])
