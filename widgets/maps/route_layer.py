"""Routes on a map: cased, numbered, with arrowheads, and next to each other where they share a street."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from kspwlo.display import layout
from kspwlo.display.diagram import diagram_of
from kspwlo.display.layout import Box
from kspwlo.display.palette import ink_on
from kspwlo.display.strokes import LaidOutRoutes, RouteDrawing, Stroke, bottom_to_top
from kspwlo.search.route import Route, lines_of
from kspwlo_widgets.maps.frame import MapFrame, Points, to_degrees
from kspwlo_widgets.maps.layers import Drawing, Feature, dots, feature

_TOLERANCE = 0.5  # pixels. The lines are sent anew with each move of a drag, so they have no more points than show.


@dataclass(frozen=True, eq=False)
class Footprint:
    """What a layer's routes cover, in world units."""

    lines: Sequence[Points] = ()
    discs: Sequence[Points] = ()


class RouteLayer(Drawing):
    """`lines` has a feature per route, in the order given. The layer also holds their casings and marks."""

    def __init__(self, classes: Callable[[Stroke], Sequence[str]] = lambda _: ()) -> None:
        """Of a route's `classes`, its line gets all and its number the last."""
        super().__init__("routes")
        self._classes = classes
        self.lines: list[Feature] = []
        self.footprint = Footprint()

    def draw(self, drawn: Sequence[Stroke], zoom: float, width: float = 3) -> None:
        """Replace what is drawn. Lanes are measured in pixels, so call it again when the zoom changes."""
        if not drawn:
            self.lines = []
            self.footprint = Footprint()
            self.show(())
            return
        frame = MapFrame.of(drawn[0].route.network)
        pixel = 2.0**-zoom
        routes = RouteDrawing(drawn, frame.shapes, width)
        laid_out = routes.lay_out(pixel, _labelled_places(frame), _TOLERANCE)
        self.footprint = Footprint(laid_out.lines, laid_out.numbers)
        self.lines = [self._line(routes, stroke, path) for stroke, path in zip(drawn, laid_out.lines, strict=True)]
        features = []
        for place in bottom_to_top(drawn):
            line = self.lines[place]
            if not drawn[place].is_baseline:
                course = line["geometry"]["coordinates"]
                cased = routes.width + 2 * routes.CASING
                features.append(feature("LineString", course, "kspwlo-casing", weight=cased, smoothFactor=0))
            features.append(line)
        self.show(features + _arrows(laid_out, routes.arrowhead * pixel) + self._numbers(routes, laid_out))

    def _line(self, routes: RouteDrawing, stroke: Stroke, path: Points) -> Feature:
        kind = "kspwlo-route kspwlo-baseline" if stroke.is_baseline else "kspwlo-route"
        classes = " ".join([kind, *self._classes(stroke)])
        weight = round(routes.width_of(stroke), 2)
        style = {"dashArray": stroke.dash_array(routes.width), "lineCap": "butt"} if stroke.dashes else {}
        course = to_degrees(path).tolist()
        return feature("LineString", course, classes, color=stroke.colour, weight=weight, smoothFactor=0, **style)

    def _numbers(self, routes: RouteDrawing, laid_out: LaidOutRoutes) -> list[Feature]:
        discs = []
        for stroke, points in zip(routes.strokes, laid_out.numbers, strict=True):
            if len(points):
                digits = f"kspwlo-{ink_on(stroke.colour)}-{stroke.route.rank}"
                classes = " ".join(["kspwlo-number", digits, *self._classes(stroke)[-1:]])
                discs.append(dots(points, classes, color=stroke.colour, weight=routes.disc))
        if not discs:
            return []
        return [dots(np.concatenate(laid_out.numbers), "kspwlo-casing", weight=routes.disc + 3 * routes.CASING), *discs]


def _arrows(laid_out: LaidOutRoutes, size: float) -> list[Feature]:
    """One feature for all, since each costs the browser time in a drag."""
    outlines = laid_out.arrows.outlines(size)
    if not len(outlines):
        return []
    rings = to_degrees(outlines.reshape(-1, 2)).reshape(outlines.shape).tolist()
    return [feature("Polygon", rings, "kspwlo-arrows", weight=1, fillRule="nonzero", smoothFactor=0)]


def box_around(routes: Sequence[Route]) -> Box:
    """The box to give to `map_frame.fit` to see these routes."""
    frame = MapFrame.of(routes[0].network)
    lines = [lines_of(route, frame.shapes).points for route in routes]
    return Box.around(np.vstack([frame.position(routes[0].source), *lines]))


def _labelled_places(frame: MapFrame) -> Points | None:
    """Where a diagram has its nodes and its weights."""
    network = frame.network
    if not layout.is_diagram(network):
        return None
    return network.derived("labelled places on the map", lambda: frame.project(diagram_of(network).lettered_places))
