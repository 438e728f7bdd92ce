"""Lines in GeoDataFrames, GeoJSON, GeoPackages and shapefiles."""

import shutil
import sqlite3
from contextlib import closing

import geopandas
import numpy as np
import pytest
import shapely
from network_files import T_JUNCTION, UTM, arcs, distance, geojson, layer, node_at, notes, refusal, write

import kspwlo
from kspwlo.network.projection import to_plane

TOWN_P = [[(11, 48), (11.01, 48)], [(11, 48), (11, 48.01)]]
KILOMETRE = [(500_000, 0), (501_000, 0)]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "shp.zip"])
def test_a_shared_vertex_is_a_junction_in_every_format(tmp_path, suffix):
    path = tmp_path / f"streets.{suffix}"
    layer(T_JUNCTION, UTM, name=["Götaälvbron", "渋谷"], oneway=["no", "yes"]).to_file(path)
    network = kspwlo.load(path)
    assert (network.name, network.crs) == ("streets", UTM)
    assert distance(network, (0, 0), (100, 50)) == 150
    assert distance(network, (100, 50), (0, 0)) is None
    assert set(network.text["name"]) == {"Götaälvbron", "渋谷"}


def test_lines_that_cross_without_a_shared_vertex_stay_apart():
    network = kspwlo.load(layer([[(0, 0), (200, 0)], [(100, -50), (100, 50)]]), tolerance=5)
    assert distance(network, (0, 0), (100, 50)) is None


def test_an_edge_keeps_its_line_in_either_direction():
    corners = [(0, 0), (0, 300), (400, 300)]
    network = kspwlo.load(layer([corners]))
    for source, target, expected in ((0, 1, corners), (1, 0, corners[::-1])):
        (route,) = kspwlo.solve(network, source, target).routes
        assert (route.cost, list(route.geometry.coords)) == (700, expected)


@pytest.mark.parametrize("crs", ["EPSG:4326", UTM, "EPSG:3857", "+proj=utm +zone=32 +units=us-ft", "EPSG:4807"])
def test_any_crs_gives_metres_and_answers_to_degrees(crs):
    network = kspwlo.load(layer(TOWN_P, "EPSG:4326").to_crs(crs))
    assert sorted(set(network.columns["length"].round(3))) == pytest.approx([746.3, 1111.9], rel=1e-3)
    assert [network.nearest(lat=lat, lon=lon) for lat, lon in ((48, 11), (48, 11.01), (48.01, 11))] == [0, 1, 2]


def test_swapped_and_far_places_are_refused_in_town_p():
    network = kspwlo.load(layer(TOWN_P, "EPSG:4326"))
    assert network.nearest(lat=48.0099, lon=11) == node_at(network, 11, 48.01)
    with pytest.raises(kspwlo.KspwloError, match="swap"):
        network.nearest(lat=11, lon=48.0099)
    with pytest.raises(kspwlo.KspwloError, match=r"10(\.0)? km"):
        network.nearest(lat=48.1, lon=11)


@pytest.mark.parametrize(
    "lines",
    [
        [[(179.99, -17), (-179.99, -17)]],
        [[(179.99, -17), (180, -17)], [(-180, -17), (-179.99, -17)]],
        [[(179.99, -17), (180.01, -17)]],
    ],
)
def test_across_the_antimeridian(tmp_path, lines):
    network = kspwlo.load(write(tmp_path, "fiji.geojson", geojson(lines)))
    assert distance(network, (179.99, -17), (-179.99, -17)) == pytest.approx(2129.7, abs=0.1)
    assert np.ptp(to_plane(network, network.shapes.points)[:, 0]) == pytest.approx(2129.7, abs=0.1)


@pytest.mark.parametrize(
    ("maxspeed", "seconds"), [("30 mph", 74.6), (["30", "50"], 90), ("['30', '50']", 90), ("DE:urban", 72), ("0", 360)]
)
def test_speed_tags(maxspeed, seconds):
    network = kspwlo.load(layer([KILOMETRE], UTM, maxspeed=[maxspeed], highway=["living_street"]))
    assert network.columns["travel_time"] == pytest.approx([seconds] * 2, abs=0.05)


def test_parts_heights_and_things_that_are_not_lines():
    parts = shapely.MultiLineString([[(0, 0, 5), (100, 0, 50)], [(100, 50, 0), (300, 50, 0)]])
    network = kspwlo.load(layer([parts, [(100, 0), (100, 50)], shapely.Point(1, 1), None, [(7, 7), (7, 7)]]))
    assert distance(network, (0, 0), (300, 50)) == 350
    assert network.node_count == 4
    for note in ("not lines but Point, empty: 2 (first at row 2)", "no length: 1 (row 4)", "Heights are ignored"):
        assert note in notes(network)


def test_costs_are_shared_out_and_other_numbers_repeated():
    network = kspwlo.load(layer([[(0, 0), (50, 0), (200, 0)], [(50, 0), (50, 9)]], cost=[8, 1], lanes=[2, 1]))
    assert network.weight == "cost"
    assert distance(network, (0, 0), (50, 9)) == 3
    assert distance(network, (0, 0), (200, 0), "lanes") == 4


def test_a_street_drawn_twice_is_not_its_own_alternative():
    bend = [(0, 0), (50, 10), (100, 0)]
    for lines in ([bend, bend], [bend, bend[::-1]]):
        assert [arc[:2] for arc in arcs(kspwlo.load(layer(lines)))] == [(0, 1), (1, 0)]


@pytest.mark.parametrize("loose_end", [(100, 2), (100, -2), (200, 2)])
def test_tolerance_closes_gaps_in_metres(loose_end):
    far_end = (loose_end[0], 50)
    frame = layer([[(0, 0), (200, 0)], [far_end, loose_end]], UTM).translate(500_000, 5_000_000).to_frame("geometry")
    for crs in (UTM, "EPSG:4326", "+proj=utm +zone=32 +units=ft"):
        for tolerance, costs in ((None, []), (1.5, []), (2.5, [loose_end[0] + 50])):
            network = kspwlo.load(frame.to_crs(crs), tolerance=tolerance)
            start, end = (network.index_of(0), int(np.argmax(network.y)))
            assert kspwlo.solve(network, start, end).costs == pytest.approx(costs, rel=1e-3)


def test_no_end_moves_further_than_the_tolerance():
    comb = [[(x, 0), (x, 100 + 10 * x)] for x in range(10)]
    points = kspwlo.load(layer(comb), tolerance=1.2).shapes.points
    assert len(np.unique(points[points[:, 1] == 0], axis=0)) == 5


def test_osm_tags_are_understood(tmp_path):
    tags = [
        {"highway": "primary", "junction": "roundabout"},
        {"highway": "residential", "oneway": "-1"},
        {"highway": "footway"},
    ]
    path = write(tmp_path, "osm.json", geojson([[(i / 100, 1), ((i + 1) / 100, 1)] for i in range(3)], tags))
    assert [arc[:2] for arc in arcs(kspwlo.load(path))] == [(0, 1), (2, 1), (2, 3), (3, 2)]
    assert 'Give mode="drive"' in notes(kspwlo.load(path))
    assert [arc[:2] for arc in arcs(kspwlo.load(path, mode="drive"))] == [(0, 1), (2, 1)]
    walk = kspwlo.load(path, mode="walk")
    assert walk.edge_count == 6
    assert walk.columns["length"] / walk.columns["travel_time"] * 3.6 == pytest.approx([5] * 6)
    assert "OpenStreetMap" in walk.attribution


def test_tags_that_qgis_packs_into_one_column():
    frame = layer([KILOMETRE], UTM, highway=["primary"], other_tags=['"maxspeed"=>"60","oneway"=>"yes"'])
    assert arcs(kspwlo.load(frame), "travel_time") == [(0, 1, 60)]


def test_a_shapefile_in_degrees_is_in_wgs84(tmp_path):
    layer(TOWN_P, "EPSG:4326").to_file(tmp_path / "p.shp")
    assert kspwlo.load(tmp_path / "p.shp").crs == "EPSG:4326"
    write(tmp_path, "p.prj", "GEOGCS[")
    assert "Give the right one with crs=" in refusal(tmp_path / "p.shp")
    assert kspwlo.load(tmp_path / "p.shp", crs=4326).edge_count == 4


def test_a_one_way_column_of_any_name():
    frame = layer(T_JUNCTION, REGEL=["ja", None])
    assert kspwlo.load(frame).edge_count == 6
    assert kspwlo.load(frame, oneway_column="regel").edge_count == 4
    assert kspwlo.load(frame, directed=True).edge_count == 3


def test_from_and_to_that_name_cross_streets_are_not_node_ids(tmp_path):
    frame = layer(T_JUNCTION, **{"from": ["Elm St", "Elm St"], "to": ["Oak St", "Oak St"]})
    for source in (frame, write(tmp_path, "town.csv", frame.to_csv())):
        assert distance(kspwlo.load(source), (0, 0), (100, 50)) == 150


def test_geojson_that_is_not_in_degrees_asks_for_its_crs(tmp_path):
    path = write(tmp_path, "grid.geojson", geojson([KILOMETRE]))
    assert "crs=" in refusal(path)
    assert kspwlo.load(path, crs=32632).columns["length"].tolist() == [1000, 1000]
    assert "may be swapped" in refusal(write(tmp_path, "tokyo.geojson", geojson([[(35.6, 139.7), (35.7, 139.7)]])))


def test_a_layer_is_chosen_by_name_when_several_hold_lines(tmp_path):
    path = tmp_path / "town.gpkg"
    layer([shapely.Point(0, 0)], UTM).to_file(path, layer="stops")
    layer(T_JUNCTION, UTM).to_file(path, layer="roads")
    assert kspwlo.load(path).edge_count == 6
    layer([KILOMETRE], UTM).to_file(path, layer="rivers")
    assert "Choose one with layer=" in refusal(path)
    assert kspwlo.load(path, layer="Rivers").edge_count == 2
    assert 'Did you mean "roads"?' in refusal(path, layer="road")
    assert "has no lines, only: Point" in refusal(path, layer="stops")


def test_unsaved_edits_in_a_geopackages_journal_are_read(tmp_path):
    path = tmp_path / "town.gpkg"
    layer(T_JUNCTION, UTM, cost=[2, 2]).to_file(path, layer="roads", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.execute("PRAGMA journal_mode = WAL")
        editor.execute("UPDATE roads SET cost = 8")
        assert distance(kspwlo.load(path), (0, 0), (200, 0)) == 8


def test_a_shapefile_without_its_companions(tmp_path):
    layer(T_JUNCTION, UTM, name=["Göta", "Älv"]).to_file(tmp_path / "roads.shp")
    for suffix in ("shx", "cpg"):
        (tmp_path / f"roads.{suffix}").unlink()
    assert set(kspwlo.load(tmp_path / "roads.dbf").text["name"]) == {"Göta", "Älv"}
    alone = kspwlo.load(shutil.copy(tmp_path / "roads.shp", tmp_path / "alone.shp"))
    assert (alone.crs, distance(alone, (0, 0), (100, 50))) == (None, 150)
    assert "no alone.dbf" in notes(alone)


@pytest.mark.parametrize("suffix", ["shp", "shx", "dbf"])
def test_a_shapefile_cut_short_is_refused(tmp_path, suffix):
    layer(T_JUNCTION, UTM, oneway=["yes", "yes"]).to_file(tmp_path / "roads.shp")
    part = tmp_path / f"roads.{suffix}"
    part.write_bytes(part.read_bytes()[: -8 if suffix != "dbf" else 40])
    assert "again" in refusal(tmp_path / "roads.shp")


def test_the_summary_names_a_shapefiles_crs_instead_of_spelling_it_out(tmp_path):
    line = shapely.LineString([(320_000, 6_400_000), (320_100, 6_400_000)])
    geopandas.GeoDataFrame(geometry=[line], crs="EPSG:3006").to_file(tmp_path / "street.shp")
    assert "with coordinates in SWEREF99 TM." in kspwlo.load(tmp_path / "street.shp").summary()


def test_an_empty_cell_does_not_hide_a_more_general_access_tag():
    lines = [shapely.LineString([(0, 0), (x, 100)]) for x in (0, 100)]
    tags = {"highway": "residential", "access": "private", "motorcar": [None, "yes"]}
    assert kspwlo.load(geopandas.GeoDataFrame(tags, geometry=lines, crs="EPSG:32632"), mode="drive").edge_count == 2
