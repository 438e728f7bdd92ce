"""Marks as SVG, for the saved page, the stepper's diagram and the samples of a key. No user's text passes here."""

from collections.abc import Callable, Iterable

import numpy as np
import shapely

from kspwlo.display.layout import Points
from kspwlo.display.marks import SAMPLE, Drawn, Mark, outlines, pen_work
from kspwlo.display.palette import themed
from kspwlo.network.shapes import Shapes


def path_data(shapes: Shapes) -> str:
    parts = np.split(shapes.points, shapes.start[1:-1]) if len(shapes.points) else []
    return "".join(map(line_data, parts))


def line_data(points: Points) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points.tolist())


def paths(work: Iterable[Drawn], data: Callable[[Shapes], str] = path_data) -> str:
    """A `<path>` for each. `data` turns lines into its `d`."""
    return "".join(_path(drawn, data(Shapes.from_lines(outlines(drawn.shape)))) for drawn in work)


def _path(drawn: Drawn, data: str) -> str:
    pen = drawn.pen
    is_area = shapely.get_dimensions(drawn.shape) == 2
    style = {
        "stroke": themed(pen.colour),
        "stroke-width": f"{pen.width:.3g}",
        "stroke-opacity": pen.opacity,
        "stroke-dasharray": " ".join(f"{dash:g}" for dash in pen.dashes) or "none",
        "stroke-linecap": "butt" if pen.dashes else "round",
        "stroke-linejoin": "round",
        "fill": themed(pen.colour) if is_area else "none",
        "fill-opacity": pen.fill,
    }
    rules = ";".join(f"{name}:{value}" for name, value in style.items())
    return f'<path class="kspwlo-{drawn.kind}" style="{rules}" d="{data}"/>'


def sample(mark: Mark | None) -> str:
    """A key's sample, as an element that goes in a line of text."""
    drawing = "" if mark is None else paths(pen_work([mark]))
    box = f"{SAMPLE.west:g} {SAMPLE.south:g} {SAMPLE.width:g} {SAMPLE.height:g}"
    return f'<svg class="kspwlo-key-sample" viewBox="{box}" aria-hidden="true">{drawing}</svg>'
