"""The labels and the queue of a search, rebuilt from its events."""

import bisect

from kspwlo import Result
from kspwlo.trace import Event, Trace
from kspwlo_widgets.stepper.replays.frame import TABLE_ROWS, Path, Row, Table
from kspwlo_widgets.stepper.replays.replay import Replay

_MOST_OVERLAP_COLUMNS = 2


class QueueReplay(Replay):
    def __init__(self, result: Result, trace: Trace) -> None:
        super().__init__(result, trace)
        self.has_bounds: bool = result.query.options.get("bounds", True)
        self.paths: list[Path] = []  # by label
        self._queue: list[tuple[float, int]] = []
        self._newest: tuple[float, int] | None = None
        self._cells: dict[tuple[float, int, int], tuple[str, ...]] = {}

    def end_of(self, path: Path) -> int:
        return self.network.head.item(path[-1]) if path else self.words.source

    def on_restart(self, event: Event) -> None:
        self.paths, self._queue, self._cells = [], [], {}

    def on_label(self, event: Event) -> None:
        self.paths.append((*self.paths[event.other], event.edge) if event.other >= 0 else ())

    def on_queue(self, event: Event) -> None:
        self._newest = self.key(event), event.subject
        bisect.insort(self._queue, self._newest)

    def on_pop(self, event: Event) -> None:
        self._queue.remove((self.key(event), event.subject))

    def key(self, event: Event) -> float:
        """The kernel queues the source at 0, since it is alone. Its true bound is the shortest path's length."""
        return self.cost(self.routes[0]) if self.has_bounds and not self.paths[event.subject] else event.value

    def is_tied(self, event: Event) -> bool:
        """Whether the label that has just left the queue has an equal in it."""
        return bool(self._queue) and self._queue[0][0] == self.key(event)

    def table(self) -> Table:
        """The front of the queue. A label that has just joined is always shown, however far back it stands."""
        shown = self._queue[:TABLE_ROWS]
        count = f"the first {TABLE_ROWS} of {len(self._queue):,}" if len(self._queue) > TABLE_ROWS else len(shown)
        if self._newest and self._newest not in shown:
            shown[-1] = self._newest
            place = bisect.bisect(self._queue, self._newest)
            count = f"the first {TABLE_ROWS - 1} and no. {place:,} of {len(self._queue):,}"
        rows = [Row(self._row(*entry), is_current=entry == self._newest) for entry in shown]
        self._newest = None
        bound = ["At least"] if self.has_bounds else []
        return Table(f"Queue ({count or 'empty'})", ("Path", "Length", *bound, *self.overlap_headings()), rows)

    def overlap_headings(self) -> list[str]:
        if len(self.routes) > _MOST_OVERLAP_COLUMNS:
            return ["Largest overlap"]
        return [f"Overlap {route + 1}" for route in range(len(self.routes))]

    def overlaps(self, path: Path) -> list[str]:
        if len(self.routes) > _MOST_OVERLAP_COLUMNS:
            return [self.largest_overlap(path)]
        return [self.overlap(path, route) for route in range(len(self.routes))]

    def _row(self, key: float, label: int) -> tuple[str, ...]:
        if (entry := (key, label, len(self.routes))) not in self._cells:
            path, words = self.paths[label], self.words
            bound = [words.cost(key)] if self.has_bounds else []
            self._cells[entry] = (words.path(path), words.cost(self.cost(path)), *bound, *self.overlaps(path))
        return self._cells[entry]
