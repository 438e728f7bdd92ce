"""The stepper in real JupyterLab and Chromium."""

import re

import browser
import pytest

from kspwlo_widgets import Stepper

expect = pytest.importorskip("playwright.sync_api").expect


def test_a_lecturer_steps_through_the_papers_example_and_edits_a_graph(tmp_path):
    frames = Stepper("paper-example", "s", "t", bounds=False).frames
    with browser.serve("lab", tmp_path) as server, browser.visit(server) as tab:
        tab.run_code(
            'from kspwlo_widgets import Stepper\n(paper := Stepper("paper-example", "s", "t", bounds=False))',
            '(board := Stepper("s→a 1, a→t 2, s→t 5", "s", "t", positions={"s": (0, 0), "a": (2, 2), "t": (4, 0)}))',
        )
        stepper = tab.page.locator(".kspwlo-stepper").first
        sentence, routes = stepper.get_by_role("status"), stepper.locator(".kspwlo-lane")
        expect(sentence).to_have_text("s→n3→n5→t, of length 8, is the shortest path. It is route 1.")

        pruned = [frame.sentence for frame in frames].index(
            "s→n3→n5 shares 6 of route 1's 8: 0.75 > θ, pruned by Lemma 2."
        )
        for frame in frames[1 : pruned + 1]:
            stepper.get_by_role("button", name="Forward").click()
            expect(sentence).to_have_text(frame.sentence)
        expect(stepper.locator("li[aria-current]")).to_contain_text("Lemma 2")
        expect(stepper.locator("tbody td:first-child")).to_have_text([row.cells[0] for row in frame.table.rows])
        stepper.get_by_role("button", name="Back").click()
        expect(sentence).to_have_text(frames[pruned - 1].sentence)

        stepper.get_by_role("button", name="Next route found").click()
        expect(sentence).to_contain_text("It is route 2.")
        expect(routes).to_have_count(2)
        stepper.get_by_role("slider").press("Home")
        expect(routes).to_have_count(1)

        stepper.get_by_role("button", name="Play").click()
        expect(stepper.locator(".kspwlo-count")).not_to_have_text(f"step 1 of {len(frames)}")
        stepper.get_by_role("button", name="Play").click()
        stepper.get_by_label("Lower bounds").check()
        expect(stepper.locator("thead")).to_contain_text("At least")

        stepper.get_by_label("Lower bounds").uncheck()
        stepper.get_by_label("Projector").check()
        stepper.get_by_role("button", name="Lemma 3").click()
        expect(sentence).to_contain_text("pruned by Lemma 3")
        expect(stepper.locator(".kspwlo-line-key")).to_contain_text("Beaten by")
        # The row that has just joined the longest queue is in sight, even where the panel is short.
        stepper.evaluate("element => element.style.height = '480px'")
        joining = [step for step, frame in enumerate(frames) if frame.line == "queue"]
        step = max(joining, key=lambda step: [row.is_current for row in frames[step].table.rows].index(True))
        tab.execute(f"paper.step = {step}")
        expect(sentence).to_have_text(frames[step].sentence)
        expect(stepper.locator("tr[aria-current]")).to_be_in_viewport(ratio=0.95)

        edit_and_present(tab)
        assert tab.outside_requests == tab.script_errors == []


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def edit_and_present(tab):
    page, mouse = tab.page, tab.page.mouse
    stepper = page.locator(".kspwlo-stepper").nth(1)
    sentence, nodes = stepper.get_by_role("status"), stepper.locator(".kspwlo-vertex")
    field = stepper.get_by_label("Weight")

    def node(name):
        return middle(nodes.filter(has_text=name))

    def press(name):
        stepper.get_by_role("button", name=name, exact=True).click()

    stepper.scroll_into_view_if_needed()
    stepper.get_by_label("Projector").check()
    expect(stepper).to_have_class(re.compile("kspwlo-projector"))
    press("Full window")
    places = [node(name) for name in "sat"]

    # What if that edge were 6?
    mouse.click(*middle(stepper.locator(".kspwlo-amount", has_text="2")))
    expect(field).to_be_focused()
    page.keyboard.type("-6\n")
    expect(stepper.get_by_role("alert")).to_have_text("The weight is -6; it cannot be negative.")
    field.fill("6")
    page.keyboard.press("Enter")
    expect(sentence).to_have_text("s→t, of length 5, is the shortest path. It is route 1.")
    assert [node(name) for name in "sat"] == places

    press("Edit")
    press("Add node")
    expect(stepper).to_contain_text("Click where the new node goes.")
    spot = places[1][0], places[1][1] + 80
    mouse.click(*spot)
    expect(nodes).to_have_count(4)
    for tail, head in ("sb", "bt"):
        press("Add edge")
        expect(stepper).to_contain_text("where the new edge starts")
        mouse.click(*node(tail))
        mouse.click(*node(head))
        expect(field).to_be_focused()
        page.keyboard.type("2\n")
        expect(field).to_have_count(0)
    expect(sentence).to_have_text("s→b→t, of length 4, is the shortest path. It is route 1.")
    mouse.move(*spot)
    mouse.down()
    mouse.move(spot[0] + 60, spot[1] + 20, steps=4)
    mouse.up()
    browser.wait_until(lambda: tab.evaluate("len(board._history)") == 5)
    browser.wait_until(lambda: node("b") == pytest.approx((spot[0] + 60, spot[1] + 20), abs=2))
    assert [node(name) for name in "sat"] == places

    mouse.click(*node("b"))
    press("Remove")
    expect(nodes).to_have_count(3)
    page.keyboard.press("Control+z")
    expect(nodes).to_have_count(4)
    stepper.get_by_label("Algorithm").select_option("bsl")
    expect(stepper.locator(".kspwlo-where")).to_contain_text("BSL")
    expect(stepper.get_by_label("Projector")).to_be_checked()

    stepper.get_by_label("Predict").check()
    page.keyboard.press("PageDown")
    page.keyboard.press("PageDown")
    expect(sentence).to_have_text("s→t, of length 5. At θ = 0.5, is it kept or dropped, and why?")
    press("Keep")
    press("Add this step")
    expect(stepper.get_by_role("button", name="Leave out step 3?")).to_be_visible()
    press("Kept")
    expect(sentence).to_contain_text("Right, it is kept. s→t, of length 5, shares nothing")

    press("Copy as code")
    expect(stepper.get_by_role("button", name="Copied")).to_be_visible()
    assert "s→b 2" in page.evaluate("navigator.clipboard.readText()")
    with page.expect_download() as download:
        press("Save as PDF")
    assert download.value.path().read_bytes().startswith(b"%PDF")
