"""New nodes in the middle of streets, so that a trip starts and ends where its places are."""

import itertools
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError
from kspwlo.geo import projection
from kspwlo.geo.projection import Points
from kspwlo.geo.snapping import same_place_within, snap_many
from kspwlo.network import SPAN, Edge, Network, NodeId
from kspwlo.shapes import Shapes

Spot = tuple[int, float]  # an edge's number, and the share of its line that lies before the spot
Sequences = tuple[tuple[int, ...], ...]

# Any column may serve as a weight, so each is divided unless its name says that it holds all along a street.
_SAME_ALL_ALONG = re.compile(
    r"\w*speed\w*|max(height|weight|width|length|axleload)|k[mp]h|mph|capacity|lanes?|width|height|grade|gradient|slope|bearing|aadt|flow|volume|density"
    r"|(osm|way|edge|link|object|[fg])?id|type|class|code|layer|level|oneway|year|b|power|alpha|beta"
)
_ADDS_UP = {"cost", "time", "length", "distance", "duration", "weight", "penalty"}


class Cut(NamedTuple):
    """A network that was cut, and how it relates to the one before."""

    network: Network
    nodes: list[NodeId]  # per spot
    origin: NDArray[np.intp]  # per edge, the number of the edge that it was, or is a piece of
    pieces: dict[int, list[int]]  # per edge that was cut, the numbers of its pieces, from tail to head

    def renamed(self, before: Network, edge: Sequence[Hashable]) -> list[Edge]:
        """What `(u, v)` or `(u, v, key)` of the network before is called now."""
        now = (self.pieces.get(old) or np.flatnonzero(self.origin == old) for old in before.find_edges(edge))
        return [self.network.edge(int(number)) for numbers in now for number in numbers]


class _Stop(NamedTuple):
    """A new node on one edge."""

    share: float
    node: int
    runs_back: bool  # against the edge that the place was matched to


def with_nodes_at(network: Network, **places: Any) -> tuple[Network, list[NodeId]]:
    spots = []
    snaps = snap_many(network, **places)
    for number, found in enumerate(snaps, 1):
        if isinstance(found, KspwloError):
            raise KspwloError(f"Place {number:,} of {len(snaps):,}: {found}")
        spots.append((found.edge, found.share))
    done = cut(network, spots)
    return done.network, done.nodes


def cut(network: Network, spots: Sequence[Spot]) -> Cut:
    """Cut each spot's edge there, with all others on the same line. A spot at an end of its edge is that node."""
    nodes, points, stops = _new_nodes(network, spots)
    if not stops:
        return Cut(network, [network.nodes[node] for node in nodes], np.arange(network.edge_count), {})
    whole = np.setdiff1d(np.arange(network.edge_count), list(stops), assume_unique=True)
    parts = [part for edge in sorted(stops) for part in _pieces(network, edge, stops[edge], points)]
    origins, tails, heads, shares, lines = zip(*parts, strict=True)
    origin, tail = np.append(whole, origins), np.append(network.tail[whole], tails)
    order = np.lexsort((origin, tail))  # as a network sorts its edges, so that their numbers are known here
    origin, share = origin[order], np.append(np.ones(len(whole)), shares)[order]
    pieces: dict[int, list[int]] = defaultdict(list)
    number_of = np.argsort(order)
    for edge, number in zip(origins, number_of[len(whole) :].tolist(), strict=True):
        pieces[edge].append(number)

    start = np.append(network.shapes.start, network.shapes.start[-1] + np.cumsum([len(line) for line in lines]))
    shapes = Shapes(start, np.concatenate([network.shapes.points, *lines]))
    divided = [column for column in network.columns if column == network.weight or _adds_up(column)]
    repeated = ", ".join(column for column in network.columns if column not in divided)
    note = f"Nodes added by cutting streets: {len(points):,}. Shared out by length: {', '.join(divided)}."
    text = {column: values[origin] for column, values in network.text.items()}
    renumbered = np.zeros(network.edge_count, np.intp)
    renumbered[whole] = number_of[: len(whole)]
    spans = {}
    for column, before in network.spans.items():
        spans[column], bare = _spans_after(before, renumbered, stops, pieces)
        text[column][bare] = ""
    ids = network.nodes + tuple(itertools.islice(_free_ids(network), len(points)))
    changed = Network(
        ids,
        tail[order],
        np.append(network.head[whole], heads)[order],
        {column: values[origin] * (share if column in divided else 1) for column, values in network.columns.items()},
        weight=network.weight,
        keys=network.keys[origin],
        text=text,
        x=np.append(np.asarray(network.x), points[:, 0]),
        y=np.append(np.asarray(network.y), points[:, 1]),
        crs=network.crs,
        shapes=shapes.take(np.append(whole, network.edge_count + np.arange(len(lines)))[order]),
        no_through=np.append(network.no_through, np.zeros(len(points), np.bool_)),
        local_only=None if network.local_only is None else network.local_only[origin],
        spans=spans,
        mode=network.mode,
        backdrop=network.backdrop,
        name=network.name,
        notes=[*network.notes, f"{note} Repeated on each piece: {repeated}." if repeated else note],
        attribution=network.attribution,
    )
    # Not through the constructor, which would check each one anew for every trip of a batch.
    if network.forbidden_edges:
        changed.forbidden_edges = _forbidden(network.forbidden_edges, renumbered, stops, pieces)
    if network.forbidden_to_lorries:
        changed.forbidden_to_lorries = _forbidden(network.forbidden_to_lorries, renumbered, stops, pieces)
    return Cut(changed, [ids[node] for node in nodes], origin, dict(pieces))


def _new_nodes(network: Network, spots: Sequence[Spot]) -> tuple[list[int], Points, dict[int, list[_Stop]]]:
    """The number of each spot's node, where the new nodes lie, and the stops on each edge that is cut."""
    nodes: list[int] = []
    points: list[Points] = []
    stops: dict[int, list[_Stop]] = {}
    for edge, share in spots:
        if share in (0, 1):
            nodes.append(int(network.head[edge] if share else network.tail[edge]))
            continue
        line = _line(network, edge)
        along = distances_along(network, line)
        near = same_place_within(network) / along[-1]
        node = next((stop.node for stop in stops.get(edge, ()) if abs(stop.share - share) <= near), None)
        if node is None:
            node = network.node_count + len(points)
            points.append(np.array([np.interp(share * along[-1], along, axis) for axis in line.T]))
            for twin, runs_back in _on_the_same_line(network, edge).items():
                stops.setdefault(twin, []).append(_Stop(1 - share if runs_back else share, node, runs_back))
        nodes.append(node)
    return nodes, np.array(points), stops


def _line(network: Network, edge: int) -> Points:
    return network.shapes.points[network.shapes.start[edge] : network.shapes.start[edge + 1]]


def distances_along(network: Network, line: Points) -> NDArray[np.float64]:
    """How far along the line each of its points is, on the ground."""
    return np.append(0, np.cumsum(np.hypot(*np.diff(projection.to_plane(network, line), axis=0).T)))


def _on_the_same_line(network: Network, edge: int) -> dict[int, bool]:
    """`edge` and its twins, with whether each runs against it."""
    line, start, twins = _line(network, edge), network.forward.start, {}
    tolerance = 1e-6 * np.ptp(line, axis=0).max()
    tail, head = network.tail[edge], network.head[edge]
    for runs_back, near, far, wanted in ((True, head, tail, line[::-1]), (False, tail, head, line)):
        for other in range(start[near], start[near + 1]):
            own = _line(network, other)
            if network.head[other] == far and len(own) == len(line) and np.abs(own - wanted).max() <= tolerance:
                twins[other] = runs_back
    return twins


def _pieces(
    network: Network, edge: int, stops: list[_Stop], points: Points
) -> Iterator[tuple[int, int, int, float, Points]]:
    """From tail to head, each as the edge's number, its own tail and head, its share of the edge, and its line."""
    line = _line(network, edge)
    along = distances_along(network, line)
    inner, shares = line[1:-1], along[1:-1] / along[-1]
    ends = [
        (0.0, int(network.tail[edge]), line[0]),
        *((share, node, points[node - network.node_count]) for share, node, _ in sorted(stops)),
        (1.0, int(network.head[edge]), line[-1]),
    ]
    for (low, tail, first), (high, head, last) in itertools.pairwise(ends):
        yield edge, tail, head, high - low, np.vstack([first, inner[(low < shares) & (shares < high)], last])


def _spans_after(
    spans: NDArray[Any], renumbered: NDArray[np.intp], stops: dict[int, list[_Stop]], pieces: dict[int, list[int]]
) -> tuple[NDArray[Any], list[int]]:
    """The spans on the new edges, and the pieces that all of their edge's spans miss."""
    is_cut = np.isin(spans["edge"], list(stops))
    kept = spans[~is_cut]
    kept["edge"] = renumbered[kept["edge"]]
    on_pieces = []
    bare = []
    for edge in np.unique(spans["edge"][is_cut]).tolist():
        shares = [0.0, *sorted(stop.share for stop in stops[edge]), 1.0]
        for piece, (low, high) in zip(pieces[edge], itertools.pairwise(shares), strict=True):
            met = spans[(spans["edge"] == edge) & (spans["start"] < high) & (spans["end"] > low)]
            if len(met) == 0:
                bare.append(piece)
            for _, start, end in met.tolist():
                on_pieces.append((piece, *np.interp([start, end], [low, high], [0, 1])))
    return np.concatenate([kept, np.array(on_pieces, SPAN)]), bare


def _forbidden(
    sequences: Sequences, renumbered: NDArray[np.intp], stops: dict[int, list[_Stop]], pieces: dict[int, list[int]]
) -> Sequences:
    """A sequence needs only the last piece of its first edge, so it binds a trip that starts on that edge too."""
    forbidden: set[tuple[int, ...]] = set(_u_turns(stops, pieces))
    for sequence in sequences:
        first, *between, last = (pieces.get(edge) or [renumbered.item(edge)] for edge in sequence)
        forbidden.add((first[-1], *itertools.chain.from_iterable(between), last[0]))
    return tuple(sorted(forbidden))


def _u_turns(stops: dict[int, list[_Stop]], pieces: dict[int, list[int]]) -> Iterator[tuple[int, int]]:
    """A new node is no junction, so it must not offer a way round a forbidden turn by turning back there."""
    passing = defaultdict(list)
    for edge, own in stops.items():
        for stop, (into, out) in zip(sorted(own), itertools.pairwise(pieces[edge]), strict=True):
            passing[stop.node].append((into, out, stop.runs_back))
    for ways in passing.values():
        for (into, _, one_way), (_, out, other_way) in itertools.permutations(ways, 2):
            if one_way != other_way:
                yield into, out


def _adds_up(column: str) -> bool:
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).casefold())
    return "per" not in words and (not _ADDS_UP.isdisjoint(words) or not any(map(_SAME_ALL_ALONG.fullmatch, words)))


def _free_ids(network: Network) -> Iterator[NodeId]:
    """Negative numbers among numbers, as OpenStreetMap's editors use for new nodes, and else text."""
    numbered = network.derived("numbered", lambda: all(isinstance(node, int) for node in network.nodes))
    ids = (-number if numbered else f"cut-{number}" for number in itertools.count(1))
    return (node for node in ids if node not in network)
