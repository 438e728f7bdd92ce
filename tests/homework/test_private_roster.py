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
        ("Lee,Physics", ["1"], "Lee"),
        ("Lee;Ann", ["1", "2"], "Lee, Ann"),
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
        ("Lee, Ann\nBerg, Bo\nDee, 85", [], "not clear which column"),
        ("Lee,Physics\nBerg,History", [], "not clear which column"),
        ("Remark,Name\nlate, Excellent,Ann Lee", [], "line 2: 3 cells, but the heading has 2"),
        (OLD_ROSTER, ["--name-column", "Nmae"], 'no column "Nmae". Give --name-column a heading or a number: 1 is'),
        (OLD_ROSTER, ["--name-column", "5"], 'no column "5"'),
    ],
)
def test_a_name_that_cannot_be_picked_out_is_refused(roster, flags, said, capsys):
    assert make(roster, *flags) == 1
    assert said in capsys.readouterr().err


@pytest.mark.parametrize(
    ("roster", "skipped"),
    [
        (
            "Student,ID,SIS User ID,SIS Login ID,Section,Quiz (12),Final Score\n"
            "    Points Possible,,,,,10.00,(read only)\n"
            "Ann Lee,11,100177,alee,Algorithms,9,90\nBo Berg,12,100288,bberg,Algorithms,,\n"
            '"Student, Test",13,,5f3a,Algorithms',
            '2 lines: line 2, "Points Possible"; line 5, "Student, Test"',
        ),
        ("Name,Points\nAnn Lee,7\nBo Berg,8\nTotal,15\nClass average,7.5", '2 lines: line 4, "Total"; line 5'),
        ("ID,Name,Points\n100177,Ann Lee,7\n100288,Bo Berg,8\nSum,2,15", '1 line: line 4, "Sum"'),
        ("Ann Lee\nBo Berg\nTotal: 2", '1 line: line 3, "Total: 2"'),
        ("Term,Name,Quiz\nSpring,Points Possible,n/a\nSpring,Ann Lee,7\nSpring,Bo Berg,8", "1 line: line 2"),
        ("```\nAnn Lee\nBo Berg\n```", '2 lines: line 1, "```"; line 4'),
        ("Ann Lee\nBo Berg\n2 students", '1 line: line 3, "2 students"'),
        ("Name,ID\nAnn Lee,100177\nName,ID\nBo Berg,100288", '1 line: line 3, "Name"'),
        ("# Spring, week 3\nAnn Lee\n#Cy Dee\nBo Berg", '2 lines: line 1, "# Spring"; line 3, "#Cy Dee"'),
        ("#Spring,week 3\nAnn Lee\nBo Berg", '1 line: line 1, "#Spring"'),
        ("First name,Surname\nAnn,Lee\n#Cy,Dee\nBo,Berg", '1 line: line 3, "#Cy"'),
    ],
    ids=lambda text: text[:20],
)
def test_lines_that_are_no_students_get_no_sheet_and_are_named(roster, skipped, capsys):
    assert make(roster) == 0
    assert handed_out() == ["Ann Lee", "Bo Berg"]
    assert f"no student was seen on {skipped}" in capsys.readouterr().err


def test_a_student_may_be_called_like_a_total():
    assert make("Surname,First name,Points\nSum,Ann,7\nMean,Bo,8\nSum,,15") == 0
    assert handed_out() == ["Mean, Bo", "Sum, Ann"]


@pytest.mark.parametrize(
    "roster",
    [
        "OrgDefinedId,First Name,Last Name,End-of-Line Indicator\n#100177,Ann,Lee,#\n#100288,Bo,Berg,#",
        "Username,First Name,Last Name\n#alee,Ann,Lee\n#bberg,Bo,Berg",
        "#100177,Ann Lee\n100288,Bo Berg",
        "#100177;Ann Lee\n#100288;Bo Berg",
        "#,Name,Remark\n1,Ann Lee,Excellent\n2,Bo Berg,Late again",
    ],
    ids=lambda roster: roster[:20],
)
def test_an_id_may_begin_like_a_comment(roster):
    assert make(roster) == 0
    assert handed_out() == ["Ann Lee", "Bo Berg"]


@pytest.mark.parametrize("is_of_whole_lines", [False, True])
def test_a_new_export_with_other_time_stamps_changes_nothing(is_of_whole_lines):
    def export(stamp):
        heading, *lines = OLD_ROSTER.splitlines()
        return "\n".join([f"{heading},Last downloaded", *(f'{line},"{stamp}"' for line in lines)])

    if is_of_whole_lines:
        shutil.copytree(OLD_SET, ".", dirs_exist_ok=True)
    assert make(export("Monday, 4 January 2027, 9:15")) == 0
    sheets = read_key(Path("set-key.json")).sheets
    assert make(export("Friday, 8 January 2027, 16:40")) == 0
    assert read_key(Path("set-key.json")).sheets == sheets
    assert len(sheets) == len(list(Path("set").iterdir())) == 2


@pytest.mark.parametrize(
    ("sender", "told"),
    [("100288", "swapped"), ("bberg", "swapped"), ("b@example.org", "swapped"), ("Physics", "blank"), ("A", "blank")],
)
def test_a_folder_may_be_named_after_what_only_its_sender_has_in_the_roster(sender, told):
    make(
        "ID,Name,Login,Email,Subject,Grade\n#100177,Ann Lee,alee,,Physics,C\n"
        "#100288,Bo Berg,bberg,b@example.org,Physics,A"
    )
    Path("set", sender).mkdir()
    shutil.copy("set/Ann Lee.ipynb", Path("set", sender))
    assert statuses()[1] == told


def test_the_sender_of_a_damaged_sheet_of_whole_lines_is_known_by_name():
    shutil.copytree(OLD_SET, ".", dirs_exist_ok=True)
    Path("set/Ann Lee_77_file").mkdir()
    Path("set/Ann Lee_77_file/homework.ipynb").write_text("{")
    assert statuses() == ["damaged", "blank"]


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
