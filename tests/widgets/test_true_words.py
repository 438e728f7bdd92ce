"""Nothing false on the explorer's screen."""

import dataclasses
import json
import re
import threading

import pytest
from explorer_events import act

import kspwlo
from kspwlo import Network, catalogue
from kspwlo.search.solving import answer
from kspwlo_widgets import Explorer
from kspwlo_widgets.explorer.status_line import message
from kspwlo_widgets.explorer.tabs.sweep import same_answer


def words(explorer):
    explorer.store.workers.wait(lambda _: True)
    return " ".join(re.sub("<[^>]*>", " ", explorer.side_panel.widget.html).split())


def test_the_verdict_and_the_matrix_never_fall_back_on_the_baseline(explore, paper):
    explorer = explore(paper, algorithms=["k-shortest", "multipass"], waypoints=["n4"])
    assert "against MultiPass" in words(explorer)
    explorer.tab = "compare"
    explorer.wait()
    assert 'selected="">MultiPass' in explorer.side_panel.widget.html
    explorer.update(inspected="k-shortest", tab="routes")
    assert "against MultiPass" in words(explorer)
    explorer.update(inspected="exact", algorithms=["k-shortest"])
    assert "an algorithm other than K-shortest" in words(explorer)
    assert explorer.own_route is None
    explorer.tab = "compare"
    assert "Choose…" in words(explorer)
    assert "kspwlo-matrix" not in explorer.side_panel.widget.html


def test_the_same_answer_holds_at_both_ends_that_are_named(gothenburg):
    def costs(theta):
        return kspwlo.solve(gothenburg, 26690, 7940, theta=theta).costs

    sweep, checked = kspwlo.sweep(gothenburg, 26690, 7940), 0
    for theta in (percent / 100 for percent in range(5, 100, 5)):
        for percent in re.findall(r"(\d+) %", same_answer(sweep, theta)):
            assert costs(int(percent) / 100) == costs(theta)
            checked += 1
    assert checked >= 6


def test_the_chart_says_when_it_shows_another_algorithm_than_the_map(explore, paper):
    explorer = explore(paper, tab="sweep", k=7)
    assert "The chart shows" not in words(explorer)
    explorer.k = 8
    assert "The chart shows Near-exact and the map Exact" in words(explorer)


def test_compare_does_not_count_the_set_up(explore, paper):
    explorer, seconds = explore(paper, algorithms=["exact"]), iter([1.4, 0.002])

    def first_with_set_up(*asked):
        result = answer(*asked)
        result.counters = dataclasses.replace(result.counters, seconds=next(seconds), labels=1_234_567)
        return result

    explorer.store.searches.answer = first_with_set_up
    explorer.update(k=2, tab="compare")
    assert "Exact 2 – 2.0 ms 1.2 M" in words(explorer)


def test_get_k_routes_names_the_algorithms_that_still_have_fewer(explore, paper):
    explorer = explore(paper, k=5, theta=0.3, algorithms=["exact", "svp+"])
    assert "At θ" not in message(explorer.store.now)[0]
    explorer.raise_theta()
    assert explorer.wait()
    fewer = len(explorer.results["svp+"].routes)
    assert fewer < 5 == len(explorer.results["exact"].routes)
    assert f"to give 5 routes. SVP+: Found {fewer} of 5 routes" in message(explorer.store.now)[0]


def test_start_and_end_on_one_street_make_a_trip(explore, gothenburg):
    explorer = explore(gothenburg, tab="what-if")
    explorer.find_street("Älvsborgsbron")
    for end in ("source", "target"):
        act(explorer, "end", value=end)
    assert explorer.wait()
    assert explorer.source != explorer.target == explorer.results["exact"].query.target


def test_routes_that_stay_after_bad_input_still_end_at_the_pins(explore, paper):
    explorer = explore(paper)
    before = explorer.maps.pins["source"].location
    explorer.update(source="t", k=0)
    assert not explorer.wait()
    assert explorer.maps.pins["source"].location == before


def test_a_side_by_side_scenario_reopens_without_the_panel(explore, paper):
    explorer = explore(paper, side_by_side=True)
    act(explorer, "details", explorer.toolbar._view)
    act(explorer, "tab", value="keep")
    assert explore(explorer.to_scenario(), paper, maker=Explorer.from_scenario).tab is None


def test_a_renamed_or_removed_city_is_called_so_everywhere(explore, tmp_path, monkeypatch):
    monkeypatch.setenv("KSPWLO_CACHE", str(tmp_path))
    catalogue.add_city(Network.from_edges([("s", "a", 1), ("a", "t", 1), ("s", "t", 3)], name="Town"))
    explorer, other, saved = explore("town", tab="place", target="a"), explore("paper-example"), {}
    explorer.side_panel.tabs["keep"].download = saved.__setitem__
    act(explorer, "ask-rename", value="town")
    act(explorer, "rename-city", form={"name": "Home"})
    act(explorer, "export", value="csv")
    assert (list(saved), explorer.network.name, explorer.target) == (["home-routes.csv"], "Home", "a")
    other.k = 2
    other.wait()
    assert {"Home", "Town"} & dict(other.toolbar.city.options).keys() == {"Home"}
    act(explorer, "ask-remove", value="home")
    act(explorer, "remove-city")
    assert explorer.toolbar.city.label == "Home (open, not saved)"


def test_the_status_line_says_that_a_figure_is_being_made(explore, paper):
    explorer, may_end = explore(paper, tab="keep"), threading.Event()
    explorer.side_panel.tabs["keep"].download = lambda *_: may_end.wait()
    explorer.side_panel.widget._handle_custom_msg({"action": "export", "value": "png"}, [])
    during = message(explorer.store.now)[0]
    may_end.set()
    explorer.wait()
    assert re.fullmatch(r"Making .*routes\.png…", during)
    assert "Making" not in explorer.status_line.widget.html


@pytest.mark.slow
def test_the_route_of_ones_own_is_in_the_export_and_in_the_code(explore, gothenburg):
    explorer, saved = explore(gothenburg, tab="keep"), {}
    explorer.waypoints = [gothenburg.nearest(lat=57.715, lon=11.93)]
    explorer.side_panel.tabs["keep"].download = saved.__setitem__
    assert ".judge(own_route)" in words(explorer)
    act(explorer, "export", value="geojson")
    last = json.loads(*saved.values())["features"][-1]["properties"]
    assert (last["algorithm"], last["cost"]) == ("Your route", pytest.approx(explorer.own_route.verdict.route.cost))
