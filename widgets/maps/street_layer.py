"""The streets of a network, their names, and the backdrop under them, drawn from the network itself."""

import base64
import io
from collections.abc import Mapping, Sequence
from html import escape

import numpy as np
import shapely
from ipyleaflet import ImageOverlay, Layer, Marker

from kspwlo.display import layout
from kspwlo.display.backdrop import backdrop, streets_by_class
from kspwlo.display.diagram import diagram_of
from kspwlo.display.layout import Box
from kspwlo.display.marks import Mark
from kspwlo.display.names import MapNames, covered_by, type_css
from kspwlo.display.palette import STREET_WIDTHS
from kspwlo.network.shapes import Shapes
from kspwlo_widgets.html import tag
from kspwlo_widgets.maps.frame import MapFrame, to_degrees, to_location
from kspwlo_widgets.maps.layers import Drawing, Feature, edge_lines, feature, words_at
from kspwlo_widgets.maps.route_layer import Footprint

MOST_VECTOR_POINTS = 70_000
MOST_BACKDROP_POINTS = 30_000
_DETAIL = 2.0**-17  # world units: about a metre
_NO_PICTURE = "data:image/gif;base64,R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw=="

_MARGIN = 250  # pixels beyond the view, so that a short pan shows no blank edge
_LARGEST_SIDE = 4000
_GREY = (128, 134, 144)  # readable on white and on black

_TYPE_PIXELS = 10.5
_BUTTON_PIXELS = np.array([(24, -20), (24, -45), (24, -70), (24, -85)])  # from the top left corner
_FOOT_PIXELS = 18  # for the scale bar and the credit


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

    def follow(
        self, view: Box, zoom: float, scale: float = 1, routes: Sequence[Footprint] = (), marks: Sequence[Mark] = ()
    ) -> None:
        """Redraw for this view: the names, `scale` times their usual size, and the streets if they are a picture.

        The names keep clear of `routes` and of the labels of `marks`. It may take a moment, so use a worker thread.
        """
        if self._image is not None and (picture := self._image.draw(view, zoom)):
            _put(self._overlay, *picture)
        if "name" in self._frame.network.text or self._frame.network.backdrop:
            _put(self.names, name_image(self._frame, view, zoom, scale, routes, marks) or _NO_PICTURE, view)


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
        parts = shapes.to_lines()
        tolerance = _DETAIL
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
    diagram = diagram_of(frame.network)
    labels = []
    for link in diagram.links:
        arrow = "→↗↑↖←↙↓↘"[round(link.arrowhead[1] / 45) % 8] if link.back is None else ""
        if link.label or arrow:
            labels.append(words_at(frame.project(link.label_at), tag("span.weight", link.label, arrow)))
    for node in diagram.nodes:
        labels.append(words_at(frame.project(node.position), tag("span.node", " ".join(node.lines))))
    return labels


# The streets in view as a picture, for networks that are too large to send to the browser.


class StreetImage:
    def __init__(self, lines_by_class: Mapping[int, Shapes]) -> None:
        self._segments = {}
        for kind, (start, points) in lines_by_class.items():
            first = np.delete(np.arange(len(points)), start[1:] - 1)
            ends = np.stack([points[first], points[first + 1]], axis=1)
            self._segments[kind] = ends, ends.min(axis=1).T.copy(), ends.max(axis=1).T.copy()
        self._drawn: tuple[Box, float] | None = None

    def draw(self, view: Box, zoom: float) -> tuple[str, Box] | None:
        """A data URL and the box that it covers, or None if the last picture still serves."""
        from matplotlib.backends.backend_agg import RendererAgg
        from matplotlib.path import Path
        from matplotlib.transforms import IdentityTransform

        scale = 2.0**zoom
        if self._drawn and self._drawn[1] == zoom and self._drawn[0].holds(view.grown(_MARGIN / 2 / scale)):
            return None
        box = view.grown(_MARGIN / scale)
        size = np.array([box.east - box.west, box.north - box.south])
        pixels = np.minimum(np.ceil(size * scale), _LARGEST_SIDE)
        renderer = RendererAgg(int(pixels[0]), int(pixels[1]), 72)
        pen = renderer.new_gc()
        pen.set_snap(False)
        visible = {
            kind: ends[(high[0] >= box.west) & (low[0] <= box.east) & (high[1] >= box.south) & (low[1] <= box.north)]
            for kind, (ends, low, high) in self._segments.items()
        }
        # From afar, streets at their usual width would merge into a grey patch.
        thinning = float(np.clip((15_000 / (1 + sum(map(len, visible.values())))) ** 0.35, 0.35, 1.2))
        for kind, ends in visible.items():
            pen.set_linewidth(STREET_WIDTHS[kind] * thinning)
            for batch in np.array_split(ends, len(ends) // 2000 + 1):
                points = (batch.reshape(-1, 2) - (box.west, box.south)) * (pixels / size)
                codes = np.tile([Path.MOVETO, Path.LINETO], len(batch))
                renderer.draw_path(pen, Path(points, codes), IdentityTransform())
        self._drawn = box, zoom
        return _data_url(np.asarray(renderer.buffer_rgba())[..., 3]), box


def _data_url(coverage: np.ndarray) -> str:
    """One colour at sixteen opacities makes a small file quickly."""
    from PIL import Image

    image = Image.fromarray(coverage >> 4)
    image.putpalette(_GREY * 16)
    file = io.BytesIO()
    image.save(file, "png", bits=4, compress_level=3, transparency=bytes(range(0, 16 * 12, 12)))
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()


# The names in view, as a picture that lies under the routes.


def name_image(
    frame: MapFrame, view: Box, zoom: float, scale: float, routes: Sequence[Footprint], marks: Sequence[Mark] = ()
) -> str | None:
    """A data URL of an SVG that covers `view`, or None if no name fits there."""
    names = frame.network.derived("names on the map", lambda: MapNames(frame.ground))
    pixels = 2.0**zoom
    size = _TYPE_PIXELS * scale
    lines = [line for footprint in routes for line in footprint.lines]
    buttons = (view.west, view.north) + _BUTTON_PIXELS / pixels
    discs = [buttons] + [points for footprint in routes for points in footprint.discs]
    above_the_foot = view._replace(south=view.south + _FOOT_PIXELS * scale / pixels)
    placed = names.place(above_the_foot, size / pixels, lines, discs, covered_by(marks, size / pixels))
    texts = "".join(
        f'<text transform="translate({(x - view.west) * pixels:.1f} {(view.north - y) * pixels:.1f}) '
        f'rotate({-angle:.1f})" dy=".35em" class="{kind}-name">{escape(text)}</text>'
        for text, x, y, angle, kind in placed
    )
    width, height = (view.east - view.west) * pixels, (view.north - view.south) * pixels
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.1f} {height:.1f}" preserveAspectRatio="none" '
        'font-family="Helvetica, Arial, sans-serif" text-anchor="middle" '
        'text-rendering="geometricPrecision" stroke="#F4F3EF" stroke-width="3" stroke-opacity=".85" '
        f'stroke-linejoin="round" paint-order="stroke"><style>{type_css(size)}</style>{texts}</svg>'
    )
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode() if texts else None
