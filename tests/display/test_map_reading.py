"""What makes a map readable: colours, lanes, numbers, street names and land."""

import itertools

import numpy as np
import pytest
import shapely
from figures import drawn, texts

import kspwlo
from kspwlo import export
from kspwlo.display import palette
from kspwlo.display.backdrop import backdrop_in, land_rings
from kspwlo.display.lanes import number_places
from kspwlo.display.layout import Box, edge_lines
from kspwlo.display.names import StreetNames
from kspwlo.display.strokes import bottom_to_top, route_colour, stroke_lanes, strokes
from kspwlo.network.projection import from_lonlat, to_plane
from kspwlo.trips import random_trips

pytestmark = pytest.mark.usefixtures("close_figures")


@pytest.fixture(scope="module")
def trip(gothenburg):
    return random_trips(gothenburg, 1, seed=1)[0]


def test_colour_is_the_rank_unless_two_answers_share_the_map():
    def colours(name, *others):
        return [route_colour(name, rank, [*others, name]) for rank in (1, 2)]

    by_rank = [palette.rank_colour(1), palette.rank_colour(2)]
    assert colours("esx") == colours("k-shortest") == colours("esx", "k-shortest") == by_rank
    assert colours("esx", "exact") == [palette.algorithm_colour("esx")] * 2
    assert colours("k-shortest", "exact") == [palette.algorithm_colour("k-shortest")] * 2
    assert len({palette.algorithm_colour("k-shortest"), *map(palette.rank_colour, range(1, 21))}) == 21


def test_the_baseline_lies_lowest_even_before_the_answer_has_come(paper):
    routes = {
        name: result.routes
        for name, result in kspwlo.compare(paper, "s", "t", algorithms=["exact", "k-shortest"]).items()
    }
    drawn = strokes(routes)
    painted = [(drawn[place].name, drawn[place].route.rank) for place in bottom_to_top(drawn)]
    assert painted == list(itertools.product(["k-shortest", "exact"], [3, 2, 1]))
    assert all(stroke.is_baseline for stroke in strokes({"k-shortest": routes["k-shortest"]}, list(routes)))


def test_twenty_routes_take_four_lanes_and_the_best_four_have_one_each(gothenburg, trip):
    routes = kspwlo.solve(gothenburg, *trip, k=20, algorithm="k-shortest").routes
    lanes = stroke_lanes(strokes({"k-shortest": routes}))
    assert max(np.abs(lane).max() for lane in lanes) == 1.5
    common = set.intersection(*(set(route.edge_ids.tolist()) for route in routes)).pop()
    on_it = [lane[route.edge_ids == common].item() for lane, route in zip(lanes, routes, strict=True)]
    assert sorted(on_it[:4]) == [-1.5, -0.5, 0.5, 1.5]


def test_a_number_goes_where_its_route_runs_alone():
    straight = np.array([(0, 0), (300, 0)], float)
    parting_late = np.array([(0, 3), (200, 3), (220, 80), (280, 80), (300, 3)], float)
    [[first], [second]] = number_places([straight, parting_late], 18)
    assert 220 < first[0] < 280
    assert second[1] > 40


def test_numbers_of_routes_that_never_part_cover_neither_each_other_nor_the_ends():
    places = np.concatenate(number_places([np.array([(0, lane), (200, lane)], float) for lane in range(3)], 18))
    marks = [*places, np.array([0, 1]), np.array([200, 1])]
    assert len(places) == 3
    assert min(np.hypot(*(a - b)) for a, b in itertools.combinations(marks, 2)) > 18


def test_a_close_view_of_a_shared_street_still_has_numbers():
    for places in number_places([np.array([(0, lane), (9000, lane)], float) for lane in (0, 4)], 18):
        assert np.diff([0, *sorted(places[:, 0]), 9000]).max() < 800


def test_a_figure_numbers_its_routes_and_names_streets_clear_of_them(gothenburg, trip):
    ax = kspwlo.solve(gothenburg, *trip).plot()
    [lines] = drawn(ax, "routes")
    numbers = [text for text in texts(ax, "words") if text.get_text().isdigit()]
    names = texts(ax, "names")
    routes = [shapely.LineString(line) for line in lines.get_segments()[::-1]]
    assert {number.get_text() for number in numbers} == {"1", "2", "3"}
    for number in numbers:
        assert np.argmin(shapely.distance(routes, shapely.Point(number.get_position()))) + 1 == int(number.get_text())
    outlines = []
    for name in names:
        angle = name.get_rotation()
        name.set_rotation(0)
        box = shapely.box(*name.get_window_extent().transformed(ax.transData.inverted()).extents)
        outlines.append(shapely.affinity.scale(shapely.affinity.rotate(box, angle), 0.7, 0.7))
    assert len(names) > 10
    assert not any(a.intersects(b) for a, b in itertools.combinations(outlines, 2))
    assert not shapely.intersects(outlines, shapely.MultiLineString(routes)).any()


def test_names_lie_by_their_streets_and_lesser_ones_come_with_the_zoom(gothenburg):
    lines, classes = edge_lines(gothenburg), palette.street_class(gothenburg)
    names, local_share = StreetNames(gothenburg, lines), []
    for half in (5000, 500):
        placed = names.place((-half, -half, half, half), size := half / 35)
        streets = [np.flatnonzero(gothenburg.text["name"] == name.text.replace(" / ", ";")) for name in placed]
        for name, edges in zip(placed, streets, strict=True):
            assert shapely.distance(lines.take(edges).to_lines(), shapely.Point(name.x, name.y)).min() < 1.5 * size
            assert -90 <= name.angle <= 90
        local_share.append(np.mean([classes[edges].min() >= palette.LOCAL_STREET for edges in streets]))
    assert local_share[0] < 0.2 < 0.5 < local_share[1]


def test_a_river_that_the_network_lacks_is_a_gap_in_the_land(gothenburg):
    without_water = gothenburg.with_columns()
    without_water.backdrop = {}
    layers = backdrop_in(without_water, Box.around(edge_lines(gothenburg).points))
    [land] = [shapes for layer, shapes in layers if layer.kind == "built-up"]
    rings = shapely.polygons([shapely.LinearRing(ring.coords) for ring in land.to_lines()])

    def is_land(lon, lat):
        [(x, y)] = to_plane(gothenburg, from_lonlat(gothenburg, [(lon, lat)]))
        return shapely.contains_xy(rings, x, y).sum() % 2 == 1

    vasastaden, majorna, river = (11.968, 57.698), (11.920, 57.693), (11.930, 57.7005)
    assert [is_land(*place) for place in (vasastaden, majorna, river)] == [True, True, False]


def test_a_grid_of_wide_blocks_has_no_lakes():
    places = {(x, y): (250 * x, 250 * y) for x in range(12) for y in range(12)}
    edges = [((x, y), other, 250) for x, y in places for other in ((x + 1, y), (x, y + 1)) if other in places]
    grid = kspwlo.Network.from_edges(edges, positions=places)
    [shore] = land_rings(grid, edge_lines(grid), 1).to_lines()
    assert shapely.Polygon(shore).area == pytest.approx((11 * 250) ** 2, rel=0.05)


def test_no_land_is_guessed_for_a_diagram_or_where_the_water_is_known(paper):
    for network in (paper, kspwlo.load("helsinki")):
        assert land_rings(network, edge_lines(network), 1) is None


@pytest.mark.parametrize("change", ["avoid", "factors"])
def test_a_figure_shows_the_change_that_its_routes_go_round(change):
    places = {"s": (0, 0), "bridge": (50, 60), "ford": (50, -10), "t": (100, 0), "far": (5000, 0)}
    edges = [("s", "bridge", 1), ("bridge", "t", 1), ("s", "ford", 2), ("ford", "t", 2), ("t", "far", 1)]
    network = kspwlo.Network.from_edges(edges, positions=places)
    changed = [("s", "bridge"), ("t", "far")]
    options = {"avoid": changed} if change == "avoid" else {"factors": dict.fromkeys(changed, 9)}
    ax = kspwlo.solve(network, "s", "t", k=1, **options).plot(diagram=False)
    assert ax.viewLim.contains(25, 30)
    assert ax.get_xlim()[1] < 200


def test_figures_and_pages_of_openstreetmap_name_and_link_its_licence(gothenburg, trip, paper):
    result = kspwlo.solve(gothenburg, *trip, k=1)
    for format in ("svg", "html"):
        saved = export.to_bytes(result, format).decode()
        assert "© OpenStreetMap contributors (ODbL)" in saved
        assert 'href="https://www.openstreetmap.org/copyright"' in saved
    assert b"ODbL" not in export.to_bytes(kspwlo.solve(paper, "s", "t"), "svg")
