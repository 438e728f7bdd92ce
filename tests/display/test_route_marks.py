"""What a map says without colour: whose a route is, which way it leads, and which streets are slowed."""

import itertools
import re

import numpy as np
import pytest
import shapely
from awkward_town import awkward_town
from figures import on_the_map, rows

import kspwlo
from kspwlo import export
from kspwlo.display.lanes import arrows
from kspwlo.display.tables import describe_route
from kspwlo.search.registry import FIGURE_24
from kspwlo.trips import random_trips

pytestmark = pytest.mark.usefixtures("close_figures")


def test_the_page_draws_six_algorithms_in_six_ways_without_colour():
    page = export.to_bytes(kspwlo.compare(awkward_town(), 1, 2, k=1), "html").decode()
    together = page.partition('data-view="all"')[2]
    assert len(set(re.findall(r'class="route" \S+ stroke="#\w+" (.*?) d=', together))) == len(FIGURE_24) == 6


def test_arrows_point_onwards_keep_off_numbers_and_are_shared():
    west = [np.array([(600, lane), (0, lane)], float) for lane in (0, 4, 8)]
    found = arrows(west, 10, [np.array([(525.0, 0)])])
    assert found.headings.tolist() == [-1] * 4
    assert np.abs(found.places - 525).min() > 18


def test_a_figure_has_arrows_that_follow_its_route(gothenburg):
    ax = kspwlo.solve(gothenburg, *random_trips(gothenburg, 1, seed=1)[0], k=1).plot()
    ax.figure.canvas.draw()
    [routes], [marks] = (ax.findobj(lambda found, gid=gid: found.get_gid() == gid) for gid in ("routes", "arrows"))
    line, heads = shapely.LineString(routes.get_segments()[0]), marks.get_paths()
    assert len(heads) >= 3
    for head in heads:
        tip, notch = shapely.line_locate_point(line, shapely.points(head.vertices[[0, 2]]))
        assert tip > notch


def test_streets_are_told_in_the_order_of_travel():
    names, places = ["First", "Lane", "Second", "Third"], {"x": range(5), "y": [0] * 5}
    network = kspwlo.Network("abcde", range(4), range(1, 5), {"length": [2, 1, 3, 4]}, text={"name": names}, **places)
    result = kspwlo.solve(network, "a", "e", k=1)
    assert result.routes[0].main_streets() == ["Third", "Second", "First"]
    assert describe_route(result.routes[0]) == result.to_geodataframe()["via"][0] == "First, Second, Third"
    assert "via Second and Third" in rows(result.plot(diagram=False))[0]


def test_a_slowed_street_has_a_band_and_has_its_factor_once(gothenburg):
    trip = random_trips(gothenburg, 1, seed=1)[0]
    [route] = kspwlo.solve(gothenburg, *trip, k=1).routes
    edges = list(itertools.compress(route.edges, gothenburg.text["name"][route.edge_ids] == route.main_streets()[0]))
    assert len(edges) > 1
    result = kspwlo.solve(gothenburg, *trip, k=1, factors=dict.fromkeys(edges, 3))
    ax = result.plot()
    assert on_the_map(ax).count("×3") == 1
    assert ax.findobj(lambda found: found.get_gid() == "slowed")
    page = export.to_bytes(result, "html").decode()
    assert page.count(">×3<") == page.count('<path class="kspwlo-slowed"') == 1
