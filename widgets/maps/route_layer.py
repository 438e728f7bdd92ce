"""Routes on a map: cased, numbered, with arrowheads, and next to each other where they share a street."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from kspwlo.display import layout
from kspwlo.display.lanes import arrows, number_places, side_by_side
from kspwlo.display.layout import Box
from kspwlo.display.palette import ink_on
from kspwlo.display.strokes import BASELINE_WIDTH, Stroke, boldness, bottom_to_top, stroke_lanes
from kspwlo.search.route import Route, lines_of
from kspwlo_widgets.maps.frame import MapFrame, Points, to_degrees
from kspwlo_widgets.maps.layers import Drawing, Feature, dots, feature

# In pixels.
_CASING = 1
_DISC = 3  # and five line widths
_ARROW = 4  # line widths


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
        bold = width * boldness(drawn)
        shapes = [lines_of(stroke.route, frame.shapes) for stroke in drawn]
        paths = [
            _simplified(path, pixel / 2) for path in side_by_side(shapes, stroke_lanes(drawn), (bold + _CASING) * pixel)
        ]
        self.lines = [self._line(stroke, path, bold) for stroke, path in zip(drawn, paths, strict=True)]
        features = []
        for place in bottom_to_top(drawn):
            line = self.lines[place]
            if not drawn[place].is_baseline:
                course = line["geometry"]["coordinates"]
                features.append(
                    feature("LineString", course, "kspwlo-casing", weight=bold + 2 * _CASING, smoothFactor=0)
                )
            features.append(line)
        numbers = self._numbers(frame, drawn, paths, _DISC + 5 * width, pixel)
        self.show(features + self._arrows(frame, drawn, _ARROW * width * pixel) + numbers)

    def _line(self, stroke: Stroke, path: Points, width: float) -> Feature:
        kind = "kspwlo-route kspwlo-baseline" if stroke.is_baseline else "kspwlo-route"
        classes = " ".join([kind, *self._classes(stroke)])
        weight = round(max(width * BASELINE_WIDTH, 1.5) if stroke.is_baseline else width, 2)
        style = {"dashArray": stroke.dash_array(width), "lineCap": "butt"} if stroke.dashes else {}
        course = to_degrees(path).tolist()
        return feature("LineString", course, classes, color=stroke.colour, weight=weight, smoothFactor=0, **style)

    def _arrows(self, frame: MapFrame, drawn: Sequence[Stroke], size: float) -> list[Feature]:
        """One feature for all, since each costs the browser time in a drag."""
        paths = [path for path, stroke in zip(self.footprint.lines, drawn, strict=True) if not stroke.is_baseline]
        labels = _labelled_places(frame)
        taken = self.footprint.discs if labels is None else [*self.footprint.discs, labels]
        outlines = arrows(paths, size, taken).outlines(size)
        if not len(outlines):
            return []
        rings = to_degrees(outlines.reshape(-1, 2)).reshape(outlines.shape).tolist()
        return [feature("Polygon", rings, "kspwlo-arrows", weight=1, fillRule="nonzero", smoothFactor=0)]

    def _numbers(
        self, frame: MapFrame, drawn: Sequence[Stroke], paths: Sequence[Points], size: float, pixel: float
    ) -> list[Feature]:
        numbered = [place for place, stroke in enumerate(drawn) if stroke.is_numbered]
        places = number_places([paths[place] for place in numbered], size * pixel, _labelled_places(frame))
        self.footprint = Footprint(paths, places)
        discs = []
        for stroke, points in zip((drawn[place] for place in numbered), places, strict=True):
            digits = f"kspwlo-{ink_on(stroke.colour)}-{stroke.route.rank}"
            classes = " ".join(["kspwlo-number", digits, *self._classes(stroke)[-1:]])
            discs += [dots(points, classes, color=stroke.colour, weight=size)] if len(points) else []
        return [dots(np.concatenate(places), "kspwlo-casing", weight=size + 3 * _CASING), *discs] if discs else []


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
    return network.derived(
        "labelled places on the map",
        lambda: np.array([*frame.nodes, *(frame.project(link.label_at) for link in layout.links(network))]),
    )


def _simplified(points: Points, tolerance: float) -> Points:
    return shapely.get_coordinates(shapely.simplify(shapely.linestrings(points), tolerance, preserve_topology=False))
