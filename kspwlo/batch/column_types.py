"""The types of the columns that a user's text file carries over to our tables."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from kspwlo.readers.text.delimited import Rows
from kspwlo.readers.text.numerals import readings

# Only spellings that come back unchanged count as numbers, so that ids such as 007 and 1.10 are kept.
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_DECIMAL = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.(?:0|[0-9]*[1-9]))?")
_ROWS_AT_ONCE = 1000


def column_types(rows: Rows, cells: Iterable[Sequence[str]], places: Iterable[int]) -> tuple[int, dict[int, str]]:
    """How many rows `cells` has, and the pandas type of the column at each of `places`. `rows` is their file."""
    types = dict.fromkeys(places, "string")
    count, whole, decimal = 0, set(types), set(types)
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
