"""What to download: a place, a box, or a square round a point. Checked before any server is asked."""

import math
from typing import Any, NamedTuple

from kspwlo.errors import KspwloError, real_number, show

Box = tuple[float, float, float, float]

MAX_SQUARE_KM = {"drive": 2500, "bike": 1000, "walk": 1000}
MAX_PLACE_LETTERS = 150
METRES_PER_DEGREE = 111_195
# An area that crosses the antimeridian would span the globe.
MARGIN_METRES = 1000
EXTRACT_ADVICE = "load an .osm.pbf extract with kspwlo.load"


class DownloadError(KspwloError):
    """A download failed or was cancelled, and left nothing behind.

    `kind` is one of "offline", "unknown-place", "no-boundary", "too-large", "rate-limited", "overloaded",
    "partial", "no-streets", "unsupported-area", "cancelled" and "failed".
    """

    def __init__(self, message: str, kind: str = "failed", remedy: str = "", **facts: object) -> None:
        super().__init__(message, kind=kind, remedy=remedy, **facts)


class Area(NamedTuple):
    """A place to look up, or else a box as (west, south, east, north)."""

    label: str
    place: str | None = None
    box: Box | None = None

    @property
    def description(self) -> str:
        return f'"{self.place}"' if self.box is None else f"the box ({', '.join(f'{side:.6f}' for side in self.box)})"


def check_area(place: object, bbox: object, point: object, radius: object, mode: str) -> Area:
    if sum(given is not None for given in (place, bbox, point)) != 1 or (point is None) != (radius is None):
        raise KspwloError(
            "Give one area: a place name, bbox=(west, south, east, north), or point=(lat, lon) with radius in metres."
        )
    if place is not None:
        if not isinstance(place, str) or not any(map(str.isalnum, place)) or len(place) > MAX_PLACE_LETTERS:
            raise KspwloError(f'{show(place)} is not a place name. Give one such as "Delft, Netherlands".')
        name = " ".join(place.split())
        return Area(name, place=name)
    if point is not None:
        lat, lon = _degrees("point", point, ("lat", "lon"))
        metres = real_number("radius", radius, 1)
        rise = metres / METRES_PER_DEGREE
        run = rise / math.cos(math.radians(lat))
        west, south, east, north = lon - run, lat - rise, lon + run, lat + rise
    else:
        west, south, east, north = _degrees("bbox", bbox, ("west", "south", "east", "north"))
        if west > 90 and east < -90:
            east += 360
        if west >= east or south >= north:
            raise KspwloError(f"bbox is {show(bbox)}, which is empty. The order is (west, south, east, north).")
    turns = 360 * round((west + east) / 720)  # A map that was panned round the globe reports such longitudes.
    box = (west - turns, south, east - turns, north)
    width, height = _size_km(box)
    check_size("The area", box, width * height, mode)
    lat, lon = (south + north) / 2, (west + east) / 2 - turns
    centre = f"{abs(lat):.4f}°{'NS'[lat < 0]} {abs(lon):.4f}°{'EW'[lon < 0]}"
    return Area(f"{centre}, {width:.1f} × {height:.1f} km", box=box)


def check_boundary(place: str, boundary: Any, mode: str) -> None:
    """Refuse a place whose convex hull, which is what Overpass is asked for, is beyond the limit."""
    width, height = _size_km(boundary.bounds)
    filled = boundary.convex_hull.area / boundary.envelope.area
    check_size(show(place), boundary.bounds, width * height * filled, mode)


def check_size(what: str, box: Box, square_km: float, mode: str) -> None:
    if square_km > MAX_SQUARE_KM[mode]:
        raise DownloadError(
            f"{what} is too large: it spans {square_km:,.0f} km², and the limit for mode {mode} is "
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


def _size_km(box: Box) -> tuple[float, float]:
    west, south, east, north = box
    kilometres = METRES_PER_DEGREE / 1000
    return (east - west) * kilometres * math.cos(math.radians((south + north) / 2)), (north - south) * kilometres


def _degrees(option: str, values: Any, names: tuple[str, ...]) -> list[float]:
    order = f"Give {option}=({', '.join(names)}) in degrees."
    if isinstance(values, str) or not hasattr(values, "__len__") or len(values) != len(names):
        raise KspwloError(f"{option} is {show(values)}. {order}")
    limits = [90 if name in ("lat", "south", "north") else 3600 for name in names]
    try:
        return [
            real_number(name, value, -limit, limit) for name, value, limit in zip(names, values, limits, strict=True)
        ]
    except KspwloError as error:
        raise KspwloError(f"{error} {order}") from None
