"""What a way is like on a bicycle: how fast one gets along it, and how much longer that feels."""

from kspwlo.readers.osm.access import Tags

CYCLING_KMH = 15.0
PUSHING_KMH = 5.0
CARRYING_KMH = 2.0
_FIRM = 12.0
_ROUGH = 8.0
_SOFT = PUSHING_KMH
# The slowest of these tags holds. Any other value is as good as asphalt.
_KMH_ON = {
    "surface": {
        **dict.fromkeys(("sett", "cobblestone:flattened", "compacted", "fine_gravel", "unpaved", "wood"), _FIRM),
        **dict.fromkeys(("cobblestone", "unhewn_cobblestone", "gravel", "pebblestone", "grass_paver"), _ROUGH),
        **dict.fromkeys(("ground", "dirt", "earth", "grass", "woodchips", "clay"), _ROUGH),
        **dict.fromkeys(("sand", "mud", "rock", "stepping_stones", "snow", "ice"), _SOFT),
    },
    "tracktype": {"grade2": _FIRM, "grade3": _ROUGH, "grade4": _ROUGH, "grade5": _SOFT},
    "smoothness": {"bad": _FIRM, "very_bad": _ROUGH, "horrible": _SOFT, "very_horrible": _SOFT},
    "mtb:scale": {**dict.fromkeys(("1-", "1", "1+"), _ROUGH), **dict.fromkeys(("2-", "2", "2+"), _SOFT)},
}
# At these grades a trail is too steep and rocky to take an ordinary bicycle along.
_HARD_MTB_SCALES = ("3", "4", "5", "6")

# How many seconds a second feels like, among the traffic of each class of road. A cycleway is the measure.
QUIET = 1.2
FEELS = {
    "cycleway": 1.0,
    "ferry": 1.0,
    "tertiary": 1.4,
    "secondary": 1.6,
    "primary": 1.8,
    "trunk": 3.0,
    "motorway": 3.0,
}
# The part of that discomfort which is left where bicycles have room of their own.
LEFT_WITH = {"track": 0.0, "lane": 0.25, "share_busway": 0.5}

_SIDES = ("cycleway:right", "cycleway:left", "cycleway:both", "cycleway")
_LANE_KEYS = frozenset({*_SIDES, *(f"{side}:oneway" for side in _SIDES)})
_KEPT = _LANE_KEYS | {"surface", "cycleway:surface", "bicycle", "bicycle_road", "cyclestreet"}
_NO_LANE = {"", "no", "none", "separate"}
_DIRECTIONS_OF_LANE = {"yes": {"forward"}, "-1": {"backward"}, "no": {"forward", "backward"}}


def riding_kmh(tags: Tags, highway: str, direction: str) -> float:
    """The speed in the "forward" or "backward" direction."""
    if highway == "steps":
        return PUSHING_KMH if tags.get("ramp:bicycle") == "yes" else CARRYING_KMH
    if (tags.get(f"bicycle:{direction}") or tags.get("bicycle")) == "dismount":
        return PUSHING_KMH
    if "cycleway:surface" in tags:  # The other tags then describe the carriageway.
        return _KMH_ON["surface"].get(tags["cycleway:surface"], CYCLING_KMH)
    kmh = CYCLING_KMH
    for key, speeds in _KMH_ON.items():
        if key in tags:
            kmh = min(kmh, speeds.get(tags[key], kmh))
    return kmh


def is_mountain_trail(tags: Tags) -> bool:
    """Whether its grade for hikers (`sac_scale`) or for mountain bikes rules out an ordinary bicycle."""
    is_hard_to_walk = tags.get("sac_scale", "").endswith(("mountain_hiking", "alpine_hiking"))
    return is_hard_to_walk or tags.get("mtb:scale", "").startswith(_HARD_MTB_SCALES)


def has_contraflow(tags: Tags, against: str) -> bool:
    """Whether a lane or a track leads in the direction `against`, which a one-way street forbids to cars."""
    if _LANE_KEYS.isdisjoint(tags):
        return False
    for side in _SIDES:
        kind = tags.get(side, "")
        one_way = tags.get(f"{side}:oneway", "")
        if kind.startswith("opposite"):
            return True
        if (not kind or kind not in _NO_LANE) and against in _DIRECTIONS_OF_LANE.get(one_way, ()):
            return True
    return False


def cycling_tags(tags: Tags, highway: str, traffic: str) -> dict[str, str]:
    """The few tags that `lane_of` and `discomfort` need. `traffic` is the direction of a one-way street, or ""."""
    return {key: tags[key] for key in sorted(_KEPT.intersection(tags))} | {"highway": highway, "traffic": traffic}


def lane_of(tags: Tags, direction: str, keeps_left: bool) -> str:
    """The best lane or track that serves a direction, such as "lane", or "" for none."""
    kinds = [
        tags[side].removeprefix("opposite").removeprefix("_")
        for side in _SIDES
        if tags.get(side, "") not in _NO_LANE and _serves(tags, side, direction, keeps_left)
    ]
    return min(kinds, key=lambda kind: LEFT_WITH.get(kind, 1), default="")


def discomfort(tags: Tags, lane: str) -> float:
    """How many seconds a second on this way feels like."""
    feels = FEELS.get(tags["highway"].removesuffix("_link"), QUIET)
    is_for_bicycles = feels == QUIET and tags.get("bicycle") in ("designated", "official")
    if is_for_bicycles or "yes" in (tags.get("bicycle_road"), tags.get("cyclestreet")):
        return 1.0
    return 1 + (feels - 1) * LEFT_WITH.get(lane, 1)


def _serves(tags: Tags, side: str, direction: str, keeps_left: bool) -> bool:
    stated = _DIRECTIONS_OF_LANE.get(tags.get(f"{side}:oneway", ""))
    if stated:
        return direction in stated
    if tags[side].startswith("opposite"):
        return direction != (tags["traffic"] or "forward")
    if tags["traffic"]:
        return direction == tags["traffic"] or side == "cycleway:both"
    if side in ("cycleway", "cycleway:both"):
        return True
    kerb_side = "cycleway:left" if keeps_left else "cycleway:right"
    return (side == kerb_side) == (direction == "forward")
