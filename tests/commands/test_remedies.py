"""The command line advises flags, prints a warning as one line, and reads `name=value` in one way."""

import ast
import re
from pathlib import Path

import pytest

import kspwlo
from kspwlo.commands import route
from kspwlo.commands._main import REMEDIES, build_parser, main, remedies_of
from kspwlo.errors import warn

TRIP = ["route", "paper-example", "--from", "s", "--to", "t"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["route", "Delft", "--from", "1", "--to", "2"], 'kspwlo cities add "Delft"'),
        (["route", "gothenburg", "--from", "58.5,11.9", "--to", "57.72,11.99"], "raise --max-distance"),
        ([*TRIP, "--weight", "comfort"], "--load mode=bike"),
        (["route", "costs.csv", "--from", "1", "--to", "2"], "--load weight=COLUMN"),
        (["cities", "add", "costs.csv"], "with --weight"),
        (["batch", "paper-example", "matrix.csv", "-o", "out.csv"], '--decimal ","'),
    ],
)
def test_an_error_advises_a_flag(arguments, advice, capsys):
    Path("costs.csv").write_text("source,target,risk,noise\n1,2,3,4\n")
    Path("matrix.csv").write_text(";s;t\ns;0;1.200\nt;1;0\n")
    assert main(arguments) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert advice in line


def test_a_warning_is_one_line_with_a_flag(monkeypatch, capsys):
    monkeypatch.setattr(route, "run", lambda _: warn("It has\nno CRS.", kind="no-crs", remedy="Give crs=.") or 0)
    assert main(TRIP) == 0
    assert capsys.readouterr().err == f"kspwlo: warning: It has no CRS. {REMEDIES['no-crs']}\n"


def test_too_few_routes_advise_a_flag(capsys):
    assert main([*TRIP, "--max-stretch", "1.1"]) == 0
    printed = capsys.readouterr().out
    assert "--max-stretch" in printed
    assert "max_stretch" not in printed


def test_every_kind_is_one_that_the_library_gives():
    files = [path for path in Path(kspwlo.__file__).parent.rglob("*.py") if path.name != "_remedies.py"]
    nodes = (node for path in files for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    assert REMEDIES.keys() - {node.value for node in nodes if isinstance(node, ast.Constant)} == set()


@pytest.mark.parametrize("command", [["route"], ["batch"], ["cities", "add"], ["bench"]])
def test_a_commands_own_remedies_name_its_own_flags(command, capsys):
    with pytest.raises(SystemExit):
        build_parser().parse_args([*command, "--help"])
    flags = set(re.findall(r"--[\w-]+", capsys.readouterr().out))
    about_files = [remedies_of(command[0])[kind] for kind, remedy in REMEDIES.items() if "--load" in remedy]
    assert set(re.findall(r"--\w[\w-]*", " ".join(about_files))) <= flags


def test_an_option_of_load_may_be_a_number_or_a_name_that_looks_like_one(capsys):
    Path("lines.csv").write_text('wkt,2020\n"LINESTRING (0 0, 500 0)",3\n"LINESTRING (502 0, 900 0)",4\n')
    options = ["--load", "tolerance=5", "--load", "weight = '2020'", "--load", "name=7"]
    assert main(["route", "lines.csv", "--from", "0,0", "--to", "900,0", *options]) == 0
    assert capsys.readouterr().out.splitlines()[1].split()[:2] == ["1", "7"]
