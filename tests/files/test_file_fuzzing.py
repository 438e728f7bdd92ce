"""Damaged files and odd frames: a network or a KspwloError comes out, and nothing else."""

import gzip
import io
import os
import random
import re
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely
from network_files import DIMACS, T_JUNCTION, TNTP, UTM, geojson, layer, write

import kspwlo

pytestmark = pytest.mark.slow

ROUNDS = int(os.environ.get("KSPWLO_FUZZ_ROUNDS", "80"))
TAGS = {"highway": "primary", "oneway": "yes", "maxspeed": ["30", "50"], "cost": 2, "name": "A"}
LINES = [[(11, 48), (11.01, 48), (11.02, 48)], [(11.01, 48), (11.01, 48.01)]]
SAMPLES = {
    "dimacs": {"x.gr": DIMACS, "x.co": "p aux sp co 3\nv 1 11000000 48000000\nv 2 11010000 48000000\nv 3 1 2\n"},
    "authors": {"x.gr": "d\n3 2\n0 1 4 0\n1 2 5 0\n"},
    "cedge": {"x.cedge": "0 0 1 3.5\n1 1 2 4\n", "x.cnode": "0 0 0\n1 3.5 0\n2 3.5 4\n"},
    "tntp": {"x_net.tntp": TNTP, "x_node.tntp": "node x y ;\n1 0 0 ;\n2 5 0 ;\n3 9 0 ;\n4 5 7 ;\n"},
    "csv": {"x.csv": 'Title\nu;v;key;length;oneway;name\n1;2;0;1.234,5;no;"A; b"\n2;3;0;7,25;-1;B\n3;1;1;2;yes;\n'},
    "places": {"x.csv": "x,y,from,to,cost,reverse_cost\n0,0,a,b,1,2\n5,5,b,c,2,-1\n9,0,c,a,-1,3\n"},
    "wkt": {"x.csv": "u\tv\twkt\n1\t2\tLINESTRING (11 48, 11.1 48)\n2\t3\tMULTILINESTRING ((11.1 48, 11.2 48))\n"},
    "wkt lines": {"x.csv": "wkt|speed\nLINESTRING Z (0 0 1, 9 0 1, 20 0 1)|30\nSRID=32632;LINESTRING (9 1, 9 9)|50\n"},
    "geojson": {"x.json": geojson(LINES, [TAGS, {"tags": TAGS}], crs={"properties": {"name": "EPSG:4326"}})},
}
WORDS = [
    "", " ", "\n", "\0", '"', ",", ";", "\t", "#", "-1", "0", "1", "1e308", "1e-320", "nan", "inf", "null", "true",
    "9" * 30, "9" * 5000, "1,500", "[]", "{}", "[[1]]", '"\\ud800"', '"x"', "é", "²", "٣", "\x85", "EMPTY",
    "POINT (1 1)", "length", "u",
]  # fmt: skip
OPTIONS = [{}, {}, {}, {"directed": False}, {"tolerance": 3}, {"crs": UTM}, {"mode": "bike"}, {"weight": "travel_time"}]


def mutated(content, rng):
    for _ in range(rng.randint(1, 3)):
        pieces = re.findall(rb"[\w.]+|.", content, re.DOTALL) or [b""]
        at = rng.randrange(len(pieces))
        words = [place for place, piece in enumerate(pieces) if piece[:1].isalnum()] or [at]
        match rng.randrange(8):
            case 0:
                del pieces[at : at + rng.choice([1, 4, 10**6])]
            case 1:
                pieces[at] = rng.randbytes(len(pieces[at]))
            case 2:
                pieces.insert(at, rng.choice(pieces))
            case 3:
                pieces[rng.choice(words)] = pieces[rng.choice(words)]
            case _:
                pieces[rng.choice(words)] = rng.choice(WORDS).encode()
        content = b"".join(pieces)
    return content


def flipped(content, rng):
    changed = bytearray(content)
    used = [place for place, byte in enumerate(content) if byte]
    for place in rng.choices(used, k=rng.randint(1, 4)):
        changed[place] = rng.choice([0, 255, rng.randrange(256)])
    return bytes(changed)


def loads(source, **options):
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        try:
            network = kspwlo.load(source, **options)
        except kspwlo.KspwloError:
            return False
    assert np.isfinite(network.columns[network.weight]).all()
    assert not network.has_coordinates or np.isfinite(network.shapes.points).all()
    return True


def fuzz(folder, files, damage, rounds, options=({},)):
    main = next(iter(files))
    outcomes = set()
    for seed in range(rounds):
        rng = random.Random(seed)
        victim = rng.choice(list(files))
        for name, content in files.items():
            write(folder, name, damage(content, rng) if name == victim else content)
        outcomes.add(loads(folder / main, **rng.choice(options)))
    assert outcomes == {True, False}


@pytest.mark.parametrize("sample", SAMPLES)
def test_damaged_text(tmp_path, sample):
    fuzz(tmp_path, {name: text.encode() for name, text in SAMPLES[sample].items()}, mutated, ROUNDS, OPTIONS)


@pytest.mark.parametrize("suffix", ["shp", "gpkg"])
def test_damaged_layers(tmp_path, suffix):
    path = tmp_path / f"x.{suffix}"
    layer(T_JUNCTION, UTM, name=["Göta", "B"], cost=[1.5, 2]).to_file(path)
    files = {path.name: b""} | {part.name: part.read_bytes() for part in sorted(tmp_path.iterdir())}
    fuzz(tmp_path, files, flipped, ROUNDS // 3)


def test_damaged_packing(tmp_path):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo("x.gr.gz"), gzip.compress(DIMACS.encode(), mtime=0))
    fuzz(tmp_path, {"x.zip": buffer.getvalue()}, flipped, 2 * ROUNDS)


def test_odd_cells_in_a_dataframe():
    cells = [None, pd.NA, np.nan, np.inf, -1, 0, 2**70, 10**400, 1j, True, "", "x", b"\1", [1], (1, 2), {}, np.ones(2)]
    cells += [pd.Timestamp(0), pd.Timedelta(1), shapely.Point(0, 0), shapely.LineString(), shapely.LineString(LINES[0])]
    names = ["u", "v", "length", "key", "oneway", "geometry", "name", "maxspeed", "highway", 0, ("a", "b"), None]
    outcomes = set()
    for seed in range(2 * ROUNDS):
        rng = random.Random(seed)
        columns = {"u": [1, 2], "v": [2, 3], "length": [4, 5]}
        for name in rng.sample(names, 2):
            columns[name] = [rng.choice(cells)] * 2 if rng.random() < 0.5 else rng.choices(cells, k=2)
        frame = pd.DataFrame({name: pd.Series(values, dtype=object) for name, values in columns.items()})
        fits = not any(value is cells[7] for values in columns.values() for value in values)
        outcomes.add(loads(frame.infer_objects() if fits else frame, **rng.choice(OPTIONS)))
    assert outcomes == {True, False}
