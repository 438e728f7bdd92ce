"""The measure of overlap, the largest detour and the roads to avoid, through the explorer's traits and messages."""

import html
import re
from dataclasses import replace

import pytest
from explorer_events import act, click

import kspwlo
from kspwlo import KspwloError, Network, Similarity, streets
from kspwlo.export import as_code, to_bytes
from kspwlo.network.directions import street_numbers
from kspwlo_widgets import Explorer
from kspwlo_widgets.explorer.status_line import message

pytestmark = pytest.mark.slow


def panel(explorer, tab):
    explorer.tab = tab
    explorer.wait()
    return html.unescape(explorer.side_panel.widget.html)


def words(explorer, tab):
    return re.sub("<[^>]*>", "", panel(explorer, tab))


def street_count(network, edges):
    """A two-way street is drawn once."""
    return len(set(street_numbers(network, streets.edge_numbers(network, edges))))


def marks(explorer):
    """Per CSS class, how many lines or dots are drawn."""
    features = explorer.maps._changes.drawing.data["features"]
    return [(f["properties"]["style"]["className"], len(f["geometry"]["coordinates"])) for f in features]


def three_ways(**columns):
    """From s to t by a, b or c, which cost 2, 4 and 6."""
    edges = [(u, v, cost) for cost, via in enumerate("abc", 1) for u, v in (("s", via), (via, "t"))]
    network = Network.from_edges(edges)
    vias = [next(node for node in network.edge(edge)[:2] if node in "abc") for edge in range(6)]
    return network.with_columns(**{name: [by.get(via, "") for via in vias] for name, by in columns.items()})


def test_the_menus_ask_what_solve_is_asked_and_every_tab_names_the_measure(explore, gothenburg):
    explorer = explore()
    assert "Natural" not in panel(explorer, "routes")
    act(explorer, "similarity", input="natural")
    act(explorer, "max-stretch", input="1.5")
    expected = kspwlo.solve(gothenburg, explorer.source, explorer.target, similarity="natural", max_stretch=1.5)
    assert explorer.results["exact"].costs == expected.costs
    assert "natural overlap · detour ≤ 50 %" in words(explorer, "routes")
    assert "By the natural overlap" in message(explorer.store.now)[0]
    assert "within 30 m" in words(explorer, "compare")
    assert "natural overlap" in words(explorer, "sweep")
    act(explorer, "max-stretch", input="")
    assert explorer.max_stretch is None


def test_values_from_code_show_as_they_are_and_stay(explore):
    own = Similarity(on="travel_time")
    explorer = explore(similarity=own, max_stretch=1.234)
    act(explorer, "route-options")
    selected = re.findall(r'selected="">([^<]*)', panel(explorer, "routes"))
    assert selected == ["Shortest", "Custom", "≤ 23.4 %", "Free", "None"]
    act(explorer, "similarity", input="custom")
    act(explorer, "avoid", value="tunnels", input=True)
    assert (explorer.similarity, explorer.max_stretch) == (own, 1.234)
    assert "travel_time of the shorter route" in words(explorer, "compare")

    explorer.load("paper-example")
    explorer.wait()
    assert (explorer.similarity, explorer.max_stretch, explorer.avoid, explorer.error) == ("paper", 1.234, (), "")
    assert "cannot be measured on travel_time" in message(explorer.store.now)[0]
    assert "Avoid" not in words(explorer, "routes")
    for bad in ({"similarity": "nature"}, {"similarity": "paper", "max_stretch": "far"}):
        explorer.update(**bad)
        panel(explorer, "routes")
        assert list(bad)[-1] in explorer.error


def test_avoided_roads_and_single_closures_leave_each_other_alone(explore, gothenburg):
    explorer = explore("gothenburg", weight="travel_time")
    motorways, tunnels = streets.select(gothenburg, highway="motorway"), streets.select(gothenburg, tunnel=True)
    assert set(motorways) & set(tunnels)
    explorer.close_street(motorways[0])
    single = explorer.avoid
    explorer.avoid_roads("motorways")
    explorer.avoid_roads("tunnels")
    assert set(explorer.avoid) == {*motorways, *tunnels}
    assert words(explorer, "what-if").count("avoided") == 2
    assert words(explorer, "what-if").count("closed") == 1
    assert marks(explorer)[0] == (
        "kspwlo-avoided",
        street_count(gothenburg, motorways) + street_count(gothenburg, tunnels),
    )
    assert marks(explorer)[-1] == ("kspwlo-closed-sign", 1)

    code, made = as_code(explorer.results, "gothenburg"), {}
    assert 'avoid=kspwlo.streets.select(network, highway="motorway")\n' in code
    assert len(code) < 600
    exec(code.removesuffix("results.plot()\n"), made)
    assert made["results"]["exact"].query == replace(explorer.results["exact"].query, network=made["network"])
    again = explore(explorer.to_scenario(), maker=Explorer.from_scenario)
    assert (again.store.now.closed.kinds, len(again.store.now.closed.singles)) == (
        ["motorways", "tunnels"],
        len(single),
    )

    explorer.avoid_roads("motorways", False)
    assert set(explorer.avoid) == {*tunnels, *single}
    explorer.reset_streets()
    assert explorer.avoid == ()
    explorer.undo()
    explorer.undo()
    assert explorer.store.now.closed.kinds == ["motorways", "tunnels"]
    with pytest.raises(KspwloError, match="tolls"):
        explorer.avoid_roads("tolls")


def test_a_kind_that_lies_within_another_has_a_tick_of_its_own(explore):
    explorer = explore(
        three_ways(highway={"a": "motorway", "b": "motorway"}, toll={"a": "yes"}), source="s", target="t"
    )
    explorer.avoid_roads("motorways")
    assert explorer.store.now.closed.kinds == ["motorways"]
    explorer.avoid_roads("tolls")
    explorer.avoid_roads("motorways", False)
    explorer.wait()
    assert explorer.results["exact"].costs == [4, 6]
    explorer.tool = "close"
    click(explorer, "a")
    assert "closed with all tolls" in explorer.error


@pytest.mark.parametrize("theta", [0.5, 1])
def test_the_offer_lifts_what_keeps_the_routes_few(explore, theta):
    network = three_ways(tunnel=dict.fromkeys("abc", "yes"))
    explorer = explore(network, source="s", target="t", max_stretch=1.1, theta=theta)
    [offer] = message(explorer.store.now)[1]
    assert "Allow any detour" in offer
    act(explorer, "any-detour", explorer.status_line.widget)
    assert explorer.results["exact"].costs == [2, 4, 6]
    explorer.avoid_roads("tunnels")
    explorer.wait()
    [offer] = message(explorer.store.now)[1]
    assert "Allow tunnels" in offer
    act(explorer, "allow", explorer.status_line.widget, value="tunnels")
    assert explorer.results["exact"].costs == [2, 4, 6]


def test_raising_theta_is_not_offered_when_too_few_paths_are_short_enough(explore):
    edges = [("s", "a", 8), ("a", "t", 1), ("a", "b", 1), ("b", "t", 9)]
    explorer = explore(Network.from_edges(edges), source="s", target="t", k=2, max_stretch=1.1, algorithms=["exact"])
    [offer] = message(explorer.store.now)[1]
    assert "Allow any detour" in offer
    act(explorer, "any-detour", explorer.status_line.widget)
    assert "Get 2 routes" in message(explorer.store.now)[1][0]


@pytest.mark.parametrize("count", [None, 2])
def test_streets_found_by_name_can_be_avoided_and_are_drawn(explore, gothenburg, count):
    found = streets.find_streets(gothenburg, "leden")[: count or 1]
    explorer = explore(gothenburg, avoid=found if count else found[0])
    edges = [edge for street in found for edge in street.edges]
    assert (explorer.error, list(explorer.avoid)) == ("", edges)
    assert marks(explorer)[0][1] == street_count(gothenburg, edges)
    assert words(explorer, "what-if").count("closed") == len(found)
    assert kspwlo.scenario.Scenario.read(explorer.to_scenario()).avoid == tuple(edges)


def test_thousands_of_closed_edges_make_no_thousands_of_rows_or_signs(explore, gothenburg):
    edges = streets.select(gothenburg, highway="residential")
    explorer = explore(gothenburg, avoid=edges)
    assert marks(explorer) == [("kspwlo-avoided", street_count(gothenburg, edges))]
    assert words(explorer, "what-if").count("closed") < 10
    assert "×" not in to_bytes(explorer.results, "html").decode().split("<svg")[1].split("</svg>")[0]
