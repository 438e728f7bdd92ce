"""What the charts share, as opposed to the maps: Matplotlib lays them out, and their legends must fit."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kspwlo.plot.canvas import new_figure
from kspwlo.plot.text import width_of

TIGHT_LEGEND: dict[str, Any] = {"handlelength": 1.5, "handletextpad": 0.5, "columnspacing": 1.0, "borderpad": 0.2}
_BESIDE_A_LABEL = 3  # sizes of the type, for the sample and the gaps of `TIGHT_LEGEND`


def chart_figure(width: float, height: float, figure: Figure | None = None) -> Figure:
    figure = figure or new_figure()
    figure.set_size_inches(width, height)
    figure.set_layout_engine("constrained")
    return figure


def chart_axes(width: float, height: float) -> Axes:
    return chart_figure(width, height).add_subplot()


def columns_that_fit(labels: Sequence[str], points: float, size: float) -> int:
    """For a legend that may be this wide."""
    widths = [width_of(label, size) + _BESIDE_A_LABEL * size for label in labels]
    if sum(widths) <= points:
        return max(len(labels), 1)
    return max(int(points / max(widths)), 1)
