"""A hasty click loses nothing, and what the map then shows can be read."""

import numpy as np
import pytest
import shapely
from explorer_events import act, click

from kspwlo import Network, streets
from kspwlo.display.names import StreetNames
from kspwlo_widgets.explorer.input import tools
from kspwlo_widgets.explorer.view import marks
from kspwlo_widgets.maps.frame import MapFrame, to_location, to_world
from kspwlo_widgets.maps.scene_layer import features_of


def status(explorer):
    explorer.wait()
    return explorer.status_line.widget.html


def drawn(features, css_class):
    return [feature for feature in features if feature["properties"]["style"]["className"] == css_class]


def test_a_route_of_ones_own_goes_on_rather_than_back_through_a_junction(explore):
    there_and_back = [("s", "a", 1), ("a", "t", 1), ("a", "b", 1), ("b", "c", 1), ("c", "a", 1)]
    network = Network.from_edges([*there_and_back, ("c", "t", 9), ("s", "b", 5)])
    explorer = explore(network, source="s", target="t", waypoints=[("b", "c")])
    assert explorer.own_route.verdict.route.nodes == ["s", "b", "c", "a", "t"]
    explorer.close_street(("s", "b"))
    explorer.wait()
    assert explorer.own_route.verdict.route.nodes == ["s", "a", "b", "c", "t"]
    explorer.close_street(("c", "t"))
    explorer.wait()
    assert "passes a junction twice, so it is no route. Press Undo and" in explorer.own_route.words


@pytest.mark.parametrize(("zoom", "nodes"), [(13, "sabt"), (17, "sadabt")])
def test_a_click_on_a_dead_end_means_the_through_street_if_that_is_close_by(explore, zoom, nodes):
    x, y = np.array([0, 500, 1500, 2000, 500]), np.array([0, 900, 900, 0, 1080])
    tails, heads = [0, 0, 1, 2, 1], [3, 1, 2, 3, 4]
    lengths = {"length": [2000, 1030, 1000, 1030, 180] * 2}
    town = Network("sabtd", tails + heads, heads + tails, lengths, x=x + 5e5, y=y + 5e6, crs="EPSG:32632")
    explorer = explore(town, source="s", target="t", tool="draw")
    tools.use(explorer.store, to_location(MapFrame.of(town).position("d")), zoom)
    explorer.wait()
    assert "".join(explorer.own_route.verdict.route.nodes) == nodes


@pytest.mark.parametrize(("tool", "name"), [("draw", "Drawing your route"), ("close", "Closing streets")])
def test_the_status_line_says_that_another_tab_has_ended_a_tool(explore, paper, tool, name):
    explorer = explore(paper, tool=tool)
    act(explorer, "tab", value="compare")
    assert f"{name} has ended. Click for a new trip" in status(explorer)
    explorer.tool = tool
    assert "has ended" not in status(explorer)


@pytest.mark.parametrize("clicks", [["n2"], ["n2", "n4"]])
def test_the_previous_trip_comes_back_with_the_route_of_ones_own(explore, paper, clicks):
    explorer = explore(paper, waypoints=["n1"])
    answer = explorer.results["exact"]
    for node in clicks:
        click(explorer, node)
    assert (explorer.source, explorer.waypoints) == ("n2", ())
    act(explorer, "undo", explorer.status_line.widget)
    assert (explorer.source, explorer.target, explorer.waypoints) == ("s", "t", ("n1",))
    assert explorer.results["exact"] is explorer.own_route.result is answer
    assert "Nothing to take back" in status(explorer)


@pytest.mark.parametrize("seconds", [600, 0], ids=["prompt", "second click read late"])
def test_a_double_click_keeps_the_trip_and_the_route_of_ones_own(explore, paper, monkeypatch, seconds):
    monkeypatch.setattr("kspwlo_widgets.explorer.input.clicks._DOUBLE_CLICK_SECONDS", seconds)
    explorer = explore(paper, waypoints=["n1"])
    click(explorer, "n2")
    click(explorer, "n2")
    click(explorer, "n2", "dblclick")
    assert (explorer.target, explorer.waypoints) == ("t", ("n1",))
    assert "Nothing to take back" in status(explorer)


def test_a_double_click_may_end_on_the_pin_that_its_first_click_put_there(explore, paper):
    explorer, frame = explore(paper), MapFrame.of(paper)
    pin = frame.position("n2")
    beside = pin + 0.1 * (frame.position("n4") - pin)
    zoom = np.log2(9 / np.hypot(*(beside - pin)))
    for kind, point in (("click", beside), ("click", pin), ("dblclick", pin)):
        explorer.maps.clicks.handle(kind, to_location(point), zoom)
    assert (explorer.source, explorer.target, explorer.error) == ("s", "t", "")


def test_no_panel_is_searching_while_the_target_is_missing(explore, paper):
    explorer = explore(paper, side_by_side=True, algorithms=["exact", "k-shortest"], source="s", target=None)
    exact, _ = (pane.caption.value for pane in explorer.maps.panes)
    assert "Exact" in exact
    assert "searching" not in exact


def test_a_divided_bridge_has_one_sign(explore, gothenburg):
    explorer = explore(gothenburg, algorithms=[])
    for count, bridge in enumerate(["Älvsborgsbron", "Götaälvbron"], 1):
        explorer.close_street(streets.find_streets(gothenburg, bridge)[0].edges[0])
        signs, *_ = drawn(features_of(marks.changes(explorer.store.now)), "kspwlo-closed-sign")
        assert (len(explorer.avoid), len(signs["geometry"]["coordinates"])) == (2 * count, count)


def test_a_route_of_ones_own_lies_over_the_routes_but_not_over_their_numbers(explore, paper):
    explorer = explore(paper, waypoints=["n1"])
    number = MapFrame.of(paper).position("n3")
    [line] = drawn(marks.own_route(explorer.store.now, 1, [number[None]], 15), "kspwlo-own-route")
    assert line["properties"]["style"]["pane"] == "marks"
    parts = shapely.MultiLineString([to_world(part) for part in line["geometry"]["coordinates"]])
    assert parts.distance(shapely.Point(number)) * 2**15 == pytest.approx(10, abs=1)


def test_a_road_with_two_numbers_is_named_without_a_semicolon():
    road = Network("ab", [0], [1], {"length": [100]}, text={"name": ["E 6;E 20"]}, x=[0, 100], y=[0, 0])
    assert {name.text for name in StreetNames(road, road.shapes).place((-10, -50, 110, 50), 5)} == {"E 6 / E 20"}


GOOD_ACTIONS = {
    "the θ in use": lambda explorer: act(explorer, "theta", explorer.toolbar.theta_field, input="50"),
    "Enter on it": lambda explorer: act(explorer, "confirm", explorer.page),
    "a corner": lambda explorer: click(explorer, explorer.source),
    "the view": lambda explorer: act(explorer, "view", explorer.toolbar.place, value="overlay"),
    "a button on the map": lambda explorer: act(explorer, "add", explorer.maps.corner, value="stop"),
    "Projector": lambda explorer: act(explorer, "projector", explorer.status_line.widget, input=True),
}


@pytest.mark.parametrize("action", GOOD_ACTIONS)
def test_the_next_good_action_clears_an_error(explore, action):
    explorer = explore("helsinki-drive", tool="area")
    act(explorer, "theta", explorer.toolbar.theta_field, input="abc")
    act(explorer, "resize", explorer.page, width=700, height=400)  # which the user has not done
    assert "θ cannot be" in explorer.error
    GOOD_ACTIONS[action](explorer)
    assert explorer.error == ""


def test_what_is_wrong_with_the_question_comes_back_after_a_passing_error(explore, paper):
    explorer = explore(paper, k=0)
    act(explorer, "theta", explorer.toolbar.theta_field, input="abc")
    act(explorer, "tab", value="compare")
    assert "k is 0" in explorer.error


@pytest.mark.parametrize("said", ["error", "notice", "progress"])
@pytest.mark.parametrize(
    ("settings", "prompt"),
    [({"target": None}, "Click the target."), ({"tool": "close"}, "Click a street"), ({"tool": "stop"}, "Click where")],
)
def test_nothing_hides_a_prompt(explore, paper, said, settings, prompt):
    explorer = explore(paper, **settings)
    explorer.update(**{said: "Something happened."})
    assert f"Something happened. {prompt}" in status(explorer)


def test_a_notice_does_not_hide_why_there_are_too_few_routes(explore, paper):
    explorer = explore(paper, k=9, theta=0.1, algorithms=["exact"])
    explorer.notice = "Something happened."
    assert "Something happened. Exact: " in status(explorer)
    assert "Get 9 routes" in status(explorer)
