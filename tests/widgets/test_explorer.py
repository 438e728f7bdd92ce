"""The explorer driven through its traits and its widgets' messages, without a browser."""

import gc
import json
import os
import random
import threading
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from explorer_events import act, click
from ipyleaflet import ImageOverlay, TileLayer
from ipywidgets.widgets.widget import _instances as open_widgets

import kspwlo
from kspwlo import KspwloError, Network, catalogue
from kspwlo.search.registry import FIGURE_24
from kspwlo_widgets import Explorer
from kspwlo_widgets.explorer.state.snapshot import TABS
from kspwlo_widgets.explorer.status_line import message
from kspwlo_widgets.explorer.tabs.sweep_chart import chart
from kspwlo_widgets.explorer.view import marks
from kspwlo_widgets.maps.frame import MapFrame, to_location

pytestmark = pytest.mark.slow

HARD = {"algorithms": ["bsl"], "k": 10, "theta": 0.1}


def upload(explorer, files, action="upload", options=""):
    act(explorer, action, step="begin", total=sum(map(len, files.values())))
    for name, content in files.items():
        act(explorer, action, step="chunk", name=name, buffers=[content])
    act(explorer, action, step="end", form={"options": options})


def drawn(explorer, panel=0):
    return [line["geometry"]["coordinates"] for line in explorer.maps.panes[panel].routes.lines]


def look(explorer, south, west, north, east):
    """Say what a browser would about the part of the map in view."""
    explorer.maps.hub.set_state({"south": south, "west": west, "north": north, "east": east})
    explorer.wait()


def worker_threads():
    return [thread for thread in threading.enumerate() if thread.name.startswith("kspwlo ")]


@pytest.mark.parametrize("city", ["gothenburg", "coquimbo", "helsinki", "paper-example"])
def test_the_opening_trip_makes_the_point(explore, city):
    shortest, exact = explore(city).results.values()
    assert shortest.routes[1].overlap >= 0.75
    assert exact.status == "complete"
    assert all(route.overlap <= 0.5 for route in exact.routes)


def test_results_are_those_of_compare(explore, paper):
    explorer = explore(paper, side_by_side=True, theta=0.4)
    expected = kspwlo.compare(paper, "s", "t", k=3, theta=0.4)
    assert tuple(explorer.results) == FIGURE_24
    assert {name: result.routes for name, result in explorer.results.items()} == {
        name: result.routes for name, result in expected.items()
    }
    assert [len(drawn(explorer, panel)) for panel in range(6)] == [len(result.routes) for result in expected.values()]


def test_side_by_side_takes_any_algorithms_and_keeps_the_users_choice(explore, paper):
    explorer = explore(paper, algorithms=list(kspwlo.ALGORITHMS))
    explorer.side_by_side = True
    assert explorer.wait()
    assert len(explorer.maps.panes) == len(kspwlo.ALGORITHMS)
    assert all(drawn(explorer, panel) for panel in range(len(kspwlo.ALGORITHMS)))


def test_a_trip_given_at_the_start_is_kept(explore, gothenburg):
    source, target = gothenburg.nodes[10], gothenburg.nodes[900]
    query = explore(gothenburg, source=source, target=target).results["exact"].query
    assert (query.source, query.target) == (source, target)


@pytest.mark.parametrize(
    ("trait", "value", "words"),
    [
        ("k", 0, "k is 0"),
        ("k", "many", "whole number"),
        ("theta", 50, "write 0.5"),
        ("theta", float("nan"), "θ"),
        ("target", "nowhere", 'No node "nowhere"'),
        ("algorithms", ["exakt"], 'Did you mean "exact"'),
        ("weight", "lenght", "No edge column"),
        ("avoid", [("s", "t")], "No edge leads"),
        ("factors", {("s", "n1"): -1}, "factor"),
        ("options", {"esx": {"order": "best"}}, "minw"),
    ],
)
@pytest.mark.parametrize("tab", ["routes", "what-if"])
def test_bad_input_shows_in_the_status_line_and_the_result_stays(explore, paper, trait, value, words, tab):
    explorer = explore(paper, tab=tab)
    good, results, lines = getattr(explorer, trait), explorer.results, drawn(explorer)
    setattr(explorer, trait, value)
    assert not explorer.wait()
    assert words in message(explorer.store.now)[0]
    assert "kspwlo-warning" in explorer.status_line.widget.html
    assert explorer.results == results
    assert drawn(explorer) == lines
    setattr(explorer, trait, good)
    assert explorer.wait()
    assert explorer.error == ""


def test_a_misspelt_setting_is_refused():
    with pytest.raises(KspwloError, match='Did you mean "theta"'):
        Explorer("paper-example", thetta=0.3)


def test_clicks_set_the_source_then_the_target_then_start_again(explore, paper):
    explorer = explore(paper)
    click(explorer, "n1")
    assert (explorer.source, explorer.target, drawn(explorer)) == ("n1", None, [])
    click(explorer, "n4")
    assert explorer.results["exact"].routes == kspwlo.solve(paper, "n1", "n4").routes
    for kind in ("click", "click", "dblclick"):
        explorer.maps.clicks.handle(kind, to_location(MapFrame.of(paper).position("n2")), 10)
    assert (explorer.source, explorer.target) == ("n1", "n4")


def test_a_far_click_is_refused_and_a_near_one_shows_its_gap(explore, gothenburg):
    explorer = explore(gothenburg)
    source = explorer.source
    explorer.maps.clicks.handle("click", [58.5, 11.9], 12)
    assert "within 1 km" in explorer.error
    assert explorer.source == source
    explorer.maps.clicks.handle("click", [57.6985, 11.925], 12)  # in the river
    [gap] = marks.gaps(explorer.store.now)
    ends = [[11.925, 57.6985], [explorer.source.lon, explorer.source.lat]]
    assert np.allclose(gap["geometry"]["coordinates"], [ends], atol=1e-6, rtol=0)


def test_at_the_limit_the_routes_so_far_come_with_a_way_on(explore, gothenburg):
    explorer = explore(gothenburg, **HARD, time_limit=0.1)
    stopped = explorer.results["bsl"]
    assert stopped.status == "limit"
    assert len(drawn(explorer)) == len(stopped.routes) > 0
    assert all(offer in explorer.status_line.widget.html for offer in ("Keep going", "Try ESX"))
    explorer.keep_going("bsl")
    assert not explorer.wait(0.5)
    explorer.cancel()
    assert explorer.wait()
    assert len(explorer.results["bsl"].routes) >= len(stopped.routes)


def test_an_option_reruns_only_its_algorithm(explore, paper):
    explorer = explore(paper, algorithms=["exact", "esx"], tab="algorithms")
    exact = explorer.results["exact"]
    act(explorer, "option", value="esx order", input="mins")
    assert explorer.results["esx"].query.options == {"order": "mins"}
    assert explorer.results["exact"] is exact
    act(explorer, "option", value="random-walk rounds", input="-4")
    assert "rounds is -4" in explorer.error


def test_streets_close_and_slow_with_undo(explore, paper):
    explorer = explore(paper)

    def shortest():
        explorer.wait()
        return explorer.results["exact"].costs[0]

    explorer.close_street(("n5", "n3"))
    assert shortest() == 10
    explorer.slow_street(("n4", "t"), 10)
    assert shortest() == 11
    explorer.reset_streets()
    assert shortest() == 8
    assert [explorer.undo() or shortest() for _ in range(4)] == [11, 10, 8, 8]
    explorer.close_street(("n3", "n5"))
    explorer.close_street(("n5", "n3"))
    assert explorer.avoid == ()


def test_after_200_quick_moves_the_last_answer_shows_and_nothing_has_piled_up(explore, gothenburg):
    explorer, chance = explore(gothenburg), random.Random(0)
    frame = MapFrame.of(gothenburg)

    def fidget(moves):
        for move in range(moves):
            explorer.toolbar.theta.value = chance.randint(40, 90) / 100
            explorer.toolbar.k.value = chance.randint(2, 4)
            if move % 5 == 0:
                explorer.maps.clicks.handle("click", to_location(chance.choice(frame.nodes)), 12)
            if move % 10 == 0:
                explorer.update(side_by_side=move % 20 == 0, tab=chance.choice(TABS))
            if move % 10 == 5:
                explorer.wait(0.05)
            assert len(worker_threads()) <= len(FIGURE_24) + 6  # with the clock and the observers
        explorer.update(side_by_side=False, tab="routes")
        assert explorer.wait()
        explorer.store.workers.wait(lambda _: True)
        gc.collect()

    explorer.side_by_side = True
    explorer.wait()
    fidget(40)
    widgets = len(open_widgets)
    tracemalloc.start()
    try:
        fidget(200)
        # The network keeps one set of work arrays for each search that ever ran at the same time as others.
        kept_things = gothenburg.derived("recent", None).entries.items()
        work_arrays = max((entry.value for (kind, _), entry in kept_things if kind == "workspaces"), key=len)
        assert 0 < len(work_arrays) <= len(FIGURE_24) + 2
        work_arrays.clear()
        kept = tracemalloc.take_snapshot()
    finally:
        tracemalloc.stop()
    assert len(open_widgets) == widgets
    assert sum(trace.size for trace in kept.traces) < 8 * 2**20
    trip = {name: getattr(explorer, name) for name in ("source", "target", "k", "theta")}
    assert explorer.results["exact"].routes == kspwlo.solve(gothenburg, **trip).routes
    fresh = explore(gothenburg, **trip)
    fresh.maps.hub.zoom = explorer.maps.hub.zoom
    fresh.wait()
    assert drawn(explorer) == drawn(fresh)


def test_closing_stops_the_searches_and_frees_every_widget(gothenburg):
    widgets, threads = set(open_widgets), set(worker_threads())
    explorer = Explorer("paper-example", side_by_side=True)
    explorer.wait()
    explorer.update(network=gothenburg, **HARD, time_limit=None)
    assert not explorer.wait(0.3)
    explorer.close()
    for thread in set(worker_threads()) - threads:
        thread.join(60)
        assert not thread.is_alive()
    assert set(open_widgets) <= widgets


def test_a_scenario_round_trips_the_whole_state(explore, tmp_path):
    explorer = explore("helsinki", k=2, theta=0.3, algorithms=["esx", "random-walk"], seed=7, side_by_side=True)
    explorer.update(options={"esx": {"order": "maxw"}}, weight={"length": 1, "travel_time": 2}, projector=True)
    first = explorer.results["esx"].routes[0]
    explorer.close_street(first.edges[5])
    explorer.slow_street(first.edges[9], 2.5)
    look(explorer, 60.165, 24.94, 60.17, 24.95)
    saved = explorer.to_scenario()
    assert len(saved) < 2000
    (tmp_path / "saved.json").write_text(saved)
    for source in (saved, json.loads(saved), tmp_path / "saved.json"):
        restored = explore(source, maker=Explorer.from_scenario)
        assert restored.to_scenario() == saved
        assert [result.routes for result in restored.results.values()] == [r.routes for r in explorer.results.values()]
        assert restored.notice == ""


def test_a_scenario_from_different_map_data_says_so(explore):
    saved = explore(Network.from_edges([("s", "a", 1), ("a", "t", 1), ("s", "t", 5)])).to_scenario()
    changed = Network.from_edges([("s", "a", 9), ("a", "t", 1), ("s", "t", 5)])
    explorer = explore(saved, changed, maker=Explorer.from_scenario)
    assert "different map data" in explorer.status_line.widget.html
    assert explorer.results["exact"].costs == [5, 10]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": kspwlo.scenario.VERSION + 1}, "Upgrade"),
        ({"view": {"tab": "secret"}}, '"view" is damaged'),
        ({"view": {"bounds": [1, 2]}}, '"view" is damaged'),
        ({"network": "/some/file.csv", "fingerprint": "0"}, "not in the City menu"),
    ],
)
def test_a_bad_uploaded_scenario_changes_nothing(explore, paper, change, words):
    explorer = explore(paper, tab="keep")
    before = explorer.to_scenario()
    upload(explorer, {"x.json": json.dumps(json.loads(before) | {"k": 9} | change).encode()}, "open-scenario")
    assert words in explorer.error
    assert explorer.to_scenario() == before


def test_a_row_of_a_batch_opens_with_its_settings(explore, paper):
    batch = kspwlo.solve_many(paper, [("s", "t"), ("n1", "n4")], k=2, theta=0.3, algorithm="esx", order="maxw")
    expected = kspwlo.solve(paper, "n1", "n4", k=2, theta=0.3, algorithm="esx", order="maxw")
    for arguments in ([batch.iloc[-1]], [batch.index[-1], batch]):
        [result] = explore(paper, *arguments, maker=Explorer.from_row).results.values()
        assert (result.routes, result.query.options) == (expected.routes, {"order": "maxw"})


def test_uploads_join_the_menu_and_never_replace_a_city(explore, paper, tmp_path, monkeypatch):
    monkeypatch.setenv("KSPWLO_CACHE", str(tmp_path))
    explorer = explore(paper, tab="place")
    upload(explorer, {"../town.csv": b"u,v,cost\nt,s,1\n"}, options="directed = False")
    assert explorer.results["exact"].costs == [1]
    assert "has no coordinates" in explorer.notice
    for _ in range(2):
        upload(explorer, {"town.gr": b"p sp 2 2\na 1 2 4\na 2 1 4\n", "town.co": b"p aux sp co 2\nv 1 0 0\nv 2 9 9\n"})
    assert explorer.network.has_coordinates
    assert [city.name for city in catalogue.list_cities() if city.origin == "cache"] == ["town-2", "town"]
    assert explorer.toolbar.city.label == "town (2)"
    upload(explorer, {"letter.txt": b"Dear all"})
    assert "letter.txt" in explorer.error
    act(explorer, "upload", step="refused", total=2**40)
    assert "limit" in explorer.error
    assert explorer.network.name == "town (2)"


def test_a_city_that_fails_to_load_leaves_the_menu_on_the_open_one(explore, tmp_path, monkeypatch):
    monkeypatch.setenv("KSPWLO_DATA", str(tmp_path))
    (tmp_path / "broken.kspwlo").write_bytes(b"not a city")
    explorer = explore("paper-example")
    explorer.toolbar.city.value = "broken"
    explorer.wait()
    assert "broken" in explorer.error
    assert explorer.toolbar.city.value == "paper-example"


def test_tiles_come_only_when_asked_for(explore, paper):
    explorer = explore(paper, tab="place")

    def has_tiles():
        return any(isinstance(layer, TileLayer) for layer in explorer.maps.hub.layers)

    assert not has_tiles()
    look(explorer, -0.1, -0.1, 0.1, 0.1)
    act(explorer, "box")
    assert "not a place on Earth" in explorer.error
    act(explorer, "world")
    assert has_tiles()
    assert explorer.maps.hub.zoom < 2
    act(explorer, "tab", value="routes")
    assert not has_tiles()
    assert explorer.maps.hub.zoom > 10


def test_a_network_across_the_antimeridian_is_drawn_in_one_piece(explore):
    ring = {"tail": [0, 1, 2, 1, 2, 0], "head": [1, 2, 0, 0, 1, 2], "columns": {"length": [2130] * 6}}
    taveuni = Network("abc", **ring, x=[179.99, -179.99, 179.995], y=[-16.8, -16.8, -16.81], crs="EPSG:4326")
    explorer = explore(taveuni)
    assert np.ptp(np.concatenate(drawn(explorer))[:, 0]) < 0.03
    assert explorer.maps.hub.zoom > 13
    click(explorer, "b")
    assert explorer.source == "b"


def test_networks_without_coordinates_or_a_way_back_open_too(explore):
    explorer = explore(Network.from_edges([(1, 2, 4), (1, 2, 3), (2, 3, 2)]))
    assert explorer.results["exact"].costs == [5, 6]
    click(explorer, 2)
    assert explorer.source == 2


def shared_networks():
    """Collected before any fixture runs, so that each file is a test of its own."""
    folder = Path(os.environ.get("KSPWLO_TEST_DATA") or "/nonexistent")
    companions = (".dbf", ".shx", ".prj", ".cpg", ".co", ".cnode", "_node.tntp", "_trips.tntp", "_flow.tntp", ".md")
    companions += ("many-edges-in.json",)  # a query, in no format of ours
    paths = sorted(path for part in ("files", "osm", "networks") for path in (folder / part).glob("*"))
    names = [path.relative_to(folder).as_posix() for path in paths]
    return [name for name in names if not name.removesuffix(".gz").endswith(companions)] or ["files"]


@pytest.mark.parametrize("name", shared_networks())
def test_every_shared_network_opens_on_a_solved_trip(explore, shared, name):
    explorer = explore(shared / name)
    frame, exact = MapFrame.of(explorer.network), explorer.results["exact"]
    look(explorer, *to_location(frame.box[:2]), *to_location(frame.box[2:]))
    assert explorer.error == ""
    assert len(drawn(explorer)) >= len(exact.routes) + 1 >= 2
    if explorer.network.node_count > 500:
        assert exact.status == "complete"
        assert explorer.results["k-shortest"].routes[1].overlap > 0.5
    [streets] = [layer for layer in explorer.maps.hub.layers if layer.pane == "streets"]
    if isinstance(streets, ImageOverlay):
        assert streets.url.startswith("data:image/png")
    else:
        assert streets.data["features"]
    [backdrop] = [layer for layer in explorer.maps.hub.layers if layer.pane == "backdrop"]
    kinds = {feature["properties"]["style"]["className"] for feature in backdrop.data["features"]}
    on_any_city = {"kspwlo-built-up", "kspwlo-outside", "kspwlo-extent"}
    assert kinds - on_any_city == {f"kspwlo-{kind}" for kind in explorer.network.backdrop} - on_any_city
    source = explorer.source
    click(explorer, source)
    assert np.hypot(*(frame.position(explorer.source) - frame.position(source))) < 1e-5
    assert explorer.target is None


def test_the_sweep_chart_marks_what_was_skipped_or_not_reached(paper):
    for sweep in (kspwlo.sweep(paper, "s", "t", 2, resolution=0.7), kspwlo.sweep(paper, "s", "t", 2, time_limit=0)):
        drawn = chart(sweep, 0.5, 2)
        assert (drawn.count("kspwlo-unknown"), drawn.count("kspwlo-short")) == (1, 0)
