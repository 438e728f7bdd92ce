"""Random queries with turn costs, several ends, stops and limits, and what the oracle expects of their answers."""

import functools
import itertools
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np
import oracle
from hypothesis import assume
from hypothesis import strategies as st
from measured_queries import Case, cases
from random_queries import as_path

import kspwlo

MOST_PATHS = 400


@dataclass
class RealTrip:
    """A path is a tuple of legs. `turn_costs` is by three nodes, and `limits` holds (amount per edge, most)."""

    case: Case
    sources: list
    targets: list
    via: list = field(default_factory=list)
    turn_costs: dict = field(default_factory=dict)
    limits: list = field(default_factory=list)
    nodes: bool = False

    # What is expected of an answer is the same, given the methods below.
    alternatives, goes_with_all = Case.alternatives, Case.goes_with_all
    assert_optimal, assert_valid = Case.assert_optimal, Case.assert_valid

    def __getattr__(self, name):
        return getattr(self.case, name)

    @functools.cached_property
    def _by_edges(self):
        pairs = itertools.product(enumerate(self.graph), repeat=2)
        return {(a, b): self.turn_costs.get((u, v, x), 0) for (a, (u, v, _)), (b, (w, x, _)) in pairs if v == w}

    @functools.cached_property
    def unlimited_paths(self):
        """Of a trip with too many, one more than `MOST_PATHS`."""
        routes = oracle.trip_routes(self.graph, self.sources, self.via, self.targets, self.forbidden, self._by_edges)
        return list(itertools.islice(routes, MOST_PATHS + 1))

    @functools.cached_property
    def paths_of_any_cost(self):
        paths = sorted(self.unlimited_paths, key=self.cost)
        return [path for path in paths if all(self.total(path, amounts) <= most for amounts, most in self.limits)]

    def paths(self):
        paths = self.paths_of_any_cost
        longest = self.max_stretch * self.cost(paths[0]) if self.max_stretch and paths else None
        return paths if longest is None else [path for path in paths if self.cost(path) <= longest]

    def total(self, path, amounts):
        return sum(amounts[edge] for leg in path for edge in leg)

    def cost(self, path):
        edges = sum(path, ())
        return oracle.cost(self.graph, edges) + oracle.turn_cost(edges, self._by_edges)

    def similarity(self, earlier, later):
        return oracle.similarity_by_legs(self.graph, earlier, later, self.sources, nodes=self.nodes, **self.measure)

    @functools.cached_property
    def city(self):
        order = np.argsort([tail for tail, _, _ in self.graph], kind="stable")
        columns = {f"risk{place}": np.array(amounts)[order] * 0.3 for place, (amounts, _) in enumerate(self.limits)}
        return self.case.network().with_columns(**columns)

    def options(self):
        options = self.case.options()
        return options | {
            "similarity": replace(options["similarity"], nodes=self.nodes),
            "turn_costs": {turn: cost / 10 for turn, cost in self.turn_costs.items()},
            "via": self.via,
            "at_most": {f"risk{place}": most * 0.3 for place, (_, most) in enumerate(self.limits)},
        }

    def solve(self, algorithm, **options):
        return kspwlo.solve(self.city, self.sources, self.targets, algorithm=algorithm, **self.options() | options)

    def routes_of(self, result):
        return [self._in_legs(as_path(self.graph, route.edges)) for route in result.routes]

    def _in_legs(self, edges):
        legs = []
        for stop in self.via:
            end = 1 + [self.graph[edge][1] for edge in edges].index(stop)
            legs, edges = [*legs, edges[:end]], edges[end:]
        return (*legs, edges)


@st.composite
def real_trips(draw, features):
    """`features` holds any of "turn_costs", "ends", "via", "at_most" and "nodes". The measure is drawn too."""
    fields = draw(
        st.sets(
            st.sampled_from(["both_ways", "leave"] if "nodes" in features else ["on", "both_ways", "near", "leave"])
        )
    )
    case = draw(
        cases(fields if draw(st.booleans()) else (), turns=draw(st.integers(0, 1 if "via" in features else 2)) == 0)
    )
    graph = case.graph
    others = sorted({node for edge in graph for node in edge[:2]} - {0, 1})
    trip = RealTrip(case, [0], [1], nodes="nodes" in features)
    for node in others if "ends" in features else ():
        draw(st.sampled_from([[], [], trip.sources, trip.targets])).append(node)
    if "via" in features:
        trip.via = draw(st.lists(st.sampled_from([*others, 0, 1]), min_size=1, max_size=2))
        ends = [trip.sources, *([stop] for stop in trip.via), trip.targets]
        assume(all(set(start).isdisjoint(end) for start, end in itertools.pairwise(ends)))
    if "turn_costs" in features:
        turns = sorted({(u, v, x) for u, v, _ in graph for w, x, _ in graph if v == w})
        dear = [tuple(graph[edge][0] for edge in path[:3]) for path in case.paths()[:2] if len(path) > 2]
        chosen = draw(st.lists(st.sampled_from(turns), min_size=1, max_size=8)) + dear
        trip.turn_costs = {turn: draw(st.sampled_from([20, 1, 2, 3, 7])) for turn in chosen}
    assume(0 < len(trip.unlimited_paths) <= MOST_PATHS)
    for _ in range(draw(st.integers(1, 2)) if "at_most" in features else 0):
        amounts = draw(st.lists(st.sampled_from([1, 0, 2, 5, 9]), min_size=len(graph), max_size=len(graph)))
        totals = sorted({trip.total(path, amounts) for path in trip.unlimited_paths})
        trip.limits.append((amounts, draw(st.sampled_from([totals[len(totals) // 2], *totals, max(totals[0] - 1, 0)]))))
    on_the_boundary = {trip.similarity(*pair) for pair in itertools.combinations(trip.paths()[:8], 2)}
    theta = draw(st.sampled_from([Fraction(1, 2), *sorted(on_the_boundary), Fraction(0), Fraction(3, 4), Fraction(1)]))
    trip.case = case._replace(theta=theta)
    return trip
