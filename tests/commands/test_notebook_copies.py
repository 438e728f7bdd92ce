"""Outdated copies of the notebooks are replaced, and nothing of the user's is lost.

After changing a notebook, run this file to add it to the list of shipped versions.
"""

import json
from importlib import resources
from pathlib import Path

import nbformat
import pytest

from kspwlo.commands.lab import SHIPPED, cells_digest, copy_notebooks, file_digest

PACKAGE = Path(str(resources.files("kspwlo_notebooks")))
FIXTURES = Path(__file__).parents[1] / "fixtures"
NAME = "07_your_own_data.ipynb"
OLD, NEW = (FIXTURES / "release-5a98d59" / NAME).read_bytes(), (PACKAGE / NAME).read_bytes()


def every_version():
    return sorted([*FIXTURES.glob("release-*/*.ipynb"), *PACKAGE.glob("*.ipynb")])


def after_running(content):
    notebook = nbformat.reads(content.decode(), 4)
    notebook.metadata.language_info = {"name": "python", "version": "3.12.1"}
    notebook.cells[1].update(execution_count=1, outputs=[nbformat.v4.new_output("stream", text="mine")])
    notebook.cells.append(nbformat.v4.new_code_cell(""))
    return nbformat.writes(notebook).encode()


def with_a_picture(content):
    notebook = json.loads(content)
    notebook["cells"][0]["attachments"] = {"sketch.png": {"image/png": "AAAA"}}
    return json.dumps(notebook).encode()


def test_every_version_is_listed_so_that_a_later_release_can_replace_it():
    listed = json.loads((PACKAGE / SHIPPED).read_text())
    for file in every_version():
        remedy = f"{file.name} has changed. Run: python tests/commands/test_notebook_copies.py"
        assert cells_digest(file.read_bytes()) in listed.get(file.name, {}).values(), remedy


def test_an_untouched_copy_is_replaced(tmp_path):
    (tmp_path / NAME).write_bytes(OLD)
    assert copy_notebooks(tmp_path) == [f"Updated {NAME}, which you had not edited."]
    assert (tmp_path / NAME).read_bytes() == NEW
    assert {file.name for file in tmp_path.iterdir()} == {file.name for file in PACKAGE.glob("*.ipynb")}
    assert copy_notebooks(tmp_path) == []


def test_a_copy_that_was_only_run_is_put_aside_and_overwrites_nothing_there(tmp_path):
    (tmp_path / NAME).write_bytes(mine := after_running(OLD))
    (tmp_path / "earlier").mkdir()
    (tmp_path / "earlier" / NAME).write_bytes(b"older")
    [news] = copy_notebooks(tmp_path)
    assert NAME in news and '"earlier"' in news
    assert (tmp_path / NAME).read_bytes() == NEW
    assert {file.read_bytes() for file in (tmp_path / "earlier").iterdir()} == {mine, b"older"}


def test_a_copy_that_cannot_be_put_aside_stays(tmp_path):
    (tmp_path / NAME).write_bytes(mine := after_running(OLD))
    (tmp_path / "earlier").touch()
    assert copy_notebooks(tmp_path)[0].startswith(f"Could not update {NAME}.")
    assert (tmp_path / NAME).read_bytes() == mine


def test_a_current_copy_keeps_its_outputs(tmp_path):
    (tmp_path / NAME).write_bytes(mine := after_running(NEW))
    assert copy_notebooks(tmp_path) == []
    assert (tmp_path / NAME).read_bytes() == mine


@pytest.mark.parametrize(
    "mine",
    [
        OLD.replace(b"travel_time", b"length"),
        OLD.replace(b"Gothenburg", b"Delft"),
        with_a_picture(OLD),
        OLD[:99],
        b"[]",
    ],
    ids=["code", "prose", "picture", "cut short", "no notebook"],
)
def test_an_edited_copy_is_kept(tmp_path, mine):
    (tmp_path / NAME).write_bytes(mine)
    assert copy_notebooks(tmp_path)[0].startswith(f"Kept your own {NAME}.")
    assert (tmp_path / NAME).read_bytes() == mine


if __name__ == "__main__":
    versions = json.loads((PACKAGE / SHIPPED).read_text())
    for file in every_version():
        versions.setdefault(file.name, {})[file_digest(file.read_bytes())] = cells_digest(file.read_bytes())
    (PACKAGE / SHIPPED).write_text(json.dumps(versions, indent=1) + "\n")
