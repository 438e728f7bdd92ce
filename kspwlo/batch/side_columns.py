"""The columns of a matrix that hold neither origins nor trips: row numbers and remarks."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

from kspwlo.batch.columns import ROW_NUMBER_NAMES
from kspwlo.batch.pairs import is_empty
from kspwlo.readers.text.delimited import header_key
from kspwlo.readers.text.numerals import readings

_ORIGIN_NAMES = {"origin", "origins", "from", "fromto", "zone", "zoneid", "taz", "node", "nodeid"}
_REMARK_NAMES = {"remark", "remarks", "note", "notes", "comment", "comments", "name", "zonename", "description"}
USUAL_HEADINGS = ROW_NUMBER_NAMES | _ORIGIN_NAMES | _REMARK_NAMES


def side_columns(
    headings: Sequence[Any], column: Callable[[int], Sequence[Any]], is_label: Callable[[Any], bool]
) -> set[int]:
    """Their places. `column` gives the cells below a heading, and `is_label` knows the zones and the totals."""
    filled = {
        place: [cell for cell in column(place) if not is_empty(cell)]
        for place, heading in enumerate(headings)
        if not is_label(heading) and not readings(str(heading))
    }
    aside = {place for place, cells in filled.items() if _are_remarks(headings[place], cells, is_label)}
    first, *others = [place for place in range(len(headings)) if place not in aside] or [0]
    if first > 0 and first not in filled:  # The first column held the origins, though the network lacks them.
        return set()
    for place in others:
        if place in filled and header_key(headings[place]) in ROW_NUMBER_NAMES - {""} and _count_up(filled[place]):
            aside.add(place)
    # Origins count up too, so row numbers must be headed as such, or be followed by a column headed as the origins.
    if first in filled and others and (second := others[0]) in filled and _count_up(filled[first]):
        is_named = header_key(headings[first]) in ROW_NUMBER_NAMES or header_key(headings[second]) in _ORIGIN_NAMES
        if is_named and second not in aside and _most(filled[second], is_label):
            aside.add(first)
    return aside


def _are_remarks(heading: Any, cells: list[Any], is_label: Callable[[Any], bool]) -> bool:
    def is_number(cell: Any) -> bool:
        return bool(readings(str(cell)))

    if _most(cells, is_label):
        return False
    # A number under no heading may be a row that has slipped, which must be refused.
    return not any(map(is_number, cells)) if heading == "" else not _most(cells, is_number)


def _count_up(cells: list[Any]) -> bool:
    texts = [str(cell).removesuffix(".0").removesuffix(".") for cell in cells]
    numbers = [int(text) for text in texts if text.isdecimal()]  # A row of totals may have a word here.
    return 2 * len(numbers) > len(cells) and all(a < b for a, b in itertools.pairwise(numbers))


def _most(cells: list[Any], test: Callable[[Any], bool]) -> bool:
    return bool(cells) and 2 * sum(map(test, cells)) >= len(cells)
