"""Other similarities than the paper's, max_stretch, judge and select: known answers, and what they are told."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely
from notation import network_of, solve_on

import kspwlo
from kspwlo import KspwloError, Network, Similarity, export, streets
from kspwlo.batch import query_of, read_batch, solve_to_file
from kspwlo.commands._main import main
from kspwlo.network.projection import to_plane
from kspwlo.scenario import Scenario
from kspwlo.search.registry import ALGORITHMS
from kspwlo.trips import random_trips

FIXTURES = Path(__file__).parents[1] / "fixtures"
every_exact = pytest.mark.parametrize("algorithm", [name for name, entry in ALGORITHMS.items() if entry.is_exact])
BACKWARDS = "s=a 1, a=b 6, b=t 1, s=b 8, a=t 8"
RAMPS = "s>a 20, s>a 21, a>b 20, b>c 20, b>c 21, c>t 20, s>t 100"
THREE_ROADS = "s>t 10, s>t 12, s>t 14"


@every_exact
@pytest.mark.parametrize(
    ("edges", "theta", "similarity", "paper_costs", "costs"),
    [
        (BACKWARDS, 0, Similarity(both_ways=True), [8, 22], [8]),
        (RAMPS, 0.5, Similarity(leave=0.25), [80, 82], [80, 100]),
        (RAMPS, 0.8, Similarity(leave=0.25), [80, 81], [80, 81]),
        (RAMPS, 0.5, "natural", [80, 82], [80, 100]),
    ],
)
def test_known_answers(algorithm, edges, theta, similarity, paper_costs, costs):
    assert solve_on(edges, k=2, theta=theta, algorithm=algorithm).costs == paper_costs
    assert solve_on(edges, k=2, theta=theta, algorithm=algorithm, similarity=similarity).costs == costs


@every_exact
def test_overlap_on_another_column(algorithm):
    network = Network("sat", [0, 1, 1, 0], [1, 2, 2, 2], {"time": [2, 8, 9, 15], "length": [8, 2, 2, 9]}, weight="time")
    assert kspwlo.solve(network, "s", "t", 2, algorithm=algorithm).costs == [10, 11]
    assert kspwlo.solve(network, "s", "t", 2, algorithm=algorithm, similarity=Similarity("LENGTH")).costs == [10, 15]
    assert (
        "which is 80 % of"
        in kspwlo.solve(network, "s", "t", 2, avoid=[("s", "t")], similarity=Similarity("length")).explain()
    )


@every_exact
def test_max_stretch_is_named_as_the_reason(algorithm):
    result = solve_on(THREE_ROADS, max_stretch=1.2, algorithm=algorithm)
    assert (result.costs, result.status) == ([10, 12], "exhausted")
    assert result.explain() == (
        "Found 2 of 3 routes: no other alternative is within the largest detour allowed, 20 %. "
        "Without that limit there are 3, the longest with a detour of 40 %. "
        "Raise the limit, which is max_stretch = 1.2."
    )


def test_max_stretch_is_not_blamed_where_theta_is_the_reason():
    assert "every route must use the edge s → a" in solve_on("s>a 8, a>t 2, a>b 1, b>t 2", max_stretch=1.05).explain()


@pytest.mark.parametrize("algorithm", ["exact", "multipass", "onepass+", "svp+", "plateau"])
def test_max_stretch_prunes(gothenburg, algorithm):
    def labels(**limit):
        trips = random_trips(gothenburg, 5)
        return sum(
            kspwlo.solve(gothenburg, *trip, 3, 0.3, algorithm=algorithm, **limit).counters.labels for trip in trips
        )

    assert labels(max_stretch=1.02) < labels() / 3


def test_the_least_total_may_leave_out_the_shortest_path():
    paths = solve_on("s>a 1, a>b 1, b>t 1, s>b 3, a>t 3", algorithm="k-shortest")
    greedy, total = kspwlo.select(paths, 2, 0), kspwlo.select(paths, 2, 0, objective="total")
    assert (greedy.costs, greedy.status, greedy.theta) == ([3], "gave-up", 0)
    assert (total.costs, total.routes[0].stretch) == ([4, 4], 4 / 3)
    assert "The shortest path is not among them. They cost 33.3 % more" in total.explain()


def test_select_with_a_function_reports_that_function(paper):
    def jaccard(p, q):
        return len(set(p.nodes) & set(q.nodes)) / len(set(p.nodes) | set(q.nodes))

    candidates = [["s", "n3", "n5", "t"], ["s", "n3", "n4", "t"], ["s", "n2", "n4", "t"], ["s", "n1", "t"]]
    result = kspwlo.select(candidates, 3, 0.5, similarity=jaccard, network=paper)
    assert result.costs == [8, 11, 13]
    np.testing.assert_allclose(result.overlap, [[1, 1 / 3, 0.4], [1 / 3, 1, 0.4], [0.4, 0.4, 1]])
    assert result.judge(candidates[1]).overlaps == pytest.approx([0.6, 0.6, 0.4])
    with pytest.raises(KspwloError, match="function returned is 50"):
        kspwlo.select(candidates, similarity=lambda *_: 50, network=paper)
    with pytest.raises(KspwloError, match='No objective "sum"'):
        kspwlo.select(result, objective="sum")


@pytest.mark.parametrize(
    ("path", "options", "is_alternative", "words"),
    [
        ("s n3 n4 t", {}, False, "It is route 2."),
        ("s n3 n5 n4 t", {}, False, "It shares 75 % with route 1, more than θ = 50 %, so it is no alternative."),
        ("s n1 t", {}, True, "It is an alternative, but costs 18.2 % more than route 3."),
        ("s n1 t", {"max_stretch": 1.5}, False, "its detour is over the limit of 50 %"),
        ("s n1 t", {"avoid": [("s", "n1")]}, False, 'It uses a closed edge, from "s" to "n1"'),
        ("s n1 n3 n1 t", {}, False, 'it visits "n1" twice'),
        ("s n3 n4 t", {"algorithm": "svp+"}, True, "It is an alternative that SVP+ missed."),
        ("s n1 t", {"time_limit": 0}, True, "stopped"),
    ],
)
def test_judge_says_why(paper, path, options, is_alternative, words):
    result = kspwlo.solve(paper, "s", "t", **options)
    verdict = result.judge(path.split())
    assert (verdict.is_alternative, verdict.route.nodes) == (is_alternative, path.split())
    assert len(verdict.overlaps) == len(result.routes)
    assert words in verdict.explain()


@pytest.mark.parametrize(
    ("path", "words"),
    [
        (["s", "n1"], 'runs from "s" to "n1"'),
        (["x", "t"], 'No node "x"'),
        ([("s", "n1"), ("n4", "t")], "gap"),
        (5, "is 5"),
    ],
)
def test_judge_refuses_what_is_no_path_of_this_trip(paper, path, words):
    with pytest.raises(KspwloError, match=words):
        kspwlo.solve(paper, "s", "t").judge(path)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (lambda: {"similarity": Similarity(on="lenght")}, 'No edge column "lenght"'),
        (lambda: {"similarity": Similarity(near=-5)}, r"near \(a distance in metres\) is -5"),
        (lambda: {"similarity": Similarity(near=50)}, "near needs coordinates"),
        (lambda: {"similarity": Similarity(leave=25)}, "leave is 25"),
        (lambda: {"similarity": Similarity(both_ways="no")}, "True or False"),
        (lambda: {"similarity": "naturel"}, 'Did you mean "natural"'),
        (lambda: {"similarity": len}, "kspwlo.select"),
        (lambda: {"max_stretch": 0.3}, "write 1.3"),
    ],
)
def test_bad_values_name_their_cause(options, words):
    with pytest.raises(KspwloError, match=words):
        solve_on(THREE_ROADS, **options())


def test_near_is_the_part_of_a_route_within_that_many_metres(gothenburg):
    def line(route):
        return shapely.LineString(to_plane(gothenburg, shapely.get_coordinates(route.geometry)))

    for trip in random_trips(gothenburg, 6):
        result = kspwlo.solve(gothenburg, *trip, 2, 0.6, similarity=Similarity(near=80))
        first, second = map(line, result.routes)
        assert result.routes[1].overlap <= 0.6 + 1e-9
        assert result.routes[1].overlap == pytest.approx(
            second.intersection(first.buffer(80)).length / first.length, abs=0.03
        )
        assert set(streets.shared_edges(*result.routes)) > set(result.routes[0].edges) & set(result.routes[1].edges)


def test_a_sweep_and_an_explanation_speak_of_the_measure_asked_for():
    intervals = kspwlo.sweep(network_of(RAMPS), "s", "t", 2, similarity="natural")
    assert [(low, result.costs) for low, _, result in intervals] == [(0.75, [80, 81]), (0, [80, 100])]
    assert intervals[0].result.explain().endswith("the largest overlap is 75 %. Overlap is the natural one.")
    assert "measured counting 25 % for each departure" in solve_on(RAMPS, similarity=Similarity(leave=0.25)).explain()


OWN = {"similarity": Similarity(both_ways=True, leave=0.5), "max_stretch": 1.5}


def test_copied_code_repeats_the_options(paper):
    result, names = kspwlo.solve(paper, "s", "t", **OWN), {}
    exec(export.as_code(result, "paper-example").replace("result.plot()", ""), names)
    assert (names["result"].query.similarity, names["result"].query.max_stretch) == tuple(OWN.values())


def test_a_scenario_of_version_2_has_the_options():
    stored = FIXTURES / "scenario_v2.json"
    scenario = Scenario.read(stored)
    assert (scenario.similarity, scenario.max_stretch) == tuple(OWN.values())
    assert Scenario.read(scenario.to_json()) == scenario
    assert scenario.solve()["exact"].query.similarity == OWN["similarity"]
    with pytest.raises(KspwloError, match='"similarity"'):
        Scenario.read(json.loads(stored.read_text()) | {"similarity": {"far": 1}})


def test_a_batch_records_the_options_and_is_not_taken_for_one_without(paper, tmp_path):
    expected = kspwlo.solve(paper, "s", "t", **OWN)
    stored = read_batch(FIXTURES / "batch-2-similarity.parquet")
    assert stored.attrs["kspwlo"]["version"] == 2
    assert kspwlo.solve(paper, **query_of(stored, 0)).routes == expected.routes
    assert kspwlo.solve_many(paper, [("s", "t")], **OWN).overlap.tolist() == [r.overlap for r in expected.routes]
    (tmp_path / "pairs.csv").write_text("source,target\ns,t\n")
    solve_to_file(paper, tmp_path / "pairs.csv", tmp_path / "out.csv", progress=False, **OWN)
    with pytest.raises(KspwloError, match=r"max_stretch 1\.5, not None"):
        solve_to_file(paper, tmp_path / "pairs.csv", tmp_path / "out.csv", progress=False)


def test_the_command_line_takes_the_options(paper, capsys):
    route = ["route", "paper-example", "--from", "s", "--to", "t", "--json"]
    assert main([*route, "--similarity", "both-ways, leave=0.5", "--max-stretch", "1.5"]) == 0
    answer, expected = json.loads(capsys.readouterr().out), kspwlo.solve(paper, "s", "t", **OWN)
    assert ([own["cost"] for own in answer["routes"]], answer["explanation"]) == (expected.costs, expected.explain())
    assert main([*route, "--similarity", "naturel"]) != 0
    assert 'Did you mean "natural"' in capsys.readouterr().err


def test_a_route_with_a_loop_at_the_target_does_not_hide_the_next_route(monkeypatch):
    monkeypatch.setattr("kspwlo.algorithms.exact.guided.FIRST_TURN", 0.01)  # The search from the target gets its turn.
    monkeypatch.setattr("kspwlo.algorithms.exact.prices._overcharge", lambda *_: kspwlo.kernels.DONE)
    network = kspwlo.Network.from_edges([("s", "t", 1), ("t", "t", 0), ("s", "a", 1), ("a", "t", 1)])
    result = kspwlo.solve(network, "s", "t", 3, 0.5, similarity=kspwlo.Similarity(leave=0.5), plain_first=False)
    assert [route.nodes for route in result.routes] == [["s", "t"], ["s", "a", "t"]]
