"""A network as one trip sees it: with a node at each of its spots. Nothing is copied until it is read."""

import itertools
import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError
from kspwlo.network.core import SPAN, Adjacency, Network, NodeId
from kspwlo.network.projection import Points, to_plane
from kspwlo.network.shapes import Shapes, distances_along
from kspwlo.network.spot import Spot, edge_number

Value = TypeVar("Value")
Sequences = tuple[tuple[int, ...], ...]

# Any column may serve as a weight, so each is divided unless its name says that it holds all along a street.
_SAME_ALL_ALONG = re.compile(
    r"\w*speed\w*|k[mp]h|mph|max(height|weight|width|length|axleload)"
    r"|capacity|lanes?|width|height|grade|gradient|slope|bearing|aadt|flow|volume|density"
    r"|(osm|way|edge|link|object|[fg])?id|type|class|code|layer|level|oneway|year|b|power|alpha|beta"
)
_ADDS_UP = {"cost", "time", "length", "distance", "duration", "weight", "penalty"}


class Piece(NamedTuple):
    """The part of the edge `origin` between two shares of its line."""

    origin: int
    low: float
    high: float
    tail: int
    head: int
    runs_back: bool  # against the edge on which the first spot of its street was found


class _Cut(NamedTuple):
    """A new node on one edge."""

    share: float
    node: int
    runs_back: bool


class _Lazy(Mapping[str, Value]):
    """Columns, each made when it is first read. The network keeps only `made`, so there is no cycle."""

    def __init__(self, names: Mapping[str, Any], make: Callable[[str], Value], made: dict[str, Value]) -> None:
        self._names = names
        self._make = make
        self._made = made

    def __getitem__(self, name: str) -> Value:
        if name not in self._made:
            self._made[name] = self._make(name)
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __or__(self, other: Mapping[str, Any]) -> dict[str, Any]:
        return {**self, **other}

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class CutNetwork(Network):
    """Each spot's edge is cut there, with all others on the same line. The id of a new node is its spot.

    The nodes and edges of the `whole` network keep their numbers, and a cut edge's first piece keeps that of the edge.
    The new nodes and the later pieces come after them.

    Attributes
    ----------
    pieces
        Each piece by its number.
    chains
        For each edge that is cut, the numbers of its pieces from tail to head.
    plain_copy
        The same as an ordinary network, if one was needed.
    """

    plain_copy: Network | None = None

    def __init__(self, whole: Network, spots: Sequence[Spot]) -> None:
        self.whole = whole
        self.weight = whole.weight
        self.crs = whole.crs
        self.mode = whole.mode
        self.name = whole.name
        self.notes = whole.notes
        self.attribution = whole.attribution
        self.backdrop = whole.backdrop
        self.landmarks = whole.landmarks
        self.street_aliases = whole.street_aliases
        self._derived = {}
        self.spots: list[Spot] = []  # one for each new node
        self._node_of: dict[Spot, int] = {}
        self.pieces: dict[int, Piece] = {}
        self.chains: dict[int, list[int]] = {}

        cuts: dict[int, list[_Cut]] = {}
        for spot in spots:
            self._node_of[spot] = self._place(spot, cuts)
        later = []
        for edge in sorted(cuts):
            first, *others = self._pieces_of(edge, sorted(cuts[edge]))
            self.pieces[edge] = first
            self.chains[edge] = [edge]
            later += others
        # A network's edges are sorted by their tails.
        numbered = list(enumerate(sorted(later, key=lambda piece: (piece.tail, piece.origin)), whole.edge_count))
        self.pieces.update(numbered)
        for number, piece in sorted(numbered, key=lambda item: item[1].low):
            self.chains[piece.origin].append(number)
        self.later_origins = np.array([piece.origin for _, piece in numbered], np.intp)

    def _place(self, spot: Spot, cuts: dict[int, list[_Cut]]) -> int:
        """The number of a spot's node. Two spots a hand's breadth apart have the same."""
        whole = self.whole
        if spot.node is not None:
            return whole.index_of(spot.node)
        edge = edge_number(whole, spot)
        if edge in cuts:
            from kspwlo.network.street_index import same_place_within  # It loads Shapely.

            near = same_place_within(whole) / distances_along(to_plane(whole, whole.shapes.line(edge)))[-1]
            for cut in cuts[edge]:
                if abs(cut.share - spot.share) <= near:
                    return cut.node
        node = whole.node_count + len(self.spots)
        self.spots.append(spot)
        is_turned = cuts[edge][0].runs_back if edge in cuts else False
        for twin, runs_back in on_the_same_line(whole, edge).items():
            share = 1 - spot.share if runs_back else spot.share
            cuts.setdefault(twin, []).append(_Cut(share, node, runs_back != is_turned))
        return node

    def _pieces_of(self, edge: int, cuts: list[_Cut]) -> list[Piece]:
        shares = [0.0, *(cut.share for cut in cuts), 1.0]
        nodes = [self.whole.tail.item(edge), *(cut.node for cut in cuts), self.whole.head.item(edge)]
        return [
            Piece(edge, shares[place], shares[place + 1], nodes[place], nodes[place + 1], cuts[0].runs_back)
            for place in range(len(cuts) + 1)
        ]

    # Between the two networks

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """From a value per edge of the whole network to one per edge of this. Each piece has its edge's."""
        return np.concatenate([values, values[self.later_origins]])

    def shared_out(self, amounts: NDArray[np.float64]) -> NDArray[np.float64]:
        """The same for what adds up along a street. Each piece gets its share."""
        shared = self.spread(amounts)
        for number, piece in self.pieces.items():
            shared[number] *= piece.high - piece.low
        return shared

    def gathered(self, amounts: NDArray[np.float64]) -> NDArray[np.float64]:
        """The reverse of `shared_out`."""
        whole = amounts[: self.whole.edge_count].copy()
        np.add.at(whole, self.later_origins, amounts[self.whole.edge_count :])
        return whole

    def with_later_pieces(self, edges: NDArray[np.intp]) -> NDArray[np.intp]:
        """Edges of the whole network, as all the edges of this one that they have become."""
        is_listed = np.zeros(self.whole.edge_count, np.bool_)
        is_listed[edges] = True
        return np.append(edges, self.whole.edge_count + np.flatnonzero(is_listed[self.later_origins]))

    def origins(self, edges: NDArray[Any]) -> NDArray[Any]:
        """For each edge, the edge of the whole network that it is, or is a piece of."""
        origins = edges.copy()
        is_later = edges >= self.whole.edge_count
        origins[is_later] = self.later_origins[edges[is_later] - self.whole.edge_count]
        return origins

    def whole_edges(self, path: NDArray[np.int32]) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        """The edges of the whole network that a path uses, and for each the two shares between which it does."""
        edges = self.origins(path)
        shares = np.zeros((len(path), 2))
        shares[:, 1] = 1
        is_kept = np.ones(len(path), np.bool_)
        start = 0
        for place in np.flatnonzero(self._is_piece[path]).tolist():
            piece = self.pieces[path.item(place)]
            goes_on = place > 0 and edges[place - 1] == piece.origin and shares[start, 1] == piece.low
            if goes_on:
                is_kept[place] = False
                shares[start, 1] = piece.high
            else:
                start = place
                shares[start] = piece.low, piece.high
        return edges[is_kept], shares[is_kept]

    @cached_property
    def _is_piece(self) -> NDArray[np.bool_]:
        is_piece = np.zeros(self.edge_count, np.bool_)
        is_piece[list(self.pieces)] = True
        return is_piece

    def piece_lines(self, lines: Shapes, in_plane: Callable[[Points], Points] = lambda points: points) -> Shapes:
        """The `lines` of the whole network's edges, cut down to each of `pieces`."""
        pieces = list(self.pieces.values())
        shares = np.array([(piece.low, piece.high) for piece in pieces])
        return lines.take(np.array([piece.origin for piece in pieces])).between(shares, in_plane)

    # What makes it a network

    @property
    def node_count(self) -> int:
        return self.whole.node_count + len(self.spots)

    @property
    def edge_count(self) -> int:
        return self.whole.edge_count + len(self.later_origins)

    @property
    def has_coordinates(self) -> bool:
        return True

    def __contains__(self, node: object) -> bool:
        return node in self._node_of if isinstance(node, Spot) else node in self.whole

    def index_of(self, node: NodeId) -> int:
        if not isinstance(node, Spot):
            return self.whole.index_of(node)
        if node not in self._node_of:
            raise KspwloError(f"The spot {node} is no part of this trip.", kind="unknown-node")
        return self._node_of[node]

    def find_edges(self, edge: Sequence[Hashable]) -> list[int]:
        """An edge of the whole network stands for all its pieces."""
        if isinstance(edge, tuple | list) and any(isinstance(end, Spot) for end in edge[:2]):
            return super().find_edges(edge)
        return [piece for whole in self.whole.find_edges(edge) for piece in self.chains.get(whole, [whole])]

    def _ends(self, of_whole: NDArray[np.int32], end: str) -> NDArray[np.int32]:
        ends = self.spread(of_whole)
        ends[list(self.pieces)] = [getattr(piece, end) for piece in self.pieces.values()]
        return ends

    @cached_property
    def nodes(self) -> tuple[NodeId, ...]:  # type: ignore[override]
        return (*self.whole.nodes, *self.spots)

    @cached_property
    def tail(self) -> NDArray[np.int32]:  # type: ignore[override]
        return self._ends(self.whole.tail, "tail")

    @cached_property
    def head(self) -> NDArray[np.int32]:  # type: ignore[override]
        return self._ends(self.whole.head, "head")

    @cached_property
    def forward(self) -> Adjacency:
        start, whole_arcs = self.whole.forward
        later_tails = self.tail[self.whole.edge_count :]
        later_start = later_tails.searchsorted(np.arange(self.whole.node_count, self.node_count), "right")
        arcs = np.empty(self.edge_count, whole_arcs.dtype)
        arcs["node"] = self.head
        arcs["edge"] = np.arange(self.edge_count)
        return Adjacency(np.append(start, self.whole.edge_count + later_start).astype(np.int32), arcs)

    @cached_property
    def keys(self) -> NDArray[Any]:  # type: ignore[override]
        return self.spread(self.whole.keys)

    @property
    def columns(self) -> Mapping[str, NDArray[np.float64]]:  # type: ignore[override]
        def make(name: str) -> NDArray[np.float64]:
            values = self.whole.columns[name]
            return self.shared_out(values) if adds_up(self.whole, name) else self.spread(values)

        return _Lazy(self.whole.columns, make, self.derived("columns", dict))

    @property
    def text(self) -> Mapping[str, NDArray[Any]]:  # type: ignore[override]
        def make(name: str) -> NDArray[Any]:
            cells = self.spread(self.whole.text[name])
            if name in self.spans:  # A piece that lies off its edge's bridge is no bridge.
                with_spans = self.whole.spans[name]["edge"]
                for number, piece in self.pieces.items():
                    if piece.origin in with_spans and number not in self.spans[name]["edge"]:
                        cells[number] = ""
            return cells

        return _Lazy(self.whole.text, make, self.derived("text", dict))

    @property
    def spans(self) -> Mapping[str, NDArray[Any]]:  # type: ignore[override]
        def make(name: str) -> NDArray[Any]:
            spans = self.whole.spans[name]
            on_pieces = []
            for number, piece in self.pieces.items():
                for _, start, end in spans[spans["edge"] == piece.origin].tolist():
                    if start < piece.high and end > piece.low:
                        on_pieces.append((number, *np.interp([start, end], [piece.low, piece.high], [0, 1])))
            return np.concatenate([spans[~np.isin(spans["edge"], list(self.chains))], np.array(on_pieces, SPAN)])

        return _Lazy(self.whole.spans, make, self.derived("spans", dict))

    @cached_property
    def x(self) -> NDArray[np.float64]:  # type: ignore[override]
        return np.append(np.asarray(self.whole.x), [spot.x for spot in self.spots])

    @cached_property
    def y(self) -> NDArray[np.float64]:  # type: ignore[override]
        return np.append(np.asarray(self.whole.y), [spot.y for spot in self.spots])

    @cached_property
    def shapes(self) -> Shapes:
        whole = self.whole.shapes
        lines = self.piece_lines(whole, lambda points: to_plane(self.whole, points))
        # Twins are cut at shares that differ by rounding, and must still lie on one line.
        for row, piece in enumerate(self.pieces.values()):
            for place, node in ((lines.start[row], piece.tail), (lines.start[row + 1] - 1, piece.head)):
                if node >= self.whole.node_count:
                    lines.points[place] = self.x[node], self.y[node]
        rows = np.arange(self.edge_count)
        rows[list(self.pieces)] = self.whole.edge_count + np.arange(len(self.pieces))
        return whole.followed_by(lines).take(rows)

    @cached_property
    def no_through(self) -> NDArray[np.bool_]:  # type: ignore[override]
        return np.append(self.whole.no_through, np.zeros(len(self.spots), np.bool_))

    @cached_property
    def local_only(self) -> NDArray[np.bool_] | None:  # type: ignore[override]
        return None if self.whole.local_only is None else self.spread(self.whole.local_only)

    @cached_property
    def forbidden_edges(self) -> Sequences:  # type: ignore[override]
        return self._forbidden(self.whole.forbidden_edges)

    @cached_property
    def forbidden_to_lorries(self) -> Sequences:  # type: ignore[override]
        return self._forbidden(self.whole.forbidden_to_lorries)

    def _forbidden(self, sequences: Sequences) -> Sequences:
        """A sequence needs only the last piece of its first edge, so it binds a trip that starts on that edge too."""
        if not sequences:
            return ()
        forbidden: set[tuple[int, ...]] = set(self._turning_back())
        for sequence in sequences:
            first, *between, last = (self.chains.get(edge, [edge]) for edge in sequence)
            forbidden.add((first[-1], *itertools.chain.from_iterable(between), last[0]))
        return tuple(sorted(forbidden))

    def _turning_back(self) -> Iterator[tuple[int, int]]:
        """A new node is no junction, so it must not offer a way round a forbidden turn by turning back there."""
        leaving: dict[int, list[int]] = {}
        for number, piece in self.pieces.items():
            if piece.low > 0:
                leaving.setdefault(piece.tail, []).append(number)
        for into, piece in self.pieces.items():
            for out in leaving.get(piece.head, ()):
                if self.pieces[out].runs_back != piece.runs_back:
                    yield into, out

    def __reduce__(self) -> tuple[Any, ...]:
        return CutNetwork, (self.whole, list(self._node_of))


def whole_of(network: Network) -> Network:
    return network.whole if isinstance(network, CutNetwork) else network


def stretch_of(network: Network, edge: int) -> tuple[int, float, float]:
    """The edge of the whole network that this is, and the two shares of it between which it lies."""
    if isinstance(network, CutNetwork) and edge in network.pieces:
        return network.pieces[edge][:3]
    return edge, 0.0, 1.0


def edges_over(network: Network, edge: int, low: float, high: float) -> list[int]:
    """The edges that run over some of such a stretch."""
    if not (isinstance(network, CutNetwork) and edge in network.chains):
        return [edge]
    return [
        piece for piece in network.chains[edge] if network.pieces[piece].low < high and low < network.pieces[piece].high
    ]


def tail_of(network: Network, edge: int) -> int:
    """Without making a cut network's array of them."""
    is_piece = isinstance(network, CutNetwork) and edge in network.pieces
    return cast("CutNetwork", network).pieces[edge].tail if is_piece else whole_of(network).tail.item(edge)


def head_of(network: Network, edge: int) -> int:
    is_piece = isinstance(network, CutNetwork) and edge in network.pieces
    return cast("CutNetwork", network).pieces[edge].head if is_piece else whole_of(network).head.item(edge)


def on_the_same_line(network: Network, edge: int) -> dict[int, bool]:
    """`edge` and its twins, with whether each runs against it."""
    twins = {}
    line = network.shapes.line(edge)
    tail, head = network.tail.item(edge), network.head.item(edge)
    start = network.forward.start
    for runs_back, near, far, wanted in ((True, head, tail, line[::-1]), (False, tail, head, line)):
        for other in range(start.item(near), start.item(near + 1)):
            is_itself = other == edge and not runs_back
            if is_itself or (network.head.item(other) == far and _are_alike(network.shapes.line(other), wanted)):
                twins[other] = runs_back
    return twins


def _are_alike(one: Points, other: Points) -> bool:
    if len(one) != len(other):
        return False
    return one.tobytes() == other.tobytes() or bool(np.abs(one - other).max() <= 1e-6 * np.ptp(one, axis=0).max())


def adds_up(network: Network, column: str) -> bool:
    """Whether a part of an edge has a part of its value in this column, as with a length and unlike a speed."""
    if column == network.weight:
        return True
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).casefold())
    return "per" not in words and (not _ADDS_UP.isdisjoint(words) or not any(map(_SAME_ALL_ALONG.fullmatch, words)))
