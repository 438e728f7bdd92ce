"""What to download: a place, a box, or a square round a point. Checked before any server is asked."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely

from kspwlo.errors import KspwloError, real_number, show
from kspwlo.readers.options import Box, check_box, check_degrees

MAX_SQUARE_KM = {"drive": 2500, "bike": 1000, "walk": 1000}
MAX_PLACE_LETTERS = 150
METRES_PER_DEGREE = 111_195
# An area that crosses the antimeridian would span the globe.
MARGIN_METRES = 1000
FAR_KM = 15
EXTRACT_ADVICE = "load an .osm.pbf extract with kspwlo.load, whose bbox= cuts a town out of a region's file"


class DownloadError(KspwloError):
    """A download failed or was cancelled, and left the cached cities as they were.

    `kind` is one of "offline", "unknown-place", "no-boundary", "too-large", "rate-limited", "overloaded",
    "partial", "no-streets", "unsupported-area", "cancelled" and "failed".
    """

    def __init__(self, message: str, kind: str = "failed", remedy: str = "", **facts: object) -> None:
        super().__init__(message, kind=kind, remedy=remedy, **facts)


@dataclass(frozen=True)
class Place:
    """A match of `kspwlo.find_places`, which `kspwlo.download` takes in place of a name.

    Attributes
    ----------
    name
        What a person would call it. Where two matches are alike it has the country, and if need be the region.
    full_name
        Its whole address.
    country
        The country that it lies in.
    lat, lon
        Its centre, in degrees.
    outline
        A Shapely polygon or multipolygon in degrees, without any far islands. None if the place is only a point.
    square_km
        The area within `outline`.
    far_square_km
        The area of the far islands that `outline` leaves out.
    kind
        What Nominatim calls it, such as "city" or "quarter".
    """

    name: str
    full_name: str = field(repr=False)
    country: str = field(repr=False)
    lat: float
    lon: float
    outline: Any = field(default=None, repr=False)
    square_km: float = 0.0
    far_square_km: float = field(default=0.0, repr=False)
    kind: str = field(default="place", repr=False)


class Area(NamedTuple):
    """A name to look up, a place that was found, or a box as (west, south, east, north)."""

    label: str
    place: str | Place | None = None
    box: Box | None = None

    @property
    def description(self) -> str:
        """A cached city is recognised by this, so it must not change."""
        if self.box is not None:
            return f"the box ({', '.join(f'{side:.6f}' for side in self.box)})"
        if isinstance(self.place, Place):
            return f"{self.place.full_name}, at {position(self.place.lat, self.place.lon)}"
        return f'"{self.place}"'


def check_area(place: object, bbox: object, point: object, radius: object, mode: str) -> Area:
    if sum(given is not None for given in (place, bbox, point)) != 1 or (point is None) != (radius is None):
        raise KspwloError(
            "Give one area: a place name, bbox=(west, south, east, north), or point=(lat, lon) with radius in metres."
        )
    if isinstance(place, Place):
        check_place(place, mode)
        return Area(place.name, place=place)
    if place is not None:
        name = check_name(place)
        return Area(name, place=name)
    if point is not None:
        lat, lon = check_degrees("point", point, ("lat", "lon"))
        metres = real_number("radius", radius, 1)
        rise = metres / METRES_PER_DEGREE
        run = rise / math.cos(math.radians(lat))
        west = lon - run
        south = lat - rise
        east = lon + run
        north = lat + rise
    else:
        west, south, east, north = check_box(bbox)
    turns = 360 * round((west + east) / 720)  # A map that was panned round the globe reports such longitudes.
    box = (west - turns, south, east - turns, north)
    width, height = size_km(box)
    check_size("The area", box, width * height, mode)
    centre = position((south + north) / 2, (west + east) / 2 - turns)
    return Area(f"{centre}, {width:.1f} × {height:.1f} km", box=box)


def check_name(name: object) -> str:
    is_text = isinstance(name, str) and any(map(str.isalnum, name)) and len(name) <= MAX_PLACE_LETTERS
    words = " ".join(str(name).split())
    if not is_text or any("\ud800" <= letter <= "\udfff" for letter in words):  # Bytes that were not decoded.
        raise KspwloError(f'{show(name)} is not a place name. Give one such as "Delft, Netherlands".')
    return words


def check_place(place: Place, mode: str) -> None:
    if place.outline is None:
        raise only_a_point(place, f"{place.full_name} has no boundary in OpenStreetMap: it is only a point.")
    check_size(show(place.full_name), place.outline.bounds, place.square_km, mode)


def fits(place: Place, mode: str) -> bool:
    """Whether the whole place can be downloaded."""
    try:
        check_place(place, mode)
    except DownloadError:
        return False
    return True


def only_a_point(place: Place, cause: str) -> DownloadError:
    remedy = f"Name the town round it, or give a box, or the point ({place.lat:.4f}, {place.lon:.4f}) with a radius."
    return DownloadError(cause, "no-boundary", remedy, lat=place.lat, lon=place.lon)


def check_size(what: str, box: Box, square_km: float, mode: str) -> None:
    if square_km > MAX_SQUARE_KM[mode]:
        raise DownloadError(
            f"{what} is too large: it covers {square_km:,.0f} km², and the limit for mode {mode} is "
            f"{MAX_SQUARE_KM[mode]:,} km².",
            "too-large",
            f"Choose a smaller area, or {EXTRACT_ADVICE}.",
        )
    west, south, east, north = box
    latitude = max(-south, north)
    margin = MARGIN_METRES / METRES_PER_DEGREE / math.cos(math.radians(latitude))
    if latitude > 80 or max(-west, east) + margin >= 180:
        raise DownloadError(
            f"{what} touches the antimeridian or lies near a pole, where no download works.",
            "unsupported-area",
            f"Instead, {EXTRACT_ADVICE}.",
        )


def near_parts(outline: Any, lat: float, lon: float) -> tuple[Any, Any]:
    """The parts that are reached from the centre by hops of at most `FAR_KM`, and the rest."""
    parts = shapely.get_parts(outline)
    scale = np.array([math.cos(math.radians(lat)), 1]) * METRES_PER_DEGREE / 1000
    in_km = shapely.simplify(shapely.transform(parts, lambda points: points * scale), 0.1)
    # Not the largest part, which may be the waters round a far island.
    reached = np.array([shapely.distance(parts, shapely.Point(lon, lat)).argmin()])
    near = np.zeros(len(parts), np.bool_)
    tree = shapely.STRtree(in_km)
    while len(reached):
        near[reached] = True
        neighbours = np.unique(tree.query(in_km[reached], "dwithin", FAR_KM)[1])
        reached = neighbours[~near[neighbours]]
    kept = parts[near]
    return kept[0] if len(kept) == 1 else shapely.MultiPolygon(list(kept)), shapely.MultiPolygon(list(parts[~near]))


def square_km_of(outline: Any) -> float:
    """Measured in Lambert's cylindrical projection, which keeps areas."""
    flat = shapely.transform(outline, lambda at: np.column_stack([np.radians(at[:, 0]), np.sin(np.radians(at[:, 1]))]))
    return float(flat.area * math.degrees(METRES_PER_DEGREE / 1000) ** 2)


def position(lat: float, lon: float) -> str:
    return f"{abs(lat):.4f}°{'NS'[lat < 0]} {abs(lon):.4f}°{'EW'[lon < 0]}"


def size_km(box: Box) -> tuple[float, float]:
    west, south, east, north = box
    kilometres = METRES_PER_DEGREE / 1000
    return (east - west) * kilometres * math.cos(math.radians((south + north) / 2)), (north - south) * kilometres
