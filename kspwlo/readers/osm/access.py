"""Who may pass: OpenStreetMap's access tags on ways, and barriers on nodes."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from enum import Enum
from functools import cache, lru_cache
from typing import NamedTuple

from kspwlo.network.lorry import LIMIT_UNITS, limit_in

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

Tags = Mapping[str, str]

CONDITIONAL = ":conditional"
LOCAL_TRAFFIC = {"destination", "customers", "residents", "delivery"}

_CLAUSE = re.compile(r"([^@;]*)@([^@]*)(?:;|$)")
_AND = re.compile(r"\band\b|&&?")
_LARGER_THAN = re.compile(r"(?:max)?(?:gc)?(weight|length|height|width|axleload)(?:rating)? ?(>=?|≥)(.+)")
_YEAR = re.compile(r"\b(?:19|20)[0-9]{2}\b")
_HOUR_OR_WEEKDAY = re.compile(
    r"[0-9][:.][0-9]{2}|^[0-9]{1,2} ?h? ?- ?[0-9]{1,2} ?h?$|24/7"
    r"|\b(?:mo|tu|we|th|fr|sa|su|ph|sh|mon|tue|wed|thu|fri|sat|sun|[a-z]*day|sunrise|sunset|dawn|dusk|night)\b"
)
_SEASON = re.compile(r"\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|winter|summer|spring|autumn|easter|week)")
# What turns "at least 7.5" into "over 7.499".
_A_HAIR = 0.001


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


def access_both_ways(tags: Tags, mode: str) -> tuple[Access, Access]:
    """Forward and backward. Most ways have no access tag at all, which is quickly seen."""
    if _keys_along_a_way(mode).isdisjoint(tags):
        return Access.OPEN, Access.OPEN
    return way_access(tags, mode, "forward"), way_access(tags, mode, "backward")


@cache
def _keys_along_a_way(mode: str) -> frozenset[str]:
    both = (access_keys(ACCESS_KEYS[mode], direction) for direction in ("forward", "backward"))
    return frozenset(key for keys in both for key in (*keys.plain, *keys.conditional))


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


# Conditional tags, such as `hgv:conditional=no @ (weight>7.5 AND 22:00-06:00)`: when each holds, and for whom.


class When(Enum):
    """The values are the words by which a summary counts the rules that are left out."""

    ALWAYS = "always"
    HOURS = "at certain hours"
    DATES = "between given dates"
    OTHER = "under another condition"


class Clause(NamedTuple):
    """One `value @ condition`.

    It may hold only for local traffic, or only for vehicles that are `over` a limit, such as ("maxweight", 7.5).
    """

    value: str
    when: When
    for_local_traffic: bool
    over: tuple[str, float] | None

    @property
    def recurs(self) -> bool:
        """Whether it holds on ordinary days, if only for some hours."""
        return self.when in (When.ALWAYS, When.HOURS)


@lru_cache(maxsize=1024)
def clauses_of(text: str) -> tuple[Clause, ...]:
    """The clauses in the value of a conditional tag. What has no @ is none."""
    return tuple(_clause(value.strip(), condition) for value, condition in _CLAUSE.findall(text.lower()))


def clauses_in(tags: Tags, keys: Collection[str]) -> Iterator[tuple[str, Clause]]:
    """The clauses of those conditional tags that are among `keys`, each with the key whose value it replaces."""
    for key, text in tags.items():
        if key in keys:
            for clause in clauses_of(text):
                yield key.removesuffix(CONDITIONAL), clause


def at_certain_hours(tags: Tags, keys: Collection[str]) -> list[Tags]:
    """The tags as they stand for all traffic in the hours of each clause, of the conditional tags among `keys`."""
    return [
        {**tags, key: clause.value}
        for key, clause in clauses_in(tags, keys)
        if clause.when is When.HOURS and not clause.for_local_traffic and clause.over is None
    ]


def _clause(value: str, condition: str) -> Clause:
    times = {When.ALWAYS}
    for_local_traffic = False
    over = None
    for part in _AND.split(re.sub("[()]", " ", condition)):
        limit = _limit_in(part.strip())
        if limit:
            over = over or limit  # A vehicle that is over one of two limits is kept out, to be safe.
        elif not LOCAL_TRAFFIC.isdisjoint(re.findall("[a-z_]+", part)):
            for_local_traffic = True
        else:
            times.add(when_of(part))
    rarest = max(times, key=list(When).index)
    return Clause(value, rarest, for_local_traffic, over)


def _limit_in(condition: str) -> tuple[str, float] | None:
    match = _LARGER_THAN.fullmatch(condition)
    if not match:
        return None
    column = f"max{match[1]}"
    limit = limit_in(LIMIT_UNITS[column], match[3])
    if limit == math.inf:
        return None
    return column, limit if match[2] == ">" else limit - _A_HAIR


def when_of(condition: str) -> When:
    """A time is written as opening hours are: rules with semicolons between them."""
    if "<" in condition or ">" in condition:
        return When.OTHER
    rules = [rule.strip() for rule in condition.split(";") if not rule.strip().endswith(" off")]
    if any(_HOUR_OR_WEEKDAY.search(rule) and not _YEAR.search(rule) for rule in rules):
        return When.HOURS
    if _YEAR.search(condition) or _SEASON.search(condition):
        return When.DATES
    return When.OTHER
