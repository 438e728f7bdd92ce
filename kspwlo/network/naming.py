"""From a name to a spot. A name that fits several places, or none, is refused with those that come nearest."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import shapely

from kspwlo.errors import MOST_CHOICES_LISTED, KspwloError, show
from kspwlo.network import projection, street_index
from kspwlo.network.connectivity import label_parts
from kspwlo.network.core import Network
from kspwlo.network.gazetteer import KINDS, Part, gazetteer_of, has_names, without_town
from kspwlo.network.snapping import all_spots
from kspwlo.network.spelling import key_of
from kspwlo.network.spot import MAX_DISTANCE, Spot

# In metres. Things of one name that lie this near each other are one place, as are the pieces of a street.
NEAR = 300
STOP_REACH = 1000  # A stop is called after something within this distance, if that has its name.
JUNCTION_WIDTH = 60  # Streets that end at the same roundabout come this near each other.
MOST_SUGGESTED = 8
LONGEST_NAME = 200

_FILE_ENDING = re.compile(r"\.(csv|tsv|txt|shp|gpkg|geojson|json|zip|gz|bz2|xz|xlsx?)$", re.IGNORECASE)
_AND = re.compile(r"[&/@+]|\s(?:and|x|und|ecke)\s", re.IGNORECASE)
_QUALIFIER = re.compile(r"[,(]|\snear\s", re.IGNORECASE)
_COORDINATES = re.compile(r"\s*(-?\d+\.\d+),\s*(-?\d+\.\d+)\s*")
_KIND_BY_KEY = {key_of(kind): kind for kind in KINDS} | {"busstop": "stop", "tramstop": "stop"}


class Match(NamedTuple):
    """One place that a name fits."""

    name: str
    kind: str
    point: Any  # in the plane of `projection.to_plane`
    parts: list[Part]

    @property
    def title(self) -> str:
        return f"{self.name} ({self.kind})"


def is_name(network: Network, text: str) -> bool:
    """As opposed to the path of a file of points. A name wins over a file or folder that happens to have it."""
    if _FILE_ENDING.search(text):
        return False
    # os.path, unlike pathlib, answers False for a name that no file could have.
    exists = os.path.exists(os.path.expanduser(text))  # noqa: PTH110, PTH111
    return not exists or (has_names(network) and bool(matches_of(network, text)))


def spot_named(network: Network, text: str, max_distance: float = MAX_DISTANCE) -> Spot:
    """The errors' fact `matches` lists texts to give instead. For "ambiguous-name", each fits just one place."""
    if not has_names(network):
        cause = f"{network.name} has no names on a map, so {show(text)} cannot be found in it."
        raise KspwloError(cause, kind="no-names", name=text, matches=[])
    found = matches_of(network, text)
    if len(found) == 1:
        return spot_of(network, found[0], max_distance)
    if found:
        labels = labels_of(network, found)
        cause = f"{show(text)} fits {len(found):,} places in {network.name}: {_listed(labels)}."
        raise KspwloError(cause, kind="ambiguous-name", remedy="Give one of these.", name=text, matches=labels)
    raise _unknown(network, text)


def spot_of(network: Network, match: Match, max_distance: float = MAX_DISTANCE) -> Spot:
    place = place_of(network, match)
    try:
        try:
            [spot] = all_spots(network, place, max_distance)
        except KspwloError as error:
            # The middle of a large park may be far from any street, although its edge is not.
            radius = max(part.radius for part in match.parts)
            if error.kind != "too-far" or not radius:
                raise
            [spot] = all_spots(network, place, max_distance + radius)
    except KspwloError as error:
        raise error.within(match.title) from None
    return replace(spot, name=match.title)


def place_of(network: Network, match: Match) -> dict[str, float]:
    """As the keywords for `Network.at`."""
    point = projection.from_plane(network, [match.point.x, match.point.y])
    if network.crs is None:
        return {"x": point.item(0), "y": point.item(1)}
    lon, lat = projection.to_lonlat(network, point)[0].round(6).tolist()
    return {"lat": lat, "lon": lon}


def matches_of(network: Network, text: str) -> list[Match]:
    """The places that `text` names: "A", "A & B", "A (station)", or "A near B", which is also written "A, B"."""
    if len(text) > LONGEST_NAME:
        return []
    name, _, kind = text.rpartition("(")  # This comes first, since "Mill (street)" is not Mill Street.
    parts = _of_kind(_parts_called(network, name), kind) or _parts_called(network, text)
    if parts:
        return _places(network, parts)
    for name, qualifier in _splits(_QUALIFIER, text):
        parts = _parts_called(network, name)
        found = _places(network, _of_kind(parts, qualifier)) or _near(network, _places(network, parts), qualifier)
        if found:
            return found
    return []


def labels_of(network: Network, matches: list[Match]) -> list[str]:
    """For each of several places of one name, a text that fits it alone."""
    called = cache(partial(matches_of, network))
    labels = []
    for match in matches:
        namesakes = called(match.name)
        if len(called(match.title)) == 1:
            labels.append(match.title)
            continue
        coordinates = ",".join(f"{number:.5f}" for number in place_of(network, match).values())
        telling = (
            neighbour
            for neighbour in _neighbours(network, match)
            if [other.point for other in _near(network, namesakes, neighbour)] == [match.point]
        )
        labels.append(f"{match.name} near {next(telling, coordinates)}")
    return labels


def suggestions(network: Network, text: str) -> list[str]:
    """For a text that fits nothing. Of "A & B" or "A near B", the half that is unknown is mended."""
    spellings = gazetteer_of(network).spellings
    text = text[:LONGEST_NAME]
    for first, second in _splits(_AND, text):
        firsts, seconds = (spellings.like(half, MOST_SUGGESTED) for half in (first, second))
        crossings = [f"{one} & {other}" for one in firsts for other in seconds if _meeting(network, one, other)]
        if firsts and seconds:
            return crossings[:MOST_SUGGESTED] or [firsts[0], seconds[0]]
    without_number = re.sub(r"\b\d+[a-z]?\b", "", text)
    for attempt in (text, _QUALIFIER.split(text)[0], without_number):
        names = spellings.like(attempt, MOST_SUGGESTED)
        if names:
            return names
    return []


def _unknown(network: Network, text: str) -> KspwloError:
    cause = f"Nothing in {network.name} is called {show(text)}."
    gazetteer = gazetteer_of(network)
    for first, second in _splits(_AND, text[:LONGEST_NAME]):
        if gazetteer.streets(first) and gazetteer.streets(second):
            cause = f"{show(first.strip())} and {show(second.strip())} do not meet in {network.name}."
    nearest = suggestions(network, text)
    if nearest:
        cause += f" The nearest matches: {_listed(nearest)}."
    if not network.landmarks:
        cause += " It knows no public places, such as stations."
    return KspwloError(cause, kind="unknown-name", name=text, matches=nearest)


def _listed(labels: list[str]) -> str:
    listed = ", ".join(f'"{label}"' for label in labels[:MOST_CHOICES_LISTED])
    return listed if len(labels) <= MOST_CHOICES_LISTED else f"{listed} and {len(labels) - MOST_CHOICES_LISTED:,} more"


def _splits(separator: re.Pattern[str], text: str) -> Iterator[tuple[str, str]]:
    """Every way to cut the text in two, since a name may hold the separator itself."""
    return ((text[: cut.start()], text[cut.end() :]) for cut in separator.finditer(text))


def _metre(network: Network) -> float:
    """A plain plane has no metres, so its scale is taken from its edges."""
    return street_index.about_as_near(network, np.zeros(1)).item() / street_index.FURTHER_METRES


# What a text names.


def _parts_called(network: Network, text: str) -> list[Part]:
    gazetteer = gazetteer_of(network)
    for name in (text, *without_town(text, gazetteer.own_town)):
        parts = gazetteer.parts(name)
        if parts:
            return parts
        for first, second in _splits(_AND, name):
            parts = _meeting(network, first, second)
            if parts:
                return parts
    return []


def _meeting(network: Network, first: str, second: str) -> list[Part]:
    """The points at which two streets touch, or else all but touch at an angle, as at a roundabout."""
    gazetteer = gazetteer_of(network)
    ones = gazetteer.streets(first)
    others = gazetteer.streets(second)
    if not ones or not others or key_of(ones[0].name) == key_of(others[0].name):
        return []
    lines, other_lines = (np.array([part.shape for part in parts]) for parts in (ones, others))
    one, other = shapely.STRtree(other_lines).query(lines, "dwithin", JUNCTION_WIDTH * _metre(network))
    links = shapely.shortest_line(lines[one], other_lines[other])
    touches = shapely.length(links) <= street_index.same_place_within(network)
    is_at_an_angle = np.abs(np.sin(_bearings(lines[one]) - _bearings(other_lines[other]))) > 0.5
    points = shapely.get_point(links, 0)
    is_by_a_touch = shapely.dwithin(points, shapely.multipoints(points[touches]), NEAR * _metre(network))
    meets = touches | (is_at_an_angle & ~is_by_a_touch)
    return [
        Part(f"{ones[one[pair]].name} & {others[other[pair]].name}", "crossing", points[pair])
        for pair in np.flatnonzero(meets).tolist()
    ]


def _bearings(lines: Any) -> Any:
    start, end = (shapely.get_coordinates(shapely.get_point(lines, at)) for at in (0, -1))
    return np.arctan2(*(end - start).T)


def _of_kind(parts: list[Part], typed: str) -> list[Part]:
    kind = _KIND_BY_KEY.get(key_of(typed))
    return [part for part in parts if part.kind == kind]


def _near(network: Network, matches: list[Match], neighbour: str) -> list[Match]:
    if not matches:
        return []
    reach = NEAR * _metre(network)
    coordinates = _COORDINATES.fullmatch(neighbour)
    if coordinates:
        point = np.array(coordinates.groups(), float)
        point = projection.from_lonlat(network, point[::-1]) if network.crs else point
        others = [Part("", "", shapely.points(projection.to_plane(network, point)[0]))]
        reach /= 2  # No two places are both this near.
    else:
        others = _parts_called(network, neighbour)
    shapes = np.array([other.shape for other in others], object)
    reaches = np.array([reach + other.radius for other in others])
    return [
        match
        for match in matches
        if shapely.dwithin(shapely.geometrycollections([part.shape for part in match.parts]), shapes, reaches).any()
    ]


def _neighbours(network: Network, match: Match) -> list[str]:
    """The names by which a person might tell where it is: its district, and the streets round it."""
    districts = sorted(gazetteer_of(network).districts, key=lambda part: part.shape.distance(match.point))
    names = [district.name for district in districts[:1]]
    if "name" in network.text:
        hull = shapely.geometrycollections([part.shape for part in match.parts]).convex_hull
        around = street_index.streets_meeting(network, hull.buffer(NEAR * _metre(network)))
        around.sort(key=lambda found: (found[1].distance(match.point), found[0]))
        names += [str(network.text["name"][edge]) for edge, _ in around]
    return [name for name in dict.fromkeys(names) if name]


# Which parts are one place, and where that is.


def _places(network: Network, parts: list[Part]) -> list[Match]:
    if not parts:
        return []
    parts = _without_stops_called_after_others(network, parts)
    shapes = np.array([part.shape for part in parts])
    reaches = NEAR * _metre(network) + np.array([part.radius for part in parts])
    first, second = shapely.STRtree(shapes).query(shapes, "dwithin", reaches)
    groups: dict[int, list[Part]] = {}
    for part, place in zip(parts, label_parts(first, second, len(parts), "weak").tolist(), strict=True):
        groups.setdefault(place, []).append(part)
    return sorted(map(_as_match, groups.values()), key=lambda match: (_rank(match.kind), -len(match.parts)))


def _without_stops_called_after_others(network: Network, parts: list[Part]) -> list[Part]:
    others = [part for part in parts if part.kind != "stop"]
    shapes = np.array([other.shape for other in others], object)
    reaches = STOP_REACH * _metre(network) + np.array([other.radius for other in others])
    return [part for part in parts if part.kind != "stop" or not shapely.dwithin(part.shape, shapes, reaches).any()]


def _rank(kind: str) -> int:
    return KINDS.index(kind) if kind in KINDS else 0


def _as_match(parts: list[Part]) -> Match:
    """It lies on the largest part of the first kind, as near as can be to the middle of all such parts."""
    kind = min((part.kind for part in parts), key=_rank)
    radius = max(part.radius for part in parts if part.kind == kind)
    meant = [part for part in parts if part.kind == kind and part.radius == radius]
    shapes = [part.shape for part in meant]
    links = shapely.shortest_line(shapes, shapely.geometrycollections(shapes).centroid)
    nearest = int(shapely.length(links).argmin())
    return Match(meant[nearest].name, kind, shapely.get_point(links[nearest], 0), parts)
