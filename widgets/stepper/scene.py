"""What one step shows, for the diagram, the map and the slides alike."""

import numpy as np
import shapely

from kspwlo import Result, Route
from kspwlo.display.diagram import Diagram, diagram_of
from kspwlo.display.ground import Ground
from kspwlo.display.marks import Label, Mark
from kspwlo.display.palette import ALARM, GLOW, INK, PAPER
from kspwlo.display.strokes import Stroke, strokes
from kspwlo.display.styles import CLOSED_STREET, Lettering, Pen, Style
from kspwlo_widgets.stepper.replays.replay import Frame
from kspwlo_widgets.stepper.replays.words import Path, Words

_VERDICTS = {"": GLOW, "kept": "#009E73", "dropped": ALARM}
_PURPLE = "#8F5BD6"
_TREES = {
    "from-source": ("Tree from the source", Pen(_PURPLE, 9)),
    "to-target": ("Tree to the target", Pen("#D18B2C", 3)),
}
_BADGES = {"removed": ("✕", ALARM), "protected": ("✓", INK)}
_SIGNS = {"removed": CLOSED_STREET, "protected": Style((Pen(INK, 4),), (Pen(PAPER, 12), Pen(INK, 9)), is_on_top=True)}


def diagram_for(result: Result, words: Words) -> Diagram:
    return diagram_of(result.network, result.weights, (words.source, words.target), words.node, words.cost)


def routes_of(result: Result, frame: Frame, words: Words) -> list[Stroke]:
    """In a diagram, the trees take their place."""
    if words.is_diagram and _trees_of(frame):
        return []
    found = [(np.array(path, np.int32), float(result.weights[list(path)].sum())) for path in frame.routes]
    routes = [Route(result.query, result.weights, found, rank) for rank in range(1, len(found) + 1)]
    return strokes({result.algorithm: routes})


def step_marks(frame: Frame, words: Words, ground: Ground) -> list[Mark]:
    """The path that the step is about, the one that beats it, and the edges that ESX has removed or protected."""
    glow = Pen(_VERDICTS[frame.verdict], 19 if words.is_diagram else 14, opacity=0.5)
    marks = [Mark("path", _lines(ground, frame.path), Style((glow,)))]
    if frame.rival:
        dashes = Style((Pen(_PURPLE, 9, (7, 4)),))
        marks.append(Mark("rival", _lines(ground, frame.rival), dashes, f"Beaten by {words.path(frame.rival)}"))
    for kind, (symbol, colour) in _BADGES.items():
        lines = _lines(ground, frame.marks.get(kind, ()))
        # Near the edge's start, since the way back is still open.
        places = shapely.get_coordinates(shapely.line_interpolate_point(shapely.get_parts(lines), 0.3, normalized=True))
        if words.is_diagram:
            labels = tuple(Label(symbol, x, y) for x, y in places.tolist())
            marks.append(Mark(kind, lines, Style(lettering=Lettering(PAPER, colour)), labels=labels))
        else:
            marks.append(Mark(kind, lines, _SIGNS[kind], f"{kind.title()} edge", signs=tuple(map(tuple, places))))
    if not words.is_diagram and frame.node not in (-1, words.source, words.target):  # The ends have their pins.
        marks.append(Mark("pointed", shapely.Point(ground.nodes[frame.node]), Style((Pen(INK, 10),), is_on_top=True)))
    return marks


def tree_marks(frame: Frame, words: Words, ground: Ground) -> list[Mark]:
    """A diagram shows them only in the steps that are about them. On a map they stay, faintly."""
    marks = []
    for kind in _trees_of(frame) if words.is_diagram else _TREES:
        meaning, pen = _TREES[kind]
        if not words.is_diagram:
            pen = pen._replace(width=pen.width / 2, opacity=0.45)
        marks.append(Mark(kind, _lines(ground, frame.marks.get(kind, ())), Style((pen,)), meaning))
    return marks


def _trees_of(frame: Frame) -> list[str]:
    return [kind for kind in _TREES if frame.line in (kind, "via")]


def _lines(ground: Ground, edges: Path) -> shapely.MultiLineString:
    return shapely.MultiLineString(list(ground.lines.take(np.array(edges, np.intp)).to_lines()) if edges else [])
