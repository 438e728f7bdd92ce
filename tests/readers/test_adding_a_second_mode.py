"""`kspwlo cities add` of one extract keeps a city for each mode."""

import pytest

import kspwlo
from kspwlo.commands._main import main

EXTRACT = """<?xml version="1.0"?><osm version="0.6">
<node id="1" lat="50" lon="6"/><node id="2" lat="50" lon="6.01"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way></osm>"""


@pytest.mark.parametrize(("first", "second"), [("drive", "bike"), ("walk", "drive")])
def test_a_second_mode_is_a_city_of_its_own(tmp_path, monkeypatch, capsys, first, second):
    monkeypatch.setenv("KSPWLO_CACHE", str(tmp_path))
    (tmp_path / "village.osm").write_text(EXTRACT)
    add = ["cities", "add", str(tmp_path / "village.osm"), "--mode"]
    assert main([*add, first]) == main([*add, second]) == 0
    assert f'Load it as "village-{second}"' in capsys.readouterr().out
    assert main([*add, second]) == 1
    assert main([*add, second, "--replace"]) == 0
    assert (kspwlo.load("village").mode, kspwlo.load(f"village-{second}").mode) == (first, second)
