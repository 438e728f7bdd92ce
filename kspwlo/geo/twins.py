"""Edges that lie on one line, such as the two directions of a street."""

import numpy as np
from numpy.typing import NDArray

from kspwlo.geo.cut_network import CutNetwork
from kspwlo.network import Network


def street_numbers(network: Network, edges: NDArray[np.integer]) -> NDArray[np.intp]:
    """A number for each of `edges` that is the same for those drawn on one line, such as a street's two directions."""
    tail, head = network.tail[edges], network.head[edges]
    traits = [np.minimum(tail, head), np.maximum(tail, head)]
    if network.has_coordinates and len(network.shapes.points) > 2 * network.edge_count:  # Some are not straight.
        start, points = network.shapes.take(edges)
        traits += [*np.minimum.reduceat(points, start[:-1]).T, *np.maximum.reduceat(points, start[:-1]).T]
        # Two carriageways may have the same ends and the same box. They then differ in their first or last bend.
        next_to_ends = points[start[:-1] + 1], points[start[1:] - 2]
        traits += [*np.minimum(*next_to_ends).T, *np.maximum(*next_to_ends).T]
    order = np.lexsort(traits)
    differs = (np.diff(np.array(traits, np.float64)[:, order]) != 0).any(axis=0)
    numbers = np.zeros(len(edges), np.intp)
    numbers[order[1:]] = np.cumsum(differs)
    return numbers


def line_numbers(network: Network) -> NDArray[np.intp]:
    """Per edge, a number that it has in common with those that run back along it."""
    if isinstance(network, CutNetwork):
        return network.derived("line numbers", lambda: _with_pieces(network))
    return network.derived("line numbers", lambda: street_numbers(network, np.arange(network.edge_count)))


def _with_pieces(cut: CutNetwork) -> NDArray[np.intp]:
    lines = cut.spread(line_numbers(cut.whole))
    numbers: dict[tuple[int, int], int] = {}
    for edge, piece in cut.pieces.items():
        ends = (piece.head, piece.tail) if piece.runs_back else (piece.tail, piece.head)
        lines[edge] = numbers.setdefault(ends, cut.whole.edge_count + len(numbers))
    return lines
