"""The columns of a batch, and which columns of a user's table play which role, such as the two ends of a pair."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NoReturn

from kspwlo.errors import KspwloError, show, unknown_choice
from kspwlo.files.delimited import header_key
from kspwlo.files.headers import SIDES
from kspwlo.files.numerals import composed
from kspwlo.network import Network, NodeId

# For one end, the place of each column that describes it: under "node", "zone", "lat" and "lon", or "x" and "y".
# An end that all pairs share has none.
End = dict[str, int]

ENDS = ("source", "target")
# Where some pair has several nodes as this end, a further column lists them. The end's own column has the route's.
ASKED = {"source": "asked_sources", "target": "asked_targets"}
# Where some pair starts or ends at a spot, a further column holds it. The end's own column is empty in mid-street.
SPOT = {"source": "source_spot", "target": "target_spot"}
# Where all pairs share this end, a further column names the one of its places that the route takes.
NAMED = {"source": "source_name", "target": "target_name"}
# Each with its type in a file. The input's other columns come before the geometry.
OWN_COLUMNS = {
    "pair": "Int64", "source": "string", "target": "string", "status": "string", "rank": "Int64", "cost": "float64",
    "stretch": "float64", "overlap": "float64", "path_size": "float64", "theta": "float64", "edges": "string",
    "source_snap_distance": "float64", "target_snap_distance": "float64", "reason": "string", "geometry": "geometry",
}  # fmt: skip
_WAYS = (("node",), ("lat", "lon"), ("x", "y"))
# In a table of trips, these are the likeliest of the names that also serve for a network's edges.
_LIKELIEST = ("source", "target", "origin", "destination")
_END_WORDS = {
    end: sorted(
        dict.fromkeys(sides[place] for sides in SIDES if not sides[place].isdigit()),
        key=lambda word: (word not in _LIKELIEST, len(word) == 1),
    )
    for place, end in enumerate(ENDS)
}
_PART_WORDS = {
    "node": ("", "node", "nodeid", "id"),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "lng", "long", "longitude"),
    "x": ("x", "easting"),
    "y": ("y", "northing"),
}
ROLES = {end if part == "node" else f"{end}_{part}": (end, part) for end in ENDS for part in _PART_WORDS}
ROW_NUMBER_NAMES = {
    "", "unnamed0", "no", "nr", "number", "row", "rowno", "rownumber", "rowid", "index", "id", "fid", "objectid",
}  # fmt: skip
_ONE_PLACE_WORDS = ("node", "nodeid", "place", "location", "street", "home")
_ZONE_WORDS = ("zone", "zoneid", "taz")

# The text columns in which a GMNS network keeps the zones of each edge's tail and head.
ZONE_COLUMNS = ("from_node_zone_id", "to_node_zone_id")


def _spellings(end: str, words: Sequence[str]) -> list[str]:
    """Likeliest first: "sourcelat", "latsource", ..., "lat1"."""
    numbered = [f"{word}{ENDS.index(end) + 1}" for word in words if word not in ("", "id")]
    return [name for first in _END_WORDS[end] for word in words for name in (first + word, word + first)] + numbered


_SPELLINGS = {role: _spellings(end, _PART_WORDS[part]) for role, (end, part) in ROLES.items()}
_SPELLINGS_WITH_ZONES = _SPELLINGS | {end: _SPELLINGS[end] + _spellings(end, _ZONE_WORDS) for end in ENDS}


def check_choice(chosen: Mapping[str, Hashable] | None, roles: Iterable[str] = ROLES) -> Mapping[str, Hashable]:
    """The argument `columns`, which names a column for some of the `roles`."""
    roles = list(roles)
    if chosen is not None and not isinstance(chosen, Mapping):
        raise KspwloError(f'columns is {show(chosen)}; give a mapping such as {{"{roles[0]}": "my_column"}}.')
    for role in chosen or {}:
        if role not in roles:
            raise unknown_choice("kind of column", role, roles)
    return chosen or {}


def find_roles(
    names: Sequence[Hashable], chosen: Mapping[str, Hashable], usual: Mapping[str, Sequence[str]]
) -> dict[str, int]:
    """The place of each role's column: the one chosen, or else the first with a usual name. Some roles may lack one."""
    places = {header_key(name): place for place, name in reversed(list(enumerate(names)))}
    places |= {name: place for place, name in enumerate(names) if isinstance(name, str) and name == header_key(name)}
    found = {
        role: list(names).index(name) if name in names else places[header_key(name)]
        for role, name in chosen.items()
        if header_key(name) in places
    }
    free = {key: place for key, place in places.items() if place not in found.values()}
    for role, keys in usual.items():
        if role not in chosen and (present := [key for key in keys if key in free]):
            found[role] = free[present[0]]
    return found


def check_chosen_exist(label: str, names: Sequence[Hashable], chosen: Mapping[str, Hashable] | None) -> None:
    for name in (chosen or {}).values():
        if header_key(name) not in map(header_key, names):
            raise unknown_choice("column", name, map(str, names), f"{label} has")


def find_ends(
    network: Network, names: Sequence[Hashable], chosen: Mapping[str, Hashable] | None, shared: str | None = None
) -> list[End] | None:
    """The columns of the source and of the target, or None if `names` and `chosen` leave one of them open.

    The end that is `shared` by all pairs needs none.
    """
    chosen = _with_prefixes_spelt_out(names, check_choice(chosen))
    spellings = _SPELLINGS_WITH_ZONES if has_zones(network) else _SPELLINGS
    if shared:
        spellings = _for_one_place(names, spellings, shared)
    roles = find_roles(names, chosen, spellings)
    located = {ROLES[role]: place for role, place in roles.items()}
    given = {ROLES[role] for role in chosen}
    preferred = _preferred(network, names, [roles.get(end) for end in ENDS])
    ends: list[End] = []
    for end in ENDS:
        if end == shared:
            ends.append({})
            continue
        ways = [way for way in _WAYS if any((end, part) in given for part in way)] or preferred
        way = next((way for way in ways if all((end, part) in located for part in way)), None)
        if way is None:
            return None
        if way == ("node",) and has_zones(network) and _names_zones(names[roles[end]]):
            ends.append({"zone": roles[end]})
        else:
            ends.append({part: located[end, part] for part in way})
    return ends


def other_end(end: str) -> str:
    return "target" if end == "source" else "source"


def nodes_in_order(shared: str | None) -> list[End]:
    """The ends in a table whose columns have no names."""
    if shared:
        return [{} if end == shared else {"node": 0} for end in ENDS]
    return [{"node": 0}, {"node": 1}]


def _for_one_place(names: Sequence[Hashable], spellings: Mapping[str, list[str]], shared: str) -> dict[str, list[str]]:
    """With one place in a row, its columns need not say which end it is: lat will do, and so will a lone home_lat."""
    keys = list(map(header_key, names))
    plain = {}
    for role, (end, part) in ROLES.items():
        if end == shared:
            continue
        if part == "node":
            plain[role] = [*spellings[role], *_ONE_PLACE_WORDS]
            continue
        last_words = [re.split(r"[\W_]+", str(name).casefold())[-1] for name in names]
        prefixed = [key for key, word in zip(keys, last_words, strict=True) if word in _PART_WORDS[part]]
        plain[role] = [*spellings[role], *_PART_WORDS[part], f"{part}coord", *(prefixed if len(prefixed) == 1 else ())]
    return plain


def check_one_place_each(
    network: Network, label: str, names: Sequence[Hashable], chosen: Mapping[str, Hashable] | None, shared: str
) -> None:
    """Refuse a table that has columns for the end that all pairs share, since they would be passed over."""
    if chosen:
        has_both = any(ROLES[role][0] == shared for role in check_choice(chosen))
    else:
        has_both = find_ends(network, names, None) is not None
    if has_both:
        raise KspwloError(
            f"{label} has a {shared} in each row, and another is given for all rows.",
            kind="end-given-twice",
            remedy=f"Leave out {shared}=, or name just the other end's column in columns=.",
        )


def is_place(end: Mapping[str, object]) -> bool:
    return "lat" in end or "x" in end


def _names_zones(name: Hashable) -> bool:
    key = header_key(name)
    return any(word in key for word in _ZONE_WORDS) and "node" not in key


def _with_prefixes_spelt_out(names: Sequence[Hashable], chosen: Mapping[str, Hashable]) -> dict[str, Hashable]:
    """The source "home" may stand for home_lat and home_lon."""
    keys = set(map(header_key, names))
    spelt = dict(chosen)
    for end in ENDS:
        if end in chosen and (prefix := header_key(chosen[end])) not in keys:
            prefixed = {
                role: prefix + word
                for role, (own_end, part) in ROLES.items()
                for word in _PART_WORDS[part]
                if own_end == end and prefix + word in keys
            }
            if prefixed:
                del spelt[end]
                spelt |= prefixed
    return spelt


def _preferred(network: Network, names: Sequence[Hashable], node_columns: list[int | None]) -> list[tuple[str, ...]]:
    """Beside coordinates, an "origin" is more often a zone than a node, and a lone "source" says who was asked."""
    node, degrees, plane = _WAYS
    keys = ["" if place is None else header_key(names[place]) for place in node_columns]
    if any("node" in key for key in keys) or all(key in ENDS for key in keys) or not network.has_coordinates:
        return [node, degrees, plane]
    return [degrees, plane, node] if network.crs else [plane, node, degrees]


def refuse_unknown_ends(
    label: str, names: Sequence[Hashable], chosen: Mapping[str, Hashable] | None, shared: str | None = None
) -> NoReturn:
    check_chosen_exist(label, names, _with_prefixes_spelt_out(names, chosen or {}))
    if shared:
        end = other_end(shared)
        raise KspwloError(
            f"{label}: cannot tell each row's place from the columns {show(', '.join(map(str, names)))}. "
            "Call them lat and lon, or x and y, or place for a node's id or a name.",
            kind="no-place-column",
            remedy=f'Or say which they are, as in columns={{"{end}_lat": "north", "{end}_lon": "east"}}.',
            end=end,
        )
    cause = (
        f"{label}: cannot tell the two ends from the columns {show(', '.join(map(str, names)))}. Call them source and "
        "target, or source_lat, source_lon, target_lat and target_lon. A matrix needs node ids as the labels of its "
        "rows and columns."
    )
    # The ends usually come first, after any number of the trip, and the demand after them.
    likely = [name for name in names if header_key(name) not in {*ROW_NUMBER_NAMES, "trip", "tripid", "pair", "pairid"}]
    if len(likely) < 2:
        raise KspwloError(cause)
    remedy = f'Or say which the ends are, as in columns={{"source": {show(likely[0])}, "target": {show(likely[1])}}}.'
    # With underscores, a name needs no quotes in a shell, and still finds its column.
    source, target = (re.sub(r"\W+", "_", str(name)) for name in likely[:2])
    raise KspwloError(cause, kind="no-ends", remedy=remedy, source=source, target=target)


def free_names(names: Iterable[Hashable], taken: Iterable[str], ignore_case: bool = False) -> list[Hashable]:
    """`names`, with `input_` before any that is taken."""

    def key(name: Hashable) -> Hashable:
        return str(name).casefold() if ignore_case else name

    used = {key(name) for name in taken}
    free = []
    for name in names:
        while key(name) in used:
            name = f"input_{name}"
        used.add(key(name))
        free.append(name)
    return free


# Demand between zones, on a network whose reader recorded the zones' nodes.


def has_zones(network: Network) -> bool:
    return all(column in network.text for column in ZONE_COLUMNS)


def node_of_zone(network: Network, zone: Any) -> NodeId:
    nodes = _nodes_by_zone(network).get(_key(zone), [])
    if not nodes:
        raise KspwloError(f"No node of {network.name} has the zone_id {show(_key(zone))}.", kind="no-zone", zone=zone)
    if len(nodes) > 1:
        raise KspwloError(
            f"Zone {show(_key(zone))} has {len(nodes):,} nodes, and no single centroid. "
            "In node.csv, give just one of them the node_type centroid.",
            kind="no-centroid",
            zone=zone,
        )
    return nodes[0]


def check_not_zones(network: Network, matrix: str, labels: Iterable[Any]) -> None:
    """A matrix is labelled with nodes. Refuse one whose labels may as well be zones that lie elsewhere."""
    if not has_zones(network):
        return
    nodes = _nodes_by_zone(network)
    distinct = dict.fromkeys(labels)
    zones = [label for label in distinct if _key(label) in nodes]
    elsewhere = [zone for zone in zones if nodes[_key(zone)] != [zone]]
    if elsewhere and 2 * len(zones) > len(distinct):
        raise KspwloError(
            f"{matrix} may be labelled with the zones or with the nodes of {network.name}, and zone "
            f"{show(elsewhere[0])} is not node {show(elsewhere[0])}. List the trips as pairs: in the columns o_zone_id "
            "and d_zone_id for zones, or source and target for nodes.",
            kind="zones-or-nodes",
            zone=elsewhere[0],
        )


def _nodes_by_zone(network: Network) -> dict[str, list[NodeId]]:
    def gather() -> dict[str, list[NodeId]]:
        zones_at: dict[int, set[str]] = defaultdict(set)
        for column, ends in zip(ZONE_COLUMNS, (network.tail, network.head), strict=True):
            for node, zone in zip(ends.tolist(), network.text[column].tolist(), strict=True):
                zones_at[node].add(zone)
        nodes: dict[str, list[NodeId]] = {}
        for node, zones in zones_at.items():
            # Where a street was cut, the pieces disagree about the new node, which is no zone's.
            if len(zones) == 1 and (zone := zones.pop()):
                nodes.setdefault(_key(zone), []).append(network.nodes[node])
        # Of a zone's several nodes, the one with the zone's own id is by custom its centroid.
        return {zone: [node for node in of_zone if _key(node) == zone] or of_zone for zone, of_zone in nodes.items()}

    return network.derived("nodes by zone", gather)


def _key(zone: Any) -> str:
    return composed(str(zone)).strip().removesuffix(".0")
