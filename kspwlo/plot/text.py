"""Text in a figure: it stays text, its width is known before it is drawn, and its size follows the picture's."""

from functools import cache, lru_cache
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.patheffects import Stroke
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

COLUMN_INCHES = 3.3  # one column of a journal's page
LINE_SPACING = 1.25
_HINTING = 1.06  # On a screen, letters are fitted to pixels, which can widen a line.


class Scale(NamedTuple):
    """In points: the size of ordinary type, and what stands for one pixel of a screen."""

    text: float
    pixel: float

    @classmethod
    def of(cls, inches: float) -> "Scale":
        """For a picture this wide. Type shrinks more slowly than the picture, and never below what print can show."""
        share = inches / COLUMN_INCHES
        return cls(float(np.clip(7.5 * share**0.25, 6, 11)), float(np.clip(0.5 * share**0.4, 0.36, 0.8)))

    @property
    def title(self) -> float:
        return 1.15 * self.text

    @property
    def small(self) -> float:
        return max(0.87 * self.text, 5.5)


class Haloed(Text):
    """Text on a white halo. Matplotlib's own way would turn the letters into outlines, which a PDF cannot search."""

    def draw(self, renderer: Any) -> None:
        self.set_path_effects([Stroke(linewidth=0.3 * float(self.get_fontsize()), foreground="white", alpha=0.85)])
        super().draw(renderer)
        self.set_path_effects([])
        super().draw(renderer)


def width_of(text: str, size: float, weight: str = "normal") -> float:
    """In points, of one line."""
    return size * _HINTING * _width_at_size_one(text, weight, tuple(literal(text)["fontfamily"]))


@lru_cache(maxsize=4096)
def _width_at_size_one(text: str, weight: str, families: tuple[str, ...]) -> float:
    font = font_manager.FontProperties(family=list(families), weight=weight, size=1)
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def wrap(text: str, width: float, size: float, weight: str = "normal") -> list[str]:
    """Lines of at most `width` points. They end at a comma if they can, so that a number stays with its unit."""

    def fits(line: str) -> bool:
        return width_of(line.rstrip(), size, weight) <= width

    pieces = [text]
    for separator in (", ", " ", ""):
        pieces = [part for piece in pieces for part in ([piece] if fits(piece) else _cut_after(separator, piece))]
    lines = [""]
    for piece in pieces:
        if lines[-1] and not fits(lines[-1] + piece):
            lines.append("")
        lines[-1] += piece
    return [line.rstrip() for line in lines]


def _cut_after(separator: str, text: str) -> list[str]:
    if not separator:
        return list(text)
    *parts, last = text.split(separator)
    return [*(part + separator for part in parts), last]


def literal(text: str) -> dict[str, Any]:
    """Text properties with which `$` is a dollar, and every letter comes from a font that has it."""
    families = list(mpl.rcParams["font.family"])
    missing = set()
    if not text.isascii():  # Finding a font is slow, and every font has these.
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
