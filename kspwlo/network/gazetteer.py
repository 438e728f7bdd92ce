"""All that has a name in a network, by the keys of its names: streets, districts and public places."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.network import projection
from kspwlo.network.core import Landmark, Network
from kspwlo.network.spelling import Spellings, key_of, keys_of
from kspwlo.network.street_index import lines_in_plane

# Values of `place`, in the order in which they get room on a map. A city's own name is the map's title.
DISTRICTS = ("town", "borough", "suburb", "village", "quarter", "neighbourhood")
# Of things that share a name and lie together, the first kind is meant: the others are called after it.
KINDS = (
    "station", "airport", "ferry terminal", "hospital", "university", "school", "square", "park", "sight",
    "public building", "place of worship", "sports ground", "cemetery", "beach", "town", "district", "crossing",
    "street", "pedestrian zone", "stop",
)  # fmt: skip
# A town or a district is mapped as a point. It is taken to reach this many metres.
REACH = {"town": 2000, "district": 700}

# Readers join the names of merged ways with " / ", and OpenStreetMap joins those of one way with ";".
_BETWEEN_NAMES = re.compile(r" / |;")


class Part(NamedTuple):
    """One edge of a street, or one landmark."""

    name: str
    kind: str
    shape: Any  # a line or a point, in the plane of `projection.to_plane`
    radius: float = 0


def districts_in(backdrop: Mapping[str, bytes]) -> tuple[list[str], NDArray[np.float64]]:
    """The names of the districts and their points, the largest kind first."""
    kinds = [kind for place in DISTRICTS for kind in backdrop if kind.startswith(f"{place}:")]
    points, owner = shapely.get_coordinates(shapely.from_wkb([backdrop[kind] for kind in kinds]), return_index=True)
    return [kinds[number].partition(":")[2] for number in owner], points


def gazetteer_of(network: Network) -> "Gazetteer":
    return network.derived("gazetteer", lambda: Gazetteer(network))


def has_names(network: Network) -> bool:
    """Whether anything can be found by its name. This does not build the gazetteer."""
    has_streets = "name" in network.text and any(network.text["name"])
    return network.has_coordinates and bool(has_streets or network.landmarks)


def edges_by_name(network: Network) -> dict[str, list[int]]:
    def gather() -> dict[str, list[int]]:
        edges = defaultdict(list)
        for edge, name in enumerate(network.text.get("name", ())):
            if name:
                edges[str(name)].append(edge)
        return dict(edges)

    return network.derived("edges by name", gather)


class Gazetteer:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._edges = edges_by_name(network)
        self._streets: dict[str, list[str]] = defaultdict(list)
        self._names: set[str] = set()
        for name in self._edges:
            for key in self._keys([name, *_BETWEEN_NAMES.split(name), *network.street_aliases.get(name, ())]):
                self._streets[key].append(name)

        landmarks = _landmarks_of(network)
        points = shapely.points(projection.to_plane(network, [(each.x, each.y) for each in landmarks]))
        parts = [
            Part(landmark.names[0], landmark.kind, point, REACH.get(landmark.kind, landmark.radius))
            for landmark, point in zip(landmarks, points, strict=True)
        ]
        self.districts = [part for part in parts if part.kind in REACH]
        # "Delft" of "Delft, Netherlands (bike)", and "Helsinki" of "Helsinki centre".
        town = re.split(r"[,(]", network.name)[0]
        self.own_town = {key_of(town), key_of(re.split(r"[\s_-]", town)[0])}
        # A file called "milan" holds stations that begin with "Milano".
        beginnings = {key_of(re.split(r"[\s-]", each.names[0])[0]) for each in landmarks if each.kind == "station"}
        self.own_town |= {word for word in beginnings if word[:-1] in self.own_town}
        towns = self.own_town | {key_of(name) for each in landmarks if each.kind == "town" for name in each.names}
        self._landmarks: dict[str, list[Part]] = defaultdict(list)
        for landmark, part in zip(landmarks, parts, strict=True):
            keys = self._keys(landmark.names)
            if landmark.kind not in (*REACH, "pedestrian zone"):
                # "Piazza Milano" is not called "Piazza".
                may_follow = landmark.kind not in ("square", "stop")
                keys |= {key_of(short) for name in landmark.names for short in without_town(name, towns, may_follow)}
            if landmark.kind == "station" and any(key.endswith("hauptbahnhof") for key in keys):
                keys.add("hauptbahnhof")  # What stands before it is a town, even if the data does not say so.
            for key in keys:
                self._landmarks[key].append(part)

    def _keys(self, names: Sequence[str]) -> set[str]:
        """A road's bare number is no name, since it could as well be the id of a node."""
        worded = {name for name in names if any(map(str.isalpha, name))}
        if names[0] not in worded:
            return set()
        self._names |= worded
        return {key for name in worded for key in keys_of(name)}

    @cached_property
    def spellings(self) -> Spellings:
        return Spellings(self._names)

    def streets(self, text: str) -> list[Part]:
        parts = []
        for name in self._streets.get(key_of(text), ()):
            lines = lines_in_plane(self._network, np.array(self._edges[name]))
            parts += [Part(name, "street", line) for line in lines[np.isfinite(shapely.length(lines))]]
        return parts

    def parts(self, text: str) -> list[Part]:
        return [*self._landmarks.get(key_of(text), ()), *self.streets(text)]


def without_town(name: str, towns: set[str], may_follow: bool = True) -> Iterator[str]:
    """What is left of "Aachen West" or of "RWTH Aachen". `towns` are keys."""
    words = re.split(r"[\s-]+", name.strip())
    for count in range(1, min(len(words), 4)):
        if key_of(" ".join(words[:count])) in towns:
            yield " ".join(words[count:])
        if may_follow and key_of(" ".join(words[-count:])) in towns:
            yield " ".join(words[:-count])


def _landmarks_of(network: Network) -> list[Landmark]:
    """A city that was saved without landmarks still has the districts that its map shows."""
    if network.landmarks:
        return list(network.landmarks)
    names, points = districts_in(network.backdrop)
    return [Landmark("district", (name,), x, y) for name, (x, y) in zip(names, points.tolist(), strict=True)]
