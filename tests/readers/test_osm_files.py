import bz2
import re
from contextlib import suppress
from itertools import pairwise

import networkx as nx
import osmium
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod
from towns import TOWN_P, arcs_of, damaged, osm_xml

import kspwlo
from kspwlo import KspwloError
from kspwlo.files.unpacking import opened
from kspwlo.network import connectivity
from kspwlo.readers.options import Options
from kspwlo.readers.osm.extract import read_osm
from kspwlo.readers.osm.tags import street_of
from kspwlo.readers.osm.ways import StreetBuilder
from kspwlo.trips import random_trips

pytestmark = pytest.mark.slow

STREET = {"highway": "residential"}
NODES = TOWN_P | {4: (11.01, 48.01), 5: (11.02, 48)}
ODD_NAME = "Ährenweg, a=b 100% <&> 渋谷 😀"
VILLAGE = [
    ([3, 1, 2, 5], STREET | {"name": ODD_NAME}),
    ([2, 4], STREET | {"oneway": "-1"}),
    ([1, 2, 4, 3, 1], {"natural": "water"}),
    ([3, 4], {"waterway": "river"}),
    ([2, 5, 4, 2], {"building": "yes"}),
]
VILLAGE_ARCS = [(2, 3), (2, 5), (3, 2), (4, 2), (5, 2)]


@pytest.fixture
def load_xml(tmp_path):
    def load(text, **options):
        (tmp_path / "town.osm").write_text(text, "utf-8")
        return kspwlo.load(tmp_path / "town.osm", **options)

    return load


@pytest.mark.parametrize(
    ("tags", "drive", "bike", "walk"),
    [
        ("", "<>", "<>", "<>"),
        ("oneway=yes", ">", ">", "<>"),
        ("oneway=-1", "<", "<", "<>"),
        ("oneway=reversible", "", "", "<>"),
        ("oneway=yes oneway:bicycle=no", ">", "<>", "<>"),
        ("oneway=yes cycleway=opposite_lane", ">", "<>", "<>"),
        ("junction=roundabout", ">", ">", "<>"),
        ("highway=motorway", ">", "", ""),
        ("highway=motorway oneway=no", "<>", "", ""),
        ("highway=trunk motorroad=yes", "<>", "", ""),
        ("access=private", "", "", ""),
        ("access=destination", "<>", "<>", "<>"),
        ("access=no motorcar=yes foot=yes", "<>", "", "<>"),
        ("motor_vehicle=agricultural;forestry", "", "<>", "<>"),
        ("motor_vehicle:backward=no", ">", "<>", "<>"),
        ("vehicle:forward=no bicycle=yes", "<", "<>", "<>"),
        ("access=no motorcar:backward=yes", "<", "", ""),
        ("oneway:motor_vehicle=yes", ">", "<>", "<>"),
        ("oneway=yes oneway:motorcar=no", "<>", ">", "<>"),
        ("oneway=yes bicycle:backward=yes", ">", "<>", "<>"),
        ("oneway=yes foot:backward=no access:forward=no", "", "", ""),
        ("route=ferry", "", "", "<>"),
        ("route=ferry motorcar=yes bicycle=yes foot=no", "<>", "<>", ""),
        ("route=ferry motor_vehicle=no vehicle=yes", "", "<>", "<>"),
        ("vehicle=no", "", "", "<>"),
        ("highway=footway", "", "", "<>"),
        ("highway=footway bicycle=yes", "", "<>", "<>"),
        ("highway=service", "", "<>", "<>"),
        ("highway=construction", "", "", ""),
        ("area=yes", "", "", "<>"),
    ],
)
def test_who_may_go_which_way(tags, drive, bike, walk):
    def directions(mode):
        street = street_of(STREET | dict(tag.split("=") for tag in tags.split()), mode)
        return "" if isinstance(street, str) else "<" * (street.backward_speed > 0) + ">" * (street.forward_speed > 0)

    assert [directions(mode) for mode in ("drive", "bike", "walk")] == [drive, bike, walk]


def test_only_streets_become_edges_and_only_junctions_nodes(load_xml):
    network = load_xml(osm_xml(NODES, VILLAGE))
    assert arcs_of(network) == VILLAGE_ARCS
    [route] = kspwlo.solve(network, 3, 5).routes
    assert list(route.geometry.coords) == [NODES[node] for node in (3, 1, 2, 5)]
    assert set(network.text["name"]) == {ODD_NAME, ""}
    assert list(network.backdrop) == ["extent", "water"]
    assert shapely.from_wkb(network.backdrop["water"]).bounds == (11, 48, 11.01, 48.01)


def test_merged_ways_add_up_their_times_in_each_direction(load_xml):
    ways = [
        ([3, 1], STREET | {"maxspeed": "30 mph", "name": "Long"}),
        ([2, 1], STREET | {"maxspeed:forward": "20", "maxspeed:backward": "60", "name": "Short"}),
    ]
    network = load_xml(osm_xml(NODES, ways))
    assert [network.edge(edge)[:2] for edge in range(2)] == [(2, 3), (3, 2)]
    assert network.columns["travel_time"] == pytest.approx([82.9 + 134.3, 82.9 + 44.8], abs=0.1)
    assert network.text["name"].tolist() == ["Long", "Long"]


def test_a_clipped_way_is_cut_and_never_bridged(load_xml):
    network = load_xml(osm_xml(NODES, [([98, 1, 2, 99, 3, 4], STREET), ([4, 5], {"highway": "steps"})]))
    assert arcs_of(network) == [(1, 2), (2, 1), (3, 4), (4, 3)]
    assert "lacks their nodes: 1" in network.summary()
    assert "1 of another kind" in network.summary()


def test_ways_may_come_first_and_nodes_in_any_order(load_xml):
    network = load_xml(osm_xml(dict(reversed(NODES.items())), VILLAGE, ways_first=True))
    assert (arcs_of(network), list(network.backdrop)) == (VILLAGE_ARCS, ["extent", "water"])


def test_a_lake_keeps_its_island_and_a_clipped_one_is_noted(load_xml):
    island = {6: (11.002, 48.002), 7: (11.008, 48.002), 8: (11.002, 48.008)}
    ways = [([1, 5], STREET), ([1, 2, 4], {}), ([4, 3, 1], {}), ([6, 7, 8, 6], {})]
    lakes = "".join(
        f'<relation id="{lake}">'
        + "".join(f'<member type="way" ref="{way}" role=""/>' for way in members)
        + '<tag k="type" v="multipolygon"/><tag k="natural" v="water"/></relation>'
        for lake, members in ((1, (2, 3, 4)), (2, (2, 99)))
    )
    network = load_xml(osm_xml(NODES | island, ways).replace("</osm>", lakes + "</osm>"))
    assert shapely.from_wkb(network.backdrop["water"]).area == pytest.approx(0.01**2 - 0.006**2 / 2)
    assert "clipped or unsorted: 1." in network.summary()


def test_ways_may_carry_their_own_coordinates(load_xml):
    def located(match):
        lon, lat = NODES[int(match[1])]
        return f'{match[0]} lat="{lat}" lon="{lon}"'

    assert arcs_of(load_xml(re.sub(r'ref="(\d)"', located, osm_xml({}, VILLAGE)))) == VILLAGE_ARCS


def test_streets_drawn_in_an_editor_have_negative_ids(load_xml):
    network = load_xml(osm_xml({-1: (11, 48), 1: (11.5, 48.5), 2: (11, 48.01)}, [([-1, 2], STREET)]))
    assert (network.nodes, network.y.tolist()) == ((-1, 2), [48, 48.01])


def test_a_street_across_the_antimeridian_is_short(load_xml):
    network = load_xml(osm_xml({1: (179.99, -16.8), 2: (-179.99, -16.8)}, [([1, 2], STREET)]))
    assert network.columns["length"] == pytest.approx([2131.9] * 2, abs=0.5)


@pytest.fixture(scope="module")
def village_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("village")
    (folder / "village.osm").write_text(osm_xml(NODES, VILLAGE), "utf-8")
    with osmium.SimpleWriter(osmium.io.File(str(folder / "village.pbf"), "pbf,pbf_compression=none")) as writer:
        osmium.apply(folder / "village.osm", writer)
    return [(folder / name).read_bytes() for name in ("village.osm", "village.pbf")]


def test_xml_and_pbf_agree_whatever_they_are_called(tmp_path, village_files):
    fingerprints = set()
    for data in [*village_files, bz2.compress(village_files[0]), b"\xef\xbb\xbf" + village_files[0]]:
        (tmp_path / "export").write_bytes(data)
        fingerprints.add(kspwlo.load(tmp_path / "export").fingerprint)
    assert len(fingerprints) == 1


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("</osm>", "", {}, "damaged or incomplete"),
        ("<osm ", '<!DOCTYPE osm [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><osm ', {}, "entities"),
        ("residential", "footway", {}, "no streets for mode drive"),
        ("</osm>", "<remark>runtime error: Query timed out</remark></osm>", {}, "Query timed out"),
        ('lat="48"', 'lat="98"', {}, "damaged or incomplete"),  # aborts libosmium's writer
        ("", "", {"mode": "car"}, "drive, bike, walk"),
    ],
)
def test_bad_extracts_are_refused(load_xml, old, new, options, message):
    with pytest.raises(KspwloError, match=message):
        load_xml(osm_xml(NODES, VILLAGE).replace(old, new), **options)


@settings(max_examples=25)
@given(st.data())
def test_damaged_extracts_raise_only_our_error(tmp_path, village_files, data):
    original = data.draw(st.sampled_from(village_files))
    (tmp_path / "fuzz.osm").write_bytes(data.draw(damaged(original, [b"-", b"9" * 20, b"1e9", b"&#10;"])))
    with suppress(KspwloError), opened(tmp_path / "fuzz.osm") as source:
        assert "OpenStreetMap" in read_osm(source, Options()).summary()


WAYS = st.tuples(
    st.lists(st.integers(0, 14), min_size=2, max_size=6, unique=True), st.sampled_from(["no", "yes", "-1"])
)


@given(st.lists(WAYS, min_size=1, max_size=6), st.booleans())
def test_merging_keeps_every_metre_and_every_distance(ways, closed):
    builder, unmerged = StreetBuilder("drive"), nx.MultiDiGraph()
    place = {node: (11 + node % 4 / 1000, 48 + node // 4 / 1000) for node in range(15)}
    for nodes, oneway in ways:
        nodes = nodes + nodes[:1] * closed
        builder.add(STREET | {"oneway": oneway}, [(node, *place[node]) for node in nodes])
        for u, v in pairwise(nodes):
            arcs = {"no": [(u, v), (v, u)], "yes": [(u, v)], "-1": [(v, u)]}[oneway]
            unmerged.add_edges_from(arcs, weight=Geod(ellps="WGS84").inv(*place[u], *place[v])[2])
    network = builder.build("random")
    merged = nx.MultiDiGraph()
    merged.add_weighted_edges_from((*network.edge(e)[:2], length) for e, length in enumerate(network.columns["length"]))
    assert merged.size("weight") == pytest.approx(unmerged.size("weight"))
    for node in merged:
        expected = nx.single_source_dijkstra_path_length(unmerged, node)
        found = nx.single_source_dijkstra_path_length(merged, node)
        assert found == pytest.approx({other: expected[other] for other in expected if other in merged})


@pytest.mark.parametrize("name", ["aachen", "malta", "milan", "portland"])
def test_real_extracts_load_and_route(shared, name):
    network = kspwlo.load(shared / f"osm/{name}.osm.pbf")
    assert connectivity.main_component(network).mean() > 0.85
    assert len(kspwlo.solve(network, *random_trips(network, 1)[0], k=1).routes) == 1
    if name == "aachen":
        assert set(network.backdrop) == {"water", "park", "railway", "extent"}
    if name == "malta":
        valletta, gozo = network.nearest(lat=35.89, lon=14.5), network.nearest(lat=36.044, lon=14.24)
        assert kspwlo.solve(network, valletta, gozo).status == "unreachable"
        assert not connectivity.scraps(network)[network.index_of(gozo)]
