"""`kspwlo app` in real Chromium."""

import browser
import pytest
from browser_explorer import Screen

expect = pytest.importorskip("playwright.sync_api", reason="browser tests need Playwright").expect


def test_the_app_fills_the_window_asks_no_other_host_and_says_when_its_server_is_gone(tmp_path):
    with browser.serve("app", tmp_path, "--network", "paper-example") as server, browser.visit(server) as tab:
        tab.page.goto(server.url)
        screen = Screen(tab)
        expect(screen.routes("exact")).to_have_count(3)
        box = tab.page.locator(".kspwlo-explorer").bounding_box()
        assert (box["x"], box["y"], box["width"], box["height"]) == pytest.approx((0, 0, 1280, 720), abs=2)
        tab.page.get_by_role("slider", name="k:").press("ArrowLeft")
        expect(screen.routes("exact")).to_have_count(2)
        screen.open_tab("Keep")
        assert "exact" in screen.download("CSV").read_text()
        assert tab.outside_requests == []

        notice = tab.page.locator(".kspwlo-outage")
        assert notice.count() == 0
        server.process.terminate()
        expect(notice).to_contain_text("This page has lost its server")
