"""Batches with several ends, stops, limits and turn costs."""

from pathlib import Path

import pandas as pd
import pytest

import kspwlo
from kspwlo import batch, bench

FIXTURE = Path(__file__).parents[1] / "fixtures" / "batch-3-real-trips.csv"
SHELTERS = ["n4", "n5"]
PAIRS = [("s", SHELTERS), ({"n1", "n2"}, "t"), ("n1", ["t"]), ("n4", SHELTERS), ("s", []), ("s", ["t", "x"])]
OPTIONS = {"via": ["n3"], "at_most": {"weight": 12}, "turn_costs": {("n3", "n5", "t"): 1.5}}


@pytest.mark.parametrize("options", [{}, OPTIONS, {"similarity": kspwlo.Similarity(nodes=True)}], ids=str)
def test_rows_have_the_routes_of_solve_with_their_own_ends(paper, options):
    rows = kspwlo.solve_many(paper, PAIRS, **options)
    for pair, ends in enumerate(PAIRS[:3]):
        own, routes = rows[rows.pair == pair], kspwlo.solve(paper, *ends, **options).routes
        assert own[["source", "target", "cost", "edges"]].values.tolist() == [
            [route.source, route.target, route.cost, route.edges] for route in routes
        ]
        assert kspwlo.solve(paper, **batch.query_of(rows, own.index[-1])).routes == routes
        if "turn_costs" in options:
            assert own.turn_cost.tolist() == [route.turn_cost for route in routes]
    assert ("turn_cost" in rows) == ("turn_costs" in options)
    assert rows.attrs["kspwlo"]["version"] == 4
    for reason, words in zip(rows.reason[-2:], ["is empty", 'No node "x"'], strict=True):
        assert words in reason
    assert set(rows.status[-2:]) == {"invalid"}


@pytest.mark.parametrize("suffix", ["csv", "parquet", "gpkg"])
def test_a_file_holds_the_same_as_the_table(paper, tmp_path, suffix):
    pairs = pd.DataFrame(PAIRS, list("abcdef"), ["source", "target"]).assign(people=range(6), note="=x")
    batch.solve_to_file(paper, pairs, tmp_path / f"out.{suffix}", **OPTIONS)
    stored, rows = batch.read_batch(tmp_path / f"out.{suffix}"), kspwlo.solve_many(paper, pairs, **OPTIONS)
    assert stored.input_pair.tolist() == rows.pair.tolist()
    for column in ("source", "target", "asked_sources", "asked_targets", "edges", "people", "note"):
        assert stored[column].tolist() == rows[column].tolist()
    assert batch.query_of(stored, 0) == batch.query_of(rows, 0)


def test_version_3_opens(paper):
    rows = batch.read_batch(FIXTURE)
    assert rows.attrs["kspwlo"]["version"] == 3
    assert rows[rows.pair == 1].turn_cost.tolist() == [0, 0, 1.5]
    assert kspwlo.solve(paper, **batch.query_of(rows, 0)).costs == rows[rows.pair == 0].cost.tolist()


def test_a_batch_resumes_only_with_the_same_ends_and_options(paper, tmp_path, monkeypatch):
    out, said = tmp_path / "out.parquet", []
    with monkeypatch.context() as patch:
        patch.setattr(batch.output.Output, "finish", lambda *_: None)  # As if it were killed after its last save.
        batch.solve_to_file(paper, PAIRS, out, **OPTIONS)
    for option in OPTIONS:
        with pytest.raises(kspwlo.KspwloError, match=f"begun with {option} "):
            batch.solve_to_file(paper, PAIRS, out, **OPTIONS | {option: None})
    with pytest.raises(kspwlo.KspwloError, match="other pairs"):
        batch.solve_to_file(paper, [("s", ["n4", "t"]), *PAIRS[1:]], out, **OPTIONS)
    batch.solve_to_file(paper, PAIRS, out, notify=said.append, **OPTIONS)
    assert said == ["Resuming after 6 of 6 pairs."]
    now, before = (rows[rows.pair != 3] for rows in map(batch.read_batch, (out, FIXTURE)))  # That one was refused.
    assert now.edges.tolist() == before.edges.tolist()


def test_with_stops_a_round_trip_is_a_trip_and_an_unreachable_stop_a_status():
    network = kspwlo.Network.from_edges([("a", "b", 1), ("b", "a", 2), ("a", "c", 1)], directed=True)
    rows = kspwlo.solve_many(network, [("b", "b"), ("c", "b"), ("a", "b")], k=1, via=["a"])
    assert rows.status.tolist() == ["complete", "unreachable", "complete"]
    assert (rows.cost[0], rows.reason[1][:5]) == (3, "Leg 1")
    assert kspwlo.solve_many(network, [("b", "b")]).cost.tolist() == [0]


def test_a_pair_with_several_ends_is_one_set_of_routes(paper):
    rows = kspwlo.solve_many(paper, [("s", SHELTERS)])
    assert set(rows.target) == set(SHELTERS)
    assert batch.path_size_logit(rows, {"cost": -1}).sum() == pytest.approx(1)
    assert kspwlo.edge_load(paper, rows).query("u == 's'").load.sum() == pytest.approx(1)
    matches = batch.match_observed(paper, rows, pd.DataFrame({"trip": 1, "node": ["s", "n2", "n4"]}))
    chosen = batch.choice_table(rows, matches)
    assert (len(chosen), chosen[chosen.chosen == 1].target.tolist()) == (len(rows), ["n4"])


@pytest.mark.parametrize(
    "options", [{"via": ["n2"]}, {"turn_costs": {("s", "n3", "n5"): 9}}, {"at_most": {"risk": 0}}], ids=str
)
def test_shift_is_measured_against_the_shortest_path_under_the_batchs_options(paper, options):
    network = paper.with_columns(risk=[float(paper.edge(edge)[0] == "n5") for edge in range(paper.edge_count)])
    rows = kspwlo.solve_many(network, [("s", ["t", "n1"]), ("s", "t")], theta=0.9, **options)
    shift = kspwlo.edge_load(network, rows[(rows["rank"] == 2) & (rows.pair == 1)]).set_index(["u", "v", "key"])[
        "shift"
    ]
    first, second = rows[rows.pair == 1].edges[:2]
    assert first != kspwlo.solve(network, "s", "t").routes[0].edges
    assert set(shift[shift < 0].index) == set(first) - set(second)


def test_named_turns_keep_their_cost_on_cut_streets():
    places = {"s": (0, 0), "a": (10, 0), "t": (10, 10)}
    network = kspwlo.Network.from_edges([("s", "a", 10), ("a", "t", 10)], positions=places)
    pairs = pd.DataFrame({"source_x": [5], "source_y": [0], "target_x": [10], "target_y": [5]})
    rows = kspwlo.solve_many(network, pairs, k=1, cut_streets=True, turn_costs={("s", "a", "t"): 3})
    assert rows[["cost", "turn_cost"]].values.tolist() == [[13, 3]]


def test_a_benchmark_takes_the_options_and_several_ends(paper):
    variants = ["exact", ("exact", {"at_most": {"weight": 7}})]
    rows = bench.benchmark_trips(paper, variants, trips=[("s", SHELTERS)], progress=False)
    assert rows.routes.tolist() == [3, 1]


def test_a_batch_serves_a_changed_network_only_while_its_routes_hold(paper):
    rows = kspwlo.solve_many(paper, PAIRS[:3], **OPTIONS)
    richer = paper.with_columns(risk=[1] * paper.edge_count)
    assert kspwlo.edge_load(richer, rows).load.tolist() == kspwlo.edge_load(paper, rows).load.tolist()
    with pytest.raises(kspwlo.KspwloError, match="pair 0 cost 6, and now costs 12"):
        kspwlo.edge_load(paper.with_columns(weight=2 * paper.columns["weight"]), rows)


def test_a_registered_algorithm_gets_every_option(paper):
    kspwlo.register("single-via", lambda search: search.via_paths(100))
    rows = kspwlo.solve_many(paper, PAIRS[:3], algorithm="single-via", **OPTIONS)
    for pair, ends in enumerate(PAIRS[:3]):
        exact, own = kspwlo.solve(paper, *ends, **OPTIONS), rows[rows.pair == pair]
        verdicts = [exact.judge(edges) for edges in own.edges]
        assert own.cost.tolist() == [verdict.route.cost for verdict in verdicts]
        assert own.cost.iloc[0] == exact.costs[0]
        assert len(own) > 1
        assert all("n3" in verdict.route.nodes and verdict.route.total("weight") <= 12 for verdict in verdicts)
