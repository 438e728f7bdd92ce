"""A step of a city trip, drawn on the map."""

from typing import Any

import numpy as np
from ipywidgets import VBox

from kspwlo import Result
from kspwlo.display.layout import Box
from kspwlo.display.marks import Mark
from kspwlo.display.scene import credit
from kspwlo_widgets.html import LiveHtml, join, tag
from kspwlo_widgets.maps.frame import MapFrame, fit
from kspwlo_widgets.maps.layers import Drawing, Pin, blank_map, visible_box
from kspwlo_widgets.maps.route_layer import RouteLayer, box_around
from kspwlo_widgets.maps.scene_layer import features_of
from kspwlo_widgets.maps.street_layer import StreetLayer
from kspwlo_widgets.stepper.panels import key_to
from kspwlo_widgets.stepper.replays.replay import Frame
from kspwlo_widgets.stepper.replays.words import Words
from kspwlo_widgets.stepper.scene import routes_of, step_marks, tree_marks

# ESX removes edges of a few metres, and one next to A or B would lie hidden under the pin.
_OVER_THE_PINS = {"zIndex": 610, "pointerEvents": "none"}


class StepperMap:
    def __init__(self, result: Result, words: Words) -> None:
        self._words = words
        self._result = result
        self._place = MapFrame.of(result.network)
        self._frame: Frame | None = None
        self._streets = StreetLayer(self._place)
        self._routes = RouteLayer()
        self._trees = Drawing("search")
        self._tree_marks: list[Mark] = []
        self._marks = Drawing("marks")
        ends = np.array([self._place.position(end) for end in (result.query.source, result.query.target)])
        self._box = box_around(result.routes) if result.routes else Box.around(ends)
        pins = [Pin(letter, title, lambda _: None) for letter, title in (("A", "The source"), ("B", "The target"))]
        for pin, end in zip(pins, ends, strict=True):
            pin.draggable = False
            pin.put(end)

        self._map = blank_map(scroll_wheel_zoom=False)  # the wheel scrolls the lesson
        self._map.panes = self._map.panes | {"marks": _OVER_THE_PINS}
        self.map_id: str = self._map.model_id
        self._map.layers = (self._routes, self._trees, self._marks, *self._streets.layers, *pins)
        self._map.observe(self._follow_view, ["zoom", "bounds"])
        self._corners = LiveHtml()
        self.widget = VBox([self._corners, self._map], _dom_classes=["kspwlo-pane"])
        self.resize({"width": 440, "height": 330})  # a guess, until a browser says

    def resize(self, event: dict[str, Any]) -> None:
        with self._map.hold_sync():
            self._map.center, self._map.zoom = fit(self._box, max(event["width"], 50), max(event["height"], 50))

    def show(self, frame: Frame) -> None:
        before = self._frame
        self._frame = frame
        ground = self._place.ground
        marks = step_marks(frame, self._words, ground)
        self._marks.show(features_of(marks))
        if before is None or before.marks is not frame.marks:  # The trees are large, and seldom change.
            self._tree_marks = tree_marks(frame, self._words, ground)
            self._trees.show(features_of(self._tree_marks, pane="search"))
        self._corners.html = join(key_to(marks + self._tree_marks), tag("div.credit", credit(self._result.network)))
        if before is None or before.routes != frame.routes:
            self._follow_view(None)

    def _follow_view(self, _: Any) -> None:
        if self._frame:
            self._routes.draw(routes_of(self._result, self._frame, self._words), self._map.zoom)
        view = visible_box(self._map)
        if view:
            self._streets.follow(view, self._map.zoom, routes=[self._routes.footprint])
