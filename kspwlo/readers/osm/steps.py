"""Steps between the neighbouring vertices of ways: how they chain up into edges, and their columns."""

from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.network.lorry import LORRY_COLUMNS
from kspwlo.readers.osm.access import Tags
from kspwlo.readers.osm.cycling import discomfort, lane_of
from kspwlo.readers.osm.lorries import Rule, rules_of, worded

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

DIRECTIONS = ("forward", "backward")


# Steps between the neighbouring vertices of ways, and how they chain up into edges.


class Steps(NamedTuple):
    """Step `s ^ 1` is step `s` backwards. A forbidden step has speed 0, and a `local` one takes no through traffic."""

    tail: Indices
    head: Indices
    street: Indices
    metres: NDArray[np.float64]
    speed: NDArray[np.float64]
    local: Mask
    is_backward: Mask

    @property
    def seconds(self) -> NDArray[np.float64]:
        return self.metres / self.speed * 3.6

    def take(self, which: NDArray[Any]) -> "Steps":
        return Steps(*(field[which] for field in self))


class StepFinder:
    """Finds the allowed steps by the ids of their nodes. `ids` has the id of each vertex."""

    def __init__(self, steps: Steps, ids: NDArray[np.int64]) -> None:
        allowed = np.flatnonzero(steps.speed > 0)
        self._steps = allowed[np.argsort(steps.tail[allowed], kind="stable")]
        self._tails, self._heads = ids[steps.tail[self._steps]], ids[steps.head[self._steps]]
        self._exits: dict[int, dict[int, list[int]]] = {}

    def exits(self, node: int) -> dict[int, list[int]]:
        """The steps that leave a node, by the node that they lead to. Ways that overlap give several."""
        if node not in self._exits:
            found = self._exits[node] = {}
            for at in range(self._tails.searchsorted(node), self._tails.searchsorted(node, "right")):
                found.setdefault(self._heads.item(at), []).append(self._steps.item(at))
        return self._exits[node]

    def along(self, nodes: Sequence[int]) -> Iterator[tuple[int, ...]]:
        """Every sequence of steps that follows these nodes."""
        return product(*(self.exits(tail).get(head, ()) for tail, head in pairwise(nodes)))


def chain(steps: Steps, kind: NDArray[Any], kept: Mask) -> tuple[Indices, Indices]:
    """The allowed steps in the order in which edges run through them, and where each edge starts in that order.

    A vertex with just two neighbours is merged away, unless it is `kept`, or a one-way rule or the `kind` of the
    steps changes there.
    """
    allowed = steps.speed > 0
    kind = np.where(allowed, kind, -1)
    by_tail = np.argsort(steps.tail, kind="stable")
    in_passing = (np.bincount(steps.tail, minlength=len(kept)) == 2) & ~kept
    one, other = by_tail[in_passing[steps.tail[by_tail]]].reshape(-1, 2).T
    alike = (kind[one ^ 1] == kind[other]) & (kind[other ^ 1] == kind[one])
    one = one[alike]
    other = other[alike]
    previous = np.arange(len(allowed))
    previous[one] = other ^ 1
    previous[other] = one ^ 1

    first, position = _follow_back(previous)
    on_ring = np.flatnonzero(previous[first] != first)  # A lone ring has no junction, so it keeps all its vertices.
    first[on_ring] = on_ring
    position[on_ring] = 0
    order = np.lexsort((position, first))
    order = order[allowed[order]]
    return order, np.flatnonzero(position[order] == 0)


def as_edges(sequences: Iterable[Sequence[int]], order: Indices, start: Indices) -> Iterator[list[int]]:
    """Sequences of steps as sequences of the edges that `chain` made, without those that turn back within an edge."""
    edge = np.zeros(order.max() + 1, np.intp)
    starts_edge = np.zeros(order.max() + 1, np.bool_)
    starts_edge[order[start]] = True
    edge[order] = np.cumsum(starts_edge[order]) - 1
    for first, *rest in sequences:
        if starts_edge[rest[-1]]:
            yield [edge.item(first), *(edge.item(step) for step in rest if starts_edge[step])]


def _follow_back(previous: Indices) -> tuple[Indices, NDArray[Any]]:
    """For each step, the first step of its chain and how far back that is, by doubling the stride."""
    first = previous.copy()
    position = (previous != np.arange(len(previous))).astype(np.int64)
    for _ in range(len(previous).bit_length()):
        position += position[first]
        first = first[first]
    return first, position


# The columns that only one mode has: limits for lorries, and lanes, surfaces and comfort for bicycles.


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
    cases = kept.cases()
    case = kept.case_of(steps)
    lanes = [lane_of(tags, direction, keeps_left) for tags, direction in cases]
    feels = np.array([discomfort(tags, lane) for (tags, _), lane in zip(cases, lanes, strict=True)])
    surfaces = [tags.get("cycleway:surface") or tags.get("surface", "") for tags, _ in cases]
    text = {"cycleway": np.array(lanes, object)[case[middle]], "surface": np.array(surfaces, object)[case[middle]]}
    return np.add.reduceat(steps.seconds * feels[case], start), text
