"""What the explorer opens on, its lorries, and its tools under Real routes."""

import html
import re

import pytest
import shapely
from explorer_events import act, click

import kspwlo
from kspwlo.streets import closed_to

pytestmark = pytest.mark.slow
PAPER, REAL = (None, "paper"), ("typical", "natural")


def realism(explorer):
    return explorer.turn_costs, explorer.similarity


def test_a_walk_opens_on_real_routes_and_a_drive_on_the_papers_problem(explore):
    explorer = explore("gothenburg")
    assert realism(explorer) == PAPER
    explorer.load("helsinki")
    assert (realism(explorer), explorer.weight) == (REAL, "travel_time")
    explorer.load("helsinki-drive")
    assert (realism(explorer), explorer.weight) == (PAPER, None)
    assert realism(explore("helsinki")) == REAL
    assert realism(explore("helsinki", weight="length")) == (None, "natural")
    assert realism(explore("helsinki", similarity="paper")) == PAPER


def test_the_profile_presses_real_routes(explore):
    explorer = explore("helsinki-drive", profile="real")
    assert (realism(explorer), explorer.weight, explorer.profile) == (REAL, "travel_time", "real")
    scenario = kspwlo.Scenario.read(explorer.to_scenario())
    assert scenario.solve()["exact"].costs == explorer.results["exact"].costs
    explorer.profile = None
    assert (realism(explorer), explorer.weight, explorer.profile) == (PAPER, None, None)
    explorer.update(profile="real", weight="length")
    assert (realism(explorer), explorer.weight) == ((None, "natural"), "length")
    with pytest.raises(kspwlo.KspwloError, match="needs a street map"):
        explorer.update(network=kspwlo.load("paper-example"), profile="real")


def test_directions_unfold_under_a_route_and_rest_during_a_drag(explore):
    explorer = explore("gothenburg")

    def listed():
        explorer.wait()
        return re.findall(r'turn-arrow">.*?</span><span>(.*?)</span>', explorer.side_panel.widget.html)

    def second_routes():
        return explorer.results["exact"].routes[1].directions()["instruction"].map(html.escape).tolist()

    assert listed() == []
    act(explorer, "directions", value="exact 2")
    assert listed() == second_routes()
    before = listed()
    explorer.swap()
    assert listed() == second_routes() != before
    explorer.is_dragging = True
    act(explorer, "route-options")
    assert listed() == []
    explorer.is_dragging = False
    assert listed() == second_routes()
    act(explorer, "directions", value="exact 2")
    assert listed() == []


@pytest.mark.parametrize(("pressed", "expected"), [("paper", PAPER), ("real", REAL)])
def test_the_users_own_choice_goes_with_them(explore, pressed, expected):
    explorer = explore("helsinki")
    act(explorer, "realism", value=pressed)
    for city in ("helsinki-drive", "helsinki"):
        explorer.load(city)
        assert realism(explorer) == expected


@pytest.mark.parametrize("city", ["gothenburg", "helsinki"])
def test_why_not_this_way_gives_a_verdict_under_real_routes(explore, city):
    explorer = explore(city)
    act(explorer, "realism", value="real")
    second = explorer.results["exact"].routes[1]
    explorer.tool = "draw"
    click(explorer, second.nodes[len(second.nodes) // 2])
    assert (explorer.error, explorer.own_route.verdict is None) == ("", False)
    explorer.waypoints = second.edges[1 :: len(second.edges) // 20 + 1]
    explorer.wait()
    assert explorer.own_route.verdict.route.cost <= second.cost + 1e-6


def test_a_usual_lorry_has_four_measures_to_change(explore):
    explorer = explore("gothenburg")
    act(explorer, "route-options")
    assert all(name in explorer.side_panel.widget.html for name in ("Van", "Rigid lorry", "Articulated lorry"))
    act(explorer, "usual-lorry", input="articulated")
    assert explorer.results["exact"].query.lorry.sizes == (40, 4, 2.55, 16.5)
    for measure, typed in {"weight": "44", "height": "4,2", "width": "2.6", "length": "18.75"}.items():
        assert f"s {measure}" in explorer.side_panel.widget.html
        act(explorer, "lorry", value=measure, input=typed)
    assert explorer.results["exact"].query.lorry.sizes == (44, 4.2, 2.6, 18.75)
    act(explorer, "usual-lorry", input="")
    assert explorer.lorry == {}


def test_an_area_can_spare_its_bridges(explore, gothenburg):
    explorer = explore(gothenburg, tab="what-if")
    open_costs = explorer.results["exact"].costs
    explorer.avoid = shapely.box(11.899, 57.6895, 11.905, 57.6915)  # the river under Älvsborgsbron
    explorer.wait()
    assert ([area.name for area in explorer.areas], explorer.avoid) == (["Area 1"], ())
    assert explorer.results["exact"].costs != open_costs
    act(explorer, "spare-bridges", value="0", input=True)
    assert explorer.results["exact"].costs == open_costs
    explorer.undo()
    assert not explorer.areas[0].spare_bridges


def test_the_list_of_closed_to_stays_a_lorry_when_a_street_is_closed(explore, gothenburg):
    explorer = explore(gothenburg, avoid=closed_to(gothenburg, weight=40))
    explorer.close_street(explorer.results["exact"].routes[0].edges[9])
    explorer.wait()
    assert explorer.results["exact"].query.lorry == kspwlo.Lorry(weight=40)


def test_a_trip_that_starts_at_its_target_is_shown(explore):
    explorer = explore("helsinki-drive", show_bottlenecks=True)
    explorer.target = explorer.source
    for view in ({"tab": "routes"}, {"tab": "compare"}, {"tab": "sweep"}, {"tab": "keep"}, {"side_by_side": True}):
        explorer.update(**view)
        assert (explorer.wait(), explorer.error, explorer.results["exact"].costs) == (True, "", [0])
