"""Turn costs, several ends, stops and limits in words, tables and files, and on the command line."""

import io
import json
import re

import geopandas as gpd
import pandas as pd
import pytest
from defusedxml import ElementTree

import kspwlo
from kspwlo import export
from kspwlo.commands._main import main
from kspwlo.display import captions
from kspwlo.display.closures import conditions
from kspwlo.display.tables import describe_cost

PAPER = ["route", "paper-example", "--from", "s", "--to", "t"]
TRIP = ["route", "gothenburg", "--from", "57.70,11.95", "--to", "57.72,11.99"]


@pytest.fixture(scope="module")
def corner():
    """600 m in 2 minutes, with one turn."""
    columns = {"length": [300] * 3, "travel_time": [60] * 3, "comfort": [600] * 3}
    places = {"x": [5e5, 5e5 + 300, 5e5 + 600, 5e5 + 300], "y": [5e6, 5e6, 5e6, 5e6 + 300], "crs": "EPSG:32632"}
    return kspwlo.Network([*"sabt"], [0, 1, 1], [1, 2, 3], columns, **places)


@pytest.mark.parametrize(
    ("options", "caption", "time"),
    [
        ({"weight": "travel_time"}, "2.5 min (30 s of it turning)", 150),
        ({"weight": "comfort"}, "2.5 min (30 s of it turning)", 150),
        ({"weight": "comfort", "factors": {("s", "a"): 2}}, "3.5 min (30 s of it turning)", 210),
        ({"weight": "comfort", "turn_costs": None}, "2.0 min", 120),
        ({"weight": "length"}, "600 m (turn cost 30)", 120),
        ({"weight": {"comfort": 1, "length": 0.1}}, "2.5 min, 600 m (turn cost 30 s)", 150),
        ({"weight": "travel_time", "factors": {("a", "b"): 2}}, "2.5 min (30 s of it turning)", 150),
        ({"weight": "travel_time", "factors": {("s", "a"): 2}}, "3.5 min (30 s of it turning)", 210),
    ],
    ids=str,
)
def test_what_is_shown_is_a_real_length_or_time(corner, options, caption, time):
    result = kspwlo.solve(corner, "s", "t", **{"turn_costs": kspwlo.TurnCosts(left=30)} | options)
    assert captions.route_caption(result, result.routes[0], with_turns=True) == caption
    assert result.to_geodataframe()[["length", "travel_time"]].values.tolist() == [[600, pytest.approx(time)]]
    page = result._repr_html_()
    assert f">{time / 60:.1f} min<" in page
    assert re.findall(r">([\d.]+ k?m)<", page) == ["600 m"]
    assert describe_cost(result, result.routes[0]).startswith(("600 m", f"{time / 60:.1f} min"))


def test_stops_limits_and_turn_costs_are_among_the_conditions(corner):
    options = {"via": ["a"], "at_most": {"length": 12_000, "travel_time": 600}, "turn_costs": "typical"}
    query = kspwlo.solve(corner, "s", "t", weight="travel_time", **options).query
    assert conditions(query, True) == "1 stop, length ≤ 12.00 km, time ≤ 10.0 min, typical turn costs"


def test_files_keep_every_end_and_stop(corner, tmp_path):
    result = kspwlo.solve(corner, "s", ["b", "t"], theta=1, via=["a"], turn_costs=kspwlo.TurnCosts(left=30))
    points = [["source", "s", "A"], ["stop", "a", "S1"], ["target", "b", "B1"], ["target", "t", "B2"]]
    table = pd.read_csv(io.BytesIO(export.to_bytes(result, "csv")))
    assert table[["target", "stops", "asked_targets"]].values.tolist() == [[end, '["a"]', '["b","t"]'] for end in "bt"]
    for _ in range(2):  # Its own second layer does not keep it from being replaced.
        path = export.save(result, tmp_path / "routes.gpkg")
    stored = gpd.read_file(path, layer="route_ends_and_stops")
    assert (stored[["role", "node", "label"]].values.tolist(), stored.geometry.x.tolist()[1]) == (points, 5e5 + 300)
    features = json.loads(export.to_bytes(result, "geojson"))["features"]
    assert [list(feature["properties"].values()) for feature in features[2:]] == points
    assert features[3]["geometry"]["coordinates"] == features[0]["geometry"]["coordinates"][1]
    gpx = ElementTree.fromstring(export.to_bytes(result, "gpx"))
    assert [point.findtext("{*}name") for point in gpx.findall("{*}wpt")] == ["A", "S1", "B1", "B2"]
    assert "to B2" in gpx.findall("{*}trk/{*}desc")[1].text
    assert "from s by way of a to b or t" in result._repr_html_()


def test_the_page_marks_a_district_its_stop_and_its_shelters(gothenburg):
    district, shelters = list(gothenburg.nodes[:40]), list(gothenburg.nodes[-2:])
    result = kspwlo.solve(gothenburg, district, shelters, k=1, via=[gothenburg.nodes[2000]])
    page = export.to_bytes(result, "html").decode()
    assert re.findall(r">([ABS]\d?)</text></g></g>\n", page)[-4:] == ["A", "S1", "B1", "B2"]
    assert re.search('class="kspwlo-sources"[^>]* d="([^"]*)', page)[1].count("m") == 40
    assert f"from node {result.routes[0].source} to B{shelters.index(result.routes[0].target) + 1}" in page


def test_compare_and_sweep_take_generators(paper):
    def trip():
        return {"source": iter(["s", "n1"]), "target": "t", "via": iter(["n2"])}

    expected = kspwlo.solve(paper, **trip()).costs
    assert kspwlo.compare(paper, **trip(), algorithms=["esx", "exact"])["exact"].costs == expected
    assert kspwlo.sweep(paper, **trip(), resolution=0).at(0.5).costs == expected


def answer(capsys, *arguments):
    assert main([*arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_flags_ask_what_solve_does(paper, capsys):
    flags = ["--from", "n1", "--to", "n4", "--via", "n3", "--at-most", "weight=9", "--similarity", "nodes"]
    options = {"via": ["n3"], "at_most": {"weight": 9}, "similarity": kspwlo.Similarity(nodes=True), "theta": 1, "k": 9}
    routes = kspwlo.solve(paper, ["s", "n1"], ["t", "n4"], **options).routes
    printed = answer(capsys, *PAPER, *flags, "--theta", "1", "-k", "9")["routes"]
    assert [(own["source"], own["target"], own["nodes"]) for own in printed] == [
        (route.source, route.target, route.nodes) for route in routes
    ]


@pytest.mark.parametrize(("text", "costs"), [("typical", "typical"), ("left=40, back=9", kspwlo.TurnCosts(0, 40, 9))])
def test_turn_costs_flag(gothenburg, capsys, text, costs):
    printed = answer(capsys, *TRIP, "--weight", "travel_time", "--turn-costs", text)
    trip = [
        gothenburg.at(lat=float(lat), lon=float(lon)) for lat, lon in (text.split(",") for text in TRIP if "," in text)
    ]
    result = kspwlo.solve(gothenburg, *trip, weight="travel_time", turn_costs=costs)
    assert [(own["cost"], own["turn_cost"]) for own in printed["routes"]] == [
        (r.cost, r.turn_cost) for r in result.routes
    ]


def test_a_lorry_goes_round_a_low_bridge_which_makes_bottlenecks(tmp_path, capsys):
    roads = tmp_path / "roads.csv"
    roads.write_text("source,target,length,maxheight,maxweight\ns,t,1,3.5,\ns,a,1,,\na,t,1,,30\n")
    trip = ["route", str(roads), "--from", "s", "--to", "t", "--bottlenecks"]
    assert answer(capsys, *trip)["bottlenecks"] == []
    assert answer(capsys, *trip, "--lorry-height", "4")["bottlenecks"] == [["s", "a", 0], ["a", "t", 0]]
    assert main([*trip, "--lorry-height", "4"]) == 0
    assert "  s → a\n  a → t\nLimits that nobody has mapped" in capsys.readouterr().out
    assert "--lorry flag" in answer(capsys, *trip, "--lorry-height", "4", "--lorry-weight", "40")["explanation"]


def test_a_batch_takes_the_flags(paper, tmp_path):
    (tmp_path / "pairs.csv").write_text("source,target\ns,t\ns,s\n")
    files = [str(tmp_path / "pairs.csv"), "-o", str(tmp_path / "out.csv")]
    assert main(["batch", "paper-example", *files, "--via", "n2", "--at-most", "weight=11", "-k", "9", "--quiet"]) == 0
    expected = [kspwlo.solve(paper, "s", end, k=9, via=["n2"], at_most={"weight": 11}).costs for end in "ts"]
    assert kspwlo.batch.read_batch(tmp_path / "out.csv").groupby("pair").cost.agg(list).tolist() == expected


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([*TRIP, "--turn-costs", "typical"], "--weight travel_time"),
        ([*TRIP, "--turn-costs", "8,15,60"], "right=8,left=15,back=60"),
        ([*TRIP, "--turn-costs", "left=-1"], "left is -1"),
        ([*PAPER, "--via", "x"], '--via: no node "x"'),
        ([*PAPER, "--at-most", "wieght=3"], 'Did you mean "weight"'),
        ([*PAPER, "--lorry-height", "4"], "Leave out the --lorry flags"),
        ([*PAPER, *["--via", "n1", "--via", "n2"] * 6], "at most 10 stops"),
    ],
)
def test_a_bad_flag_is_named(arguments, words, capsys):
    assert main(arguments) == 1
    assert words in capsys.readouterr().err


def test_the_command_marks_bottlenecks_in_its_files_and_sizes_its_picture(tmp_path):
    roads = tmp_path / "roads.csv"
    roads.write_text('source,target,geometry\ns,a,"LINESTRING (500 0, 600 0)"\na,t,"LINESTRING (600 0, 600 90)"\n')
    files = ["-o", str(tmp_path / "plan.gpkg"), "-o", str(tmp_path / "plan.pdf")]
    assert main(["route", str(roads), "--from", "s", "--to", "t", "--bottlenecks", "--width", "3", *files]) == 0
    streets = gpd.read_file(tmp_path / "plan.gpkg", layer="route_streets")
    assert (streets.role.tolist(), streets.length.tolist()) == (["bottleneck"], [190])
    assert b"/MediaBox [ 0 0 216 " in (tmp_path / "plan.pdf").read_bytes()
