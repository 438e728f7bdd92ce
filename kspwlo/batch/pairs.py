"""The pairs of a batch, matched to nodes. A bad pair is marked with its reason and stays in its place."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sequence, Set
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kspwlo.batch.columns import ASKED, ENDS, NAMED, SPOT, End, is_place, node_of_zone
from kspwlo.batch.shared_end import SharedEnd
from kspwlo.batch.task import Trips
from kspwlo.errors import KspwloError
from kspwlo.files.numerals import TOTAL, is_missing, readings
from kspwlo.network import Network
from kspwlo.network.gazetteer import has_names
from kspwlo.network.naming import spot_named
from kspwlo.network.snapping import find_spots, snap, snap_many
from kspwlo.network.spelling import spelt_node
from kspwlo.network.spot import Spot
from kspwlo.search.solving import check_end

_Row = TypeVar("_Row")
BLOCK = 1000  # pairs that are read, matched and written together


class Pairs(NamedTuple):
    """Some consecutive pairs. `ids` and `distances` have a column for the source and one for the target."""

    kept: pd.DataFrame  # the input's index and its other columns
    ids: NDArray[np.object_]  # a node's id, a spot, or a list of several
    distances: NDArray[np.float64]  # from a place to its node; NaN for any other end
    faults: NDArray[np.object_]  # "" for a good pair

    def part(self, start: int, stop: int) -> "Pairs":
        rows = slice(start, stop)
        return Pairs(self.kept.iloc[rows], self.ids[rows], self.distances[rows], self.faults[rows])

    def trips(self) -> Trips:
        """What a worker needs of these pairs."""
        rows = zip(self.ids, self.faults, strict=True)
        return [None if fault else (source, target) for (source, target), fault in rows]


class ReadInBlocks(ABC, Generic[_Row]):
    """A file or a table of `count` pairs, whose `unread` rows become pairs a block at a time."""

    count: int
    is_matrix = False
    several: tuple[str, ...] = ()  # the ends that are a list of nodes in some pair
    at_spots: tuple[str, ...] = ()  # the ends that may be a spot
    shared: SharedEnd | None = None
    unread: Generator[_Row, None, None]
    _taken = 0

    @property
    def end_columns(self) -> list[str]:
        """The batch's further columns that describe the ends."""
        named = [NAMED[self.shared.role]] if self.shared else []
        return [*named, *(ASKED[end] for end in self.several), *(SPOT[end] for end in self.at_spots)]

    def _add_ends(self, shared: SharedEnd | None, with_names: Sequence[str], cut_streets: bool) -> None:
        """Take account of an end that all pairs share, and of those whose cells hold names."""
        self.shared = shared
        if cut_streets:
            self.at_spots += tuple(end for end in with_names if end not in self.at_spots)
        if shared and len(shared.places) > 1:
            self.several += (shared.role,)
        if shared and any(isinstance(place, Spot) for place in shared.places):
            self.at_spots += (shared.role,)

    @abstractmethod
    def take(self, count: int) -> Pairs:
        """The next pairs."""

    def blocks(self) -> Iterator[Pairs]:
        """The pairs that have not been taken yet."""
        for _ in range(self._taken, self.count, BLOCK):
            yield self.take(min(BLOCK, self.count - self._taken))

    def _next_rows(self, count: int, label: str) -> tuple[list[_Row], int]:
        """These many rows, and the number of the first."""
        block = list(itertools.islice(self.unread, count))
        first = self._taken
        if len(block) < count:
            raise KspwloError(f"{label} lost rows while the batch ran. Put them back, and run it again.")
        self._taken += count
        return block, first


def check_places(network: Network, ends: Sequence[End], max_distance: float) -> None:
    """Refuse at once coordinates that this network can never match."""
    for end in ends:
        if is_place(end):
            nowhere: dict[str, Any] = {part: [math.nan] for part in end}
            snap_many(network, **nowhere, max_distance=max_distance)


def match(
    network: Network,
    kept: pd.DataFrame,
    ends: Sequence[Mapping[str, Sequence[Any]]],
    faults: Sequence[str],
    max_distance: float,
    cut_streets: bool,
    number_in: Callable[[int, int], float | None] | None = None,
    shared: SharedEnd | None = None,
    names: "Names | None" = None,
) -> Pairs:
    """`ends` has the cells of the source and of the target, and `faults` what is known to be wrong already.

    `number_in(end, row)` reads an id that is spelt as a number in a file's own way, such as 1.234.
    """
    count = len(kept)
    ids = np.full((count, 2), None)
    distances = np.full((count, 2), np.nan)
    problems = np.full((count, 2), "", object)
    for side, (name, cells) in enumerate(zip(ENDS, ends, strict=True)):
        found: Iterable[_Found]
        if shared and shared.role == name:
            found = [_Found(shared.end)] * count
        elif is_place(cells):
            found = _at_places(network, cells, max_distance, cut_streets)
        else:
            found = _found(network, cells, side, number_in, names)
        for row, (node, distance, problem) in enumerate(found):
            if problem and "node" in cells and is_several(network, cells["node"][row]):
                problems[row, side] = problem  # It names the end itself.
            elif problem:
                problems[row, side] = f"{name.capitalize()}: {problem}"
            ids[row, side] = node
            distances[row, side] = distance
    reasons = np.array([fault or " ".join(both).strip() for fault, both in zip(faults, problems, strict=True)], object)
    return Pairs(kept, ids, distances, reasons)


def ends_at_places(ends: Sequence[End], cut_streets: bool) -> tuple[str, ...]:
    return tuple(name for name, end in zip(ENDS, ends, strict=True) if cut_streets and is_place(end))


def is_several(network: Network, cell: Any) -> bool:
    """Whether a cell holds a list or a set of nodes. A tuple is one node's id."""
    return isinstance(cell, Collection) and not isinstance(cell, str | bytes | tuple | Mapping) and cell not in network


class _Found(NamedTuple):
    end: Any = None
    distance: float = math.nan
    problem: str = ""


class Names:
    """The places that the cells of one table name. Each name is looked up once."""

    def __init__(self, network: Network, max_distance: float, cut_streets: bool) -> None:
        self._network = network
        self._max_distance = max_distance
        self._cut_streets = cut_streets
        self._known: dict[str, _Found] = {}

    def find(self, cell: Any) -> _Found | None:
        """None for a cell that is no name. A node's id never is one."""
        if not isinstance(cell, str) or is_empty(cell) or not may_be_a_name(self._network, cell):
            return None
        if cell not in self._known:
            self._known[cell] = self._look_up(cell)
        return self._known[cell]

    def are_among(self, cells: Iterable[Any]) -> bool:
        """Whether any of these cells names a place."""
        return has_names(self._network) and any(found and not found.problem for found in map(self.find, cells))

    def looked_up(self, ends: Collection[Any]) -> Collection[Any]:
        """Several ends, with the names among them replaced by their places."""
        outcomes = [self.find(end) for end in ends]
        if not any(outcomes):
            return ends
        for found in outcomes:
            if found and found.problem:
                raise KspwloError(found.problem)
        places = [found.end if found else end for found, end in zip(outcomes, ends, strict=True)]
        return set(places) if isinstance(ends, Set) else places

    def _look_up(self, name: str) -> _Found:
        try:
            spot = spot_named(self._network, name, self._max_distance)
        except KspwloError as error:
            return _Found(problem=str(error))
        if self._cut_streets:
            return _Found(spot)
        place: dict[str, Any] = dict(spot.place)
        nearest = snap(self._network, **place)
        return _Found(nearest.node, nearest.distance)


def may_be_a_name(network: Network, text: str) -> bool:
    """Not if it is a node's id, or a number."""
    has_words = any(map(str.isalpha, text)) and not readings(text)
    return has_words and has_names(network) and spelt_node(network, text) not in network


def _found(
    network: Network,
    cells: Mapping[str, Sequence[Any]],
    side: int,
    number_in: Callable[[int, int], float | None] | None,
    names: Names | None,
) -> Iterator[_Found]:
    """For a column of zones, or one of nodes, spots and names."""
    if "zone" in cells:
        for zone in cells["zone"]:
            try:
                yield _Found(problem="the cell is empty.") if is_empty(zone) else _Found(node_of_zone(network, zone))
            except KspwloError as error:
                yield _Found(problem=str(error))
        return
    checked: dict[int, Any] = {}  # The pairs often share one long list.
    for row, value in enumerate(cells["node"]):
        if isinstance(value, Spot) or is_several(network, value):
            try:
                if id(value) not in checked:
                    end = names.looked_up(value) if names and not isinstance(value, Spot) else value
                    checked[id(value)] = check_end(network, end, ENDS[side])
                yield _Found(checked[id(value)])
            except KspwloError as error:
                yield _Found(problem=error.reason.cause)
            continue
        if value not in network and is_empty(value):
            yield _Found(problem="the cell is empty.")
            continue
        named = names and names.find(value)
        if named:
            yield named
            continue
        try:
            node = spelt_node(network, value, partial(number_in, side, row) if number_in else None)
        except KspwloError as error:
            yield _Found(value, problem=str(error))
            continue
        try:
            yield _Found(network.nodes[network.index_of(node)])
        except KspwloError as error:
            yield _Found(node, problem=error.reason.cause)


def _at_places(
    network: Network, cells: Mapping[str, Sequence[Any]], max_distance: float, cut_streets: bool
) -> Iterator[_Found]:
    places: dict[str, Any] = dict(cells)
    outcomes = (
        find_spots(network, places, max_distance)
        if cut_streets
        else snap_many(network, **places, max_distance=max_distance)
    )
    for row, found in enumerate(outcomes):
        if isinstance(found, KspwloError):
            empty = [part for part in cells if is_empty(cells[part][row])]
            yield _Found(problem=f"no {' and no '.join(empty)}." if empty else str(found))
        else:
            yield _Found(found) if isinstance(found, Spot) else _Found(found.node, found.distance)


def is_empty(value: Any) -> bool:
    return is_missing(value.strip()) if isinstance(value, str) else pd.isna(value) is True


# The row of totals that a spreadsheet puts below a list of pairs. Taken for a trip, it would double the demand.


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
