"""Turn restrictions and streets closed to through traffic, on networks that are typed in."""

import json

import pytest
from notation import network_of

import kspwlo
from kspwlo import KspwloError, Network, cityfile
from kspwlo.commands._main import main
from kspwlo.search.registry import ALGORITHMS
from kspwlo_widgets import Stepper

every_exact = pytest.mark.parametrize("algorithm", [name for name, entry in ALGORITHMS.items() if entry.is_exact])
BLOCK = "s>a 1, a>t 1, a>b 1, b>c 1, c>a 1, s>t 9"


def without_left_turn(edges):
    return network_of(edges, forbidden_turns=[("s", "a", "t")])


@every_exact
def test_a_route_circles_the_block(algorithm):
    result = kspwlo.solve(without_left_turn(BLOCK), "s", "t", 2, algorithm=algorithm)
    assert (result.costs, "".join(result.routes[0].nodes)) == ([5, 9], "sabcat")
    assert result.routes[0].local_optimality == 1
    assert kspwlo.solve(without_left_turn(BLOCK), "s", "t", 2, algorithm=algorithm, turns=False).costs == [2, 9]


@every_exact
def test_a_needless_loop_is_no_route(algorithm):
    network = without_left_turn("s>a 1, a>t 1, a>x 1, x>t 5, a>b 1, b>c 1, c>a 1")
    result = kspwlo.solve(network, "s", "t", 5, 1, algorithm=algorithm)
    assert (result.costs, result.status) == ([5, 7], "exhausted")
    assert "no other legal route" in result.explain()
    assert "no forbidden turn calls for that" in result.judge(list("sabcaxt")).explain()


@every_exact
def test_the_loops_of_a_whole_town_are_not_listed_to_prove_that_there_is_one_route(algorithm):
    grid = [((x, y), (x + dx, y + 1 - dx), 1) for x in range(4) for y in range(4) for dx in (0, 1)]
    edges = [("s", "a", 1), ("a", "t", 1), ("a", (0, 0), 1), ("a", (4, 3), 1), *grid]
    network = Network.from_edges(edges, directed=False, forbidden_turns=[("s", "a", "s")])
    result = kspwlo.solve(network, "s", "t", 2, 1, algorithm=algorithm)
    assert (result.costs, result.status) == ([2], "exhausted")
    assert result.counters.candidates <= 2


def test_on_a_map_nobody_turns_back_in_mid_street():
    nodes, tail, head = "satxy", [0, 1, 1, 3, 3, 4], [1, 2, 3, 1, 4, 3]
    places = {"x": [11, 11.001, 11.001, 11.002, 11.003], "y": [48, 48, 48.001, 48, 48]}
    for crs, route in ((None, "saxat"), ("EPSG:4326", "saxyxat")):
        network = Network(nodes, tail, head, {"w": [1] * 6}, forbidden_turns=[("s", "a", "t")], crs=crs, **places)
        assert "".join(kspwlo.solve(network, "s", "t").routes[0].nodes) == route


def test_explain_names_the_turn_that_cuts_every_way():
    result = kspwlo.solve(without_left_turn("s>a 1, a>t 1"), "s", "t")
    assert result.status == "unreachable"
    assert "every way makes a forbidden turn, such as s → a → t" in result.explain()


def test_judge_complete_batches_and_the_command_line_obey_them(tmp_path, capsys):
    network = without_left_turn(BLOCK)
    verdict = kspwlo.solve(network, "s", "t").judge(["s", "a", "t"])
    assert (verdict.is_alternative, verdict.explain()) == (
        False,
        "It makes a forbidden turn, s → a → t, so it is no route.",
    )
    assert kspwlo.complete([list("sabcat"), list("st")], 2, network=network).costs == [5, 9]
    with pytest.raises(KspwloError, match="Candidate 2 makes a forbidden turn"):
        kspwlo.complete([list("st"), list("sat")], network=network)
    assert kspwlo.complete([list("st"), list("sat")], network=network, turns=False).costs == [2, 9]
    assert kspwlo.solve_many(network, [("s", "t")]).cost.tolist() == [5, 9]
    assert kspwlo.solve_many(network, [("s", "t")], turns=False).cost.tolist() == [2, 9]
    cityfile.save(network, tmp_path / "block.kspwlo")
    for flags, first in (([], 5), (["--no-turns"], 2)):
        main(["route", str(tmp_path / "block.kspwlo"), "--from", "s", "--to", "t", "--json", *flags])
        assert json.loads(capsys.readouterr().out)["routes"][0]["cost"] == first


@pytest.mark.parametrize(
    "algorithm", ["k-shortest", "onepass", "multipass", "onepass+", "svp+", "esx", "svp-c", "complete"]
)
def test_the_stepper_shows_only_legal_paths(algorithm):
    edges = [
        ("s", "a", 1),
        ("a", "t", 1),
        ("a", "b", 1),
        ("b", "c", 1),
        ("c", "a", 1),
        ("a", "x", 1),
        ("x", "t", 5),
        ("s", "t", 9),
    ]
    stepper = Stepper(edges, "s", "t", 4, 0.3, algorithm=algorithm, forbidden_turns=[("s", "a", "t")])
    network = stepper.result.network
    for frame in stepper.frames:
        nodes = "s" + "".join(network.edge(edge)[1] for edge in frame.path)
        assert "sat" not in nodes
        assert "".join(network.edge(edge)[0] for edge in frame.path) == nodes[:-1]
    assert stepper.frames[-1].routes[0] == tuple(stepper.result.routes[0].edge_ids)
    if "pass" in algorithm:
        assert any(frame.sentence.endswith("It may not turn into a→t.") for frame in stepper.frames)


@pytest.mark.parametrize(
    ("turns", "words"),
    [([("s", "a")], "three or more nodes"), (("s", "a", "t"), "three or more nodes"), ([("s", "b", "c")], "No edge")],
)
def test_bad_turns_are_refused(turns, words):
    with pytest.raises(KspwloError, match=words):
        network_of(BLOCK, forbidden_turns=turns)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_local_streets_serve_only_the_trips_that_need_them(algorithm):
    """s–l–t is a local shortcut. The ordinary street p–q lies behind another local one, t–p."""
    links = [("s", "l", 1, True), ("l", "m", 1, True), ("m", "t", 1, False), ("s", "t", 9, False), ("r", "s", 1, False)]
    links += [("t", "p", 1, True), ("p", "q", 1, False)]
    nodes = "rslmtpq"
    tail, head, cost, local = zip(*links, *((v, u, *rest) for u, v, *rest in links), strict=True)
    network = Network(nodes, list(map(nodes.index, tail)), list(map(nodes.index, head)), {"w": cost}, local_only=local)

    def ways(source, target):
        return ["".join(route.nodes) for route in kspwlo.solve(network, source, target, algorithm=algorithm).routes]

    assert ways("r", "t") == ["rst"]
    assert ways("r", "l")[0] == "rsl"
    assert ways("r", "q") == ["rstpq"]
    assert "closed to through traffic" in kspwlo.solve(network, "r", "t").judge(list("rslmt")).explain()
    assert kspwlo.complete(kspwlo.solve(network, "r", "q")).costs == [12]


@every_exact
def test_a_loop_that_shows_as_needless_only_at_the_target_hides_no_route(algorithm):
    tail, head, cost = [0, 2, 0, 2, 1, 0], [2, 1, 2, 1, 1, 0], [1, 1, 1, 3, 2, 1]
    network = Network(range(3), tail, head, {"w": cost}, forbidden_edges=[(3, 4), (4, 4), (5, 0, 1, 4)])
    assert kspwlo.solve(network, 0, 1, 6, 1, algorithm=algorithm).costs == [2, 2, 4, 4]
