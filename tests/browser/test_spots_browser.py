"""A pin stays on the street where it is dropped."""

import browser
import numpy as np
import pytest
from browser_explorer import Screen

import kspwlo
from kspwlo_widgets.maps.frame import MapFrame

expect = pytest.importorskip("playwright.sync_api").expect


def test_a_pin_dropped_in_mid_street_is_there_after_saving_and_reopening(tmp_path, gothenburg):
    frame = MapFrame.of(gothenburg)
    with browser.serve("lab", tmp_path) as server, browser.visit(server) as tab:
        tab.run_notebook()
        screen, mouse = Screen(tab), tab.page.mouse
        screen.routes("exact").first.wait_for()
        screen.settle()

        def pin_pixel():
            box = screen.pin("B").bounding_box()
            return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])

        opening = kspwlo.solve(gothenburg, tab.evaluate("explorer.source"), tab.evaluate("explorer.target"))
        ordinary = [
            edge
            for edge in opening.routes[0].edge_ids
            if not gothenburg.text["tunnel"][edge] and "motorway" not in gothenburg.text["highway"][edge]
        ]
        longest = max(ordinary, key=gothenburg.columns["length"].item)
        middle = np.array(
            frame.shapes.take(np.array([longest])).to_lines()[0].interpolate(0.5, normalized=True).coords[0]
        )
        dropped_at = np.array(screen.to_pixels(middle))
        ends = screen.to_pixels(frame.nodes[[gothenburg.tail[longest], gothenburg.head[longest]]])
        assert np.hypot(*(np.array(ends) - dropped_at).T).min() > 8

        screen.pin("B").hover()
        mouse.down()
        mouse.move(*dropped_at, steps=8)
        mouse.up()
        screen.settle()
        assert pin_pixel() == pytest.approx(dropped_at, abs=2.5)
        place = tab.evaluate("dict(explorer.target.place)")
        spot = gothenburg.at(**place)
        assert 0.3 < spot.share < 0.7
        result = kspwlo.solve(gothenburg, opening.query.source, spot)
        screen.assert_drawn(result)

        screen.open_tab("Keep")
        screen.settle()
        path = screen.download("Save scenario")
        screen.page.get_by_label("City").select_option(label="Paper example")
        expect(screen.page.locator(".kspwlo-node")).to_have_count(7)
        screen.upload("Open scenario…", path)
        expect(screen.page.locator(".kspwlo-node")).to_have_count(0)
        screen.routes("exact").first.wait_for()
        screen.settle()
        assert pin_pixel() == pytest.approx(screen.to_pixels(frame.position(spot)), abs=1.5)
        assert tab.evaluate("dict(explorer.target.place)") == place
        assert tab.evaluate("explorer.results['exact'].costs") == result.costs
