"""The pairs of a matrix or of a TNTP trips file, read a block at a time."""

import hashlib
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from kspwlo.batch.demand import DEMAND
from kspwlo.batch.matrix import Cell
from kspwlo.batch.pairs import Pairs, ReadInBlocks, match
from kspwlo.batch.zones import check_not_zones
from kspwlo.errors import KspwloError
from kspwlo.network import Network


class MatrixFile(ReadInBlocks[Cell]):
    """Serves as a `PairFile` does. `cells` lists the file's cells afresh at each call."""

    is_matrix = True

    def __init__(self, network: Network, label: str, cells: Callable[[], Iterator[Cell]]) -> None:
        self.network, self.label, self.types = network, label, {DEMAND: "float64"}
        # One pass ahead of the work, for the estimate and for any fault that spoils the whole file.
        self.count, total, digest = 0, 0.0, hashlib.sha256()
        labels: dict[Any, None] = {}
        for cell in cells():
            labels[cell[0]] = labels[cell[1]] = None
            self.count, total = self.count + 1, total + cell[2]
            digest.update(repr(cell).encode())
        if self.count == 0:
            raise KspwloError(f"{label} holds no trips: every demand is 0 or empty.")
        check_not_zones(network, label, labels)
        self.notes = [f"Read as a matrix of {total:,.10g} trips between {self.count:,} pairs."]
        self._hash = digest.hexdigest()[:16]
        self.unread = (cell for cell in cells())

    def describe(self) -> dict[str, Any]:
        return {"hash": self._hash, "count": self.count}

    def take(self, count: int) -> Pairs:
        block, first = self._next_rows(count, self.label)
        origins, destinations, trips = zip(*block, strict=True)
        kept = pd.DataFrame({DEMAND: trips}, pd.RangeIndex(first, first + count))
        return match(self.network, kept, [{"node": origins}, {"node": destinations}], [""] * count, 0, False)
