"""A network's cache for things of which there may be many, such as a search graph for each set of turn costs."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

from kspwlo.network.core import Network

Built = TypeVar("Built")

# The newest thing of each kind is always kept, since the next search is likely to need it. The others share this.
MOST_BYTES = 128 * 2**20
LEAST_BYTES_EACH = 2**20  # so that small things do not pile up either


class _Entry(NamedTuple):
    value: Any
    size: int


class _Cache:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.entries: dict[tuple[str, Hashable], _Entry] = {}  # in the order of their last use

    def drop_oldest(self) -> None:
        kinds_seen = set()
        total = 0
        for (kind, key), entry in reversed(list(self.entries.items())):
            if kind in kinds_seen:
                total += entry.size
                if total > MOST_BYTES:
                    del self.entries[kind, key]
            kinds_seen.add(kind)


def recent(network: Network, kind: str, key: Hashable, build: Callable[[], Built], size: int = 0) -> Built:
    """What `build` gave for this key, if that is still kept. `size` is about how many bytes it takes."""
    cache = network.derived("recent", _Cache)
    with cache.lock:
        entry = cache.entries.pop((kind, key), None)
        if entry is not None:
            cache.entries[kind, key] = entry
            return entry.value

    built = _Entry(build(), max(size, LEAST_BYTES_EACH))
    with cache.lock:
        entry = cache.entries.setdefault((kind, key), built)
        cache.drop_oldest()
    return entry.value
