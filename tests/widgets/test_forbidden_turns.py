"""The explorer's switch for turn restrictions, and their marks on the map."""

import numpy as np
import pytest
import shapely
from explorer_events import act

from kspwlo import Network
from kspwlo_widgets import Explorer
from kspwlo_widgets.explorer.status_line import message
from kspwlo_widgets.maps.frame import MapFrame, to_world

pytestmark = pytest.mark.slow


def town(*forbidden):
    """From s, the short way to t turns left at a. The long one goes straight on, by b and c."""
    edges = [("s", "a", 1), ("a", "t", 1), ("a", "b", 1), ("b", "c", 1), ("c", "t", 1), ("d", "a", 1)]
    places = {"s": (0, 0), "a": (1, 0), "b": (2, 0), "c": (2, 1), "t": (1, 1), "d": (1, -1)}
    return Network.from_edges(edges, False, positions=places, forbidden_turns=forbidden)


def marks(explorer, css_class, panel=0):
    explorer.wait()
    return [
        to_world(part)
        for feature in explorer.maps.panes[panel].turns.data["features"]
        if feature["properties"]["style"]["className"] == f"kspwlo-{css_class}"
        for part in feature["geometry"]["coordinates"]
    ]


@pytest.mark.parametrize("turn", ["sat", "sabc"])
def test_an_arrow_follows_the_forbidden_turn_of_a_route_and_a_paler_one_that_of_a_side_street(explore, turn):
    network = town(tuple(turn), tuple("dat"), tuple("sas"))
    explorer = explore(network, source="s", target="t", k=1, algorithms=["exact"])
    shaft, head = marks(explorer, "turn")
    banned = shapely.LineString([MapFrame.of(network).position(node) for node in turn])
    along = [banned.project(shapely.Point(point), normalized=True) for point in shaft]
    assert banned.buffer(1e-5).contains(shapely.LineString(shaft))
    assert along == sorted(along)
    assert along[0] < 1 / (len(turn) - 1)
    assert along[-1] > 1 - 1 / (len(turn) - 1)
    assert np.array_equal(head[1], shaft[-1])
    assert len(marks(explorer, "no-entry")) == 1
    assert marks(explorer, "turn-glow") == marks(explorer, "turn-aside") == []
    explorer.maps.hub.zoom += 1
    assert len(marks(explorer, "turn-aside")) == len(marks(explorer, "no-entry")) == 2
    explorer.maps.hub.zoom -= 4
    assert marks(explorer, "turn") == marks(explorer, "no-entry") == []


def test_with_the_switch_off_a_forbidden_turn_stands_out_at_any_zoom(explore):
    network = town(tuple("sat"))
    explorer = explore(network, source="s", target="t", k=1, algorithms=["exact"])
    assert explorer.results["exact"].costs == [4]
    act(explorer, "turns", input=False)
    assert explorer.results["exact"].costs == [2]
    assert "makes 1 forbidden turn" in explorer.side_panel.widget.html
    assert "make 1 forbidden turn." in message(explorer.store.now)[0]
    explorer.maps.hub.zoom -= 4
    [glow] = marks(explorer, "turn-glow")
    assert glow[0] == pytest.approx(MapFrame.of(network).position("a"), abs=1e-5)
    assert marks(explorer, "turn-made") == []
    act(explorer, "show-turn", explorer.status_line.widget)
    assert len(marks(explorer, "turn-made")) == 2
    assert explore(explorer.to_scenario(), network, maker=Explorer.from_scenario).turns is False
    act(explorer, "obey-turns", explorer.status_line.widget)
    assert explorer.results["exact"].costs == [4]
    assert marks(explorer, "turn-glow") == []


def test_the_switch_is_shown_only_where_there_are_restrictions(explore):
    explorer = explore(town(tuple("sat")))
    act(explorer, "route-options")
    assert "turn restrictions" in explorer.side_panel.widget.html
    explorer.load(town())
    explorer.wait()
    assert "turn restrictions" not in explorer.side_panel.widget.html
