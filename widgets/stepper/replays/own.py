"""An algorithm that a user has registered, candidate by candidate."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from kspwlo import Result
from kspwlo.search.flaws import flaw_of
from kspwlo.search.measures import Similarity
from kspwlo.search.registry import Algorithm
from kspwlo.trace import Event, Trace
from kspwlo_widgets.stepper.replays.replay import MOST_FRAMES, Replay, Table, TableRow, Verdict, latest
from kspwlo_widgets.stepper.replays.words import Path


def noting_paths(algorithm: Algorithm) -> tuple[Algorithm, list[Any]]:
    """The same algorithm, and a list that will hold what it yields. The trace lacks paths that can be no route."""
    function = algorithm.function
    yielded: list[Any] = []
    assert function is not None

    def note(path: Any) -> Any:
        if isinstance(path, list | Iterator):
            path = list(path)  # The function may change its list afterwards.
        elif isinstance(path, np.ndarray):
            path = path.copy()
        if path is not None and len(yielded) < MOST_FRAMES:
            yielded.append(path)
        return path

    def watched(search: Any) -> Any:
        paths = function(search)
        return map(note, paths) if isinstance(paths, Iterable) else paths

    return replace(algorithm, function=watched), yielded


class OwnReplay(Replay):
    PSEUDOCODE: ClassVar[Mapping[str, str]] = {
        "first": "route 1 is the shortest path",
        "yield": "take the next path that the function yields",
        "skip": "  if it can be no route at all, pass it over",
        "route": "  if it overlaps no route by more than θ, it is the next route",
        "end": "repeat until there are k routes or no path is left; sort them",
    }

    def __init__(self, result: Result, trace: Trace, yielded: list[Any]) -> None:
        super().__init__(result, trace)
        self._rows: list[TableRow] = []
        self._untold = deque(yielded[: result.counters.candidates - 1])  # Route 1 counts as a candidate too.

    def table(self) -> Table:
        return Table(f"Candidates ({len(self._rows):,})", ("Path", "Length", "Overlap", ""), latest(self._rows))

    def judge(self, verdict: Verdict, outcome: str) -> None:
        if self._rows:
            self._rows[-1] = TableRow(
                (*self._rows[-1].cells[:2], self.largest_overlap(self.candidate), outcome), verdict
            )

    def on_candidate(self, event: Event) -> None:
        if self.routes:
            self._tell_up_to_a_sound_path()
        super().on_candidate(event)

    def on_too_similar(self, event: Event) -> None:
        if self.candidate in self.routes:
            self.on_repeat(event)
        else:
            super().on_too_similar(event)

    def finish(self) -> None:
        self._tell_up_to_a_sound_path()

    def similarity(self, path: Path, route: int) -> float:
        if not self._is_cheaper(path, route):
            return super().similarity(path, route)
        return float(self.measure.similarity(self.charged(path, self.routes[route]), self._size_of(path)))

    def sharing(self, path: Path, route: int) -> str:
        if not self._is_cheaper(path, route):
            return super().sharing(path, route)
        rule = self.measure.rule
        size = self._size_of(path)
        verb = "shares" if rule == Similarity(on=rule.on) else "counts as sharing"
        amount = f"{self.words.size(self.similarity(path, route) * size)} of its own {self.words.size(size)}"
        return f"is shorter than route {route + 1}, and {verb} {amount} with it: {self.overlap(path, route)}"

    def _is_cheaper(self, path: Path, route: int) -> bool:
        """Overlap is a share of the cheaper of two paths, and these candidates come in any order."""
        from kspwlo.kernels.routes import SAME_COST  # It loads Numba.

        return self.cost(path) < self.cost(self.routes[route]) * SAME_COST

    def _size_of(self, path: Path) -> float:
        return sum(map(self.measure.sizes.item, path))

    def _tell_up_to_a_sound_path(self) -> None:
        from kspwlo.search.plain_input import read_path  # It loads Numba.

        query = self.result.query
        weights = self.result.weights
        while self._untold and len(self.frames) < MOST_FRAMES:
            edges = read_path(query, weights, self._untold.popleft(), "A candidate")
            path = tuple(edges.tolist())
            name = self.words.path(path)
            length = self.words.cost(self.cost(path))
            self._rows.append(TableRow((name, length, "", "")))
            self.say("yield", f"Candidate {len(self._rows):,} is {name}, of length {length}.", path)
            flaw = flaw_of(query, weights, edges)
            if flaw is None:
                return
            self._rows[-1] = TableRow((name, length, "", "passed over"), "dropped")
            self.say("skip", f"{name} is passed over, because it {flaw}.", path, "dropped", fate="no route")
