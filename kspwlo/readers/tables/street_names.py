"""Each row's street name in full, since a street is closed by its name and Oak Ave is not Oak Ln."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.readers.tables import headers
from kspwlo.readers.tables.table import Table
from kspwlo.readers.text.numerals import is_missing
from kspwlo.readers.text.spellings import is_null

_TYPES = {
    "av", "ave", "avenue", "blvd", "boulevard", "cir", "circle", "close", "court", "cres", "crescent", "ct", "dr",
    "drive", "lane", "ln", "pkwy", "pl", "place", "rd", "road", "st", "street", "ter", "terrace", "way",
}  # fmt: skip


def street_names(table: Table) -> tuple[NDArray[Any], list[str]]:
    """The names, and the columns that they come from."""
    columns = [column for key in headers.NAME if (column := table.find([key]))]
    if not columns:
        return table.texts(None), []
    columns = [column for column in columns if any(_names(table, column))] or columns
    names, used = _names(table, columns[0]), columns[:1]
    for column in columns[1:]:
        if _spells_out(fuller := _names(table, column), names):
            names, used = np.where(fuller == "", names, fuller), [*used, column]
    type_column = table.find(headers.STREET_TYPE)
    # A column with such a name as often holds the road's class.
    types = _names(table, type_column)
    given = [word.casefold().rstrip(".") for word in types if word]
    if type_column and sum(word in _TYPES for word in given) > len(given) / 2 and not _spells_out(names, types):
        names = np.array(
            [f"{name} {word}" if name and word else name for name, word in zip(names, types, strict=True)], object
        )
        used.append(type_column)
    return names, used


def _names(table: Table, column: str | None) -> NDArray[Any]:
    """No street is called "nan" or "NULL". A program has written that for an empty cell."""
    cells = table.texts(column, " / ")
    return np.array(["" if is_missing(cell) or is_null(cell) else cell for cell in cells], object)


def _spells_out(fuller: NDArray[Any], parts: NDArray[Any]) -> bool:
    """Whether most of the parts stand within the other column's text, and some with more around them."""
    pairs = [(part.casefold(), whole.casefold()) for part, whole in zip(parts, fuller, strict=True) if part and whole]
    within = [(part, whole) for part, whole in pairs if f" {part} " in f" {whole} "]
    return len(within) > len(pairs) / 2 and any(part != whole for part, whole in within)
