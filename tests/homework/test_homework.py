"""Homework is fit to be set, the same each time, and marked whatever comes back, without running any of it."""

import csv
import json
import re
import shutil
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import nbformat
import networkx as nx
import pytest
from IPython.core.interactiveshell import InteractiveShell

import kspwlo
from kspwlo.commands._main import main
from kspwlo.homework import making, sheets
from kspwlo.homework.key import Sheet, read_key
from kspwlo.homework.questions import Problem, draw_problem
from kspwlo.homework.roster import read_roster

FIXTURE = Path(__file__).parents[1] / "fixtures" / "homework-v1"
ANN, BO = Path("set/Ann Lee.ipynb"), Path("set/Bo Åberg.ipynb")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def make(*names, folder="set", seed="0"):
    Path("roster.txt").write_text("\n".join(names or ("Ann Lee", "Bo Åberg")), encoding="utf-8")
    return main(["homework", "make", "roster.txt", "--folder", folder, "--seed", seed])


def marks(folder="set"):
    assert main(["homework", "mark", str(folder), "-o", "marks.csv"]) == 0
    with Path("marks.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def outcomes():
    return [(row["status"], row["score"]) for row in marks()]


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def edit(path, change):
    notebook = nbformat.read(path, 4)
    change(notebook)
    path.write_text(json.dumps(notebook), encoding="utf-8")


def fill_in(path, **typed):
    """With the solutions, but for those given as in `q2="7 / 12"`."""
    [sheet] = [sheet for sheet in read_key(Path("set-key.json")).sheets if sheet.file == path.name]
    notebook = nbformat.read(path, 4)
    cells = [cell for cell in notebook.cells if cell.source.startswith("answer(")]
    for cell, (question, solution) in zip(cells, sheet.problem.solutions.items(), strict=True):
        cell.source = cell.source.replace('"..."', typed.get(f"q{question}", f'"{solution}"'))
    nbformat.write(notebook, path)


def brute_force(text):
    """The answers to a sheet from its own words, with NetworkX and fractions. It fails on any tie that matters."""
    graph = nx.Graph()
    graph.add_weighted_edges_from((u, v, int(w)) for u, v, w in re.findall(r"(\w)↔(\w)&nbsp;(\d+)", text))
    theta = Fraction(re.search(r"θ = ([\d.]+\d)", text)[1])
    asked = dict(re.findall(r"\*\*(\d)\.\*\*(.*?)answer\(", text, re.DOTALL))
    named = {number: [path.split("→") for path in re.findall(r"`([\w→]+)`", words)] for number, words in asked.items()}

    def length(path):
        return nx.path_weight(graph, path, "weight")

    def shared(p, q):
        return sum(graph[u][v]["weight"] for u, v in set(pairwise(p)) & set(pairwise(q)))

    def similarity(p, q):
        return Fraction(shared(p, q), min(length(p), length(q)))

    def greedy(paths):
        routes = []
        for _ in range(3):
            fit = [path for path in paths if all(similarity(path, route) <= theta for route in routes)]
            [best] = [path for path in fit if length(path) == min(map(length, fit))]
            assert all(similarity(p, route) != theta for p in paths if length(p) <= length(best) for route in routes)
            routes.append(best)
        return routes

    def via(node):
        [there], [onward] = (nx.all_shortest_paths(graph, *ends, "weight") for ends in (("s", node), (node, "t")))
        return there + onward[1:]

    def letters(are_chosen):
        assert 0 < sum(are_chosen) < 4
        return ", ".join(letter for letter, is_chosen in zip("ABCD", are_chosen, strict=True) if is_chosen)

    paths = sorted(nx.all_simple_paths(graph, "s", "t"), key=length)[:20]
    exact = greedy(paths)
    heuristic = greedy([path for path in {tuple(via(node)) for node in graph} if len(set(path)) == len(path)])
    assert list(map(length, exact)) != list(map(length, heuristic))
    budget = theta * length(exact[0])
    assert all(shared(label, exact[0]) != budget for label in named["5"])
    [end], *labels = named["6"]
    scores = [(length(label), shared(label, exact[0])) for label in labels]
    assert {label[-1] for label in labels} == {end} and max(share for _, share in scores) < budget
    survive = [not any(a < cost and b < share for a, b in scores) for cost, share in scores]
    assert survive == [sum(a <= cost and b <= share for a, b in scores) == 1 for cost, share in scores]

    network = kspwlo.Network.from_edges(graph.edges(data="weight"), directed=False)
    multipass, svp = (kspwlo.solve(network, "s", "t", 3, float(theta), algorithm=a) for a in ("multipass", "svp+"))
    assert [route.nodes for route in multipass.routes] == exact and svp.costs == list(map(length, heuristic))
    assert multipass.counters.pruned_by_overlap > 0 and multipass.counters.pruned_by_dominance > 0
    return {
        "1": "→".join(exact[0]),
        "2": f"{shared(*named['2'])}/{min(map(length, named['2']))}",
        "3": "→".join(exact[1]),
        "4": "→".join(exact[2]),
        "5": letters([shared(label, exact[0]) > budget for label in named["5"]]),
        "6": letters(survive),
        "7": "→".join(via(named["7"][0][0])),
        "8": ", ".join(str(length(route)) for route in heuristic),
    }


def test_200_sheets_agree_with_brute_force():
    problems = [draw_problem(f"seed {number}") for number in range(200)]
    for problem in problems:
        notebook = json.loads(sheets.notebook_bytes(Sheet("Ann", "Ann.ipynb", "0" * 12, problem)))
        assert brute_force("\n".join("".join(cell["source"]) for cell in notebook["cells"])) == problem.solutions
    assert len({str(problem.roads) for problem in problems}) == 200


def test_the_same_seed_gives_the_same_bytes_whoever_else_is_on_the_roster():
    assert make() == make(folder="again") == make("Cy", "Bo Åberg", "Ann Lee", folder="more") == 0
    assert contents("set") == contents("again") and contents("set").items() < contents("more").items()
    assert Path("set-key.json").read_bytes() == Path("again-key.json").read_bytes()
    assert contents("set").keys() == {ANN.name, BO.name}
    nbformat.validate(json.loads(ANN.read_bytes()))
    make(folder="other", seed="spring")
    first, other = (read_key(Path(f"{name}-key.json")).sheets[0] for name in ("set", "other"))
    assert first.problem.roads != other.problem.roads


def test_a_set_of_version_1_is_marked_and_its_seed_still_draws_its_graph():
    [row] = marks(FIXTURE / "set")
    assert (row["name"], row["status"], row["score"], row["mark_4"]) == ("Student 1", "marked", "7", "0")
    make("Student 1")
    assert read_key(Path("set-key.json")) == read_key(FIXTURE / "set-key.json")


def test_make_replaces_neither_work_nor_another_key(capsys):
    make()
    fill_in(ANN)
    work, key = contents("set"), Path("set-key.json").read_bytes()
    assert make(seed="1") == 1 and 'the seed "0"' in capsys.readouterr().err
    assert Path("set-key.json").read_bytes() == key
    Path("set-key.json").unlink()
    assert make(seed="1") == 1 and "is in the way" in capsys.readouterr().err
    assert make() == 0 and Path("set-key.json").read_bytes() == key
    assert contents("set") == work
    assert make("ann lee", "Ann Lee") == 0 and "The key keeps 1" in capsys.readouterr().err
    assert work.items() < contents("set").items()
    assert outcomes() == [("marked", "8"), ("blank", "0"), ("blank", "0")]


def test_the_key_is_kept_apart_and_missed_in_words(capsys):
    make()
    assert main(["homework", "make", "roster.txt", "--folder", "new", "--key", "new/key.json"]) == 1
    assert "would be handed out" in capsys.readouterr().err and not Path("new").exists()
    Path("set").rename("back")
    mark = ["homework", "mark", "back", "-o", "marks.csv"]
    assert main(mark) == 1 and str(Path("back-key.json").resolve()) in capsys.readouterr().err
    assert main([*mark, "--key", "set-key.json"]) == 0
    key = Path("set-key.json").read_text(encoding="utf-8")
    for text, said in ((key[:99], "damaged"), (key.replace('"version": 1', '"version": 2'), "newer")):
        Path("back-key.json").write_text(text, encoding="utf-8")
        assert main(mark) == 1 and said in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::kspwlo.KspwloWarning")
@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Åberg, Bo\r\n\r\n  Lee,  Ann \r\n", "utf-8-sig"),
        ("Last name\tFirst name\r\nÅberg\tBo\r\n\t\r\nLee\tAnn\r\n", "utf-16"),
        ('Name\n"Åberg, Bo",,\n"Lee, Ann",,', "cp1252"),
        ("Algorithms 2\n\nName,Vorname\nÅberg,Bo\nLee,Ann\n", "utf-8"),
        ("sep=;\rSurname;Forename\rA\u030aberg;Bo\rLee;Ann\r", "utf-8"),
    ],
)
def test_a_roster_is_read_as_people_save_it(text, encoding):
    Path("roster.txt").write_bytes(text.encode(encoding))
    assert [student.name for student in read_roster(Path("roster.txt"))] == ["Åberg, Bo", "Lee, Ann"]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"\n\n", "a name on each line"),
        (b"PK\x03\x04\x14", "not text"),
        (b"Ann " * 99, "line 1: longer"),
        (b'"Lee\nAnn"', "not closed"),
    ],
)
def test_what_is_no_roster_is_refused(content, said):
    Path("roster.txt").write_bytes(content)
    with pytest.raises(kspwlo.KspwloError, match=said):
        read_roster(Path("roster.txt"))


def test_any_name_gets_a_file_of_its_own_and_stays_text(capsys):
    names = ["Wei Wang", "wei wang", "Wei Wang", "../A/B", "..\\A\\B", "NUL", "...", "=1+1", "<b>$x$", "王" * 150]
    assert make(*names) == 0 and 'line 3: "Wei Wang" is there already' in capsys.readouterr().err
    files = contents("set")
    assert len({name.casefold() for name in files}) == len(names) and "_NUL.ipynb" in files
    assert b"<b>" not in files["-b-$x$.ipynb"]
    for file in files:
        fill_in(Path("set", file))
    rows = marks()
    assert [row["name"] for row in rows] == [*names[:2], "Wei Wang (2)", *names[3:7], "'=1+1", *names[8:]]
    assert {(row["status"], row["score"]) for row in rows} == {("marked", "8")}


def test_answers_are_read_as_typed_and_never_run():
    make()
    solutions = read_key(Path("set-key.json")).sheets[0].problem.solutions
    fill_in(
        ANN,
        q1=solutions["1"].replace("→", " -> "),
        q2=f"({solutions['2']}))  # (I think",
        q3='open("ran", "w")',
        q4='"=1+1"',
        q5=f"'{solutions['5']} are dropped'",
        q6=f"'{solutions['6']} are dropped'",
        q7="...",
        q8=f"\n    [{solutions['8']}],\n",
    )
    edit(ANN, lambda notebook: notebook.cells.append(nbformat.v4.new_code_cell('open("ran", "w")')))
    row = marks()[0]
    assert "".join(row[f"mark_{question}"] for question in solutions) == "11001001"
    assert (row["status"], row["score"], row["answer_4"]) == ("check", "4", "“=1+1”")
    assert re.findall(r"Question (\d)", row["notes"]) == ["3", "4"]
    assert not Path("ran").exists()


@pytest.fixture
def run_cell(capsys):
    """Run a cell in IPython, and return what it says."""
    shell = InteractiveShell.instance()

    def run(source):
        capsys.readouterr()
        shell.run_cell(source, store_history=True).raise_error()
        return capsys.readouterr().out

    run("from kspwlo_notebooks.homework import answer; mine = 0.5")
    yield run
    InteractiveShell.clear_instance()


def answer_cells():
    make("Ann Lee")
    return [cell.source for cell in nbformat.read(ANN, 4).cells if cell.source.startswith("answer(")]


def test_running_a_cell_shows_what_marking_will_read_and_no_more(run_cell):
    assert run_cell('answer("1", "S -> a -> t")') == "Read as s→a→t. Save the notebook to keep it.\n"
    assert run_cell('answer("2", 1 / 4)') == "Read as 0.25. Save the notebook to keep it.\n"
    assert "a variable or a function cannot be marked" in run_cell('answer("2", mine)')
    assert run_cell('answer("1", ...)') == "Put your answer in place of the dots.\n"


def test_every_question_shows_a_form_that_can_be_read(run_cell):
    cells = answer_cells()
    assert len(cells) == 8
    for cell in cells:
        assert run_cell(cell) == "Put your answer in place of the dots.\n"
        for example in cell.partition("such as ")[2].split(" or "):
            assert run_cell(cell.replace("...", example)).startswith("Read as ")


@pytest.mark.parametrize(
    ("question", "typed", "wanted"),
    [
        (1, "s→b→f→t = 19", "only the nodes, such as s→a→t or s->a->t"),
        (3, "s→a→e→t, length 41", "only the nodes, such as s→a→t or s->a->t"),
        (5, "A (3/8) and C (3/8)", "only the letters, such as A and B"),
        (8, "sbft 19, saet 41, scft 45", "only the lengths, such as 5, 6, 7"),
    ],
)
def test_an_answer_with_more_than_was_asked_for_is_told_at_once(run_cell, question, typed, wanted):
    cell = answer_cells()[question - 1].replace("...", typed)
    assert run_cell(cell) == f"✗ This cannot be read, so it would earn no point.\nType {wanted}.\n"
    fill_in(ANN, **{f"q{question}": f'"{typed}"'})
    assert outcomes() == [("check", "7")]


@pytest.mark.parametrize("is_terminal", [True, False])
def test_make_shows_its_progress_at_a_terminal(is_terminal, monkeypatch, capsys):
    monkeypatch.setattr(making, "SECONDS_BEFORE_BAR", 0)
    monkeypatch.setattr(making, "is_watched", lambda: is_terminal)
    assert make() == 0
    assert bool(re.search("Making sheets.*0/2", capsys.readouterr().err)) == is_terminal


@pytest.mark.parametrize("field", ["name", "file", "code", *Problem._fields])
@pytest.mark.parametrize("value", [None, 7, [None], "../x.ipynb\n"])
def test_a_key_with_a_bad_field_is_refused_by_its_name(field, value, capsys):
    key = json.loads((FIXTURE / "set-key.json").read_bytes())
    [sheet] = key["sheets"]
    (sheet if field in sheet else sheet["problem"])[field] = value
    Path("set-key.json").write_text(json.dumps(key), encoding="utf-8")
    Path("set").mkdir()
    assert make("Student 1") == main(["homework", "mark", "set", "-o", "marks.csv"]) == 1
    assert capsys.readouterr().err.count(f'set-key.json is damaged: sheet 1 has no valid "{field}".') == 2


@pytest.mark.parametrize("listed", ["Bo Åberg", "Åberg, Bo"])
@pytest.mark.parametrize(
    "sent",
    ["Bo Åberg_77_assignsubmission_file/{}", "Aberg, Bo(77)/Attachments/{}", "week 3/bo.aberg/{}", "abergbo_12_34_{}"],
)
def test_a_bad_notebook_counts_against_its_sender_however_the_name_is_written(listed, sent):
    make("Ann Lee", listed)
    fill_in(ANN)
    path = Path("set", sent.format(ANN.name))
    path.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(ANN, path)
    assert outcomes() == [("check", "8"), ("swapped", "")]
    path.write_bytes(ANN.read_bytes()[:99])
    assert outcomes() == [("marked", "8"), ("damaged", "")]


@pytest.mark.parametrize(
    ("content", "status"),
    [
        (None, "missing"),
        (b"", "damaged"),
        (b'{"cells": [{"sou', "damaged"),
        (b'{"cells": [7]}', "damaged"),
        (b"[" * 100_000, "damaged"),
        (b'{"cells": []}', "other sheet"),
        (b" " * 1_000_001, "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_notebook_gets_a_row_that_says_so(content, status, monkeypatch):
    monkeypatch.setattr(sheets, "LARGEST_NOTEBOOK_MB", 1)
    make()
    fill_in(BO)
    ANN.unlink()
    if content is not None:
        Path("set/ann_lee_4711_late.ipynb").write_bytes(content)
    assert outcomes() == [(status, ""), ("marked", "8")]


@pytest.mark.parametrize("name", ["leeann_12_34_Ann Lee-1.ipynb", "Ann Lee_77_assignsubmission_file/hw.ipynb", "x.txt"])
def test_a_renamed_notebook_is_found_beside_the_blank_one(name):
    make()
    blank = ANN.read_bytes()
    fill_in(ANN)
    edit(ANN, lambda notebook: notebook.metadata.clear())
    Path("set", name).parent.mkdir(exist_ok=True)
    ANN.rename(Path("set", name))
    ANN.write_bytes(blank)
    Path("set/Ann Lee, working.pdf").write_bytes(b"%PDF")
    row, _ = marks()
    assert (row["status"], row["score"], row["file"]) == ("marked", "8", name) and "renamed" in row["notes"]


def test_swapped_copied_and_stray_notebooks_are_told():
    make()
    fill_in(ANN)
    fill_in(BO, q1='"s→t"')
    ann, bo = ANN.read_bytes(), BO.read_bytes()
    BO.write_bytes(ann)
    assert outcomes() == [("check", "8"), ("swapped", "")]
    ANN.write_bytes(bo)
    assert outcomes() == [("swapped", "8"), ("swapped", "7")]
    ANN.write_bytes(ann)
    BO.write_bytes(bo)
    Path("set/.ipynb_checkpoints").mkdir()
    Path("set/.ipynb_checkpoints/Ann Lee-checkpoint.ipynb").write_text("")
    Path("set/Untitled.ipynb").write_text('{"cells": []}')
    edit(Path(shutil.copy(BO, "set/final.ipynb")), lambda notebook: notebook.cells.pop(4))
    assert outcomes() == [("marked", "8"), ("several", ""), ("other sheet", "")]


def test_deleted_and_doubled_cells_are_told():
    def change(notebook):
        notebook.cells = [cell for cell in notebook.cells[1:-1] if not cell.source.startswith('answer("3"')]
        notebook.cells += [nbformat.v4.new_code_cell(text) for text in ('answer("1", "s→t")', 'answer("2", ...)')]

    make()
    fill_in(ANN)
    edit(ANN, change)
    row = marks()[0]
    assert (row["status"], row["score"]) == ("check", "6")
    assert "1: it has several different" in row["notes"] and "3: its cell was deleted" in row["notes"]
