import math

import numpy as np
import pytest
import shapely
from pyproj import Transformer
from towns import TOWN_P, town_graph

import kspwlo
from kspwlo import KspwloError, Network
from kspwlo.network import projection
from kspwlo.network.connectivity import main_component
from kspwlo.network.snapping import snap, snap_many
from kspwlo.trips import random_trips


@pytest.fixture(scope="module")
def town():
    return kspwlo.load(town_graph())


def test_swapped_latitude_and_longitude_are_refused_with_the_right_order(town):
    with pytest.raises(KspwloError, match=r"swapped\? lat=48.0099, lon=11 is on the network"):
        town.nearest(lat=11, lon=48.0099)
    found = snap(town, lat=48.0099, lon=11)
    assert (found.node, round(found.distance)) == (3, 11)
    assert found.point == pytest.approx((11, 48.0099))


def test_a_swap_is_suggested_where_the_latitude_is_impossible():
    tokyo = kspwlo.load(town_graph({1: (139.7, 35.6), 2: (139.71, 35.6)}, [(1, 2)]))
    with pytest.raises(KspwloError, match="swapped"):
        tokyo.nearest(lat=139.7, lon=35.6)


def test_a_far_place_is_refused_unless_allowed(town):
    with pytest.raises(KspwloError, match=r"is 10 km from the nearest street.*max_distance"):
        town.nearest(lat=48.1, lon=11)
    assert [town.nearest(lat=48.1, lon=11, max_distance=limit) for limit in (10_100, math.inf)] == [3, 3]


@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:3857", "+proj=utm +zone=32 +units=us-ft", "EPSG:4258"])
def test_degrees_and_metres_hold_on_a_projected_graph(crs):
    project = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    places = {node: project(*place) for node, place in TOWN_P.items()}
    network = kspwlo.load(town_graph(places, crs=crs))
    assert [network.nearest(lat=lat, lon=lon) for lon, lat in TOWN_P.values()] == [1, 2, 3]
    assert [network.nearest(x=x, y=y) for x, y in places.values()] == [1, 2, 3]
    assert round(snap(network, lat=48.0099, lon=11).distance) == 11
    assert network.columns["length"][network.find_edges((1, 3))] == pytest.approx([1111.9], abs=0.1)


def test_the_nearest_street_counts_and_not_the_nearest_node():
    positions = {"a": (0, 0), "b": (1000, 0), "c": (600, 50), "d": (600, 500)}
    network = Network.from_edges([("a", "b", 1), ("c", "d", 1)], positions=positions)
    assert snap(network, x=600, y=10) == ("b", 0, math.hypot(400, 10), (600, 0), 10, 0.6)


def test_many_places_snap_as_a_search_of_every_street_would(gothenburg):
    lines = shapely.transform(gothenburg.shapes.to_lines(), lambda points: projection.to_plane(gothenburg, points))
    places = np.random.default_rng(0).uniform((11.93, 57.68), (12.0, 57.73), (25, 2))
    found = snap_many(gothenburg, lon=places[:, 0], lat=places[:, 1], any_street=True)
    for place, match in zip(shapely.points(projection.to_plane(gothenburg, places)), found, strict=True):
        assert lines[match.edge].distance(place) == pytest.approx(shapely.distance(lines, place).min())
        assert match.node in gothenburg.edge(match.edge)[:2]


def test_one_bad_place_does_not_stop_the_others(town):
    found = snap_many(town, lat=[48, None, "north", math.inf, 95, 48.1, 48], lon=[11] * 6 + [11.01 - 720])
    assert [getattr(match, "node", None) for match in found] == [1, None, None, None, None, None, 2]
    assert 'lat="north", lon=11 is not a place' in str(found[2])
    assert snap_many(town, lat=[], lon=[]) == []


@pytest.mark.parametrize("place", [{}, {"lat": 48}, {"lat": 48, "x": 11}, {"lat": 48, "lon": 11, "x": 1, "y": 1}])
def test_a_place_needs_one_whole_pair(town, place):
    with pytest.raises(KspwloError, match="Give a place as"):
        town.nearest(**place)


def test_networks_off_the_globe_say_so(paper):
    with pytest.raises(KspwloError, match="plain plane"):
        paper.nearest(lat=0, lon=0)
    with pytest.raises(KspwloError, match="no coordinates"):
        Network.from_edges([("s", "t", 1)]).nearest(x=0, y=0)


def test_a_scrap_is_skipped_but_an_island_is_not():
    rows = {0: 400, 100: 60, 130: 2}
    positions = {(x, y): (x, y) for y, size in rows.items() for x in range(size)}
    network = Network.from_edges([((x - 1, y), (x, y), 1) for x, y in positions if x], positions=positions)
    assert [network.nearest(x=0, y=y) for y in (51, 117, 129)] == [(0, 100), (0, 100), (0, 130)]
    assert snap(network, x=0, y=117, any_street=True).node == (0, 130)
    assert "3 separate pieces" in network.summary()


def test_a_network_across_the_antimeridian_measures_snaps_and_draws_as_one():
    places = {1: (179.99, -16.8), 2: (-179.99, -16.8), 3: (-179.99, -16.79)}
    network = kspwlo.load(town_graph(places, [(1, 2), (2, 3)]))
    assert kspwlo.solve(network, 1, 2, k=1).costs == pytest.approx([2131.9], abs=0.5)
    assert [network.nearest(lat=-16.8, lon=lon) for lon in (179.999, -179.999, 180.001, -180.001)] == [1, 2, 2, 1]
    assert np.ptp(projection.to_lonlat(network, network.shapes.points), axis=0) == pytest.approx([0.02, 0.01])
    assert np.ptp(projection.to_plane(network, network.shapes.points), axis=0) == pytest.approx([2132, 1107], abs=1)


def test_random_trips_are_seeded_and_stay_where_there_is_a_route():
    network = Network.from_edges([("a", "b", 1), ("b", "c", 1), ("c", "a", 1), ("c", "dead end", 1)])
    trips = random_trips(network, 100, seed=3)
    assert set(trips) == {(u, v) for u in "abc" for v in "abc" if u != v}
    assert trips[:10] == random_trips(network, 10, seed=3) != random_trips(network, 10, seed=4)
    assert "has 3 of the 4 nodes" in network.summary()
    with pytest.raises(KspwloError, match="No two nodes"):
        random_trips(Network.from_edges([("s", "t", 1)]), 1)


def test_a_no_through_node_joins_nothing():
    tail, head = [0, 1, 2, 1, 2, 3], [1, 2, 3, 0, 1, 2]
    network = Network(["a", "b", "zone", "beyond"], tail, head, {"w": [1] * 6}, no_through=[0, 0, 1, 0])
    assert main_component(network).tolist() == [True, True, True, False]
