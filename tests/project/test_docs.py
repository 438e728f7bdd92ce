"""The examples in the README, the docs and the docstrings run, and the docs' links lead somewhere."""

import doctest
import importlib
import json
import pkgutil
import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import kspwlo
import kspwlo_widgets
from kspwlo.commands._main import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


def all_examples():
    """Per page, its blocks of code. A page of the release counts too, if its code has changed since."""
    block = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)
    today = {page.name: list(map(list, block.findall(text_of(page)))) for page in PAGES}
    released = json.loads(text_of(ROOT / "tests/fixtures/release-5a98d59/examples.json"))
    return today | {f"released {name}": blocks for name, blocks in released.items() if blocks != today.get(name)}


EXAMPLES = all_examples()


@pytest.mark.slow
@pytest.mark.parametrize("page", EXAMPLES)
def test_the_examples_run(page, tmp_path, monkeypatch):
    """In order, and in one folder. A block marked title="not run" needs a connection or a server."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("KSPWLO_CACHE", str(tmp_path / "cache"))
    names = {}
    for language, code in EXAMPLES[page]:
        if language == "python":
            exec(compile(code, page, "exec"), names)
        else:
            for line in (line for line in code.splitlines() if line.startswith("kspwlo ")):
                assert main(shlex.split(line, comments=True)[1:]) == 0, line
    plt.close("all")


@every_page
def test_the_links_lead_somewhere(page):
    for path, _, anchor in (link.partition("#") for link in re.findall(r"\]\((?!http)([^)]+)\)", text_of(page))):
        target = page.parent / path if path else page
        assert target.is_file(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])] == []


def test_every_algorithm_is_documented_with_its_options():
    rows = text_of(ROOT / "docs/algorithms.md").splitlines()
    for name, algorithm in kspwlo.ALGORITHMS.items():
        row = next(row for row in rows if row.startswith(f"| `{name}` |"))
        assert re.findall(r"`(\w+)`", row.split("|")[-2]) == [option.name for option in algorithm.options]


def test_the_docstrings_examples_hold():
    found = (
        module for top in (kspwlo, kspwlo_widgets) for module in pkgutil.walk_packages(top.__path__, f"{top.__name__}.")
    )
    names = ["kspwlo", *(module.name for module in found if "__main__" not in module.name)]
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(outcome.failed for outcome in outcomes) == 0
    assert sum(outcome.attempted for outcome in outcomes) > 10


def test_every_picture_is_shown_and_small():
    shown = {name for page in PAGES for name in re.findall(r"images/([\w.-]+)\)", text_of(page))}
    sizes = {picture.name: picture.stat().st_size for picture in (ROOT / "docs/images").iterdir()}
    assert set(sizes) == shown
    assert sizes.pop("drag.gif") < 2_000_000
    assert max(sizes.values()) < 200_000
