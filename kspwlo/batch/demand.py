"""Numbers of trips: how they are read, and how many of them found no route."""

import math
import numbers
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show
from kspwlo.readers.text.numerals import NumberReader, is_missing
from kspwlo.result import Status

DEMAND = "demand"  # the column that the cells of a matrix go to
_FATES = {
    "no_route": "have no route (see the batch's reason column)",
    "no_share": "are left over by shares that add up to less than 1",
}


class Amounts:
    """Reads cells that share a decimal mark. `cells` gives them all, and is called only if one leaves it open."""

    def __init__(self, cells: Callable[[], Iterable[Any]], decimal: str | None, separator: str | None) -> None:
        self._reader = NumberReader(cells, decimal, separator)

    def read(self, cell: Any) -> float:
        """NaN for a blank. An error is the rest of a sentence that begins with the cell's name."""
        if is_missing(cell.strip()) if isinstance(cell, str) else pd.isna(cell) is True:
            return math.nan
        value = self._reader.read(cell) if isinstance(cell, str) else cell
        if not isinstance(value, numbers.Number | np.bool_) or not 0 <= float(value) < math.inf:  # type: ignore[arg-type]
            raise KspwloError(f"is {show(cell)}; it must be a number, 0 or more.")
        return float(value)  # type: ignore[arg-type]


def without_route(rows: pd.DataFrame, trips: NDArray[np.float64]) -> dict[str, float]:
    """The `trips` of the rows that are no routes, by cause. Version 0.1 refused a trip from a node to itself."""
    lost = rows["rank"].isna().to_numpy()
    ends = zip(rows["source"][lost].tolist(), rows["target"][lost].tolist(), strict=True)
    within = np.array([pd.isna(u) is not True and pd.isna(v) is not True and u == v for u, v in ends], bool)
    if "status" in rows:  # A round trip by way of stops may be unreachable, or be cut short.
        within &= (rows["status"][lost] == Status.INVALID.value).to_numpy(bool)
    return {"within_zone": float(trips[lost][within].sum()), "no_route": float(trips[lost][~within].sum())}


def shortfall(account: dict[str, float]) -> str:
    """A sentence on the trips that do not arrive; "" if all do."""
    fates = [f"{account[fate]:,.10g} {words}" for fate, words in _FATES.items() if account.get(fate)]
    return f"Of {account['total']:,.10g} trips, {' and '.join(fates)}." if fates else ""
