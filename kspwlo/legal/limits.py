"""Posted limits on a vehicle's size, weight and load: what their spellings mean, and which edges they close."""

import math
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, error_for
from kspwlo.geo.travel_mode import missing_tags, travel_mode
from kspwlo.legal.lorry import Lorry
from kspwlo.network import Network

# A network keeps these as text, because every numeric column is a possible weight and part of its fingerprint.
LIMIT_UNITS = {"maxheight": "m", "maxweight": "t", "maxwidth": "m", "maxlength": "m", "maxaxleload": "t"}
BANS = ("hgv", "goods", "hazmat")  # on heavy lorries, on vans, and on dangerous goods
LORRY_COLUMNS = (*LIMIT_UNITS, *BANS)
# A graph has the mapper's own words.
_CLOSED_WORDS = {"no", "private", "agricultural", "forestry", "permit"}
_LOCAL_WORDS = {"destination", "delivery", "customers", "residents"}
# Ends a limit that binds only through traffic, as in "12 t; 7.5 t except destination".
EXCEPT_DESTINATION = " except destination"
# OpenStreetMap's word for a clearance that has no sign, and is too low for a lorry of the usual 4 m.
BELOW_DEFAULT, BELOW_DEFAULT_METRES = "below_default", 3.99

# This gives a lorry two axles up to 18 t, three at 26 t and five at 40 t.
_TONNES_PER_AXLE = 9

_FOOT, _INCH, _POUND = 0.3048, 0.0254, 0.00045359237
_SIZE_OF_UNIT = {
    "m": {
        **dict.fromkeys(("", "m", "meter", "meters", "metre", "metres", "mt"), 1.0),
        **dict.fromkeys(("'", "ft", "foot", "feet"), _FOOT),
        **dict.fromkeys(('"', "in", "inch", "inches"), _INCH),
        "cm": 0.01,
    },
    "t": {
        **dict.fromkeys(("", "t", "to", "tonne", "tonnes", "mt"), 1.0),
        **dict.fromkeys(("st", "ton", "tons"), 2000 * _POUND),  # A plain ton is taken as the lightest of its kind.
        **dict.fromkeys(("lb", "lbs", "pounds"), _POUND),
        **dict.fromkeys(("kg", "kgs"), 0.001),
        "lt": 2240 * _POUND,
    },
}
_BETWEEN_VALUES = re.compile(" / |;")  # of merged ways, and of one way
_QUOTES = str.maketrans({"’": "'", "′": "'", "´": "'", "`": "'", "”": '"', "″": '"'})
_AMOUNT = r"""([0-9]{1,9}(?:[.,][0-9]{1,9})?) ?([a-z]*|['"])\.?"""
_ONE_OR_TWO_AMOUNTS = re.compile(rf"{_AMOUNT}(?:(?<![0-9.])[ -]?{_AMOUNT})?")
_GROUPED_THOUSANDS = re.compile(r"(?<=[0-9])[., ](?=[0-9]{3} ?(?:kg|lb|pound))")


@lru_cache(maxsize=1024)
def limit_in(unit: str, text: str) -> float:
    """The metres ("m") or tonnes ("t") that a tag allows: infinity for "none", "default" and whatever is no amount."""
    lanes = " ".join(text.lower().translate(_QUOTES).replace("''", '"').split()).split("|")
    # A driver may choose the best lane, but must meet all of several limits.
    return max(min(_amount(unit, part.strip()) for part in _BETWEEN_VALUES.split(lane)) for lane in lanes)


def _amount(unit: str, text: str) -> float:
    if text == BELOW_DEFAULT and unit == "m":
        return BELOW_DEFAULT_METRES
    match = _ONE_OR_TWO_AMOUNTS.fullmatch(_GROUPED_THOUSANDS.sub("", text))
    sizes = _SIZE_OF_UNIT[unit]
    if not match or match[2] not in sizes:
        return math.inf
    amount = float(match[1].replace(",", ".")) * sizes[match[2]]
    if match[3]:  # Inches after feet, or centimetres as in 3m50.
        smaller = {_FOOT: _INCH, 1.0: 0.01}.get(sizes[match[2]])
        if unit != "m" or smaller is None:
            return math.inf
        amount += float(match[3].ljust(2, "0") if smaller == 0.01 else match[3].replace(",", ".")) * smaller
    elif unit == "t" and not match[2] and amount >= 1000:  # The mapper meant kilograms.
        amount /= 1000
    elif unit == "m" and not match[2] and amount >= 100:  # The mapper meant centimetres.
        amount /= 100
    return round(amount, 4) or math.inf


class Barred(NamedTuple):
    """Per edge, whether a lorry may never use it, and whether it may use it only to reach a place there."""

    closed: NDArray[np.bool_]
    local: NDArray[np.bool_]


def barred_edges(network: Network, lorry: Lorry) -> Barred:
    """The edges that signs close to a lorry. None is both `closed` and `local`."""
    _check_columns(network, lorry)
    rules = [_over_limit(network, f"max{measure}", size) for measure, size in lorry.sizes._asdict().items()]
    rules.append(_over_limit(network, "maxaxleload", _axle_load(lorry.sizes.weight)))
    bans = _cells(network, "goods")
    if lorry.is_heavy:  # A sign for heavy lorries is the more specific.
        for_heavy = _cells(network, "hgv")
        bans = np.where(for_heavy != "", for_heavy, bans)
    rules.append(_banned(bans))
    if lorry.hazmat:
        rules.append(_banned(_cells(network, "hazmat")))
    closed = np.any([rule.closed for rule in rules], axis=0)
    local = np.any([rule.local for rule in rules], axis=0)
    return Barred(closed, local & ~closed)


def _axle_load(tonnes: float) -> float:
    """The weight shared evenly among the usual number of axles, which is the least that the heaviest can carry."""
    return tonnes / max(2, math.ceil(tonnes / _TONNES_PER_AXLE))


def _check_columns(network: Network, lorry: Lorry) -> None:
    """What the user has asked about needs its column. A measure that was only filled in does not."""
    needed = [f"max{measure}" for measure, size in lorry.given.items() if size]
    if lorry.hazmat:
        needed.append("hazmat")
    for column in needed or ["hgv"]:
        has_numbers = column in LIMIT_UNITS and _named(network.columns, column) is not None
        if _named(network.text, column) is None and not has_numbers:
            raise _no_limits(network, column)


def _named(columns: Mapping[str, NDArray[Any]], name: str) -> NDArray[Any] | None:
    """The column of this name, in any letter case."""
    if name in columns:
        return columns[name]
    return next((values for column, values in columns.items() if column.lower() == name), None)


def _cells(network: Network, column: str) -> NDArray[Any]:
    cells = _named(network.text, column)
    return np.full(network.edge_count, "", object) if cells is None else cells


def _over_limit(network: Network, column: str, size: float) -> Barred:
    numbers = _named(network.columns, column)
    if numbers is not None:  # A table has 0, or nothing, where there is no limit.
        return Barred((numbers > 0) & (numbers < size), np.zeros(network.edge_count, np.bool_))
    unit = LIMIT_UNITS[column]
    return _judged(
        _cells(network, column),
        is_closed=lambda cell: limit_in(unit, cell) < size,
        is_local=lambda cell: limit_in(unit, cell.replace(EXCEPT_DESTINATION, "")) < size,
    )


def _banned(cells: NDArray[Any]) -> Barred:
    def ways_in(cell: str) -> list[set[str]]:
        """The words of each way that the edge was merged from."""
        return [{word.strip() for word in way.split(";")} for way in cell.lower().split(" / ")]

    return _judged(
        cells,
        is_closed=lambda cell: any(words <= _CLOSED_WORDS for words in ways_in(cell)),
        is_local=lambda cell: any(words <= _CLOSED_WORDS | _LOCAL_WORDS for words in ways_in(cell)),
    )


def _judged(cells: NDArray[Any], is_closed: Callable[[str], bool], is_local: Callable[[str], bool]) -> Barred:
    """Most cells are empty and the rest repeat, so each is judged once."""
    signed = np.flatnonzero(cells != "")
    signs, sign_by_edge = np.unique(cells[signed], return_inverse=True)
    barred = Barred(np.zeros(len(cells), np.bool_), np.zeros(len(cells), np.bool_))
    barred.closed[signed] = np.array([is_closed(sign) for sign in signs], np.bool_)[sign_by_edge]
    barred.local[signed] = np.array([is_local(sign) for sign in signs], np.bool_)[sign_by_edge]
    return barred


def _no_limits(network: Network, column: str) -> KspwloError:
    if travel_mode(network) != "drive":
        return KspwloError(
            f"{network.name} is a network for cycling or walking, so it has no limits for lorries.",
            kind="limits-need-roads",
            remedy='Download or load the place with mode="drive".',
        )
    if reason := missing_tags(network):
        return error_for(reason)
    return KspwloError(
        f'{network.name} does not say where lorries may go: it has no column "{column}".',
        kind="no-limits",
        remedy="Use kspwlo.download or an OpenStreetMap extract, or add the column with with_columns.",
    )
