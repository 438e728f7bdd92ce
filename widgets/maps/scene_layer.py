"""The marks of a scene on a Leaflet map."""

from collections.abc import Iterable, Sequence

import numpy as np
import shapely
from ipyleaflet import LayerGroup, Marker

from kspwlo.display.marks import Drawn, Label, Mark, outlines, pen_work
from kspwlo.display.palette import themed
from kspwlo.network.shapes import Shapes
from kspwlo_widgets.html import tag
from kspwlo_widgets.maps.layers import Drawing, Feature, close_all, edge_lines, words_at


def features_of(marks: Iterable[Mark], scale: float = 1, pane: str = "glow") -> list[Feature]:
    """For a `Drawing`, with lines `scale` times their usual width. What lies under the routes goes into `pane`."""
    return [_feature(drawn, scale, pane) for drawn in pen_work(marks)]


def _feature(drawn: Drawn, scale: float, pane: str) -> Feature:
    pen = drawn.pen
    found = edge_lines(
        Shapes.from_lines(outlines(drawn.shape)),
        f"kspwlo-{drawn.kind}",
        pane="marks" if drawn.is_on_top else pane,
        color=themed(pen.colour),
        weight=pen.width * scale,
        opacity=pen.opacity,
    )
    style = found["properties"]["style"]
    if pen.dashes:
        style |= {"dashArray": " ".join(f"{dash * scale:g}" for dash in pen.dashes), "lineCap": "butt"}
    if shapely.get_dimensions(drawn.shape) == 2:
        found["geometry"]["type"] = "Polygon"  # of all the rings, which the rule of filling sorts into shells and holes
        style |= {"fillOpacity": pen.fill, "fillRule": "nonzero"}
    return found


class SceneLayer:
    """Add `layers` to any number of maps. Badges are left to the pins, which can be dragged."""

    def __init__(self) -> None:
        self.marks: Sequence[Mark] = ()
        self.drawing = Drawing("marks")
        self._words = LayerGroup()
        self._markers: dict[tuple[Label, str, bool], Marker] = {}
        self.layers = [self.drawing, self._words]

    def show(self, marks: Sequence[Mark], scale: float = 1) -> None:
        self.marks = marks
        self.drawing.show(features_of(marks, scale))
        wanted = [
            (label, mark.style.lettering.colour, mark.is_labelled_beside)
            for mark in marks
            if mark.style.lettering.fill is None
            for label in mark.labels
        ]
        before = self._markers
        self._markers = {key: before.pop(key, None) or _marker(*key) for key in dict.fromkeys(wanted)}
        self._words.layers = tuple(self._markers.values())
        close_all(before.values())


def _marker(label: Label, colour: str, is_beside: bool) -> Marker:
    element = "span.map-label.beside" if is_beside else "span.map-label"
    return words_at(np.array([label.x, label.y]), tag(element, label.words, style=f"color:{themed(colour)}"))
