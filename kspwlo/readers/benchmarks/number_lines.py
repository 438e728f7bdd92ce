"""What the benchmark formats share: a line of numbers per edge or node, with spaces between them."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show
from kspwlo.network import Network
from kspwlo.readers.arcs import directed_arcs, has_reverse
from kspwlo.readers.georeference import LARGEST_COORDINATE, is_drawing, looks_like_degrees, settle_crs
from kspwlo.readers.options import Options
from kspwlo.readers.text.decoding import find_encoding, text_lines
from kspwlo.readers.text.delimited import MOST_COLUMNS
from kspwlo.readers.unpacking import Source
from kspwlo.shapes import Shapes

Line = tuple[int, str]

LINES_PER_BATCH = 50_000
LARGEST_ID = 2**53 - 1


class Numbers(NamedTuple):
    """Columns of numbers by name, and the line of the file that each row came from."""

    label: str
    columns: dict[str, NDArray[np.float64]]
    lines: NDArray[np.int64]

    def ids(self, column: str, low: int = 0, high: int = LARGEST_ID) -> NDArray[np.int64]:
        values = self.columns[column]
        fit = (values >= low) & (values <= high) & (values == np.floor(values))
        self.require(column, fit, f"node ids here are whole numbers from {low:,} to {high:,}")
        return values.astype(np.int64)

    def weights(self, column: str) -> NDArray[np.float64]:
        values = self.columns[column]
        self.require(column, np.isfinite(values) & (values >= 0), "weights must be finite and cannot be negative")
        return values

    def require(self, column: str, fit: NDArray[np.bool_], rule: str) -> None:
        if not fit.all():
            row = int(np.argmin(fit))
            value = self.columns[column][row]
            raise KspwloError(f"{self.label}, line {self.lines[row]}: {column} is {value:.16g}; {rule}.")

    def require_count(self, stated: int, what: str) -> None:
        if len(self.lines) != stated:
            raise KspwloError(
                f"{self.label} says that it has {stated:,} {what} but holds {len(self.lines):,}. "
                "If it was cut short, fetch it again; if you edited it, correct the count at its top."
            )


def numbered_lines(source: Source, comments: tuple[str, ...] = ("#",)) -> Iterator[Line]:
    """The lines that say something, stripped, with their numbers."""
    for number, line in enumerate(text_lines(source.path, source.label, find_encoding(source.path), "replace"), 1):
        text = line.strip().rstrip("; \t")
        if text and not text.startswith(comments):
            yield number, text


def read_numbers(label: str, lines: Iterable[Line], fields: Sequence[str], letter: str = "") -> Numbers:
    """One number per field from every line, after the `letter` that starts it if the format has one."""
    remaining = iter(lines)
    tables, places = [np.empty((0, len(fields)))], [np.empty(0, np.int64)]
    while batch := list(itertools.islice(remaining, LINES_PER_BATCH)):
        places.append(np.array([number for number, _ in batch]))
        table = _parse_at_once([text for _, text in batch], len(fields), letter)
        tables.append(np.array([_parse(label, line, fields, letter) for line in batch]) if table is None else table)
    columns = dict(zip(fields, np.concatenate(tables).T, strict=True))
    return Numbers(label, columns, np.concatenate(places))


def width_of(lines: Iterator[Line]) -> tuple[int, Iterator[Line]]:
    """How many words the next line has, and the lines with that one still to come."""
    first = list(itertools.islice(lines, 1))
    return min(len(first[0][1].split()), MOST_COLUMNS) if first else 0, itertools.chain(first, lines)


def skip_header(lines: Iterator[Line]) -> Iterator[Line]:
    first = [line for line in itertools.islice(lines, 1) if not line[1][0].isalpha()]
    return itertools.chain(first, lines)


def build_network(
    source: Source,
    options: Options,
    nodes: NDArray[np.int64],
    tail: NDArray[np.int64],
    head: NDArray[np.int64],
    columns: dict[str, NDArray[np.float64]],
    places: Numbers | None,
    notes: list[str],
    *,
    crs: str | None = None,
    no_through: NDArray[np.bool_] | None = None,
    lengths_on_ground: bool = False,
) -> Network:
    """The network of edges between ids among the sorted `nodes`. `places` has the columns node, x and y."""
    if len(tail) == 0:
        raise KspwloError(f"{source.label} has no edges, so there is nothing to route on.")
    tail, head = np.searchsorted(nodes, tail), np.searchsorted(nodes, head)
    weight = options.weight or next(iter(columns))
    if options.directed is False:
        every = np.ones(len(tail), bool)
        arcs = directed_arcs(tail, head, every, ~has_reverse(tail, head, every, every, columns[weight], None))
        tail, head, columns = arcs.tail, arcs.head, {name: values[arcs.link] for name, values in columns.items()}
    x = y = None
    if places is not None:
        points = _node_places(nodes, places)
        lines = Shapes.straight(points[tail], points[head])
        lengths = columns["length"] if lengths_on_ground else None
        if options.crs is None and crs is None and looks_like_degrees(lines) and is_drawing(lines, lengths):
            notes.append(
                'Its coordinates look like a drawing, so it lies on a plain plane. For degrees, give crs="EPSG:4326".'
            )
        else:
            crs = settle_crs(places.label, lines, options.crs, crs, notes)
        x, y = points.T
    elif options.crs is not None:
        raise KspwloError(
            f"A CRS does not apply to {source.label}: no file of coordinates lies beside it.",
            kind="needless-option",
            remedy="Leave out crs=.",
            option="crs",
        )
    return Network(
        nodes,
        tail,
        head,
        columns,
        weight=weight,
        x=x,
        y=y,
        crs=crs,
        no_through=no_through,
        name=options.name,
        notes=notes,
    )


def _node_places(nodes: NDArray[np.int64], table: Numbers) -> NDArray[np.float64]:
    listed = table.ids("node")
    for axis in "xy":
        table.require(axis, np.abs(table.columns[axis]) < LARGEST_COORDINATE, "that is not a coordinate")
    known, first_row, which = np.unique(listed, return_index=True, return_inverse=True)
    x, y = table.columns["x"][first_row], table.columns["y"][first_row]
    agrees = (x[which] == table.columns["x"]) & (y[which] == table.columns["y"])
    table.require("node", agrees, "an earlier line puts it somewhere else")
    missing = nodes[~np.isin(nodes, known)]
    if len(missing):
        raise KspwloError(
            f"{table.label} has no coordinates for node {missing[0]} ({len(missing):,} missing in all). "
            "Complete that file, or move it away to load the network without coordinates."
        )
    return np.column_stack([x, y])[np.searchsorted(known, nodes)]


def _parse_at_once(texts: list[str], width: int, letter: str) -> NDArray[np.float64] | None:
    layout = np.dtype([*([("letter", "U2")] if letter else []), ("numbers", np.float64, (width,))])
    try:
        table = np.loadtxt(texts, layout, comments=None, ndmin=1)
    except ValueError:
        return None
    if len(table) != len(texts) or (letter and (table["letter"] != letter).any()):
        return None
    return table["numbers"]


def _parse(label: str, line: Line, fields: Sequence[str], letter: str) -> list[float]:
    number, text = line
    words = text.split()
    if not letter or (words and words.pop(0).lower() == letter):
        try:
            if len(words) == len(fields):
                return [float(word) for word in words]
        except ValueError:
            pass
    layout = " ".join([letter, *fields]).strip()
    raise KspwloError(
        f"{label}, line {number}: found {show(text)} where {show(layout)} belongs, "
        "in plain numbers with spaces between them and a decimal point."
    )
