"""Of all that a roster holds, only the names are handed out."""

import csv
import shutil
from pathlib import Path

import pytest

from kspwlo.commands._main import main
from kspwlo.homework.key import read_key

# Made by version 0.1.0 from OLD_ROSTER.
OLD_SET = Path(__file__).parents[1] / "fixtures" / "homework-v1-whole-lines"
OLD_ROSTER = "Name,ID,Email,Grade\nAnn Lee,100177,alee@example.org,B+\nAnn Lee,100288,lee2@example.org,C-\n"
NEW_EXPORT = (
    "Name,ID,Email,Grade\nBo Berg,100399,bberg@example.org,A\n"
    "Ann Lee,100288,lee2@example.org,B+\nAnn Lee,100177,alee@example.org,A\n"
)
PRIVATE = ("100177", "100288", "100399", "example.org", "alee", "B+,", "Excellent")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def make(roster, *flags):
    Path("roster.csv").write_text(roster, encoding="utf-8")
    return main(["homework", "make", "roster.csv", "--folder", "set", *flags])


def handed_out():
    """The sheets' names, once it is sure that they hold nothing private."""
    for path in Path("set").iterdir():
        content = path.read_text(encoding="utf-8")
        assert f'"# Homework for {path.stem}\\n"' in content
        assert [secret for secret in PRIVATE if secret in path.name + content] == []
    return sorted(path.stem for path in Path("set").iterdir())


def statuses():
    assert main(["homework", "mark", "set", "-o", "marks.csv"]) == 0
    with Path("marks.csv").open(encoding="utf-8-sig", newline="") as file:
        return [row["status"] for row in csv.DictReader(file)]


@pytest.mark.parametrize(
    "roster",
    [
        "Name,ID,Email,Grade\nAnn Lee,100177,alee@example.org,B+\nBo Berg,100288,b@example.org,A",
        "ID;Student;Mark\n100177;Ann Lee;1,3\n100288;Bo Berg;2,0",
        "Student,Full name,Username\n100177,Ann Lee,alee\n100288,Bo Berg,bberg",
        "First name,Surname,ID number,Remark\nAnn,Lee,100177,Excellent; keen\nBo,Berg,100288,",
        "Students\n\n\tName\tRole\n100177\tAnn Lee\tStudent\n\tBo Berg\tStudent",
        "Ann Lee,100177,alee@example.org,B+\nBo Berg,100288,b@example.org,A",
        "Ann Lee, B+\nBo Berg, A",
        f"Name,ID{',Quiz' * 80}\nAnn Lee,100177{',10.0' * 80}\nBo Berg,100288",
    ],
    ids=lambda roster: roster[:20],
)
def test_only_the_name_is_handed_out(roster):
    assert make(roster) == 0
    assert handed_out() == ["Ann Lee", "Bo Berg"]


@pytest.mark.parametrize(
    ("roster", "columns", "name"),
    [
        ("Student,Name,ID\nAnn Lee,Dr Tutor,100177", ["student"], "Ann Lee"),
        ("Nimi,Numero\nAnn Lee,100177", ["Nimi"], "Ann Lee"),
        ("Student,Learner\n100177,Ann Lee", ["Learner"], "Ann Lee"),
        ("Ann Lee, Excellent", ["1"], "Ann Lee"),
        ("Lee,alee", ["1"], "Lee"),
        ("100177,Ann,Lee,Excellent", ["3", "2"], "Lee, Ann"),
        ("Name,Alias\nAnn Lee <alee@example.org>,Ann", ["Alias"], "Ann"),
    ],
)
def test_doubt_is_refused_until_the_column_is_named(roster, columns, name, capsys):
    assert make(roster) == 1
    assert "--name-column" in capsys.readouterr().err
    assert not Path("set").exists()
    assert make(roster, *(f"--name-column={column}" for column in columns)) == 0
    assert handed_out() == [name]


@pytest.mark.parametrize(
    ("roster", "flags", "said"),
    [
        ("Ann Lee 100177 B+\nBo Berg 100288 A", [], "not clear which column"),
        ("Ann Lee B+\nBo Berg A", [], "not clear which column"),
        ("Lee,Ann\nBerg,Bo\nDee,85", [], "not clear which column"),
        ("Remark,Name\nlate, Excellent,Ann Lee", [], "line 2: 3 cells, but the heading has 2"),
        (OLD_ROSTER, ["--name-column", "Nmae"], 'no column "Nmae". Give --name-column a heading or a number: 1 is'),
        (OLD_ROSTER, ["--name-column", "5"], 'no column "5"'),
    ],
)
def test_a_name_that_cannot_be_picked_out_is_refused(roster, flags, said, capsys):
    assert make(roster, *flags) == 1
    assert said in capsys.readouterr().err


def test_namesakes_keep_their_sheets_when_the_roster_is_sorted_and_graded_anew(capsys):
    make(OLD_ROSTER)
    assert 'line 3: "Ann Lee" is there already, so this line\'s sheet is "Ann Lee (2).ipynb"' in capsys.readouterr().err
    make(NEW_EXPORT)
    assert 'line 3: "Ann Lee" is there already' in capsys.readouterr().err
    assert handed_out() == ["Ann Lee", "Ann Lee (2)", "Bo Berg"]
    Path("set/Ann Lee_77_file").mkdir()
    Path("set/Ann Lee (2).ipynb").rename("set/Ann Lee_77_file/homework.ipynb")
    assert statuses() == ["blank"] * 3


def test_a_latecomer_to_a_set_of_whole_lines_is_the_only_one_with_a_new_sheet(capsys):
    shutil.copytree(OLD_SET, ".", dirs_exist_ok=True)
    old_files = set(Path("set").iterdir())
    assert make(NEW_EXPORT) == 0
    assert set(Path("set").iterdir()) == old_files | {Path("set/Bo Berg.ipynb")}
    assert "2 of the sheets already in set show more than a name" in capsys.readouterr().err
    assert statuses() == ["blank"] * 3


def test_sheets_of_whole_lines_are_written_again_with_their_questions_and_still_marked():
    shutil.copytree(OLD_SET, ".", dirs_exist_ok=True)
    Path("set").rename("returned")
    make(NEW_EXPORT)
    assert handed_out() == ["Ann Lee", "Ann Lee (2)", "Bo Berg"]
    old_key = read_key(OLD_SET / "set-key.json")
    sheets = read_key(Path("set-key.json")).sheets[:2]
    assert [sheet.name for sheet in sheets] == ["Ann Lee (2)", "Ann Lee"]
    assert [sheet.problem for sheet in sheets] == [sheet.problem for sheet in old_key.sheets]
    shutil.rmtree("set")
    Path("returned").rename("set")
    assert statuses() == ["blank", "blank", "missing"]


def test_the_lost_key_of_a_set_of_whole_lines_is_restored():
    shutil.copytree(OLD_SET / "set", "set")
    assert make(OLD_ROSTER) == 0
    assert len(list(Path("set").iterdir())) == 2
    assert read_key(Path("set-key.json")).sheets == read_key(OLD_SET / "set-key.json").sheets
