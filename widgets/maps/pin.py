"""The pins that mark a trip's ends."""

from collections.abc import Callable, Sequence
from typing import Any

from ipyleaflet import DivIcon, Marker
from traitlets import Bool

from kspwlo_widgets.maps.frame import Points, to_location


class Pin(Marker):
    """The source or the target. `on_drop` is told where the user has dragged it."""

    # Otherwise a pin would swallow the second half of the double click that put it there.
    bubbling_mouse_events = Bool(True).tag(sync=True, o=True)

    def __init__(self, letter: str, title: str, on_drop: Callable[[Sequence[float]], None]) -> None:
        icon = DivIcon(html=f'<span class="kspwlo-pin">{letter}</span>', icon_size=[24, 24])
        super().__init__(icon=icon, title=title, z_index_offset=1000)
        self._on_drop = on_drop

    def put(self, point: Points) -> None:
        self.location = to_location(point)

    def set_state(self, sync_data: dict[str, Any]) -> None:
        # Only the browser's changes come this way, so `put` is never taken for a drag.
        super().set_state(sync_data)
        if "location" in sync_data:
            self._on_drop(sync_data["location"])
