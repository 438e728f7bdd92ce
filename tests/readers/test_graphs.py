"""NetworkX graphs and GraphML."""

import gzip
import pickle
from contextlib import suppress

import networkx as nx
import numpy as np
import osmnx as ox
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from towns import arcs_of, assert_distances_equal_networkx, damaged, town_graph

import kspwlo
from kspwlo import KspwloError
from kspwlo.files.unpacking import opened
from kspwlo.readers.graphs.graphml import read_graphml
from kspwlo.readers.options import Options

EARLY_OSMNX = """<?xml version='1.0' encoding='utf-8'?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="c" for="graph" attr.name="crs"/><key id="x" for="node" attr.name="x"/><key id="y" for="node" attr.name="y"/>
<key id="l" for="edge" attr.name="length"/><key id="n" for="edge" attr.name="name"/>
<key id="h" for="edge" attr.name="highway"/><key id="m" for="edge" attr.name="maxspeed"/>
<key id="g" for="edge" attr.name="geometry"/><key id="k" for="edge" attr.name="key"/>
<key id="t" for="edge" attr.name="toll"><default>2.5</default></key>
<graph edgedefault="directed"><data key="c">{'init': 'epsg:4326'}</data>
<node id="1"><data key="x">11</data><data key="y">48</data></node>
<node id="2"><data key="x">11.01</data><data key="y">48</data></node>
<edge source="1" target="2"><data key="k">4</data><data key="l">1000</data><data key="m">[u'30', u'50']</data>
<data key="n">[u'Zugweg', u'Ährenweg']</data><data key="h">['residential', 'primary']</data>
<data key="g">LINESTRING (11 48, 11.005 48.003, 11.01 48)</data></edge>
<edge source="1" target="2" id="4"><data key="l">750</data><data key="t">0</data></edge>
</graph></graphml>
"""


@pytest.mark.parametrize(
    ("kind", "edge_count"), [(nx.DiGraph, 3), (nx.Graph, 5), (nx.MultiDiGraph, 4), (nx.MultiGraph, 7)]
)
def test_all_four_kinds_keep_their_ids_and_are_not_changed(kind, edge_count):
    graph = kind()
    graph.add_weighted_edges_from([("s", (0, 1), 4), ("s", (0, 1), 3), ((0, 1), 9, 2), (9, 9, 1)], "cost")
    graph.add_node("alone")
    before = pickle.dumps(graph.copy())
    network = kspwlo.load(graph)
    assert pickle.dumps(graph.copy()) == before
    assert (network.nodes, network.edge_count, network.weight) == (("s", (0, 1), 9, "alone"), edge_count, "cost")
    assert kspwlo.solve(network, "s", 9).costs == ([5, 6] if graph.is_multigraph() else [5])
    assert kspwlo.solve(network, 9, "s", k=1).costs == ([] if graph.is_directed() else [5])


def test_keys_are_the_graphs_own():
    network = kspwlo.load(nx.MultiDiGraph([(1, 2, "tunnel", {"w": 1}), (1, 2, "bridge", {"w": 2})]))
    assert [network.edge(edge) for edge in range(2)] == [(1, 2, "tunnel"), (1, 2, "bridge")]


def test_directed_false_adds_only_the_missing_reverse_edges():
    network = kspwlo.load(nx.DiGraph([(1, 2), (2, 1), (2, 3)]), directed=False)
    assert arcs_of(network) == [(1, 2), (2, 1), (2, 3), (3, 2)]
    assert "each counts as 1" in network.summary()


@pytest.mark.parametrize(
    ("attributes", "weight"),
    [
        ({"minutes": "2.5", "osmid": 5, "lit": True, "name": "66"}, "minutes"),
        ({"weight": 1, "capacity": 2}, "weight"),
        ({"length": 1, "weight": 2}, "length"),
    ],
)
def test_the_default_weight(attributes, weight):
    assert kspwlo.load(nx.DiGraph([(1, 2, attributes)])).weight == weight


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        ([], {}, "no edges"),
        ([(1, 2, {"a": 1, "b": 2})], {}, "several numeric edge attributes: a, b. Choose one with weight="),
        ([(1, 2, {"length": 1})], {"weight": "lenght"}, "lenght"),
        ([(1, 2, {"length": 1})], {"wieght": "length"}, 'Did you mean "weight"'),
        ([(1, 2, {"length": 1}), (2, 3, {})], {}, "edge 2 to 3: length is missing"),
        ([(1, 2, {"length": "12,5"})], {}, 'length is "12,5"'),
        ([(1, 2, {"length": -3})], {}, "length is -3"),
        ([(1, 2, {"length": 3})], {"crs": "nonsense"}, "not a reference system"),
        ([(1, 2, {"length": 3})], {"mode": "car"}, "drive, bike, walk"),
    ],
)
def test_a_doubtful_graph_is_refused(edges, options, message):
    with pytest.raises(KspwloError, match=message):
        kspwlo.load(nx.DiGraph(edges), **options)


@pytest.mark.parametrize(
    ("maxspeed", "seconds"),
    [("30 mph", 74.6), (["30", "50"], 90), ("30;50", 90), ("DE:urban", 72), (60, 60), ("DE:zone:20", 180)]
    + [(unusable, 120) for unusable in ("0", 0, "-5", "none", "signals", None, float("nan"), "inf", "")],
)
def test_speed_tags(maxspeed, seconds):
    network = kspwlo.load(nx.DiGraph([(1, 2, {"length": 1000, "highway": "residential", "maxspeed": maxspeed})]))
    assert network.columns["travel_time"] == pytest.approx([seconds], abs=0.05)


def test_a_graphs_own_times_are_kept_unless_they_are_infinite_or_for_another_mode():
    street = {"length": 1000, "highway": "living_street"}
    graph = nx.MultiDiGraph([(1, 2, street | {"travel_time": time, "speed_kph": 0}) for time in (50, np.inf)])
    assert kspwlo.load(graph).columns["travel_time"] == pytest.approx([50, 360])
    assert kspwlo.load(graph, mode="walk").columns["travel_time"] == pytest.approx([720, 720])


def test_a_bent_street_is_700_m_long_in_either_direction():
    corner = [(0, 0), (0, 300), (400, 300)]
    graph = town_graph({"s": corner[0], "t": corner[-1]}, [("s", "t")], crs=None)
    graph.edges["s", "t"]["geometry"] = shapely.LineString(corner[::-1])
    network = kspwlo.load(graph)
    for trip, line in (("st", corner), ("ts", corner[::-1])):
        [route] = kspwlo.solve(network, *trip).routes
        assert (route.cost, list(route.geometry.coords)) == (700, line)


@pytest.mark.parametrize(
    ("attributes", "crs"),
    [(lambda x, y: {"pos": np.array([x, y])}, None), (lambda x, y: {"lon": str(x), "lat": str(y)}, "EPSG:4326")],
)
def test_other_names_for_coordinates(attributes, crs):
    graph = nx.Graph([(1, 2)])
    graph.add_nodes_from([(1, attributes(11, 48)), (2, attributes(12, 49))])
    network = kspwlo.load(graph)
    assert (network.x.tolist(), network.y.tolist(), network.crs) == ([11, 12], [48, 49], crs)


def test_metres_that_claim_to_be_degrees_are_refused():
    with pytest.raises(KspwloError, match="right crs="):
        kspwlo.load(town_graph({1: (650_000, 5_300_000), 2: (650_100, 5_300_000)}, [(1, 2)]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "iso-8859-1"])
def test_graphml_of_early_osmnx(tmp_path, encoding):
    text = EARLY_OSMNX.replace("utf-8", encoding.removesuffix("-sig")).replace("\n", "\r\n")
    (tmp_path / "town.xml.gz").write_bytes(gzip.compress(text.encode(encoding)))
    network = kspwlo.load(tmp_path / "town.xml.gz")
    assert (network.nodes, network.crs, network.edge(0)) == ((1, 2), "EPSG:4326", (1, 2, 4))
    assert network.columns["travel_time"] == pytest.approx([90, 90])
    assert network.columns["toll"].tolist() == [2.5, 0]
    assert (network.text["name"][0], network.text["highway"][0]) == ("Zugweg / Ährenweg", "primary")
    assert np.diff(network.shapes.start).tolist() == [3, 2]


def test_graphml_from_networkx_keeps_text_ids_and_both_directions(tmp_path):
    nx.write_graphml(nx.Graph([("007", "7", {"weight": 2.0, "lit": True})]), tmp_path / "g.graphml")
    network = kspwlo.load(tmp_path / "g.graphml")
    assert (arcs_of(network), list(network.columns)) == ([("007", "7"), ("7", "007")], ["weight"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<graphml ", '<!DOCTYPE graphml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml ', "entities"),
        ("</graph></graphml>", "", r"not well-formed.*line \d+"),
        (' target="2" id', " id", 'edge number 2 has no "target"'),
        ("</graph>", "</graph><graph/>", "more than one graph"),
    ],
)
def test_bad_graphml_is_refused(tmp_path, old, new, message):
    (tmp_path / "bad.graphml").write_text(EARLY_OSMNX.replace(old, new), "utf-8")
    with pytest.raises(KspwloError, match=message), opened(tmp_path / "bad.graphml") as source:
        read_graphml(source, Options())


def test_piedmont_without_node_coordinates_is_placed_by_its_lines(shared):
    network = kspwlo.load(shared / "files/piedmont_osmnx1.graphml")
    assert (network.node_count, network.edge_count, network.crs) == (346, 935, "EPSG:4326")
    assert network.nearest(lat=37.82625, lon=-122.2476) == 53017091
    assert "drawn among their neighbours: 34" in network.summary()


def test_shibuya_agrees_with_networkx_as_a_file_and_as_a_projected_graph(shared):
    path = shared / "files/shibuya_osmnx2.graphml"
    graph, network = ox.load_graphml(path), kspwlo.load(path)
    assert (network.node_count, network.edge_count) == (2156, 5066)
    assert "明治通り" in network.text["name"]
    assert_distances_equal_networkx(network, graph)
    projected = kspwlo.load(ox.project_graph(graph))
    assert projected.nearest(lat=35.66, lon=139.7) == network.nearest(lat=35.66, lon=139.7)
    assert projected.columns["length"].sum() == pytest.approx(network.columns["length"].sum())


ODD_TEXTS = ["", "nan", "inf", "-1", "1e999", "[", "[[]]", "['a', 1]", "LINESTRING EMPTY", "LINESTRING (0 0, nan 1)"]
ODD_TEXTS += ["POINT (1 1)", "MULTILINESTRING ((0 0, 1 1), (2 2, 3 3))", "LINESTRING (1 1)", "EPSG:4978", "EPSG:3857"]


def check_usable(network):
    assert network.name in network.summary()
    if network.has_coordinates:
        assert network.nearest(x=network.x[0], y=network.y[0], max_distance=np.inf) in network


@pytest.mark.slow
@settings(max_examples=300)
@given(damaged(EARLY_OSMNX.encode(), [text.encode() for text in ODD_TEXTS]))
def test_damaged_graphml_raises_only_our_error(tmp_path, data):
    (tmp_path / "fuzz.graphml").write_bytes(data)
    with suppress(KspwloError), opened(tmp_path / "fuzz.graphml") as source:
        check_usable(read_graphml(source, Options()))


def odd_attributes(*names):
    objects = [None, True, [], {}, (1, 2), 10**400, np.zeros((2, 2)), np.array(1.0), 1j, b"1", shapely.Point(0, 0)]
    return st.dictionaries(st.sampled_from(names), st.sampled_from([*ODD_TEXTS, *objects]) | st.floats())


@pytest.mark.slow
@settings(max_examples=150)
@given(
    odd_attributes("crs", "name"),
    odd_attributes("x", "y", "pos"),
    odd_attributes("length", "geometry", "highway", "maxspeed", "name", "travel_time", "speed_kph", 5),
)
def test_odd_attributes_raise_only_our_error(of_graph, of_node, of_edge):
    graph = town_graph().to_directed()
    graph.graph.update(of_graph)
    graph.nodes[1].update(of_node)
    graph.edges[1, 2].update(of_edge)
    with suppress(KspwloError):
        check_usable(kspwlo.load(graph))


def test_a_name_that_is_no_text_is_ignored():
    assert kspwlo.load(nx.DiGraph([(1, 2)], name=np.zeros((2, 2)))).name == "network"
