"""A goods vehicle, and the posted limits that close a street to it."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, note_of, real_number, show, unknown_choice
from kspwlo.network.connectivity import lacks_tags, travel_mode
from kspwlo.network.core import Network

# A goods vehicle counts as heavy above this weight.
HEAVY_TONNES = 3.5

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
BELOW_DEFAULT = "below_default"
BELOW_DEFAULT_METRES = 3.99

# This gives a lorry two axles up to 18 t, three at 26 t and five at 40 t.
_TONNES_PER_AXLE = 9

_FOOT = 0.3048
_INCH = 0.0254
_POUND = 0.00045359237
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


# A goods vehicle, and the usual sizes that stand in for the measures that are not given.


class Sizes(NamedTuple):
    """In tonnes and metres. A measure of 0 passes every limit."""

    weight: float
    height: float
    width: float
    length: float


UNITS = {"weight": "t", "height": "m", "width": "m", "length": "m"}
USUAL = {
    "van": Sizes(weight=3.5, height=2.6, width=2.0, length=6.0),
    "light": Sizes(weight=7.5, height=3.3, width=2.3, length=7.5),
    "rigid": Sizes(weight=26.0, height=4.0, width=2.55, length=10.0),
    "articulated": Sizes(weight=40.0, height=4.0, width=2.55, length=16.5),
}
# More than this is surely in another unit, such as kilograms.
_LARGEST = Sizes(weight=1000, height=10, width=10, length=100)
_UNIT_NAMES = {"t": "tonnes", "m": "metres"}


@dataclass(frozen=True, kw_only=True)
class Lorry:
    """A goods vehicle, for the `lorry` of `kspwlo.solve`.

    A measure that you leave out is that of a usual lorry of this weight. Without a weight, it is that of the smallest
    usual lorry of over 3.5 t that is as large as the measures given. A measure of 0 passes every posted limit.

    Parameters
    ----------
    weight
        Its weight with its load, in tonnes. Bans on heavy goods vehicles hold unless it is given and at most 3.5.
    height, width, length
        Its size in metres. A lorry that is exactly at a limit may pass.
    hazmat
        Whether it carries dangerous goods.

    Examples
    --------
    >>> Lorry(weight=40).sizes
    Sizes(weight=40.0, height=4.0, width=2.55, length=16.5)
    """

    weight: float | None = None
    height: float | None = None
    width: float | None = None
    length: float | None = None
    hazmat: bool = False

    def __post_init__(self) -> None:
        for name, size in self.given.items():
            what = f"The lorry's {name} in {_UNIT_NAMES[UNITS[name]]}"
            vars(self)[name] = real_number(what, size, 0, getattr(_LARGEST, name))
        if not isinstance(self.hazmat, bool | np.bool_):
            raise KspwloError(f"hazmat is {show(self.hazmat)}; it must be True or False.")
        vars(self)["hazmat"] = bool(self.hazmat)

    @property
    def given(self) -> dict[str, float]:
        """The measures that were given, by name."""
        return {name: getattr(self, name) for name in UNITS if getattr(self, name) is not None}

    @property
    def sizes(self) -> Sizes:
        """All four measures, with the usual ones for those that were left out."""
        if self.weight:
            fitting = [usual for usual in USUAL.values() if self.weight <= usual.weight]
        else:
            heavy = [usual for usual in USUAL.values() if usual.weight > HEAVY_TONNES]
            fitting = [usual for usual in heavy if self._is_no_larger_than(usual)]
        usual = fitting[0] if fitting else USUAL["articulated"]
        return usual._replace(**self.given)

    @property
    def is_heavy(self) -> bool:
        """Whether signs for heavy goods vehicles apply to it."""
        return not self.weight or self.weight > HEAVY_TONNES

    def as_dict(self) -> dict[str, float]:
        """List what was given.

        Returns
        -------
        dict
            The measures by name, as the `lorry` of `kspwlo.solve` takes them. It is never empty.
        """
        if self.hazmat or not self.given:
            return {**self.given, "hazmat": self.hazmat}
        return self.given

    def _is_no_larger_than(self, usual: Sizes) -> bool:
        return all(size <= getattr(usual, name) for name, size in self.given.items())

    def __str__(self) -> str:
        """Such as "a lorry of 40 t and 4 m"."""
        words = {"weight": "", "height": "", "width": " wide", "length": " long"}
        sizes = [f"{size:g} {UNITS[name]}{words[name]}" for name, size in self.given.items() if size]
        described = "a lorry" if self.is_heavy else "a van"
        if sizes:
            described += f" of {' and '.join(sizes)}"
        if self.hazmat:
            described += " with dangerous goods"
        return described


def check_lorry(lorry: object) -> Lorry | None:
    """From a `Lorry`, a mapping of its measures, or the name of a usual one."""
    if lorry is None or isinstance(lorry, Lorry):
        return lorry
    if isinstance(lorry, str):
        if lorry not in USUAL:
            raise unknown_choice("usual lorry", lorry, USUAL, "Give its measures, or choose from")
        return Lorry(weight=USUAL[lorry].weight)
    if not isinstance(lorry, Mapping):
        raise KspwloError(f'lorry is {show(lorry)}; give its tonnes and metres, as in {{"weight": 40, "height": 4}}.')
    for name in lorry:
        if name not in UNITS and name != "hazmat":
            raise unknown_choice("measure of a lorry", name, [*UNITS, "hazmat"])
    given = {name: size for name, size in lorry.items() if size is not None}
    return Lorry(**given) if given else None


# Posted limits on a vehicle's size, weight and load: what their spellings mean, and which edges they close.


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
    lacking = note_of(network.notes, "lacks-tags")
    if lacking:
        return lacks_tags(lacking)
    return KspwloError(
        f'{network.name} does not say where lorries may go: it has no column "{column}".',
        kind="no-limits",
        remedy="Use kspwlo.download or an OpenStreetMap extract, or add the column with with_columns.",
    )
