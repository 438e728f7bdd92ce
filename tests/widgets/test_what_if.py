"""Closing what the user sees, finding a street, and a route of one's own."""

import re

import numpy as np
import pytest
import shapely
from explorer_events import act

import kspwlo
from kspwlo import Network, streets
from kspwlo.display.closures import MOST_SIGNS, places
from kspwlo.network.roads import namesakes
from kspwlo_widgets import Explorer
from kspwlo_widgets.explorer.input import tools
from kspwlo_widgets.explorer.view import marks
from kspwlo_widgets.maps.frame import MapFrame, to_location

ZOOM = 12.5


def html(explorer, tab):
    explorer.tab = tab
    explorer.wait()
    return explorer.side_panel.widget.html


def words(explorer, tab):
    return " ".join(re.sub("<[^>]*>", " ", html(explorer, tab)).split())


def click_on(explorer, edges, share=0.5, pixels=(0, 0)):
    line = shapely.LineString(MapFrame.of(explorer.network).shapes.take(np.asarray(edges)).joined())
    point = shapely.get_coordinates(line.interpolate(share, normalized=True))[0] + np.divide(pixels, 2**ZOOM)
    take_back = explorer.store.bookmark()
    explorer.store.apply(tools.use, to_location(point), ZOOM)
    explorer.wait()
    return take_back


def test_a_click_beside_the_shortest_route_closes_it_and_another_opens_it(explore):
    explorer, chance = explore("gothenburg", tool="close", algorithms=["exact"], k=2), np.random.default_rng(0)
    shortest = explorer.results["exact"].routes[0]
    for share in np.linspace(0.05, 0.95, 8):
        pixels = chance.uniform(-2, 2, 2)
        click_on(explorer, shortest.edge_ids, share, pixels)
        assert set(explorer.avoid) & set(shortest.edges)
        click_on(explorer, shortest.edge_ids, share, pixels)
        assert explorer.avoid == ()


@pytest.mark.parametrize("bridge", ["Götaälvbron", "Älvsborgsbron"])
def test_a_bridge_is_closed_and_slowed_both_ways_and_opened_from_its_other_side(explore, gothenburg, bridge):
    explorer, (there, back) = explore(gothenburg), streets.find_streets(gothenburg, bridge)[0].edges
    explorer.close_street(there)
    assert set(explorer.avoid) == {there, back}
    assert f"{bridge} closed Reset all" in words(explorer, "what-if")
    explorer.close_street(there, at=0.01)
    explorer.slow_street(back, 2, at=0.99)
    assert explorer.avoid == ()
    assert explorer.factors.items() >= {there: 2, back: 2}.items()
    explorer.slow_street(there, 2)
    assert explorer.factors == {}


def test_a_refused_factor_leaves_the_field(explore, paper):
    explorer = explore(paper, tab="what-if", tool="slow")
    fields = []
    for typed in ("2.5", "-1", "", "-1"):
        act(explorer, "factor", input=typed)
        fields.append(re.search('<input type="number".*?>', html(explorer, "what-if"))[0])
    assert len(set(fields)) == 4, "the browser replaces a field only if it differs"
    assert all('value="2.5"' in field for field in fields)
    assert "It stays 2.5" in explorer.error


def test_maltas_streets_of_saint_mary_are_told_apart(shared):
    malta = kspwlo.load(shared / "osm/malta.osm.pbf")
    found = namesakes(malta, "Triq Santa Marija")
    assert 15 <= len(found) <= 25
    assert all(np.ptp(malta.shapes.take(street).points, axis=0).max() < 0.02 for street in found)


def test_the_verdict_on_a_route_of_ones_own_follows_theta_k_and_the_measure(explore, paper):
    explorer = explore(paper, waypoints=["n1"])
    assert explorer.own_route.verdict.route.nodes == ["s", "n3", "n1", "t"]
    assert "cost 12 against Exact It is an alternative, but costs 9.1 % more than route 3." in words(explorer, "routes")
    explorer.k = 4
    assert "It is route 4." in words(explorer, "routes")
    explorer.update(k=1, theta=0.3)
    assert "It shares 37.5 % with route 1, more than θ = 30 %, so it is no alternative." in words(explorer, "routes")
    explorer.waypoints = ["n5", "n1"]
    assert "It passes a junction twice" in words(explorer, "routes")
    explorer.waypoints = ["nowhere"]
    assert "No node" in words(explorer, "routes")
    assert marks.own_route(explorer.store.now, 1) == []


def test_clicks_draw_a_route_that_is_kept_taken_back_and_cleared(explore):
    explorer = explore("gothenburg", k=4, algorithms=["exact"])
    fourth = explorer.results["exact"].routes[3]
    explorer.k = 3
    explorer.wait()
    act(explorer, "draw")
    for share in np.linspace(0.05, 0.95, 7):
        click_on(explorer, fourth.edge_ids, share)
    assert explorer.own_route.verdict.route.cost == pytest.approx(fourth.cost, rel=0.02)
    paper_overlaps = explorer.own_route.verdict.overlaps
    explorer.similarity = "natural"
    explorer.wait()
    assert not np.allclose(explorer.own_route.verdict.overlaps, paper_overlaps)

    points, again = explorer.waypoints, explore(explorer.to_scenario(), maker=Explorer.from_scenario)
    assert (again.waypoints, again.own_route.words) == (points, explorer.own_route.words)
    for _ in ("the overlap", "the last point"):
        act(explorer, "undo", explorer.status_line.widget)
    assert len(explorer.waypoints) == len(points) - 1
    act(explorer, "clear-points")
    assert (explorer.waypoints, explorer.own_route, explorer.tool) == ((), None, "trip")
    again.target = None
    assert again.waypoints == ()


def test_a_longer_alternative_is_told_in_metres(explore):
    x, y = np.array([0, 0, 0, 1000]), np.array([0, 300, -600, 0])
    tails, heads = np.array([0, 0, 1, 0, 2]), np.array([3, 1, 3, 2, 3])
    lengths = {"length": [1000, 300, 1100, 600, 1100]}
    town = Network("sabt", tails, heads, lengths, x=x + 5e5, y=y + 5e6, crs="EPSG:32632")
    explorer = explore(town, source="s", target="t", k=2, waypoints=[("b", "t")])
    assert "1.70 km against Exact It is an alternative, but 300 m longer than route 2." in words(explorer, "routes")
    explorer.close_street(("s", "b"))
    assert "No open way" in words(explorer, "routes")


def test_a_route_of_ones_own_makes_no_forbidden_turn_at_a_waypoint(explore):
    edges = [("s", "a", 1), ("a", "t", 1), ("a", "b", 2), ("b", "t", 2), ("b", "t", 7), ("s", "t", 1)]
    explorer = explore(Network.from_edges(edges, forbidden_turns=[("s", "a", "t")]), source="s", target="t")
    for turns, cost in ((True, 5), (False, 2)):
        explorer.update(waypoints=["a"], turns=turns)
        explorer.wait()
        assert explorer.own_route.verdict.route.cost == cost


def test_a_bridge_is_closed_to_walkers_from_any_of_its_lines_and_opened_from_any_other(explore):
    explorer = explore("helsinki", algorithms=[])
    network = explorer.network
    south, north, _ = streets.find_streets(network, "Pitkäsilta")[0].edges[0]
    lines = [edge for edge in streets.select(network, bridge=True) if edge[0] < edge[1]]
    lines = [edge for edge in lines if network.columns["length"][network.find_edges(edge)[0]] > 50]
    assert len(lines) == 4, "two carriageways and two pavements"
    for clicked, other in zip(lines, reversed(lines), strict=True):
        explorer.close_street(clicked)
        assert not kspwlo.solve(network, south, north, k=1, avoid=explorer.avoid).routes
        assert "Upload an area… Pitkäsilta closed Reset all" in words(explorer, "what-if")
        explorer.close_street(other)
        assert explorer.avoid == ()
        explorer.slow_street(clicked, 2)
        assert set(explorer.factors) >= set(lines)
        explorer.slow_street(other, 2)
        assert explorer.factors == {}


def test_many_streets_closed_on_foot_keep_a_sign_each_and_open_one_by_one(explore):
    explorer = explore("helsinki", algorithms=[])
    network, before, clicked = explorer.network, [], []
    for name in ("Kaisaniemenkatu", "Simonkatu", "Eteläranta", "Pitkäsilta", "Bulevardi", "Liisankatu", "Mikonkatu"):
        edges = np.flatnonzero(network.text["name"] == name)
        clicked.append(network.edge(edges[network.columns["length"][edges].argmax()]))
        before.append(explorer.avoid)
        explorer.close_street(clicked[-1])
    assert len(explorer.avoid) > MOST_SIGNS
    assert len(places(network, explorer.store.now.closed.signed.tolist())) == len(clicked)
    while clicked:
        explorer.close_street(clicked.pop())
        assert explorer.avoid == before.pop()


def test_a_name_is_called_closed_only_if_all_of_it_is(explore):
    tails, heads = [0, 1, 3], [1, 2, 1]
    text = {"name": ["Bridge"] * 3, "highway": ["primary", "primary", "primary_link"]}
    explorer = explore(Network("abcd", tails, heads, {"length": [1] * 3}, text=text), source="a", target="c")
    for edge, said in (
        ("db", "A ramp of Bridge closed"),
        ("ab", "Part of Bridge closed in 2 places"),
        ("bc", "Bridge closed"),
    ):
        explorer.close_street(tuple(edge))
        assert f"Slows it {said} Reset all" in words(explorer, "what-if")


def test_a_bridge_whose_pavements_are_open_is_not_called_closed(explore):
    explorer = explore("helsinki", algorithms=[])
    explorer.avoid = streets.find_streets(explorer.network, "Pitkäsilta")[0].edges
    assert "Part of Pitkäsilta closed" in words(explorer, "what-if")


def test_paths_closed_all_over_town_get_no_signs(explore):
    explorer = explore("helsinki", algorithms=[])
    explorer.avoid = streets.select(explorer.network, highway="footway")[::10]
    assert len(explorer.store.now.closed.signed) == 0
