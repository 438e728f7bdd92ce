"""The load per edge, and its map."""

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from awkward_town import awkward_town

import kspwlo
from kspwlo.batch import solve_to_file
from kspwlo.plot import plot_load

COUNTS = ["routes", "shortest", "alternatives", "load", "shift"]


def test_load_in_the_paper_example(paper):
    pairs = pd.DataFrame({"source": "s", "target": ["t", "t", "x"], "trips": [30, 60, 5]}, index=[1, 1, 2])
    batch = kspwlo.solve_many(paper, pairs)
    with pytest.warns(UserWarning, match="Of 95 trips, 5 have no route"):
        load = kspwlo.edge_load(paper, batch, demand="trips", share="even").set_index(["u", "v"])
    assert len(load) == 7
    assert load.loc[("s", "n3"), COUNTS].tolist() == pytest.approx([4, 2, 2, 60, -30])
    assert load.loc[("n4", "t"), COUNTS].tolist() == pytest.approx([4, 0, 4, 60, 60])
    assert kspwlo.edge_load(paper, batch[batch["rank"] > 1])["shortest"].sum() == 0


def test_load_from_a_file_keeps_parallel_streets_apart(tmp_path):
    town = awkward_town()
    (tmp_path / "pairs.csv").write_text("source,target\n1,2\n2,3\n")
    solve_to_file(town, tmp_path / "pairs.csv", tmp_path / "out.parquet", k=2)
    load = kspwlo.edge_load(town, tmp_path / "out.parquet", share="even")
    assert load.crs == town.crs
    assert dict(zip(load.length, load["load"], strict=True)) == {700: 0.5, 900: 0.5, 100: 1}


def test_map_adds_up_both_directions(paper):
    load = kspwlo.edge_load(paper, kspwlo.solve_many(paper, [("s", "n3"), ("n3", "s"), ("s", "n2")], k=1))
    ax = plot_load(paper, load, "routes")
    ax.figure.canvas.draw()
    assert ax.collections[0].get_array().tolist() == [1, 2]
    plt.close(ax.figure)


def test_a_batch_without_routes_has_no_load(paper):
    assert kspwlo.edge_load(paper, kspwlo.solve_many(paper, [("s", "s")])).empty


def test_refusals(paper):
    batch = kspwlo.solve_many(paper, pd.DataFrame({"source": ["s"], "target": ["t"], "trips": ["many"]}))
    with pytest.raises(kspwlo.KspwloError, match="other map data"):
        kspwlo.edge_load(awkward_town(), batch)
    with pytest.raises(kspwlo.KspwloError, match='trips is "many"'):
        kspwlo.edge_load(paper, batch, demand="trips")


def leaving(network, batch, node="s", **options):
    load = kspwlo.edge_load(network, batch, **options)
    return load.loc[load["u"] == node, "load"].sum()


@pytest.mark.filterwarnings("ignore:.*have no route")
@pytest.mark.parametrize("output", [None, "out.parquet", "out.csv"])
@pytest.mark.parametrize(
    ("text", "people"),
    [
        ("source;target;people\ns;t;1.200\nn1;n2;2,5\n", 1200),
        ("source;target;people\ns;t;1.234\nn1;nowhere;1.000.000\n", 1234),
        ("source;target;people\ns;t;1.234\nn1;n2;2.5\n", 1.234),
        ("source;target;people\ns;t;1,200\nn1;n2;2,5\n", 1.2),
        ('source,target,people\ns,t,"1,200"\nn1,n2,2.5\n', 1200),
        ("source,target,people\ns,t,1.200\n", 1.2),
        ("source\ttarget\tpeople\ns\tt\t1 200\n", 1200),
    ],
)
def test_demand_is_read_with_its_columns_decimal_mark(paper, tmp_path, text, people, output):
    (pairs := tmp_path / "pairs.csv").write_text(text)
    if output:
        solve_to_file(paper, pairs, tmp_path / output, k=1)
    batch = tmp_path / output if output else kspwlo.solve_many(paper, pairs, k=1)
    assert leaving(paper, batch, demand="people") == pytest.approx(people)


@pytest.mark.parametrize(("cell", "grouped"), [("1.200", 1200), ("1.234", 1234)])
def test_demand_that_reads_two_ways_is_refused_until_the_mark_is_given(paper, tmp_path, cell, grouped):
    (pairs := tmp_path / "pairs.csv").write_text(f"source;target;people\ns;t;{cell}\nn1;n2;7\n")
    batch = kspwlo.solve_many(paper, pairs, k=1)
    with pytest.raises(kspwlo.KspwloError, match=f"may be {float(cell)} or {grouped}.*decimal="):
        kspwlo.edge_load(paper, batch, demand="people")
    assert leaving(paper, batch, demand="people", decimal=",") == grouped
    solve_to_file(paper, pairs, tmp_path / "out.csv", k=1, decimal=",")
    assert leaving(paper, tmp_path / "out.csv", demand="people") == grouped


def test_demand_per_route(paper):
    batch = kspwlo.solve_many(paper, [("s", "t")]).assign(flow=[60, 30, 10], even=20)
    load = kspwlo.edge_load(paper, batch, demand="flow").set_index(["u", "v"])
    assert load.loc["s", "load"].sum() == 100
    assert load.loc[("s", "n3"), ["load", "shift"]].tolist() == [90, -10]
    assert load.loc[("n4", "t"), ["load", "shift"]].tolist() == [40, 40]
    assert leaving(paper, batch, demand="even") == pytest.approx(20)
    assert leaving(paper, batch, demand="even", per="route") == 60


def test_one_pair_with_uneven_flows_makes_the_whole_column_per_route(paper):
    batch = kspwlo.solve_many(paper, [("s", "t"), ("s", "t")], k=2).assign(flow=[70, 30, 50, 50])
    assert leaving(paper, batch, demand="flow") == 200
    assert leaving(paper, batch.assign(pair=0).iloc[::-1], demand="flow") == 200
