"""A step of a city trip, drawn on the map."""

from typing import Any

import numpy as np
from ipywidgets import VBox

from kspwlo import Result
from kspwlo.display.layout import Box
from kspwlo.display.strokes import strokes
from kspwlo_widgets.html import LiveHtml, tag
from kspwlo_widgets.maps.frame import MapFrame, fit
from kspwlo_widgets.maps.layers import Drawing, Feature, Pin, blank_map, dots, edge_lines, visible_box
from kspwlo_widgets.maps.route_layer import RouteLayer, box_around
from kspwlo_widgets.maps.street_layer import StreetLayer
from kspwlo_widgets.stepper.diagram import as_routes
from kspwlo_widgets.stepper.replays.replay import Frame
from kspwlo_widgets.stepper.replays.words import Path

_MARK_WIDTHS = {"from-source": 4.5, "to-target": 1.5, "removed": 11, "protected": 11}


class StepperMap:
    def __init__(self, result: Result) -> None:
        self._result = result
        self._place = MapFrame.of(result.network)
        self._frame: Frame | None = None
        self._streets = StreetLayer(self._place)
        self._routes = RouteLayer()
        self._trees = Drawing("search")
        self._path = Drawing("glow")
        self._marks = Drawing("marks")
        ends = np.array([self._place.position(end) for end in (result.query.source, result.query.target)])
        self._box = box_around(result.routes) if result.routes else Box.around(ends)
        pins = [Pin(letter, title, lambda _: None) for letter, title in (("A", "The source"), ("B", "The target"))]
        for pin, end in zip(pins, ends, strict=True):
            pin.draggable = False
            pin.put(end)

        self._map = blank_map(scroll_wheel_zoom=False)  # the wheel scrolls the lesson
        self.map_id: str = self._map.model_id
        self._map.layers = (self._routes, self._trees, self._path, self._marks, *self._streets.layers, *pins)
        self._map.observe(self._follow_view, ["zoom", "bounds"])
        credit = LiveHtml()
        credit.html = tag("div.credit", result.network.attribution)
        self.widget = VBox([credit, self._map], _dom_classes=["kspwlo-pane"])
        self.resize({"width": 440, "height": 330})  # a guess, until a browser says

    def resize(self, event: dict[str, Any]) -> None:
        with self._map.hold_sync():
            self._map.center, self._map.zoom = fit(self._box, max(event["width"], 50), max(event["height"], 50))

    def show(self, frame: Frame) -> None:
        before = self._frame
        self._frame = frame
        pointed = [dots(self._place.nodes[[frame.node]], "kspwlo-gap", weight=10)] if frame.node >= 0 else []
        glow = self._lines(frame.path, f"glow kspwlo-{frame.verdict or 'open'}", 14)
        rival = self._lines(frame.rival or (), "rival", 8)
        self._path.show([*glow, *rival, *self._marked(frame, "removed", "protected")])  # under the routes
        self._marks.show(pointed)
        if before is None or before.marks is not frame.marks:
            self._trees.show(self._marked(frame, "from-source", "to-target"))
        if before is None or before.routes != frame.routes:
            self._follow_view(None)

    def _marked(self, frame: Frame, *kinds: str) -> list[Feature]:
        return [line for kind in kinds for line in self._lines(frame.marks.get(kind, ()), kind, _MARK_WIDTHS[kind])]

    def _lines(self, edges: Path, kind: str, width: float) -> list[Feature]:
        return [edge_lines(self._place.shapes.take(np.array(edges)), f"kspwlo-{kind}", weight=width)] if edges else []

    def _draw_routes(self, frame: Frame) -> None:
        routes = as_routes(self._result, frame.routes)
        self._routes.draw(strokes({self._result.algorithm: routes}), self._map.zoom)

    def _follow_view(self, _: Any) -> None:
        if self._frame:
            self._draw_routes(self._frame)
        view = visible_box(self._map)
        if view:
            self._streets.follow(view, self._map.zoom, routes=[self._routes.footprint])
