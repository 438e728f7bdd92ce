"""The figures that plots make for themselves. A notebook shows them once, and their PDFs have real fonts."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from kspwlo.errors import KspwloError, real_number

NARROWEST_INCHES = 2
_WIDEST_INCHES = 50
_SAVING = threading.RLock()  # Matplotlib's settings are global, and the explorer saves in threads.


@contextlib.contextmanager
def real_fonts() -> Iterator[None]:
    """Embed TrueType. By default Matplotlib writes Type 3 fonts, which many journals refuse."""
    with _SAVING, mpl.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        yield


class Paper(Figure):
    """A figure whose size the plot decides. Made directly, it is unknown to pyplot, and may be used in any thread."""

    def __init__(self, *args: Any, **options: Any) -> None:
        options.update(facecolor="white", layout="none")
        super().__init__(*args, **options)

    def savefig(self, *args: Any, **options: Any) -> None:
        with real_fonts():
            super().savefig(*args, **options)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        """A notebook shows a cell's value and then every open figure. Closing this one keeps it to the first."""
        import matplotlib.pyplot as plt

        if "inline" in plt.get_backend():
            plt.close(self)
        return {}


def new_figure() -> Figure:
    """A figure that pyplot knows, so that `plt.show()` and notebooks show it."""
    import matplotlib.pyplot as plt

    return plt.figure(FigureClass=Paper)


def is_ours(place: Axes | FigureBase | None) -> bool:
    """Whether the plot decides the size. The user's own axes or figure keep theirs."""
    return place is None or (isinstance(place, Paper) and not place.axes)


def check_width(width: float | None, place: Axes | FigureBase | None) -> float | None:
    if width is None:
        return None
    if not is_ours(place):
        given = "ax" if isinstance(place, Axes) else "figure"
        raise KspwloError(f"width sizes a new figure, and the {given} that you gave keeps its size. Leave one out.")
    return real_number("width, in inches,", width, NARROWEST_INCHES, _WIDEST_INCHES)
