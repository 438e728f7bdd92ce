"""An installed kspwlo opens a working explorer. KSPWLO_TEST_PYTHON names the Python of another installation."""

import os
import subprocess
import sys

import browser
import pytest

import kspwlo

pytestmark = pytest.mark.slow

expect = pytest.importorskip("playwright.sync_api").expect
PYTHON = os.environ.get("KSPWLO_TEST_PYTHON", sys.executable)


@pytest.mark.browser
def test_lab_opens_the_explorer_with_its_cities_and_lessons(tmp_path):
    with browser.serve("lab", tmp_path, python=PYTHON) as server, browser.visit(server) as tab:
        tab.run_notebook()
        expect(tab.page.locator("path.kspwlo-of-exact")).to_have_count(3)
        cities = tab.page.get_by_label("City").locator("option")
        expect(cities).to_contain_text(["Gothenburg", "Coquimbo", "Helsinki", "Paper example"])
        assert len(list(server.folder.glob("*.ipynb"))) == 11
        assert tab.execute("import sys", "sys.executable") == PYTHON
        assert tab.outside_requests == []


def test_version(tmp_path):
    printed = subprocess.check_output([PYTHON, "-m", "kspwlo", "--version"], cwd=tmp_path, text=True)
    assert printed == f"kspwlo {kspwlo.__version__}\n"
