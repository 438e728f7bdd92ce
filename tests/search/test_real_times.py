"""A slowed street and a turn take time, in what is shown and in what `at_most` limits. Neither adds a metre."""

import csv
import io
import itertools
import json
import random

import pytest
import shapely
from notation import network_of

import kspwlo
from kspwlo import Area, export
from kspwlo.batch import read_batch, solve_to_file
from kspwlo.commands._main import main

EXACT = [name for name, algorithm in kspwlo.ALGORITHMS.items() if algorithm.is_exact]
WEIGHTS = ["comfort", "length", "travel_time", {"length": 1, "comfort": 1}]
WEST, SOUTH = 5e5, 5e6
SLOWINGS = {
    "factors": {"factors": {("s", "a"): 3}},
    "area": {"areas": [Area(shapely.box(WEST + 1000, SOUTH - 50, WEST + 2000, SOUTH + 50), factor=3)]},
}
slowings = pytest.mark.parametrize("slowing", SLOWINGS.values(), ids=SLOWINGS)


@pytest.fixture(scope="module")
def block():
    """By a it is 6 km and 20 minutes, or 40 once s → a is slowed. By b it is 6.6 km and 22 minutes, and unpleasant."""
    columns = {
        "length": [3000, 3000, 3300, 3300],
        "travel_time": [600, 600, 660, 660],
        "comfort": [600, 600, 6000, 6000],
    }
    x = [WEST, WEST + 3000, WEST, WEST + 3000]
    y = [SOUTH, SOUTH, SOUTH + 3000, SOUTH + 3000]
    return kspwlo.Network([*"sabt"], [0, 1, 0, 2], [1, 3, 2, 3], columns, x=x, y=y, crs="EPSG:32632")


@slowings
@pytest.mark.parametrize("weight", WEIGHTS, ids=str)
def test_every_time_counts_the_slowing_and_no_length_does(block, slowing, weight):
    result = kspwlo.solve(block, "s", "t", weight=weight, **slowing)
    [slowed] = [route for route in result.routes if "a" in route.nodes]
    assert (slowed.real_total("travel_time"), slowed.real_total("length")) == (2400, 6000)
    assert slowed.total("travel_time") == 1200

    totals = [(6000, 2400), (6600, 1320)]
    features = json.loads(export.to_bytes(result, "geojson"))["features"]
    rows = [feature["properties"] for feature in features if feature["geometry"]["type"] == "LineString"]
    assert sorted((row["length"], row["travel_time"]) for row in rows) == totals
    rows = csv.DictReader(io.StringIO(export.to_bytes(result, "csv").decode("utf-8-sig")))
    assert sorted((float(row["length"]), float(row["travel_time"])) for row in rows) == totals
    batch = kspwlo.solve_many(block, [("s", "t")], weight=weight, totals=["length", "travel_time"], **slowing)
    assert sorted(zip(batch["total_length"], batch["total_travel_time"], strict=True)) == totals

    assert ">40.0 min<" in result._repr_html_()
    for text in (result._repr_html_(), *(export.to_bytes(result, kind).decode() for kind in ("gpx", "html"))):
        assert "20.0 min" not in text and "12.00 km" not in text


@slowings
@pytest.mark.parametrize("algorithm", kspwlo.ALGORITHMS)
def test_every_algorithm_keeps_to_a_limit_on_the_slowed_time(block, slowing, algorithm):
    result = kspwlo.solve(
        block, "s", "t", algorithm=algorithm, weight="comfort", at_most={"travel_time": 1500}, **slowing
    )
    assert [route.nodes for route in result.routes] == [[*"sbt"]]


@slowings
def test_slowing_does_not_count_against_a_limit_on_length(block, slowing):
    result = kspwlo.solve(block, "s", "t", weight="length", at_most={"length": 6000}, **slowing)
    assert [route.nodes for route in result.routes] == [[*"sat"]]


@slowings
def test_only_the_part_of_a_slowed_street_that_is_driven_counts(block, slowing):
    start = block.at(x=WEST + 1500, y=SOUTH)
    [route] = kspwlo.solve(block, start, "t", weight="length", at_most={"travel_time": 1501}, **slowing).routes
    assert route.real_total("travel_time") == pytest.approx(3 * 300 + 600)
    assert not kspwlo.solve(block, start, "t", weight="length", at_most={"travel_time": 1499}, **slowing).routes


@slowings
def test_reasons_give_the_slowed_time_in_minutes(block, slowing):
    result = kspwlo.solve(block, "s", "t", weight="comfort", at_most={"travel_time": 1500}, **slowing)
    assert "within a time of 25 min" in result.explain()
    assert "a total time of 40.0 min, over the limit of 25 min" in result.judge([*"sat"]).explain()
    result = kspwlo.solve(block, "s", "t", weight="comfort", at_most={"travel_time": 1260}, **slowing)
    assert "the limit of 21 min on time. The least that is possible is 22.0 min." in result.explain()


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"length": 5000}, "the limit of 5 km on length. The least that is possible is 6.00 km."),
        ({"length": 5}, "the limit of 5 m on length."),
        ({"travel_time": 1199}, "the limit of 19.983 min on time. The least that is possible is 20.0 min."),
        ({"comfort": 1000}, "the limit of 1,000 on comfort. The least that is possible is 1,200."),
    ],
    ids=str,
)
def test_a_limit_is_told_in_the_units_that_are_known(block, limits, words):
    assert words in kspwlo.solve(block, "s", "t", at_most=limits).explain()


def test_two_limits_are_told_in_their_units(block):
    result = kspwlo.solve(block, "s", "t", at_most={"length": 6000, "travel_time": 1500}, **SLOWINGS["factors"])
    assert "the least that is possible is 6.00 km for length and 22.0 min for time." in result.explain()


def test_the_least_that_is_named_will_do_as_a_limit(block):
    longer = block.with_columns(length=block.columns["length"] + 0.5)
    assert (
        "6 km on length. The least that is possible is 6.01 km."
        in kspwlo.solve(longer, "s", "t", at_most={"length": 6000}).explain()
    )


def test_the_command_line_speaks_in_kilometres(capsys):
    main(["route", "gothenburg", "--from", "57.7068,11.8991", "--to", "57.7032,11.9553", "--at-most", "length=5000"])
    assert (
        "No route meets the limit of 5 km on length. The least that is possible is 7.57 km." in capsys.readouterr().out
    )


@pytest.mark.parametrize("algorithm", EXACT)
def test_a_quiet_route_keeps_a_loop_that_is_quicker_than_its_turn(algorithm):
    network = network_of("s>a 1, a>t 1, a>b 1, b>c 1, c>a 1, s>t 6")
    edges = [network.edge(edge)[:2] for edge in range(network.edge_count)]
    feels = {("s", "a"): 1, ("a", "t"): 1, ("s", "t"): 50}
    network = network.with_columns(
        travel_time=network.columns[network.weight], comfort=[feels.get(edge, 5) for edge in edges]
    )
    options = {"algorithm": algorithm, "weight": "comfort", "turn_costs": {("s", "a", "t"): 10}}
    assert kspwlo.solve(network, "s", "t", theta=1, **options).costs == [12, 50]
    result = kspwlo.solve(network, "s", "t", theta=1, at_most={"travel_time": 8}, **options)
    assert result.costs == [17, 50]
    assert result.judge([*"sabcat"]).explain() == "It is route 1."
    assert result.judge([*"sat"]).reason.kind == "over-limit"
    assert kspwlo.solve(network, "s", "t", at_most={"travel_time": 4}, **options).reason.facts["least"] == {
        "travel_time": 5
    }


def test_turn_costs_in_metres_take_no_time(block):
    options = {"weight": "length", "turn_costs": {("s", "a", "t"): 100}, "at_most": {"travel_time": 1200}}
    assert kspwlo.solve(block, "s", "t", **options).costs == [6100]


def walks(edges, path, goal):
    """Every way on from the nodes `path` that takes no edge twice."""
    if path[-1] == goal:
        yield path
        return
    taken = set(itertools.pairwise(path))
    for tail, head in edges:
        if tail == path[-1] and (tail, head) not in taken:
            yield from walks(edges, (*path, head), goal)


@pytest.mark.parametrize("seed", range(40))
def test_the_quietest_route_within_a_time_is_that_of_brute_force(seed):
    chance = random.Random(seed)
    edges = sorted({*itertools.pairwise(range(5)), *chance.sample(list(itertools.permutations(range(5), 2)), 7)})
    seconds = {edge: chance.randint(1, 4) for edge in edges}
    comfort = {edge: seconds[edge] * chance.randint(1, 6) for edge in edges}
    factors = dict.fromkeys(chance.sample(edges, 2), 3)
    turns = {(u, v, x): chance.choice([0, 1, 20]) for (u, v), (w, x) in itertools.product(edges, edges) if v == w}

    def total(amounts, path):
        along = sum(amounts[edge] * factors.get(edge, 1) for edge in itertools.pairwise(path))
        return along + sum(turns[path[place : place + 3]] for place in range(len(path) - 2))

    columns = {"travel_time": list(seconds.values()), "comfort": list(comfort.values())}
    network = kspwlo.Network(range(5), *zip(*edges, strict=True), columns, weight="comfort")
    paths = list(walks(edges, (0,), 4))
    for most in sorted({total(seconds, path) for path in paths})[:4]:
        best = min(total(comfort, path) for path in paths if total(seconds, path) <= most)
        options = {"theta": 0.7, "factors": factors, "turn_costs": turns, "at_most": {"travel_time": most}}
        for algorithm in kspwlo.ALGORITHMS:
            result = kspwlo.solve(network, 0, 4, algorithm=algorithm, **options)
            assert result.costs[0] == best or algorithm == "min-total"
            for route in result.routes:
                assert route.real_total("travel_time") == total(seconds, tuple(route.nodes)) <= most
                assert result.judge(route.nodes).reason.kind == "is-route"


@pytest.mark.parametrize(
    ("options", "is_changed"),
    [
        ({"totals": "travel_time", **SLOWINGS["factors"]}, True),
        ({"at_most": {"travel_time": 1500}, **SLOWINGS["factors"]}, True),
        ({"at_most": {"travel_time": 1500}, "weight": "comfort", "turn_costs": "typical"}, True),
        ({"totals": "length", "at_most": {"length": 7000}, **SLOWINGS["factors"]}, False),
    ],
    ids=["total", "limit", "turns", "length"],
)
def test_a_batch_whose_times_left_these_out_is_not_carried_on(block, tmp_path, monkeypatch, options, is_changed):
    def interrupt(*_):
        raise KeyboardInterrupt

    path = tmp_path / "routes.csv"
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("kspwlo.batch.output.Output.finish", interrupt)
        solve_to_file(block, [("s", "t")], path, **options)
    record_path = tmp_path / "routes.csv.json"
    record = json.loads(record_path.read_text("utf-8"))
    record.pop("real_times", None)
    record_path.write_text(json.dumps(record), "utf-8")
    if is_changed:
        with pytest.raises(kspwlo.KspwloError, match="whose times left out slowing and turns"):
            solve_to_file(block, [("s", "t")], path, **options)
    solve_to_file(block, [("s", "t")], path, restart=is_changed, **options)
    assert set(read_batch(path)["pair"]) == {0}
