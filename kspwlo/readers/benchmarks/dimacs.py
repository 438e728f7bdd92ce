"""The two formats called `.gr`: that of the 9th DIMACS challenge, and that of the paper's authors."""

import itertools
import re

import numpy as np

from kspwlo.errors import KspwloError, show
from kspwlo.geo.projection import WGS84, crs_text, in_degrees
from kspwlo.network import Network
from kspwlo.readers.benchmarks.number_lines import Numbers, build_network, numbered_lines, read_numbers, width_of
from kspwlo.readers.georeference import is_plane
from kspwlo.readers.options import Options
from kspwlo.readers.unpacking import Source

COMMENTS = ("c", "C", "#")
MICRODEGREES = 1e6
# Nodes without an edge cost a file no bytes, so its size does not bound their number.
MOST_UNUSED_NODES = 10**6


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
