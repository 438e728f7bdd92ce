"""Pairs, matrices and observed paths as surveys, planners' tools and map matchers leave them."""

import io
import warnings
from pathlib import Path

import pandas as pd
import pytest
from towns import osm_xml

import kspwlo
from kspwlo import cityfile
from kspwlo.batch import read_observed
from kspwlo.commands._main import main
from kspwlo.errors import KspwloWarning

RING = kspwlo.Network.from_edges([(1, 2, 1), (2, 3, 1), (3, 1, 1)], directed=False)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="given.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def trips_of(network, pairs, *columns, **options):
    batch = kspwlo.solve_many(network, saved(pairs) if isinstance(pairs, str) else pairs, k=1, **options)
    return batch[["source", "target", *columns]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("header", "source", "target"),
    [
        ("", "1", "2"),
        ("o_zone_id,d_zone_id,volume\n", "o_zone_id", "d_zone_id"),
        ("Home zone,Work zone,people\n", "Home zone", "Work zone"),
    ],
)
def test_the_first_two_columns_are_advised_and_the_advice_works(header, source, target, capsys):
    text = f"{header}1,2,30\n2,1,10\n"
    with pytest.raises(kspwlo.KspwloError) as refusal:
        trips_of(RING, text)
    assert f'columns={{"source": "{source}", "target": "{target}"}}' in str(refusal.value)
    assert "--column" not in str(refusal.value)
    assert trips_of(RING, text, columns={"source": source, "target": target}) == [[1, 2], [2, 1]]

    cityfile.save(RING, "ring.kspwlo")
    command = ["batch", "ring.kspwlo", "given.csv", "-o", "out.csv"]
    assert main(command) == 1
    advice = capsys.readouterr().err.strip().removesuffix(".").split()[-4:]
    assert main([*command, *advice]) == 0
    assert pd.read_csv("out.csv").query("rank == 1")["target"].tolist() == [2, 1]


def test_a_number_of_the_trip_is_not_advised_as_an_end():
    with pytest.raises(kspwlo.KspwloError, match='"source": "home", "target": "work"'):
        trips_of(RING, pd.DataFrame({"trip_id": [1], "home": [1], "work": [2]}))


@pytest.fixture
def zoned():
    """Zone 1 is node 3. Zone 2 has the centroid 1, zone 4 a node of its own id, and zone 9 neither."""
    nodes = ["1,2,centroid", "2,2,", "3,1,", "4,4,", "5,4,", "6,9,", "7,9,"]
    rows = "".join(f"{node},{100 * place},0\n" for place, node in enumerate(nodes))
    saved(f"node_id,zone_id,node_type,x_coord,y_coord\n{rows}", "node.csv")
    links = "".join(f"{node},{node + 1},false,100\n" for node in range(1, 7))
    return kspwlo.load(saved(f"from_node_id,to_node_id,directed,length\n{links}", "link.csv"))


def test_zones_lead_to_their_nodes(zoned):
    cityfile.save(zoned, "town.kspwlo")
    demand, chosen = "o_zone_id,d_zone_id,volume\n1,2,30\n2,4,10\n", {"source": "o_zone_id", "target": "d_zone_id"}
    for network in (zoned, kspwlo.load("town.kspwlo"), zoned.with_nodes_at(x=[150], y=[0])[0]):
        for given in (demand, pd.read_csv(io.StringIO(demand))):
            assert trips_of(network, given, columns=chosen) == trips_of(network, given) == [[3, 1], [1, 4]]
    assert trips_of(zoned, "source,target\n1,2\n") == [[1, 2]]


def test_a_zone_without_one_node_makes_its_pair_invalid(zoned):
    reasons = kspwlo.solve_many(zoned, saved("o_zone_id,d_zone_id\n1,9\n3,1\n"))["reason"]
    assert "has 2 nodes, and no single centroid" in reasons[0]
    assert "has the zone_id" in reasons[1]


def test_a_matrix_that_may_be_of_zones_is_refused(zoned):
    matrix = pd.DataFrame([[0, 5], [7, 0]], [1, 2], [1, 2])
    for given in (matrix, matrix.to_csv()):
        with pytest.raises(kspwlo.KspwloError, match="zone 1 is not node 1"):
            trips_of(zoned, given)
    assert trips_of(zoned, pd.DataFrame([[0, 5], [7, 0]], [3, 5], [3, 5])) == [[3, 5], [5, 3]]


@pytest.mark.parametrize(
    "text",
    [
        ",origin,1,2,3\n0,2,7,0,0\n1,1,0,10,2\n",
        "No.,Zone,1,2,3\n1,2,7,0,0\n2,1,0,10,2\n",
        "No.,Zone,1,2,3\n1,2,7,0,0\n2,1,0,10,2\nTotal,,7,10,2\n",
        "line,origin,1,2,3\n1,2,7,0,0\n2,1,0,10,2\n",
        "origin,1,2,3,row\n2,7,0,0,1\n1,0,10,2,2\n",
        "origin,1,2,3,Remarks\n2,7,0,0,counted twice\n1,0,10,2,\n",
        "origin,1,2,3,\n2,7,0,0,\n1,0,10,2,a guess\n",
        "zone,Stadtteil,1,2,3\n2,North,7,0,0\n1,Centre,0,10,2\n",
        "name,zone,1,2,3\nNorth,2,7,0,0\nCentre,1,0,10,2\n",
        "nr,zone,name,1,2,3,Total,note\n1,2,North,7,0,0,7,\n2,1,Centre,0,10,2,12,new\n",
    ],
)
def test_a_matrix_may_have_row_numbers_and_remarks(text):
    for given in (text, pd.read_csv(io.StringIO(text))):
        assert trips_of(RING, given, "demand") == [[2, 1, 7], [1, 2, 10], [1, 3, 2]]


def test_origins_that_count_up_are_no_row_numbers():
    assert trips_of(RING, "id,name,1,2\n1,North,0,2\n2,South,1,0\n", "demand") == [[1, 2, 2], [2, 1, 1]]


@pytest.fixture
def town():
    """From 2 to 3 by the bend 5, or by the bends 6 and 7."""
    metres = {1: (0, 0), 2: (100, 0), 5: (300, 0), 3: (500, 0), 4: (600, 0), 6: (100, 200), 7: (500, 200)}
    nodes = {node: (x / 111_000, y / 111_000) for node, (x, y) in metres.items()}
    ways = [(way, {"highway": "residential"}) for way in ([1, 2], [2, 5, 3], [3, 4], [2, 6, 7, 3])]
    return kspwlo.load(saved(osm_xml(nodes, ways), "town.osm"))


def length_of(network, path):
    return sum(network.columns["length"][network.find_edges(step)].max() for step in path)


def test_a_path_may_list_the_bends_of_its_streets(town):
    with warnings.catch_warnings(action="error"):
        trips = read_observed(town, ["1 2 5 3 4", [1, 2, 6, 7, 7, 3, 4], [(4, 3), (3, 5), (5, 2), (2, 1)]])
    assert [length_of(town, path) for path in trips["path"]] == pytest.approx([600, 1000, 600], rel=0.01)


def test_an_id_that_can_be_no_bend_is_a_fault(town):
    faults = read_observed(town, ["1 99 2", "1 2 5 4", "98 99", [(2, 5), (6, 3)]])["fault"]
    assert [fault[:10] for fault in faults] == ["No node 99", "No node 5 ", "No node 98", "The path h"]
    assert read_observed(RING, ["1 5 2"])["fault"][0].startswith("No node 5")


def test_a_path_that_starts_at_a_bend_is_cut_back_with_a_warning(town):
    with pytest.warns(KspwloWarning, match="1 of 1 paths start or end"):
        assert read_observed(town, ["5 3 4"])["path"][0] == [(3, 4)]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("ride.gpx", '<?xml version="1.0"?>\n<gpx><trk><trkseg><trkpt lat="1" lon="2"/></trkseg></trk></gpx>'),
        ("ride.xml", '<?xml version="1.0"?>\n<gpx version="1.1"></gpx>'),
        ("ride.kml", '<?xml version="1.0"?>\n<kml><Document/></kml>'),
        ("ride.geojson", '{"type": "FeatureCollection", "features": []}'),
        ("ride.csv", "trip,time,Latitude,Longitude\n1,0,57.7,11.9\n"),
    ],
)
def test_a_gps_track_must_be_map_matched_first(name, text):
    with pytest.raises(kspwlo.KspwloError, match="Map-match it first"):
        read_observed(RING, saved(text, name))


def test_pairs_and_observed_paths_type_their_other_columns_alike():
    path = saved("source;target;path;income;share;code;age\n1;2;1 2;1.200;0.30000000000000004;007;30\n")
    for table in (read_observed(RING, path), kspwlo.solve_many(RING, path, k=1)):
        assert table.loc[0, ["income", "share", "code", "age"]].tolist() == ["1.200", 0.1 + 0.2, "007", 30]
