"""`load(extract, bbox=...)`. That it gives what a download does is shown in tests/downloading/."""

import json
import subprocess
import sys

import numpy as np
import osmium
import pytest
import shapely
from explorer_events import act
from towns import osm_xml

import kspwlo
from kspwlo import KspwloError
from kspwlo.commands._main import main
from kspwlo_widgets import Explorer

# A grid of 6 by 6 nodes, in which node 23 is in row 2 and column 3. The box holds the first three rows and columns.
SIX = range(1, 7)
NODES = {10 * row + column: (11 + column / 1000, 48 + row / 1000) for row in SIX for column in SIX}
ROWS = [[10 * row + column for column in SIX] for row in SIX]
WAYS = [(line, {"highway": "residential"}) for line in (*ROWS, *zip(*ROWS, strict=True))]
BOX = (11, 48, 11.0035, 48.0035)


@pytest.fixture
def region(tmp_path, monkeypatch):
    monkeypatch.setenv("KSPWLO_CACHE", str(tmp_path / "cache"))
    (tmp_path / "region.osm").write_text(osm_xml(NODES, WAYS))
    return tmp_path / "region.osm"


def refusal(source, bbox):
    with pytest.raises(KspwloError) as caught:
        kspwlo.load(source, bbox=bbox)
    return caught.value


def test_streets_end_at_the_box(region):
    town = kspwlo.load(region, bbox=np.array(BOX))
    assert town.shapes.points.max(axis=0).tolist() == [11.003, 48.003] and 22 in town
    assert "the box (11.0, 48.0, 11.0035, 48.0035)" in town.summary()
    assert kspwlo.load(town.file.path, **json.loads(json.dumps(town.file.options))).fingerprint == town.fingerprint
    assert kspwlo.load(region, bbox=(10, 47, 12, 49)).fingerprint == kspwlo.load(region).fingerprint


def test_ways_that_carry_their_own_points_are_cut_alike(region, tmp_path):
    ways = "".join(
        f'<way id="{number}">'
        + "".join(f'<nd ref="{node}" lon="{NODES[node][0]}" lat="{NODES[node][1]}"/>' for node in line)
        + '<tag k="highway" v="residential"/></way>'
        for number, (line, _) in enumerate(WAYS, 1)
    )
    export = tmp_path / "export.osm"
    export.write_text(f'<?xml version="1.0"?><osm version="0.6">{ways}</osm>')
    assert kspwlo.load(export, bbox=BOX).fingerprint == kspwlo.load(region, bbox=BOX).fingerprint
    assert refusal(export, (1, 2, 3, 4)).reason.facts["extent"] == (11.001, 48.001, 11.006, 48.006)


@pytest.mark.parametrize(
    ("bbox", "words"),
    [
        ((12, 48, 13, 49), "lies outside"),
        ((48, 11, 48.1, 11.1), "swapped"),
        ((11.0012, 48.0012, 11.0018, 48.0018), "holds nothing"),
    ],
)
def test_a_box_without_data_is_refused_with_the_files_extent(region, bbox, words):
    error = refusal(region, bbox)
    assert (error.kind, error.reason.facts["extent"]) == ("box-outside-file", (11.001, 48.001, 11.006, 48.006))
    assert words in str(error) and "(11.001, 48.001, 11.006, 48.006)" in str(error)


def test_the_extent_that_a_file_states_is_believed(region):
    bounds = '<bounds minlon="10.5" minlat="47.5" maxlon="11.5" maxlat="48.5"/>'
    region.write_text(region.read_text().replace("<node", f"{bounds}<node", 1))
    assert refusal(region, (12, 48, 13, 49)).reason.facts["extent"] == (10.5, 47.5, 11.5, 48.5)


@pytest.mark.parametrize(
    ("bbox", "words"),
    [((11, 48), "west, south"), ("town", "west, south"), (BOX[::-1], "empty"), ((179, 1, -179, 2), "antimeridian")],
)
def test_what_is_no_box_is_refused(region, bbox, words):
    assert words in str(refusal(region, bbox))


def test_other_sources_and_damaged_files_are_refused(region):
    assert "bbox= cannot change it" in str(refusal("helsinki", BOX))
    region.write_text(region.read_text()[:-200])
    assert "may be damaged" in str(refusal(region, BOX))


def test_the_command_line_cuts_too(region, capsys):
    typed = ",".join(map(str, BOX))
    assert main(["cities", "add", str(region), "--bbox", typed, "--name", "Corner"]) == 0
    assert kspwlo.load("corner").fingerprint == kspwlo.load(region, bbox=BOX).fingerprint
    trip = ["route", str(region), "--load", f"bbox={typed}", "--from", "22", "--to"]
    assert main([*trip, "23"]) == 0
    assert main([*trip, "25"]) != 0 and 'no node "25"' in capsys.readouterr().err


def test_the_explorers_upload_cuts_too(region):
    explorer = Explorer("paper-example", algorithms=[])
    form = {"options": "bbox=11, 48, 11.0035, 48.0035, mode=walk"}
    content = region.read_bytes()
    for step in ("begin", "chunk", "end"):
        act(explorer, "upload", step=step, total=len(content), name=region.name, form=form, buffers=[content])
    explorer.close()
    assert explorer.network.fingerprint == kspwlo.load(region, bbox=BOX, mode="walk").fingerprint


@pytest.mark.slow
def test_a_coast_keeps_its_sea(shared):
    box = (14.49, 35.885, 14.53, 35.915)
    valletta = kspwlo.load(shared / "osm/malta.osm.pbf", bbox=box)
    sea = shapely.from_wkb(valletta.backdrop["sea"])
    assert sea.contains(shapely.Point(14.525, 35.91)) and not sea.contains(shapely.Point(14.512, 35.898))


# Not `getrusage` for the process itself, since that starts from the peak of the one that started it.
_PEAKS = r"""
import re, resource, sys, kspwlo
town = kspwlo.load(sys.argv[1], bbox=(11, 48, 11.02, 48.02))
own = re.search(r"VmHWM:\s*(\d+)", open("/proc/self/status").read())[1]
print(town.edge_count, own, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def write_grid(path, rows):
    """Rows of 1,000 nodes, whose ids are spread as widely as OpenStreetMap's."""
    with path.with_suffix(".opl").open("w") as file:
        for node in range(1000 * rows):
            file.write(f"n{node * 4000 + 1} x{11 + node % 1000 / 1000:.3f} y{48 + node // 1000 / 1000:.3f}\n")
        for way in range(100 * rows):
            nodes = ",".join(f"n{node * 4000 + 1}" for node in range(10 * way, 10 * way + 10))
            file.write(f"w{way + 1} Thighway=residential N{nodes}\n")
    with osmium.SimpleWriter(str(path)) as writer:
        osmium.apply(str(path.with_suffix(".opl")), writer)
    return path


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_memory_follows_the_box_and_not_the_file(tmp_path):
    def load(rows):
        command = [sys.executable, "-c", _PEAKS, write_grid(tmp_path / f"{rows}.pbf", rows)]
        return np.array(subprocess.run(command, capture_output=True, check=True).stdout.split(), int)

    small, large = load(1500), load(4500)  # Below that, libosmium's buffers are not yet full.
    assert small[0] == large[0] > 0
    # The places of the further nodes alone would take 48 MB, and each process has about 70.
    assert (large[1:] < 1.3 * small[1:]).all(), (small, large)
