"""A street's name is its whole name; and what else Overture nests in its cells."""

import json

import pytest
from network_files import UTM, geojson, layer, write

import kspwlo

LINES = [[(0, 0), (100, 0)], [(100, 0), (100, 100)]]


@pytest.mark.parametrize(
    "columns",
    [
        {"Street": ["Oak Ave", "Oak Ln"], "Street_Name": ["Oak", "Oak"]},
        {"Street": ["Oak", "Oak"], "Street_Name": ["Oak Ave", "Oak Ln"]},
        {"NAME": ["OAK", "OAK"], "FULLNAME": ["Oak Ave", "Oak Ln"], "St_Type": ["Ave", "Ln"]},
        {"Street": ["Oak Ave", "Oak Ln"], "Street_Name": [None, None]},
        {"St_Name": ["Oak", "Oak"], "St_Type": ["Ave", "Ln"]},
        {"name": ["Oak Ave", "Oak Ln"], "ref": ["A1", "A2"], "road_type": ["minor", "major"]},
    ],
)
def test_the_avenue_is_not_the_lane(columns):
    streets = kspwlo.streets.find_streets(kspwlo.load(layer(LINES, UTM, **columns)), "oak")
    assert sorted((street.name, len(street.edges)) for street in streets) == [("Oak Ave", 2), ("Oak Ln", 2)]


@pytest.mark.parametrize("kind", ["geojson", "frame", "gpkg", "csv"])
def test_overture_names_are_kept_and_its_turn_restrictions_counted(tmp_path, kind):
    ban = {"sequence": [{"segment_id": "b", "connector_id": "c"}], "final_heading": "forward"}
    columns = {
        "names": [{"primary": "King's Road", "common": None}, None],
        "prohibited_transitions": [[ban, ban], None],
    }
    lines = [[(9, 48), (9.01, 48)], [(9.01, 48), (9.01, 48.01)]]
    source = layer(lines, "EPSG:4326", **columns)
    if kind == "geojson":
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        source = write(tmp_path, "segments.geojson", geojson(lines, rows))
    elif kind == "gpkg":
        as_json = {column: [json.dumps(cell) for cell in cells] for column, cells in columns.items()}
        source.assign(**as_json).to_file(source := tmp_path / "segments.gpkg")
    elif kind == "csv":
        source.to_csv(tmp_path / "segments.csv", index=False)
        source = tmp_path / "segments.csv"
    network = kspwlo.load(source)
    assert set(network.text["name"]) == {"King's Road", ""}
    assert "0 obeyed, 2 left out" in network.summary() and "0 left out" not in network.summary()
