"""Who may pass: OpenStreetMap's access tags on ways, and barriers on nodes."""

from collections.abc import Mapping
from enum import Enum
from functools import lru_cache

Tags = Mapping[str, str]

# The most specific key that is present decides.
ACCESS_KEYS = {
    "drive": ("motorcar", "motor_vehicle", "vehicle", "access"),
    "bike": ("bicycle", "vehicle", "access"),
    "walk": ("foot", "access"),
}
WELCOME = {"yes", "designated", "permissive", "official"}
LOCAL_TRAFFIC = {"destination", "customers", "residents", "delivery"}
_BARRED = {
    "no", "private", "agricultural", "forestry", "emergency", "military", "permit", "psv", "bus", "taxi",
    "use_sidepath", "restricted", "license", "employees", "staff", "members", "police", "minibus", "share_taxi",
}  # fmt: skip
_KEYS_BY_DIRECTION = {
    (mode, direction): [spelling for key in keys for spelling in (f"{key}:{direction}", key)]
    for mode, keys in ACCESS_KEYS.items()
    for direction in ("forward", "backward")
}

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


def way_access(tags: Tags, mode: str, direction: str) -> Access:
    """What the access tags of a way allow in its "forward" or "backward" direction."""
    return meaning(next(filter(None, map(tags.get, _KEYS_BY_DIRECTION[mode, direction])), "yes"))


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
    return meaning(sign)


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
