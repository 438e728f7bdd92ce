"""One search, made and told: the frozen answer to a question, from which all views are drawn."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import kspwlo
from kspwlo import Network, Result
from kspwlo.analysis.comparison import SECONDS_EACH
from kspwlo.display import captions
from kspwlo.errors import KspwloError, show
from kspwlo.network import NodeId
from kspwlo.search.options import Query, listed_options
from kspwlo.search.registry import ALGORITHMS, Algorithm, Family, algorithm_called, known_algorithm
from kspwlo.search.solving import check_query
from kspwlo_widgets.stepper.edits import is_graph_text, placed_like, read_graph
from kspwlo_widgets.stepper.replays.heuristics import EsxReplay, RelaxationReplay, SvpReplay
from kspwlo_widgets.stepper.replays.k_shortest import BslReplay, KShortestReplay
from kspwlo_widgets.stepper.replays.labels import MultiPassReplay, OnePassPlusReplay, OnePassReplay
from kspwlo_widgets.stepper.replays.own import OwnReplay, noting_paths
from kspwlo_widgets.stepper.replays.replay import Frame, Replay
from kspwlo_widgets.stepper.replays.words import Words

REPLAYS: dict[str, type[Replay]] = {
    "k-shortest": KShortestReplay,
    "bsl": BslReplay,
    "onepass": OnePassReplay,
    "multipass": MultiPassReplay,
    "onepass+": OnePassPlusReplay,
    "svp+": SvpReplay,
    "esx": EsxReplay,
    "svp-c": RelaxationReplay,
    "esx-c": RelaxationReplay,
    "complete": RelaxationReplay,
}

MOST_EVENTS = 100_000
MOST_CANDIDATES = 200

_FOR_TYPED_EDGES = ("directed", "positions", "forbidden_turns")


# What the stepper is asked to replay.


class Question(NamedTuple):
    network: Network
    source: NodeId
    target: NodeId
    k: int
    theta: float
    algorithm: str
    bounds: bool  # It outlasts a change to an algorithm that has none.
    options: Mapping[str, Any]  # the further ones of `solve`

    def changed(self, **changes: Any) -> "Question":
        """With arguments as `Stepper` takes them. A new algorithm drops the old one's options, unless it has them."""
        for_loading = {name: changes.pop(name) for name in _FOR_TYPED_EDGES if name in changes}
        if "network" in changes:
            network = _network_of(changes["network"], for_loading)
            changes["network"] = network if self.network in (None, network) else placed_like(network, self.network)
        elif for_loading:
            raise KspwloError(f"{next(iter(for_loading))} belongs to a list of edges. Give it together with network.")
        new = self._replace(**{name: changes.pop(name) for name in TRAITS if name in changes})
        algorithm = algorithm_called(new.algorithm)
        new = new._replace(algorithm=algorithm.name if algorithm else new.algorithm)
        options = self.options
        if changes or new.algorithm != self.algorithm:
            dropped = self.own_options() - new.own_options()
            kept = {name: value for name, value in options.items() if name not in dropped}
            options = listed_options(kept | changes)
        return new._replace(source=new._node(new.source), target=new._node(new.target), options=options)

    @property
    def searching(self) -> Algorithm | None:
        """The algorithm that `solve` is given."""
        return known_algorithm("k-shortest" if self.algorithm == "complete" else self.algorithm)

    @property
    def is_own(self) -> bool:
        return self.searching is not None and self.searching.family is Family.OWN

    def own_options(self) -> set[str]:
        return {option.name for option in self.searching.options} if self.searching else set()

    def _node(self, end: Any) -> Any:
        """In "1→2 5" the nodes are text, and may be asked for as numbers."""
        return str(end) if end not in self.network and isinstance(end, int) and str(end) in self.network else end


TRAITS = tuple(name for name in Question._fields if name != "options")


def first_question(**arguments: Any) -> Question:
    nothing: Any = None
    return Question(nothing, None, None, 3, 0.5, "", True, {}).changed(**arguments)


def _network_of(network: Any, options: dict[str, Any]) -> Network:
    if isinstance(network, list | tuple):
        return Network.from_edges(network, **options)
    if isinstance(network, str) and is_graph_text(network):
        return read_graph(network, **options)
    return kspwlo.load(network, **options)


class Recording(NamedTuple):
    question: Question
    result: Result
    frames: list[Frame]
    words: Words
    pseudocode: Mapping[str, str]

    def title(self, frame: Frame) -> str:
        asked = f"{captions.label(self.question.algorithm)}, k = {self.question.k}, θ = {self.words.theta(frame.theta)}"
        return ", ".join([asked, *captions.unusual_settings(self.result.query)])


class Slide(NamedTuple):
    """A page for the PDF. It holds its own recording, so it outlasts edits."""

    recording: Recording
    step: int
    question: Frame | None = None  # what Predict asks about the step, in place of the step itself

    @property
    def frame(self) -> Frame:
        return self.question or self.recording.frames[self.step]

    @property
    def key(self) -> str:
        return f"{id(self.recording)}-{self.step}-{'question' if self.question else 'step'}"


def replayable() -> list[str]:
    return [*REPLAYS, *(name for name, algorithm in ALGORITHMS.items() if algorithm.family is Family.OWN)]


def record(question: Question) -> Recording:
    """Search, or raise a `KspwloError`."""
    if not isinstance(question.algorithm, str) or question.algorithm not in replayable():
        raise KspwloError(
            f"The stepper cannot replay {show(question.algorithm)}. Choose from: {', '.join(replayable())}."
        )
    assert question.searching is not None
    options = {"time_limit": SECONDS_EACH, **question.options, "algorithm": question.searching.name}
    if "bounds" in question.own_options():
        options["bounds"] = question.bounds
    checked = {name: value for name, value in options.items() if name not in ("trace", "cancel")}
    query = check_query(*question[:3], k=question.k, theta=question.theta, **checked)
    _check_replayable(query)
    question = question._replace(source=query.source, target=query.target, k=query.k, theta=query.theta)
    replay = _own_replay(question, options) if question.is_own else _built_in_replay(question, options)
    return Recording(question, replay.result, replay.play(), replay.words, replay.PSEUDOCODE)


def _check_replayable(query: Query) -> None:
    """The sentences add up edges along paths from one node to another, and would be untrue of these."""
    beyond: Sequence[tuple[bool, str, str]] = (
        (query.trip.is_empty, "a source that is its target", "Give two different nodes"),
        (bool(query.trip.spots), "spots", "Make nodes of their places with network.with_nodes_at"),
        (len(query.sources) > 1, "several sources", "Give one source"),
        (len(query.targets) > 1, "several targets", "Give one target"),
        (bool(query.via), "stops on the way", "Leave out via"),
        (bool(query.at_most), "limits on a route's totals", "Leave out at_most"),
        (query.turn_costs is not None, "turn costs", "Give turn_costs=None"),
        (getattr(query.similarity, "nodes", False), "overlap counted in junctions", "Leave out nodes=True"),
    )
    for is_asked, what, remedy in beyond:
        if is_asked:
            raise KspwloError(
                f"The stepper cannot replay a search with {what}.",
                kind="not-replayable",
                remedy=f"{remedy}, or see the routes with kspwlo.solve(...).plot().",
            )


def _built_in_replay(question: Question, options: dict[str, Any]) -> Replay:
    kind = REPLAYS[question.algorithm]
    # The passes over the candidates come last, after all the events of the heuristic.
    options["trace"] = MOST_EVENTS * (10 if kind is RelaxationReplay else 1)
    if question.algorithm != "complete":
        result = kspwlo.solve(*question[:5], **options)
    elif (result := kspwlo.solve(*question[:3], MOST_CANDIDATES, **options)).routes:
        result = kspwlo.complete(result, question.k, question.theta, trace=options["trace"])
    assert result.trace is not None
    return kind(result, result.trace)


def _own_replay(question: Question, options: dict[str, Any]) -> Replay:
    assert question.searching is not None
    options["trace"] = MOST_EVENTS
    watched, yielded = noting_paths(question.searching)
    try:
        with watched.pinned():
            result = kspwlo.solve(*question[:5], **options)
    except KspwloError:
        kspwlo.solve(*question[:5], **options)  # Unwatched, the error names the user's own line.
        raise
    assert result.trace is not None
    return OwnReplay(result, result.trace, yielded)
