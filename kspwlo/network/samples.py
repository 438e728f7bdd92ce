"""A few points along every edge, filed in a grid, for finding the streets that run near a route."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.network.core import Network
from kspwlo.network.cut_network import CutNetwork
from kspwlo.network.projection import to_plane
from kspwlo.network.shapes import Shapes

FEWEST_PER_EDGE = 3
MOST_PER_EDGE = 24


class Samples(NamedTuple):
    """Coordinates are metres, or a plain plane's own units, from the corner of the grid."""

    lines: Shapes  # of the edges
    per_edge: NDArray[np.int32]  # how many samples each edge has
    points: NDArray[np.float64]  # cell after cell, row by row
    edge: NDArray[np.int32]  # per point
    cell_start: NDArray[np.int64]  # where each cell's points begin
    cell_size: float
    columns: int
    rows: int


def samples_of(network: Network) -> Samples:
    return network.derived("samples", lambda: _sample(network))


def piece_samples(cut: CutNetwork) -> Samples:
    """The samples of the pieces alone, all in one cell. An `edge` here is a place in `cut.pieces`."""

    def sample() -> Samples:
        whole = samples_of(cut.whole)
        lines = cut.piece_lines(whole.lines)
        per_edge, edge, points = _along(lines, usual_length(cut.whole))
        extent = whole.cell_size * max(whole.columns, whole.rows)
        return Samples(lines, per_edge, points, edge, np.array([0, len(edge)]), extent, columns=1, rows=1)

    return cut.derived("samples of pieces", sample)


def usual_length(network: Network, known: Callable[[], float] | None = None) -> float:
    """Of an edge. Longer ones have more samples. A new network may be told what is `known` of it."""

    def find() -> float:
        lengths = _measured(_in_plane(network))[2]
        return float(np.median(lengths[lengths > 0])) if lengths.any() else 1.0

    return network.derived("usual length", known or find)


def ranges(start: NDArray[Any], stop: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
    """All the numbers of several ranges, each with the index of its range."""
    sizes = stop - start
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + (stop - np.cumsum(sizes))[owner]


def _in_plane(network: Network) -> Shapes:
    points = np.nan_to_num(to_plane(network, network.shapes.points), posinf=0, neginf=0)
    return Shapes(network.shapes.start, points - points.min(axis=0))


def _measured(lines: Shapes) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """The length of each step, the sum of those before each point, and the length of each line."""
    start, points = lines
    steps = np.hypot(*np.diff(points, axis=0).T)
    steps[start[1:-1] - 1] = 0
    along = np.concatenate([[0], np.cumsum(steps)])
    return steps, along, along[start[1:] - 1] - along[start[:-1]]


def _along(lines: Shapes, usual: float) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]:
    """How many samples each line has. Then for each sample its line, and its place."""
    start, points = lines
    steps, along, length = _measured(lines)
    per_edge = np.clip(np.ceil(FEWEST_PER_EDGE * length / usual), FEWEST_PER_EDGE, MOST_PER_EDGE).astype(np.int64)
    edge, place = ranges(np.zeros_like(per_edge), per_edge)
    at = along[start[edge]] + length[edge] * (place + 0.5) / per_edge[edge]
    step = np.clip(np.searchsorted(along, at, "right") - 1, start[edge], start[edge + 1] - 2)
    part = (at - along[step]) / np.maximum(steps[step], 1e-300)
    sampled = points[step] + np.clip(part, 0, 1)[:, None] * (points[step + 1] - points[step])
    return per_edge.astype(np.int32), edge.astype(np.int32), sampled


def _sample(network: Network) -> Samples:
    start, points = _in_plane(network)
    usual = usual_length(network)
    per_edge, edge, sampled = _along(Shapes(start, points), usual)

    width, height = points.max(axis=0)
    cell_size = float(max(usual / 2, np.sqrt(width * height / len(edge)), max(width, height) / len(edge)))
    columns = int(width // cell_size) + 1
    rows = int(height // cell_size) + 1
    column, row = np.clip(sampled // cell_size, 0, (columns - 1, rows - 1)).astype(np.int64).T
    cell = row * columns + column
    order = np.argsort(cell, kind="stable")
    cell_start = np.concatenate([[0], np.cumsum(np.bincount(cell, minlength=columns * rows))])
    lines = Shapes(start, np.ascontiguousarray(points))
    edges = edge[order].astype(np.int32)
    return Samples(lines, per_edge.astype(np.int32), sampled[order], edges, cell_start, cell_size, columns, rows)
