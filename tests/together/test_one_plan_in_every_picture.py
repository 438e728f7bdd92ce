"""The map, the figure, the saved page and the data formats show the same marks and labels."""

import html
import json
import re

import geopandas as gpd
import numpy as np
import pytest
import shapely
from figures import drawn, on_the_map, rows
from plans import evacuation

import kspwlo
from kspwlo import export
from kspwlo.network.projection import from_plane
from kspwlo_widgets import Explorer

pytestmark = pytest.mark.usefixtures("close_figures")

KINDS = {"closed-area", "slowed-area", "closed", "slowed", "closed-to-lorry", "bottleneck"}
LABELS = {"A", "S1", "B1", "B2", "B3", "Översvämning <100 år>", "Quay", "Surge ×3", "×2"}
KEY = [
    "stop",
    "closed area: Översvämning <100 år>, Quay",
    "slowed area ×3: Surge",
    "closed street: Aschebergsgatan",
    "slowed street ×2: Wieselgrensgatan",
    "closed to the lorry",
    "bottleneck: Tingstadstunneln",
]
A_METRE = 2e-5  # degrees


@pytest.fixture(scope="module")
def result(gothenburg):
    return kspwlo.solve(gothenburg, **evacuation(gothenburg))


@pytest.fixture(scope="module")
def stored(result, tmp_path_factory):
    """The layers of its GeoPackage, by name."""
    path = tmp_path_factory.mktemp("plan") / "plan.gpkg"
    for _ in range(2):  # Its own layers do not keep it from being replaced.
        export.save(result, path, bottlenecks=True)
    return {layer: gpd.read_file(path, layer=layer) for layer in gpd.list_layers(path).name}


def assert_lies_as_stored(stored, kind, degrees):
    tables = (stored["route_streets"], stored["route_areas"])
    shapes = [shape for table in tables for shape in table.geometry[table.role == kind]]
    lines = shapely.GeometryCollection([shape.boundary if shape.area else shape for shape in shapes])
    assert shapely.distance(lines, shapely.points(degrees)).max() < A_METRE
    assert np.allclose(shapely.multipoints(degrees).bounds, lines.bounds, atol=A_METRE, rtol=0)


def test_the_geopackage(stored, result):
    points, streets, areas = (stored[f"route_{layer}"] for layer in ("ends_and_stops", "streets", "areas"))
    assert {*streets.role, *areas.role} == KINDS
    assert {*points.label, *streets.label, *areas.label} - {""} == LABELS
    assert dict(zip(streets.role, streets.name, strict=True))["bottleneck"] == "Tingstadstunneln"
    assert areas.factor.fillna(0).tolist() == [0, 0, 3]
    assert all(shape.equals(area.shape) for shape, area in zip(areas.geometry, result.query.areas, strict=True))


def test_geojson_has_what_the_geopackage_has(stored, result):
    features = json.loads(export.to_bytes(result, "geojson", bottlenecks=True))["features"]
    marks = [feature["properties"] for feature in features[len(result.routes) :]]
    expected = [row for layer in list(stored)[1:] for row in stored[layer][["role", "label"]].values.tolist()]
    assert sorted([mark["role"], mark["label"]] for mark in marks) == sorted(expected)


@pytest.mark.parametrize("width", [3.3, 6.85])
def test_the_figure(stored, result, width):
    ax = result.plot(bottlenecks=True, width=width)
    numbers_and_scale = {"1", "2", "3", "1 km"}
    assert set(on_the_map(ax)) - numbers_and_scale == LABELS
    assert rows(ax, "key") == KEY
    for kind in KINDS:
        assert_lies_as_stored(stored, kind, from_plane(result.network, drawn(ax, kind)[0].get_path().vertices))


def test_the_key_of_a_comparison_stands_once(result):
    figure = kspwlo.Comparison({"one": result, "other": result}).plot(bottlenecks=True)
    assert rows(figure, "key") == KEY


def test_the_page(result):
    page = export.to_bytes(result, "html", bottlenecks=True).decode()
    drawing, side = page.split("<aside>")
    assert set(re.findall(r'<path class="kspwlo-([a-z-]+)"', drawing)) == KINDS | {"closed-sign", "slowed-sign", "gap"}
    assert set(map(html.unescape, re.findall(r">([^<>]+)</text></g></g>\n", drawing))) == LABELS
    assert list(map(html.unescape, re.findall(r">([^<>]+)</li>", side.split("</ul>")[0]))) == KEY


@pytest.mark.slow
def test_the_map(stored, gothenburg):
    explorer = Explorer(gothenburg, algorithms=["exact"], show_bottlenecks=True, **evacuation(gothenburg))
    try:
        assert explorer.wait(120)
        layers = [member for layer in explorer.maps.hub.layers for member in (layer, *getattr(layer, "layers", ()))]
        icons = [layer.icon.html for layer in layers if hasattr(layer, "icon")]
        assert {html.unescape(re.sub("<[^>]*>", "", icon)) for icon in icons} == LABELS
        features = [feature for layer in layers for feature in getattr(layer, "data", {}).get("features", ())]
        by_class = {feature["properties"]["style"]["className"]: feature["geometry"] for feature in features}
        for kind in KINDS:
            assert_lies_as_stored(stored, kind, np.concatenate(by_class[f"kspwlo-{kind}"]["coordinates"]))
        assert all(key.partition(":")[0] in explorer.maps.corner.html for key in KEY[1:])
    finally:
        explorer.close()
