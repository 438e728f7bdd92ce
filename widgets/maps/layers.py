"""A bare map, and lines on it that are styled by CSS and never report to the kernel."""

import itertools
import threading
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from ipyleaflet import DivIcon, GeoJSON, Map, Marker
from IPython import get_ipython
from ipywidgets import Widget
from traitlets import Bool

from kspwlo.display.layout import Box
from kspwlo.network.shapes import Shapes
from kspwlo_widgets.maps.frame import MAX_ZOOM, ZOOM_STEP, Points, to_degrees, to_location, to_world

Feature = dict[str, Any]

_LONGEST_SENDING = 0.02  # seconds

# Each pane is painted on its own, so that new routes do not cost a repaint of the streets.
_PANES = {"backdrop": 310, "streets": 320, "search": 330, "glow": 340, "routes": 350, "marks": 360}


def blank_map(**options: Any) -> Map:
    """A map with no tiles, and with a pane for each kind of layer."""
    panes = {name: {"zIndex": level, "pointerEvents": "none"} for name, level in _PANES.items()}
    defaults = {"scroll_wheel_zoom": True, "attribution_control": False, "zoom_snap": ZOOM_STEP, "max_zoom": MAX_ZOOM}
    return Map(layers=[], panes=panes, **defaults | options)


def visible_box(leaflet: Map) -> Box | None:
    """What the map shows, or None while no browser shows it."""
    if leaflet.east <= leaflet.west:
        return None
    return Box.around(to_world([[leaflet.west, leaflet.south], [leaflet.east, leaflet.north]]))


class Drawing(GeoJSON):
    """Features in one of the panes of `blank_map`. Several maps can share it."""

    def __init__(self, pane: str, features: Iterable[Feature] = ()) -> None:
        super().__init__(pane=pane, options=["pane", "pm_ignore"], data=_collection(features))

    def show(self, features: Iterable[Feature]) -> None:
        self.data = _collection(features)


def feature(kind: str, coordinates: Any, css_class: str, **style: Any) -> Feature:
    # An interactive layer would send all its coordinates back with every click.
    style |= {"className": css_class, "interactive": False}
    return {"type": "Feature", "properties": {"style": style}, "geometry": {"type": kind, "coordinates": coordinates}}


def lines(parts: Iterable[Points], css_class: str, **style: Any) -> Feature:
    return feature("MultiLineString", [to_degrees(part).tolist() for part in parts], css_class, **style)


def edge_lines(shapes: Shapes, css_class: str, **style: Any) -> Feature:
    points = to_degrees(shapes.points).tolist()
    start = shapes.start.tolist()
    parts = [points[first:after] for first, after in itertools.pairwise(start)]
    return feature("MultiLineString", parts, css_class, **style)


def dots(points: Points, css_class: str, **style: Any) -> Feature:
    """Lines of no length with round ends: one path, where markers would be one element each."""
    return feature("MultiLineString", np.repeat(to_degrees(points)[:, None], 2, axis=1).tolist(), css_class, **style)


def words_at(point: Points, html: str) -> Marker:
    """They lie under the pins, and take no click."""
    icon = DivIcon(html=html, icon_size=[0, 0])
    return Marker(location=to_location(point), icon=icon, draggable=False, keyboard=False, z_index_offset=-1000)


def send_now() -> None:
    """Let the kernel's sending thread finish. Beside a busy thread, each part of a message waits for the GIL."""
    sender = getattr(getattr(get_ipython(), "kernel", None), "iopub_thread", None)
    if sender is not None:
        sent = threading.Event()
        sender.schedule(sent.set)
        sent.wait(_LONGEST_SENDING)


def close_all(widgets: Iterable[Any]) -> None:
    """Close widgets and all that they hold. `Widget.close` leaves even a widget's own layout open."""
    for widget in widgets:
        if isinstance(widget, list | tuple):
            close_all(widget)
        elif isinstance(widget, Widget) and widget.comm is not None:
            held = [getattr(widget, name) for name in widget.keys if name not in ("source", "target")]
            Widget.close(widget)
            close_all(held)


def _collection(features: Iterable[Feature]) -> dict[str, Any]:
    return {"type": "FeatureCollection", "features": list(features)}


# The pins that mark a trip's ends.


class Pin(Marker):
    """The source or the target. `on_drop` is told where the user has dragged it."""

    # Otherwise a pin would swallow the second half of the double click that put it there.
    bubbling_mouse_events = Bool(True).tag(sync=True, o=True)

    def __init__(self, letter: str, title: str, on_drop: Callable[[Sequence[float]], None]) -> None:
        icon = DivIcon(html=f'<span class="kspwlo-pin">{letter}</span>', icon_size=[24, 24])
        super().__init__(icon=icon, title=title, z_index_offset=1000)
        self._on_drop = on_drop

    def put(self, point: Points) -> None:
        self.location = to_location(point)

    def set_state(self, sync_data: dict[str, Any]) -> None:
        # Only the browser's changes come this way, so `put` is never taken for a drag.
        super().set_state(sync_data)
        if "location" in sync_data:
            self._on_drop(sync_data["location"])
