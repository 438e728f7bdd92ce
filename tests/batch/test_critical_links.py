"""`critical_links` against closing each road in turn with `solve`."""

import math
import threading

import numpy as np
import pandas as pd
import pytest
import shapely
from figures import drawn, faults, words
from random_towns import RULES, places, random_town

import kspwlo
from kspwlo.batch import rerouting
from kspwlo.plot import plot_load
from kspwlo.streets import whole_road


def cost_of(city, trip, closed, rules):
    rules = rules | {"avoid": [*closed, rules["avoid"]] if "avoid" in rules else closed}
    try:
        return min(kspwlo.solve(city, *trip, k=1, **rules).costs, default=math.inf)
    except kspwlo.KspwloError as error:
        assert error.reason.kind == "unreachable-stop"
        return math.inf


def assert_agrees(city, trips, rules, roads):
    people = 1 + np.arange(len(trips)) % 5
    table = pd.DataFrame(trips, columns=["source", "target"], dtype=object).assign(people=people)
    batch = kspwlo.solve_many(city, table, k=2, progress=False, **rules)
    worst = kspwlo.critical_links(city, batch, demand="people", roads=roads, progress=False)
    before = np.array([cost_of(city, trip, [], rules) for trip in trips])
    had_route = before < math.inf
    assert worst.attrs["no_route"] == people[~had_route].sum()
    for road in worst.itertuples():
        closed = whole_road(city, (road.u, road.v, road.key))
        after = np.array([cost_of(city, trip, closed, rules) for trip in trips])
        has_route = after < math.inf
        both = had_route & has_route
        assert road.cut_off == people[had_route & ~has_route].sum()
        assert road.delay == pytest.approx(people[both] @ (after[both] - before[both]), abs=1e-6)
    losses = list(zip(worst["cut_off"], worst["delay"], strict=True))
    assert losses == sorted(losses, reverse=True)
    assert worst.attrs["roads_tried"] == len(worst) > 3
    assert (worst["delay"] > 0).any()


@pytest.mark.parametrize("shape", ["to one", "to several", "from several", "with a stop"])
@pytest.mark.parametrize("rules", RULES)
def test_it_agrees_with_closing_each_road_in_turn(tmp_path, monkeypatch, rules, shape):
    monkeypatch.setattr(rerouting, "LEAST_TRIPS_FOR_A_TREE", 1)
    rng = np.random.default_rng(list(f"{rules} {shape}".encode()))
    town = random_town(rng, tmp_path)
    shelters = places(rng, town, 1 if shape == "to one" else 3)
    trips = [(shelters, home) if shape == "from several" else (home, shelters) for home in places(rng, town, 24)]
    stops = {"via": [town.at(lat=48.0091, lon=11.0051)]} if shape == "with a stop" else {}
    assert_agrees(town, trips, RULES[rules] | stops, roads=12)


@pytest.mark.parametrize("name", ["helsinki-drive", "helsinki"])
def test_it_agrees_on_real_streets(name):
    city = kspwlo.load(name)
    rng = np.random.default_rng(5)
    near = rng.choice(city.node_count, 32)
    *homes, school, hall = city.at(lat=city.y[near] + 1e-4, lon=city.x[near] + 1e-4)
    assert_agrees(city, [(home, [school, hall]) for home in homes], {"weight": "travel_time"}, roads=6)


def test_trips_to_the_same_shelters_share_their_search(gothenburg, monkeypatch):
    homes = gothenburg.nodes_within(shapely.box(11.918, 57.702, 11.952, 57.719))
    shelters = gothenburg.at(lat=[57.680, 57.712], lon=[11.935, 12.012])
    batch = kspwlo.solve_many(gothenburg, homes, k=1, target=shelters, progress=False)
    searches = []
    answer = rerouting.answer
    monkeypatch.setattr(rerouting, "answer", lambda *asked: searches.append(asked) or answer(*asked))
    worst = kspwlo.critical_links(gothenburg, batch, roads=10, progress=False)
    assert 0 < len(searches) < worst["load"].sum() / 10


@pytest.fixture
def valley():
    """From 0 to 30, with a way round every edge but the bridge from 17 to 18. A lane joins it at 29."""
    bypasses = [edge for n in range(30) if n != 17 for edge in ((n, f"by {n}", 1), (f"by {n}", n + 1, 1))]
    return kspwlo.Network.from_edges([*((n, n + 1, 1) for n in range(30)), *bypasses, ("farm", 29, 1)])


@pytest.fixture
def valley_batch(valley):
    trips = pd.DataFrame({"source": [0, "farm", 30], "target": [30, 30, 0], "people": [100, 3, 7]})
    return kspwlo.solve_many(valley, trips)


def test_a_long_road_with_the_same_trips_is_tried_once_at_its_weakest_edge(valley, valley_batch, capsys):
    worst = kspwlo.critical_links(valley, valley_batch, demand="people", roads=10)
    assert worst[["u", "v", "cut_off", "delay", "load"]].values.tolist() == [
        [17, 18, 100, 0, 100],
        ["farm", 29, 3, 0, 3],
        [29, 30, 0, 103, 103],
        [0, 1, 0, 100, 100],
    ]
    assert worst.attrs["no_route"] == 7
    assert "4/4" in capsys.readouterr().err


@pytest.mark.parametrize("roads", [31, None])
def test_with_room_for_all_every_edge_is_tried(valley, valley_batch, roads):
    assert len(kspwlo.critical_links(valley, valley_batch, roads=roads)) == 31


def test_a_batch_without_its_shortest_routes_is_measured_against_them(paper):
    batch = kspwlo.solve_many(paper, [("s", "t")])
    pd.testing.assert_frame_equal(kspwlo.critical_links(paper, batch[1:]), kspwlo.critical_links(paper, batch))


def test_cancelling_keeps_the_roads_tried_so_far(valley, valley_batch, monkeypatch):
    cancel = threading.Event()
    costs_without = rerouting.Rerouting.costs_without

    def then_cancel(*arguments):
        costs = costs_without(*arguments)
        cancel.set()
        return costs

    monkeypatch.setattr(rerouting.Rerouting, "costs_without", then_cancel)
    with pytest.warns(kspwlo.KspwloWarning, match="tried until then: 1"):
        worst = kspwlo.critical_links(valley, valley_batch, cancel=cancel)
    assert worst[["u", "v", "delay"]].values.tolist() == [[29, 30, 2]]


def test_bad_input_is_refused_and_no_route_gives_no_row(valley, valley_batch):
    with pytest.raises(kspwlo.KspwloError, match="people"):
        kspwlo.critical_links(valley, valley_batch, demand="peple")
    with pytest.raises(kspwlo.KspwloError, match="roads"):
        kspwlo.critical_links(valley, valley_batch, roads=0)
    merged = valley_batch.merge(pd.DataFrame({"pair": [0], "cars": [9]}))
    with pytest.raises(kspwlo.KspwloError, match=r"merged\.attrs = batch\.attrs"):
        kspwlo.critical_links(valley, merged)
    merged.attrs = valley_batch.attrs
    assert kspwlo.critical_links(valley, merged, demand="cars")["cut_off"].max() == 9
    nothing = kspwlo.critical_links(valley, valley_batch[valley_batch["pair"] == 2])
    assert nothing.empty
    with pytest.raises(kspwlo.KspwloError, match="No road was tried"):
        plot_load(valley, nothing)


@pytest.mark.usefixtures("close_figures")
def test_the_map_names_the_worst_roads(valley, valley_batch):
    worst = kspwlo.critical_links(valley, valley_batch, demand="people", roads=10)
    ax = plot_load(valley, worst)
    assert not faults(ax.figure)
    said = " ".join(words(ax.figure))
    for phrase in ("17–18: 100 cut off", "29–30: delay 103", "4 roads tried"):
        assert phrase in said
    [dots] = drawn(ax, "roads")
    assert dots.get_array().tolist() == [0, 0, 100, 103]
    assert drawn(plot_load(valley, worst, "cut_off"), "roads")[0].get_array().tolist() == [0, 0, 3, 100]


def test_the_busiest_roads_include_the_worst_of_all(gothenburg):
    homes = gothenburg.nodes_within(shapely.box(11.93, 57.702, 11.952, 57.712))
    shelters = gothenburg.at(lat=[57.680, 57.712], lon=[11.935, 12.012])
    batch = kspwlo.solve_many(gothenburg, homes, k=1, target=shelters, weight="travel_time", progress=False)
    busiest, every = (kspwlo.critical_links(gothenburg, batch, roads=roads, progress=False) for roads in (50, None))
    assert len(every) > 3 * len(busiest)
    assert busiest["cut_off"].max() == every["cut_off"].max() > 0
    assert busiest["delay"].max() == pytest.approx(every["delay"].max())
