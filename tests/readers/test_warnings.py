"""What a reader sets aside is warned of if it changes the routes. A clean file gives no warning."""

import warnings

import networkx as nx
import pandas as pd
import pytest
from network_files import UTM, layer, write

import kspwlo

LINES = [[(500_000, 0), (501_000, 0)], [(501_000, 0), (501_000, 1000)]]


def warned(source, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        kspwlo.load(source, **options)
    assert all(warning.filename == __file__ for warning in caught)
    return [(warning.message.kind, *warning.message.reason.facts["columns"]) for warning in caught]


@pytest.mark.parametrize(
    ("columns", "options", "expected"),
    [
        ({"von_knoten": [7, 8], "nach_knoten": [8, 9]}, {}, ("ids-set-aside", "von_knoten", "nach_knoten")),
        ({"source": [7, 1], "target": [8, 9]}, {}, ("ids-set-aside", "source", "target")),
        ({"u": [7, 1], "v": [8, 9]}, {}, ("ids-set-aside", "u", "v")),
        ({"u": [7, 8], "v": [8, 9]}, {"tolerance": 1}, ("ids-set-aside", "u", "v")),
        ({"TRAFDIR": ["W", "N"]}, {}, ("direction-set-aside", "TRAFDIR")),
        ({"AB_SPEED": [50, 30]}, {}, ("speed-set-aside", "AB_SPEED")),
        ({"speed": [4842, 2640]}, {}, ("speed-set-aside", "speed")),
        ({"speed": [50, 999]}, {}, ("speed-set-aside", "speed")),
        ({"TF_Minutes": [1, 2]}, {}, ("reverse-cost-set-aside", "TF_Minutes")),
    ],
)
def test_a_layer_warns_once_of_what_it_sets_aside(columns, options, expected):
    assert warned(layer(LINES, UTM, **columns), **options) == [expected]


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"from": ["Oak Ave", "Elm St"], "to": ["Ash Rd", "Mill Ln"]}, {}),
        ({"source": [7, 8], "target": [8, 9], "source_osm": [1, 2], "target_osm": [2, 3]}, {}),
        ({"cost": [1, 1], "reverse_cost": [1, -1], "one_way": [0, 1], "oneway": ["NO", "YES"]}, {}),
        ({"highway": ["primary"] * 2, "maxspeed": ["50", "signals"], "source:maxspeed": ["sign"] * 2}, {}),
        ({"speed": [50, None]}, {}),
        ({"speed": [50, 30], "travel_time": [72, 120]}, {}),
        ({"TRAFDIR": ["W", "A"], "TF_Minutes": [1, 2]}, {"directed": False}),
    ],
)
def test_no_warning_where_nothing_is_lost(columns, options):
    assert warned(layer(LINES, UTM, **columns), **options) == []


def test_an_edge_table_and_a_graph_warn_too(tmp_path):
    path = write(tmp_path, "roads.csv", "source,target,cost,RICHTUNG\n1,2,3,NW\n")
    assert warned(path) == [("direction-set-aside", "RICHTUNG")]
    graph = nx.Graph([(1, 2, {"length": 9, "highway": "primary", "bus_speed": 90, "dir": 1, "reverse_cost": 2})])
    assert [kind for kind, _ in warned(graph)] == ["direction-set-aside", "speed-set-aside", "reverse-cost-set-aside"]


@pytest.mark.parametrize("name", ["piedmont_osmnx1.gpkg", "piedmont_osmnx1.graphml", "shibuya_osmnx2.graphml"])
def test_osmnx_files_for_driving_warn_only_that_they_lack_turn_restrictions(shared, name):
    assert warned(shared / "files" / name) == [("no-restrictions",)]


@pytest.mark.parametrize("name", ["Surat_Edgelist.csv", "edges_osm2ch.csv", "gmns-lima"])
@pytest.mark.slow
def test_real_files_give_no_warning(shared, name):
    assert warned(shared / "files" / name) == []


@pytest.mark.parametrize(
    ("source", "options", "kind", "argument"),
    [
        (layer(LINES), {"crs": "EPSG:4326"}, "bad-crs", "crs="),
        (layer(LINES), {"crs": "nowhere"}, "bad-crs", "crs="),
        (layer(LINES), {"mode": "walk"}, "needless-option", "mode="),
        (layer(LINES, oneway=["yes", "maybe"]), {}, "bad-direction", "oneway_column="),
        (pd.DataFrame({"p": [1], "q": [2]}), {}, "no-end-columns", "from_column="),
        (pd.DataFrame({"p": [1], "q": [2]}), {"from_column": "p"}, "bad-end-columns", "to_column="),
        (pd.DataFrame({"u": [1], "v": [2], "p": [1], "q": [2]}), {}, "which-weight", "weight="),
        (nx.Graph([(1, 2, {"p": 1, "q": 2})]), {}, "which-weight", "weight="),
    ],
)
def test_only_the_remedy_of_an_error_names_an_argument(source, options, kind, argument):
    with pytest.raises(kspwlo.KspwloError) as caught:
        kspwlo.load(source, **options)
    reason = caught.value.reason
    assert reason.kind == kind and argument in reason.remedy and "=" not in reason.cause
