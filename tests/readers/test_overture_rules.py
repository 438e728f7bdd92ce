"""Overture's nested rules on turns, speeds, sizes and purposes are obeyed."""

import pytest
from network_files import UTM, layer, node_at

import kspwlo
from kspwlo.streets import closed_to

# From (0, 0) to (600, 0) is 600 m straight on, and 1,000 m round the block, which leaves "west" in its middle.
LINES = {
    "west": [(0, 0), (100, 0), (300, 0)],
    "middle": [(500, 0), (300, 0)],
    "east": [(500, 0), (600, 0)],
    "block": [(100, 0), (100, 200), (500, 200), (500, 0)],
}
CONNECTORS = {
    "west": {"1": 0, "2": 1 / 3, "5": 1},
    "middle": {"3": 0, "5": 1},
    "east": {"3": 0, "4": 1},
    "block": {"2": 0, "3": 1},
}


def town(segment, mode=None, **cells):
    connectors = [[{"connector_id": name, "at": at} for name, at in own.items()] for own in CONNECTORS.values()]
    columns = {column: [cell if name == segment else None for name in LINES] for column, cell in cells.items()}
    columns["class"] = ["residential"] * 4
    columns.setdefault("access_restrictions", [None] * 4)
    return kspwlo.load(layer(LINES.values(), UTM, id=list(LINES), connectors=connectors, **columns), mode=mode)


def cost(network, start=(0, 0), end=(600, 0), **options):
    return kspwlo.solve(network, node_at(network, *start), node_at(network, *end), k=1, **options).costs[0]


def ban(*steps, final, **when):
    sequence = [{"connector_id": connector, "segment_id": segment} for connector, segment in steps]
    return [{"sequence": sequence, "final_heading": final, "when": {"heading": "forward"} | when}]


@pytest.mark.parametrize(
    "bans", [ban(("5", "middle"), final="backward"), ban(("5", "middle"), ("3", "east"), final="forward")]
)
def test_a_prohibited_transition(bans):
    network = town("west", prohibited_transitions=bans)
    assert (cost(network), cost(network, (600, 0), (0, 0))) == (1000, 600)
    assert "1 obeyed, 0 left out" in network.summary()
    assert cost(town("west", "walk", prohibited_transitions=bans)) == 600


def test_a_ban_in_the_middle_of_a_segment_and_one_for_lorries():
    network = town("west", prohibited_transitions=ban(("2", "block"), final="forward", mode=["hgv"]))
    [sequence] = network.forbidden_to_lorries
    corners = [node_at(network, *place) for place in ((0, 0), (100, 0), (500, 0))]
    assert [network.edge(edge)[:2] for edge in sequence] == [tuple(corners[:2]), tuple(corners[1:])]
    assert network.forbidden_edges == ()


def test_a_ban_onto_a_missing_segment_is_counted():
    network = town("west", prohibited_transitions=ban(("5", "elsewhere"), final="forward"))
    assert "0 obeyed, 1 left out" in network.summary()


def test_speed_limits():
    limits = [{"max_speed": {"value": 72, "unit": "km/h"}, "when": {"heading": "forward"}}]
    network = town("east", speed_limits=limits)
    assert cost(network, (500, 0), (600, 0), weight="travel_time") == pytest.approx(5)
    assert cost(network, (600, 0), (500, 0), weight="travel_time") == pytest.approx(12)


@pytest.mark.parametrize(
    "when",
    [
        {"mode": ["hgv"]},
        {"vehicle": [{"dimension": "weight", "comparison": "greater_than", "value": 7.5, "unit": "t"}]},
    ],
)
def test_rules_for_lorries(when):
    network = town("middle", access_restrictions=[{"access_type": "denied", "when": when}])
    assert (cost(network), cost(network, avoid=closed_to(network, weight=40))) == (600, 1000)


def test_a_street_for_local_traffic():
    rules = [{"access_type": "denied"}, {"access_type": "allowed", "when": {"using": ["at_destination"]}}]
    network = town("middle", "drive", access_restrictions=rules)
    assert (cost(network), network.local_only.sum()) == (1000, 2)
