"""`kspwlo batch`: pair files, the three formats, resuming and refusals."""

import gzip
import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from awkward_town import CORNER, awkward_town

import kspwlo
from kspwlo import cityfile
from kspwlo.batch import query_of, read_batch, solve_to_file
from kspwlo.batch.output import Output
from kspwlo.commands._main import main
from kspwlo.network.projection import to_lonlat
from kspwlo.trips import random_trips

SUFFIXES = ["parquet", "csv", "gpkg"]
FIXTURES = Path(__file__).parents[1] / "fixtures"
MIXED = """\
trip,source,target,note,fid,Status
007,1,2,=1+1,5,a
008,1,99,"two
lines",5,b
009,,2,'@quoted,,c
010,3,1,,5,d
011,abc,2,NA,5,e
012,1,2,too,many,cells,here
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cityfile.save(awkward_town(), "town.kspwlo")
    Path("pairs.csv").write_text(MIXED)


def batch(output, *flags, network="town.kspwlo", pairs="pairs.csv"):
    return main(["batch", network, pairs, "-o", output, *flags])


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_every_pair_yields_a_row(suffix, capsys):
    assert batch(f"out.{suffix}", "-k", "2", "--geometry") == 0
    assert "2 routes for 6 pairs (4 invalid, 1 complete, 1 unreachable)" in capsys.readouterr().out
    rows = read_batch(f"out.{suffix}")
    assert rows["pair"].tolist() == [0, 0, 1, 2, 3, 4, 5]
    assert rows["status"].tolist() == ["complete", "complete", "invalid", "invalid", "unreachable", *["invalid"] * 2]
    assert rows["trip"].tolist()[1:3] == ["007", "008"]
    assert rows["note"].fillna("none").tolist()[1:6] == ["=1+1", "two\nlines", "'@quoted", "none", "NA"]
    assert rows["input_Status"][0] == "a"
    assert rows["edges"].tolist()[:3] == [[(1, 2, 0)], [(1, 2, 1)], []]
    assert rows["reason"][2].startswith("Line 3: Target: No node 99")
    assert rows["reason"][3] == "Line 5: Source: the cell is empty."
    assert '"abc"' in rows["reason"][5]
    assert "7 values for 6 columns" in rows["reason"][6]
    assert rows.to_crs("EPSG:32632").length[:2].tolist() == pytest.approx([700, 900], abs=0.1)
    record = rows.attrs["kspwlo"]
    assert (record["kspwlo"], record["network"]["hash"]) == (kspwlo.__version__, awkward_town().fingerprint)
    assert kspwlo.solve(awkward_town(), **query_of(rows, 1)).costs == [700, 900]
    assert not Path(f"out.{suffix}.parts").exists()


def test_other_programs_read_the_files():
    for suffix in SUFFIXES:
        batch(f"out.{suffix}", "--geometry")
    for table in (gpd.read_parquet("out.parquet"), gpd.read_file("out.gpkg")):
        assert table.crs == "EPSG:32632"
        assert table.length[:3].tolist() == table["cost"][:3].tolist() == [700, 900, 1100]
    assert pd.read_csv("out.csv")["note"][0] == "'=1+1"


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("ids", [("a", "-b"), ((0, 1), 7)], ids=["text", "mixed"])
def test_ids_come_back_as_they_were(suffix, ids):
    Path("ids.csv").write_text(f"source;target\n{ids[0]};{ids[1]}\n")
    solve_to_file(kspwlo.Network.from_edges([(*ids, 1)]), "ids.csv", f"out.{suffix}")
    row = read_batch(f"out.{suffix}").iloc[0]
    assert (row["source"], row["target"], row["edges"]) == (*ids, [(*ids, 0)])


@pytest.mark.parametrize(
    "data",
    [
        b"1,2\n1,3\n",
        b"Trips, spring\r\n\r\n From Node ; To Node \r\n1;2\r\n;\r\n1,0;3\r\n",
        "origin\tdestination\n1.0\t2\n01\t3".encode("utf-16"),
        b'\xef\xbb\xbfsep=|\n"target"|"source"\n"2"|"1"\n"3"|"1"\n',
        gzip.compress(b"u v\n1 2\n1 3\n", mtime=0),
    ],
)
def test_pair_files_as_people_save_them(data):
    Path("saved.csv").write_bytes(data)
    assert kspwlo.solve_many(awkward_town(), "saved.csv", k=1)["cost"].tolist() == [700, 800]


def test_a_first_pair_that_looks_like_a_header_is_not_lost(paper):
    Path("saved.csv").write_text("s,t\nn1,t\n")
    assert kspwlo.solve_many(paper, "saved.csv", k=1)["cost"].tolist() == [8, 7]


def test_an_id_rounded_by_a_spreadsheet_matches_nothing():
    Path("saved.csv").write_text("source,target\n1.23E+09,2\n")
    rows = kspwlo.solve_many(kspwlo.Network.from_edges([(1_230_000_000, 2, 1)]), "saved.csv")
    assert rows["status"].tolist() == ["invalid"]


def test_places_with_decimal_commas_in_columns_named_by_flags():
    lon, lat = (f"{degrees:.6f}".replace(".", ",") for degrees in to_lonlat(awkward_town(), CORNER)[0])
    Path("places.csv").write_text(f"b;l;ziel\n{lat};{lon};2\nnorth;{lon};2\n")
    flags = ["--column", "source_lat=b", "--column", "source-lon=l", "--column", "target=ziel", "-k", "1"]
    assert batch("out.csv", *flags, pairs="places.csv") == 0
    rows = read_batch("out.csv")
    assert rows["cost"][0] == 700
    assert rows["reason"][1] == 'Line 3: b is "north"; it must be a number.'


def interrupt(command, output, how):
    """Run a batch until it has saved something, and stop it."""
    with subprocess.Popen([sys.executable, "-m", "kspwlo", *command], stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and len(list(Path(f"{output}.parts").glob("*.parquet"))) < 2:
            time.sleep(0.005)
        process.send_signal(how)
        return process.stderr.read(), process.wait()


@pytest.mark.parametrize(
    ("suffix", "how"), [*((suffix, signal.SIGKILL) for suffix in SUFFIXES), ("parquet", signal.SIGINT)]
)
@pytest.mark.slow
def test_a_killed_batch_resumes_to_the_same_rows(paper, suffix, how, capsys):
    pd.DataFrame(random_trips(paper, 4000), columns=["source", "target"]).to_csv("many.csv", index=False)
    output = f"out.{suffix}"
    command = ["batch", "paper-example", "many.csv", "--workers", "1", "-o"]
    complaint, status = interrupt([*command, output], output, how)
    assert status == (-signal.SIGKILL if how == signal.SIGKILL else 130)
    assert "Traceback" not in complaint
    with pytest.warns(UserWarning, match="of 4,000 pairs"):
        assert 0 < read_batch(output)["pair"].nunique() < 4000

    before = contents()
    assert main([*command, output, "--theta", "0.4"]) == 1
    assert "begun with theta 0.5, not 0.4" in capsys.readouterr().err
    assert {path: data for path, data in contents().items() if path.name != "lock"}.keys() <= before.keys()

    last_part = max(Path(f"{output}.parts").glob("*.parquet"))
    last_part.write_bytes(last_part.read_bytes()[:-20])  # as after a power cut
    assert main([*command, output]) == 0
    assert "Resuming after" in capsys.readouterr().out
    assert main([*command, f"whole.{suffix}"]) == 0
    pd.testing.assert_frame_equal(read_batch(output), read_batch(f"whole.{suffix}"), check_exact=True)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_finished_batch_is_kept_until_restarted(suffix, capsys):
    output = f"out.{suffix}"
    batch(output)
    Path("other.csv").write_text("source,target\n1,3\n")
    before = contents()
    assert batch(output) == 0
    assert "finished already" in capsys.readouterr().out
    assert batch(output, "-k", "2") == batch(output, pairs="other.csv") == batch(output, network="paper-example") == 1
    complaints = capsys.readouterr().err.splitlines()
    for complaint, cause in zip(complaints, ["k 3, not 2", "other pairs", "other map data"], strict=True):
        assert cause in complaint
    assert contents() == before
    assert batch(output, "-k", "2", "--restart") == 0
    assert read_batch(output)["rank"].max() == 2


@pytest.mark.parametrize("name", ["out.csv", "out.csv.json", "out.csv.parts", "out.csv.parts/notes.txt"])
def test_a_strangers_file_is_left_alone(name, capsys):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("{}")
    before = contents()
    assert batch("out.csv", "--restart") == batch("pairs.csv", "--restart") == 1
    assert capsys.readouterr().err.count("not this batch's own") == 2
    assert contents() == before


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("finished", [True, False])
def test_an_output_that_was_replaced_is_left_alone(suffix, finished):
    output = Path(f"out.{suffix}")
    batch(str(output))
    if not finished:
        record = json.loads(Path(f"{output}.json").read_text())
        del record["finished"]
        Path(f"{output}.json").write_text(json.dumps(record))
    output.write_text("my thesis")
    assert batch(str(output), "--restart") == 1
    assert output.read_text() == "my thesis"


def test_two_batches_cannot_share_an_output(capsys):
    with Output(Path("out.csv")).claimed():
        assert batch("out.csv") == 1
    assert "Another batch" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("output", "flags", "pairs", "cause"),
    [
        ("out.xlsx", [], "source,target\n1,2", ".parquet, .csv or .gpkg"),
        ("no/out.csv", [], "source,target\n1,2", "no folder"),
        ("out.csv", ["--weight", "lenght"], "source,target\n1,2", '"length"'),
        ("out.csv", [], "home,work\n1,2", "--column source=home"),
        ("out.csv", [], "source,target\n", "no pairs"),
        ("out.csv", [], "", "empty"),
    ],
)
def test_errors_are_one_line_and_leave_nothing(output, flags, pairs, cause, capsys):
    Path("pairs.csv").write_text(pairs)
    before = set(Path().iterdir())
    assert batch(output, *flags) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line
    assert set(Path().iterdir()) == before


@pytest.mark.parametrize("suffix", ["parquet", "gpkg"])
def test_the_record_travels_inside_the_file(suffix):
    batch(f"out.{suffix}", "--theta", "0.25")
    shutil.copy(f"out.{suffix}", f"copy.{suffix}")
    assert read_batch(f"copy.{suffix}").attrs["kspwlo"]["parameters"]["theta"] == 0.25


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_format_1_still_opens(suffix):
    rows = read_batch(FIXTURES / f"batch-1.{suffix}")
    assert rows["cost"].tolist()[:3] == [8, 10, 11]
    assert rows["edges"][0] == [("s", "n3", 0), ("n3", "n5", 0), ("n5", "t", 0)]


def test_a_newer_format_is_refused(capsys):
    batch("out.csv")
    record = Path("out.csv.json")
    record.write_text(json.dumps(json.loads(record.read_text()) | {"version": 5}))
    with pytest.raises(kspwlo.KspwloError, match="newer kspwlo"):
        read_batch("out.csv")
    assert batch("out.csv", "--restart") == 1


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_carried_columns_keep_their_spaces(suffix):
    Path("pairs.csv").write_text('source,target,note,code,people\n1, 2,  indented," 12",3\n1,2," a, b ",7 , \n')
    assert batch(f"out.{suffix}", "-k", "1") == 0
    for rows in (read_batch(f"out.{suffix}"), kspwlo.solve_many(awkward_town(), "pairs.csv", k=1)):
        assert rows["status"].tolist() == ["complete"] * 2
        assert rows["note"].tolist() == ["  indented", " a, b "]
        assert rows["code"].tolist() == [" 12", "7 "]
        assert rows["people"].sum() == 3


def test_spaces_that_lay_a_table_out_are_not_carried():
    Path("pairs.csv").write_text('source, target, note  , people\n1,      2,      plain , 3\n1, 2, " a, b", 4\n')
    rows = kspwlo.solve_many(awkward_town(), "pairs.csv", k=1)
    assert (rows["note"].tolist(), rows["people"].tolist()) == (["plain", " a, b"], [3, 4])


ON_A_FULL_DISK = """
import resource, signal, sys
from kspwlo.commands._main import main

signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
for size in map(int, sys.argv[1:]):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
    for name in ("resumed", "restarted"):
        main(["batch", "town.kspwlo", "pairs.csv", "-o", f"{name}-{size}.gpkg"])
"""


@pytest.mark.slow
def test_a_geopackage_that_filled_the_disk_is_taken_up_again():
    assert batch("whole.gpkg") == 0
    whole = read_batch("whole.gpkg")
    sizes = range(4096, Path("whole.gpkg").stat().st_size + 4096, 4096)
    full = subprocess.run([sys.executable, "-c", ON_A_FULL_DISK, *map(str, sizes)], capture_output=True, text=True)
    assert full.returncode == 0 and "Cannot write" in full.stderr, full.stderr
    for size in sizes:
        for name, flags in ((f"resumed-{size}.gpkg", []), (f"restarted-{size}.gpkg", ["--restart"])):
            assert batch(name, *flags) == 0, name
            pd.testing.assert_frame_equal(read_batch(name), whole)
    assert not list(Path().glob(".*"))
