"""Packing, recognition by content, options, limits, and files that point elsewhere."""

import bz2
import gzip
import io
import lzma
import sqlite3
import tempfile
import threading
import zipfile
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import shapely
from network_files import DIMACS, T_JUNCTION, TNTP, UTM, geojson, layer, notes, refusal, write

import kspwlo
from kspwlo import cityfile
from kspwlo.files import table, unpacking

GRAPHML = '<graphml><graph edgedefault="directed"><edge source="a" target="b"/></graph></graphml>'
OSM = """<?xml version="1.0"?><osm version="0.6"><node id="1" lat="48" lon="11"/><node id="2" lat="48.01" lon="11"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way></osm>"""
LINE = [[(11, 48), (11, 48.01)]]
EDGE_COUNTS = {
    DIMACS: 3,
    "d\n2 1\n0 1 4 0\n": 1,
    "0 5 6 1.5\n1 6 7 2.5\n": 4,
    TNTP: 4,
    "c,p,u,v,cost\n1,1,1,2,3\n": 1,
    geojson(LINE): 2,
    GRAPHML: 1,
    OSM: 2,
}


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


PACKINGS = {
    "plain": bytes,
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda content: zipped({"folder/data": content, "__MACOSX/folder/._data": "x"}),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_every_format_is_recognised_without_a_name(tmp_path, packing):
    layer(T_JUNCTION, UTM).to_file(tmp_path / "x.gpkg")
    layer(T_JUNCTION, UTM).to_file(tmp_path / "x.shp")
    cityfile.save(kspwlo.Network.from_edges([(1, 2, 3)]), tmp_path / "x.kspwlo")
    samples = {text.encode(): count for text, count in EDGE_COUNTS.items()}
    samples |= {
        (tmp_path / name).read_bytes(): count for name, count in {"x.gpkg": 6, "x.shp": 6, "x.kspwlo": 1}.items()
    }
    counts = [kspwlo.load(write(tmp_path, "download", PACKINGS[packing](content))).edge_count for content in samples]
    assert counts == list(samples.values())


def test_content_outranks_the_extension(tmp_path):
    assert kspwlo.load(write(tmp_path, "x.csv", DIMACS)).edge_count == 3
    assert kspwlo.load(write(tmp_path, "x.shp", geojson(LINE))).edge_count == 2
    assert kspwlo.load(write(tmp_path, "x.gr.gz", DIMACS)).edge_count == 3


@pytest.mark.parametrize("packing", ["gz", "bz2", "xz", "zip"])
def test_a_download_cut_short_is_refused_and_leaves_nothing(tmp_path, monkeypatch, packing):
    path = write(tmp_path, "x.gr.packed", PACKINGS[packing](DIMACS.encode())[:-9])
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert "damaged or incomplete" in refusal(path)
    assert list(tmp_path.iterdir()) == [path]


def test_a_zip_file_brings_companions_and_offers_a_choice(tmp_path):
    members = {"a/x.gr": DIMACS, "a/x.co": "v 1 0 0\nv 2 4 0\nv 3 4 5\n", "README.txt": "Hello"}
    assert kspwlo.load(write(tmp_path, "one.zip", zipped(members))).x.tolist() == [0, 4, 4]
    both = write(tmp_path, "two.zip", zipped(members | {"../roads.geojson": geojson(LINE)}))
    assert "Choose one with layer=" in refusal(both)
    assert kspwlo.load(both, layer="roads").edge_count == 2
    assert not (tmp_path.parent / "roads.geojson").exists()


def test_the_lines_among_zipped_shapefiles_are_found(tmp_path):
    layer(T_JUNCTION, UTM).to_file(tmp_path / "roads.shp")
    layer([shapely.box(0, 0, 1, 1)], UTM).to_file(tmp_path / "parks.shp")
    members = {path.name.upper(): path.read_bytes() for path in tmp_path.iterdir()}
    network = kspwlo.load(write(tmp_path, "town.zip", zipped(members)))
    assert (network.edge_count, network.crs) == (6, UTM)
    assert "ROADS.SHP in town.zip" in notes(network)


def test_a_folder_with_one_network_is_that_network(tmp_path):
    layer(T_JUNCTION, UTM).to_file(tmp_path / "roads.shp")
    assert kspwlo.load(tmp_path).edge_count == 6


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"<!DOCTYPE html><html>", "a web page"),
        (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        (b'{"elements": []}', "JSON but not GeoJSON"),
        (b'{"a":' * 100_000, "nested too deeply"),
        (zipped({"[Content_Types].xml": ""}), "Save the table as CSV"),
        (bytes(range(256)), "no known format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_network_is_called_by_its_name(tmp_path, content, message):
    assert message in refusal(write(tmp_path, "roads", content))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (DIMACS, {"directd": False}, 'Did you mean "directed"?'),
        (DIMACS, {"layer": "x"}, "layer= does not apply to x, which is a DIMACS file. The options here are: name, crs"),
        (DIMACS, {"directed": "no"}, "it must be True or False"),
        (DIMACS, {"crs": UTM}, "no file of coordinates"),
        ("u,v\n1,2\n", {"sep": ","}, 'Did you mean "separator"?'),
        ("u,v\n1,2\n", {"encoding": "zip"}, 'No encoding "zip"'),
        ("u,v\n1,2\n", {"from_column": "u"}, "Give both"),
        ("u,v\n1,2\n", {"tolerance": 1}, "node ids say what meets"),
        (geojson(LINE), {"snap": 1}, 'Did you mean "tolerance"?'),
        (geojson(LINE), {"tolerance": -1}, "tolerance is -1"),
        (geojson(LINE), {"mode": "walk"}, "highway tag"),
        (geojson(LINE), {"crs": "EPSG:99"}, "not a reference system"),
        (OSM, {"network_type": "walk"}, 'Did you mean "mode"?'),
        (GRAPHML, {"decimal": ","}, "decimal= does not apply"),
    ],
)
def test_a_wrong_option_is_answered_with_the_right_one(tmp_path, content, options, message):
    assert message in refusal(write(tmp_path, "x", content), **options)


def test_a_file_beyond_the_limit_is_not_read(tmp_path):
    with (tmp_path / "planet.csv").open("wb") as file:
        file.truncate(unpacking.MAX_BYTES + 1)
    assert "more than 2 GB" in refusal(tmp_path / "planet.csv")


@pytest.mark.parametrize("packing", ["gz", "bz2", "xz", "zip"])
def test_unpacking_stops_at_the_limits(tmp_path, monkeypatch, packing):
    path = write(tmp_path, "x", PACKINGS[packing](DIMACS.encode() + b" " * 2_000_000))
    assert kspwlo.load(path).edge_count == 3
    monkeypatch.setattr(unpacking, "ALWAYS_UNPACKED_BYTES", 1_000_000)
    assert "more than 500 times its size" in refusal(path)
    monkeypatch.setattr(unpacking, "MAX_BYTES", 1_000_000)
    assert "the limit for one file" in refusal(path)


def test_short_rows_under_a_wide_header_count_as_full_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "MOST_CELLS", 1000)
    assert "more than 1,000 cells" in refusal(write(tmp_path, "x.csv", "u,v" + ",c" * 100 + "\n1,2" * 11))


@pytest.mark.slow
def test_deeply_nested_geometry_is_refused(tmp_path):
    for cell in ("GEOMETRYCOLLECTION (" * 200_000, "010500000001000000" * 200_000):
        assert "write a line as WKT" in refusal(write(tmp_path, "x.csv", f"u,v,wkt\n1,2,{cell}\n"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("document", [GRAPHML, OSM.partition("?>")[2]], ids=["graphml", "osm"])
def test_xml_entities_are_refused(tmp_path, document, encoding):
    entities = '<?xml version="1.0"?><!-- <osm> --><!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>'
    assert "declares XML entities" in refusal(write(tmp_path, "x.xml", entities + document, encoding))


@pytest.fixture
def listener():
    """The address of a server on loopback that must hear nothing."""
    heard = []

    class Handler(BaseHTTPRequestHandler):
        def log_message(self, *_):
            heard.append(self.requestline)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/x"
        server.shutdown()
    assert heard == []


@pytest.mark.parametrize("name", ["x.vrt", "x.shp", "x.gpkg", "x.geojson", "x.csv"])
def test_a_file_cannot_point_at_another(tmp_path, listener, name):
    for target in (write(tmp_path, "other.geojson", geojson(LINE)), listener):
        layer_xml = f'<OGRVRTLayer name="other"><SrcDataSource>{target}</SrcDataSource></OGRVRTLayer>'
        assert name in refusal(write(tmp_path, name, f"<OGRVRTDataSource>{layer_xml}</OGRVRTDataSource>"))


def test_a_linked_crs_is_not_fetched(tmp_path, listener):
    content = geojson(LINE, crs={"type": "link", "properties": {"href": listener, "type": "proj4"}})
    assert "Give its code" in refusal(write(tmp_path, "x.geojson", content))


def test_a_crs_cannot_name_a_file(tmp_path):
    layer(LINE, "EPSG:4326").to_file(tmp_path / "x.shp")
    write(tmp_path, "x.prj", f"+proj=longlat +ellps=WGS84 +nadgrids={tmp_path / 'x.dbf'}")
    assert "refers to other files" in refusal(tmp_path / "x.shp")


def test_views_and_virtual_tables_in_a_geopackage_are_not_run(tmp_path):
    path, other = tmp_path / "x.gpkg", write(tmp_path, "other.geojson", geojson(LINE))
    layer(T_JUNCTION, UTM).to_file(path, layer="roads")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE VIEW shown AS SELECT * FROM roads")
        database.execute("PRAGMA writable_schema = ON")
        linked = f"CREATE VIRTUAL TABLE linked USING VirtualOGR('{other}')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'linked', 'linked', 0, ?)", [linked])
        for name in ("shown", "linked"):
            database.execute("INSERT INTO gpkg_contents (table_name, data_type) VALUES (?, 'features')", [name])
            database.execute("INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', 'LINESTRING', 32632, 0, 0)", [name])
    before = path.read_bytes()
    network = kspwlo.load(path)
    assert network.edge_count == 6
    assert "shown" in notes(network)
    for name in ("shown", "linked"):
        assert f'No layer "{name}"' in refusal(path, layer=name)
    assert path.read_bytes() == before
