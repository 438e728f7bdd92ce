"""The streets of a network, their names, and the backdrop under them, drawn from the network itself."""

import math
from collections.abc import Sequence
from html import escape

import shapely
from ipyleaflet import DivIcon, ImageOverlay, Layer, Marker

from kspwlo.display import layout
from kspwlo.display.backdrop import backdrop, streets_by_class
from kspwlo.display.palette import STREET_WIDTHS
from kspwlo.shapes import Shapes
from kspwlo_widgets.maps.frame import Box, MapFrame, to_degrees, to_location
from kspwlo_widgets.maps.layers import Drawing, Feature, edge_lines, feature
from kspwlo_widgets.maps.name_image import name_image
from kspwlo_widgets.maps.route_layer import Footprint
from kspwlo_widgets.maps.street_image import StreetImage

MOST_VECTOR_POINTS = 70_000
MOST_BACKDROP_POINTS = 30_000
_DETAIL = 2.0**-17  # world units: about a metre
_NO_PICTURE = "data:image/gif;base64,R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw=="


class StreetLayer:
    """Add `layers` to any number of maps from `blank_map`, and call `follow` when their view changes.

    A city is sent once, as lines. A larger network is sent as a picture of the part in view.
    """

    def __init__(self, frame: MapFrame) -> None:
        self._frame = frame
        self.names = ImageOverlay(url=_NO_PICTURE, pane="search")
        self.layers: list[Layer] = [Drawing("backdrop", _backdrop(frame)), self.names]
        self._image: StreetImage | None = None
        is_diagram = layout.is_diagram(frame.network)
        by_class = _lines_by_class(frame)
        if sum(len(shapes.points) for shapes in by_class.values()) > MOST_VECTOR_POINTS:
            self._image = StreetImage(by_class)
            self._overlay = ImageOverlay(url=_NO_PICTURE, pane="streets")
            self.layers.append(self._overlay)
            return
        features = [
            edge_lines(shapes, f"kspwlo-street kspwlo-class-{kind}", weight=2 if is_diagram else STREET_WIDTHS[kind])
            for kind, shapes in by_class.items()
        ]
        self.layers += [Drawing("streets", features), *(_labels(frame) if is_diagram else ())]

    def follow(self, view: Box, zoom: float, scale: float = 1, routes: Sequence[Footprint] = ()) -> None:
        """Redraw for this view: the names, `scale` times their usual size, and the streets if they are a picture.

        The names keep clear of `routes`. It may take a moment, so use a worker thread.
        """
        if self._image is not None and (picture := self._image.draw(view, zoom)):
            _put(self._overlay, *picture)
        if "name" in self._frame.network.text or self._frame.network.backdrop:
            _put(self.names, name_image(self._frame, view, zoom, scale, routes) or _NO_PICTURE, view)


def _put(overlay: ImageOverlay, url: str, box: Box) -> None:
    with overlay.hold_sync():
        overlay.url = url
        overlay.bounds = [to_location([box.west, box.south]), to_location([box.east, box.north])]


def _lines_by_class(frame: MapFrame) -> dict[int, Shapes]:
    by_class = streets_by_class(frame.network, frame.shapes, frame.streets)
    if len(frame.streets) < MOST_VECTOR_POINTS:
        for kind, shapes in by_class.items():
            merged = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapes.to_lines())))
            by_class[kind] = Shapes.from_lines(shapely.simplify(merged, _DETAIL, preserve_topology=False))
    return by_class


def _backdrop(frame: MapFrame) -> list[Feature]:
    features = []
    for layer, shapes in frame.network.derived("backdrop on the map", lambda: backdrop(frame.ground)):
        parts, tolerance = shapes.to_lines(), _DETAIL
        while shapely.get_num_coordinates(parts).sum() > MOST_BACKDROP_POINTS:
            tolerance *= 2
            parts = shapely.simplify(parts, tolerance, preserve_topology=False)
            parts = parts[shapely.length(parts) > tolerance if layer.width else shapely.get_num_coordinates(parts) > 3]
        points = [to_degrees(shapely.get_coordinates(part)).tolist() for part in parts]
        if layer.width:
            dashes = " ".join(map(str, layer.dashes))
            style = {"color": layer.colour, "weight": layer.width, "dashArray": dashes, "lineCap": "butt"}
            features.append(feature("MultiLineString", points, f"kspwlo-{layer.kind}", **style))
        else:
            style = {"fillColor": layer.colour, "fillOpacity": 1, "fillRule": "nonzero", "smoothFactor": 0.5}
            features.append(feature("Polygon", points, f"kspwlo-{layer.kind}", stroke=False, **style))
    return features


def _labels(frame: MapFrame) -> list[Marker]:
    """A small graph is read like a diagram, with its names, its weights, and arrows on one-way edges."""
    network = frame.network
    labels = []
    for link in layout.links(network):
        east, north = link.points[-1] - link.points[0]
        arrow = "→↗↑↖←↙↓↘"[round(math.atan2(north, east) / math.tau * 8) % 8] if link.back is None else ""
        weight = network.columns[network.weight][link.edge]
        labels.append(("weight", f"{weight:.4g}{arrow}", frame.project(link.label_at)))
    labels += [("node", str(node), point) for node, point in zip(network.nodes, frame.nodes, strict=True)]
    return [
        Marker(
            location=to_location(point), draggable=False, keyboard=False, z_index_offset=-1000,
            icon=DivIcon(html=f'<span class="kspwlo-{kind}">{escape(text)}</span>', icon_size=[0, 0]),
        )
        for kind, text, point in labels
    ]  # fmt: skip
