"""The row of totals that a spreadsheet puts below a list of pairs. Taken for a trip, it would double the demand."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from kspwlo.batch.columns import End
from kspwlo.batch.pairs import is_empty, is_several, spelt_node
from kspwlo.network import Network
from kspwlo.readers.text.numerals import readings
from kspwlo.readers.text.spellings import TOTAL


def is_totals_row(
    network: Network, ends: Sequence[End], last: Sequence[Any], above: Callable[[int], Iterable[Any]]
) -> bool:
    """Whether the `last` row holds totals. `above` gives the other rows' cells in the column at a place."""
    end_places = [place for end in ends for place in end.values()]
    if any(is_several(network, last[place]) for place in end_places):
        return False
    filled = [place for place, cell in enumerate(last) if not is_empty(cell)]
    label = next((place for place in filled if is_totals_label(last[place])), None)
    if label is None:
        has_no_ends = set(filled).isdisjoint(end_places)
        return has_no_ends and any(_is_sum(last[place], above(place)) for place in filled)
    if label in end_places:
        return spelt_node(network, last[label]) not in network
    # A trip may be called Total too, but then it has its ends, and the other trips have names.
    if not set(filled).issuperset(end_places):
        return True
    cells = list(above(label))
    return bool(cells) and all(readings(str(cell)) for cell in cells)


def is_totals_label(cell: Any) -> bool:
    return isinstance(cell, str) and TOTAL.fullmatch(cell.strip()) is not None


def _is_sum(total: Any, cells: Iterable[Any]) -> bool:
    """Under either decimal mark."""
    numbers = [readings(str(cell)) for cell in cells]
    return any(
        value > 0 and math.isclose(value, sum(number.get(mark, 0) for number in numbers))
        for mark, value in readings(str(total)).items()
    )
