"""From a place to a node: the nearer end of the nearest street.

A trip hardly starts in a tunnel, on a motorway or on a scrap that leads nowhere. So streets are ranked, and one of a
better rank wins if it is about as near.
"""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from kspwlo.errors import KspwloError, real_number, show
from kspwlo.geo import projection
from kspwlo.geo.connectivity import SCRAP_NODES, SCRAP_SHARE, label_parts, scraps
from kspwlo.geo.projection import Points
from kspwlo.network import Network, NodeId
from kspwlo.shapes import Shapes

# No map has coordinates this large, and their squares cannot overflow.
MAX_COORDINATE = 1e100

ORDINARY, MOTORWAY_OR_TUNNEL, SCRAP = range(3)
# "About as near" is at most this many times as far, plus so many metres.
FURTHER_FACTOR, FURTHER_METRES = 1.5, 50
SAME_PLACE_METRES = 0.1  # what rounding degrees to six decimals can move a place


class Snap(NamedTuple):
    """Where a place meets the network."""

    node: NodeId
    edge: int  # the number of the nearest edge
    distance: float  # metres from the place to the node
    point: tuple[float, float]  # the nearest point of the street, in the network's CRS
    gap: float  # metres from the place to that point
    share: float  # how much of the edge lies before that point; exactly 0 or 1 at its ends


class _Matches(NamedTuple):
    """Per place; `edge` is -1 and `gap` infinite where the place is not on the map at all."""

    edge: NDArray[np.intp]
    node: NDArray[np.intp]
    point: Points
    gap: NDArray[np.float64]
    distance: NDArray[np.float64]
    share: NDArray[np.float64]


def snap(
    network: Network,
    *,
    lat: float | None = None,
    lon: float | None = None,
    x: float | None = None,
    y: float | None = None,
    max_distance: float = 1000,
    any_street: bool = False,
) -> Snap:
    """Snap one place, given as `lat` and `lon` or as `x` and `y` in the network's own CRS.

    A place more than `max_distance` metres from any street is refused; on a plain plane, that is in the
    plane's units. With `any_street`, as for closing one, the very nearest counts, whatever its kind.
    """
    given: dict[str, Any] = {"lat": lat, "lon": lon, "x": x, "y": y}
    places: dict[str, Any] = {axis: [value] for axis, value in given.items() if value is not None}
    [found] = snap_many(network, **places, max_distance=max_distance, any_street=any_street)
    if isinstance(found, KspwloError):
        raise found
    return found


def snap_many(
    network: Network,
    *,
    lat: ArrayLike | None = None,
    lon: ArrayLike | None = None,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    max_distance: float = 1000,
    any_street: bool = False,
) -> list[Snap | KspwloError]:
    """`snap` for many places at once. A place that is refused gives its error, and the others go on."""
    given = {axis: values for axis, values in {"lon": lon, "lat": lat, "x": x, "y": y}.items() if values is not None}
    if list(given) not in (["lon", "lat"], ["x", "y"]):
        remedy = "Give a place as lat= and lon=, or as x= and y= in the network's own coordinates."
        raise KspwloError("A place needs one pair of coordinates.", kind="bad-place", remedy=remedy)
    if not network.has_coordinates:
        raise KspwloError(f"{network.name} has no coordinates, so no place is near it. Name its nodes by their ids.")
    limit = math.inf if max_distance == math.inf else real_number("max_distance", max_distance, 0)
    east, north = (list(_each(values)) for values in given.values())
    if len(east) != len(north):
        raise KspwloError(f"{' and '.join(given)} have {len(east):,} and {len(north):,} values; give as many of each.")
    places = np.array([[_number(value) for value in axis] for axis in (east, north)]).T
    in_degrees = "lat" in given

    def match(points: Points) -> _Matches:
        return _match(network, projection.from_lonlat(network, points) if in_degrees else points, limit, any_street)

    def near(matches: _Matches) -> NDArray[np.bool_]:
        return (matches.edge >= 0) & (matches.gap <= limit)

    found = match(places)
    accepted = near(found)
    swapped = np.zeros(len(places), np.bool_)
    if not accepted.all():
        swapped[~accepted] = near(match(places[~accepted, ::-1]))

    def outcome(i: int) -> Snap | KspwloError:
        if accepted[i]:
            point = (float(found.point[i, 0]), float(found.point[i, 1]))
            node, gap, share = network.nodes[found.node[i]], float(found.gap[i]), float(found.share[i])
            return Snap(node, int(found.edge[i]), float(found.distance[i]), point, gap, share)
        return _refusal(network, (east[i], north[i]), in_degrees, found.gap[i], limit, swapped[i])

    return [outcome(i) for i in range(len(places))]


def _each(values: Any) -> Any:
    return [values] if np.isscalar(values) else values


def _number(value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return number if abs(number) < MAX_COORDINATE else math.nan


def same_place_within(network: Network) -> float:
    """The distance up to which two places count as one."""
    return SAME_PLACE_METRES if network.crs else 1e-9 * _index(network).usual_length


def lines_in_plane(network: Network, edges: NDArray[np.intp]) -> Any:
    """These edges as Shapely lines, in the metres of `projection.to_plane`."""
    start, points = network.shapes.take(edges)
    return Shapes(start, projection.to_plane(network, points)).to_lines()


def streets_meeting(network: Network, shape: Any) -> list[tuple[int, Any]]:
    """The edges that meet a shape in that plane, each with its line."""
    return [
        (edges.item(hit), tree.geometries[hit])
        for tree, edges in _index(network).by_rank
        for hit in tree.query(shape, predicate="intersects")
    ]


def _match(network: Network, places: Points, limit: float, any_street: bool) -> _Matches:
    index, in_plane = _index(network), projection.to_plane(network, places)
    by_rank = [_nearest(network, places, in_plane, *streets) for streets in index.by_rank]
    matches = _Matches(*map(np.array, zip(*by_rank, strict=True)))  # Each field has a row per rank.
    rank, each = matches.gap.argmin(axis=0), np.arange(len(places))
    if not any_street:
        further = FURTHER_METRES if network.crs else index.usual_length / 4
        about_as_near = matches.gap <= np.minimum(FURTHER_FACTOR * matches.gap[rank, each] + further, limit)
        # Whoever gives a node's own coordinates means that node.
        is_a_node = matches.distance[rank, each] <= same_place_within(network)
        rank = np.where(about_as_near.any(axis=0) & ~is_a_node, about_as_near.argmax(axis=0), rank)
    return _Matches(*(field[rank, each] for field in matches))


def _nearest(network: Network, places: Points, in_plane: Points, tree: Any, edges: NDArray[np.intp]) -> _Matches:
    count = len(places)
    found = _Matches(np.full(count, -1), np.full(count, -1), places.copy(), *np.full((3, count), np.inf))
    valid = np.flatnonzero(np.isfinite(in_plane).all(axis=1))
    if len(valid) == 0:
        return found
    places, points = places[valid], shapely.points(in_plane[valid])
    nearest = tree.query_nearest(points, all_matches=False)[1]
    lines = tree.geometries[nearest]
    feet = shapely.get_coordinates(shapely.shortest_line(lines, points))[::2]
    found.edge[valid] = edges[nearest]
    found.point[valid] = projection.from_plane(network, feet)
    found.gap[valid] = _distances(network, places, found.point[valid])

    before, length, same = shapely.line_locate_point(lines, points), shapely.length(lines), same_place_within(network)
    with np.errstate(invalid="ignore", divide="ignore"):
        found.share[valid] = np.select([~(before > same), length - before <= same], [0, 1], before / length)

    ends = network.tail[edges[nearest]], network.head[edges[nearest]]
    x, y = np.asarray(network.x), np.asarray(network.y)
    to_tail, to_head = (_distances(network, places, np.column_stack([x[end], y[end]])) for end in ends)
    found.node[valid] = np.where(to_head < to_tail, ends[1], ends[0])
    found.distance[valid] = np.minimum(to_tail, to_head)
    return found


class _Index(NamedTuple):
    by_rank: list[tuple[Any, NDArray[np.intp]]]  # a tree of lines and their edges, for each rank that has any
    usual_length: float  # of an edge, which gives a plain plane its scale


def _index(network: Network) -> _Index:
    def build() -> _Index:
        shapes = Shapes(network.shapes.start, projection.to_plane(network, network.shapes.points))
        edges = np.flatnonzero(np.logical_and.reduceat(np.isfinite(shapes.points).all(axis=1), shapes.start[:-1]))
        if len(edges) == 0:
            raise KspwloError(f"No street of {network.name} has usable coordinates. Name its nodes by their ids.")
        lines = shapes.take(edges).to_lines()
        lengths = shapely.length(lines)
        ranks = _ranks(network, edges, lengths)
        trees = [(shapely.STRtree(lines[ranks == rank]), edges[ranks == rank]) for rank in np.unique(ranks)]
        return _Index(trees, float(np.median(lengths)))

    return network.derived("street index", build)


def _ranks(network: Network, edges: NDArray[np.intp], lengths: NDArray[np.float64]) -> NDArray[np.intp]:
    def holds(column: str, test: Callable[[str], bool]) -> NDArray[np.bool_]:
        cells = network.text[column][edges].tolist() if column in network.text else [""] * len(edges)
        found = {cell for cell in set(cells) if any(map(test, re.split(" / |;", str(cell).lower())))}
        return np.array([cell in found for cell in cells])

    is_motorway = holds("highway", lambda kind: kind in ("motorway", "motorway_link"))
    is_tunnel = holds("tunnel", lambda kind: kind not in ("", "no", "building_passage"))
    # A small town has so few nodes that only its length tells it from a scrap.
    piece_of = label_parts(network.tail, network.head, network.node_count, "weak")
    piece = piece_of[network.tail[edges]]
    length = np.bincount(piece, lengths)
    is_short = (length[piece] < SCRAP_SHARE * length.max()) & (np.bincount(piece_of)[piece] < SCRAP_NODES)
    is_scrap = is_short | scraps(network)[network.tail[edges]]
    return np.select([is_scrap, is_motorway | is_tunnel], [SCRAP, MOTORWAY_OR_TUNNEL], ORDINARY)


def _distances(network: Network, first: Points, second: Points) -> NDArray[np.float64]:
    if network.crs is None:
        return np.hypot(*(first - second).T)
    return projection.metres_between(projection.to_lonlat(network, first), projection.to_lonlat(network, second))


def _refusal(
    network: Network, place: tuple[Any, Any], in_degrees: bool, gap: float, limit: float, swapped: bool
) -> KspwloError:
    def written(east: Any, north: Any) -> str:
        east, north = (show(v) if math.isnan(_number(v)) else f"{_number(v):.9g}" for v in (east, north))
        return f"lat={north}, lon={east}" if in_degrees else f"x={east}, y={north}"

    if any(math.isnan(_number(value)) for value in place):
        return KspwloError(f"{written(*place)} is not a place; both must be finite numbers.")
    reach = _length(network, limit)
    if math.isfinite(gap):
        problem = f"is {_length(network, gap)} from the nearest street of {network.name}"
        kind, remedy = "too-far", f"Choose a place within {reach} of one, or raise max_distance."
    else:
        problem = f"lies outside the map of {network.name}"
        kind = "off-map"
        remedy = "Latitudes run from -90 to 90." if in_degrees else "x and y are in the network's own CRS."
    if swapped:
        axes = "latitude and longitude" if in_degrees else "x and y"
        kind, remedy = "swapped-axes", f"Are {axes} swapped? {written(*place[::-1])} is on the network."
    cause = f"{written(*place)} {problem}."
    return KspwloError(cause, kind=kind, remedy=remedy, distance=float(gap), max_distance=limit, reach=reach)


def _length(network: Network, metres: float) -> str:
    if network.crs is None:
        return f"{metres:,.6g} units"
    if metres < 2000:
        return f"{metres:,.0f} m" if metres >= 10 else f"{metres:.2g} m"
    return f"{metres / 1000:,.0f} km" if metres >= 9950 else f"{metres / 1000:.1f} km"
