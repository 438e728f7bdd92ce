"""`kspwlo route`."""

import json
import shlex

import geopandas as gpd
import pytest

import kspwlo
from kspwlo import cityfile
from kspwlo.commands import route
from kspwlo.commands._main import main

TRIP = ["route", "paper-example", "--from", "s", "--to", "t"]


def test_table(capsys):
    assert main(TRIP) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[:3] == ["Route Cost Detour Overlap Via", "1 8 s → n3 → n5 → t", "2 10 +25.0 % 38 % s → n3 → n4 → t"]


def test_json_with_an_algorithms_option(capsys):
    assert main([*TRIP, "--algorithm", "esx", "--option", "order=mins", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["status"], answer["theta"]) == ("complete", 0.5)
    assert [found["cost"] for found in answer["routes"]] == [8, 10, 11]
    assert answer["routes"][0]["nodes"] == ["s", "n3", "n5", "t"]


def test_southern_places_and_numbered_nodes(capsys, tmp_path):
    city = kspwlo.load("coquimbo")
    source, target = city.at(lat=-29.90, lon=-71.25), city.nearest(lat=-29.96, lon=-71.33)
    output = tmp_path / "routes.geojson"
    assert main(["route", "coquimbo", "--from", "-29.90,-71.25", "--to", str(target), "--json", "-o", str(output)]) == 0
    costs = [found["cost"] for found in json.loads(capsys.readouterr().out)["routes"]]
    assert costs == kspwlo.solve(city, source, target).costs == gpd.read_file(output)["cost"].tolist()


def test_names_are_found_and_told(capsys):
    trip = ["route", "gothenburg", "--from", "vasagatan & aschebergsgatan", "--via", "storgatan", "--to"]
    assert main([*trip, "alvsborgsbron"]) == 0
    assert [line.partition(" at (")[0] for line in capsys.readouterr().out.splitlines()[:3]] == [
        "From  Vasagatan & Aschebergsgatan (crossing)",
        "Via   Storgatan (street)",
        "To    Älvsborgsbron (street)",
    ]
    assert main([*trip, "alvsborgsbron", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["target"]["name"] == "Älvsborgsbron (street)"
    assert main([*trip, "alvsborsbron"]) != 0
    error = capsys.readouterr().err
    assert '--to: Nothing in Gothenburg is called "alvsborsbron". The nearest matches: "Älvsborgsbron"' in error


def test_a_nodes_id_wins_over_a_name(capsys, tmp_path):
    road = kspwlo.Network.from_edges([("s", "Mill", 4)], positions={"s": (0, 0), "Mill": (4, 0)})
    cityfile.save(road.with_columns(name="Mill"), tmp_path / "road.kspwlo")
    for typed, cost in (("Mill", 4), ("mill", 2)):
        assert main(["route", str(tmp_path / "road.kspwlo"), "--from", "s", "--to", typed, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["routes"][0]["cost"] == cost


def test_the_examples_in_the_help_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = [shlex.split(line)[1:] for line in route.__doc__.splitlines() if line.startswith("  kspwlo")]
    assert [main(example) for example in examples] == [0, 0, 0, 0, 0]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["routes.gpx", "routes.png"]


def test_the_network_is_not_overwritten(tmp_path, capsys):
    path = tmp_path / "edges.csv"
    path.write_text("source,target,length\ns,t,1\n")
    assert main(["route", str(path), "--from", "s", "--to", "t", "-o", str(path)]) == 1
    assert path.read_text().endswith("s,t,1\n")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([*TRIP, "--to", "z"], '--to: no node "z"'),
        ([*TRIP, "--theta", "50"], "write 0.5"),
        ([*TRIP, "--option", "k=2"], "It takes: plain_first"),
        ([*TRIP, "-o", "routes.doc"], 'No format "doc"'),
        (["route", "gothenburg", "--from", "11.95,57.70", "--to", "57.72,11.99"], "swapped"),
    ],
)
def test_errors_are_one_line(arguments, cause, capsys):
    assert main(arguments) == 1
    printed = capsys.readouterr()
    [line] = printed.err.splitlines()
    assert cause in line
    assert printed.out == ""


def test_no_route_is_an_answer(tmp_path, capsys):
    cityfile.save(kspwlo.Network.from_edges([(1, 2, 1)]), tmp_path / "one-way.kspwlo")
    assert main(["route", str(tmp_path / "one-way.kspwlo"), "--from", "2", "--to", "1", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["status"], answer["routes"]) == ("unreachable", [])


def test_closing_a_place_on_a_bridge_closes_both_its_carriageways(capsys):
    def crosses(source, target, *flags):
        assert main(["route", "gothenburg", "--from", source, "--to", target, "-k", "1", *flags]) == 0
        return "Älvsborgsbron" in capsys.readouterr().out

    banks = ("57.702,11.895", "57.685,11.91")
    for trip in (banks, banks[::-1]):
        assert crosses(*trip)
        assert not crosses(*trip, "--close", "57.6915,11.9012")
