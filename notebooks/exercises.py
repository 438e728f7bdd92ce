"""Checks for the lessons' exercises. Right answers are computed, so this file gives few of them away."""

import math
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx

import kspwlo
from kspwlo import KspwloError, Result
from kspwlo.errors import unknown_choice


class Exercise(NamedTuple):
    is_right: Callable[[Any], bool]
    hint: str


def check(exercise: str, answer: Any) -> None:
    """Say whether `answer` is right, and give a hint if it is not."""
    if exercise not in EXERCISES:
        raise unknown_choice("exercise", exercise, EXERCISES)
    if answer is ...:
        print("Put your answer in place of the dots.")
        return
    is_right, hint = EXERCISES[exercise]
    try:
        print("✓ Right." if is_right(answer) else f"✗ Not yet. Hint: {hint}")
    except KspwloError as error:
        print(f"✗ {error} Hint: {hint}")
    except (TypeError, ValueError, AttributeError, nx.NetworkXException):
        print(f"✗ That is not the kind of answer asked for. Hint: {hint}")


def _on_paper(k: int = 3, theta: float = 0.5, source: str = "s", target: str = "t", **options: Any) -> Result:
    return kspwlo.solve(kspwlo.load("paper-example"), source, target, k, theta, **options)


def _all_paths() -> Result:
    return _on_paper(100, algorithm="k-shortest")


def _length(edges: Any) -> float:
    paper = kspwlo.load("paper-example")
    return float(sum(paper.columns["weight"][paper.find_edges(edge)[0]] for edge in edges))


def _similarity(path: str, other: str) -> float:
    """As Lemma 2 has it: a share of `other`."""
    edges, others = (set(pairwise(nodes.split())) for nodes in (path, other))
    return _length(edges & others) / _length(others)


def _near(answer: float, right: float) -> bool:
    return math.isclose(answer, right, abs_tol=0.0051)  # Two decimals will do.


def _letters(answer: Any) -> set[str]:
    return set(filter(str.isalpha, "".join(answer).upper()))


def _dropped_by_overlap(answer: Any) -> bool:
    labels = {"A": "s n3", "B": "s n2 n3", "C": "s n2 n3 n5", "D": "s n2 n4 n5 t"}
    return _letters(answer) == {name for name, path in labels.items() if _similarity(path, "s n3 n5 t") > 0.3}


def _not_dominated(answer: Any) -> bool:
    labels = {"A": (7, 0.3, 0.1), "B": (8, 0.1, 0.2), "C": (9, 0.2, 0.2), "D": (9, 0.4, 0.0)}

    def is_dominated(own: tuple[float, ...]) -> bool:
        rivals = (other for other in labels.values() if other != own)
        return any(all(theirs <= ours for theirs, ours in zip(other, own, strict=True)) for other in rivals)

    return _letters(answer) == {name for name, scores in labels.items() if not is_dominated(scores)}


def _traps_the_greedy_answer(edges: Any) -> bool:
    result = kspwlo.solve(kspwlo.Network.from_edges(edges), "s", "t", k=2, theta=0, time_limit=5)
    roads = Counter((u, v) for u, v, _ in edges)
    graph = nx.DiGraph([(u, v, {"capacity": count}) for (u, v), count in roads.items()])
    return len(result.routes) == 1 and nx.maximum_flow_value(graph, "s", "t") >= 2


def _is_the_subset(answer: Any) -> bool:
    return sum(answer) == 282 and Counter(answer) <= Counter([31, 47, 58, 73, 89, 104, 127])


def _priced_bound() -> float:
    first = _on_paper(1).routes[0]
    return _on_paper(1, factors=dict.fromkeys(first.edges, 1.5)).costs[0] - 0.5 * 0.25 * first.cost


def _single_via_path(via: str) -> list[Any]:
    return _on_paper(1, target=via).routes[0].nodes + _on_paper(1, source=via).routes[0].nodes[1:]


def _svp_gives_up(theta: float) -> bool:
    return len(_on_paper(3, theta, algorithm="svp+").routes) < len(_on_paper(3, theta).routes) == 3


EXERCISES = {
    "1a": Exercise(
        lambda answer: _near(answer, _similarity("s n1 t", "s n3 n1 t")),
        "Add up the edges that both use, and divide by the length of the shorter path.",
    ),
    "1b": Exercise(
        lambda answer: list(answer) == _on_paper(3, 0.3).costs,
        "How much of route 1 may be shared now? Which of its edges are longer than that?",
    ),
    "1c": Exercise(
        lambda answer: _near(answer, _similarity("s n3 n4 t", "s n3 n5 t")),
        "It must be an alternative to route 1. What is their similarity?",
    ),
    "2a": Exercise(_dropped_by_overlap, "Count only the edges that lie on route 1, and divide by route 1's length."),
    "2b": Exercise(_not_dominated, "A label is dropped only if one other is as good in all three numbers."),
    "2c": Exercise(
        _traps_the_greedy_answer,
        "Draw two separate paths. Then add a short cut from the first half of one to the second half of the other.",
    ),
    "3a": Exercise(_is_the_subset, "The function subset_sum above does it."),
    "3b": Exercise(
        lambda answer: _near(answer, _priced_bound()),
        "Make route 1's edges half as long again and find the shortest path. Then subtract price × budget.",
    ),
    "4a": Exercise(
        lambda answer: list(answer) == _single_via_path("n4"),
        "Is the direct edge from n3 really the shortest way to n4?",
    ),
    "4b": Exercise(
        lambda order: _on_paper(algorithm="esx", order=order).costs == _on_paper().costs,
        "Change the order in the stepper above. The edge from s to n3 must survive until route 2 is found.",
    ),
    "4c": Exercise(_svp_gives_up, "Look at the overlap of the path via n1, in the stepper's table."),
    "5a": Exercise(
        lambda answer: _near(answer, min(0.62, 0.45, 0.8, 0.5)),
        "At which θ is a candidate first judged differently?",
    ),
    "5b": Exercise(
        lambda answer: _near(answer, kspwlo.complete(_all_paths(), 6, 0.3).theta),
        "Change k in the stepper, or in the call of kspwlo.complete.",
    ),
    "5c": Exercise(
        lambda answer: answer == _on_paper(5, 0.3, algorithm="svp-c").counters.candidates,
        'Solve it with algorithm="svp-c", and read the explanation.',
    ),
}
