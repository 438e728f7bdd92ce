"""The paper's worked examples, and small inputs that trip other tools."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest
from notation import network_of, solve_on, subset_sum_network

import kspwlo
from kspwlo.search.registry import ALGORITHMS
from kspwlo.trace import Step
from kspwlo.trips import random_trips

every_exact = pytest.mark.parametrize("algorithm", [name for name, entry in ALGORITHMS.items() if entry.is_exact])


@every_exact
def test_the_running_example(paper, algorithm):
    result = kspwlo.solve(paper, "s", "t", algorithm=algorithm)
    assert ["-".join(route.nodes) for route in result.routes] == ["s-n3-n5-t", "s-n3-n4-t", "s-n2-n4-t"]
    assert result.costs == [8, 10, 11]
    np.testing.assert_allclose(result.overlap, [[1, 0.375, 0], [0.375, 1, 0.2], [0, 0.2, 1]])


@every_exact
def test_the_running_example_runs_out_at_a_low_theta(paper, algorithm):
    result = kspwlo.solve(paper, "s", "t", k=5, theta=0.3, algorithm=algorithm)
    assert (result.costs, result.status) == ([8, 11, 13], "exhausted")


def test_k_shortest_on_the_running_example(paper):
    assert kspwlo.solve(paper, "s", "t", algorithm="k-shortest").costs == [8, 9, 10]
    everything = kspwlo.solve(paper, "s", "t", k=100, algorithm="k-shortest")
    assert (len(everything.routes), everything.status) == (24, "exhausted")


def test_svp_takes_the_direct_edge_from_n1(paper):
    result = kspwlo.solve(paper, "s", "t", algorithm="svp+")
    assert result.costs == [8, 11, 12]
    assert result.routes[2].nodes == ["s", "n3", "n1", "t"]


def test_esx_removes_the_edges_of_least_stretch(paper):
    result = kspwlo.solve(paper, "s", "t", algorithm="esx", order="mins", trace=True)
    removed = [paper.edge(event.edge)[:2] for event in result.trace.events if event.step is Step.REMOVE]
    assert result.costs == [8, 10, 11]
    assert removed[:2] == [("n5", "t"), ("n3", "n5")]
    assert removed[2:] in ([("n3", "n4")], [("n4", "t")])


@pytest.mark.parametrize(
    ("order", "first"),
    [("minw", "ab"), ("maxw", "bt"), ("mins", "sa"), ("maxs", "ab"), ("minp", "sa"), ("maxp", "ab")],
)
def test_each_esx_order_starts_with_its_own_edge(order, first):
    network = network_of("s>a 2, a>b 1, b>t 3, s>a 3, a>b 9, b>t 5")
    trace = kspwlo.solve(network, "s", "t", algorithm="esx", order=order, trace=True).trace
    removed = next(event.edge for event in trace.events if event.step is Step.REMOVE)
    assert "".join(network.edge(removed)[:2]) == first


def test_complete_over_all_paths_of_the_running_example(paper):
    paths = kspwlo.solve(paper, "s", "t", k=24, algorithm="k-shortest").routes
    result = kspwlo.complete(paths, k=5, theta=0.3, trace=True)
    assert (result.costs, result.theta, result.counters.candidates) == ([8, 10, 11, 12, 14], 3 / 8, 24)
    assert [event.value for event in result.trace.events if event.step is Step.THETA] == [0.3, 4 / 11, 3 / 8]
    assert kspwlo.complete(paths, k=4, theta=0.3).costs == [8, 11, 13, 15]


@every_exact
@pytest.mark.parametrize(
    ("edges", "k", "theta", "costs"),
    [
        pytest.param("s>a 4, s>a 3, a>t 2", 3, 0.5, [5, 6], id="parallel roads stay apart"),
        pytest.param("s>t 10, s>a 9, a>t 2, a>b 1, b>t 2, s>c 7, c>t 7", 3, 0.5, [10, 11, 14], id="all routes count"),
        pytest.param("s>a 6, a>t 4, a>b 5, b>t 5, s>c 9, c>t 9", 2, 0.5, [10, 18], id="the shorter route divides"),
        pytest.param("s>a 8, a>t 2, a>b 1, b>t 2", 3, 0.5, [10], id="a bottleneck"),
        pytest.param("s>a 8, a>t 2, a>b 1, b>t 2", 3, 0.8, [10, 11], id="a bottleneck of exactly theta"),
        pytest.param("s>a 1, a>b 1, b>t 1, s>b 3, a>t 3", 2, 0, [3], id="greedy"),
        pytest.param("s>a 0, s>a 2, a>t 3", 2, 1, [3, 5], id="a prefix does not hide a route at theta 1"),
        pytest.param("s>a 0, s>a 4, a>t 0", 2, 0.5, [0, 4], id="nor does a free route"),
        pytest.param("s>u 1, u>t 1, u>v 0, s>v 5, v>u 0", 2, 1, [2, 6], id="nor a path that could only loop back"),
    ],
)
def test_known_faults(algorithm, edges, k, theta, costs):
    result = solve_on(edges, k=k, theta=theta, algorithm=algorithm)
    assert result.costs == costs
    assert result.status == ("complete" if len(costs) == k else "exhausted")


def test_parallel_roads_have_their_own_keys():
    result = solve_on("s>a 4, s>a 3, a>t 2")
    assert [route.edges for route in result.routes] == [[("s", "a", 1), ("a", "t", 0)], [("s", "a", 0), ("a", "t", 0)]]
    assert result.overlap[0, 1] == pytest.approx(0.4)


@pytest.mark.parametrize("plain_first", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_exact_solves_subset_sum(seed, plain_first):
    numbers = random.Random(seed).sample(range(2, 60), 7)
    network, factor = subset_sum_network(numbers)
    total = sum(numbers)
    sums = {sum(subset) for size in range(8) for subset in itertools.combinations(numbers, size)}
    for goal in range(1, total):
        second = kspwlo.solve(network, 0, 7, k=2, theta=goal / total, plain_first=plain_first).costs[1]
        assert (second == total * factor - goal * (factor - 1)) == (goal in sums)


@pytest.mark.slow
def test_k_shortest_agrees_with_networkx(gothenburg):
    graph = nx.DiGraph()
    for edge, length in enumerate(gothenburg.columns["length"]):
        u, v, key = gothenburg.edge(edge)
        # NetworkX takes no parallel edges here, so each extra one gets a node in its middle.
        nx.add_path(
            graph, [u, (u, v, key), v] if graph.has_edge(u, v) else [u, v], length=length / (1 + graph.has_edge(u, v))
        )
    for source, target in random_trips(gothenburg, 4, seed=1):
        paths = itertools.islice(nx.shortest_simple_paths(graph, source, target, "length"), 6)
        expected = [nx.path_weight(graph, path, "length") for path in paths]
        assert kspwlo.solve(gothenburg, source, target, k=6, algorithm="k-shortest").costs == pytest.approx(expected)


def test_the_guided_search_agrees_with_multipass_in_a_city(gothenburg):
    for (source, target), (k, theta) in zip(
        random_trips(gothenburg, 60, seed=2), itertools.cycle([(3, 0.5), (4, 0.7), (3, 0.2)])
    ):
        guided = kspwlo.solve(gothenburg, source, target, k, theta, plain_first=False)
        plain = kspwlo.solve(gothenburg, source, target, k, theta, algorithm="multipass")
        assert (guided.status, guided.costs) == (plain.status, pytest.approx(plain.costs, rel=1e-12))


def test_plateau_prefers_the_long_plateau_to_the_shorter_detour():
    edges = "s>a 5, a>t 5, s>b 5, b>c 1, c>t 5, s>d 1, d>e 10, e>t 1"
    assert solve_on(edges, k=2, algorithm="plateau").costs == [10, 12]
    assert solve_on(edges, k=3, algorithm="plateau").costs == [10, 11, 12]


def test_penalty_raises_weights_until_another_route_is_shorter():
    edges = "s>t 10, s>a 7, a>t 7.5"
    assert solve_on(edges, k=2, algorithm="penalty", rounds=5).costs == [10, 14.5]
    assert solve_on(edges, k=2, algorithm="penalty", rounds=4).status == "gave-up"
    assert solve_on(edges, k=2, algorithm="penalty", rounds=1, penalty=0.5).costs == [10, 14.5]


@pytest.mark.slow
def test_the_default_walk_is_complete_on_nine_trips_in_ten_and_still_makes_detours(gothenburg):
    trips = random_trips(gothenburg, 40, seed=7)
    walks = [kspwlo.solve(gothenburg, *trip, algorithm="random-walk") for trip in trips]
    complete = [walk for walk in walks if walk.status == "complete"]
    assert len(complete) >= 36
    exact = [kspwlo.solve(gothenburg, walk.query.source, walk.query.target) for walk in complete]
    assert np.median([sum(walk.costs) / sum(best.costs) for walk, best in zip(complete, exact, strict=True)]) > 1.03
