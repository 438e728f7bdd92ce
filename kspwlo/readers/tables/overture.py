"""Overture's road segments, whose names, speeds and rules of access are nested in their cells."""

import ast
import itertools
import json
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.files import headers
from kspwlo.files.delimited import header_key
from kspwlo.files.numerals import is_missing
from kspwlo.files.table import Table
from kspwlo.readers.building import Arcs, Indices
from kspwlo.readers.options import Options
from kspwlo.readers.osm.access import clauses_of
from kspwlo.readers.tables.directions import AGAINST, ALONG, BOTH, CLOSED

TRAVELLERS = {"drive": {"vehicle", "motor_vehicle", "car"}, "bike": {"vehicle", "bicycle"}, "walk": {"foot"}}
LORRIES = {"hgv", "truck"}
_LORRY_TAGS = ("maxheight", "maxweight", "maxwidth", "maxlength", "hgv")
_LOCAL_PURPOSES = {"at_destination", "to_deliver", "as_customer"}
_DIRECTIONS = {(False, False): BOTH, (False, True): ALONG, (True, False): AGAINST, (True, True): CLOSED}
NOT_OVERTURE = (AttributeError, LookupError, TypeError, ValueError, SyntaxError, MemoryError, RecursionError)

_HEADINGS = ("forward", "backward")


def with_overture_names(table: Table) -> Table:
    """The table with the primary one of its `names` in their place, as GDAL would flatten them."""
    column = table.find(["names"])
    if column is None or table.find(["namesprimary"]):
        return table
    try:
        names = [dict(nested(cell)).get("primary") for cell in table.frame[column].to_numpy(object, na_value=None)]
    except NOT_OVERTURE:
        return table
    return replace(table, frame=table.frame.drop(columns=column).assign(names_primary=names))


def with_overture_speeds(table: Table) -> Table:
    """The table with its `speed_limits` as OpenStreetMap's maxspeed, for each heading."""
    column = table.find(["speedlimits"])
    if column is None or table.find(["maxspeed", "maxspeedforward", "maxspeedbackward"]):
        return table
    try:
        limits = [_speed_limits(nested(cell)) for cell in table.frame[column].to_numpy(object, na_value=None)]
    except NOT_OVERTURE:
        return table
    tags = {
        "maxspeed": [";".join(limit["forward"]) if limit["forward"] == limit["backward"] else "" for limit in limits]
    }
    tags |= {
        f"maxspeed:{heading}": [";".join(limit[heading]) for limit in limits] for heading in ("forward", "backward")
    }
    return replace(table, frame=table.frame.drop(columns=column).assign(**tags))


def _speed_limits(rules: Any) -> dict[str, list[str]]:
    """For each heading, the limits for cars at all hours. Those of a segment's parts are averaged later."""
    limits: dict[str, list[str]] = {"forward": [], "backward": []}
    for rule in rules:
        when = scopes_of(rule)
        heading = when.pop("heading", None)
        is_for_cars = not TRAVELLERS["drive"].isdisjoint(when.pop("mode", ["car"]))
        if rule.get("max_speed") and is_for_cars and not when:
            for way in [heading] if heading else limits:
                limits[way].append(f"{rule['max_speed']['value']} {rule['max_speed']['unit']}")
    return limits


def with_overture_rules(table: Table, options: Options) -> tuple[Table, Options]:
    """The table with its rules as OpenStreetMap's tags, and the options that point to them."""
    column = table.find(["accessrestrictions"])
    one_way = table.find(headers.ONE_WAY) if options.oneway_column is None else table.named(options.oneway_column)
    if column is None or one_way not in (None, column):
        return table, options
    rows = []
    for row, cell in enumerate(table.frame[column].to_numpy(object, na_value=None)):
        try:
            rows.append(_read_rules(nested(cell), options.mode or "drive"))
        except NOT_OVERTURE:
            table.notes.append(f"{column} does not hold Overture's rules at {table.place(row)}, so none was used.")
            return table, options
    table.note_rows(
        f"Rows with {column} between given dates or for certain people, which were set aside",
        np.flatnonzero([rules.has_unread for rules in rows]),
    )
    table.note_rows(
        f"Rows with {column} on a part, which were applied to the whole line",
        np.flatnonzero([rules.has_partial for rules in rows]),
    )
    directions = [_DIRECTIONS[rules.denied["forward"], rules.denied["backward"]] for rules in rows]
    tags: dict[str, Any] = {column: directions}
    for tag in sorted({"access", *_LORRY_TAGS}.union(*(rules.tags for rules in rows))):
        if table.find([header_key(tag)]) is None:
            tags[tag] = [rules.tags.get(tag, "") for rules in rows]
    if options.mode == "walk" and options.directed is not False:
        tags["oneway:foot"] = directions
    frame = table.frame.assign(**tags)
    if table.find(headers.HIGHWAY) is None:
        frame = frame.rename(columns={table.find(["class"]): "highway"})
    return replace(table, frame=frame), options._replace(oneway_column=column)


def nested(cell: Any) -> Any:
    """GeoJSON and Parquet hold a list or a dict; a GeoPackage or a CSV file holds its text, as JSON or Python."""
    if not isinstance(cell, str):
        return [] if cell is None else cell
    if is_missing(cell.strip()):
        return []
    try:
        return json.loads(cell)
    except ValueError:
        return ast.literal_eval(cell)


def scopes_of(rule: Any) -> dict[str, Any]:
    """What a rule's `when` limits it to. Parquet lists every scope, also those that are empty."""
    return {scope: value for scope, value in (rule.get("when") or {}).items() if value is not None and len(value)}


def recurs(during: str) -> bool:
    """Whether these hours come round again, unlike the dates of roadworks."""
    return all(clause.recurs for clause in clauses_of(f"no @ ({during})"))


@dataclass
class _Rules:
    """`denied` says whether each heading, and under None the road itself, is closed. `tags` hold the rest."""

    denied: dict[str | None, bool]
    tags: dict[str, str] = field(default_factory=dict)
    has_unread: bool = False
    has_partial: bool = False


def _read_rules(rules: Any, mode: str) -> _Rules:
    """Of several rules that match, the last decides."""
    read = _Rules({"forward": False, "backward": False, None: False})
    for rule in rules:
        when = scopes_of(rule)
        heading = when.pop("heading", None)
        travellers = when.pop("mode", None)
        denies = rule["access_type"] == "denied"
        if heading not in read.denied:
            raise ValueError(heading)
        if travellers is None and heading and mode == "walk":
            continue
        is_for_mode = travellers is None or not TRAVELLERS[mode].isdisjoint(travellers)
        is_for_lorries = mode == "drive" and (is_for_mode or not LORRIES.isdisjoint(travellers))
        on_a_part = rule.get("between") is not None and list(rule["between"]) not in ([], [0, 1])
        if not (is_for_mode or is_for_lorries) or (on_a_part and not denies):
            continue
        side = f":{heading}" if heading else ""
        key = ("access" if is_for_mode else "hgv") + side
        if when.keys() == {"vehicle"}:
            if denies and is_for_lorries:
                _add_limits(read.tags, when["vehicle"], side)
        elif when.keys() == {"using"} and not denies and not _LOCAL_PURPOSES.isdisjoint(when["using"]):
            read.tags[key] = "destination"
            if is_for_mode:
                read.denied[heading] = False
        elif when.keys() == {"during"} and denies and recurs(when["during"]):
            read.tags[key] = read.tags.get(key) or "destination"
        elif when:
            read.has_unread = True
            continue
        elif is_for_mode:
            read.denied[heading] = denies
            read.tags.pop(key, None)
        else:
            read.tags[key] = "no" if denies else ""
        read.has_partial |= on_a_part
    if read.denied[None]:
        read.tags["access"] = "no"
    return read


def _add_limits(tags: dict[str, str], vehicles: Any, side: str) -> None:
    """A ban on vehicles above a size, as a posted limit."""
    for vehicle in vehicles:
        if f"max{vehicle['dimension']}" in _LORRY_TAGS and vehicle["comparison"].startswith("greater"):
            tag = f"max{vehicle['dimension']}{side}"
            limit = f"{vehicle['value']:g} {vehicle.get('unit') or ''}".strip()
            tags[tag] = f"{tags[tag]};{limit}" if tag in tags else limit


# Overture's `prohibited_transitions`, which name segments and connectors, as sequences of edges.


class Turns(NamedTuple):
    """The forbidden sequences as positions in the arcs, and how many of the file's bans give some, or are left out."""

    forbidden: list[list[int]]
    forbidden_to_lorries: list[list[int]]
    obeyed: int
    left_out: int


def read_turns(table: Table, link_rows: Indices, share: NDArray[np.float64] | None, arcs: Arcs, mode: str) -> Turns:
    """`link_rows` and `share` say which part of which row each link is. Bans for other traffic are not counted."""
    column = table.find(["prohibitedtransitions"])
    if column is None:
        return Turns([], [], 0, 0)
    segments = _Segments(table, link_rows, np.ones(len(link_rows)) if share is None else share, arcs)
    found: dict[str | None, list[list[int]]] = {"all": [], "lorries": []}
    obeyed = left_out = 0
    for row, cell in enumerate(table.frame[column].to_numpy(object, na_value=None)):
        try:
            bans = list(nested(cell))
        except NOT_OVERTURE:  # as when a shapefile has cut it short
            left_out += 1
            continue
        for ban in bans:
            try:
                traffic = _traffic(ban, mode)
                if traffic is None:
                    continue
                sequences = segments.sequences(row, ban)
            except NOT_OVERTURE:
                sequences = []
            if sequences:
                found[traffic] += sequences
                obeyed += 1
            else:
                left_out += 1
    return Turns(found["all"], found["lorries"], obeyed, left_out)


def _traffic(ban: Any, mode: str) -> str | None:
    """Whether a ban binds "all" of this mode's traffic, its "lorries", or none."""
    when = scopes_of(ban)
    travellers = set(when.get("mode", ["vehicle"]))
    if not TRAVELLERS[mode].isdisjoint(travellers) and "vehicle" not in when:
        return "all"
    if mode == "drive" and not (LORRIES | TRAVELLERS[mode]).isdisjoint(travellers):
        return "lorries"
    return None


class _Segments:
    """Finds the edges of a segment beside its connectors. What the layer lacks is a `LookupError`."""

    def __init__(self, table: Table, link_rows: Indices, share: NDArray[np.float64], arcs: Arcs) -> None:
        self._row_of = {segment: row for row, segment in enumerate(table.texts(table.find(["id"])))}
        column = table.find(["connectors"])
        self._connectors = [] if column is None else table.frame[column].to_numpy(object, na_value=None)
        self._link_rows = link_rows  # They are sorted, and a row's links follow its line.
        self._share = share
        self._arcs = arcs
        self._arc_of = {way: arc for arc, way in enumerate(zip(arcs.link.tolist(), arcs.reverse.tolist(), strict=True))}

    def sequences(self, row: int, ban: Any) -> list[list[int]]:
        """A ban's sequence of edges for each heading in which its first segment may be left there."""
        when = scopes_of(ban)
        if "during" in when and not recurs(when["during"]):
            return []
        steps = [(self._row_of[step["segment_id"]], step["connector_id"]) for step in ban["sequence"]]
        rest = []
        for (via, entry), (_, departure) in itertools.pairwise(steps):
            start, end = self._cut(via, entry), self._cut(via, departure)
            links = range(start, end) if start < end else range(start - 1, end - 1, -1)
            rest += [self._arc_of[link, end < start] for link in links]
        headings = [when["heading"]] if "heading" in when else _HEADINGS
        sequences = [
            [first, *rest, last]
            for heading in headings
            for first in self._beside(row, steps[0][1], heading, leaving=False)
            for last in self._beside(*steps[-1], ban["final_heading"], leaving=True)
        ]
        return [edges for edges in sequences if (self._arcs.head[edges[:-1]] == self._arcs.tail[edges[1:]]).all()]

    def _cut(self, row: int, connector: str) -> int:
        """The link that starts at a connector, or the one after the row's last."""
        at = {each["connector_id"]: each["at"] for each in nested(self._connectors[row])}[connector]
        first, stop = np.searchsorted(self._link_rows, [row, row + 1])
        starts = np.append(0, np.cumsum(self._share[first:stop]))
        return int(first + np.abs(starts - at).argmin())

    def _beside(self, row: int, connector: str, heading: str, leaving: bool) -> list[int]:
        """The segment's edge with this heading that leaves or enters the connector, if it has one."""
        is_backward = bool(_HEADINGS.index(heading))
        cut = self._cut(row, connector)
        link = cut - 1 if is_backward == leaving else cut
        arc = self._arc_of.get((link, is_backward))
        return [arc] if arc is not None and self._link_rows[link] == row else []
