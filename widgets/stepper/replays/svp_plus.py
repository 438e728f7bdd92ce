"""SVP+, step by step."""

from collections.abc import Mapping
from typing import ClassVar

from kspwlo import Result
from kspwlo.trace import Event, Trace
from kspwlo_widgets.stepper.replays.frame import Row, Table, Verdict, latest
from kspwlo_widgets.stepper.replays.replay import Replay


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
        self._rows: list[Row] = []
        self._has_short_names = self.words.is_diagram and all(len(str(node)) <= 4 for node in self.network.nodes)

    def table(self) -> Table:
        names = ("Path", "Via") if self._has_short_names else ("Via",)
        return Table(f"Nodes tried ({len(self._rows):,})", (*names, "Length", "Overlap", ""), latest(self._rows))

    def judge(self, verdict: Verdict, outcome: str) -> None:
        if self._rows:
            self._rows[-1] = Row((*self._rows[-1].cells[:-1], outcome), verdict)

    def on_via(self, event: Event) -> None:
        if not self.marks:
            self._show_trees()
        via, words = event.subject, self.words
        assert self.trace.via_paths is not None
        there, onward = self.trace.via_paths[len(self._rows)]
        path = self.candidate = there + onward
        name = words.path(path, before_via=len(there)) if words.is_diagram else ""
        names = (name, words.node(via)) if self._has_short_names else (words.node(via),)
        self._rows.append(Row((*names, words.cost(event.value), self.largest_overlap(path), "")))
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
                f"This tree holds the shortest path {way} {self.words.node(root)} for {count:,} "
                f"other node{'s' * (count != 1)}. It grows only as far as the search needs."
            )
            self.say(name, sentence, node=root)
