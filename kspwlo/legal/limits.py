"""Posted limits on a vehicle's size, weight and load: what their spellings mean, and which edges they close."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, error_for
from kspwlo.geo.travel_mode import missing_tags, travel_mode
from kspwlo.network import Network

# A network keeps these as text, because every numeric column is a possible weight and part of its fingerprint.
LIMIT_UNITS = {"maxheight": "m", "maxweight": "t", "maxwidth": "m", "maxlength": "m"}
BANS = ("hgv", "hazmat")
LORRY_COLUMNS = (*LIMIT_UNITS, *BANS)
# What a column of BANS holds where such a lorry may not drive through, from the strictest down.
BANNED = ("no", "destination")
_ALL_BANS = {*BANNED, "private", "delivery", "customers"}  # A graph has the mapper's own words.
# A goods vehicle counts as heavy above this weight.
HEAVY_TONNES = 3.5
# OpenStreetMap's word for a clearance that has no sign, and is too low for a lorry of the usual 4 m.
BELOW_DEFAULT, BELOW_DEFAULT_METRES = "below_default", 3.99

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
    return round(amount, 4) or math.inf


def closed_edges(network: Network, sizes: Mapping[str, float], hazmat: bool) -> NDArray[np.bool_]:
    """Per edge, whether a lorry may not use it. `sizes` has its measures by the columns that limit them."""
    bans = ["hazmat"] if hazmat else []
    if sizes.get("maxweight", math.inf) > HEAVY_TONNES and ("hgv" in network.text or not (sizes or hazmat)):
        bans.append("hgv")
    for column in (*sizes, *bans):
        if column not in network.text and (column in BANS or column not in network.columns):
            raise _no_limits(network, column)
    closed = np.zeros(network.edge_count, np.bool_)
    for column, size in sizes.items():
        closed |= _limits(network, column) < size
    for column in bans:
        cells = network.text[column].tolist()
        banned = {cell for cell in set(cells) if _ALL_BANS.intersection(_BETWEEN_VALUES.split(cell.lower()))}
        closed |= np.array([cell in banned for cell in cells])
    return closed


def _limits(network: Network, column: str) -> NDArray[Any]:
    if column in network.columns:  # A table has 0, or nothing, where there is no limit.
        return np.where(network.columns[column] > 0, network.columns[column], np.inf)
    cells = network.text[column].tolist()
    limit_of = {cell: limit_in(LIMIT_UNITS[column], cell) for cell in set(cells)}
    return np.array([limit_of[cell] for cell in cells])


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
