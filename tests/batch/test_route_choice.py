"""A route's attributes, observed paths, logit shares and the choice table."""

import itertools
import math

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import LineString

import kspwlo
from kspwlo.batch import choice_table, coverage, match_observed, path_size_logit, read_batch, read_observed
from kspwlo.commands._main import main

# From 1 to 4: by 2 at a length of 10, by 2 and 3 at 12, and straight at 15. Node 5 is a way round, by 2.
EDGES = [(1, 2, 4), (1, 4, 15), (2, 4, 6), (2, 3, 3), (2, 5, 1), (3, 4, 5), (5, 4, 15)]
TOWN = kspwlo.Network.from_edges(EDGES).with_columns(
    minutes=[1, 2, 3, 4, 5, 6, 7], kind=["main", "Main", "main", "", "", "side road", ""], ID=range(11, 18)
)
HEADING = ["total_minutes", "share_kind_none", "share_kind_Main", "share_kind_main_", "share_kind_side_road"]


@pytest.fixture
def batch():
    return kspwlo.solve_many(TOWN, pd.DataFrame({"source": [1], "target": [4], "people": [100]}))


def test_rows_carry_totals_shares_and_local_optimality():
    pairs = pd.DataFrame({"source": [1, 4], "target": [4, 1], "total_minutes": [9, 9]})
    rows = kspwlo.solve_many(TOWN, pairs, totals="minutes", shares=["kind"], local_optimality=True)
    expected = [[4, 0, 0, 1, 0], [11, 3 / 12, 0, 4 / 12, 5 / 12], [2, 0, 1, 0, 0], [np.nan] * 5]
    np.testing.assert_allclose(rows[HEADING], expected)
    assert rows["local_optimality"][:3].tolist() == [1, 0, 0]
    assert rows["input_total_minutes"].tolist() == [9] * 4


def test_a_cut_street_counts_in_part():
    road = kspwlo.Network.from_edges([(1, 2, 8), (2, 3, 2)], positions={1: (0, 0), 2: (8, 0), 3: (10, 0)})
    pairs = pd.DataFrame({"source_x": [2], "source_y": 0, "target_x": 10, "target_y": 0})
    rows = kspwlo.solve_many(road.with_columns(lanes=[2, 1]), pairs, cut_streets=True, totals="weight", shares="lanes")
    assert rows.loc[0, ["total_weight", "share_lanes_1", "share_lanes_2"]].tolist() == [8, 0.25, 0.75]


@pytest.mark.parametrize("suffix", ["parquet", "csv", "gpkg"])
def test_the_command_writes_attributes(suffix, tmp_path, gothenburg):
    source, target = kspwlo.trips.random_trips(gothenburg, 1)[0]
    (pairs := tmp_path / "pairs.csv").write_text(f"source,target,Local_Optimality\n{source},{target},high\n")
    flags = ["--totals", "travel_time", "--shares", "highway", "--local-optimality"]
    assert main(["batch", "gothenburg", str(pairs), "-o", str(tmp_path / f"out.{suffix}"), *flags]) == 0
    rows, routes = read_batch(tmp_path / f"out.{suffix}"), kspwlo.solve(gothenburg, source, target).routes
    assert rows["total_travel_time"].tolist() == [route.total("travel_time") for route in routes]
    assert rows["local_optimality"].tolist() == [route.local_optimality for route in routes]
    assert rows.filter(like="share_highway").sum(axis=1).tolist() == pytest.approx([1, 1, 1])
    assert set(rows["input_Local_Optimality"]) == {"high"}


def test_bad_attributes_are_refused_before_any_search(gothenburg):
    for options, words in [
        ({"totals": "lenght"}, "Did you mean"),
        ({"shares": "name"}, "fewer"),
        ({"totals": 3}, "name"),
    ]:
        with pytest.raises(kspwlo.KspwloError, match=words):
            kspwlo.solve_many(gothenburg, [], **options)


def test_logit_shares_agree_with_the_formula_at_any_cost(batch):
    odds = np.array([(2 + 6) / 10 * math.exp(-5), (2 + 8) / 12 * math.exp(-6), math.exp(-7.5)])
    for offset in (0, 1e15):
        shares = path_size_logit(batch.assign(cost=batch["cost"] + offset), {"cost": -0.5})
        assert shares.tolist() == pytest.approx(odds / odds.sum(), rel=1e-12)
    assert path_size_logit(batch, {"cost": -1e6}).tolist() == [1, 0, 0]
    assert path_size_logit(batch, {"cost": 1e6}).tolist() == [0, 0, 1]
    assert path_size_logit(batch, {}, path_size=0).tolist() == [1 / 3] * 3
    with pytest.raises(kspwlo.KspwloError, match="Pair 0: toll is nan"):
        path_size_logit(batch.assign(toll=[1, np.nan, 2]), {"toll": -1})


def test_a_repeated_pair_shares_out_each_of_its_demands():
    pairs = pd.DataFrame({"source": [1, 1, 4], "target": [4, 4, 1], "people": [10, 30, 0]}, index=[7, 7, 8])
    rows = kspwlo.solve_many(TOWN, pairs)
    shares = path_size_logit(rows, {"cost": -0.5})
    assert shares.isna().tolist() == [False] * 6 + [True]
    load = kspwlo.edge_load(TOWN, rows, demand="people", share=shares[::-1])
    assert load.loc[load["u"] == 1, "load"].sum() == pytest.approx(40)


def test_load_follows_the_shares(batch):
    load = kspwlo.edge_load(TOWN, batch, demand="people", share=[0.6, 0.3, 0.1]).set_index("ID").sort_index()
    assert load["load"].to_dict() == pytest.approx({11: 90, 12: 10, 13: 60, 14: 30, 16: 30})
    assert load["shift"].to_dict() == pytest.approx({11: -10, 12: 10, 13: -40, 14: 30, 16: 30})
    with pytest.warns(UserWarning, match="Of 100 trips, 25 are left over"):
        kspwlo.edge_load(TOWN, batch, demand="people", share=[0.5, 0.25, 0])
    for share, words in [([60, 30, 10], "add up to 100"), ([1, None, 0], "has no share"), ([1], "3 rows")]:
        with pytest.raises(kspwlo.KspwloError, match=words):
            kspwlo.edge_load(TOWN, batch, share=share)


@pytest.mark.parametrize("blank", [None, "", " ", "n/a"])
def test_a_blank_demand_counts_as_none(blank):
    rows = kspwlo.solve_many(TOWN, pd.DataFrame({"source": [1, 1], "target": [2, 4], "people": [5, blank]}))
    with pytest.warns(UserWarning, match="people is blank for pair 1,"):
        assert kspwlo.edge_load(TOWN, rows, demand="people")["load"].sum() == 5


@pytest.mark.parametrize("ids", [[701, 702], ["L-1", "L-2"]])
def test_load_keeps_a_shapefiles_ids(tmp_path, ids):
    lines = [LineString([(0, 0), (100, 0)]), LineString([(100, 0), (100, 50)])]
    gpd.GeoDataFrame({"ID": ids}, geometry=lines, crs=3006).to_file(tmp_path / "streets.shp")
    network = kspwlo.load(tmp_path / "streets.shp")
    load = kspwlo.edge_load(
        network, kspwlo.solve_many(network, [(network.nearest(x=0, y=0), network.nearest(x=100, y=50))])
    )
    assert dict(zip(map(str, load["ID"]), load.length, strict=True)) == {str(ids[0]): 100, str(ids[1]): 50}


SEEN = {"a": [1, 2, 3, 4], "b": [1, 2, 5, 4]}
STEPS = pd.DataFrame(
    [(name, order, u, v) for name, path in SEEN.items() for order, (u, v) in enumerate(itertools.pairwise(path), 9)],
    columns=["trip_id", "seq", "u", "v"],
)


@pytest.mark.parametrize(
    ("observed", "options"),
    [
        (SEEN, {}),
        (pd.Series({"a": "1-2-3-4", "b": "1 2 2 5 4"}), {}),
        (pd.DataFrame({"gps": ["1;2;3;4", "1 -> 2 -> 5 -> 4"]}, ["a", "b"]), {"columns": {"path": "gps"}}),
        (pd.Series(SEEN, name="node").explode().rename_axis("trip").reset_index(), {}),
        (STEPS.iloc[[2, 1, 0, 4, 5, 3]], {}),
        (STEPS.iloc[[2, 1, 0, 4, 5, 3]].to_csv(sep=";"), {}),
        ('trip,edges\na,"[(1, 2, 0), (2, 3, 0), (3, 4, 0)]"\nb,"[[1,2],[2,5],[5,4]]"\n', {}),
        ("id;cpath\na;11,14,16\nb;11,15,17\n", {"edge_id": "ID"}),
    ],
)
def test_observed_paths_are_matched_however_they_are_written(batch, observed, options, tmp_path):
    if isinstance(observed, str):
        (tmp_path / "seen.csv").write_text(observed)
        observed = tmp_path / "seen.csv"
    matches = match_observed(TOWN, batch, observed, **options)
    assert matches[["rank", "covered"]].to_dict("split") == {
        "index": ["a", "b"], "columns": ["rank", "covered"], "data": [[2, 1], [1, 4 / 20]],
    }  # fmt: skip


def test_a_step_without_its_place_in_the_order_is_refused():
    with pytest.raises(kspwlo.KspwloError, match='observation "a" has no seq'):
        read_observed(TOWN, STEPS.assign(seq=[None, 1, 2, 0, 1, 2]))


def test_coverage_counts_what_could_be_matched(batch):
    seen = {**SEEN, "gap": [1, 3, 4], "elsewhere": [1, 2], "empty": None}
    with pytest.warns(UserWarning, match='3 of 5 observations.*"gap": No edge leads from 1 to 3'):
        matches = match_observed(TOWN, batch, read_observed(TOWN, seen))
    assert coverage(matches, [0.2, 0.21, 1]).to_numpy().tolist() == [[2, 2, 1, 3], [1, 2, 0.5, 3], [1, 2, 0.5, 3]]
    with pytest.raises(kspwlo.KspwloError, match=r"write 80 % as 0\.8"):
        coverage(matches, [80])


def test_a_path_may_name_its_pair_and_a_pair_without_routes_covers_nothing():
    rows = kspwlo.solve_many(TOWN, {"there": (1, 4), "back": (4, 1)})
    matches = match_observed(TOWN, rows, pd.DataFrame({"pair": ["there", "back"], "path": ["2 3 4", "1 4"]}))
    assert matches["covered"].tolist() == [1, 0]
    assert coverage(matches)["coverage"].tolist() == [0.5] * 3


def test_nodes_match_either_parallel_edge_and_keys_only_one():
    network = kspwlo.Network.from_edges([(1, 2, 3), (1, 2, 6), (2, 3, 2)])
    rows = kspwlo.solve_many(network, [(1, 3)], k=1, avoid=[(1, 2, 0)])
    assert match_observed(network, rows, [[1, 2, 3], [(1, 2, 0), (2, 3, 0)]])["covered"].tolist() == [1, 0.4]


def test_ids_of_two_way_streets_in_several_pieces_are_followed():
    network = kspwlo.Network.from_edges([(1, 2, 1), (2, 3, 1), (3, 4, 1), (4, 5, 1)], directed=False)
    network = network.with_columns(way=["a", "a", "b", "b", "b", "b", "c", "c"])
    trips = read_observed(network, ["c b a", "a c", "a"], edge_id="way")
    assert trips["path"].tolist() == [[(5, 4, 0), (4, 3, 0), (3, 2, 0), (2, 1, 0)], None, None]


def test_the_choice_table_has_each_observations_own_set():
    survey = pd.DataFrame({"path": [*SEEN.values(), [1, 4]], "age": [30, 40, 50]}, ["a", "b", "c"])
    trips = read_observed(TOWN, survey)
    rows = kspwlo.solve_many(TOWN, trips)
    matches = match_observed(TOWN, rows, trips)
    table = choice_table(rows, matches)
    assert table[["observation", "rank", "chosen", "age"]].to_numpy().tolist() == [
        ["a", 1, 0, 30], ["a", 2, 1, 30], ["a", 3, 0, 30], ["c", 1, 0, 50], ["c", 2, 0, 50], ["c", 3, 1, 50],
    ]  # fmt: skip
    assert table["log_path_size"][:3].tolist() == pytest.approx(np.log([0.8, 10 / 12, 1]))
    with pytest.raises(kspwlo.KspwloError, match="not in this batch"):
        choice_table(rows[rows["rank"] < 3], matches)
