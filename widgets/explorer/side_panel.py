"""The tabs beside the map. Only the open one is built."""

from collections.abc import Callable
from functools import partial

from kspwlo_widgets.explorer.state import Snapshot, Store
from kspwlo_widgets.explorer.tabs.algorithms import AlgorithmsTab
from kspwlo_widgets.explorer.tabs.compare import CompareTab
from kspwlo_widgets.explorer.tabs.keep import KeepTab
from kspwlo_widgets.explorer.tabs.place import PlaceTab
from kspwlo_widgets.explorer.tabs.routes import RoutesTab
from kspwlo_widgets.explorer.tabs.sweep import SweepTab
from kspwlo_widgets.explorer.tabs.tab import Event, Tab, in_one_step, setting
from kspwlo_widgets.explorer.tabs.what_if import WhatIfTab
from kspwlo_widgets.html import Action, LiveHtml, button, tag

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
    def __init__(self, store: Store, repaint: Callable[[], None]) -> None:
        self._store = store
        self._repaint = repaint
        self.widget = LiveHtml(in_one_step(store, {"tab": setting(store, "tab", "value")}), store.report)
        self.tabs = {name: kind(store, self.widget.download) for name, kind in _TABS.items()}
        for tab in self.tabs.values():
            actions = {name: partial(self._handle, action) for name, action in tab.actions().items()}
            self.widget.actions |= in_one_step(store, actions)

    def paint(self, state: Snapshot) -> None:
        for name, tab in self.tabs.items():
            if name != state.tab:
                tab.rest()
        if state.tab is None:
            self.widget.html = ""
            return
        titles = (
            button(tab.title, "tab", name, role="tab", aria_selected=str(name == state.tab).lower())
            for name, tab in self.tabs.items()
            if tab.title
        )
        body = tag("div.body", self.tabs[state.tab].render(state), role="tabpanel", data_key=state.tab)
        self.widget.html = tag("div.side", tag("div.tabs", titles, role="tablist"), body)

    def _handle(self, action: Action, event: Event) -> None:
        try:
            action(event)
        finally:
            self._repaint()  # A tab keeps to itself what is folded or half typed.
