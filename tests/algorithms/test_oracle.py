"""Every algorithm against brute force, on small multigraphs full of ties, zeros, loops and parallel edges."""

import itertools

import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_queries import EXACT, INEXACT, as_path, queries

import kspwlo
from kspwlo.kernels import DONE
from kspwlo.search.registry import ALGORITHMS, Family

pytestmark = pytest.mark.slow


def solve(graph, k, theta, name, options):
    # Tenths are not exact in binary, so "overlap exactly θ" also tests the tolerance.
    network = kspwlo.Network.from_edges([(u, v, cost / 10) for u, v, cost in graph])
    return kspwlo.solve(network, 0, 1, k, float(theta), algorithm=name, **options)


def assert_greedy_optimal(graph, k, theta, result):
    paths, routes = oracle.simple_paths(graph, 0, 1), []
    for route in result.routes:
        allowed = oracle.alternatives(graph, paths, routes, theta)
        routes.append(as_path(graph, route.edges))
        assert routes[-1] in allowed
        assert oracle.cost(graph, routes[-1]) == min(oracle.cost(graph, path) for path in allowed)
        assert route.cost == pytest.approx(oracle.cost(graph, routes[-1]) / 10)
    if len(routes) < k:
        assert not oracle.alternatives(graph, paths, routes, theta)
    assert result.status == ("complete" if len(routes) == k else "exhausted" if routes else "unreachable")


@pytest.mark.parametrize(("name", "options"), EXACT, ids=str)
@settings(max_examples=400)
@given(queries())
def test_each_exact_route_is_optimal_given_those_before(name, options, query):
    assert_greedy_optimal(*query, solve(*query, name, options))


@pytest.mark.parametrize("first_turn", [0.01, 0.5])
@pytest.mark.parametrize("overcharged", [True, False])
@settings(max_examples=400)
@given(queries())
def test_the_guided_search_is_optimal_whichever_end_finishes_first(first_turn, overcharged, query):
    """Small graphs would otherwise be done before the search from the target, or the scout, had begun."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("kspwlo.algorithms.exact.guided.FIRST_TURN", first_turn)
        if not overcharged:
            patch.setattr("kspwlo.algorithms.exact.prices._overcharge", lambda *_: DONE)
        assert_greedy_optimal(*query, solve(*query, "exact", {"plain_first": False}))


@settings(max_examples=200)
@given(queries())
def test_k_shortest_is_exact_at_theta_one(query):
    graph, k, _ = query
    result = solve(*query, "k-shortest", {})
    assert_greedy_optimal(graph, k, 1, result)
    assert result.theta == 1


@pytest.mark.parametrize(("name", "options"), INEXACT, ids=str)
@settings(max_examples=120)
@given(queries())
def test_heuristics_return_distinct_simple_routes_within_their_theta(name, options, query):
    graph, k, theta = query
    result = solve(*query, name, options)
    paths = oracle.simple_paths(graph, 0, 1)
    routes = [as_path(graph, route.edges) for route in result.routes]
    costs = [oracle.cost(graph, route) for route in routes]

    assert len(set(routes)) == len(routes) <= k
    assert set(routes) <= set(paths)
    assert costs == sorted(costs)
    assert costs[:1] == sorted(oracle.cost(graph, path) for path in paths)[:1] or name == "min-total"
    assert all(oracle.similarity(graph, *pair) <= result.theta + 1e-9 for pair in itertools.combinations(routes, 2))
    if ALGORITHMS[name].family is Family.COMPLETE or name == "k-shortest":
        assert len(routes) == min(k, len(paths))
        short = "exhausted"
    elif name == "near-exact" and result.status == "exhausted":
        assert result.theta == float(theta)
        assert not oracle.alternatives(graph, paths, routes, theta)
        short = "exhausted"
    else:
        assert result.theta == float(theta)
        short = "gave-up"
    assert result.status == ("complete" if len(routes) == k else short if routes else "unreachable")


def assert_least_theta(graph, candidates, k, theta, result):
    """Theorem 3: the greedy pass can only change where θ meets the similarity of two candidates."""
    similarities = {oracle.similarity(graph, *pair) for pair in itertools.combinations(candidates, 2)}
    wanted = min(k, len(candidates))
    least = next(
        value
        for value in sorted({theta, *similarities})
        if value >= theta and len(oracle.greedy(graph, candidates, k, value)) == wanted
    )
    assert result.theta == pytest.approx(float(least))
    assert [as_path(graph, route.edges) for route in result.routes] == oracle.greedy(graph, candidates, k, least)
    assert result.counters.candidates == len(candidates)


@settings(max_examples=150)
@given(queries(), st.randoms(use_true_random=False))
def test_complete_finds_the_least_theta_for_any_candidates(query, random):
    graph, k, theta = query
    routes = kspwlo.solve(kspwlo.Network.from_edges(graph), 0, 1, 14, algorithm="k-shortest").routes
    if routes:
        routes = random.sample(routes, random.randint(1, len(routes)))
        candidates = [as_path(graph, route.edges) for route in sorted(routes, key=lambda route: route.cost)]
        assert_least_theta(graph, candidates, k, theta, kspwlo.complete(routes, k=k, theta=float(theta)))


@pytest.mark.parametrize("name", ["svp-c", "esx-c"])
@settings(max_examples=150)
@given(queries())
def test_completeness_algorithms_relax_theta_no_further_than_needed(name, query):
    graph, k, theta = query
    network = kspwlo.Network.from_edges(graph)
    result = kspwlo.solve(network, 0, 1, k, float(theta), algorithm=name, trace=True)
    if result.trace.pool:
        pool = [as_path(graph, map(network.edge, result.trace.candidates[index])) for index in result.trace.pool]
        assert_least_theta(graph, pool, k, theta, result)
    else:
        assert result.theta == float(theta)


@pytest.mark.parametrize("name", ["svp-c", "esx-c"])
@pytest.mark.parametrize("k", range(9, 24, 2))
def test_too_few_candidates_are_padded_with_all_k_shortest_paths(paper, name, k):
    def paths(algorithm):
        trace = kspwlo.solve(paper, "s", "t", k, 0.1, algorithm=algorithm, trace=True).trace
        return {tuple(trace.candidates[place]) for place in trace.pool or range(len(trace.candidates))}

    own = paths({"svp-c": "svp+", "esx-c": "esx"}[name])
    assert len(own) < k
    assert paths(name) == own | paths("k-shortest")
