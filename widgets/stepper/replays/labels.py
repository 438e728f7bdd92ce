"""OnePass, MultiPass and OnePass+, step by step."""

import bisect
from collections import defaultdict
from collections.abc import Mapping
from typing import ClassVar

from kspwlo import Result
from kspwlo.search.graph.search_graph import search_graph
from kspwlo.search.measures import TOLERANCE
from kspwlo.trace import Event, Trace
from kspwlo_widgets.stepper.replays.replay import TABLE_ROWS, Fate, Replay, Table, TableRow, latest
from kspwlo_widgets.stepper.replays.words import Path

_MOST_OVERLAP_COLUMNS = 2


# The labels and the queue of a search, rebuilt from its events.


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
        self.paths = []
        self._queue = []
        self._cells = {}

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
        rows = [TableRow(self._row(*entry), is_current=entry == self._newest) for entry in shown]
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
        entry = (key, label, len(self.routes))
        if entry not in self._cells:
            path = self.paths[label]
            words = self.words
            bound = [words.cost(key)] if self.has_bounds else []
            self._cells[entry] = (words.path(path), words.cost(self.cost(path)), *bound, *self.overlaps(path))
        return self._cells[entry]


class _LabelReplay(QueueReplay):
    def __init__(self, result: Result, trace: Trace) -> None:
        super().__init__(result, trace)
        self._taken_at: dict[int, list[Path]] = defaultdict(list)
        self._queued_at: dict[int, list[Path]] = defaultdict(list)  # also those that have left again
        self._standings: dict[tuple[Path, int], list[float]] = {}
        self._graph = search_graph(self.network, result.query.turns)

    def on_restart(self, event: Event) -> None:
        super().on_restart(event)
        self._taken_at.clear()
        self._queued_at.clear()

    def on_queue(self, event: Event) -> None:
        super().on_queue(event)
        path = self.paths[event.subject]
        self._queued_at[self._copy_reached(path)].append(path)
        source = self.words.node(self.words.source)
        if path and self._has_a_loop(path):
            back = self.words.node(self.end_of(path))
            sentence = (
                f"{self.with_length(path)} returns to {back}, yet joins the queue. "
                "Looking for loops is needless: Lemma 3 drops such a path when its turn comes."
            )
            self.say("queue", sentence, path, node=self.end_of(path))
        elif path:
            sentence = f"{self.with_length(path)} {self.why_kept(path)}. It joins the queue."
            self.say("queue", sentence, path, fate="kept", objections=self._lemma_3(path))
        else:
            again = " again, with an empty queue" if len(self.routes) > 1 else ""
            self.say("start", f"The search starts at {source}{again}.", node=self.words.source)

    def on_pop(self, event: Event) -> None:
        super().on_pop(event)
        path = self.paths[event.subject]
        words = self.words
        self._taken_at[self._copy_reached(path)].append(path)
        length = self.cost(path)
        key = self.key(event)
        amount = f"its length, {words.cost(length)},"
        if self.has_bounds:
            amount = f"{words.cost(length)} so far + {words.cost(max(key - length, 0))} to go = {words.cost(key)}"
        rank = "ties for the least, and it came first" if self.is_tied(event) else "is the least"
        sentence = f"{words.path(path)} leaves the queue: {amount} {rank}.{self._forbidden_turns(path)}"
        evidence = self._taken_table(path)
        self.say("take", sentence, path, node=self.end_of(path), evidence=evidence, objections=self._lemma_3(path))

    def on_overlap(self, event: Event) -> None:
        is_longer = event.edge >= 0
        path = (*self.paths[event.subject], event.edge) if is_longer else self.paths[event.subject]
        sentence = f"{self.words.path(path)} {self.sharing(path, event.other)} > θ, pruned by Lemma 2."
        self.say("lemma 2" if is_longer else "lemma 2 again", sentence, path, "dropped", fate="lemma 2")

    def on_too_far(self, event: Event) -> None:
        path = (*self.paths[event.subject], event.edge)
        sentence = (
            f"{self.words.path(path)} cannot finish below {self.words.cost(event.value)}, {self.over_the_limit()}."
        )
        self.say("extend", sentence, path, "dropped", fate="too long")

    def on_dominated(self, event: Event) -> None:
        path = self.paths[event.subject]
        words = self.words
        node = self.end_of(path)
        taken = self._taken_at[self._copy_reached(path)]
        taken.pop()
        better = min(taken, key=lambda other: self._most_shared_beyond(other, path))
        lengths = f"{words.cost(self.cost(better))} ≤ {words.cost(self.cost(path))}"
        sentence = (
            f"{words.path(path)} is pruned by Lemma 3: {words.path(better)} got there first, "
            f"is no longer ({lengths}) and shares no more with any route."
        )
        if path[: len(better)] == better:
            sentence = f"{words.path(path)} is pruned by Lemma 3: it has a loop, so its own beginning is as good."
        self.say("lemma 3", sentence, path, "dropped", node, fate="lemma 3", rival=better)

    def on_cycle(self, event: Event) -> None:
        path = self.paths[event.subject]
        node = self.network.head.item(event.edge)
        if not path or self.end_of(path[:-1]) != node:  # Turning straight back is too plain to be worth a step.
            longer = (*path, event.edge)
            sentence = f"{self.words.path(longer)} {self.words.would_loop}."
            self.say("extend", sentence, longer, "dropped", node, fate="loop")

    def objections(self, path: Path) -> frozenset[Fate]:
        return super().objections(path) | self._lemma_3(path)

    def _lemma_3(self, path: Path) -> frozenset[Fate]:
        """Its objection as the paper makes it, which counts the labels in the queue too. Of equals, the first wins."""
        if "lemma 3" not in self.PSEUDOCODE or self.end_of(path) == self.words.target:
            return frozenset()
        came_first = True
        for other in self._queued_at[self._copy_reached(path)]:
            if other == path:
                came_first = False
            elif self._is_as_good(other, path) and (came_first or not self._is_as_good(path, other)):
                return frozenset(["lemma 3"])
        return frozenset()

    def _is_as_good(self, path: Path, other: Path) -> bool:
        amounts = zip(self._standing(path), self._standing(other), strict=True)
        return all(amount <= others * (1 + TOLERANCE) for amount, others in amounts)

    def _standing(self, path: Path) -> list[float]:
        """Its length, and what it shares with each route."""
        key = (path, len(self.routes))
        if key not in self._standings:
            self._standings[key] = [self.cost(path), *(self.shared(path, route) for route in range(len(self.routes)))]
        return self._standings[key]

    def _taken_table(self, path: Path) -> Table | None:
        """The labels that Lemma 3 compares with this one."""
        if "lemma 3" not in self.PSEUDOCODE or self.end_of(path) == self.words.target:
            return None
        taken = self._taken_at[self._copy_reached(path)][-TABLE_ROWS:]
        rows = [
            TableRow((self.words.path(step), self.words.cost(self.cost(step)), *self.overlaps(step))) for step in taken
        ]
        title = f"Paths to {self.words.node(self.end_of(path))}, in the order taken"
        return Table(title, ("Path", "Length", *self.overlap_headings()), latest(rows))

    def _has_a_loop(self, path: Path) -> bool:
        if self._graph.is_split:
            reached = self._graph.head[self._graph.follow(self.words.source, path)].tolist()
        else:
            reached = self.network.head[list(path)].tolist()
        return reached[-1] in (self._copy_reached(()), *reached[:-1])

    def _copy_reached(self, path: Path) -> int:
        """Under turn restrictions, only paths that may go on in the same ways compete at a junction."""
        if not (path and self._graph.is_split):
            return self._graph.first_copy.item(self.end_of(path))
        return self._graph.head.item(self._graph.follow(self.words.source, path)[-1])

    def _forbidden_turns(self, path: Path) -> str:
        if not path or not self._graph.is_split or self.end_of(path) == self.words.target:
            return ""
        start = self.network.forward.start
        source = self.words.source
        exits = range(start[self.end_of(path)], start[self.end_of(path) + 1])
        banned = [edge for edge in exits if len(self._graph.follow(source, (*path, edge))) == len(path)]
        return f" It may not turn into {' or '.join(map(self.words.way_on, banned))}." if banned else ""

    def _most_shared_beyond(self, other: Path, path: Path) -> float:
        """0 if `other` shares no more than `path` with any route. The kernel does not say which path won."""
        excess = max(self.shared(other, route) - self.shared(path, route) for route in range(len(self.routes)))
        return excess if excess > TOLERANCE * self.size(0) else 0


_BEGIN = {
    "first": "route 1 is the shortest path",
    "start": "put the source in the queue",
    "take": "take the most promising path from the queue",
}
_LEMMA_2_AGAIN = {"lemma 2 again": "  if it overlaps a newer route too much, drop it (Lemma 2)"}
_LEMMA_3 = {"lemma 3": "  if a path to the same node is as good, drop it (Lemma 3)"}
_EXTEND = {
    "extend": "  otherwise extend it by each edge but the way back:",
    "lemma 2": "    if it overlaps a route by more than θ, drop it (Lemma 2)",
    "queue": "    otherwise put it in the queue",
    "end": "repeat until there are k routes or the queue is empty",
}
_SIMPLE_ONLY = {"extend": "  otherwise extend it by each edge to a node not on it:"}
_CARRY_ON = {"route": "  if it ends at the target, it is the next route"}


class OnePassReplay(_LabelReplay):
    PSEUDOCODE: ClassVar[Mapping[str, str]] = _BEGIN | _LEMMA_2_AGAIN | _CARRY_ON | _EXTEND | _SIMPLE_ONLY


class MultiPassReplay(_LabelReplay):
    PSEUDOCODE: ClassVar[Mapping[str, str]] = (
        _BEGIN | {"route": "  if it ends at the target, it is the next route: start again"} | _LEMMA_3 | _EXTEND
    )


class OnePassPlusReplay(_LabelReplay):
    PSEUDOCODE: ClassVar[Mapping[str, str]] = _BEGIN | _LEMMA_2_AGAIN | _CARRY_ON | _LEMMA_3 | _EXTEND
