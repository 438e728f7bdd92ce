"""Networks as other people saved them: each loads, has its published size, and routes."""

import math

import geopandas
import networkx as nx
import numpy as np
import osmium
import pytest
import shapely
from network_files import arcs

import kspwlo
from kspwlo.trips import random_trips

SIZES = {
    "networks/rome.gr.gz": (3353, 8859),
    "networks/oldenburg.gr.gz": (6105, 14058),
    "networks/porto-alegre.gr.gz": (8736, 19782),
    "networks/san-joaquin.gr.gz": (18263, 47594),
    "networks/milan.gr.gz": (30060, 57094),
    "networks/new-york.gr.gz": (264346, 730100),
    "networks/OL.cedge": (6105, 14058),
    "networks/TG.cedge": (18263, 47594),
    "files/piedmont_osmnx1.graphml": (346, 935),
    "files/piedmont_osmnx1.gpkg": (346, 935),
    "files/shibuya_osmnx2.graphml": (2156, 5066),
    "files/edges_osm2ch.csv": (1872, 3366),
    "files/Surat_Edgelist.csv": (2591, 7398),
    "files/streets.shp": (220, 2 * 293),
    "files/geojson-path-finder_network.json": (525, 2 * 594),
    "files/SiouxFalls_net.tntp": (24, 76),
    "files/ChicagoSketch_net.tntp": (933, 2950),
    "files/rome99.gr": (3353, 8870),
    "files/kspwlo_sample.gr": (21, 64),
    **dict.fromkeys(f"osm/{place}.osm.pbf" for place in ("aachen", "malta", "milan", "portland")),
}
WITHOUT_COORDINATES = ("rome", "oldenburg", "san-joaquin", "kspwlo_sample")


@pytest.mark.parametrize("name", SIZES)
def test_it_loads_and_routes(shared, name):
    network = kspwlo.load(shared / name)
    if SIZES[name]:
        assert (network.node_count, network.edge_count) == SIZES[name]
    assert network.has_coordinates != network.name.startswith(WITHOUT_COORDINATES)
    ((source, target),) = random_trips(network, 1)
    (route,) = kspwlo.solve(network, source, target, k=1, turns=False).routes  # NetworkX knows no turns
    assert (route.nodes[0], route.nodes[-1]) == (source, target)
    if network.edge_count < 20_000:
        graph = nx.MultiDiGraph()
        edges = ((*network.edge(edge)[:2], weight) for edge, weight in enumerate(route.weights.tolist()))
        graph.add_weighted_edges_from(edge for edge in edges if edge[2] < math.inf)  # Some are closed to this trip.
        assert route.cost == pytest.approx(nx.dijkstra_path_length(graph, source, target))


def test_osmnx_geopackage_is_the_same_town_as_its_graphml(shared):
    from_layers, from_graph = (kspwlo.load(shared / f"files/piedmont_osmnx1.{end}") for end in ("gpkg", "graphml"))
    ours, theirs = arcs(from_layers), arcs(from_graph)
    assert [arc[:2] for arc in ours] == [arc[:2] for arc in theirs]
    assert [arc[2] for arc in ours] == pytest.approx([arc[2] for arc in theirs], abs=0.01)
    starts = from_layers.shapes.points[from_layers.shapes.start[:-1]]
    assert np.array_equal(starts[:, 0], from_layers.x[from_layers.tail])


def test_the_edges_of_an_osmnx_graph_are_that_graph(shared):
    import osmnx

    graph = osmnx.load_graphml(shared / "files/shibuya_osmnx2.graphml")
    network = kspwlo.load(osmnx.graph_to_gdfs(graph, nodes=False))
    lengths = {network.edge(edge): length for edge, length in enumerate(network.columns["length"])}
    assert lengths == nx.get_edge_attributes(graph, "length")


def test_feet_become_metres(shared):
    columns = kspwlo.load(shared / "files/streets.shp").columns
    # The file's own lengths are right, but not in the order of its lines.
    assert np.sort(columns["length"]) == pytest.approx(np.sort(columns["length_in_file"]) * 0.3048006, rel=1e-5)


def test_published_oldenburg_is_the_benchmark_one(shared):
    published, benchmark = (arcs(kspwlo.load(shared / "networks" / name)) for name in ("OL.cedge", "oldenburg.gr.gz"))
    assert np.allclose(np.array(published) * (1, 1, 1000) + (1, 1, 0), benchmark, rtol=0, atol=0.501)


@pytest.mark.parametrize("mode", ["drive", "walk"])
def test_ways_as_lines_give_the_same_streets_as_their_extract(shared, mode):
    path = shared / "osm/portland.osm.pbf"
    places = {node.id: (node.lon, node.lat) for node in osmium.FileProcessor(path, osmium.osm.NODE)}
    rows = [
        {**dict(way.tags), "geometry": shapely.LineString([places[node.ref] for node in way.nodes])}
        for way in osmium.FileProcessor(path, osmium.osm.WAY)
        if any(key in way.tags for key in ("highway", "railway", "public_transport", "man_made"))
    ]
    from_lines = kspwlo.load(geopandas.GeoDataFrame(rows, crs="EPSG:4326"), mode=mode)
    from_extract = kspwlo.load(path, mode=mode)
    for column in ("length", "travel_time"):
        assert from_lines.columns[column].sum() == pytest.approx(from_extract.columns[column].sum(), rel=1e-3)
