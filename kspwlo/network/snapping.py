"""From a place to a spot on a street, or to the nearer end of that street. A place that has neither is told why."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kspwlo.errors import KspwloError, real_number, show
from kspwlo.network import projection, street_index
from kspwlo.network.core import Network, NodeId
from kspwlo.network.projection import Points
from kspwlo.network.spot import MAX_DISTANCE, Spot, describe_length, place_in_crs, streets_token
from kspwlo.network.street_index import CLOSED, Matches, Ranks

# No map has coordinates this large, and their squares cannot overflow.
MAX_COORDINATE = 1e100


class Snap(NamedTuple):
    """Where a place meets the network."""

    node: NodeId
    edge: int  # the number of the nearest edge
    distance: float  # metres from the place to the node
    point: tuple[float, float]  # the nearest point of the street, in the network's CRS
    gap: float  # metres from the place to that point
    share: float  # how much of the edge lies before that point; exactly 0 or 1 at its ends


class _Found(NamedTuple):
    axes: tuple[str, str]  # ("lon", "lat") or ("x", "y")
    places: Points
    limit: float
    matches: Matches
    refusals: dict[int, KspwloError]  # by the number of the place


def snap(
    network: Network,
    *,
    lat: float | None = None,
    lon: float | None = None,
    x: float | None = None,
    y: float | None = None,
    max_distance: float = MAX_DISTANCE,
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
    max_distance: float = MAX_DISTANCE,
    any_street: bool = False,
) -> list[Snap | KspwloError]:
    """`snap` for many places at once. A place that is refused gives its error, and the others go on."""
    ranking = None if any_street else street_index.ranks_for_nodes
    found = _find(network, {"lat": lat, "lon": lon, "x": x, "y": y}, max_distance, ranking)
    rows = zip(*(field.tolist() for field in found.matches), strict=True)
    return [
        found.refusals.get(row) or Snap(network.nodes[node], edge, distance, tuple(point), gap, share)
        for row, (edge, node, point, gap, distance, share) in enumerate(rows)
    ]


def find_spots(network: Network, coordinates: Mapping[str, Any], max_distance: float) -> list[Spot | KspwloError]:
    """For the places whose `coordinates` are under "lat" and "lon", or "x" and "y". A refused one gives its error."""
    found = _find(network, coordinates, max_distance, street_index.ranks_for_spots)
    east, north = found.axes
    reach = {} if found.limit == MAX_DISTANCE else {"max_distance": min(found.limit, MAX_COORDINATE)}
    if east == "lon":
        places = [{north: second, east: first, **reach} for first, second in found.places.tolist()]
    else:
        places = [{east: first, north: second, **reach} for first, second in found.places.tolist()]
    spots = _as_spots(network, found.matches, places)
    return [found.refusals.get(row) or spot for row, spot in enumerate(spots)]


def all_spots(
    network: Network, coordinates: Mapping[str, Any], max_distance: float, name_of: Callable[[int], str] | None = None
) -> list[Spot]:
    """The same, or else the error of the first place that is refused. `name_of` says which that is."""
    found = find_spots(network, coordinates, max_distance)
    refused = [(row, outcome) for row, outcome in enumerate(found) if isinstance(outcome, KspwloError)]
    if not refused:
        return [outcome for outcome in found if isinstance(outcome, Spot)]
    row, error = refused[0]
    if name_of is None and len(found) == 1:
        raise error
    name = name_of(row) if name_of else f"Place {row + 1:,} of {len(found):,}"
    raise error.within(name if len(refused) == 1 else f"{name}, the first of {len(refused):,} that are refused")


def coordinates_for(network: Network, x: Any, y: Any, crs: Any, label: str) -> dict[str, Any]:
    """Of points in any `crs`, as `find_spots` takes them. An error calls them `label`."""
    if crs is None or projection.crs_text(crs) == network.crs != projection.WGS84:
        return {"x": x, "y": y}
    if network.crs is None:
        cause = f"{label} has a CRS, but {network.name} lies on a plain plane."
        raise KspwloError(cause, kind="no-crs", remedy="Load it with crs=.")
    east, north = ([_number(value) for value in _each(axis)] for axis in (x, y))
    if len(east) != len(north):
        raise KspwloError(f"x and y have {len(east):,} and {len(north):,} values; give as many of each.")
    lon, lat = projection.lonlat_from(projection.crs_text(crs), np.column_stack([east, north])).T
    return {"lon": lon, "lat": lat}


def spot_among(network: Network, spot: Spot, is_open: NDArray[np.bool_], limit: float) -> Spot | None:
    """The spot for the same place on one of the open edges, if there is any within `limit`."""
    ranks = np.where(is_open, street_index.ranks_for_spots(network), np.int8(CLOSED))
    place = place_in_crs(network, spot)
    nearest = street_index.best_within(network, place, np.array([limit]), np.where(is_open, 0, ranks))
    if nearest.edge[0] < 0:
        return None
    reach = np.minimum(street_index.about_as_near(network, nearest.gap), limit)
    best = street_index.best_within(network, place, reach, ranks)
    [other] = _as_spots(network, best if best.edge[0] >= 0 else nearest, [spot.place])
    return replace(other, is_moved=True, name=spot.name)


def _as_spots(network: Network, matches: Matches, places: list[Any]) -> Iterator[Spot]:
    token = streets_token(network)
    in_degrees = projection.to_lonlat(network, matches.point).tolist() if network.crs else [(None, None)] * len(places)
    fields = matches.edge.tolist(), matches.share.tolist(), matches.point.tolist(), in_degrees, matches.gap.tolist()
    for edge, share, (x, y), (lon, lat), gap, place in zip(*fields, places, strict=True):
        yield Spot(network.edge(edge), share, x, y, lat, lon, gap, place, False, token, network.name)


def _find(
    network: Network,
    coordinates: Mapping[str, Any],
    max_distance: float,
    ranking: Callable[[Network], Ranks] | None,
) -> _Found:
    axes = tuple(axis for axis in ("lon", "lat", "x", "y") if coordinates.get(axis) is not None)
    if axes != ("lon", "lat") and axes != ("x", "y"):
        remedy = "Give a place as lat= and lon=, or as x= and y= in the network's own coordinates."
        raise KspwloError("A place needs one pair of coordinates.", kind="bad-place", remedy=remedy)
    if not network.has_coordinates:
        raise KspwloError(f"{network.name} has no coordinates, so no place is near it. Name its nodes by their ids.")
    limit = math.inf if max_distance == math.inf else real_number("max_distance", max_distance, 0)
    east, north = (list(_each(coordinates[axis])) for axis in axes)
    if len(east) != len(north):
        raise KspwloError(f"{' and '.join(axes)} have {len(east):,} and {len(north):,} values; give as many of each.")
    places = np.array([[_number(value) for value in axis] for axis in (east, north)]).T
    in_degrees = "lat" in axes

    def match(points: Points) -> tuple[Matches, NDArray[np.bool_]]:
        in_crs = projection.from_lonlat(network, points) if in_degrees else points
        matches = street_index.match(network, in_crs, limit, ranking(network) if ranking else None)
        return matches, (matches.edge >= 0) & (matches.gap <= limit)

    matches, is_near = match(places)
    refused = np.flatnonzero(~is_near)
    are_swapped = match(places[refused, ::-1])[1] if len(refused) else is_near[:0]
    refusals = {
        row: _refusal(network, (east[row], north[row]), in_degrees, matches.gap[row], limit, is_swapped)
        for row, is_swapped in zip(refused.tolist(), are_swapped, strict=True)
    }
    return _Found((axes[0], axes[1]), places, limit, matches, refusals)


def _each(values: Any) -> Any:
    return [values] if np.isscalar(values) else values


def _number(value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return number if abs(number) < MAX_COORDINATE else math.nan


def _refusal(
    network: Network, place: tuple[Any, Any], in_degrees: bool, gap: float, limit: float, swapped: bool
) -> KspwloError:
    def written(east: Any, north: Any) -> str:
        east, north = (show(v) if math.isnan(_number(v)) else f"{_number(v):.9g}" for v in (east, north))
        return f"lat={north}, lon={east}" if in_degrees else f"x={east}, y={north}"

    if any(math.isnan(_number(value)) for value in place):
        return KspwloError(f"{written(*place)} is not a place; both must be finite numbers.")
    reach = describe_length(network, limit)
    if math.isfinite(gap):
        problem = f"is {describe_length(network, gap)} from the nearest street of {network.name}"
        kind = "too-far"
        remedy = f"Choose a place within {reach} of one, or raise max_distance."
    else:
        problem = f"lies outside the map of {network.name}"
        kind = "off-map"
        remedy = "Latitudes run from -90 to 90." if in_degrees else "x and y are in the network's own CRS."
    if swapped:
        axes = "latitude and longitude" if in_degrees else "x and y"
        kind = "swapped-axes"
        remedy = f"Are {axes} swapped? {written(*place[::-1])} is on the network."
    cause = f"{written(*place)} {problem}."
    return KspwloError(cause, kind=kind, remedy=remedy, distance=float(gap), max_distance=limit, reach=reach)
