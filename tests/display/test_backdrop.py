"""Figures, saved pages and widgets draw one backdrop."""

import base64

import numpy as np
import pytest
import shapely
from matplotlib import pyplot as plt
from matplotlib.colors import to_hex

import kspwlo
from kspwlo import plot
from kspwlo.display.backdrop import LAYERS, plane_ground
from kspwlo.display.names import EDGE_WORDS, MapNames
from kspwlo.export.page import page
from kspwlo_widgets.maps.frame import MapFrame
from kspwlo_widgets.maps.street_layer import StreetLayer, name_image

VIEW = (-20, -20, 120, 120)


@pytest.fixture
def town():
    backdrop = {
        "extent": shapely.box(0, 0, 100, 100),
        "sea": shapely.box(0, 0, 100, 20),
        "railway": shapely.LineString([(0, 50), (100, 50)]),
        "neighbourhood:Corner": shapely.Point(52, 61),
        "suburb:<Old> $Town$": shapely.Point(50, 60),
    }
    x, ahead = np.linspace(1, 99, 101), np.arange(100)
    return kspwlo.Network(
        range(101), ahead, ahead + 1, {"length": np.ones(100)}, x=x, y=30 + x / 10,
        backdrop={kind: shape.wkb for kind, shape in backdrop.items()},
    )  # fmt: skip


def test_a_figure_tints_the_sea_and_what_lies_beyond_the_data(town):
    ax = plot.plot_network(town, diagram=False)
    ax.set(xlim=VIEW[::2], ylim=VIEW[1::2])
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    places = ax.transData.transform([(50, 10), (-12, 110), (20, 80)]).astype(int)
    colours = {layer.kind: layer.colour.lower() for layer in LAYERS}
    assert [to_hex(pixels[y, x] / 255) for x, y in places] == [colours["sea"], colours["outside"], "#ffffff"]
    assert {"<OLD> $TOWN$", EDGE_WORDS} <= {text.get_text() for text in ax.findobj(plt.Text)}
    plt.close(ax.figure)


def test_the_larger_district_is_named_first_and_steps_aside_for_a_route(town):
    names = MapNames(plane_ground(town))
    district, edge = names.place(VIEW, 3)
    assert (district.text, district.x, district.y) == ("<OLD> $TOWN$", 50, 60)
    assert shapely.box(0, 0, 100, 100).distance(shapely.Point(edge.x, edge.y)) == pytest.approx(3)
    assert names.place(VIEW, 3, [np.array([(0, 60), (100, 60)])])[0].y > 63
    assert "CORNER" in [name.text for name in names.place((45, 55, 57, 66), 0.1)]


def test_the_page_and_the_widget_have_every_layer_and_keep_names_as_text(town):
    saved, frame = page({"exact": kspwlo.solve(town, 0, 100, k=1)}), MapFrame.of(town)
    drawn = [feature["properties"]["style"]["className"] for feature in StreetLayer(frame).layers[0].data["features"]]
    kinds = ["outside", "sea", "railway", "extent"]
    assert drawn == [f"kspwlo-{kind}" for kind in kinds]
    assert all(f'{kind}"' in saved.partition("<body>")[2] for kind in kinds)
    assert "$TOWN$" in saved and "<OLD>" not in saved
    image = name_image(frame, frame.box.grown(frame.box.side), 12, 1, [])
    assert "&lt;OLD&gt; $TOWN$" in base64.b64decode(image.partition(",")[2]).decode()
