"""Carrying the trip and its areas over to another network of the same place, such as the same town on foot."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import shapely

from kspwlo import KspwloError, Network
from kspwlo.downloading.same_area import area_of
from kspwlo.network.spot import Spot, place_in_crs, streets_token
from kspwlo_widgets.explorer.state.snapshot import Snapshot
from kspwlo_widgets.explorer.state.stations import MOST_PINS
from kspwlo_widgets.maps.frame import MapFrame, to_location

MANNERS = {"drive": "by car", "bike": "by bicycle", "walk": "on foot"}
# Just outside a network's area, a place still counts if its street is at most so much further away than before.
_MOST_FURTHER_METRES = 100


def same_trip(before: Snapshot, network: Network) -> dict[str, Any] | None:
    """The ends, stops and areas as settings for `network`. None unless it covers every end and stop."""
    old = before.network
    stations = before.stations
    if not (stations.source and MapFrame.of(old).is_geographic and MapFrame.of(network).is_geographic):
        return None
    carried = []
    for nodes in stations:
        found = _on(network, old, nodes)
        if found is None:
            return None
        carried.append(found)
    sources, stops, targets = carried
    areas = tuple(area if area.crs else replace(area, crs=old.crs) for area in before.areas)
    return {"source": _as_end(sources), "target": _as_end(targets), "via": tuple(stops), "areas": areas}


def about_the_trip(before: Snapshot, network: Network, is_kept: bool) -> str:
    """Whether the trip on the new network is the same, and what of the user's work has stayed behind."""
    if not before.stations.source:
        return ""
    if not is_kept:
        return f"This is a new trip, since {network.name} does not cover the last one."
    is_other_mode = network.mode is not None and network.mode != before.network.mode
    manner = MANNERS[str(network.mode)] if is_other_mode else f"in {network.name}"
    set_up = {
        "closed streets": before.avoid,
        "slowed streets": before.factors,
        "limits": before.at_most,
        "own route": before.waypoints,
    }
    left = [words for words, setting in set_up.items() if setting]
    if left:
        return f"The same trip {manner}, without your {' and '.join(left)}."
    return f"The same trip {manner}."


def _on(network: Network, old: Network, nodes: Sequence[Any]) -> list[Any] | None:
    """Spots at the same places, which remember those for the way back. A district stays one of junctions."""
    if streets_token(network) == streets_token(old) and network.nodes == old.nodes:
        return list(nodes)
    area = area_of(network)
    found = []
    for node in nodes:
        lat, lon = _place_of(old, node)
        if not area.dwithin(shapely.Point(lon, lat), 0.1):  # Far away, which needs no index of the streets.
            return None
        try:
            spot = network.at(lat=lat, lon=lon)
        except KspwloError:
            return None
        old_gap = node.gap if isinstance(node, Spot) else 0
        if spot.gap > old_gap + _MOST_FURTHER_METRES and not shapely.contains_xy(area, lon, lat):
            return None
        found.append(spot if len(nodes) <= MOST_PINS else network.nearest(lat=lat, lon=lon))
    return found


def _place_of(network: Network, node: Any) -> tuple[float, float]:
    """Where the user pointed, and not the street that was found for it."""
    frame = MapFrame.of(network)
    point = frame.project(place_in_crs(network, node))[0] if isinstance(node, Spot) else frame.position(node)
    lat, lon = to_location(point)
    return lat, lon


def _as_end(nodes: list[Any]) -> Any:
    distinct = list(dict.fromkeys(nodes))
    return distinct if len(distinct) > 1 else next(iter(distinct), None)
