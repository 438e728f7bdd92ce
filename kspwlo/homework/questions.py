"""A student's own graph, the questions on it, and their answers.

Graphs are drawn at random until one is fit to be set: no answer rests on a tie, MultiPass uses both lemmas, and SVP+
misses an exact route. A change in what a seed draws needs a new `key.VERSION`.
"""

import heapq
import random
from collections.abc import Sequence
from itertools import combinations, pairwise, zip_longest
from typing import NamedTuple, TypeVar

import kspwlo
from kspwlo.homework import answers

K = 3
PLACES = {"s": (0, 1), "a": (1, 0), "b": (1, 1), "c": (1, 2), "d": (2, 0), "e": (2, 1), "f": (2, 2), "t": (3, 1)}
ROADS = ("sa", "sb", "sc", "ab", "bc", "ad", "be", "cf", "de", "ef", "dt", "et", "ft")
DIAGONALS = (("ae", "bd"), ("bf", "ce"))  # One of each pair, so that no roads cross.
LONGEST_ROAD = 20
MOST_PATHS_TO_TRY = 8  # by hand, before route 3 is found
THETAS = (0.4, 0.5, 0.6)
FORMS = {
    "1": answers.AS_PATH,
    "2": answers.AS_SHARE,
    "3": answers.AS_PATH,
    "4": answers.AS_PATH,
    "5": answers.AS_DROPPED,
    "6": answers.AS_KEPT,
    "7": answers.AS_PATH,
    "8": answers.AS_NUMBERS,
}

Item = TypeVar("Item")


class Problem(NamedTuple):
    """A node is a letter, and a path or a road is a string of them."""

    roads: dict[str, int]
    theta: float
    pair: list[str]  # whose similarity is asked for
    lemma_2_labels: list[str]
    lemma_3_labels: list[str]
    via: str
    solutions: dict[str, str]  # as a student might write them


class _Unfit(Exception):
    """This graph is not fit to be set."""


class _Graph:
    """The lessons' definitions, on a graph small enough to list its paths."""

    def __init__(self, roads: dict[str, int], theta: float) -> None:
        self.weights = {edge: weight for road, weight in roads.items() for edge in pairwise(road + road[0])}
        self.onward: dict[str, dict[str, int]] = {node: {} for node in PLACES}
        for (u, v), weight in self.weights.items():
            self.onward[u][v] = weight
        self.theta = theta

    def length(self, path: str) -> int:
        return sum(self.weights[edge] for edge in pairwise(path))

    def overlap(self, path: str, route: str) -> float:
        return self.shared(path, route) / self.length(route)

    def shared(self, path: str, other: str) -> int:
        return sum(self.weights[u, v] for u, v in pairwise(path) if u + v in other)

    def labels(self, longest: int) -> list[str]:
        """All up to that length, shortest first."""
        found = [(0, "s")]
        for length, label in found:
            for node, weight in self.onward[label[-1]].items():
                if label[-1] != "t" and node not in label and length + weight <= longest:
                    found.append((length + weight, label + node))
        return [label for _, label in sorted(found)]

    def routes_among(self, candidates: list[str]) -> list[str]:
        """No candidate that is tried may be as long as the next, or overlap another by exactly θ."""
        routes: list[str] = []
        for path, following in zip_longest(candidates, candidates[1:]):
            _require(following is None or self.length(path) < self.length(following))
            if all(self.overlap(path, route) <= self.theta for route in routes):
                routes.append(path)
            if len(routes) == K:
                tried = candidates[: candidates.index(path) + 1]
                _require(all(self.overlap(longer, shorter) != self.theta for shorter, longer in combinations(tried, 2)))
                return routes
        raise _Unfit

    def single_via_paths(self) -> dict[str, str]:
        """Those that are simple."""
        from_s = self._only_tree("s")
        to_t = self._only_tree("t")
        paths = {node: from_s[node] + to_t[node][-2::-1] for node in PLACES if node not in "st"}
        return {node: path for node, path in paths.items() if len(set(path)) == len(path)}

    def _only_tree(self, root: str) -> dict[str, str]:
        """The shortest path to each node, by Dijkstra's algorithm. No tie may decide one."""
        paths: dict[str, str] = {}
        distances: dict[str, int] = {}
        queue = [(0, root)]
        while queue:
            distance, path = heapq.heappop(queue)
            node = path[-1]
            if node in paths:
                _require(distance > distances[node])
                continue
            paths[node] = path
            distances[node] = distance
            for other, weight in self.onward[node].items():
                if other not in paths:
                    heapq.heappush(queue, (distance + weight, path + other))
        return paths


def arrows(path: Sequence[str]) -> str:
    return "→".join(path)


def draw_problem(seed: str) -> Problem:
    chance = random.Random(seed)
    while True:
        chosen = _some(chance, ROADS, len(ROADS) - 1) + [_pick(chance, pair) for pair in DIAGONALS]
        roads = {road: _pick(chance, range(1, LONGEST_ROAD + 1)) for road in sorted(chosen)}
        try:
            return _problem_on(roads, _pick(chance, THETAS), chance)
        except _Unfit:
            continue


def _problem_on(roads: dict[str, int], theta: float, chance: random.Random) -> Problem:
    """Most graphs are unfit, so the cheapest tests come first."""
    graph = _Graph(roads, theta)
    via_paths = graph.single_via_paths()
    heuristic = graph.routes_among(sorted(dict.fromkeys(via_paths.values()), key=graph.length))
    labels = graph.labels(longest=graph.length(heuristic[-1]) + LONGEST_ROAD)
    paths = [label for label in labels if label[-1] == "t"]
    exact = graph.routes_among(paths)
    _require(exact not in (heuristic, paths[:K]) and exact[-1] in paths[:MOST_PATHS_TO_TRY])

    first = exact[0]
    overlaps = {label: graph.overlap(label, first) for label in labels if label[-1] != "t"}
    lemma_2_labels = _labels_for_lemma_2(overlaps, theta, chance)
    lemma_3_labels = _labels_for_lemma_3(graph, overlaps, chance)
    others = [path for path in paths[:MOST_PATHS_TO_TRY] if path not in exact]
    pairs = [(p, q) for p, q in combinations(others, 2) if graph.shared(p, q) and graph.length(p) < graph.length(q)]
    shorter, longer = _pick(chance, pairs)
    via = _pick(chance, [node for node, path in via_paths.items() if path != first])

    network = kspwlo.Network.from_edges([(*edge, weight) for edge, weight in graph.weights.items()])
    counters = kspwlo.solve(network, "s", "t", K, theta, algorithm="multipass").counters
    _require(counters.pruned_by_overlap > 0 and counters.pruned_by_dominance > 0)

    too_similar = [overlaps[label] > theta for label in lemma_2_labels]
    by_length = sorted(lemma_3_labels, key=graph.length)
    survive = [label in _survivors(by_length, overlaps) for label in lemma_3_labels]
    solutions = {
        "1": arrows(exact[0]),
        "2": f"{graph.shared(shorter, longer)}/{graph.length(shorter)}",
        "3": arrows(exact[1]),
        "4": arrows(exact[2]),
        "5": _letters(too_similar),
        "6": _letters(survive),
        "7": arrows(via_paths[via]),
        "8": ", ".join(str(graph.length(route)) for route in heuristic),
    }
    pair = _some(chance, [shorter, longer], 2)
    return Problem(roads, theta, pair, lemma_2_labels, lemma_3_labels, via, solutions)


def _labels_for_lemma_2(overlaps: dict[str, float], theta: float, chance: random.Random) -> list[str]:
    """Four, of which one to three share too much with route 1, and did not before their last edge."""
    labels = [label for label in overlaps if 2 < len(label) <= 5]
    over = [label for label in labels if overlaps[label[:-1]] < theta < overlaps[label]]
    under = [label for label in labels if overlaps[label] < theta]
    count = _pick(chance, (1, 2, 3)[: len(over)])
    return _some(chance, _some(chance, over, count) + _some(chance, under, 4 - count), 4)


def _labels_for_lemma_3(graph: _Graph, overlaps: dict[str, float], chance: random.Random) -> list[str]:
    """Four at one node that pass Lemma 2, of which two or three survive. No two are equally long."""
    fit = []
    for node in PLACES:
        passing = [label for label, overlap in overlaps.items() if label[-1] == node and overlap < graph.theta]
        for labels in combinations(passing[:7], 4):
            if len(_survivors(labels, overlaps)) in (2, 3) and len(set(map(graph.length, labels))) == 4:
                fit.append(labels)
    return _some(chance, _pick(chance, fit), 4)


def _survivors(by_length: Sequence[str], overlaps: dict[str, float]) -> list[str]:
    """Those that no shorter one dominates. Empty if that hangs on two labels that share equally much."""
    survivors = [by_length[0]]
    for label in by_length[1:]:
        if overlaps[label] == overlaps[survivors[-1]]:
            return []
        if overlaps[label] < overlaps[survivors[-1]]:
            survivors.append(label)
    return survivors


def _letters(are_chosen: list[bool]) -> str:
    return ", ".join(letter for letter, is_chosen in zip("ABCD", are_chosen, strict=True) if is_chosen)


def _require(condition: bool) -> None:
    if not condition:
        raise _Unfit


def _some(chance: random.Random, items: Sequence[Item], count: int) -> list[Item]:
    """Python promises the same numbers in later versions for `random()` alone, and not for `sample` or `choice`."""
    _require(len(items) >= count)
    return sorted(items, key=lambda _: chance.random())[:count]


def _pick(chance: random.Random, items: Sequence[Item]) -> Item:
    _require(len(items) > 0)
    return items[int(chance.random() * len(items))]
