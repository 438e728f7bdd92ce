"""The controls above the map: city, k, θ and the view."""

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from numbers import Real
from typing import Any

from ipywidgets import Dropdown, FloatSlider, HBox, IntSlider

import kspwlo
from kspwlo import catalogue
from kspwlo.errors import KspwloError, show
from kspwlo.search.options import MAX_K
from kspwlo_widgets.explorer.state import Snapshot, Store
from kspwlo_widgets.explorer.tabs import modes
from kspwlo_widgets.explorer.tabs.loading import open_later
from kspwlo_widgets.explorer.tabs.tab import Event, in_one_step
from kspwlo_widgets.html import FULL_WINDOW, LiveHtml, button, tag

MOST_ROUTES = 20
_UNLISTED = ""
_MOST_LETTERS = 30  # of the open city's name
_EMS_AROUND_A_NAME = 5
_EMS_A_LETTER = 0.55
_ORIGINS = {"bundled": "bundled", "shared": "shared", "cache": "yours"}
_is_echo = ContextVar("is_echo", default=False)  # A control is being set to the state, and not by the user.
_SIDE_PANEL = tag("svg.icon", tag("path", d="M1 1h14v11H1zM10 1v11M11.5 4h2M11.5 6.5h2"), viewBox="0 0 16 13")


class Toolbar:
    def __init__(self, store: Store, catch_up: Callable[[], None]) -> None:
        self._store = store
        self._catch_up = catch_up
        self._entries = 0
        self._listed: Any = None
        self.city = Dropdown(description="City")
        self.k = IntSlider(min=1, max=MOST_ROUTES, description="k", tooltip="k: how many routes")
        self.theta = FloatSlider(
            min=0, max=1, step=0.01, readout=False, description="θ",
            tooltip="θ: the most that two routes may share", _dom_classes=["kspwlo-per-cent"],
        )  # fmt: skip
        actions = in_one_step(
            store,
            {
                "theta": self._enter_theta,
                "same-area": lambda event: modes.open_in(store, event["value"]),
                "place": lambda _: store.change(tab="routes" if store.now.tab == "place" else "place"),
                "view": lambda event: store.change(side_by_side=event["value"] == "panels"),
                "details": lambda _: store.change(tab=None if store.now.tab else "routes"),
            },
        )
        self.theta_field, self.place, self._view = (LiveHtml(actions, store.report) for _ in range(3))
        self.box = HBox(
            [self.city, self.place, self.k, self.theta, self.theta_field, self._view], _dom_classes=["kspwlo-toolbar"]
        )
        self.show_sliders()
        self.k.observe(lambda change: self._set("k", change.new), "value")
        self.theta.observe(lambda change: self._set("theta", round(change.new, 10)), "value")
        self.city.observe(self._open_city, "value")

    def paint(self, state: Snapshot) -> None:
        self._show_theta(state.theta)
        other_place = button("Other place…", "place", pressed=state.tab == "place")
        self.place.html = tag("div.row", modes.buttons(state), other_place)
        views = tag(
            "div.segments",
            button("Overlay", "view", "overlay", pressed=not state.side_by_side),
            button("Side by side", "view", "panels", pressed=state.side_by_side),
        )
        details = button(_SIDE_PANEL, "details", pressed=bool(state.tab), title="Side panel", aria_label="Side panel")
        self._view.html = tag("div.row", views, details, FULL_WINDOW)
        if not state.progress and self._listed != self._listing(state):
            self._list_cities(state)

    def show_sliders(self) -> None:
        """At once, and not with the next painting: a late value would pull the handle from under the mouse."""
        k = self._store.now.k
        theta = self._store.now.theta
        with _echoing():
            if isinstance(k, Real) and 1 <= float(k) <= MAX_K:
                self.k.max = max(MOST_ROUTES, int(float(k)), self.k.max)
                self.k.value = int(float(k))
            if isinstance(theta, Real) and 0 <= float(theta) <= 1:
                # On one of its steps, or the browser would round it, and send that back as the user's choice.
                self.theta.value = round(float(theta), 2)

    def _list_cities(self, state: Snapshot) -> None:
        cities = catalogue.list_cities()
        current = next((city.name for city in cities if state.network_source in (city.name, str(city.path))), _UNLISTED)
        labels = _told_apart(cities)
        if not current:
            labels = {_UNLISTED: f"{state.network.name} (open, not saved)"} | labels
        shown = _shortened(labels[current])
        with _echoing(), self.city.hold_sync():
            self.city.options = [(shown if name == current else label, name) for name, label in labels.items()]
            self.city.value = current
            self.city.tooltip = labels[current]
        self.city.layout.width = f"{_EMS_AROUND_A_NAME + _EMS_A_LETTER * len(shown):.1f}em"
        self._listed = self._listing(state)

    def _listing(self, state: Snapshot) -> tuple[Any, ...]:
        """Another explorer or the command line may change the cities too."""
        folder = catalogue.cache_folder()
        changed_at = folder.stat().st_mtime_ns if folder.is_dir() else None
        return state.network, state.network_source, state.cities_changed, changed_at, self.city.value

    def _open_city(self, change: Any) -> None:
        if not _is_echo.get() and (name := change.new):
            message = f"Loading {self.city.label}…"
            self._store.act(lambda: open_later(self._store, message, lambda *_: (kspwlo.load(name), name)))

    def _set(self, name: str, value: float) -> None:
        if not _is_echo.get():
            with self._store.as_gesture(name):  # The last value of a drag may come after its end, and keys have none.
                self._store.act(lambda: self._store.change(**{name: value}))
            self._catch_up()

    def _enter_theta(self, event: Event) -> None:
        try:
            self._store.change(theta=typed_theta(event["input"]))
        except KspwloError:
            self._entries += 1  # a new field, which shows the θ in use
            self._store.on_change()
            raise

    def _show_theta(self, theta: Any) -> None:
        self.theta_field.html = tag(
            "input.readout", value=f"{100 * float(theta):.4g}%" if isinstance(theta, Real) else theta,
            data_action="theta", data_key=self._entries, aria_label="Overlap limit in per cent", inputmode="decimal",
        )  # fmt: skip


def _told_apart(cities: list[catalogue.City]) -> dict[str, str]:
    """The label of each city by its name. Namesakes say where they come from or, if that is alike too, their names."""
    labels = Counter(city.label for city in cities)
    origins = Counter((city.label, city.origin) for city in cities)

    def label(city: catalogue.City) -> str:
        if labels[city.label] == 1:
            return city.label
        return f"{city.label} ({_ORIGINS[city.origin] if origins[city.label, city.origin] == 1 else city.name})"

    return {city.name: label(city) for city in cities}


def _shortened(label: str) -> str:
    """The end stays, since that is where a mode, a number or a country tells two cities apart."""
    if len(label) <= _MOST_LETTERS:
        return label
    start = _MOST_LETTERS // 3
    return f"{label[:start].rstrip()}…{label[start + 1 - _MOST_LETTERS :].lstrip()}"


@contextlib.contextmanager
def _echoing() -> Iterator[None]:
    token = _is_echo.set(True)
    try:
        yield
    finally:
        _is_echo.reset(token)


def typed_theta(text: str) -> float:
    """Both 40% and 40 are per cent, as the field shows them. A bare decimal up to 1.0 is a share, as in the paper."""
    try:
        number = float(text.strip().removesuffix("%").replace(",", "."))
    except ValueError:
        number = math.nan
    if not 0 <= number <= 100:
        raise KspwloError(f"θ cannot be {show(text)}. Type a share from 0 to 100 %, such as 40% or 0.4.")
    is_share = "%" not in text and (number < 1 or (number == 1 and not text.strip().isdigit()))
    return number if is_share else round(number / 100, 12)
