"""`Network.to_networkx`, in the hands of the real OSMnx."""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import osmnx as ox
import pytest

import kspwlo
from kspwlo import Network

EDGES = [("s", "a", 4), ("s", "a", 3), ("a", "t", 2), ("s", "t", 9)]


@pytest.fixture(scope="module")
def city(gothenburg):
    ends = gothenburg.nearest(lat=57.7068, lon=11.8991), gothenburg.nearest(lat=57.7032, lon=11.9553)
    return gothenburg.to_networkx(), kspwlo.solve(gothenburg, *ends, turns=False), ends


def drawn_route(graph, route):
    figure, axes = ox.plot_graph_route(graph, list(route.nodes), show=False, close=False)
    plt.close(figure)
    return axes.lines[0].get_xydata()


def test_osmnx_draws_and_tabulates_a_route(city, gothenburg):
    graph, result, _ = city
    route = result.routes[1]
    assert np.array_equal(drawn_route(graph, route), gothenburg.shapes.take(route.edge_ids).points)
    table = ox.routing.route_to_gdf(graph, list(route.nodes))
    assert list(table.index) == list(route.edges)
    assert table["length"].sum() == pytest.approx(route.cost)


def test_osmnx_finds_the_shortest_route_and_makes_tables(city, gothenburg):
    graph, result, ends = city
    assert ox.shortest_path(graph, *ends) == list(result.routes[0].nodes)
    nodes, edges = ox.graph_to_gdfs(graph)
    assert (len(nodes), len(edges), edges.crs) == (gothenburg.node_count, gothenburg.edge_count, gothenburg.crs)
    assert edges["name"].isna().sum() == (gothenburg.text["name"] == "").sum()


def test_a_city_comes_back_with_the_same_routes(city):
    graph, result, ends = city
    again = kspwlo.solve(kspwlo.load(graph), *ends, turns=False)
    assert [route.edges for route in again.routes] == [route.edges for route in result.routes]
    assert again.costs == result.costs


@pytest.mark.parametrize("positions", [None, {"s": (0, 100), "a": (50, 180), "t": (90, 100)}])
def test_a_network_that_is_not_on_earth_works_too(positions):
    network = Network.from_edges(EDGES, positions=positions)
    graph, result = network.to_networkx(), kspwlo.solve(network, "s", "t", k=2)
    assert len(np.unique(drawn_route(graph, result.routes[0]), axis=0)) == 3
    assert list(ox.routing.route_to_gdf(graph, list(result.routes[0].nodes)).index) == [("s", "a", 1), ("a", "t", 0)]
    assert nx.shortest_path_length(graph, "s", "t", weight="length") == 5
    assert kspwlo.solve(kspwlo.load(graph), "s", "t", k=2).costs == result.costs


def test_a_forbidden_turn_is_written_on_its_first_edge():
    graph = Network.from_edges(EDGES, forbidden_turns=[("s", "a", "t")]).to_networkx()
    after = [[("a", "t", 0)]]
    assert nx.get_edge_attributes(graph, "forbidden_next") == {("s", "a", 0): after, ("s", "a", 1): after}


def test_a_city_that_goes_through_networkx_keeps_its_rules():
    city = kspwlo.load("helsinki-drive")
    again = kspwlo.load(city.to_networkx())
    assert city.forbidden_edges
    assert again.fingerprint == city.fingerprint
    assert again.attribution == city.attribution


@pytest.mark.parametrize("positions", [None, {"s": (0, 100), "a": (50, 180), "t": (90, 100)}])
def test_a_network_that_is_not_on_earth_comes_back_so(positions):
    network = Network.from_edges(EDGES, positions=positions, forbidden_turns=[("s", "a", "t")])
    again = kspwlo.load(network.to_networkx())
    assert (again.crs, again.has_coordinates, again.weight) == (None, network.has_coordinates, "weight")
    assert again.forbidden_edges == network.forbidden_edges
