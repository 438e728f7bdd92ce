"""`kspwlo app` in real Chromium."""

import contextlib
import shutil
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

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


def kernels_of(server):
    def is_a_kernel(process):
        with contextlib.suppress(psutil.NoSuchProcess):  # It may have ended since it was listed.
            return "ipykernel_launcher" in process.cmdline()

    return [child for child in psutil.Process(server.process.pid).children() if is_a_kernel(child)]


def test_a_page_that_is_reloaded_or_left_ends_its_kernel_however_far_it_has_loaded(tmp_path):
    with browser.serve("app", tmp_path, "--network", "paper-example") as server, browser.visit(server) as tab:
        page = tab.page

        def assert_ends_by(leave):
            [kernel] = browser.wait_until(lambda: kernels_of(server))
            leave()
            browser.wait_until(lambda: not kernel.is_running())

        address = urlsplit(server.url)
        before_any_answer = HTTPConnection(address.hostname, address.port)
        before_any_answer.request("GET", "/")
        assert_ends_by(before_any_answer.close)

        page.goto(server.url, wait_until="commit")  # while the kernel makes the explorer
        assert_ends_by(lambda: page.goto("about:blank"))

        held = []
        page.route("**/voila.js*", lambda route: held.append(route))
        with page.expect_request("**/voila.js*"):  # The server has sent all of the page, but its scripts have not run.
            page.goto(server.url, wait_until="commit")
        assert_ends_by(lambda: page.goto("about:blank"))
        page.unroute("**/voila.js*")

        page.goto(server.url)
        expect(Screen(tab).routes("exact")).to_have_count(3)
        assert_ends_by(page.reload)
        expect(Screen(tab).routes("exact")).to_have_count(3)
        assert len(kernels_of(server)) == 1
        assert "Traceback" not in (tmp_path / "server.log").read_text()


def test_the_app_finds_a_city_in_a_relative_folder(tmp_path):
    (tmp_path / "shared").mkdir()
    shutil.copy(Path(kspwlo_data.__file__).with_name("paper-example.kspwlo"), tmp_path / "shared" / "ours.kspwlo")
    serving = browser.serve("app", tmp_path, "--network", "ours", env={"KSPWLO_DATA": "shared"})
    with serving as server, browser.visit(server) as tab:
        tab.page.goto(server.url)
        expect(Screen(tab).routes("exact")).to_have_count(3)
