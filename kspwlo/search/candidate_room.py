"""The memory of a search's candidates: the paths that it keeps beside its routes."""

import weakref

from kspwlo.route import Route
from kspwlo.search.memory import Memory

_USE = "candidates"
BYTES_PER_ROUTE_OBJECT = 1800  # without its edges, and with an entry in a queue or a dictionary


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
