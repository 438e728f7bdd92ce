"""Limits for lorries, in the town Q of `test_osm_rules.py` and in Aachen."""

import math
import re
from itertools import pairwise
from pathlib import Path

import networkx as nx
import osmium
import pytest
from test_osm_rules import HALVED, PLACES, STREETS, build_q, metres, tagged
from towns import osm_xml, tags_of

import kspwlo
from kspwlo import KspwloError, Network, cityfile
from kspwlo.network.lorry import limit_in
from kspwlo.streets import closed_to
from kspwlo.trips import random_trips

FIXTURES = Path(__file__).parents[1] / "fixtures"


def both_trips(town, **lorry):
    closed = closed_to(town, **lorry)
    return metres(town, 1, 4, avoid=closed), metres(town, 4, 1, avoid=closed)


def refusal(network, **lorry):
    with pytest.raises(KspwloError) as caught:
        closed_to(network, **lorry)
    return caught.value


@pytest.mark.parametrize(
    ("unit", "expected", "spellings"),
    [
        ("m", 3.5, ["3.5", "3,5 m", "3.50m", " 3.5 Metres", "350 cm", "3m50", "3m5", "4;3.5", "3|3.5", "3.5 / 4"]),
        ("m", 3.81, ["12'6\"", "12' 6\"", "12'6", "12’6”", "12'6''", "12 ft 6 in", "12.5 ft", "12'-6\"", '150"']),
        ("t", 7.5, ["7.5", "7,5 t", "7.5T", "7500 kg", "7,500 kg", "7.500kg", "7 500 kg", "7500", "7.5 tonnes"]),
        ("t", 4.5359, ["5 st", "5 tons", "10000 lbs", "10,000 lb"]),
        ("m", math.inf, ["", "default", "none", "no_sign", "0", "-3", "3 t", "nan", "3|", "9" * 400, "٣"]),
    ],
)
def test_the_spellings_of_a_limit(unit, expected, spellings):
    assert {text: limit_in(unit, text) for text in spellings} == dict.fromkeys(spellings, expected)


@pytest.mark.parametrize(
    ("tags", "lorry", "there", "back"),
    [
        ("maxheight=3.5", {"height": 4}, 1000, 1000),
        ("maxheight=3,5m", {"height": 4}, 1000, 1000),
        ("maxheight=default", {"height": 4}, 600, 600),
        ("maxheight=below_default", {"height": 4}, 1000, 1000),
        ("maxheight=4", {"height": 4}, 600, 600),
        ("maxheight=3.5", {"weight": 40}, 1000, 1000),
        ("maxheight=3.5", {"weight": 40, "height": 3.5}, 600, 600),
        ("maxheight=4.2 maxheight:physical=3.9", {"height": 4}, 1000, 1000),
        ("maxweight:backward=7.5", {"weight": 40}, 600, 1000),
        ("maxweight=7.5 maxweight:backward=none", {"weight": 40}, 1000, 600),
        ("maxweightrating:hgv=12", {"weight": 40}, 1000, 1000),
        ("maxwidth=2.3", {"width": 2.55}, 1000, 1000),
        ("maxlength=12", {"length": 16.5}, 1000, 1000),
        ("hgv=no", {"height": 4}, 1000, 1000),
        ("hgv=no", {"weight": 3.5}, 600, 600),
        ("hgv:forward=delivery", {"weight": 40}, 1000, 600),
        ("hgv=designated goods=no", {"weight": 40}, 600, 600),
        ("motor_vehicle=no motorcar=yes", {"weight": 40}, 1000, 1000),
        ("hazmat=no", {"weight": 40}, 600, 600),
        ("hazmat=no", {"hazmat": True}, 1000, 1000),
        ("hazmat:E=no", {"hazmat": True}, 1000, 1000),
    ],
)
def test_which_lorry_may_take_the_middle_street(tags, lorry, there, back):
    assert both_trips(build_q(tags={2: tags}), **lorry) == (there, back)


def test_merged_ways_keep_the_tightest_limit_and_change_no_fingerprint():
    town = build_q(ways=HALVED, tags={2: "maxheight=3.8 maxweight=12 hgv=no", 5: "maxheight=12' hgv=destination"})
    assert town.fingerprint == build_q(ways=HALVED).fingerprint and 5 not in town
    found = [set(town.text[column]) - {""} for column in ("maxheight", "maxweight", "hgv")]
    assert found == [{"3.6576 m"}, {"12 t"}, {"no"}]


@pytest.mark.slow
@pytest.mark.parametrize("tags", ["barrier=height_restrictor", "barrier=gate maxheight=3", "maxheight:physical=3"])
def test_a_limit_on_a_node(tmp_path, tags):
    (tmp_path / "q.osm").write_text(osm_xml(PLACES, tagged(STREETS, {}), node_tags={5: tags_of(tags)}))
    town = kspwlo.load(tmp_path / "q.osm")
    assert 5 not in town
    assert (both_trips(town, height=4), both_trips(town, height=2.5)) == ((1000, 1000), (600, 600))


def test_limits_outlive_a_file_a_graph_and_a_cut(tmp_path):
    town = build_q(tags={2: "maxheight=3.5"})
    cityfile.save(town, tmp_path / "q.kspwlo")
    cut, _ = town.with_nodes_at(lon=[PLACES[5][0]], lat=[0])
    for again in (kspwlo.load(tmp_path / "q.kspwlo"), kspwlo.load(town.to_networkx()), cut):
        assert both_trips(again, height=4, weight=40) == (1000, 1000)
        assert "saved" not in again.summary()


def test_a_graph_may_bring_its_own_limits():
    graph = nx.DiGraph()
    for node, (height, tonnes, hgv) in enumerate([("4.5", 0, ""), ("12'", 0, ""), ("", 7, ""), ("", 0, ["no", "yes"])]):
        graph.add_edge(node, node + 1, length=1, maxheight=height, maxweight=tonnes, hgv=hgv)
    assert closed_to(kspwlo.load(graph), height=4, weight=40) == [(1, 2, 0), (2, 3, 0), (3, 4, 0)]


def test_a_network_that_knows_no_limits_never_says_that_all_is_open():
    for lorry in ({"height": 4}, {"hazmat": True}, {}):
        assert refusal(Network.from_edges([(1, 2, 3)]), **lorry).kind == "no-limits"
    assert refusal(kspwlo.load("coquimbo"), height=4).kind == "no-limits"
    assert refusal(build_q(mode="bike"), height=4).kind == "limits-need-roads"
    assert closed_to(kspwlo.load("gothenburg"), height=4) and closed_to(kspwlo.load("helsinki-drive"), weight=40)


@pytest.mark.parametrize(
    "lorry", [{"height": -1}, {"height": "4"}, {"height": 400}, {"weight": 40_000}, {"hazmat": "no"}]
)
def test_a_lorry_that_cannot_be(lorry):
    assert next(iter(lorry)) in str(refusal(build_q(), **lorry))


def test_stored_cities_say_what_reading_them_again_would_bring():
    drive, bike = (kspwlo.load(FIXTURES / f"extract-{mode}-v2.kspwlo") for mode in ("drive", "bike"))
    assert (metres(drive, 1, 4), list(bike.columns)) == (600, ["length", "travel_time"])
    for city in (drive, kspwlo.load(FIXTURES / "downloaded-city-v1.kspwlo")):
        error = refusal(city, height=4)
        assert error.kind == "old-city" and "refresh=True" in str(error) and str(error) in city.summary()
    assert '"comfort"' in bike.summary() and "refresh=True" in bike.summary()
    for city in (build_q(), build_q(mode="bike"), *map(kspwlo.load, ("gothenburg", "coquimbo", "helsinki-drive"))):
        assert "refresh" not in city.summary()


def forbids_the_lorry(tags, direction):
    """For 4 m and 40 t, even if it delivers there. It knows only Aachen's spellings, and fails on any other."""
    for key, size in (("maxheight", 4), ("maxheight:physical", 4), ("maxweight", 40)):
        limit = tags.get(f"{key}:{direction}", tags.get(key, "none"))
        if limit == "below_default":
            return True
        if limit not in ("none", "default") and float(re.sub(" [mt]$", "", limit).replace(",", ".")) < size:
            return True
    return tags.get(f"hgv:{direction}", tags.get("hgv")) == "no"


@pytest.mark.slow
def test_no_route_in_aachen_breaks_a_posted_limit(shared):
    extract, forbidden = shared / "osm/aachen.osm.pbf", set()
    ways = osmium.FileProcessor(extract).with_locations().with_filter(osmium.filter.KeyFilter("highway"))
    for way in filter(lambda item: item.is_way(), ways):
        places = [(round(node.lon, 7), round(node.lat, 7)) for node in way.nodes if node.location.valid()]
        for direction, line in (("forward", places), ("backward", places[::-1])):
            if forbids_the_lorry(way.tags, direction):
                forbidden.update(pairwise(line))

    def breaks_a_limit(route):
        return not forbidden.isdisjoint(pairwise((round(x, 7), round(y, 7)) for x, y in route.geometry.coords))

    city = kspwlo.load(extract)
    closed, trips = closed_to(city, height=4, weight=40), random_trips(city, 100, seed=1)
    by_car = [kspwlo.solve(city, *trip, k=1, weight="travel_time").routes[0] for trip in trips]
    by_lorry = [
        route for trip in trips for route in kspwlo.solve(city, *trip, weight="travel_time", avoid=closed).routes
    ]
    assert sum(map(breaks_a_limit, by_car)) > 10 and len(by_lorry) > 200
    assert not any(map(breaks_a_limit, by_lorry))
