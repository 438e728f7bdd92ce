"""The memory of a search's labels. They start in the workspace's spare arrays, and move out when those are full."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import heap
from kspwlo.kernels.labels import LABEL, Labels
from kspwlo.result import Status
from kspwlo.search.memory import Memory
from kspwlo.search.stopping import Clock, Stopped
from kspwlo.search.workspace import MOST_ROWS, SPARE_BYTES, Workspace, spare_capacity

GROWTH = 16  # Memory that is not yet written costs nothing, so labels grow in few, large steps.
COPY_SLICE = 2**19


class LabelRoom:
    """`current` is the set of labels in use. Two searches that take turns each have a set of their own."""

    current: Labels

    def __init__(self, memory: Memory, space: Workspace, clock: Clock) -> None:
        self._memory, self._space, self._clock = memory, space, clock
        self._other: Labels | None = None
        self._name, self._other_name = "labels", "second labels"
        self._is_halved = False

    def renew(self, width: int, looseness: float = 0.0) -> None:
        """Begin with no labels. Each will have `width` scores."""
        if not hasattr(self, "current"):
            self.current = self._space.labels
        store = self.current.store
        store["count"] = store["pool_used"] = self.current.queue["number"][0] = 0
        store["looseness"] = looseness
        store["headroom"] = self._space.max_degree + 1
        self._resize(max(2, spare_capacity(width)), width, 1)

    def grow(self) -> None:
        store = self.current.store
        self._resize(store["capacity"] * GROWTH, store["width"], store["capacity"] + 1)

    def widen(self, width: int) -> None:
        """Give every label `width` scores, which a kernel must then fill in."""
        store = self.current.store
        store["width"] = store["pool_used"] = 0
        self._resize(store["capacity"], width, store["count"] + 1)

    def swap(self) -> None:
        """Put the current set aside and take up the other."""
        self.current, self._other = self._other or self._space.second_labels, self.current
        self._name, self._other_name = self._other_name, self._name

    def halve_memory(self) -> None:
        """Let neither set take more than half of what there is for both. What they do not take stays free."""
        self._is_halved = True

    def _resize(self, wanted: int, width: int, least: int) -> None:
        memory, name = self._memory, self._name
        room = memory.room_for(name)
        if self._is_halved:
            room = min(room, memory.room_for(name, self._other_name) // 2)
        affordable = min(_labels_in(room, int(width)), MOST_ROWS)
        if affordable < least:
            raise Stopped(Status.LIMIT, "memory")
        # While labels move, both copies exist. So the last step starts from no more than half the limit.
        capacity = int(affordable if 2 * wanted > affordable else wanted)
        before, self.current = self.current, _resized(self.current, capacity, width, self._clock.check)
        if self.current is not before:
            memory.held[name] = max(memory.held.get(name, 0), SPARE_BYTES + capacity * _label_bytes(int(width)))


def _label_bytes(width: int) -> int:
    """The memory that one label takes: its row, its queue entry, its scores and its share of the fronts."""
    return LABEL.itemsize + heap.ENTRY.itemsize + 8 * (2 * width + 1)


def _labels_in(room: int, width: int) -> int:
    """How many labels fit in so many bytes. Labels that outgrow the spare arrays need room beside them."""
    size = _label_bytes(width)
    in_spare = min(room // size, spare_capacity(width))
    return max(in_spare, (room - SPARE_BYTES) // size)


def _resized(labels: Labels, capacity: int, width: int, between_slices: Callable[[], None]) -> Labels:
    """The same labels with room for `capacity`. Large arrays are copied in slices, so that a cancel gets through."""
    store = labels.store
    if capacity > len(labels.table) or capacity * width > len(labels.scores):
        count, at_least = store["count"], partial(_at_least, between_slices)
        labels = replace(
            labels,
            table=at_least(labels.table, capacity, count),
            queue=at_least(labels.queue, capacity + 2, labels.queue["number"][0] + 1),
            scores=at_least(labels.scores, capacity * width, count * store["width"]),
            pool=at_least(labels.pool, capacity * width, store["pool_used"] * store["width"]),
            sketches=at_least(labels.sketches, capacity, store["pool_used"]),
        )
    store["capacity"], store["width"] = capacity, width
    return labels


def _at_least(between_slices: Callable[[], None], array: NDArray[Any], length: int, used: int) -> NDArray[Any]:
    if len(array) >= length:
        return array
    larger = np.empty(length, array.dtype)
    for start in range(0, used, COPY_SLICE):
        between_slices()
        end = min(start + COPY_SLICE, used)
        larger[start:end].view(np.uint8)[:] = array[start:end].view(np.uint8)
    return larger
