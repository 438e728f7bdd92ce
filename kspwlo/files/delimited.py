"""Tables in text files as people save them, read a row at a time.

The encoding, the separator, the decimal mark and the header's place are found out; titles and empty rows are skipped.
"""

import csv
import itertools
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from kspwlo.errors import KspwloError, counted, show
from kspwlo.files.decoding import MAX_LINE_CHARACTERS, find_encoding, notes_on_encoding, text_lines
from kspwlo.files.numerals import NumberReader, readings

SEPARATORS = ("\t", ";", ",", "|", " ")
SAMPLE_LINES = 200
MOST_COLUMNS = 2000
COMMENT_MARKS = ("#", "%", "//", "```")


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: tuple[str, ...] = ()  # the lines that the cells were read from


@dataclass
class Rows:
    """The rows below a table's header. Iterating reads the file afresh and holds one row at a time.

    `header` has one name per column. In a file without one, `has_header` is false and the names are "1", "2", ...
    """

    path: Path
    label: str
    encoding: str
    separator: str
    decimal: str | None
    header: list[str]
    has_header: bool
    first_line: int
    notes: list[str]
    is_padded: bool = False  # as in `source, target`: spaces beside a separator are layout
    is_list: bool = False  # of people, where "#1001" is an id: the caller tells comments from rows
    _readers: dict[int, NumberReader] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Row]:
        lines = itertools.islice(text_lines(self.path, self.label, self.encoding), self.first_line - 1, None)
        width = len(self.header)
        comments = 0
        for row in _split(lines, self.separator, self.label, self.first_line):
            if self.has_header and (row.line == self.first_line or row.cells == self.header):
                continue
            if not self.is_list and _is_comment(row, self.separator):
                comments += 1
            else:
                row.cells.extend([""] * (width - len(row.cells)))
                yield row
        if comments and (note := f"Lines skipped as comments: {comments:,}.") not in self.notes:
            self.notes.append(note)

    def cells(self, row: Row) -> list[str]:
        """One stripped text per column, or an error if the row has more."""
        if len(row.cells) > len(self.header):
            raise KspwloError(
                f"{self.label}, line {row.line}: {len(row.cells)} values for {len(self.header)} columns. "
                f"Put quotes round a value that holds a {show(self.separator)}."
            )
        return row.cells

    def cells_as_written(self, row: Row) -> list[str]:
        """The cells with the spaces round their text, unless those only lay the table out."""
        kept = next(csv.reader(row.text, delimiter=self.separator, skipinitialspace=True), [])
        if self.is_padded:
            # Only quotes can have kept a space in front.
            kept = [cell if cell.startswith(" ") else cell.strip() for cell in kept]
        else:
            with suppress(csv.Error):  # A space before an opening quote makes this reading a different one.
                spaced = next(csv.reader(row.text, delimiter=self.separator), [])
                kept = spaced if list(map(str.strip, spaced)) == list(map(str.strip, kept)) else kept
        kept += [""] * (len(row.cells) - len(kept))
        return [whole if whole.strip() == cell else cell for whole, cell in zip(kept, row.cells, strict=False)]

    def number(self, row: Row, column: int) -> float:
        """The number in a cell, or an error that names the line and the column."""
        text = self.cells(row)[column]
        value = self.number_or_none(text, column, row.line)
        if value is None:
            raise KspwloError(
                f"{self.label}, line {row.line}: {self.header[column]} is {show(text) if text else 'empty'}; "
                "it must be a number."
            )
        return value

    def number_or_none(self, text: str, column: int, line: int) -> float | None:
        """What a cell of that column is worth. A spelling such as 1,500 is settled by other cells, or refused."""
        if column not in self._readers:
            self._readers[column] = self.number_reader(lambda: (row.cells[column] for row in self))
        return self._readers[column].read(text, f"{self.label}, line {line}: {self.header[column]}")

    def number_reader(self, cells: Callable[[], Iterable[object]]) -> NumberReader:
        """A reader for some cells of this file, which the file's first rows may help to settle."""

        def first_rows() -> Iterator[str]:
            return (cell for row in itertools.islice(self, SAMPLE_LINES) for cell in row.cells)

        return NumberReader(cells, self.decimal, self.separator, first_rows)


def read_rows(
    path: str | os.PathLike[str],
    *,
    is_header: Callable[[list[str]], bool] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    label: str | None = None,
    is_list: bool = False,
) -> Rows:
    """The table in a plain text file.

    Parameters
    ----------
    is_header
        Whether a row's cells are the names that the caller looks for (compare their `header_key`). If no row
        near the top is, the header is the first row as wide as the others, unless that holds numbers.
    encoding, separator, decimal
        What the file leaves open. A separator of " " means any run of spaces and tabs.
    label
        What messages call the file.
    is_list
        Whether it is a list of people. Spaces then separate nothing, and every line is a row, even a comment.
    """
    path = Path(path)
    label = label or path.name
    if separator is not None and (not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n'):
        raise KspwloError(f'separator is {show(separator)}; give one character, such as ";" or "\\t".')
    if decimal not in (None, ".", ","):
        raise KspwloError(f'decimal is {show(decimal)}; it must be "." or ",".')
    try:
        _refuse_workbook(path, label)
        found = find_encoding(path, encoding)
        sample = list(itertools.islice(text_lines(path, label, found), SAMPLE_LINES))
    except OSError as error:
        raise KspwloError(f"Cannot read {path}: {error.strerror or error}.") from error
    if sample and (hint := re.fullmatch(r'"?sep=([^"\n])"?[,;\t ]*\n', sample[0], re.IGNORECASE)):
        separator = separator or hint[1]
        sample[0] = "\n"
    marks = [separator] if separator else [mark for mark in SEPARATORS if mark != " " or not is_list]
    tables = {mark: _sample_rows(sample, mark) for mark in marks}
    if not any(tables.values()):
        needed = "a name on each line" if is_list else "a row of column names and rows of values"
        raise KspwloError(f"{label} is empty. It needs {needed}.")
    if is_list:
        separator, top, has_header = _top_of_list(tables)
    else:
        separator, top, has_header = _named_header(tables, is_header) or _likely_header(tables)
    if len(top.cells) > MOST_COLUMNS:
        raise KspwloError(f"{label}, line {top.line}: more than {MOST_COLUMNS:,} columns, the limit. Keep fewer.")
    notes = notes_on_encoding(encoding, found)
    above = sum(row.line < top.line for row in tables[separator])
    if above:
        notes.append(f"Skipped {counted(above, 'line')} above the table, which starts on line {top.line}.")
    header = top.cells if has_header else [str(place) for place in range(1, len(top.cells) + 1)]
    if has_header and separator == " " and header[0] in COMMENT_MARKS:
        header = header[1:]
    unquoted = re.sub(r'"[^"]*"', '""', top.text[0])
    is_padded = separator == " " or any(pad in unquoted for pad in (f"{separator} ", f" {separator}"))
    return Rows(path, label, found, separator, decimal, header, has_header, top.line, notes, is_padded, is_list)


def header_key(name: object) -> str:
    """A column's name without case, spaces and punctuation: "From Node" and "from_node" are "fromnode"."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


def _refuse_workbook(path: Path, label: str) -> None:
    with path.open("rb") as file:
        if file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            raise KspwloError(f"{label} is a workbook or a zip file, not text. Save the table as CSV.")


def _split(lines: Iterable[str], separator: str, label: str, first_line: int = 1) -> Iterator[Row]:
    """Rows with something in them, without the empty cells at their end."""
    # One cell of WKT can pass the csv module's default limit.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_CHARACTERS))
    pending: list[str] = []

    def remembered() -> Iterator[str]:
        for text in lines:
            pending.append(text.replace("\t", " ").strip() + "\n" if separator == " " else text)
            yield pending[-1]

    line = first_line
    try:
        for raw in csv.reader(remembered(), delimiter=separator, skipinitialspace=True):
            if len(pending) > 1:
                # Raises if a stray quote has swallowed the rows after it.
                list(csv.reader(pending, delimiter=separator, skipinitialspace=True, strict=True))
            cells = [cell.strip().strip("\0") for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells, tuple(pending))
            line += len(pending)
            pending.clear()
    except csv.Error:
        raise KspwloError(f"{label}, line {line}: a quote opens here and is not closed. Close or remove it.") from None


def _is_comment(row: Row, separator: str) -> bool:
    # "#1 Road" may start a row of values.
    return row.cells[0].startswith(COMMENT_MARKS) and (separator == " " or not any(map(readings, row.cells[1:])))


def _sample_rows(sample: list[str], separator: str) -> list[Row]:
    # Line by line, so that a quote in a title cannot hide the header.
    return [row for line, text in enumerate(sample, 1) for row in _split([text], separator, "", line)]


def _named_header(
    tables: dict[str, list[Row]], is_header: Callable[[list[str]], bool] | None
) -> tuple[str, Row, bool] | None:
    for separator, rows in tables.items():
        matches = [row for row in rows if is_header and is_header(row.cells)]
        if matches:
            # A title can hold the right words too, but is seldom as wide as the table.
            width = _usual_width(rows)[0]
            return separator, next((row for row in matches if len(row.cells) >= width), matches[-1]), True
    return None


def _likely_header(tables: dict[str, list[Row]]) -> tuple[str, Row, bool]:
    def fit(separator: str) -> float:
        width, count = _usual_width(tables[separator])
        return count * (0.6 if separator == " " else 1) if width > 1 else 0

    separator = max((mark for mark in tables if tables[mark]), key=fit)
    rows = [row for row in tables[separator] if not _is_comment(row, separator)] or tables[separator]
    width = _usual_width(rows)[0]
    # A row with numbers is never taken for a title, however short it is.
    top = next(row for row in rows if len(row.cells) >= width or sum(map(bool, map(readings, row.cells))) > 1)
    return separator, top, not any(readings(cell) for cell in top.cells)


def _top_of_list(tables: dict[str, list[Row]]) -> tuple[str, Row, bool]:
    """The comma comes last, since it also stands within names and numbers."""

    def splits_most(mark: str) -> bool:
        rows = [row for row in tables[mark] if not re.match(r"#(\s|$)", row.text[0])]
        return bool(rows) and 2 * sum(mark in re.sub('"[^"]*"', "", row.text[0]) for row in rows) >= len(rows)

    filled = [mark for mark in tables if tables[mark]]
    separator = next(
        (mark for mark in filled if mark != "," and splits_most(mark)), "," if "," in filled else filled[0]
    )
    return separator, tables[separator][0], False


def _usual_width(rows: list[Row]) -> tuple[int, int]:
    counts = Counter(len(row.cells) for row in rows)
    return max(counts.items(), key=lambda item: (item[1], item[0]), default=(0, 0))
