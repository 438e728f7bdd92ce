"""The explorer's map, list and chart, as something to read."""

import base64
import re
from xml.etree import ElementTree

import pytest
import shapely
from awkward_town import MARKUP

import kspwlo
from kspwlo.display.layout import Box
from kspwlo.display.palette import algorithm_colour, rank_colour
from kspwlo.trips import random_trips
from kspwlo_widgets.explorer.tabs.routes import algorithm_swatch
from kspwlo_widgets.explorer.tabs.sweep_chart import _x, chart
from kspwlo_widgets.explorer.view.pane import MapPane
from kspwlo_widgets.maps.frame import MapFrame, fit
from kspwlo_widgets.maps.street_layer import name_image


def styles(layer, css_class):
    every = (feature["properties"]["style"] for feature in layer.data["features"])
    return [style for style in every if f"kspwlo-{css_class}" in style["className"].split()]


@pytest.mark.parametrize("algorithms", [["k-shortest", "exact"], ["exact", "esx"], ["k-shortest"]])
def test_the_list_and_the_map_give_a_route_the_same_number_and_colour(explore, paper, algorithms):
    explorer = explore(paper, source="s", target="t", algorithms=algorithms)
    listed = explorer.side_panel.widget.html
    in_the_list = re.findall(r'kspwlo-entry [^"]*kspwlo-id-([^"]+)"[^>]*><span style="background:(#\w+)', listed)
    numbers = styles(explorer.maps.panes[0].routes, "number")
    assert sorted(in_the_list) == sorted((style["className"].split("-id-")[1], style["color"]) for style in numbers)
    assert len(in_the_list) == (6 if "esx" in algorithms else 3)


def test_the_answer_is_bolder_than_the_baseline_and_comes_in_one_message(paper, monkeypatch):
    results, pane, sent = dict(kspwlo.compare(paper, "s", "t", algorithms=["exact", "k-shortest"])), MapPane(), []
    monkeypatch.setattr("ipywidgets.Widget._send", lambda widget, *_, **__: sent.append(widget))
    pane.draw(results, list(results), 12, 3)
    assert sent == [pane.routes]
    lines = styles(pane.routes, "route")
    assert [line["color"] for line in lines] == [algorithm_colour("k-shortest")] * 3 + [*map(rank_colour, (3, 2, 1))]
    assert 2 * lines[0]["weight"] < lines[-1]["weight"] < styles(pane.routes, "casing")[0]["weight"]
    pane.close()


def test_a_matrix_cell_lights_only_the_panel_of_its_algorithm(explore, paper):
    explorer = explore(paper, source="s", target="t", algorithms=["k-shortest", "exact", "esx"], side_by_side=True)
    explorer.update(inspected="exact")
    explorer.lit_pair = (1, 2)
    explorer.wait()
    lit = [
        any(styles(layer, "glow") for layer in pane.map.layers if hasattr(layer, "data"))
        for pane in explorer.maps.panes
    ]
    assert lit == [False, True, False]


@pytest.mark.parametrize("time_limit", [0, None])
def test_a_click_on_the_chart_goes_to_the_theta_under_it(paper, time_limit):
    """With no time, the whole chart is grey."""
    drawn = ElementTree.fromstring(chart(kspwlo.sweep(paper, "s", "t", 2, time_limit=time_limit), 0.5, 2))
    targets = drawn.findall("rect[@data-action='theta']")
    for theta in (0.03, 0.2, 0.61, 0.97):
        [hit] = [rect for rect in targets if 0 <= _x(theta) - float(rect.get("x")) < float(rect.get("width"))]
        assert float(hit.get("data-value")) == theta


def test_a_street_name_stays_text():
    name = MARKUP[:30] + "\x00"
    network = kspwlo.Network(
        "ab", [0], [1], {"length": [1]}, x=[0, 0.01], y=[0, 0], crs="EPSG:4326", text={"name": [name]}
    )
    frame = MapFrame.of(network)
    view = frame.box.grown(0.002)
    url = name_image(frame, view, fit(view, 800, 400)[1], 1, [])
    [text] = ElementTree.fromstring(base64.b64decode(url.partition(",")[2])).findall(".//{*}text")
    assert (text.text, len(text)) == (MARKUP[:30].strip(), 0)


def test_six_algorithms_differ_without_colour_on_the_map_and_in_their_swatches(paper):
    results, pane = dict(kspwlo.compare(paper, "s", "t", k=1)), MapPane()
    pane.draw(results, list(results), 12, 3)
    assert len({(line["weight"], line.get("dashArray")) for line in styles(pane.routes, "route")}) == 6
    assert len({re.sub(r"#\w+", "", algorithm_swatch(name, list(results))) for name in results}) == 6
    pane.close()


def test_the_arrows_are_one_feature_and_point_from_a_to_b(gothenburg):
    result, pane = kspwlo.solve(gothenburg, *random_trips(gothenburg, 1, seed=1)[0], k=1), MapPane()
    pane.draw({"exact": result}, ["exact"], 13, 3)
    [heads] = [found for found in pane.routes.data["features"] if found["geometry"]["type"] == "Polygon"]
    line = shapely.LineString(pane.routes.lines[0]["geometry"]["coordinates"])
    for tip, _, notch, *_ in heads["geometry"]["coordinates"]:
        assert line.project(shapely.Point(tip)) > line.project(shapely.Point(notch))
    pane.close()


@pytest.mark.parametrize(("width", "height"), [(150, 0), (150, 12), (150, 18), (0, 150), (1, 1)])
def test_a_panel_too_small_for_a_name_has_none(gothenburg, width, height):
    frame = MapFrame.of(gothenburg)
    _, zoom = fit(frame.box, width, height)
    west, south = frame.nodes[100]
    view = Box(west, south, west + width / 2**zoom, south + height / 2**zoom)
    assert name_image(frame, view, zoom, 1, []) is None
