"""Between a control on the page and the store."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from kspwlo_widgets.explorer.state import Store
from kspwlo_widgets.html.live_html import Action

Event = dict[str, Any]


def in_one_step(store: Store, actions: Mapping[str, Action]) -> dict[str, Action]:
    """Each action sees the state as it is until it has ended, and its error shows in the status line."""

    def run(action: Action, event: Event) -> None:
        store.act(partial(action, event))

    return {name: partial(run, action) for name, action in actions.items()}


def setting(store: Store, name: str, field: str = "input", convert: Callable[[Any], Any] | None = None) -> Action:
    """An action that takes a setting from a field of the event."""
    return lambda event: store.change(**{name: convert(event[field]) if convert else event[field]})
