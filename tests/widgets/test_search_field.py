"""The field on the map that finds places by name."""

import re

import numpy as np
import pytest
from explorer_events import act

from kspwlo import Network
from kspwlo_widgets import Explorer
from kspwlo_widgets.explorer.view import marks


def search(explorer, text):
    act(explorer, "search", explorer.maps.corner, form={"name": text})
    return re.findall('aria-label="Start: (.*?)"', explorer.maps.corner.html)


def press(explorer, purpose, row=0):
    act(explorer, "found", explorer.maps.corner, value=f"{purpose} {row}")


@pytest.fixture
def villages():
    x = [0, 100, 150, 250, 5000, 5100]
    names = ["Church", "Square", "Church", "Highway", "Church"]
    tails, heads = [0, 1, 2, 3, 4], [1, 2, 3, 4, 5]
    return Network(
        "abcdef", tails + heads, heads + tails, {"length": [1] * 10}, text={"name": names * 2},
        x=np.add(x, 500_000), y=[5e6] * 6, crs="EPSG:32632",
    )  # fmt: skip


def test_each_button_sets_its_part_of_the_trip_in_one_step(explore):
    explorer = explore("helsinki")
    steps = [("source", "senate square"), ("target", "esplanadinpuisto"), ("stop", "Kluuvi")]
    for count, (purpose, text) in enumerate(steps, 1):
        assert len(search(explorer, text)) == 1
        press(explorer, purpose)
        press(explorer, purpose)  # as in a double click
        assert (explorer.error, len(explorer.store.now.undo_steps)) == ("", count)
        assert "kspwlo-hits" not in explorer.maps.corner.html
    assert [end.name for end in (explorer.source, *explorer.via, explorer.target)] == [
        "Senaatintori (square)", "Kluuvi (district)", "Esplanadinpuisto (park)",
    ]  # fmt: skip
    assert explorer.results["exact"].routes
    reopened = explore(explorer.to_scenario(), maker=Explorer.from_scenario)
    assert reopened.source == explorer.source


def test_namesakes_are_told_apart_and_a_street_can_be_lit(explore, villages):
    explorer = explore(villages, source="a", target="d")
    labels = search(explorer, "church")
    assert len(labels) == 2 and labels[0] == "Church near Square"
    assert "2 places have this name" in explorer.maps.corner.html
    press(explorer, "show", 1)
    assert {villages.edge(edge)[0] for edge in marks.lit_edges(explorer.store.now)} == {"e", "f"}
    assert explorer.store.now.undo_steps == ()
    reopened = explore(explorer.to_scenario(), villages, maker=Explorer.from_scenario)
    assert marks.lit_edges(reopened.store.now).tolist() == marks.lit_edges(explorer.store.now).tolist()
    press(explorer, "target", 1)
    assert explorer.target.x == pytest.approx(505_050, abs=1) and not len(marks.lit_edges(explorer.store.now))


def test_a_slip_lists_similar_names_and_changes_nothing(explore, villages):
    explorer = explore(villages, source="a", target="d")
    assert search(explorer, "Sqare") == ["Square"] and "Similar names" in explorer.maps.corner.html
    assert search(explorer, "xyz") == [] and "has a name like" in explorer.maps.corner.html
    assert (explorer.source, explorer.target, explorer.error) == ("a", "d", "")


def test_the_start_cannot_be_the_target_too_but_a_target_can_be_added(explore, villages):
    explorer = explore(villages, source=villages.at("Square"), target="f")
    search(explorer, "Square")
    press(explorer, "target")
    assert "part of the trip already" in explorer.error and explorer.target == "f"
    act(explorer, "add", explorer.maps.corner, value="target")
    search(explorer, "Highway")
    press(explorer, "target")
    assert list(explorer.target) == ["f", villages.at("Highway")]


def test_another_city_forgets_the_list_and_one_without_names_has_no_field(explore, villages):
    explorer = explore(villages, source="a", target="d")
    search(explorer, "Square")
    explorer.load("helsinki")
    explorer.wait()
    assert "kspwlo-search" in explorer.maps.corner.html and "kspwlo-hits" not in explorer.maps.corner.html
    explorer.load("paper-example")
    explorer.wait()
    assert "kspwlo-search" not in explorer.maps.corner.html


def test_find_street_lights_the_spelling_that_was_typed(explore):
    explorer = explore("coquimbo", algorithms=[])
    for name in ("Tarapacá", "Tarapaca"):
        assert explorer.find_street(name)[0] == name
        assert set(explorer.network.text["name"][marks.lit_edges(explorer.store.now)]) == {name}
