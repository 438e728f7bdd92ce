"""Finding the street for a place.

A trip hardly starts in a tunnel, on a motorway or on a scrap that leads nowhere. So streets are ranked, and one of a
better rank wins if it is about as near. Nobody starts in the middle of a ferry.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.errors import KspwloError
from kspwlo.network import projection
from kspwlo.network.connectivity import SCRAP_NODES, SCRAP_SHARE, is_scrap, label_parts, scraps
from kspwlo.network.core import Network
from kspwlo.network.projection import Points
from kspwlo.network.shapes import Shapes

ORDINARY, MOTORWAY_OR_TUNNEL, SCRAP, CLOSED = range(4)
# "About as near" is at most this many times as far, plus so many metres.
FURTHER_FACTOR = 1.5
FURTHER_METRES = 50
SAME_PLACE_METRES = 0.1  # what rounding degrees to six decimals can move a place

Ranks = NDArray[np.int8]


class Matches(NamedTuple):
    """Per place. `edge` is -1 and `gap` infinite where the place is not on the map at all."""

    edge: NDArray[np.intp]
    node: NDArray[np.intp]  # the nearer end of the edge
    point: Points  # the nearest point of the edge, in the network's CRS
    gap: NDArray[np.float64]  # from the place to that point
    distance: NDArray[np.float64]  # from the place to the node
    share: NDArray[np.float64]  # how much of the edge lies before the point; exactly 0 or 1 at its ends

    def rows(self, rows: NDArray[Any]) -> "Matches":
        return Matches(*[np.asarray(field)[rows] for field in self])

    def replace_rows(self, rows: NDArray[Any], others: "Matches") -> None:
        for field, other in zip(self, others, strict=True):
            field[rows] = other


class _Lines(NamedTuple):
    tree: shapely.STRtree
    edges: NDArray[np.intp]


class _Index(NamedTuple):
    streets: _Lines
    ferries: _Lines
    lengths: NDArray[np.float64]  # per edge; 0 where it has no place
    usual_length: float  # of an edge, which gives a plain plane its scale


def same_place_within(network: Network) -> float:
    """The distance up to which two places count as one."""
    return SAME_PLACE_METRES if network.crs else 1e-9 * _index(network).usual_length


def lines_in_plane(network: Network, edges: NDArray[np.intp]) -> Any:
    """These edges as Shapely lines, in the metres of `projection.to_plane`."""
    start, points = network.shapes.take(edges)
    return Shapes(start, projection.to_plane(network, points)).to_lines()


def streets_meeting(network: Network, shape: Any) -> list[tuple[int, Any]]:
    """The edges that meet a shape in that plane, each with its line."""
    index = _index(network)
    return [
        (edges.item(hit), tree.geometries[hit])
        for tree, edges in (index.streets, index.ferries)
        for hit in tree.query(shape, predicate="intersects")
    ]


def match(network: Network, places: Points, limit: float, ranks: Ranks | None) -> Matches:
    """The street for each place, which is in the network's CRS. Without `ranks` it is the very nearest line."""
    index = _index(network)
    in_plane = projection.to_plane(network, places)
    found = _nearest(network, index.streets, places, in_plane)
    # Whoever gives a node's own coordinates means that node.
    same = same_place_within(network)
    if ranks is not None:
        rows = np.flatnonzero((found.edge >= 0) & (ranks[found.edge] != ORDINARY) & (found.distance > same))
        if len(rows):
            reach = np.minimum(about_as_near(network, found.gap[rows]), limit)
            better = best_within(network, places[rows], reach, ranks)
            is_found = better.edge >= 0
            found.replace_rows(rows[is_found], better.rows(is_found))
    if len(index.ferries.edges):
        ferry = _nearest(network, index.ferries, places, in_plane)
        is_meant = ferry.gap < found.gap if ranks is None else (ferry.distance <= same) & (found.gap > same)
        found.replace_rows(is_meant, ferry.rows(is_meant))
    return found


def about_as_near(network: Network, gaps: NDArray[np.float64]) -> NDArray[np.float64]:
    return FURTHER_FACTOR * gaps + (FURTHER_METRES if network.crs else _index(network).usual_length / 4)


def best_within(network: Network, places: Points, reach: NDArray[np.float64], ranks: Ranks) -> Matches:
    """Of the streets within each place's reach, the nearest of the best rank. It is never a CLOSED one."""
    streets = _index(network).streets
    points = shapely.points(projection.to_plane(network, places))
    place, line = streets.tree.query(points, predicate="dwithin", distance=reach)
    is_open = ranks[streets.edges[line]] != CLOSED
    place = place[is_open]
    line = line[is_open]
    gaps = shapely.distance(points[place], streets.tree.geometries[line])
    order = np.lexsort((line, gaps, ranks[streets.edges[line]], place))
    rows, first = np.unique(place[order], return_index=True)
    found = _no_matches(places)
    found.replace_rows(rows, _measured(network, streets, places[rows], points[rows], line[order][first]))
    return found


def ranks_for_nodes(network: Network) -> Ranks:
    return network.derived("ranks for nodes", lambda: _ranks(network))


def ranks_for_spots(network: Network) -> Ranks:
    """A one-way street that leads off the map, or only onto it, has a node that will do. Its middle will not."""

    def rank() -> Ranks:
        part = label_parts(network.tail, network.head, network.node_count, "strong")
        sizes = np.bincount(part)
        is_cut_off = is_scrap(sizes[part], sizes.max())
        is_stub = is_cut_off[network.tail] | is_cut_off[network.head]
        return np.where(is_stub, np.int8(SCRAP), ranks_for_nodes(network))

    return network.derived("ranks for spots", rank)


def _no_matches(places: Points) -> Matches:
    count = len(places)
    return Matches(np.full(count, -1), np.full(count, -1), places.copy(), *np.full((3, count), np.inf))


def _nearest(network: Network, lines: _Lines, places: Points, in_plane: Points) -> Matches:
    found = _no_matches(places)
    valid = np.flatnonzero(np.isfinite(in_plane).all(axis=1))
    if len(valid):
        points = shapely.points(in_plane[valid])
        nearest = lines.tree.query_nearest(points, all_matches=False)[1]
        found.replace_rows(valid, _measured(network, lines, places[valid], points, nearest))
    return found


def _measured(network: Network, indexed: _Lines, places: Points, points: Any, hits: NDArray[np.intp]) -> Matches:
    """Each place against one line of the index. `points` are the places in the plane."""
    if not len(hits):
        return _no_matches(places)
    edges = indexed.edges[hits]
    lines = indexed.tree.geometries[hits]
    feet = projection.from_plane(network, shapely.get_coordinates(shapely.shortest_line(lines, points))[::2])

    before = shapely.line_locate_point(lines, points)
    length = shapely.length(lines)
    same = same_place_within(network)
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.where(before > same, np.where(length - before <= same, 1, before / length), 0)

    tail, head = network.tail[edges], network.head[edges]
    x, y = np.asarray(network.x), np.asarray(network.y)
    others = np.concatenate([feet, *(np.column_stack([x[end], y[end]]) for end in (tail, head))])
    gap, to_tail, to_head = _distances(network, np.tile(places, (3, 1)), others).reshape(3, -1)
    node = np.where(to_head < to_tail, head, tail).astype(np.intp)
    return Matches(edges, node, feet, gap, np.minimum(to_tail, to_head), share)


def _distances(network: Network, first: Points, second: Points) -> NDArray[np.float64]:
    if network.crs is None:
        return np.hypot(*(first - second).T)
    return projection.metres_between(projection.to_lonlat(network, first), projection.to_lonlat(network, second))


def _index(network: Network) -> _Index:
    def build() -> _Index:
        shapes = Shapes(network.shapes.start, projection.to_plane(network, network.shapes.points))
        edges = np.flatnonzero(np.logical_and.reduceat(np.isfinite(shapes.points).all(axis=1), shapes.start[:-1]))
        if len(edges) == 0:
            raise KspwloError(f"No street of {network.name} has usable coordinates. Name its nodes by their ids.")
        lines = shapes.take(edges).to_lines()
        lengths = np.zeros(network.edge_count)
        lengths[edges] = shapely.length(lines)
        is_ferry = _holds(network, "highway", lambda kind: kind == "ferry")[edges]
        is_ferry &= not is_ferry.all()
        streets, ferries = (
            _Lines(shapely.STRtree(lines[is_chosen]), edges[is_chosen]) for is_chosen in (~is_ferry, is_ferry)
        )
        return _Index(streets, ferries, lengths, float(np.median(lengths[edges])))

    return network.derived("street index", build)


def _holds(network: Network, column: str, test: Callable[[str], bool]) -> NDArray[np.bool_]:
    """Per edge, whether one of the values in its cell passes the test."""
    if column not in network.text:
        return np.zeros(network.edge_count, np.bool_)
    cells = network.text[column].tolist()
    found = {cell for cell in set(cells) if any(map(test, re.split(" / |;", str(cell).lower())))}
    return np.array([cell in found for cell in cells])


def _ranks(network: Network) -> Ranks:
    is_motorway = _holds(network, "highway", lambda kind: kind in ("motorway", "motorway_link"))
    is_tunnel = _holds(network, "tunnel", lambda kind: kind not in ("", "no", "building_passage"))
    # A small town has so few nodes that only its length tells it from a scrap.
    piece_of = label_parts(network.tail, network.head, network.node_count, "weak")
    piece = piece_of[network.tail]
    length = np.bincount(piece, _index(network).lengths)
    is_short = (length[piece] < SCRAP_SHARE * length.max()) & (np.bincount(piece_of)[piece] < SCRAP_NODES)
    lies_apart = is_short | scraps(network)[network.tail]
    return np.select([lies_apart, is_motorway | is_tunnel], [SCRAP, MOTORWAY_OR_TUNNEL], ORDINARY).astype(np.int8)
