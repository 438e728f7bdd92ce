"""ESX, step by step."""

from collections import defaultdict
from collections.abc import Mapping
from typing import ClassVar

from kspwlo import Result
from kspwlo.trace import Event, Trace
from kspwlo_widgets.stepper.replays.frame import Row, Table, Verdict, latest
from kspwlo_widgets.stepper.replays.replay import Replay

_MEASURES = {
    "w": "length",
    "s": "difference from its bypass in the whole network",
    "p": "number of local shortest paths",
}


class EsxReplay(Replay):
    PSEUDOCODE: ClassVar[Mapping[str, str]] = {
        "first": "route 1 is the shortest path",
        "remove": "remove the next edge of the route most like the current path",
        "search": "  find the shortest path in what is left",
        "protect": "  if there is none, put the edge back and protect it",
        "route": "  if it overlaps no route by more than θ, it is the next route",
        "end": "repeat until there are k routes or no edge is left to remove",
    }

    def __init__(self, result: Result, trace: Trace) -> None:
        super().__init__(result, trace)
        self._rows: list[Row] = []
        self._scores: dict[int, dict[int, float]] = defaultdict(dict)  # per route and edge
        self.marks = {"removed": (), "protected": ()}

    def table(self) -> Table:
        counts = ", ".join(f"{len(edges):,} {kind}" for kind, edges in self.marks.items())
        return Table(f"Edges ({counts})", ("Edge", "Route", "New path", "Overlap", ""), latest(self._rows))

    def judge(self, verdict: Verdict, outcome: str) -> None:
        if self._rows:
            found = (self.words.cost(self.cost(self.candidate)), self.largest_overlap(self.candidate))
            self._rows[-1] = Row((*self._rows[-1].cells[:2], *found, outcome), verdict)

    def on_score(self, event: Event) -> None:
        self._scores[event.other][event.subject] = event.value

    def on_remove(self, event: Event) -> None:
        edge, is_aside = self.words.edge(event.edge), event.edge not in self.candidate
        self.marks = {**self.marks, "removed": (*self.marks["removed"], event.edge)}
        self._rows.append(
            Row((self.words.edge_in_table(event.edge), str(event.other + 1), "", "", "no change" * is_aside))
        )
        sentence = f"Remove {edge}: {self._why_this(event.edge, event.other)}."
        self.say("remove", sentence + " The current path does not use it." * is_aside, self.candidate)

    def _why_this(self, edge: int, route: int) -> str:
        order, scores = self.result.query.options["order"], self._scores[route]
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
        self._rows[-1] = Row((*self._rows[-1].cells[:2], "none", "", "protected"))
        or_far = f" or {self.over_the_limit()}" if self.result.query.max_stretch else ""
        sentence = f"Without {self.words.edge(event.edge)} the target is cut off{or_far}, so it is put back for good."
        self.say("protect", sentence, self.candidate)

    def on_candidate(self, event: Event) -> None:
        super().on_candidate(event)
        if self.routes:
            self.say("search", f"{self.with_length(self.candidate)} is now the shortest path.", self.candidate)
