"""The sea, railways, districts and extent, from extracts and downloads."""

import numpy as np
import pytest
import shapely
from map_data import MapData
from osm_server import replaying
from towns import osm_xml

import kspwlo
from kspwlo.network.gazetteer import districts_in
from kspwlo.readers.osm.backdrop import joined, sea_in

FRAME = shapely.box(0, 0, 10, 10)
SHORE = [(-1, 4), (3, 4), (6, 4), (11, 4)]  # The land is to the north.
ISLAND = [(1, 1), (2, 1), (2, 2), (1, 2), (1, 1)]


@pytest.mark.parametrize(
    ("ways", "area"),
    [
        ([SHORE], 40),
        ([SHORE[::-1]], 60),
        ([SHORE[2:], SHORE[:3], SHORE[:3]], 40),
        ([ISLAND], 99),
        ([SHORE, ISLAND], 39),
        ([SHORE, [(11, 2), (-1, 2)]], 20),
        ([[(-1, 4), (4, 4), (4, -1), (6, -1), (6, 4), (11, 4)]], 32),
        ([[(0.2, 4), (9.9, 4)]], 40),
        ([[(-1, -1), (11, -1)]], 0),
        ([SHORE[:2], SHORE[2:]], 0),
        ([SHORE[:3]], 0),
        ([SHORE[:2], SHORE[:0:-1]], 0),
        ([ISLAND[:-1]], 0),
    ],
    ids=[
        "shore", "other side", "pieces, one twice", "island", "both", "strait", "cape cut by the edge", "clipped",
        "out of the frame", "gap", "dead end", "half reversed", "open island",
    ],
)  # fmt: skip
def test_the_sea_lies_right_of_a_whole_coast(ways, area):
    coast = joined([shapely.LineString(way) for way in ways])
    assert shapely.area(sea_in(FRAME, coast, reach=0.5)).sum() == pytest.approx(area)


STREETS = {1: (11, 48.01), 2: (11.04, 48.01), 3: (11, 48.03), 4: (11.04, 48.03), 5: (11.02, 48.02)}
COAST = {11: (10.9, 48), 12: (11.01, 48), 13: (11.03, 48), 14: (11.1, 48)}
BOX = (10.99, 47.99, 11.05, 48.04)
HARBOUR, TOWN = (11.02, 47.995), STREETS[5]


def seaside(folder, *coasts):
    ways = [([1, 2, 4, 3, 1], {"highway": "residential"}), ([1, 5], {"highway": "residential"})]
    ways += [([3, 5], {"railway": "rail"}), ([4, 5], {"railway": "rail", "tunnel": "yes"})]
    ways += [([2, 5], {"railway": "rail", "service": "yard"}), ([1, 4], {"railway": "abandoned"})]
    ways += [(nodes, {"natural": "coastline"}) for nodes in coasts]
    places = {5: {"place": "suburb", "name": "Old: <Town>"}, 4: {"place": "suburb"}, 3: {"place": "farm", "name": "F"}}
    (folder / "town.osm").write_text(osm_xml(STREETS | COAST, ways, node_tags=places))
    return folder / "town.osm"


@pytest.fixture(params=["extract", "download"])
def get(request, tmp_path, monkeypatch):
    monkeypatch.setenv("KSPWLO_CACHE", str(tmp_path / "cache"))

    def city(*coasts):
        extract = seaside(tmp_path, *coasts)
        if request.param == "extract":
            return kspwlo.load(extract)
        with replaying(tmp_path) as server:
            for name, value in server.environment.items():
                monkeypatch.setenv(name, value)
            server.map_data = MapData(extract)
            return kspwlo.download(bbox=BOX)

    return city


def is_in(network, kind, *places):
    return shapely.contains_xy(shapely.from_wkb(network.backdrop[kind]), np.array(places)).tolist()


def test_a_town_gets_its_sea_railway_district_and_extent(get):
    town = get([11, 12], [12, 13, 14])
    assert is_in(town, "sea", HARBOUR, TOWN) == [True, False]
    assert is_in(town, "extent", TOWN, COAST[11]) == [True, False]
    assert shapely.from_wkb(town.backdrop["railway"]).equals(shapely.LineString([STREETS[3], TOWN]))
    names, points = districts_in(town.backdrop)
    assert (names, points.tolist()) == (["Old: <Town>"], [list(TOWN)])


def test_a_coast_with_a_gap_gives_no_sea(get):
    assert get([11, 12], [13, 14]).backdrop.keys() == {"extent", "railway", "suburb:Old: <Town>"}


def test_an_extract_says_why_it_has_no_sea(tmp_path):
    broken = kspwlo.load(seaside(tmp_path, [11, 12, 5]))
    assert "coastline is broken" in broken.summary()
    assert "sea is not drawn" not in kspwlo.load(seaside(tmp_path)).summary()


def test_a_coast_drawn_backwards_floods_no_town(get):
    town = get([14, 13, 12, 11])
    assert "sea" not in town.backdrop
    assert "would put streets under water" in town.summary()


@pytest.mark.slow
def test_maltas_harbours_are_sea(shared):
    malta = kspwlo.load(shared / "osm/malta.osm.pbf")
    grand_harbour, channel, valletta, gozo = (14.515, 35.8925), (14.31, 36.0), (14.512, 35.898), (14.24, 36.044)
    assert is_in(malta, "sea", grand_harbour, channel, valletta, gozo) == [True, True, False, False]


@pytest.mark.parametrize(
    ("city", "wet", "dry"),
    [("helsinki", (24.945, 60.1775), (24.945, 60.17)), ("coquimbo", (-71.31, -29.93), (-71.25, -29.905))],
)
def test_bundled_cities_have_their_sea(city, wet, dry):
    assert is_in(kspwlo.load(city), "sea", wet, dry) == [True, False]
