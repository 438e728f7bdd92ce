"""The names in view, as a picture that lies under the routes."""

import base64
from collections.abc import Sequence
from html import escape

import numpy as np

from kspwlo.display.names import MapNames, type_css
from kspwlo_widgets.maps.frame import Box, MapFrame
from kspwlo_widgets.maps.route_layer import Footprint

_TYPE_PIXELS = 10.5
_BUTTON_PIXELS = np.array([(24, -20), (24, -45), (24, -70), (24, -85)])  # from the top left corner
_FOOT_PIXELS = 18  # for the scale bar and the credit


def name_image(frame: MapFrame, view: Box, zoom: float, scale: float, routes: Sequence[Footprint]) -> str | None:
    """A data URL of an SVG that covers `view`, or None if no name fits there."""
    names = frame.network.derived("names on the map", lambda: MapNames(frame.ground))
    pixels, size = 2.0**zoom, _TYPE_PIXELS * scale
    lines = [line for footprint in routes for line in footprint.lines]
    buttons = (view.west, view.north) + _BUTTON_PIXELS / pixels
    discs = [buttons] + [points for footprint in routes for points in footprint.discs]
    texts = "".join(
        f'<text transform="translate({(x - view.west) * pixels:.1f} {(view.north - y) * pixels:.1f}) '
        f'rotate({-angle:.1f})" dy=".35em" class="{kind}-name">{escape(text)}</text>'
        for text, x, y, angle, kind in names.place(
            view._replace(south=view.south + _FOOT_PIXELS * scale / pixels), size / pixels, lines, discs
        )
    )
    width, height = (view.east - view.west) * pixels, (view.north - view.south) * pixels
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.1f} {height:.1f}" preserveAspectRatio="none" '
        'font-family="Helvetica, Arial, sans-serif" text-anchor="middle" '
        'text-rendering="geometricPrecision" stroke="#F4F3EF" stroke-width="3" stroke-opacity=".85" '
        f'stroke-linejoin="round" paint-order="stroke"><style>{type_css(size)}</style>{texts}</svg>'
    )
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode() if texts else None
