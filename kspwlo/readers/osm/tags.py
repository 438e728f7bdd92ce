"""What OpenStreetMap's tags mean for routing: who may use a way, in which direction, and how fast."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from heapq import heappop, heappush
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from kspwlo.errors import unknown_choice
from kspwlo.network.core import MODES
from kspwlo.network.projection import metres_between
from kspwlo.readers.osm.access import (
    ACCESS_KEYS,
    CONDITIONAL,
    WELCOME,
    Access,
    Tags,
    When,
    access_both_ways,
    access_keys,
    at_certain_hours,
    clauses_in,
    way_access,
)
from kspwlo.readers.osm.cycling import CYCLING_KMH, PUSHING_KMH, has_contraflow, is_mountain_trail, riding_kmh

ATTRIBUTION = "© OpenStreetMap contributors"
# What a planner may want to avoid. Each is kept as a text column.
FEATURES = ("bridge", "tunnel", "toll")

OF_ANOTHER_KIND = "of another kind"

WALKING_KMH = 5.0
OTHER_ROAD_KMH = 30.0
FASTEST_KMH = 400.0
UNLIMITED_KMH = 140.0
DRIVING_KMH = {
    "motorway": 110.0, "motorway_link": 60.0, "trunk": 80.0, "trunk_link": 50.0, "primary": 50.0,
    "primary_link": 40.0, "secondary": 50.0, "secondary_link": 40.0, "tertiary": 40.0, "tertiary_link": 30.0,
    "unclassified": 30.0, "residential": 30.0, "road": 30.0, "living_street": 10.0, "service": 15.0, "track": 15.0,
}  # fmt: skip

_MOTORWAYS = {"motorway", "motorway_link"}
_LANES = DRIVING_KMH.keys() - _MOTORWAYS
# Ways that people walk on though they have no highway tag. The value serves as their class.
WALKWAY_TAGS = (("railway", "platform"), ("public_transport", "platform"), ("man_made", "pier"))
_PATHS = {"path", "cycleway", "footway", "pedestrian", "bridleway", "steps", "corridor", "elevator", "platform", "pier"}
_OPEN_BY_DEFAULT = {
    "drive": DRIVING_KMH.keys() - {"service", "track"},
    "bike": _LANES | {"path", "cycleway"},
    "walk": _LANES | _PATHS,
}
_BUSWAYS = {"busway", "bus_guideway"}
_OPEN_BY_SIGN = {"drive": set(), "bike": _PATHS | _MOTORWAYS | _BUSWAYS, "walk": _MOTORWAYS | _BUSWAYS}
_ONE_WAY_KEYS = {mode: [f"oneway:{key}" for key in keys[:-1]] for mode, keys in ACCESS_KEYS.items()}
_TIMED_ONE_WAY_KEYS = {
    mode: frozenset(key + CONDITIONAL for key in ("oneway", *keys)) for mode, keys in _ONE_WAY_KEYS.items()
}
# The conditional tags that say where a mode may go.
CONDITIONAL_KEYS = {
    mode: _TIMED_ONE_WAY_KEYS[mode]
    | access_keys(keys, "forward").conditional
    | access_keys(keys, "backward").conditional
    for mode, keys in ACCESS_KEYS.items()
}
DIRECTIONS_OF_ONE_WAY = {
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    "reversible": (False, False),  # It changes with the hour, so neither direction can be relied on.
}
_ESCALATORS = {"forward": (True, False), "backward": (False, True)}
_ONLY_DIRECTION = {(True, False): "forward", (False, True): "backward"}

# Layers and tables write truth values where OpenStreetMap has yes and no.
_FEATURE_WORDS = {
    **dict.fromkeys(("no", "n", "false", "f", "0", "none", "null", "nan", "na", "n/a"), ""),
    **dict.fromkeys(("yes", "y", "true", "t", "1"), "yes"),
}

_KMH_PER_UNIT = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852, "m/s": 3.6}
_ZONE_KMH = {
    "urban": 50.0, "rural": 90.0, "trunk": 100.0, "expressway": 120.0, "motorway": 120.0, "living_street": 10.0,
    "bicycle_road": 30.0, "cyclestreet": 30.0, "walk": WALKING_KMH, "nsl_restricted": 48.28, "nsl_single": 96.56,
    "nsl_dual": 112.65,
}  # fmt: skip
# The countries and regions whose law differs from that.
_OTHER_ZONES = {
    "urban": {30.0: "be-bru", 40.0: "ar ph", 48.28: "gb uk", 60.0: "by ru za"},
    "rural": {
        70.0: "be-bru be-vlg se", 80.0: "ca-on ch dk fi fr nl no ph", 96.56: "gb uk", 100.0: "at de za", 110.0: "ar",
    },
    "trunk": {90.0: "es", 110.0: "cz fr hu it"},
    "motorway": {
        100.0: "ph", 110.0: "by no ru se", 112.65: "gb uk", 130.0: "at cz dk fr hu it ro",
        140.0: "bg de pl",
    },
    "living_street": {20.0: "lv ru"},
}  # fmt: skip

FERRY = "ferry"
# Slower than any ferry sails, to allow for the wait.
FERRY_KMH = 5.0
# How far service roads are followed from a landing.
APPROACH_METRES = 2000

Vertex = tuple[int, float, float]

_NUMBER = r"([0-9]{1,6}(?:\.[0-9]{1,6})?)"
_CLOCK = re.compile(rf"(?:{_NUMBER}:)?{_NUMBER}(?::{_NUMBER})?")
_ISO_8601 = re.compile(rf"PT(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?")


_ZONE_KMH |= {
    f"{country}:{zone}": kmh
    for zone, limits in _OTHER_ZONES.items()
    for kmh, countries in limits.items()
    for country in countries.split()
}
# Where there is no sign, mappers name the zone in one of these.
_ZONE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
_SPEED_KEYS_BY_DIRECTION = {"maxspeed:forward", "maxspeed:backward", "bicycle:forward", "bicycle:backward"}
_CAR_KMH_BY_SMOOTHNESS = {"bad": 40.0, "very_bad": 20.0, "horrible": 10.0, "very_horrible": 5.0}


class Street(NamedTuple):
    """A way as routing sees it.

    Speeds are in km/h, along and against the way, and 0 where that is forbidden. `local` says for the same two
    directions whether they are closed to through traffic.
    """

    name: str
    highway: str
    forward_speed: float
    backward_speed: float
    local: tuple[bool, bool]


def check_mode(mode: object) -> str:
    if not isinstance(mode, str) or mode not in MODES:
        raise unknown_choice("mode", mode, MODES)
    return mode


def highways_of(mode: str) -> list[str]:
    """The values of the highway tag that can be open to this mode."""
    return sorted({*_OPEN_BY_DEFAULT[mode], *_OPEN_BY_SIGN[mode]})


def class_of(tags: Tags) -> str:
    """The class of road, or "" for a way that is none."""
    if tags.get("route") == FERRY:
        return FERRY
    return tags.get("highway") or next((value for key, value in WALKWAY_TAGS if tags.get(key) == value), "")


def street_of(tags: Tags, mode: str, also: str | None = None) -> Street | str:
    """The street that a way is for this mode, or the reason to leave it out. In a table, a missing tag is "".

    `also` is a class of road to admit besides the mode's own.
    """
    highway = class_of(tags)
    if tags.get("area") == "yes" and mode != "walk":
        return "areas"
    invited = tags.get(ACCESS_KEYS[mode][0]) in WELCOME
    may_push = mode == "bike" and (tags.get("bicycle") == "dismount" or tags.get("ramp:bicycle") == "yes")
    is_signed_open = (invited and highway in _OPEN_BY_SIGN[mode]) or (may_push and highway in _PATHS)
    if highway == FERRY:
        # Any ferry takes passengers, but one that takes vehicles says so.
        if mode != "walk" and not any(tags.get(key) for key in ACCESS_KEYS[mode][:-1]):
            return OF_ANOTHER_KIND
    elif not (highway in _OPEN_BY_DEFAULT[mode] or highway == also or is_signed_open):
        return OF_ANOTHER_KIND
    if _is_impassable(tags, mode):
        return "impassable"
    motors_only = mode != "drive" and tags.get("motorroad") == "yes" and not invited
    access = access_both_ways(tags, mode)
    forward, backward, is_tidal = _directions_at_all_hours(tags, mode)
    forward, backward = forward and access[0] is not Access.CLOSED, backward and access[1] is not Access.CLOSED
    if motors_only or not (forward or backward):
        return "closed or private"
    along = against = _speed(tags, highway, mode, "forward")
    if not _SPEED_KEYS_BY_DIRECTION.isdisjoint(tags):
        against = _speed(tags, highway, mode, "backward")
    local = is_tidal or access[0] is Access.LOCAL, is_tidal or access[1] is Access.LOCAL
    return Street(tags.get("name") or tags.get("ref") or "", highway, along * forward, against * backward, local)


def pushed_through(street: Street, tags: Tags) -> Street:
    """A street for bicycles, for a cyclist who obeys its timed bans on all vehicles by walking, if walkers may pass."""
    untimed = {key: value for key, value in tags.items() if not (key.startswith("vehicle") and CONDITIONAL in key)}
    riding = street_of(untimed, "bike")
    walking = street_of(tags, "walk")
    if isinstance(riding, str) or isinstance(walking, str) or any(walking.local):
        return street
    forward, backward = (
        min(speed, PUSHING_KMH) if is_banned and not stays_banned else speed
        for speed, is_banned, stays_banned in zip(
            (street.forward_speed, street.backward_speed), street.local, riding.local, strict=True
        )
    )
    return street._replace(forward_speed=forward, backward_speed=backward, local=riding.local)


def conditional_bans(tags: Tags, mode: str) -> set[When]:
    """When the conditional tags of a way close it to the mode's own traffic, in either direction."""
    if CONDITIONAL_KEYS[mode].isdisjoint(tags):
        return set()
    plain = {key: value for key, value in tags.items() if key not in CONDITIONAL_KEYS[mode]}
    open_now = _open_directions(plain, mode)
    return {
        clause.when
        for key, clause in clauses_in(tags, CONDITIONAL_KEYS[mode])
        if clause.over is None
        and not clause.for_local_traffic
        and open_now - _open_directions(plain | {key: clause.value}, mode)
    }


def _open_directions(tags: Tags, mode: str) -> set[str]:
    allowed = compress(("forward", "backward"), _directions(tags, mode))
    return {direction for direction in allowed if way_access(tags, mode, direction) is Access.OPEN}


def feature_of(values: Iterable[str]) -> str:
    """A bridge, tunnel or toll tag, from its values on the parts of an edge: "" only if no part is one."""
    return min(filter(None, (_FEATURE_WORDS.get(value.lower(), value) for value in values)), default="")


def speed_of(maxspeed: object, highway: str, mode: str = "drive") -> float:
    """The speed in km/h on a road with this limit: the mean of several, and the class's default for none."""
    if mode != "drive":
        return WALKING_KMH if mode == "walk" else CYCLING_KMH
    limits = maxspeed if isinstance(maxspeed, list | tuple | set) else [maxspeed]
    if highway in ("motorway", "trunk"):  # Elsewhere "none" is a mapper's way to say that there is no sign.
        limits = [UNLIMITED_KMH if limit == "none" else limit for limit in limits]
    usual = DRIVING_KMH.get(highway, WALKING_KMH if highway in _PATHS else OTHER_ROAD_KMH)
    return mean_limit(";".join(map(str, limits))) or usual


def one_way_direction(tags: Tags) -> str:
    """The only direction in which the street's traffic flows, "forward" or "backward", or "" if it is two-way."""
    return _ONLY_DIRECTION.get(_directions_of_traffic(tags), "")


def _speed(tags: Tags, highway: str, mode: str, direction: str) -> float:
    if highway == FERRY:
        return FERRY_KMH
    if mode != "drive":
        return WALKING_KMH if mode == "walk" else riding_kmh(tags, highway, direction)
    limit = tags.get(f"maxspeed:{direction}") or tags.get("maxspeed", "")
    if limit != "none" and not mean_limit(limit):
        limit = next((tags[key] for key in _ZONE_KEYS if key in tags and mean_limit(tags[key])), "")
    return min(speed_of(limit, highway), _CAR_KMH_BY_SMOOTHNESS.get(tags.get("smoothness", ""), FASTEST_KMH))


def _is_impassable(tags: Tags, mode: str) -> bool:
    if mode == "bike" and is_mountain_trail(tags):
        return True
    stops_wheels = tags.get("smoothness") == "impassable"
    return (stops_wheels and mode != "walk") or tags.get("impassable") == "yes" or tags.get("status") == "impassable"


def _directions_at_all_hours(tags: Tags, mode: str) -> tuple[bool, bool, bool]:
    """Whether one may go forward, whether backward, and whether the street is tidal: one-way, but each way in turn.

    A street that is one-way at some hours is so at all. That cuts nobody off, unless it is tidal.
    """
    forward, backward = _directions(tags, mode)
    if _TIMED_ONE_WAY_KEYS[mode].isdisjoint(tags) or not (forward or backward):
        return forward, backward, False
    for timed in at_certain_hours(tags, _TIMED_ONE_WAY_KEYS[mode]):
        forward_then, backward_then = _directions(timed, mode)
        forward = forward and forward_then
        backward = backward and backward_then
    if forward or backward:
        return forward, backward, False
    return True, True, True


def _directions(tags: Tags, mode: str) -> tuple[bool, bool]:
    for key in _ONE_WAY_KEYS[mode]:
        if tags.get(key) in DIRECTIONS_OF_ONE_WAY:
            return DIRECTIONS_OF_ONE_WAY[tags[key]]
    if mode == "walk":
        return _ESCALATORS.get(tags.get("conveying", ""), (True, True))
    forward, backward = _directions_of_traffic(tags)
    if mode == "bike" and not (forward and backward):
        against = "backward" if forward else "forward"
        if tags.get(f"bicycle:{against}") in WELCOME or has_contraflow(tags, against):
            return True, True
    return forward, backward


def _directions_of_traffic(tags: Tags) -> tuple[bool, bool]:
    implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    return DIRECTIONS_OF_ONE_WAY.get(tags.get("oneway", "").lower(), (True, not implied))


@lru_cache(maxsize=1024)
def mean_limit(text: str) -> float | None:
    """The km/h that a maxspeed stands for, or None if it is no road's speed."""
    limits = [limit for part in re.split("[;|]", text.lower()) if 1 <= (limit := _limit(part.strip())) <= FASTEST_KMH]
    return sum(limits) / len(limits) if limits else None


def _limit(text: str) -> float:
    number = re.fullmatch(r"(?:[a-z]{2}(?:-[a-z]{2,3})?:(?:zone:?)?)?([0-9]+(?:[.,][0-9]+)?)\s*([a-z/]*)", text)
    if number:
        return float(number[1].replace(",", ".")) * _KMH_PER_UNIT.get(number[2], 0)
    return _ZONE_KMH.get(text) or _ZONE_KMH.get(text.rpartition(":")[2], 0)


# How fast a ferry is, and which service roads lead to one.


def crossing_kmh(duration: str, coordinates: Sequence[float]) -> float:
    """The speed at which the line lon, lat, lon, lat, ... takes `duration`: minutes, hh:mm, hh:mm:ss or PT1H5M."""
    match = _CLOCK.fullmatch(duration.strip()) or _ISO_8601.fullmatch(duration.strip())
    hours = sum(float(part) / 60**place for place, part in enumerate(match.groups("0"))) if match else 0
    points = np.array(coordinates).reshape(-1, 2)
    if hours == 0 or len(points) < 2 or np.isnan(points).any():  # The duration is that of the whole line.
        return FERRY_KMH
    return float(metres_between(points[:-1], points[1:]).sum()) / 1000 / hours or FERRY_KMH


def ways_to_ferries(ways: Sequence[Sequence[Vertex]], on_ferries: set[int], on_streets: set[int]) -> list[int]:
    """The positions of those `ways` that can be reached from a ferry's landing before any street is.

    A terminal's lanes in and out are different ways, so all are kept, and not just the shortest.
    """
    ways_at: dict[int, list[int]] = {}
    for number, way in enumerate(ways):
        for node, _, _ in way:
            ways_at.setdefault(node, []).append(number)
    found = set()
    settled = set(on_streets)
    queue = [(0.0, node) for node in sorted(on_ferries & ways_at.keys())]
    while queue:
        distance, node = heappop(queue)
        if node in settled:
            continue
        settled.add(node)
        for number in ways_at[node]:
            for one, other in pairwise(ways[number]):
                if node in (one[0], other[0]) and not np.isnan([one[1], other[1]]).any():
                    found.add(number)
                    further = distance + metres_between(np.array([one[1:]]), np.array([other[1:]])).item()
                    if further <= APPROACH_METRES:
                        heappush(queue, (further, other[0] if node == one[0] else one[0]))
    return sorted(found)
