"""The nodes within an area."""

import geopandas as gpd
import pytest
import shapely

from kspwlo import KspwloError, Network

DISTRICT = shapely.box(11.92, 57.70, 11.95, 57.716)


@pytest.mark.parametrize("crs", [None, 4326, 3006])
def test_a_district_in_any_crs(gothenburg, crs):
    area = gpd.GeoDataFrame(geometry=[DISTRICT.segmentize(1e-4), None], crs=4326).to_crs(crs) if crs else DISTRICT
    places = zip(gothenburg.nodes, gothenburg.x, gothenburg.y, strict=True)
    expected = [node for node, x, y in places if 11.92 < x < 11.95 and 57.70 < y < 57.716]
    assert gothenburg.nodes_within(area) == expected and len(expected) > 100


def test_the_outline_does_not_count_unless_two_polygons_share_it():
    road = Network.from_edges([("a", "b"), ("b", "c")], positions={"a": (0, 0), "b": (1, 0), "c": (2, 0)})
    assert road.nodes_within(shapely.box(0, -1, 1, 1)) == []
    assert road.nodes_within([shapely.box(0, -1, 1, 1), shapely.box(1, -1, 3, 1)]) == ["b", "c"]


@pytest.mark.parametrize(
    ("area", "message"),
    [
        (DISTRICT.centroid, "area holds .*buffer"),
        ("Lindholmen", "area holds"),
        (shapely.box(57.70, 11.92, 57.716, 11.95), "swapped"),
        (shapely.box(317_000, 6_399_000, 319_000, 6_401_000), "area are too large for degrees"),
    ],
)
def test_a_bad_area_is_refused(gothenburg, area, message):
    with pytest.raises(KspwloError, match=message):
        gothenburg.nodes_within(area)


def test_it_needs_coordinates():
    with pytest.raises(KspwloError, match="no coordinates"):
        Network.from_edges([("s", "t")]).nodes_within(DISTRICT)
