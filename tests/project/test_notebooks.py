"""Every notebook runs offline from top to bottom, says only what is true, and has right solutions."""

import base64
import io
import os
import re
from importlib import resources
from itertools import combinations
from pathlib import Path
from statistics import median
from typing import NamedTuple

import nbformat
import pytest
from jupyter_client.manager import start_new_kernel
from lesson_claims import ABOUT_THE_OUTPUT, CLAIMS
from PIL import Image

import kspwlo
from kspwlo.bench import benchmark
from kspwlo.catalogue import BUNDLED
from kspwlo.trips import random_trips
from kspwlo_notebooks.findings import findings
from kspwlo_notebooks.samples import telling_trip

FOLDER = resources.files("kspwlo_notebooks")
NOTEBOOKS = sorted(file.name for file in FOLDER.iterdir() if file.name.endswith(".ipynb"))
RELEASED = sorted((Path(__file__).parents[1] / "fixtures").glob("release-*/*.ipynb"))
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
# In a window of 1280 × 720, JupyterLab shows this many pixels of a notebook. It draws an image at most at its own size.
VISIBLE_HEIGHT = 599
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


class Output(NamedTuple):
    printed: str
    figure_heights: list[int]


def figure_heights(messages):
    images = [message["content"].get("data", {}).get("image/png") for message in messages]
    return [Image.open(io.BytesIO(base64.b64decode(image))).height for image in images if image]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs cells in a kernel that has forgotten all variables, and returns the output of each."""
    kspwlo.compile_ahead()  # Or the first cell that needs a kernel would say that it is compiling.
    folder = tmp_path_factory.mktemp("lessons")
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    manager, client = start_new_kernel(cwd=str(folder), env=environment | {"KSPWLO_CACHE": str(folder)})

    def run_cell(code):
        messages = []
        reply = client.execute_interactive(code, timeout=600, output_hook=messages.append)["content"]
        assert reply["status"] == "ok", "\n".join([code, *reply.get("traceback", [])])
        assert [message["content"] for message in messages if message["msg_type"] == "error"] == []
        streams = [message["content"] for message in messages if message["msg_type"] == "stream"]
        warned = [stream["text"] for stream in streams if stream["name"] == "stderr"]
        if "city = kspwlo.load(graph)" in code:
            assert "no turn restrictions" in warned.pop()
        assert warned == []
        return Output("".join(stream["text"] for stream in streams), figure_heights(messages))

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
    outputs = run(*code_of(notebook), *solutions, *afterwards)
    printed = [output.printed for output in outputs]
    right = sum(text.endswith("✓ Right.\n") for text in printed)
    assert printed.count("Put your answer in place of the dots.\n") == right == len(solutions)
    return outputs


def test_there_are_eleven():
    assert [name[:2] for name in NOTEBOOKS] == [f"{number:02}" for number in range(11)]


@pytest.mark.slow
@every_notebook
def test_it_runs_offline_its_solutions_are_right_and_its_figures_fit_a_small_screen(name, run):
    notebook = read(name)
    assert len(solutions_of(notebook)) in ((0,) if name[:2] in ("00", "06", "07") else (2, 3))
    outputs = run_with_solutions(run, notebook, ABOUT_THE_OUTPUT.get(topic_of(name), ""))
    heights = [height for output in outputs for height in output.figure_heights]
    assert heights or topic_of(name) == "explorer"
    assert [height for height in heights if height > VISIBLE_HEIGHT] == []


def released_with_other_code():
    """One released notebook for each program that is no longer among today's, which have run above."""

    def program(notebook):
        return (*code_of(notebook), *solutions_of(notebook))

    todays = {program(read(name)) for name in NOTEBOOKS}
    released = {program(read(file.name, file.parent)): file for file in RELEASED}
    return [file for code, file in released.items() if code not in todays]


def test_the_notebooks_of_the_release_are_kept():
    assert len(RELEASED) == 11


@pytest.mark.slow
@pytest.mark.parametrize("file", released_with_other_code(), ids=lambda file: f"{file.parent.name}/{file.name}")
def test_a_released_notebook_still_runs(file, run):
    run_with_solutions(run, read(file.name, file.parent))


@pytest.mark.slow
@pytest.mark.parametrize("name", [*(name for name in BUNDLED if name != "paper-example"), "oldenburg"])
def test_the_experiments_open_on_a_trip_that_shows_what_they_say(name, request):
    city = kspwlo.load(request.getfixturevalue("shared") / "networks" / "OL.cedge" if name == "oldenburg" else name)
    results = kspwlo.compare(city, *telling_trip(city), k=3, theta=0.5, similarity="paper", time_limit=None)
    assert [len(result.routes) for result in results.values()] == [3] * 6
    assert all(route.overlap > 0.7 for route in results["k-shortest"].routes[1:])
    assert sum(results["random-walk"].costs) > 1.03 * sum(results["exact"].costs)

    usual = median(kspwlo.solve(city, *trip, k=1).costs[0] for trip in random_trips(city, 50, seed=1))
    assert results["exact"].costs[0] > usual
    # Routes on the two sides of one road would meet θ, and yet look like one.
    lines = [route.geometry for route in results["exact"].routes]
    assert all(one.hausdorff_distance(other) > lines[0].length / 25 for one, other in combinations(lines, 2))


def test_a_network_without_a_telling_trip_or_coordinates_still_gives_a_trip():
    line = kspwlo.Network.from_edges([("a", "b", 1), ("b", "a", 1), ("b", "c", 1), ("c", "b", 1)])
    assert set(telling_trip(line)) == {"a", "c"}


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
