"""Who may pass: OpenStreetMap's access tags on ways, and barriers on nodes."""

from enum import Enum
from functools import cache, lru_cache
from typing import NamedTuple

from kspwlo.readers.osm.conditions import CONDITIONAL, LOCAL_TRAFFIC, When, at_certain_hours, clauses_in
from kspwlo.readers.osm.conditions import Tags as Tags

# The most specific key that is present decides.
ACCESS_KEYS = {
    "drive": ("motorcar", "motor_vehicle", "vehicle", "access"),
    "bike": ("bicycle", "vehicle", "access"),
    "walk": ("foot", "access"),
}
WELCOME = {"yes", "designated", "permissive", "official"}
_BARRED = {
    "no", "private", "agricultural", "forestry", "emergency", "military", "permit", "psv", "bus", "taxi",
    "use_sidepath", "restricted", "license", "employees", "staff", "members", "police", "minibus", "share_taxi",
}  # fmt: skip

# Few barriers let a car pass, and few stop a bicycle or a walker.
_OPEN_TO_CARS = {
    "no", "entrance", "arch", "height_restrictor", "cattle_grid", "kerb", "toll_booth", "border_control", "gate",
    "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "hampshire_gate", "bump_gate", "sally_port",
}  # fmt: skip
_STOPS_WALKERS = {"yes", "wall", "city_wall", "retaining_wall", "fence", "hedge", "ditch"}
_STOPS_BICYCLES = _STOPS_WALKERS | {"stile", "turnstile", "full-height_turnstile", "kissing_gate"}


class Access(Enum):
    OPEN = "open"
    LOCAL = "closed to through traffic"
    CLOSED = "closed"


class AccessKeys(NamedTuple):
    """The keys that decide for a vehicle, from the most specific on, and their conditional forms."""

    plain: tuple[str, ...]
    conditional: frozenset[str]

    def plain_access(self, tags: Tags) -> Access:
        return meaning(next(filter(None, map(tags.get, self.plain)), "yes"))


@cache
def access_keys(vehicles: tuple[str, ...], direction: str = "") -> AccessKeys:
    """`direction` is "forward" or "backward" along a way. A node has none."""
    plain = vehicles
    if direction:
        plain = tuple(spelling for key in vehicles for spelling in (f"{key}:{direction}", key))
    return AccessKeys(plain, frozenset(key + CONDITIONAL for key in plain))


def signed_access(tags: Tags, keys: AccessKeys) -> Access:
    """What the signs allow at any hour. A ban at certain hours closes the way to through traffic."""
    access = keys.plain_access(tags)
    if keys.conditional.isdisjoint(tags):
        return access
    if access is Access.OPEN:
        by_hour = {keys.plain_access(timed) for timed in at_certain_hours(tags, keys.conditional)}
        return Access.OPEN if by_hour <= {Access.OPEN} else Access.LOCAL
    for key, clause in clauses_in(tags, keys.conditional):
        is_exception = clause.for_local_traffic and clause.when is When.ALWAYS and clause.over is None
        if is_exception and keys.plain_access({**tags, key: clause.value}) is not Access.CLOSED:
            return Access.LOCAL
    return access


def way_access(tags: Tags, mode: str, direction: str) -> Access:
    """What the access tags of a way allow in its "forward" or "backward" direction."""
    return signed_access(tags, access_keys(ACCESS_KEYS[mode], direction))


def barrier_access(tags: Tags, mode: str) -> Access:
    """What a node with a barrier tag allows."""
    kinds = listed(tags["barrier"])
    if mode == "drive":
        solid = not kinds <= _OPEN_TO_CARS
    else:
        solid = not kinds.isdisjoint(_STOPS_BICYCLES if mode == "bike" else _STOPS_WALKERS)
    sign = next(filter(None, map(tags.get, ACCESS_KEYS[mode])), "")
    if (solid or tags.get("locked") == "yes") and listed(sign).isdisjoint({*WELCOME, "destination", "dismount"}):
        return Access.CLOSED
    return signed_access(tags, access_keys(ACCESS_KEYS[mode]))


def listed(value: str) -> set[str]:
    """The values in a tag such as "psv; bicycle"."""
    return {part.strip() for part in value.split(";")}


@lru_cache(maxsize=1024)
def meaning(value: str) -> Access:
    """What the value of an access tag allows."""
    admitted = listed(value) - _BARRED
    if not admitted:
        return Access.CLOSED
    return Access.LOCAL if admitted <= LOCAL_TRAFFIC else Access.OPEN
