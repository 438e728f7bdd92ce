"""The two formats called `.gr`: that of the 9th DIMACS challenge, and that of the paper's authors."""

import itertools
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show
from kspwlo.network import Network
from kspwlo.readers.number_lines import Numbers, node_places, numbered_lines, read_numbers
from kspwlo.readers.unpacking import Source

COMMENTS = ("c", "C", "#")
MICRODEGREES = 1e6
# Nodes without an edge cost a file no bytes, so its size does not bound their number.
MOST_UNUSED_NODES = 10**6


def read_dimacs(source: Source, *, name: str, crs: str | None = None, directed: bool = True) -> Network:
    """`p sp nodes arcs`, then `a tail head weight` with ids from 1."""
    lines = numbered_lines(source, COMMENTS)
    number, text = next(lines, (1, ""))
    counts = re.fullmatch(r"p\s+sp\s+(\d{1,15})\s+(\d{1,15})", text, re.IGNORECASE)
    if not counts:
        raise KspwloError(f'{source.label}, line {number}: found {show(text)} where "p sp nodes arcs" belongs.')
    arcs = read_numbers(source.label, lines, ("tail", "head", "weight"), "a")
    arcs.require_count(int(counts[2]), "arcs")
    return _build(source, arcs, range(1, int(counts[1]) + 1), name, crs, directed)


def read_authors_gr(source: Source, *, name: str, crs: str | None = None, directed: bool = True) -> Network:
    """`d`, then `nodes arcs`, then `tail head weight 0` with ids from 0."""
    lines = numbered_lines(source, COMMENTS)
    header = " ".join(text for _, text in itertools.islice(lines, 2))
    counts = re.fullmatch(r"d\s+(\d{1,15})\s+(\d{1,15})", header, re.IGNORECASE)
    if not counts:
        raise KspwloError(f'{source.label} must start with a line "d" and a line "nodes arcs", not {show(header)}.')
    first = list(itertools.islice(lines, 1))
    fields = ("tail", "head", "weight", "0")[: 3 if first and len(first[0][1].split()) == 3 else 4]
    arcs = read_numbers(source.label, itertools.chain(first, lines), fields)
    arcs.require_count(int(counts[2]), "arcs")
    return _build(source, arcs, range(int(counts[1])), name, crs, directed)


def _build(source: Source, arcs: Numbers, ids: range, name: str, crs: str | None, directed: bool) -> Network:
    if len(ids) > 2 * len(arcs.lines) + MOST_UNUSED_NODES:
        raise KspwloError(
            f"{source.label} says that it has {len(ids):,} nodes for {len(arcs.lines):,} arcs. "
            "Correct the count at its top."
        )
    tail, head = (arcs.ids(end, ids.start, ids.stop - 1) - ids.start for end in ("tail", "head"))
    places = _coordinates(source, np.arange(ids.start, ids.stop), crs)
    return Network(ids, tail, head, {"weight": arcs.weights("weight")}, name=name, **places)


def _coordinates(source: Source, nodes: NDArray[np.int64], crs: str | None) -> dict[str, Any]:
    # The challenge has one .co for both USA-road-d.NY.gr and USA-road-t.NY.gr.
    beside = source.beside(f"{source.stem}.co") or source.beside(f"{source.stem.replace('-t.', '-d.')}.co")
    if beside is None:
        return {}
    lines = numbered_lines(beside, (*COMMENTS, "p", "P"))
    places = node_places(nodes, read_numbers(beside.label, lines, ("node", "x", "y"), "v"))
    return {"x": places["x"] / MICRODEGREES, "y": places["y"] / MICRODEGREES, "crs": "EPSG:4326"}
