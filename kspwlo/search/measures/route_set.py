"""The measures of a route that depend on the others of its set: similarity, stretch and path size."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.search.measures.similarity import Measure

# Edge numbers and their total weight.
Path = tuple[NDArray[np.int32], float]

BLOCK = 256  # routes whose similarities are computed together
SMALL_TABLE = 2**18  # cells
SPARSE_SLOWDOWN = 64  # what a sparse product costs per term, against a dense one


class RouteSet(Sequence[Path]):
    """Paths of one trip in order of cost, and the measures that depend on all of them.

    `shortest` is the cost of the trip's shortest path, if that may not be the first of them.
    """

    def __init__(self, measure: Measure, paths: Sequence[Path], shortest: float | None = None) -> None:
        self.measure = measure
        self._paths = paths
        self.shortest = paths[0][1] if paths and shortest is None else shortest or 0.0
        self._largest_overlaps: dict[int, NDArray[np.float64]] = {}  # by the first route of a block

    def __len__(self) -> int:
        return len(self._paths)

    def __getitem__(self, place: Any) -> Any:
        return self._paths[place]

    def with_paths(self, paths: Sequence[Path], weights: NDArray[np.float64] | None = None) -> "RouteSet":
        """Other paths of the same trip, measured in the same way."""
        return RouteSet(
            self.measure if weights is None else replace(self.measure, weights=weights), paths, self.shortest
        )

    def stretch(self, place: int) -> float:
        cost = self._paths[place][1]
        if self.shortest > 0:
            return cost / self.shortest
        return math.inf if cost > 0 else 1.0

    def overlap(self, place: int) -> float:
        """A route's largest similarity to an earlier one."""
        first = place - place % BLOCK
        if first not in self._largest_overlaps:
            self._largest_overlaps[first] = self._similarities_to_earlier(first).max(axis=1)
        return self._largest_overlaps[first].item(place - first)

    def similarities_of(self, place: int) -> NDArray[np.float64]:
        """A route's similarity to each of the set, with 1 for itself."""
        blocks = map(self._similarities_to_earlier, range(place - place % BLOCK, len(self), BLOCK))
        its_block = next(blocks)
        row = place % BLOCK
        return np.concatenate(
            [its_block[row, :place], [1], its_block[row + 1 :, place], *(block[:, place] for block in blocks)]
        )

    def similarity_matrix(self) -> NDArray[np.float64]:
        matrix = np.eye(len(self))
        for first in range(0, len(self), BLOCK):
            block = self._similarities_to_earlier(first)
            last = block.shape[1]
            matrix[first:last, :last] += block
            matrix[:last, first:last] += block.T
        return matrix

    @cached_property
    def path_sizes(self) -> NDArray[np.float64]:
        """Ben-Akiva and Bierlaire: each edge's share of the route, divided by the number of routes on it."""
        if len(self) == 1:
            return np.ones(1)
        owner, column, edges = self._uses
        weights = self.measure.weights[edges[column] % self.measure.network.edge_count]
        unshared = np.bincount(owner, weights / np.bincount(column)[column])
        total = np.bincount(owner, weights)
        return np.divide(unshared, total, out=np.ones(len(self)), where=total > 0)

    @cached_property
    def _uses(self) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.int32]]:
        """For each edge of each route: the route, and a column. Then the street that each column stands for."""
        edges = np.concatenate([self.measure.streets(edges) for edges, _ in self._paths])
        owner = np.repeat(np.arange(len(self)), [len(edges) for edges, _ in self._paths])
        distinct, column = np.unique(edges, return_inverse=True)
        return owner, column, distinct

    @cached_property
    def _tables(self) -> list[tuple[Any, Any]]:
        """Pairs of tables with a row per route: how often it uses each edge, and what it charges for it."""
        owner, column, edges = self._uses
        shape = len(self), len(edges)
        is_small = shape[0] * shape[1] <= SMALL_TABLE
        if is_small and self.measure.asked == "paper":  # Routes charge their own edges. Batches do this for every trip.
            cells = (owner, column)
            amounts = self.measure.weights[edges[column] % self.measure.network.edge_count]
        else:
            cells, amounts = self._charges_for(edges)
        if not is_small:
            return _compact_tables(shape, (owner, column), cells, amounts)
        table = np.zeros(shape)
        table[cells] = amounts
        return [(np.bincount(owner * shape[1] + column, minlength=table.size).reshape(shape), table)]

    def _charges_for(self, edges: NDArray[np.int32]) -> tuple[tuple[Any, Any], NDArray[np.float64]]:
        """The cells, as routes and places in `edges`, and the amount in each."""
        charges = [self.measure.charges(path) for path, _ in self._paths[:-1]]  # The last is before no other.
        charger = np.repeat(np.arange(len(charges)), [len(charged) for charged, _ in charges])
        charged, amounts = map(np.concatenate, zip(*charges, strict=True))
        place = np.minimum(np.searchsorted(edges, charged), len(edges) - 1)
        is_used = edges[place] == charged
        return (charger[is_used], place[is_used]), amounts[is_used]

    @cached_property
    def _sizes(self) -> NDArray[Any]:
        return np.array([self.measure.size_of(edges) for edges, _ in self._paths])

    def _similarities_to_earlier(self, first: int) -> NDArray[np.float64]:
        """A row for each route of a block, with its similarity to each earlier route, and zeros after those."""
        last = min(first + BLOCK, len(self))
        if last == 1:
            return np.zeros((1, 1))
        products = (used[first:last] @ charged[:last].T for used, charged in self._tables)
        charged = sum(product if isinstance(product, np.ndarray) else product.toarray() for product in products)
        is_earlier = np.arange(last) < np.arange(first, last)[:, None]
        return self.measure.similarity(charged, self._sizes[:last]) * is_earlier

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_uses", "_tables")}


def _compact_tables(
    shape: tuple[int, int], uses: tuple[Any, Any], charges: tuple[Any, Any], amounts: NDArray[np.float64]
) -> list[tuple[Any, Any]]:
    """For many or long routes. Edges that the same routes use become one column, and only busy columns are dense."""
    from scipy.sparse import csc_array

    used = csc_array((np.ones(len(uses[0]), np.uint64), uses), shape)
    signature = np.random.default_rng(0).integers(0, 2**64, shape[0], np.uint64) @ used
    _, kept, merged = np.unique(signature, return_index=True, return_inverse=True)
    used = used[:, kept].astype(np.float64)
    charged = csc_array((amounts, (charges[0], merged[charges[1]])), used.shape)
    is_busy = np.diff(used.indptr).astype(np.float64) * np.diff(charged.indptr) * SPARSE_SLOWDOWN > shape[0] ** 2
    return [
        (used[:, is_busy].toarray("C"), charged[:, is_busy].toarray("C")),
        (used[:, ~is_busy].tocsr(), charged[:, ~is_busy].tocsr()),
    ]


# Routes whose similarity is whatever a caller's function says.


class FunctionRouteSet(RouteSet):
    def __init__(
        self, measure: Measure, paths: Sequence[Path], shortest: float, function: Callable[[Path, Path], float]
    ) -> None:
        super().__init__(measure, paths, shortest)
        self._function = function

    def with_paths(self, paths: Sequence[Path], weights: NDArray[np.float64] | None = None) -> RouteSet:
        return FunctionRouteSet(super().with_paths(paths, weights).measure, paths, self.shortest, self._function)

    def similarities_of(self, place: int) -> NDArray[np.float64]:
        return np.array([self._between(place, other) for other in range(len(self))])

    def _similarities_to_earlier(self, first: int) -> NDArray[np.float64]:
        last = min(first + BLOCK, len(self))
        rows = range(first, last)
        return np.array([[self._between(row, other) if other < row else 0.0 for other in range(last)] for row in rows])

    def _between(self, one: int, other: int) -> float:
        return 1.0 if one == other else self._function(self[min(one, other)], self[max(one, other)])
