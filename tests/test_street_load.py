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
    load = kspwlo.edge_load(paper, batch, demand="trips").set_index(["u", "v"])
    assert len(load) == 7
    assert load.loc[("s", "n3"), COUNTS].tolist() == pytest.approx([4, 2, 2, 60, -30])
    assert load.loc[("n4", "t"), COUNTS].tolist() == pytest.approx([4, 0, 4, 60, 60])
    assert kspwlo.edge_load(paper, batch[batch["rank"] > 1])["shortest"].sum() == 0


def test_load_from_a_file_keeps_parallel_streets_apart(tmp_path):
    town = awkward_town()
    (tmp_path / "pairs.csv").write_text("source,target\n1,2\n2,3\n")
    solve_to_file(town, tmp_path / "pairs.csv", tmp_path / "out.parquet", k=2)
    load = kspwlo.edge_load(town, tmp_path / "out.parquet")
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
