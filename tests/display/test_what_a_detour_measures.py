"""Where the time or the length that is shown is not the cost, the detour says what it goes by."""

import pytest
from figures import rows

import kspwlo
from kspwlo import export
from kspwlo.display import captions
from kspwlo_widgets import Explorer

MAIN_ROAD = ("s", "a")


@pytest.fixture(scope="module")
def block():
    """Two ways round a block. That by b takes 5 % longer, and feels 20 % longer."""
    columns = {"length": [300, 300, 330, 330], "travel_time": [60, 60, 63, 63], "comfort": [100, 100, 120, 120]}
    places = {"x": [5e5, 5e5 + 300, 5e5, 5e5 + 300], "y": [5e6, 5e6, 5e6 + 300, 5e6 + 300], "crs": "EPSG:32632"}
    return kspwlo.Network([*"sabt"], [0, 1, 0, 2], [1, 3, 2, 3], columns, **places)


@pytest.mark.parametrize(
    ("options", "shown", "detour", "measure"),
    [
        ({"weight": "comfort"}, "2.1 min", "+20.0 %", "comfort"),
        ({"weight": "comfort", "factors": {MAIN_ROAD: 2}}, "3.0 min", "+25.0 %", "comfort as slowed"),
        ({"weight": "length", "factors": {MAIN_ROAD: 2}}, "600 m", "+36.4 %", "length as slowed"),
        ({"weight": {"travel_time": 1, "length": 0.2}}, "2.1 min, 660 m", "+7.5 %", "mixed cost"),
        (
            {"weight": "length", "turn_costs": {("s", "b", "t"): 90}},
            "660 m",
            "+25.0 %",
            "length with turn costs",
        ),
    ],
    ids=["comfort", "slowed", "slowed length", "mix", "turns"],
)
def test_every_description_of_a_route_names_the_measure(block, options, shown, detour, measure):
    result = kspwlo.solve(block, "s", "t", k=2, **options)
    caption = f"{shown}, detour {detour} by {measure}, overlap 0 %"
    assert caption in rows(result.plot())
    assert f"detour {detour} by {measure}" in export.to_bytes(result, "html").decode()
    assert f"{detour} by {measure}" in export.to_bytes(result, "gpx").decode()
    assert f">Detour by {measure}</th>" in result._repr_html_()
    assert f">Sum against exact, by {measure}</th>" in kspwlo.Comparison({"exact": result})._repr_html_()
    assert captions.cost_headings(result.query)[1] == f"Detour by {measure}"


def test_a_table_with_length_and_time_says_which_the_detour_is_of(block):
    assert ">Detour by length</th>" in kspwlo.solve(block, "s", "t", weight="length")._repr_html_()
    slowed = kspwlo.solve(block, "s", "t", weight="travel_time", factors={MAIN_ROAD: 2})._repr_html_()
    assert slowed.count(">Time</th>") == 1
    assert ">Detour by time</th>" in slowed


def test_a_detour_of_the_figure_beside_it_needs_no_words(block):
    result = kspwlo.solve(block, "s", "t", k=2, weight="travel_time")
    assert captions.route_caption(result, result.routes[1]) == "2.1 min, +5.0 %, overlap 0 %"


def test_the_explorer_names_the_measure_of_any_weight(block):
    explorer = Explorer(block, source="s", target="t", weight="comfort", factors={MAIN_ROAD: 2})
    try:
        explorer.wait()
        assert "order and detour are by comfort as slowed, not time" in explorer.side_panel.widget.html
        assert ">3.0 min<" in explorer.side_panel.widget.html
    finally:
        explorer.close()
