"""The area that a city came from, and that area in another mode."""

import threading
from contextlib import suppress
from difflib import SequenceMatcher
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from kspwlo import catalogue, cityfile
from kspwlo.downloading.area import Place, fits, square_km_of
from kspwlo.errors import KspwloError
from kspwlo.network import Network
from kspwlo.network.projection import to_lonlat

_LEAST_COVERED = 0.9  # of a city's junctions. Ways that leave an area are often kept whole.


def area_of(network: Network) -> Any:
    """In degrees: the place or box of a download, the extent of an extract, or else the box of the streets."""

    def find() -> Any:
        if "extent" not in network.backdrop:
            return _box_of_streets(network)
        return shapely.transform(shapely.from_wkb(network.backdrop["extent"]), partial(to_lonlat, network))

    return network.derived("area in degrees", find)


def name_without_mode(network: Network) -> str:
    return network.name.removesuffix(f" ({network.mode})")


def as_place(network: Network, mode: str) -> Place:
    """The network's area, as `download` takes it. An extent that reaches far out to sea is cut back if need be."""
    name = name_without_mode(network)
    for outline in (area_of(network), area_of(network).intersection(_box_of_streets(network))):
        centre = outline.centroid
        place = Place(name, f"the area of {name}", "", centre.y, centre.x, outline, square_km_of(outline))
        if fits(place, mode):
            break
    return place


def city_for_mode(network: Network, mode: str, cancel: threading.Event) -> catalogue.City | None:
    """A city of the menu that is for `mode` and covers the network. Those of a like name are tried first."""
    junctions = to_lonlat(network, np.column_stack([np.asarray(network.x), np.asarray(network.y)]))
    name = name_without_mode(network)
    cities = [city for city in catalogue.list_cities() if city.path.suffix == cityfile.SUFFIX]
    for city in sorted(cities, key=lambda city: -SequenceMatcher(None, city.label, name).ratio()):
        if cancel.is_set():
            break
        with suppress(KspwloError, OSError):
            its_mode, area = _mode_and_area(city.path, city.path.stat().st_mtime_ns)
            if its_mode == mode and shapely.intersects_xy(area, junctions).mean() >= _LEAST_COVERED:
                return city
    return None


@lru_cache(maxsize=256)
def _mode_and_area(path: Path, _changed_at: int) -> tuple[str | None, Any]:
    city = cityfile.read(path)
    return (city.mode, area_of(city)) if city.crs and city.has_coordinates else (None, None)


def _box_of_streets(network: Network) -> Any:
    points = to_lonlat(network, network.shapes.points)
    return shapely.box(*np.nanmin(points, axis=0), *np.nanmax(points, axis=0))
