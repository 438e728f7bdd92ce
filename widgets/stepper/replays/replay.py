"""What all replays share: the walk through the events, and the fate of whole paths."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from kspwlo import Result
from kspwlo.search.measures import TOLERANCE, Measure, Similarity
from kspwlo.trace import Event, Trace
from kspwlo_widgets.stepper.replays.words import Path, Words

MOST_FRAMES = 5000

Verdict = Literal["", "kept", "dropped"]

# What becomes of a path, and why. Empty for a step that decides nothing.
Fate = Literal["", "kept", "lemma 2", "lemma 3", "loop", "too similar", "too long", "repeat", "no route"]

TABLE_ROWS = 8


# One step of a replay: all that the stepper shows of it.


class TableRow(NamedTuple):
    cells: tuple[str, ...]
    verdict: Verdict = ""
    is_current: bool = False


class Table(NamedTuple):
    title: str
    headings: tuple[str, ...]
    rows: Sequence[TableRow]  # the few that there is room for


class Frame(NamedTuple):
    sentence: str
    line: str  # a key of the replay's pseudocode
    path: Path  # the one that the sentence is about
    verdict: Verdict
    routes: tuple[Path, ...]
    table: Table
    marks: Mapping[str, Path]  # edges that are "removed" or "protected", or in the tree "from-source" or "to-target"
    node: int  # the one to point at, or -1
    finds_route: bool
    theta: float  # the one in force, which only a relaxation changes
    fate: Fate = ""
    objections: frozenset[Fate] = frozenset()  # each rule that speaks against `path`, whether or not it is applied here
    rival: Path | None = None  # the label that beat `path` by Lemma 3
    evidence: Table | None = None  # what one must know to foretell the fate, where `table` does not hold it


def latest(rows: Sequence[TableRow]) -> list[TableRow]:
    """The end of a list that grows, with its last row marked."""
    return [*rows[-TABLE_ROWS:-1], *(row._replace(is_current=True) for row in rows[-1:])]


class Replay(ABC):
    """Turns events into `frames`. An event of `Step.NAME` goes to the method `on_name`, if there is one.

    A line of `PSEUDOCODE` is indented by its leading spaces.
    """

    PSEUDOCODE: ClassVar[Mapping[str, str]]
    routes: tuple[Path, ...]
    marks: Mapping[str, Path]

    def __init__(self, result: Result, trace: Trace) -> None:
        self.result = result
        self.trace = trace
        self.network = result.network
        self.words = Words(result)
        self.theta = result.query.theta
        self.frames: list[Frame] = []
        self.routes = ()
        self.candidate: Path = ()
        self.marks = {}
        self.measure = Measure(result.network, result.weights, result.query.similarity)
        self._charges: dict[Path, dict[int, float]] = {}

    def play(self) -> list[Frame]:
        for event in self.events():
            if len(self.frames) >= MOST_FRAMES:
                break
            tell = getattr(self, f"on_{event.step.name.lower()}", None)
            if tell:
                tell(event)
        self.finish()
        is_cut_short = self.trace.truncated or len(self.frames) >= MOST_FRAMES
        self.routes = tuple(tuple(route.edge_ids.tolist()) for route in self.result.routes)
        skipped = f"The replay stops after {len(self.frames):,} steps; a shorter trip shows them all. "
        self.say("end", (skipped if is_cut_short else "") + self.result.explain())
        return self.frames

    def finish(self) -> None:  # noqa: B027
        """Tell what came after the last event."""

    def events(self) -> Sequence[Event]:
        return self.trace.events

    @abstractmethod
    def table(self) -> Table:
        """The algorithm's own bookkeeping, as it stands now."""

    def say(
        self,
        line: str,
        sentence: str,
        path: Path = (),
        verdict: Verdict = "",
        node: int = -1,
        finds: bool = False,
        **details: Any,
    ) -> None:
        """Add a frame. `details` are its optional fields."""
        if details.get("fate") not in (None, "kept", "no route"):
            details["objections"] = self.objections(path)
        state = (self.routes, self.table(), self.marks)
        self.frames.append(Frame(sentence, line, path, verdict, *state, node, finds, self.theta, **details))

    def objections(self, path: Path) -> frozenset[Fate]:
        """Every reason to drop the path. The search stops at the first that it finds."""
        found: set[Fate] = set()
        if any(self.similarity(path, route) > self.theta * (1 + TOLERANCE) for route in range(len(self.routes))):
            found |= {"lemma 2", "too similar"}
        if path in self.routes:
            found.add("repeat")
        nodes = [self.words.source, *map(self.network.head.item, path)]
        if len(set(nodes)) < len(nodes) and not self.words.has_turns:
            found.add("loop")
        limit = self.result.query.max_stretch
        if limit and self.result.routes:
            first = self.result.routes[0]
            if self.cost(path) > limit * first.cost / first.stretch * (1 + TOLERANCE):
                found.add("too long")
        return frozenset(found)

    def cost(self, path: Path) -> float:
        return sum(map(self.result.weights.item, path))

    def shared(self, path: Path, route: int) -> float:
        """What the route charges for the path."""
        return self.charged(self.routes[route], path)

    def charged(self, earlier: Path, path: Path) -> float:
        if earlier not in self._charges:
            edges, amounts = self.measure.charges(np.array(earlier, np.int32))
            self._charges[earlier] = dict(zip(edges.tolist(), amounts.tolist(), strict=True))
        return sum(self._charges[earlier].get(edge, 0.0) for edge in path)

    def size(self, route: int) -> float:
        return sum(map(self.measure.sizes.item, self.routes[route]))

    def similarity(self, path: Path, route: int) -> float:
        """No path that is examined can end up shorter than a route, so the route is the one that charges."""
        return float(self.measure.similarity(self.shared(path, route), self.size(route)))

    def most_similar(self, path: Path) -> int:
        return max(range(len(self.routes)), key=lambda route: self.similarity(path, route))

    def overlap(self, path: Path, route: int) -> str:
        return self.words.overlap(self.similarity(path, route), self.theta)

    def largest_overlap(self, path: Path) -> str:
        return self.overlap(path, self.most_similar(path)) if self.routes else ""

    def sharing(self, path: Path, route: int) -> str:
        """As in "shares 6 of route 1's 8: 0.75"."""
        rule = self.measure.rule
        size = self.size(route)
        overlap = self.overlap(path, route)
        whole = f"route {route + 1}'s {self.words.size(size)}"
        if rule == Similarity(on=rule.on):
            column = f" of {rule.on}" if rule.on else ""
            return f"shares {self.words.size(self.shared(path, route))} of {whole}{column}: {overlap}"
        counted = self.words.size(max(0.0, self.shared(path, route) - rule.leave * size))
        return f"counts as sharing {counted} of {whole}: {overlap}"

    def with_length(self, path: Path) -> str:
        return f"{self.words.path(path)}, of length {self.words.cost(self.cost(path))},"

    def judge(self, verdict: Verdict, outcome: str) -> None:  # noqa: B027
        """The candidate's fate, for replays that keep a list of them."""

    def on_candidate(self, event: Event) -> None:
        self.candidate = tuple(self.trace.candidates[event.subject].tolist())

    def on_route(self, event: Event) -> None:
        path = self.candidate
        number = len(self.routes) + 1
        is_shortest = not self.result.routes or self.result.routes[0].stretch <= 1 + TOLERANCE
        if self.routes:
            reason = self.why_kept(path)
        else:
            reason = "is the shortest path" if is_shortest else "is the first candidate"
        self.judge("kept", f"route {number}")
        self.routes = (*self.routes, path)
        sentence = f"{self.with_length(path)} {reason}. It is route {number}."
        if number == 1:
            self.say("first", sentence, path, "kept", finds=True)
        else:
            self.say("route", sentence, path, "kept", finds=True, fate="kept")

    def why_kept(self, path: Path) -> str:
        route = self.most_similar(path)
        if self.shared(path, route) == 0:
            return "shares nothing with " + ("route 1" if len(self.routes) == 1 else "any route")
        return f"{self.sharing(path, route)} ≤ θ"

    def on_too_similar(self, event: Event) -> None:
        self.judge("dropped", "too similar")
        sentence = f"{self.with_length(self.candidate)} {self.sharing(self.candidate, event.other)} > θ, too similar."
        self.say("route", sentence, self.candidate, "dropped", fate="too similar")

    def over_the_limit(self) -> str:
        return f"over {self.result.query.max_stretch:g} times the shortest"

    def on_too_long(self, event: Event) -> None:
        self.judge("dropped", "too long")
        sentence = f"{self.with_length(self.candidate)} is {self.over_the_limit()}."
        self.say("route", sentence, self.candidate, "dropped", fate="too long")

    def on_repeat(self, event: Event) -> None:
        number = self.routes.index(self.candidate) + 1
        self.judge("", f"is route {number}")
        self.say(
            "route", f"{self.words.path(self.candidate)} is route {number} already.", self.candidate, fate="repeat"
        )
