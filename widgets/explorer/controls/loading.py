"""Switching to another network while the present one stays in use."""

import os
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from kspwlo import Network
from kspwlo.errors import Reason, hearing_warnings, note_of
from kspwlo.network import renamed
from kspwlo_widgets.explorer.state import Snapshot, Store, Task
from kspwlo_widgets.explorer.state.consequences import opening
from kspwlo_widgets.explorer.state.remedies import REMEDIES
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
    start(store, message, partial(_load, fetch))


def start(store: Store, message: str, work: Callable[[Task], None]) -> None:
    """Do `work` in place of any other load or look-up. It must clear `progress` when it is done."""
    store.change(error="", notice="", progress=message)
    store.start(_LANE, work, progress="")


def cancel(store: Store) -> None:
    state = store.now
    if state.progress:
        remark = "" if state.is_choosing_area else f" The map still shows {state.network.name}."
        store.change(progress="", notice=f"Cancelled.{remark}")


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
    with hearing_warnings() as doubts:
        network, source = fetch(lambda text: task.change(progress=text), task.cancel)
    MapFrame.of(network)  # It takes a moment, which the painter should not have to spend.
    task.act(partial(_show, task.store, network, source, doubts))


def _show(store: Store, network: Network, source: str, doubts: list[Reason]) -> None:
    store.change(network=network, network_source=source, progress="")
    remarks = [store.now.notice, *(doubt.worded(REMEDIES) for doubt in doubts)]
    if store.now.tab == "place":
        store.change(tab="routes")
        remarks.append(_advice_on(network))
    store.change(notice=" ".join(dict.fromkeys(filter(None, remarks))))


def _advice_on(network: Network) -> str:
    """What a download left out, or a forgotten companion file, should not go unnoticed."""
    if network.crs:
        notes = (note_of(network.notes, kind) for kind in ("far-parts", "no-backdrop"))
        return " ".join(note.reason.worded(REMEDIES) for note in notes if note)
    lack = "has no CRS, so its costs have no unit" if network.has_coordinates else "has no coordinates"
    return f"{network.name} {lack}. If a .prj, .co or such belongs to it, upload them together."
