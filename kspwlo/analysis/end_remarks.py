"""What a person should know of a trip's ends and stops: who is cut off, who was moved, and who is far from a street."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from kspwlo.errors import Reason, show
from kspwlo.network.area import Area, closed_area_at, closed_areas_at_nodes
from kspwlo.network.spot import describe_length, is_spot
from kspwlo.search.options import Query
from kspwlo.search.rules import closed_by_the_user

GAP_THAT_MATTERS = 25  # metres; a house is nearer to its street
MOST_NAMED = 3


class End(NamedTuple):
    """A source, a stop or a target. It is the `number`th, from 1, of the trip's `among` with that `role`."""

    role: str
    number: int
    among: int
    place: Any  # a node's id, or a spot


Naming = Callable[[Query, End], str]


def by_role(query: Query, end: End) -> str:
    """Such as "the source", "stop 1" or "target 2 (node 815)"."""
    if end.role == "stop":
        return f"stop {end.number}"
    if end.among == 1:
        return f"the {end.role}"
    node = "" if is_spot(end.place, query.network) else f" (node {show(end.place)})"
    return f"{end.role} {end.number}{node}"


def cut_off(query: Query, name: Naming = by_role) -> Reason | None:
    """Why there is no route, if some terminal lies in closed areas with all its places."""
    for ends in _terminals(query):
        areas = _in_closed_areas(query, ends)
        if len(areas) < len(ends):
            continue
        if len(ends) == 1:
            obstacle = f"{name(query, ends[0])} lies in {describe_areas(areas)}"
        else:
            obstacle = f"each of the {ends[0].role}s lies in a closed area"
        cause = f"There is no route: {obstacle}, and is cut off."
        return Reason("in-closed-area", cause, "Move it out, or reopen the area.", {"obstacle": obstacle})
    return None


def remarks(query: Query, used: set[Any]) -> str:
    """Some sentences, or "". Of several sources or targets, only the gaps of those that are `used` are told."""
    said = closures_at_ends(query, used)
    in_place = [end for end in _spots_in_use(query, used) if not end.place.is_moved]
    if query.network.crs and any(end.place.gap >= GAP_THAT_MATTERS for end in in_place):
        listed = " and ".join(f"{end.place.gap:,.0f} m at {by_role(query, end)}" for end in in_place)
        said += f" The way between a place and its street is not counted: {listed}."
    return said.strip()


def closures_at_ends(query: Query, used: set[Any], name: Naming = by_role, known: str = "") -> str:
    """Who is cut off, unless that is `known` already of the ends with this role, and who was moved."""
    sentences = []
    for ends in _terminals(query):
        if ends[0].role == known:
            continue
        areas = _in_closed_areas(query, ends)
        if areas:
            lie, are = ("lies", "is") if len(areas) == 1 else ("lie", "are")
            who = _listed(query, list(areas), name)
            sentences.append(f"{who[0].upper()}{who[1:]} {lie} in {describe_areas(areas)}, and {are} cut off.")
        shut = [end for end in _behind_closed_streets(query, ends) if end not in areas]
        if shut:
            way = "from" if ends[0].role == "source" else "to"
            sentences.append(f"Every street {way} {_listed(query, shut, name)} is closed.")
    for end in _spots_in_use(query, used):
        if end.place.is_moved:
            gap = describe_length(query.network, end.place.gap)
            sentences.append(
                f"The street nearest to {name(query, end)} is closed to this trip, so it uses one {gap} away."
            )
    return " ".join(sentences)


def out_of_reach(query: Query, role: str) -> tuple[dict[End, Area], list[End]]:
    """Of the sources or the targets: those in a closed area, and the others whose every street is closed."""
    ends = next(ends for ends in _terminals(query) if ends[0].role == role)
    areas = _in_closed_areas(query, ends)
    return areas, [end for end in _behind_closed_streets(query, ends) if end not in areas]


def _terminals(query: Query) -> Iterator[list[End]]:
    def numbered(role: str, places: Any) -> list[End]:
        return [End(role, number, len(places), place) for number, place in enumerate(places, 1)]

    yield numbered("source", query.sources)
    for stop in numbered("stop", query.via):
        yield [stop]
    yield numbered("target", query.targets)


def _in_closed_areas(query: Query, ends: list[End]) -> dict[End, Area]:
    """Those that a closed area cuts off, each with that area."""
    if not query.areas:
        return {}
    network = query.network
    nodes = [network.index_of(end.place) for end in ends if not is_spot(end.place, network)]
    at_node = closed_areas_at_nodes(network, query.areas, nodes)
    areas = {}
    for end in ends:
        if is_spot(end.place, network):
            area = closed_area_at(network, query.areas, end.place)
        else:
            area = at_node.get(network.index_of(end.place))
        if area:
            areas[end] = area
    return areas


def _behind_closed_streets(query: Query, ends: list[End]) -> list[End]:
    """Of several sources or targets, those whose every street the user has closed. A route quietly takes another."""
    if len(ends) == 1 or not (query.avoid or query.areas):
        return []
    network = query.trip.network
    at_this_end = network.tail if ends[0].role == "source" else network.head
    closed = np.unique(np.concatenate(closed_by_the_user(query)))
    closed_count = np.bincount(at_this_end[closed], minlength=network.node_count)
    is_shut = (closed_count > 0) & (closed_count == np.bincount(at_this_end, minlength=network.node_count))
    return [end for end in ends if is_shut[_node_of(query, end.place)]]


def _node_of(query: Query, place: Any) -> int:
    """In the trip's network, which is cut only if some spot lies in mid-street."""
    is_at_junction = is_spot(place, query.network) and place.node is not None
    return query.trip.network.index_of(place.node if is_at_junction else place)


def _spots_in_use(query: Query, used: set[Any]) -> Iterator[End]:
    for ends in _terminals(query):
        spots = [end for end in ends if is_spot(end.place, query.network) and end.place not in query.trip.stranded]
        yield from [end for end in spots if len(ends) == 1 or end.place in used][:MOST_NAMED]


def _listed(query: Query, ends: list[End], name: Naming) -> str:
    if len(ends) > MOST_NAMED:
        return f"{len(ends):,} of the {ends[0].role}s"
    *others, last = (name(query, end) for end in ends)
    return f"{', '.join(others)} and {last}" if others else last


def describe_areas(areas: dict[End, Area]) -> str:
    area, *others = set(areas.values())
    if others:
        return "closed areas"
    return f"the closed area {show(area.name)}" if area.name else "a closed area"
