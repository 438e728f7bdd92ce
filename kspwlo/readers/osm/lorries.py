"""The limits and bans for lorries that the tags of a way or a node state."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from kspwlo.network.lorry import BANS, BELOW_DEFAULT, EXCEPT_DESTINATION, LIMIT_UNITS, limit_in
from kspwlo.readers.osm.access import (
    ACCESS_KEYS,
    CONDITIONAL,
    LOCAL_TRAFFIC,
    Access,
    AccessKeys,
    Clause,
    Tags,
    When,
    access_keys,
    clauses_in,
    clauses_of,
    listed,
    meaning,
    signed_access,
)
from kspwlo.readers.osm.tags import DIRECTIONS_OF_ONE_WAY

# A limit on the permitted weight binds at least the lorries that really weigh more.
_STEMS: dict[str, tuple[str, ...]] = {column: (column,) for column in LIMIT_UNITS}
_STEMS["maxweight"] = ("maxweight", "maxweightrating", "maxgcweight", "maxgcweightrating")
# Each of these states a limit of its own, and the tightest holds.
_LIMIT_KEYS = {
    column: [stem + suffix for stem in stems for suffix in ("", ":physical", ":hgv", ":goods", ":lanes")]
    for column, stems in _STEMS.items()
}
# Since the kind of load is not asked for, a ban on any kind counts. B to E are the categories of tunnels.
_HAZMAT_KEYS = ("hazmat", *(f"hazmat:{kind}" for kind in (*"BCDE", "water", "explosive")))
# The most specific key decides. `motorcar` admits a van, but no heavy lorry.
_VEHICLE_KEYS = {
    "hgv": ("hgv", "goods", "motor_vehicle", "vehicle", "access"),
    "goods": ("goods", *ACCESS_KEYS["drive"]),
}
_ONE_WAY_KEYS = {"hgv": ("oneway:hgv", "oneway:goods"), "goods": ("oneway:goods",)}


def _spellings(keys: Sequence[str], endings: Sequence[str]) -> frozenset[str]:
    sides = ("", ":forward", ":backward")
    return frozenset(key + side + ending for key in keys for side in sides for ending in endings)


_SIZE_KEYS = [key for keys in _LIMIT_KEYS.values() for key in keys]
_BAN_KEYS = _spellings(("hgv", "goods"), ("", CONDITIONAL))
_CAR_KEYS = _spellings(ACCESS_KEYS["drive"], ("", CONDITIONAL))
_OWN_KEYS = (
    _BAN_KEYS
    | _spellings(_SIZE_KEYS, ("", CONDITIONAL, ":except", ":destination", ":delivery"))
    | _spellings((*_HAZMAT_KEYS, *_ONE_WAY_KEYS["hgv"]), ("", CONDITIONAL))
)
# Without one of these, a lorry may go where a car may.
_TELLING_KEYS = (
    _OWN_KEYS
    | _spellings(("motorcar",), ("",))
    | _spellings((*ACCESS_KEYS["drive"], "oneway"), (CONDITIONAL,))
    | {"barrier"}
)
_KEPT_KEYS = _TELLING_KEYS | _CAR_KEYS

# A node matters if it is a barrier or has one of these.
NODE_KEYS = (*_SIZE_KEYS, *(key + ending for key in ("hgv", "goods", "maxweight") for ending in ("", CONDITIONAL)))
NODE_KEYS += _HAZMAT_KEYS


class Rule(NamedTuple):
    """The largest vehicle that may enter at all, and the largest that may drive through. A ban admits none."""

    entering: float
    through: float


_FREE = Rule(math.inf, math.inf)
_RULE_OF_ACCESS = {Access.OPEN: _FREE, Access.LOCAL: Rule(math.inf, 0), Access.CLOSED: Rule(0, 0)}


def lorry_tags(tags: Tags) -> dict[str, str]:
    """The few tags that `rules_of` needs. Most streets have none."""
    if _TELLING_KEYS.isdisjoint(tags):
        return {}
    kept = {key: tags[key] for key in sorted(_KEPT_KEYS.intersection(tags))}
    barrier = kept.pop("barrier", "")
    if "height_restrictor" in barrier and kept.keys().isdisjoint(_LIMIT_KEYS["maxheight"]):
        kept["maxheight"] = BELOW_DEFAULT
    return {} if _TELLING_KEYS.isdisjoint(kept) else kept


def rules_of(tags: Tags, direction: str) -> list[Rule]:
    """A rule for each of `LORRY_COLUMNS`, in the "forward" or "backward" direction."""
    by_size = _bans_by_size(tags, direction)
    rules = []
    for column in LIMIT_UNITS:
        bans = [rule for limited, rule in by_size if limited == column]
        rules.append(_tightest([*_posted_limits(tags, column, direction), *bans]))
    for column in BANS:
        rules.append(_hazmat_ban(tags, direction) if column == "hazmat" else _vehicle_ban(tags, column, direction))
    return rules


def worded(column: str, rule: Rule) -> str:
    """A rule, as the network's text column holds it."""
    if rule.through == math.inf:
        return ""
    if column in BANS:
        return "no" if rule.entering == 0 else "destination"
    limits = []
    if rule.entering < math.inf:
        limits.append(f"{rule.entering:g} {LIMIT_UNITS[column]}")
    if rule.through < rule.entering:
        limits.append(f"{rule.through:g} {LIMIT_UNITS[column]}{EXCEPT_DESTINATION}")
    return "; ".join(limits)


def _tightest(rules: Sequence[Rule]) -> Rule:
    entering, through = zip(_FREE, *rules, strict=True)
    return Rule(min(entering), min(through))


def _value(tags: Tags, key: str, direction: str, ending: str = "") -> str:
    return tags.get(f"{key}:{direction}{ending}") or tags.get(key + ending, "")


def _posted_limits(tags: Tags, column: str, direction: str) -> list[Rule]:
    unit = LIMIT_UNITS[column]
    keys = [key for key in _LIMIT_KEYS[column] if any(tag.startswith(key) for tag in tags)]
    # Mappers also put the exception to `maxweight` under `maxweight:hgv`, and the like.
    unattached = [
        limit for key in keys if not _value(tags, key, direction) for limit in _exceptions(tags, key, direction, unit)
    ]
    rules = []
    for key in keys:
        clauses = clauses_of(_value(tags, key, direction, CONDITIONAL))
        by_hour = [limit_in(unit, _value(tags, key, direction))]
        by_hour += [limit_in(unit, each.value) for each in clauses if _is_only_timed(each)]
        if key.endswith(":physical"):
            rules.append(Rule(by_hour[0], by_hour[0]))
        else:
            rules.append(Rule(max(by_hour + _exceptions(tags, key, direction, unit) + unattached), min(by_hour)))
    return rules


def _is_only_timed(clause: Clause) -> bool:
    return clause.when is When.HOURS and not clause.for_local_traffic


def _exceptions(tags: Tags, key: str, direction: str, unit: str) -> list[float]:
    """What local traffic may measure, despite the limit that `key` states."""
    conditional = _value(tags, key, direction, CONDITIONAL)
    limits = [clause.value for clause in clauses_of(conditional) if clause.for_local_traffic and clause.recurs]
    limits += filter(None, (_value(tags, key, direction, f":{user}") for user in ("destination", "delivery")))
    excepted = listed(_value(tags, key, direction, ":except")) | listed(conditional)
    if not excepted.isdisjoint(LOCAL_TRAFFIC):
        limits.append("none")
    return [limit_in(unit, limit) for limit in limits]


def _bans_by_size(tags: Tags, direction: str) -> list[tuple[str, Rule]]:
    """Bans such as `no @ (weight>7.5)`, each as a limit with its column."""
    keys = access_keys(_VEHICLE_KEYS["hgv"], direction)
    clauses = [(key, clause) for key, clause in clauses_in(tags, keys.conditional) if clause.recurs]
    admits_local = any(each.for_local_traffic and meaning(each.value) is not Access.CLOSED for _, each in clauses)
    rules = []
    for key, clause in clauses:
        if clause.over is None or clause.for_local_traffic:
            continue
        column, limit = clause.over
        access = keys.plain_access({**tags, key: clause.value})
        if access is Access.CLOSED and clause.when is When.ALWAYS and not admits_local:
            rules.append((column, Rule(limit, limit)))
        elif access is not Access.OPEN:
            rules.append((column, Rule(math.inf, limit)))
    for key in ("oneway", *_ONE_WAY_KEYS["hgv"]):
        for clause in clauses_of(tags.get(key + CONDITIONAL, "")):
            if clause.over and clause.recurs and _is_against(clause.value, direction):
                column, limit = clause.over
                rules.append((column, Rule(limit, limit)))
    return rules


def _vehicle_ban(tags: Tags, column: str, direction: str) -> Rule:
    """For heavy lorries ("hgv") or for vans ("goods")."""
    one_way = next(filter(None, map(tags.get, _ONE_WAY_KEYS[column])), "")
    timed = clauses_in(tags, [key + CONDITIONAL for key in _ONE_WAY_KEYS[column]])
    values = [one_way, *(clause.value for _, clause in timed if _is_only_timed(clause) and clause.over is None)]
    if any(_is_against(value, direction) for value in values):
        return _RULE_OF_ACCESS[Access.CLOSED]
    access = _delivery_access(tags, access_keys(_VEHICLE_KEYS[column], direction))
    has_own_sign = any(key.startswith((column, "goods")) for key in tags)
    if not has_own_sign and access is _delivery_access(tags, access_keys(ACCESS_KEYS["drive"], direction)):
        return _FREE  # The network holds that rule for all traffic.
    return _RULE_OF_ACCESS[access]


def _hazmat_ban(tags: Tags, direction: str) -> Rule:
    return _tightest([_RULE_OF_ACCESS[_delivery_access(tags, access_keys((key,), direction))] for key in _HAZMAT_KEYS])


def _delivery_access(tags: Tags, keys: AccessKeys) -> Access:
    """The hours in which a ban on lorries is lifted are there for deliveries."""
    access = signed_access(tags, keys)
    if access is Access.CLOSED:
        for key, clause in clauses_in(tags, keys.conditional):
            is_window = clause.when is When.HOURS and clause.over is None
            if is_window and keys.plain_access({**tags, key: clause.value}) is not Access.CLOSED:
                return Access.LOCAL
    return access


def _is_against(one_way: str, direction: str) -> bool:
    forward, backward = DIRECTIONS_OF_ONE_WAY.get(one_way, (True, True))
    return not (forward if direction == "forward" else backward)
