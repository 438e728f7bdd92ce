"""The edges that run through an area."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show
from kspwlo.geo import projection
from kspwlo.network import Network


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
    if not inside.any() and network.crs and getattr(within, "crs", None) is None:
        _refuse_misplaced(network, area)
    return inside


def _area(network: Network, within: Any) -> Any:
    """One valid geometry in the network's CRS."""
    given = getattr(within, "geometry", within)
    parts = list(given) if isinstance(given, list | tuple | np.ndarray) or hasattr(given, "crs") else [given]
    parts = [part for part in parts if part is not None]
    for part in parts:
        if not isinstance(part, shapely.Geometry) or (shapely.get_dimensions(part) < 2 and not part.is_empty):
            raise KspwloError(
                f"within holds {show(part)}. Give a Shapely polygon, or a GeoSeries or GeoDataFrame of polygons; "
                "buffer() makes one of a point or a line."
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


def _refuse_misplaced(network: Network, area: Any) -> None:
    """An area that selects nothing, but would if its coordinates were read another way, is a mistake."""
    corners = shapely.get_coordinates(area)
    if _meets_the_map(network, corners):
        return
    if _meets_the_map(network, corners[:, ::-1]):
        raise KspwloError(f"within misses {network.name}. Are its coordinates swapped? x, or longitude, comes first.")
    if (np.abs(corners) <= (180, 90)).all() and _meets_the_map(network, projection.from_lonlat(network, corners)):
        raise KspwloError(
            f"within seems to be in degrees, but {network.name} is in {projection.crs_name(str(network.crs))}. "
            'Give it as geopandas.GeoSeries([polygon], crs="EPSG:4326").'
        )


def _meets_the_map(network: Network, corners: projection.Points) -> bool:
    points = network.shapes.points
    reaches_in = corners.max(axis=0, initial=-np.inf) >= np.nanmin(points, axis=0)
    return bool((reaches_in & (corners.min(axis=0, initial=np.inf) <= np.nanmax(points, axis=0))).all())
