"""A spot under a query's rules: it moves to a street that the trip can use, but never out of a closed area."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.network import Network
from kspwlo.network.area import closed_area_at, covers
from kspwlo.network.connectivity import SCRAP_NODES, label_parts
from kspwlo.network.cut_network import on_the_same_line
from kspwlo.network.lorry import Lorry
from kspwlo.network.recent import recent
from kspwlo.network.snapping import spot_among
from kspwlo.network.spot import MAX_DISTANCE, Spot, edge_number, is_spot
from kspwlo.network.street_index import FURTHER_FACTOR
from kspwlo.network.weights import edge_numbers
from kspwlo.search.options import Query
from kspwlo.search.rules import closed_by_the_user, lorry_rules

# A closed street may be one of many in a flood. So a place leaves it only for one that is hardly further.
HARDLY_FURTHER_METRES = 10


def with_usable_spots(query: Query) -> Query:
    has_closures = bool(query.lorry or query.avoid or query.areas)
    if not (has_closures or any(spot.is_moved for spot in query.trip.spots.values())):
        return query

    def usable(end: Any) -> Any:
        if isinstance(end, list):
            return list(map(usable, end))
        if not is_spot(end, query.network):
            return end
        # What another query's rules have moved, this one's may not.
        return _usable(query, replace(query.network.at(**end.place), name=end.name) if end.is_moved else end)

    return replace(query, source=usable(query.source), target=usable(query.target), via=tuple(map(usable, query.via)))


def _usable(query: Query, spot: Spot) -> Spot:
    """The spot itself if its street will do, or if no other will."""
    network = query.network
    street = list(on_the_same_line(network, edge_number(network, spot)))
    reach = spot.place.get("max_distance", MAX_DISTANCE)
    if query.lorry and _out_of_reach(network, query.lorry)[street].all():
        limit = reach
    elif _is_closed(query, spot, street):
        limit = min(reach, FURTHER_FACTOR * spot.gap + (HARDLY_FURTHER_METRES if network.crs else 0))
    else:
        return spot
    if closed_area_at(network, query.areas, spot):
        return spot

    is_open = np.ones(network.edge_count, np.bool_)
    is_open[np.concatenate(closed_by_the_user(query, network))] = False
    if query.lorry:
        is_open &= ~_out_of_reach(network, query.lorry)
    other = spot_among(network, spot, is_open, limit)
    return spot if other is None else other


def _is_closed(query: Query, spot: Spot, street: list[int]) -> bool:
    avoided = edge_numbers(query.network, query.avoid)
    closed_areas = [area for area in query.areas if area.factor is None]
    return all(edge in avoided for edge in street) or any(covers(query.network, area, spot) for area in closed_areas)


def _out_of_reach(network: Network, lorry: Lorry) -> NDArray[np.bool_]:
    """Per edge, whether it is closed to the lorry, or lies in a small pocket behind streets that are."""

    def find() -> NDArray[np.bool_]:
        is_closed = np.zeros(network.edge_count, np.bool_)
        is_closed[lorry_rules(network, lorry).closed] = True
        for_cars = _size_of_parts(network, np.ones(network.edge_count, np.bool_))
        for_lorry = _size_of_parts(network, ~is_closed)
        is_in_pocket = for_lorry < np.minimum(SCRAP_NODES, for_cars / 3)
        return is_closed | is_in_pocket[network.tail] | is_in_pocket[network.head]

    return recent(network, "out of a lorry's reach", lorry, find, size=network.edge_count)


def _size_of_parts(network: Network, is_open: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Per node, how many nodes it can reach and be reached from."""
    part = label_parts(network.tail[is_open], network.head[is_open], network.node_count, "strong")
    return np.bincount(part)[part]
