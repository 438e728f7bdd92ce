import re

import pandas as pd
import pytest

import kspwlo
from kspwlo import KspwloError
from kspwlo.bench import measuring
from kspwlo.bench.paper import findings, rerun, running
from kspwlo.bench.paper.exhibits import EXHIBITS
from kspwlo.bench.paper.verdicts import FINDINGS
from kspwlo.commands._main import main


@pytest.fixture(autouse=True)
def small_pictures(monkeypatch):
    monkeypatch.setattr(running, "DPI", 20)


def fail_at(monkeypatch, query, error):
    measure, calls = measuring.Measurement._measure, iter(range(1, 10**6))

    def failing(*arguments):
        if next(calls) == query:
            raise error
        return measure(*arguments)

    monkeypatch.setattr(measuring.Measurement, "_measure", failing)


def test_one_command_makes_every_figure_and_table(tmp_path, capsys):
    pairs = tmp_path / "pairs.csv"
    pairs.write_text("source,target\ns,t\n")
    command = ["bench", "paper-example", "--paper", "--full", "--pairs", str(pairs), "--markdown", "-o", str(tmp_path)]
    assert main(command) == 0
    folder, printed = tmp_path / "paper", capsys.readouterr().out
    page = (folder / "index.html").read_text(encoding="utf-8")
    assert re.findall(r'<img src="(.*?)"', page) == [f"figure-{number}.png" for number in range(11, 24)]
    assert all((folder / name).stat().st_size for name in re.findall(r'(?:src|href)="(.*?)"', page))
    assert "Each query had 120 s" in page
    assert [finding.claim for finding in FINDINGS if finding.claim not in printed] == []

    assert pd.read_csv(folder / "figure-13.csv").algorithm.nunique() == 6
    excess = pd.read_csv(folder / "figure-18.csv").set_index(["algorithm", "k"]).excess_pct
    assert excess["exact", 3] == pytest.approx(100 * ((8 + 10 + 11) / 24 - 1), abs=1e-3)
    complete = pd.read_csv(folder / "table-2.csv").set_index(["k", "theta"]).exact
    assert (complete[3, 0.5], len(complete), len(pd.read_csv(folder / "table-3.csv"))) == (100, 8, 8)
    relaxed = kspwlo.solve(kspwlo.load("paper-example"), "s", "t", 10, 0.1, algorithm="esx-c")
    row = pd.read_csv(folder / "figure-23.csv").set_index(["algorithm", "theta"]).loc["esx-c", 0.1]
    assert relaxed.theta > 0.1
    assert [row.raised_theta, row.mean_candidates] == pytest.approx([relaxed.theta, relaxed.counters.candidates], 1e-2)


def test_ctrl_c_leaves_a_report_on_the_trips_that_all_settings_ran(tmp_path, monkeypatch, capsys):
    fail_at(monkeypatch, 2 * 16 + 6, KeyboardInterrupt)  # This part has 16 settings.
    assert main(["bench", "paper-example", "--paper", "--parts", "large-k", "-o", str(tmp_path)]) == 130
    assert len(pd.read_csv(tmp_path / "paper/trips.csv")) == 2 * 16 + 5
    assert set(pd.read_csv(tmp_path / "paper/summary.csv").trips) == {2}
    assert "cut short" in (tmp_path / "paper/index.html").read_text(encoding="utf-8")
    assert "Figure 19" in capsys.readouterr().out


@pytest.mark.parametrize(("query", "exhibits_shown"), [(1, 0), (2, 1)])
def test_ctrl_c_in_the_first_round_leaves_a_page_too(paper, tmp_path, monkeypatch, query, exhibits_shown):
    fail_at(monkeypatch, query, KeyboardInterrupt)
    made = rerun(paper, tmp_path, progress=False)
    assert (made.interrupted, len(made.rows)) == (True, query - 1)
    assert made.page.read_text(encoding="utf-8").count("ended before") == len(EXHIBITS) - exhibits_shown


def test_the_rows_outlive_a_failing_algorithm_and_the_next_run(paper, tmp_path, monkeypatch):
    fail_at(monkeypatch, 5, KspwloError("It broke."))
    with pytest.raises(KspwloError, match="broke"):
        rerun(paper, tmp_path, progress=False)
    assert rerun(paper, tmp_path, minutes=0, progress=False).page.parent.name == "paper-2"
    assert len(pd.read_csv(tmp_path / "paper/trips.csv")) == 4


def test_a_registered_algorithm_joins_the_heuristics_and_names_stay_text(tmp_path, monkeypatch):
    def mine(search):
        yield ["s", "b", "t"]

    monkeypatch.setitem(kspwlo.ALGORITHMS, "mine", None)  # so that it is removed again
    del kspwlo.ALGORITHMS["mine"]
    kspwlo.register("mine", mine, label="<i>$\\mine$")
    edges = [("s", "a", 1), ("a", "t", 1), ("s", "b", 1), ("b", "t", 2)]
    network = kspwlo.Network.from_edges(edges, name="=<b>$\\town$|")
    made = rerun(network, tmp_path, parts="heuristics", algorithms=["mine"], trips=[("s", "t")], progress=False)
    table = pd.read_csv(made.page.with_name("table-2.csv"))
    assert table.mine.tolist()[:2] == [100, 0]
    assert table.network[0] == f"'{network.name}"
    page = made.page.read_text(encoding="utf-8")
    assert "&lt;i&gt;$\\mine$" in page and "<b>$" not in page
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in made.as_markdown().splitlines() if line[:1] == "|"} == {5}


def verdict_on_speed(**times):
    """Of Figure 19's finding that ESX is faster than SVP+. A negative time is that of a stopped query."""
    rows = [
        measuring.MeasuredQuery(
            "x", name.replace("svp", "svp+"), 10, 0.5, trip, 0, 1, "limit" if ms < 0 else "complete", 10,
            abs(ms), 1, 0, 0, 0.5, 1, 0,
        )
        for name, own in times.items()
        for trip, ms in enumerate(own)
    ]  # fmt: skip
    return findings(pd.DataFrame(rows)).set_index("exhibit").verdict["Figure 19"]


@pytest.mark.parametrize(
    ("esx", "svp", "verdict"),
    [
        ([1, 1], [2, 2], "Agrees"),
        ([2, 2], [1, 1], "Differs"),
        ([1, 1], [1, 1.1], "Open"),
        ([1, 1], [1, -9], "Agrees"),
        ([1, -9], [8, 8], "Open"),
        ([1, -9], [8, -9], "Open"),
    ],
)
def test_a_verdict_follows_the_figures_and_distrusts_stopped_queries(esx, svp, verdict):
    assert verdict_on_speed(esx=esx, svp=svp) == verdict


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--paper --parts esz", "esx"),
        ("--paper -k 4", "leave out -k"),
        ("--full", "add --paper"),
        ("--paper --parts esx --algorithms penalty", "heuristics"),
        ("--paper --minutes -1", "minutes"),
        ("--paper --weight lenght", "lenght"),
        ("--algorithms esx:order=best", "minw"),
        ("--algorithms esx:k=4", "order"),
        ("--algorithms esx:mins", "esx:order=mins"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(tmp_path, capsys, flags, said):
    assert main(["bench", "paper-example", *flags.split(), "-o", str(tmp_path / "out")]) == 1
    assert said in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
