"""A file of pairs, read a block at a time."""

import dataclasses
import hashlib
import itertools
import math
from collections.abc import Callable, Generator, Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from kspwlo.batch.columns import (
    ENDS,
    OWN_COLUMNS,
    End,
    check_choice,
    check_not_zones,
    check_one_place_each,
    find_ends,
    free_names,
    is_place,
    nodes_in_order,
    refuse_unknown_ends,
)
from kspwlo.batch.matrix import Cell, check_matrix, is_top_row, names_two_ends, no_matrix, text_cells
from kspwlo.batch.pairs import (
    Names,
    Pairs,
    ReadInBlocks,
    check_places,
    ends_at_places,
    is_totals_row,
    match,
)
from kspwlo.batch.settings import DEMAND
from kspwlo.batch.shared_end import SharedEnd, role_of
from kspwlo.errors import KspwloError, show
from kspwlo.files import unpacking
from kspwlo.files.delimited import Row, Rows, header_key, read_rows
from kspwlo.files.numerals import NumberReader, is_missing
from kspwlo.files.recognition import LAYER_SUFFIXES
from kspwlo.files.table import column_types, typed_column
from kspwlo.network import Network
from kspwlo.network.spelling import spelt_node
from kspwlo.readers.research import is_tntp, read_trips

# The pairs of a matrix or of a TNTP trips file, read a block at a time.


class MatrixFile(ReadInBlocks[Cell]):
    """Serves as a `PairFile` does. `cells` lists the file's cells afresh at each call."""

    is_matrix = True

    def __init__(self, network: Network, label: str, cells: Callable[[], Iterator[Cell]]) -> None:
        self.network = network
        self.label = label
        self.types = {DEMAND: "float64"}
        # One pass ahead of the work, for the estimate and for any fault that spoils the whole file.
        self.count = 0
        total = 0.0
        digest = hashlib.sha256()
        labels: dict[Any, None] = {}
        for cell in cells():
            labels[cell[0]] = labels[cell[1]] = None
            self.count = self.count + 1
            total = total + cell[2]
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


class PairFile(ReadInBlocks[Row]):
    """`types` has the pandas type of each column that is carried over to the routes."""

    def __init__(
        self,
        network: Network,
        rows: Rows,
        columns: Mapping[str, Hashable] | None,
        max_distance: float,
        cut_streets: bool,
        taken: Sequence[str] = (),
        shared: SharedEnd | None = None,
    ):
        self.network = network
        self.rows, self.ends = _with_ends(network, rows, columns, role_of(shared))
        self.label = self.rows.label
        self.notes = self.rows.notes
        self.max_distance = max_distance
        self.cut_streets = cut_streets
        check_places(network, self.ends, max_distance)
        self.at_spots = ends_at_places(self.ends, cut_streets)
        self._names = Names(network, max_distance, cut_streets)
        with_names = [
            name
            for name, end in zip(ENDS, self.ends, strict=True)
            if "node" in end and self._names.are_among(row.cells[end["node"]] for row in self._pair_rows())
        ]
        self._add_ends(shared, with_names, cut_streets)
        header = self.rows.header
        self._coordinates = {place for end in self.ends if is_place(end) for place in end.values()}
        merged = [
            end["node"]
            for name, end in zip(ENDS, self.ends, strict=True)
            if "node" in end
            and name not in with_names
            and (header_key(header[end["node"]]) == name or not self.rows.has_header)
        ]
        self._kept = [place for place in range(len(header)) if place not in merged]
        given = [header[place] or f"column_{place + 1}" for place in self._kept]
        names = free_names(given, [*OWN_COLUMNS, *taken, *self.end_columns], ignore_case=True)
        self.count, types = self._survey()
        self.types = {str(name): types[place] for name, place in zip(names, self._kept, strict=True)}
        self._readers: dict[int, NumberReader] = {}
        self.unread = self._pair_rows()

    def _pair_rows(self) -> Generator[Row, None, None]:
        """Every row, but for a last one of totals."""
        rows = iter(self.rows)
        last = next(rows, None)
        if last is None:
            return
        for row in rows:
            yield last
            last = row
        last_line = last.line

        def above(place: int) -> Iterator[str]:
            return (row.cells[place] for row in self.rows if row.line < last_line)

        if not is_totals_row(self.network, self.ends, last.cells[: len(self.rows.header)], above):
            yield last
        elif (note := f"Skipped the totals on line {last_line}.") not in self.notes:
            self.notes.append(note)

    def _survey(self) -> tuple[int, dict[int, str]]:
        """One pass ahead of the work, for the estimate, the types, and any fault that spoils the whole file."""
        carried = set(self._kept) - self._coordinates
        cells = (self.rows.cells_as_written(row) if carried else row.cells for row in self._pair_rows())
        count, types = column_types(self.rows, cells, carried)
        if count == 0:
            raise KspwloError(f"{self.rows.label} has a header but no pairs. Add a row for each trip.")
        return count, types | dict.fromkeys(self._coordinates, "float64")

    def describe(self) -> dict[str, Any]:
        """All that decides which pairs are read."""
        with self.rows.path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()[:16]
        return {
            "hash": digest,
            "count": self.count,
            "ends": [{part: self.rows.header[place] for part, place in end.items()} for end in self.ends],
            "reading": [self.rows.encoding, self.rows.separator, self.rows.decimal],
            "max_distance": self.max_distance if math.isfinite(self.max_distance) else None,
        }

    def take(self, count: int) -> Pairs:
        block, first = self._next_rows(count, self.rows.label)
        faults = [""] * len(block)
        numbers = {place: [math.nan] * len(block) for place in self._coordinates}
        for at, row in enumerate(block):
            try:
                self._check_width(row)
                for place, column in numbers.items():
                    if not is_missing(row.cells[place]):
                        column[at] = self._coordinate(row, place)
            except KspwloError as error:
                faults[at] = str(error)

        def cells(place: int) -> list[Any]:
            return numbers[place] if place in numbers else [row.cells[place] for row in block]

        def number_in(side: int, at: int) -> float | None:
            return self._number(block[at], self.ends[side]["node"])

        written = [self.rows.cells_as_written(row) for row in block] if "string" in self.types.values() else []

        kept = {
            name: typed_column([row[place] for row in written] if kind == "string" else cells(place), kind)
            for (name, kind), place in zip(self.types.items(), self._kept, strict=True)
        }
        table = pd.DataFrame(kept, index=pd.RangeIndex(first, first + len(block)))
        ends = [{part: cells(place) for part, place in end.items()} for end in self.ends]
        pairs = match(
            self.network, table, ends, faults, self.max_distance, self.cut_streets, number_in, self.shared, self._names
        )
        for at in (pairs.faults != "").nonzero()[0]:
            pairs.faults[at] = f"Line {block[at].line}: {pairs.faults[at]}"
        return pairs

    def _check_width(self, row: Row) -> None:
        if len(row.cells) > len(self.rows.header):
            raise KspwloError(
                f"{len(row.cells)} values for {len(self.rows.header)} columns. "
                f"Put quotes round a value that holds a {show(self.rows.separator)}."
            )

    def _number(self, row: Row, place: int) -> float | None:
        if place not in self._readers:
            self._readers[place] = self.rows.number_reader(lambda: (row.cells[place] for row in self.rows))
        return self._readers[place].read(row.cells[place], self.rows.header[place])

    def _coordinate(self, row: Row, place: int) -> float:
        number = self._number(row, place)
        if number is None:
            raise KspwloError(f"{self.rows.header[place]} is {show(row.cells[place])}; it must be a number.")
        return number


def is_text_file(pairs: object, shared: SharedEnd | None) -> bool:
    """With one place in each row, a file may also be a map layer."""
    return isinstance(pairs, Path) and not (shared and pairs.suffix.lower() in LAYER_SUFFIXES)


@contextmanager
def opened(
    network: Network,
    path: Path,
    columns: Mapping[str, Hashable] | None,
    max_distance: float,
    cut_streets: bool = False,
    taken: Sequence[str] = (),
    matrix: bool | None = None,
    shared: SharedEnd | None = None,
    **reading: Any,
) -> Iterator[PairFile | MatrixFile]:
    """`taken` names the batch's further columns. `reading` may give `encoding`, `separator` and `decimal`."""
    check_choice(columns)
    matrix = check_matrix(matrix, columns, shared)

    def is_header(cells: list[str]) -> bool:
        if len(cells) == 1 and any(mark in cells[0] for mark in ",;|"):  # Unsplit, node,id would pass for node_id.
            return False
        return find_ends(network, cells, columns, role_of(shared)) is not None and not _are_nodes(network, cells)

    numbered = bool(columns) and all(str(name).isdigit() for name in (columns or {}).values())
    # Closed without being shown any error, or it would blame a full disk on reading this file.
    with closing(ExitStack()) as stack:
        source = stack.enter_context(unpacking.opened(path))
        read = partial(read_rows, source.path, label=source.label, **reading)
        file: PairFile | MatrixFile | None = None
        if is_tntp(source) and not shared:
            file = MatrixFile(network, source.label, partial(read_trips, source))
        else:
            rows = read(is_header=None if numbered else is_header)
            if matrix or (matrix is None and not _is_plainly_a_list(network, rows)):
                grid = read(is_header=partial(is_top_row, network))
                cells = text_cells(network, grid, bool(matrix))
                if cells:
                    file = MatrixFile(network, source.label, cells)
                elif matrix:
                    raise no_matrix(source.label, network)
            file = file or PairFile(network, rows, columns, max_distance, cut_streets, taken, shared)
        stack.callback(file.unread.close)
        yield file


def _is_plainly_a_list(network: Network, rows: Rows) -> bool:
    """A matrix too may have the words origin and destination above it."""
    fits = (len(row.cells) <= len(rows.header) for row in itertools.islice(rows, 3))
    return names_two_ends(network, rows.header) and all(fits)


def _with_ends(
    network: Network, rows: Rows, columns: Mapping[str, Hashable] | None, shared: str | None
) -> tuple[Rows, list[End]]:
    if shared:
        check_one_place_each(network, rows.label, rows.header, columns, shared)
    if rows.has_header and _are_nodes(network, rows.header):
        rows = dataclasses.replace(rows, has_header=False, header=[str(n + 1) for n in range(len(rows.header))])
    if not rows.has_header and len(rows.header) == (1 if shared else 2) and not columns:
        return rows, nodes_in_order(shared)
    ends = find_ends(network, rows.header, columns, shared)
    if ends is None:
        refuse_unknown_ends(rows.label, rows.header, columns, shared)
    return rows, ends


def _are_nodes(network: Network, cells: list[str]) -> bool:
    """Whether a row such as `s,t` is the first pair of a file without a header."""
    is_plain_header = [header_key(cell) for cell in cells] == list(ENDS)
    return len(cells) == 2 and not is_plain_header and all(spelt_node(network, cell) in network for cell in cells)
