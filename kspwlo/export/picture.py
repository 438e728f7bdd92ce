"""A figure of results as the contents of an image file."""

import io
from typing import Any

from matplotlib.figure import Figure

from kspwlo.plot import plot_comparison
from kspwlo.result import Result

PICTURE_DPI = 200


def picture(results: dict[str, Result], format: str, **drawn: Any) -> bytes:
    """`drawn` is for `plot_comparison`."""
    # Not one of pyplot's figures: this may run in any thread, and must leave nothing for a notebook to show.
    figure = plot_comparison(results, figure=Figure(facecolor="white"), **drawn)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=format, dpi=PICTURE_DPI, facecolor="white")
    return buffer.getvalue()
