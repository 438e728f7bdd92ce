"""`download` against a loopback server that runs the real query on an extract, beside `load` of the same area."""

import shutil
from pathlib import Path

import numpy as np
import osmium
import pytest
import shapely
from map_data import MapData
from osm_server import replaying
from towns import osm_xml, tags_of

import kspwlo
from kspwlo import catalogue

pytestmark = pytest.mark.slow

# A grid of 6 by 6 nodes, in which node 23 is in row 2 and column 3. The box leaves out the last column.
PLACES = {10 * row + column: (11 + column / 1000, 48 + row / 1000) for row in range(1, 7) for column in range(1, 7)}
TOWN_BOX = (11, 48, 11.0055, 48.01)
WAYS = [
    ([11, 12], "highway=primary name=High name:de=Hoch maxspeed=40"),
    ([12, 13], "highway=primary bridge=yes"),
    ([13, 14, 15, 16], "highway=primary toll=yes"),
    ([12, 22, 32], "highway=residential"),
    ([13, 23, 33], "highway=residential access=destination"),
    ([31, 32, 33, 34], "highway=tertiary motor_vehicle:backward=no"),
    ([34, 35, 45, 44, 34], "highway=tertiary junction=circular"),
    ([14, 24], "highway=service"),
    ([11, 21, 31], "highway=footway bicycle=yes"),
    ([15, 25, 35], "highway=residential access=no foot=yes"),
    ([32, 42], "highway=busway"),
    ([33, 43], "highway=secondary oneway=reversible"),
    ([44, 54, 64], "route=ferry motor_vehicle=yes bicycle=yes duration=00:05"),
    ([55, 65, 66], "highway=motorway"),
    ([61, 62], "highway=living_street"),
    ([12, 21], "highway=service"),
    ([41, 42, 52, 51, 41], "leisure=park name=Green"),
    ([22, 25, 55], ""),
    ([55, 52, 22], ""),
    ([33, 34, 44, 33], ""),
    ([64, 63], "highway=service maxweight=7.5"),
    ([63, 62], "highway=service"),
    ([51, 61], "man_made=pier bicycle=dismount"),
    ([43, 53], "railway=platform"),
    ([55, 45], "public_transport=platform"),
    ([31, 41], "highway=primary cycleway:right=lane surface=sett"),
    ([52, 42], "highway=residential access:conditional=no@(Mo-Fr) maxlength=9 maxlength:conditional=none@delivery"),
    ([62, 52], "highway=busway bicycle=designated foot=yes"),
    ([45, 46, 56, 55, 45], "amenity=hospital name=Infirmary"),
    ([11, 12, 22], ""),
    ([22, 21, 11], ""),
]
BARRIERS = {22: tags_of("barrier=bollard"), 25: tags_of("barrier=stile"), 21: tags_of("barrier=wall")}
BARRIERS[14] = tags_of("maxheight=3")
BARRIERS[32] = tags_of("motor_vehicle=no motorcar=yes")
NAMED_NODES = {
    11: tags_of("railway=station name=Central name:de=Zentrum"),
    24: tags_of("place=suburb name=Eastside"),
    26: tags_of("amenity=school name=Beyond"),
    53: tags_of("amenity=restaurant name=Luigi"),
}
RELATIONS = [
    ("from=w1 via=n12 to=w4", "type=restriction restriction=no_left_turn except=bicycle"),
    ("from=w1 via=w2 to=w5", "type=restriction restriction=no_left_turn"),
    ("from=w2 via=n12 to=w16", "type=restriction restriction=only_right_turn"),
    ("from=w5 via=n13 to=w3", "type=restriction restriction:foot=no_left_turn"),
    ("from=w4 via=n12 to=w2", "type=restriction:hgv restriction=no_left_turn"),
    ("outer=w18 outer=w19 inner=w20", "type=multipolygon natural=water"),
    ("outer=w30 outer=w31", "type=multipolygon amenity=university name=College"),
]


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("KSPWLO_CACHE", str(tmp_path / "cache"))
    with replaying(tmp_path) as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server


def cut_out(extract, box, target):
    west, south, east, north = box
    with osmium.SimpleWriter(str(target)) as writer:
        for item in osmium.FileProcessor(str(extract)):
            if not item.is_node() or (west <= item.lon <= east and south <= item.lat <= north):
                writer.add(item)
    return target


def both_ways(server, extract, box, folder):
    """The downloaded and the loaded city in each mode, once they are shown to have the same streets and rules."""
    server.map_data = MapData(extract)
    part = cut_out(extract, box, folder / "part.osm.pbf")
    for mode in ("drive", "bike", "walk"):
        downloaded = kspwlo.download(bbox=box, mode=mode)
        boxed = kspwlo.load(extract, bbox=box, mode=mode)
        for loaded in (kspwlo.load(part, mode=mode), boxed):
            assert (downloaded.nodes, downloaded.forbidden_edges) == (loaded.nodes, loaded.forbidden_edges)
            assert (downloaded.mode, downloaded.forbidden_to_lorries) == (mode, loaded.forbidden_to_lorries)
            for field in ("tail", "head", "columns", "text", "shapes", "no_through", "local_only", "spans"):
                np.testing.assert_equal(getattr(downloaded, field), getattr(loaded, field))
        assert downloaded.street_aliases == boxed.street_aliases
        yield downloaded, boxed


def test_a_small_town(server, tmp_path):
    ways, relations = ([(parts, tags_of(tags)) for parts, tags in items] for items in (WAYS, RELATIONS))
    (tmp_path / "town.osm").write_text(osm_xml(PLACES, ways, node_tags=BARRIERS | NAMED_NODES, relations=relations))
    cities = []
    for downloaded, loaded in both_ways(server, tmp_path / "town.osm", TOWN_BOX, tmp_path):
        assert downloaded.forbidden_edges and downloaded.no_through.any() and downloaded.local_only.any()
        assert "ferry" in downloaded.text["highway"] and downloaded.shapes.points[:, 0].max() == pytest.approx(11.005)
        for kind in ("water", "park"):
            assert shapely.from_wkb(downloaded.backdrop[kind]).equals(shapely.from_wkb(loaded.backdrop[kind]))
        assert downloaded.landmarks == loaded.landmarks
        assert [(landmark.kind, *landmark.names) for landmark in downloaded.landmarks] == [
            ("district", "Eastside"), ("hospital", "Infirmary"), ("park", "Green"), ("station", "Central", "Zentrum"),
            ("university", "College"),
        ]  # fmt: skip
        cities.append(downloaded)
    drive, bike, walk = cities
    assert drive.at("hoch").name == "High (street)"
    assert set(drive.text["maxweight"]) == {"", "7.5 t"} and set(drive.text["maxheight"]) == {"", "3 m"}
    assert "lane" in bike.text["cycleway"] and 51 in bike and 53 in walk
    assert "9 m except destination" in drive.text["maxlength"] and drive.forbidden_to_lorries
    assert "busway" in bike.text["highway"] and "busway" in walk.text["highway"]


def test_central_milan(server, shared, tmp_path):
    cities = list(both_ways(server, shared / "osm/milan.osm.pbf", (9.17, 45.45, 9.21, 45.48), tmp_path))
    assert len(cities[0][0].forbidden_edges) > 50
    # The file lacks nodes of a few parks and sights. A real server has them, and ours skips them.
    downloaded, loaded = (set(city.landmarks) for city in cities[0])
    assert len(downloaded & loaded) > 0.95 * len(downloaded | loaded) > 500
    assert all(city.at("duomo").name == "Duomo (station)" for pair in cities for city in pair)
    assert all(downloaded.edge_count > 2000 and "park" in downloaded.backdrop for downloaded, _ in cities)


def test_a_city_downloaded_in_format_1_is_still_served_without_a_connection(server):
    saved = Path(__file__).parents[1] / "fixtures" / "downloaded-city-v1.kspwlo"
    shutil.copy(saved, catalogue.made_cache_folder() / "old-town.kspwlo")
    messages = []
    city = kspwlo.download(bbox=TOWN_BOX, name="Old town", progress=messages.append)
    assert city.fingerprint == kspwlo.load("old-town").fingerprint == kspwlo.load(saved).fingerprint
    assert server.requests == []
    assert "knows no turn restrictions" in messages[0] and "refresh=True" in city.summary()
