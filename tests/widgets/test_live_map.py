"""Drags, double clicks, the θ field and whose view it is, without a browser."""

import re
import threading

import numpy as np
import pytest
from explorer_events import act, click
from ipyleaflet import TileLayer
from pyproj import Geod

import kspwlo
from kspwlo import KspwloError
from kspwlo.search.registry import FIGURE_24
from kspwlo.search.solving import answer
from kspwlo_widgets.explorer import state
from kspwlo_widgets.explorer.state.searches import Pace
from kspwlo_widgets.explorer.status_line import message
from kspwlo_widgets.explorer.trip import choose
from kspwlo_widgets.explorer.view.maps import scale_bar
from kspwlo_widgets.maps.frame import MapFrame, to_degrees, to_location, to_world
from kspwlo_widgets.maps.route_layer import box_around

pytestmark = pytest.mark.slow


def place(explorer, node):
    return to_location(MapFrame.of(explorer.network).position(node))


def drag(explorer, node, pin="B"):
    hub = explorer.maps.hub
    right, up = (MapFrame.of(explorer.network).position(node) - to_world(hub.center[::-1])) * 2**hub.zoom
    act(explorer, "drag-pin", explorer.page, pin=pin, right=right, down=-up)


def drop(explorer, location, end="target"):
    explorer.maps.pins[end].set_state({"location": location})
    act(explorer, "let-go", explorer.page)


def double_click(explorer, node):
    for kind in ("click", "click", "dblclick"):
        explorer.maps.clicks.handle(kind, place(explorer, node), 10)


def pan_to(explorer, middle, reach):
    """What a browser says when the user has moved the map."""
    (west, south), (east, north) = to_degrees([middle - reach, middle + reach]).tolist()
    act(explorer, "move-view", explorer.page)
    edges = {"west": west, "south": south, "east": east, "north": north}
    explorer.maps.hub.set_state({"center": to_location(middle), "zoom": 17, **edges})
    explorer.wait()


def test_routes_and_traits_follow_a_held_pin_and_the_map_is_never_blank(explore, paper):
    explorer, drawings = explore(paper), []
    routes, pin = explorer.maps.panes[0].routes, explorer.maps.pins["target"]
    routes.observe(lambda change: drawings.append(len(change.new["features"])), "data")
    for node in ("n4", "n2", "n1"):
        drag(explorer, node)
        assert explorer.target == node
        assert explorer.results["exact"].routes == kspwlo.solve(paper, "s", node).routes
        assert pin.location == place(explorer, "t")  # Moving it would pull it from under the mouse.
    assert len(drawings) >= 3
    assert all(drawings)
    drop(explorer, place(explorer, "n1"))
    assert (explorer.target, explorer.is_dragging, pin.location) == ("n1", False, place(explorer, "n1"))


def test_old_routes_stay_and_nothing_spins_while_a_move_is_answered(explore, paper):
    explorer, gate = explore(paper), threading.Event()
    before = explorer.maps.panes[0].routes.lines
    explorer.store.searches.pace = Pace(until_slow=600)
    explorer.store.searches.answer = lambda *arguments: gate.wait() and answer(*arguments)
    explorer.maps.clicks.drag("target", place(explorer, "n4"), 12)
    explorer.store.workers.wait(lambda lane: lane == "paint")
    shown, status = explorer.maps.panes[0].routes.lines, explorer.status_line.widget.html
    gate.set()
    assert shown == before
    assert "Searching" not in status
    assert "Cancel" not in status


@pytest.mark.parametrize("hand", ["pin", "slider"])
def test_a_slow_algorithm_waits_until_the_hand_lets_go(explore, paper, hand):
    explorer = explore(paper, algorithms=["exact"])
    explorer.store.searches.pace = Pace(to_keep_up=-1)
    explorer.store.apply(choose, "esx")
    explorer.wait()
    searches, explorer.store.searches.pace = [], Pace()
    explorer.store.searches.answer = lambda query, *rest: searches.append(query) or answer(query, *rest)
    if hand == "pin":
        drag(explorer, "n4")
    else:
        act(explorer, "grab", explorer.page)
        explorer.toolbar.theta.value = 0.3
    assert not explorer.wait()
    assert [query.algorithm for query in searches] == ["exact"]
    assert "until you let go: ESX" in message(explorer.store.now)[0]
    act(explorer, "let-go", explorer.page)
    assert explorer.wait()
    expected = kspwlo.solve(paper, "s", explorer.target, theta=explorer.theta, algorithm="esx")
    assert explorer.results["esx"].routes == expected.routes


def test_building_the_graph_for_new_rules_does_not_stop_the_routes_from_following(explore, paper):
    explorer = explore(paper, algorithms=["exact"])
    explorer.wait()
    explorer.store.searches.pace = Pace(to_keep_up=-1)
    explorer.turn_costs = {("s", "n3", "n5"): 1}
    explorer.wait()
    drag(explorer, "n4")
    assert explorer.wait()
    assert explorer.results["exact"].query.target == "n4"


def test_a_pin_dropped_on_the_other_springs_back(explore, paper):
    explorer = explore(paper)
    before = explorer.results["exact"]
    for node in ("n4", "s"):
        drag(explorer, node)
    assert (explorer.target, explorer.error) == ("n4", "")
    drop(explorer, place(explorer, "s"))
    assert explorer.wait()
    assert explorer.results["exact"] is before
    assert explorer.maps.pins["target"].location == place(explorer, "t")
    assert "cannot lie on the source" in explorer.error


def test_a_double_click_keeps_a_finished_keep_going(explore, paper):
    explorer = explore(paper, algorithms=["exact"], time_limit=0)
    assert explorer.results["exact"].status == "limit"
    explorer.keep_going("exact")
    explorer.wait()
    double_click(explorer, "n2")
    assert explorer.wait()
    assert explorer.results["exact"].status == "complete"


def test_a_double_click_leaves_a_running_search_alone_and_a_single_one_still_counts(explore, paper):
    explorer, cancels = explore(paper, algorithms=["exact"]), []
    has_begun = threading.Event()

    def endless(query, cancel, *rest):
        cancels.append(cancel)
        has_begun.set()
        cancel.wait()
        return answer(query, cancel, *rest)

    explorer.store.searches.answer = endless
    explorer.k = 2
    has_begun.wait()
    double_click(explorer, "n2")
    explorer.store.workers.wait(lambda lane: lane == "click")
    assert [cancel.is_set() for cancel in cancels] == [False]
    click(explorer, "n4")
    assert (explorer.source, explorer.target) == ("n4", None)


def test_a_stray_click_leaves_the_offer(explore):
    explorer = explore("helsinki", algorithms=["exact"], time_limit=0)
    explorer.maps.clicks.handle("click", [61, 25], 12)
    text, offers = message(explorer.store.now)
    assert "within 1 km" in text
    assert "Keep going" in offers[0]
    act(explorer, "keep-going", explorer.status_line.widget, value="exact")
    assert explorer.error == ""


def test_theta_between_two_steps_of_the_slider_survives_the_browsers_echo(explore, paper):
    explorer = explore(paper, theta=0.127)
    explorer.toolbar.theta.set_state({"value": 0.13})
    assert explorer.theta == 0.127
    assert 'value="12.7%"' in explorer.toolbar.theta_field.html


def test_theta_is_typed_in_per_cent_or_as_a_share(explore, paper):
    explorer = explore(paper)
    field = explorer.toolbar.theta_field
    for text, theta in {
        "1.0": 1,
        "1,00": 1,
        "1.0%": 0.01,
        "40%": 0.4,
        "30": 0.3,
        " 12,5 % ": 0.125,
        "0.25": 0.25,
        "0.5%": 0.005,
        "1": 0.01,
    }.items():
        act(explorer, "theta", field, input=text)
        assert explorer.theta == theta
    for text in ("", "half", "101", "-1", "nan"):
        before = field.html
        act(explorer, "theta", field, input=text)
        assert (explorer.theta, "from 0 to 100 %" in explorer.error) == (0.01, True)
        assert field.html != before  # or the refused text would stay on the screen


def test_only_algorithms_that_side_by_side_added_go_with_it(explore, paper):
    for ticked in (FIGURE_24, state.FIRST_ALGORITHMS):
        explorer = explore(paper, algorithms=ticked)
        explorer.side_by_side = True
        assert explorer.algorithms == FIGURE_24
        explorer.side_by_side = False
        assert explorer.algorithms == ticked


def test_a_bad_seed_stops_only_what_needs_a_seed(explore, paper):
    explorer = explore(paper, seed="")
    assert explorer.wait()
    explorer.store.apply(choose, "random-walk")
    assert "seed" in explorer.error


def test_the_view_is_the_users_and_new_routes_outside_it_are_signalled(explore, paper):
    explorer = explore(paper)
    hub, corner, frame = explorer.maps.hub, explorer.maps.corner, MapFrame.of(paper)
    act(explorer, "resize", explorer.page, width=700, height=400)
    fitted = hub.center, hub.zoom
    pan_to(explorer, frame.position("s"), 0.002)
    own = hub.center, hub.zoom
    assert "leave the view" not in corner.html  # The user has left the routes, and knows it.
    explorer.update(projector=True, tab=None, theta=0.3)
    act(explorer, "resize", explorer.page, width=1200, height=700)
    assert (hub.center, hub.zoom) == own != fitted
    assert "leave the view" in corner.html
    explorer.projector = False  # Its larger scale bar takes more room.
    act(explorer, "resize", explorer.page, width=700, height=400)
    act(explorer, "fit", corner)
    assert (hub.center, hub.zoom) == fitted
    assert "leave the view" not in corner.html


@pytest.mark.parametrize(("latitude", "zoom"), [(57.7, 12.25), (-30, 17), (0, 9), (60, 20)])
def test_the_scale_bar_is_as_long_as_it_says(latitude, zoom):
    pixels, number, unit = re.search(r"width:(\d+)px.*>([\d.]+) (k?m)<", scale_bar(latitude, zoom)).groups()
    degrees = int(pixels) / 2**zoom * 360 / 256
    metres = Geod(ellps="WGS84").inv(0, latitude, degrees, latitude)[2]
    assert np.isclose(metres, float(number) * (1000 if unit == "km" else 1), rtol=0.02)
    assert 40 <= int(pixels) <= 110


def test_the_tile_address_can_be_set_and_the_credit_is_a_link(explore, paper, monkeypatch):
    address = "http://127.0.0.1/{z}/{x}/{y}.png"
    monkeypatch.setenv("KSPWLO_TILE_URL", address)
    explorer = explore("helsinki", tile_credit="<b>Campus")
    act(explorer, "recall-tiles", explorer.page)
    assert [layer.url for layer in explorer.maps.hub.layers if isinstance(layer, TileLayer)] == [address]
    corner = explorer.maps.corner.html
    assert corner.count('href="https://www.openstreetmap.org/copyright"') == 1
    assert "&lt;b&gt;Campus" in corner
    assert "kspwlo-scale" in corner
    with pytest.raises(KspwloError, match="tile address"):
        explorer.tile_url = "http://127.0.0.1/tiles"

    diagram = explore(paper, tiles=False)
    act(diagram, "recall-tiles", diagram.page)
    assert not diagram.tiles
    assert "kspwlo-scale" not in diagram.maps.corner.html


def test_an_open_explorer_takes_up_an_algorithm_once_it_is_registered(explore, paper, request):
    request.addfinalizer(lambda: kspwlo.ALGORITHMS.pop("sweep", None))
    explorer = explore(paper, algorithms=["sweep"])
    assert "sweep" in explorer.error
    kspwlo.register("sweep", lambda search: iter([["s", "n2", "n4", "t"]]))
    assert explorer.wait()
    assert explorer.results["sweep"].costs[0] == 8
    assert "kspwlo-running-sweep" in explorer.page._css


@pytest.mark.parametrize("has_panned", [False, True])
def test_side_by_side_shows_a_short_trip_that_was_clicked(explore, gothenburg, has_panned):
    explorer = explore(gothenburg)
    hub, frame = explorer.maps.hub, MapFrame.of(gothenburg)
    ends = gothenburg.nearest(lat=57.7000, lon=11.945), gothenburg.nearest(lat=57.6950, lon=11.957)
    if has_panned:
        pan_to(explorer, frame.position(ends[0]), 0.05)
    for end in ends:
        click(explorer, end)
    explorer.side_by_side = True
    act(explorer, "resize", explorer.page, width=360, height=170)
    trip = box_around([route for result in explorer.results.values() for route in result.routes])
    assert hub.center == pytest.approx(to_location([(trip.west + trip.east) / 2, (trip.south + trip.north) / 2]))
    assert 0.6 < max(trip.width / 360, trip.height / 170) * 2**hub.zoom < 1


def test_side_by_side_keeps_the_part_of_a_trip_that_the_user_has_zoomed_in_on(explore, paper):
    explorer = explore(paper)
    pan_to(explorer, MapFrame.of(paper).position("s"), 0.002)
    explorer.side_by_side = True
    act(explorer, "resize", explorer.page, width=360, height=170)
    assert explorer.maps.hub.center == pytest.approx(place(explorer, "s"), abs=1e-5)


def test_a_late_report_of_the_old_centre_does_not_undo_a_new_view(explore, gothenburg):
    explorer = explore(gothenburg)
    hub, old = explorer.maps.hub, explorer.maps.hub.center
    explorer.random_trip(1)
    explorer.wait()
    new = hub.center
    hub.set_state({"center": old})  # as from a map that was resized just before the new view reached it
    explorer.wait()
    assert hub.center == new != old


def test_the_map_is_not_fitted_again_under_a_held_pin(explore, paper):
    explorer = explore(paper)
    hub, zoom = explorer.maps.hub, explorer.maps.hub.zoom
    drag(explorer, "n4")
    act(explorer, "resize", explorer.page, width=1400, height=900)
    assert hub.zoom == zoom
    drop(explorer, place(explorer, "n4"))
    assert hub.zoom > zoom
