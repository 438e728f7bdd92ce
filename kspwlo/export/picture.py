"""A figure of results as the contents of an image file."""

import io
from typing import Any

from kspwlo.plot import plot_comparison
from kspwlo.plot.canvas import Paper
from kspwlo.result import Result

_DPI = 200
_DPI_FOR_PRINT = 300


def picture(results: dict[str, Result], format: str, **drawn: Any) -> bytes:
    """`drawn` is for `plot_comparison`."""
    # Not one of pyplot's figures: this may run in any thread, and must leave nothing for a notebook to show.
    figure = plot_comparison(results, figure=Paper(), **drawn)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=format, dpi=_DPI_FOR_PRINT if drawn.get("width") else _DPI, facecolor="white")
    return buffer.getvalue()
