"""What a lecturer, a researcher and an analyst do on their first day, and expect to work."""

import json

import geopandas
import pandas as pd
import pytest
import shapely

import kspwlo
from kspwlo import KspwloError, export
from kspwlo.batch import read_batch
from kspwlo.commands._main import main
from kspwlo.streets import street_at
from kspwlo_widgets import Stepper

TRIP = {"origin_lat": 57.7068, "origin_lon": 11.8991, "dest_lat": 57.7032, "dest_lon": 11.9553}


@pytest.fixture
def block(tmp_path, monkeypatch):
    """A block of four unnamed streets, 100 by 200 m, whose own Length is in feet."""
    monkeypatch.chdir(tmp_path)
    corners = [(500_000, 0), (500_100, 0), (500_100, 200), (500_000, 200), (500_000, 0)]
    lines = [shapely.LineString(corners[side : side + 2]) for side in range(4)]
    streets = geopandas.GeoDataFrame({"Length": [328, 656] * 2}, geometry=lines, crs="EPSG:32632")
    streets.to_file("project.gpkg", layer="streets")
    return kspwlo.load("project.gpkg")


def first_cost(capsys, *arguments):
    assert main(["route", *arguments, "--json"]) == 0
    return round(json.loads(capsys.readouterr().out)["routes"][0]["cost"])


def test_saving_never_costs_a_geopackage_its_other_layers(block):
    result = kspwlo.solve(block, *block.nodes[:2])
    with pytest.raises(KspwloError, match='other layers \\("streets"\\)'):
        export.save(result, "project.gpkg")
    assert geopandas.list_layers("project.gpkg")["name"].tolist() == ["streets"]
    for _ in range(2):
        export.save(result, "routes.gpkg")


def test_an_unnamed_street_is_closed_by_its_place(block, capsys):
    ends = block.nearest(x=500_000, y=0), block.nearest(x=500_100, y=0)
    closed = street_at(block, x=500_050, y=3)
    assert [round(kspwlo.solve(block, *trip, avoid=closed).costs[0]) for trip in (ends, ends[::-1])] == [500, 500]
    trip = ["project.gpkg", "--from", "500000,0", "--to", "500100,0"]
    assert first_cost(capsys, *trip) == 100
    assert first_cost(capsys, *trip, "--close", "500050,3") == 500
    assert first_cost(capsys, *trip, "--avoid", *map(str, ends)) == 500
    assert first_cost(capsys, *trip, "--avoid", *map(str, ends[::-1])) == 100


def test_a_batch_closes_a_street_by_its_whole_name(tmp_path, monkeypatch, gothenburg, capsys):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame([TRIP]).to_csv("trips.csv", index=False)
    command = ["batch", "gothenburg", "trips.csv", "-o", "out.csv", "--close"]
    assert main([*command, "Älvsborg"]) == 1
    assert "Älvsborgsbron" in capsys.readouterr().err
    assert main([*command, "älvsborgsbron"]) == 0
    names = set(kspwlo.edge_load(gothenburg, read_batch("out.csv"))["name"])
    assert names & {"Älvsborgsbron", "Götaälvbron"} == {"Götaälvbron"}


def test_the_files_own_length_is_not_mistaken_for_the_measured_one(block):
    with pytest.raises(KspwloError, match="length_in_file"):
        kspwlo.solve(block, *block.nodes[:2], weight="Length")


def test_a_surveys_own_source_and_cost_stay_its_own(gothenburg):
    batch = kspwlo.solve_many(gothenburg, pd.DataFrame([TRIP | {"source": "phone", "cost": 6}]), k=1)
    assert batch[["status", "input_source"]].to_numpy().tolist() == [["complete", "phone"]]
    assert set(kspwlo.edge_load(gothenburg, batch, demand="cost")["load"]) == {6}


def test_a_prefix_names_both_coordinates(gothenburg):
    survey = pd.DataFrame([TRIP.values()], columns=["home_lat", "home_lon", "work_lat", "work_lon"])
    batch = kspwlo.solve_many(gothenburg, survey, columns={"source": "home", "target": "work"})
    assert batch["cost"].tolist() == kspwlo.solve_many(gothenburg, pd.DataFrame([TRIP]))["cost"].tolist()


def test_a_typed_graph_can_be_two_way():
    assert Stepper([("a", "b", 1), ("b", "c", 2)], "c", "a", directed=False).result.costs == [3]


def test_a_notebook_shows_the_callers_line_and_the_message_alone(paper):
    with pytest.raises(KspwloError) as raised:
        Stepper(paper, "s", "t", thetha=0.3)
    where, message = raised.value._render_traceback_()
    assert where.endswith('Stepper(paper, "s", "t", thetha=0.3)')
    assert message.startswith('KspwloError: No option "thetha". Did you mean "theta"?')
