"""Every notebook runs offline from top to bottom, says only what is true, and has right solutions."""

import os
import re
from importlib import resources
from pathlib import Path

import nbformat
import pytest
from jupyter_client.manager import start_new_kernel
from lesson_claims import ABOUT_THE_OUTPUT, CLAIMS

import kspwlo
from kspwlo.bench import benchmark
from kspwlo_notebooks.findings import findings

FOLDER = resources.files("kspwlo_notebooks")
NOTEBOOKS = sorted(file.name for file in FOLDER.iterdir() if file.name.endswith(".ipynb"))
RELEASED = Path(__file__).parents[1] / "fixtures" / "notebooks-f01c2b8"
every_notebook = pytest.mark.parametrize("name", NOTEBOOKS)
pytestmark = pytest.mark.xdist_group("notebooks")  # They share one kernel.

# A kernel is a process of its own, which the guard in conftest.py does not reach.
NO_CONNECTION = """
import socket
def only_loopback(host, *rest, look_up=socket.getaddrinfo, **options):
    if host not in ("127.0.0.1", "localhost"):
        raise socket.gaierror(socket.EAI_AGAIN, "no connection")
    return look_up(host, *rest, **options)
socket.getaddrinfo = only_loopback
"""
NOT_A_FIGURE = r"(?i:lesson|lemma|theorem|figure|route|exercise) \d+\w?|\*\*\d+\w\.\*\*|`[^`]*`|\]\([^)]*\)|\d+\. \["


def read(name, folder=FOLDER):
    return nbformat.reads((folder / name).read_text(encoding="utf-8"), 4)


def prose_of(notebook):
    return " ".join(" ".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown").split())


def topic_of(name):
    return name[3:].removesuffix(".ipynb")


def code_of(notebook):
    return [cell.source for cell in notebook.cells if cell.cell_type == "code"]


def solutions_of(notebook):
    text = "\n".join(cell.source for cell in notebook.cells)
    return re.findall(r"<summary>Solution</summary>\s+```python\n(.*?)```", text, re.DOTALL)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs cells in a kernel that has forgotten all variables, and returns the text that each prints."""
    folder = tmp_path_factory.mktemp("lessons")
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    manager, client = start_new_kernel(cwd=str(folder), env=environment | {"KSPWLO_CACHE": str(folder)})

    def run_cell(code):
        messages = []
        reply = client.execute_interactive(code, timeout=600, output_hook=messages.append)["content"]
        assert reply["status"] == "ok", "\n".join([code, *reply.get("traceback", [])])
        assert [message["content"] for message in messages if message["msg_type"] == "error"] == []
        streams = [message["content"] for message in messages if message["msg_type"] == "stream"]
        assert [stream["text"] for stream in streams if stream["name"] == "stderr"] == []
        return "".join(stream["text"] for stream in streams)

    def run_cells(*cells):
        run_cell("%reset -f")
        return [run_cell(cell) for cell in cells]

    try:
        run_cell(f"exec({NO_CONNECTION!r}, {{}})")
        yield run_cells
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def run_with_solutions(run, notebook, *afterwards):
    solutions = solutions_of(notebook)
    printed = run(*code_of(notebook), *solutions, *afterwards)
    right = sum(text.endswith("✓ Right.\n") for text in printed)
    assert printed.count("Put your answer in place of the dots.\n") == right == len(solutions)


def test_there_are_eleven():
    assert [name[:2] for name in NOTEBOOKS] == [f"{number:02}" for number in range(11)]


@pytest.mark.slow
@every_notebook
def test_it_runs_offline_and_its_solutions_are_right(name, run):
    notebook = read(name)
    assert len(solutions_of(notebook)) in ((0,) if name[:2] in ("00", "06", "07") else (2, 3))
    run_with_solutions(run, notebook, ABOUT_THE_OUTPUT.get(topic_of(name), ""))


def has_other_code_now(name):
    then, now = read(name, RELEASED), read(name)
    return (code_of(then), solutions_of(then)) != (code_of(now), solutions_of(now))


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(filter(has_other_code_now, (file.name for file in RELEASED.glob("*.ipynb")))))
def test_a_notebook_of_the_last_release_still_runs(name, run):
    """Those whose code is unchanged have run above."""
    run_with_solutions(run, read(name, RELEASED))


def test_the_evacuation_takes_ten_lines_from_loading_to_the_figure():
    lines = code_of(read(NOTEBOOKS[10]))[1].splitlines()
    assert "kspwlo.load(" in lines[0] and ".plot(layers=" in lines[-1] and len(lines) <= 10


def test_the_experiments_use_oldenburg_where_it_can_be_had(shared, monkeypatch, capsys):
    monkeypatch.setenv("KSPWLO_DATA", str(shared / "networks"))
    exec(code_of(read(NOTEBOOKS[6]))[0], {})
    assert capsys.readouterr().out.startswith("The city is Oldenburg")


def test_the_experiments_use_the_city_that_is_named_and_no_other():
    first_cell, variables = code_of(read(NOTEBOOKS[6]))[0], {}
    exec(first_cell.replace('name = "oldenburg"', 'name = "coquimbo"'), variables)
    assert variables["city"].name == "Coquimbo"
    with pytest.raises(kspwlo.KspwloError, match="coquimbo"):
        exec(first_cell.replace('name = "oldenburg"', 'name = "cocuimbo"'), {})


@pytest.mark.parametrize(
    ("times", "stopped", "verdict"),
    [([1, 2, 4], 0, "Agrees"), ([2, 1, 4], 0, "**Differs**"), ([2, 2, 4], 0, "Open"), ([1, 2, 4], 1, "Open")],
)
def test_a_verdict_follows_from_the_table(paper, times, stopped, verdict):
    table = benchmark(paper, ["multipass", "onepass", "findkspd"], trips=1, progress=False)
    table = table.set_index("algorithm").loc[["multipass", "onepass", "findkspd"]].reset_index()
    assert findings(table.assign(mean_ms=times, unfinished=stopped)).data.endswith(f"| {verdict} |")


@pytest.mark.slow
@every_notebook
def test_every_number_in_the_prose_is_checked(name):
    prose = prose_of(read(name))
    for claim in CLAIMS.get(topic_of(name), list)():
        assert claim in prose
        prose = prose.replace(claim, "")
    prose = re.sub(r"```.*?```|\$\$.*?\$\$", "", prose)
    assert re.findall(r".{0,30}\d.{0,30}", re.sub(NOT_A_FIGURE, "", prose)) == []


@every_notebook
def test_it_is_stored_without_outputs_fits_a_projector_and_links_to_lessons_that_exist(name):
    notebook = read(name)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            assert (cell.outputs, cell.execution_count) == ([], None)
            assert max(map(len, cell.source.splitlines())) <= 104
    assert set(re.findall(r"\]\((\w+\.ipynb)\)", prose_of(notebook))) <= set(NOTEBOOKS)
