"""The tabs beside the map. Only the open one is built."""

from collections.abc import Callable
from typing import Any

from kspwlo_widgets.controls import ExplorerState
from kspwlo_widgets.live_html import LiveHtml
from kspwlo_widgets.markup import button, tag
from kspwlo_widgets.tab import Tab
from kspwlo_widgets.tab_algorithms import AlgorithmsTab
from kspwlo_widgets.tab_compare import CompareTab
from kspwlo_widgets.tab_keep import KeepTab
from kspwlo_widgets.tab_place import PlaceTab
from kspwlo_widgets.tab_routes import RoutesTab
from kspwlo_widgets.tab_sweep import SweepTab
from kspwlo_widgets.tab_what_if import WhatIfTab

_TABS: dict[str, type[Tab]] = {
    "routes": RoutesTab,
    "compare": CompareTab,
    "sweep": SweepTab,
    "what-if": WhatIfTab,
    "algorithms": AlgorithmsTab,
    "keep": KeepTab,
    "place": PlaceTab,
}


class SidePanel:
    def __init__(self, state: ExplorerState, repaint: Callable[[], None]) -> None:
        self._state = state
        self.widget = LiveHtml({"tab": lambda event: setattr(state, "tab", event["value"])}, state.report)
        self.tabs = {name: kind(state, repaint, self.widget.download) for name, kind in _TABS.items()}
        for tab in self.tabs.values():
            self.widget.actions |= {name: self._handler(action, repaint) for name, action in tab.actions().items()}

    def refresh(self) -> None:
        current = self._state.tab
        for name, tab in self.tabs.items():
            if name != current:
                tab.rest()
        if current is None:
            self.widget.html = ""
            return
        titles = (
            button(tab.title, "tab", name, role="tab", aria_selected=str(name == current).lower())
            for name, tab in self.tabs.items()
            if tab.title
        )
        body = tag("div.body", self.tabs[current].render(), role="tabpanel", data_key=current)
        self.widget.html = tag("div.side", tag("div.tabs", titles, role="tablist"), body)

    def _handler(self, action: Callable[[Any], object], repaint: Callable[[], None]) -> Callable[[Any], None]:
        def handle(event: Any) -> None:
            with self._state.lock:
                if self._state.is_valid:  # so the error was about an earlier action, not about the question
                    self._state.error = ""
                repaint()
                action(event)

        return handle
