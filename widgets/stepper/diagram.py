"""A step on a small graph, drawn as in a textbook."""

import math
from typing import Any, NamedTuple

import numpy as np

from kspwlo import Network, Result
from kspwlo.display import layout, svg
from kspwlo.display.diagram import Diagram, Link, diagram_of
from kspwlo.display.marks import Mark, pen_work
from kspwlo.display.palette import themed
from kspwlo.display.strokes import RouteDrawing
from kspwlo.network.shapes import Shapes
from kspwlo_widgets.html import Markup, join, tag
from kspwlo_widgets.stepper.edits import why_fixed
from kspwlo_widgets.stepper.panels import Desk, key_to
from kspwlo_widgets.stepper.replays.replay import Frame
from kspwlo_widgets.stepper.replays.words import Path, Words
from kspwlo_widgets.stepper.scene import diagram_for, routes_of, step_marks, tree_marks

_WIDTH = 400
_HEIGHT = 280
_MARGIN = 26
_ROUTE_WIDTH = 2.3


class Viewport(NamedTuple):
    """Where a graph's coordinates lie in the drawing. It outlasts edits, so that the nodes stay where they are."""

    corner: tuple[float, float]
    scale: float
    view: tuple[float, float, float, float]  # left, top, right, bottom

    @classmethod
    def fitting(cls, diagram: Diagram) -> "Viewport":
        points = diagram.points
        span = np.ptp(points, axis=0)
        names = [node.lines for node in diagram.nodes]
        half_widths = np.array([_half_width(name) for name in names])
        # A larger graph, or one with long names, gets smaller type.
        roominess = max(1, math.sqrt(len(names) / 10), math.sqrt(half_widths.mean() / 36))
        scale = roominess / (max(span / (_WIDTH, _HEIGHT)) or 1)
        corner = points[:, 0].min(), points[:, 1].max()
        across = (diagram.ground.nodes[:, 0] - corner[0]) * scale
        width, height = span * scale
        left, right = min(-13, (across - half_widths).min()), max(width + 13, (across + half_widths).max())
        above = _MARGIN + 7 * (max(map(len, names)) - 1)
        return cls(corner, scale, (left - _MARGIN / 2, -above, right + _MARGIN / 2, height + above))

    @property
    def room(self) -> float:
        """A node's width, in the graph's coordinates."""
        return 26 / self.scale

    def on_page(self, points: layout.Points) -> layout.Points:
        return (points - self.corner) * self.scale * (1, -1)

    def in_graph(self, x: float, y: float) -> tuple[float, float]:
        return float(self.corner[0] + x / self.scale), float(self.corner[1] - y / self.scale)

    def holding(self, network: Network) -> "Viewport":
        """Widened, if a node or a curve reaches beyond its edge. The middle stays, so spare room is used first."""
        low, high = np.array(self.view[:2]), np.array(self.view[2:])
        middle = (low + high) / 2
        reach = np.abs(self.on_page(diagram_of(network).points) - middle).max(axis=0) + 15
        left, top = np.minimum(low, middle - reach)
        right, bottom = np.maximum(high, middle + reach)
        return self._replace(view=(left, top, right, bottom))


class StepperDiagram:
    def __init__(self, result: Result, words: Words, viewport: Viewport) -> None:
        self._result = result
        self._words = words
        self._diagram = diagram_for(result, words)
        self._viewport = viewport
        self._on_page = viewport.on_page
        self._is_editable = not why_fixed(result.query)
        left, top, right, bottom = viewport.view
        self._view = " ".join(f"{value:.2f}" for value in (left, top, right - left, bottom - top))

    def html(self, frame: Frame, desk: Desk) -> Markup:
        diagram = self._diagram
        marks = step_marks(frame, self._words, diagram.ground) + tree_marks(frame, self._words, diagram.ground)
        drawing = tag(
            "svg",
            self._edges(tuple(link.edge for link in diagram.links), "link"),
            Markup(svg.paths(pen_work(marks), self._path_data)),
            self._edges(desk.edges[:1], "chosen"),
            tag("g", self._routes(frame)),
            tag("g", map(self._badges, marks)),
            map(self._grip, diagram.links if self._is_editable else ()),
            map(self._label, diagram.links),
            (self._node(node, frame, desk) for node in range(len(diagram.nodes))),
            viewBox=self._view, role="img", aria_label="The graph", data_editable=self._is_editable,
            data_tool=desk.tool or None,
        )  # fmt: skip
        return tag("div.sketch", drawing, key_to(marks))

    def _path_data(self, lines: Shapes) -> str:
        return svg.path_data(Shapes(lines.start, self._on_page(lines.points)))

    def _edges(self, edges: Path, kind: str, **attributes: Any) -> Markup:
        lines = self._diagram.ground.lines.take(np.array(edges, np.intp))
        return tag(f"path.{kind}", d=self._path_data(lines), **attributes)

    def _routes(self, frame: Frame) -> list[Markup]:
        diagram = self._diagram
        drawn = routes_of(self._result, frame, self._words)
        lines = RouteDrawing(drawn, diagram.ground.lines, _ROUTE_WIDTH, diagram.link_of).lines(1 / self._viewport.scale)
        return [
            tag("path.lane", d=svg.line_data(self._on_page(line)), stroke=stroke.colour)
            for stroke, line in zip(drawn, lines, strict=True)
        ]

    def _on_click(self, action: str, *numbers: int | None) -> dict[str, str]:
        value = " ".join(str(number) for number in numbers if number is not None)
        return {"data_action": action, "data_value": value} if self._is_editable else {}

    def _grip(self, link: Link) -> Markup:
        """Invisible, and wide enough to be hit."""
        return self._edges((link.edge,), "grip", **self._on_click("click-edge", link.edge, link.back))

    def _badges(self, mark: Mark) -> list[Markup]:
        disc = tag("circle", r=8, style=f"fill:{themed(mark.style.lettering.fill or 'none')}")
        return [
            tag(f"g.badge.{mark.kind}", disc, tag("text", words), **_at(self._on_page(np.array([x, y]))))
            for words, x, y in mark.labels
        ]

    def _label(self, link: Link) -> Markup:
        clicking = self._on_click("click-edge", link.edge, link.back)
        text = tag("text.amount", link.label, **_at(self._on_page(link.label_at)), **clicking)
        if link.back is not None:
            return text
        tip, angle = link.arrowhead
        placing = f"{_at(self._on_page(tip))['transform']} rotate({-angle:.0f})"  # y points down
        return join(tag("path.arrow", d="M6 0L-6 5L-3 0L-6 -5Z", transform=placing), text)

    def _node(self, node: int, frame: Frame, desk: Desk) -> Markup:
        position, lines, is_end = self._diagram.nodes[node]
        half = _half_width(lines)
        above = 7 * (len(lines) - 1)
        shape = tag("rect", x=-half, y=-13 - above, width=2 * half, height=26 + 2 * above, rx=13)
        name = (tag("text", line, y=14 * place - above) for place, line in enumerate(lines))
        states = {"end": is_end, "pointed": node == frame.node, "selected": node == desk.node}
        element = ".".join(["g.vertex", *(state for state, holds in states.items() if holds)])
        return tag(element, shape, name, **_at(self._on_page(position)), **self._on_click("click-node", node))


def _half_width(lines: list[str]) -> int:
    return max(13, 4 * max(map(len, lines)) + 5)


def _at(point: layout.Points) -> dict[str, str]:
    return {"transform": f"translate({point[0]:.1f} {point[1]:.1f})"}
