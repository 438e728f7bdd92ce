"""Between a network's own coordinates, longitude and latitude, and a local plane in metres."""

from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kspwlo.errors import KspwloError, show
from kspwlo.network.core import Network
from kspwlo.network.shapes import Shapes

WGS84 = "EPSG:4326"
# OSMnx draws nothing without a CRS, and draws any projected one undistorted.
PLANE_CRS = "+proj=eqc +datum=WGS84 +units=m"

Points = NDArray[np.float64]


def to_lonlat(network: Network, points: ArrayLike) -> Points:
    """Points of the network's CRS as (longitude, latitude), continuous across the antimeridian."""
    return _unwrapped(_transform(_crs_of(network), WGS84, points), centre(network)[0])


def lonlat_from(crs: str, points: ArrayLike) -> Points:
    return _transform(crs, WGS84, points)


def from_lonlat(network: Network, lonlat: ArrayLike) -> Points:
    """The inverse of `to_lonlat`. Any longitude will do: 371 is 11."""
    crs = _crs_of(network)
    if crs == WGS84 and network.x is not None:
        return _unwrapped(_pairs(lonlat), float(network.x[0]))
    return _transform(WGS84, crs, _unwrapped(_pairs(lonlat), 0))


def to_plane(network: Network, points: ArrayLike) -> Points:
    """Points of the network's CRS in metres east and north of its centre; unchanged if it has no CRS."""
    if network.crs is None:
        return _pairs(points)
    return np.column_stack(_plane(network)(*_columns(to_lonlat(network, points))))


def from_plane(network: Network, points: ArrayLike) -> Points:
    """The inverse of `to_plane`."""
    if network.crs is None:
        return _pairs(points)
    return from_lonlat(network, np.column_stack(_plane(network)(*_columns(_pairs(points)), inverse=True)))


def centre(network: Network) -> tuple[float, float]:
    """The mean (longitude, latitude) of the nodes, taken round the circle so that 179 and -179 give 180."""

    def mean() -> tuple[float, float]:
        crs = _crs_of(network)
        lon, lat = _transform(crs, WGS84, np.column_stack([np.asarray(network.x), np.asarray(network.y)])).T
        known = np.isfinite(lon) & (np.abs(lat) <= 90)
        if not known.any():
            cause = f"The coordinates of {network.name} are not in {show(crs)}."
            raise KspwloError(cause, kind="bad-crs", remedy="Load it with the right crs=.")
        return float(np.angle(np.exp(1j * np.radians(lon[known])).sum(), deg=True)), float(lat[known].mean())

    return network.derived("centre", mean)


def metres_between(first: Points, second: Points) -> NDArray[np.float64]:
    """Distances on the ellipsoid between two lists of (longitude, latitude)."""
    return np.asarray(_ellipsoid().inv(*_columns(first), *_columns(second))[2], np.float64)


@cache
def _ellipsoid() -> Any:
    from pyproj import Geod

    return Geod(ellps="WGS84")


def line_lengths(shapes: Shapes, crs: str | None) -> NDArray[np.float64]:
    """The length of each line: in metres on the ground, or in its own units without a CRS."""
    if crs is None:
        steps = np.hypot(*np.diff(shapes.points, axis=0).T)
    else:
        lonlat = _transform(crs, WGS84, shapes.points)
        steps = metres_between(lonlat[:-1], lonlat[1:])
    steps[shapes.start[1:-1] - 1] = 0
    return np.add.reduceat(steps, shapes.start[:-1])


def crs_text(crs: object) -> str:
    """Any description of a CRS as the text that a `Network` keeps."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    if str(crs).upper().removeprefix("+INIT=") == WGS84:
        return WGS84
    try:
        known = CRS.from_user_input(crs)
        if known.is_geographic or known.is_projected:
            return known.to_string()
    except (CRSError, TypeError, ValueError):
        pass
    cause = f"{show(crs)} is not a reference system for maps."
    raise KspwloError(cause, kind="bad-crs", remedy='Give one such as crs="EPSG:4326".')


def in_degrees(crs: str | None) -> bool:
    from pyproj import CRS

    return crs is not None and bool(CRS(crs).is_geographic)


def crs_name(crs: str) -> str:
    """A code such as "EPSG:3006" as it is, and the name of a CRS that is spelt out in full."""
    if len(crs) <= 20:
        return crs
    from pyproj import CRS

    name = CRS(crs).name
    return "a CRS without a name" if name == "unknown" else name


def _crs_of(network: Network) -> str:
    if not network.has_coordinates:
        raise KspwloError(f"{network.name} has no coordinates. Name its nodes by their ids.")
    if network.crs is None:
        raise KspwloError(
            f"{network.name} lies on a plain plane, with no latitude or longitude.",
            kind="no-crs",
            remedy="Use x and y, or load it with crs=.",
        )
    return network.crs


def _pairs(points: ArrayLike) -> Points:
    return np.array(points, np.float64).reshape(-1, 2)


def _columns(points: Points) -> Any:
    # pyproj mistakes an array of one number for a scalar, but not a list.
    return points.T.tolist() if len(points) == 1 else points.T


def _unwrapped(lonlat: Points, near: float) -> Points:
    with np.errstate(invalid="ignore"):
        lonlat[:, 0] -= 360 * np.round((lonlat[:, 0] - near) / 360)
    return lonlat


def _transform(source: str, target: str, points: ArrayLike) -> Points:
    if source == target:
        return _pairs(points)
    return np.column_stack(_transformer(source, target).transform(*_columns(_pairs(points))))


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        cause = f"Cannot convert {show(source)} to {show(target)}."
        raise KspwloError(cause, kind="bad-crs", remedy="Load the network with crs=.") from None


def _plane(network: Network) -> Any:
    from pyproj import Proj

    lon, lat = centre(network)
    # Stereographic: true angles everywhere, poles included, and lengths true to 0.01 % within 100 km.
    return network.derived("plane", lambda: Proj(proj="stere", lon_0=lon, lat_0=lat, ellps="WGS84"))
