"""Time, memory, cancelling and Ctrl-C. How soon a search stops is measured by the benchmark."""

import _thread
import contextlib
import gc
import itertools
import math
import pickle
import pkgutil
import random
import threading
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from notation import subset_sum_network

import kspwlo
from kspwlo.network.samples import samples_of
from kspwlo.search.measures import similarity
from kspwlo.search.registry import ALGORITHMS
from kspwlo.trips import random_trips

EXACT = [name for name, algorithm in ALGORITHMS.items() if algorithm.is_exact]


@pytest.fixture(scope="module")
def hard():
    """Subset sum over 60 large numbers: no exact algorithm will finish."""
    return subset_sum_network(random.Random(0).sample(range(10**11, 10**12), 60))[0], 0, 60


class After:
    """A cancel flag that is set, or does something else, the nth time it is looked at."""

    def __init__(self, looks, then=lambda: True):
        self.looks, self.then, self.count = looks, then, itertools.count()

    def is_set(self):
        return next(self.count) >= self.looks and self.then()


@pytest.mark.parametrize("algorithm", EXACT)
def test_the_time_limit_keeps_the_routes_so_far(hard, algorithm):
    result = kspwlo.solve(*hard, k=9, theta=0.4, algorithm=algorithm, time_limit=0.3)
    assert (result.status, result.limit) == ("limit", "time")
    assert result.routes[0].nodes == list(range(61))
    assert "time limit of 0.3 s" in result.explain()


@pytest.mark.parametrize("algorithm", EXACT)
def test_the_memory_limit_bounds_what_is_allocated(hard, algorithm):
    hard = pickle.loads(pickle.dumps(hard))  # without the work arrays that earlier tests have left on it
    kspwlo.compile_ahead([algorithm])
    kspwlo.solve(*hard, algorithm=algorithm, memory_limit=2**16)
    tracemalloc.start()
    result = kspwlo.solve(*hard, k=9, theta=0.4, algorithm=algorithm, memory_limit=2**25)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.status, result.limit) == ("limit", "memory")
    assert 2**23 < peak < 1.05 * 2**25
    assert "memory limit of 32 MB" in result.explain()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_cancel_at_any_point_leaves_valid_routes_and_a_sound_network(paper, algorithm):
    options = {"rounds": 4} if algorithm in ("jeong", "bfs-le", "random-weights") else {}

    def solve(cancel=None):
        return kspwlo.solve(paper, "s", "t", k=5, theta=0.3, algorithm=algorithm, cancel=cancel, **options)

    whole = solve()
    for looks in itertools.count():
        result = solve(After(looks))
        if result.status != "cancelled":
            break
        assert all(route.overlap <= result.theta + 1e-9 for route in result.routes)
        if ALGORITHMS[algorithm].is_exact:
            assert result.routes == whole.routes[: len(result.routes)]
    assert looks > 1
    assert result.routes == whole.routes


def test_ctrl_c_interrupts_a_search_and_the_next_one_works(hard):
    with pytest.raises(KeyboardInterrupt):
        kspwlo.solve(*hard, k=9, theta=0.4, cancel=After(20, _thread.interrupt_main))
    assert kspwlo.solve(*hard, k=1).status == "complete"


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_pausing_and_growing_change_no_answer(gothenburg, algorithm, monkeypatch):
    options = {"random-walk": {"rounds": 3}, "esx": {"order": "mins"}, "exact": {"plain_first": False}}.get(
        algorithm, {}
    )
    options |= {"few_paths": 20} if algorithm == "min-total" else {}
    theta = 0.9 if algorithm in ("bsl", "findkspd", "onepass") else 0.2

    def answers():
        trips = random_trips(gothenburg, 2, seed=3)
        return [kspwlo.solve(gothenburg, *trip, theta=theta, algorithm=algorithm, **options).routes for trip in trips]

    usual = answers()
    monkeypatch.setattr("kspwlo.search.run.FUEL", 7)
    monkeypatch.setattr("kspwlo.search.workspace.SPARE_LABELS", 3)
    monkeypatch.setattr("kspwlo.search.memory.GROWTH", 2)
    assert answers() == usual


def test_a_walk_over_a_hub_looks_at_the_clock_after_a_few_steps():
    leaves = 30_000
    star = kspwlo.Network.from_edges([("hub", leaf, 1) for leaf in range(leaves)], directed=False)
    result = kspwlo.solve(star, 0, 1, algorithm="random-walk", cancel=After(10))
    assert result.status == "cancelled"
    assert 0 < result.counters.labels * leaves / 2 < 3_000_000  # the edges that it has looked at


@pytest.mark.parametrize("order", ["minp", "mins"])
def test_esx_on_a_complete_graph_looks_at_the_clock_after_each_shortest_path_search(order):
    nodes = range(450)
    edges = [(u, v, 1 if v == u + 1 else 1000) for u, v in itertools.permutations(nodes, 2)]
    result = kspwlo.solve(kspwlo.Network.from_edges(edges), 0, 449, algorithm="esx", order=order, cancel=After(8))
    assert result.status == "cancelled"
    assert 1 < result.counters.shortest_path_runs <= 8


@pytest.mark.parametrize(
    ("algorithm", "theta"), [("k-shortest", 1), ("exact", 1), ("esx", 1), ("svp-c", 0.5), ("svp+", 1)]
)
def test_many_long_routes_stay_within_the_memory_limit_and_are_not_kept(algorithm, theta):
    rungs = range(3000)
    edges = [edge for n in rungs for edge in [(n, n + 1, 1), (n, ("by", n), 1), (("by", n), n + 1, 1 + n / 1e4)]]
    ladder = kspwlo.Network.from_edges(edges)
    kspwlo.compile_ahead([algorithm, "k-shortest"])
    kspwlo.solve(ladder, 0, 3000, 2, theta, algorithm=algorithm)
    tracemalloc.start()
    result = kspwlo.solve(ladder, 0, 3000, 10_000, theta, algorithm=algorithm, memory_limit=2**23)
    assert (result.status, result.limit) == ("limit", "memory")
    del result
    gc.collect()
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert 2**20 < peak < 1.05 * 2**23
    assert kept < 2**19
    assert len(kspwlo.solve(ladder, 0, 3000, 5, 1).routes) == 5


def test_a_column_of_the_wrong_length_is_refused():
    network = kspwlo.Network.from_edges([("s", "a", 1), ("a", "t", 1)])
    network.columns["risk"] = np.ones(1)
    with pytest.raises(kspwlo.KspwloError, match="has 2 edges, but risk has 1"):
        kspwlo.solve(network, "s", "t", weight="risk")


def test_a_traced_guided_search_has_room_for_its_candidates(paper):
    assert kspwlo.solve(paper, "s", "t", plain_first=False, trace=True).costs == [8, 10, 11]


@pytest.mark.parametrize("algorithm", ["exact", "near-exact"])
def test_routes_that_charge_many_edges_get_the_memory_that_the_labels_do_not_use(algorithm):
    graph = nx.random_geometric_graph(60, 0.5, seed=1)
    places = nx.get_node_attributes(graph, "pos")
    edges = [(u, v, math.dist(places[u], places[v])) for u, v in graph.edges]
    trip = kspwlo.Network.from_edges(edges, positions=places, directed=False), 0, 1, 5
    similarity = kspwlo.Similarity(near=0.1)
    result = kspwlo.solve(*trip, similarity=similarity, algorithm=algorithm)
    assert result.status == "complete"
    if algorithm == "exact":
        assert result.routes == kspwlo.solve(*trip, similarity=similarity, algorithm="multipass").routes


def hoards_paths(search):
    hoard = []
    for _ in range(3000):
        hoard.append(search.shortest_path())
        yield None


@pytest.mark.parametrize(
    ("algorithm", "options", "limit"),
    [("bfs-le", {"rounds": 10_000}, 10**7), ("jeong", {}, 5 * 10**5), ("mine", {}, 10**6)],
)
def test_plain_python_algorithms_stay_within_the_memory_limit(gothenburg, algorithm, options, limit):
    kspwlo.register("mine", hoards_paths)
    kspwlo.solve(gothenburg, 26690, 7940, 2, 1, algorithm="bfs-le")
    tracemalloc.start()
    result = kspwlo.solve(gothenburg, 26690, 7940, 5000, 1, algorithm=algorithm, memory_limit=limit, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.status, result.limit) == ("limit", "memory")
    assert limit / 4 < peak < limit + 8 * gothenburg.edge_count  # one copy of the weights


def test_paths_that_a_function_lets_go_of_do_not_count(paper):
    kspwlo.register("mine", lambda search: (search.shortest_path() for _ in range(500)))
    assert kspwlo.solve(paper, "s", "t", algorithm="mine", memory_limit=50_000).status == "gave-up"


@pytest.mark.parametrize(
    ("slow", "similarity"),
    [("network.samples._sample", {"near": 0.1}), ("network.directions.street_numbers", {"both_ways": True})],
)
def test_a_search_stops_while_the_streets_are_indexed_and_the_next_one_finds_the_index(monkeypatch, slow, similarity):
    network = kspwlo.Network.from_edges([("s", "t", 1)], positions={"s": (0, 0), "t": (1, 0)})
    cancel, has_answered, builds = threading.Event(), threading.Event(), []
    build = pkgutil.resolve_name(f"kspwlo.{slow}")

    def build_slowly(*arguments):
        cancel.set()
        builds.append(has_answered.wait(10))
        return build(*arguments)

    monkeypatch.setattr(f"kspwlo.{slow}", build_slowly)
    asked = {"k": 1, "similarity": kspwlo.Similarity(**similarity)}
    assert kspwlo.solve(network, "s", "t", cancel=cancel, **asked).status == "cancelled"
    has_answered.set()
    assert kspwlo.solve(network, "s", "t", time_limit=60, **asked).costs == [1]
    assert builds == [True]


def test_a_function_that_waits_for_a_thread_is_left_behind_and_changes_nothing_later(paper):
    cancel, has_answered, waits, threads = threading.Event(), threading.Event(), [], []

    def mine(search):
        threads.append(threading.current_thread())
        yield ["s", "n3", "n4", "t"]
        helper = threading.Thread(target=lambda: waits.append(has_answered.wait(10)))
        threads.append(helper)
        helper.start()
        cancel.set()
        with contextlib.suppress(BaseException):
            helper.join()
        yield ["s", "n2", "n3", "n5", "t"]

    kspwlo.register("mine", mine)
    result = kspwlo.solve(paper, "s", "t", algorithm="mine", cancel=cancel)
    assert waits == []
    has_answered.set()
    for thread in threads:
        thread.join(60)
    assert (result.status, result.costs) == ("cancelled", [8, 10])
    assert kspwlo.solve(paper, "s", "t").costs == [8, 10, 11]


def test_a_function_that_starts_threads_for_ever_is_stopped_and_then_ends(paper):
    cancel, threads = threading.Event(), []

    def mine(search):
        threads.append(threading.current_thread())
        cancel.set()
        while True:
            helper = threading.Thread(target=int)
            helper.start()
            helper.join()

    kspwlo.register("mine", mine)
    assert kspwlo.solve(paper, "s", "t", algorithm="mine", cancel=cancel).status == "cancelled"
    threads[0].join(60)
    assert not threads[0].is_alive()


def test_ctrl_c_ends_a_registered_function_in_its_own_thread(paper):
    threads = []

    def mine(search):
        threads.append(threading.current_thread())
        _thread.interrupt_main()
        while True:
            pass

    kspwlo.register("mine", mine)
    with pytest.raises(KeyboardInterrupt):
        kspwlo.solve(paper, "s", "t", algorithm="mine", time_limit=600)
    threads[0].join(60)
    assert not threads[0].is_alive()


@pytest.mark.parametrize("distance", [1, 30, 250, 2000])
def test_only_the_rim_of_a_routes_surroundings_is_measured(gothenburg, monkeypatch, distance):
    edges = kspwlo.solve(gothenburg, 26690, 7940, 1).routes[0].edge_ids[:40]
    samples, is_within, measured = samples_of(gothenburg), similarity._is_within, []
    corners = samples.lines.take(edges).joined()
    is_near = np.zeros(len(samples.points), bool)
    in_box = ((samples.points >= corners.min(0) - distance) & (samples.points <= corners.max(0) + distance)).all(1)
    for begin, end in itertools.pairwise(corners):
        is_near[in_box] |= is_within(samples.points[in_box], begin[None], end[None], distance)

    def counting(points, *rest):
        measured.append(len(points))
        return is_within(points, *rest)

    monkeypatch.setattr(similarity, "_is_within", counting)
    near, share = similarity.share_near(gothenburg, edges, distance)
    hits = np.bincount(samples.edge[is_near])
    assert near.tolist() == np.flatnonzero(hits).tolist()
    assert share.tolist() == (hits[near] / samples.per_edge[near]).tolist()
    if distance == 2000:
        assert sum(measured) < is_near.sum() * len(corners) / 30
