"""A column that looks like an id, a direction, a speed or a reverse cost is used, refused, or named as set aside."""

import json

import networkx as nx
import pandas as pd
import pytest
from network_files import UTM, arcs, geojson, layer, notes, refusal, write

import kspwlo

KILOMETRE = [(500_000, 0), (501_000, 0)]


@pytest.fixture
def load(tmp_path):
    return lambda text, **options: kspwlo.load(write(tmp_path, "roads.csv", text), **options)


def set_aside(network):
    return " ".join(note for note in network.notes if "set aside" in note.lower())


def seconds(network):
    return network.columns["travel_time"].max()


@pytest.mark.parametrize("ends", ["from_node_,to_node_id", "FromNodeNo,ToNodeNo", "source_id,target_node"])
def test_ends_that_are_not_spelt_alike_keep_their_ids(load, ends):
    network = load(f'link_id,{ends},geometry\n1,2,0,"LINESTRING (500 0, 600 0)"\n2,0,1,"LINESTRING (600 0, 1500 0)"\n')
    assert arcs(network) == [(0, 1, 900), (2, 0, 100)]


@pytest.mark.parametrize("names", [("von_knoten", "nach_knoten"), ("node_up", "node_down"), ("from_ref", "to_ref")])
def test_ends_under_unknown_names_are_set_aside_by_name(names):
    network = kspwlo.load(layer([KILOMETRE], UTM, **{names[0]: [7], names[1]: [8]}))
    assert ", ".join(names) in set_aside(network) and "from_column=" in set_aside(network)


@pytest.mark.parametrize("column", ["osm_way_id", "avg_speed", "dir_code", "mid_node"])
def test_such_a_column_is_never_taken_for_the_weight(load, column):
    assert arcs(load(f"source,target,{column}\n1,2,50\n")) == [(1, 2, 1)]


@pytest.mark.parametrize("column", ["internode_distance", "directed_cost", "return_time"])
def test_a_cost_with_such_a_word_in_its_name_is_still_the_weight(load, column):
    assert arcs(load(f"source,target,{column}\n1,2,50\n")) == [(1, 2, 50)]


def test_every_reverse_cost_prices_the_way_back(load):
    network = load("source,target,cost,reverse_cost,cost_s,reverse_cost_s\n2,3,1,1,20,40\n")
    assert arcs(network, "cost_s") == [(2, 3, 20), (3, 2, 40)]
    assert not set_aside(network)


@pytest.mark.parametrize("names", ["cost_s,reverse_cost_s", "cost,rcost", "minutes,minutes_rev", "Length,Rev Length"])
def test_a_reverse_cost_under_other_names(load, names):
    assert arcs(load(f"source,target,{names}\n1,2,20,40\n2,3,5,-1\n")) == [(1, 2, 20), (2, 1, 40), (2, 3, 5)]


def test_a_reverse_time_does_not_open_a_one_way_street(load):
    network = load("source,target,time,reverse_time,oneway\n1,2,20,40,no\n2,3,5,6,yes\n")
    assert arcs(network) == [(1, 2, 20), (2, 1, 40), (2, 3, 5)]


def test_reverse_costs_are_shared_out_where_a_line_is_cut():
    lines = [[(0, 0), (100, 0), (200, 0)], [(100, 0), (100, 50)]]
    network = kspwlo.load(layer(lines, cost_s=[20, 1], reverse_cost_s=[40, -1]))
    assert sorted(network.columns["cost_s"]) == [1, 10, 10, 20, 20]


def test_a_reverse_cost_is_no_weight_of_its_own(tmp_path):
    path = write(tmp_path, "roads.csv", "source,target,cost,reverse_cost\n1,2,3,4\n")
    assert 'weight="cost"' in refusal(path, weight="reverse_cost")


@pytest.mark.parametrize("there,back", [("cost_s", "reverse_cost_s"), ("time", "time_rev")])
def test_other_reverse_columns_stay_and_can_be_the_weight(load, there, back):
    text = f"source,target,cost,reverse_cost,{there},{back}\n2,3,1,1,20,40\n"
    assert arcs(load(text), back) == arcs(load(text, weight=back)) == [(2, 3, 40), (3, 2, 40)]
    assert arcs(load(text, weight=back), there) == [(2, 3, 20), (3, 2, 40)]


def test_one_bad_reverse_cost_is_refused_by_its_line(tmp_path):
    path = write(tmp_path, "roads.csv", "source,target,cost,reverse_cost\n1,2,3,4\n2,3,3,(1)\n")
    assert 'line 3: reverse_cost is "(1)"' in refusal(path)


def test_totals_under_every_column_are_no_edge(load):
    assert arcs(load("id,source,target,cost\n1,1,2,3\n2,2,3,4\nTotal,3,5,7\n")) == [(1, 2, 3), (2, 3, 4)]
    assert arcs(load("source,target,cost\nMill,Total,3\nTotal,Mill,4\n"))[1] == ("Total", "Mill", 4)


def test_osm2pgrouting_codes_give_way_to_the_costs(load):
    network = load(
        "source,target,cost,reverse_cost,cost_s,reverse_cost_s,one_way\n"
        "1,2,1,1,20,40,0\n2,3,1,-1,20,-20,1\n3,4,1,1,5,6,2\n4,5,-1,1,-7,7,-1\n",
        weight="cost_s",
    )
    assert arcs(network) == [(1, 2, 20), (2, 1, 40), (2, 3, 20), (3, 4, 5), (4, 3, 6), (5, 4, 7)]
    assert "one_way" in set_aside(network)


def test_free_speed_makes_the_longer_road_the_fastest():
    bent = [KILOMETRE[0], (500_500, 100), KILOMETRE[1]]
    network = kspwlo.load(layer([KILOMETRE, bent], UTM, free_speed=[10, 90]))
    assert kspwlo.solve(network, 0, 1, k=1, weight="travel_time").costs == [pytest.approx(40.8, abs=0.1)]
    assert "free_speed, read as km/h" in notes(network)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"AvgSpeed": [60]}, 60),
        ({"Speed Limit (mph)": [30]}, 74.6),
        ({"speed_mph": ["30 mph"]}, 74.6),
        ({"speed_ms": [20]}, 50),
        ({"freespeed": [20], "permlanes": [1]}, 50),
        ({"maxspeed": [None], "speed": [60]}, 60),
        ({"speed": [4842], "free_speed": [60]}, 60),
    ],
)
def test_speeds_under_other_names_and_units(columns, expected):
    assert seconds(kspwlo.load(layer([KILOMETRE], UTM, **columns))) == pytest.approx(expected, abs=0.1)


def test_a_speed_column_in_another_unit_is_set_aside_whole():
    lines = [[(500_000, y), (501_000, y)] for y in range(3)]
    network = kspwlo.load(layer(lines, UTM, speed=[4842, 2640, 300]))
    assert network.columns["travel_time"] == pytest.approx(120)
    assert "speed" in set_aside(network) and "4842" in set_aside(network) and "30 km/h" in notes(network)


def test_single_speeds_that_are_not_believed_are_counted():
    lines = [[(500_000, y), (501_000, y)] for y in range(3)]
    network = kspwlo.load(layer(lines, UTM, speed=[60, 999, 60]))
    assert "30 km/h: 1 (row 1)" in set_aside(network)


@pytest.mark.parametrize("kind", ["csv", "frame", "geojson", "gpkg", "shp"])
@pytest.mark.parametrize(
    ("column", "value"), [("direction", "NE"), ("TRAFDIR", "W"), ("AB_SPEED", 50), ("TF_Minutes", 2), ("rev_cost", 3)]
)
def test_every_reader_names_what_it_sets_aside(tmp_path, kind, column, value):
    source = frame = layer([[(9, 48), (9.01, 48)]], "EPSG:4326", **{column: [value]})
    if kind == "csv":
        frame.to_csv(source := tmp_path / "roads.csv", index=False)
    elif kind != "frame":
        frame.to_file(source := tmp_path / f"roads.{kind}")
    assert column in set_aside(kspwlo.load(source))


@pytest.mark.parametrize(
    ("columns", "options", "named"),
    [
        ({"speed": ["50 km/h"]}, {}, "speed"),
        ({"reverse_cost": [9]}, {"directed": False}, "reverse_cost"),
        ({"reverse_cost": ["closed"]}, {}, "reverse_cost"),
        ({"oneway": ["yes"], "direction": [-1]}, {}, "direction"),
        ({"source_osm": [11], "target_osm": [12]}, {}, "source_osm, target_osm"),
    ],
)
def test_known_names_that_go_unused_are_named_too(columns, options, named):
    frame = pd.DataFrame({"source": [1], "target": [2], "cost": [4], **columns})
    assert named in set_aside(kspwlo.load(frame, **options))


def test_a_graph_names_the_speeds_that_it_does_not_use():
    graph = nx.DiGraph([(1, 2, {"length": 1000, "highway": "primary", "free_speed": 90, "bus_speed": 20})])
    network = kspwlo.load(graph)
    assert seconds(network) == pytest.approx(40)
    assert "bus_speed" in set_aside(network) and "free_speed" not in set_aside(network)


def denied(between=None, **when):
    return {"access_type": "denied", "when": {"during": None, "mode": None} | when, "between": between}


def overture(tmp_path, rules, kind="geojson", **options):
    line = [(9, 48), (9.01, 48)]
    path = write(tmp_path, "segments.geojson", geojson([line], [{"class": "primary", "access_restrictions": rules}]))
    if kind == "geojson":
        return kspwlo.load(path, **options)
    frame = layer([line], "EPSG:4326", access_restrictions=[json.dumps(rules) if kind == "gpkg" else rules])
    if kind == "gpkg":
        frame.to_file(path := tmp_path / "segments.gpkg")
    else:
        frame.to_csv(path := tmp_path / "segments.csv", index=False)
    return kspwlo.load(path, **options)


def headings(network):
    return sorted("forward" if network.x[tail] == 9 else "backward" for tail in network.tail)


@pytest.mark.parametrize("kind", ["geojson", "gpkg", "csv"])
@pytest.mark.parametrize(("closed", "left"), [("backward", "forward"), ("forward", "backward")])
def test_overture_one_way_rules(tmp_path, kind, closed, left):
    assert headings(overture(tmp_path, [denied(heading=closed)], kind)) == [left]


@pytest.mark.parametrize(("mode", "count"), [(None, 1), ("drive", 1), ("bike", 2), ("walk", 2)])
def test_overture_rules_go_by_the_traveller(tmp_path, mode, count):
    rules = [
        denied(heading="backward"),
        {"access_type": "allowed", "when": {"heading": "backward", "mode": ["bicycle"]}},
        {"access_type": "allowed", "when": {"mode": ["motor_vehicle"]}},
        denied(heading="forward", mode=["hgv"]),
    ]
    assert overture(tmp_path, rules, mode=mode).edge_count == count


def test_overture_rules_with_a_scope_are_reported(tmp_path):
    timed = overture(tmp_path, [denied(heading="backward", during="Mo 07:00-09:00")])
    assert timed.local_only.tolist() == [False, True]
    dated = overture(tmp_path, [denied(heading="backward", during="2020 Jan 01-2020 Mar 01")])
    assert dated.local_only is None and "access_restrictions" in set_aside(dated)
    partial = overture(tmp_path, [denied([0, 0.5], heading="backward")])
    assert partial.edge_count == 1 and "whole line" in notes(partial)
    assert "access_restrictions" in set_aside(overture(tmp_path, "residents only"))
