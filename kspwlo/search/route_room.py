"""The memory of a search's routes: the arrays of `kernels/routes.py` grow as routes are found."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels.routes import CHARGE, USE, Routes
from kspwlo.result import Status
from kspwlo.search.memory import Memory
from kspwlo.search.stopping import Stopped
from kspwlo.search.workspace import MOST_ROWS, Workspace

BYTES_PER_ROW = {"uses": USE.itemsize + 8, "charges": CHARGE.itemsize}  # with the copies that the result and ESX make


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
        memory, needed = self._memory, used + free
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
