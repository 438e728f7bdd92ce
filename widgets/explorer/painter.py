"""When the explorer is painted: once per change, and as soon as its routes are there."""

import threading
import time
from collections.abc import Callable, Sequence
from functools import partial

from kspwlo_widgets.explorer.state import Snapshot, Store

Paint = Callable[[Snapshot], None]

# A search that ends within so many seconds is never shown as running, so nothing flickers.
_PATIENCE = 0.05
_PATIENCE_IN_A_DRAG = 0.15
# Jupyter drops messages beyond 1,000 a second, so changes that come quickly are painted together.
_SECONDS_FROM_START_TO_START = 0.02
_LONGEST_CATCHING_UP = 1.0
# Laying out the list would hold up every frame of a drag, and nobody reads it that fast.
_SECONDS_BETWEEN_DETAILS = 0.4
_SECONDS_UNTIL_HAND_RESTS = 0.12
_SECONDS_FOR_A_FRAME = 0.04  # New routes reach the screen sooner if the list is not laid out with them.


class Painter:
    """Paints the map first, and then the details: the side panel and the status line. Both get the same snapshot."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._map: Sequence[Paint] = ()
        self._details: Sequence[Paint] = ()
        self._lock = threading.Lock()  # One thread paints at a time. Nothing that changes the state waits for it.
        self._is_due = False
        self._on_the_map = store.now
        self._last_start = self._last_details = 0.0

    def begin(self, map_parts: Sequence[Paint], detail_parts: Sequence[Paint]) -> None:
        """Paint now, and from now on after every change."""
        self._store.on_change = self.request
        with self._lock:
            self._map = map_parts
            self._details = detail_parts
            self._on_the_map = self._store.now
            failures = self._paint([*map_parts, *detail_parts])
        self._report(failures)

    def end(self) -> None:
        """After this returns, no part is painted any more."""
        with self._lock:
            self._map = self._details = ()

    def request(self) -> None:
        """Paint soon, in the background."""
        if not self._is_due:
            self._is_due = True
            self._store.workers.submit("paint", self._paint_map)

    def catch_up(self) -> None:
        """In a drag, block until the last move is painted. The browser holds back its next move for that long."""
        if self._store.now.is_dragging:
            self._store.workers.wait(lambda lane: lane == "paint", _LONGEST_CATCHING_UP)

    def _paint_map(self, _: threading.Event) -> None:
        store = self._store
        time.sleep(max(self._last_start + _SECONDS_FROM_START_TO_START - time.monotonic(), 0))
        store.searches.wait(_PATIENCE_IN_A_DRAG if store.now.is_dragging else _PATIENCE)
        self._is_due = False
        self._last_start = time.monotonic()
        with self._lock:
            before = self._on_the_map
            self._on_the_map = store.now
            state = self._on_the_map
            failures = self._paint(self._map)
        self._report(failures)
        if state.is_dragging and self._last_start < self._last_details + _SECONDS_BETWEEN_DETAILS:
            store.workers.submit("details", partial(self._paint_details_after, _SECONDS_UNTIL_HAND_RESTS))
        elif state.shown != before.shown and not state.is_dragging:
            store.workers.submit("details", partial(self._paint_details_after, _SECONDS_FOR_A_FRAME))
        else:
            store.workers.drop("details")
            self._paint_details()

    def _paint_details_after(self, seconds: float, cancel: threading.Event) -> None:
        if not cancel.wait(seconds) and not self._is_due:
            self._paint_details()

    def _paint_details(self) -> None:
        with self._lock:
            self._last_details = time.monotonic()
            failures = self._paint(self._details)
        self._report(failures)

    def _paint(self, parts: Sequence[Paint]) -> list[Exception]:
        """A part that fails does not keep the others from being painted, since the status line must say so."""
        failures = []
        for paint in parts:
            try:
                paint(self._on_the_map)
            except Exception as error:
                failures.append(error)
        return failures

    def _report(self, failures: list[Exception]) -> None:
        if failures and not self._store.now.error:
            self._store.report(failures[0])
