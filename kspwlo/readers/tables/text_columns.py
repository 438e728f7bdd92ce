"""The columns of a table that its network keeps as text, for `select` and for a lorry."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.legal.limits import LORRY_COLUMNS
from kspwlo.readers.arcs import Indices, Mask
from kspwlo.readers.osm.lorries import lorry_tags, rules_of, worded
from kspwlo.readers.osm.tags import FEATURES, feature_of
from kspwlo.readers.tables import headers
from kspwlo.readers.tables.edge_columns import EdgeColumns
from kspwlo.readers.tables.table import Table
from kspwlo.readers.text.spellings import is_null

_TRUTHS = {**dict.fromkeys(("false", "f", "n", "0"), "no"), **dict.fromkeys(("true", "t", "y", "1"), "yes")}


def ban_columns(table: Table) -> dict[str, str]:
    """The columns that admit or ban lorries, by their tags. One that counts lorries is not among them."""
    found = {tag: column for tag in headers.LORRY_BANS if (column := table.find([tag]))}
    return {tag: column for tag, column in found.items() if not _are_counts(table.texts(column))}


def _are_counts(cells: Iterable[str]) -> bool:
    return any(cell[:1].isdigit() and cell not in _TRUTHS for cell in cells)


def as_access(cell: str) -> str:
    """A truth value as OpenStreetMap's yes or no."""
    return _TRUTHS.get(cell.lower(), cell)


def text_per_row(table: Table, columns: EdgeColumns) -> dict[str, NDArray[Any]]:
    """Every column that is not kept as numbers, under the name that the network gives it."""
    # A toll that is a number is a price, and stays a number.
    features = {name: column for name in FEATURES if (column := table.find([name])) and column not in columns.values}
    text = {name: _features(table, column) for name, column in features.items()}
    for tag, column in ban_columns(table).items():
        text[tag] = np.array([as_access(cell) for cell in _cells(table, column)], object)
    for name in columns.not_numbers:
        if columns.origins[name] not in features.values():
            text.setdefault(name, _cells(table, columns.origins[name]))
    # An empty column of limits says that there are none, which is more than a missing one says.
    for column in table.columns:
        limit = headers.lorry_name(column)
        if limit is not None and limit not in columns.values:
            text.setdefault(limit, _cells(table, column))
    return text


def is_sign_for_lorries(tag: str) -> bool:
    """Such as hgv:conditional or maxweightrating. GDAL writes the colons as underscores."""
    key = _as_tag(tag)
    return key.startswith(("max", *headers.LORRY_BANS, "oneway:hgv", "oneway:goods")) and bool(lorry_tags({key: "no"}))


def signs_for_lorries(table: Table, rows: Indices, reverse: Mask) -> dict[str, NDArray[Any]]:
    """Per edge, those columns for lorries that tags for one direction, for some hours and the like have a say in."""
    tags = {_as_tag(column): _cells(table, column) for column in table.columns if is_sign_for_lorries(column)}
    if all(map(headers.lorry_name, tags)):
        return {}
    cases = list(zip(*(cells[rows] for cells in tags.values()), reverse.tolist(), strict=True))
    signs = {}
    changed = set()
    for case in set(cases):
        *cells, is_backward = case
        own = {
            tag: as_access(cell) if tag in headers.LORRY_BANS else cell for tag, cell in zip(tags, cells, strict=True)
        }
        direction = "backward" if is_backward else "forward"
        signs[case] = _signs(own, direction)
        plain = _signs({tag: cell for tag, cell in own.items() if headers.lorry_name(tag)}, direction)
        changed |= {name for name in plain if plain[name] != signs[case][name]}
    return {name: np.array([signs[case][name] for case in cases], object) for name in LORRY_COLUMNS if name in changed}


def _as_tag(column: str) -> str:
    return headers.lorry_name(column) or column.lower().replace("_", ":")


def _signs(tags: dict[str, str], direction: str) -> dict[str, str]:
    rules = rules_of({tag: cell for tag, cell in tags.items() if cell}, direction)
    return {name: worded(name, rule) for name, rule in zip(LORRY_COLUMNS, rules, strict=True)}


def _cells(table: Table, column: str) -> NDArray[Any]:
    return np.array(["" if is_null(cell) else cell for cell in table.texts(column)], object)


def _features(table: Table, column: str) -> NDArray[Any]:
    cells = _cells(table, column)
    values = {cell: feature_of(cell.split(";")) for cell in set(cells)}
    return np.array([values[cell] for cell in cells], object)
