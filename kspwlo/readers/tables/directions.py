"""The column that says which way each row may be travelled, and what its codes mean."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show, unknown_choice
from kspwlo.files import headers
from kspwlo.files.delimited import header_key
from kspwlo.files.numerals import composed, readings
from kspwlo.files.table import Table
from kspwlo.readers.options import Options
from kspwlo.readers.tables.set_aside import DIRECTION, looks_like

# A row's direction, in the words of OpenStreetMap's oneway tag.
ALONG = "yes"
AGAINST = "-1"
BOTH = "no"
CLOSED = "reversible"
UNSAID = ""
# A column with more values than these holds places or remarks.
MOST_CODES = 12

_MEANINGS = {"forward": ALONG, "backward": AGAINST, "both": BOTH, "closed": CLOSED}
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
# These mean the same under any heading. A yes or a 1 needs a heading that says what it affirms.
_PLAIN_CODES = {"ft", "tf", "b", "both", "forward", "backward", "oneway", "one-way", "twoway", "two-way"}
_ONE_WAY_NAME = re.compile(r"oneway(yn|flag|ind|street)?|einbahn(stra(ss)?e|str)?|sensunique|sentidounico")
_COMPASS = re.compile(
    r"[nsew]|[ns][ew]|[nsew][ns][ew]|[nsew]b|(north|south|east|west|[ -])+(bound)?|(anti|counter)?clockwise"
)
# Named like a direction, but with a meaning of their own in GMNS and Overture.
_OTHER_MEANINGS = {"dirflag", "accessrestrictions"}


def one_way_column(table: Table, options: Options, tag_columns: Collection[str], may_refuse: bool) -> str | None:
    """The column of directions, if there is one. With `may_refuse`, one that cannot be read is an error."""
    if options.oneway_column is not None:
        return table.named(options.oneway_column)
    column = table.find((*headers.ONE_WAY, *headers.TWO_WAY))
    if column:
        return column
    codes = {
        column: {code for code in map(_code, table.texts(column)) if _WORDS.get(code) != UNSAID}
        for column in table.columns
        if _is_named_like_one(column) and column not in tag_columns
    }
    if options.oneway_values is not None:
        explained = _own_meanings(options.oneway_values).keys()
        for column in codes:
            if codes[column] & explained:
                return column
        raise KspwloError(
            f"No column of {table.label} is known to hold the directions whose codes are given.",
            kind="which-direction",
            remedy="Name it with oneway_column=.",
        )
    for column in codes:
        if _are_plain(column, codes[column]):
            return column
    for column in codes:
        if may_refuse and _may_be_directions(codes[column]):
            raise _unreadable(table, column, codes[column])
    return None


def read_directions(table: Table, column: str, own_values: Mapping[Any, Any] | None) -> NDArray[Any]:
    """Each row's direction. The caller's `own_values` overrule the usual meanings."""
    codes = [_code(text) for text in table.texts(column)]
    distinct = set(codes)
    meanings = dict(_WORDS)
    if "b" in distinct or table.find(["fclass"]):
        meanings |= _GEOFABRIK
    if distinct & {"ft", "tf"}:
        meanings |= _ARCGIS
    if header_key(column) in headers.TWO_WAY:
        meanings = {code: BOTH if meaning == ALONG else ALONG for code, meaning in meanings.items()}
    if own_values is not None:
        # A column with codes of its own may mean anything by a 1 or an N.
        meanings = {code: meaning for code, meaning in meanings.items() if _WORDS[code] == UNSAID}
        meanings |= _own_meanings(own_values)
    unknown = distinct - meanings.keys()
    if unknown:
        raise _unreadable(table, column, unknown)
    return np.array([meanings[code] for code in codes], object)


def _code(text: str) -> str:
    return composed(text).strip().lower().replace("−", "-").removesuffix(".0")


def _own_meanings(values: Any) -> dict[str, str]:
    if not isinstance(values, Mapping):
        raise KspwloError(
            f"oneway_values is {show(values)}; it must give each code its meaning.",
            kind="bad-direction-codes",
            remedy='Write it as {"D": "forward", "I": "backward", "B": "both"}.',
        )
    for meaning in values.values():
        if not isinstance(meaning, str) or meaning.lower() not in _MEANINGS:
            raise unknown_choice("direction", meaning, _MEANINGS)
    return {_code(str(code)): _MEANINGS[meaning.lower()] for code, meaning in values.items()}


def _is_named_like_one(column: str) -> bool:
    # An OpenStreetMap key such as oneway:bus is for other traffic.
    return looks_like(column) == DIRECTION and ":" not in column and header_key(column) not in _OTHER_MEANINGS


def _are_plain(column: str, codes: set[str]) -> bool:
    """Whether this column's codes can be read without being explained."""
    key = header_key(column)
    known = set(_PLAIN_CODES)
    if _ONE_WAY_NAME.fullmatch(key):
        known |= _WORDS.keys()
    if key in headers.DIRECTION:
        known |= {"0", "1", "-1"}
    if codes & {"ft", "tf"}:
        known |= _ARCGIS.keys()
    return bool(codes) and codes <= known


def _may_be_directions(codes: set[str]) -> bool:
    """A "direction" is as often a point of the compass, a bearing, or the place that a road leads to."""
    if not 0 < len(codes) <= MOST_CODES or all(map(_COMPASS.fullmatch, codes)):
        return False
    if all(map(readings, codes)):
        return 2 * sum(len(code.lstrip("-")) == 1 for code in codes) > len(codes)
    return True


def _unreadable(table: Table, column: str, unknown: set[str]) -> KspwloError:
    texts = table.texts(column)
    row = next(row for row, text in enumerate(texts) if _code(text) in unknown)
    found = [show(text) for text in dict.fromkeys(texts) if text]
    listed = ", ".join(found[:MOST_CODES]) + (", ..." if len(found) > MOST_CODES else "")
    return table.error(
        row,
        column,
        f"it is not known which way that is. The column holds {listed}",
        kind="bad-direction",
        remedy='Say what each code means with oneway_values={code: "forward", "backward", "both" or "closed"}. '
        "Or give another oneway_column=, or directed=False to make everything two-way.",
    )
