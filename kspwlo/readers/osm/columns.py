"""The columns that only one mode has: limits for lorries, and lanes, surfaces and comfort for bicycles."""

from array import array
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.legal.limits import LORRY_COLUMNS
from kspwlo.readers.osm.access import Tags
from kspwlo.readers.osm.cycling import discomfort, lane_of
from kspwlo.readers.osm.lorries import Rule, rules_of, worded
from kspwlo.readers.osm.steps import Indices, Steps

DIRECTIONS = ("forward", "backward")


class KeptTags:
    """Some tags of every street. Most streets are alike, so each combination is kept, and later judged, only once."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[tuple[str, str], ...], int] = {}
        self._number_by_street = array("i")

    def append(self, tags: Tags) -> None:
        self._number_by_street.append(self._numbers.setdefault(tuple(tags.items()), len(self._numbers)))

    def cases(self) -> list[tuple[Tags, str]]:
        """Each combination of tags with each direction."""
        return [(dict(tags), direction) for tags in self._numbers for direction in DIRECTIONS]

    def case_of(self, steps: Steps) -> Indices:
        """Each step's position in `cases`."""
        return 2 * np.asarray(self._number_by_street, np.intp)[steps.street] + steps.is_backward


def lorry_text(kept: KeptTags, at_vertex: Mapping[int, Tags], steps: Steps, start: Indices) -> dict[str, Any]:
    """The tightest limits along each edge, on its ways and on its vertices. `start` has each edge's first step."""
    case = kept.case_of(steps)
    on_ways = np.array([rules_of(*each) for each in kept.cases()])
    # Which way is forward at a node is not defined, so the tighter direction holds.
    on_nodes = [np.min([rules_of(tags, direction) for direction in DIRECTIONS], axis=0) for tags in at_vertex.values()]
    by_edge = np.full((len(start), *on_ways.shape[1:]), np.inf)
    edge_of_step = np.repeat(np.arange(len(start)), np.diff(start, append=len(case)))
    # Few steps have any rule, so only those are looked at.
    signed = np.isfinite(on_ways).any(axis=(1, 2))[case]
    np.minimum.at(by_edge, edge_of_step[signed], on_ways[case[signed]])
    on_vertex = dict(zip(at_vertex, on_nodes, strict=True))
    for ends in (steps.tail, steps.head):
        for step in np.flatnonzero(np.isin(ends, list(at_vertex))):
            np.minimum.at(by_edge, edge_of_step[step], on_vertex[ends.item(step)])

    text = {column: np.full(len(start), "", object) for column in LORRY_COLUMNS}
    for edge, number in np.argwhere(np.isfinite(by_edge).any(axis=2)):
        column = LORRY_COLUMNS[number]
        text[column][edge] = worded(column, Rule(*by_edge[edge, number]))
    # Where `hgv` is empty, `goods` speaks for heavy lorries too.
    text["hgv"][(text["hgv"] == "") & (text["goods"] != "")] = "yes"
    return text


def cycling_columns(
    kept: KeptTags, steps: Steps, start: Indices, middle: Indices, keeps_left: bool
) -> tuple[NDArray[np.float64], dict[str, Any]]:
    """Each edge's comfort, and the lane and the surface of the step at its `middle`."""
    cases, case = kept.cases(), kept.case_of(steps)
    lanes = [lane_of(tags, direction, keeps_left) for tags, direction in cases]
    feels = np.array([discomfort(tags, lane) for (tags, _), lane in zip(cases, lanes, strict=True)])
    surfaces = [tags.get("cycleway:surface") or tags.get("surface", "") for tags, _ in cases]
    text = {"cycleway": np.array(lanes, object)[case[middle]], "surface": np.array(surfaces, object)[case[middle]]}
    return np.add.reduceat(steps.seconds * feels[case], start), text
