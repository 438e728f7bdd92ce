"""Origin–destination matrices: telling one from a list of pairs, and listing its cells that hold trips.

A matrix has the origins down its side and the destinations along its top, both as node ids.
"""

import dataclasses
import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd

from kspwlo.batch.columns import ENDS, ROW_NUMBER_NAMES, check_not_zones, find_ends
from kspwlo.batch.pairs import is_empty
from kspwlo.batch.settings import DEMAND, Amounts
from kspwlo.errors import KspwloError, error_for, show
from kspwlo.files.delimited import MOST_COLUMNS, SAMPLE_LINES, Rows, header_key
from kspwlo.files.numerals import readings
from kspwlo.network import Network
from kspwlo.network.spelling import spelt_node

Cell = tuple[Any, Any, float]  # origin, destination, trips

_MARGINS = {"total", "totals", "grandtotal", "rowtotal", "columntotal", "sum", "all", "summe", "gesamt", "summa"}

_ORIGIN_NAMES = {"origin", "origins", "from", "fromto", "zone", "zoneid", "taz", "node", "nodeid"}
_REMARK_NAMES = {"remark", "remarks", "note", "notes", "comment", "comments", "name", "zonename", "description"}
USUAL_HEADINGS = ROW_NUMBER_NAMES | _ORIGIN_NAMES | _REMARK_NAMES


def check_matrix(matrix: object, columns: object, shared: object) -> bool | None:
    """Whether the pairs are a matrix; None if they must show it themselves."""
    if matrix not in (None, True, False):
        raise KspwloError(f"matrix is {show(matrix)}; it must be True or False. Give the matrix itself as the pairs.")
    if matrix and columns:
        remedy = "Leave out either columns or matrix."
        raise KspwloError("A matrix has no columns to choose.", kind="matrix-with-columns", remedy=remedy)
    if matrix and shared:
        raise KspwloError("A matrix has both ends of its trips, so it takes no source or target for all of them.")
    if columns or shared:
        return False
    return None if matrix is None else bool(matrix)


def no_matrix(label: str, network: Network) -> KspwloError:
    examples = ", ".join(map(show, network.nodes[:3]))
    return KspwloError(
        f"{label} is no origin–destination matrix of {network.name}. Label its rows with the origins and its columns "
        f"with the destinations, as node ids such as {examples}."
    )


def frame_as_pairs(network: Network, table: Any, matrix: bool | None) -> pd.DataFrame | None:
    """A row for each cell with trips, or None if `table` is a list of pairs."""
    frame = _labelled(network, table, bool(matrix)) if isinstance(table, pd.DataFrame) and matrix is not False else None
    if frame is None:
        if matrix:
            raise no_matrix("This table", network)
        return None
    amounts = Amounts(lambda: frame.to_numpy(object).flat, None, None)
    rows = (("The matrix", origin, cells) for origin, *cells in frame.itertuples(name=None))
    pairs = pd.DataFrame(
        _cells(network, "The matrix", list(frame.columns), rows, amounts), None, [*ENDS, DEMAND], object
    )
    if pairs.empty:
        raise KspwloError("The matrix holds no trips: every cell is 0 or empty.")
    check_not_zones(network, "The matrix", [*pairs["source"], *pairs["target"]])
    return pairs.astype({DEMAND: float})


def _labelled(network: Network, table: pd.DataFrame, is_certain: bool) -> pd.DataFrame | None:
    """`table` with the origins as its index, if it is a matrix."""
    while table.columns.nlevels > 1 and table.columns.get_level_values(0).nunique() == 1:  # as `unstack` leaves it
        table = table.droplevel(0, axis=1)
    if table.empty or (not is_certain and names_two_ends(network, list(table.columns))):
        return None
    if _is_unlabelled(table.columns) and not (is_certain and _is_node(network, 0)):
        return None
    table = _without_side_columns(network, table)
    if not _is_node(network, table.columns[0]) and (_is_unlabelled(table.index) or _is_text(table.columns[0])):
        table = table.iloc[:, 1:].set_axis(pd.Index(table.iloc[:, 0].tolist(), dtype=object))  # as `read_csv` leaves it
    elif _is_unlabelled(table.index) and not _are_same(network, table.index, table.columns):
        return None
    if not (_are_zones(network, table.columns) and _are_zones(network, table.index)):
        return None
    # Columns that are called s and t, say, may list pairs even where those are nodes too.
    top = table.head(SAMPLE_LINES).to_numpy(object).flat
    lists_nodes = any(_is_text(cell) and _is_node(network, cell) for cell in top)
    if list(table.columns) == [0, 1]:  # as pandas names the two ends of a list
        lists_nodes |= list(table.index) != [0, 1] or all(cell in network for cell in table.to_numpy(object).flat)
    return table if is_certain or not (lists_nodes or _is_word(network, table.columns[0])) else None


def _without_side_columns(network: Network, table: pd.DataFrame) -> pd.DataFrame:
    if not any(_is_node(network, name) for name in table.columns):
        return table
    index = [] if _is_unlabelled(table.index) else [table.index.to_series(name=table.index.name or "")]
    columns = [*index, *(cells for _, cells in table.items())]
    aside = side_columns(
        [cells.name for cells in columns], lambda at: columns[at].tolist(), partial(_is_label, network)
    )
    if 0 in aside:  # "Total" stands in the first column.
        table = table.loc[[not _is_margin(network, cell) for cell in columns[0]]]
    return table.iloc[:, [at for at in range(table.shape[1]) if at + len(index) not in aside]]


def names_two_ends(network: Network, names: Sequence[Any]) -> bool:
    """Whether these head a list of pairs, whatever its other columns are called. Zones called s and t do not."""
    ends = find_ends(network, names, None)
    return ends is not None and not any(names[place] in network for end in ends for place in end.values())


def is_top_row(network: Network, cells: list[str]) -> bool:
    labels = [cell for cell in cells[1:] if cell]
    others = [label for label in labels if header_key(label) not in USUAL_HEADINGS]
    return _are_zones(network, labels) or (len(others) > 1 and _are_zones(network, others))


def text_cells(network: Network, rows: Rows, is_certain: bool) -> Callable[[], Iterator[Cell]] | None:
    """What lists the cells of a text file, afresh at each call; None if the file is no matrix."""
    lines = dataclasses.replace(rows, has_header=False, header=[], first_line=1)
    sample = list(itertools.islice(lines, MOST_COLUMNS + SAMPLE_LINES))
    place = next((place for place, row in enumerate(sample) if is_top_row(network, row.cells)), None)
    if place is None:
        return None
    top = sample[place]
    below = [row for row in sample[place + 1 :] if len(row.cells) > 1]
    if not below:
        return None
    indent = min(next(at for at, cell in enumerate(row.cells) if cell) for row in below)
    width = max(len(row.cells) for row in below)
    # R and printed tables leave out the corner.
    lacks_corner = _is_node(network, top.cells[indent]) and width > len(top.cells)
    headings = ["", *top.cells[indent:]] if lacks_corner else top.cells[indent:]
    aside = side_columns(
        headings + [""] * (width - indent - len(headings)),
        lambda at: [row.cells[indent + at] for row in below if indent + at < len(row.cells)],
        partial(_is_label, network),
    )

    def kept(cells: list[str]) -> list[str]:
        """The origin and then the trips, of a row's cells from `indent` on."""
        if 0 in aside and cells and _is_margin(network, cells[0]):  # "Total" stands in the first column.
            return cells[:1]
        return [cell for at, cell in enumerate(cells) if at not in aside] or [""]

    corner, *destinations = kept(headings)
    origins = [kept(row.cells[indent:])[0] for row in below]
    if not _are_zones(network, origins):
        return None
    # A top row that starts with a node or a number may as well be the first pair of a list.
    may_be_pair = lacks_corner or _is_node(network, corner) or bool(readings(corner))
    if may_be_pair and not (is_certain and lacks_corner) and not _are_same(network, origins, destinations):
        return None
    has_other_header = any(len(set(row.cells) - {""}) >= len(top.cells) for row in sample[:place])
    lists_nodes = any(_is_text(cell) and _is_node(network, cell) for cell in kept(below[0].cells[indent:])[1:])
    is_list = len(destinations) < 2 or _is_word(network, destinations[0]) or names_two_ends(network, top.cells)
    if not is_certain and (has_other_header or lists_nodes or is_list):
        return None

    def body() -> Iterator[tuple[int, str, list[str]]]:
        for row in lines:
            origin, *cells = kept(row.cells[indent:])
            if row.line > top.line and row.cells != top.cells and cells:
                yield row.line, origin, cells

    def labelled() -> Iterator[tuple[str, Any, Sequence[Any]]]:
        for line, origin, cells in body():
            where = f"{rows.label}, line {line}"
            # Between spaces, an empty cell cannot be seen.
            if len(cells) > len(destinations) or (rows.separator == " " and len(cells) < len(destinations)):
                raise KspwloError(f"{where}: {len(cells)} values for {len(destinations)} destinations. Give one each.")
            yield where, origin, cells

    amounts = Amounts(lambda: (cell for _, _, cells in body() for cell in cells), rows.decimal, rows.separator)
    return lambda: _cells(network, rows.label, destinations, labelled(), amounts)


def _cells(
    network: Network,
    label: str,
    destinations: Sequence[Any],
    rows: Iterable[tuple[str, Any, Sequence[Any]]],
    amounts: Amounts,
) -> Iterator[Cell]:
    """Each of `rows` has where it stands, its origin, and its cells."""
    zones = {at: spelt_node(network, name) for at, name in enumerate(destinations) if not _is_margin(network, name)}
    for zone, count in Counter(zones.values()).items():
        if count > 1 and zone in network:
            raise KspwloError(f"{label} has {count} columns for destination {show(zone)}. Keep one, or add them up.")
    seen = set()
    for where, name, cells in rows:
        if _is_margin(network, name):
            continue
        origin = spelt_node(network, name)
        if origin in seen and origin in network:
            raise KspwloError(f"{where}: a second row for origin {show(origin)}. Keep one, or add them up.")
        seen.add(origin)
        for at, cell in enumerate(cells):
            try:
                if at in zones and (trips := amounts.read(cell)) > 0:
                    yield origin, zones[at], trips
            except KspwloError as error:
                cause = f"{where}: the demand from {show(origin)} to {show(zones[at])} {error.reason.cause}"
                raise error_for(dataclasses.replace(error.reason, cause=cause)) from None


def _is_unlabelled(axis: pd.Index) -> bool:
    return isinstance(axis, pd.RangeIndex) and axis.start == 0 and axis.name is None


def _is_text(cell: Any) -> bool:
    return isinstance(cell, str) and not readings(cell)


def _is_node(network: Network, label: Any) -> bool:
    return spelt_node(network, label) in network


def _is_label(network: Network, label: Any) -> bool:
    return _is_node(network, label) or _is_margin(network, label)


def _is_word(network: Network, label: Any) -> bool:
    """Such as "work" in `home,work,7,8,9`, a list of pairs with a column for each hour."""
    return _is_text(label) and not _is_label(network, label)


def _is_margin(network: Network, label: Any) -> bool:
    return header_key(label) in _MARGINS and not _is_node(network, label)


def _are_zones(network: Network, labels: Iterable[Any]) -> bool:
    """Most must be nodes. The trips of the others become invalid pairs, and so are reported."""
    known = [_is_node(network, label) for label in labels if not _is_margin(network, label)]
    return 2 * sum(known) > len(known)


def _are_same(network: Network, origins: Iterable[Any], destinations: Iterable[Any]) -> bool:
    down, along = (
        Counter(spelt_node(network, label) for label in labels if not _is_margin(network, label))
        for labels in (origins, destinations)
    )
    return down == along


# The columns of a matrix that hold neither origins nor trips: row numbers and remarks.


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
