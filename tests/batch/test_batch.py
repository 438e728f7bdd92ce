"""`solve_many`."""

import threading

import numpy as np
import pandas as pd
import pytest
from awkward_town import CORNER, awkward_town

import kspwlo
from kspwlo.batch import query_of
from kspwlo.network.projection import to_lonlat
from kspwlo.trips import random_trips


def firsts(rows):
    return rows[rows["rank"].fillna(1) == 1]


@pytest.mark.parametrize("options", [{}, {"algorithm": "k-shortest", "k": 6, "weight": "travel_time"}])
def test_rows_are_what_solve_gives(gothenburg, options):
    trips = random_trips(gothenburg, 40)
    rows = kspwlo.solve_many(gothenburg, trips, geometry=True, **options)
    results = [kspwlo.solve(gothenburg, *trip, **options) for trip in trips]
    routes = [route for result in results for route in result.routes]
    assert rows["pair"].tolist() == [pair for pair, result in enumerate(results) for _ in result.routes]
    assert firsts(rows)["status"].tolist() == [result.status for result in results]
    for name in ("rank", "cost", "edges", "geometry"):
        assert rows[name].tolist() == [getattr(route, name) for route in routes]
    for name in ("stretch", "overlap", "path_size"):
        assert rows[name].tolist() == pytest.approx([getattr(route, name) for route in routes], rel=1e-12)
    assert rows.crs == gothenburg.crs


def test_measures_of_routes_that_cost_nothing():
    network = kspwlo.Network.from_edges([("s", "a", 0), ("s", "a", 4), ("a", "t", 0)])
    rows = kspwlo.solve_many(network, [("s", "t")], k=2)
    assert rows[["cost", "stretch", "overlap", "path_size"]].to_numpy().tolist() == [[0, 1, 0, 1], [4, np.inf, 0, 1]]


@pytest.mark.parametrize("options", [{}, {"algorithm": "random-walk", "rounds": 5, "seed": 7}])
def test_rows_do_not_depend_on_the_workers(gothenburg, options):
    trips = random_trips(gothenburg, 60, seed=2)
    one, five = (kspwlo.solve_many(gothenburg, trips, workers=count, **options) for count in (1, 5))
    pd.testing.assert_frame_equal(one, five, check_exact=True)


def test_ids_other_columns_and_duplicates_are_kept(paper):
    pairs = pd.DataFrame(
        {"From": ["s", "s", "n1"], "To": ["t", "t", "n4"], "cost": [1.5, 2.5, 3.5], "who": ["=a", None, "c"]},
        index=["x", "x", "y"],
    )
    before = pairs.copy()
    rows = kspwlo.solve_many(paper, pairs, k=2)
    assert rows["pair"].tolist() == list("xxxxyy")
    assert rows["input_cost"].tolist() == [1.5, 1.5, 2.5, 2.5, 3.5, 3.5]
    assert rows["cost"].tolist()[:4] == [8, 10, 8, 10]
    assert rows["From"].tolist() == rows["source"].tolist()
    assert rows["who"].isna().tolist() == [False, False, True, True, False, False]
    pd.testing.assert_frame_equal(pairs, before)


def test_order_holds_over_many_blocks(paper):
    trips = random_trips(paper, 2300)
    rows = kspwlo.solve_many(paper, trips, k=1, workers=3)
    assert rows["pair"].tolist() == list(range(2300))
    assert [(edges[0][0], edges[-1][1]) for edges in rows["edges"]] == trips


def test_every_bad_pair_has_a_row_and_a_reason():
    pairs = [(1, 99), (None, 2), (1, float("nan")), (2, 2), (3, 1), (1, 2, 3), 7, ([], 2), ("1", 2.0)]
    rows = kspwlo.solve_many(awkward_town(), pairs, k=1)
    assert rows["status"].tolist() == ["invalid"] * 3 + ["complete", "unreachable"] + ["invalid"] * 3 + ["complete"]
    reasons = ["Target: No node 99", "Source: the cell is empty", "Target: the cell is empty"]
    for reason, expected in zip(rows["reason"][:3], reasons, strict=True):
        assert expected in reason
    assert (rows["reason"] != "").tolist() == (rows["status"] != "complete").tolist()
    assert rows["edges"].tolist() == [[]] * 8 + [[(1, 2, 0)]]
    assert rows["rank"].isna().tolist() == [True] * 3 + [False] + [True] * 4 + [False]


def test_large_ids_survive_an_empty_cell():
    big = 2**60 + 1
    rows = kspwlo.solve_many(kspwlo.Network.from_edges([(big, 2, 1)]), [(big, 2), (None, 2)])
    assert rows["source"][0] == big


def test_places_are_snapped():
    town = awkward_town()
    (lon_1, lat_1), (lon_2, lat_2) = to_lonlat(town, CORNER + np.array([(0, -30), (400, 300)]))
    pairs = pd.DataFrame(
        {
            "origin": 3,  # a zone, not a node
            "origin_lat": [lat_1, lon_1, None],
            "origin_lon": [lon_1, lat_1, lon_1],
            "Dest Latitude": lat_2,
            "Dest Longitude": lon_2,
        }
    )
    rows = kspwlo.solve_many(town, pairs, k=1)
    assert rows.loc[0, ["source", "target", "cost"]].tolist() == [1, 2, 700]
    assert rows.loc[0, ["source_snap_distance", "target_snap_distance"]].tolist() == pytest.approx([30, 0], abs=0.1)
    assert "swapped" in rows["reason"][1]
    assert rows["reason"][2] == "Source: no lat."


def test_columns_can_be_named():
    pairs = pd.DataFrame({"e": [CORNER[0]], "n": [CORNER[1]], "work": [3]})
    columns = {"source_x": "e", "source_y": "n", "target": "work"}
    assert kspwlo.solve_many(awkward_town(), pairs, k=1, columns=columns)["cost"].tolist() == [800]


def test_a_slow_pair_ends_at_its_limit_and_the_others_go_on(gothenburg):
    far = max(random_trips(gothenburg, 10), key=lambda trip: kspwlo.solve(gothenburg, *trip, k=1).costs[0])
    rows = kspwlo.solve_many(gothenburg, [far, far[::-1]], k=10, theta=0.1, algorithm="bsl", time_limit=0.2)
    assert firsts(rows)["status"].tolist() == ["limit", "limit"]
    assert (rows["reason"] != "").all()


def test_cancelling_leaves_a_row_for_every_pair(paper):
    cancel = threading.Event()
    cancel.set()
    rows = kspwlo.solve_many(paper, [("s", "t"), ("s", "nowhere")] * 600, cancel=cancel)
    assert rows["status"].tolist() == ["cancelled", "invalid"] * 600
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("kspwlo-batch")]


def test_no_pairs_give_no_rows(paper):
    none, some = (kspwlo.solve_many(paper, pairs) for pairs in ([], [("s", "t")]))
    assert none.empty
    assert list(none.columns) == list(some.columns)


@pytest.mark.parametrize(
    ("pairs", "options", "complaint"),
    [
        ([("s", "t")], {"weight": "lenght"}, "No edge column"),
        ([("s", "t")], {"theta": 50}, "write 0.5"),
        ([("s", "t")], {"workers": 0}, "workers is 0"),
        ([("s", "t")], {"client": "tcp://127.0.0.1:1"}, "Client"),
        (5, {}, "give a list"),
        (pd.DataFrame({"home": ["s"], "work": ["t"]}), {}, "cannot tell the two ends"),
        (pd.DataFrame({"home": ["s"], "to": ["t"]}), {"columns": {"source": "hom"}}, 'Did you mean "home"'),
        (pd.DataFrame({"lat1": [1], "lon1": [1], "lat2": [1], "lon2": [1]}), {}, "plain plane"),
    ],
)
def test_a_fault_of_the_whole_batch_is_an_error(paper, pairs, options, complaint):
    with pytest.raises(kspwlo.KspwloError, match=complaint):
        kspwlo.solve_many(paper, pairs, **options)


def test_a_row_gives_back_its_query(paper):
    options = {"k": 4, "algorithm": "esx", "order": "mins", "avoid": [("n5", "t")], "factors": {("s", "n3", 0): 2}}
    rows = kspwlo.solve_many(paper, [("s", "x"), ("s", "t")], **options)
    later = rows[rows["rank"] > 1]
    for row in (2, later.iloc[0], next(later.itertuples())):
        result = kspwlo.solve(paper, **query_of(later, row))
        assert [route.edges for route in result.routes] == rows["edges"][1:].tolist()
        assert result.query.options == {"order": "mins"}
    with pytest.raises(kspwlo.KspwloError, match="invalid"):
        query_of(rows, 0)


def test_the_record_names_the_licence_of_openstreetmaps_data(gothenburg, paper):
    city, example = (
        kspwlo.solve_many(network, [network.nodes[:2]], progress=False).attrs["kspwlo"]["network"]
        for network in (gothenburg, paper)
    )
    assert "ODbL" in city["license"] and "license" not in example


def test_a_pair_that_falls_short_is_advised_in_steps_of_a_tenth(paper):
    rows = kspwlo.solve_many(paper, [("s", "t")], k=4, theta=0.1, progress=False)
    assert "θ = 40 %" in rows.reason[0]
    assert kspwlo.solve(paper, "s", "t", k=4, theta=0.1).reason.facts["enough_theta"] == 0.37
