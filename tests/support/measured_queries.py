"""Random queries under every kind of similarity, and what the oracle expects of their answers."""

import functools
import itertools
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import oracle
import pytest
from hypothesis import strategies as st
from random_queries import as_path, queries

import kspwlo
from kspwlo.network.shapes import Shapes

FIELDS = ("on", "both_ways", "near", "leave")
COMBINATIONS = [names for count in range(5) for names in itertools.combinations(FIELDS, count)]


@functools.lru_cache(maxsize=4)
def _by_cost(graph, forbidden):
    paths = oracle.legal_routes(graph, 0, 1, forbidden) if forbidden else oracle.simple_paths(graph, 0, 1)
    return sorted(paths, key=lambda path: oracle.cost(graph, path))


class Case(NamedTuple):
    graph: list
    k: int
    theta: Fraction
    measure: dict  # the oracle's keywords
    max_stretch: Fraction | None
    forbidden: tuple = ()

    def similarity(self, earlier, later):
        return oracle.general_similarity(self.graph, earlier, later, **self.measure)

    def paths(self):
        paths = _by_cost(tuple(self.graph), self.forbidden)
        return [
            path for path in paths if not self.max_stretch or self.cost(path) <= self.max_stretch * self.cost(paths[0])
        ]

    def cost(self, path):
        return oracle.cost(self.graph, path)

    def network(self):
        """An edge's line is a metre long and lies in its zone, so it is wholly near a route or not at all."""
        tails, heads, weights = zip(*self.graph, strict=True)
        nodes = range(max(tails + heads) + 1)
        begin = np.array([(100 * zone, 0) for zone in self.measure.get("zones") or [0] * len(tails)], float)
        columns = {"cost": np.array(weights) / 10, "size": np.array(self.measure.get("sizes") or weights) * 7.1}
        places = {"x": nodes, "y": nodes, "shapes": Shapes.straight(begin, begin + np.array([0, 1]))}
        return kspwlo.Network(nodes, tails, heads, columns, weight="cost", forbidden_edges=self.forbidden, **places)

    def options(self):
        similarity = kspwlo.Similarity(
            on="size" if "sizes" in self.measure else None,
            both_ways="both_ways" in self.measure,
            near=10 * ("zones" in self.measure),
            leave=float(self.measure.get("leave", 0)),
        )
        max_stretch = self.max_stretch and float(self.max_stretch)
        return {"k": self.k, "theta": float(self.theta), "similarity": similarity, "max_stretch": max_stretch}

    def solve(self, algorithm, **options):
        return kspwlo.solve(self.network(), 0, 1, algorithm=algorithm, **self.options(), **options)

    def routes_of(self, result):
        return [as_path(self.graph, route.edges) for route in result.routes]

    def alternatives(self, routes):
        return [
            path
            for path in self.paths()
            if all(path != route and self.similarity(route, path) <= self.theta for route in routes)
        ]

    def goes_with_all(self, path, routes):
        """Whether or not it is dearer than they are."""
        pairs = ((route, path) if self.cost(route) <= self.cost(path) else (path, route) for route in routes)
        return path not in routes and all(self.similarity(*pair) <= self.theta for pair in pairs)

    def assert_optimal(self, result):
        routes = self.routes_of(result)
        for place, route in enumerate(routes):
            allowed = self.alternatives(routes[:place])
            assert route in allowed
            assert self.cost(route) == self.cost(allowed[0])
        assert len(routes) == self.k or not self.alternatives(routes)
        assert result.status == ("complete" if len(routes) == self.k else "exhausted" if routes else "unreachable")

    def assert_valid(self, result):
        routes, paths = self.routes_of(result), self.paths()
        assert len(set(routes)) == len(routes) <= self.k
        assert set(routes) <= set(paths)
        if result.algorithm != "min-total":
            assert [self.cost(route) for route in routes[:1]] == [self.cost(path) for path in paths[:1]]
        assert result.costs == sorted(result.costs)
        for earlier, later in itertools.combinations(range(len(routes)), 2):
            similarity = self.similarity(routes[earlier], routes[later])
            assert similarity <= result.theta + 1e-9
            assert result.overlap[earlier, later] == result.overlap[later, earlier] == pytest.approx(similarity)


def _forbidden_sequences(draw, graph):
    """Most are turns of the cheapest routes left, so that they matter. The others are anywhere."""
    forbidden = ()
    for _ in range(draw(st.integers(1, 4))):
        paths = [path for path in _by_cost(tuple(graph), forbidden) if len(path) > 1][:2]
        if paths and draw(st.integers(0, 3)):
            path = draw(st.sampled_from(paths))
            start = draw(st.integers(0, len(path) - 2))
            sequence = path[start : start + draw(st.sampled_from([2, 2, 3, 4]))]
        else:
            sequence = (draw(st.integers(0, len(graph) - 1)),)
            for _ in range(draw(st.integers(1, 2))):
                onward = [edge for edge, (u, _, _) in enumerate(graph) if u == graph[sequence[-1]][1]]
                sequence += (draw(st.sampled_from(onward)),) if onward else ()
        forbidden += (sequence,) * (len(sequence) > 1)
    return forbidden


@st.composite
def cases(draw, fields, turns=False):
    graph, k, _ = draw(queries())
    forbidden = _forbidden_sequences(draw, graph) if turns else ()

    def per_edge(values):
        return draw(st.lists(st.sampled_from(values), min_size=len(graph), max_size=len(graph)))

    measure = {}
    if "on" in fields:
        measure["sizes"] = per_edge([1, 0, 0, 2, 5])
    if "both_ways" in fields:
        measure["both_ways"] = True
    if "near" in fields:
        measure["zones"] = per_edge(range(12))
    if "leave" in fields:
        measure["leave"] = draw(st.sampled_from([Fraction(1, 4), Fraction(1, 10), Fraction(1, 2), Fraction(1)]))
    case = Case(
        graph, k, 0, measure, draw(st.sampled_from([None, None, Fraction(3, 2), Fraction(1), Fraction(3)])), forbidden
    )
    on_the_boundary = {case.similarity(*pair) for pair in itertools.combinations(case.paths()[:8], 2)}
    thetas = [Fraction(1, 2), *sorted(on_the_boundary), Fraction(0), Fraction(3, 4), Fraction(1)]
    return case._replace(theta=draw(st.sampled_from(thetas)))
