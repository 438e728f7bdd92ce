import numpy as np
import pytest

import kspwlo
from kspwlo import KspwloError, Network
from kspwlo.network.shapes import Shapes
from kspwlo.streets import both_ways, find_streets, shared_edges, slowed, whole_road


@pytest.mark.parametrize("typed", ["Älvsborgsbron", "alvsborgsbron", "  ÄLVSBORGSBR ", "Älvsborsbron"])
def test_a_street_is_found_whatever_its_case_accents_or_typo(gothenburg, typed):
    best = find_streets(gothenburg, typed)[0]
    assert best.name == "Älvsborgsbron"
    assert len(best.edges) == (gothenburg.text["name"] == "Älvsborgsbron").sum()


def test_search_text_is_not_a_pattern(gothenburg):
    assert find_streets(gothenburg, ".*") == find_streets(gothenburg, "") == []


def test_a_network_without_names_says_so(paper):
    with pytest.raises(KspwloError, match="no street names"):
        find_streets(paper, "High Street")


def test_closing_both_ways_leaves_a_parallel_road_open():
    network = Network.from_edges([("s", "t", 4), ("s", "t", 3)], directed=False)
    short = kspwlo.solve(network, "s", "t").routes[0].edges[0]
    assert kspwlo.solve(network, "t", "s", avoid=both_ways(network, short)).costs == [4]
    assert kspwlo.solve(network, "t", "s", factors=slowed(network, short, 2)).costs == [4, 6]
    assert len(both_ways(network, ("s", "t"))) == 4


def test_the_other_half_of_a_one_way_loop_is_another_street():
    arcs = Shapes(np.array([0, 3, 6]), np.array([[0, 0], [1, 1], [2, 0], [2, 0], [1, -1], [0, 0]], float))
    network = Network("st", [0, 1], [1, 0], {"length": [3, 3]}, x=[0, 2], y=[0, 0], shapes=arcs)
    assert both_ways(network, ("s", "t", 0)) == [("s", "t", 0)]


def test_shared_edges_are_those_that_the_similarity_counts(paper):
    first, second, third = kspwlo.solve(paper, "s", "t").routes
    assert shared_edges(first, second) == [("s", "n3", 0)]
    assert shared_edges(first, third) == []
    assert shared_edges(first, kspwlo.solve(paper, "t", "s").routes[0]) == []


def roads(*lines):
    """One-way streets as (name, class, start, end), in metres."""
    points = np.array([point for line in lines for point in line[2:]]) + np.array([500_000, 5_000_000])
    ends = np.arange(len(points))
    text = {"name": [line[0] for line in lines], "highway": [line[1] for line in lines]}
    x, y = points.T
    return Network(ends, ends[::2], ends[1::2], {"length": [1] * len(lines)}, text=text, x=x, y=y, crs="EPSG:32632")


@pytest.mark.parametrize(
    ("other", "belongs"),
    [
        (("Avenue", "trunk", (200, 40), (0, 40)), True),
        (("Avenue", "residential", (0, -15), (200, -15)), True),  # its side lane
        (("Avenue East", "trunk", (200, 40), (0, 40)), True),
        (("", "trunk", (200, 15), (0, 15)), True),
        (("Avenue", "trunk", (200, 90), (0, 90)), False),
        (("Avenue", "trunk_link", (200, 15), (0, 15)), False),
        (("Avenue", "trunk", (90, -50), (110, 50)), False),
        (("Quay", "residential", (200, 10), (0, 10)), False),
        (("", "residential", (200, 10), (0, 10)), False),
        (("Avenue", "trunk", (400, 15), (210, 15)), False),
    ],
)
def test_the_whole_road_is_its_carriageways_and_no_other_road(other, belongs):
    network = roads(("Avenue", "trunk", (0, 0), (200, 0)), other)
    assert whole_road(network, (0, 1)) == [(0, 1, 0)] + [(2, 3, 0)] * belongs
    assert both_ways(network, (0, 1)) == [(0, 1, 0)]


def test_one_way_streets_of_other_names_are_two_roads():
    network = roads(("First", "primary", (0, 0), (200, 0)), ("Second", "primary", (200, 15), (0, 15)))
    assert whole_road(network, (0, 1)) == [(0, 1, 0)]


def line(name, kind, north, west=0, east=200, **tags):
    return {"name": name, "highway": kind, "ends": [(west, north), (east, north)], **tags}


def town(*lines):
    """Two-way lines, in metres. Line `i` runs from node `2 i` to node `2 i + 1`."""
    x, y = (np.array([end for each in lines for end in each["ends"]]) + np.array([500_000, 5_000_000])).T
    ends = np.arange(len(x))
    text = {tag: [each.get(tag, "") for each in lines] * 2 for tag in ("name", "highway", "bridge", "tunnel")}
    tails, heads = [*ends[::2], *ends[1::2]], [*ends[1::2], *ends[::2]]
    return Network(ends, tails, heads, {"length": [1] * len(x)}, text=text, x=x, y=y, crs="EPSG:32632")


def lines_closed(network, clicked, at=0.5):
    return {tail // 2 for tail, _, _ in whole_road(network, (2 * clicked, 2 * clicked + 1), at)}


@pytest.mark.parametrize(
    ("other", "belongs"),
    [
        (line("", "footway", 12), True),
        (line("", "cycleway", 6), True),
        (line("High Street", "footway", 22), True),
        (line("River Cycleway", "cycleway", 7), True),
        (line("High Street", "primary", 14), True),
        (line("", "footway", 9, tunnel="building_passage"), True),
        (line("", "footway", 9, east=40), True),
        (line("", "footway", 30), False),
        (line("", "footway", 9, tunnel="yes"), False),
        (line("", "footway", 9, bridge="yes"), False),
        (line("Quay", "residential", 9), False),
        (line("Arcade", "pedestrian", 9), False),
        (line("", "footway", 9, west=190, east=400), False),
        ({"highway": "footway", "ends": [(100, -15), (101, 15)]}, False),
    ],
)
def test_on_foot_a_street_is_its_whole_width_from_whichever_line(other, belongs):
    network = town(line("High Street", "primary", 0), line("", "footway", -8), other)
    street = {0, 1, 2} if belongs else {0, 1}
    for clicked in street:
        assert lines_closed(network, clicked) == street
    assert belongs or lines_closed(network, 2) == {2}


def test_a_pavement_belongs_to_the_nearer_of_two_streets():
    network = town(
        line("First", "primary", 0), line("", "footway", 7), line("", "footway", 15), line("Second", "primary", 22)
    )
    assert [lines_closed(network, clicked) for clicked in range(4)] == [{0, 1}, {0, 1}, {2, 3}, {2, 3}]


def test_a_long_pavement_closes_the_stretch_of_road_at_the_click():
    network = town(line("", "footway", 8), line("High", "primary", 0, east=100), line("High", "primary", 0, west=100))
    assert [lines_closed(network, 0, at) for at in (0.2, 0.8)] == [{0, 1}, {0, 2}]


def test_a_footway_and_its_cycleway_in_a_park_are_one_way():
    network = town(line("", "footway", 0), line("", "cycleway", 3), line("", "footway", 15))
    assert lines_closed(network, 0) == {0, 1}
