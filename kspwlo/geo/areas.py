"""The edges that run through an area."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show, warn
from kspwlo.geo import projection
from kspwlo.network import Network

# An area may well miss a town. One this far off is more likely in another CRS.
FAR_METRES = 100_000
_NAME_ITS_CRS = "Give it with its own CRS, as in geopandas.GeoSeries([polygon], crs=...)."


def edges_within(network: Network, within: Any) -> NDArray[np.bool_]:
    """Per edge, whether any part of it lies inside the polygons. Touching their outline does not count."""
    if not network.has_coordinates:
        raise KspwloError(f"{network.name} has no coordinates, so no street of it lies within a polygon.")
    area, lines = _area(network, within), network.shapes.to_lines()
    shapely.prepare(area)
    with np.errstate(invalid="ignore"):  # Some nodes may have no place.
        inside = shapely.intersects(area, lines)
        on_outline = inside & ~shapely.contains_properly(area, lines)
        inside[on_outline] = ~shapely.touches(area, lines[on_outline])
    if network.crs and getattr(within, "crs", None) is None and not area.is_empty:
        _check_bare_area(network, area, selects=bool(inside.any()))
    return inside


def _area(network: Network, within: Any) -> Any:
    """One valid geometry in the network's CRS."""
    given = getattr(within, "geometry", within)
    parts = list(given) if isinstance(given, list | tuple | np.ndarray) or hasattr(given, "crs") else [given]
    parts = [part for part in parts if part is not None]
    for part in parts:
        if not isinstance(part, shapely.Geometry) or (shapely.get_dimensions(part) < 2 and not part.is_empty):
            raise KspwloError(
                f"within holds {show(part)}.",
                kind="bad-area",
                remedy="Give a Shapely polygon, or a GeoSeries or GeoDataFrame of polygons; "
                "buffer() makes one of a point or a line.",
            )
    if (crs := getattr(given, "crs", None)) is not None and crs != network.crs:
        if network.crs is None:
            cause = f"within has a CRS, but {network.name} lies on a plain plane."
            raise KspwloError(cause, kind="no-crs", remedy="Load it with crs=.")
        lonlat = given.dropna().to_crs(projection.WGS84).to_numpy()
        parts = list(shapely.transform(lonlat, lambda points: projection.from_lonlat(network, points)))
    if not np.isfinite(shapely.get_coordinates(parts)).all():
        raise KspwloError(f"within has corners that are not on the map of {network.name}. Check its CRS.")
    return shapely.union_all(shapely.make_valid(parts, method="structure", keep_collapsed=False))


def _check_bare_area(network: Network, area: Any, selects: bool) -> None:
    """Refuse an area without a CRS that is plainly not in the network's, and warn of one that may not be."""
    corners, crs = shapely.get_coordinates(area), projection.crs_name(str(network.crs))
    misses = not selects and not _meets_the_map(network, corners)
    if misses and _meets_the_map(network, corners[:, ::-1]):
        raise KspwloError(f"within misses {network.name}. Are its coordinates swapped? x, or longitude, comes first.")
    if projection.in_degrees(network.crs) and (np.abs(corners) > (360, 90)).any():
        cause = f"The coordinates of within are too large for degrees, but {network.name} is in degrees ({crs})."
        if not selects:
            raise KspwloError(cause, kind="area-crs", remedy=_NAME_ITS_CRS, crs=crs)
        warn(cause, kind="area-crs", remedy=_NAME_ITS_CRS, crs=crs)
    if not misses:
        return
    if (np.abs(corners) <= (180, 90)).all() and _meets_the_map(network, projection.from_lonlat(network, corners)):
        raise KspwloError(
            f"within seems to be in degrees, but {network.name} is in {crs}.",
            kind="area-crs",
            remedy='Give it as geopandas.GeoSeries([polygon], crs="EPSG:4326").',
            crs=crs,
        )
    if _gap_in_metres(network, corners) > FAR_METRES:
        cause = f"Read in {crs}, within lies far from {network.name}, so it selects nothing."
        warn(cause, kind="area-crs", remedy=_NAME_ITS_CRS, crs=crs)


def _gap_in_metres(network: Network, corners: projection.Points) -> float:
    """From the network's centre to the nearest corner; infinite if none is on the Earth."""
    lonlat = projection.to_lonlat(network, corners)
    gaps = projection.metres_between(lonlat, np.tile(projection.centre(network), (len(lonlat), 1)))
    return float(np.nan_to_num(gaps, nan=np.inf).min())


def _meets_the_map(network: Network, corners: projection.Points) -> bool:
    points = network.shapes.points
    reaches_in = corners.max(axis=0, initial=-np.inf) >= np.nanmin(points, axis=0)
    return bool((reaches_in & (corners.min(axis=0, initial=np.inf) <= np.nanmax(points, axis=0))).all())
