"""A student registers an algorithm in a real notebook, beside an explorer that is open already."""

import browser
import pytest
from browser_explorer import Screen

import kspwlo

expect = pytest.importorskip("playwright.sync_api", reason="browser tests need Playwright").expect

LABEL = "Mine <img src=x onerror='window.injected=1'>"
OPEN = """
import kspwlo, kspwlo_widgets
explorer = kspwlo_widgets.Explorer("paper-example", algorithms=["exact"])
explorer.update(source="s", target="t")
explorer
"""
REGISTER = f"""
def mine(search):
    for edge in search.routes[0].edges[:EDGES]:
        yield search.shortest_path(avoid=[edge])

kspwlo.register("mine+", mine, label={LABEL!r})
"""


def test_a_registered_algorithm_joins_an_open_explorer(tmp_path, paper):
    def register(edges):
        """In the notebook, and here too, for the routes to expect."""
        code = REGISTER.replace("EDGES", str(edges))
        tab.execute(code)
        exec(code, {"kspwlo": kspwlo})
        return kspwlo.solve(paper, "s", "t", algorithm="mine+")

    with browser.serve("lab", tmp_path) as server, browser.visit(server) as tab:
        tab.run_code(OPEN)
        screen = Screen(tab)
        expect(screen.routes("exact")).to_have_count(3)
        screen.open_tab("Algorithms")

        expected = register(edges=3)
        tab.page.get_by_role("checkbox", name=LABEL).check()
        expect(screen.routes("mine+")).to_have_count(3)
        screen.settle()
        screen.assert_drawn(expected, pixels=25)

        expected = register(edges=1)
        expect(screen.routes("mine+")).to_have_count(2)
        screen.settle()
        screen.assert_drawn(expected, pixels=25)

        tab.page.get_by_role("checkbox", name="Random weights").check()
        for name, refused, kept in [("rounds", "-5", "50"), ("rounds", "-5", "50"), ("seed", "", "0")]:
            field = tab.page.locator("[data-key=random-weights]").get_by_label(name)
            field.fill(refused)
            field.press("Enter")
            expect(field).to_have_value(kept)
            expect(screen.status).to_contain_text(f"{name} is")
        assert tab.evaluate("explorer.wait()")
        assert (tab.page.evaluate("window.injected"), tab.script_errors, tab.outside_requests) == (None, [], [])
