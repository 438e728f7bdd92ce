"""What clicks, drags and the arrow keys do on the map."""

import contextlib
import math
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from kspwlo import KspwloError
from kspwlo.display.layout import Box
from kspwlo_widgets.explorer.input import tools
from kspwlo_widgets.explorer.state import Camera, Store, Task
from kspwlo_widgets.explorer.state.stations import in_words
from kspwlo_widgets.explorer.tabs import areas
from kspwlo_widgets.explorer.tabs.download import centred, fit_view
from kspwlo_widgets.explorer.tabs.tab import Event
from kspwlo_widgets.explorer.trip import remove_station
from kspwlo_widgets.maps.frame import MapFrame, Points, to_location, to_world

_DOUBLE_CLICK_SECONDS = 0.5
_DOUBLE_CLICK_PIXELS = 4
_PIN_PIXELS = 12
_ROUNDING_PIXELS = 2.5
_MOST_STRIDES = 100  # across the widest map


class MapClicks:
    """The first click sets the source, the second the target. A double click only zooms."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._last_click: tuple[float, Points] | None = None
        self._take_back: Callable[[], None] | None = None
        self._take_back_first: Callable[[], None] | None = None  # the click before, if that was at the same place
        self._postponed: Callable[[], None] | None = None
        self._before_drag: Callable[[], None] | None = None
        self._new_trip = object()  # Its two clicks are one gesture.

    def handle(self, kind: str, location: Sequence[float], zoom: float) -> None:
        if kind == "dblclick":
            self._store.act(self._take_both_back)
        elif kind == "click":
            self._store.act(partial(self._take_click, location, zoom))

    def drag(self, end: str, location: Sequence[float], zoom: float) -> None:
        """The pin is still held. Where it could not be dropped, the trip stays as it last was."""

        def follow() -> None:
            if self._store.now.dragged != end:
                self._before_drag = self._store.bookmark()
            self._store.change(dragged=end, is_dragging=True, is_view_held=True)
            with contextlib.suppress(KspwloError):
                self._move(end, location, zoom)

        self._store.act(follow)

    def drop(self, end: str, location: Sequence[float], zoom: float) -> None:
        """A pin that cannot stay there springs back to where it was picked up."""

        def move_or_spring_back() -> None:
            try:
                if not self._is_where_dragged(end, location, zoom):
                    self._move(end, location, zoom)
            except KspwloError:
                if self._before_drag:
                    self._before_drag()
                raise
            finally:
                self.let_go()

        self._store.act(move_or_spring_back)

    def step(self, end: str, stride: Points) -> None:
        """An arrow key moves a pin to the next junction that way. The view keeps it in sight."""

        def move() -> None:
            state = self._store.now
            frame = MapFrame.of(self._store.now.network)
            if end not in state.stations.pins:
                return
            node = _junction_ahead(frame, frame.position(state.stations.pins[end]), stride, state.stations.nodes)
            if node is None:
                raise KspwloError(f"Found no junction for {in_words(end)} further that way.")
            place = frame.position(node)
            with self._store.as_gesture(("arrow keys", end)):
                self._store.change(**self._setting(end, node, to_location(place)), is_view_held=True)
            if state.visible_box and not state.visible_box.holds(Box.around(np.array([place]))):
                self._store.change(camera=Camera())

        self._store.act(move)

    def finish_area(self) -> None:
        """By a double click, whose first half has set the last corner."""

        def finish() -> None:
            self._catch_up()
            if self._store.now.corners:
                areas.finish(self._store)

        self._store.act(finish)

    def remove_pin(self, name: str | None) -> None:
        self._store.act(partial(remove_station, self._store, name or ""))

    def put_tool_away(self) -> None:
        """By Esc. An area that is half drawn goes with it."""
        tool = self._store.now.tool
        if tool != "trip":
            self._store.act(partial(self._store.change, tool="trip", ended_tool=tool))

    def undo(self) -> None:
        """A click that is still waiting to see whether it is a double one counts first."""

        def take_back() -> None:
            self._catch_up()
            self._take_back = self._take_back_first = self._last_click = None
            self._store.undo()

        self._store.act(take_back)

    def choose_to_add(self, event: Event) -> None:
        """A second press on the same button puts its tool away."""
        tool = "trip" if self._store.now.tool == event["value"] else event["value"]
        self._store.act(partial(self._store.change, tool=tool, notice=""))

    def fit_view(self, _: Event) -> None:
        self._store.act(partial(fit_view, self._store))

    def note_view(self, view: Box) -> None:
        self._store.change(visible_box=view)

    def note_size(self, event: Event) -> None:
        self._store.change(map_size=(max(float(event["width"]), 50), max(float(event["height"]), 50)))

    def let_go(self) -> None:
        self._before_drag = None
        self._store.change(dragged=None, is_dragging=False)

    def _take_both_back(self) -> None:
        steps = self._take_back, self._take_back_first
        self._take_back = self._take_back_first = self._postponed = None
        self._store.stop("click")
        for take_back in filter(None, steps):
            take_back()

    def _take_click(self, location: Sequence[float], zoom: float) -> None:
        seconds = self._seconds_since_click_at(to_world(location[::-1]), zoom)
        self._take_back_first = None
        if seconds < _DOUBLE_CLICK_SECONDS:
            return
        self.let_go()
        self._store.change(is_view_held=True)
        self._catch_up()
        if seconds < math.inf:  # A busy kernel reads the second click of a double click late.
            self._take_back_first = self._take_back
        self._take_back, self._postponed = None, partial(self._click, location, zoom)
        if self._store.now.running and self._store.now.tool != "area":
            # A search cannot be taken up again, so wait to see if this is a double click.
            self._store.start("click", self._click_unless_doubled)
        else:
            self._catch_up()

    def _seconds_since_click_at(self, point: Points, zoom: float) -> float:
        """Infinite if the last click was elsewhere. Leaflet reports a click on a pin at that pin's own place."""
        last = self._last_click
        self._last_click = (time.monotonic(), point)
        if last is None:
            return math.inf
        its_pins = [pin for pointed, pin in self._store.now.pointed_at.values() if (pointed == last[1]).all()]
        pixels = min(np.hypot(*(point - place)) for place in (last[1], *its_pins)) * 2**zoom
        return time.monotonic() - last[0] if pixels < _DOUBLE_CLICK_PIXELS else math.inf

    def _click_unless_doubled(self, task: Task) -> None:
        network = task.store.now.network
        task.cancel.wait(_DOUBLE_CLICK_SECONDS)
        task.act(lambda: self._catch_up() if task.store.now.network is network else self._forget_click())

    def _forget_click(self) -> None:
        self._postponed = None
        self._store.stop("click")

    def _catch_up(self) -> None:
        click = self._postponed
        if click:
            self._forget_click()
            self._store.act(click)

    def _is_where_dragged(self, end: str, location: Sequence[float], zoom: float) -> bool:
        """Leaflet rounds a drop to its own pixels, which must not change the routes that the user has just seen."""
        state = self._store.now
        if state.dragged != end or end not in state.pointed_at:
            return False
        return bool(np.hypot(*(to_world(location[::-1]) - state.pointed_at[end][0])) * 2**zoom < _ROUNDING_PIXELS)

    def _move(self, end: str, location: Sequence[float], zoom: float) -> None:
        stations = self._store.now.stations
        if end not in stations.pins:
            return
        node = MapFrame.of(self._store.now.network).end_at(location, zoom)
        taken = stations.kept_from(end)
        others = {pinned: name for name, pinned in stations.pins.items() if pinned in taken}
        if node in taken or self._pin_under(location, zoom, others):
            hit = next(
                (
                    name
                    for pinned, name in others.items()
                    if pinned == node or self._pin_under(location, zoom, [pinned])
                ),
                "",
            )
            words = f"{in_words(end)} cannot lie on {in_words(hit) if hit else 'a junction of the district'}"
            raise KspwloError(f"{words[0].upper()}{words[1:]}. Drop it further away, or zoom in.")
        self._store.change(**self._setting(end, node, location))

    def _pin_under(self, location: Sequence[float], zoom: float, nodes: Iterable[Any]) -> bool:
        frame = MapFrame.of(self._store.now.network)
        point = to_world(location[::-1])
        return any(np.hypot(*(point - frame.position(node))) * 2**zoom < _PIN_PIXELS for node in nodes)

    def _click(self, location: Sequence[float], zoom: float) -> None:
        store = self._store
        state = self._store.now
        self._take_back = store.bookmark()
        if state.tab == "place":
            if state.area_box:
                store.change(area_box=centred(state.area_box, to_world(location[::-1])))
            return
        store.change(ended_tool="")
        if state.tool != "trip":
            tools.use(store, location, zoom)
            return
        node = MapFrame.of(state.network).end_at(location, zoom)
        if not state.stations.is_plain and self._pin_under(location, zoom, state.stations.pins.values()):
            return  # A pin was touched and not moved, which should not throw all the others away.
        if state.source is None or state.target is not None:
            self._new_trip = object()
            trip = {"source": node, "target": None, **self._pointing("source", node, location)}
        elif node in state.stations.source:
            raise KspwloError("That is the source. Click further away, or zoom in, to set the target.")
        else:
            trip = {"target": node, **self._pointing("target", node, location)}
        with store.as_gesture(self._new_trip):
            store.change(**trip)

    def _setting(self, end: str, node: Any, location: Sequence[float]) -> dict[str, Any]:
        return self._store.now.stations.setting(end, node) | self._pointing(end, node, location)

    def _pointing(self, end: str, node: Any, location: Sequence[float]) -> dict[str, Any]:
        state = self._store.now
        pointed = to_world(location[::-1]), MapFrame.of(state.network).position(node)
        return {"pointed_at": {**state.pointed_at, end: pointed}}


def _junction_ahead(frame: MapFrame, start: Points, stride: Points, taken: Collection[Any]) -> Any:
    """Stride on until a click would choose a free junction within 60° of the direction. None if there is none."""
    for count in range(1, _MOST_STRIDES + 1):
        with contextlib.suppress(KspwloError):  # Beyond a stretch with no streets there may be more.
            node = frame.snap(to_location(start + count * stride)).node
            way = frame.position(node) - start
            if node not in taken and way @ stride > 0.5 * np.hypot(*way) * np.hypot(*stride):
                return node
    return None
