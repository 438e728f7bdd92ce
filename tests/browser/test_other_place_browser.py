"""Choosing a place and a box with the mouse, starting from a diagram and with no tiles."""

import browser
import numpy as np
import pytest
from browser_explorer import Screen
from osm_server import replaying

from kspwlo_widgets.maps.frame import to_world

expect = pytest.importorskip("playwright.sync_api", reason="browser tests need Playwright").expect


def corners(locator):
    box = locator.bounding_box()
    return np.array([[box["x"], box["y"]], [box["x"] + box["width"], box["y"] + box["height"]]])


def choose_second_newport(screen):
    screen.button("Other place…").click()
    screen.page.get_by_label("Place name").fill("Newport")
    screen.page.keyboard.press("Enter")
    matches = screen.page.get_by_role("group", name="Matches").get_by_role("button")
    expect(matches).to_contain_text(["Newport, United Kingdom 1.1 km²", "Newport, United States 1.3 km²"])
    matches.nth(1).click()
    expect(screen.page.locator(".kspwlo-place-outline")).to_be_visible()
    screen.settle()


def test_the_second_of_two_namesakes_is_routed_in_whole_and_as_a_box(shared, tmp_path):
    with replaying(shared / "replies") as osm:
        osm.add_namesakes()
        environment = osm.environment | {"KSPWLO_CACHE": str(tmp_path / "cache")}
        with browser.serve("lab", tmp_path, env=environment) as server, browser.visit(server) as tab:
            tab.run_code("from kspwlo_widgets import Explorer\nexplorer = Explorer('paper-example')\nexplorer")
            screen, page = Screen(tab), tab.page
            expect(screen.routes("exact")).to_have_count(3)
            choose_second_newport(screen)
            outline = screen.to_pixels(to_world([[-71.321, 41.491], [-71.309, 41.479]]))
            assert corners(page.locator(".kspwlo-place-outline")) == pytest.approx(outline, abs=6)

            osm.gate.clear()
            screen.button("Download").click()
            expect(screen.status).to_contain_text("MB")
            expect(screen.button("Cancel")).to_be_visible()
            osm.gate.set()
            expect(page.get_by_label("City")).to_contain_text("Newport, United States")
            screen.settle()
            screen.click_trip(*screen.to_pixels(to_world([[-71.318, 41.482], [-71.312, 41.486]])))
            assert tab.evaluate("(explorer.source, explorer.target)") == (222, 245)
            expect(screen.routes("exact")).to_have_count(3)

            choose_second_newport(screen)
            screen.button("Draw a box").click()
            box = page.locator(".kspwlo-area-box")
            expect(box).to_be_visible()
            screen.settle()
            before, size = corners(box), page.locator(".kspwlo-box-size").inner_text()
            page.mouse.move(*before[1])
            page.mouse.down()
            page.mouse.move(*before[1] + [-90, 40], steps=5)
            expect(page.locator(".kspwlo-box-size")).not_to_have_text(size)  # while it is held
            page.mouse.up()
            page.get_by_title("north-west corner").press("Shift+ArrowRight")
            screen.settle()
            assert corners(box) - before == pytest.approx(np.array([[50, 0], [-90, 40]]), abs=4)
            expect(screen.button("Download")).to_be_in_viewport(ratio=1)
            screen.button("Download").click()
            expect(page.get_by_label("City")).to_contain_text("Part of Newport")
            assert 0 < tab.evaluate("explorer.network.node_count") < 30
            assert [request.service for request in osm.requests].count("nominatim") == 1
            assert (tab.outside_requests, tab.script_errors) == ([], [])
