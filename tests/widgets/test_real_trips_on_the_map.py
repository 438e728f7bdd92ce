"""Real routes, a lorry, several ends, stops, limits, areas and bottlenecks, through the explorer's messages."""

import html
import re
import shutil
import threading
from dataclasses import replace
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely
from explorer_events import act, click

import kspwlo
from kspwlo import KspwloError, Network, Similarity, streets
from kspwlo.scenario import Scenario
from kspwlo_widgets import Explorer
from kspwlo_widgets.explorer.state.snapshot import TABS
from kspwlo_widgets.explorer.status_line import message
from kspwlo_widgets.explorer.tabs import keep, what_if
from kspwlo_widgets.maps.frame import MapFrame, to_location

pytestmark = pytest.mark.slow

FLOOD = shapely.box(11.905, 57.693, 11.925, 57.703)


def panel(explorer, tab="routes"):
    explorer.tab = tab
    explorer.wait()
    return html.unescape(explorer.side_panel.widget.html)


def words(explorer, tab="routes"):
    return " ".join(re.sub("<[^>]*>", " ", panel(explorer, tab)).split())


def pressed(explorer):
    return re.findall(r'data-action="realism" data-value="(\w+)" aria-pressed="true"', panel(explorer))


def status(explorer):
    explorer.wait()
    return message(explorer.store.now)[0]


def drawn(drawing):
    return [feature["properties"]["style"]["className"] for feature in drawing.data["features"]]


def add(explorer, tool, node):
    act(explorer, "add", explorer.maps.corner, value=tool)
    click(explorer, node)


def drop(explorer, station, node):
    explorer.maps.pins[station].set_state({"location": to_location(MapFrame.of(explorer.network).position(node))})
    explorer.wait()


def upload(explorer, *paths):
    act(explorer, "upload-area", step="begin", total=0)
    for path in paths:
        act(explorer, "upload-area", buffers=[path.read_bytes()], step="chunk", name=path.name)
    act(explorer, "upload-area", step="end")


def grid():
    """Five by five junctions, named as on a chessboard, with two-way streets of cost 1."""
    places = {f"{file}{rank + 1}": (x, rank) for x, file in enumerate("abcde") for rank in range(5)}
    pairs = [(u, v) for u in places for v in places if u < v and np.abs(np.subtract(places[u], places[v])).sum() == 1]
    return Network.from_edges([(u, v, 1) for u, v in pairs], directed=False, positions=places)


def test_one_control_goes_to_real_routes_and_tells_the_truth_after_other_changes(explore, gothenburg):
    explorer = explore()
    assert pressed(explorer) == ["paper"]
    act(explorer, "realism", value="real")
    asked = {"weight": "travel_time", "turn_costs": "typical", "similarity": "natural"}
    assert explorer.results["exact"].costs == kspwlo.solve(gothenburg, explorer.source, explorer.target, **asked).costs
    assert pressed(explorer) == ["real"]
    act(explorer, "route-options")
    assert re.findall(r'selected="">([^<]*)', panel(explorer)) == ["Fastest", "Natural", "Any", "Typical", "None"]

    act(explorer, "weight", input="length")
    assert (explorer.error, explorer.turn_costs, pressed(explorer)) == ("", None, [])
    assert "Turns are free again" in status(explorer)
    act(explorer, "turn-costs", input="typical")
    assert (explorer.error, explorer.weight, pressed(explorer)) == ("", "travel_time", ["real"])
    act(explorer, "similarity", input="junctions")
    assert (explorer.similarity, pressed(explorer)) == (Similarity(nodes=True), [])
    assert "junctions of the shorter route" in words(explorer, "compare")

    explorer.update(weight="length", turn_costs="typical")
    assert "Choose Fastest, or set Turns to Free" in explorer.error
    act(explorer, "realism", value="paper")
    assert (explorer.error, pressed(explorer)) == ("", ["paper"])
    act(explorer, "realism", value="real")
    explorer.load("paper-example")
    assert (explorer.wait(), explorer.turn_costs, explorer.similarity) == (True, None, "paper")
    assert "Real routes" not in words(explorer)


def test_quietest_routes_show_their_real_times_with_turns(explore, gothenburg):
    seconds = gothenburg.columns["length"] / 4
    explorer = explore(gothenburg.with_columns(travel_time=seconds, comfort=3 * seconds))
    act(explorer, "realism", value="real")
    route = explorer.results["exact"].routes[0]
    assert (explorer.weight, route.turn_cost > 6) == ("comfort", True)
    assert 'selected="">Quietest' in panel(explorer)
    times = re.findall(r"([\d.]+) min", words(explorer))
    assert times[0] == f"{(route.total('travel_time') + route.turn_cost) / 60:.1f}"
    assert len(times) == 6
    explorer.load("gothenburg")
    assert (explorer.wait(), explorer.weight, pressed(explorer)) == (True, "travel_time", ["real"])


def test_a_lorry_is_not_undone_with_closures_and_a_city_without_limits_says_so(explore):
    network = grid()
    low = [network.edge(edge)[:2] == ("b1", "c1") for edge in range(network.edge_count)]
    network = network.with_columns(maxheight=np.where(low, "3.5 m", ""))
    explorer = explore(network, source="a1", target="e1", k=1, algorithms=["exact"])
    act(explorer, "lorry", value="height", input="3,8 m")
    assert (explorer.lorry, explorer.avoid, explorer.results["exact"].costs) == ({"height": 3.8}, (), [6])
    assert "No street is closed" in words(explorer, "what-if")
    explorer.close_street(("a1", "a2"))
    explorer.reset_streets()
    explorer.undo()
    explorer.undo()
    assert (explorer.wait(), explorer.results["exact"].costs) == (True, [6])
    act(explorer, "route-options")
    assert "nobody has mapped" in panel(explorer)
    for bad in ("high", "-1", "40,000", "m", "380 cm", "13 ft"):
        act(explorer, "lorry", value="height", input=bad)
        assert ("is no amount" in explorer.error, explorer.lorry) == (True, {"height": 3.8})

    explorer.update(source="b1", avoid=[("b1", "a1"), ("b1", "b2")])
    assert "cut every way that is open to a lorry of 3.8 m" in status(explorer)
    act(explorer, "no-lorry", explorer.status_line.widget)
    assert explorer.results["exact"].costs == [3]
    explorer.lorry = {"height": 4}
    explorer.load("coquimbo")
    assert (explorer.wait(), explorer.lorry) == (True, {})
    assert "holds no limits on weight" in words(explorer)


def test_stops_and_targets_are_added_dragged_and_removed(explore):
    explorer = explore(grid(), source="a1", target="e1", algorithms=["exact"])
    add(explorer, "stop", "d3")
    add(explorer, "stop", "a3")
    assert (explorer.via, explorer.tool, explorer.results["exact"].costs[0]) == (("a3", "d3"), "trip", 8)
    add(explorer, "target", "e4")
    assert explorer.target == ["e1", "e4"]
    assert re.findall(r"to B\d", words(explorer))[0] == "to B2"
    drop(explorer, "stop 2", "d1")
    assert re.findall(r"to B\d", words(explorer))[0] == "to B1"
    drop(explorer, "stop 2", "e4")
    assert (explorer.via, explorer.error[:31]) == (("a3", "d1"), "Stop 2 cannot lie on target B2.")
    click(explorer, "a3")  # on a pin
    explorer.swap()
    assert (explorer.source, explorer.via, explorer.target) == (["e1", "e4"], ("d1", "a3"), "a1")

    click(explorer, "c5")
    assert (explorer.source, explorer.via, explorer.target) == ("c5", (), None)
    act(explorer, "undo", explorer.status_line.widget)
    for pin in ("A1", "S1", "B"):
        act(explorer, "remove-pin", explorer.page, pin=pin)
    assert (explorer.source, explorer.via, explorer.target) == ("e4", ("a3",), "a1")
    assert {name for name, pin in explorer.maps.pins.items() if pin in explorer.maps.hub.layers} == {
        "source", "stop 1", "target",
    }  # fmt: skip
    explorer.avoid = [(node, "a3") for node in ("a2", "a4", "b3")]
    assert status(explorer).endswith(": No route leads from A to S1: the closed streets cut every way. Reopen one.")


@pytest.mark.parametrize(
    ("trip", "said"),
    [
        ({"target": 905}, "from A to B: they lie in parts of the network that no street joins. Move one of them."),
        ({"source": 903, "target": 901}, "from A to B: no street leads away from the first. Move that pin."),
        ({"source": 902, "target": 901}, "from A to B: no street leads to the second. Move that pin."),
        ({"via": [902], "target": [904, 905]}, "from S1 to any target: they lie in parts of the network that no"),
    ],
)
def test_a_trip_without_a_route_is_explained_by_its_pins(explore, trip, said):
    network = Network.from_edges([(901, 902, 1), (902, 903, 1), (904, 905, 1), (905, 904, 1)])
    explorer = explore(network, algorithms=["exact"], **{"source": 901} | trip)
    assert status(explorer).startswith(f"Exact: No route leads {said}")
    assert "90" not in status(explorer)


def test_a_city_for_cars_says_where_to_get_one_for_bicycles(explore):
    explorer = explore("gothenburg")
    explorer.weight = "comfort"
    assert explorer.error.endswith("Download or upload the place for Cycling, under Other place.")


def test_keep_says_that_a_scenario_needs_ones_own_city_too(explore):
    assert "needs the same map file" in words(explore(grid()), "keep")
    assert "needs the same map file" not in words(explore("paper-example"), "keep")


def test_a_gpx_file_starts_with_the_alternatives(explore):
    explorer = explore("gothenburg", k=1, algorithms=["k-shortest", "exact"])
    explorer.wait()
    tracks = re.findall(r"<trk>\s*<name>.* \((.*?)\)<", keep._exported(explorer.store.now, "gpx").decode())
    assert tracks == ["Exact 1", "K-shortest 1"]


def test_a_route_of_ones_own_makes_the_stops_and_takes_the_nearest_ends(explore):
    explorer = explore(grid(), source=["a1", "a5"], target=["e1", "e5"], via=["c3"], waypoints=["b4", "d2"])
    nodes = explorer.own_route.verdict.route.nodes
    assert (nodes[::2], len(nodes)) == (["a5", "b4", "c3", "d2", "e1"], 9)


def test_a_district_draws_and_works_in_every_tab(explore, gothenburg):
    district = np.array(gothenburg.nodes_within(shapely.box(11.88, 57.703, 11.95, 57.73))[:500])
    shelters = {gothenburg.nearest(lat=57.69, lon=lon) for lon in (11.93, 11.95, 11.97)}
    explorer = explore(gothenburg, source=district, target=shelters, show_bottlenecks=True)
    assert len(explorer.results["exact"].query.sources) == 500
    assert "500 sources" in explorer.maps.corner.html
    for tab in TABS:
        assert (bool(panel(explorer, tab)), explorer.error) == (True, "")
    again = explore(explorer.to_scenario(), maker=Explorer.from_scenario)
    assert again.results["exact"].costs == explorer.results["exact"].costs
    explorer.swap()
    assert (explorer.wait(), "500 targets" in explorer.maps.corner.html) == (True, True)
    explorer.random_trip(1)
    assert (explorer.wait(), "kspwlo-targets" in drawn(explorer.maps._trip_marks.drawing)) == (True, False)


def test_a_limit_is_typed_in_kilometres_and_can_be_lifted(explore):
    explorer = explore(weight="travel_time")
    act(explorer, "at-most", value="length", input="8")
    assert explorer.at_most == {"length": 8000}
    assert max(route.total("length") for route in explorer.results["exact"].routes) <= 8000
    act(explorer, "at-most", value="length", input="2")
    assert "The least that is possible" in status(explorer)
    act(explorer, "no-limits", explorer.status_line.widget)
    assert (explorer.at_most, len(explorer.results["exact"].routes)) == (None, 3)


def test_a_drawn_area_closes_or_slows_its_streets_with_undo(explore):
    explorer = explore(grid(), source="a1", target="e1", k=1, algorithms=["exact"], tab="what-if")
    act(explorer, "draw-area")
    for corner in ("b1", "d1", "e5"):
        click(explorer, corner)
    act(explorer, "undo", explorer.status_line.widget)
    for corner in ("c4", "b1"):
        click(explorer, corner)
    [area] = explorer.areas
    assert area.shape.normalize().equals_exact(shapely.Polygon([(1, 0), (3, 0), (2, 3)]).normalize(), 1e-3)
    assert (explorer.tool, explorer.avoid) == ("trip", ())
    explorer.undo()
    explorer.add_area(shapely.box(1.5, -1, 2.5, 2.5), name="<Flood>")
    assert (explorer.wait(), explorer.results["exact"].costs) == (True, [10])
    assert "&lt;Flood&gt;" in explorer.side_panel.widget.html
    assert "kspwlo-closed-area" in drawn(explorer.maps._changes.drawing)
    act(explorer, "area-factor", value="0", input="2.0")
    assert explorer.results["exact"].costs == [6]
    act(explorer, "remove-area", value="0")
    assert (explorer.results["exact"].costs, drawn(explorer.maps._changes.drawing)) == ([4], [])
    act(explorer, "undo", explorer.status_line.widget)
    act(explorer, "undo", explorer.status_line.widget)
    assert explorer.results["exact"].costs == [10]
    with pytest.raises(KspwloError, match="No street"):
        explorer.add_area(shapely.box(1.2, 1.2, 1.8, 1.8))


def test_an_area_is_uploaded_in_any_format_and_crs(explore, gothenburg, tmp_path):
    explorer = explore(gothenburg, tab="what-if", algorithms=["exact"], k=1)
    flood = geopandas.GeoDataFrame(geometry=[FLOOD], crs=4326).to_crs(3006)
    (parts := tmp_path / "parts").mkdir()
    for path in (tmp_path / "flood.geojson", tmp_path / "flood.gpkg", parts / "flood.shp"):
        flood.to_file(path)
    flood.boundary.to_file(tmp_path / "flood.gpkg", layer="banks")
    shutil.make_archive(tmp_path / "flood", "zip", parts)
    for paths in ([tmp_path / f"flood.{suffix}"] for suffix in ("geojson", "gpkg", "zip")):
        upload(explorer, *paths)
        assert (explorer.error, [area.name for area in explorer.areas]) == ("", ["flood"])
        closed = np.flatnonzero(explorer.results["exact"].weights == np.inf)
        assert set(map(gothenburg.edge, closed)) == set(streets.select(gothenburg, within=FLOOD))
        explorer.undo()

    flood.boundary.to_file(tmp_path / "banks.geojson")
    flood.translate(10**5).to_file(tmp_path / "far.geojson")
    (tmp_path / "table.csv").write_text("a,b\n1,2\n")
    (tmp_path / "cut.geojson").write_text('{"type": "Polygon", "coordinates": [[[1, 2]]]}')
    refusals = {
        "banks.geojson": "holds no polygon", "far.geojson": "reaches Gothenburg", "table.csv": "holds no area",
        "cut.geojson": "feature 1", "parts/flood.shp": ".prj",
    }  # fmt: skip
    for name, reason in refusals.items():
        upload(explorer, tmp_path / name)
        assert (reason in explorer.error, explorer.areas, explorer.progress) == (True, (), ""), explorer.error
    upload(explorer, *parts.iterdir())
    assert len(explorer.areas) == 1


def test_bottlenecks_follow_the_closures_and_can_be_cancelled(explore, monkeypatch):
    explorer = explore(grid(), source="a1", target="e1", tab="what-if")
    act(explorer, "bottlenecks", input=True)
    assert "There are none" in words(explorer, "what-if")
    explorer.close_street(("a1", "a2"))
    assert "Every route must use 1 edge" in words(explorer, "what-if")
    assert drawn(explorer.maps._trip_marks.drawing) == ["kspwlo-bottleneck"] * 2  # the band and its rim

    explorer.close_street(("a1", "b1"))
    assert "no route to mark" in words(explorer, "what-if")

    began, cancelled = threading.Event(), threading.Event()
    monkeypatch.setattr(what_if, "bottlenecks_of", lambda _, cancel: (began.set(), cancel.wait(), cancelled.set()))
    explorer.undo()
    assert began.wait(60)
    explorer.cancel()
    assert cancelled.wait(60)
    assert (explorer.wait(), explorer.show_bottlenecks, drawn(explorer.maps._trip_marks.drawing)) == (True, False, [])


def test_scenarios_code_and_files_keep_it_all(explore, gothenburg):
    stop, shelter = gothenburg.nearest(lat=57.715, lon=11.93), gothenburg.nearest(lat=57.69, lon=11.96)
    explorer = explore("gothenburg", lorry={"height": 4, "weight": 40}, via=[stop], at_most={"length": 20_000})
    explorer.update(target=[explorer.target, shelter], show_bottlenecks=True)
    act(explorer, "realism", value="real")
    explorer.add_area(FLOOD, name="Flood")
    explorer.add_area(shapely.box(11.93, 57.71, 11.94, 57.72), 2)
    explorer.wait()
    first = explorer.results["exact"].routes[0]
    explorer.slow_street(first.edges[len(first.edges) // 2])
    explorer.close_street(first.edges[-20])
    explorer.wait()
    asked, costs = explorer.results["exact"].query, explorer.results["exact"].costs
    assert asked.lorry == kspwlo.Lorry(height=4, weight=40)
    assert costs

    saved = explorer.to_scenario()
    again = explore(saved, maker=Explorer.from_scenario)
    for name in ("lorry", "areas", "avoid", "factors", "via", "target", "show_bottlenecks"):
        assert getattr(again, name) == getattr(explorer, name)
    assert again.results["exact"].costs == Scenario.read(saved).solve(gothenburg)["exact"].costs == costs

    code, made = re.search("<pre[^>]*>(.*)</pre>", panel(explorer, "keep"), re.DOTALL)[1], {}
    assert "lorry=" in code
    assert len(code) < 2000
    exec(code, made)
    assert made["results"]["exact"].query == replace(asked, network=made["network"])

    files = {}
    explorer.side_panel.tabs["keep"].download = files.__setitem__
    for kind in ("svg", "html"):
        act(explorer, "export", value=kind)
        text = files[f"gothenburg-routes.{kind}"].decode()
        assert all(word in text for word in ("Flood", "a lorry of 40 t and 4 m", "ottleneck"))


def test_a_stored_scenario_opens_with_its_lorry_and_areas(explore):
    explorer = explore(Path(__file__).parents[1] / "fixtures/scenario_v3_what_if.json", maker=Explorer.from_scenario)
    # The lorry had no width and no length then, and keeps its routes.
    sizes = {"height": 4, "weight": 40, "width": 0, "length": 0}
    assert (explorer.lorry, explorer.avoid, explorer.error) == (sizes, (), "")
    assert [(area.name, area.factor) for area in explorer.areas] == [("Flood", None), ("Area 1", 2)]
    assert explorer.areas[0].shape.equals(FLOOD)
