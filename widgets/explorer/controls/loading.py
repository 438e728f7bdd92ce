"""Switching to another network while the present one stays in use."""

import os
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from kspwlo import Network
from kspwlo.errors import note_of
from kspwlo.network import renamed
from kspwlo_widgets.explorer.state import Snapshot, Store, Task
from kspwlo_widgets.explorer.state.consequences import opening
from kspwlo_widgets.explorer.state.store import Follower
from kspwlo_widgets.maps.frame import MapFrame

Progress = Callable[[str], None]
# Gives a network, and what `kspwlo.load` takes to get it again.
Fetch = Callable[[Progress, threading.Event], tuple[Network, str]]

_LANE = "network"


def follower(store: Store) -> Follower:
    """Whatever opens a network or a scenario clears `progress`, and with that a load that is under way has lost."""

    def follow(before: Snapshot, after: Snapshot) -> dict[str, Any]:
        if before.progress and not after.progress:
            store.stop(_LANE)
        return {}

    return follow


def open_later(store: Store, message: str, fetch: Fetch) -> None:
    store.change(error="", notice="", progress=message)
    store.start(_LANE, partial(_load, fetch), progress="")


def cancel(store: Store) -> None:
    if store.now.progress:
        store.change(progress="", notice=f"Cancelled. The map still shows {store.now.network.name}.")


def rename(store: Store, name: str, source: str) -> None:
    """Give the open network another name, which figures and files then bear. All else stays as it is."""
    state, network = store.now, renamed(store.now.network, name)
    kept = {setting: getattr(state, setting) for setting in opening(state, {"network": network})}
    store.change(**kept | {"network": network, "network_source": source})


def name_to_load(source: Any) -> str:
    if not isinstance(source, str | os.PathLike):
        return ""
    path = Path(source).expanduser()
    return str(path.resolve()) if path.is_file() else os.fspath(source)


def _load(fetch: Fetch, task: Task) -> None:
    network, source = fetch(lambda text: task.change(progress=text), task.cancel)
    MapFrame.of(network)  # It takes a moment, which the painter should not have to spend.
    task.act(partial(_show, task.store, network, source))


def _show(store: Store, network: Network, source: str) -> None:
    store.change(network=network, network_source=source, progress="")
    if store.now.tab == "place":
        store.change(tab="routes", notice=f"{store.now.notice} {_advice_on(network)}".strip())


def _advice_on(network: Network) -> str:
    """A place matched to a namesake, or a forgotten companion file, should not go unnoticed."""
    if network.crs:
        return note_of(network.notes, "matched-place") or ""
    lack = "has no CRS, so its costs have no unit" if network.has_coordinates else "has no coordinates"
    return f"{network.name} {lack}. If a .prj, .co or such belongs to it, upload them together."
