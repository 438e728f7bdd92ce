"""Captions and the chart in Chromium, with the explorer's styles but without a kernel."""

import browser
import pytest

import kspwlo
from kspwlo_widgets.explorer.tabs.sweep_chart import chart
from kspwlo_widgets.explorer.view.pane import caption
from kspwlo_widgets.html import Page

# The texts that reach beyond the box. With `in_part`, not those that lie wholly below it, and so are left out.
_CUT = """(box, in_part) => {
    const outer = box.getBoundingClientRect(), texts = document.createTreeWalker(box, NodeFilter.SHOW_TEXT), cut = [];
    while (texts.nextNode()) {
        const range = document.createRange();
        range.selectNode(texts.currentNode);
        const { left, right, top, bottom } = range.getBoundingClientRect();
        if (!texts.currentNode.data.trim() || (in_part && top >= outer.bottom - 1)) continue;
        if (left < outer.left - 1 || right > outer.right + 1 || bottom > outer.bottom + 1) cut.push(`${range}`);
    }
    return cut;
}"""


@pytest.fixture(scope="module")
def show():
    with browser.visit(server=None) as tab:

        def show(content, width, classes=""):
            box = f'<div class="kspwlo kspwlo-explorer {classes}" style="width: {width}px">{content}</div>'
            tab.page.set_content(f"<style>{Page._css}</style>{box}")
            return tab.page

        yield show


@pytest.mark.parametrize("classes", ["", "kspwlo-projector"])
def test_a_narrow_panel_has_its_whole_title_and_no_half_of_a_key(show, paper, classes):
    short = kspwlo.solve(paper, "s", "t", k=9, theta=0.1, algorithm="multipass", trace=True)
    page = show(caption("multipass", short, False), 230, classes)
    title = page.locator(".kspwlo-caption > :first-child")
    assert "exhausted" in title.inner_text()
    assert title.evaluate(_CUT, False) == []
    assert title.bounding_box()["height"] <= page.locator(".kspwlo-caption").bounding_box()["height"] + 1
    page = show(caption("k-shortest", kspwlo.solve(paper, "s", "t", k=5, algorithm="k-shortest"), False), 230, classes)
    assert page.locator(".kspwlo-caption").evaluate(_CUT, True) == []


@pytest.mark.parametrize("width", [230, 430])
def test_a_projected_caption_holds_three_keys_and_keeps_its_options_off_the_map(show, gothenburg, width):
    ends = gothenburg.nearest(lat=57.7068, lon=11.8991), gothenburg.nearest(lat=57.7032, lon=11.9553)
    walk = kspwlo.solve(gothenburg, *ends, algorithm="random-walk")
    page = show(caption("random-walk", walk, False), width, "kspwlo-projector")
    assert page.locator(".kspwlo-disc").count() == 3
    options = ["rounds 1000, drift 0.25"]
    assert page.locator(".kspwlo-options").evaluate(_CUT, False) == options * (width == 230)
    assert page.locator(".kspwlo-options").evaluate(_CUT, True) == []
    assert page.locator(".kspwlo-caption").evaluate(_CUT, False) in ([], options)


def test_the_chart_holds_all_its_labels(show, paper):
    page = show(chart(kspwlo.sweep(paper, "s", "t"), 0.5, 3), 310)
    page.add_style_tag(content="text { font-family: 'DejaVu Sans', Verdana }")  # the widest of the usual fonts
    assert page.locator("text").all_text_contents().count("100 %") == 1
    assert page.locator(".kspwlo-chart").evaluate(_CUT, False) == []
