"""A table with one place in each row, and one source or target for all of them."""

import json
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from towns import osm_xml, tags_of

import kspwlo
from kspwlo.batch import output, pairs, query_of, read_batch
from kspwlo.commands._main import main

HOMES = pd.DataFrame({"lat": [48.0001] * 3, "lon": [11.001, 11.0085, 11.019], "people": [2, 3, 4]})
COMMAND = ["batch", "town.osm", "homes.csv", "-k", "1", "--quiet"]


@pytest.fixture
def town(tmp_path, monkeypatch):
    """One street from west to east. The flood covers the club, but not the street before it."""
    monkeypatch.chdir(tmp_path)
    nodes = {number: (11 + 0.004 * number, 48) for number in range(6)}
    ways = [([number, number + 1], tags_of("highway=residential")) for number in range(5)]
    for number in range(1, 5):  # These lanes make it five edges.
        nodes[10 + number] = (11 + 0.004 * number, 47.998)
        ways.append(([number, 10 + number], tags_of("highway=residential")))
    Path("town.osm").write_text(osm_xml(nodes, ways))
    HOMES.to_csv("homes.csv", index=False)
    points = gpd.points_from_xy([11.002, 11.009, 11.014], [48.0005] * 3, crs=4326)
    gpd.GeoDataFrame({"Name": ["École", "Club", None]}, geometry=points).to_file("shelters.geojson")
    floods = [shapely.box(11.0088, 48.0003, 11.0092, 48.001), shapely.box(11.0170, 47.999, 11.0175, 48.001)]
    floods.append(shapely.box(11.005, 47.999, 11.006, 48.001))
    flood = gpd.GeoDataFrame({"risk": ["high", "high", "low"], "zone": [1, 2, 3]}, geometry=floods, crs=4326)
    flood.to_crs(32632).to_file("flood.gpkg")
    return kspwlo.load("town.osm")


def names(batch, end="target"):
    return batch[f"{end}_name"].fillna("").tolist()


@pytest.mark.parametrize("suffix", ["gpkg", "csv", "parquet"])
@pytest.mark.parametrize(("flag", "end"), [("--to", "target"), ("--from", "source")])
def test_rows_name_their_shelter_and_come_back_from_a_file_as_python_gives_them(town, flag, end, suffix):
    assert main([*COMMAND, flag, "shelters.geojson", "-o", f"routes.{suffix}"]) == 0
    batch = read_batch(f"routes.{suffix}")
    assert names(batch, end) == ["École", "Club", "feature 3"]
    assert batch["cost"].tolist() == pytest.approx([74.5, 37.3, 372.5], rel=0.01)
    in_python = kspwlo.solve_many(town, "homes.csv", k=1, **{end: "shelters.geojson"})
    pd.testing.assert_frame_equal(pd.DataFrame(batch)[in_python.columns], in_python, check_dtype=False)
    assert query_of(batch, 2)[end] == town.at("shelters.geojson")
    assert kspwlo.edge_load(town, batch, demand="people").attrs["demand"]["loaded"] == 9
    assert kspwlo.critical_links(town, batch, demand="people")["cut_off"].max() == 4


def test_a_flooded_shelter_is_said_once_and_no_row_ends_there(town, capsys):
    assert main([*COMMAND, "--to", "shelters.geojson", "--close", "flood.gpkg:risk=high", "-o", "routes.csv"]) == 0
    said = 'kspwlo: warning: "Club" lies in the closed area "flood", so no route ends there.\n'
    assert capsys.readouterr().err == said
    batch = read_batch("routes.csv")
    assert names(batch) == ["École", "feature 3", ""]
    assert batch["cost"][1] == pytest.approx(410, rel=0.01)
    assert batch["status"][2] == "unreachable"
    assert "Club" not in batch["reason"][2]
    assert "cut off" not in batch["reason"][2]
    assert "asked_targets" not in pd.read_csv("routes.csv")


def test_a_row_opens_in_the_explorer(town):
    from kspwlo_widgets import Explorer

    batch = kspwlo.solve_many(town, HOMES, k=1, target="shelters.geojson")
    explorer = Explorer.from_row(town, batch.loc[2])
    try:
        assert explorer.wait()
        assert explorer.results["exact"].costs == [batch["cost"][2]]
    finally:
        explorer.close()


def test_a_shelter_keeps_its_name_when_a_closure_moves_it():
    town = kspwlo.Network.from_edges(
        [("a", "b", 9), ("c", "d", 9), ("a", "c", 2)], positions={"a": (0, 0), "b": (9, 0), "c": (0, 2), "d": (9, 2)}
    )
    hall = pd.DataFrame({"name": ["Hall"], "x": [5], "y": [0.99]})
    batch = kspwlo.solve_many(town, ["a"], target=hall, avoid=[("a", "b")])
    assert (names(batch), batch["cost"].tolist()) == (["Hall"], [7])
    assert 'nearest to "Hall" is closed' in batch["reason"][0]


@pytest.mark.parametrize(
    ("choice", "reached"),
    [
        ("", ["École", "feature 3", ""]),
        (":risk=LOW", ["École", "Club", "feature 3"]),
        (":zone=2,3", ["École", "Club", ""]),
    ],
)
def test_close_chooses_polygons_by_a_column(town, choice, reached):
    assert main([*COMMAND, "--to", "shelters.geojson", "--close", f"flood.gpkg{choice}", "-o", "routes.csv"]) == 0
    assert names(read_batch("routes.csv")) == reached


def test_homes_and_shelters_in_every_form(town):
    layer = gpd.GeoDataFrame(HOMES[["people"]], geometry=gpd.points_from_xy(HOMES.lon, HOMES.lat, crs=4326))
    layer.to_crs(3857).to_file("homes.gpkg")
    shelters = gpd.read_file("shelters.geojson").assign(Name=["École", "Hall", "Hall"])
    shelters.to_file("shelters.shp")
    prefixed = HOMES.rename(columns={"lat": "Home Latitude", "lon": "Home Longitude"})
    for homes in (layer, "homes.gpkg", prefixed, town.at(HOMES), HOMES.to_dict("records")):
        batch = kspwlo.solve_many(town, homes, k=1, target="shelters.shp")
        assert names(batch) == ["École", "Hall (feature 2)", "Hall (feature 3)"]
    Path("nodes.csv").write_text("0\n5\n")
    assert names(kspwlo.solve_many(town, "nodes.csv", k=1, target=[shelters[:1], 4])) == ["École", "4"]
    at_nodes = kspwlo.solve_many(town, HOMES, target=shelters[1:], cut_streets=False)
    assert (at_nodes["target"][0], names(at_nodes)[0]) == (2, "Hall (row 1)")


def test_it_resumes_with_the_same_shelters_only(town, monkeypatch, capsys):
    command = [*COMMAND[:-1], "--to", "shelters.geojson", "-o", "routes.gpkg"]
    add = output.Output.add

    def then_interrupt(*arguments):
        add(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(pairs, "BLOCK", 1)
        patch.setattr(output.Output, "add", then_interrupt)
        assert main(command) == 130
    assert main([*command, "--to", "0"]) == 1
    assert "other sources or targets" in capsys.readouterr().err
    assert main(command) == 0
    assert "Resuming after 1 of 3" in capsys.readouterr().out
    assert names(read_batch("routes.gpkg")) == ["École", "Club", "feature 3"]
    assert json.loads(Path("routes.gpkg.json").read_text())["shared"]["names"] == ["École", "Club", "feature 3"]


@pytest.mark.parametrize(
    ("homes", "flags", "cause"),
    [
        ("north,east\n48,11\n", ["--to", "0"], "--column source_lat=north"),
        ("source,target\n1,2\n", ["--to", "0"], "has a target in each row"),
        ("node\n1\n", ["--to", "48.0005,11.009", "--close", "flood.gpkg"], "every target lies in the closed area"),
        ("node\n1\n", ["--to", "0", "--close", "flood.gpkg:risk=medium"], "high"),
        ("node\n1\n", ["--to", "0", "--close", "flood.gpkg:rsk=high"], "risk"),
        ("node\n1\n", ["--to", "0", "--close", "flood.gpkg:high"], "flood.gpkg:COLUMN=VALUE"),
        ("node\n1\n", ["--to", "missing.geojson"], "missing.geojson"),
        ("node\n1\n", ["--to", "0", "--matrix"], "both ends"),
    ],
)
def test_bad_input_is_refused_with_its_cause(town, capsys, homes, flags, cause):
    Path("homes.csv").write_text(homes)
    assert main([*COMMAND, *flags, "-o", "routes.csv"]) == 1
    assert cause in capsys.readouterr().err
    assert not list(Path().glob("routes*"))


@pytest.fixture
def named_town():
    """One node has a street's name for its id, and two streets far apart are both called Mill Lane."""
    ids = ["a", "b", "c", "Quay", "e"]
    streets = {"name": ["Quay", "Mill Lane", "Hohe Straße", "Mill Lane"]}
    x = [500_000 + 2000 * place for place in range(5)]
    return kspwlo.Network(
        ids, [0, 1, 2, 3], [1, 2, 3, 4], {"length": [2000] * 4}, text=streets, x=x, y=[5_300_000] * 5, crs="EPSG:32632"
    )


@pytest.mark.parametrize("as_file", [False, True])
def test_cells_take_names_and_each_is_looked_up_once(named_town, tmp_path, monkeypatch, as_file):
    asked = []
    spot_named = pairs.spot_named
    monkeypatch.setattr(pairs, "spot_named", lambda *given: asked.append(given[1]) or spot_named(*given))
    monkeypatch.setattr(pairs, "BLOCK", 2)
    targets = ["hohe str.", "Quay", "Mill Lane", "Hohe Strase", "hohe str.", "Mill Lane"]
    trips = pd.DataFrame({"source": "a", "target": targets})
    if as_file:
        trips.to_csv(tmp_path / "trips.csv", index=False)
        kspwlo.batch.solve_to_file(named_town, tmp_path / "trips.csv", tmp_path / "routes.csv", k=1)
    batch = read_batch(tmp_path / "routes.csv") if as_file else kspwlo.solve_many(named_town, trips, k=1)
    assert batch["cost"].fillna(0).tolist() == pytest.approx([5000, 6000, 0, 0, 5000, 0], abs=1)
    assert batch["status"].tolist()[2:4] == ["invalid", "invalid"]
    assert "fits 2 places" in batch["reason"][2]
    assert "Hohe Straße" in batch["reason"][3]
    assert batch["input_target"].tolist() == targets
    assert asked == ["hohe str.", "Mill Lane", "Hohe Strase"]
    assert query_of(batch, 0)["target"] == named_town.at("Hohe Straße")


def test_a_name_may_be_the_shared_end_one_of_several_or_a_lone_column(named_town, tmp_path):
    to_name = kspwlo.solve_many(named_town, ["a"], k=1, target="hohe str.")
    assert names(to_name)[0].startswith("Hohe Straße")
    among = kspwlo.solve_many(named_town, [("a", ["e", "Hohe Straße"]), ("a", ["e", "Nowhere"])], k=1)
    assert among["cost"][0] == to_name["cost"][0] == pytest.approx(5000, abs=1)
    assert 'is called "Nowhere"' in among["reason"][1]
    (tmp_path / "homes.csv").write_text("place\nHohe Straße\nb\n", encoding="utf-8")
    lone = kspwlo.solve_many(named_town, tmp_path / "homes.csv", k=1, target="e")
    assert lone["cost"].tolist() == pytest.approx([3000, 6000], abs=1)
    uncut = kspwlo.solve_many(named_town, [("a", "Hohe Straße")], k=1, cut_streets=False)
    assert uncut["target"][0] in ("c", "Quay")
