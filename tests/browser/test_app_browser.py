"""`kspwlo app` in real Chromium."""

import contextlib
import shutil
from pathlib import Path

import browser
import psutil
import pytest
from browser_explorer import Screen

import kspwlo_data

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


def test_reloading_the_page_ends_its_old_kernel(tmp_path):
    with browser.serve("app", tmp_path, "--network", "paper-example") as server, browser.visit(server) as tab:

        def kernels():
            children = psutil.Process(server.process.pid).children()
            return [child for child in children if is_a_kernel(child)]

        def is_a_kernel(process):
            with contextlib.suppress(psutil.NoSuchProcess):  # It may have ended since it was listed.
                return "ipykernel_launcher" in process.cmdline()

        tab.page.goto(server.url)
        expect(Screen(tab).routes("exact")).to_have_count(3)
        [old] = kernels()
        tab.page.reload()
        expect(Screen(tab).routes("exact")).to_have_count(3)
        browser.wait_until(lambda: not old.is_running())
        assert len(kernels()) == 1


def test_the_app_finds_a_city_in_a_relative_folder(tmp_path):
    (tmp_path / "shared").mkdir()
    shutil.copy(Path(kspwlo_data.__file__).with_name("paper-example.kspwlo"), tmp_path / "shared" / "ours.kspwlo")
    serving = browser.serve("app", tmp_path, "--network", "ours", env={"KSPWLO_DATA": "shared"})
    with serving as server, browser.visit(server) as tab:
        tab.page.goto(server.url)
        expect(Screen(tab).routes("exact")).to_have_count(3)
