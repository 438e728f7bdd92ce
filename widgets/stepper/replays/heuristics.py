"""SVP+, ESX and Complete_kSPwLO, step by step."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import ClassVar

from kspwlo import Result
from kspwlo.display import captions
from kspwlo.errors import counted
from kspwlo.trace import Event, Step, Trace
from kspwlo_widgets.stepper.replays.replay import TABLE_ROWS, Replay, Table, TableRow, Verdict, latest
from kspwlo_widgets.stepper.replays.words import Path

_MEASURES = {
    "w": "length",
    "s": "difference from its bypass in the whole network",
    "p": "number of local shortest paths",
}

_ROWS = TABLE_ROWS + 3  # the pseudocode is short


# SVP+, step by step.


class SvpReplay(Replay):
    PSEUDOCODE: ClassVar[Mapping[str, str]] = {
        "first": "route 1 is the shortest path",
        "from-source": "grow the tree of shortest paths from the source",
        "to-target": "grow the tree of shortest paths to the target",
        "via": "take the next node, by the length of its single-via path",
        "skip": "  if that path was seen or visits a node twice, skip it",
        "route": "  if it overlaps no route by more than θ, it is the next route",
        "end": "repeat until there are k routes or no node is left",
    }

    def __init__(self, result: Result, trace: Trace) -> None:
        super().__init__(result, trace)
        self._rows: list[TableRow] = []
        self._has_short_names = self.words.is_diagram and all(len(str(node)) <= 4 for node in self.network.nodes)

    def table(self) -> Table:
        names = ("Path", "Via") if self._has_short_names else ("Via",)
        return Table(f"Nodes tried ({len(self._rows):,})", (*names, "Length", "Overlap", ""), latest(self._rows))

    def judge(self, verdict: Verdict, outcome: str) -> None:
        if self._rows:
            self._rows[-1] = TableRow((*self._rows[-1].cells[:-1], outcome), verdict)

    def on_via(self, event: Event) -> None:
        if not self.marks:
            self._show_trees()
        via = event.subject
        words = self.words
        assert self.trace.via_paths is not None
        there, onward = self.trace.via_paths[len(self._rows)]
        path = self.candidate = there + onward
        name = words.path(path, before_via=len(there)) if words.is_diagram else ""
        names = (name, words.node(via)) if self._has_short_names else (words.node(via),)
        self._rows.append(TableRow((*names, words.cost(event.value), self.largest_overlap(path), "")))
        sentence = (
            f"Via {words.node(via)}: {words.cost(self.cost(there))} from the source in one tree, "
            f"and {words.cost(self.cost(onward))} to the target in the other, make {words.cost(event.value)}."
        )
        self.say("via", sentence, path, node=via)

    def on_same_path(self, event: Event) -> None:
        self.judge("", "seen")
        earlier = "route 1" if event.other == self.words.source else f"the path via {self.words.node(event.other)}"
        sentence = f"{self.words.path(self.candidate)} is {earlier} again, so it is nothing new."
        self.say("skip", sentence, self.candidate, node=event.subject, fate="repeat")

    def on_not_simple(self, event: Event) -> None:
        self.judge("dropped", "not simple")
        sentence = f"{self.words.path(self.candidate)} {self.words.has_a_loop}."
        self.say("skip", sentence, self.candidate, "dropped", event.subject, fate="loop")

    def _show_trees(self) -> None:
        for name, root, way in (("from-source", self.words.source, "from"), ("to-target", self.words.target, "to")):
            edges = self.trace.trees[name.replace("-", "_")]
            self.marks = {**self.marks, name: tuple(edges[edges >= 0].tolist())}
            count = len(self.marks[name])
            sentence = (
                f"This tree holds the shortest path {way} {self.words.node(root)} for "
                f"{counted(count, 'other node')}. It grows only as far as the search needs."
            )
            self.say(name, sentence, node=root)


# ESX, step by step.


class EsxReplay(Replay):
    PSEUDOCODE: ClassVar[Mapping[str, str]] = {
        "first": "route 1 is the shortest path",
        "remove": "remove an edge of the route most like the current path",
        "search": "  find the shortest path in what is left",
        "protect": "  if there is none, put the edge back and protect it",
        "route": "  if it overlaps no route by more than θ, it is the next route",
        "end": "repeat until there are k routes or no edge is left to remove",
    }

    def __init__(self, result: Result, trace: Trace) -> None:
        super().__init__(result, trace)
        self._rows: list[TableRow] = []
        self._scores: dict[int, dict[int, float]] = defaultdict(dict)  # per route and edge
        self.marks = {"removed": (), "protected": ()}

    def table(self) -> Table:
        counts = ", ".join(f"{len(edges):,} {kind}" for kind, edges in self.marks.items())
        return Table(f"Edges ({counts})", ("Edge", "Route", "New path", "Overlap", ""), latest(self._rows))

    def judge(self, verdict: Verdict, outcome: str) -> None:
        if self._rows:
            found = (self.words.cost(self.cost(self.candidate)), self.largest_overlap(self.candidate))
            self._rows[-1] = TableRow((*self._rows[-1].cells[:2], *found, outcome), verdict)

    def on_score(self, event: Event) -> None:
        self._scores[event.other][event.subject] = event.value

    def on_remove(self, event: Event) -> None:
        edge = self.words.edge(event.edge)
        is_aside = event.edge not in self.candidate
        self.marks = {**self.marks, "removed": (*self.marks["removed"], event.edge)}
        self._rows.append(
            TableRow(
                (self.words.edge_in_table(event.edge), str(event.other + 1), "", "", "no change" if is_aside else "")
            )
        )
        sentence = f"Remove {edge}: {self._why_this(event.edge, event.other)}."
        if is_aside:
            sentence += " The current path does not use it."
        self.say("remove", sentence, self.candidate)

    def _why_this(self, edge: int, route: int) -> str:
        order = self.result.query.options["order"]
        scores = self._scores[route]
        gone = {*self.marks["removed"], *self.marks["protected"]}
        equals = [other for other, score in scores.items() if score == scores[edge] and other not in gone]
        score = f"{scores[edge]:,.0f}" if order.endswith("p") else self.words.cost(scores[edge])
        rank = f"the {'least' if order.startswith('min') else 'greatest'} {_MEASURES[order[-1]]}, {score}"
        if not equals:
            return f"of the edges left on route {route + 1}, it has {rank}"
        rivals = self.words.edge(equals[0]) if len(equals) == 1 else f"{len(equals):,} others"
        return f"on route {route + 1} it ties with {rivals} for {rank}, and comes first"

    def on_protect(self, event: Event) -> None:
        self.marks = {"removed": self.marks["removed"][:-1], "protected": (*self.marks["protected"], event.edge)}
        self._rows[-1] = TableRow((*self._rows[-1].cells[:2], "none", "", "protected"))
        or_far = f" or {self.over_the_limit()}" if self.result.query.max_stretch else ""
        sentence = f"Without {self.words.edge(event.edge)} the target is cut off{or_far}, so it is put back for good."
        self.say("protect", sentence, self.candidate)

    def on_candidate(self, event: Event) -> None:
        super().on_candidate(event)
        if self.routes:
            self.say("search", f"{self.with_length(self.candidate)} is now the shortest path.", self.candidate)


# Complete_kSPwLO, step by step.


class RelaxationReplay(Replay):
    PSEUDOCODE: ClassVar[Mapping[str, str]] = {
        "start": "sort the candidates by length",
        "first": "the first is route 1; take the others in turn:",
        "route": "  one that overlaps no route by more than θ is the next route",
        "raise": "if that gives too few, raise θ to the least rejected overlap",
        "end": "repeat until there are k routes",
    }

    def __init__(self, result: Result, trace: Trace) -> None:
        super().__init__(result, trace)
        self._judged: list[TableRow] = []  # in this pass
        self._least_rejected: tuple[float, Path] | None = None

    def events(self) -> Sequence[Event]:
        """Those before the first pass are the heuristic's, which has a replay of its own."""
        passes = (self.trace.records["step"] == Step.THETA).nonzero()[0]
        if len(passes):
            return self.trace.events[passes[0] :]
        if not self.trace.pool and len(self.result.routes) == self.result.query.k:
            heuristic = captions.label(self.result.algorithm.replace("svp-c", "svp+").removesuffix("-c"))
            self.say("start", f"{heuristic} finds enough routes by itself, so θ stays. Try a larger k or a smaller θ.")
        return []

    def table(self) -> Table:
        pool = self.trace.pool
        done = len(self._judged)
        first = max(0, min(done - _ROWS + 2, len(pool) - _ROWS))
        rows = [
            self._judged[place]._replace(is_current=place == done - 1) if place < done else self._row(place, "", "")
            for place in range(first, min(first + _ROWS, len(pool)))
        ]
        least = ""
        if self._least_rejected:
            least = f"; least rejected overlap {self.words.overlap(self._least_rejected[0], self.theta)}"
        title = f"Candidates ({len(pool):,}) at θ = {self.words.theta(self.theta)}{least}"
        return Table(title, ("Path", "Length", "Overlap", ""), rows)

    def judge(self, verdict: Verdict, outcome: str) -> None:
        self._judged.append(self._row(len(self._judged), self.largest_overlap(self.candidate), outcome, verdict))

    def on_theta(self, event: Event) -> None:
        found = len(self.routes)
        rejected = self._least_rejected
        k = self.result.query.k
        self.theta = event.value
        self.routes = ()
        self._judged = []
        self._least_rejected = None
        if rejected is None:
            heuristic = self.result.algorithm != "complete"
            origin = "The heuristic fell short. Its" if heuristic else "The"
            self.say("start", f"{origin} candidates, {len(self.trace.pool):,} in all, are sorted by length.")
        else:
            sentence = (
                f"That gave {found} of {k} routes. Nothing changes until θ reaches {self.words.theta(event.value)}, "
                f"the overlap of {self.words.path(rejected[1])}. So θ jumps there, and the pass starts again."
            )
            self.say("raise", sentence, rejected[1])

    def on_too_similar(self, event: Event) -> None:
        if self._least_rejected is None or event.value < self._least_rejected[0]:
            self._least_rejected = event.value, self.candidate
        super().on_too_similar(event)

    def _row(self, place: int, overlap: str, outcome: str, verdict: Verdict = "") -> TableRow:
        path = tuple(self.trace.candidates[self.trace.pool[place]].tolist())
        return TableRow((self.words.path(path), self.words.cost(self.cost(path)), overlap, outcome), verdict)
