"""Checks for the lessons' exercises. Right answers are computed, so this file gives few of them away."""

from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx
import shapely

import kspwlo
from kspwlo import KspwloError, Result
from kspwlo.bench import benchmark
from kspwlo.errors import unknown_choice
from kspwlo.homework import answers
from kspwlo.search.registry import algorithm_called
from kspwlo_notebooks.samples import motorway


class Exercise(NamedTuple):
    form: answers.Form
    is_right: Callable[[Any], bool]  # of the value that the form reads
    hint: str


def check(exercise: str, answer: Any = ..., *more: Any) -> None:
    """Say whether an answer is right, and give a hint if it is not.

    Parameters
    ----------
    exercise
        Its name, such as `"1a"`.
    answer, more
        A Python value, or text such as `"37,5 %"`, `"A and C"` or `"s→n1→t"`. A list may lack its brackets.
    """
    exercise = str(exercise).strip().lower()
    if exercise not in EXERCISES:
        raise unknown_choice("exercise", exercise, EXERCISES)
    if answer is ...:
        print("Put your answer in place of the dots.")
        return
    if more:  # Python takes a decimal comma, as in 0,375, for two arguments.
        answer = ",".join(map(str, (answer, *more)))
    form, is_right, hint = EXERCISES[exercise]
    try:
        print("✓ Right." if is_right(answers.read(form, answer)) else f"✗ Not yet. Hint: {hint}")
    except KspwloError as error:
        print(f"✗ {error} Hint: {hint}")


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


def _near(right: Callable[[], float]) -> Callable[[float], bool]:
    return lambda value: answers.is_near(value, right())


def _dropped_by_overlap(chosen: set[str]) -> bool:
    labels = {"A": "s n3", "B": "s n2 n3", "C": "s n2 n3 n5", "D": "s n2 n4 n5 t"}
    return chosen == {name for name, path in labels.items() if _similarity(path, "s n3 n5 t") > 0.3}


def _not_dominated(chosen: set[str]) -> bool:
    labels = {"A": (7, 0.3, 0.1), "B": (8, 0.1, 0.2), "C": (9, 0.2, 0.2), "D": (9, 0.4, 0.0)}

    def is_dominated(label: tuple[float, ...]) -> bool:
        rivals = (other for other in labels.values() if other != label)
        return any(all(theirs <= ours for theirs, ours in zip(other, label, strict=True)) for other in rivals)

    return chosen == {name for name, scores in labels.items() if not is_dominated(scores)}


def _traps_the_greedy_answer(edges: list[Any]) -> bool:
    network = kspwlo.Network.from_edges(edges)
    result = kspwlo.solve(network, "s", "t", k=2, theta=0, time_limit=5)
    roads = Counter(zip(network.tail.tolist(), network.head.tolist(), strict=True))
    graph = nx.DiGraph([(u, v, {"capacity": count}) for (u, v), count in roads.items()])
    return len(result.routes) == 1 and nx.maximum_flow_value(graph, network.index_of("s"), network.index_of("t")) >= 2


def _is_the_subset(chosen: list[float]) -> bool:
    return sum(chosen) == 282 and len(set(chosen) & {31, 47, 58, 73, 89, 104, 127}) == len(chosen)


def _priced_bound() -> float:
    first = _on_paper(1).routes[0]
    return _on_paper(1, factors=dict.fromkeys(first.edges, 1.5)).costs[0] - 0.5 * 0.25 * first.cost


def _single_via_path(via: str) -> list[Any]:
    return _on_paper(1, target=via).routes[0].nodes + _on_paper(1, source=via).routes[0].nodes[1:]


def _svp_gives_up(theta: float) -> bool:
    return len(_on_paper(3, theta, algorithm="svp+").routes) < len(_on_paper(3, theta).routes) == 3


def _ramp_similarity() -> float:
    first = kspwlo.solve(motorway(), "s", "t", k=1, similarity=kspwlo.Similarity(leave=0.25))
    return first.judge(list("saxbcydt")).overlaps[0]


def _is_the_turn(nodes: list[str]) -> bool:
    if len(nodes) != 3:
        raise KspwloError('Answer with the three nodes of one turn, such as "s→n1→t".')
    paper = kspwlo.load("paper-example")
    edges = [(*paper.edge(edge)[:2], length) for edge, length in enumerate(paper.columns["weight"].tolist())]
    network = kspwlo.Network.from_edges(edges, forbidden_turns=[nodes])
    return [route.nodes for route in kspwlo.solve(network, "s", "t", k=1).routes] == [["s", "n3", "n4", "t"]]


def _kept_in_order(*candidates: str) -> list[float]:
    kept: list[str] = []
    for path in ("s n3 n5 t", *candidates):
        if all(max(_similarity(path, route), _similarity(route, path)) <= 0.5 for route in kept):
            kept.append(path)
    return sorted(_length(pairwise(route.split())) for route in kept[:3])


def _beats_esx(name: str) -> bool:
    algorithm = algorithm_called(name)  # It also knows a label, or a name in capitals.
    if algorithm is None:
        registered = ", ".join(known.name for known in kspwlo.ALGORITHMS.values() if known.function)
        so_far = f"So far you have: {registered}." if registered else "Run your kspwlo.register(...) first."
        raise KspwloError(f"No algorithm is registered under that name. {so_far}")
    if algorithm.function is None:
        raise KspwloError(f"{name} is built in. Give the name under which you registered your own.")
    table = benchmark(kspwlo.load("gothenburg"), [algorithm.name, "esx"], trips=30, time_limit=2, progress=False)
    yours, esx = (table.set_index("algorithm").loc[row] for row in (algorithm.name, "esx"))
    if yours.complete_pct == 0:
        raise KspwloError(f"{algorithm.name} found three routes on none of the trips.")
    for row in (yours, esx):
        excess = f", {row.excess_pct:.1f} % excess length" if row.compared else ""
        print(f"{row.name}: {row.complete_pct:.0f} % of the trips complete{excess}")
    return bool(yours.complete_pct >= esx.complete_pct and yours.excess_pct < esx.excess_pct)


def _is_the_bottleneck(nodes: list[str]) -> bool:
    network = kspwlo.Network.from_edges([(u, v) for u, v in ("sa", "sb", "ac", "bc", "cd", "de", "dt", "et")])
    return [nodes] == [[u, v] for u, v, _ in kspwlo.bottlenecks(network, "s", "t")]


def _minutes_to_the_other_shelters() -> float:
    """With the river's other crossings closed, the lesson's flood lies on no route, and need not be repeated."""
    city = kspwlo.load("gothenburg")
    homes = city.nodes_within(shapely.box(11.918, 57.702, 11.952, 57.719))
    shelters = city.at(lat=[57.6893, 57.7116], lon=[11.9756, 12.012])
    closed = [edge for name in ("Götaälvbron", "Tingstadstunneln") for edge in kspwlo.streets.select(city, name=name)]
    return kspwlo.solve(city, homes, shelters, k=1, weight="travel_time", avoid=closed).costs[0] / 60


EXERCISES = {
    "1a": Exercise(
        answers.AS_SHARE,
        _near(lambda: _similarity("s n1 t", "s n3 n1 t")),
        "Add up the edges that both use, and divide by the length of the shorter path.",
    ),
    "1b": Exercise(
        answers.AS_NUMBERS,
        lambda lengths: lengths == _on_paper(3, 0.3).costs,
        "How much of route 1 may be shared now? Which of its edges are longer than that?",
    ),
    "1c": Exercise(
        answers.AS_LEAST_SHARE,
        _near(lambda: _similarity("s n3 n4 t", "s n3 n5 t")),
        "It must be an alternative to route 1. What is their similarity? A θ just below that is too small.",
    ),
    "2a": Exercise(
        answers.AS_DROPPED,
        _dropped_by_overlap,
        "Count only the edges that lie on route 1, and divide by route 1's length.",
    ),
    "2b": Exercise(
        answers.AS_KEPT, _not_dominated, "A label is dropped only if one other is as good in all three numbers."
    ),
    "2c": Exercise(
        answers.AS_EDGES,
        _traps_the_greedy_answer,
        "Draw s→a→t and s→b→t, and add a→b. Then choose the lengths so that s→a→b→t is the shortest path of all.",
    ),
    "3a": Exercise(answers.AS_SUMMANDS, _is_the_subset, "The function subset_sum above does it."),
    "3b": Exercise(
        answers.AS_NUMBER,
        _near(_priced_bound),
        "Make route 1's edges half as long again and find the shortest path. Then subtract price × budget.",
    ),
    "4a": Exercise(
        answers.AS_PATH,
        lambda nodes: nodes == _single_via_path("n4"),
        "Is the direct edge from n3 really the shortest way to n4?",
    ),
    "4b": Exercise(
        answers.AS_ORDER,
        lambda order: _on_paper(algorithm="esx", order=order).costs == _on_paper().costs,
        "Change the order in the stepper above. The edge from s to n3 must survive until route 2 is found.",
    ),
    "4c": Exercise(answers.AS_SHARE, _svp_gives_up, "Look at the overlap of the path via n1, in the stepper's table."),
    "5a": Exercise(
        answers.AS_SHARE,
        _near(lambda: min(0.62, 0.45, 0.8, 0.5)),
        "At which θ is a candidate first judged differently?",
    ),
    "5b": Exercise(
        answers.AS_LEAST_SHARE,
        _near(lambda: kspwlo.complete(_all_paths(), 6, 0.3).theta),
        "Change k in the stepper, or in the call of kspwlo.complete.",
    ),
    "5c": Exercise(
        answers.AS_NUMBER,
        _near(lambda: _on_paper(5, 0.3, algorithm="svp-c").counters.candidates),
        'Solve it with algorithm="svp-c", and look at the result\'s counters.candidates.',
    ),
    "8a": Exercise(
        answers.AS_SHARE,
        _near(_ramp_similarity),
        "Start from the paper's similarity. How often does the path leave route 1? The first time is free.",
    ),
    "8b": Exercise(
        answers.AS_LEAST_NUMBER,
        _near(lambda: kspwlo.solve(motorway(), "s", "t", k=2, similarity="natural").routes[1].stretch),
        "Which path is route 2 under that measure? Divide its length by route 1's.",
    ),
    "8c": Exercise(answers.AS_PATH, _is_the_turn, "Two paths are shorter. Which three nodes in a row do both have?"),
    "9a": Exercise(
        answers.AS_NUMBERS,
        lambda lengths: lengths == _kept_in_order("s n1 t", "s n3 n5 n4 t", "s n3 n1 t", "s n2 n4 t"),
        "Route 1 is there already. Test each candidate, in the order given, against all the routes kept by then.",
    ),
    "9b": Exercise(
        answers.AS_NAME,
        _beats_esx,
        "Lengthen the edges of each path a little, and close none. Answer with the registered name, in quotes.",
    ),
    "10a": Exercise(
        answers.AS_NUMBER,
        _near(lambda: _on_paper(1, via=["n1"]).costs[0]),
        "Find the shortest path to the stop, and the shortest from the stop. A leg may pass nodes of the other.",
    ),
    "10b": Exercise(answers.AS_PATH, _is_the_bottleneck, "Draw it. Which edge can you not go round?"),
    "10c": Exercise(
        answers.AS_NUMBER,
        lambda minutes: round(minutes, 1) == round(_minutes_to_the_other_shelters(), 1),
        "Leave the first shelter out of safe, and use the options in worse. Costs are in seconds.",
    ),
}
