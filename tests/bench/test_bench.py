import pandas as pd
import pytest

import kspwlo
from kspwlo import KspwloError, Network
from kspwlo.bench import benchmark, benchmark_trips, measuring, summarise
from kspwlo.bench_plot import plot_benchmark
from kspwlo.commands._main import main


def test_quality_is_measured_over_the_trips_with_k_routes(paper):
    table = benchmark(paper, ["exact"], [3, 5], [0.3], trips=[("s", "t")], progress=False)
    assert table.complete_pct.tolist() == [100, 0]
    assert table.excess_pct[0] == pytest.approx(100 * ((8 + 11 + 13) / 24 - 1))
    assert table.mean_D[0] == pytest.approx(table.mean_ms[0] / table.dijkstra_ms[0])


def test_unfinished_queries_are_counted(paper):
    row = benchmark(paper, trips=7, time_limit=0, progress=False).iloc[0]
    assert (row.trips, row.unfinished) == (7, 7)
    assert row.mean_ms > 0


def test_a_stopped_trip_is_not_complete(paper):
    rows = benchmark_trips(paper, trips=[("s", "t")] * 4, progress=False)
    rows.loc[1:, "status"] = "limit"
    assert summarise(rows).loc[0, ["unfinished", "complete_pct", "compared"]].tolist() == [3, 25, 1]


def test_lengths_are_compared_over_the_trips_that_all_completed():
    network = Network.from_edges(
        [("a", "b", 10), ("a", "x", 5), ("x", "b", 6), ("b", "c", 10), ("b", "y", 10), ("y", "c", 10)]
    )
    algorithms, trips = ["exact", "exact:max_stretch=1.5"], [("a", "b"), ("b", "c")]
    table = benchmark(network, algorithms, [2], trips=trips, progress=False)
    assert table.complete_pct.tolist() == [100, 50]
    assert table.excess_pct.tolist() == pytest.approx([5, 5])
    assert table.own_excess_pct.tolist() == pytest.approx([(5 + 50) / 2, 5])
    assert table.above_first_pct.tolist() == [0, 0]


def test_a_pair_is_compared_even_if_no_trip_is_completed_by_all(paper):
    table = benchmark(paper, ["exact", "k-shortest", "exact:max_stretch=1"], trips=[("s", "t")], progress=False)
    assert table.excess_pct.isna().all()
    assert table.above_first_pct[1] == pytest.approx(100 * ((8 + 9 + 10) - (8 + 10 + 11)) / 24)


def test_options_reach_the_algorithm():
    city = kspwlo.load("helsinki")
    rows = benchmark_trips(city, ["esx", "esx:order=maxw", ("esx", {"order": "mins"})], trips=5, progress=False)
    orders = {"esx": "minw", "esx:order=maxw": "maxw", "esx:order=mins": "mins"}
    for row in rows.itertuples():
        result = kspwlo.solve(city, row.source, row.target, algorithm="esx", order=orders[row.algorithm])
        assert (row.routes, row.candidates) == (len(result.routes), result.counters.candidates)
    assert rows.groupby("algorithm").candidates.sum().nunique() == 3


def test_tiny_detours_are_a_share_of_the_alternatives():
    round_a_block = [("s", "a", 50), ("a", "b", 1), ("a", "c", 1), ("c", "b", 1), ("b", "t", 50)]
    another_road = [("s", "x", 30), ("x", "y", 50), ("y", "t", 30)]
    network = Network.from_edges(round_a_block + another_road)
    table = benchmark(network, ["k-shortest"], [1, 2, 3], trips=[("s", "t")], detours=True, progress=False)
    assert table.tiny_detour_pct.tolist() == pytest.approx([float("nan"), 100, 50], nan_ok=True)


def test_networks_of_one_name_stay_apart(paper):
    assert benchmark([paper, paper], trips=2, progress=False).network.tolist() == [paper.name, f"{paper.name} (2)"]


def test_a_table_with_only_the_first_releases_columns_is_plotted(paper):
    table = benchmark(paper, ["exact", "esx"], [2, 3], trips=2, progress=False).loc[:, :"excess_pct"]
    assert list(table.columns) == [
        "network", "algorithm", "k", "theta", "trips", "unfinished", "dijkstra_ms", "mean_ms", "max_ms", "mean_D",
        "median_D", "p95_D", "mean_labels", "complete_pct", "excess_pct",
    ]  # fmt: skip
    assert [len(ax.get_legend_handles_labels()[1]) for ax in plot_benchmark(table).axes] == [2, 2, 2]


def test_every_algorithm_in_one_markdown_table(tmp_path, capsys):
    assert (
        main(["bench", "paper-example", "--algorithms", "all", "--trips", "2", "--markdown", "-o", str(tmp_path)]) == 0
    )
    lines = capsys.readouterr().out.splitlines()
    assert [line.split("`")[1] for line in lines if line.startswith("| `")] == list(kspwlo.ALGORITHMS)
    assert "Tiny detours" in lines[2]


def test_ctrl_c_keeps_what_is_done(tmp_path, monkeypatch):
    def interrupted(count):
        yield range(3)
        raise KeyboardInterrupt

    monkeypatch.setattr(measuring, "_rounds", interrupted)
    assert main(["bench", "paper-example", "--algorithms", "esx", "-o", str(tmp_path)]) == 130
    assert pd.read_csv(tmp_path / "bench.csv").trips.tolist() == [3]
    assert len(pd.read_csv(tmp_path / "bench-trips.csv")) == 3


def test_a_mistake_shows_before_any_work(paper):
    with pytest.raises(KspwloError, match="theta"):
        benchmark(paper, thetas=[0.5, 50], progress=False)


def test_with_no_arguments_it_runs_on_the_bundled_cities(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["bench"]) == 0
    table = pd.read_csv("kspwlo-bench/bench.csv")
    assert (table.network.nunique(), table.algorithm.nunique(), set(table.trips)) == (3, 5, {100})
    assert (tmp_path / "kspwlo-bench/bench.png").read_bytes().startswith(b"\x89PNG")
    assert b"/FontFile2" in (tmp_path / "kspwlo-bench/bench.pdf").read_bytes()
    assert "<svg" in (tmp_path / "kspwlo-bench/bench.svg").read_text("utf-8")


def test_a_file_of_pairs_is_split_by_network_and_earlier_runs_are_kept(tmp_path, paper, capsys):
    pairs = tmp_path / "pairs.csv"
    pairs.write_text(f"network;source;target\n{paper.name};s;t\nelsewhere;1;2\n{paper.name};n1;n4\n")
    command = ["bench", "paper-example", "--pairs", str(pairs), "--theta", "0.3", "0.5", "-o", str(tmp_path)]
    assert main(command) == main(command) == 0
    assert set(pd.read_csv(tmp_path / "bench-2.csv").trips) == {2}

    pairs.write_text("source,target\ns,nowhere\n")
    assert main(command) == 1
    assert "Line 2" in capsys.readouterr().err
