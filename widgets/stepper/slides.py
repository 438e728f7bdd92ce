"""Chosen steps as a PDF, a page each, in the shape of a slide."""

import io
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from kspwlo.display import layout
from kspwlo.display.lanes import lanes, shifted
from kspwlo.display.layout import Box
from kspwlo.display.palette import INK, STREET_COLOUR, rank_colour
from kspwlo.network.positions import node_positions
from kspwlo.network.shapes import Shapes
from kspwlo.plot.canvas import MUTED, literal
from kspwlo.plot.marks import draw_links, draw_nodes
from kspwlo_widgets.stepper.diagram import as_routes, keys_of, trees_of
from kspwlo_widgets.stepper.recording import Recording
from kspwlo_widgets.stepper.replays.replay import Frame
from kspwlo_widgets.stepper.replays.words import Path

_INCHES = (7.2, 4.05)
_COLOURS = {
    "": "#FFD92F", "kept": "#009E73", "dropped": "#C4161C", "rival": "#8F5BD6",
    "from-source": "#8F5BD6", "to-target": "#D18B2C", "removed": "#C4161C", "protected": INK,
}  # fmt: skip
_LIT = {"facecolor": "#FFF0AC", "linewidth": 0, "pad": 1.5}
_LINE = 0.035  # of the page's height


def as_pdf(recording: Recording, steps: Sequence[int]) -> bytes:
    content = io.BytesIO()
    with PdfPages(content) as pages:
        for step in steps:
            pages.savefig(_slide(recording, step))
    return content.getvalue()


def _slide(recording: Recording, step: int) -> Figure:
    figure = Figure(_INCHES, facecolor="white")
    frame = recording.frames[step]
    words = recording.words
    is_short = len(frame.sentence) < 160
    _write(figure, 0.03, 0.96, textwrap.fill(frame.sentence, 84 if is_short else 112), size=10.5 if is_short else 8)
    where = f"{recording.title(frame)}, step {step + 1:,} of {len(recording.frames):,}"
    _write(figure, 0.97, 0.045, where, color=MUTED, ha="right")
    _write(figure, 0.03, 0.045, recording.result.network.attribution, color=MUTED)
    _draw_picture(figure.add_axes((0.02, 0.2, 0.48, 0.64)), recording, frame)
    keys = [(_COLOURS[kind], text) for kind, text in keys_of(frame, words).items()]
    for rank, path in enumerate(frame.routes, 1):
        keys.append(
            (rank_colour(rank), f"{rank}  {words.path(path)}  {words.cost(recording.result.weights[[*path]].sum())}")
        )
    if len(keys) > 4:
        keys[3:] = [(MUTED, f"and {len(keys) - 3} more routes")]
    for line, (colour, text) in enumerate(keys):
        _write(figure, 0.03, 0.19 - line * _LINE, text, color=colour, weight="bold")
    for line, (key, text) in enumerate(recording.pseudocode.items()):
        _write(figure, 0.52, 0.83 - line * _LINE, text, bbox=_LIT if key == frame.line else None)
    _write_table(figure, frame, 0.81 - len(recording.pseudocode) * _LINE)
    return figure


def _write_table(figure: Figure, frame: Frame, top: float) -> None:
    table = frame.table
    _write(figure, 0.52, top, table.title, weight="bold")
    rows = [table.headings, *(row.cells for row in table.rows)]
    styles: list[dict[str, Any]] = [{"color": MUTED}]
    styles += [{"bbox": _LIT if row.is_current else None} for row in table.rows]
    letter = 0.0088  # of the page's width
    widths = [letter * (2 + max(map(len, column))) for column in list(zip(*rows, strict=True))[1:]]
    room = max(4, int((0.45 - sum(widths)) / letter))
    for line, ((name, *cells), style) in enumerate(zip(rows, styles, strict=True), 1):
        y = top - line * _LINE
        _write(figure, 0.52, y, name if len(name) <= room else "…" + name[1 - room :], **style)
        for column, cell in enumerate(cells):
            _write(figure, 0.97 - sum(widths[column + 1 :]), y, cell, ha="right", **style)


def _draw_picture(ax: Axes, recording: Recording, frame: Frame) -> None:
    result = recording.result
    ends = [recording.words.source, recording.words.target]
    network = result.network
    link_of = None
    positions = node_positions(network)
    if recording.words.is_diagram:
        links = layout.links(network, result.weights)
        lines, link_of = layout.diagram_lines(network, links)
        box = Box.around(np.concatenate([lines.points, positions]))
        box = box.grown(0.07 * box.side)
        draw_links(ax, network, links, result.weights)
        draw_nodes(ax, network, ends)
        names = [recording.words.node(node) for node in range(network.node_count)]
        if max(map(len, names)) > 2:  # Long names are wrapped as on the screen, and may reach over the edge.
            for text, name in zip(list(ax.texts)[-len(names) :], names, strict=True):
                text.set(text=textwrap.fill(name, 10), size=6.5, va="center", clip_on=False)
    else:
        lines = layout.edge_lines(network)
        shown = np.concatenate([np.array(frame.path, np.int32), *(route.edge_ids for route in result.routes)])
        box = Box.framing(np.concatenate([lines.take(shown).points, positions[ends]]), shapes=(0.75, 0.75))
        _draw_edges(ax, lines, tuple(box.reached_by(lines)), color=STREET_COLOUR, linewidth=0.6)
        for letter, end in zip("AB", ends, strict=True):
            x, y = positions[end]
            ax.text(x, y, letter, size=7, ha="center", va="center", zorder=5, bbox={"boxstyle": "circle", "fc": "w"})
    if frame.path:
        course = lines.take(np.array(frame.path)).joined()
        ax.plot(*course.T, color=_COLOURS[frame.verdict], linewidth=10, alpha=0.4, solid_capstyle="round", zorder=0.5)
    _draw_edges(ax, lines, frame.rival or (), color=_COLOURS["rival"], linewidth=4, linestyle=(0, (1, 0.6)), zorder=2)
    for kind in ("removed", "protected"):
        _draw_edges(ax, lines, frame.marks.get(kind, ()), color=_COLOURS[kind], linewidth=5, linestyle=(0, (0.4, 0.8)))
    for kind, width in zip(trees_of(frame), (4.5, 1.8), strict=False):
        _draw_edges(ax, lines, frame.marks[kind], color=_COLOURS[kind], linewidth=width, zorder=2)
    routes = [] if trees_of(frame) else as_routes(result, frame.routes)
    courses = shifted([lines.take(route.edge_ids) for route in routes], lanes(routes, link_of), box.side / 110)
    for rank, course in enumerate(courses, 1):
        ax.plot(*course.T, color=rank_colour(rank), linewidth=1.8, zorder=3)
    west, south, east, north = box
    ax.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    ax.set_axis_off()


def _draw_edges(ax: Axes, lines: Shapes, edges: Path, zorder: float = 0.5, **style: Any) -> None:
    parts = [lines.points[lines.start[edge] : lines.start[edge + 1]] for edge in edges]
    ax.add_collection(LineCollection(parts, zorder=zorder, **style), autolim=False)


def _write(figure: Figure, x: float, y: float, text: str, **style: Any) -> None:
    usual: dict[str, Any] = {"size": 7, "color": INK, "va": "top"}
    figure.text(x, y, text, **literal(text), **usual | style)
