"""The explorer in real JupyterLab and real Chromium. One notebook serves all tests, as it would a whole lecture."""

import json
import os
from pathlib import Path

import browser
import geopandas as gpd
import pytest
from browser_explorer import Screen
from osm_server import replaying

import kspwlo
from kspwlo.search.registry import FIGURE_24
from kspwlo.trips import random_trips
from kspwlo_widgets.maps.frame import MapFrame

expect = pytest.importorskip("playwright.sync_api", reason="browser tests need Playwright").expect
pytestmark = pytest.mark.xdist_group("explorer in the browser")

HOSTILE = '<img src=x onerror="window.injected=1">'
START_AGAIN = """
explorer.update(side_by_side=False, tab="routes", projector=False, tiles=False, show_search=False)
question = {name: getattr(first_scenario, name) for name in kspwlo_widgets.explorer.state.QUESTION}
explorer.update(network=first.network, **question)
explorer.network_source, explorer.camera = "gothenburg", kspwlo_widgets.explorer.state.Camera()
"""


@pytest.fixture(scope="module")
def osm():
    """Without the shared data it has nothing to replay, and the tests that need it skip."""
    with replaying(Path(os.environ.get("KSPWLO_TEST_DATA", "."), "replies").resolve()) as server:
        yield server


@pytest.fixture(scope="module")
def lecture(tmp_path_factory, osm):
    scratch = tmp_path_factory.mktemp("lab")
    environment = osm.environment | {"KSPWLO_CACHE": str(scratch / "cache")}
    with browser.serve("lab", scratch, env=environment) as server, browser.visit(server) as tab:
        tab.open_notebook()
        tab.page.locator(".jp-CodeCell .jp-InputPrompt").first.click()
        tab.page.keyboard.press("Shift+Enter")
        screen = Screen(tab)
        expect(screen.routes("exact")).to_have_count(3)
        tab.execute(
            "import kspwlo, kspwlo_widgets, threading; explorer.wait(); first = explorer.results['exact']\n"
            "first_scenario = kspwlo.scenario.Scenario.read(explorer.to_scenario())"
        )
        yield screen


@pytest.fixture
def screen(lecture):
    lecture.tab.execute(START_AGAIN)
    lecture.settle()
    yield lecture
    outside, errors = lecture.tab.outside_requests[:], lecture.tab.script_errors[:]
    lecture.tab.outside_requests.clear()
    lecture.tab.script_errors.clear()
    assert outside == []
    assert errors == []


def solved(screen, network, algorithm="exact"):
    """What `solve` gives, in this process, for the explorer's question."""
    names = ("source", "target", "k", "theta", "avoid", "factors", "weight", "similarity", "max_stretch")
    asked = screen.tab.evaluate(f"{{name: getattr(explorer, name) for name in {names}}}")
    return kspwlo.solve(network, algorithm=algorithm, **asked)


def test_two_clicks_and_the_slider_draw_what_solve_returns(screen, gothenburg):
    expect(screen.page.locator(".kspwlo-explorer")).to_be_in_viewport(ratio=1)
    screen.assert_drawn(solved(screen, gothenburg))
    ends = gothenburg.nearest(lat=57.708, lon=11.915), gothenburg.nearest(lat=57.695, lon=11.945)
    frame = MapFrame.of(gothenburg)
    places = [screen.to_pixels(frame.position(end)) for end in ends]
    screen.click_trip(*places)
    for place, end in zip(places, screen.tab.evaluate("(explorer.source, explorer.target)"), strict=True):
        assert screen.to_pixels(frame.position(end)) == pytest.approx(place, abs=6)
    at_half = solved(screen, gothenburg)
    screen.assert_drawn(at_half)

    handle = screen.page.get_by_role("slider", name="θ")
    handle.hover()
    screen.page.mouse.down()
    screen.page.mouse.move(handle.bounding_box()["x"] + 55, handle.bounding_box()["y"], steps=8)
    screen.settle()
    screen.assert_drawn(solved(screen, gothenburg))  # while the handle is still held
    screen.page.mouse.up()
    screen.settle()
    spoken = int(handle.get_attribute("aria-valuetext").removesuffix(" %")) / 100
    assert screen.tab.evaluate("explorer.theta") == spoken > 0.7
    assert solved(screen, gothenburg).costs != at_half.costs
    screen.assert_drawn(solved(screen, gothenburg))

    screen.button("Side by side").click()
    expect(screen.maps).to_have_count(6)
    screen.settle()
    for panel, name in enumerate(FIGURE_24):
        result = solved(screen, gothenburg, name)
        screen.assert_drawn(result, panel, pixels=8)
        assert screen.tab.evaluate(f"explorer.results[{name!r}].costs") == result.costs

    corner = screen.maps.nth(4).bounding_box()
    screen.page.mouse.move(corner["x"] + 10, corner["y"] + 10)
    screen.page.mouse.down()
    screen.page.mouse.move(corner["x"] + 30, corner["y"] + 14, steps=4)
    screen.page.wait_for_timeout(200)  # no throw
    screen.page.mouse.up()
    screen.settle()
    for panel in (0, 1, 4):
        screen.assert_drawn(solved(screen, gothenburg, FIGURE_24[panel]), panel, pixels=8)


def test_routes_follow_a_held_pin_and_a_double_click_only_zooms(screen, gothenburg):
    before = screen.tab.evaluate("(explorer.source, explorer.target)")
    screen.pin("B").hover()
    screen.page.mouse.down()
    targets = [before[1]]
    for place in (screen.at(0.55, 0.7), screen.at(0.7, 0.7)):
        screen.page.mouse.move(*place, steps=10)
        screen.settle()
        targets.append(screen.tab.evaluate("explorer.target"))
        assert screen.to_pixels(MapFrame.of(gothenburg).position(targets[-1])) == pytest.approx(place, abs=25)
        screen.assert_drawn(solved(screen, gothenburg))
    screen.page.mouse.up()
    screen.settle()
    assert len(set(targets)) == 3
    assert screen.tab.evaluate("(explorer.target, explorer.is_dragging)") == (targets[-1], False)
    dragged, zoom = screen.tab.evaluate("((explorer.source, explorer.target), explorer.maps.hub.zoom)")
    assert dragged[0] == before[0]
    assert screen.to_pixels(MapFrame.of(gothenburg).position(dragged[1])) == pytest.approx(screen.at(0.7, 0.7), abs=25)

    screen.page.mouse.dblclick(*screen.at(0.5, 0.7), delay=60)
    browser.wait_until(lambda: screen.tab.evaluate("explorer.maps.hub.zoom") > zoom)
    screen.settle()
    assert screen.tab.evaluate("(explorer.source, explorer.target)") == dragged


def test_the_full_window_keeps_the_users_view_and_esc_leaves_it(screen):
    page, box = screen.page, screen.page.locator(".kspwlo-explorer")
    expect(page.locator("#filebrowser")).to_be_hidden()
    as_opened, fitted = box.bounding_box(), screen.tab.evaluate("explorer.maps.hub.zoom")
    page.get_by_role("button", name="Zoom in").click()
    browser.wait_until(lambda: screen.tab.evaluate("explorer.maps.hub.zoom") == fitted + 1)
    screen.button("Full window").click()
    screen.settle()
    assert box.bounding_box() == {"x": 0, "y": 0, **page.viewport_size}
    assert page.evaluate("document.elementFromPoint(3, 3).closest('.kspwlo') !== null")
    assert screen.tab.evaluate("explorer.maps.hub.zoom") == fitted + 1
    page.keyboard.press("Escape")
    screen.settle()
    assert box.bounding_box() == as_opened
    screen.button("Fit the routes").click()
    browser.wait_until(lambda: screen.tab.evaluate("explorer.maps.hub.zoom") == fitted)


def test_theta_is_exact_a_long_message_shows_whole_and_ctrl_s_saves(screen):
    page, field = screen.page, screen.page.get_by_label("Overlap limit")
    screen.tab.execute("explorer.theta = 0.625")
    expect(field).to_have_value("62.5%")
    screen.settle()
    assert screen.tab.evaluate("explorer.theta") == 0.625
    field.fill("40")
    field.press("Enter")
    expect(page.get_by_role("slider", name="θ")).to_have_attribute("aria-valuenow", "0.4")

    screen.tab.execute("explorer.wait(); explorer.notice = 'A message of three lines. ' * 14")
    expect(screen.status).to_contain_text("three lines")
    assert screen.status.evaluate("text => text.clientHeight > 45 && text.scrollHeight <= text.clientHeight + 1")

    with page.expect_request(lambda request: request.method == "PUT" and "00_explorer" in request.url, timeout=30_000):
        field.press("Control+s")


def test_pointing_lights_a_route_on_the_map_and_in_the_list(screen):
    screen.page.locator(".kspwlo-entry.kspwlo-id-exact-2").hover()
    expect(screen.page.locator("path.kspwlo-route[data-lit]")).to_have_class(
        "kspwlo-route kspwlo-of-exact kspwlo-id-exact-2"
    )
    expect(screen.page.locator("path.kspwlo-route[data-lit]")).to_have_css("stroke-width", "7px")

    point = screen.drawn_lines("exact")[2].interpolate(0.35, normalized=True)
    screen.page.mouse.move(point.x, point.y)
    expect(screen.page.locator(".kspwlo-entry[data-lit]")).to_contain_class("kspwlo-id-exact-3")

    screen.open_tab("Compare")
    screen.page.get_by_title("routes 2 and 3").click()
    expect(screen.page.locator("path.kspwlo-glow")).to_have_count(1)
    screen.page.get_by_label("Shade the junctions").check()
    expect(screen.page.locator("path.kspwlo-heat").first).to_be_attached()


def test_closing_a_street_moves_the_routes_and_undo_moves_them_back(screen, gothenburg):
    before = solved(screen, gothenburg)
    bridge = next(edge for edge in before.routes[0].edge_ids if gothenburg.text["name"][edge] == "Älvsborgsbron")
    screen.open_tab("What if")
    screen.button("Closes a street").click()
    screen.tab.execute("explorer.find_street('älvsborgsbron')")
    screen.settle()
    line = MapFrame.of(gothenburg).shapes.take(bridge[None]).to_lines()[0]
    screen.page.mouse.click(*screen.to_pixels(line.interpolate(0.5, normalized=True).coords[0]))
    expect(screen.page.get_by_text("Älvsborgsbron closed")).to_be_visible()
    screen.tab.execute("explorer.camera = kspwlo_widgets.explorer.state.Camera()")
    screen.settle()
    after = solved(screen, gothenburg)
    assert after.costs[0] > before.costs[0]
    screen.assert_drawn(after)
    screen.button("Undo").click()
    screen.settle()
    assert screen.tab.evaluate("explorer.results['exact'].costs") == before.costs
    expect(screen.page.locator("path.kspwlo-closed")).to_have_count(0)


def test_the_options_choose_the_overlap_the_detour_and_roads_to_avoid(screen, gothenburg):
    page = screen.page
    expect(page.locator(".kspwlo-entry").last).to_be_in_viewport(ratio=1)
    page.get_by_role("combobox", name="What to minimise").select_option(label="Fastest")
    screen.button("Options").click()
    page.get_by_role("combobox", name="Overlap").select_option(label="Natural")
    page.get_by_role("checkbox", name="motorways").click()
    expect(page.locator("path.kspwlo-avoided")).to_have_count(1)
    page.get_by_role("combobox", name="Largest detour").select_option(label="≤ 5 %")
    expect(screen.status).to_contain_text("the largest detour allowed, 5 %")
    screen.button("Allow any detour").click()
    expect(page.get_by_role("combobox", name="Largest detour")).to_have_value("")
    screen.tab.execute("explorer.wait(); explorer.camera = kspwlo_widgets.explorer.state.Camera()")
    screen.settle()
    motorways = kspwlo.streets.select(gothenburg, highway="motorway")
    trip = screen.tab.evaluate("(explorer.source, explorer.target)")
    screen.assert_drawn(kspwlo.solve(gothenburg, *trip, weight="travel_time", similarity="natural", avoid=motorways))
    screen.button("Options").click()
    expect(page.get_by_text("natural overlap · avoiding motorways")).to_be_visible()
    screen.open_tab("What if")
    expect(page.get_by_text("All motorways avoided")).to_be_visible()
    screen.button("Reset all").click()
    expect(page.locator("path.kspwlo-avoided")).to_have_count(0)


def test_the_switch_for_turn_restrictions_leads_to_a_forbidden_turn_and_back(screen):
    page, city = screen.page, kspwlo.load("helsinki-drive")
    trip = next(
        trip
        for trip in random_trips(city, 50, seed=0)
        if kspwlo.solve(city, *trip, k=1, turns=False).costs < kspwlo.solve(city, *trip, k=1).costs
    )
    screen.tab.execute(f"explorer.load('helsinki-drive'); explorer.update(source={trip[0]}, target={trip[1]}, k=1)")
    screen.settle()
    screen.button("Options").click()
    switch = page.get_by_role("checkbox", name="turn restrictions")
    expect(switch).to_be_checked()
    expect(page.locator("path.kspwlo-turn-glow")).to_have_count(0)
    switch.click()
    expect(page.locator("path.kspwlo-turn-glow")).to_have_count(1)
    expect(page.locator(".kspwlo-entry").first).to_contain_text("forbidden turn")
    screen.settle()
    page.locator("[data-action=show-turn]").click()
    screen.settle()
    expect(page.locator("path.kspwlo-turn-made")).to_be_in_viewport()
    expect(page.locator(".kspwlo-legend")).to_be_visible()
    screen.button("Obey them").click()
    expect(switch).to_be_checked()
    expect(page.locator("path.kspwlo-turn-glow, path.kspwlo-turn-made")).to_have_count(0)
    screen.button("Options").click()
    screen.tab.execute("explorer.camera = kspwlo_widgets.explorer.state.Camera()")
    screen.settle()
    screen.assert_drawn(kspwlo.solve(city, *trip, k=1))


def test_the_sweep_follows_theta_and_sets_it(screen):
    screen.open_tab("All θ")
    expect(screen.button("Download this plot")).to_be_enabled()
    expect(screen.page.locator("path.kspwlo-steps")).to_have_count(3)
    cursor = screen.page.locator("line.kspwlo-cursor")
    at_half = cursor.get_attribute("x1")
    chart = screen.page.locator(".kspwlo-chart").bounding_box()
    screen.page.mouse.click(chart["x"] + 0.8 * chart["width"], chart["y"] + 60)
    expect(cursor).not_to_have_attribute("x1", at_half)
    assert screen.tab.evaluate("explorer.theta") > 0.5
    assert screen.download("Download this plot").read_bytes().startswith(b"%PDF")


def test_a_slow_exact_search_draws_its_routes_and_gives_way_to_near_exact_in_one_click(screen):
    screen.tab.execute("explorer.update(algorithms=['exact'], k=200, theta=0.5, time_limit=None)")
    expect(screen.status).to_contain_text("Near-exact is a quicker heuristic")
    expect(screen.routes("exact").nth(3)).to_be_attached()  # Before, there were three.
    expect(screen.routes("exact").first).to_have_css("opacity", "1")
    screen.button("Use near-exact").click()
    expect(screen.routes("near-exact").nth(3)).to_be_attached()
    expect(screen.routes("exact")).to_have_count(0)
    screen.button("Cancel").click()
    expect(screen.status).to_contain_text("Near-exact: Cancelled")


def test_get_k_routes_raises_theta_and_says_so(screen):
    screen.tab.execute("explorer.update(algorithms=['exact'], k=5, theta=0)")
    screen.button("Get 5 routes").click()
    expect(screen.status).to_contain_text("Raised θ from 0 % to")
    screen.settle()
    expect(screen.routes("exact")).to_have_count(5)
    assert 0 < screen.tab.evaluate("explorer.theta") < 0.3


def test_a_stopped_sweep_continues(screen):
    screen.tab.execute("explorer.update(algorithms=['svp+'], k=20, time_limit=None)")
    screen.open_tab("All θ")
    expect(screen.page.get_by_label("Sweep with")).to_have_value("near-exact")
    steps = screen.page.locator("path.kspwlo-steps")
    expect(steps).to_have_count(20)
    screen.button("Stop").click()
    expect(screen.button("Continue")).to_be_in_viewport()
    before = steps.last.get_attribute("d")
    screen.button("Continue").click()
    expect(steps.last).not_to_have_attribute("d", before)


def test_downloads_and_copied_code_give_the_routes_back(screen, gothenburg):
    screen.open_tab("Keep")
    expected = [route for name in ("k-shortest", "exact") for route in solved(screen, gothenburg, name).routes]
    # As in VS Code, which sees a click on a link only when it reaches the document.
    screen.page.evaluate("saved = []; addEventListener('click', (e) => e.target.download && saved.push(1), true)")
    for count, label in enumerate(("GeoJSON", "GeoPackage"), 1):
        read = gpd.read_file(screen.download(label))
        assert screen.page.evaluate("saved.length") == count
        assert list(read["cost"]) == pytest.approx([route.cost for route in expected])
        assert all(line.equals_exact(route.geometry, 1e-6) for line, route in zip(read.geometry, expected, strict=True))
    screen.button("Copy as code").click()
    expect(screen.button("Copied")).to_be_visible()
    copied = {}
    exec(screen.page.evaluate("navigator.clipboard.readText()"), copied)
    assert [route for result in copied["results"].values() for route in result.routes] == expected


def test_a_scenario_comes_back_through_the_buttons(screen):
    screen.tab.execute(
        "explorer.update(k=4, theta=0.35, weight='travel_time'); explorer.close_street(first.routes[0].edges[9])"
    )
    screen.open_tab("Keep")
    screen.settle()
    costs = screen.tab.evaluate("explorer.results['exact'].costs")
    path = screen.download("Save scenario")
    screen.page.get_by_label("City").select_option(label="Paper example")
    expect(screen.page.locator(".kspwlo-node")).to_have_count(7)
    screen.upload("Open scenario…", path)
    expect(screen.routes("exact")).to_have_count(4)
    screen.settle()
    saved, restored = json.loads(path.read_text()), json.loads(screen.tab.evaluate("explorer.to_scenario()"))
    assert restored["view"].pop("bounds") == pytest.approx(saved["view"].pop("bounds"), abs=1e-3)
    assert restored == saved
    assert screen.tab.evaluate("explorer.results['exact'].costs") == costs
    assert screen.page.get_by_label("City").input_value() == "Gothenburg"


def test_cancel_stops_a_hard_query_and_keeps_its_routes(screen):
    screen.tab.execute("explorer.update(algorithms=['bsl', 'esx'], k=10, theta=0.1, time_limit=None)")
    expect(screen.status).to_have_text("Searching: BSL…")
    expect(screen.routes("esx").first).to_be_attached()
    screen.button("Cancel").click()
    expect(screen.button("Keep going")).to_be_visible()
    assert screen.tab.evaluate("explorer.results['bsl'].status.value") == "cancelled"
    expect(screen.routes("bsl").first).to_be_attached()


def test_an_uploaded_street_name_stays_text(screen, tmp_path):
    corners = [[11, 48], [11.01, 48], [11.01, 48.01], [11, 48.01], [11, 48]]
    sides = [
        {"type": "Feature", "properties": {"name": HOSTILE}, "geometry": {"type": "LineString", "coordinates": side}}
        for side in (corners[i : i + 2] for i in range(4))
    ]
    path = tmp_path / "<b>town.geojson"
    padding = " " * 12 * 2**20  # more than one websocket message may hold
    path.write_text(padding.join(json.dumps({"type": "FeatureCollection", "features": sides}).split(" ", 1)))
    screen.button("Other place…").click()
    screen.upload("Upload…", path)
    expect(screen.page.locator(".kspwlo-via").first).to_have_text(HOSTILE)
    assert screen.page.get_by_label("City").input_value() == "<b>town"
    screen.page.get_by_label("Find a street or place").fill("<img")
    expect(screen.page.locator(".kspwlo-hits")).to_contain_text(HOSTILE)
    screen.page.get_by_label("Find a street or place").fill("<img src=y> which is nowhere")
    expect(screen.page.locator(".kspwlo-hits")).to_contain_text("<img src=y>")
    assert screen.page.locator('.kspwlo img:not([src^="data:image/"])').count() == 0  # Street names are a picture.
    assert screen.page.evaluate("window.injected") is None


def test_a_download_can_be_cancelled_and_then_joins_the_menu(shared, screen, osm):
    screen.button("Other place…").click()
    expect(screen.page.get_by_role("link", name="usage policy")).to_be_visible()
    screen.page.get_by_label("Place name").fill("Piedmont, California")
    screen.page.keyboard.press("Enter")
    screen.page.get_by_role("group", name="Matches").get_by_role("button").first.click()
    osm.gate.clear()
    try:
        screen.button("Download").click()
        assert osm.overpass_asked.wait(browser.PATIENCE)
        screen.button("Cancel").click()
        expect(screen.status).to_contain_text("Cancelled")
    finally:
        osm.gate.set()
    expect(screen.page.get_by_label("City")).not_to_contain_text("Piedmont")
    screen.button("Download").click()
    expect(screen.page.get_by_label("City")).to_contain_text("Piedmont")
    screen.settle()
    expect(screen.routes("exact")).to_have_count(3)

    look_ups = [request for request in osm.requests if request.service == "nominatim"]
    name = screen.tab.evaluate("explorer.network.name")
    screen.button("Other place…").click()
    screen.button("Draw a box").click()
    screen.button("Download").click()
    browser.wait_until(lambda: screen.tab.evaluate("explorer.error or explorer.network.name") != name)
    assert screen.tab.evaluate("explorer.error") == ""
    assert [request for request in osm.requests if request.service == "nominatim"] == look_ups


def test_controls_have_names_and_work_by_keyboard(screen):
    for tab in ("Algorithms", "Compare", "What if", "Keep", "Routes"):
        screen.open_tab(tab)
        described = screen.page.locator(".kspwlo").aria_snapshot().splitlines()
        roles = ("button", "checkbox", "combobox", "slider", "spinbutton", "searchbox", "textbox")
        controls = [line.strip(" -'") for line in described if line.strip(" -'").startswith(roles)]
        assert len(controls) > 10
        assert [line for line in controls if not line.partition(" ")[2].startswith('"')] == []
    screen.page.get_by_role("slider", name="k:").press("ArrowUp")
    expect(screen.routes("exact")).to_have_count(4)
    screen.page.get_by_label("ESX").press("Space")
    expect(screen.routes("esx")).to_have_count(4)
    expect(screen.page.get_by_label("ESX")).to_be_focused()
    source = screen.tab.evaluate("explorer.source")
    screen.button("Swap A, B").press("Enter")
    browser.wait_until(lambda: screen.tab.evaluate("explorer.target") == source)
    screen.settle()
    width = float(screen.routes("exact").first.get_attribute("stroke-width"))
    screen.page.get_by_label("Projector").press("Space")
    expect(screen.page.locator(".kspwlo-explorer")).to_have_css("font-size", "16px")
    assert float(screen.routes("exact").first.get_attribute("stroke-width")) > 1.5 * width


def test_quick_moves_and_clicks_end_on_the_last_answer(screen, gothenburg):
    screen.page.get_by_role("slider", name="θ").focus()
    for move in range(60):
        screen.page.keyboard.press("ArrowLeft" if move % 20 < 8 else "ArrowRight")
    for click in range(10):
        screen.page.mouse.click(*screen.at(0.3 + 0.3 * (click % 2), 0.3 + 0.04 * click))
    screen.settle()
    assert screen.tab.evaluate("explorer.theta") == 0.62
    screen.tab.execute("explorer.camera = kspwlo_widgets.explorer.state.Camera()")
    screen.settle()
    screen.assert_drawn(solved(screen, gothenburg))


def test_running_the_cell_again_stops_the_old_explorer(screen):
    screen.tab.execute("old = explorer; old.update(algorithms=['bsl'], k=10, theta=0.1, time_limit=None)")
    expect(screen.status).to_have_text("Searching: BSL…")
    screen.tab.execute("old.tile_url = '/none/{z}/{x}/{y}'")
    screen.page.get_by_label("Online map").check()
    # The map is in the middle of a move when it is closed: the mouse holds it.
    screen.page.mouse.move(*screen.at(0.9, 0.8))
    screen.page.mouse.down()
    screen.page.mouse.move(*screen.at(0.8, 0.8), steps=3)
    screen.tab.execute("import os; os.environ['KSPWLO_TILE_URL'] = old.tile_url")
    screen.tab.command("notebook:run-all-cells")
    expect(screen.routes("exact")).to_have_count(3)
    screen.page.mouse.up()
    expect(screen.page.get_by_label("Online map")).to_be_checked()  # It is remembered.
    screen.page.get_by_label("Online map").uncheck()
    workers = "[thread.name for thread in threading.enumerate() if thread.name.startswith('kspwlo')]"
    browser.wait_until(lambda: screen.tab.evaluate(workers) == [])
    assert screen.tab.evaluate("old is not explorer and old.comm is None")
