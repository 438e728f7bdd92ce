"""The columns that a table gives its network: numbers, the default weight, text, and the streets' names."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, unknown_choice
from kspwlo.files import headers
from kspwlo.files.delimited import header_key
from kspwlo.files.numerals import is_missing, is_null
from kspwlo.files.table import NotNumbersError, Table
from kspwlo.network.lorry import LORRY_COLUMNS
from kspwlo.readers.building import Indices, Mask
from kspwlo.readers.osm.lorries import lorry_tags, rules_of, worded
from kspwlo.readers.osm.tags import FEATURES, feature_of

OWN_LENGTH = "length_in_file"
MOST_NAMES_LISTED = 12
FEWEST_TELLING_VALUES = 4

_TRUTHS = {**dict.fromkeys(("false", "f", "n", "0"), "no"), **dict.fromkeys(("true", "t", "y", "1"), "yes")}

_TYPES = {
    "av", "ave", "avenue", "blvd", "boulevard", "cir", "circle", "close", "court", "cres", "crescent", "ct", "dr",
    "drive", "lane", "ln", "pkwy", "pl", "place", "rd", "road", "st", "street", "ter", "terrace", "way",
}  # fmt: skip


# The numeric columns of a table, per link, and the choice of the default weight among them.


class EdgeColumns:
    """`values` has a number per link under each of the network's names, and `origins` the table's own names.

    With `remeasured`, the table's length gives way to the one measured along the lines.
    """

    def __init__(self, table: Table, rows: Indices, skipped: Collection[str | None], remeasured: bool) -> None:
        self._table = table
        self._rows = rows
        self._remeasured = remeasured
        self.values: dict[str, NDArray[np.float64]] = {}
        self.origins: dict[str, str] = {}
        self.not_numbers: dict[str, KspwloError] = {}
        taken = set(table.columns)
        for column in table.columns:
            if not column or column in skipped:
                continue
            name = headers.STANDARD_NAMES.get(header_key(column), column)
            name = OWN_LENGTH if name == "length" and remeasured else name
            if name != column and name in taken:
                name = column
            taken.add(name)
            try:
                numbers = table.numbers(column)
            except NotNumbersError as error:
                self.not_numbers[name] = error
                self.origins[name] = column
                continue
            if name in headers.DEFAULT_WEIGHTS or not np.isnan(numbers).all():
                self.values[name] = numbers[rows]
                self.origins[name] = column

    def choose_weight(self, wanted: str | None, not_weights: Collection[str | None], timed: bool) -> str:
        """The column that the caller wants, else the evident one. `timed` promises a `travel_time`."""
        if wanted is None:
            weight = self._evident_weight(not_weights)
        else:
            names = [*self.origins, *self.values, *["travel_time"] * timed]
            spellings = {header_key(column): name for name, column in self.origins.items()}
            spellings |= {header_key(name): name for name in names}
            spellings |= {column: name for name, column in self.origins.items()} | {name: name for name in names}
            found = spellings.get(wanted) or spellings.get(header_key(wanted))
            if found is None:
                known = [*self.values, *["travel_time"] * timed]
                raise unknown_choice("column of numbers", wanted, known, f"{self._table.label} has")
            weight = found
        if weight in self.not_numbers:
            raise self.not_numbers[weight]
        return weight

    def _evident_weight(self, not_weights: Collection[str | None]) -> str:
        its_candidates = [name for name, column in self.origins.items() if column not in not_weights]
        its_candidates = [name for name in its_candidates if not headers.is_identifier(name)]
        if self._remeasured:
            complete = [
                name for name in its_candidates if name in self.values and not np.isnan(self.values[name]).any()
            ]
            return next((name for name in ("weight", "cost") if name in complete), "length")
        usual = [name for name in headers.DEFAULT_WEIGHTS if name in its_candidates][:1]
        measured = ["length"] if "length" in self.values else []
        additive = [
            name for name in its_candidates if headers.is_additive(name) and not name.lower().startswith("shape")
        ]
        for candidates in (
            usual,
            additive,
            measured,
            [name for name in its_candidates if name in self.values],
            its_candidates,
        ):
            if len(candidates) == 1:
                return candidates[0]
        if its_candidates:
            raise KspwloError(
                f"{self._table.label} does not say which column is the weight.",
                kind="which-weight",
                remedy=f"Name one with weight=: {listed(its_candidates)}.",
                columns=its_candidates,
                listed=listed(its_candidates),
            )
        self._table.notes.append("No column gives a weight, so every edge costs 1.")
        self.values["weight"] = np.ones(len(self._rows))
        return "weight"

    def name_of(self, column: str) -> str:
        return next(name for name, origin in self.origins.items() if origin == column)

    def share_out(self, share: NDArray[np.float64], weight: str) -> None:
        """Split what adds up along a line among the links that it was cut into."""
        if (share == 1).all():
            return
        first_links = np.unique(self._rows, return_index=True)[1]
        row_lengths = (self.values["length"] / share)[first_links]
        shared = [
            name
            for name in self.origins
            if name in self.values
            and (
                name == weight
                or headers.is_additive(name)
                or headers.adds_up(name)
                or _is_proportional(self.values[name][first_links], row_lengths)
            )
        ]
        if shared:
            for name in shared:
                self.values[name] = self.values[name] * share
            self._table.notes.append(
                f"Where junctions cut a line, these are shared out by length, and others repeated: {listed(shared)}."
            )

    def check_weights(self, name: str, used: NDArray[np.bool_]) -> None:
        """Refuse a bad weight on a link that is used, naming its row."""
        if name in self.origins:
            weights = self.values[name]
            is_bad = used & ~(np.isfinite(weights) & (weights >= 0))
            if is_bad.any():
                link = int(is_bad.argmax())
                rule = "weights cannot be negative" if weights[link] < 0 else "every edge needs a finite weight"
                raise self._table.error(self._rows[link], self.origins[name], rule)


def _is_proportional(values: NDArray[np.float64], lengths: NDArray[np.float64]) -> bool:
    """Whether a column holds its lines' lengths in some unit, whatever it is called."""
    known = np.isfinite(values) & (values > 0) & (lengths > 0)
    values = values[known]
    lengths = lengths[known]
    # A constant, or the numbers of a few rows, may fit by chance.
    if len(np.unique(values)) < FEWEST_TELLING_VALUES or values.max() < 2 * values.min():
        return False
    ratios = values / lengths
    return bool(np.isclose(ratios, np.median(ratios), rtol=0.05, atol=0).mean() >= 0.8)


def listed(names: Sequence[str]) -> str:
    more = len(names) - MOST_NAMES_LISTED
    return ", ".join(names[:MOST_NAMES_LISTED]) + (f" and {more:,} more" if more > 0 else "")


# The columns of a table that its network keeps as text, for `select` and for a lorry.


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
        kept = {
            tag: as_access(cell) if tag in headers.LORRY_BANS else cell for tag, cell in zip(tags, cells, strict=True)
        }
        direction = "backward" if is_backward else "forward"
        signs[case] = _signs(kept, direction)
        plain = _signs({tag: cell for tag, cell in kept.items() if headers.lorry_name(tag)}, direction)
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


# Each row's street name in full, since a street is closed by its name and Oak Ave is not Oak Ln.


def street_names(table: Table) -> tuple[NDArray[Any], list[str]]:
    """The names, and the columns that they come from."""
    columns = [column for key in headers.NAME if (column := table.find([key]))]
    if not columns:
        return table.texts(None), []
    columns = [column for column in columns if any(_names(table, column))] or columns
    names = _names(table, columns[0])
    used = columns[:1]
    for column in columns[1:]:
        if _spells_out(fuller := _names(table, column), names):
            names = np.where(fuller == "", names, fuller)
            used = [*used, column]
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
