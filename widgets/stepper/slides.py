"""Chosen steps as a PDF, a page each, in the shape of a slide."""

import io
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from kspwlo.display.ground import plane_ground
from kspwlo.display.layout import Box
from kspwlo.display.marks import Mark, keys_of
from kspwlo.display.palette import INK, MUTED, rank_colour
from kspwlo.display.scene import credit, trip_marks
from kspwlo.display.strokes import RouteDrawing
from kspwlo.plot.canvas import real_fonts
from kspwlo.plot.diagram import view_of
from kspwlo.plot.panel import Panel
from kspwlo.plot.text import literal
from kspwlo_widgets.stepper.recording import Recording, Slide
from kspwlo_widgets.stepper.replays.replay import Frame
from kspwlo_widgets.stepper.scene import diagram_for, routes_of, step_marks, tree_marks

_INCHES = (7.2, 4.05)
_LIT = {"facecolor": "#FFF0AC", "linewidth": 0, "pad": 1.5}
_LINE = 0.035  # of the page's height


def as_pdf(slides: Sequence[Slide]) -> bytes:
    content = io.BytesIO()
    with real_fonts(), PdfPages(content) as pages:
        for slide in slides:
            pages.savefig(page_of(slide))
    return content.getvalue()


def page_of(slide: Slide) -> Figure:
    figure = Figure(_INCHES, facecolor="white")
    recording = slide.recording
    frame = slide.frame
    words = recording.words
    is_short = len(frame.sentence) < 160
    _write(figure, 0.03, 0.96, textwrap.fill(frame.sentence, 84 if is_short else 112), size=10.5 if is_short else 8)
    where = f"{recording.title(frame)}, step {slide.step + 1:,} of {len(recording.frames):,}"
    _write(figure, 0.97, 0.045, where, color=MUTED, ha="right")
    _write(figure, 0.03, 0.045, credit(recording.result.network, words.is_diagram), color=MUTED)
    marks = _draw_picture(figure.add_axes((0.02, 0.21, 0.48, 0.63)), recording, frame)
    keys = [(key.sample.style.pens[0].colour, key.words) for key in keys_of(marks) if key.sample]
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


def _draw_picture(ax: Axes, recording: Recording, frame: Frame) -> list[Mark]:
    """Returns the step's own marks, for its key."""
    result = recording.result
    words = recording.words
    drawn = routes_of(result, frame, words)
    if words.is_diagram:
        diagram = diagram_for(result, words)
        ground = diagram.ground
        panel = Panel(ax, view_of(diagram, diagram.points))
        panel.show_diagram(diagram)
        panel.routes = RouteDrawing(drawn, ground.lines, streets=diagram.link_of)
    else:
        ground = plane_ground(result.network)
        shown = np.concatenate([np.array(frame.path, np.int32), *(route.edge_ids for route in result.routes)])
        points = np.concatenate([ground.lines.take(shown).points, ground.nodes[[words.source, words.target]]])
        panel = Panel(ax, Box.framing(points, shapes=(0.75, 0.75)))
        panel.show_streets(result.network)
        panel.put_signs_over_badges()
        panel.routes = RouteDrawing(drawn, ground.lines)
        panel.marks = trip_marks(ground, result)
    marks = [*tree_marks(frame, words, ground), *step_marks(frame, words, ground)]
    panel.marks = [*marks, *panel.marks]
    return marks


def _write(figure: Figure, x: float, y: float, text: str, **style: Any) -> None:
    usual: dict[str, Any] = {"size": 7, "color": INK, "va": "top"}
    figure.text(x, y, text, **literal(text), **usual | style)
