"""A step on a small graph, drawn as in a textbook."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from kspwlo import Network, Result, Route
from kspwlo.display import layout
from kspwlo.display.lanes import lanes, shifted
from kspwlo.display.palette import rank_colour
from kspwlo.network.positions import node_positions
from kspwlo.network.shapes import Shapes
from kspwlo_widgets.html import Markup, join, tag
from kspwlo_widgets.stepper.edits import why_fixed
from kspwlo_widgets.stepper.panels import Desk
from kspwlo_widgets.stepper.replays.replay import Frame
from kspwlo_widgets.stepper.replays.words import Path, Words

_WIDTH = 400
_HEIGHT = 280
_MARGIN = 26
_LETTERS_PER_LINE = 10
_TREES = {"from-source": "Tree from the source", "to-target": "Tree to the target"}


def as_routes(result: Result, paths: Sequence[Path]) -> list[Route]:
    """The routes of a frame, in the form that the drawing code takes."""
    route_set = [(np.array(path, np.int32), float(result.weights[list(path)].sum())) for path in paths]
    return [Route(result.query, result.weights, route_set, rank) for rank in range(1, len(paths) + 1)]


def trees_of(frame: Frame) -> list[str]:
    """The trees that a step is about. They are drawn in place of the routes, so that the picture can stay large."""
    return [kind for kind in _TREES if frame.line in (kind, "via")]


def keys_of(frame: Frame, words: Words) -> dict[str, str]:
    """What the lines that are no route mean."""
    keys = {kind: _TREES[kind] for kind in trees_of(frame)}
    if frame.rival:
        keys["rival"] = f"Beaten by {words.path(frame.rival)}"
    return keys


class Viewport(NamedTuple):
    """Where a graph's coordinates lie in the drawing. It outlasts edits, so that the nodes stay where they are."""

    corner: tuple[float, float]
    scale: float
    view: tuple[float, float, float, float]  # left, top, right, bottom

    @classmethod
    def fitting(cls, words: Words, network: Network) -> "Viewport":
        points = np.concatenate([node_positions(network), *(link.points for link in layout.links(network))])
        span = np.ptp(points, axis=0)
        names = _names(words, network)
        half_widths = np.array([_half_width(name) for name in names])
        # A larger graph, or one with long names, gets smaller type.
        roominess = max(1, math.sqrt(network.node_count / 10), math.sqrt(half_widths.mean() / 36))
        scale = roominess / (max(span / (_WIDTH, _HEIGHT)) or 1)
        corner = points[:, 0].min(), points[:, 1].max()
        across = (node_positions(network)[:, 0] - corner[0]) * scale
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
        """Widened, if a node has been put beyond its edge. The middle stays, so the spare room is used up first."""
        low, high = np.array(self.view[:2]), np.array(self.view[2:])
        middle = (low + high) / 2
        reach = np.abs(self.on_page(node_positions(network)) - middle).max(axis=0) + 15
        left, top = np.minimum(low, middle - reach)
        right, bottom = np.maximum(high, middle + reach)
        return self._replace(view=(left, top, right, bottom))


class StepperDiagram:
    def __init__(self, result: Result, words: Words, viewport: Viewport) -> None:
        self._result = result
        self._words = words
        network = result.network
        self._on_page = viewport.on_page
        self._is_editable = not why_fixed(result.query)
        self._links = layout.links(network, result.weights)
        lines, self._link_of = layout.diagram_lines(network, self._links)
        self._lines = Shapes(lines.start, self._on_page(lines.points))
        self._names = _names(words, network)
        left, top, right, bottom = viewport.view
        self._view = " ".join(f"{value:.2f}" for value in (left, top, right - left, bottom - top))

    def html(self, frame: Frame, desk: Desk) -> Markup:
        routes = [] if trees_of(frame) else as_routes(self._result, frame.routes)
        courses = [self._lines.take(route.edge_ids) for route in routes]
        beside = shifted(courses, [-lane for lane in lanes(routes, self._link_of)], 4)  # y points down
        drawing = tag(
            "svg",
            _line([self._on_page(link.points) for link in self._links], "link"),
            self._edges(frame.path, "path", data_verdict=frame.verdict),
            self._edges(frame.rival or (), "rival"),
            self._edges(desk.edges[:1], "chosen"),
            tag("g", (self._edges(frame.marks[kind], kind) for kind in trees_of(frame))),
            tag("g", (_line([points], "lane", stroke=rank_colour(rank)) for rank, points in enumerate(beside, 1))),
            tag("g", (self._signs(frame.marks.get(kind, ()), kind) for kind in ("removed", "protected"))),
            map(self._grip, self._links if self._is_editable else ()),
            map(self._label, self._links),
            (self._node(node, frame, desk) for node in range(self._result.network.node_count)),
            viewBox=self._view, role="img", aria_label="The graph", data_editable=self._is_editable,
            data_tool=desk.tool or None,
        )  # fmt: skip
        keys = (tag(f"span.line-key.{kind}", text) for kind, text in keys_of(frame, self._words).items())
        return tag("div.sketch", drawing, tag("div.row.wrap.line-keys", keys))

    def _edges(self, edges: Path, kind: str, **attributes: Any) -> Markup:
        start = self._lines.start
        points = self._lines.points
        return _line([points[start[edge] : start[edge + 1]] for edge in edges], kind, **attributes)

    def _on_click(self, action: str, *numbers: int | None) -> dict[str, str]:
        value = " ".join(str(number) for number in numbers if number is not None)
        return {"data_action": action, "data_value": value} if self._is_editable else {}

    def _grip(self, link: layout.Link) -> Markup:
        """Invisible, and wide enough to be hit."""
        return self._edges((link.edge,), "grip", **self._on_click("click-edge", link.edge, link.back))

    def _signs(self, edges: Path, kind: str) -> Markup:
        """Near the edge's start, since the way back is still open."""
        lines = self._lines.take(np.array(edges, np.intp)).to_lines() if edges else []
        spots = shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.3, normalized=True))
        return join(
            tag(f"g.badge.{kind}", tag("circle", r=8), tag("text", "✕" if kind == "removed" else "✓"), **_at(spot))
            for spot in spots
        )

    def _label(self, link: layout.Link) -> Markup:
        weight = self._result.weights[link.edge]
        amount = "closed" if math.isinf(weight) else self._words.cost(weight)
        clicking = self._on_click("click-edge", link.edge, link.back)
        text = tag("text.amount", amount, **_at(self._on_page(link.label_at)), **clicking)
        if link.back is not None:
            return text
        course = shapely.LineString(self._on_page(link.points))
        before, tip = shapely.get_coordinates(shapely.line_interpolate_point(course, [0.72, 0.74], normalized=True))
        turn = f" rotate({math.degrees(math.atan2(*(tip - before)[::-1])):.0f})"
        return join(tag("path.arrow", d="M6 0L-6 5L-3 0L-6 -5Z", transform=_at(tip)["transform"] + turn), text)

    def _node(self, node: int, frame: Frame, desk: Desk) -> Markup:
        network = self._result.network
        query = self._result.query
        lines = self._names[node]
        half = _half_width(lines)
        above = 7 * (len(lines) - 1)
        shape = tag("rect", x=-half, y=-13 - above, width=2 * half, height=26 + 2 * above, rx=13)
        name = (tag("text", line, y=14 * place - above) for place, line in enumerate(lines))
        is_end = network.nodes[node] in (query.source, query.target)
        states = {"end": is_end, "pointed": node == frame.node, "selected": node == desk.node}
        element = ".".join(["g.vertex", *(state for state, holds in states.items() if holds)])
        place = _at(self._on_page(node_positions(network)[node]))
        return tag(element, shape, name, **place, **self._on_click("click-node", node))


def _names(words: Words, network: Network) -> list[list[str]]:
    return [textwrap.wrap(words.node(node), _LETTERS_PER_LINE) or [""] for node in range(network.node_count)]


def _half_width(lines: list[str]) -> int:
    return max(13, 4 * max(map(len, lines)) + 5)


def _line(parts: Sequence[layout.Points], kind: str, **attributes: Any) -> Markup:
    course = "".join("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in part.tolist()) for part in parts)
    return tag(f"path.{kind}", d=course, **attributes)


def _at(point: layout.Points) -> dict[str, str]:
    return {"transform": f"translate({point[0]:.1f} {point[1]:.1f})"}
