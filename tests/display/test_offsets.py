"""Routes side by side."""

import itertools

import numpy as np
import pytest
import shapely

import kspwlo
from kspwlo.display import palette
from kspwlo.display.lanes import lanes, shifted
from kspwlo.display.layout import edge_lines
from kspwlo.network.projection import to_plane
from kspwlo.network.shapes import Shapes
from kspwlo.trips import random_trips


def side_by_side(routes, gap):
    """The steps by which figures and pages lay routes out."""
    return shifted([edge_lines(route.network).take(route.edge_ids) for route in routes], lanes(routes), gap)


@pytest.fixture(scope="module")
def fork():
    """A shared street eastwards, which splits into a northern and a southern way."""
    places = {"s": (0, 0), "a": (100, 0), "north": (200, 60), "south": (200, -50), "t": (300, 0)}
    edges = [("s", "a", 1), ("a", "north", 3), ("north", "t", 3), ("a", "south", 2), ("south", "t", 2)]
    return kspwlo.Network.from_edges(edges, directed=False, positions=places)


def lanes_along(points, numbers, gap):
    shapes = Shapes(np.array([0, len(points)]), np.array(points, float))
    lines = shifted([shapes] * len(numbers), [np.array([float(number)]) for number in numbers], gap)
    return [shapely.LineString(line) for line in lines]


def test_shared_street_is_split_and_own_street_is_not(fork):
    south, north = side_by_side(kspwlo.solve(fork, "s", "t", k=2).routes, 4)
    assert south[0] == pytest.approx([0, -2])
    assert north[0] == pytest.approx([0, 2])
    assert shapely.LineString(north).distance(shapely.Point(200, 60)) < 0.1


def test_routes_do_not_cross_where_they_part(fork):
    south, north = map(shapely.LineString, side_by_side(kspwlo.solve(fork, "s", "t", k=2).routes, 4))
    assert south.intersection(north).within(shapely.Point(300, 0).buffer(0.1))


def test_opposite_directions_of_a_street_get_lanes_of_their_own(fork):
    there, back = side_by_side([kspwlo.solve(fork, *trip, k=1).routes[0] for trip in ("sa", "as")], 4)
    assert abs(there[0, 1] - back[0, 1]) == pytest.approx(4)


def test_lanes_are_centred(paper):
    routes = kspwlo.solve(paper, "s", "t", algorithm="k-shortest").routes
    assert sorted(lane[0] for lane in lanes(routes)) == [-1, 0, 1]
    assert [lane[0] for lane in lanes(routes, groups=[0, 1, 0])] == [0.5, -0.5, 0.5]
    assert lanes([]) == side_by_side([], 1) == []


def test_gap_holds_round_a_right_angle():
    lines = lanes_along([(0, 0), (100, 0), (100, 100)], (-1, 0, 1), 5)
    assert [a.distance(b) for a, b in itertools.pairwise(lines)] == pytest.approx([5, 5], abs=0.5)


@pytest.mark.parametrize("width", [0.5, 3, 8, 40])
def test_hairpin_makes_no_spike_and_no_shortcut(width):
    points = [(0, 0), (300, 0), (300, width), (0, width)]
    for line in lanes_along(points, (-1, 1), 5):
        assert line.hausdorff_distance(shapely.LineString(points)) < 7.5
        assert line.length < 600 + width + 25


@pytest.mark.parametrize("gap", [1, 15, 120])
def test_city_routes_stay_by_their_streets(gothenburg, gap):
    for trip in random_trips(gothenburg, 5, seed=3):
        routes = kspwlo.solve(gothenburg, *trip, algorithm="k-shortest").routes
        for route, line in zip(routes, side_by_side(routes, gap), strict=True):
            street = shapely.LineString(to_plane(gothenburg, shapely.get_coordinates(route.geometry)))
            assert shapely.LineString(line).hausdorff_distance(street) < 1.5 * gap


def test_edge_of_no_length():
    network = kspwlo.Network.from_edges([("s", "t", 1), ("s", "t", 2)], positions={"s": (1, 1), "t": (1, 1)})
    assert all((line == 1).all() for line in side_by_side(kspwlo.solve(network, "s", "t").routes, 2))


def test_every_algorithm_has_its_own_colour():
    assert len({palette.algorithm_colour(name) for name in kspwlo.ALGORITHMS}) == len(kspwlo.ALGORITHMS)


def test_street_classes():
    highways = ["motorway_link", "primary", "tertiary", "residential", "", "footway"]
    network = kspwlo.Network("ab", [0] * 6, [1] * 6, {"length": [1] * 6}, text={"highway": highways})
    assert palette.street_class(network).tolist() == [0, 1, 2, 3, 3, 4]
