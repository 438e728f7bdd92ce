"""What it means for two routes to be alike.

An earlier route p puts a **charge** on some edges, and a later route q adds them up:

    similarity(p, q) = (the sum of q's charges − leave · |p|) / |p|

kept within 0 to 1. |p| is the sum of p's sizes. In the paper, p charges its own edges their weight, and no others.
`kernels/charges.py` is the same in compiled code.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, real_number, show, unknown_choice
from kspwlo.network import Network
from kspwlo.network.cut_network import CutNetwork
from kspwlo.network.directions import line_numbers
from kspwlo.network.samples import Samples, piece_samples, ranges, samples_of
from kspwlo.network.shapes import Shapes
from kspwlo.search.graph.trip import Trip

# Two routes are alternatives when their similarity is at most θ × (1 + TOLERANCE).
TOLERANCE = 1e-9

FARTHEST_NEAR = 2000

PAIRS_AT_ONCE = 2**18
MARGIN = 1e-6  # Points this close to the distance are measured, whatever rounding says of their cell.

Numbers = NDArray[np.int64]
Points = NDArray[np.float64]


@dataclass(frozen=True)
class Similarity:
    """How the overlap of two routes is measured. With no arguments it is the paper's measure.

    Parameters
    ----------
    on
        The numeric column in which the shared part is measured, such as "length". By default it is the weight.
    both_ways
        Whether running back along an earlier route counts as sharing it.
    near
        Streets within this many metres of an earlier route count as shared. At 0, only its own do.
    leave
        What each departure from an earlier route adds to the overlap, after the first. With 0.25, leaving a
        route again pays only if that skips a quarter of it.
    nodes
        Count shared junctions instead of shared streets. At θ = 0, routes then meet only at the ends and the stops.

    Examples
    --------
    >>> import kspwlo
    >>> edges = [("s", "a", 1), ("a", "b", 6), ("b", "t", 1), ("s", "b", 8), ("a", "t", 8)]
    >>> streets = kspwlo.Network.from_edges(edges, directed=False)
    >>> kspwlo.solve(streets, "s", "t", 2, 0, similarity=kspwlo.Similarity(both_ways=True)).costs
    [8.0]
    """

    on: str | None = None
    both_ways: bool = False
    near: float = 0
    leave: float = 0
    nodes: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.on, str | None):
            raise KspwloError(f"on is {show(self.on)}; give the name of an edge column. with_columns() adds one.")
        for name in ("both_ways", "nodes"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise KspwloError(f"{name} is {show(getattr(self, name))}; it must be True or False.")
        if self.nodes and (self.on is not None or self.near):
            raise KspwloError("With nodes, each junction counts as 1. Leave out on and near, which measure streets.")
        near = real_number("near (a distance in metres)", self.near, 0, FARTHEST_NEAR)
        leave = real_number("leave", self.leave, 0, 1)
        vars(self).update(both_ways=bool(self.both_ways), near=near, leave=leave, nodes=bool(self.nodes))


PAPER = Similarity()
PRESETS = {"paper": PAPER, "natural": Similarity(both_ways=True, near=30, leave=0.3)}


def own_similarity(network: Network) -> str:
    """On foot and by bicycle a street is several lines, and the paper's measure takes each for another way."""
    return "natural" if network.mode in ("walk", "bike") else "paper"


def check_similarity(similarity: object) -> str | Similarity | None:
    if similarity is None:
        return None
    if isinstance(similarity, Similarity):
        return "paper" if similarity == PAPER else similarity
    if callable(similarity):
        raise KspwloError("Only kspwlo.select takes a function as the similarity. Here, give a kspwlo.Similarity.")
    if not isinstance(similarity, str) or similarity not in PRESETS:
        raise unknown_choice("similarity", similarity, PRESETS, "Give a kspwlo.Similarity, or choose from")
    return similarity


def fit_similarity(network: Network, similarity: str | Similarity) -> str | Similarity:
    if isinstance(similarity, str):
        return similarity
    if similarity.near and not network.has_coordinates:
        raise KspwloError(f"near needs coordinates, and {network.name} has none. Leave near at 0.")
    if similarity.on is None:
        return similarity
    if similarity.on in network.text:
        raise KspwloError(f"on needs a column of numbers, and {show(similarity.on)} is text. with_columns() adds one.")
    network.weight_column(similarity.on)
    return replace(similarity, on=network.column_name(similarity.on))


def describe_similarity(similarity: str | Similarity) -> str:
    """How it differs from the paper's, as the end of "Overlap is ..."; "" for the paper's."""
    if isinstance(similarity, str):
        return "" if similarity == "paper" else f"the {similarity} one"
    counted = []
    if similarity.both_ways:
        counted.append("running back along a route")
    if similarity.near:
        counted.append(f"streets within {similarity.near:g} m")
    if similarity.leave:
        counted.append(f"{100 * similarity.leave:g} % for each departure after the first")
    on = "junctions" if similarity.nodes else similarity.on
    parts = [f"on {on}"] if on else []
    if counted:
        parts.append(f"counting {' and '.join(counted)}")
    return f"measured {', '.join(parts)}" if parts else ""


@dataclass(frozen=True, eq=False)
class Measure:
    """A similarity applied to one network, and to one query's weights and trip.

    It counts on **streets**: the network's edges, numbered anew in each leg of a trip with stops.
    """

    network: Network
    weights: NDArray[np.float64]
    asked: str | Similarity = "paper"
    trip: Trip | None = None

    @cached_property
    def rule(self) -> Similarity:
        """A preset does without `near` where the network has no metres."""
        if isinstance(self.asked, Similarity):
            return self.asked
        preset = PRESETS[self.asked]
        return (
            replace(preset, near=0)
            if preset.near and not (self.network.has_coordinates and self.network.crs)
            else preset
        )

    @property
    def sizes(self) -> NDArray[np.float64]:
        """Per edge of the network, what sharing all of it counts."""
        if self.rule.nodes:
            return self.network.derived("ones", lambda: np.ones(self.network.edge_count))
        return self.weights if self.rule.on is None else self.network.weight_column(self.rule.on)

    def streets(self, edges: NDArray[np.int32]) -> NDArray[np.int32]:
        return edges if self.trip is None else self.trip.streets(edges)

    def size_of(self, edges: NDArray[np.int32]) -> float:
        if self.rule.nodes:
            return float(sum(len(self._inner_nodes(leg)) for leg in self._legs(edges)))
        return float(self.sizes[edges].cumsum()[-1]) if len(edges) else 0.0

    def shared_parts(self, edges: NDArray[np.int32]) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        """The open streets that count as shared with a route, in order of their numbers, and what part of each does."""
        found = [self._shared_with_leg(leg) for leg in self._legs(edges)]
        streets = [shared + leg * self.network.edge_count for leg, (shared, _) in enumerate(found)]
        return np.concatenate(streets), np.concatenate([parts for _, parts in found])

    def charges(self, edges: NDArray[np.int32]) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        """The streets that a route charges, each once, and the amounts."""
        charged, parts = self.shared_parts(edges)
        amounts = self.sizes[charged % self.network.edge_count] * parts
        if self.rule.leave:
            exits = self._exits(edges)
            charged, place = np.unique(np.concatenate([charged, exits]), return_inverse=True)
            for_leaving = np.full(len(exits), self.rule.leave * self.size_of(edges))
            amounts = np.asarray(np.bincount(place, np.append(amounts, for_leaving)), np.float64)
        return charged, amounts

    def similarity(self, charged: Any, size: Any) -> Any:
        """From the sum of a later route's charges and the earlier route's size; either may be an array."""
        excess = np.maximum(charged - self.rule.leave * size, 0)
        return np.minimum(excess / np.where(size > 0, size, np.inf), 1)

    def _legs(self, edges: NDArray[np.int32]) -> list[NDArray[np.int32]]:
        return [edges] if self.trip is None else self.trip.legs(edges)

    def _inner_nodes(self, leg: NDArray[np.int32]) -> NDArray[np.int32]:
        """Not the stop where it starts, which it may pass again on its way round a banned turn."""
        return np.setdiff1d(self.network.head[leg[:-1]], self.network.tail[leg[:1]])

    def _shared_with_leg(self, edges: NDArray[np.int32]) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        network = self.network
        whole = np.unique(edges)
        if self.rule.nodes:
            inner = self._inner_nodes(edges)
            start, arcs = network.backward
            whole = np.sort(arcs["edge"][ranges(start[inner], start[inner + 1])[1]])
        elif self.rule.both_ways:
            line = line_numbers(network)
            leaving, before = self._edges_leaving(network.head[edges])
            is_back = (network.head[leaving] == network.tail[edges[before]]) & (line[leaving] == line[edges[before]])
            whole = np.union1d(whole, leaving[is_back])
        parts = np.ones(len(whole))
        if self.rule.near:
            near, share = share_near(network, edges, self.rule.near * (1 + TOLERANCE))
            whole, first = np.unique(np.concatenate([whole, near]), return_index=True)
            parts = np.concatenate([parts, share])[first]
        is_open = self.weights[whole] < np.inf
        return whole[is_open], parts[is_open]

    def _exits(self, edges: NDArray[np.int32]) -> NDArray[np.int32]:
        """The streets by which a route can be left. Several sources are one node, so starting at another leaves it."""
        exits = []
        for leg, leg_edges in enumerate(self._legs(edges)):
            passed = self.network.tail[leg_edges]
            if self.trip and leg == 0:
                passed = np.append(passed, self.trip.terminals[0])
            exits.append(np.setdiff1d(self._edges_leaving(passed)[0], leg_edges) + leg * self.network.edge_count)
        return np.concatenate(exits)

    def _edges_leaving(self, nodes: NDArray[np.int32]) -> tuple[NDArray[np.int32], NDArray[np.intp]]:
        """With each, the place of its tail in `nodes`. Edges are sorted by tail, so a node's are one range."""
        start = self.network.forward.start
        place, edges = ranges(start[nodes], start[nodes + 1])
        return edges.astype(np.int32), place


# Which streets run near a route, by the sample points of `network/samples.py`.
#
# Each segment of the route reaches a strip of cells in each row of the grid. Cells that lie wholly within the distance
# need no test, so only the points on the rim of the route's surroundings are measured.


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
    whole = samples_of(cut.whole)
    pieces = piece_samples(cut)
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
    outer = distance * (1 + MARGIN)
    inner = distance * (1 - MARGIN)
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
        segments = segment[some][strip]
        is_near[point[_is_within(samples.points[doubtful[point]], begin[segments], end[segments], distance)]] = True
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
    x, y = (points - begin).T
    dx, dy = (end - begin).T
    along = np.clip((x * dx + y * dy) / np.maximum(dx * dx + dy * dy, 1e-300), 0, 1)
    return (x - along * dx) ** 2 + (y - along * dy) ** 2 <= distance * distance
