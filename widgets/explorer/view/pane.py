"""One map with its caption: the overlay, or one panel of the side-by-side view."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from ipyleaflet import Layer, Map
from ipywidgets import HTML, VBox, jslink
from numpy.typing import NDArray

from kspwlo import Result
from kspwlo.display import captions
from kspwlo.display.closures import overlap_name
from kspwlo.display.palette import ink_on, rank_colour
from kspwlo.display.strokes import Stroke, strokes
from kspwlo_widgets.explorer.view.marks import search_shading
from kspwlo_widgets.explorer.view.turns import turn_marks
from kspwlo_widgets.html import Markup, algorithm_class, tag
from kspwlo_widgets.maps.frame import MapFrame
from kspwlo_widgets.maps.layers import Drawing, blank_map, close_all, edge_lines
from kspwlo_widgets.maps.route_layer import RouteLayer

_MOST_IN_CAPTION = 5


def route_classes(name: str, rank: int) -> list[str]:
    """The classes by which a route's line and its row find each other, without their prefix."""
    return [f"of-{algorithm_class(name)}", f"id-{algorithm_class(name)}-{rank}"]


def rank_disc(rank: int, colour: str) -> Markup:
    """A route's number as the map shows it."""
    return tag("span.disc", rank, style=f"background:{colour};color:{ink_on(colour)}")


def _stroke_classes(stroke: Stroke) -> list[str]:
    return [f"kspwlo-{css_class}" for css_class in route_classes(stroke.name, stroke.route.rank)]


class MapPane:
    def __init__(self) -> None:
        self.map = blank_map()
        self.routes = RouteLayer(_stroke_classes)
        self.search = Drawing("search")
        self.turns = Drawing("marks")
        self.glow = Drawing("glow")
        # Not a `LiveHtml`: that loads a script, and stays blank for good if a busy browser takes two seconds over it.
        self.caption = HTML(_dom_classes=["kspwlo-live"])
        self.box = VBox([self.caption, self.map], _dom_classes=["kspwlo-pane"])
        self._links: list[Any] = []
        self._drawn: Any = None
        self._shaded: Any = None

    def follow(self, hub: Map) -> None:
        """Show this map, moving with `hub`. The link lives in the browser, where it loses no drag."""
        if not self._links:
            with self.map.hold_sync():
                self.map.center = hub.center
                self.map.zoom = hub.zoom
            self._links = [jslink((hub, name), (self.map, name)) for name in ("center", "zoom")]
            self.box.layout.display = None

    def put_aside(self) -> None:
        close_all(self._links)
        self._links = []
        self.map.layers = ()
        self.box.layout.display = "none"
        self.caption.value = ""
        self.draw({}, [], 0, 0)
        self.shade(None, 0, 0)
        self.glow.show(())

    def set_layers(self, shared: Sequence[Layer]) -> None:
        """ipyleaflet rebuilds every layer after the first that differs, so put those that come and go last."""
        self.map.layers = (self.routes, self.search, self.turns, self.glow, *shared)

    def draw(self, results: dict[str, Result], ticked: Sequence[str], zoom: float, width: float) -> None:
        """The colours follow from what is `ticked`, so that they stay as they are while the answers come in."""
        if self._drawn == (wanted := (results, ticked, zoom, width)):
            return
        self._drawn = wanted
        drawn = strokes({name: result.routes for name, result in results.items()}, ticked)
        self.routes.draw(drawn, zoom, width)
        self.turns.show(turn_marks([stroke.route for stroke in drawn], zoom, width / 3))

    def light(self, frame: MapFrame, edges: NDArray[np.intp], scale: float) -> None:
        """Make these edges glow, on this map alone."""
        self.glow.show([edge_lines(frame.shapes.take(edges), "kspwlo-glow", weight=22 * scale)] if len(edges) else [])

    def shade(self, result: Result | None, most: int, size: float) -> None:
        trace = result.trace if result else None
        if self._shaded == (wanted := (result, most, size) if trace else None):
            return
        self._shaded = wanted
        if result and trace:
            self.search.show(search_shading(MapFrame.of(result.network), trace.labels_per_node, most, size))
        else:
            self.search.show(())

    def close(self) -> None:
        close_all([self._links, self.box, self.routes, self.search, self.turns, self.glow])


def caption(name: str, result: Result | None, is_running: bool) -> Markup:
    """A panel's title, then each route's number with its cost or its detour."""
    remark = "searching…" if is_running else ""
    legend = []
    if result:
        overlaps = [route.overlap for route in result.routes[1:]]
        measure = overlap_name(result.query.similarity)
        remarks = [
            f"{result.counters.labels:,} labels" if result.trace else "",
            captions.shortfall(result) or (f"{measure} {captions.percent(max(overlaps))}" if overlaps else ""),
        ]
        remark = remark if is_running else " · ".join(filter(None, remarks))
        for route in result.routes[:_MOST_IN_CAPTION]:
            text = captions.route_cost(route)
            if not captions.told_columns(result.query):  # A detour by something else needs more words than fit here.
                text = captions.route_detour(route) or text
            classes = ".".join(route_classes(name, route.rank))
            legend.append(tag(f"span.{classes}", rank_disc(route.rank, rank_colour(route.rank)), " ", text))
    options = captions.options_caption(result) if result else ""
    title = tag(
        "div.title",
        tag("span", tag("b", captions.label(name)), " ", tag("span.hint", remark)),
        options and tag("span.options.hint", tag("span", options)),
        title=" · ".join(filter(None, [remark, options])),
    )
    return tag("div.caption", title, tag("div.route-keys", (tag("span.hint", key) for key in legend)))
