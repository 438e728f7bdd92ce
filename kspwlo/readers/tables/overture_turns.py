"""Overture's `prohibited_transitions`, which name segments and connectors, as sequences of edges."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.readers.arcs import Arcs, Indices
from kspwlo.readers.tables.overture import LORRIES, NOT_OVERTURE, TRAVELLERS, nested, recurs, scopes_of
from kspwlo.readers.tables.table import Table

_HEADINGS = ("forward", "backward")


class Turns(NamedTuple):
    """The forbidden sequences as positions in the arcs, and how many of the file's bans give some, or are left out."""

    forbidden: list[list[int]]
    forbidden_to_lorries: list[list[int]]
    obeyed: int
    left_out: int


def read_turns(table: Table, link_rows: Indices, share: NDArray[np.float64] | None, arcs: Arcs, mode: str) -> Turns:
    """`link_rows` and `share` say which part of which row each link is. Bans for other traffic are not counted."""
    column = table.find(["prohibitedtransitions"])
    if column is None:
        return Turns([], [], 0, 0)
    segments = _Segments(table, link_rows, np.ones(len(link_rows)) if share is None else share, arcs)
    found: dict[str | None, list[list[int]]] = {"all": [], "lorries": []}
    obeyed = left_out = 0
    for row, cell in enumerate(table.frame[column].to_numpy(object, na_value=None)):
        try:
            bans = list(nested(cell))
        except NOT_OVERTURE:  # as when a shapefile has cut it short
            left_out += 1
            continue
        for ban in bans:
            try:
                traffic = _traffic(ban, mode)
                if traffic is None:
                    continue
                sequences = segments.sequences(row, ban)
            except NOT_OVERTURE:
                sequences = []
            if sequences:
                found[traffic] += sequences
                obeyed += 1
            else:
                left_out += 1
    return Turns(found["all"], found["lorries"], obeyed, left_out)


def _traffic(ban: Any, mode: str) -> str | None:
    """Whether a ban binds "all" of this mode's traffic, its "lorries", or none."""
    when = scopes_of(ban)
    travellers = set(when.get("mode", ["vehicle"]))
    if not TRAVELLERS[mode].isdisjoint(travellers) and "vehicle" not in when:
        return "all"
    if mode == "drive" and not (LORRIES | TRAVELLERS[mode]).isdisjoint(travellers):
        return "lorries"
    return None


class _Segments:
    """Finds the edges of a segment beside its connectors. What the layer lacks is a `LookupError`."""

    def __init__(self, table: Table, link_rows: Indices, share: NDArray[np.float64], arcs: Arcs) -> None:
        self._row_of = {segment: row for row, segment in enumerate(table.texts(table.find(["id"])))}
        column = table.find(["connectors"])
        self._connectors = [] if column is None else table.frame[column].to_numpy(object, na_value=None)
        self._link_rows = link_rows  # They are sorted, and a row's links follow its line.
        self._share = share
        self._arcs = arcs
        self._arc_of = {way: arc for arc, way in enumerate(zip(arcs.link.tolist(), arcs.reverse.tolist(), strict=True))}

    def sequences(self, row: int, ban: Any) -> list[list[int]]:
        """A ban's sequence of edges for each heading in which its first segment may be left there."""
        when = scopes_of(ban)
        if "during" in when and not recurs(when["during"]):
            return []
        steps = [(self._row_of[step["segment_id"]], step["connector_id"]) for step in ban["sequence"]]
        rest = []
        for (via, entry), (_, departure) in itertools.pairwise(steps):
            start, end = self._cut(via, entry), self._cut(via, departure)
            links = range(start, end) if start < end else range(start - 1, end - 1, -1)
            rest += [self._arc_of[link, end < start] for link in links]
        headings = [when["heading"]] if "heading" in when else _HEADINGS
        sequences = [
            [first, *rest, last]
            for heading in headings
            for first in self._beside(row, steps[0][1], heading, leaving=False)
            for last in self._beside(*steps[-1], ban["final_heading"], leaving=True)
        ]
        return [edges for edges in sequences if (self._arcs.head[edges[:-1]] == self._arcs.tail[edges[1:]]).all()]

    def _cut(self, row: int, connector: str) -> int:
        """The link that starts at a connector, or the one after the row's last."""
        at = {each["connector_id"]: each["at"] for each in nested(self._connectors[row])}[connector]
        first, stop = np.searchsorted(self._link_rows, [row, row + 1])
        starts = np.append(0, np.cumsum(self._share[first:stop]))
        return int(first + np.abs(starts - at).argmin())

    def _beside(self, row: int, connector: str, heading: str, leaving: bool) -> list[int]:
        """The segment's edge with this heading that leaves or enters the connector, if it has one."""
        is_backward = bool(_HEADINGS.index(heading))
        cut = self._cut(row, connector)
        link = cut - 1 if is_backward == leaving else cut
        arc = self._arc_of.get((link, is_backward))
        return [arc] if arc is not None and self._link_rows[link] == row else []
