"""The cities that have a name: bundled ones, those in shared folders, and those in the user's cache."""

import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from platformdirs import user_cache_path

import kspwlo_data
from kspwlo import cityfile
from kspwlo.downloading.paper_networks import PAPER_NETWORKS
from kspwlo.errors import KspwloError, show, unknown_choice
from kspwlo.network import Network
from kspwlo.network.core import renamed

BUNDLED = ("gothenburg", "coquimbo", "helsinki", "helsinki-drive", "paper-example")
# A download of "Helsinki" has this name too, and so a city of the user's own may take it.
_GIVES_WAY = {"helsinki-drive"}
MAX_NAME_BYTES = 200

# Tables, JSON and archives are as likely to hold trips or results, so they load by file name but are not listed.
_NETWORK_FILE = re.compile(
    r"(?P<stem>[^.].*?)(\.(kspwlo|graphml|osm\.pbf|osm|pbf|gr|gpkg|shp|geojson|cedge)|_net\.tntp)(\.(gz|bz2|xz|zip))?",
    re.IGNORECASE,
)


class City(NamedTuple):
    """An entry of the menu of cities.

    Attributes
    ----------
    name
        What to give to `kspwlo.load`.
    label
        What the menu shows.
    origin
        "bundled" if it comes with kspwlo, "shared" if it is in a folder of `KSPWLO_DATA`, or else "cache".
    path
        The file that holds it.
    """

    name: str
    label: str
    origin: Literal["bundled", "shared", "cache"]
    path: Path


def cache_folder() -> Path:
    """Where downloaded and added cities are kept."""
    return Path(os.environ.get("KSPWLO_CACHE") or user_cache_path("kspwlo")).expanduser() / "cities"


def shared_folders() -> list[Path]:
    """The read-only folders named in `KSPWLO_DATA`, separated as in `PATH`."""
    return [Path(folder).expanduser() for folder in os.environ.get("KSPWLO_DATA", "").split(os.pathsep) if folder]


def city_name(label: str) -> str:
    """A name that is safe as a file name: `Delft, Netherlands (drive)` gives `delft-netherlands-drive`."""
    letters = unicodedata.normalize("NFKC", label).casefold()
    return "-".join("".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in letters).split())


def list_cities() -> list[City]:
    """List the cities that `kspwlo.load` knows by name, without reading any of them.

    Returns
    -------
    list of City
        They are in the order in which `kspwlo.load` looks for a name.
    """
    cities: dict[str, City] = {}
    for city in _all_entries():
        # A hidden entry stays within reach under its file name, or else its path.
        name = next((name for name in (city.name, city.path.name) if name not in cities), str(city.path))
        cities[name] = (
            city if name == city.name else city._replace(name=name, label=f"{city.path.name} ({city.origin})")
        )
    return list(cities.values())


def find_city(name: str) -> City | None:
    """The city with this name or label in any letter case, or the shared file of this name."""
    cities = list_cities()
    for city in cities:
        if city.name == name:
            return city
    for folder in shared_folders():
        if os.path.isfile(folder / name):  # noqa: PTH113 (Path.is_file raises on an overlong name)
            return City(name, name, "shared", folder / name)
    wanted = city_name(name)
    by_name = [city for city in cities if city.name == wanted]
    # No label may stand in for one of the paper's networks.
    by_label = [city for city in cities if city_name(city.label) == wanted and wanted not in PAPER_NETWORKS]
    return next(iter(by_name + by_label), None)


def cache_path(name: str) -> Path:
    """Where a city of this name goes in the cache, or an error if the name cannot be used."""
    stem = city_name(name) if isinstance(name, str) else ""
    if not 0 < len(stem.encode()) <= MAX_NAME_BYTES:
        raise KspwloError(f"{show(name)} cannot name a city. Give a short name with letters or digits.")
    if (stem in BUNDLED and stem not in _GIVES_WAY) or stem in PAPER_NETWORKS:
        raise KspwloError(f"The name {show(stem)} is kept for a network that comes with kspwlo. Choose another name.")
    return cache_folder() / (stem + cityfile.SUFFIX)


def name_for_its_mode(network: Network) -> str:
    """The network's name, with its mode added if the cache holds a city of that name for another mode."""
    path = cache_path(network.name)
    if network.mode is None or not path.exists():
        return network.name
    try:
        other_mode = cityfile.read(path).mode
    except cityfile.DamagedCityError:  # Adding it again is how it is rebuilt.
        return network.name
    if other_mode in (None, network.mode):
        return network.name
    return f"{network.name} ({network.mode})"


def add_city(network: Network, name: str | None = None) -> City:
    """Keep a network in the cache, so that `kspwlo.load` and the explorer's menu know it by name.

    Parameters
    ----------
    network
        The network to keep.
    name
        What to call it. By default it keeps its own name. A cached city of that name is replaced.

    Returns
    -------
    City
        Its entry in the menu.
    """
    if not isinstance(network, Network):
        raise KspwloError(f"A {type(network).__name__} is not a Network; pass it to kspwlo.load() first.")
    label = network.name if name is None else name
    path = cache_path(label)
    store(renamed(network, label), path)
    return next(city for city in list_cities() if city.path == path)


def store(network: Network, path: Path) -> None:
    """Write a city into the cache, making the folder if need be."""
    made_cache_folder()
    cityfile.save(network, path)


def made_cache_folder() -> Path:
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable_cache(error) from None
    return folder


def unwritable_cache(error: OSError) -> KspwloError:
    return KspwloError(f"Cannot write to {cache_folder()}: {error.strerror}. Set KSPWLO_CACHE to a writable folder.")


def remove_city(name: str) -> None:
    """Delete a city from the cache. Bundled and shared cities are never touched.

    Parameters
    ----------
    name
        Its name, as `list_cities` gives it.
    """
    _delete(cached_city(name, "removed").path)


def rename_city(name: str, new_name: str) -> City:
    """Give a city in the cache another name. No other city is replaced or hidden by it.

    Parameters
    ----------
    name, new_name
        What it is called, and what it shall be called.

    Returns
    -------
    City
        Its new entry in the menu.
    """
    city = cached_city(name, "renamed")
    path = cache_path(new_name)
    if city.path.suffix != cityfile.SUFFIX or city.name in PAPER_NETWORKS:
        raise KspwloError(f"{show(city.label)} is found by the name of its file, so it cannot be renamed.")
    if path != city.path and (path.exists() or find_city(new_name) not in (None, city)):
        raise KspwloError(f"There is a city called {show(new_name)} already. Choose another name.")
    entry = add_city(cityfile.read(city.path), new_name.strip())
    if not path.samefile(city.path):
        _delete(city.path)
    return entry


def _delete(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable_cache(error) from None


def cached_city(name: str, to_be: str) -> City:
    """The city of this name in the cache, or an error that says why it cannot be "removed", say."""
    if not isinstance(name, str):
        raise KspwloError(f"{show(name)} is not the name of a city. Give it as text.")
    cached = [city for city in list_cities() if city.origin == "cache"]
    for city in cached:
        if name == city.name or city_name(name) == city.path.stem:
            return city
    other = find_city(name)
    if other:
        if other.origin == "cache":  # By its label, which may say more than its file's name.
            return other
        raise KspwloError(f"{show(name)} is a {other.origin} city ({other.path}). Only cached cities can be {to_be}.")
    raise unknown_choice("cached city", name, [city.name for city in cached], "The cache has")


def _all_entries() -> Iterator[City]:
    paths = [Path(kspwlo_data.__file__).with_name(name + cityfile.SUFFIX) for name in BUNDLED]
    bundled = [City(path.stem, _label(path, path.stem), "bundled", path) for path in paths]
    added = [city for folder in shared_folders() for city in _entries_in(folder, "shared")]
    added += _entries_in(cache_folder(), "cache")
    taken = _GIVES_WAY.intersection(city.name for city in added)
    yield from (city for city in bundled if city.name not in taken)
    yield from added
    yield from (city for city in bundled if city.name in taken)


def _entries_in(folder: Path, origin: Literal["shared", "cache"]) -> Iterator[City]:
    try:
        paths = sorted(path for path in folder.iterdir() if path.is_file())
    except OSError:  # A class's share may be offline; `kspwlo cities` says so.
        return
    reserved = {f"{paper.stem}.cedge".lower(): name for name, paper in PAPER_NETWORKS.items()}
    for path in paths:
        name = reserved.get(path.name.lower().removesuffix(".gz"))
        if name:
            yield City(name, PAPER_NETWORKS[name].label, origin, path)
        elif match := _NETWORK_FILE.fullmatch(path.name):
            name = city_name(match["stem"])
            if not name or (name in PAPER_NETWORKS and path.suffix != cityfile.SUFFIX):
                yield City(path.name, path.name, origin, path)
            else:
                yield City(name, _label(path, match["stem"]), origin, path)


def _label(path: Path, fallback: str) -> str:
    if path.suffix != cityfile.SUFFIX:
        return fallback
    try:
        return cityfile.read_name(path)
    except cityfile.DamagedCityError:
        return f"{fallback} (damaged)"
    except KspwloError:
        return f"{fallback} (cannot be opened)"
