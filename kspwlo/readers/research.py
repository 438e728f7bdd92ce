"""The formats in which research networks are published: DIMACS, the authors' .gr, .cedge and TNTP."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show, unknown_choice
from kspwlo.files.decoding import decode_head, find_encoding, text_lines
from kspwlo.files.delimited import MOST_COLUMNS
from kspwlo.files.unpacking import Source
from kspwlo.network import Network
from kspwlo.network.projection import WGS84, crs_text, in_degrees
from kspwlo.network.shapes import Shapes
from kspwlo.readers.building import (
    LARGEST_COORDINATE,
    directed_arcs,
    group_rows,
    has_reverse,
    is_drawing,
    is_plane,
    looks_like_degrees,
    settle_crs,
)
from kspwlo.readers.options import Options

COMMENTS = ("c", "C", "#")
MICRODEGREES = 1e6
# Nodes without an edge cost a file no bytes, so its size does not bound their number.
MOST_UNUSED_NODES = 10**6

# The order is fixed, while the header's spelling differs from file to file.
FIELDS = ("init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type")
TNTP_COMMENTS = ("~", "#")
TOTAL_TOLERANCE = 1e-4  # Published totals are rounded.

_AMOUNT = r"\+?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?"
_ORIGIN = re.compile(r"origin\s*(\d{1,15})(?:\s+|$)", re.IGNORECASE)
_TRIPS = re.compile(rf"(\d{{1,15}})\s*:\s*({_AMOUNT})(?:\s*;[\s;]*|\s+|$)", re.IGNORECASE)

Line = tuple[int, str]

LINES_PER_BATCH = 50_000
LARGEST_ID = 2**53 - 1


# The `.cedge` and `.cnode` pairs in which Oldenburg and San Joaquin are published.


def read_cedge(source: Source, options: Options) -> Network:
    """Two-way edges as `id from to length`, and nodes as `id x y`."""
    edges = read_numbers(source.label, numbered_lines(source), ("id", "from", "to", "length"))
    tail = edges.ids("from")
    head = edges.ids("to")
    length = edges.weights("length")
    # A road listed twice would pass for an alternative to itself.
    new = group_rows([tail, head, length])[1] == 0
    notes = []
    if not new.all():
        notes.append(
            f"Left out as exact repeats: {(~new).sum():,} edges (first at line {edges.lines[np.argmin(new)]})."
        )
    nodes = np.union1d(tail, head)
    places = None
    beside = source.beside(f"{source.stem}.cnode")
    if beside:
        places = read_numbers(beside.label, numbered_lines(beside), ("node", "x", "y"))
        nodes = np.union1d(nodes, places.ids("node"))
    else:
        notes.append(f"There is no {source.stem}.cnode beside it, so it has no coordinates.")
    options = options._replace(directed=options.directed or False)
    return build_network(source, options, nodes, tail[new], head[new], {"length": length[new]}, places, notes)


# What the benchmark formats share: a line of numbers per edge or node, with spaces between them.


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
    tables = [np.empty((0, len(fields)))]
    places = [np.empty(0, np.int64)]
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
        tail = arcs.tail
        head = arcs.head
        columns = {name: values[arcs.link] for name, values in columns.items()}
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


# The two formats called `.gr`: that of the 9th DIMACS challenge, and that of the paper's authors.


def read_dimacs(source: Source, options: Options) -> Network:
    """`p sp nodes arcs`, then `a tail head weight` with ids from 1."""
    lines = numbered_lines(source, COMMENTS)
    number, text = next(lines, (1, ""))
    counts = re.fullmatch(r"p\s+sp\s+(\d{1,15})\s+(\d{1,15})", text, re.IGNORECASE)
    if not counts:
        raise KspwloError(f'{source.label}, line {number}: found {show(text)} where "p sp nodes arcs" belongs.')
    arcs = read_numbers(source.label, lines, ("tail", "head", "weight"), "a")
    arcs.require_count(int(counts[2]), "arcs")
    return _build(source, arcs, range(1, int(counts[1]) + 1), options)


def read_authors_gr(source: Source, options: Options) -> Network:
    """`d`, then `nodes arcs`, then `tail head weight 0` with ids from 0."""
    lines = numbered_lines(source, COMMENTS)
    header = " ".join(text for _, text in itertools.islice(lines, 2))
    counts = re.fullmatch(r"d\s+(\d{1,15})\s+(\d{1,15})", header, re.IGNORECASE)
    if not counts:
        raise KspwloError(f'{source.label} must start with a line "d" and a line "nodes arcs", not {show(header)}.')
    width, lines = width_of(lines)
    arcs = read_numbers(source.label, lines, ("tail", "head", "weight", "0")[: 3 if width == 3 else 4])
    arcs.require_count(int(counts[2]), "arcs")
    return _build(source, arcs, range(int(counts[1])), options)


def _build(source: Source, arcs: Numbers, ids: range, options: Options) -> Network:
    if len(ids) > 2 * len(arcs.lines) + MOST_UNUSED_NODES:
        raise KspwloError(
            f"{source.label} says that it has {len(ids):,} nodes for {len(arcs.lines):,} arcs. "
            "Correct the count at its top."
        )
    tail, head = (arcs.ids(end, ids.start, ids.stop - 1) for end in ("tail", "head"))
    places, crs = _places(source, options)
    nodes = np.arange(ids.start, ids.stop)
    return build_network(source, options, nodes, tail, head, {"weight": arcs.weights("weight")}, places, [], crs=crs)


def _places(source: Source, options: Options) -> tuple[Numbers | None, str | None]:
    """The challenge's coordinates are whole millionths of a degree; others are taken as they are."""
    # It has one .co for both USA-road-d.NY.gr and USA-road-t.NY.gr.
    beside = source.beside(f"{source.stem}.co") or source.beside(f"{source.stem.replace('-t.', '-d.')}.co")
    if beside is None:
        return None, None
    places = read_numbers(beside.label, numbered_lines(beside, (*COMMENTS, "p", "P")), ("node", "x", "y"), "v")
    x, y = places.columns["x"], places.columns["y"]
    points = np.column_stack([x, y])
    in_range = (np.abs(points) <= (180 * MICRODEGREES, 90 * MICRODEGREES)).all()
    # Whole numbers that all lie within a degree of (0, 0), in the Atlantic, are a drawing.
    if not in_range or (points != np.floor(points)).any() or (np.abs(points) < MICRODEGREES).all():
        return places, None
    if options.crs is not None and (is_plane(options.crs) or not in_degrees(crs_text(options.crs))):
        return places, None
    return places._replace(columns=places.columns | {"x": x / MICRODEGREES, "y": y / MICRODEGREES}), WGS84


# The TNTP format of the Transportation Networks for Research collection.


def read_tntp(source: Source, options: Options) -> Network:
    """Links after `<END OF METADATA>`. Nodes below the first through node are zones, which no route passes through."""
    metadata, lines = _metadata(numbered_lines(source, TNTP_COMMENTS))
    if "NUMBER OF LINKS" not in metadata:
        raise KspwloError(f"{source.label} has no <NUMBER OF LINKS>. Load the file whose name ends in _net.tntp.")
    width, lines = width_of(skip_header(lines))
    fields = [*FIELDS, *(f"column_{place}" for place in range(len(FIELDS) + 1, width + 1))][: max(width, 5)]
    links = read_numbers(source.label, lines, fields)
    links.require_count(metadata["NUMBER OF LINKS"], "links")
    columns = {field: links.columns[field] for field in fields[2:]}
    weight = options.weight or "length"
    if weight not in columns:
        raise unknown_choice("column", weight, columns, f"{source.label} has")
    links.weights(weight)
    tail, head = links.ids("init_node"), links.ids("term_node")
    nodes = np.union1d(tail, head)
    zones = nodes < metadata.get("FIRST THRU NODE", 0)
    notes = ["Columns keep the file's own units."]
    if zones.any():
        notes.append(f"Zones, where routes may start or end but not pass through: {zones.sum():,}.")
    unused = metadata.get("NUMBER OF NODES", 0) - len(nodes)
    if unused > 0:
        notes.append(f"Left out for having no link: {unused:,} nodes.")
    options = options._replace(weight=weight)
    return build_network(
        source,
        options,
        nodes,
        tail,
        head,
        columns,
        _tntp_places(source),
        notes,
        no_through=zones,
        lengths_on_ground=True,
    )


def is_tntp(source: Source) -> bool:
    marks = r"^\s*(<NUMBER OF \w+>|<TOTAL OD FLOW>|<END OF METADATA>|Origin\s*\d+\s+\d+\s*:)"
    return bool(re.search(marks, decode_head(source.head()).replace("\r", "\n"), re.IGNORECASE | re.MULTILINE))


def read_trips(source: Source) -> Iterator[tuple[int, int, float]]:
    """Origin, destination and trips, wherever there are any. `Origin 1` is followed by entries such as `2 : 100.0;`."""
    origin = None
    stated = None
    total = 0.0
    for number, text in numbered_lines(source, TNTP_COMMENTS):
        if text.startswith("<"):
            if re.match(r"<\s*NUMBER\s+OF\s+LINKS", text, re.IGNORECASE):
                raise KspwloError(f"{source.label} holds a network. Give the file whose name ends in _trips.tntp.")
            entry = re.fullmatch(rf"<\s*TOTAL\s+OD\s+FLOW\s*>\s*({_AMOUNT})", text, re.IGNORECASE)
            if entry:
                stated = float(entry[1])
            continue
        text = text.partition("~")[0].rstrip()
        at = 0
        heading = _ORIGIN.match(text)
        if heading:
            origin = int(heading[1])
            at = heading.end()
        while at < len(text):
            if origin is None or not (entry := _TRIPS.match(text, at)):
                expected = '"Origin 1"' if origin is None else '"2 : 100.0;", with 0 or more trips and a decimal point,'
                raise KspwloError(f"{source.label}, line {number}: found {show(text[at:])} where {expected} belongs.")
            at = entry.end()
            trips = float(entry[2])
            total += trips
            if trips > 0:
                yield origin, int(entry[1]), trips
    if stated is not None and not math.isclose(total, stated, rel_tol=TOTAL_TOLERANCE, abs_tol=0.5):
        raise KspwloError(
            f"{source.label} says that it has {stated:,.10g} trips but holds {total:,.10g}. "
            "If it was cut short, fetch it again; if you edited it, correct <TOTAL OD FLOW> at its top."
        )


def _metadata(lines: Iterator[Line]) -> tuple[dict[str, int], Iterator[Line]]:
    metadata: dict[str, int] = {}
    for number, text in lines:
        if not text.startswith("<"):
            return metadata, itertools.chain([(number, text)], lines)
        entry = re.match(r"<([^>]*)>\s*(\d{1,15})\b", text)
        if entry:
            metadata[" ".join(entry[1].upper().split())] = int(entry[2])
    return metadata, lines


def _tntp_places(source: Source) -> Numbers | None:
    town = re.sub(r"[_-]?net(work)?$", "", source.stem, flags=re.IGNORECASE)
    for ending in ("_node", "_nodes", "-node", "-nodes", "node"):
        beside = source.beside(town + ending + source.suffix)
        if beside:
            lines = (line for line in numbered_lines(beside, TNTP_COMMENTS) if not line[1].startswith("<"))
            return read_numbers(beside.label, skip_header(lines), ("node", "x", "y"))
    return None
