"""Batches whose trips start and end in the middle of streets."""

import gc
import weakref
from pathlib import Path

import pandas as pd
import pytest

import kspwlo
from kspwlo import KspwloError, Network, cityfile
from kspwlo.batch import query_of, read_batch, solve_to_file
from kspwlo.batch.output import Output
from kspwlo.commands._main import main
from kspwlo.search.graph import trip
from kspwlo_widgets import Explorer

FIXTURE = Path(__file__).parents[1] / "fixtures" / "batch-2-cut.csv"
PAIRS = "source_x,source_y,target_x,target_y\n1900,30,2100,0\n100,0,300,0\n0,0,4000,0\n700,5,700,-5\n0,9999,0,0\n"


def long_road():
    """4 km from 1 to 2, and 5 km round by 3."""
    places = {1: (0, 0), 2: (4000, 0), 3: (2000, 1500)}
    return Network.from_edges([(1, 2, 4000), (1, 3, 2500), (3, 2, 2500)], directed=False, positions=places)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pairs.csv").write_text(PAIRS)


def test_the_snap_distance_is_to_the_node_where_the_routes_start():
    whole, cut = (kspwlo.solve_many(long_road(), "pairs.csv", cut_streets=cut).loc[0] for cut in (False, True))
    assert (whole["source"], whole["cost"], round(whole["source_snap_distance"])) == (1, 4000, 1900)
    assert (cut["cost"], cut["source_snap_distance"]) == pytest.approx((200, 30))


def test_rows_hold_the_cut_lines_and_the_whole_edges():
    rows = kspwlo.solve_many(long_road(), "pairs.csv", cut_streets=True, geometry=True)
    routes = rows[rows["status"] != "invalid"]
    assert routes["cost"].tolist() == pytest.approx([200, 8800, 200, 8800, 4000, 5000, 0])
    assert routes.geometry.length.tolist() == pytest.approx(routes["cost"].tolist())
    assert rows["edges"][:2].tolist() == [[(1, 2, 0)], [(2, 1, 0), (1, 3, 0), (3, 2, 0), (2, 1, 0)]]
    assert routes["source"].isna().tolist() == [True] * 4 + [False] * 2 + [True]
    assert "costs nothing" in rows["reason"][6]
    assert "from the nearest street" in rows["reason"][7]
    load = kspwlo.edge_load(long_road(), rows).set_index(["u", "v"])
    assert load["routes"].to_dict() == {(1, 2): 3, (1, 3): 3, (3, 2): 3, (2, 1): 2}


def test_a_street_is_closed_or_slowed_in_all_its_pieces():
    def costs(**options):
        return kspwlo.solve_many(long_road(), "pairs.csv", k=1, cut_streets=True, **options)["cost"][0]

    assert costs(avoid=[(1, 2)]) == pytest.approx(8800)
    assert costs(factors={(1, 2): 2, (1, 2, 0): 1.5}) == pytest.approx(600)


def test_any_row_can_be_repeated_on_the_network():
    rows = kspwlo.solve_many(long_road(), "pairs.csv")
    assert kspwlo.solve(long_road(), **query_of(rows, 4)).costs == [4000, 5000]
    assert kspwlo.solve(long_road(), **query_of(rows, 0)).costs == pytest.approx([200, 8800])
    explorer = Explorer.from_row(long_road(), rows.loc[0])
    try:
        assert explorer.wait()
        assert explorer.results["exact"].costs == pytest.approx([200, 8800])
    finally:
        explorer.close()


def test_no_cut_network_outlives_its_trip(monkeypatch):
    made = []

    class Watched(trip.CutNetwork):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            made.append(weakref.ref(self))

    monkeypatch.setattr(trip, "CutNetwork", Watched)
    options = {"at_most": {"weight": 9000}, "totals": "weight"}
    kspwlo.solve_many(long_road(), "pairs.csv", **options)  # Compiling keeps frames for a while.
    made.clear()
    gc.disable()  # The collector counts objects, and would let large arrays pile up.
    try:
        kspwlo.solve_many(long_road(), "pairs.csv", **options)
        assert len(made) >= 3 and not any(network() for network in made)
    finally:
        gc.enable()


@pytest.mark.parametrize("suffix", ["parquet", "csv", "gpkg"])
def test_the_command_writes_the_same_rows(suffix):
    cityfile.save(long_road(), "road.kspwlo")
    assert main(["batch", "road.kspwlo", "pairs.csv", "-o", f"out.{suffix}", "--cut-streets", "--geometry"]) == 0
    stored = read_batch(f"out.{suffix}")
    expected = kspwlo.solve_many(long_road(), "pairs.csv", cut_streets=True, geometry=True)
    shown = ["source", "target", "cost", "edges", "source_snap_distance"]
    pd.testing.assert_frame_equal(stored[shown], expected[shown])
    assert stored.geometry.length[:6].tolist() == pytest.approx(expected["cost"][:6].tolist())


@pytest.mark.parametrize(("cut", "costs"), [(True, [200, 8800, 200, 8800]), (False, [4000, 5000, 0, 4000])])
def test_it_resumes_as_it_began(monkeypatch, cut, costs):
    add = Output.add

    def add_one_pair(output, table):
        add(output, table.filter(table["pair"].to_numpy() == 0))
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Output, "add", add_one_pair)
        solve_to_file(long_road(), "pairs.csv", "out.csv", cut_streets=cut)
    with pytest.raises(KspwloError, match=r"begun with (no )?streets cut"):
        solve_to_file(long_road(), "pairs.csv", "out.csv", cut_streets=not cut)
    said = []
    assert solve_to_file(long_road(), "pairs.csv", "out.csv", notify=said.append)["version"] == 4
    assert "Resuming after 1 of 5 pairs." in said
    assert read_batch("out.csv")["cost"][:4].tolist() == pytest.approx(costs)
    assert solve_to_file(long_road(), "pairs.csv", "by-default.csv")["cut_streets"]


def test_format_2_with_cut_streets_still_opens():
    rows = read_batch(FIXTURE)
    assert (rows["cost"][0], rows["edges"][0]) == (pytest.approx(200), [(1, 2, 0)])
    with pytest.raises(KspwloError, match=r"network\.at"):
        query_of(rows, 0)
