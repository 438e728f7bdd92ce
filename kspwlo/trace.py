"""The record of a search, as the stepper replays it."""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from kspwlo.search.graph.search_graph import SearchGraph

EVENT = np.dtype(
    [("step", np.int32), ("subject", np.int32), ("edge", np.int32), ("other", np.int32), ("value", np.float64)],
    align=True,
)


class Step(IntEnum):
    """The kind of an `Event`. Nodes and edges are numbers in the network, routes count from 0, and -1 is none.

    The `subject` of an event about a whole path is an index into `Trace.candidates`. That of an event about a label is
    the label's number. For a single-via path it is the via node, and `value` is the path's cost.
    """

    # About whole paths.
    CANDIDATE = 0  #: A path of cost `value` is considered. ROUTE, TOO_SIMILAR, REPEAT or TOO_LONG follows.
    ROUTE = 1  #: The path is kept as route `other`.
    TOO_SIMILAR = 2  #: The path is dropped, because its similarity to route `other` is `value`.
    REPEAT = 3  #: The path is a route already.

    # About labels.
    RESTART = 4  #: A label search begins, and numbers its labels from 0.
    LABEL = 5  #: The label is made from label `other` and `edge`, and costs `value`.
    QUEUE = 6  #: The label enters the queue with key `value`.
    POP = 7  #: The label leaves the queue.
    OVERLAP = 8  #: The label, followed by `edge` if there is one, shares `value` with route `other` (Lemma 2).
    DOMINATED = 9  #: The label is dropped, because another at its node is as good in every way (Lemma 3).
    CYCLE = 10  #: The label, followed by `edge`, would visit a node twice.
    DEAD_END = 11  #: No simple path leads from the label to the target.

    # About single-via paths.
    VIA = 12  #: The via node's turn has come. CANDIDATE, SAME_PATH or NOT_SIMPLE follows.
    SAME_PATH = 13  #: The via node gives the same path as node `other`.
    NOT_SIMPLE = 14  #: The via node's path visits a node twice.

    # About ESX.
    REMOVE = 15  #: ESX removes `edge` of route `other`, whose similarity to the current path is `value`.
    PROTECT = 16  #: ESX puts `edge` back, because the target is cut off without it.

    # About Complete_kSPwLO.
    THETA = 17  #: All routes are dropped, and a greedy pass over `Trace.pool` begins with θ = `value`.

    # About `max_stretch`.
    TOO_LONG = 18  #: The path is dropped, because its cost, `value`, is over `max_stretch`.
    TOO_FAR = 19  #: The label, followed by `edge`, cannot finish below `value`, which is over `max_stretch`.

    SCORE = 20  #: ESX ranks the edge `subject` of route `other` by `value`: its weight, stretch or number of paths.


class Event(NamedTuple):
    """One thing that happened in a search. `Step` says what its fields mean for each kind of event.

    Attributes
    ----------
    step
        The kind of event.
    subject
        The path, label, node or edge that it is about.
    edge
        The number of an edge that takes part, or -1.
    other
        The number of a route, label or node that takes part, or -1.
    value
        A cost, an overlap or a θ.
    """

    step: Step
    subject: int
    edge: int
    other: int
    value: float


@dataclass(frozen=True)
class ViaPaths:
    """`paths[n]` is the path of the nth VIA step, as its edges before the via node and those after it."""

    _graph: "SearchGraph"
    _trees: dict[str, NDArray[np.int32]]
    _vias: NDArray[np.int32]

    def __getitem__(self, number: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
        via = self._vias.item(number)
        return self._branch("from_source", self._graph.tail, via)[::-1], self._branch(
            "to_target", self._graph.head, via
        )

    def _branch(self, tree: str, nearer_end: NDArray[np.int32], node: int) -> tuple[int, ...]:
        branch = []
        while (edge := self._trees[tree].item(node)) >= 0:
            branch.append(self._graph.origin.item(edge))
            node = nearer_end.item(edge)
        return tuple(branch)


@dataclass(frozen=True)
class Trace:
    """What `solve(..., trace=True)` recorded.

    Attributes
    ----------
    labels_per_node
        How many labels were made at each node; for searches without labels, how often A* settled it.
        It covers the whole search, however few events were kept.
    candidates
        The edges of the whole paths that events refer to.
    truncated
        Whether the search went on after the last event kept.
    records
        The events as a NumPy array with the fields of `Event`.
    """

    records: NDArray[Any]
    labels_per_node: NDArray[np.int64]
    candidates: list[NDArray[np.int32]]
    truncated: bool
    # For the stepper. Each node's edge in the trees "from_source" and "to_target" of a single-via search, or -1:
    trees: dict[str, NDArray[np.int32]] = field(default_factory=dict)
    pool: list[int] = field(default_factory=list)  # the candidates that took part in relaxing θ, in order of cost
    via_paths: ViaPaths | None = None  # Under turn restrictions, `trees` alone does not give these.

    @cached_property
    def events(self) -> list[Event]:
        """The recorded steps as a list of `Event`, in the order in which they happened."""
        return [Event(Step(step), *rest) for step, *rest in self.records.tolist()]
