"""Results as data frames and as notebook tables."""

import math
import re

import pytest
from awkward_town import awkward_town

import kspwlo
from kspwlo.display.captions import format_cost


def test_geodataframe_follows_the_streets():
    table = kspwlo.solve(awkward_town(), 1, 2).to_geodataframe()
    assert table.crs == "EPSG:32632"
    assert table.length.tolist() == table["cost"].tolist() == [700, 900, 1100]
    assert table["travel_time"].tolist() == [70, 90, 110]
    assert table["edges"].tolist() == [[(1, 2, 0)], [(1, 2, 1)], [(1, 2, 2)]]


def test_without_coordinates_or_routes():
    network = kspwlo.Network.from_edges([("s", "a", 4), ("s", "a", 3), ("a", "t", 2)])
    found, none = kspwlo.solve(network, "s", "t"), kspwlo.solve(network, "t", "s")
    assert found.to_geodataframe()["overlap"].tolist() == [0, 0.4]
    assert found.to_geodataframe().geometry.isna().all()
    assert "s → a → t" in found._repr_html_()
    assert none.to_geodataframe().empty
    assert "<table" not in none._repr_html_()


def test_comparison_measures_the_distance_from_exact(paper):
    table = kspwlo.compare(paper, "s", "t").to_dataframe()
    assert table.loc[["exact", "svp+", "k-shortest"], "above_exact"].tolist() == pytest.approx([0, 2 / 29, -2 / 29])
    assert table.loc["k-shortest", "max_overlap"] == 0.75


def test_no_distance_from_exact_for_a_different_number_of_routes(paper):
    results = kspwlo.compare(paper, "s", "t", k=5, theta=0.3, algorithms=["exact", "k-shortest"])
    assert math.isnan(results.to_dataframe().loc["k-shortest", "above_exact"])
    assert "3 of 5 routes: exhausted" in results._repr_html_()


def test_names_stay_text_in_a_notebook():
    results = kspwlo.compare(awkward_town(), 1, 2, algorithms=["exact"])
    for page in (results._repr_html_(), results["exact"]._repr_html_()):
        assert "<img" not in page
        assert "&lt;img" in page
        assert not re.search(r"\$[^<]*\$", page)


@pytest.mark.parametrize(
    ("weight", "cost", "words"),
    [
        (None, 640.4, "640 m"),
        ("length", 999.7, "1.00 km"),
        ("travel_time", 42, "42 s"),
        ("travel_time", 450, "7.5 min"),
        ("travel_time", 7199, "2 h 00 min"),
        ({"length": 1, "travel_time": 2}, 12345.6, "12,346"),
    ],
)
def test_costs_are_spoken_in_their_units(weight, cost, words):
    assert format_cost(awkward_town(), weight, cost) == words


def test_a_length_in_miles_is_not_called_metres():
    network = kspwlo.Network([1, 2], [0], [1], {"length": [0.69]}, x=[11, 11], y=[48, 48.01], crs="EPSG:4326")
    assert format_cost(network, None, 0.69) == "0.69"
