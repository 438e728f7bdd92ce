"""The buttons beside the City menu that open the same area by car, by bicycle or on foot."""

from functools import partial
from pathlib import Path

import kspwlo
from kspwlo import Network
from kspwlo.downloading.same_area import as_place, city_for_mode, name_without_mode
from kspwlo.readers.osm.tags import check_mode
from kspwlo_widgets.explorer.state import Snapshot, Store, Task
from kspwlo_widgets.explorer.state.same_trip import MANNERS
from kspwlo_widgets.explorer.tabs import loading
from kspwlo_widgets.explorer.tabs.download import download_of
from kspwlo_widgets.explorer.tabs.place import is_extract
from kspwlo_widgets.html import Markup, button, tag
from kspwlo_widgets.maps.frame import MapFrame

_ICONS = {
    "drive": "M2.5 7.5 4 3.5h8l1.5 4M1.5 7.5h13v4h-13zM3.5 11.5v2M12.5 11.5v2M3.5 9.5h2M10.5 9.5h2",
    "bike": (
        "M.7 10.5a2.8 2.8 0 1 0 5.6 0 2.8 2.8 0 1 0-5.6 0M9.7 10.5a2.8 2.8 0 1 0 5.6 0 2.8 2.8 0 1 0-5.6 0"
        "M3.5 10.5 6 6h5l-3 4.5L5.5 4.5M4.5 4.5H7M12.5 10.5l-2.2-7h2"
    ),
    "walk": (
        "M7.8 2.3a1 1 0 1 0 2 0 1 1 0 1 0-2 0M8.3 5l-1 4.5L5 15M7.3 9.5l2.5 2.2.5 3.3"
        "M4.7 8.5l.8-2.3L8.3 5l1.4 2.5 2.3 1"
    ),
}


def buttons(state: Snapshot) -> Markup:
    """Only a street map on Earth has an area to get again."""
    network = state.network
    if network.mode is None or not MapFrame.of(network).is_geographic:
        return Markup()
    return tag("div.segments.modes", (_button(network, mode) for mode in MANNERS), role="group", aria_label="Mode")


def _button(network: Network, mode: str) -> Markup:
    label = MANNERS[mode].capitalize()
    is_open = mode == network.mode
    about = label if is_open else f"The same trip {MANNERS[mode]}. Streets that you do not have yet are downloaded"
    icon = tag("svg.icon", tag("path", d=_ICONS[mode]), viewBox="0 0 16 16")
    return button(icon, "same-area", mode, pressed=is_open, title=about, aria_label=label)


def open_in(store: Store, mode: str) -> None:
    network = store.now.network
    if check_mode(mode) != network.mode:
        message = f"Looking for {name_without_mode(network)} {MANNERS[mode]}…"
        loading.start(store, message, partial(_find, network, mode))


def _find(network: Network, mode: str, task: Task) -> None:
    """In the City menu, or else in the extract that the network was read from, or else at OpenStreetMap."""
    name = f"{name_without_mode(network)} ({mode})"
    city = city_for_mode(network, mode, task.cancel)
    file = network.file
    if city:
        loading.load(lambda *_: (kspwlo.load(city.name), city.name), task)
    elif file and Path(file.path).is_file() and is_extract(Path(file.path)):
        task.change(progress=f"Reading {Path(file.path).name} again…")
        options = {**file.options, "mode": mode, "name": name}
        loading.load(lambda *_: (kspwlo.load(file.path, **options), ""), task)
    else:
        label = loading.free_name(name)
        download = download_of(label, place=as_place(network, mode), mode=mode, name=label)
        task.act(partial(loading.start_download, task.store, download))
