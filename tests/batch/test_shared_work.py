"""Pairs share trees and answers, and the rows are those of solving pair by pair."""

import numpy as np
import pandas as pd
import pytest
import shapely
from random_towns import RULES, places, random_town

import kspwlo
from kspwlo.batch import pairs, read_batch, sharing, solve_to_file, task
from kspwlo.search.registry import BUILT_IN

EVERY_COLUMN = {"geometry": True, "totals": ["length", "travel_time"], "shares": "highway"}
MORE_RULES = {
    "ties": {"weight": "blocks"},
    "ties and free streets": {"weight": "tolls"},
    "ties and turns": {"weight": "blocks", "turn_costs": kspwlo.TurnCosts(left=1, right=0, back=2)},
    "no restrictions": {"turns": False},
    "no time": {"time_limit": 0},
    "little memory": {"memory_limit": 1},
}


@pytest.fixture
def searches(monkeypatch):
    """The queries that were searched."""
    asked = []
    answer = task.answer
    monkeypatch.setattr(task, "answer", lambda query, cancel: asked.append(query) or answer(query, cancel))
    return asked


def assert_same_as_pair_by_pair(searches, city, trips, **options):
    """Returns how many of the pairs were searched."""
    options = {"k": 1, "workers": 1, "progress": False} | options
    shared = kspwlo.solve_many(city, trips, **options)
    count = len(searches)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sharing.SharedWork, "plan", lambda _, trips: (trips, [sharing.Slot() for _ in trips]))
        alone = kspwlo.solve_many(city, trips, **options)
    assert len(searches) - count == len(trips)
    searches.clear()
    if "geometry" in shared:
        shared, alone = (pd.DataFrame(rows).assign(geometry=shapely.to_wkb(rows.geometry)) for rows in (shared, alone))
    pd.testing.assert_frame_equal(shared, alone, check_exact=True)
    return count


@pytest.mark.parametrize("shape", ["to one", "to several", "from one", "from several"])
@pytest.mark.parametrize("rules", [*RULES, *MORE_RULES])
def test_the_rows_are_the_same_under_every_rule(tmp_path, searches, rules, shape):
    rng = np.random.default_rng(list(f"{rules} {shape}".encode()))
    searched = 0
    for columns in (EVERY_COLUMN, {"geometry": True}, {}):
        town = random_town(rng, tmp_path)
        town = town.with_columns(blocks=np.ones(town.edge_count), tolls=rng.integers(0, 4, town.edge_count))
        shelters = places(rng, town, 1 if "one" in shape else 3)
        homes = [*places(rng, town, 39), shelters[0]]
        trips = [(shelters, home) if "from" in shape else (home, shelters) for home in homes]
        searched += assert_same_as_pair_by_pair(searches, town, trips, **(RULES | MORE_RULES)[rules], **columns)
    if rules in ("plain", "turn costs", "ties"):
        assert searched < 100


@pytest.mark.parametrize("name", ["gothenburg", "helsinki"])
@pytest.mark.parametrize("profile", [None, "real"])
def test_few_homes_need_a_search_on_real_streets(searches, name, profile):
    city = kspwlo.load(name)
    near = np.random.default_rng(5).choice(city.node_count, 203)
    spots = city.at(lat=city.y[near] + 1e-4, lon=city.x[near] + 1e-4)
    options = {"target": spots[:3], "profile": profile, "geometry": True}
    assert assert_same_as_pair_by_pair(searches, city, spots[3:], **options) < 50


@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_the_rows_are_the_same_for_every_algorithm(searches, algorithm):
    line = kspwlo.Network.from_edges([(node, node + 1, 1) for node in range(14)])
    assert_same_as_pair_by_pair(searches, line, [(node, 14) for node in range(14)], algorithm=algorithm)


def test_a_matrix_shares_a_tree_for_each_origin(gothenburg, searches):
    zones = [trip[0] for trip in kspwlo.trips.random_trips(gothenburg, 15, 1)]
    trips = [(source, target) for source in zones for target in zones]
    assert assert_same_as_pair_by_pair(searches, gothenburg, trips) < len(trips) / 3


def test_a_pair_that_comes_again_is_searched_once(gothenburg, searches, monkeypatch):
    monkeypatch.setattr(pairs, "BLOCK", 7)
    (one, other), (third, _) = kspwlo.trips.random_trips(gothenburg, 2, 1)
    home = gothenburg.at(lat=57.70, lon=11.95)
    trips = [(one, other), (other, one), (one, [other, third]), (one, [third, other]), (home, other)] * 6
    assert assert_same_as_pair_by_pair(searches, gothenburg, trips, k=3, workers=2, **EVERY_COLUMN) == 5


def test_a_batch_to_a_file_remembers_only_so_many_answers(tmp_path, searches, monkeypatch):
    monkeypatch.setattr(pairs, "BLOCK", 2)
    monkeypatch.setattr(sharing, "MOST_ROUTES_REMEMBERED", 2)
    line = kspwlo.Network.from_edges([(node, node + 1, 1) for node in range(4)])
    targets = [1, 2, 1, 3, 4, 2]
    solve_to_file(line, [(0, target) for target in targets], tmp_path / "out.csv", k=1, workers=1, progress=False)
    assert [query.target for query in searches] == [1, 2, 3, 4, 2]
    assert read_batch(tmp_path / "out.csv")["cost"].tolist() == targets


@pytest.mark.parametrize("role", ["source", "target"])
def test_a_home_just_where_a_shelter_is_takes_that_shelter(gothenburg, role):
    shelters = gothenburg.at(lat=[57.680, 57.712], lon=[11.935, 12.012])
    home = gothenburg.at(lat=shelters[1].lat, lon=shelters[1].lon)
    (row,) = kspwlo.solve_many(gothenburg, [home], k=1, **{role: shelters}).to_dict("records")
    assert (row["status"], row["cost"], row[f"{role}_spot"]) == ("complete", 0, shelters[1])
