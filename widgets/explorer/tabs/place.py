"""Other places: by name, by the map's view, or from a file."""

import re
import threading
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import kspwlo
from kspwlo import KspwloError, Network, catalogue
from kspwlo.downloading.paper_networks import PAPER_NETWORKS
from kspwlo.errors import show
from kspwlo.geo.connectivity import summarise
from kspwlo.network import renamed
from kspwlo.readers.osm.tags import check_mode
from kspwlo.readers.recognition import Format, recognise
from kspwlo.readers.text.assignments import load_options, read_assignment
from kspwlo.readers.unpacking import opened
from kspwlo_widgets.explorer.actions import Event
from kspwlo_widgets.explorer.controls.loading import Progress, open_later
from kspwlo_widgets.explorer.state import Camera, Snapshot
from kspwlo_widgets.explorer.state.remedies import REMEDIES
from kspwlo_widgets.explorer.tabs.own_cities import OwnCities
from kspwlo_widgets.explorer.tabs.tab import Tab
from kspwlo_widgets.explorer.uploads import Upload
from kspwlo_widgets.html.live_html import Action
from kspwlo_widgets.html.markup import button, select, tag
from kspwlo_widgets.maps.frame import Box, MapFrame, to_degrees, to_world

NOMINATIM_POLICY = "https://operations.osmfoundation.org/policies/nominatim/"
MAX_UPLOAD_BYTES = 500 * 2**20
_MODES = {"drive": "Driving", "bike": "Cycling", "walk": "Walking"}
_WORLD = Box.around(to_world([[-170, -55], [180, 70]]))
_EXTRACT = re.compile(r"(?i)\.(osm|pbf)(\.(gz|bz2|xz))?$")
_COMPANION = re.compile(r"(?i)(\.(dbf|shx|prj|cpg|qix|sb[nx]|shp.xml|co|cnode)|_(node|trips|flow).tntp)(\.\w+)?$")


class PlaceTab(Tab):
    _mode = "drive"

    @cached_property
    def _cities(self) -> OwnCities:
        return OwnCities(self.store)

    @cached_property
    def _upload(self) -> Upload:
        return Upload("upload", MAX_UPLOAD_BYTES)

    def actions(self) -> dict[str, Action]:
        return self._cities.actions() | {
            "mode": lambda event: setattr(self, "_mode", check_mode(event["input"])),
            "download-place": self._download_place,
            "download-view": self._download_view,
            "world": self._show_world,
            "upload": self._receive,
        }

    def render(self, state: Snapshot) -> Any:
        place = tag(
            "input.grow", name="place", aria_label="Place name", placeholder="Delft, Netherlands", autocomplete="off"
        )
        options = tag(
            "input.grow", name="options", aria_label="Reading options", placeholder="Options, like crs=EPSG:3006"
        )
        mode = select("Travel mode", _MODES, self._mode, name="mode", data_action="mode")
        policy = tag("a", "usage policy", href=NOMINATIM_POLICY, target="_blank", rel="noopener")
        return [
            tag(
                "form.stack",
                tag("div.row", tag("h4.grow", "From OpenStreetMap"), mode),
                tag("div.row", place, tag("button", "Download")),
                tag(
                    "p.hint", "The name goes to Nominatim, whose ", policy,
                    " allows one request a second from all users together. A map view needs no look-up.",
                ),
                tag(
                    "div.row",
                    button("Use this map view", "download-view"),
                    button("Show the world", "world", title="Turns the online map on"),
                ),
                data_action="download-place",
            ),
            tag("h4", "From a file"),
            tag("form.row", self._upload.button("Upload…", multiple=True), options),
            tag(
                "p.hint",
                f"An OpenStreetMap extract, which is read for {_MODES[self._mode].lower()}; or GraphML, GeoPackage, "
                "GeoJSON, CSV, DIMACS, TNTP, or a shapefile with its companions. It stays in the City menu.",
            ),
            self._cities.render(state),
            tag("details", tag("summary", f"About {state.network.name}"), tag("p.hint", _summary(state.network))),
        ]  # fmt: skip

    def rest(self) -> None:
        self._cities.rest()

    def _show_world(self, _: Event) -> None:
        state = self.store.now
        before = state.tiles if state.tiles_before_world is None else state.tiles_before_world
        self.store.change(tiles=True, tiles_before_world=before, camera=Camera(_WORLD, margin=0))

    def _download_place(self, event: Event) -> None:
        place = event["form"]["place"].strip()
        if not place:
            raise KspwloError("Type the name of a town or a district first, such as Delft, Netherlands.")
        open_later(self.store, f"Looking up {place}…", partial(_download, place=place, mode=event["form"]["mode"]))

    def _download_view(self, event: Event) -> None:
        state, box = self.store.now, self.store.now.visible_box
        if box is None or not (state.tiles or MapFrame.of(state.network).is_geographic):
            raise KspwloError("This map is not a place on Earth. Press Show the world, then zoom in on a town.")
        (west, south), (east, north) = to_degrees([box[:2], box[2:]]).tolist()
        if east - west >= 180:
            raise KspwloError("The map shows too large an area to download. Zoom in on a town.")
        bbox = (_wrapped(west), south, _wrapped(east), north)
        open_later(
            self.store, "Asking for the streets in view…", partial(_download, bbox=bbox, mode=event["form"]["mode"])
        )

    def _receive(self, event: Event) -> None:
        if folder := self._upload.receive(event):
            options, mode = event["form"].get("options", ""), self._mode
            open_later(self.store, "Reading the file…", partial(_read, folder, options, mode))
        elif event["step"] == "begin":
            self.store.change(notice=f"Uploading {event['total'] / 2**20:,.1f} MB…")


def _summary(network: Network) -> str:
    return network.derived(("summary text", network.name), lambda: summarise(network, REMEDIES))


def _wrapped(longitude: float) -> float:
    return round((longitude + 180) % 360 - 180, 6)


def _download(progress: Progress, cancel: threading.Event, **request: Any) -> tuple[Network, str]:
    network = kspwlo.download(**request, progress=progress, cancel=cancel)
    city = catalogue.find_city(network.name)
    return network, city.name if city else ""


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
        if mode != "drive" and _is_extract(main[0]):
            given.setdefault("mode", mode)
        network = kspwlo.load(main[0], **given)
    if given.get("mode", "drive") != "drive" and "name" not in given:
        network = renamed(network, f"{network.name} ({given['mode']})")
    if cancel.is_set():
        return network, ""
    city = catalogue.add_city(network, _free_name(network))
    return renamed(network, city.label), city.name


def _is_extract(path: Path) -> bool:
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


def _free_name(network: Network) -> str:
    """An upload never replaces another city."""
    taken = {city.name: city for city in catalogue.list_cities()}
    label, number = network.name if catalogue.city_name(network.name) else "Upload", 1
    stem = label
    while (name := catalogue.city_name(label)) in taken or name in PAPER_NETWORKS:
        if name in taken and taken[name].origin == "cache" and _is_same(taken[name].path, network):
            break
        label = f"{stem} ({(number := number + 1)})"
    return label


def _is_same(path: Path, network: Network) -> bool:
    try:
        return kspwlo.load(path).fingerprint == network.fingerprint
    except KspwloError:
        return False
