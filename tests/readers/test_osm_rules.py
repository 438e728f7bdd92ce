"""Who may pass and who may turn, in town Q. From 1 to 4 is 600 m by the middle street and 1,000 m round the block.

    6-------7
    |       |
1---2---5---3---4
        :
        8
"""

import networkx as nx
import pytest
from network_files import UTM, layer, write
from pyproj import Geod
from towns import osm_xml, tags_of

import kspwlo
from kspwlo import Network
from kspwlo.network.connectivity import main_component
from kspwlo.readers.osm.access import barrier_access
from kspwlo.readers.osm.restrictions import Member, Restriction
from kspwlo.readers.osm.tags import crossing_kmh
from kspwlo.readers.osm.ways import StreetBuilder

METRES = {1: (0, 0), 2: (100, 0), 5: (300, 0), 3: (500, 0), 4: (600, 0), 6: (100, 200), 7: (500, 200), 8: (300, -50)}
PLACES = {node: (x / 111_319.5, y / 110_574.3) for node, (x, y) in METRES.items()}
WEST, MIDDLE, EAST, BLOCK = [1, 2], [2, 5, 3], [3, 4], [2, 6, 7, 3]
STREETS = [WEST, MIDDLE, EAST, BLOCK]
HALVED = [WEST, [2, 5], EAST, BLOCK, [5, 3]]


def tagged(ways, tags):
    """`tags` has more tags for some of the ways, by their numbers from 1."""
    return [(nodes, {"highway": "residential"} | tags_of(tags.get(way, ""))) for way, nodes in enumerate(ways, 1)]


@pytest.fixture
def load_q(tmp_path):
    def load(ways, mode="drive", **more):
        return kspwlo.load(write(tmp_path, "q.osm", osm_xml(PLACES, ways, **more)), mode=mode)

    return load


def build_q(members="", rule="", ways=STREETS, tags=None, mode="drive", barrier=""):
    """The same without a file, which is quicker."""
    builder = StreetBuilder(mode)
    if members:
        parts = [Member(ref[0], int(ref[1:]), role) for role, ref in (part.split("=") for part in members.split())]
        builder.add_restriction(1, Restriction({"type": "restriction"} | tags_of(rule), parts))
    builder.barriers |= {5: tags_of(barrier)} if barrier else {}
    for way, (nodes, own) in enumerate(tagged(ways, tags or {}), 1):
        builder.add(own, [(node, *PLACES[node]) for node in nodes], way)
    return builder.build("Q")


def passed(network, edges):
    """The vertices along these edges, as digits."""
    node_at = {(round(x), round(y)): node for node, (x, y) in METRES.items()}
    points = network.shapes.take(network.forward.arcs["edge"][list(edges)]).joined()
    return "".join(str(node_at[round(lon * 111_319.5), round(lat * 110_574.3)]) for lon, lat in points)


def forbidden(network):
    return {passed(network, edges) for edges in network.forbidden_edges}


def local(network):
    return {passed(network, [edge]) for edge in range(network.edge_count) if network.local_only[edge]}


def metres(network, source, target, **options):
    return round(kspwlo.solve(network, source, target, k=1, **options).costs[0])


@pytest.mark.slow
def test_a_bollard_stops_cars_and_not_walkers(load_q):
    drive, walk = (
        load_q(tagged(STREETS, {}), mode, node_tags={5: {"barrier": "bollard"}}) for mode in ("drive", "walk")
    )
    assert (metres(drive, 1, 4), metres(drive, 1, 5), metres(walk, 1, 4)) == (1000, 300, 600)
    assert "Barriers: 1 obeyed, 0 left out." in drive.summary()
    assert "Barriers: 0 obeyed, 1 left out (1 open to mode walk)." in walk.summary()


@pytest.mark.slow
def test_a_street_for_destination_traffic_takes_no_through_traffic(load_q):
    town = load_q(tagged([*STREETS, [5, 8]], {2: "access=destination"}))
    assert (metres(town, 1, 4), metres(town, 1, 8)) == (1000, 350)
    assert local(town) == {"25", "52", "53", "35"}
    assert "Edges closed to through traffic: 4." in town.summary()


@pytest.mark.slow
def test_access_can_make_a_street_one_way(load_q):
    town = load_q(tagged(STREETS, {2: "motor_vehicle:backward=no"}))
    assert (metres(town, 1, 4), metres(town, 4, 1)) == (600, 1000)


@pytest.mark.slow
def test_only_a_left_turn(load_q):
    relation = ("from=w1 via=n2 to=w4", tags_of("type=restriction restriction=only_left_turn"))
    town = load_q(tagged(STREETS, {}), relations=[relation])
    assert forbidden(town) == {"1253", "121"}
    assert (metres(town, 1, 4), metres(town, 4, 1), metres(town, 1, 4, turns=False)) == (1000, 600, 600)
    assert "Turn restrictions: 1 obeyed, 0 left out." in town.summary()


@pytest.mark.slow
def test_a_ferry_is_timed_by_its_duration(load_q):
    town = load_q([*tagged([WEST, EAST], {}), (MIDDLE, tags_of("route=ferry motor_vehicle=yes duration=00:10"))])
    assert metres(town, 1, 4) == 600
    assert town.columns["travel_time"][town.text["highway"] == "ferry"] == pytest.approx([600, 600])


@pytest.mark.parametrize(
    ("duration", "kmh"),
    [("30", 20), ("0:30", 20), ("01:00", 10), ("00:07:30", 80), ("PT1H15M", 8), ("", 5), ("0", 5), ("soon", 5)],
)
def test_the_spellings_of_a_duration(duration, kmh):
    assert crossing_kmh(duration, [0, 0, *Geod(ellps="WGS84").fwd(0, 0, 90, 10_000)[:2]]) == pytest.approx(kmh)


@pytest.mark.parametrize(
    ("tags", "outcomes"),
    [
        ("barrier=bollard", "CLOSED OPEN OPEN"),
        ("barrier=bollard motor_vehicle=yes bicycle=no", "OPEN CLOSED OPEN"),
        ("barrier=bollard motor_vehicle=delivery", "CLOSED OPEN OPEN"),
        ("barrier=bollard motorcar=destination", "LOCAL OPEN OPEN"),
        ("barrier=never_heard_of", "CLOSED OPEN OPEN"),
        ("barrier=gate", "OPEN OPEN OPEN"),
        ("barrier=gate;bollard", "CLOSED OPEN OPEN"),
        ("barrier=gate locked=yes", "CLOSED CLOSED CLOSED"),
        ("barrier=gate access=private foot=yes", "CLOSED CLOSED OPEN"),
        ("barrier=lift_gate vehicle=customers", "LOCAL LOCAL OPEN"),
        ("barrier=toll_booth", "OPEN OPEN OPEN"),
        ("barrier=stile", "CLOSED CLOSED OPEN"),
        ("barrier=wall", "CLOSED CLOSED CLOSED"),
    ],
)
def test_whom_a_barrier_stops(tags, outcomes):
    assert [barrier_access(tags_of(tags), mode).name for mode in ("drive", "bike", "walk")] == outcomes.split()


def test_a_barrier_that_ends_a_street_is_no_place_to_turn_round():
    town = build_q(ways=[WEST, [2, 5]], barrier="barrier=block")
    assert dict(zip(town.nodes, town.no_through, strict=True)) == {1: False, 5: True}


def test_only_the_part_and_direction_that_is_closed_to_through_traffic_is_marked():
    assert local(build_q(ways=HALVED, tags={5: "motor_vehicle:forward=delivery"})) == {"53"}
    assert local(build_q(barrier="barrier=gate access=destination")) == {"253", "352"}


def test_a_layer_with_a_mode_obeys_access_too():
    lines = [[(0, 0), (100, 0)], [(100, 0), (200, 0)]]
    columns = {"highway": ["primary"] * 2, "access": ["delivery", None], "motor_vehicle:backward": [None, "no"]}
    network = kspwlo.load(layer(lines, UTM, **columns), mode="drive")
    assert network.local_only.tolist() == [True, True, False]
    assert "A layer or table has none" in network.summary()


@pytest.mark.parametrize(
    ("members", "rule", "ways", "expected"),
    [
        ("from=w1 via=n2 to=w2", "no_straight_on", STREETS, "1253"),
        ("from=w2 via=n3 to=w2", "no_u_turn", STREETS, "25352"),
        ("from=w2 via=n3 to=w2", "only_u_turn", STREETS, "2534 253762"),
        ("from=w2 from=w4 via=n3 to=w3", "no_entry", STREETS, "2534 26734"),
        ("from=w1 via=n2 to=w2 to=w4", "no_exit", STREETS, "1253 12673"),
        ("from=w2 via=n5 to=w5", "no_straight_on", HALVED, "253"),
        ("from=w2 via=n5 to=w5", "only_straight_on", HALVED, ""),
        ("from=w1 via=w2 to=w3", "no_straight_on", STREETS, "12534"),
        ("from=w1 via=w5 via=w2 to=w3", "no_straight_on", HALVED, "12534"),
        ("from=w1 via=w2 to=w5", "no_straight_on", HALVED, "1253"),
        ("from=w3 via=w2 to=w1", "only_straight_on", STREETS, "434 43762 4352673 435253"),
        ("from=w1 via=w2 to=w3", "no_straight_on", [*STREETS, [5, 8]], "12534"),
    ],
)
def test_what_a_restriction_forbids(members, rule, ways, expected):
    town = build_q(members, f"restriction={rule}", ways)
    assert forbidden(town) == set(expected.split())
    assert "Turn restrictions: 1 obeyed, 0 left out." in town.notes


def test_a_node_in_mid_street_is_kept_only_if_a_ban_needs_it():
    assert 5 in build_q("from=w2 via=n5 to=w5", "restriction=no_straight_on", HALVED)
    assert 5 not in build_q("from=w2 via=n5 to=w5", "restriction=only_straight_on", HALVED)


def test_a_sign_that_sends_cars_into_a_service_road_forbids_the_other_exits():
    town = build_q("from=w2 via=n5 to=w6", "restriction=only_right_turn", [*HALVED, [5, 8]], {6: "highway=service"})
    assert forbidden(town) == {"253", "252"}


@pytest.mark.parametrize(
    ("rule", "modes"),
    [
        ("restriction=no_left_turn", "drive bike"),
        ("restriction=no_left_turn except=psv;bicycle", "drive"),
        ("restriction=no_left_turn except=motorcar", "bike"),
        ("restriction:motorcar=no_left_turn", "drive"),
        ("restriction:bicycle=no_left_turn", "bike"),
        ("restriction:foot=no_left_turn", "walk"),
        ("restriction:hgv=no_left_turn", ""),
        ("type=restriction:motorcar restriction=no_left_turn", "drive"),
    ],
)
def test_whom_a_restriction_binds(rule, modes):
    for mode in ("drive", "bike", "walk"):
        town = build_q("from=w1 via=n2 to=w4", rule, mode=mode)
        assert forbidden(town) == ({"12673"} if mode in modes else set())
        assert ("1 left out (1 for other traffic)" in town.summary()) == (mode not in modes)


@pytest.mark.parametrize(
    ("members", "rule", "reason"),
    [
        ("from=w1 via=n2 to=w4", "restriction:conditional=no_left_turn@(2024-05-01-2024-06-01)", "conditional"),
        ("from=w1 via=n2 to=w4", "restriction=no_left_turn date_on=2024-05-01 date_off=2024-06-01", "conditional"),
        ("from=w1 via=n2 to=w4", "restriction=no_right_turn_on_red", "conditional"),
        ("from=w1 via=n2 to=w4", "restriction=left", "broken"),
        ("from=w1 via=n2 to=w4", "", "broken"),
        ("from=w1 to=w4", "restriction=no_left_turn", "broken"),
        ("from=w1 via=n2", "restriction=only_left_turn", "broken"),
        ("from=w1 via=n2 to=w3", "restriction=only_left_turn", "broken"),
        ("from=w1 via=w2 via=w1 via=w3 via=n2 to=w4", "restriction=no_left_turn", "broken"),
        ("from=w2 via=w1 via=w3 to=w4", "restriction=no_left_turn", "broken"),
        ("from=w2 via=n5 to=w5", "restriction=no_left_turn", "broken"),
        ("from=w1 via=n2 to=w99", "restriction=only_left_turn", "off these streets"),
        ("from=w4 via=n2 to=w1", "restriction=only_right_turn", "off these streets"),
    ],
)
def test_restrictions_that_are_left_out_are_counted(members, rule, reason):
    town = build_q(members, rule, [*STREETS, [5, 8]], {4: "oneway=yes"})
    assert not town.forbidden_edges
    assert f"Turn restrictions: 0 obeyed, 1 left out (1 {reason})." in town.notes


def test_an_osmnx_graph_says_that_it_has_no_restrictions():
    summary = kspwlo.load(nx.MultiDiGraph([(1, 2, {"osmid": 7, "length": 5})])).summary()
    assert "0 obeyed, 0 left out. An OSMnx graph has none" in summary
    assert "refresh" not in summary + Network.from_edges([(1, 2, 5)]).summary()


def test_a_node_that_restrictions_cut_off_is_not_in_the_main_part():
    town = build_q("from=w2 from=w4 via=n3 to=w3", "restriction=no_entry")
    assert dict(zip(town.nodes, main_component(town), strict=True)) == {1: True, 2: True, 3: True, 4: False}
