"""Figures of trips with several ends and stops, with the user's layers and with bottlenecks."""

import pickle

import geopandas as gpd
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from figures import drawn, on_the_map, rows, texts, words
from notation import network_of

import kspwlo
from kspwlo import export, plot
from kspwlo.display import neighbourhood
from kspwlo.network.positions import node_positions
from kspwlo.network.projection import to_plane

FLOOD = shapely.box(11.955, 57.713, 11.99, 57.723)
SHELTERS = gpd.GeoDataFrame(
    {"Name": ["West $1 or $2", None, "East"]},
    geometry=gpd.points_from_xy([11.935, 11.975, 12.012], [57.680, 57.689, 57.712]),
    crs=4326,
)


pytestmark = pytest.mark.usefixtures("close_figures")


@pytest.fixture(scope="module")
def trip(gothenburg):
    homes = gothenburg.nodes_within(shapely.box(11.9, 57.704, 11.95, 57.725))[:500]
    return gothenburg, homes, [gothenburg.nearest(lat=point.y, lon=point.x) for point in SHELTERS.geometry]


@pytest.fixture(scope="module")
def result(trip):
    return kspwlo.solve(*trip, weight="travel_time", avoid=kspwlo.streets.select(trip[0], within=FLOOD))


def places_of(ax, letters):
    """A badge that has stepped aside has a line to its place."""
    led_from = {tuple(line.get_xydata()[1]): tuple(line.get_xydata()[0]) for line in drawn(ax, "leader")}
    badges = [text.get_position() for text in texts(ax, "words") if text.get_text() == letters]
    return {led_from.get(badge, badge) for badge in badges}


def places(network, nodes):
    return {tuple(node_positions(network)[network.index_of(node)]) for node in nodes}


def test_a_district_is_dotted_and_the_ends_of_its_routes_are_lettered(trip):
    city, homes, shelters = trip
    stop = city.nearest(lat=57.70, lon=11.97)
    result = kspwlo.solve(*trip, via=[stop], algorithm="esx")
    for ax in (result.plot(), *plot.plot_comparison({"one": result, "other": result}).axes):
        assert set(map(tuple, drawn(ax, "sources")[0].get_xydata())) == places(city, homes)
        assert places_of(ax, "A") == places(city, [route.source for route in result.routes])
        for label, node in zip(["S1", "B1", "B2", "B3"], [stop, *shelters], strict=True):
            assert places_of(ax, label) == places(city, [node])
        for route, entry in zip(result.routes, rows(ax, "route-list"), strict=False):
            assert f", to B{shelters.index(route.target) + 1}" in entry
        assert {"500 sources", "stop"} <= set(words(ax))
    back = kspwlo.solve(city, shelters, homes).plot()
    assert "500 targets" in words(back) and places_of(back, "A3") == places(city, shelters[2:])


def test_a_legend_names_a_stop_once(trip):
    city, homes, shelters = trip
    result = kspwlo.solve(city, homes[0], shelters[0], via=[shelters[1]], k=1, max_stretch=2)
    ax = result.plot(title="Own")
    assert (rows(ax, "key"), rows(ax, "small-print")[0]) == (["stop"], "detour ≤ 100 %")


def test_a_slowed_area_has_its_factor_a_few_times_and_hides_no_other(trip):
    city, homes, shelters = trip
    inside = kspwlo.streets.select(city, within=FLOOD)
    result = kspwlo.solve(city, homes[0], shelters[0], k=1, factors=dict.fromkeys(inside, 2) | {inside[0]: 5})
    written, page = on_the_map(result.plot()), export.to_bytes(result, "html").decode()
    assert 1 <= written.count("×2") == page.count(">×2<") <= 4
    assert written.count("×5") == page.count(">×5<") == 1


def test_a_trip_without_a_route_still_shows_its_ends(trip):
    ax = kspwlo.solve(*trip, at_most={"length": 1}).plot(bottlenecks=True)
    assert {"A", "B1", "500 sources", "no route"} <= set(words(ax)) and "no bottleneck" not in words(ax)


def test_a_diagram_says_what_each_end_is():
    network = network_of("a>m 1, b>m 2, m>n 1, n>m 1, m>x 1, m>y 2")
    ax = kspwlo.solve(network, ["a", "b"], {"x", "y"}, via=["m", "n", "m"]).plot()
    roles = [text for text in texts(ax, "words") if text.get_style() == "italic"]
    nodes = node_positions(network)
    found = {network.nodes[np.hypot(*(nodes - text.get_position()).T).argmin()]: text.get_text() for text in roles}
    assert found == {"a": "source", "b": "source", "m": "stop 1, 3", "n": "stop 2", "x": "target", "y": "target"}
    assert "source" not in words(kspwlo.solve(network, "a", "x").plot())


def test_a_large_graph_is_laid_out_round_the_ends_that_matter(monkeypatch):
    monkeypatch.setattr(neighbourhood, "MOST_EDGES_LAID_OUT", 100)
    line = kspwlo.Network.from_edges(nx.path_graph(900).edges, directed=False)
    ax = kspwlo.solve(line, list(range(500)), [520, 899], via=[510]).plot(bottlenecks=True)
    assert [len(places_of(ax, mark)) for mark in ("A", "S1", "B1", "B2")] == [1, 1, 1, 1]
    assert {"500 sources", "bottleneck"} <= set(words(ax))


def test_a_sweep_of_several_ends():
    network = network_of("a>m 1, b>m 2, m>x 1, m>y 2")
    assert drawn(plot.plot_sweep(kspwlo.sweep(network, ["a", "b"], ["x", "y"], k=2, via=["m"])), "route-2")


def test_routes_through_a_club_share_no_member_and_no_weight_is_written():
    club = nx.karate_club_graph()
    network = kspwlo.Network.from_edges(club.edges, directed=False)
    result = kspwlo.solve(network, 0, 33, k=5, theta=0, similarity=kspwlo.Similarity(nodes=True))
    between = [node for route in result.routes for node in route.nodes[1:-1]]
    assert len(result.routes) == 5 and len(between) == len(set(between))
    assert [text.get_text() for text in texts(result.plot(), "words")[-len(club) :]] == list(map(str, network.nodes))
    assert len(on_the_map(result.plot())) <= len(club) + len(result.routes)


@pytest.mark.parametrize("crs", [4326, 3006, 3857, None])
def test_layers_lie_where_they_belong_and_under_the_routes(result, crs):
    river = shapely.LineString([(11.93, 57.70), (11.96, 57.712)])
    given = [FLOOD, river, SHELTERS.geometry.tolist()]
    if crs:
        given = [gpd.GeoSeries([FLOOD, None], crs=4326), gpd.GeoSeries([river], crs=4326), SHELTERS]
        given = [layer.to_crs(crs) for layer in given]
    ax = result.plot(layers=given)
    (area,), (line,), (points, _) = (drawn(ax, f"layer-{kind}") for kind in ("areas", "lines", "points"))
    for vertices, shape in [
        (area.get_path().vertices, FLOOD),
        (line.get_path().vertices, river),
        (points.get_xydata(), SHELTERS.union_all()),
    ]:
        expected = to_plane(result.network, shapely.get_coordinates(shape))
        assert np.linalg.norm(vertices[:, None] - expected, axis=2).min(axis=0).max() < 0.01
    assert {area, line, points} <= set(drawn(ax, "under")[0].members)
    assert drawn(ax, "under")[0].zorder < drawn(ax, "route-lines")[0].zorder


def test_every_map_takes_layers_and_names_them(result):
    city, layers = result.network, {"Flood": FLOOD, "_Shelters": SHELTERS}
    load = pd.DataFrame({"alternatives": 1}, pd.Index(result.routes[0].edge_ids, name="edge"))
    for ax in (
        result.plot(layers=layers),
        plot.plot_comparison({"one": result}, layers=layers).axes[0],
        plot.plot_network(city, layers=layers),
        plot.plot_load(city, load, layers=layers),
        plot.plot_nodes(city, dict.fromkeys(result.routes[0].nodes, 1), layers=layers),
    ):
        assert drawn(ax, "layer-areas") and {"West $1 or $2", "_Shelters"} <= set(words(ax))
        assert ("East" in words(ax)) == (to_plane(city, [SHELTERS.geometry[2].coords[0]])[0, 0] < ax.get_xlim()[1])
        assert any(text.startswith("Flood") for text in words(ax)) and "None" not in words(ax)
    assert "East" in words(pickle.loads(pickle.dumps(result.plot(layers=layers))))


def test_a_hole_stays_empty_and_collections_are_drawn():
    square = kspwlo.Network.from_edges([("s", "t", 1)], positions={"s": (0, 0), "t": (10, 10)})
    ring = shapely.Polygon(shapely.box(0, 0, 10, 10).exterior, [shapely.box(6, 1, 9, 4).exterior])
    ax = plot.plot_network(
        square, layers=shapely.GeometryCollection([shapely.MultiPolygon([ring]), shapely.Point(1, 8)])
    )
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    hole, rim = (pixels[tuple(ax.transData.transform(spot).astype(int)[::-1])] for spot in [(7.5, 2.5), (3, 7)])
    assert hole.min() == 255 > rim.min()
    assert drawn(ax, "layer-points")[0].get_xydata().tolist() == [[1, 8]]


def test_a_vast_or_far_layer_does_not_shrink_the_routes(gothenburg):
    short = kspwlo.solve(
        gothenburg, gothenburg.nearest(lat=57.69, lon=11.92), gothenburg.nearest(lat=57.695, lon=11.93)
    )
    layers = {"World": shapely.box(-180, -90, 180, 90), "Far": shapely.Point(12.02, 57.73), "Empty": SHELTERS[:0]}
    ax = short.plot(layers=layers)
    assert ax.get_xlim() == short.plot().get_xlim()
    assert {"World", "Far (not on this map)", "Empty (not on this map)"} <= set(words(ax))


@pytest.mark.parametrize(
    ("layers", "message"),
    [
        ("flood.gpkg", "The layer holds .*flood.gpkg.*read_file"),
        ([FLOOD, pd.DataFrame({"lat": [57.7]})], "Layer 2 holds"),
        ([gpd.GeoDataFrame({"lat": [57.7]})], "Layer 1 holds"),
        ({"Flood": 3}, 'Layer "Flood" holds 3'),
        ([shapely.Point(57.7, 11.95)], "Layer 1 misses Gothenburg. Are its coordinates swapped"),
        ([SHELTERS.to_crs(3006).geometry.tolist()], "Layer 1 are too large for degrees"),
    ],
)
def test_a_bad_layer_is_named_and_leaves_no_figure(result, layers, message):
    with pytest.raises(kspwlo.KspwloError, match=message):
        result.plot(layers=layers)
    assert plt.get_fignums() == []


def test_a_layer_needs_a_network_in_the_same_place(result):
    with pytest.raises(kspwlo.KspwloError, match="no coordinates"):
        plot.plot_network(network_of("s>t 1"), layers=[FLOOD])
    with pytest.warns(UserWarning, match="Layer 1 lies outside Gothenburg"):
        result.plot(layers=[SHELTERS.translate(3)])


def test_bottlenecks_are_marked_and_named(trip, result):
    city = result.network
    weak = kspwlo.bottlenecks(*trip, avoid=result.query.avoid)
    expected = to_plane(city, city.shapes.take(np.array([city.find_edges(edge)[0] for edge in weak])).points)
    for asked in (True, weak):
        ax = result.plot(bottlenecks=asked)
        np.testing.assert_allclose(drawn(ax, "bottleneck")[0].get_path().vertices, expected)
        assert {"bottleneck: Älvsborgsbron", "closed streets"} <= set(words(ax))
    assert "no bottleneck" in words(kspwlo.solve(*trip).plot(bottlenecks=True))
    assert not drawn(result.plot(), "bottleneck")
    with pytest.raises(kspwlo.KspwloError, match="give True, or the edges"):
        result.plot(bottlenecks="yes")


def test_a_number_per_node(gothenburg):
    nodes = gothenburg.nodes[:50]
    ax = plot.plot_nodes(gothenburg, pd.Series([0, 3, np.nan, 1], nodes[:4]), caption="routes")
    (dots,) = drawn(ax, "nodes")
    found = dict(zip(map(tuple, dots.get_offsets()), dots.get_array(), strict=True))
    assert found == {places(gothenburg, [nodes[at]]).pop(): value for at, value in [(0, 0), (1, 3), (3, 1)]}
    assert rows(ax, "key") == ["routes: 0", "routes: 1", "routes: 3"]
    many = plot.plot_nodes(gothenburg, dict(zip(nodes, range(50), strict=True)), caption="minutes")
    assert rows(many, "bar-caption") == ["minutes"] and len(many.child_axes) == 1
    for values, message in [([1, 2], "a dict or a Series"), ({"x": 1}, "No node"), ({}, "no number")]:
        with pytest.raises(kspwlo.KspwloError, match=message):
            plot.plot_nodes(gothenburg, values)
