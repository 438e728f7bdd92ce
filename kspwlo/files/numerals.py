"""Numbers as people and spreadsheets write them: `1234.5`, `1234,5`, `1.234,5`, `1 234,5`."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

from kspwlo.errors import KspwloError, show

# What `float` reads rightly, whatever the decimal mark. It leaves out 1.500, where the point may group thousands.
PLAIN_NUMBER = r"-?(?:[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?|(?:0|[0-9]{4,})\.[0-9]{3})"
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "-", "–", "—", "<na>"})
_OTHER_MARK = {".": ",", ",": "."}
_TIDY: dict[int, str] = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "'": " ", "’": " "})

TOTAL = re.compile(r"(grand )?totals?:?|sum(me|a)?:?|gesamt:?|somme:?", re.IGNORECASE)

# What pandas, databases and GIS programs write into an empty cell. "none" is a value of some OpenStreetMap tags.
_NULLS = frozenset({"nan", "NaN", "NAN", "None", "null", "Null", "NULL", "<Null>", "<null>", "<NA>", "#N/A", "\\N"})


_TIDY |= {code: chr(code - 0xFEE0) for code in range(ord("＋"), ord("９") + 1)}  # As Japanese keyboards type them.
_SPELLING = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, other in _OTHER_MARK.items()
}


def readings(text: str) -> dict[str, float]:
    """What `text` is worth under each decimal mark with which it is a number.

    >>> readings("1,5"), readings("1,500")
    ({',': 1.5}, {'.': 1500.0, ',': 1.5})
    """
    tidy = text.translate(_TIDY).strip()
    return {
        mark: float(tidy.replace(" ", "").replace(other, "").replace(mark, "."))
        for mark, other in _OTHER_MARK.items()
        if _SPELLING[mark].fullmatch(tidy) and tidy.count(mark) <= 1
    }


class NumberReader:
    """Reads cells that share a decimal mark, as those of a column do.

    A spelling such as 1,500 is settled by `decimal`, else by the other `cells`, else by the `neighbours` in other
    columns, or it is refused. Both are called only when such a spelling is met.
    """

    def __init__(
        self,
        cells: Callable[[], Iterable[object]],
        decimal: str | None,
        separator: str | None,
        neighbours: Callable[[], Iterable[object]] = tuple,
    ) -> None:
        self._cells = cells
        self._decimal = decimal
        self._separator = separator
        self._neighbours = neighbours

    def read(self, text: str, name: str = "") -> float | None:
        """None if it is no number. An error begins with the cell's `name`."""
        if text.isdecimal():
            return float(text)
        values = readings(text)
        if len(set(values.values())) <= 1:
            return next(iter(values.values()), None)
        marks = {self._decimal} if self._decimal else self._evident_marks
        if len(marks) == 1:
            return values[next(iter(marks))]
        # Semicolons are what Excel writes where a point groups thousands.
        if not marks and "." in text and self._separator != ";":
            return values["."]
        raise KspwloError(
            f"{name} is {show(text)}, which may be {values['.']:g} or {values[',']:g}.".lstrip(),
            kind="ambiguous-number",
            remedy='Say which with decimal="." or decimal=",".',
            text=text,
        )

    @cached_property
    def _evident_marks(self) -> set[str]:
        column_marks = _marks_in(self._cells())
        if column_marks:
            return column_marks
        # Other columns may hold lists or dates, so their disagreement shows nothing.
        nearby = _marks_in(self._neighbours())
        return nearby if len(nearby) == 1 else set()


def _marks_in(cells: Iterable[object]) -> set[str]:
    """The decimal marks of those cells that are a number with one mark only."""
    spellings = (readings(cell) for cell in cells if isinstance(cell, str) and not cell.isdecimal())
    return {mark for values in spellings if len(values) == 1 for mark in values}


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


# Text that is written in several ways and means the same: accents, an empty cell, the label of a row of totals.


def is_null(text: str) -> bool:
    return text in _NULLS


def composed(text: str) -> str:
    """The text with each accent joined to its letter. macOS and some databases keep the two apart."""
    return unicodedata.normalize("NFC", text)


def spelt_alike(ids: Sequence[Any]) -> list[Any]:
    """The ids, with one spelling for those that differ only in how an accent is stored. Others stay as they are."""
    spellings: dict[str, set[str]] = {}
    for node in ids:
        if isinstance(node, str) and not node.isascii():
            spellings.setdefault(composed(node), set()).add(node)
    usual = {spelling: text for text, found in spellings.items() if len(found) > 1 for spelling in found}
    return [usual.get(node, node) for node in ids]
