"""Which way and how fast each row of a table may be travelled."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show
from kspwlo.files import headers
from kspwlo.files.delimited import header_key
from kspwlo.files.numerals import is_missing, is_null, readings
from kspwlo.files.table import NotNumbersError, Table
from kspwlo.readers.building import evident_mode, evident_mode_note, pace_of
from kspwlo.readers.options import Options
from kspwlo.readers.osm.access import ACCESS_KEYS
from kspwlo.readers.osm.tags import (
    CONDITIONAL_KEYS,
    DRIVING_KMH,
    FASTEST_KMH,
    FEATURES,
    OTHER_ROAD_KMH,
    WALKWAY_TAGS,
    Street,
    mean_limit,
    speed_of,
    street_of,
)
from kspwlo.readers.tables.directions import AGAINST, ALONG, BOTH, CLOSED, UNSAID, one_way_column, read_directions
from kspwlo.readers.tables.edge_columns import is_sign_for_lorries

_WAYS = ("forward", "backward")
_TAGS = (
    "access", "area", "bicycle", "cycleway", "cycleway:left", "cycleway:right", "foot", "junction", "motor_vehicle",
    "motorcar", "motorroad", "oneway:bicycle", "oneway:foot", "vehicle", "maxspeed:forward", "maxspeed:backward",
    "oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "conveying", "smoothness", "maxspeed:type",
    "cycleway:left:oneway", "cycleway:right:oneway", "sac_scale", "mtb:scale",
    *sorted(set().union(*CONDITIONAL_KEYS.values())),
    *sorted({f"{key}:{side}" for keys in ACCESS_KEYS.values() for key in keys for side in ("forward", "backward")}),
)  # fmt: skip

UNITS = {
    **dict.fromkeys(("kph", "kmh", "kmph", "kmhr", "kmperhour"), "km/h"),
    **dict.fromkeys(("mph", "milesperhour"), "mph"),
    **dict.fromkeys(("ms", "mps"), "m/s"),
}
_MOST_TELLING = ("speedkph", "speedkmh", "kmh", "kph", "speedmph", "mph", "maxspeed", "speedlimit", "speed")
_NAME = re.compile(
    r"(?:max|free|freeflow|ff|posted|avg|average|mean|design|travel)?(?:speed|spd)(?:limit|lim)?"
    rf"(?:in)?({'|'.join(UNITS)})?|(kmh|kph|mph)"
)
_FALLBACK = f"the speed of the road's class, or {OTHER_ROAD_KMH:g} km/h"


# The column that gives a table's speeds, its unit, and how much of it can be believed.


class Speeds(NamedTuple):
    """Each row's speed, written as OpenStreetMap's maxspeed is.

    `notes` apply if they are used for a travel time, and `faults` are those that tell of speeds not believed.
    """

    column: str | None
    texts: NDArray[Any]
    disbelieved: list[str]
    notes: list[str]
    faults: list[str]

    @property
    def columns(self) -> list[str]:
        """Those that were looked at, believed or not."""
        return [*filter(None, [self.column]), *self.disbelieved]


def _cells(table: Table, column: str) -> NDArray[Any]:
    """The cells, with a column of numbers spelt plainly, whatever its decimal mark and grouping."""
    try:
        numbers, rows = np.unique(table.numbers(column), return_inverse=True)
    except NotNumbersError:
        return table.texts(column)
    return np.array(["" if np.isnan(number) else f"{number:.15g}" for number in numbers], object)[rows]


def read_speeds(table: Table, stated_unit: str | None, usual_unit: str | None, way: str | None = None) -> Speeds:
    """The first column of speeds that can be believed, of those for both ways or else for this `way`.

    `stated_unit` serves where its name has none. Failing both, `usual_unit` is assumed, and noted.
    """
    # MATSim, whose links have permlanes, counts in metres a second.
    usual_unit = usual_unit or ("m/s" if table.find(["permlanes"]) else "km/h")
    rank = {key: place for place, key in enumerate(_MOST_TELLING)}
    names = {}
    for column in table.columns:
        column_way, key = headers.way_of(column)
        if column_way == way and (match := _NAME.fullmatch(key)):
            names[column] = match
    disbelieved = []
    faults = []
    notes = []
    for column in sorted(names, key=lambda column: rank.get(header_key(column), len(rank))):
        known_unit = UNITS.get(names[column][1] or names[column][2]) or stated_unit
        unit = known_unit or usual_unit
        cells = _cells(table, column)
        texts = np.array([f"{cell} {unit}" if cell[-1:].isdigit() else cell for cell in cells], object)
        empty = np.array([is_missing(cell) for cell in cells])
        if empty.all():
            continue
        believed = np.array([mean_limit(text) is not None for text in texts])
        doubted = np.flatnonzero(~believed & ~empty)
        # Where most are too fast the unit is another, and the slow ones are wrong too.
        too_fast = sum(max(readings(cell).values(), default=0) > FASTEST_KMH for cell in cells[doubted])
        if not believed.any() or too_fast > believed.sum():
            disbelieved.append(column)
            faults.append(
                f"Set aside {column}, as values such as {show(cells[doubted[0]])} are not a road's speed in {unit}."
            )
            continue
        if not known_unit and (header_key(column), unit) != ("maxspeed", "km/h"):
            notes.append(f"travel_time uses {column}, read as {unit} where a cell names no unit.")
        faults += table.count_rows(
            f"Rows whose {column} was set aside as no road's speed, and which take {_FALLBACK}", doubted
        )
        notes += table.count_rows(f"Rows whose {column} is empty, and which take {_FALLBACK}", np.flatnonzero(empty))
        return Speeds(column, texts, disbelieved, faults + notes, faults)
    if disbelieved:
        faults.append(f"So travel_time assumes {_FALLBACK}.")
    return Speeds(None, table.texts(None), disbelieved, faults, faults)


class Travel(NamedTuple):
    """Per row, the speed in km/h along and against it: 0 where that way is closed.

    `local` says for the same two ways whether they are closed to through traffic.
    `reverse_costs` has, for a column of costs, the column for the way back. If `costs_decide`, they alone open a way.
    `mode` is whose speeds these are.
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
    mode: str

    def speeds(self, rows: NDArray[np.intp], reverse: NDArray[np.bool_]) -> NDArray[np.float64]:
        """The speed of each edge."""
        return np.where(reverse, self.against[rows], self.along[rows])


def with_other_tags(table: Table) -> Table:
    """The table with columns for the routing tags that QGIS and GDAL pack into `other_tags`."""
    column = table.find(["othertags"])
    if column is None:
        return table
    packed = [dict(re.findall(r'"([\w:]+)"=>"([^"]*)"', text)) for text in table.texts(column)]
    wanted = {tag for tags in packed for tag in tags} & {"oneway", "maxspeed", *_TAGS, *FEATURES, *dict(WALKWAY_TAGS)}
    wanted |= {tag for tags in packed for tag in tags if is_sign_for_lorries(tag)}
    missing = [tag for tag in sorted(wanted) if table.find([header_key(tag)]) is None]
    return replace(table, frame=table.frame.assign(**{tag: [tags.get(tag) for tags in packed] for tag in missing}))


def read_travel(
    table: Table,
    options: Options,
    one_way_by_default: bool,
    speed_unit: str | None = None,
    usual_speed_unit: str | None = None,
) -> Travel:
    highway_column = table.find(headers.HIGHWAY)
    given_speeds = read_speeds(table, speed_unit, usual_speed_unit)
    if options.mode and highway_column is None:
        raise KspwloError(
            f"A mode chooses by OpenStreetMap's highway tag, and {table.label} has no such column.",
            kind="needless-option",
            remedy="Leave out mode=.",
            option="mode",
        )
    highways = np.array(
        ["" if is_null(text) else text.partition(";")[0] for text in table.texts(highway_column)], object
    )
    from_osm = not (DRIVING_KMH.keys() | {"footway", "cycleway"}).isdisjoint(highways)
    for key, value in WALKWAY_TAGS if from_osm else ():
        highways[(highways == "") & (table.texts(table.find([header_key(key)])) == value)] = value
    reverse_costs = {} if options.directed is False else _reverse_costs(table)
    tag_columns = {tag: column for tag in _TAGS if (column := table.find([header_key(tag)]))}
    has_reverse_cost = any(header_key(column).startswith("cost") for column in reverse_costs)
    directions_are_known = options.directed is not None or has_reverse_cost or lists_a_graph(table)
    direction_column = one_way_column(table, options, tag_columns.values(), may_refuse=not directions_are_known)
    # pgRouting goes by its costs, whatever else the table says.
    costs_decide = has_reverse_cost or (bool(reverse_costs) and direction_column is None)
    tags = {tag: table.texts(column) for tag, column in tag_columns.items()}
    tags |= {"highway": highways, "maxspeed": given_speeds.texts}
    by_way = {f"maxspeed:{way}": read_speeds(table, speed_unit, usual_speed_unit, way) for way in _WAYS}
    if tags.keys().isdisjoint(by_way) and all(speeds.column for speeds in by_way.values()):
        for tag, speeds_of_way in by_way.items():
            tags[tag] = speeds_of_way.texts
            tag_columns[tag] = str(speeds_of_way.column)
            table.notes += speeds_of_way.notes
    roundabouts = np.isin(tags.get("junction", np.array([""])), ("roundabout", "circular"))
    default = ALONG if (one_way_by_default if options.directed is None else options.directed) else BOTH
    if costs_decide:
        if direction_column:
            table.notes.append(f"Set aside {direction_column}, as the costs say which ways are open.")
        reversible = [text.lower() == CLOSED for text in table.texts(direction_column)]
        tags["oneway"] = np.where(reversible, CLOSED, BOTH).astype(object)
        tags = {tag: values for tag, values in tags.items() if not tag.startswith("oneway:")}
    else:
        implied = roundabouts | (highways == "motorway")
        tags["oneway"] = _directions(table, direction_column, options, default, from_osm, implied)
    mode = options.mode or _evident_mode(table, highways, (tags["oneway"] != BOTH) & (direction_column is not None))

    combinations = list(zip(*tags.values(), strict=True))
    counts = Counter(combinations)
    streets = {values: street_of(dict(zip(tags, values, strict=True)), mode) for values in counts}
    unfit = Counter(street for values in combinations if isinstance(street := streets[values], str))
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in unfit.most_common())
    if options.mode:
        speeds = {values: (0.0, 0.0) if isinstance(street, str) else street[2:4] for values, street in streets.items()}
        if unfit:
            table.notes.append(f"Left out for mode {options.mode}: {reasons}.")
    else:
        speeds = {values: _speeds(dict(zip(tags, values, strict=True)), mode) for values in counts}
        for values, street in streets.items():
            # A street for cars may also be one-way by a tag for cars alone, or for certain hours.
            if isinstance(street, Street) and mode == "drive" and options.directed is not False:
                along_kmh, against_kmh = speeds[values]
                speeds[values] = along_kmh * bool(street.forward_speed), against_kmh * bool(street.backward_speed)
        table.note_rows("Left out as closed or reversible", np.flatnonzero(tags["oneway"] == CLOSED))
        if mode != "drive":
            table.notes.append(evident_mode_note(mode))
        elif from_osm and unfit:
            table.notes.append(f'Kept though not for cars: {reasons}. Give mode="drive" to leave them out.')
    along, against = np.array([speeds[values] for values in combinations]).T
    local_ways = {values: street.local for values, street in streets.items() if isinstance(street, Street)}
    local = np.array([local_ways.get(values, (False, False)) for values in combinations])
    column = table.find(["localonly"])
    if column:  # as `to_geodataframe` writes it
        local |= np.array([text.lower() in ("true", "1") for text in table.texts(column)])[:, None]
    return Travel(
        along,
        against,
        local,
        highways,
        direction_column,
        given_speeds,
        from_osm,
        list(tag_columns.values()),
        reverse_costs,
        costs_decide,
        mode,
    )


def lists_a_graph(table: Table) -> bool:
    """Whether the rows are the edges of a graph, as OSMnx and `to_geodataframe` list them."""
    return bool(table.find_group([("u", "v", "key")]))


def is_from_osmnx(table: Table) -> bool:
    return lists_a_graph(table) and table.find(["osmid"]) is not None


def _evident_mode(table: Table, highways: NDArray[Any], one_way: NDArray[np.bool_]) -> str:
    pace = "drive"
    # Only in the table of a graph are these sure to be metres and seconds.
    if lists_a_graph(table) and (columns := table.find_group([("length", "traveltime")])):
        with suppress(NotNumbersError):
            pace = pace_of(table.numbers(columns[0]), table.numbers(columns[1]))
    return evident_mode(highways.tolist(), one_way.tolist(), pace, is_from_osmnx(table))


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


def _speeds(tags: dict[str, str], mode: str) -> tuple[float, float]:
    along, against = (
        speed_of(tags.get(f"maxspeed:{side}") or tags["maxspeed"], tags["highway"], mode)
        for side in ("forward", "backward")
    )
    return along * (tags["oneway"] in (ALONG, BOTH)), against * (tags["oneway"] in (AGAINST, BOTH))


def _directions(
    table: Table, column: str | None, options: Options, default: str, from_osm: bool, implied: NDArray[np.bool_]
) -> NDArray[Any]:
    if options.directed is False:
        if column is not None:
            table.notes.append(f"With directed=False, the column {column} was not used.")
        return np.full(len(table), BOTH, object)
    if column is None:
        directions = np.full(len(table), UNSAID, object)
    else:
        directions = read_directions(table, column, options.oneway_values)
    said = set(directions)
    if column is None and options.directed is None:
        table.notes.append(
            "Every row is one-way; give directed=False to make them two-way."
            if default == ALONG
            else "Every line is two-way, as no one-way column was found; name one with oneway_column=."
        )
    elif column is not None and (from_osm or (BOTH not in said and said != {UNSAID})):
        default = BOTH  # Only the one-way rows are marked.
    directions[(directions == UNSAID) & implied] = ALONG
    directions[directions == UNSAID] = default
    return directions
