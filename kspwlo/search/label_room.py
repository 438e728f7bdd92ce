"""The memory of a search's labels. They start in the workspace's spare arrays, and move out when those are full."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import heap
from kspwlo.kernels.labels import LABEL, Labels
from kspwlo.result import Status
from kspwlo.search.memory import Memory
from kspwlo.search.stopping import Stopped
from kspwlo.search.workspace import MOST_ROWS, SPARE_BYTES, Workspace, spare_capacity

# Arrays grow in place, and their new part is zeroed at once. So a step is small enough for a cancel to get through.
GROWTH = 0.5
LARGEST_STEP_BYTES = 2**25
LEAST_GROWTH = 0.01  # With less room than this share of its labels, a search has reached the limit.


class _LabelSet:
    """Labels, and the arrays that they have to themselves once they have left the spare ones.

    They need a row each. Those that are settled also need a place in the pool of fronts, which fills at its own pace.
    """

    def __init__(self, labels: Labels) -> None:
        self.labels = labels
        self.store = labels.store
        self._arrays: dict[str, NDArray[Any]] = {}

    @property
    def has_moved(self) -> bool:
        return bool(self._arrays)

    @property
    def size(self) -> int:
        """The bytes that it holds. The spare arrays count once it has outgrown them."""
        return SPARE_BYTES + sum(array.nbytes for array in self._arrays.values()) if self.has_moved else 0

    def resize(self, rows: int, places: int, width: int) -> None:
        """All that is written stays, so neither number may be below what is in use."""
        lengths = {
            "table": rows,
            "queue": rows + 2,
            "scores": rows * width,
            "pool": places * width,
            "sketches": places,
        }
        # Those that shrink come first, so that the sum never exceeds the larger of before and after.
        for name in sorted(lengths, key=lambda name: lengths[name] > len(getattr(self.labels, name))):
            if name in self._arrays:
                self._arrays[name].resize(lengths[name], refcheck=False)  # Only the old bundle still refers to it.
            else:
                spare = getattr(self.labels, name)[: lengths[name]]
                self._arrays[name] = np.empty(lengths[name], spare.dtype)
                self._arrays[name][: len(spare)] = spare
        self.labels = replace(self.labels, **self._arrays)
        self.set_capacity(rows, places, width)

    def set_capacity(self, rows: int, places: int, width: int) -> None:
        self.store["capacity"] = rows
        self.store["pool_capacity"] = places
        self.store["width"] = width

    def give_back_unused(self) -> None:
        if self.has_moved:
            self.resize(int(self.store["count"]) + 1, int(self.store["pool_used"]), int(self.store["width"]))


class LabelRoom:
    """`current` is the set of labels in use. Two searches that take turns each have a set of their own."""

    def __init__(self, memory: Memory, space: Workspace) -> None:
        self._memory = memory
        self._space = space
        self._sets: list[_LabelSet] = []  # the current one first
        self._full_at: tuple[_LabelSet, int] | None = None

    @property
    def current(self) -> Labels:
        return self._sets[0].labels

    def renew(self, width: int, looseness: float = 0.0) -> None:
        """Begin with no labels. Each will have `width` scores."""
        if not self._sets:
            self._sets.append(_LabelSet(self._space.labels))
        store = self.current.store
        store["count"] = store["pool_used"] = self.current.queue["number"][0] = 0
        store["looseness"] = looseness
        store["headroom"] = self._space.max_degree + 1
        self.widen(width)

    def widen(self, width: int) -> None:
        """Give every label `width` scores, which a kernel must then fill in."""
        own = self._sets[0]
        own.store["pool_used"] = 0
        least_rows = int(own.store["count"]) + 1
        labels = own.labels
        rows = min(len(labels.table), len(labels.scores) // max(width, 1))
        places = min(len(labels.sketches), len(labels.pool) // max(width, 1))
        if not own.has_moved:
            affordable = self._memory.room_for(own) // (_row_bytes(width) + _place_bytes(width))
            rows = places = min(spare_capacity(width), affordable)
        if rows >= least_rows:
            own.set_capacity(rows, places, width)
        else:
            own.set_capacity(least_rows, 0, width)
            self._resize(least_rows, 0, width, _step(least_rows, _row_bytes(width)), more_places=0)

    def grow(self) -> None:
        own = self._sets[0]
        count, capacity, width = (int(own.store[field]) for field in ("count", "capacity", "width"))
        pool_used, pool_capacity = int(own.store["pool_used"]), int(own.store["pool_capacity"])
        least_rows = count + int(own.store["headroom"])
        least_places = pool_used + 2 * int(own.store["largest_front"])
        more_rows = more_places = 0
        if least_places > pool_capacity:
            least_places += math.ceil(LEAST_GROWTH * pool_used)
            more_places = _step(pool_capacity, _place_bytes(width))
        if least_rows > capacity or not more_places:
            # A kernel may need many rows for one step. It then asks again without having made a label.
            is_stuck = self._full_at == (own, count)
            least_rows = max(least_rows, capacity + 1 if is_stuck else 0) + math.ceil(LEAST_GROWTH * count)
            more_rows = _step(capacity, _row_bytes(width))
        self._full_at = own, count
        self._resize(least_rows, least_places, width, more_rows, more_places)

    def release(self) -> None:
        """Give up the labels of both sets, and the memory that they hold."""
        for labels in self._sets:
            labels.store["count"] = labels.store["pool_used"] = 0
            labels.give_back_unused()
            self._memory.held[labels] = labels.size

    def swap(self) -> None:
        """Put the current set aside and take up the other."""
        if len(self._sets) == 1:
            self._sets.append(_LabelSet(self._space.second_labels))
        self._sets.reverse()

    def _resize(self, least_rows: int, least_places: int, width: int, more_rows: int, more_places: int) -> None:
        """Make room for at least so many, and for up to `more` than there is now."""
        own = self._sets[0]

        def size(rows: int, places: int) -> int:
            return SPARE_BYTES + (rows + 2) * _row_bytes(width) + places * _place_bytes(width)

        rows = max(least_rows, int(own.store["capacity"]) + more_rows)
        places = max(least_places, int(own.store["pool_capacity"]) + more_places)
        if size(rows, places) > self._memory.room_for(own):
            for other in self._sets[1:]:
                other.give_back_unused()
                self._memory.held[other] = other.size
        room, least = self._memory.room_for(own), size(least_rows, least_places)
        if least > room or max(least_rows, least_places) > MOST_ROWS:
            raise Stopped(Status.LIMIT, "memory")
        if size(rows, places) > room:  # Near the limit, it takes half of what is left.
            share = (room - least) / (size(rows, places) - least) / 2
            rows = least_rows + int(share * (rows - least_rows))
            places = least_places + int(share * (places - least_places))
        own.resize(min(rows, MOST_ROWS), min(places, MOST_ROWS), width)
        self._memory.held[own] = own.size


def _row_bytes(width: int) -> int:
    """What every label takes: its row, its queue entry and its scores."""
    return LABEL.itemsize + heap.ENTRY.itemsize + 8 * width


def _place_bytes(width: int) -> int:
    """What a place in a front takes: the scores again, and their sketch."""
    return 8 * (width + 1)


def _step(capacity: int, bytes_each: int) -> int:
    return min(math.ceil(GROWTH * capacity), LARGEST_STEP_BYTES // bytes_each) + 1
