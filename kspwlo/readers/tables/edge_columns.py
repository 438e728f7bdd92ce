"""The numeric columns of a table, per link, and the choice of the default weight among them."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, unknown_choice
from kspwlo.readers.arcs import Indices
from kspwlo.readers.tables import headers
from kspwlo.readers.tables.table import NotNumbersError, Table
from kspwlo.readers.text.delimited import header_key

OWN_LENGTH = "length_in_file"
MOST_NAMES_LISTED = 12
FEWEST_TELLING_VALUES = 4


class EdgeColumns:
    """`values` has a number per link under each of the network's names, and `origins` the table's own names.

    With `remeasured`, the table's length gives way to the one measured along the lines.
    """

    def __init__(self, table: Table, rows: Indices, skipped: Collection[str | None], remeasured: bool) -> None:
        self._table, self._rows, self._remeasured = table, rows, remeasured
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
                self.not_numbers[name], self.origins[name] = error, column
                continue
            if name in headers.DEFAULT_WEIGHTS or not np.isnan(numbers).all():
                self.values[name], self.origins[name] = numbers[rows], column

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
        own = [name for name, column in self.origins.items() if column not in not_weights]
        own = [name for name in own if not headers.is_identifier(name)]
        if self._remeasured:
            complete = [name for name in own if name in self.values and not np.isnan(self.values[name]).any()]
            return next((name for name in ("weight", "cost") if name in complete), "length")
        usual = [name for name in headers.DEFAULT_WEIGHTS if name in own][:1]
        measured = ["length"] * ("length" in self.values)
        additive = [name for name in own if headers.is_additive(name) and not name.lower().startswith("shape")]
        for candidates in (usual, additive, measured, [name for name in own if name in self.values], own):
            if len(candidates) == 1:
                return candidates[0]
        if own:
            raise KspwloError(
                f"{self._table.label} does not say which column is the weight.",
                kind="which-weight",
                remedy=f"Name one with weight=: {listed(own)}.",
                columns=own,
                listed=listed(own),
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
            for link in np.flatnonzero(used & ~(np.isfinite(weights) & (weights >= 0)))[:1]:
                rule = "weights cannot be negative" if weights[link] < 0 else "every edge needs a finite weight"
                raise self._table.error(self._rows[link], self.origins[name], rule)


def _is_proportional(values: NDArray[np.float64], lengths: NDArray[np.float64]) -> bool:
    """Whether a column holds its lines' lengths in some unit, whatever it is called."""
    known = np.isfinite(values) & (values > 0) & (lengths > 0)
    values, lengths = values[known], lengths[known]
    # A constant, or the numbers of a few rows, may fit by chance.
    if len(np.unique(values)) < FEWEST_TELLING_VALUES or values.max() < 2 * values.min():
        return False
    ratios = values / lengths
    return bool(np.isclose(ratios, np.median(ratios), rtol=0.05, atol=0).mean() >= 0.8)


def listed(names: Sequence[str]) -> str:
    more = len(names) - MOST_NAMES_LISTED
    return ", ".join(names[:MOST_NAMES_LISTED]) + (f" and {more:,} more" if more > 0 else "")
