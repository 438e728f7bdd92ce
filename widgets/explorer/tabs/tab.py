"""What every tab of the side panel has."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from kspwlo_widgets.explorer.state import Snapshot, Store
from kspwlo_widgets.html.live_html import Action
from kspwlo_widgets.html.markup import tag

NO_ROUTES_YET = tag("p.hint", "Click a source and a target on the map first.")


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
                store.act(without_it)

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
