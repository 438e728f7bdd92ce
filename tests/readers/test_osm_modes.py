"""What tags mean to cyclists, walkers and drivers, in the town Q of `test_osm_rules.py`."""

from pathlib import Path

import pytest
from test_osm_rules import BLOCK, EAST, HALVED, MIDDLE, PLACES, WEST, build_q, metres, tagged
from towns import osm_xml, tags_of

import kspwlo
from kspwlo.readers.osm.cycling import cycling_tags, lane_of
from kspwlo.readers.osm.tags import one_way_direction, street_of
from kspwlo.readers.osm.ways import StreetBuilder

FERRY = "route=ferry motor_vehicle=yes"


def middle(tags, mode):
    return build_q(tags={2: tags}, mode=mode)


def kmh(tags, mode):
    return street_of({"highway": "residential"} | tags_of(tags), mode).forward_speed


def build(ways, places=PLACES, mode="drive"):
    builder = StreetBuilder(mode)
    for nodes, tags in ways:
        builder.add(tags_of(tags), [(node, *places[node]) for node in nodes])
    return builder.build("Q")


@pytest.mark.parametrize(
    ("mode", "tags", "there", "back"),
    [
        ("bike", "oneway=yes cycleway:left:oneway=-1", 600, 600),
        ("bike", "oneway=yes cycleway:right:oneway=no", 600, 600),
        ("bike", "oneway=yes cycleway:both=lane cycleway:both:oneway=no", 600, 600),
        ("bike", "oneway=-1 cycleway:right=lane cycleway:right:oneway=yes", 600, 600),
        ("bike", "oneway=yes cycleway:right=lane cycleway:right:oneway=yes", 600, 1000),
        ("bike", "oneway=yes cycleway:left=separate cycleway:left:oneway=no", 600, 1000),
        ("drive", "oneway=yes cycleway:left:oneway=-1", 600, 1000),
        ("bike", "highway=steps", 1000, 1000),
        ("bike", "highway=steps ramp:bicycle=yes", 600, 600),
        ("bike", "highway=steps ramp:bicycle=yes bicycle=no", 1000, 1000),
        ("bike", "highway=motorway bicycle=dismount", 1000, 1000),
        ("walk", "highway=steps conveying=forward", 600, 1000),
        ("walk", "highway=footway conveying=backward", 1000, 600),
        ("walk", "highway=steps conveying=reversible", 600, 600),
        ("drive", "smoothness=impassable", 1000, 1000),
        ("bike", "smoothness=impassable", 1000, 1000),
        ("walk", "smoothness=impassable", 600, 600),
        ("walk", "impassable=yes", 1000, 1000),
        ("drive", "access=restricted", 1000, 1000),
        ("drive", "motor_vehicle=employees", 1000, 1000),
        ("drive", "highway=service", 1000, 1000),
    ],
)
def test_who_may_take_the_middle_street(mode, tags, there, back):
    town = middle(tags, mode)
    assert (metres(town, 1, 4), metres(town, 4, 1)) == (there, back)


@pytest.mark.parametrize("highway", ["residential", "footway"])
def test_a_bicycle_may_be_pushed_but_round_the_block_is_quicker(highway):
    town = middle(f"highway={highway} bicycle=dismount", "bike")
    assert metres(town, 1, 4) == 600
    assert kspwlo.solve(town, 1, 4, k=2, weight="travel_time").costs == pytest.approx([240, 48 + 288], abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("tags", ["railway=platform", "public_transport=platform", "man_made=pier"])
def test_platforms_and_piers_are_for_walkers(tmp_path, tags):
    (tmp_path / "q.osm").write_text(osm_xml(PLACES, [*tagged([WEST, EAST, BLOCK], {}), (MIDDLE, tags_of(tags))]))
    assert metres(kspwlo.load(tmp_path / "q.osm", mode="walk"), 1, 4) == 600
    assert [street_of(tags_of(tags), mode) for mode in ("drive", "bike")] == ["of another kind"] * 2


@pytest.mark.parametrize("gate", ["swing_gate", "sliding_gate", "hampshire_gate"])
def test_every_wide_gate_is_a_gate(gate):
    for more, expected in (("", 600), ("locked=yes", 1000), ("access=private", 1000)):
        assert metres(build_q(barrier=f"barrier={gate} {more}"), 1, 4) == expected


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("highway=motorway maxspeed=none", 140),
        ("highway=motorway maxspeed=DE:motorway", 140),
        ("maxspeed=none", 30),
        ("maxspeed:type=DE:urban", 50),
        ("source:maxspeed=survey zone:traffic=DE:rural", 100),
        ("maxspeed=signals zone:maxspeed=DE:20", 20),
        ("maxspeed=20 maxspeed:type=DE:urban", 20),
        ("maxspeed:type=sign", 30),
        ("maxspeed=FR:rural", 80),
        ("maxspeed=NL:rural", 80),
        ("maxspeed=CH:rural", 80),
        ("maxspeed=BE-VLG:rural", 70),
        ("maxspeed=BE-WAL:rural", 90),
        ("highway=primary maxspeed=BE-BRU:urban", 30),
        ("highway=primary maxspeed:type=BE-VLG:zone30", 30),
        ("maxspeed=IT:motorway", 130),
        ("maxspeed=100 smoothness=very_bad", 20),
    ],
)
def test_the_speed_of_a_car(tags, expected):
    assert kmh(tags, "drive") == expected


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("surface=asphalt", 15),
        ("surface=sett", 12),
        ("bicycle:backward=dismount", 15),
        ("surface=cobblestone cycleway=track cycleway:surface=asphalt", 15),
        ("highway=track surface=compacted tracktype=grade4", 8),
        ("surface=sand", 5),
        ("bicycle:forward=dismount", 5),
        ("highway=steps bicycle=yes", 2),
        ("highway=steps ramp:bicycle=yes", 5),
    ],
)
def test_the_speed_of_a_bicycle(tags, expected):
    assert kmh(tags, "bike") == expected


def test_service_roads_are_used_only_to_reach_a_car_ferry():
    def town(ferry):
        lanes = [([2, 5], "oneway=yes access=customers"), ([5, 6, 2], "oneway=yes"), ([4, 7], ""), ([1, 8], "")]
        streets = [(WEST, "highway=primary"), (EAST, "highway=primary"), ([5, 3], ferry)]
        return build([*((nodes, f"highway=service {tags}") for nodes, tags in lanes), *streets])

    assert (metres(town(FERRY), 1, 4), metres(town(FERRY), 4, 1)) == (600, 883)
    assert 7 not in town(FERRY) and 8 not in town(FERRY)
    assert "2 of another kind" in town(FERRY).summary()
    assert "service" not in town("route=ferry foot=yes").text["highway"]


def test_service_roads_are_followed_for_two_kilometres():
    places = {node: (node * 0.008, 0) for node in range(-1, 6)}  # 890 m apart
    town = build([([-1, 0], FERRY), *(([node, node + 1], "highway=service") for node in range(5))], places)
    assert town.nodes == (-1, 0, 3)


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ("", 1.2, 1.2),
        ("highway=cycleway", 1, 1),
        ("highway=path bicycle=designated", 1, 1),
        ("bicycle_road=yes", 1, 1),
        ("highway=primary", 1.8, 1.8),
        ("highway=primary bicycle=designated cycleway=separate", 1.8, 1.8),
        ("highway=primary cycleway=track", 1, 1),
        ("highway=primary cycleway:right=lane", 1.2, 1.8),
        ("highway=primary cycleway:left=track cycleway:left:oneway=no", 1, 1),
        ("highway=primary oneway=yes oneway:bicycle=no cycleway:left=lane", 1.2, 1.8),
        ("highway=primary oneway=yes cycleway=opposite_lane", 1.8, 1.2),
        ("highway=secondary_link cycleway:both=share_busway", 1.3, 1.3),
    ],
)
def test_how_long_a_second_feels(tags, there, back):
    town = build([(MIDDLE, f"highway=residential {tags}")], mode="bike")
    assert town.columns["comfort"] / town.columns["travel_time"] == pytest.approx([there, back])


def test_where_traffic_keeps_left_so_do_the_lanes():
    tags = tags_of("highway=primary cycleway:left=lane")
    kept = cycling_tags(tags, "primary", one_way_direction(tags))
    assert [lane_of(kept, direction, keeps_left=True) for direction in ("forward", "backward")] == ["lane", ""]


def test_comfort_adds_up_over_merged_ways_and_leads_off_a_main_road():
    town = build_q(ways=HALVED, tags={2: "highway=trunk surface=sett", 5: "highway=primary"}, mode="bike")
    assert 5 not in town
    assert kspwlo.solve(town, 2, 3, weight="comfort").costs == pytest.approx([192 * 1.2, 60 * 3 + 48 * 1.8], abs=0.1)
    assert "comfort" not in build_q().columns and "comfort" not in build_q(mode="walk").columns


def test_a_network_without_comfort_says_how_to_get_it():
    stored = kspwlo.load(Path(__file__).parents[1] / "fixtures" / "extract-bike-v2.kspwlo")
    for city, kind, remedy in ((stored, "old-city", "refresh=True"), (build_q(), "no-comfort", 'mode="bike"')):
        with pytest.raises(kspwlo.KspwloError, match=remedy) as caught:
            kspwlo.solve(city, 1, 4, weight="comfort", turn_costs="typical")
        assert caught.value.kind == kind
