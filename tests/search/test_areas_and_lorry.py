"""The lorry and the areas are part of the query, and keep their meaning in what was stored."""

import json
import shutil
from pathlib import Path

import geopandas
import pytest
import shapely

import kspwlo
from kspwlo import Area, KspwloError, Network, export
from kspwlo.batch import query_of, read_batch
from kspwlo.commands._main import main
from kspwlo.scenario import Scenario
from kspwlo.streets import closed_to, select

FIXTURES = Path(__file__).parents[1] / "fixtures"
TRIP = 1143, 32512
FLOOD = geopandas.GeoSeries([shapely.box(11.905, 57.693, 11.925, 57.703)], crs="EPSG:4326")


@pytest.mark.parametrize(
    "avoid",
    [FLOOD, FLOOD.to_frame("geometry"), FLOOD.to_crs("EPSG:3007"), FLOOD[0], [FLOOD], [Area(FLOOD, name="Flood")]],
    ids=range(6),
)
def test_avoid_takes_polygons(gothenburg, avoid):
    expected = kspwlo.solve(gothenburg, *TRIP, avoid=select(gothenburg, within=FLOOD)).routes
    result = kspwlo.solve(gothenburg, *TRIP, avoid=avoid)
    assert result.routes == expected != kspwlo.solve(gothenburg, *TRIP).routes
    assert (len(result.query.areas), result.query.avoid) == (1, ())


def test_polygons_and_edges_go_in_one_list(gothenburg):
    edge = kspwlo.solve(gothenburg, *TRIP, avoid=FLOOD).routes[0].edges[20]
    expected = kspwlo.solve(gothenburg, *TRIP, avoid=[*select(gothenburg, within=FLOOD), edge])
    assert kspwlo.solve(gothenburg, *TRIP, avoid=[FLOOD, edge]).routes == expected.routes


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"avoid": shapely.Point(11.9, 57.7)}, "An area holds POINT"),
        ({"avoid": shapely.box(57.69, 11.9, 57.71, 11.93)}, "swapped"),
        ({"areas": "flood.gpkg"}, "give a list"),
        ({"lorry": "artic"}, "No usual lorry"),
        ({"lorry": {"weigth": 40}}, 'Did you mean "weight"'),
        ({"lorry": {"weight": 40_000}}, "weight in tonnes"),
    ],
)
def test_bad_input_is_named(gothenburg, options, words):
    with pytest.raises(KspwloError, match=words):
        kspwlo.solve(gothenburg, *TRIP, **options)


def test_an_area_closes_the_bridge_over_it_unless_that_is_spared():
    road = Network(
        "st", [0], [1], {"length": [100]}, x=[0, 100], y=[0, 0],
        text={"bridge": ["yes"]}, spans={"bridge": [(0, 0.4, 0.6)]},
    )  # fmt: skip
    river, bank = shapely.box(45, -9, 55, 9), shapely.box(30, -9, 55, 9)
    assert kspwlo.solve(road, "s", "t", avoid=river).reason.kind == "closed-streets"
    assert kspwlo.solve(road, "s", "t", avoid=Area(river, spare_bridges=True)).costs == [100]
    assert kspwlo.solve(road, "s", "t", avoid=Area(bank, spare_bridges=True)).costs == []


def test_the_later_area_counts_and_a_street_keeps_its_own_factor():
    road = Network.from_edges([("s", "a", 1), ("a", "t", 1)], positions={"s": (0, 0), "a": (2, 0), "t": (4, 0)})
    areas = [Area(shapely.box(-1, -1, 5, 1), 10), Area(shapely.box(3, -1, 5, 1), 3)]
    assert kspwlo.solve(road, "s", "t", areas=areas).costs == [13]
    assert kspwlo.solve(road, "s", "t", areas=areas, factors={("s", "a"): 2}).costs == [5]


def test_the_command_line_a_batch_and_copied_code_ask_the_same(gothenburg, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    FLOOD.to_file("flood.gpkg")
    Path("pairs.csv").write_text("source,target\n{},{}\n".format(*TRIP))
    flags = ["--close", "flood.gpkg", "--spare-bridges", "--lorry", "articulated", "--lorry-height", "3"]
    area = Area(FLOOD, name="flood", spare_bridges=True)
    expected = kspwlo.solve(gothenburg, *TRIP, areas=[area], lorry={"weight": 40, "height": 3})

    assert main(["route", "gothenburg", "--from", "1143", "--to", "32512", "--json", *flags]) == 0
    assert [route["cost"] for route in json.loads(capsys.readouterr().out)["routes"]] == expected.costs
    assert main(["batch", "gothenburg", "pairs.csv", "-o", "out.csv", *flags]) == 0
    again = kspwlo.solve(gothenburg, **query_of(read_batch("out.csv"), 0))
    assert (again.routes, again.query.lorry) == (expected.routes, expected.query.lorry)
    names = {}
    exec(export.as_code(expected, "gothenburg").rpartition("result.plot")[0], names)
    assert (names["result"].routes, names["result"].query.areas) == (expected.routes, (area,))


def test_a_walk_is_measured_by_the_natural_overlap(paper, gothenburg):
    helsinki = kspwlo.load("helsinki")
    trip = kspwlo.trips.random_trips(helsinki, 1, 3)[0]
    result = kspwlo.solve(helsinki, *trip)
    assert result.routes == kspwlo.solve(helsinki, *trip, similarity="natural").routes
    assert result.routes != kspwlo.solve(helsinki, *trip, similarity="paper").routes
    assert 'similarity="paper"' in export.as_code(kspwlo.solve(helsinki, *trip, similarity="paper"), "helsinki")
    assert kspwlo.solve(gothenburg, *TRIP).query.similarity == kspwlo.solve(paper, "s", "t").query.similarity == "paper"


@pytest.fixture
def released(tmp_path, monkeypatch):
    """A scenario and two interrupted batches, as release 5a98d59 left them."""
    shutil.unpack_archive(FIXTURES / "begun-with-5a98d59.zip", tmp_path)
    monkeypatch.chdir(tmp_path)


def test_a_released_scenario_keeps_the_papers_overlap(released):
    assert Scenario.read("walk.json").solve()["exact"].costs == pytest.approx([992.37305, 1000.38434, 1010.23108])


def test_a_released_lorry_has_no_measures_but_its_own(gothenburg):
    query = Scenario.read(FIXTURES / "scenario_v3_what_if.json").solve()["exact"].query
    assert query.lorry.sizes == (40, 4, 0, 0)
    assert [(area.name, area.factor) for area in query.areas] == [("Flood", None), ("Area 1", 2)]


@pytest.mark.parametrize(
    ("city", "flags", "as_it_began"),
    [
        ("helsinki", [], lambda _: {"similarity": "paper"}),
        (
            "gothenburg",
            ["--lorry-weight", "40", "--close", "flood.geojson"],
            lambda city: {"avoid": [FLOOD, *map(list, closed_to(city, weight=40, height=0, width=0, length=0))]},
        ),
    ],
)
def test_a_released_batch_carries_on_as_it_began(released, city, flags, as_it_began, capsys):
    command = ["batch", city, f"{city}.csv", "-o", f"{city}-routes.csv", *flags]
    assert main(command) == 0
    assert "Resuming after" in capsys.readouterr().out
    network = kspwlo.load(city)
    expected = kspwlo.solve_many(network, f"{city}.csv", **as_it_began(network))
    assert read_batch(f"{city}-routes.csv").edges.tolist() == expected.edges.tolist()
    assert main(command) == 0
    assert "finished already" in capsys.readouterr().out
