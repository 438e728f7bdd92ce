"""The bar of a slow `solve`, in real JupyterLab."""

import re

import browser
import nbformat
import pytest

expect = pytest.importorskip("playwright.sync_api", reason="browser tests need Playwright").expect

PREPARATION = '''
import pathlib, time, kspwlo

class UntilSeen:
    """It draws the search out, however fast the machine is, and cancels it once the test has seen the bar."""

    def is_set(self):
        time.sleep(0.2)
        return pathlib.Path("seen").exists()

city = kspwlo.load("gothenburg")
trip = city.nearest(lat=57.7068, lon=11.8991), city.nearest(lat=57.7032, lon=11.9553)
'''
SLOW_SEARCH = 'print("It was", kspwlo.solve(city, *trip, theta=0.1, algorithm="bsl", cancel=UntilSeen()).status)'


def test_a_slow_search_shows_a_bar_while_it_runs_and_then_takes_it_away(tmp_path):
    with browser.serve("lab", tmp_path) as server, browser.visit(server) as tab:
        notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, [PREPARATION, SLOW_SEARCH])))
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        nbformat.write(notebook, server.folder / "slow.ipynb")
        tab.open_notebook("slow.ipynb")
        # `tab.command` would wait until the cells have run.
        tab.page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")

        output = tab.page.locator(".jp-OutputArea").nth(1)
        expect(output.locator(".progress")).to_be_visible()
        expect(output).to_contain_text(re.compile(r"\d\sof\s3\sroutes,\s\d+\ss"))
        (server.folder / "seen").touch()
        expect(output).to_contain_text("It was cancelled")
        expect(output).not_to_contain_text("Searching")
