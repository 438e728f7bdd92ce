"""The same trip in another mode."""

import pytest
import shapely
from explorer_events import act
from osm_server import Reply, replaying
from towns import osm_xml

import kspwlo
from kspwlo import catalogue
from kspwlo.downloading.same_area import area_of
from kspwlo_widgets import Explorer
from kspwlo_widgets.explorer.status_line import message

pytestmark = pytest.mark.slow
PLACES = [(60.1662, 24.9405), (60.1700, 24.9445), (60.1748, 24.9475), (60.1720, 24.9500)]


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("KSPWLO_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def osm(shared, monkeypatch):
    with replaying(shared / "replies") as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        server.add_namesakes()
        yield server


@pytest.fixture
def extract(tmp_path):
    nodes = {1: (10, 50), 2: (10.002, 50), 3: (10.002, 50.002), 4: (10, 50.002)}
    ways = [([1, 2], {"highway": "residential"}), ([2, 3], {"highway": "residential"})]
    ways += [([1, 4], {"highway": "footway"}), ([4, 3], {"highway": "footway"})]
    path = tmp_path / "village.osm"
    path.write_text(osm_xml(nodes, ways))
    return path


def press(explorer, mode):
    act(explorer, "same-area", explorer.toolbar.place, value=mode)


def status(explorer):
    return message(explorer.store.now)[0]


def places(explorer):
    return [(spot.place["lat"], spot.place["lon"]) for spot in explorer.store.now.stations.nodes]


def test_places_areas_and_the_view_stay_there_and_back(explore):
    explorer = explore("helsinki-drive", k=1)
    source, stop, *targets = (explorer.network.at(lat=lat, lon=lon) for lat, lon in PLACES)
    explorer.update(source=source, via=[stop], target=targets)
    explorer.add_area(shapely.box(24.940, 60.168, 24.946, 60.169), 2)
    explorer.wait()
    areas, by_car = explorer.areas, explorer.results["exact"].costs
    view = explorer.maps.hub.center, explorer.maps.hub.zoom
    press(explorer, "walk")
    assert (explorer.network_source, status(explorer)) == ("helsinki", "The same trip on foot.")
    assert (places(explorer), explorer.areas) == (PLACES, areas)
    assert (explorer.maps.hub.center, explorer.maps.hub.zoom) == view
    assert explorer.results["exact"].query.network.mode == "walk"
    press(explorer, "drive")
    assert (explorer.network_source, explorer.results["exact"].costs) == ("helsinki-drive", by_car)


def test_what_stays_behind_and_a_new_trip_are_announced(explore):
    explorer = explore("helsinki-drive", k=1)
    explorer.close_street(explorer.results["exact"].routes[0].edges[2])
    explorer.load("helsinki")
    explorer.wait()
    assert status(explorer) == "The same trip on foot, without your closed streets."
    explorer.load("coquimbo")
    assert explorer.wait()
    assert status(explorer) == "This is a new trip, since Coquimbo does not cover the last one."


def test_a_district_and_half_a_trip_stay(explore):
    explorer = explore("helsinki")
    district = explorer.network.nodes_within(shapely.box(24.938, 60.165, 24.950, 60.170))
    explorer.update(source=district, target=None)
    explorer.load("helsinki-drive")
    assert (len(explorer.source) > 12, explorer.target, explorer.error) == (True, None, "")
    assert status(explorer) == "The same trip by car. Click the target."


def test_a_place_just_beyond_the_new_network_is_not_covered(explore, osm):
    town = kspwlo.download(bbox=(-3.001, 51.579, -2.989, 51.591))
    half = kspwlo.download(bbox=(-3.001, 51.579, -2.9955, 51.591), mode="walk")
    explorer = explore(town, source=112, target=165)
    press(explorer, "walk")  # The half is in the menu, and does not stand in for the whole.
    assert (explorer.network.node_count, status(explorer)[:22]) == (town.node_count, "The same trip on foot.")
    explorer.network = half
    assert "This is a new trip" in explorer.notice


@pytest.mark.parametrize("has_backdrop", [True, False])
def test_one_press_downloads_the_same_place_for_another_mode_and_only_once(explore, osm, has_backdrop):
    if not has_backdrop:
        osm.script["backdrop"].append(Reply(status=403))
    place = kspwlo.find_places("Newport")[1]
    explorer = explore(kspwlo.download(place), source=222, target=245)
    press(explorer, "bike")
    assert (explorer.network.name, explorer.network.mode) == ("Newport, United States (bike)", "bike")
    assert area_of(explorer.network).equals(place.outline)
    assert (explorer.source.node, explorer.target.node) == (222, 245)
    asked = len(osm.requests)
    for mode in ("drive", "bike"):
        press(explorer, mode)
        assert explorer.network_source == f"newport-united-states-{mode}"
    assert (len(osm.requests), [request.service for request in osm.requests].count("nominatim")) == (asked, 1)


def test_a_failed_download_keeps_the_city_and_can_be_tried_again(explore, osm):
    explorer = explore(kspwlo.download(bbox=(-3.001, 51.579, -2.989, 51.591), name="Home"))
    osm.script["overpass"].append(Reply(status=403))
    press(explorer, "walk")
    assert (explorer.network.name, "Try again</button>" in explorer.status_line.widget.html) == ("Home", True)
    act(explorer, "download-again", explorer.status_line.widget)
    assert (explorer.network.name, explorer.error) == ("Home (walk)", "")


def test_an_extract_is_read_again_and_a_diagram_has_no_modes(explore, extract):
    explorer = explore(extract, source=1, target=3)
    assert len(explorer.results["exact"].routes) == 1
    press(explorer, "walk")
    assert (explorer.network.name, len(explorer.results["exact"].routes)) == ("village (walk)", 2)
    assert "On foot" in explorer.toolbar.place.html
    assert "On foot" not in explore("paper-example").toolbar.place.html


@pytest.mark.parametrize("how", ["explorer.load", "kspwlo.load"])
def test_a_scenario_on_a_file_reopens_or_asks_for_that_file_and_mode(explore, extract, how):
    explorer = explore(kspwlo.load(extract, mode="walk") if how == "kspwlo.load" else "paper-example")
    if how == "explorer.load":
        explorer.load(extract, mode="walk")
        explorer.wait()
    saved = explorer.to_scenario()
    again = explore(saved, maker=Explorer.from_scenario)
    assert (again.network.fingerprint, again.notice) == (explorer.network.fingerprint, "")
    assert again.to_scenario() == saved

    catalogue.add_city(kspwlo.load(extract))  # Its namesake for cars is other data.
    other = explore("paper-example")
    for step in ("begin", "chunk", "end"):
        act(other, "open-scenario", step=step, total=len(saved), name="a.json", buffers=[saved.encode()])
    assert 'the file "village.osm", in mode walk' in other.error
    assert "Upload that file for Walking" in other.error
    extract.unlink()
    with pytest.raises(kspwlo.KspwloError, match=r'the file "village\.osm", in mode walk') as missing:
        Explorer.from_scenario(saved)
    assert "download" not in str(missing.value).lower()


def test_a_scenario_on_a_graph_does_not_advise_a_download(explore):
    saved = explore(kspwlo.Network.from_edges([("s", "t", 1)], name="Delft")).to_scenario()
    with pytest.raises(kspwlo.KspwloError, match="load that network") as missing:
        Explorer.from_scenario(saved)
    assert "download" not in str(missing.value).lower()


def test_namesakes_and_long_names_can_be_told_apart(explore):
    helsinki = kspwlo.load("helsinki")
    catalogue.add_city(helsinki)
    for mode in ("walk", "bike"):
        city = catalogue.add_city(helsinki, f"Newport, Rhode Island, United States ({mode})")
    menu = explore(city.name).toolbar.city
    labels = [label for label, _ in menu.options]
    assert {"Helsinki (walk) (bundled)", "Helsinki (walk) (yours)"} < set(labels)
    assert (menu.label, menu.tooltip) == ("Newport, R…nited States (bike)", city.label)
    assert len(set(labels)) == len(labels)
