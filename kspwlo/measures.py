"""How routes compare: similarity, stretch and path size."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

# Edge numbers and their total weight.
Path = tuple[NDArray[np.int32], float]

# Two routes are alternatives when their similarity is at most θ × (1 + TOLERANCE).
TOLERANCE = 1e-9


def similarities(weights: NDArray[np.float64], path: Path, others: Sequence[Path]) -> NDArray[np.float64]:
    """For each of `others`, the weight shared with `path` over the cost of the shorter of the two."""
    if not others:
        return np.zeros(0)
    edges, cost = path
    theirs = np.concatenate([other for other, _ in others])
    owner = np.repeat(np.arange(len(others)), [len(other) for other, _ in others])
    own = np.sort(edges)
    is_shared = own[np.minimum(np.searchsorted(own, theirs), len(own) - 1)] == theirs
    shared = np.bincount(owner[is_shared], weights[theirs[is_shared]], len(others))
    shorter = np.minimum([other_cost for _, other_cost in others], cost)
    return np.minimum(np.divide(shared, shorter, out=np.zeros(len(others)), where=shorter > 0), 1)


def similarity_matrix(weights: NDArray[np.float64], paths: Sequence[Path]) -> NDArray[np.float64]:
    matrix = np.eye(len(paths))
    for row, path in enumerate(paths):
        matrix[row, :row] = matrix[:row, row] = similarities(weights, path, paths[:row])
    return matrix


def stretch(cost: float, shortest: float) -> float:
    if shortest == 0:
        return 1.0 if cost == 0 else math.inf
    return cost / shortest


def path_size(weights: NDArray[np.float64], edges: NDArray[np.int32], route_set: Sequence[NDArray[np.int32]]) -> float:
    """Ben-Akiva and Bierlaire: each edge's share of the route, divided by the number of routes on it."""
    used = np.sort(np.concatenate(route_set))
    users = np.searchsorted(used, edges, "right") - np.searchsorted(used, edges, "left")
    own = weights[edges]
    total = own.sum()
    return float((own / users).sum() / total) if total > 0 else 1.0
