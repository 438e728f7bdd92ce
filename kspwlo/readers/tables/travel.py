"""Which way and how fast each row of a table may be travelled."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError
from kspwlo.readers.options import Options
from kspwlo.readers.osm.access import ACCESS_KEYS
from kspwlo.readers.osm.tags import DRIVING_KMH, FEATURES, WALKWAY_TAGS, Street, speed_of, street_of
from kspwlo.readers.tables import headers
from kspwlo.readers.tables.speeds import Speeds, read_speeds
from kspwlo.readers.tables.table import NotNumbersError, Table
from kspwlo.readers.text.delimited import header_key
from kspwlo.readers.text.numerals import readings

# A row's direction, in the words of OpenStreetMap's oneway tag.
ALONG, AGAINST, BOTH, CLOSED, UNSAID = "yes", "-1", "no", "reversible", ""

_WORDS = {
    **dict.fromkeys(("yes", "y", "true", "t", "1", "ft", "forward", "oneway", "one-way", "x"), ALONG),
    **dict.fromkeys(("ja", "oui", "sí", "si", "wahr", "vrai", "verdadero", "vero", "waar", "sant"), ALONG),
    **dict.fromkeys(("-1", "tf", "reverse", "reversed", "backward"), AGAINST),
    **dict.fromkeys(("no", "n", "false", "f", "0", "b", "both", "twoway", "two-way", "alternating"), BOTH),
    **dict.fromkeys(("nein", "non", "nee", "nej", "falsch", "faux", "falso", "onwaar", "falskt"), BOTH),
    **dict.fromkeys(("", "none", "null", "nan", "na", "n/a", "unknown"), UNSAID),
    "reversible": CLOSED,
}
_GEOFABRIK = {"f": ALONG, "t": AGAINST}
_ARCGIS = {"n": CLOSED}
_TAGS = (
    "access", "area", "bicycle", "cycleway", "cycleway:left", "cycleway:right", "foot", "junction", "motor_vehicle",
    "motorcar", "motorroad", "oneway:bicycle", "oneway:foot", "vehicle", "maxspeed:forward", "maxspeed:backward",
    "oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "conveying", "smoothness", "maxspeed:type",
    "cycleway:left:oneway", "cycleway:right:oneway",
    *sorted({f"{key}:{side}" for keys in ACCESS_KEYS.values() for key in keys for side in ("forward", "backward")}),
)  # fmt: skip


class Travel(NamedTuple):
    """Per row, the speed in km/h along and against it: 0 where that way is closed.

    `local` says for the same two ways whether they are closed to through traffic.
    `reverse_costs` has, for a column of costs, the column for the way back. If `costs_decide`, they alone open a way.
    """

    along: NDArray[np.float64]
    against: NDArray[np.float64]
    local: NDArray[np.bool_]
    highways: NDArray[Any]
    one_way_column: str | None
    given_speeds: Speeds
    from_osm: bool
    tag_columns: list[str]
    reverse_costs: dict[str, str]
    costs_decide: bool

    def speeds(self, rows: NDArray[np.intp], reverse: NDArray[np.bool_]) -> NDArray[np.float64]:
        """The speed of each edge."""
        return np.where(reverse, self.against[rows], self.along[rows])


def with_other_tags(table: Table) -> Table:
    """The table with columns for the routing tags that QGIS and GDAL pack into `other_tags`."""
    if (column := table.find(["othertags"])) is None:
        return table
    packed = [dict(re.findall(r'"([\w:]+)"=>"([^"]*)"', text)) for text in table.texts(column)]
    wanted = {tag for tags in packed for tag in tags} & {"oneway", "maxspeed", *_TAGS, *FEATURES, *dict(WALKWAY_TAGS)}
    missing = [tag for tag in sorted(wanted) if table.find([header_key(tag)]) is None]
    return replace(table, frame=table.frame.assign(**{tag: [tags.get(tag) for tags in packed] for tag in missing}))


def read_travel(
    table: Table,
    options: Options,
    one_way_by_default: bool,
    speed_unit: str | None = None,
    usual_speed_unit: str | None = None,
) -> Travel:
    highway_column, given_speeds = table.find(headers.HIGHWAY), read_speeds(table, speed_unit, usual_speed_unit)
    if options.mode and highway_column is None:
        raise KspwloError(
            f"A mode chooses by OpenStreetMap's highway tag, and {table.label} has no such column.",
            kind="needless-option",
            remedy="Leave out mode=.",
            option="mode",
        )
    highways = np.array([text.partition(";")[0] for text in table.texts(highway_column)], object)
    from_osm = not (DRIVING_KMH.keys() | {"footway", "cycleway"}).isdisjoint(highways)
    for key, value in WALKWAY_TAGS if from_osm else ():
        highways[(highways == "") & (table.texts(table.find([header_key(key)])) == value)] = value
    one_way_column = _one_way_column(table, options)
    reverse_costs = {} if options.directed is False else _reverse_costs(table)
    # pgRouting goes by its costs, whatever else the table says.
    costs_decide = any(one_way_column is None or header_key(column).startswith("cost") for column in reverse_costs)
    tag_columns = {tag: column for tag in _TAGS if (column := table.find([header_key(tag)]))}
    tags = {tag: table.texts(column) for tag, column in tag_columns.items()}
    tags |= {"highway": highways, "maxspeed": given_speeds.texts}
    roundabouts = np.isin(tags.get("junction", np.array([""])), ("roundabout", "circular"))
    default = ALONG if (one_way_by_default if options.directed is None else options.directed) else BOTH
    if costs_decide:
        table.notes += [f"Set aside {one_way_column}, as the costs say which ways are open."] * bool(one_way_column)
        reversible = [text.lower() == CLOSED for text in table.texts(one_way_column)]
        tags["oneway"] = np.where(reversible, CLOSED, BOTH).astype(object)
        tags = {tag: values for tag, values in tags.items() if not tag.startswith("oneway:")}
    else:
        implied = roundabouts | (highways == "motorway")
        tags["oneway"] = _directions(table, one_way_column, options, default, from_osm, implied)

    combinations = list(zip(*tags.values(), strict=True))
    counts = Counter(combinations)
    streets = {values: street_of(dict(zip(tags, values, strict=True)), options.mode or "drive") for values in counts}
    unfit = Counter(street for values in combinations if isinstance(street := streets[values], str))
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in unfit.most_common())
    if options.mode:
        speeds = {values: (0.0, 0.0) if isinstance(street, str) else street[2:4] for values, street in streets.items()}
        table.notes += [f"Left out for mode {options.mode}: {reasons}."] * bool(unfit)
    else:
        speeds = {values: _speeds(dict(zip(tags, values, strict=True))) for values in counts}
        table.note_rows("Left out as closed or reversible", np.flatnonzero(tags["oneway"] == CLOSED))
        if from_osm and unfit:
            table.notes.append(f'Kept though not for cars: {reasons}. Give mode="drive" to leave them out.')
    along, against = np.array([speeds[values] for values in combinations]).T
    open_streets = {values: street for values, street in streets.items() if options.mode and isinstance(street, Street)}
    local = np.array(
        [open_streets[values].local if values in open_streets else (False, False) for values in combinations]
    )
    used_tags = list(tag_columns.values())
    return Travel(
        along, against, local, highways, one_way_column, given_speeds, from_osm, used_tags, reverse_costs, costs_decide
    )


def _reverse_costs(table: Table) -> dict[str, str]:
    pairs = {there: back for back in table.columns if (there := table.find(filter(None, [headers.forward_of(back)])))}
    return {there: back for there, back in pairs.items() if _has_numbers(table, there) and _has_numbers(table, back)}


def _has_numbers(table: Table, column: str) -> bool:
    try:
        return not np.isnan(table.numbers(column)).all()
    except NotNumbersError:
        # To pass over a column of costs for one bad cell would close every way back.
        if any(map(readings, table.texts(column))):
            raise
        return False


def _speeds(tags: dict[str, str]) -> tuple[float, float]:
    along, against = (
        speed_of(tags.get(f"maxspeed:{side}") or tags["maxspeed"], tags["highway"]) for side in ("forward", "backward")
    )
    return along * (tags["oneway"] in (ALONG, BOTH)), against * (tags["oneway"] in (AGAINST, BOTH))


def _one_way_column(table: Table, options: Options) -> str | None:
    if options.oneway_column is not None:
        return table.named(options.oneway_column)
    if column := table.find((*headers.ONE_WAY, *headers.TWO_WAY)):
        return column
    # A "direction" is as often a point of the compass.
    column = table.find(headers.DIRECTION)
    words = {word.lower() for word in table.texts(column)} - {""}
    return column if words and words <= {"0", "1", "-1", "ft", "tf", "b", "both", "forward", "backward"} else None


def _directions(
    table: Table, column: str | None, options: Options, default: str, from_osm: bool, implied: NDArray[np.bool_]
) -> NDArray[Any]:
    if options.directed is False:
        table.notes += [f"With directed=False, the column {column} was not used."] * (column is not None)
        return np.full(len(table), BOTH, object)
    directions = np.full(len(table), UNSAID, object) if column is None else _read_column(table, column)
    said = set(directions)
    if column is None and options.directed is None:
        table.notes.append(
            "Every row is one-way; give directed=False to make them two-way."
            if default == ALONG
            else "Every line is two-way, as no one-way column was found; name one with oneway_column=."
        )
    elif column is not None and header_key(column) in headers.TWO_WAY:
        return np.where(directions == ALONG, BOTH, ALONG).astype(object)
    elif column is not None and (from_osm or (BOTH not in said and said != {UNSAID})):
        default = BOTH  # Only the one-way rows are marked.
    directions[(directions == UNSAID) & implied] = ALONG
    directions[directions == UNSAID] = default
    return directions


def _read_column(table: Table, column: str) -> NDArray[Any]:
    words = [text.lower().replace("−", "-").removesuffix(".0") for text in table.texts(column)]
    distinct = set(words)
    meanings = dict(_WORDS)
    if "b" in distinct or table.find(["fclass"]):
        meanings |= _GEOFABRIK
    if distinct & {"ft", "tf"}:
        meanings |= _ARCGIS
    for row, word in enumerate(words):
        if word not in meanings:
            raise table.error(
                row,
                column,
                "write yes, no or -1 (against the row's direction)",
                kind="bad-direction",
                remedy="Or give another oneway_column=, or directed=False to make everything two-way.",
            )
    return np.array([meanings[word] for word in words], object)
