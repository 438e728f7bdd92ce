"""The options of `solve` and `compare`, for every algorithm, and what bad ones are told."""

import inspect
import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
from notation import network_of, solve_on

import kspwlo
from kspwlo import KspwloError, Network
from kspwlo.search.options import OPTIONS
from kspwlo.search.profiles import NOT_GIVEN, SET_BY_A_PROFILE
from kspwlo.search.registry import ALGORITHMS, FIGURE_24
from kspwlo.trips import random_trips

every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)


@pytest.fixture
def two_roads():
    """A short slow road through a, and a long fast one through b."""
    columns = {"length": [1, 1, 2, 2], "time": [5, 5, 1, 1], "grade": [-1, 0, 0, math.nan]}
    return Network("sabt", [0, 1, 0, 2], [1, 3, 2, 3], columns)


@every_algorithm
@pytest.mark.parametrize(
    ("options", "via", "cost"),
    [
        ({}, "a", 2),
        ({"weight": "time"}, "b", 2),
        ({"weight": "TIME"}, "b", 2),
        ({"weight": {"length": 10, "time": 0.5}}, "a", 25),
        ({"avoid": [("s", "a")]}, "b", 4),
        ({"avoid": [("a", "t", 0)]}, "b", 4),
        ({"factors": {("s", "a"): 4}}, "b", 4),
        ({"factors": {("s", "a", 0): 2}}, "a", 3),
    ],
    ids=str,
)
def test_weights_can_be_chosen_mixed_closed_and_slowed(two_roads, algorithm, options, via, cost):
    routes = kspwlo.solve(two_roads, "s", "t", algorithm=algorithm, **options).routes
    assert (routes[0].nodes, routes[0].cost) == (["s", via, "t"], cost)
    assert len(routes) == 1 or "avoid" not in options
    assert kspwlo.solve(two_roads, "s", "t", algorithm=algorithm).costs[0] == 2


def test_a_pair_closes_all_parallel_edges_and_a_triple_just_one():
    assert solve_on("s>t 1, s>t 2", avoid=[("s", "t", 0)]).costs == [2]
    assert solve_on("s>t 1, s>t 2", avoid=iter([("s", "t")])).status == "unreachable"


@every_algorithm
def test_no_route_passes_through_a_zone(algorithm):
    zones = Network("szt", [0, 1, 0], [1, 2, 2], {"cost": [1, 1, 9]}, no_through=[True, True, True])
    assert kspwlo.solve(zones, "s", "t", algorithm=algorithm).costs == [9]
    assert kspwlo.solve(zones, "z", "t", algorithm=algorithm).costs == [1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source": "x"}, 'No node "x".*look like "s"'),
        ({"source": [["s"]]}, "No node"),
        ({"network": "gothenburg"}, r"kspwlo\.load"),
        ({"algorithm": "multi-pass"}, 'Did you mean "multipass"'),
        ({"weight": "lenght"}, 'No edge column "lenght".*This network has: length, time'),
        ({"weight": {"lenght": 1}}, "This network has"),
        ({"weight": "grade"}, 'edge "s" to "a": grade is -1.*cannot be negative'),
        ({"weight": {"length": 1, "time": -1}}, "combined weight is -4"),
        ({"weight": {}}, "empty"),
        ({"k": 0}, "k is 0.*from 1 to 10,000"),
        ({"k": 2.5}, "whole number"),
        ({"k": True}, "whole number"),
        ({"k": 10**400}, "whole number"),
        ({"theta": 50}, "For 50 %, write 0.5"),
        ({"theta": -0.1}, "from 0 to 1"),
        ({"theta": math.nan}, "from 0 to 1"),
        ({"theta": "0.5"}, "must be a number"),
        ({"thetta": 0.5}, 'Did you mean "theta"'),
        ({"order": "minw"}, 'No option "order"'),
        ({"algorithm": "esx", "order": "min"}, "Choose from: minw, maxw"),
        ({"algorithm": "random-walk", "rounds": 0}, "rounds is 0"),
        ({"avoid": ("s", "a")}, "list of edges"),
        ({"avoid": [("a", "s")]}, "Edges are directed"),
        ({"avoid": [("s", "a", 7)]}, "The keys there are: 0"),
        ({"factors": {("s", "a"): -1}}, "factor for"),
        ({"factors": [("s", "a")]}, "mapping"),
        ({"time_limit": -1}, "time_limit"),
        ({"memory_limit": "1GB"}, "memory_limit"),
        ({"cancel": True}, "threading.Event"),
        ({"seed": 0.5}, "seed"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_bad_input_names_its_cause(two_roads, options, message):
    with pytest.raises(KspwloError, match=message):
        kspwlo.solve(**{"network": two_roads, "source": "s", "target": "t"} | options)


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([("s", "t", -3)], "weight is -3"),
        ([("s", "t", math.nan)], "weight is nan"),
        ([("s", "t", math.inf)], "finite"),
        ([("s", "t", 1e308)], "scale it"),
        ([("s",)], r"Edge 1 .*\(u, v, weight\)"),
        ([("s", "t", 1), ("s", "t", "far")], "Edge 2"),
        ([], "no edges"),
    ],
)
def test_bad_edges_are_refused(edges, message):
    with pytest.raises(KspwloError, match=message):
        Network.from_edges(edges)


def test_ids_come_back_as_they_were_given():
    nodes = [(0, 1), "1", 1, 2**70]
    network = Network.from_edges([(u, v, 1) for u, v in itertools.pairwise(nodes)])
    assert kspwlo.solve(network, nodes[0], nodes[-1]).routes[0].nodes == nodes


def test_compare_gives_the_six_panels_and_shares_out_options(paper):
    results = kspwlo.compare(paper, "s", "t", order="mins", avoid=iter([("s", "n1")]))
    assert tuple(results) == FIGURE_24
    assert results["esx"].query.options == {"order": "mins"}
    assert all(result.query.avoid == (("s", "n1"),) and result.query.time_limit == 10 for result in results.values())
    with pytest.raises(KspwloError, match='No option "order"'):
        kspwlo.compare(paper, "s", "t", algorithms=["exact"], order="mins")


def test_the_random_walk_follows_its_seed(gothenburg):
    def walk(seed):
        return kspwlo.solve(
            gothenburg, *random_trips(gothenburg, 1)[0], algorithm="random-walk", rounds=30, seed=seed
        ).routes

    assert walk(1) == walk(1) != walk(2)


def test_answers_do_not_depend_on_earlier_or_simultaneous_queries(gothenburg):
    names = [name for name in ALGORITHMS if name not in ("bsl", "findkspd", "onepass", "random-walk")]
    queries = [(trip, name) for trip in random_trips(gothenburg, 4, seed=5) for name in names]

    def routes(network, trip, name):
        return kspwlo.solve(network, *trip, algorithm=name).routes

    alone = [routes(pickle.loads(pickle.dumps(gothenburg)), *query) for query in queries]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(lambda query: routes(gothenburg, *query), queries)) == alone


def test_thousands_of_routes(gothenburg):
    result = kspwlo.solve(gothenburg, *random_trips(gothenburg, 1)[0], k=2000, algorithm="k-shortest")
    assert len(set(result.routes)) == 2000


def test_complete_takes_lists_of_nodes_or_edges(paper):
    candidates = [["s", "n1", "t"], ["s", "n3", "n5", "t"], [("s", "n3", 0), ("n3", "n4", 0), ("n4", "t", 0)]]
    result = kspwlo.complete([*candidates, candidates[0]], k=4, theta=0.1, network=paper)
    assert (result.costs, result.theta, result.status) == ([8, 10, 13], 0.375, "gave-up")


@pytest.mark.parametrize(
    ("candidates", "message"),
    [
        ([], "no candidates"),
        ([["s", "n1", "t"], ["s", "n1"]], "Candidate 2 has another source or target"),
        ([["s", "n1", "n3", "n1", "t"]], "not a simple path"),
        ([["s", "t"]], "No edge"),
        ([5], "Candidate 1 is 5"),
    ],
)
def test_complete_refuses_bad_candidates(paper, candidates, message):
    with pytest.raises(KspwloError, match=message):
        kspwlo.complete(candidates, network=paper)


def test_complete_keeps_the_weights_of_its_candidates(two_roads):
    fastest = kspwlo.solve(two_roads, "s", "t", weight="time").routes
    assert kspwlo.complete(fastest, k=2).costs == [2, 10]
    with pytest.raises(KspwloError, match="other weights"):
        kspwlo.complete([*fastest, *kspwlo.solve(two_roads, "s", "t").routes])
    with pytest.raises(KspwloError, match="another network"):
        kspwlo.complete([*fastest, *kspwlo.solve(network_of("s>t 1"), "s", "t").routes])


def test_complete_does_not_call_its_first_candidate_the_shortest(paper):
    result = kspwlo.complete([["s", "n3", "n4", "t"], ["s", "n1", "t"]], k=2, network=paper)
    assert [route.stretch for route in result.routes] == [10 / 8, 13 / 8]
    assert "The shortest path is not among them. They cost 25 % to 62.5 % more" in result.explain()
    assert "+25.0 %" in result._repr_html_()
    assert "The shortest path is not among them" in kspwlo.complete(result.routes, k=1).explain()


def test_complete_refuses_a_candidate_through_a_closed_edge(paper):
    routes = kspwlo.solve(paper, "s", "t", avoid=[("s", "n1")]).routes
    with pytest.raises(KspwloError, match="Candidate 4 uses a closed edge"):
        kspwlo.complete([*routes, ["s", "n1", "t"]])


def test_the_signature_of_solve_shows_every_option_with_its_default():
    shown = {name: parameter.default for name, parameter in inspect.signature(kspwlo.solve).parameters.items()}
    defaults = {name: option.default for name, option in OPTIONS.items()} | dict.fromkeys(SET_BY_A_PROFILE, NOT_GIVEN)
    assert {name: shown[name] for name in OPTIONS} == defaults
