"""The explorer without a mouse, without tiles and without its kernel, in one JupyterLab."""

import json
import socket

import browser
import pytest
from browser_explorer import Screen

expect = pytest.importorskip("playwright.sync_api", reason="browser tests need Playwright").expect
pytestmark = pytest.mark.xdist_group("keys and outages")

WIDGET = "application/vnd.jupyter.widget-view+json"
START_AGAIN = """
explorer.reset_streets()
explorer.update(source=trip[0], target=trip[1], k=3, theta=0.5, tab="routes", tiles=False)
explorer.camera = Camera()
"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with browser.serve("lab", tmp_path_factory.mktemp("lab")) as server, browser.visit(server) as tab:
        tab.run_notebook()
        screen = Screen(tab)
        expect(screen.routes("exact")).to_have_count(3)
        tab.execute("from kspwlo_widgets.explorer.state import Camera; trip = explorer.source, explorer.target")
        yield screen


@pytest.fixture
def screen(lab):
    lab.page.mouse.move(0, 0)
    lab.tab.execute(START_AGAIN)
    lab.settle()
    yield lab
    assert (lab.tab.outside_requests, lab.tab.script_errors) == ([], [])


def tab_to(page, control):
    for _ in range(30):
        page.keyboard.press("Tab")
        if control.evaluate("control => control === document.activeElement"):
            return
    pytest.fail("Tab does not reach it")


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_a_first_launch_asks_nothing_about_news(lab):
    assert lab.page.get_by_text("Jupyter news").count() == 0
    assert not lab.page.evaluate("jupyterapp.hasPlugin('@jupyterlab/apputils-extension:announcements')")


def test_a_route_under_a_resting_pointer_stays_lit_through_a_redraw(screen):
    line = screen.drawn_lines("exact")[1]
    screen.page.mouse.move(*line.interpolate(0.5, normalized=True).coords[0])
    lit = screen.page.locator("path.kspwlo-route[data-lit]")
    expect(lit).to_have_count(1)
    before = lit.element_handle()
    screen.tab.execute("explorer.projector = True; explorer.wait(); explorer.projector = False; explorer.k = 4")
    expect(screen.routes("exact")).to_have_count(4)
    screen.settle()
    assert not before.evaluate("path => path.isConnected")
    assert lit.count() == screen.page.locator("[data-pointing]").count()  # Routes fade only beside one that is lit.

    screen.page.locator(".kspwlo-entry.kspwlo-id-exact-2").hover()
    expect(screen.page.locator("path.kspwlo-route.kspwlo-id-exact-2[data-lit]")).to_have_count(1)
    screen.tab.execute("explorer.k = 3")
    expect(screen.routes("exact")).to_have_count(3)
    assert lit.count() == screen.page.locator(".kspwlo-entry[data-lit]").count() == 1


def test_the_keyboard_places_and_moves_both_pins(screen):
    page, keys = screen.page, screen.page.keyboard
    screen.button("Full window").focus()
    tab_to(page, screen.maps.first)
    keys.press("Enter")
    expect(screen.status).to_contain_text("Click the target")
    screen.settle()
    assert middle(screen.pin("A")) == pytest.approx(screen.at(0.5, 0.5), abs=30)
    keys.press("ArrowDown")
    keys.press("Enter")
    expect(screen.pin("B")).to_be_visible()
    screen.settle()
    assert middle(screen.pin("B")) == pytest.approx(screen.at(0.5, 0.5), abs=30)
    for letter, key, sign in (("A", "ArrowLeft", -1), ("B", "ArrowRight", 1)):
        pin = screen.pin(letter)
        tab_to(page, pin.locator(".."))
        for _ in range(2):
            before, trip = middle(pin), screen.tab.evaluate("(explorer.source, explorer.target)")
            keys.press(key)
            screen.settle()
            assert sign * (middle(pin)[0] - before[0]) > 0
            assert screen.tab.evaluate("(explorer.source, explorer.target)") != trip


def test_a_click_on_the_map_shows_no_cross(screen):
    screen.button("Full window").focus()
    screen.page.keyboard.press("Tab")
    screen.page.mouse.click(*screen.at(0.5, 0.6))
    assert screen.maps.first.evaluate("map => getComputedStyle(map, '::before').content") == "none"


def test_the_keyboard_moves_through_the_chart_and_theta_is_read_in_per_cent(screen):
    page, slider = screen.page, screen.page.get_by_role("slider", name="θ")
    expect(slider).to_have_attribute("aria-valuetext", "50 %")
    page.get_by_role("tab", name="All θ").press("Enter")
    expect(screen.button("Download this plot")).to_be_enabled()
    chart = page.locator(".kspwlo-chart")
    tab_to(page, chart)
    for key, cents in (("ArrowRight", 51), ("End", 100), ("ArrowLeft", 99), ("Home", 0)):
        page.keyboard.press(key)
        expect(chart).to_have_attribute("aria-valuenow", str(cents))
        expect(slider).to_have_attribute("aria-valuetext", f"{cents} %")
    for key in ("PageUp", "PageUp", "PageDown"):
        before = chart.get_attribute("aria-valuetext")
        page.keyboard.press(key)
        expect(chart).not_to_have_attribute("aria-valuetext", before)
        assert chart.get_attribute("aria-valuetext").split(":")[1] != before.split(":")[1]


def test_focus_stays_when_a_button_is_disabled_vanishes_or_shifts(screen):
    page, close = screen.page, "explorer.wait(); explorer.close_street(explorer.results['exact'].routes[0].edges[20])"
    screen.open_tab("What if")
    screen.tab.execute(close)
    reset = screen.button("Reset all")
    expect(reset).to_be_enabled()
    reset.press("Enter")
    expect(reset).to_be_disabled()
    expect(reset.locator("..")).to_be_focused()
    screen.tab.execute(close)
    expect(reset).to_be_focused()

    screen.tab.execute("explorer.reset_streets(); explorer.theta = 0.0")
    get_routes = screen.button("Get 3 routes")
    screen.settle()
    get_routes.press("Enter")
    expect(get_routes).to_have_count(0)
    screen.settle()
    page.keyboard.press("Tab")
    expect(screen.button("Undo")).to_be_focused()

    screen.tab.execute(
        "from kspwlo_widgets.html import LiveHtml\n"
        "from kspwlo_widgets.html import button\n"
        "row = LiveHtml(); row.html = button('One', 'one'); explorer.children += (row,)"
    )
    screen.button("One").focus()
    screen.tab.execute("row.html = button('Other', 'other') + button('One', 'one')")
    expect(screen.button("Other")).to_be_visible()
    expect(screen.button("One")).to_be_focused()
    screen.tab.execute("explorer.children = explorer.children[:-1]")


def test_it_says_when_every_tile_fails(screen):
    notice = screen.page.locator(".kspwlo-outage")
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{refusing.getsockname()[1]}/{{z}}/{{x}}/{{y}}.png"
        screen.tab.execute(f"explorer.update(tile_url={address!r}, tiles=True)")
        expect(notice).to_contain_text("The online map could not be loaded")
    use_tiles_that_load(screen)
    expect(notice).to_have_count(0)


def test_a_new_tile_address_replaces_tiles_that_are_still_loading(screen):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"http://127.0.0.1:{silent.getsockname()[1]}/{{z}}/{{x}}/{{y}}.png"
        screen.tab.execute(f"explorer.update(tile_url={address!r}, tiles=True)")
        screen.page.locator(".leaflet-tile").first.wait_for(state="attached")
        use_tiles_that_load(screen)
        expect(screen.page.locator(".leaflet-tile:not([src*=favicon])")).to_have_count(0)


def use_tiles_that_load(screen):
    screen.tab.execute(f"explorer.tile_url = '{screen.tab.server.url}/static/favicons/favicon.ico?{{z}}-{{x}}-{{y}}'")
    screen.page.locator(".leaflet-tile-loaded").first.wait_for()


def test_a_saved_notebook_says_to_run_its_cells(lab):
    """Last, since it ends the kernel. The outputs are ipywidgets' own, as in a notebook that a release saved."""
    tab, page = lab.tab, lab.page
    tab.command("docmanager:save")
    [saved] = json.loads((tab.server.folder / "00_explorer.ipynb").read_text(encoding="utf-8"))["cells"][0]["outputs"]
    assert page.get_by_text("This widget is not running").count() == 0
    page.evaluate("jupyterapp.serviceManager.sessions.shutdownAll()")
    tab.open_notebook("00_explorer.ipynb")
    expect(page.get_by_text("This widget is not running. Run its cell")).to_be_visible()
    assert page.get_by_text("model not found").count() == 0
    [output] = page.evaluate("jupyterapp.shell.currentWidget.model.toJSON().cells[0].outputs")
    assert output["data"][WIDGET] == saved["data"][WIDGET]
    page.locator(".jp-CodeCell .jp-InputPrompt").first.click()
    page.keyboard.press("Shift+Enter")
    expect(lab.routes("exact")).to_have_count(3)
    assert page.get_by_text("This widget is not running").count() == 0
