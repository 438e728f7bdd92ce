"""A network that goes through OSMnx's tools and GraphML keeps its rules, and a graph from OSMnx gets its mode."""

import warnings

import networkx as nx
import osmnx as ox
import pytest
from network_files import UTM, layer, notes, refusal

import kspwlo
from kspwlo import Network
from kspwlo.streets import closed_to, select

PLACES = {1: (0, 0), 2: (100, 0), 5: (300, 0), 3: (500, 0), 4: (600, 0), 6: (100, 200), 7: (500, 200)}
STREETS = [(1, 2), (2, 5), (5, 3), (3, 4), (2, 6), (6, 7), (7, 3)]
EDGES = [*STREETS, *((v, u) for u, v in STREETS)]


def metres(u, v):
    return abs(PLACES[u][0] - PLACES[v][0]) + abs(PLACES[u][1] - PLACES[v][1])


def town(**rules):
    """From 1 to 4 is 600 m by way of 5, and 1,000 m round the block."""
    nodes = list(PLACES)
    tail, head = ([nodes.index(edge[end]) for edge in EDGES] for end in (0, 1))
    x, y = zip(*PLACES.values(), strict=True)
    return Network(nodes, tail, head, {"length": [metres(*edge) for edge in EDGES]}, x=x, y=y, crs=UTM, **rules)


def osmnx_town(highway="residential", one_way=False, **middle):
    graph = nx.MultiDiGraph(crs=UTM, created_with="OSMnx 2.0")
    graph.add_nodes_from((node, {"x": x, "y": y, "street_count": 2}) for node, (x, y) in PLACES.items())
    for u, v in EDGES:
        is_one_way = one_way and {u, v} == {6, 7}
        tags = {"highway": "residential", "oneway": is_one_way, "reversed": (u, v) not in STREETS}
        if 5 in (u, v):
            tags |= {"highway": highway, **middle}
        if not (is_one_way and u == 7):
            graph.add_edge(u, v, osmid=u * v, length=float(metres(u, v)), **tags)
    return graph


def shortest(network, source=1, target=4, **options):
    return kspwlo.solve(network, source, target, k=1, **options).costs[0]


@pytest.fixture(params=["graph", "kspwlo", "osmnx", "networkx", "gephi"])
def round_trip(request, tmp_path):
    def there_and_back(network):
        if request.param == "graph":
            return kspwlo.load(network.to_networkx())
        path = tmp_path / "town.graphml"
        ox.save_graphml(network.to_networkx(), path, gephi=request.param == "gephi")
        read = {"osmnx": ox.load_graphml, "networkx": lambda path: nx.read_graphml(path, int, force_multigraph=True)}
        return kspwlo.load(read[request.param](path) if request.param in read else path)

    return there_and_back


def test_osmnx_counts_streets_and_intersections():
    graph = town().to_networkx()
    stats = ox.basic_stats(graph)
    assert (stats["street_segment_count"], stats["street_length_total"]) == (7, 1400)
    assert stats["streets_per_node_counts"] == {0: 0, 1: 2, 2: 3, 3: 2}
    assert ox.stats.intersection_count(graph, min_streets=3) == 2
    assert ox.convert.to_undirected(graph).number_of_edges() == 7


def test_a_city_keeps_its_one_way_streets_through_a_geopackage(tmp_path):
    city = kspwlo.load("helsinki-drive")
    ox.save_graph_geopackage(city.to_networkx(), tmp_path / "city.gpkg")
    with pytest.warns(kspwlo.KspwloWarning, match="forbidden turns"):
        again = kspwlo.load(tmp_path / "city.gpkg")
    assert sorted(again.edge(e)[:2] for e in range(again.edge_count)) == sorted(
        city.edge(e)[:2] for e in range(city.edge_count)
    )


def test_two_carriageways_between_the_same_nodes_stay_one_way():
    lines = [[(0, 0), (40, 60), (100, 100)], [(100, 100), (60, 40), (0, 0)]]
    graph = kspwlo.load(layer(lines, UTM), directed=True).to_networkx()
    assert [one_way for *_, one_way in graph.edges(data="oneway")] == [True, True]


def test_parallel_roads_on_one_line_stay_two_streets():
    network = Network.from_edges([("s", "t", 4), ("s", "t", 3)], directed=False, positions={"s": (0, 0), "t": (1, 0)})
    assert ox.basic_stats(network.to_networkx())["street_segment_count"] == 2


@pytest.mark.parametrize(
    "rule",
    [
        {"forbidden_turns": [(1, 2, 5)]},
        {"forbidden_turns": [(2, 5, 3, 4)]},
        {"no_through": [node == 5 for node in PLACES]},
        {"local_only": [5 in edge for edge in EDGES]},
    ],
)
def test_a_rule_survives(round_trip, rule):
    network = town(attribution="© OpenStreetMap contributors", **rule)
    again = round_trip(network)
    assert shortest(again) == shortest(network) > 600
    assert "format 1" not in again.summary()


def test_mode_spans_text_and_bans_for_lorries_survive(round_trip):
    text = {"bridge": ["yes" * (edge == (5, 3)) for edge in EDGES], "district": ["07"] * len(EDGES)}
    network = town(mode="bike", text=text, spans={"bridge": [(2, 0.75, 0.8)]}, forbidden_to_lorries=[(0, 1)])
    again = round_trip(network)
    assert (again.mode, list(again.columns), again.attribution) == ("bike", ["length"], "")
    assert {name: cells.tolist() for name, cells in again.text.items()} == {
        name: cells.tolist() for name, cells in network.text.items()
    }
    assert again.spans["bridge"].tolist() == network.spans["bridge"].tolist()
    assert again.forbidden_to_lorries == network.forbidden_to_lorries
    assert round_trip(town()).mode is None


def test_a_restriction_that_lost_an_edge_is_counted_and_a_damaged_one_refused():
    graph = town(forbidden_turns=[(1, 2, 5), (4, 3, 7)]).to_networkx()
    graph.remove_edge(2, 5)
    assert "1 obeyed, 1 left out" in kspwlo.load(graph).summary()
    graph.edges[1, 2, 0]["forbidden_next"] = "[[(2, 5"
    assert "edge 1 to 2: forbidden_next" in refusal(graph)


def test_a_graph_for_driving_warns_that_it_has_no_turn_restrictions():
    with pytest.warns(kspwlo.KspwloWarning, match=r"forbidden turns.*kspwlo\.download") as caught:
        assert kspwlo.load(osmnx_town()).mode == "drive"
    assert [warning.message.kind for warning in caught] == ["no-restrictions"]


@pytest.mark.parametrize("as_table", [False, True])
@pytest.mark.parametrize(
    ("highway", "one_way", "mode", "kmh"),
    [("footway", False, "walk", 5), ("cycleway", False, "bike", 15), ("path", True, "bike", 15)],
)
def test_the_kinds_of_streets_show_the_mode(as_table, highway, one_way, mode, kmh):
    graph = osmnx_town(highway, one_way)
    with warnings.catch_warnings(action="error", category=kspwlo.KspwloWarning):
        network = kspwlo.load(ox.graph_to_gdfs(graph, nodes=False) if as_table else graph)
    assert network.mode == mode and mode in notes(network)
    assert shortest(network, weight="travel_time") == pytest.approx(600 / kmh * 3.6)


@pytest.mark.parametrize(("own_kmh", "kmh"), [(50, 5), (4, 4)])
def test_a_walker_keeps_the_graphs_times_unless_they_are_a_drivers(own_kmh, kmh):
    graph = osmnx_town("footway")
    for *_, edge in graph.edges(data=True):
        edge["travel_time"] = edge["length"] / own_kmh * 3.6
    assert shortest(kspwlo.load(graph), weight="travel_time") == pytest.approx(600 / kmh * 3.6)


@pytest.mark.filterwarnings("ignore::kspwlo.KspwloWarning")
class TestTagsOfAGraphForDriving:
    def test_the_mode(self):
        assert kspwlo.load(osmnx_town("footway", one_way=True)).mode == "drive"
        assert kspwlo.load(osmnx_town(), mode="walk").mode == "walk"
        assert kspwlo.load(nx.path_graph(3)).mode is None

    def test_access_and_barriers_hold(self):
        assert shortest(kspwlo.load(osmnx_town(access=["destination", "yes"]))) == 1000
        graph = osmnx_town()
        graph.nodes[5]["barrier"] = "bollard"
        assert (shortest(kspwlo.load(graph)), shortest(kspwlo.load(graph, mode="bike"))) == (1000, 600)

    @pytest.mark.parametrize("tags", [{"MAXWEIGHT": "7.5 t"}, {"MaxWeight": 7.5}, {"maxweight:forward": "7.5"}])
    def test_limits_hold(self, tags):
        network = kspwlo.load(osmnx_town(**tags))
        assert shortest(network, avoid=closed_to(network, weight=40)) == 1000

    def test_every_text_is_kept(self):
        assert len(select(kspwlo.load(osmnx_town(ref="B 1", owner="state")), ref="B 1", owner="state")) == 4
