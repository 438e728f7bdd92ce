"""Rows of attributes from a text file, a DataFrame or a map layer, behind one interface."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, Reason, show, unknown_choice
from kspwlo.files.delimited import Rows, header_key
from kspwlo.files.numerals import MISSING, PLAIN_NUMBER, TOTAL, is_null, readings

MOST_CELLS = 10**8

# Only spellings that come back unchanged count as numbers, so that ids such as 007 and 1.10 are kept.
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_DECIMAL = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.(?:0|[0-9]*[1-9]))?")
_ROWS_AT_ONCE = 1000


@dataclass
class Table:
    """Named columns. The frame's index says where each row came from, in units of `row_word`.

    `geometry` has a Shapely geometry or None per row. `rows` is the text file, if the cells are its text.
    """

    label: str
    frame: Any
    row_word: str = "row"
    geometry: NDArray[Any] | None = None
    crs: Any = None
    rows: Rows | None = None
    notes: list[str] = field(default_factory=list)
    doubts: dict[str, Reason] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.frame = self.frame.set_axis(_distinct(self.frame.columns), axis=1)
        self._by_key = {header_key(column): column for column in reversed(self.columns)}

    @classmethod
    def from_rows(cls, rows: Rows) -> "Table":
        lines = []
        cells = []
        for row in rows:
            lines.append(row.line)
            cells.append(rows.cells(row))
            if len(cells) * len(rows.header) > MOST_CELLS:
                raise KspwloError(f"{rows.label} has more than {MOST_CELLS:,} cells, the limit. Keep fewer columns.")
        notes = list(rows.notes)
        if _ends_with_totals(cells):
            notes.append(f"Skipped the totals on line {lines.pop()}.")
            cells.pop()
        table = cls(rows.label, pd.DataFrame(cells, lines, rows.header, dtype=str), "line", rows=rows, notes=notes)
        first = table.frame.iloc[:, 0]
        disabled = first.str.fullmatch(r"#\s*[0-9]+").to_numpy(bool)
        if first[~disabled].str.isdecimal().all() and not disabled.all():
            return table.without(disabled, "commented out")
        return table

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    def place(self, row: int) -> str:
        return f"{self.row_word} {self.frame.index[row]}"

    def error(self, row: int, column: str, rule: str, kind: str = "other", remedy: str = "") -> KspwloError:
        value = self.frame[column].iloc[row]
        shown = "empty" if _text(value) == "" else re.sub(r'^"(-?[\d.]+)"$', r"\1", show(value))
        cause = f"{self.label}, {self.place(row)}: {column} is {shown}; {rule}."
        return KspwloError(cause, kind=kind, remedy=remedy, column=column)

    def doubt(self, kind: str, cause: str, columns: Sequence[str], remedy: str = "") -> None:
        """Have the caller warned, once for each kind, if the table loads."""
        self.doubts.setdefault(kind, Reason(kind, f"{self.label}: {cause}", remedy, {"columns": list(columns)}))

    def without(self, unwanted: NDArray[np.bool_], reason: str) -> "Table":
        """The other rows, with a note of those left out."""
        if not unwanted.any():
            return self
        self.note_rows(f"Left out, {reason}", np.flatnonzero(unwanted))
        if unwanted.all():
            raise KspwloError(f"{self.label} has nothing to route on. {' '.join(self.notes)}")
        geometry = None if self.geometry is None else self.geometry[~unwanted]
        return replace(self, frame=self.frame[~unwanted], geometry=geometry)

    def note_rows(self, what: str, rows: NDArray[np.intp]) -> None:
        self.notes += self.count_rows(what, rows)

    def count_rows(self, what: str, rows: NDArray[np.intp]) -> list[str]:
        """A note of how many these rows are and where they begin, if there are any."""
        if not len(rows):
            return []
        where = self.place(rows[0]) if len(rows) == 1 else f"first at {self.place(rows[0])}"
        return [f"{what}: {len(rows):,} ({where})."]

    def find(self, keys: Iterable[str]) -> str | None:
        """The column with the first of these usual names that there is."""
        return next((self._by_key[key] for key in keys if key in self._by_key), None)

    def find_group(self, groups: Iterable[Sequence[str]]) -> list[str]:
        """The columns of the first group of usual names that is there in full."""
        return next(([self._by_key[key] for key in keys] for keys in groups if self._by_key.keys() >= {*keys}), [])

    def named(self, name: object) -> str:
        """The column that the caller means."""
        column = str(name) if str(name) in self.columns else self.find([header_key(name)])
        if column is None:
            raise unknown_choice("column", name, self.columns, f"{self.label} has")
        return column

    def texts(self, column: str | None, joint: str = ";") -> NDArray[Any]:
        """A column as strings: "" where a cell or the column is missing, and a list's items with `joint` between."""
        if column is None:
            return np.full(len(self), "", object)
        values = self.frame[column]
        if values.dtype == object:
            return np.array([_text(value, joint) for value in values], object)
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
        return np.array([_text(value, joint) for value in distinct], object)[codes]

    def has_values(self, column: str) -> bool:
        return any(text.lower() not in MISSING for text in self.texts(column))

    def has_phrases(self, column: str) -> bool:
        """Whether any cell has several words, as the names of streets do and ids do not."""
        return any(" " in text for text in self.texts(column))

    def numbers(self, column: str) -> NDArray[np.float64]:
        """A column as numbers, NaN where a cell is empty, or an error for the first cell that is neither."""
        values = self.frame[column]
        if values.dtype.kind in "iufb":
            return values.to_numpy(np.float64, na_value=np.nan)
        if values.dtype.kind == "m":
            return values.dt.total_seconds().to_numpy(np.float64, na_value=np.nan)
        texts = values if self.rows else pd.Series(self.texts(column), dtype=str)
        plain = texts.str.fullmatch(PLAIN_NUMBER).to_numpy(bool)
        cells = texts.to_numpy(object)
        numbers = np.full(len(self), np.nan)
        numbers[plain] = cells[plain].astype(np.float64)
        others = np.flatnonzero(~plain & ~texts.str.lower().isin(MISSING).to_numpy(bool)).tolist()
        # Words are looked for first, since a column of text has no decimal mark to ask about.
        for row in others:
            if not (readings(cells[row]) if self.rows else _is_float(cells[row])):
                raise NotNumbersError(self.error(row, column, "it must be a number").reason.cause)
        if self.rows is None:
            numbers[others] = [float(cell) for cell in cells[others]]
        else:
            reader = self.rows.number_reader(lambda: set(cells))
            numbers[others] = [reader.read(cells[row], f"{self.label}, {self.place(row)}: {column}") for row in others]
        return numbers


class NotNumbersError(KspwloError):
    """A column holds text."""


def _ends_with_totals(rows: list[list[str]]) -> bool:
    """A node may be called Total too, but not in a row with gaps, or below a column of numbers."""
    if len(rows) < 2 or not TOTAL.fullmatch(rows[-1][0]) or TOTAL.match(rows[-2][0]):
        return False
    return "" in rows[-1] or all(row[0].isdecimal() for row in rows[:-1])


def _is_float(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _text(value: Any, joint: str = ";") -> str:
    if isinstance(value, str):
        # OSMnx saves the lists of merged streets as Python writes them.
        if value.startswith(("['", '["')) and value.endswith("]"):
            return joint.join(single or double for single, double in re.findall(r"'([^']*)'|\"([^\"]*)\"", value))
        # JSON can hold half of a surrogate pair, which no file or page can.
        return value.strip() if value.isascii() else value.encode(errors="replace").decode().strip()
    if isinstance(value, list | tuple | np.ndarray):
        items = (_text(str(item)) for item in value)
        return joint.join(item for item in items if not is_null(item))
    if value is None or pd.isna(value) is True:
        return ""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _distinct(names: Iterable[object]) -> list[str]:
    taken: dict[str, None] = {}
    for position, name in enumerate(names, 1):
        text = _text(str(name))
        while text in taken:
            text = f"{text} ({position})"
        taken[text] = None
    return list(taken)


def frame_table(frame: Any, label: str, row_word: str) -> Table:
    column = getattr(frame, "active_geometry_name", None)
    if column is None or column not in frame.columns:
        return Table(label, pd.DataFrame(frame), row_word)
    attributes = pd.DataFrame(frame).drop(columns=column)
    return Table(label, attributes, row_word, np.asarray(frame.geometry.array), frame.crs)


# The types of the columns that a user's text file carries over to our tables.


def column_types(rows: Rows, cells: Iterable[Sequence[str]], places: Iterable[int]) -> tuple[int, dict[int, str]]:
    """How many rows `cells` has, and the pandas type of the column at each of `places`. `rows` is their file."""
    types = dict.fromkeys(places, "string")
    count = 0
    whole = set(types)
    decimal = set(types)
    # Where a point may group thousands, 1.234 stays text unless a cell such as 1.5 shows that it does not.
    may_group = rows.decimal == "," or (rows.decimal is None and rows.separator == ";")
    in_doubt = set(types) if may_group else set()
    unread = iter(cells)
    while block := list(itertools.islice(unread, _ROWS_AT_ONCE)):
        count += len(block)
        filled = {place: [row[place] for row in block if row[place].strip()] for place in whole | decimal}
        whole = {place for place in whole if all(map(_WHOLE.fullmatch, filled[place]))}
        decimal = {place for place in decimal if all(map(_is_decimal, filled[place]))}
        in_doubt = {place for place in in_doubt & decimal if all("," in readings(cell) for cell in filled[place])}
    return count, types | dict.fromkeys(decimal - in_doubt, "float64") | dict.fromkeys(whole, "Int64")


def _is_decimal(cell: str) -> bool:
    return bool(_DECIMAL.fullmatch(cell)) and (len(cell) <= 17 or repr(float(cell)) == cell)


def typed_column(cells: Iterable[Any], dtype: str) -> Any:
    """The cells as a pandas array of a type from `column_types`. An empty one is missing."""
    read = {"Int64": int, "float64": float, "string": str}[dtype]
    return pd.array([None if cell == "" else read(cell) for cell in cells], dtype=dtype)
