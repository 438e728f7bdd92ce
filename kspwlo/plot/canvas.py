"""Matplotlib figures that a notebook shows once, and text that stays text."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

from kspwlo.display.captions import printable
from kspwlo.display.palette import INK

TITLE_SIZE = 10.5
TEXT_SIZE = 8.5
SMALL_SIZE = 7.0
MUTED = "#5F646C"


class Key(NamedTuple):
    """A row of a legend."""

    sample: Any
    words: str


class _ShownOnce(Figure):
    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        """A notebook shows a cell's value and then every open figure. Closing this one keeps it to the first."""
        import matplotlib.pyplot as plt

        if "inline" in plt.get_backend():
            plt.close(self)
        return {}


def new_figure() -> Figure:
    """A figure that pyplot knows, so that `plt.show()` and notebooks show it."""
    import matplotlib.pyplot as plt

    return plt.figure(FigureClass=_ShownOnce, layout="constrained", facecolor="white")


def new_axes(width: float, height: float) -> Axes:
    figure = new_figure()
    figure.set_size_inches(width, height)
    return figure.add_subplot()


def set_title(ax: Axes, title: str) -> None:
    words = printable(title)
    ax.set_title(words, loc="left", size=TITLE_SIZE, weight="bold", color=INK, pad=4, **literal(words))


def add_colour_bar(axes: Sequence[Axes], shades: ScalarMappable, caption: str) -> None:
    bar = axes[0].figure.colorbar(shades, ax=axes, shrink=0.6, aspect=25, pad=0.015, format="{x:,.10g}")
    bar.set_label(caption, size=TEXT_SIZE, **literal(caption))
    bar.ax.tick_params(labelsize=TEXT_SIZE)
    bar.ax.minorticks_off()


def literal(text: str) -> dict[str, Any]:
    """Text properties with which `$` is a dollar, and every letter comes from a font that has it."""
    families = list(mpl.rcParams["font.family"])
    usual = _characters(font_manager.findfont(font_manager.FontProperties(family=families)))
    missing = {ord(character) for character in text if character != "\n"} - usual
    for family, path in _other_fonts() if missing else ():
        if missing & _characters(path):
            families.append(family)
            missing -= _characters(path)
            if not missing:
                break
    return {"parse_math": False, "usetex": False, "fontfamily": families}


def can_write(text: str) -> bool:
    """Whether the installed fonts have all of its letters."""
    fonts = (font_manager.FontProperties(family=[family]) for family in literal(text)["fontfamily"])
    known = [_characters(font_manager.findfont(font)) for font in fonts]
    return all(any(ord(letter) in characters for characters in known) for letter in text)


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(str(path)).get_charmap())
    except (OSError, RuntimeError):  # removed since Matplotlib listed it, or not scalable
        return frozenset()


def _other_fonts() -> list[tuple[str, str]]:
    """A file of each installed family, plain sans-serif ones first. "Last Resort" has only boxes."""
    regular = sorted(font_manager.fontManager.ttflist, key=lambda font: (font.style != "normal", font.weight != 400))
    paths = {
        font.name: font.fname for font in reversed(regular) if "lastresort" not in font.name.replace(" ", "").lower()
    }
    return sorted(paths.items(), key=lambda item: ("Sans" not in item[0], "Mono" in item[0], item[0]))
