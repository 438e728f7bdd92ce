"""Undo, the change of mode, Esc, small screens, and a reload and a restart, in one JupyterLab."""

import browser
import plans
import pytest
import shapely
from browser_explorer import Screen

import kspwlo
from kspwlo_widgets.maps.frame import to_world

expect = pytest.importorskip("playwright.sync_api", reason="browser tests need Playwright").expect
pytestmark = pytest.mark.xdist_group("work is kept")

START_AGAIN = """
explorer.update(side_by_side=False, tab="routes", tool="trip", projector=False)
explorer.update(network=city, network_source="gothenburg", camera=Camera(), **question)
explorer.store.change(undo_steps=())
"""
TRIP = "(explorer.source, explorer.via, explorer.target)"
# The controls and texts of a box that reach out of it sideways.
CUT_OFF = """box => {
    const outer = box.getBoundingClientRect();
    return [...box.querySelectorAll("button, select, input, label, .kspwlo-message")].filter(part => {
        const { left, right, width } = part.getBoundingClientRect();
        return width && (left < outer.left - 1 || right > outer.right + 1);
    }).map(part => part.textContent || part.outerHTML);
}"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with browser.serve("lab", tmp_path_factory.mktemp("lab")) as server, browser.visit(server) as tab:
        tab.run_notebook()
        screen = Screen(tab)
        expect(screen.routes("exact")).to_have_count(3)
        tab.execute(
            "from kspwlo_widgets.explorer.state import QUESTION, Camera\n"
            "city, question = explorer.network, {name: getattr(explorer, name) for name in QUESTION}"
        )
        yield screen


@pytest.fixture
def screen(lab):
    lab.page.set_viewport_size({"width": 1280, "height": 720})
    lab.tab.execute(START_AGAIN)
    lab.settle()
    yield lab
    assert (lab.tab.outside_requests, lab.tab.script_errors) == ([], [])


def drag(screen, handle, to):
    handle.hover()
    screen.page.mouse.down()
    screen.page.mouse.move(*to, steps=8)
    screen.page.mouse.up()
    screen.settle()


def test_undo_takes_back_clicks_drags_and_a_pins_cross_one_at_a_time(screen):
    page, undo = screen.page, screen.button("Undo")
    expect(undo).to_be_disabled()
    expect(undo).to_be_in_viewport(ratio=1)
    seen = []

    def note():
        screen.settle()
        seen.append(screen.tab.evaluate(f"({TRIP}, explorer.theta)"))

    note()
    screen.click_trip(screen.at(0.4, 0.3), screen.at(0.65, 0.6))
    note()
    drag(screen, screen.pin("B"), screen.at(0.55, 0.75))
    note()
    slider = page.get_by_role("slider", name="θ")
    drag(screen, slider, (slider.bounding_box()["x"] + 40, slider.bounding_box()["y"]))
    note()
    screen.button("Add a target").click()
    expect(screen.status).to_contain_text("further target")
    page.mouse.click(*screen.at(0.7, 0.6))
    screen.pin("B2").wait_for()
    note()
    page.get_by_title("Remove target B2").click()
    screen.pin("B2").wait_for(state="detached")

    for press in ["Control+z", "Meta+z", "the button", "the button", "Control+z"]:
        before = seen.pop()
        assert screen.tab.evaluate(f"({TRIP}, explorer.theta)") != before
        if press == "the button":
            undo.click()
        else:
            page.keyboard.press(press)
        screen.settle()
        assert screen.tab.evaluate(f"({TRIP}, explorer.theta)") == before
    expect(undo).to_be_disabled()
    expect(slider).to_have_attribute("aria-valuetext", "50 %")


def test_ctrl_z_is_left_to_a_cell_and_first_takes_back_what_is_half_typed(screen):
    page, field = screen.page, screen.page.get_by_label("Overlap limit")
    field.fill("70")
    field.press("Enter")
    expect(field).to_have_value("70%")
    field.press_sequentially("9")
    field.press("Control+z")
    expect(field).to_have_value("70%")
    page.locator(".jp-CodeCell .cm-content").first.click()
    page.keyboard.press("Control+z")
    screen.settle()
    assert screen.tab.evaluate("explorer.theta") == 0.7
    field.press("Control+z")
    expect(field).to_have_value("50%")

    field.fill("abc")
    field.press("Enter")
    expect(screen.status).to_contain_text("θ cannot be")
    expect(field).to_have_value("50%")
    field.press("Enter")
    expect(screen.status).not_to_contain_text("θ cannot be")


def test_the_same_trip_on_foot_and_back_by_undo(screen):
    screen.page.get_by_label("City").select_option(label="Helsinki centre (drive)")
    expect(screen.status).to_contain_text("This is a new trip")
    screen.settle()
    screen.click_trip(*screen.to_pixels(to_world([[24.9405, 60.1662], [24.9475, 60.1748]])))
    view = "(explorer.maps.hub.center, explorer.maps.hub.zoom)"
    places = "(explorer.source.place, explorer.target.place)"
    before = screen.tab.evaluate(f"({places}, {view})")
    by_car = screen.tab.evaluate(TRIP)
    screen.button("On foot").click()
    expect(screen.status).to_have_text("The same trip on foot.")
    expect(screen.button("On foot")).to_have_attribute("aria-pressed", "true")
    screen.settle()
    assert screen.tab.evaluate(f"({places}, {view})") == before
    walk = kspwlo.load("helsinki")
    ends = (walk.at(**place) for place in before[0])
    screen.assert_drawn(kspwlo.solve(walk, *ends, weight="travel_time", turn_costs="typical"))
    screen.button("Undo").click()
    expect(screen.button("By car")).to_have_attribute("aria-pressed", "true")
    expect(screen.page.get_by_label("City")).to_have_value("Helsinki centre (drive)")
    assert screen.tab.evaluate(TRIP) == by_car


@pytest.mark.parametrize("ends_on", [0, 2], ids=["the first corner", "the last corner"])
def test_a_double_click_on_a_corner_keeps_the_area_and_the_trip(screen, ends_on):
    screen.open_tab("What if")
    screen.button("Draw an area").click()
    expect(screen.status).to_contain_text("Click the corners")
    corners = [screen.at(0.45, 0.3), screen.at(0.6, 0.3), screen.at(0.55, 0.45)]
    for corner in corners:
        screen.page.mouse.click(*corner)
        screen.settle()
    before = screen.tab.evaluate(f"({TRIP}, explorer.maps.hub.zoom)")
    mouse = screen.page.mouse
    mouse.move(*screen.at(0.3, 0.8))
    screen.tab.execute("explorer.maps.clicks._last_click = None")  # as after a moment's thought
    mouse.click(*corners[ends_on])
    screen.page.locator("path.kspwlo-closed-area").wait_for()  # The kernel is quicker than the second click.
    mouse.down(click_count=2)
    mouse.up(click_count=2)
    screen.settle()
    assert screen.tab.evaluate(f"(len(explorer.areas), ({TRIP}, explorer.maps.hub.zoom))") == (1, before)


def test_esc_ends_the_drawing_before_it_leaves_the_full_window(screen):
    page, is_full = screen.page, screen.page.locator(".kspwlo-explorer:popover-open")
    screen.open_tab("What if")
    screen.button("Full window").click()
    screen.button("Draw an area").click()
    expect(screen.status).to_contain_text("Click the corners")
    page.mouse.click(*screen.at(0.5, 0.5))
    expect(screen.button("Undo")).to_be_enabled()
    page.keyboard.press("Escape")
    expect(screen.status).to_contain_text("Drawing the area has ended")
    expect(screen.button("Undo")).to_be_disabled()
    assert is_full.count() == 1
    page.keyboard.press("Escape")
    expect(is_full).to_have_count(0)


def test_every_algorithms_name_shows_whole_and_no_button_covers_a_caption(screen):
    page = screen.page
    screen.tab.execute("import kspwlo; explorer.update(algorithms=list(kspwlo.ALGORITHMS), k=1)")
    expect(page.locator(".kspwlo-ticks input:checked")).to_have_count(len(kspwlo.ALGORITHMS))
    assert page.locator(".kspwlo-body").evaluate(CUT_OFF) == []
    screen.button("Side by side").click()
    expect(screen.maps).to_have_count(len(kspwlo.ALGORITHMS))
    screen.settle()
    fit, first = page.locator(".kspwlo-fit").bounding_box(), screen.maps.first.bounding_box()
    assert first["y"] <= fit["y"] < fit["y"] + fit["height"] <= first["y"] + first["height"]


def test_the_hint_about_the_keys_leaves_the_cross_of_a_panel_free(screen):
    screen.button("Side by side").click()
    expect(screen.maps).to_have_count(6)
    screen.settle()
    screen.page.locator(".kspwlo-fit button").press("Tab")
    screen.maps.first.focus()
    hint = screen.maps.first.evaluate(
        "map => ['top', 'height'].map(side => parseFloat(getComputedStyle(map, '::after')[side]))"
    )
    assert 0 < sum(hint) + 8 < screen.maps.first.bounding_box()["height"] / 2 - 14


def test_the_toolbar_is_one_row_on_a_projector(screen):
    screen.tab.execute("explorer.load('helsinki-drive'); explorer.projector = True")
    expect(screen.page.locator(".kspwlo-projector")).to_be_visible()
    screen.settle()
    assert screen.page.locator(".kspwlo-toolbar").bounding_box()["height"] < 50


def test_a_window_of_390_pixels_shows_the_map_and_every_control(screen):
    screen.page.set_viewport_size({"width": 390, "height": 800})
    box = screen.page.locator(".kspwlo-explorer")
    for tab in ("Compare", "What if", "Algorithms", "Keep", "Routes"):
        screen.open_tab(tab)
        screen.settle()
        assert box.evaluate(CUT_OFF) == [], tab
    size = screen.maps.first.bounding_box()
    assert size["width"] > box.bounding_box()["width"] - 4 and size["height"] > 200
    assert screen.status.bounding_box()["width"] > 200


def test_a_trip_is_set_by_names_and_each_is_one_step(screen):
    field = screen.page.get_by_label("Find a street or place")
    for typed, label in (
        ("jarntorget", "Start: Järntorget"),
        ("götapl", "Target: Götaplatsen"),
        ("vasagatan & aschebergsgatan", "Stop: Vasagatan & Aschebergsgatan"),
    ):
        field.press_sequentially(typed)
        screen.button(label).click()
        expect(field).to_have_value("")
    screen.settle()
    names = "[end.name for end in (explorer.source, *explorer.via, explorer.target)]"
    ends = ["Järntorget (street)", "Götaplatsen (pedestrian zone)"]
    assert screen.tab.evaluate(names) == [ends[0], "Vasagatan & Aschebergsgatan (crossing)", ends[1]]
    expect(screen.pin("S1")).to_be_visible()
    assert screen.routes("exact").count() > 0
    screen.button("Undo").click()
    expect(screen.pin("S1")).to_be_hidden()
    assert screen.tab.evaluate(names) == ends


@pytest.mark.parametrize("projector", [False, True])
def test_no_pin_of_a_fitted_plan_lies_under_the_keys_or_the_search_field(screen, projector):
    screen.tab.execute(
        f"import runpy; plan = runpy.run_path({plans.__file__!r})['evacuation'](city)\n"
        f"explorer.update(projector={projector}, show_bottlenecks=True, camera=Camera(), **plan)"
    )
    expect(screen.page.locator(".kspwlo-keys")).to_contain_text("bottleneck")
    screen.settle()

    def boxes(selector):
        found = [part.bounding_box() for part in screen.page.locator(selector).all()]
        return [shapely.box(at["x"], at["y"], at["x"] + at["width"], at["y"] + at["height"]) for at in found]

    pins = boxes(".kspwlo-pin")
    covers = shapely.union_all(boxes(".kspwlo-keys, .kspwlo-search"))
    screen.tab.execute("explorer.show_bottlenecks = False")
    assert len(pins) == 5 and not covers.intersects(pins).any()


def test_it_comes_back_after_a_reload_and_says_so_after_a_restart(screen):
    """Last, since it ends the kernel."""
    tab, page = screen.tab, screen.page
    tab.command("docmanager:save")
    tab.execute("first = explorer")
    tab.command("notebook:run-all-cells")  # The saved notebook now names a widget that has gone.
    browser.wait_until(lambda: tab.evaluate("explorer is not first"))
    tab.execute("explorer.k = 4")
    expect(screen.routes("exact")).to_have_count(4)
    page.on("dialog", lambda leaving: leaving.accept())
    page.reload()
    expect(screen.routes("exact")).to_have_count(4)
    assert page.get_by_text("is not running").count() == 0
    tab.wait_for_kernel()
    screen.settle()

    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    expect(page.locator(".kspwlo-outage")).to_contain_text("This widget is not running")
    icons = "parts => parts.filter(part => getComputedStyle(part, '::before').display !== 'none').length"
    assert page.locator(".kspwlo .jupyter-widgets-disconnected").evaluate_all(icons) == 0
    tab.wait_for_kernel()
    tab.command("notebook:run-all-cells")
    expect(screen.routes("exact")).to_have_count(3)
    expect(page.locator(".kspwlo-outage")).to_have_count(0)
