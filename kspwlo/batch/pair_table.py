"""Pairs that are given in Python: a sequence, a mapping or a DataFrame."""

import hashlib
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kspwlo.batch.columns import (
    ENDS,
    OWN_COLUMNS,
    End,
    check_one_place_each,
    find_ends,
    free_names,
    nodes_in_order,
    other_end,
    refuse_unknown_ends,
)
from kspwlo.batch.matrix import check_matrix, frame_as_pairs
from kspwlo.batch.pairs import (
    Names,
    Pairs,
    ReadInBlocks,
    check_places,
    ends_at_places,
    is_several,
    is_totals_label,
    is_totals_row,
    match,
)
from kspwlo.batch.shared_end import SharedEnd, role_of
from kspwlo.errors import KspwloError, show
from kspwlo.network import Network
from kspwlo.network.layers import places_of
from kspwlo.network.spot import Spot


class PairTable(ReadInBlocks[int]):
    """Serves as a `PairFile` does. `taken` names the batch's further columns."""

    label = "The table of pairs"

    def __init__(
        self,
        network: Network,
        pairs: Any,
        columns: Mapping[str, Hashable] | None,
        max_distance: float,
        cut_streets: bool,
        taken: Sequence[str],
        matrix: bool | None,
        shared: SharedEnd | None,
    ) -> None:
        self.network = network
        self.max_distance = max_distance
        self.cut_streets = cut_streets
        self.notes: list[str] = []
        cells = frame_as_pairs(network, pairs, check_matrix(matrix, columns, shared))
        self.is_matrix = cells is not None
        role = role_of(shared)
        if role:
            end = other_end(role)
            if isinstance(pairs, Path) or hasattr(pairs, "to_crs"):
                pairs, of_points = _layer_as_table(network, pairs, end)
                columns = columns or of_points
            pairs = _places_as_table(pairs, end)
            check_one_place_each(network, self.label, list(pairs.columns), columns, role)
        table, self._faults = _as_table(pairs if cells is None else cells)
        names = list(table.columns)
        is_unnamed = names == ([0] if shared else [0, 1]) and not columns
        ends = nodes_in_order(role) if is_unnamed else find_ends(network, names, columns, role)
        if ends is None:
            refuse_unknown_ends(self.label, names, columns, role)
        check_places(network, ends, max_distance)
        if isinstance(pairs, pd.DataFrame) and not self.is_matrix and _ends_with_totals(network, ends, table):
            table = table.iloc[:-1]
            self._faults.pop()
            self.notes.append("Skipped the totals in the last row.")
        self._cells = [{part: table.iloc[:, place].tolist() for part, place in end.items()} for end in ends]
        self.several = tuple(
            name
            for name, end in zip(ENDS, self._cells, strict=True)
            if any(is_several(network, cell) for cell in end.get("node", ()))
        )
        self.at_spots = tuple(
            name
            for name, end in zip(ENDS, self._cells, strict=True)
            if name in ends_at_places(ends, cut_streets) or _holds_spots(network, end.get("node", ()))
        )
        self._names = Names(network, max_distance, cut_streets)
        with_names = [
            name
            for name, end in zip(ENDS, self._cells, strict=True)
            if self._names.are_among(_single_ends(network, end.get("node", ())))
        ]
        self._add_ends(shared, with_names, cut_streets)
        self._reserved = [*OWN_COLUMNS, *taken, *self.end_columns]
        by_node = {name: end["node"] for name, end in zip(ENDS, ends, strict=True) if "node" in end}
        merged = [place for name, place in by_node.items() if names[place] == name and name not in with_names]
        others = [place for place in range(len(names)) if place not in merged]
        kept = pd.DataFrame(table).iloc[:, others]
        self._kept = kept.set_axis(free_names([names[place] for place in others], self._reserved), axis=1)
        self._kept.attrs = {}
        self.count = len(table)
        self.unread = (row for row in range(self.count))

    def take(self, count: int) -> Pairs:
        first = self._next_rows(count, self.label)[1]
        rows = slice(first, first + count)
        cells = [{part: column[rows] for part, column in end.items()} for end in self._cells]
        kept = self._kept.iloc[rows]
        faults = self._faults[rows]
        return match(
            self.network,
            kept,
            cells,
            faults,
            self.max_distance,
            self.cut_streets,
            shared=self.shared,
            names=self._names,
        )

    def blocks(self) -> Iterator[Pairs]:
        """An empty table has one, which gives the batch its columns."""
        return super().blocks() if self.count else iter([self.take(0)])

    def for_a_file(self) -> "PairTable":
        """A file numbers its pairs, and holds only numbers and text. The table's own index becomes `input_pair`."""
        if self.count == 0:
            raise KspwloError("There are no pairs. Give at least one.")
        names = list(map(str, self._kept.columns))
        columns = [column for _, column in self._kept.items()]
        if not self._kept.index.equals(pd.RangeIndex(self.count)):
            names = ["pair", *names]
            columns = [self._kept.index.to_flat_index().to_series(), *columns]
        free = free_names(names, self._reserved, ignore_case=True)
        self._kept = pd.DataFrame(dict(zip(free, map(_plain, columns), strict=True)), pd.RangeIndex(self.count))
        self.types = {str(name): _type_in_a_file(column) for name, column in self._kept.items()}
        return self

    def describe(self) -> dict[str, Any]:
        """All that decides which pairs are read."""
        digest = hashlib.sha256(self._kept.to_csv().encode("utf-8", "replace"))
        for end in self._cells:
            for part, column in end.items():
                digest.update(part.encode())
                for cell in column:  # A set has another order in another process.
                    is_list = is_several(self.network, cell)
                    digest.update(
                        repr(sorted(str(_exactly(end)) for end in cell) if is_list else _exactly(cell)).encode()
                    )
        reach = self.max_distance if math.isfinite(self.max_distance) else None
        return {"hash": digest.hexdigest()[:16], "count": self.count, "max_distance": reach}


def _single_ends(network: Network, cells: Iterable[Any]) -> Iterator[Any]:
    distinct = {id(cell): cell for cell in cells}.values()
    return (end for cell in distinct for end in (cell if is_several(network, cell) else [cell]))


def _holds_spots(network: Network, cells: Iterable[Any]) -> bool:
    return any(isinstance(end, Spot) for end in _single_ends(network, cells))


def _exactly(end: Any) -> Any:
    """A spot's own text is rounded."""
    return (end.edge, end.share) if isinstance(end, Spot) else end


def _ends_with_totals(network: Network, ends: Sequence[End], table: pd.DataFrame) -> bool:
    if len(table) < 2:
        return False
    # As `table.loc["Total"] = table.sum()` leaves it, with the ids added up too.
    if is_totals_label(table.index[-1]) and not any(isinstance(label, str) for label in table.index[:-1]):
        return True
    return is_totals_row(network, ends, table.iloc[-1].tolist(), lambda place: table.iloc[:-1, place])


def _type_in_a_file(column: pd.Series) -> str:
    return {"i": "Int64", "f": "float64"}.get(column.dtype.kind, "string")


def _plain(column: pd.Series) -> Any:
    kind = _type_in_a_file(column)
    cells = [None if pd.isna(cell) is True else cell for cell in column.tolist()]
    if kind == "string":
        cells = [None if cell is None else str(cell) for cell in cells]
    return pd.array(cells, dtype=kind)


def _layer_as_table(network: Network, layer: Any, end: str) -> tuple[pd.DataFrame, dict[str, Hashable]]:
    """Its attributes and the coordinates of its points, and which columns those are."""
    coordinates, table = places_of(network, layer)
    frame = table.frame.reset_index(drop=True).infer_objects() if isinstance(layer, Path) else table.frame
    added = {f"{end}_{axis}": values for axis, values in coordinates.items()}
    return frame.assign(**added), {name: name for name in added}


def _places_as_table(places: Any, end: str) -> pd.DataFrame:
    if isinstance(places, pd.DataFrame):
        return places
    if not isinstance(places, Iterable):
        raise KspwloError(f"pairs is {show(places)}; give a list of {end}s, or a table.")
    if isinstance(places, Mapping):
        places = pd.Series(list(places.values()), index=list(places), dtype=object)
    items = list(places)
    if items and isinstance(items[0], Mapping):
        return pd.DataFrame(items)
    index = places.index if isinstance(places, pd.Series) else None
    return pd.DataFrame({end: np.fromiter(items, object)}, index)


def _as_table(pairs: Any) -> tuple[pd.DataFrame, list[str]]:
    """With what is wrong with each row, if that shows already."""
    if isinstance(pairs, pd.DataFrame):
        return pairs, [""] * len(pairs)
    if not isinstance(pairs, Iterable):
        raise KspwloError(f"pairs is {show(pairs)}; give a list of (source, target), or a table.")
    if isinstance(pairs, Mapping):
        pairs = pd.Series(list(pairs.values()), index=list(pairs), dtype=object)
    items = pairs.tolist() if isinstance(pairs, np.ndarray) else list(pairs)
    if items and isinstance(items[0], Mapping):
        return pd.DataFrame(items), [""] * len(items)
    ends = np.full((len(items), 2), None)
    faults = [""] * len(items)
    for place, item in enumerate(items):
        if isinstance(item, tuple | list | np.ndarray) and len(item) == 2:
            ends[place, 0], ends[place, 1] = item
        else:
            faults[place] = f"{show(item)} is not a pair; write it as (source, target)."
    index = pairs.index if isinstance(pairs, pd.Series) else None
    return pd.DataFrame(ends, index=index, columns=list(ENDS), dtype=object), faults
