"""A planner's work with the real mouse: a stop, a second shelter and a flood."""

import browser
import shapely
from browser_explorer import Screen

import kspwlo
from kspwlo import streets
from kspwlo_widgets.maps.frame import to_world

FLOOD = [(11.925, 57.704), (11.945, 57.704), (11.945, 57.715), (11.925, 57.715)]  # over the road on the north bank
ASKED = "dict(source=explorer.source, target=explorer.target, via=explorer.via)"


def test_a_flood_is_drawn_and_a_stop_is_dragged(tmp_path, gothenburg):
    with browser.serve("lab", tmp_path) as server, browser.visit(server) as tab:
        tab.run_notebook()
        screen, mouse = Screen(tab), tab.page.mouse
        screen.routes("exact").first.wait_for()
        screen.settle()

        def pixel(lon, lat):
            return screen.to_pixels(to_world([lon, lat]))

        def click(lon, lat):
            mouse.click(*pixel(lon, lat))
            screen.settle()

        def assert_routes(**options):
            result = kspwlo.solve(gothenburg, **tab.evaluate(ASKED), **options)
            screen.assert_drawn(result, pixels=16)
            return result

        screen.button("Add a stop").click()
        screen.status.get_by_text("should stop").wait_for()
        click(11.93, 57.712)
        screen.button("Add a target").click()
        screen.status.get_by_text("further target").wait_for()
        click(11.95, 57.692)
        stop, routes = tab.evaluate("explorer.via"), screen.drawn_lines("exact")
        assert (len(stop), len(tab.evaluate("explorer.target"))) == (1, 2)

        screen.pin("S1").hover()
        mouse.down()
        mouse.move(*pixel(11.905, 57.711), steps=8)
        browser.wait_until(lambda: screen.drawn_lines("exact") not in ([], routes))  # while the pin is still held
        mouse.up()
        screen.settle()
        assert tab.evaluate("explorer.via") != stop
        dry = assert_routes()

        screen.open_tab("What if")
        screen.button("Draw an area").click()
        screen.status.get_by_text("Click the corners").wait_for()
        zoom = tab.evaluate("explorer.maps.hub.zoom")
        for corner in FLOOD[:-1]:
            click(*corner)
        mouse.dblclick(*pixel(*FLOOD[-1]))
        tab.page.locator("path.kspwlo-closed-area").wait_for()
        screen.settle()
        outline = shapely.from_wkt(tab.evaluate("explorer.areas[0].shape.wkt"))
        assert outline.hausdorff_distance(shapely.Polygon(FLOOD)) < 0.0005
        assert tab.evaluate("explorer.maps.hub.zoom") == zoom
        assert assert_routes(avoid=streets.select(gothenburg, within=outline)).costs != dry.costs

        screen.button("Undo").click()
        tab.page.locator("path.kspwlo-closed-area").wait_for(state="detached")
        tab.page.get_by_title("Remove stop 1").click()
        screen.pin("S1").wait_for(state="detached")
        tab.page.locator(".leaflet-marker-icon", has_text="B2").press("Delete")
        screen.pin("B2").wait_for(state="detached")
        screen.settle()
        assert assert_routes().query.trip.is_plain
        assert (tab.script_errors, tab.outside_requests) == ([], [])
