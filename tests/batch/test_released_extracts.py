"""What release 6174954 made from an extract, which this one reads with other columns, times and ways.

The made-up town has steps, which that release let bicycles ride at full speed, and a motorway with no speed limit.
"""

import shutil
from pathlib import Path

import pytest

import kspwlo
from kspwlo.batch import read_batch, solve_to_file
from kspwlo.scenario import Scenario


@pytest.fixture
def made(tmp_path, monkeypatch):
    shutil.unpack_archive(Path(__file__).parents[1] / "fixtures/from-an-extract-6174954.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def city(made):
    return kspwlo.load("town.osm", mode="bike")


def test_a_scenario_opens_with_its_own_ends(made):
    scenario = Scenario.read(made / "car.json")
    with pytest.warns(kspwlo.KspwloWarning, match="made on different map data"):
        route = scenario.solve()["svp+"].routes[0]
    assert (route.source, route.target) == (scenario.source, scenario.target)


def test_a_batch_whose_routes_still_hold_is_studied(made, city):
    rows = read_batch(made / "length.csv")
    assert rows.attrs["kspwlo"]["network"]["hash"] != city.fingerprint
    assert kspwlo.edge_load(city, rows)[["u", "v", "key"]].values.tolist() == [list(rows.edges[0][0])]


def test_a_batch_on_changed_times_opens_but_is_not_taken_for_this_networks(made, city):
    assert read_batch(made / "time.csv")["status"].tolist() == ["complete"] * 2
    with pytest.raises(kspwlo.KspwloError, match=r"way of reading it.*(now costs|lacks the edge)") as raised:
        kspwlo.edge_load(city, made / "time.csv")
    assert raised.value.kind == "changed-network"


def test_resuming_on_changed_times_is_refused_and_loses_nothing(made, city):
    with pytest.raises(kspwlo.KspwloError, match=r"begun with other map data .* other streets or weights"):
        solve_to_file(city, made / "steps.csv", made / "unfinished.csv", k=1, weight="travel_time")
    assert len(read_batch(made / "unfinished.csv")) == 2
