"""What a student gets wrong in a first algorithm is read as it was meant, or refused with the reason."""

import itertools
import pickle

import numpy as np
import pytest

import kspwlo
from kspwlo import KspwloError
from kspwlo.bench import benchmark


@pytest.fixture
def numbered():
    """Its node ids are edge numbers too."""
    edges = [(0, 1, 1), (1, 2, 1), (2, 3, 1), (0, 4, 2), (4, 3, 2), (1, 4, 2), (4, 2, 3)]
    return kspwlo.Network.from_edges(edges)


def solve(network, function, trip=(0, 3), **options):
    kspwlo.register("mine", function)
    return kspwlo.solve(network, *trip, algorithm="mine", **options)


@pytest.mark.parametrize(
    ("avoid", "cause"),
    [
        (lambda search: {(0, 1): 2.0}, "is a dictionary.*factors="),
        (lambda search: {0: 1}, "is a dictionary"),
        (lambda search: search.routes[0].nodes[1:-1], "holds node ids"),
        (lambda search: search.routes[0].nodes[1], "holds node ids"),
        (lambda search: set(search.routes[0].edges[1]), "holds node ids"),
        (lambda search: [search.target], "holds node ids"),
        (lambda search: (search.weights > 1).tolist(), "give a list of edges"),
    ],
)
def test_a_slip_in_avoid_is_refused(numbered, avoid, cause):
    with pytest.raises(KspwloError, match=cause):
        solve(numbered, lambda search: [search.shortest_path(avoid=avoid(search))])


def test_solve_refuses_factors_given_as_avoid(numbered):
    with pytest.raises(KspwloError) as caught:
        kspwlo.solve(numbered, 0, 3, avoid={(0, 1): 2.0})
    assert caught.value.kind == "dict-as-avoid"


@pytest.mark.parametrize("avoid", [0, np.int32(0), [0], [0, 2], {0}, [(0, 1)], dict.fromkeys([(0, 1)])])
def test_edge_0_can_be_closed_in_every_way(numbered, avoid):
    assert numbered.edge(0) == (0, 1, 0)
    assert solve(numbered, lambda search: [search.shortest_path(avoid=avoid)]).costs == [3, 4]


@pytest.mark.parametrize("spelt", [np.asarray, list, np.ndarray.tolist])
def test_edge_numbers_may_be_yielded(numbered, spelt):
    routes = kspwlo.solve(numbered, 0, 3, 9, 1).routes
    assert solve(numbered, lambda _: [spelt(route.edge_ids) for route in routes], k=9, theta=1).routes == routes


def edits_in_place(search):
    search.routes[0].edge_ids[1] = 5
    yield search.routes[0]


def cuts_an_edge_out(search):
    path = search.shortest_path()
    path.edge_ids = np.delete(path.edge_ids, 1)
    yield path


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (edits_in_place, "read-only"),
        (cuts_an_edge_out, "has a gap after 1"),
        (lambda search: [search.routes], "is a list of routes.*yield from"),
        (lambda search: [search.via_paths()], "is a list of routes"),
        (lambda search: search.routes[0].length, r'A route has no "length"\. Use .*\.cost'),
    ],
)
def test_a_slip_with_a_route_is_named(numbered, function, cause):
    with pytest.raises(KspwloError, match=cause):
        solve(numbered, function, theta=1)


def test_a_route_points_to_its_total_and_stays_read_only_when_pickled(gothenburg):
    route = pickle.loads(pickle.dumps(kspwlo.solve(gothenburg, 26690, 7940, 1).routes[0]))
    with pytest.raises(AttributeError, match=r'total\("travel_time"\)'):
        _ = route.travel_time
    assert not route.edge_ids.flags.writeable


def test_a_crash_in_a_race_names_the_trip(numbered):
    kspwlo.register("mine", lambda search: [] if search.source == 0 else 1 / 0)
    with pytest.raises(KspwloError, match="Trip from 1 to 3") as caught:
        benchmark(numbered, ["mine"], trips=[(0, 3), (1, 3)], progress=False)
    assert (caught.value.reason.facts["source"], caught.value.reason.facts["target"]) == (1, 3)


def test_an_algorithm_answers_to_its_label(paper):
    for name, algorithm in kspwlo.ALGORITHMS.items():
        assert kspwlo.solve(paper, "s", "t", 1, algorithm=algorithm.label).algorithm == name
    kspwlo.register("mine", lambda _: [], label="ESX")
    compared = kspwlo.compare(paper, "s", "t", algorithms=["MultiPass", "ESX", "Mine"])
    assert list(compared) == ["multipass", "esx", "mine"]
    assert compared["MultiPass"] is compared["multipass"]
    assert kspwlo.sweep(paper, "s", "t", algorithm="MultiPass").at(0.5).algorithm == "multipass"


def test_what_became_of_the_candidates_is_counted(paper):
    similar, long, looping = ["s", "n3", "n5", "n4", "t"], ["s", "n1", "t"], ["s", "n3", "s", "n3", "n4", "t"]

    def mine(search):
        yield from [search.routes[0], None, long, looping]
        yield from itertools.repeat(similar, 5)

    result = solve(paper, mine, "st", max_stretch=1.2)
    assert result._rejected == {"repeated": 5, "too-similar": 1, "too-long": 1, "flawed": 1}
    assert solve(paper, lambda _: [], "st")._rejected == {}
