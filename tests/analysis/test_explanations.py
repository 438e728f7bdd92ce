"""Measures, counters, traces, and `explain`."""

import itertools
from collections import Counter

import oracle
import pytest
from hypothesis import given, settings
from notation import network_of, solve_on
from random_queries import as_path, queries

import kspwlo
from kspwlo import Network
from kspwlo.analysis.explain import is_unavoidable
from kspwlo.search.registry import ALGORITHMS
from kspwlo.trace import Step
from kspwlo.trips import random_trips


def test_measures_on_the_running_example(paper):
    routes = kspwlo.solve(paper, "s", "t").routes
    assert [route.stretch for route in routes] == [1, 10 / 8, 11 / 8]
    assert [route.overlap for route in routes] == pytest.approx([0, 0.375, 0.2])
    assert [route.path_size for route in routes] == pytest.approx([6.5 / 8, 7.5 / 10, 10 / 11])


@settings(max_examples=150)
@given(queries())
@pytest.mark.slow
def test_local_optimality_and_unavoidable_edges_match_brute_force(query):
    graph, k, _ = query
    network = Network.from_edges(graph)
    for route in kspwlo.solve(network, 0, 1, k, algorithm="k-shortest").routes:
        path, nodes = as_path(graph, route.edges), route.nodes
        interiors = [
            oracle.cost(graph, path[first + 1 : last - 1])
            for first, last in itertools.combinations(range(len(nodes)), 2)
            if any(
                oracle.cost(graph, other) < oracle.cost(graph, path[first:last])
                for other in oracle.simple_paths(graph, nodes[first], nodes[last])
            )
        ]
        assert route.local_optimality == pytest.approx(float(min(interiors)) / route.cost if interiors else 1)
        on_every_path = set.intersection(*map(set, oracle.simple_paths(graph, 0, 1)))
        assert (
            set(
                as_path(
                    graph, map(network.edge, route.edge_ids[is_unavoidable(route.query, route.weights, route.edge_ids)])
                )
            )
            == on_every_path
        )


@pytest.mark.parametrize("algorithm", ["onepass", "multipass", "onepass+"])
def test_counters_agree_with_the_trace(paper, algorithm):
    result = kspwlo.solve(paper, "s", "t", algorithm=algorithm, bounds=False, trace=True)
    steps, counters = Counter(event.step for event in result.trace.events), result.counters
    assert counters.labels == steps[Step.LABEL] == result.trace.labels_per_node.sum()
    assert counters.pruned_by_overlap == steps[Step.OVERLAP] > 0
    assert counters.pruned_by_dominance == steps[Step.DOMINATED]
    assert (counters.pruned_by_dominance > 0) == (algorithm != "onepass")
    assert counters.labels > kspwlo.solve(paper, "s", "t", algorithm=algorithm).counters.labels


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_trace_is_bounded_and_changes_nothing(paper, algorithm):
    plain, short, full = (kspwlo.solve(paper, "s", "t", 5, 0.3, algorithm=algorithm, trace=t) for t in (False, 3, True))
    assert plain.trace is None
    assert plain.routes == short.routes == full.routes
    assert (len(short.trace.events), short.trace.truncated, full.trace.truncated) == (3, True, False)
    assert short.trace.labels_per_node.tolist() == full.trace.labels_per_node.tolist()
    kept = [full.trace.candidates[event.subject].tolist() for event in full.trace.events if event.step is Step.ROUTE]
    assert all(route.edge_ids.tolist() in kept for route in full.routes)


def test_explain_names_the_bridge_and_a_theta_that_works():
    names = {"name": ["Älvsborgsbron", "", "", ""]}
    network = Network("sabt", [0, 1, 1, 2], [1, 3, 2, 3], {"length": [61, 39, 20, 20]}, text=names)
    assert kspwlo.solve(network, "s", "t", k=2).explain() == (
        "Found 1 of 2 routes: every route must use Älvsborgsbron, which is 61 % of the shortest, "
        "more than θ = 50 %. At θ = 61 % there are 2."
    )


@pytest.mark.parametrize(
    ("edges", "options", "phrase"),
    [
        ("s>a 8, a>t 2, a>b 1, b>t 2", {}, "the edge s → a, which is 80 % of the shortest"),
        ("s>a 8, a>t 2, a>b 1, b>t 2", {}, "Only 2 simple paths exist"),
        ("s>a 1, a>t 1", {}, "no other simple path"),
        (
            "s>a 1, a>b 1, b>t 1, s>b 3, a>t 3",
            {"k": 2, "theta": 0},
            "every other route overlaps it by more than θ = 0 %",
        ),
        ("s>t 1, s>t 9", {"k": 2, "algorithm": "penalty", "rounds": 2}, "the exact algorithm may find more"),
        ("s>a 4, s>a 3, a>t 2", {"k": 2, "theta": 0.1, "algorithm": "esx-c"}, "raising θ from 10 % to 40 %"),
        ("s>a 4, s>a 3, a>t 2", {"k": 2}, "20 % more than the shortest, and the largest overlap is 40 %"),
        ("s>t 0, s>t 1", {"k": 2}, "The shortest costs nothing"),
        ("t=x 1, x=a 1, a>s 1", {}, 'no street leaves "s"'),
        ("s=a 1, t>a 1", {}, 'no street enters "t"'),
        ("s=a 1, t=b 1", {}, "no street joins"),
        ("s=a 1, t=b 1, b>a 1", {}, "one-way"),
        ("s>t 1", {"avoid": [("s", "t")]}, "closed streets"),
    ],
)
def test_explain_gives_the_cause(edges, options, phrase):
    assert phrase in solve_on(edges, **options).explain()


def test_explain_does_not_deny_routes_that_greed_missed():
    text = solve_on("s>a 1, a>b 1, b>t 1, s>b 3, a>t 3", k=2, theta=0).explain()
    assert "exist" not in text
    assert "At θ = 34 % there are 2." in text


def test_a_one_way_dead_end_is_unreachable():
    result = kspwlo.solve(network_of("s=a 1, a=t 1, a>d 1"), "d", "t")
    assert (result.status, result.routes) == ("unreachable", [])
    assert 'no street leaves "d"' in result.explain()


@pytest.mark.parametrize(("algorithm", "k", "theta"), [("k-shortest", 1200, 1), ("penalty", 400, 0.98)])
def test_the_measures_of_many_routes_are_those_of_their_definitions(gothenburg, algorithm, k, theta):
    result = kspwlo.solve(gothenburg, *random_trips(gothenburg, 1)[0], k, theta, algorithm=algorithm)
    edges = [set(route.edge_ids.tolist()) for route in result.routes]
    users = Counter(edge for own in edges for edge in own)
    assert len(edges) == k
    for place in (1, 2, 255, 256, 257, k - 1):
        route = result.routes[place]
        similarities = [
            result.weights[list(edges[place] & edges[earlier])].sum() / result.costs[earlier]
            for earlier in range(place)
        ]
        assert result.overlap[place, :place] == pytest.approx(similarities)
        assert result.overlap[:place, place] == pytest.approx(similarities)
        assert route.overlap == pytest.approx(max(similarities))
        own_share = sum(result.weights[edge] / users[edge] for edge in edges[place])
        assert route.path_size == pytest.approx(own_share / route.cost)
