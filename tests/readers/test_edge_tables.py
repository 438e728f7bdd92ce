"""Edge tables in CSV files and DataFrames."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import shapely
from network_files import arcs, notes, refusal, write

import kspwlo
from kspwlo.files.delimited import read_rows

CLEAN = "source,target,length,name\n1,2,1234.5,Göta älv\n2,3,80.25,Ring\n1,3,2500,Ring\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def load(tmp_path):
    return lambda content, **options: kspwlo.load(write(tmp_path, "roads.csv", content), **options)


@pytest.fixture
def refuse(tmp_path):
    return lambda content, **options: refusal(write(tmp_path, "roads.csv", content), **options)


SAVED = {
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace("Göta älv", '"Göta älv"').replace(",", "   "),
    "commented header": "# roads of the town\n# " + CLEAN.replace("Göta älv", '"Göta älv"').replace(",", " "),
    "decimal commas": GERMAN,
    "grouped thousands": GERMAN.replace("1234", "1.234").replace("2500", "2.500"),
    "spaced thousands": GERMAN.replace("1234", "1\u202f234"),
    "quoted thousands": CLEAN.replace("2500", '"2,500"'),
    "full-width digits": CLEAN.replace("80.25", "８０．２５"),
    "windows": GERMAN.replace("\n", "\r\n").encode("cp1252"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "old mac": CLEAN.replace("\n", "\r"),
    "letter case": CLEAN.replace("source,target,length,name", " From Node ,TO_NODE,Length (m),NAME"),
    "title": 'Roads from "A to B;;;\n;;;\n' + GERMAN,
    "separator hint": "sep=;\n" + GERMAN,
    "empty rows": CLEAN.replace("\n", ",,\n\n,,,\n"),
    "joined files": CLEAN.replace("1,3,", "source,target,length,name\n1,3,"),
    "totals": CLEAN + "Total,,3814.75,\n",
    "comments": CLEAN.replace("2,3,", "# checked, twice\n#7,8,9,Old\n2,3,"),
    "ids as floats": CLEAN.replace("\n1,", "\n1.0,"),
    "padding of nul": CLEAN.replace("älv", "älv\0"),
    "pandas index": ",source,target,length,name\n0,1,2,1234.5,Göta älv\n1,2,3,80.25,Ring\n2,1,3,2500,Ring\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(load, form):
    network = load(SAVED[form])
    assert arcs(network) == [(1, 2, 1234.5), (1, 3, 2500), (2, 3, 80.25)]
    assert network.text["name"].tolist() == ["Göta älv", "Ring", "Ring"]
    assert network.fingerprint == load(CLEAN).fingerprint


def test_utf_16_without_its_mark_asks_for_the_encoding(load, refuse):
    content = CLEAN.encode("utf-16-le")
    assert "encoding" in refuse(content)
    assert load(content, encoding="utf-16-le").fingerprint == load(CLEAN).fingerprint


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("80.25", "-3"), "roads.csv, line 3: length is -3; weights cannot be negative."),
        ("Title\n\n" + CLEAN.replace("80.25", "far"), 'line 5: length is "far"; it must be a number'),
        (CLEAN.replace("80.25", ""), "line 3: length is empty"),
        (CLEAN.replace("2,3,", "2,,"), "line 3: target is empty"),
        (CLEAN.replace("80.25", "80,25"), "line 3: 5 values for 4 columns"),
        (CLEAN.replace("Göta", '"Göta'), "line 2: a quote opens here"),
        (CLEAN.replace("2,3,", "1.23457E+11,3,"), "a spreadsheet has rounded this id"),
        ("from;to;cost\n1;2;1,500\n", 'line 2: cost is "1,500", which may be 1500 or 1.5. Say which with decimal='),
        ("from;to;cost\n1;2;1.500\n", "Say which with decimal="),
        ("von,nach,km\na,b,1\n", "from_column= and to_column="),
        ("u,v,toll,risk\n1,2,3,4\n", "Name one with weight=: toll, risk"),
        ("u,v,toll\n1,2,3\n2,3,x\n", 'line 3: toll is "x"'),
        ("u,v,cost,oneway\n1,2,3,sometimes\n", 'line 2: oneway is "sometimes"'),
        ("u,v,wkt\n1,2,LINESTRING (0 0\n", "line 2: wkt is"),
        ("u,v,length\n", "has no rows"),
    ],
)
def test_a_fault_is_placed_and_a_doubt_names_its_option(refuse, content, message):
    assert message in refuse(content)


def test_options_settle_what_the_file_leaves_open(load):
    assert arcs(load("from;to;cost\n1;2;1,500\n", decimal=",")) == [(1, 2, 1.5)]
    assert arcs(load("from;to;cost\n1;2;1.500\n", decimal=",")) == [(1, 2, 1500)]
    assert arcs(load("von:nach:km\na:b:1\n", from_column="Von", to_column="nach", separator=":")) == [("a", "b", 1)]
    assert arcs(load("u,v,toll,Risk\n1,2,3,4\n", weight="risk")) == [(1, 2, 4)]
    assert load("u,v,cost,name\n1,2,3,渋谷\n".encode("cp932"), encoding="cp932").text["name"][0] == "渋谷"


def test_a_misspelt_weight_lists_the_columns(refuse):
    assert 'Did you mean "length"?' in refuse(CLEAN, weight="lenght")


def test_a_file_without_a_header_loses_no_row(load):
    assert arcs(load("s a 4\na b 1\nu v 2\n")) == [("a", "b", 1), ("s", "a", 4), ("u", "v", 2)]


def test_parallel_rows_are_different_roads(load):
    assert kspwlo.solve(load("from,to,weight\ns,a,4\ns,a,3\na,t,2\n"), "s", "t").costs == [5, 6]


@pytest.mark.parametrize(
    ("ids", "nodes"),
    [("007,7", ("007", "7")), ("NA,null", ("NA", "null")), ("9007199254740993,1", (9007199254740993, 1))],
)
def test_ids_are_kept_exactly(load, ids, nodes):
    assert load(f"u,v,cost\n{ids},1\n").nodes == nodes


def test_every_numeric_column_is_kept_and_the_others_are_text(load):
    network = load("u,v,length,Toll,lanes,surface\n1,2,5,0.5,,paved\n2,3,6,0,2,\n")
    assert list(network.columns) == ["length", "Toll", "lanes"]
    assert np.array_equal(network.columns["lanes"], [np.nan, 2], equal_nan=True)
    assert network.text["surface"].tolist() == ["paved", ""]


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("oneway", "yes no -1"),
        ("ONE_WAY", "TRUE FALSE reverse"),
        ("oneway", "WAHR FALSCH -1"),
        ("oneway", "F B T"),
        ("Oneway", "FT  TF"),
        ("direction", "1 0 -1"),
    ],
)
def test_one_way_columns(load, column, values):
    rows = [f"{u},{u + 1},1,{value}" for u, value in zip((1, 3, 5), values.split(" "), strict=True)]
    assert [arc[:2] for arc in arcs(load("\n".join([f"u,v,cost,{column}", *rows])))] == [(1, 2), (3, 4), (4, 3), (6, 5)]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("1,2,4\n2,1,4", [(1, 2, 4), (2, 1, 4)]),
        ("1,2,4\n2,1,5", [(1, 2, 4), (2, 1, 5)]),
        ("1,2,4\n1,2,3\n2,1,4", [(1, 2, 3), (1, 2, 4), (2, 1, 3), (2, 1, 4)]),
        ("1,2,4\n1,2,4", [(1, 2, 4), (1, 2, 4), (2, 1, 4), (2, 1, 4)]),
        ("1,1,4", [(1, 1, 4)]),
    ],
)
def test_a_reverse_row_is_never_doubled(load, rows, expected):
    assert arcs(load("u,v,cost\n" + rows, directed=False)) == expected


def test_a_one_way_road_back_is_not_taken_for_the_reverse(load):
    assert arcs(load("u,v,cost,oneway\n1,2,4,no\n2,1,9,yes\n")) == [(1, 2, 4), (2, 1, 4), (2, 1, 9)]


def test_a_road_back_along_another_line_is_not_taken_for_the_reverse(load):
    table = "u;v;wkt\n1;2;LINESTRING (0 0, 400 0)\n2;1;LINESTRING (400 0, 400 300, 0 0)\n"
    assert arcs(load(table, directed=False)) == [(1, 2, 400), (1, 2, 800), (2, 1, 400), (2, 1, 800)]


def test_latitude_and_longitude_are_degrees_however_far_apart(load):
    assert load("from_lat,from_lon,to_lat,to_lon\n0,0,0,10\n").columns["length"][0] == pytest.approx(1_113_195)


def test_comments_are_counted(load):
    assert "Lines skipped as comments: 1." in notes(load(CLEAN + "# the end\n"))


def test_pgrouting_costs(load):
    network = load("id,source,target,cost,reverse_cost\n1,1,2,4,6\n2,2,3,5,-1\n3,3,4,-1,7\n")
    assert arcs(network) == [(1, 2, 4), (2, 1, 6), (2, 3, 5), (4, 3, 7)]


def test_a_line_drawn_backwards_is_turned_round(load):
    network = load(
        "u;v;wkt\n1;2;LINESTRING (400 300, 0 300, 0 0)\n2;3;LINESTRING (400 300, 500 300)\n3;1;\n",
    )
    assert network.shapes.to_lines()[0].wkt == "LINESTRING (0 0, 0 300, 400 300)"
    assert (network.x.tolist(), network.y.tolist()) == ([0, 400, 500], [0, 300, 300])
    assert "Drawn straight for want of a line: 1 (line 4)" in notes(network)


def test_lines_in_degrees_are_measured_in_metres(load):
    network = load("u,v,from_lat,from_lon,to_lat,to_lon\n1,3,48,11,48.01,11\n")
    assert network.crs == "EPSG:4326"
    assert network.columns["length"] == pytest.approx([1111.9], abs=0.1)
    assert load("u,v,x1,y1,x2,y2\n1,3,11,48,11,48.01\n", crs="plane").columns["length"] == pytest.approx([0.01])


@pytest.mark.parametrize("wkt", ["LINESTRING (0 0, 30 40)", "MULTILINESTRING Z ((0 0 1, 3 4 1), (3 4 1, 30 40 1))"])
def test_postgis_exports_bring_their_crs(load, wkt):
    cell = shapely.to_wkb(shapely.set_srid(shapely.from_wkt(wkt), 32632), hex=True, include_srid=True)
    for text in (cell, f'"SRID=32632;{wkt}"'):
        network = load(f"source,target,the_geom\n1,2,{text}\n")
        assert (network.crs, arcs(network)) == ("EPSG:32632", [(1, 2, 50)])


def test_a_dataframe_keeps_its_ids_and_is_not_changed():
    frame = pd.DataFrame({"source": [("a", 1), "1"], "target": ["1", 1], "Minutes": [2, 3]}, index=[10, 20])
    before = frame.copy()
    network = kspwlo.load(frame)
    assert (network.nodes, network.weight) == ((("a", 1), "1", 1), "Minutes")
    pd.testing.assert_frame_equal(frame, before)
    assert "The DataFrame, row 20: Minutes is -3" in refusal(frame.assign(Minutes=[2, -3]))


def test_a_dataframe_with_numbered_columns_and_large_ids():
    frame = pd.DataFrame({0: [2**60 + 1], 1: [5], 2: [0.5]})
    assert arcs(kspwlo.load(frame, from_column=0, to_column=1)) == [(2**60 + 1, 5, 0.5)]


def test_rows_are_streamed(tmp_path):
    path = write(tmp_path, "pairs.csv", "source,target\n" + f"{'1' * 200},{'2' * 200}\n" * 20_000)
    rows = read_rows(path)
    tracemalloc.start()
    try:
        count, peak = sum(1 for _ in rows), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert count == 20_000
    assert peak < path.stat().st_size / 20
