"""Closing bridges and drawing a route of one's own, with the mouse."""

import browser
import numpy as np
import pytest
import shapely
from browser_explorer import Screen

from kspwlo_widgets.maps.frame import MapFrame

expect = pytest.importorskip("playwright.sync_api", reason="browser tests need Playwright").expect
pytestmark = pytest.mark.xdist_group("tabs in the browser")

STREETS_TAKEN = (
    "sorted({name for result in explorer.results.values() for route in result.routes"
    " for name in explorer.network.text['name'][route.edge_ids]})"
)


@pytest.fixture(scope="module")
def lecture(tmp_path_factory):
    with browser.serve("lab", tmp_path_factory.mktemp("lab")) as server, browser.visit(server) as tab:
        tab.run_code("from kspwlo_widgets import Explorer\n(explorer := Explorer())")
        tab.page.locator(".kspwlo-route").first.wait_for(state="attached")
        tab.execute("explorer.wait(); trip = dict(source=explorer.source, target=explorer.target)")
        yield Screen(tab)


@pytest.fixture
def screen(lecture):
    lecture.tab.execute("explorer.update(**trip, k=3, theta=0.5, avoid=(), waypoints=(), tab='routes')")
    lecture.settle()
    yield lecture
    assert lecture.tab.script_errors == []


def pixel_on(screen, network, edges, share):
    line = shapely.LineString(MapFrame.of(network).shapes.take(np.array(edges)).joined())
    return screen.to_pixels(shapely.get_coordinates(line.interpolate(share, normalized=True))[0])


def test_a_click_on_each_bridge_closes_it_in_both_directions(screen, gothenburg):
    def crossed():
        both_ways = [screen.tab.execute("explorer.swap(); explorer.wait()", STREETS_TAKEN) for _ in range(2)]
        screen.settle()
        return [{"Götaälvbron", "Älvsborgsbron"}.intersection(names) for names in both_ways]

    screen.open_tab("What if")
    screen.button("Closes a street").click()
    for bridge in ("Älvsborgsbron", "Götaälvbron"):
        assert all(bridge in names for names in crossed())
        carriageway = np.flatnonzero(gothenburg.text["name"] == bridge)[:1]
        screen.page.mouse.click(*np.add(pixel_on(screen, gothenburg, carriageway, 0.5), (2, 1)))
        expect(screen.page.get_by_text(f"{bridge} closed", exact=True)).to_be_visible()
        assert not any(bridge in names for names in crossed())
    assert crossed() == [set(), set()]
    assert screen.tab.evaluate("len(explorer.results['exact'].routes)") > 0  # by the tunnel


def test_a_route_of_ones_own_is_drawn_judged_and_cleared(screen, gothenburg):
    second = screen.tab.evaluate("explorer.results['exact'].routes[1].edge_ids.tolist()")
    entry, line = screen.page.locator(".kspwlo-own-entry"), screen.page.locator("path.kspwlo-own-route")
    screen.button("Why not this way?").click()
    expect(screen.status).to_contain_text("your route")
    for count, share in enumerate((0.3, 0.6), 1):
        screen.page.mouse.click(*pixel_on(screen, gothenburg, second, share))
        browser.wait_until(lambda: screen.tab.evaluate("len(explorer.waypoints)") == count)  # noqa: B023
    expect(line).to_have_count(1)
    expect(entry).to_contain_text("route 2")
    expect(entry).to_be_in_viewport(ratio=1)
    screen.tab.execute("explorer.update(k=1, theta=0.9)")
    expect(entry).to_contain_text("m longer than route 1.")
    screen.button("Undo").click()
    expect(screen.status).to_contain_text("Took back the change of k and θ")
    screen.button("Undo").click()
    browser.wait_until(lambda: screen.tab.evaluate("len(explorer.waypoints)") == 1)
    screen.button("Clear").click()
    expect(line).to_have_count(0)
    expect(entry).to_have_count(0)


def test_a_refused_factor_gives_way_to_the_one_in_use(screen):
    screen.open_tab("What if")
    screen.button("Slows it").click()
    field = screen.page.get_by_label("Multiply its cost by")
    field.fill("-1")
    field.press("Enter")
    expect(screen.status).to_contain_text("It stays 3")
    expect(field).to_have_value("3")
