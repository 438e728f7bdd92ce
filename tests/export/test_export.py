"""Results as files and as code."""

import csv
import io
import json

import geopandas as gpd
import matplotlib.pyplot as plt
import pytest
import shapely
from awkward_town import FORMULA, MARKUP, awkward_town
from defusedxml import ElementTree
from hypothesis import given
from hypothesis import strategies as st

import kspwlo
from kspwlo import export
from kspwlo.files.writing import as_text, as_written


@pytest.fixture(scope="module")
def results():
    return kspwlo.compare(awkward_town(), 1, 2, algorithms=["exact", "k-shortest"])


@pytest.mark.parametrize(("suffix", "crs"), [("geojson", "EPSG:4326"), ("gpkg", "EPSG:32632")])
def test_geopandas_reads_the_routes_back(results, tmp_path, suffix, crs):
    table = gpd.read_file(export.save(results, tmp_path / f"routes.{suffix}"))
    expected = results["exact"].to_geodataframe()
    assert table.crs == crs
    assert table["algorithm"].tolist() == ["exact"] * 3 + ["k-shortest"] * 3
    for column in ("rank", "cost", "stretch", "overlap", "source", "via"):
        assert table[column][:3].tolist() == expected[column].tolist()
    assert table[:3].to_crs(expected.crs).geom_equals_exact(expected.geometry, 1e-6).all()


def test_gpx_has_a_track_per_route(results, tmp_path):
    path = export.save(results, tmp_path / "routes.GPX")
    tracks = gpd.read_file(path, layer="tracks")
    assert tracks["name"][0] == f"{MARKUP} (Exact 1)"
    assert tracks["name"][1].endswith("=1+1 (Exact 2)")
    assert tracks.to_crs("EPSG:32632").length[:3].tolist() == pytest.approx([700, 900, 1100], abs=0.1)
    assert MARKUP in tracks["desc"][0]
    assert ElementTree.parse(path).findtext("{*}metadata/{*}desc") == "© A & B <c>"


def test_gpx_wraps_longitudes_at_the_antimeridian():
    network = kspwlo.Network("ab", [0], [1], {"length": [1]}, x=[179.99, -179.99], y=[-16, -16], crs="EPSG:4326")
    root = ElementTree.fromstring(export.to_bytes(kspwlo.solve(network, "a", "b"), "gpx"))
    assert [float(point.get("lon")) for point in root.findall(".//{*}trkpt")] == [179.99, -179.99]


def test_csv_keeps_formulas_as_text(results):
    rows = list(csv.DictReader(io.StringIO(export.to_bytes(results, "csv").decode("utf-8-sig"), newline="")))
    assert [row["via"] for row in rows[:2]] == [MARKUP, f"'{FORMULA}"]
    assert json.loads(rows[1]["edges"]) == [[1, 2, 1]]
    assert shapely.from_wkt(rows[0]["geometry"]).coords[0] == pytest.approx((9, 47.853), abs=1e-3)


@given(st.text("=+-@'1a. \t", max_size=5))
def test_guarding_a_cell_can_be_undone(text):
    guarded = as_text(text)
    assert as_written(guarded) == text
    assert not guarded.startswith(("=", "+", "@", "\t"))
    assert not guarded.startswith("-") or float(guarded) <= 0


@pytest.mark.parametrize(("format", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_pictures(results, format, start):
    open_before = plt.get_fignums()
    picture = export.to_bytes(results, format)
    assert picture.startswith(start)
    assert plt.get_fignums() == open_before
    if format == "svg":
        lines = ElementTree.fromstring(picture).findall(".//*[@id='routes']/{*}path")
        assert ["stroke: #ffffff" in line.get("style") for line in lines] == [True, False] * 6  # each on its casing


@pytest.mark.parametrize("format", export.FORMATS)
def test_a_result_without_routes_gives_a_file(format, tmp_path):
    path = export.save(kspwlo.solve(awkward_town(), 3, 1), tmp_path / f"none.{format}")
    assert path.stat().st_size > 0
    if format in ("geojson", "gpkg"):
        assert gpd.read_file(path).empty


def test_a_refusal_leaves_the_old_file(tmp_path):
    result = kspwlo.solve(kspwlo.Network.from_edges([("s", "t", 1)]), "s", "t")
    (tmp_path / "old.geojson").write_text("old")
    for name, complaint in [("old.geojson", "needs coordinates"), ("a.gxp", '"gpx"'), ("no/a.csv", "no folder")]:
        with pytest.raises(kspwlo.KspwloError, match=complaint):
            export.save(result, tmp_path / name)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.geojson", "old")]


def run(code, **names):
    exec(code, names)
    plt.close("all")
    return names


def test_code_repeats_a_comparison(paper):
    options = {"avoid": [("n5", "t")], "factors": {("s", "n3", 0): 2.0}, "order": "mins", "seed": 4}
    results = kspwlo.compare(paper, "s", "t", k=4, theta=0.4, algorithms=["esx", "random-walk"], **options)
    code = export.as_code(results, "paper-example")
    assert code.count("kspwlo.compare") == 1
    again = run(code)["results"]
    assert {name: r.routes for name, r in again.items()} == {name: r.routes for name, r in results.items()}
    assert again["esx"].query.options == {"order": "mins"}


def test_code_repeats_results_of_different_queries_with_awkward_ids():
    source, target = "\"'\n)\\", (1, "a")
    network = kspwlo.Network.from_edges([(source, target, 1), (source, target, 2)])
    results = {f"k = {k}\n": kspwlo.solve(network, source, target, k=k) for k in (1, 2)}
    again = run(export.as_code(results, None), network=network)["results"]
    assert {name: result.costs for name, result in again.items()} == {"k = 1\n": [1], "k = 2\n": [1, 2]}
    assert run(export.as_code(results["k = 1\n"], None), network=network)["result"].costs == [1]


@pytest.mark.parametrize("format", ["geojson", "gpx", "gpkg", "csv"])
def test_routes_on_openstreetmap_name_its_licence(results, format):
    city = kspwlo.load("helsinki-drive")
    assert b"ODbL" in export.to_bytes(kspwlo.solve(city, *city.edge(0)[:2]), format)
    assert b"ODbL" not in export.to_bytes(results, format)


def test_a_slowed_routes_cost_is_not_given_as_its_distance():
    town = awkward_town()
    result = kspwlo.solve(town, 1, 2, k=1, factors={(1, 2): 2})
    root = ElementTree.fromstring(export.to_bytes(result, "gpx"))
    assert root.findtext("{*}trk/{*}desc").startswith("700 m")
    row = json.loads(export.to_bytes(result, "geojson"))["features"][0]["properties"]
    assert (row["length"], row["cost"]) == pytest.approx((700, 1400))
    assert "1.40 km" not in root.findtext("{*}trk/{*}desc") + kspwlo.Comparison({"exact": result})._repr_html_()


def test_code_says_to_register_ones_own_algorithm_first(paper, request):
    request.addfinalizer(lambda: kspwlo.ALGORITHMS.pop("mine"))
    kspwlo.register("mine", lambda search: iter(()))
    code = export.as_code(kspwlo.solve(paper, "s", "t", algorithm="mine"), "paper-example")
    assert '# "mine" is your own algorithm' in code


def test_code_repeats_a_real_trip_and_names_its_long_lists(gothenburg):
    district, shelters, stop = list(gothenburg.nodes[:500]), list(gothenburg.nodes[-3:]), gothenburg.nodes[2000]
    options = {
        "via": [stop],
        "avoid": [gothenburg.edge(edge) for edge in range(3000, 4500, 5)],
        "at_most": {"length": 50_000},
        "turn_costs": kspwlo.TurnCosts(right=8, back=60),
        "similarity": kspwlo.Similarity(nodes=True),
    }
    results = kspwlo.compare(gothenburg, district, shelters, k=2, theta=0.9, algorithms=["svp+", "esx"], **options)
    assert results["esx"].routes
    for asked in (results, {"one": results["svp+"], "other": results["esx"]}):
        code = export.as_code(asked, "gothenburg")
        assert max(map(len, code.splitlines())) <= 88
        assert (code.count("sources = ["), code.count("closed = ["), code.count("    avoid=closed,\n") > 0) == (
            1,
            1,
            True,
        )
        again = run(code.replace("results.plot()", ""))["results"]
        assert [(r.routes, r.costs) for r in again.values()] == [(r.routes, r.costs) for r in asked.values()]
