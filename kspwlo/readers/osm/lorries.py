"""The limits and bans for lorries that the tags of a way or a node state."""

import math

from kspwlo.legal.limits import BANNED, BANS, BELOW_DEFAULT, LIMIT_UNITS, limit_in
from kspwlo.readers.osm.access import Access, Tags, meaning

# A limit on the permitted weight binds at least the lorries that really weigh more.
_STEMS = {
    "maxheight": ("maxheight",),
    "maxweight": ("maxweight", "maxweightrating", "maxgcweight", "maxgcweightrating"),
    "maxwidth": ("maxwidth",),
    "maxlength": ("maxlength",),
}
# Each of these states a limit of its own, and the tightest holds.
_LIMIT_KEYS = {
    column: [stem + suffix for stem in stems for suffix in ("", ":physical", ":hgv", ":lanes")]
    for column, stems in _STEMS.items()
}
# Likewise. Since the kind of load is not asked for, a ban on any kind counts. B to E are the categories of tunnels.
_BAN_KEYS = {
    "hgv": ("hgv", "goods"),
    "hazmat": ("hazmat", *(f"hazmat:{kind}" for kind in (*"BCDE", "water", "explosive"))),
}
# These decide where `motorcar` has opened a street to cars alone.
_GENERAL_KEYS = ("motor_vehicle", "vehicle", "access")

NODE_KEYS = tuple(key for keys in (*_LIMIT_KEYS.values(), *_BAN_KEYS.values()) for key in keys)
_ALL_KEYS = frozenset(key + suffix for key in NODE_KEYS for suffix in ("", ":forward", ":backward"))
_STRICTNESS = {Access.CLOSED: BANNED.index("no"), Access.LOCAL: BANNED.index("destination"), Access.OPEN: math.inf}


def lorry_tags(tags: Tags) -> dict[str, str]:
    """The few tags that `rules_of` needs. Most streets have none."""
    kept = {key: tags[key] for key in sorted(_ALL_KEYS.intersection(tags))}
    if "hgv" in kept:  # It is the more specific.
        kept.pop("goods", None)
    if "motorcar" in tags and kept.keys().isdisjoint(_BAN_KEYS["hgv"]):
        general = next(filter(None, map(tags.get, _GENERAL_KEYS)), "yes")
        if meaning(general) is not meaning(tags["motorcar"]):
            kept["hgv"] = general
    if "height_restrictor" in tags.get("barrier", "") and kept.keys().isdisjoint(_LIMIT_KEYS["maxheight"]):
        kept["maxheight"] = BELOW_DEFAULT
    return kept


def rules_of(tags: Tags, direction: str) -> list[float]:
    """A number for each of `LORRY_COLUMNS`, in the "forward" or "backward" direction. The lower is the stricter.

    It is the limit, or the ban's position in `BANNED`, or else infinity.
    """

    def value(key: str) -> str:
        return tags.get(f"{key}:{direction}") or tags.get(key, "")

    rules = [min(limit_in(unit, value(key)) for key in _LIMIT_KEYS[column]) for column, unit in LIMIT_UNITS.items()]
    for column in BANS:
        rules.append(min(_STRICTNESS[meaning(value(key) or "yes")] for key in _BAN_KEYS[column]))
    return rules


def worded(column: str, rule: float) -> str:
    """One of the numbers of `rules_of`, as the network's text column holds it."""
    if rule == math.inf:
        return ""
    return BANNED[int(rule)] if column in BANS else f"{rule:g} {LIMIT_UNITS[column]}"
