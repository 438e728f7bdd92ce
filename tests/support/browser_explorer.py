"""The explorer as a user handles it, on top of `browser`."""

import time

import numpy as np
import shapely
from browser import PATIENCE

from kspwlo_widgets.html import algorithm_class
from kspwlo_widgets.maps.frame import MapFrame, to_world

_PATH_POINTS = r"""paths => paths.map(path => [+path.getAttribute("class").match(/kspwlo-id-\S+-(\d+)/)[1], path])
.sort(([one], [other]) => one - other).map(([, path]) => {
    const pairs = [...path.getAttribute("d").matchAll(/(-?[\d.]+) (-?[\d.]+)/g)];
    const points = pairs.map(([, x, y]) => new DOMPoint(+x, +y).matrixTransform(path.getScreenCTM()));
    return points.map(({x, y}) => [x, y]);
})"""


class Screen:
    """Needs a notebook whose variable `explorer` is on display."""

    def __init__(self, tab):
        self.tab = tab
        self.page = tab.page
        self.maps = tab.page.locator(".leaflet-container:visible")
        self.status = tab.page.locator(".kspwlo-message")

    def button(self, name):
        return self.page.locator(".kspwlo").get_by_role("button", name=name, exact=True)

    def open_tab(self, name):
        tab = self.page.locator(".kspwlo").get_by_role("tab", name=name, exact=True)
        tab.click()
        tab.and_(self.page.locator("[aria-selected=true]")).wait_for()

    def routes(self, algorithm):
        return self.page.locator(f"path.kspwlo-of-{algorithm_class(algorithm)}")

    def pin(self, letter):
        return self.page.locator(".kspwlo-pin", has_text=letter).first

    def settle(self):
        """Wait until the kernel has nothing to do, and neither the map nor its drawing changes any more."""
        seen, deadline = None, time.monotonic() + PATIENCE
        while True:
            self.page.wait_for_timeout(150)
            view = self.tab.execute("explorer.wait()", "(explorer.maps.hub.bounds, explorer.maps.hub.zoom)")
            now = (view, self.page.locator(".kspwlo-maps").inner_html())
            if now == seen:
                return
            assert time.monotonic() < deadline, "the map never came to rest"
            seen = now

    def to_pixels(self, points, panel=0):
        """From world units to the page."""
        centre, zoom = self.tab.evaluate("(list(explorer.maps.hub.center), explorer.maps.hub.zoom)")
        box = self.maps.nth(panel).bounding_box()
        middle = np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])
        return middle + (points - to_world(centre[::-1])) * 2**zoom * [1, -1]

    def at(self, east, south):
        """A place on the first map, in shares of its width and height."""
        box = self.maps.first.bounding_box()
        return box["x"] + east * box["width"], box["y"] + south * box["height"]

    def click_trip(self, source, target):
        self.page.mouse.click(*source)
        self.status.get_by_text("Click the target").wait_for()
        self.page.mouse.click(*target)
        self.page.locator(".kspwlo-route").first.wait_for(state="attached")
        self.settle()

    def drawn_lines(self, algorithm):
        return [shapely.LineString(points) for points in self.routes(algorithm).evaluate_all(_PATH_POINTS)]

    def assert_drawn(self, result, panel=0, pixels=12):
        """Each route lies on the page where its streets do, give or take its lane."""
        frame, drawn = MapFrame.of(result.network), self.drawn_lines(result.algorithm)
        assert len(drawn) == len(result.routes) > 0
        for line, route in zip(drawn, result.routes, strict=True):
            on_a_map = frame.is_geographic
            points = (
                frame.project(np.array(route.geometry.coords)) if on_a_map else frame.shapes.take(route.edge_ids).points
            )
            expected = shapely.LineString(self.to_pixels(points, panel))
            apart = line.hausdorff_distance(expected)
            assert apart < pixels, f"{result.algorithm}, route {route.rank} is {apart:.1f} pixels off"

    def download(self, label):
        with self.page.expect_download() as download:
            self.button(label).click()
        path = self.tab.server.folder.parent / download.value.suggested_filename
        download.value.save_as(path)
        return path

    def upload(self, label, *paths):
        with self.page.expect_file_chooser() as chooser:
            self.button(label).click()
        chooser.value.set_files(paths)
