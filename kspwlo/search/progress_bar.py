"""A bar for a search that keeps a person waiting."""

import sys
import threading
from typing import Any

SECONDS_BEFORE_BAR = 2.0


def is_watched() -> bool:
    """Whether output goes to a notebook or a terminal, and not to a log."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class ProgressBar:
    """It counts the routes found. It appears only once the search has taken a while, and leaves no trace."""

    def __init__(self, k: int) -> None:
        self._k = k
        self._bar: Any = None

    def show(self, routes: int, seconds: float) -> None:
        # A search in another thread belongs to a widget or a batch, which reports on it in its own way.
        if seconds < SECONDS_BEFORE_BAR or threading.current_thread() is not threading.main_thread():
            return
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(
                desc="Searching",
                total=self._k,
                initial=routes,
                bar_format="{desc}: {bar} {n_fmt} of {total_fmt} routes{postfix}",
                miniters=0,
                leave=False,
                disable=not is_watched(),
            )
        self._bar.set_postfix_str(f"{seconds:.0f} s", refresh=False)
        self._bar.update(routes - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
