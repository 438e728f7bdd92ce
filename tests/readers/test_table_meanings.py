"""What a table or a layer says of directions, limits, names, lengths and ids reaches the routes."""

import unicodedata

import numpy as np
import pandas as pd
import pytest
from network_files import T_JUNCTION, UTM, arcs, distance, layer, refusal, write

import kspwlo
from kspwlo.commands._main import main
from kspwlo.streets import closed_to, select

CHAIN = [[(0, 0), (100, 0)], [(100, 0), (200, 0)], [(200, 0), (300, 0)]]
CODES = {"Double": "both", "Direct": "forward", "Inverse": "backward"}


@pytest.fixture
def load(tmp_path):
    return lambda text, **options: kspwlo.load(write(tmp_path, "roads.csv", text), **options)


def lorry_cost(network, source="s", target="t", **lorry):
    return kspwlo.solve(network, source, target, k=1, avoid=closed_to(network, **lorry)).costs[0]


@pytest.mark.parametrize(
    ("header", "direct", "lorry"),
    [
        ("maxweight,hgv", ",no", {"weight": 40}),
        ("Max Weight,HGV", ",FALSE", {"weight": 40}),
        ("maxweight,hgv", ",0", {"weight": 40}),
        ("MAXWEIGHT,hgv", "7.5 t,", {"weight": 40}),
        ("maxweight,MAXHEIGHT", ",3.5 m", {"height": 4}),
        ("maxweight,max_height", ",3.5", {"height": 4}),
        ("maxweight,hgv:conditional", ",no @ (weight>7.5)", {"weight": 40}),
    ],
)
def test_a_lorry_obeys_the_columns_of_a_table(load, header, direct, lorry):
    network = load(f"from,to,length,{header}\ns,t,1,{direct}\ns,a,1,50,\na,t,1,,\n")
    assert lorry_cost(network, **lorry) == 2


def test_an_empty_column_says_that_there_is_no_limit_and_a_limit_is_no_weight(load):
    assert lorry_cost(load("from,to,length,MAXHEIGHT\ns,t,1,\n"), height=4) == 1
    assert arcs(load("from,to,maxweight\ns,t,50\n")) == [("s", "t", 1)]


def test_a_ban_on_vans_is_kept_under_its_tag(load):
    assert load("from,to,length,GOODS\ns,t,1,no\n").text["goods"].tolist() == ["no"]


def test_gmns_links_that_admit_no_car_are_left_out(tmp_path):
    write(tmp_path, "node.csv", "node_id,x_coord,y_coord\n1,500,0\n2,600,0\n")
    links = 'from_node_id,to_node_id,length,allowed_uses\n1,2,100,"walk, bike"\n1,2,150,"auto, bus"\n'
    assert arcs(kspwlo.load(write(tmp_path, "link.csv", links))) == [(1, 2, 150)]


def test_a_count_of_lorries_stays_a_number(load):
    assert load("from,to,length,HGV\ns,t,1,0\nt,s,1,250\n").columns["hgv"].tolist() == [0, 250]


def test_a_limit_for_one_direction_in_other_tags():
    network = kspwlo.load(layer(CHAIN[:1], UTM, other_tags=['"maxweight:backward"=>"7.5"']))
    assert closed_to(network, weight=40) == [(1, 0, 0)]


def test_every_text_column_can_be_selected_by(load):
    network = load("from,to,length,Owner,access\ns,t,1,state,permit\nt,s,1,NULL,\n")
    assert select(network, Owner="state") == select(network, Owner=True) == select(network, access="permit")
    assert select(network, Owner="state") == [("s", "t", 0)]


@pytest.mark.parametrize("ends", [("node_A", "node_B"), ("FNODE", "TNODE"), ("source", "target")])
def test_a_layer_that_lists_each_road_once_is_two_way(ends):
    frame = layer(CHAIN, UTM, **{ends[0]: [7, 8, 9], ends[1]: [8, 9, 10]})
    assert kspwlo.solve(kspwlo.load(frame), 10, 7).costs == [300]
    assert kspwlo.load(frame, directed=True).edge_count == 3


def test_such_a_layer_is_two_way_as_a_csv_file_too(load):
    assert load(layer(CHAIN, node_A=[7, 8, 9], node_B=[8, 9, 10]).to_csv(index=False)).edge_count == 6
    lines = [[(100 * n, 0), (100 * n + 100, 0)] for n in range(60)]
    assert load(layer(lines, FNODE=range(60), TNODE=range(1, 61)).to_csv(index=False)).edge_count == 120


def test_a_layer_that_shows_its_directions_keeps_them():
    listed_both_ways = layer([*CHAIN, CHAIN[0][::-1]], UTM, node_A=[7, 8, 9, 8], node_B=[8, 9, 10, 7])
    assert kspwlo.load(listed_both_ways).edge_count == 4
    one_way = kspwlo.load(layer(CHAIN, UTM), directed=True)
    assert kspwlo.load(one_way.to_geodataframe()).edge_count == 3


@pytest.mark.parametrize("options", [{}, {"oneway_column": "SENS"}, {"oneway_values": {"Double": "both"}}])
def test_a_direction_that_cannot_be_read_is_refused(options):
    message = refusal(layer(CHAIN, UTM, SENS=list(CODES)), **options)
    assert '"Double", "Direct", "Inverse"' in message and "oneway_values=" in message


@pytest.mark.parametrize(
    ("column", "codes"), [("SENS", CODES), ("RICHTUNG", {1: "both", 2: "forward", 3: "backward"}), ("twoway", CODES)]
)
def test_the_user_says_what_the_codes_mean(column, codes):
    frame = layer(CHAIN, UTM, **{column: list(codes)})
    assert arcs(kspwlo.load(frame, oneway_values=codes)) == [(0, 1, 100), (1, 0, 100), (1, 2, 100), (3, 2, 100)]
    assert kspwlo.load(frame, directed=False).edge_count == 6


def test_wrong_codes_are_refused():
    frame = layer(CHAIN, UTM, SENS=list(CODES))
    assert 'Did you mean "forward"' in refusal(frame, oneway_values={"Direct": "foward"})
    assert "each code its meaning" in refusal(frame, oneway_values=["Direct"])
    assert "oneway_column=" in refusal(frame.rename(columns={"SENS": "CIRC"}), oneway_values=CODES)


def test_the_advice_on_codes_works_on_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("KSPWLO_CACHE", str(tmp_path))
    layer(CHAIN, UTM, SENS=list(CODES)).to_file(tmp_path / "rues.gpkg")
    add = ["cities", "add", str(tmp_path / "rues.gpkg")]
    assert main(add) == 1
    assert "--load oneway_values=" in capsys.readouterr().err
    assert main([*add, "--load", "oneway_values=Double:both,Direct:forward,Inverse:backward"]) == 0
    assert kspwlo.load("rues").edge_count == 4


@pytest.mark.parametrize(
    ("column", "cells", "edges"),
    [("EINBAHN", ["ja", "nein", "ja"], 4), ("DIR_TRAVEL", ["FT", "TF", "B"], 4), ("PRE_DIR", ["N", "SW", None], 6)],
)
@pytest.mark.filterwarnings("ignore::kspwlo.KspwloWarning")
def test_plain_codes_are_read_and_points_of_the_compass_are_not(column, cells, edges):
    assert kspwlo.load(layer(CHAIN, UTM, **{column: cells})).edge_count == edges


def test_speeds_and_times_for_each_direction():
    network = kspwlo.load(layer(CHAIN[:1], UTM, AB_SPEED=[36], BA_SPEED=[18], FT_Minutes=[2], TF_Minutes=[3]))
    assert arcs(network, "travel_time") == [(0, 1, 10), (1, 0, 20)]
    assert arcs(network, "FT_Minutes") == [(0, 1, 2), (1, 0, 3)]


@pytest.mark.parametrize("empty", ["nan", "None", "NULL", "<Null>", "<NA>", [np.nan], None])
def test_an_empty_name_is_no_name(empty):
    network = kspwlo.load(layer(CHAIN[:2], UTM, name=["Oak St", empty]))
    assert set(network.text["name"]) == {"Oak St", ""}


@pytest.mark.parametrize("column", ["shp_len", "SHAPE_STLe", "seg_length_ft", "LONGUEUR", "walk_time"])
def test_a_length_under_any_name_is_shared_out(column):
    network = kspwlo.load(layer(T_JUNCTION, **{column: [200, 50], "speed_km_h": [50, 30], "maxlength": [12, 12]}))
    assert distance(network, (0, 0), (200, 0), column) == 200
    assert set(network.columns["speed_km_h"]) == {50, 30} and set(network.columns["maxlength"]) == {12}


def test_a_column_that_measures_its_lines_is_shared_out_whatever_it_is_called():
    lines = [*T_JUNCTION, [(200, 0), (200, 80)], [(0, 0), (0, 300)]]
    network = kspwlo.load(layer(lines, DLUGOSC=[0.2, 0.05, 0.08, 0.3], cars=[900, 100, 700, 400]))
    assert distance(network, (0, 0), (200, 0), "DLUGOSC") == pytest.approx(0.2)
    assert set(network.columns["cars"]) == {900, 100, 700, 400}


def test_an_id_with_its_accent_decomposed_is_the_same_node(tmp_path):
    apart = unicodedata.normalize("NFD", "Malmö")
    frame = pd.DataFrame({"from": ["Lund", "Malmö"], "to": [apart, "Ystad"], "length": [1, 2]})
    graphml = (
        f'<graphml><graph edgedefault="directed"><edge source="Lund" target="{apart}"/>'
        '<edge source="Malmö" target="Ystad"/></graph></graphml>'
    )
    files = [write(tmp_path, "roads.csv", frame.to_csv(index=False)), write(tmp_path, "roads.graphml", graphml)]
    for source in (frame, *files):
        network = kspwlo.load(source)
        assert network.nodes == ("Lund", "Malmö", "Ystad")
    assert kspwlo.solve_many(network, [("Lund", apart)])["target"].tolist() == ["Malmö"]


def test_the_mode_of_a_table(load):
    assert load("from,to,length\ns,t,1\n").mode is None
    assert kspwlo.load(layer(CHAIN, UTM)).mode == "drive"
    assert kspwlo.load(layer(CHAIN, UTM, highway=["footway"] * 3)).mode == "walk"
    assert kspwlo.load(layer(CHAIN, UTM, highway=["residential"] * 3), mode="bike").mode == "bike"


@pytest.mark.parametrize("options", [{}, {"mode": "drive"}])
def test_a_layer_obeys_bans_for_certain_hours(options):
    tags = {"motor_vehicle:conditional": ["no @ (Mo-Fr 08:00-09:45)", None, None]}
    tags["oneway:conditional"] = [None, "yes @ (07:00-09:00)", None]
    network = kspwlo.load(layer(CHAIN, UTM, highway=["residential"] * 3, **tags), **options)
    assert (network.edge_count, network.local_only.sum()) == (5, 2)
