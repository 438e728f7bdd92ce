"""`kspwlo.register`: what the library does for a user's function, and against it."""

import contextlib
import gc
import itertools
import pickle
import subprocess
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from measured_queries import COMBINATIONS, cases

import kspwlo
from kspwlo import KspwloError
from kspwlo.bench import benchmark
from kspwlo.scenario import Scenario
from kspwlo.trips import random_trips


def solve(network, function, *trip, **options):
    kspwlo.register("mine", function)
    return kspwlo.solve(network, *(trip or "st"), algorithm="mine", **options)


def each_edge_closed(search):
    for edge in search.routes[0].edges:
        yield search.shortest_path(avoid=[edge])


def test_it_is_an_algorithm_like_any_other(paper):
    assert solve(paper, each_edge_closed).costs == [8, 10, 11]
    assert kspwlo.compare(paper, "s", "t", algorithms=["exact", "mine"])["mine"].costs == [8, 10, 11]
    assert kspwlo.sweep(paper, "s", "t", algorithm="mine").at(0.5).costs == [8, 10, 11]
    assert benchmark(paper, ["mine"], trips=[("s", "t")], progress=False)["complete_pct"].tolist() == [100]
    assert solve(paper, lambda search: []).costs == [8]


@pytest.mark.parametrize("function", [each_edge_closed, lambda search: [["s", "n2", "n4", "t"]] * (search.theta > 0.7)])
def test_a_sweep_claims_no_theta_at_which_the_answer_is_another(paper, function):
    kspwlo.register("mine", function)
    intervals = kspwlo.sweep(paper, "s", "t", algorithm="mine", resolution=0.1, time_limit=None)
    assert len({tuple(result.costs) for _, _, result in intervals}) > 1
    for low, high, result in intervals:
        assert solve(paper, function, theta=low).routes == solve(paper, function, theta=high).routes == result.routes


@settings(max_examples=50)
@given(st.tuples(st.sampled_from(COMBINATIONS), st.booleans()).flatmap(lambda kind: cases(*kind)), st.randoms())
def test_whatever_paths_it_yields_the_routes_are_valid_and_none_is_lost(case, random):
    """It is given legal and illegal paths, each twice and in any order."""
    paths = [
        route.edges
        for turns in (True, False)
        for route in case._replace(k=12, max_stretch=None).solve("k-shortest", turns=turns).routes
    ]
    random.shuffle(paths)

    def mine(search):
        for path in paths:
            overlap, count = search.overlap(path), len(search.routes)
            yield path
            assert len(search.routes) == count or overlap <= search.theta + 1e-9

    kspwlo.register("mine", mine)
    result = case.solve("mine")
    case.assert_valid(result)
    if result.status == "gave-up" and not case.measure:
        assert not any(result.judge(path).is_alternative for path in paths)


def test_shortest_path_agrees_with_solve(gothenburg):
    random = np.random.default_rng(0)
    checked = []

    def mine(search):
        first = search.routes[0]
        by_edge = random.choice([0, 0.2, 1, 3], gothenburg.edge_count)
        everywhere = {gothenburg.edge(edge): factor for edge, factor in enumerate(by_edge.tolist())}
        for own, same in [
            ({"avoid": first.edges[3:9]},) * 2,
            ({"avoid": first.edge_ids[3:9]}, {"avoid": first.edges[3:9]}),
            ({"factors": dict.fromkeys(first.edges, 2)},) * 2,
            ({"factors": by_edge}, {"factors": everywhere}),
            ({}, {}),
        ]:
            [best] = kspwlo.solve(gothenburg, search.source, search.target, 1, **same).routes
            path = search.shortest_path(**own)
            checked.append(best.weights[path.edge_ids].sum() == pytest.approx(best.cost))
            assert path.cost == pytest.approx(path.total("length"))
        return []

    solve(gothenburg, mine, *random_trips(gothenburg, 1)[0])
    assert checked == [True] * 5


def test_shortest_path_can_be_given_a_beginning_and_a_limit(paper):
    found = []

    def mine(search):
        found.append(search.shortest_path(begin=["s", "n1"]).nodes[:2])
        found.append(search.shortest_path(begin=["s", "n3", "s"]))
        found.append(search.shortest_path(begin=["s", "n3"], avoid=[("s", "n3")]))
        found.append(search.shortest_path(longest=7.9))
        found.append(search.shortest_path(longest=8).cost)
        found.append(search.shortest_path(factors={("s", "n2"): 0}, begin=["s", "n2"]))
        return []

    solve(paper, mine, avoid=[("s", "n2")])
    assert found == [["s", "n1"], None, None, None, 8, None]


def test_numpy_ids_and_edges_will_do():
    network = kspwlo.Network.from_edges([(0, 3, 1), (0, 1, 1), (1, 3, 1), (0, 2, 2), (2, 3, 2)])
    paths = [np.array([0, 2, 3]), np.array([[0, 1, 0], [1, 3, 0]])]
    assert [route.nodes for route in solve(network, lambda _: paths, 0, 3).routes] == [[0, 3], [0, 1, 3], [0, 2, 3]]


def test_an_endless_generator_is_closed_at_k_routes(paper):
    closed = []

    def mine(search):
        try:
            yield from itertools.cycle(each_edge_closed(search))
        finally:
            closed.append(search)

    assert solve(paper, mine).status == "complete"
    with pytest.raises(KspwloError, match="search is over"):
        closed[0].shortest_path()


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_generator_that_swallows_everything_still_gives_its_routes(paper):
    def mine(search):
        for edge in itertools.cycle(search.routes[0].edges):
            with contextlib.suppress(BaseException):
                yield search.shortest_path(avoid=[edge])

    assert solve(paper, mine).costs == [8, 10, 11]
    gc.collect()


def yields_in_vain(search):
    return itertools.repeat(None)


def searches_in_vain(search):
    while True:
        try:
            search.shortest_path()
        except Exception:
            continue


def spins(search):
    while True:
        pass


@pytest.mark.parametrize("forever", [yields_in_vain, searches_in_vain, spins])
def test_a_function_that_never_ends_is_stopped_and_keeps_its_routes(paper, forever):
    cancel = threading.Event()

    def mine(search):
        yield ["s", "n3", "n4", "t"]
        cancel.set()
        yield from forever(search)

    result = solve(paper, mine, cancel=cancel)
    assert (result.status, result.costs) == ("cancelled", [8, 10])
    assert solve(paper, forever, time_limit=0.02).limit == "time"
    assert kspwlo.solve(paper, "s", "t").costs == [8, 10, 11]
    for thread in threading.enumerate():
        if thread.name in ("kspwlo-function", "kspwlo-interrupter"):
            thread.join(60)
            assert not thread.is_alive()


def test_the_clock_stands_still_for_the_waiting_caller_too_while_a_kernel_compiles(paper, monkeypatch):
    clock, looks, caller = [0.0], threading.Semaphore(0), threading.current_thread()

    def is_set():
        if threading.current_thread() is caller:
            looks.release()

    def compile_for_an_hour(*_):
        while looks.acquire(blocking=False):
            pass
        clock[0] += 3600
        assert looks.acquire(timeout=60) and looks.acquire(timeout=60)

    monkeypatch.setattr("kspwlo.common.deadline.SECONDS_BETWEEN_LOOKS", 0.001)
    monkeypatch.setattr("kspwlo.common.deadline.time", SimpleNamespace(perf_counter=lambda: clock[0]))
    monkeypatch.setattr("kspwlo.search.run.is_ready", lambda kernel: kernel.__name__ != "draft_cheapest")
    monkeypatch.setattr("kspwlo.search.run.make_ready", compile_for_an_hour)
    assert solve(paper, each_edge_closed, time_limit=10, cancel=SimpleNamespace(is_set=is_set)).status == "complete"


def test_explain_names_a_path_that_could_be_no_route():
    edges = [("s", "t", 1), ("s", "a", 1), ("a", "s", 1), ("a", "t", 1)]
    network = kspwlo.Network.from_edges(edges, forbidden_turns=[("s", "a", "t")])
    assert (
        "Candidate 1 was passed over because it makes a forbidden turn" in solve(network, lambda _: ["sat"]).explain()
    )
    assert 'it visits "s" twice' in solve(network, lambda _: ["sast"]).explain()
    assert "uses a closed edge" in solve(network, lambda _: ["sat"], turns=False, avoid=[("a", "t")]).explain()


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda _: [["s", "t"]], 'No edge leads from "s" to "t"'),
        (lambda _: [["s", "x", "t"]], 'No node "x"'),
        (lambda _: [["s", "n3"]], 'Candidate 1 runs from "s" to "n3", and this trip from "s" to "t"'),
        (lambda _: [[("s", "n3"), ("n4", "t")]], 'a gap after "n3"'),
        (lambda _: [[]], "give a route, or a list of nodes or edges"),
        (lambda _: ["s", "n3", "n4", "t"], 'Candidate 1 is "s"'),
        (lambda _: None, "returned None; it must yield paths"),
        (lambda _: 1 / 0, r"in <lambda>, line \d+\. ZeroDivisionError: division by zero"),
        (lambda search: search.shortest_path(avoid=("s", "n3")), "give a list of edges"),
        (lambda search: search.shortest_path(avoid=[-1]), "numbers that are no edges"),
        (lambda search: search.shortest_path(factors={("s", "n3"): -1}), "factor for"),
        (lambda search: search.shortest_path(factors=[1, 2]), "each of the 24 edges"),
        (lambda search: search.shortest_path(begin=["n3", "n4"]), "from the source"),
        (lambda search: search.weights.fill(0), "read-only"),
    ],
)
def test_a_fault_names_the_algorithm_and_the_cause(paper, function, cause):
    with pytest.raises(KspwloError, match=f'The algorithm "mine" failed.*{cause}'):
        solve(paper, function)
    assert kspwlo.solve(paper, "s", "t").costs == [8, 10, 11]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *(((name, each_edge_closed), "built in") for name in ("esx", "ESX", "jeong", "select")),
        *(((name, each_edge_closed), "cannot be named") for name in ("", "a b", "<b>", "a.b", "a\n", 3)),
        (("mine", each_edge_closed(None)), "without calling it"),
        (("mine", lambda: []), "function of one argument"),
        (("mine", lambda graph, source, target: []), "from search.network"),
        (("mine", each_edge_closed, 3), "must be text"),
    ],
)
def test_a_bad_registration_is_refused_and_changes_nothing(arguments, message):
    before = dict(kspwlo.ALGORITHMS)
    with pytest.raises(KspwloError, match=message):
        kspwlo.register(*arguments)
    assert before == kspwlo.ALGORITHMS


def test_compiling_ahead_does_not_call_it():
    kspwlo.register("mine", lambda _: pytest.fail("called"))
    kspwlo.compile_ahead(["mine"])


def test_what_names_an_algorithm_that_is_gone_says_so(paper):
    result = pickle.loads(pickle.dumps(solve(paper, lambda _: [])))
    stored = Scenario("paper-example", paper.fingerprint, "s", "t", algorithms=("mine",)).to_json()
    del kspwlo.ALGORITHMS["mine"]
    assert result.explain() == "Found 1 of 3 routes: mine ran out of candidates."
    with pytest.raises(KspwloError, match=r'No algorithm "mine".*kspwlo\.register'):
        Scenario.read(stored).solve(paper)


VERSIONED = """
import kspwlo
FACTOR, NAMES, SETTINGS = 2, {"a", "b", "c"}, {"rounds": 5}
def helper(path):
    return dict.fromkeys(path.edges, FACTOR)
def mine(search, tries=3):
    yield search.shortest_path(factors=helper(search.routes[0])) if NAMES and SETTINGS else None
kspwlo.register("mine", mine)
version = kspwlo.ALGORITHMS["mine"].version
"""


def test_the_version_follows_the_code_and_what_it_names_and_is_the_same_in_another_process():
    def version(code):
        exec(code, names := {"__name__": "__main__"})
        return names["version"]

    elsewhere = subprocess.check_output([sys.executable, "-c", VERSIONED + "print(version)"], text=True).strip()
    assert version(VERSIONED) == version("# A comment\n" + VERSIONED) == elsewhere
    changes = [("= 2,", "= 3,"), ('"c"', '"d"'), (": 5", ": 6"), ("tries=3", "tries=4"), ("edges", "edges[1:]")]
    assert len({elsewhere, *(version(VERSIONED.replace(*change)) for change in changes)}) == 1 + len(changes)
