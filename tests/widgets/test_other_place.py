"""Other place: choosing a match, taking a box, and what the status line says afterwards."""

import re
import warnings

import numpy as np
import pytest
import shapely
from explorer_events import act
from osm_server import Reply, replaying

from kspwlo import catalogue
from kspwlo.errors import KspwloWarning, warn
from kspwlo_widgets.explorer.status_line import message
from kspwlo_widgets.explorer.tabs.download import in_degrees
from kspwlo_widgets.maps.frame import to_degrees


@pytest.fixture
def osm(shared, tmp_path, monkeypatch):
    with replaying(shared / "replies") as server:
        for name, value in (server.environment | {"KSPWLO_CACHE": str(tmp_path)}).items():
            monkeypatch.setenv(name, value)
        server.add_namesakes()
        yield server


@pytest.fixture
def explorer(explore, osm):
    return explore("paper-example", tab="place")


def find(explorer, name, choice=None):
    act(explorer, "find-place", form={"place": name})
    if choice is not None:
        act(explorer, "choose-place", value=str(choice))


def panel(explorer):
    return " ".join(re.sub("<[^>]*>", "", explorer.side_panel.widget.html).split())


def status(explorer):
    return message(explorer.store.now)[0]


def test_namesakes_are_listed_and_one_is_shown_before_any_download(explorer, osm):
    find(explorer, "Newport")
    assert "Newport, United Kingdom 1.1 km²" in panel(explorer)
    assert "Newport, United States 1.3 km²" in panel(explorer)
    act(explorer, "choose-place", value="1")
    assert explorer.maps.hub.center == pytest.approx([41.485, -71.315], abs=1e-4)
    assert [request.service for request in osm.requests] == ["nominatim"]
    act(explorer, "tab", value="routes")
    assert explorer.maps.hub.center == pytest.approx([0, 0], abs=0.1)
    assert explorer.maps.pins["source"] in explorer.maps.hub.layers


def test_a_point_leads_to_a_box(explorer):
    find(explorer, "Financial District")
    assert "4.0 × 4.0 km, 16 km²" in panel(explorer)
    assert 'value="Around Financial District"' in explorer.side_panel.widget.html
    assert "take a box round it" in status(explorer)


def test_a_place_that_is_too_large_for_the_mode_leads_to_a_box(explorer, osm):
    osm.add_place("Wideshire, Utopia", shapely.box(10, 0, 10.4, 0.4))
    find(explorer, "Wideshire")
    assert "All of Wideshire" in panel(explorer)
    act(explorer, "mode", input="walk")
    assert "20.0 × 20.0 km, 400 km²" in panel(explorer)
    assert "too large to download whole" in status(explorer)
    explorer.maps.area.handles["north-east"].set_state({"location": [0.5, 10.5]})
    explorer.wait()
    assert "The limit is 1,000 km²" in panel(explorer)


def test_a_corner_cannot_cross_the_opposite_one(explorer):
    find(explorer, "Financial District")
    west, south, *_ = in_degrees(explorer.store.now.area_box)
    handle = explorer.maps.area.handles["north-east"]
    handle.set_state({"location": [south - 1, west - 1]})
    explorer.wait()
    box = explorer.store.now.area_box
    assert in_degrees(box)[:2] == (west, south)
    assert np.allclose([box.width, box.height], 30 / 2**explorer.maps.hub.zoom)
    assert handle.location == to_degrees(box[2:])[::-1].tolist()


def test_a_box_needs_a_name_and_never_replaces_a_city(explorer):
    for choice in (0, 1):
        explorer.tab = "place"
        find(explorer, "Newport", choice)
        act(explorer, "box")
        act(explorer, "download-area", form={"name": " "})
        assert "Type a name" in explorer.error
        act(explorer, "download-area", form={"name": "Home"})
    assert {city.label for city in catalogue.list_cities() if city.origin == "cache"} == {"Home", "Home (2)"}


def test_far_islands_are_named_in_the_status_line(explorer, osm):
    town, island = shapely.box(-3.001, 51.579, -2.989, 51.591), shapely.box(-5, 51, -4.99, 51.01)
    osm.add_place("Portsea, Utopia", shapely.MultiPolygon([town, island]), centre=(-2.995, 51.585))
    find(explorer, "Portsea")
    act(explorer, "download-area", form={})
    assert "km² of islands" in status(explorer)


def test_a_refusal_names_what_the_panel_offers(explorer, osm):
    find(explorer, "Newport", 0)
    osm.script["overpass"].append(Reply(status=403))
    act(explorer, "download-area", form={})
    assert "upload an .osm.pbf extract" in explorer.error
    assert "kspwlo.load" not in explorer.error
    assert "All of Newport" in panel(explorer)


def test_an_uploads_warning_goes_to_the_status_line_each_time_and_the_users_own_do_not(explore):
    explorer, table = explore("paper-example"), b"u,v,cost,back_time\ns,t,1,5\nt,s,1,6\n"
    with warnings.catch_warnings(record=True) as printed:
        warnings.simplefilter("default")
        for _ in range(2):
            explorer.tab = "place"
            act(explorer, "upload", step="begin", total=len(table))
            act(explorer, "upload", step="chunk", name="roads.csv", buffers=[table])
            act(explorer, "upload", step="end", form={})
            assert "Set aside, though named like a cost of the way back: back_time" in status(explorer)
        warn("Mine.")
    assert [str(shown.message) for shown in printed if shown.category is KspwloWarning] == ["Mine."]


def test_a_city_stays_open_while_a_place_on_another_continent_is_shown(explore, osm):
    explorer = explore("gothenburg", tab="place")
    find(explorer, "Newport", 1)
    explorer.maps.hub.set_state({"south": 41.47, "west": -71.33, "north": 41.5, "east": -71.3})
    explorer.wait()
    act(explorer, "fit", explorer.maps.corner)
    assert explorer.maps.hub.center == pytest.approx([41.485, -71.315], abs=1e-4)
    assert explorer.error == ""


@pytest.fixture
def downloading(explorer, osm):
    """An explorer whose download of a box hangs until `osm.gate` is set."""
    find(explorer, "Newport", 0)
    act(explorer, "box")
    osm.gate.clear()
    send(explorer, "download-area", form={"name": "Home"})
    assert osm.overpass_asked.wait(120)
    return explorer


def send(explorer, action, **event):
    """Like `act`, but it does not wait for the download."""
    explorer.side_panel.widget._handle_custom_msg({"action": action, **event}, [])
    explorer.store.workers.wait(lambda lane: lane == "network")


def test_a_504_is_one_line_with_a_button_and_the_box_outlasts_another_tab(downloading, osm, shared, monkeypatch):
    explorer, box = downloading, downloading.store.now.area_box
    monkeypatch.setattr("kspwlo.downloading.service.sleep", lambda _: None)
    osm.script["overpass"] += [Reply((shared / "replies/too-busy.504.html").read_bytes(), 504)] * 3
    send(explorer, "tab", value="compare")
    osm.gate.set()
    explorer.wait()
    assert status(explorer) == (
        "127.0.0.1 is overloaded (HTTP 504). Try again later, or upload an .osm.pbf extract. "
        "The option bbox=west,south,east,north cuts a town out of one."
    )
    assert "Try again</button>" in explorer.status_line.widget.html
    assert explorer.maps.area.handles["north-east"] not in explorer.maps.hub.layers
    act(explorer, "tab", value="place")
    assert (explorer.store.now.area_box, 'value="Home"' in explorer.side_panel.widget.html) == (box, True)
    assert explorer.maps.area.handles["north-east"] in explorer.maps.hub.layers
    assert explorer.maps.hub.center == pytest.approx([51.585, -2.995], abs=1e-3)


@pytest.mark.parametrize("meanwhile", ["a tab", "a city", "a look-up"])
def test_a_download_goes_on_and_opens_unless_the_user_has_turned_elsewhere(downloading, osm, meanwhile):
    explorer = downloading
    if meanwhile == "a tab":
        send(explorer, "tab", value="compare")
    elif meanwhile == "a city":
        explorer.toolbar.city.value = "helsinki-drive"
        explorer.store.workers.wait(lambda lane: lane == "network")
    else:
        send(explorer, "find-place", form={"place": "Newport"})
    shown = explorer.network.name
    state = explorer.store.now
    assert state.download.progress in message(state)[0]
    osm.gate.set()
    explorer.wait()
    assert "home" in dict(explorer.toolbar.city.options).values()
    if meanwhile == "a tab":
        assert (explorer.network.name, explorer.store.now.area_box) == ("Home", None)
    else:
        assert explorer.network.name == shown
        assert status(explorer).startswith("Home is downloaded, and in the City menu.")


def test_a_download_that_another_replaces_is_said_to_have_ended(downloading, osm):
    send(downloading, "download-area", form={"name": "Work"})
    assert status(downloading).startswith("The download of Home was stopped.")
    osm.gate.set()
    downloading.wait()
    assert [city.label for city in catalogue.list_cities() if city.origin == "cache"] == ["Work"]
