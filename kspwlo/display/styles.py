"""How each kind of mark looks, in terms that Matplotlib, Leaflet and SVG all have. Sizes are in a screen's pixels."""

from typing import NamedTuple

from kspwlo.display.palette import ALARM, GLOW, INK, LORRY, PAPER, SLOW, ink_on


class Pen(NamedTuple):
    """One stroke of a line or an outline. On a point it leaves a dot of its width. `fill` is an area's opacity."""

    colour: str
    width: float
    dashes: tuple[float, ...] = ()
    opacity: float = 1
    fill: float = 0


class Lettering(NamedTuple):
    """Words on a map. With a `fill` they are a badge, which covers its point. Otherwise they have a halo."""

    colour: str = INK
    fill: str | None = None
    rim: str = PAPER
    is_square: bool = False


class Style(NamedTuple):
    """`pens` draw a mark's shape, the first at the bottom, and `sign` the dots that make a short street show from afar.

    A shape lies under the routes unless it `is_on_top`. Signs and words always lie over them.
    """

    pens: tuple[Pen, ...] = ()
    sign: tuple[Pen, ...] = ()
    lettering: Lettering = Lettering()
    is_on_top: bool = False


def _sign(colour: str) -> tuple[Pen, ...]:
    """A ring, as on the road sign that bans all vehicles."""
    return Pen(PAPER, 17), Pen(colour, 14), Pen(PAPER, 6)


END = Style(lettering=Lettering(PAPER, INK))
STOP = Style(lettering=Lettering(INK, PAPER, INK, is_square=True))
SOURCES = Style((Pen(INK, 4.5, opacity=0.6),))
TARGETS = Style((Pen(INK, 5.5, opacity=0.8), Pen(PAPER, 3)))
OWN_ROUTE = Style((Pen(INK, 4, (8, 5)),), is_on_top=True)
GAP = Style((Pen(INK, 1.5, (3, 4)),), is_on_top=True)

# Closed is solid and slowed is dashed or soft, so that the two differ in grey print too.
CLOSED_AREA = Style((Pen(ALARM, 1.5, fill=0.16),), lettering=Lettering(ALARM))
SLOWED_AREA = Style((Pen(SLOW, 1.5, (5, 4), fill=0.12),), lettering=Lettering(SLOW))
CLOSED_STREET = Style((Pen(ALARM, 4),), _sign(ALARM), is_on_top=True)
CLOSED_STREETS = Style((Pen(ALARM, 2.2, opacity=0.5),))
SLOWED_STREETS = Style((Pen(SLOW, 9, opacity=0.3),), (Pen(PAPER, 12), Pen(SLOW, 9)), Lettering(SLOW))
CLOSED_TO_LORRY = Style((Pen(LORRY, 2.2, (2, 3)),))
BOTTLENECK = Style((Pen(INK, 28), Pen(GLOW, 25.5)))  # wide enough to show beside the routes' lanes

# Darker than the routes' colours, and used mostly as a tint, so that no layer is taken for a route or a closure.
_LAYER_COLOURS = ("#1B6C8C", "#2E6B34", "#7A5C00", "#4A4F57", "#8C2D6A", "#00695C")
_LARGE_POINT = 30  # It shows round the badge of an end.


def layer_style(place: int, dimensions: int, is_crowded: bool) -> Style:
    """For the points, lines or areas of the user's layer at this place in their list."""
    colour = _LAYER_COLOURS[place % len(_LAYER_COLOURS)]
    if dimensions == 2:
        pen = Pen(colour, 1.2, fill=0.2)
    elif dimensions == 1:
        pen = Pen(colour, 2.2, (9, 3))
    elif is_crowded:
        pen = Pen(colour, 7, opacity=0.7)
    else:
        return Style((Pen(colour, _LARGE_POINT, opacity=0.35), Pen(colour, 8)), lettering=Lettering(colour))
    return Style((pen,), lettering=Lettering(colour))


def number_style(colour: str) -> Style:
    """The disc that bears a route's number."""
    return Style(lettering=Lettering(ink_on(colour), colour))
