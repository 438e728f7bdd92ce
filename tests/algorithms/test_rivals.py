"""What sets each of the plain-Python algorithms apart. test_oracle.py checks what they share with all heuristics."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from measured_queries import COMBINATIONS, cases

import kspwlo
from kspwlo.trips import random_trips

# The shortest path takes the cheap half of both others, which share nothing and together cost less.
CROSSING = [("s", "a", 4), ("a", "b", 1), ("b", "t", 4), ("s", "t", 30)]
CROSSING += [("a", "x", 3), ("x", "t", 3), ("s", "y", 3), ("y", "b", 3)]


@settings(max_examples=100)
@given(st.tuples(st.sampled_from(COMBINATIONS), st.booleans()).flatmap(lambda kind: cases(*kind)))
def test_min_total_agrees_with_brute_force(case):
    case = case._replace(k=min(case.k, 3))

    def best(must_hold):
        """Which of two paths of equal cost counts as the earlier is open, so there are two bounds."""

        def go_together(one, other):
            pairs = [(one, other), (other, one)][: 1 + (case.cost(one) == case.cost(other))]
            return must_hold(case.similarity(*pair) <= case.theta for pair in pairs)

        sets = (chosen for size in range(case.k + 1) for chosen in itertools.combinations(case.paths(), size))
        valid = (chosen for chosen in sets if all(itertools.starmap(go_together, itertools.combinations(chosen, 2))))
        return min(map(rating, valid))

    def rating(paths):
        return -len(paths), sum(map(case.cost, paths))

    result = case.solve("min-total")
    case.assert_valid(result)
    assert best(any) <= rating(case.routes_of(result)) <= best(all)
    over_via_paths = case.solve("min-total", few_paths=0)
    case.assert_valid(over_via_paths)
    assert rating(case.routes_of(over_via_paths)) <= rating(case.routes_of(case.solve("exact")))


@pytest.mark.parametrize("few_paths", [0, 1000])
def test_min_total_may_leave_out_the_shortest_and_still_measures_against_it(few_paths):
    network = kspwlo.Network.from_edges(CROSSING)
    assert kspwlo.solve(network, "s", "t", 2, 0.3).costs == [9, 30]
    result = kspwlo.solve(network, "s", "t", 2, 0.3, algorithm="min-total", few_paths=few_paths)
    assert result.costs == [10, 10]
    assert [route.stretch for route in result.routes] == pytest.approx([10 / 9] * 2)
    assert "The shortest path is not among them. They cost 11.1 % more" in result.explain()
    verdict = result.judge(list("sabt"))
    assert (verdict.route.stretch, verdict.is_alternative) == (1, False)
    rows = kspwlo.solve_many(network, [("s", "t")], k=2, theta=0.3, algorithm="min-total", progress=False)
    assert rows["stretch"].tolist() == pytest.approx([10 / 9] * 2)


def test_min_total_beats_exact_on_a_trip_in_a_city_and_loses_on_none(gothenburg):
    gains = [
        sum(kspwlo.solve(gothenburg, *trip).costs)
        - sum(kspwlo.solve(gothenburg, *trip, algorithm="min-total", few_paths=0).costs)
        for trip in random_trips(gothenburg, 20, seed=1)
    ]
    assert min(gains) == 0 < max(gains)


def test_admissible_passes_over_a_local_detour_and_a_long_way():
    edges = [("s", "a", 40), ("a", "b", 2), ("b", "t", 58), ("a", "x", 2), ("x", "b", 2)]
    edges += [("s", "c", 10), ("c", "d", 90), ("d", "t", 10), ("s", "e", 10), ("e", "f", 120), ("f", "t", 10)]
    network = kspwlo.Network.from_edges(edges)

    def costs(**options):
        return kspwlo.solve(network, "s", "t", 9, 1, algorithm="admissible", **options).costs

    assert costs() == [100, 110]
    assert costs(local_optimality=0) == [100, 102, 110]
    assert costs(detour=0.4) == [100, 110, 140]


def test_jeong_takes_the_most_dissimilar_deviation_within_its_limit():
    network = kspwlo.Network.from_edges([("s", "a", 2), ("a", "t", 8), ("a", "t", 9), ("s", "t", 14)])
    assert kspwlo.solve(network, "s", "t", 2).costs == [10, 11]
    assert kspwlo.solve(network, "s", "t", 2, algorithm="jeong").costs == [10, 14]
    assert kspwlo.solve(network, "s", "t", 2, algorithm="jeong", detour=0.3).costs == [10, 11]
    assert kspwlo.solve(network, "s", "t", 2, algorithm="jeong", max_stretch=1.3).costs == [10, 11]


def test_jeong_without_limits_meets_every_path_once(paper):
    result = kspwlo.solve(paper, "s", "t", 99, 1, algorithm="jeong", detour=100)
    assert len(result.routes) == result.counters.candidates == 24


@pytest.mark.parametrize("seed", range(3))
def test_link_elimination_closes_one_edge_before_it_closes_two(seed):
    network = kspwlo.Network.from_edges([("s", "a", 1), ("s", "a", 2), ("s", "a", 3), ("a", "t", 1), ("a", "t", 9)])
    assert kspwlo.solve(network, "s", "t", 3, 1, algorithm="bfs-le", seed=seed).costs == [2, 3, 10]
    assert kspwlo.solve(network, "s", "t", 9, 1, algorithm="bfs-le", seed=seed).costs == [2, 3, 4, 10, 11, 12]


@pytest.mark.parametrize("algorithm", ["bfs-le", "random-weights"])
def test_the_seed_fixes_the_routes(gothenburg, algorithm):
    def routes(seed):
        return kspwlo.solve(gothenburg, *random_trips(gothenburg, 1)[0], 4, 0.8, algorithm=algorithm, seed=seed).routes

    assert routes(1) == routes(1) != routes(2)


def test_random_weights_without_spread_gives_up_after_its_rounds(paper):
    result = kspwlo.solve(paper, "s", "t", algorithm="random-weights", spread=0, rounds=7)
    assert (result.status, result.costs, result.counters.candidates) == ("gave-up", [8], 8)
