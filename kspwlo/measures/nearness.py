"""Which streets run near a route, by the sample points of `geo/samples.py`.

Each segment of the route reaches a strip of cells in each row of the grid. Cells that lie wholly within the distance
need no test, so only the points on the rim of the route's surroundings are measured.
"""

import numpy as np
from numpy.typing import NDArray

from kspwlo.geo.cut_network import CutNetwork
from kspwlo.geo.samples import Samples, piece_samples, ranges, samples_of
from kspwlo.network import Network
from kspwlo.shapes import Shapes

PAIRS_AT_ONCE = 2**18
MARGIN = 1e-6  # Points this close to the distance are measured, whatever rounding says of their cell.

Numbers = NDArray[np.int64]
Points = NDArray[np.float64]


def share_near(
    network: Network, edges: NDArray[np.int32], distance: float
) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    """The edges that come within `distance` of a path, and the part of each that does."""
    if isinstance(network, CutNetwork):
        return _share_near_pieces(network, edges, distance)
    samples = samples_of(network)
    return _share_near(samples, samples.lines.take(edges), distance)


def _share_near_pieces(
    cut: CutNetwork, edges: NDArray[np.int32], distance: float
) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    whole, pieces = samples_of(cut.whole), piece_samples(cut)
    numbers = np.array(list(cut.pieces), np.int32)
    path = whole.lines.take(edges[~np.isin(edges, numbers)])
    path = path.followed_by(pieces.lines.take(np.flatnonzero(np.isin(numbers, edges))))
    near, shares = _share_near(whole, path, distance)
    is_whole = ~np.isin(near, numbers)
    near_pieces, shares_of_pieces = _share_near(pieces, path, distance)
    return np.append(near[is_whole], numbers[near_pieces]), np.append(shares[is_whole], shares_of_pieces)


def _share_near(samples: Samples, path: Shapes, distance: float) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    start, corners = path
    first = np.delete(np.arange(len(corners)), start[1:] - 1)
    begin, end = corners[first], corners[first + 1]
    low, high = np.minimum(begin, end), np.maximum(begin, end)
    outer, inner = distance * (1 + MARGIN), distance * (1 - MARGIN)
    segment, row = ranges(
        _cell(samples, low[:, 1] - outer, samples.rows), _cell(samples, high[:, 1] + outer, samples.rows) + 1
    )
    reached = _cells_reached(samples, row, low[segment], high[segment], outer)
    surely_near = _union(*_cells_covered(samples, row, begin[segment], inner))
    doubtful = np.setdiff1d(_union(*reached), surely_near, assume_unique=True)

    is_near = np.zeros(len(doubtful), bool)
    starts, stops = (doubtful.searchsorted(bound) for bound in reached)
    for some in np.array_split(np.arange(len(row)), 1 + (stops - starts).sum() // PAIRS_AT_ONCE):
        strip, point = ranges(starts[some], stops[some])
        own = segment[some][strip]
        is_near[point[_is_within(samples.points[doubtful[point]], begin[own], end[own], distance)]] = True
    near, hits = np.unique(samples.edge[np.concatenate([surely_near, doubtful[is_near]])], return_counts=True)
    return near, hits / samples.per_edge[near]


def _cells_reached(
    samples: Samples, row: Numbers, low: Points, high: Points, distance: float
) -> tuple[Numbers, Numbers]:
    """In each row, the range of points whose cells come within `distance` of the box from `low` to `high`."""
    bottom = row * samples.cell_size
    gap = np.maximum(np.maximum(bottom - high[:, 1], low[:, 1] - bottom - samples.cell_size), 0)
    reach = np.sqrt(np.maximum(distance**2 - gap**2, 0))
    left, right = (_cell(samples, x, samples.columns) for x in (low[:, 0] - reach, high[:, 0] + reach))
    return samples.cell_start[row * samples.columns + left], samples.cell_start[row * samples.columns + right + 1]


def _cells_covered(samples: Samples, row: Numbers, centre: Points, distance: float) -> tuple[Numbers, Numbers]:
    """In each row, the range of points whose cells lie wholly within `distance` of `centre`. It may be empty."""
    farthest = np.abs((row + 0.5) * samples.cell_size - centre[:, 1]) + samples.cell_size / 2
    reach = np.sqrt(np.maximum(distance**2 - farthest**2, 0))
    left = np.ceil((centre[:, 0] - reach) / samples.cell_size).clip(0, samples.columns).astype(np.int64)
    past = np.floor((centre[:, 0] + reach) / samples.cell_size).clip(left, samples.columns).astype(np.int64)
    return samples.cell_start[row * samples.columns + left], samples.cell_start[row * samples.columns + past]


def _cell(samples: Samples, coordinate: Points, count: int) -> Numbers:
    return np.floor(coordinate / samples.cell_size).clip(0, count - 1).astype(np.int64)


def _union(start: Numbers, stop: Numbers) -> Numbers:
    """The numbers in any of the ranges, in order and each once."""
    start, stop = np.sort(start), np.sort(stop)
    start[1:] = np.maximum(start[1:], stop[:-1])
    return ranges(start, stop)[1]


def _is_within(points: Points, begin: Points, end: Points, distance: float) -> NDArray[np.bool_]:
    (x, y), (dx, dy) = (points - begin).T, (end - begin).T
    along = np.clip((x * dx + y * dy) / np.maximum(dx * dx + dy * dy, 1e-300), 0, 1)
    return (x - along * dx) ** 2 + (y - along * dy) ** 2 <= distance * distance
