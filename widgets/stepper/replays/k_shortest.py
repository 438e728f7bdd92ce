"""The K shortest paths, and BSL, which filters them, step by step."""

from collections.abc import Mapping
from typing import ClassVar

from kspwlo import Result
from kspwlo.trace import Event, Trace
from kspwlo_widgets.stepper.replays.labels import QueueReplay
from kspwlo_widgets.stepper.replays.replay import Replay, Table, TableRow, Verdict, latest
from kspwlo_widgets.stepper.replays.words import Path

# The K shortest paths, step by step.


class KShortestReplay(QueueReplay):
    PSEUDOCODE: ClassVar[Mapping[str, str]] = {
        "first": "route 1 is the shortest path",
        "start": "put the source in the queue",
        "take": "take the most promising path from the queue",
        "complete": "  if it is only a beginning, queue its shortest completion",
        "deviate": "  if it is whole, queue each new way to turn off it,",
        "route": "    and list it as the next route",
        "end": "repeat until there are k routes or the queue is empty",
    }

    _taken: Path | None = None

    def on_pop(self, event: Event) -> None:
        super().on_pop(event)
        path = self._taken = self.paths[event.subject]
        bound = self.words.cost(self.key(event))
        claim = f"is only a beginning: any path that begins so is at least {bound} long"
        if self._is_whole(path):
            claim = f"is whole, and no path left is shorter than its {bound}"
        self.say("take", f"{self.words.path(path)} leaves the queue. It {claim}.", path)

    def on_queue(self, event: Event) -> None:
        super().on_queue(event)
        path = self.paths[event.subject]
        taken = self._taken
        words = self.words
        name = words.path(path)
        bound = words.cost(event.value)
        if taken is None:
            self.say("start", f"The search starts at {name}.", node=words.source)
        elif self._is_whole(taken):
            fork = self.end_of(path[:-1])
            sentence = f"{name} turns off at {words.node(fork)}. Any path that begins so is at least {bound} long."
            self.say("deviate", sentence, path, node=fork)
        elif path == taken:
            self.say("complete", f"No completion of {name} is shorter than {bound}, so it waits again.", path)
        else:
            self.say("complete", f"The shortest completion of {words.path(taken)} is {name}, of length {bound}.", path)

    def on_dead_end(self, event: Event) -> None:
        path = self.paths[event.subject]
        sentence = f"{self.words.path(path)} cannot reach the target without visiting a node twice."
        self.say("complete", sentence, path, "dropped")

    def why_kept(self, path: Path) -> str:
        return f"is the next shortest. It {self.sharing(path, self.most_similar(path))}, which plays no part here"

    def _is_whole(self, path: Path) -> bool:
        return self.end_of(path) == self.words.target


# BSL, step by step: the definition of the problem, carried out as it is written.


class BslReplay(Replay):
    """How the paths are listed is the K shortest paths' own story, and is left out."""

    PSEUDOCODE: ClassVar[Mapping[str, str]] = {
        "first": "route 1 is the shortest path",
        "list": "take the next shortest path",
        "route": "  if it overlaps no route by more than θ, it is the next route",
        "end": "repeat until there are k routes or no path is left",
    }

    def __init__(self, result: Result, trace: Trace) -> None:
        super().__init__(result, trace)
        self._rows: list[TableRow] = []

    def table(self) -> Table:
        return Table(f"Paths tried ({len(self._rows):,})", ("Path", "Length", "Overlap", ""), latest(self._rows))

    def on_candidate(self, event: Event) -> None:
        super().on_candidate(event)
        path = self.candidate
        if path in self.routes:  # The listing begins with route 1, which is there already.
            return
        self._rows.append(TableRow((self.words.path(path), self.words.cost(self.cost(path)), "", "")))
        if self.routes:
            self.say("list", f"{self.with_length(path)} is the shortest path not yet tried.", path)

    def on_too_similar(self, event: Event) -> None:
        if self.candidate not in self.routes:
            super().on_too_similar(event)

    def on_repeat(self, event: Event) -> None:
        """Not worth a step."""

    def judge(self, verdict: Verdict, outcome: str) -> None:
        self._rows[-1] = TableRow((*self._rows[-1].cells[:2], self.largest_overlap(self.candidate), outcome), verdict)
