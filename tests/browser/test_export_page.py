"""The single HTML file, opened from disk in Chromium."""

import contextlib

import browser
import pytest
import shapely
from awkward_town import MARKUP, awkward_town

import kspwlo
from kspwlo import export

# Both in the screen's pixels.
_CORNERS = "shape => [...shape.points].map(p => p.matrixTransform(shape.getScreenCTM())).map(p => [p.x, p.y])"
_POINTS_ALONG = """path => Array.from({ length: 201 }, (_, i) => path.getPointAtLength(path.getTotalLength() * i / 200))
    .map(p => p.matrixTransform(path.getScreenCTM())).map(p => [p.x, p.y])"""


@pytest.fixture
def opened(tmp_path):
    """Opens results as a page, and checks afterwards that it asked for nothing and raised nothing."""
    troubles = []
    with contextlib.ExitStack() as stack:

        def open_page(results):
            address = export.save(results, tmp_path / "map.html").as_uri()
            page = stack.enter_context(browser.visit(server=None)).page
            page.unroute_all()  # a file has no host
            page.context.set_offline(True)
            page.on("request", lambda r: r.url == address or r.url.startswith("data:") or troubles.append(r.url))
            page.on("pageerror", lambda error: troubles.append(error))
            page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
            page.goto(address)
            return page

        yield open_page
    assert troubles == []


def test_map_pans_zooms_and_switches(opened):
    page = opened(kspwlo.compare(awkward_town(), 1, 2, algorithms=["exact", "esx"]))
    routes = page.locator(".route:visible")
    assert routes.count() == 3

    def ends():
        a, b = (page.locator(".marker circle").nth(place).bounding_box() for place in (0, 1))
        return a["x"], a["y"], b["x"] - a["x"]

    x, y, across = ends()
    bar = page.locator("#scale")
    assert int(bar.inner_text().removesuffix(" m")) / bar.bounding_box()["width"] * across == pytest.approx(400, 0.01)
    page.mouse.move(500, 400)
    page.mouse.down()
    page.mouse.move(560, 370)
    page.mouse.up()
    assert ends() == pytest.approx((x + 60, y - 30, across), abs=0.5)
    page.get_by_label("Zoom in").click()
    assert ends()[2] == pytest.approx(2 * across, abs=0.5)
    page.get_by_label("Show the whole trip").click()
    assert ends() == pytest.approx((x, y, across), abs=0.5)

    assert sorted(set(page.locator(".placed text:visible").all_text_contents())) == ["1", "2", "3"]
    assert page.locator("#names text").count() > 0
    page.locator("li").first.hover()
    assert page.locator(".route.dim:visible").count() == 2
    page.get_by_label("All together").check()
    assert routes.count() == 6

    assert MARKUP in page.locator("li small").first.text_content()
    assert MARKUP in page.title()
    assert page.locator("img").count() == 0
    assert page.locator("#credit").inner_text() == "© A & B <c>"


def test_small_graph_is_a_diagram(opened, paper):
    page = opened(kspwlo.solve(paper, "s", "t"))
    assert page.locator("#map image").is_visible()
    assert "s → n3 → n5 → t" in page.locator("li").first.inner_text()


def test_arrows_lead_from_a_to_b_and_keep_their_size(opened):
    page = opened(kspwlo.solve(awkward_town(), 1, 2, k=1))
    heads, route = page.locator(".arrows .placed polygon"), page.locator(".route")
    line = shapely.LineString(route.evaluate(_POINTS_ALONG))
    assert heads.count() > 1
    for head in heads.all():
        tip, _, notch, *_ = head.evaluate(_CORNERS)
        assert line.project(shapely.Point(tip)) > line.project(shapely.Point(notch))
    page.get_by_label("Zoom in").click()
    assert 8 < heads.first.bounding_box()["width"] < 16
