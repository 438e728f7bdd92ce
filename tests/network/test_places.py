"""Where a place lands: on which street, and with `with_nodes_at` where on it."""

import itertools

import numpy as np
import pandas as pd
import pytest
import shapely

import kspwlo
from kspwlo import KspwloError, Network
from kspwlo.network.projection import line_lengths, to_lonlat
from kspwlo.network.shapes import Shapes
from kspwlo.streets import street_at
from kspwlo_widgets import Explorer

EAST, NORTH = 500_000, 5_300_000
Q = {1: (0, 0), 2: (100, 0), 3: (500, 0), 4: (600, 0)}
Q_STREETS = [(1, 2), (2, 3), (3, 4), (2, (100, 200), (500, 200), 3)]


def town(places=Q, streets=Q_STREETS, crs="EPSG:32632", **more):
    """Each street is its two nodes with any bends between them. Street i is edges 2i and, backwards, 2i + 1."""
    ways = [way for street in streets for way in (street, street[::-1])]
    lines = [shapely.LineString(np.add([places.get(stop, stop) for stop in way], (EAST, NORTH))) for way in ways]
    tail, head = ([list(places).index(way[end]) for way in ways] for end in (0, -1))
    x, y = np.add(list(places.values()), (EAST, NORTH)).T
    columns = {"length": shapely.length(lines)}
    return Network(places, tail, head, columns, x=x, y=y, crs=crs, shapes=Shapes.from_lines(lines), **more)


def at(*places):
    x, y = np.add(places, (EAST, NORTH)).T
    return {"x": x, "y": y}


def with_scrap(**more):
    return town(Q | {8: (135, -25), 9: (150, -25)}, [*Q_STREETS, (8, 9)], **more)


def with_bypass(**tags):
    """It runs 20 m south of the middle street, from 8 to 9."""
    text = {column: [""] * 12 + [value] * 2 for column, value in tags.items()}
    return town(Q | {8: (-200, -20), 9: (800, -20)}, [*Q_STREETS, (1, 8), (4, 9), (8, 9)], text=text)


@pytest.mark.parametrize(
    ("network", "place", "node"),
    [
        (with_scrap(), (140, -15), 2),
        (with_scrap(), (135, -25), 8),
        (with_bypass(highway="motorway", tunnel="yes"), (140, -15), 2),
        (with_bypass(highway="motorway_link"), (140, -20), 2),
        (with_bypass(tunnel="yes"), (140, -15), 2),
        (with_bypass(tunnel="building_passage"), (140, -15), 8),
        (with_bypass(highway="primary"), (140, -15), 8),
        (town(Q | {8: (135, -95), 9: (150, -95)}, [*Q_STREETS, (8, 9)]), (140, -90), 8),
    ],
)
def test_nearest_clicks_and_batches_choose_the_same_street(network, place, node):
    [[lon, lat]] = to_lonlat(network, np.add(place, (EAST, NORTH)))
    assert network.nearest(lat=lat, lon=lon) == node
    trip = pd.DataFrame({"source_lat": [lat], "source_lon": [lon], "target": [4]})
    assert kspwlo.solve_many(network, trip, k=1, cut_streets=False)["source"].tolist() == [node]
    spot = network.at(lat=lat, lon=lon)
    assert node in spot.edge[:2] and kspwlo.solve_many(network, trip, k=1)["source_spot"].tolist() == [spot]
    explorer = Explorer(network, source=1, target=4, algorithms=["exact"])
    try:
        explorer.wait()  # During a search, a click waits to see whether it is half of a double click.
        explorer.maps.clicks.handle("click", [lat, lon], 16)
        assert explorer.source == node or node in explorer.source.edge[:2]
    finally:
        explorer.close()


def test_a_scrap_is_passed_over_on_a_plain_plane_too():
    assert with_scrap(crs=None).nearest(x=EAST + 140, y=NORTH - 15) == 2


def test_a_better_street_beyond_the_limit_does_not_count():
    assert with_scrap().nearest(x=EAST + 140, y=NORTH - 15, max_distance=12) == 8


def test_a_motorway_can_still_be_closed_by_its_place():
    network = with_bypass(highway="motorway")
    assert set(street_at(network, x=EAST + 140, y=NORTH - 15)) == {(8, 9, 0), (9, 8, 0)}
    explorer = Explorer(network, source=1, target=4, algorithms=["exact"])
    try:
        explorer.tool = "close"
        explorer.wait()
        explorer.maps.clicks.handle("click", to_lonlat(network, [EAST + 140, NORTH - 15])[0, ::-1].tolist(), 16)
        assert set(explorer.avoid) == {(8, 9, 0), (9, 8, 0)}
    finally:
        explorer.close()


def test_a_short_trip_on_a_long_street_costs_its_own_length():
    road = town({1: (0, 0), 2: (4000, 0)}, [(1, 2)], text={"name": ["Long Road"] * 2})
    road = road.with_columns(risk=8, speed_kph=50, cost_per_km=2)
    cut, nodes = road.with_nodes_at(**at((2100, 5), (1900, -5), (1900, 30), (4020, 0)))
    assert nodes == [-1, -2, -2, 2]
    assert (cut.edge_count, road.edge_count, set(cut.text["name"])) == (6, 2, {"Long Road"})
    for ends in ((-1, -2), (-2, -1)):
        [route] = kspwlo.solve(cut, *ends).routes
        totals = [route.total(column) for column in ("length", "risk", "speed_kph", "cost_per_km")]
        assert totals == pytest.approx([200, 0.4, 50, 2], rel=1e-4)
        assert route.geometry.length == pytest.approx(200, abs=0.01)
    assert "Repeated on each piece: speed_kph, cost_per_km." in cut.summary()
    assert cut.with_nodes_at(**at((10, 0)))[1] == [-3]


def test_the_other_way_round_a_block_is_not_cut():
    block = town({1: (0, 0), 2: (100, 100)}, [(1, (100, 0), 2), (1, (0, 100), 2)])
    cut, [node] = block.with_nodes_at(**at((105, 30)))
    assert kspwlo.solve(cut, node, 1).costs == pytest.approx([130, 270], abs=0.01)


def test_a_loop_is_cut_both_ways_round():
    lollipop = town({1: (0, 0), 2: (100, 0)}, [(1, 2), (2, (200, 0), (200, 100), (100, 100), 2)])
    cut, [node] = lollipop.with_nodes_at(**at((205, 30)))
    for ends in ((node, 1), (1, node)):
        assert kspwlo.solve(cut, *ends, theta=1).costs == pytest.approx([230, 370], abs=0.01)
    assert cut.columns["length"] == pytest.approx(line_lengths(cut.shapes, None), abs=0.01)


def test_restrictions_go_through_the_pieces():
    network = town(forbidden_edges=[(0, 2, 4), (5, 7)], local_only=[0, 0, 1, 1, 0, 0, 0, 0])
    cut, _ = network.with_nodes_at(**at((50, 0), (200, 0), (400, 0), (550, 0)))
    turns = {(cut.edge(edges[0])[0], *(cut.edge(edge)[1] for edge in edges)) for edges in cut.forbidden_edges}
    street = [1, -1, 2, -2, -3, 3, -4, 4]
    u_turns = {(a, b, a) for way in (street, street[::-1]) for a, b in itertools.pairwise(way) if b < 0}
    assert turns == {(-1, 2, -2, -3, 3, -4), (-4, 3, 2), *u_turns}
    closed = {cut.edge(edge)[:2] for edge in np.flatnonzero(cut.local_only)}
    assert closed == {*itertools.pairwise([2, -2, -3, 3]), *itertools.pairwise([3, -3, -2, 2])}


def test_cutting_a_city_changes_no_total_and_no_line(gothenburg):
    lon, lat = np.random.default_rng(0).uniform((11.93, 57.68), (12.0, 57.73), (200, 2)).T
    cut, nodes = gothenburg.with_nodes_at(lat=lat, lon=lon)
    assert cut.node_count - gothenburg.node_count == len({node for node in nodes if node not in gothenburg}) > 100
    for column in ("length", "travel_time"):
        assert cut.columns[column].sum() == pytest.approx(gothenburg.columns[column].sum(), rel=1e-12)
    before, after = (line_lengths(network.shapes, network.crs).sum() for network in (gothenburg, cut))
    assert after == pytest.approx(before, abs=0.1)
    places, (start, points) = np.column_stack([cut.x, cut.y]), cut.shapes
    assert np.allclose(points[start[:-1]], places[cut.tail], rtol=0, atol=1e-7)
    assert np.allclose(points[start[1:] - 1], places[cut.head], rtol=0, atol=1e-7)
    assert len({cut.edge(edge) for edge in range(cut.edge_count)}) == cut.edge_count


def test_a_far_place_is_named():
    with pytest.raises(KspwloError, match=r"Place 2 of 2: .* from the nearest street"):
        town().with_nodes_at(**at((50, 0), (50, 5000)))
