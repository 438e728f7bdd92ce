"""`profile="real"`, wherever options are taken."""

import json

import pytest
from towns import town_graph

import kspwlo
from kspwlo import KspwloError, batch
from kspwlo.bench import benchmark
from kspwlo.commands._main import main
from kspwlo.network.units import format_cost
from kspwlo.search.options import values_of
from kspwlo.search.profiles import SET_BY_A_PROFILE
from kspwlo.trips import random_trips
from kspwlo_widgets import Stepper

REAL = {"weight": "travel_time", "turn_costs": "typical", "similarity": "natural"}


@pytest.fixture(scope="module")
def trip():
    city = kspwlo.load("helsinki-drive")
    return city, *random_trips(city, 1, seed=3)[0]


def settings(result):
    return values_of(result.query, SET_BY_A_PROFILE)


def test_it_stands_for_three_options(trip):
    result = kspwlo.solve(*trip, profile="real")
    assert settings(result) == REAL
    assert result.routes == kspwlo.solve(*trip, **REAL).routes != kspwlo.solve(*trip, profile=None).routes


def test_by_bicycle_it_minimises_comfort(trip):
    city, *ends = trip
    quiet = city.with_columns(comfort=2 * city.columns["travel_time"])
    assert settings(kspwlo.solve(quiet, *ends, profile="real")) == REAL | {"weight": "comfort"}


@pytest.mark.parametrize(
    ("given", "implied"),
    [
        ({"turn_costs": None}, {}),
        ({"similarity": "paper"}, {}),
        ({"similarity": None}, {"similarity": "paper"}),
        ({"weight": "length"}, {"turn_costs": None}),
        ({"weight": None}, {"turn_costs": None}),
        ({"weight": {"travel_time": 1, "length": 0.01}}, {}),
        ({"weight": "length", "turn_costs": kspwlo.TurnCosts(50, 80, 200)}, {}),
    ],
    ids=str,
)
def test_an_option_that_is_given_overrules_it(trip, given, implied):
    assert settings(kspwlo.solve(*trip, profile="real", **given)) == REAL | given | implied


def test_what_takes_several_searches_takes_it(trip):
    found = [
        *kspwlo.compare(*trip, algorithms=["exact", "esx"], profile="real").values(),
        kspwlo.sweep(*trip, 2, resolution=0.5, profile="real")[0].result,
        kspwlo.least_overlap(*trip, 2, profile="real"),
    ]
    assert [settings(result) for result in found] == [REAL] * 4
    assert kspwlo.bottlenecks(*trip, profile="real") == kspwlo.bottlenecks(*trip, **REAL)


@pytest.mark.parametrize("choose", [kspwlo.select, kspwlo.complete])
def test_it_overrules_the_candidates_options_and_keeps_their_closures(trip, choose):
    closed = kspwlo.solve(*trip).routes[0].edges[5]
    candidates = kspwlo.solve(*trip, avoid=[closed], weight="travel_time", turn_costs=kspwlo.TurnCosts(1, 1, 1))
    chosen = choose(candidates, profile="real")
    assert (settings(chosen), chosen.query.avoid) == (REAL, (closed,))
    assert settings(choose(candidates, profile="real", similarity=None)) == REAL | {"similarity": "paper"}
    assert settings(choose(candidates, profile="real", weight="length"))["turn_costs"] is None
    assert settings(choose([candidates.routes[0].edges], network=trip[0], profile="real")) == REAL


def test_a_batch_records_the_plain_options(trip, tmp_path):
    city, *ends = trip
    rows = kspwlo.solve_many(city, [ends], profile="real")
    assert rows["cost"].tolist() == kspwlo.solve(*trip, **REAL).costs
    (tmp_path / "pairs.csv").write_text("source,target\n{},{}\n".format(*ends))
    output = tmp_path / "routes.csv"
    assert main(["batch", "helsinki-drive", str(tmp_path / "pairs.csv"), "-o", str(output), "--profile", "real"]) == 0
    for table in (rows, batch.read_batch(output)):
        asked = batch.query_of(table, 0)
        assert "profile" not in asked and asked.items() >= REAL.items()


def test_a_benchmarks_variant_takes_it(trip):
    city, *ends = trip
    table = benchmark(city, ["exact:profile=real"], trips=[ends], progress=False)
    stretches = [route.stretch for route in kspwlo.solve(*trip, **REAL).routes]
    assert table["excess_pct"].item() == pytest.approx(100 * (sum(stretches) / 3 - 1))


def test_the_stepper_takes_it_without_turn_costs(trip):
    with pytest.raises(KspwloError, match="Give turn_costs=None"):
        Stepper(*trip, k=1, profile="real")
    stepper = Stepper(*trip, k=1, profile="real", turn_costs=None)
    assert settings(stepper.result) == REAL | {"turn_costs": None}
    stepper.close()


@pytest.mark.parametrize(
    ("flags", "options", "headings"),
    [
        ("", {}, "Route Length Time Detour"),
        ("--profile real", REAL, "Route Time Length Turning Detour"),
        ("--profile real --turn-costs none", REAL | {"turn_costs": None}, "Route Time Length Detour"),
        ("--profile real --weight length", {"similarity": "natural"}, "Route Length Time Detour"),
    ],
)
def test_the_command_takes_it_and_tells_length_and_time(trip, capsys, flags, options, headings):
    _, source, target = trip
    command = ["route", "helsinki-drive", "--from", str(source), "--to", str(target), *flags.split()]
    routes = kspwlo.solve(*trip, **options).routes
    assert main([*command, "--json"]) == 0
    told = [
        (each["cost"], each["length"], each["travel_time"]) for each in json.loads(capsys.readouterr().out)["routes"]
    ]
    assert told == [(route.cost, route.total("length"), route.real_total("travel_time")) for route in routes]
    assert main(command) == 0
    header, first, *_ = capsys.readouterr().out.splitlines()
    assert " ".join(header.split()).startswith(headings)
    assert f"{routes[0].real_total('travel_time') / 60:.1f} min" in first


@pytest.mark.parametrize("profile", [None, "real"])
def test_a_notebooks_tables_tell_length_and_time(trip, profile):
    results = kspwlo.compare(*trip, algorithms=["exact"], profile=profile)
    route = results["exact"].routes[0]
    for table in (results._repr_html_(), results["exact"]._repr_html_()):
        assert format_cost(route.network, "length", route.total("length")) in table
        assert f"{route.real_total('travel_time') / 60:.1f} min" in table


def test_where_it_cannot_work_the_error_says_why(paper, trip):
    with pytest.raises(KspwloError, match="needs a street map") as caught:
        kspwlo.solve(paper, "s", "t", profile="real")
    assert caught.value.reason.kind == "profile-needs-streets"
    town = kspwlo.load(town_graph())
    in_hours = town.with_columns(travel_time=town.columns["length"] / 50_000)
    with pytest.raises(KspwloError, match='no column "travel_time" in seconds'):
        kspwlo.solve(in_hours, 2, 3, profile="real")
    with pytest.raises(KspwloError, match=r"reel.*real"):
        kspwlo.solve(*trip, profile="reel")
