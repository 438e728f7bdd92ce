"""What a person should know of a trip's spots: who is cut off, who was moved, and who is far from any street."""

from collections.abc import Iterator
from typing import Any

from kspwlo.errors import Reason, show
from kspwlo.network.area import closed_area_at
from kspwlo.network.spot import Spot, describe_length, is_spot
from kspwlo.search.options import Query

GAP_THAT_MATTERS = 25  # metres; a house is nearer to its street
MOST_NAMED = 3


def cut_off(query: Query) -> Reason:
    """For a trip one of whose terminals lies in closed areas, with all its places."""
    stranded = query.trip.stranded
    for name, ends in _terminals(query):
        if all(end in stranded for end in ends):
            area = _area_name(query, ends[0])
            obstacle = f"{name} lies in {area}" if len(ends) == 1 else f"each of {name}s lies in a closed area"
            cause = f"There is no route: {obstacle}, and is cut off."
            return Reason("in-closed-area", cause, "Move it out, or reopen the area.", {"obstacle": obstacle})
    raise ValueError("The trip is not cut off.")


def remarks(query: Query, used: set[Any]) -> str:
    """Some sentences, or "". Of several sources or targets, only the gaps of those that are `used` are told."""
    gaps = [(name, spot.gap) for name, spot in _in_use(query, used) if not spot.is_moved]
    said = closures_at_spots(query, used)
    if query.network.crs and any(gap >= GAP_THAT_MATTERS for _, gap in gaps):
        listed = " and ".join(f"{gap:,.0f} m at {name}" for name, gap in gaps)
        said += f" The way between a place and its street is not counted: {listed}."
    return said.strip()


def closures_at_spots(query: Query, used: set[Any]) -> str:
    """Who is cut off, and who was moved."""
    sentences = []
    for name, ends in _terminals(query):
        stranded = [end for end in ends if end in query.trip.stranded]
        if len(stranded) == 1:
            area = _area_name(query, stranded[0])
            sentences.append(f"{_called(name, ends, stranded[0]).capitalize()} lies in {area}, and is cut off.")
        elif stranded:
            sentences.append(f"{len(stranded):,} of {name}s lie in closed areas, and are cut off.")
    for name, spot in _in_use(query, used):
        if spot.is_moved:
            gap = describe_length(query.network, spot.gap)
            sentences.append(f"The street nearest to {name} is closed to this trip, so it uses one {gap} away.")
    return " ".join(sentences)


def _in_use(query: Query, used: set[Any]) -> Iterator[tuple[str, Spot]]:
    for name, ends in _terminals(query):
        spots = [end for end in ends if is_spot(end, query.network) and end not in query.trip.stranded]
        for spot in [spot for spot in spots if len(ends) == 1 or spot in used][:MOST_NAMED]:
            yield _called(name, ends, spot), spot


def _terminals(query: Query) -> Iterator[tuple[str, list[Any]]]:
    yield "the source", query.sources
    for number, stop in enumerate(query.via, 1):
        yield f"stop {number}", [stop]
    yield "the target", query.targets


def _called(name: str, ends: list[Any], spot: Spot) -> str:
    return name if len(ends) == 1 else f"{name.removeprefix('the ')} {ends.index(spot) + 1}"


def _area_name(query: Query, spot: Spot) -> str:
    area = closed_area_at(query.network, query.areas, spot)
    return f"the closed area {show(area.name)}" if area and area.name else "a closed area"
