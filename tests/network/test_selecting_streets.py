"""`streets.select`, the edge table that it works on, and what `avoid` takes."""

import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import kspwlo
from kspwlo import KspwloError, Network
from kspwlo.errors import KspwloWarning
from kspwlo.network.weights import edge_weights
from kspwlo.streets import find_streets, select


@pytest.fixture
def road():
    """Edge i runs from node i to node i + 1, eastwards, 100 m each."""
    text = {
        "highway": ["motorway", "motorway_link", "primary", "residential", "primary;service"],
        "tunnel": ["yes", "", "no", "building_passage", "no / yes"],
        "name": ["E6", "", "Aston Road / E6", "E60", "Aston Road"],
    }
    place = {"x": 319_000 + 100 * np.arange(6), "y": [6_400_000] * 6, "crs": "EPSG:3006"}
    rules = {"forbidden_turns": [(0, 1, 2)], "local_only": [0, 0, 0, 1, 0]}
    return Network(range(6), range(5), range(1, 6), {"length": [100] * 5}, text=text, **place, **rules)


def box(west, east):
    return shapely.box(319_000 + west, 6_399_990, 319_000 + east, 6_400_010)


@pytest.mark.parametrize(
    ("criteria", "tails"),
    [
        ({"highway": "motorway"}, [0, 1]),
        ({"highway": "motorway_link"}, [1]),
        ({"highway": ["Service", "residential"]}, [3, 4]),
        ({"highway": ["trunk", "primary_link"]}, []),
        ({"tunnel": True}, [0, 3, 4]),
        ({"tunnel": "yes"}, [0, 4]),
        ({"tunnel": False}, [1, 2]),
        ({"tunnel": "no"}, [1, 2]),
        ({"name": "E6"}, [0, 2]),
        ({"name": "Aston Road / E6"}, [2]),
        ({"highway": "motorway", "tunnel": True}, [0]),
        ({"within": box(150, 160)}, [1]),
        ({"within": box(100, 300)}, [1, 2]),
        ({"within": box(100, 300), "highway": "primary"}, [2]),
        ({"within": box(9000, 9100)}, []),
        ({"within": gpd.GeoSeries([box(10, 20), None, box(410, 420)], crs=3006).to_crs(4326)}, [0, 4]),
        ({"within": gpd.GeoDataFrame(geometry=[box(210, 220)], crs=3006).to_crs(3857)}, [2]),
        ({"within": gpd.GeoSeries([], crs=4326)}, []),
        ({"within": shapely.Polygon(np.array(box(50, 250).exterior.coords)[[0, 1, 3, 2]])}, [0, 1, 2]),
    ],
)
def test_streets_are_selected(road, criteria, tails):
    assert select(road, **criteria) == [(tail, tail + 1, 0) for tail in tails]


@pytest.mark.parametrize(
    ("criteria", "message"),
    [
        ({}, "Say which streets"),
        ({"tunel": True}, 'No text column "tunel". Did you mean "tunnel"'),
        ({"highway": "motorways"}, 'Did you mean "motorway"'),
        ({"highway": 3}, "give text"),
        ({"highway": None}, "give text"),
        ({"length": 100}, "holds numbers"),
        ({"within": "centre"}, "Give a Shapely polygon"),
        ({"within": shapely.Point(319_000, 6_400_000)}, "buffer"),
        ({"within": shapely.box(11, 57, 13, 58)}, "seems to be in degrees"),
        ({"within": shapely.transform(box(0, 100), lambda points: points[:, ::-1])}, "swapped"),
    ],
)
def test_a_bad_criterion_is_named(road, criteria, message):
    with pytest.raises(KspwloError, match=message):
        select(road, **criteria)


def test_a_bare_polygon_in_metres_is_refused_on_a_city_in_degrees():
    city = kspwlo.load(gpd.GeoDataFrame(geometry=[shapely.LineString([(11.9, 57.7), (12, 57.7)])], crs=4326))
    with pytest.raises(KspwloError, match="EPSG:4326") as caught:
        select(city, within=box(0, 100))
    assert caught.value.kind == "area-crs"
    with pytest.warns(KspwloWarning, match="too large for degrees"):
        assert len(select(city, within=shapely.box(0, 0, 500, 500))) == 2


def test_a_bare_polygon_in_another_projection_is_warned_of(road, recwarn):
    assert select(road, within=box(9000, 9100)) == [] and not recwarn
    with pytest.warns(KspwloWarning, match="EPSG:3006"):
        assert select(road, within=gpd.GeoSeries([box(0, 100)], crs=3006).to_crs(3857)[0]) == []


def test_an_area_needs_coordinates():
    with pytest.raises(KspwloError, match="no coordinates"):
        select(Network.from_edges([("s", "t", 1)]), within=box(0, 1))


def test_new_columns_leave_the_rest_and_the_original_alone(road):
    before, lengths = road.fingerprint, np.arange(5.0)
    changed = road.with_columns(length=lengths, wet=[True, False] * 2 + [None], name=["Quay", None, np.nan, "", "Pier"])
    lengths[0] = 9
    assert edge_weights(changed).tolist() == [0, 1, 2, 3, 4]
    assert changed.text["name"].tolist() == ["Quay", "", "", "", "Pier"]
    assert select(changed, wet=True) == [(0, 1, 0), (2, 3, 0)]
    assert changed.forbidden_edges == ((0, 1),)
    assert changed.local_only.tolist() == road.local_only.tolist()
    assert pickle.loads(pickle.dumps(changed)).fingerprint == changed.fingerprint != before
    assert (list(road.columns), edge_weights(road)[0], road.text["name"][0]) == (["length"], 100, "E6")


def test_names_are_searched_anew_after_they_change(road):
    assert find_streets(road, "Quay") == []
    assert len(find_streets(road.with_columns(name="Quay"), "Quay")[0].edges) == 5


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"risk": [1, 2]}, '"risk" has 2 values, but network has 5 edges'),
        ({"risk": [1, 2, "high", 4, 5]}, "all numbers or all text"),
        ({"risk": np.zeros((5, 2))}, "one value per edge"),
        ({"risk": dict.fromkeys(range(5), 1)}, "one value per edge"),
        ({"length": "long"}, "must hold numbers"),
        ({"length": [1, 1, -1, 1, 1]}, "cannot be negative"),
    ],
)
def test_a_bad_column_is_named(road, columns, message):
    with pytest.raises(KspwloError, match=message):
        road.with_columns(**columns)


def test_the_edge_table_leads_back_to_columns(road):
    table = road.to_geodataframe()
    assert list(table) == ["u", "v", "key", "length", "highway", "tunnel", "name", "local_only", "geometry"]
    assert (table.crs, table.geometry.length.tolist()) == ("EPSG:3006", [100] * 5)
    table.loc[0, "length"] = 1
    assert road.columns["length"][0] == 100
    backwards = table.sort_values("u", ascending=False)
    assert road.with_columns(east=backwards["v"]).columns["east"].tolist() == [1, 2, 3, 4, 5]


def test_the_edge_table_keeps_odd_ids_and_columns():
    table = Network.from_edges([((0, 1), 2**60 + 1, 4)]).with_columns(u=[7]).to_geodataframe()
    assert table.iloc[0].tolist()[:5] == [(0, 1), 2**60 + 1, 0, 4, 7]
    assert pd.isna(table.geometry[0])


def test_avoid_takes_found_streets():
    town = Network.from_edges([("s", "t", cost) for cost in (1, 2, 3)]).with_columns(name=["Mill", "Mill Lane", ""])
    found = find_streets(town, "mill")
    for avoid, costs in ((found, [3]), (found[0], [2, 3]), ([found[1], ("s", "t", 2)], [1])):
        assert kspwlo.solve(town, "s", "t", avoid=avoid).costs == costs
        assert kspwlo.compare(town, "s", "t", algorithms=["exact"], avoid=avoid)["exact"].costs == costs


def test_a_list_of_edges_is_looked_up_once(road, monkeypatch):
    closed, slowed = select(road, highway="motorway"), {(2, 3): 2, (2, 3, 0): 1.5}
    assert edge_weights(road, None, closed, slowed).tolist() == [np.inf, np.inf, 300, 100, 100]
    with monkeypatch.context() as patch:
        patch.delattr(Network, "find_edges")
        assert edge_weights(road, None, list(closed), dict.fromkeys(slowed, 2))[1:3].tolist() == [np.inf, 400]
    closed.pop()
    assert edge_weights(road, None, closed)[1] == 100
