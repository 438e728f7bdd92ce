"""Origin–destination matrices and TNTP trips files as the pairs of a batch."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kspwlo
from kspwlo.batch import path_size_logit, read_batch, solve_to_file
from kspwlo.batch.output import Output
from kspwlo.commands._main import main

RING = kspwlo.Network.from_edges([(1, 2, 1), (2, 3, 1), (3, 1, 1)], directed=False)
TRIPS = {(1, 2): 10, (1, 3): 2, (2, 1): 1200, (3, 2): 2.5}
LONG = pd.DataFrame([(*ends, trips) for ends, trips in TRIPS.items()], columns=["origin", "destination", "trips"])
PIVOT = LONG.pivot(index="origin", columns="destination", values="trips")
WITH_MARGINS = LONG.pivot_table("trips", "origin", "destination", "sum", margins=True)
UNSTACKED = LONG.set_index(["origin", "destination"]).unstack()
TNTP = "<NUMBER OF ZONES> 3\n<TOTAL OD FLOW> 1214.5\n<END OF METADATA>\n\nOrigin 1\n 1 : 0.0; 2 : 10; 3 : 2;\n"
TNTP += "Origin\t2\n1:1.2e3\n~ a comment\nOrigin 3\n 2 : 2.5;\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text):
    Path("od.csv").write_text(text, encoding="utf-8")
    return "od.csv"


def demand_of(pairs, network=RING, **options):
    batch = kspwlo.solve_many(network, saved(pairs) if isinstance(pairs, str) else pairs, k=1, **options)
    return {(row.source, row.target): getattr(row, "demand", None) for row in batch.itertuples()}


@pytest.mark.parametrize(
    "pairs",
    [
        PIVOT,
        PIVOT.reset_index(),
        PIVOT.iloc[::-1, ::-1].astype("Float64"),
        pd.DataFrame(PIVOT.to_numpy(), [1, 2, 3], [1, 2, 3]),
        pd.read_csv(io.StringIO(PIVOT.rename_axis(None).to_csv())),
        pd.read_csv(io.StringIO(PIVOT.to_csv()), index_col=0),
        WITH_MARGINS,
        UNSTACKED,
        PIVOT.to_csv(),
        PIVOT.to_csv(sep=";", decimal=","),
        PIVOT.fillna(0).rename_axis(index=None, columns=None).to_string(),
        WITH_MARGINS.to_csv(),
        UNSTACKED.to_csv(),
        '"1" "2" "3"\n"1" 0 10 2\n"2" 1200 0 0\n"3" 0 2.5 0\n',
        "0 1.0e+00 2.0e+00 3.0e+00\n1.0e+00 0 1.0e+01 2\n2.0e+00 1.2e+03 0 0\n3.0e+00 0 2.5 0\n",
        "0,1,2,3\n1,0,10,2\n2,1200,0,0\n3,0,2.5,0\n",
        "Morning peak\nOrigin,Destination,,\n,1,2,3\n1,-,10,2\n2,1200,-,\n3,,2.5,-\n\nSource: a survey\n",
        ";From / to;1;2;3;Total\n;1;;10;2;12\n;2;1.200;;;1.200\n;3;;2,5;;2,5\n;Total;1.200;12,5;2;1.214,5\n",
        TNTP,
        TNTP.partition("DATA>")[2].replace("\n", "\r\n"),
    ],
    ids=lambda pairs: type(pairs).__name__,
)
def test_a_matrix_gives_its_cells_however_it_was_saved(pairs):
    assert demand_of(pairs) == TRIPS


@pytest.mark.parametrize(
    "pairs",
    [
        "1,2\n2,3\n",
        "source,target,n\n1,2,3\n2,3,1\n",
        ",source,target\n1,1,2\n2,2,3\n",
        "source,target,1,2,3\n1,2,5,5,5\n2,3,5,5,5\n",
        pd.DataFrame({"source": [1, 2], "target": [2, 3], 1: 5, 2: 5, 3: 5}),
        "1.000000e+00 2.000000e+00\n2.000000e+00 3.000000e+00\n",
        pd.DataFrame([(1, 2), (2, 3)]),
        pd.DataFrame([(1, 2), (2, 3)], index=[1, 2]),
    ],
    ids=lambda pairs: type(pairs).__name__,
)
def test_a_list_of_pairs_is_no_matrix(pairs):
    assert demand_of(pairs) == {(1, 2): None, (2, 3): None}


@pytest.mark.parametrize(
    "pairs",
    [
        "1,2,3\n2,3,1\n3,1,2\n1,3,2\n",
        "home,work,n\n1,2,3\n2,3,1\n3,1,2\n",
        "home,work,1,2,3\n1,2,5,5,5\n2,3,5,5,5\n",
        "0,3,2\n1,0,3\n2,1,0\n",
        pd.DataFrame([(1, 2, 3), (2, 3, 1), (3, 1, 2)]),
        pd.DataFrame(np.ones((3, 3)), columns=[1, 2, 3]),
    ],
    ids=lambda pairs: type(pairs).__name__,
)
def test_unlabelled_numbers_are_not_guessed_at(pairs):
    with pytest.raises(kspwlo.KspwloError, match="cannot tell the two ends"):
        demand_of(pairs)
    if not isinstance(pairs, str) or "home" not in pairs:
        with pytest.raises(kspwlo.KspwloError, match=r"is no origin.destination matrix"):
            demand_of(pairs, matrix=True)


def test_zones_called_s_and_t_are_told_from_columns_called_so(paper):
    matrix = pd.DataFrame([[0, 5], [7, 0]], ["s", "t"], ["s", "t"])
    listed = pd.DataFrame([["s", "t"], ["t", "s"]], ["s", "t"], ["s", "t"])
    for given in (matrix, matrix.to_csv()):
        assert demand_of(given, paper) == {("s", "t"): 5, ("t", "s"): 7}
    for given in (listed, listed.to_csv()):
        assert demand_of(given, paper) == {("s", "t"): None, ("t", "s"): None}


def test_the_caller_settles_a_table_that_is_both():
    network, both = kspwlo.Network.from_edges([(0, 1, 1)], directed=False), pd.DataFrame([[0, 1], [1, 0]])
    assert demand_of(both, network) == {(0, 1): None, (1, 0): None}
    assert demand_of(both, network, matrix=True) == {(0, 1): 1, (1, 0): 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",1,2\n1,0,many\n2,1,0\n", 'line 2: the demand from 1 to 2 is "many"'),
        (",1,2\n1,0,4\n2,-1,0\n", 'line 3: the demand from 2 to 1 is "-1"'),
        (";1;2\n1;0;1.200\n2;1;0\n", "may be 1.2 or 1200"),
        (",1,2\n1,0,4\n1,1,0\n", "a second row for origin 1"),
        (",1,1\n1,0,4\n2,1,0\n", "2 columns for destination 1"),
        (",1,2\n1,0,4\n2,1,5,0\n", "line 3: 3 values for 2 destinations"),
        (",1,2\n1,0,0\n2,0,0\n", "holds no trips"),
        (TNTP.rpartition("Origin")[0], "says that it has 1,214.5 trips but holds 1,212"),
        (TNTP.replace("2.5", "2,5"), 'line 11: found "2 : 2,5"'),
        ("<NUMBER OF LINKS> 3\n", "holds a network"),
    ],
)
def test_a_broken_matrix_is_refused(text, message):
    with pytest.raises(kspwlo.KspwloError, match=message):
        demand_of(text)


def test_trips_without_a_route_are_reported(capsys):
    Path("roads.csv").write_text("source,target,length,oneway\n1,2,1,yes\n2,3,1,yes\n")
    assert main(["batch", "roads.csv", saved(",1,3,99\n1,7,100,4\n3,20,0,0\n"), "-o", "out.csv"]) == 0
    words = "Of 131 trips, 24 have no route"
    assert words in capsys.readouterr().out
    with pytest.warns(UserWarning, match=words):
        load = kspwlo.edge_load(kspwlo.load("roads.csv"), "out.csv")
    assert load["load"].tolist() == [100, 100]
    assert load.attrs["demand"] == {"total": 131, "loaded": 100, "within_zone": 7, "no_route": 24, "no_share": 0}


@pytest.mark.parametrize("output", ["out.parquet", "out.csv", "out.gpkg"])
def test_a_matrix_with_attributes_resumes(output, monkeypatch):
    monkeypatch.setattr("kspwlo.batch.pairs.BLOCK", 2)
    options, add, said = {"totals": "weight", "local_optimality": True}, Output.add, []

    def add_one(*arguments):
        add(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Output, "add", add_one)
        solve_to_file(RING, saved(TNTP), output, **options)
    with pytest.raises(kspwlo.KspwloError, match="begun with other totals"):
        solve_to_file(RING, "od.csv", output)
    assert solve_to_file(RING, "od.csv", output, notify=said.append, **options)["version"] == 4
    assert said[-1].startswith("Resuming after")
    whole = kspwlo.solve_many(RING, PIVOT, **options)
    pd.testing.assert_frame_equal(read_batch(output), whole, check_dtype=False)


def test_all_trips_of_sioux_falls_arrive(shared):
    network, path = (kspwlo.load(shared / "files/SiouxFalls_net.tntp"), shared / "files/SiouxFalls_trips.tntp")
    matrix = np.array(re.findall(r":\s*([\d.]+)", path.read_text()), float).reshape(24, 24)
    batch = kspwlo.solve_many(network, path)
    batch["share"] = path_size_logit(batch, {"cost": -0.3})
    load = kspwlo.edge_load(network, batch, share="share")
    assert load.attrs["demand"] == {"total": 360_600, "loaded": 360_600, "within_zone": 0, "no_route": 0, "no_share": 0}
    into, out_of = (load.groupby(end)["load"].sum().to_numpy() for end in "vu")
    assert into - out_of == pytest.approx(matrix.sum(axis=0) - matrix.sum(axis=1), abs=1e-6)
    # The matrix is nearly symmetric, so trips lost both ways would cancel above. No route passes its own origin again.
    for origin, rows in batch.groupby("source"):
        own = kspwlo.edge_load(network, rows, share="share")
        gained = np.bincount(own["v"] - 1, own["load"], 24) - np.bincount(own["u"] - 1, own["load"], 24)
        assert gained == pytest.approx(matrix[origin - 1] - matrix[origin - 1].sum() * (np.arange(1, 25) == origin))
