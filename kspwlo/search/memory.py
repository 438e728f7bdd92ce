"""The memory limit of one search, shared out among the things that it gathers."""

import math
import weakref
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import heap
from kspwlo.kernels.labels import LABEL, Labels
from kspwlo.kernels.routes import CHARGE, USE, Routes
from kspwlo.result import Status
from kspwlo.search.route import Route
from kspwlo.search.stopping import Stopped
from kspwlo.search.workspace import MOST_ROWS, SPARE_BYTES, Workspace, spare_capacity

# Arrays grow in place, and their new part is zeroed at once. So a step is small enough for a cancel to get through.
GROWTH = 0.5
LARGEST_STEP_BYTES = 2**25
LEAST_GROWTH = 0.01  # With less room than this share of its labels, a search has reached the limit.

BYTES_PER_ROW = {"uses": USE.itemsize + 8, "charges": CHARGE.itemsize}  # with the copies that the result and ESX make

_USE = "candidates"
BYTES_PER_ROUTE_OBJECT = 1800  # without its edges, and with an entry in a queue or a dictionary


class Memory:
    """Bytes by use. What is promised to a use is kept from the others, even before it is held."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.held: dict[Hashable, int] = {}
        self.promised: dict[Hashable, int] = {}

    def room_for(self, *uses: Hashable) -> int:
        """The most that these uses may hold together."""
        room = self.limit
        for other, size in (self.promised | self.held).items():
            if other not in uses:
                room -= max(size, self.promised.get(other, 0))
        return room

    def hold(self, use: Hashable, size: int) -> None:
        """Count so many more bytes, or stop the search if there is no room for them."""
        held = self.held.get(use, 0) + size
        if held > self.room_for(use):
            raise Stopped(Status.LIMIT, "memory")
        self.held[use] = held

    def release(self, use: Hashable, size: int) -> None:
        self.held[use] -= size


# The memory of a search's labels. They start in the workspace's spare arrays, and move out when those are full.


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

    def renew(self, width: int) -> None:
        """Begin with no labels. Each will have `width` scores."""
        if not self._sets:
            self._sets.append(_LabelSet(self._space.labels))
        store = self.current.store
        store["count"] = store["pool_used"] = self.current.queue["number"][0] = 0
        store["headroom"] = self._space.max_degree + 1
        self.widen(width)

    def widen(self, width: int) -> None:
        """Give every label `width` scores, which a kernel must then fill in."""
        first_set = self._sets[0]
        first_set.store["pool_used"] = 0
        least_rows = int(first_set.store["count"]) + 1
        labels = first_set.labels
        rows = min(len(labels.table), len(labels.scores) // max(width, 1))
        places = min(len(labels.sketches), len(labels.pool) // max(width, 1))
        if not first_set.has_moved:
            affordable = self._memory.room_for(first_set) // (_row_bytes(width) + _place_bytes(width))
            rows = places = min(spare_capacity(width), affordable)
        if rows >= least_rows:
            first_set.set_capacity(rows, places, width)
        else:
            first_set.set_capacity(least_rows, 0, width)
            self._resize(least_rows, 0, width, _step(least_rows, _row_bytes(width)), more_places=0)

    def grow(self) -> None:
        first_set = self._sets[0]
        count, capacity, width = (int(first_set.store[field]) for field in ("count", "capacity", "width"))
        pool_used = int(first_set.store["pool_used"])
        pool_capacity = int(first_set.store["pool_capacity"])
        least_rows = count + int(first_set.store["headroom"])
        least_places = pool_used + 2 * int(first_set.store["largest_front"])
        more_rows = more_places = 0
        if least_places > pool_capacity:
            least_places += math.ceil(LEAST_GROWTH * pool_used)
            more_places = _step(pool_capacity, _place_bytes(width))
        if least_rows > capacity or not more_places:
            # A kernel may need many rows for one step. It then asks again without having made a label.
            is_stuck = self._full_at == (first_set, count)
            least_rows = max(least_rows, capacity + 1 if is_stuck else 0) + math.ceil(LEAST_GROWTH * count)
            more_rows = _step(capacity, _row_bytes(width))
        self._full_at = first_set, count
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
        first_set = self._sets[0]

        def size(rows: int, places: int) -> int:
            return SPARE_BYTES + (rows + 2) * _row_bytes(width) + places * _place_bytes(width)

        rows = max(least_rows, int(first_set.store["capacity"]) + more_rows)
        places = max(least_places, int(first_set.store["pool_capacity"]) + more_places)
        if size(rows, places) > self._memory.room_for(first_set):
            for other in self._sets[1:]:
                other.give_back_unused()
                self._memory.held[other] = other.size
        room = self._memory.room_for(first_set)
        least = size(least_rows, least_places)
        if least > room or max(least_rows, least_places) > MOST_ROWS:
            raise Stopped(Status.LIMIT, "memory")
        if size(rows, places) > room:  # Near the limit, it takes half of what is left.
            share = (room - least) / (size(rows, places) - least) / 2
            rows = least_rows + int(share * (rows - least_rows))
            places = least_places + int(share * (places - least_places))
        first_set.resize(min(rows, MOST_ROWS), min(places, MOST_ROWS), width)
        self._memory.held[first_set] = first_set.size


def _row_bytes(width: int) -> int:
    """What every label takes: its row, its queue entry and its scores."""
    return LABEL.itemsize + heap.ENTRY.itemsize + 8 * width


def _place_bytes(width: int) -> int:
    """What a place in a front takes: the scores again, and their sketch."""
    return 8 * (width + 1)


def _step(capacity: int, bytes_each: int) -> int:
    return min(math.ceil(GROWTH * capacity), LARGEST_STEP_BYTES // bytes_each) + 1


# The memory of a search's routes: the arrays of `kernels/routes.py` grow as routes are found.


class RouteRoom:
    def __init__(self, memory: Memory, space: Workspace, k: int) -> None:
        self._memory = memory
        # A route enters a node at most once, but under `near` it may charge every edge.
        self._most_per_route = {"uses": space.node_count, "charges": space.edge_count}
        for name, rows in self._most_per_route.items():
            memory.promised[name] = min(memory.limit // 6, 3 * k * rows * BYTES_PER_ROW[name])

    def for_one_more(self, routes: Routes, count: int) -> Routes:
        """The same `count` routes, in arrays that have room for another."""
        last = routes.table[count - 1]
        table = np.concatenate([routes.table, routes.table]) if count == len(routes.table) else routes.table
        uses = self._with_room("uses", routes.uses, int(last["end"]))
        charges = self._with_room("charges", routes.charges, int(last["charges_end"]))
        return replace(routes, table=table, uses=uses, charges=charges)

    def _with_room(self, name: str, rows: NDArray[Any], used: int) -> NDArray[Any]:
        free = self._most_per_route[name]  # The room for one more route is of the network's size, and is not counted.
        memory = self._memory
        needed = used + free
        if needed <= len(rows):
            return rows
        room = memory.room_for(name) - memory.held.get(name, 0)  # Both copies exist at once.
        affordable = min(free + room // BYTES_PER_ROW[name], MOST_ROWS)
        if affordable < needed:
            raise Stopped(Status.LIMIT, "memory")
        share = free + memory.promised[name] // BYTES_PER_ROW[name]  # Beyond it, leave some for the others.
        larger = np.empty(min(2 * needed, affordable, max(share, needed + needed // 4)), rows.dtype)
        larger[:used] = rows[:used]
        memory.held[name] = max(0, len(larger) - free) * BYTES_PER_ROW[name]
        return larger


# The memory of a search's candidates: the paths that it keeps beside its routes.


class CandidateRoom:
    def __init__(self, memory: Memory, is_tracing: bool) -> None:
        self._memory = memory
        memory.promised[_USE] = memory.limit // 8 if is_tracing else 0

    @property
    def promised(self) -> int:
        return self._memory.promised[_USE]

    def promise(self) -> None:
        """Keep a share from the labels, which may otherwise take all."""
        self._memory.promised[_USE] = self._memory.limit // 4

    def count_path(self, edge_count: int) -> None:
        self.count_bytes(12 * edge_count + 300)  # with the copies that choosing among candidates makes

    def count_while_alive(self, route: Route) -> None:
        size = BYTES_PER_ROUTE_OBJECT + route.edge_ids.nbytes
        self.count_bytes(size)
        weakref.finalize(route, self._memory.release, _USE, size)

    def count_bytes(self, size: int) -> None:
        """A negative size gives bytes back."""
        self._memory.hold(_USE, size)
