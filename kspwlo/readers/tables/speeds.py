"""The column that gives a table's speeds, its unit, and how much of it can be believed."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import show
from kspwlo.readers.osm.tags import FASTEST_KMH, OTHER_ROAD_KMH, mean_limit
from kspwlo.readers.tables import headers
from kspwlo.readers.tables.table import NotNumbersError, Table
from kspwlo.readers.text.delimited import header_key
from kspwlo.readers.text.numerals import is_missing, readings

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
    disbelieved, faults, notes = [], [], []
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
