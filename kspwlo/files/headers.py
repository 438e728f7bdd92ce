"""The names that people give to the columns of a table, as `header_key` spells them, most telling first."""

import re
from collections.abc import Collection

from kspwlo.files.delimited import header_key
from kspwlo.files.numerals import readings

# For an edge's tail and head, and for a trip's source and target.
SIDES = (
    ("from", "to"), ("source", "target"), ("u", "v"), ("start", "end"), ("src", "dst"), ("src", "dest"),
    ("src", "tgt"), ("source", "destination"), ("source", "dest"), ("origin", "destination"), ("origin", "dest"),
    ("orig", "dest"), ("tail", "head"), ("init", "term"), ("pickup", "dropoff"), ("f", "t"), ("a", "b"), ("i", "j"),
    ("o", "d"), ("s", "t"), ("1", "2"),
)  # fmt: skip
_NODE_WORDS = ("{}nodeid", "{}node", "{}vertexid", "{}vertex", "{}id", "node{}", "nodeid{}", "vertex{}", "id{}", "{}")
_AXES = (("x", "y"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("longitude", "latitude"))

ENDS = tuple(
    (word.format(near), word.format(far))
    for near, far in SIDES
    for word in _NODE_WORDS
    if not word.format(near).isdigit()
)
_END_SPELLINGS = [
    [[word.format(side) for word in (*_NODE_WORDS[:-1], "{}nodeno", "{}nodenr", "{}junction")] for side in sides]
    for sides in SIDES
]
END_PLACES = tuple(
    tuple(order.format(side=side, axis=axis) for side in sides for axis in axes)
    for sides in SIDES
    for axes in _AXES
    for order in ("{side}{axis}", "{axis}{side}")
)
START_PLACES = (("xcoord", "ycoord"), *_AXES)
GEOMETRY = ("geometry", "wkt", "geom", "thegeom", "wktgeom", "geomwkt", "geometrywkt", "linestring", "shape")

ONE_WAY = ("oneway", "isoneway", "directed")
TWO_WAY = ("twoway", "istwoway", "bidirectional", "bidirected", "undirected")
DIRECTION = ("direction", "dir")

NAME = ("name", "streetname", "roadname", "street", "stname", "fullname", "osmname", "namesprimary", "ref")
STREET_TYPE = (
    "streettype",
    "sttype",
    "roadtype",
    "streetsuffix",
    "stsuffix",
    "suffix",
    "suftype",
    "posttype",
    "stpostyp",
)
HIGHWAY = ("highway", "fclass", "roadclass")

LORRY_BANS = ("hgv", "goods", "hazmat")
_LORRY_NAMES = {
    **{f"max{size}{unit}": f"max{size}" for size in ("height", "width", "length") for unit in ("", "m")},
    **{f"maxweight{unit}": "maxweight" for unit in ("", "t")},
    **{tag: tag for tag in LORRY_BANS},
}

# Files spell these in many ways; a network spells them in one.
STANDARD_NAMES = {
    **dict.fromkeys(("length", "lengthm", "lengthmetres", "lengthmeters"), "length"),
    **dict.fromkeys(("traveltime", "traveltimes", "traveltimesec", "traveltimeseconds"), "travel_time"),
    **{name: name for name in ("weight", "cost", "distance", "time")},
    "reversecost": "reverse_cost",
    **_LORRY_NAMES,
}
DEFAULT_WEIGHTS = ("length", "weight", "cost", "distance")
_ADDITIVE = re.compile(
    r"(weight|cost|dist|length|shapelen|(travel|freeflow|drive)?time(?!stamp)|duration).*"
    r"|w|len|km|miles|minutes|seconds|met(re|er)s"
)
# Words for a length or a time that may stand anywhere in a name, as in shp_len. A shapefile cuts them short.
_AMOUNT_WORD = re.compile(
    r"(st|shp|seg|geom?)?(len|leng|lengt|length|lgth)|stle|dist|distance|km|miles|feet|met(re|er)s|cost|time|minutes"
    r"|seconds|duration|l(ä|ae|a)nge|longueur|longitud|lunghezza|lengte|comprimento|längd|fahrzeit|dur[ée]e"
)
_NO_AMOUNT_WORD = re.compile(r"per|h|max|limit|speed|from|to|start|end|zone|stamp|date|created?|updated?|edit(ed)?|id")
# How TransCAD, ArcGIS and others mark the way back, and the way there.
_WAYS_THERE = {"ba": "ab", "tf": "ft", "bwd": "fwd", "backward": "forward"}
_REVERSE = re.compile(r"(?:reverse|rev|r(?=cost))(.+)|(.+?)(?:reverse|rev)")
_IDENTIFIER = re.compile(r"|unnamed\d*|(way|edge|link|osm|object|road|arc|segment|[fg])?id|edge|link|key|index|no|nr")


def words(column: str) -> list[str]:
    """The words of a name: "fromNodeID" and "from_node_id" are "from", "node", "id"."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).casefold())


def loose_ends(keys: Collection[str]) -> list[str]:
    """Two of these names for an edge's ends that need not be spelt alike, as when a shapefile has cut one short."""
    for sides in _END_SPELLINGS:
        near, far = ([key for key in spellings if key in keys] for spellings in sides)
        if near and far:
            return [near[0], far[0]]
    return []


def forward_of(column: str) -> str | None:
    """For the cost of the way back, such as reverse_cost_s, the key of the cost of the way there."""
    parts = words(column)
    if not _WAYS_THERE.keys().isdisjoint(parts) and adds_up(column):
        return "".join(_WAYS_THERE.get(part, part) for part in parts)
    match = _REVERSE.fullmatch(header_key(column))
    key = match and (match[1] or match[2])
    return key if key and _ADDITIVE.fullmatch(key) else None


def is_additive(column: str) -> bool:
    """Whether the name is that of something that adds up along a route, as a length does and a speed does not."""
    way, rest = way_of(column)
    return bool(_ADDITIVE.fullmatch(rest if way else forward_of(column) or rest))


def adds_up(column: str) -> bool:
    """Whether any word of the name is that of a length, a time or a cost. This is weaker than `is_additive`."""
    parts = words(column)
    return any(map(_AMOUNT_WORD.fullmatch, parts)) and not any(map(_NO_AMOUNT_WORD.fullmatch, parts))


def way_of(column: str) -> tuple[str | None, str]:
    """Whether a name such as BA_SPEED is for the way "forward" or "backward", and the key of the rest of it."""
    parts = words(column)
    for way, marks in (("forward", _WAYS_THERE.values()), ("backward", _WAYS_THERE.keys())):
        rest = [part for part in parts if part not in marks]
        if len(rest) < len(parts):
            return way, "".join(rest)
    return None, header_key(column)


def lorry_name(column: str) -> str | None:
    """The tag for lorries that a column holds: "maxheight" for MAX_HEIGHT."""
    return _LORRY_NAMES.get(header_key(column))


def name_no_direction(ends: Collection[str]) -> bool:
    """Whether the ends are called like node_A and node_B, and not like from and to."""
    sides = [re.sub("node|vertex|junction|id|no|nr", "", header_key(column)) for column in ends]
    return sides in (["a", "b"], ["1", "2"])


def is_identifier(column: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(header_key(column))) or words(column)[-1:] == ["id"]


def names_a_network(cells: list[str]) -> bool:
    """Whether a row of a text file is the header of an edge table."""
    keys = {header_key(cell) for cell in cells}
    # Single letters are as likely to be the nodes of a file without a header.
    if keys >= {"u", "v"} and not any(map(readings, cells)):
        return True
    groups = (group for group in (*ENDS, *END_PLACES) if len(group[0]) > 1)
    return not keys.isdisjoint(GEOMETRY) or any(map(keys.issuperset, groups)) or bool(loose_ends(keys))
