"""Signs for certain hours, vehicles and destinations, in the town Q of `test_osm_rules.py`."""

from pathlib import Path

import numpy as np
import pytest
from test_osm_rules import HALVED, PLACES, STREETS, forbidden, local, metres, passed
from towns import osm_xml

import kspwlo
from kspwlo import cityfile
from kspwlo.network.lorry import Lorry, barred_edges
from kspwlo.readers.osm.restrictions import Member, Restriction
from kspwlo.readers.osm.ways import StreetBuilder

ARTICULATED = Lorry(weight=40)
VAN = Lorry(weight=3)
LEFT_AT_2 = [Member("w", 1, "from"), Member("n", 2, "via"), Member("w", 4, "to")]


def tags_in(text):
    """ "a=no @ (x>=1) | b=yes" as a dictionary."""
    return dict(tag.split("=", 1) for tag in text.split(" | ") if tag)


def town(middle="", mode="drive", turn="", ways=STREETS, at_5="", last=""):
    """Q with tags on its middle street, on its last way, on node 5, and on the left turn from 1 at 2."""
    builder = StreetBuilder(mode)
    if turn:
        builder.add_restriction(1, Restriction({"type": "restriction"} | tags_in(turn), LEFT_AT_2))
    builder.add_node(5, tags_in(at_5))
    for way, nodes in enumerate(ways, 1):
        tags = {"highway": "residential"} | tags_in({2: middle, len(ways): last}.get(way, ""))
        builder.add(tags, [(node, *PLACES[node]) for node in nodes], way)
    return builder.build("Q")


def there_and_back(network):
    return metres(network, 1, 4), metres(network, 4, 1)


def middle_street(network, lorry):
    """What the signs allow the lorry from 2 to 3, and from 3 to 2."""
    barred = barred_edges(network, lorry)
    verdicts = np.select([barred.closed, barred.local], ["closed", "local"], "open")
    by_street = {passed(network, [edge]): verdict for edge, verdict in enumerate(verdicts)}
    there, back = by_street.pop("253"), by_street.pop("352")
    assert set(by_street.values()) == {"open"} and not (barred.closed & barred.local).any()
    return there if there == back else f"{there} {back}"


@pytest.mark.parametrize(
    "tags",
    [
        "hgv=destination",
        "hgv=delivery",
        "hgv=agricultural;delivery",
        "hgv=no | hgv:conditional=yes @ delivery",
        "hgv=no | hgv:conditional=delivery @ (Mo-Fr 06:00-11:00)",
        "hgv:conditional=destination @ (weight>7.5)",
        "hgv:conditional=no @ (weight>7.5); yes @ destination",
        "access:conditional=destination @ (weight > 5.5 t)",
        "maxweight=7.5 | maxweight:conditional=none @ destination",
        "maxweight=7.5 | maxweight:conditional=none@(destination)",
        "maxweight=7.5 | maxweight:conditional=no @ delivery",
        "maxweight=7.5 | maxweight:conditional=none @ (agricultural;delivery)",
        "maxweight=7.5 | maxweight:conditional=none @ psv; none @ Destination",
        "maxweight=7.5 | maxweight:conditional=44 @ (delivery AND 06:00-11:00)",
        "maxweight=7.5 | maxweight:hgv:conditional=none @ destination",
        "maxweight=7.5 | maxweight:destination=none",
        "maxweight=7.5 | maxweight:except=psv;destination",
        "maxweightrating:hgv=7.5 | maxweightrating:hgv:conditional=none @ destination",
        "maxlength=10 | maxlength:conditional=none @ destination",
    ],
)
def test_a_lorry_may_deliver_where_it_may_not_drive_through(tags):
    network = town(tags)
    assert middle_street(network, ARTICULATED) == "local"
    assert middle_street(network, VAN) == "open"
    assert there_and_back(network) == (600, 600)


@pytest.mark.parametrize(
    ("tags", "lorry", "verdict"),
    [
        ("hgv:conditional=no @ (weight>7.5)", ARTICULATED, "closed"),
        ("hgv:conditional=no @ (weight>7.5)", Lorry(weight=7.5), "open"),
        ("hgv:conditional=no @ (weight>=7.5)", Lorry(weight=7.5), "closed"),
        ("motor_vehicle:conditional=no @ length>12", ARTICULATED, "closed"),
        ("hgv=yes | motor_vehicle:conditional=no @ length>12", ARTICULATED, "open"),
        ("hgv:forward:conditional=no @ 07:00-12:00", ARTICULATED, "local open"),
        ("hgv:conditional=no @ (weight>7.5 AND 22:00-06:00)", ARTICULATED, "local"),
        ("hgv:conditional=no @ (2024 May 01-2024 Jun 01)", ARTICULATED, "open"),
        ("maxweight:conditional=7.5 @ (22:00-06:00)", ARTICULATED, "local"),
        ("maxweight=7.5 | maxweight:conditional=26 @ destination", ARTICULATED, "closed"),
        ("maxweight=7.5 | maxweight:conditional=26 @ destination", Lorry(weight=26), "local"),
        ("maxweight=20 | maxweight:hgv=7.5 | maxweight:hgv:conditional=none @ delivery", ARTICULATED, "closed"),
        ("maxlength=12 | maxlength:conditional=none @ disabled; none @ permit_holder", ARTICULATED, "closed"),
        ("maxheight:physical=3 | maxheight:conditional=none @ destination", ARTICULATED, "closed"),
        ("maxlength=10", ARTICULATED, "closed"),
        ("maxlength=10", Lorry(weight=40, length=0), "open"),
        ("maxheight=190", ARTICULATED, "closed"),
        ("maxheight=420", ARTICULATED, "open"),
        ("maxaxleload=6", ARTICULATED, "closed"),
        ("maxaxleload=6", Lorry(weight=7.5), "open"),
        ("oneway:hgv=yes", ARTICULATED, "open closed"),
        ("oneway:hgv=yes", VAN, "open"),
        ("oneway:conditional=-1 @ (weight>7.5)", ARTICULATED, "closed open"),
        ("hazmat:conditional=no @ (06:00-22:00)", Lorry(hazmat=True), "local"),
        ("goods=no", VAN, "closed"),
        ("goods=no", ARTICULATED, "closed"),
        ("goods=no | hgv=yes", ARTICULATED, "open"),
        ("goods:conditional=no @ (Mo-Sa 00:00-10:00,12:30-24:00; Su 00:00-24:00)", VAN, "local"),
        ("maxweightrating:goods=2.8", VAN, "closed"),
        ("motor_vehicle=no | motorcar=yes", VAN, "open"),
    ],
)
def test_what_a_sign_allows_a_lorry_and_that_it_leaves_cars_alone(tags, lorry, verdict):
    network = town(tags)
    assert middle_street(network, lorry) == verdict
    assert network.fingerprint == town().fingerprint


def test_an_edge_keeps_both_its_firm_limit_and_that_for_through_traffic(tmp_path):
    network = town("maxweight=7.5 | maxweight:conditional=none @ destination", ways=HALVED, last="maxweight=30")
    assert set(network.text["maxweight"]) == {"", "30 t; 7.5 t except destination"}
    cityfile.save(network, tmp_path / "q.kspwlo")
    for again in (network, kspwlo.load(tmp_path / "q.kspwlo"), kspwlo.load(network.to_networkx())):
        assert [middle_street(again, Lorry(weight=tonnes)) for tonnes in (7, 26, 40)] == ["open", "local", "closed"]


@pytest.mark.parametrize(
    "condition",
    ["(Mo-Fr 08:00-09:45)", "22:00-06:00", "(Su,PH)", "(sunset-sunrise)", "(Apr-Sep Su 10:00-18:00; 2024 May 05 off)"],
)
@pytest.mark.parametrize(("mode", "key"), [("drive", "motor_vehicle"), ("bike", "vehicle"), ("walk", "access")])
def test_a_ban_that_recurs_closes_a_street_to_through_traffic(mode, key, condition):
    network = town(f"{key}:conditional=no @ {condition}", mode)
    assert there_and_back(network) == (1000, 1000)
    assert metres(network, 2, 3) == 400
    assert "conditional ban or one-way rule: 1 obeyed, 0 left out." in network.summary()


@pytest.mark.parametrize(
    ("condition", "reason"),
    [
        ("(2024 May 01-2024 Jun 30)", "between given dates"),
        ("(2024 May 01-2024 Jun 30 22:00-05:00)", "between given dates"),
        ("(2024-05-01 - 2024-06-30)", "between given dates"),
        ("(Nov 01-Mar 31)", "between given dates"),
        ("winter", "between given dates"),
        ("(snow AND 22:00-06:00)", "under another condition"),
    ],
)
def test_a_ban_that_does_not_recur_is_left_out_and_counted(condition, reason):
    network = town(f"motor_vehicle:conditional=no @ {condition}")
    assert there_and_back(network) == (600, 600)
    assert f"0 obeyed, 1 left out (1 {reason})." in network.summary()


@pytest.mark.parametrize(
    ("tags", "mode", "expected"),
    [
        ("motor_vehicle:conditional=no @ (Mo-Fr)", "bike", (600, 600)),
        ("access:conditional=no @ (Mo-Fr) | foot=yes", "walk", (600, 600)),
        ("access=no | motorcar=yes | motorcar:conditional=no @ (22:00-06:00)", "drive", (1000, 1000)),
        ("vehicle:forward:conditional=destination @ (19:00-07:00)", "drive", (1000, 600)),
        ("motor_vehicle=no | motor_vehicle:conditional=yes @ (19:00-07:00)", "drive", (1000, 1000)),
        ("oneway:conditional=yes @ (Mo-Sa 07:30-09:00; PH off)", "drive", (600, 1000)),
        ("oneway:conditional=-1 @ (07:20-20:00)", "bike", (1000, 600)),
        ("oneway:conditional=yes @ (07:20-20:00)", "walk", (600, 600)),
        ("oneway:conditional=yes @ (07:20-20:00) | oneway:bicycle=no", "bike", (600, 600)),
        ("oneway=yes | oneway:conditional=no @ (Tu 06:00-17:00)", "drive", (600, 1000)),
        ("highway=path | sac_scale=alpine_hiking", "bike", (1000, 1000)),
        ("highway=path | sac_scale=alpine_hiking", "walk", (600, 600)),
        ("highway=path | sac_scale=hiking | mtb:scale=1", "bike", (600, 600)),
        ("highway=path | mtb:scale=6 | bicycle=yes", "bike", (1000, 1000)),
        ("highway=busway | bicycle=designated", "bike", (600, 600)),
        ("highway=busway | bicycle=designated", "drive", (1000, 1000)),
        ("highway=busway", "bike", (1000, 1000)),
        ("highway=busway | foot=yes", "walk", (600, 600)),
    ],
)
def test_whom_a_sign_sends_round_the_block(tags, mode, expected):
    assert there_and_back(town(tags, mode)) == expected


@pytest.mark.parametrize(
    "tags",
    ["oneway=yes | oneway:conditional=-1 @ (16:00-19:00)", "vehicle=no | vehicle:conditional=yes @ destination"],
)
def test_a_street_that_no_through_traffic_can_rely_on_can_still_be_reached(tags):
    assert local(town(tags)) == {"253", "352"}


@pytest.mark.parametrize(
    ("tags", "is_pushed"),
    [
        ("vehicle:conditional=no @ (Mo-Fr 07:30-08:00)", True),
        ("vehicle:conditional=no @ (Mo-Fr 07:30-08:00) | foot=no", False),
        ("access:conditional=no @ (Mo-Fr 07:30-08:00)", False),
        ("bicycle:conditional=no @ (Mo-Fr 07:30-08:00)", False),
        ("vehicle=destination", False),
    ],
)
def test_a_cyclist_walks_through_a_short_timed_ban_on_vehicles(tags, is_pushed):
    builder = StreetBuilder("bike")
    builder.add({"highway": "residential"} | tags_in(tags), [(1, 0, 0), (2, 0.0002, 0)])
    tunnel = builder.build("Tunnel")
    assert (tunnel.local_only is None) == is_pushed
    assert 3.6 * tunnel.columns["length"] / tunnel.columns["travel_time"] == pytest.approx(5 if is_pushed else 15)


def test_a_gate_that_closes_at_night_takes_no_through_traffic():
    assert local(town(at_5="barrier=gate | access:conditional=no @ (22:00-06:00)", mode="walk")) == {"253", "352"}


@pytest.mark.parametrize(
    ("turn", "binds"),
    [
        ("restriction:conditional=no_left_turn @ (Mo-Fr 07:00-09:00)", "all"),
        ("restriction=no_left_turn @ (07:00-09:00)", "all"),
        ("restriction=no_left_turn | day_on=Monday | hour_on=07:30 | hour_off=09:30", "all"),
        ("restriction=no_left_turn | restriction:conditional=none @ (19:00-07:00)", "all"),
        ("restriction:hgv=no_left_turn", "lorries"),
        ("type=restriction:hgv | restriction=no_left_turn", "lorries"),
        ("restriction:hgv:conditional=no_left_turn @ (weight > 5.5)", "lorries"),
        ("restriction:conditional=no_left_turn @ (length>12)", "lorries"),
        ("restriction=no_left_turn | except=bicycle;goods;motorcar", "lorries"),
        ("restriction=no_left_turn | except=hgv;motorcar", "nobody"),
        ("restriction:hgv:conditional=no_left_turn @ (2024 May 01-2024 Jun 30)", "nobody"),
        ("restriction:bus=no_left_turn", "nobody"),
    ],
)
def test_whom_a_turn_restriction_binds(turn, binds):
    network = town(turn=turn)
    for_lorries = {passed(network, edges) for edges in network.forbidden_to_lorries}
    assert forbidden(network) == ({"12673"} if binds == "all" else set())
    assert for_lorries == ({"12673"} if binds == "lorries" else set())
    assert ("heavy lorries obey 1." in network.summary()) == (binds == "lorries")


def test_a_turn_ban_for_lorries_outlives_a_cut():
    cut, (middle,) = town(turn="restriction:hgv=no_left_turn").with_nodes_at(lon=[PLACES[6][0]], lat=[PLACES[6][1]])
    assert [(1, 2, 0), (2, middle, 1)] in [[cut.edge(edge) for edge in edges] for edges in cut.forbidden_to_lorries]
    assert cut.forbidden_edges == ()


@pytest.mark.slow
def test_an_extract_gives_the_signs_on_its_nodes_and_relations(tmp_path):
    ways = [(nodes, {"highway": "residential"}) for nodes in STREETS]
    turn = ("from=w1 via=n2 to=w4", {"type": "restriction:hgv", "restriction": "no_left_turn"})
    at_5 = {5: {"hgv:conditional": "no @ (weight>7.5)"}}
    (tmp_path / "q.osm").write_text(osm_xml(PLACES, ways, node_tags=at_5, relations=[turn]))
    network = kspwlo.load(tmp_path / "q.osm")
    assert (middle_street(network, ARTICULATED), len(network.forbidden_to_lorries)) == ("closed", 1)


def test_a_city_of_an_earlier_release_says_once_that_it_lacks_these_signs(tmp_path):
    old = kspwlo.load(Path(__file__).parents[1] / "fixtures/extract-bike-v2.kspwlo")
    cityfile.save(old, tmp_path / "again.kspwlo")
    for city in (old, kspwlo.load(tmp_path / "again.kspwlo")):
        assert city.summary().count("saved before kspwlo read conditional signs") == 1
