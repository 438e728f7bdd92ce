"""What every tab has, and what lies between a control on the page and the store."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from kspwlo_widgets.explorer.state import Snapshot, Store
from kspwlo_widgets.html import Action, tag

NO_ROUTES_YET = tag("p.hint", "Click a source and a target on the map first.")

Event = dict[str, Any]


# What every tab of the side panel has.


class Tab(ABC):
    """Its actions change the store. Rendering reads only the snapshot that it is given, and starts nothing."""

    title = ""  # without one, the tab is opened from elsewhere

    def __init__(self, store: Store, download: Callable[[str, bytes], None]):
        self.store = store
        self.download = download

    @abstractmethod
    def actions(self) -> dict[str, Action]:
        """What its controls do, by their `data-action`."""

    @abstractmethod
    def render(self, state: Snapshot) -> Any:
        """Its content, as `markup.join` takes it."""

    def rest(self) -> None:  # noqa: B027
        """Forget what only matters while the tab is open."""

    def make_file(self, name: str, make: Callable[[], bytes]) -> None:
        """Have the browser save a file that takes a while. The status line says so meanwhile."""
        store = self.store

        def without_it() -> None:
            store.change(making=tuple(other for other in store.now.making if other != name))

        def work(_: object) -> None:
            try:
                self.download(name, make())
            finally:
                store.attempt(without_it)

        if name not in store.now.making:
            store.change(making=(*store.now.making, name))
            store.workers.submit(("file", name), work)


def typed_number(text: str) -> int | float | str:
    """What was typed, as a number if it is one."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


# Between a control on the page and the store.


def in_one_step(store: Store, actions: Mapping[str, Action]) -> dict[str, Action]:
    """Each action sees the state as it is until it has ended, and its error shows in the status line."""

    def run(action: Action, event: Event) -> None:
        store.act(partial(action, event))

    return {name: partial(run, action) for name, action in actions.items()}


def setting(store: Store, name: str, field: str = "input", convert: Callable[[Any], Any] | None = None) -> Action:
    """An action that takes a setting from a field of the event."""
    return lambda event: store.change(**{name: convert(event[field]) if convert else event[field]})
