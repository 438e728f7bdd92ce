"""A few points along every edge, filed in a grid, for finding the streets that run near a route."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.geo.projection import to_plane
from kspwlo.network import Network
from kspwlo.shapes import Shapes

FEWEST_PER_EDGE, MOST_PER_EDGE = 3, 24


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


def ranges(start: NDArray[Any], stop: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
    """All the numbers of several ranges, each with the index of its range."""
    sizes = stop - start
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + (stop - np.cumsum(sizes))[owner]


def _sample(network: Network) -> Samples:
    start, points = network.shapes.start, np.nan_to_num(to_plane(network, network.shapes.points), posinf=0, neginf=0)
    points -= points.min(axis=0)
    steps = np.hypot(*np.diff(points, axis=0).T)
    steps[start[1:-1] - 1] = 0
    along = np.concatenate([[0], np.cumsum(steps)])
    before, length = along[start[:-1]], along[start[1:] - 1] - along[start[:-1]]
    usual = float(np.median(length[length > 0])) if length.any() else 1.0
    per_edge = np.clip(np.ceil(FEWEST_PER_EDGE * length / usual), FEWEST_PER_EDGE, MOST_PER_EDGE).astype(np.int64)

    edge, place = ranges(np.zeros_like(per_edge), per_edge)
    at = before[edge] + length[edge] * (place + 0.5) / per_edge[edge]
    step = np.clip(np.searchsorted(along, at, "right") - 1, start[edge], start[edge + 1] - 2)
    part = (at - along[step]) / np.maximum(steps[step], 1e-300)
    sampled = points[step] + np.clip(part, 0, 1)[:, None] * (points[step + 1] - points[step])

    width, height = points.max(axis=0)
    cell_size = float(max(usual / 2, np.sqrt(width * height / len(edge)), max(width, height) / len(edge)))
    columns, rows = int(width // cell_size) + 1, int(height // cell_size) + 1
    column, row = np.clip(sampled // cell_size, 0, (columns - 1, rows - 1)).astype(np.int64).T
    cell = row * columns + column
    order = np.argsort(cell, kind="stable")
    cell_start = np.concatenate([[0], np.cumsum(np.bincount(cell, minlength=columns * rows))])
    lines, edges = Shapes(start, np.ascontiguousarray(points)), edge[order].astype(np.int32)
    return Samples(lines, per_edge.astype(np.int32), sampled[order], edges, cell_start, cell_size, columns, rows)
