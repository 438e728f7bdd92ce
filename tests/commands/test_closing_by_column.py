"""Streets of a user's own file, closed by their id or their class, and streets closed by an area."""

import json
import shutil

import geopandas
import pytest
import shapely

import kspwlo
from kspwlo import catalogue
from kspwlo.commands._main import main
from kspwlo.streets import select


@pytest.fixture
def roads(tmp_path):
    path = tmp_path / "roads.csv"
    path.write_text(
        "ID,from,to,length,highway,oneway,toll\n17,s,t,1,motorway,no,3\n18,s,a,2,primary,yes,0\n19,a,t,2,primary,yes,0\n"
    )
    return str(path)


def test_select_takes_the_ids_of_a_file(roads):
    assert sorted(edge[:2] for edge in select(kspwlo.load(roads), ID=[17, 19])) == [("a", "t"), ("s", "t"), ("t", "s")]


@pytest.mark.parametrize("street", ["ID=17", "highway=motorway", "toll=True"])
def test_close_takes_a_column_and_its_value(roads, street, capsys):
    assert main(["route", roads, "--from", "s", "--to", "t", "--close", street, "--json"]) == 0
    assert [route["cost"] for route in json.loads(capsys.readouterr().out)["routes"]] == [4]


@pytest.mark.parametrize(
    ("street", "cause"), [("ID=7", 'the ID "7"'), ("highway=track", 'the highway "track"'), ("IDs=17", "No column")]
)
def test_a_value_that_would_close_nothing_is_refused(roads, street, cause, capsys):
    assert main(["route", roads, "--from", "s", "--to", "t", "--close", street]) != 0
    assert cause in capsys.readouterr().err


TRIP = ["route", "gothenburg", "--from", "57.7068,11.8991", "--to", "57.7032,11.9553", "-k", "1"]
BRIDGE = geopandas.GeoSeries([shapely.box(11.895, 57.689, 11.907, 57.694)], crs=4326)


@pytest.mark.parametrize("name", ["flood.geojson", "layer/flood.shp", "flood.zip"])
def test_close_takes_an_area_in_a_national_crs_and_draws_it(gothenburg, name, tmp_path, capsys):
    (tmp_path / "layer").mkdir()
    for own in ("flood.geojson", "layer/flood.shp"):
        BRIDGE.to_crs(3006).to_file(tmp_path / own)
    shutil.make_archive(tmp_path / "flood", "zip", tmp_path / "layer")
    flooded = set(select(gothenburg, within=BRIDGE))
    for flags, crosses in (([], True), (["--close", str(tmp_path / name), "-o", str(tmp_path / "map.html")], False)):
        assert (
            main([*TRIP[:2], "--from", "57.7000,11.9100", "--to", "57.6850,11.9100", "-k", "1", "--json", *flags]) == 0
        )
        [route] = json.loads(capsys.readouterr().out)["routes"]
        assert bool(flooded & set(map(tuple, route["edges"]))) == crosses
    assert "flood" in (tmp_path / "map.html").read_text(encoding="utf-8")


def test_an_area_that_cannot_be_placed_or_closes_nothing_is_refused(tmp_path, capsys):
    BRIDGE.translate(1).to_file(tmp_path / "far.geojson")
    BRIDGE.to_file(tmp_path / "bare.shp")
    (tmp_path / "bare.prj").unlink()
    for name, cause in (("far.geojson", "runs through"), ("bare.shp", ".prj"), ("absent.zip", "is not a file")):
        assert main([*TRIP, "--close", str(tmp_path / name)]) == 1
        assert cause in capsys.readouterr().err


def test_a_figure_names_the_lorry(tmp_path, monkeypatch):
    monkeypatch.setenv("KSPWLO_CACHE", str(tmp_path))
    roads = kspwlo.Network.from_edges([("s", "t", 1)]).with_columns(maxheight=["5 m"], hazmat=["yes"])
    city = catalogue.add_city(roads, "roads").name
    lorry = ["--lorry-height", "4", "--lorry-hazmat"]
    assert main(["route", city, "--from", "s", "--to", "t", *lorry, "-o", str(tmp_path / "map.html")]) == 0
    assert "for a lorry of 4 m with dangerous goods" in (tmp_path / "map.html").read_text(encoding="utf-8")


def test_the_table_says_which_of_the_typed_targets_a_route_takes(roads, capsys):
    assert main(["route", roads, "--from", "s", "--to", "a", "--to", "t", "-k", "1"]) == 0
    assert "B2 (t)" in capsys.readouterr().out
