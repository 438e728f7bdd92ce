"""How a caller stops a search, a batch or a download."""

from typing import Protocol


class Cancel(Protocol):
    """Anything like a `threading.Event`."""

    def is_set(self) -> bool: ...
