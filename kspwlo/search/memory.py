"""The memory limit of one search, shared out among the things that it gathers."""

from collections.abc import Hashable

from kspwlo.result import Status
from kspwlo.search.stopping import Stopped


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
