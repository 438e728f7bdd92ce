"""GMNS folders: their map, their units, and the ways to name them."""

import shutil

import numpy as np
import pytest
from network_files import arcs, notes, refusal, write

import kspwlo

LINKS = (
    "link_id,from_node_id,to_node_id,directed,geometry_id,dir_flag,length,free_speed\n"
    "a,1,2,,g,1,1.5,60\nb,2,1,true,g,-1,1.5,30\nc,2,3,false,,1,1,90\n"
)
FILES = {
    "link": LINKS,
    "node": "node_id,x_coord,y_coord\n3,501000,2000\n1,500000,500\n2,501000,1000\n",
    "geometry": 'geometry_id,geometry\ng,"LINESTRING (500000 500, 501000 500, 501000 1000)"\n',
    "config": "dataset_name,long_length,speed,crs\nTown,km,kph,32632\n",
}
METRES = [(1, 2, 1500), (2, 1, 1500), (2, 3, 1000), (3, 2, 1000)]


@pytest.fixture
def town(tmp_path):
    def folder(**changed):
        (tmp_path / "net").mkdir()
        for name, text in (FILES | changed).items():
            if text is not None:
                write(tmp_path / "net", f"{name}.csv", text)
        return tmp_path / "net"

    return folder


@pytest.mark.parametrize("given", ["folder", "link.csv", "zip"])
def test_a_folder_has_its_map_lengths_and_times(town, tmp_path, given):
    source = town()
    if given == "zip":
        source = shutil.make_archive(tmp_path / "packed", "zip", tmp_path, "net")
    network = kspwlo.load(source / given if given == "link.csv" else source)
    assert (network.name, network.crs, arcs(network)) == ("Town", "EPSG:32632", METRES)
    assert arcs(network, "travel_time") == [(1, 2, 90), (2, 1, 180), (2, 3, 40), (3, 2, 40)]
    assert np.diff(network.shapes.start).tolist() == [3, 3, 2, 2]
    assert network.shapes.points[network.shapes.start[:-1], 1].tolist() == network.y[network.tail].tolist()
    assert "config.csv" not in notes(network) and "Set aside" not in notes(network)


def test_the_lines_overrule_a_wrong_unit(town):
    network = kspwlo.load(town(config="long_length,speed,crs\nmile,mph,EPSG:32632\n"))
    assert arcs(network) == METRES
    assert arcs(network, "travel_time")[0][2] == pytest.approx(90 / 1.609344)
    assert "are in miles, but the lines show them to be in kilometres" in notes(network)


@pytest.mark.parametrize("code", ["32632.0", "32,632", "3.2632E+04"])
def test_a_crs_as_spreadsheets_write_it(town, code):
    assert kspwlo.load(town(config=f'long_length,crs\nkm,"{code}"\n')).crs == "EPSG:32632"


def test_without_a_config_the_lines_give_the_unit(town):
    network = kspwlo.load(town(config=None), crs="EPSG:32632")
    assert (network.name, arcs(network)) == ("net", METRES)


def test_without_a_crs_the_stated_units_give_the_times(town):
    network = kspwlo.load(town(config="long_length,speed\nkm,kph\n", geometry=None))
    assert network.crs is None and arcs(network, "travel_time")[0] == (1, 2, 90)
    assert "Drawn straight" in notes(network)


@pytest.mark.parametrize(
    ("config", "metres", "unit"),
    [
        ("long_length\nmile\n", 1609.344, "mph"),
        ("crs\n32632\n", 1609.344, "mph"),
        ("crs\n32632\n", 0.3048, "mph"),
        ("crs\n32632\n", 1000, "km/h"),
    ],
)
def test_speeds_of_no_stated_unit_go_with_the_lengths(town, config, metres, unit):
    link = f"from_node_id,to_node_id,length,free_speed\n2,3,{1000 / metres:.8f},60\n"
    network = kspwlo.load(town(link=link, config=config))
    assert network.columns["travel_time"] == pytest.approx([60 / 1.609344 if unit == "mph" else 60])
    assert f"free_speed, read as {unit}" in notes(network)


def test_a_stated_unit_of_speed_holds_beside_miles(town):
    link = "from_node_id,to_node_id,length,free_speed\n2,3,1,60\n"
    network = kspwlo.load(town(link=link, config="long_length,speed\nmile,kph\n"))
    assert network.columns["travel_time"] == pytest.approx([60 * 1.609344])


def test_the_edges_keep_the_zones_of_their_ends(town):
    node = "node_id,x_coord,y_coord,zone_id\n3,501000,2000,2\n1,500000,500,7\n2,501000,1000,NULL\n"
    network = kspwlo.load(town(node=node))
    for nodes, column in ((network.tail, "from_node_zone_id"), (network.head, "to_node_zone_id")):
        zones = {(network.nodes[node], zone) for node, zone in zip(nodes, network.text[column], strict=True)}
        assert zones == {(1, "7"), (2, ""), (3, "2")}


def test_a_missing_length_is_measured(town):
    assert arcs(kspwlo.load(town(link=LINKS.replace(",1,90", ",,90")))) == METRES


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"link": LINKS + "d,3,9,,,1,1,50\n"}, "link.csv, line 5: to_node_id is 9; node.csv has no such node"),
        ({"link": LINKS + "d,3,1,,,1,-1,50\n"}, "line 5: length is -1"),
        ({"link": LINKS.partition("\n")[0]}, "has no rows"),
        ({"node": FILES["node"] + "1,0,0\n"}, "node.csv, line 5: node_id is 1; an earlier line"),
        ({"node": "node_id,x_coord,y_coord\n"}, "node.csv has no such node"),
        ({"config": "speed\nfurlongs\n"}, "furlongs"),
    ],
)
def test_faults_are_named(town, changed, words):
    assert words in refusal(town(**changed))


def test_a_geometry_file_without_rows_leaves_links_straight(town):
    assert "Drawn straight" in notes(kspwlo.load(town(geometry="geometry_id,geometry\n")))


def test_lima_says_miles_and_means_feet(shared):
    network = kspwlo.load(shared / "files/gmns-lima")
    assert (network.node_count, network.edge_count, network.crs) == (2232, 6095, "EPSG:3735")
    assert network.columns["length"][0] == pytest.approx(277 * 0.3048)
    assert network.columns["travel_time"][0] == pytest.approx(277 / 5280 / 25 * 3600)
    assert "miles, but the lines show them to be in feet" in notes(network)
    assert network.nearest(lat=40.74, lon=-84.11) in network.nodes
