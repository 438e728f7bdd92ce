"""Other places: from OpenStreetMap, or from a file."""

import re
import threading
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import kspwlo
from kspwlo import KspwloError, Network, catalogue
from kspwlo.common.assignments import load_options, read_assignment
from kspwlo.errors import show
from kspwlo.files.recognition import Format, recognise
from kspwlo.files.unpacking import opened
from kspwlo.network.connectivity import summarise
from kspwlo.network.core import renamed
from kspwlo_widgets.explorer.state import Snapshot
from kspwlo_widgets.explorer.state.remedies import REMEDIES
from kspwlo_widgets.explorer.tabs import download
from kspwlo_widgets.explorer.tabs.loading import OwnCities, Progress, free_name, open_later
from kspwlo_widgets.explorer.tabs.tab import Event, Tab
from kspwlo_widgets.explorer.tabs.uploads import Upload
from kspwlo_widgets.html import Action, tag

MAX_UPLOAD_BYTES = 500 * 2**20
_EXTRACT = re.compile(r"(?i)\.(osm|pbf)(\.(gz|bz2|xz))?$")
_COMPANION = re.compile(r"(?i)(\.(dbf|shx|prj|cpg|qix|sb[nx]|shp.xml|co|cnode)|_(node|trips|flow).tntp)(\.\w+)?$")


class PlaceTab(Tab):
    @cached_property
    def _cities(self) -> OwnCities:
        return OwnCities(self.store)

    @cached_property
    def _upload(self) -> Upload:
        return Upload("upload", MAX_UPLOAD_BYTES)

    def actions(self) -> dict[str, Action]:
        return download.actions(self.store) | self._cities.actions() | {"upload": self._receive}

    def render(self, state: Snapshot) -> Any:
        options = tag(
            "input.grow", name="options", aria_label="Reading options", placeholder="Options, like crs=EPSG:3006"
        )
        return [
            download.render(state),
            tag("h4", "From a file"),
            tag("form.row", self._upload.button("Upload…", multiple=True), options),
            tag(
                "p.hint",
                f"An OpenStreetMap extract, which is read for {download.MODES[state.mode].lower()}, whole or with "
                "bbox=west,south,east,north; or GraphML, GeoPackage, GeoJSON, CSV, DIMACS, TNTP, or a shapefile with "
                "its companions. It stays in the City menu.",
                hidden=bool(state.matches),  # They need the room.
            ),
            self._cities.render(state),
            tag("details", tag("summary", f"About {state.network.name}"), tag("p.hint", _summary(state.network))),
        ]  # fmt: skip

    def rest(self) -> None:
        self._cities.rest()

    def _receive(self, event: Event) -> None:
        folder = self._upload.receive(event)
        if folder:
            options = event["form"].get("options", "")
            mode = self.store.now.mode
            open_later(self.store, "Reading the file…", partial(_read, folder, options, mode))
        elif event["step"] == "begin":
            self.store.change(notice=f"Uploading {event['total'] / 2**20:,.1f} MB…")


def _summary(network: Network) -> str:
    return network.derived(("summary text", network.name), lambda: summarise(network, REMEDIES))


def _read(
    folder: TemporaryDirectory[str], options: str, mode: str, _: Progress, cancel: threading.Event
) -> tuple[Network, str]:
    with folder as name:
        files = sorted(Path(name).iterdir())
        main = [path for path in files if not _COMPANION.search(path.name)] or files
        if len(main) > 1:
            names = ", ".join(path.name for path in main[:5])
            raise KspwloError(f"These are {len(main)} networks ({names}). Upload one, with its companion files.")
        given = _parsed(options)
        if mode != "drive" and is_extract(main[0]):
            given.setdefault("mode", mode)
        network = kspwlo.load(main[0], **given)
    network.file = None  # It has gone with the folder.
    if given.get("mode", "drive") != "drive" and "name" not in given:
        network = renamed(network, f"{network.name} ({given['mode']})")
    if cancel.is_set():
        return network, ""
    label = network.name if catalogue.city_name(network.name) else "Upload"
    city = catalogue.add_city(network, free_name(label, network))
    return renamed(network, city.label), city.name


def is_extract(path: Path) -> bool:
    """Only there does the mode choose the streets. Any other file has them chosen already."""
    with opened(path) as source:
        if source.is_zip():
            return any(_EXTRACT.search(member) for member in source.members())
        return not _COMPANION.search(path.name) and recognise(source) in (Format.OSM_PBF, Format.OSM_XML)


def _parsed(options: str) -> dict[str, Any]:
    """`crs=EPSG:3006, directed=False` as keywords for `load`."""
    parsed = []
    for option in filter(str.strip, re.split(r"[,;\s]+(?=\w+\s*=)", options)):
        given = read_assignment(option)
        if given is None or given.name == "source":
            raise KspwloError(f"{show(option)} is not an option. Write them like crs=EPSG:3006, directed=False.")
        parsed.append(given)
    return load_options(parsed)
