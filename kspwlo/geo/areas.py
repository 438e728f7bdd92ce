"""The user's own shapes on a network: the edges and nodes within an area, and layers to draw."""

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
    return _inside(network, network.shapes.to_lines(), within, "within")


def nodes_within(network: Network, area: Any) -> NDArray[np.bool_]:
    """Per node, whether it lies inside the polygons, and not just on their outline."""
    if network.x is None or network.y is None:
        raise KspwloError(f"{network.name} has no coordinates, so no node of it lies within a polygon.")
    return _inside(network, np.asarray(shapely.points(network.x, network.y)), area, "area")


def layer_shapes(network: Network, layer: Any, what: str) -> NDArray[Any]:
    """A geometry per row of a layer, in the network's CRS. An error calls the layer `what`."""
    if not network.has_coordinates:
        raise KspwloError(f"{network.name} has no coordinates, so a layer has no place on its figure.")
    remedy = "Give a GeoDataFrame, a GeoSeries or a Shapely shape; geopandas.read_file makes one of a file."
    shapes = _in_crs_of(network, layer, what, 0, remedy)
    corners = shapely.get_coordinates(shapes)
    if network.crs and len(corners) and getattr(layer, "crs", None) is None:
        _check_bare(network, shapes, what, selects=False)
    elif len(corners) and not _meets_the_map(network, corners):
        cause = f"{what} lies outside {network.name}."
        warn(cause, kind="layer-outside", remedy="Check its CRS, and that x, or longitude, comes first.")
    return shapes


def _inside(network: Network, shapes: NDArray[Any], given: Any, what: str) -> NDArray[np.bool_]:
    remedy = (
        "Give a Shapely polygon, or a GeoSeries or GeoDataFrame of polygons; buffer() makes one of a point or a line."
    )
    polygons = _in_crs_of(network, given, what, 2, remedy)
    area = shapely.union_all(shapely.make_valid(polygons, method="structure", keep_collapsed=False))
    shapely.prepare(area)
    with np.errstate(invalid="ignore"):  # Some nodes may have no place.
        inside = shapely.intersects(area, shapes)
        on_outline = inside & ~shapely.contains_properly(area, shapes)
        inside[on_outline] = ~shapely.touches(area, shapes[on_outline])
    if network.crs and getattr(given, "crs", None) is None and not area.is_empty:
        _check_bare(network, area, what, selects=bool(inside.any()))
    return inside


def _in_crs_of(network: Network, table: Any, what: str, least_dimensions: int, remedy: str) -> NDArray[Any]:
    """The geometries of a table, a list or a single shape. A row without one stays None."""
    given = getattr(table, "geometry", table)
    is_several = isinstance(given, list | tuple | np.ndarray) or hasattr(given, "to_crs")
    parts = list(given) if is_several else [given]
    for part in parts:
        is_shape = isinstance(part, shapely.Geometry)
        if part is not None and not (is_shape and (part.is_empty or shapely.get_dimensions(part) >= least_dimensions)):
            raise KspwloError(f"{what} holds {show(part)}.", kind="bad-area", remedy=remedy)
    shapes = np.array(parts, object)
    if (crs := getattr(given, "crs", None)) is not None and crs != network.crs:
        if network.crs is None:
            cause = f"{what} has a CRS, but {network.name} lies on a plain plane."
            raise KspwloError(cause, kind="no-crs", remedy="Load it with crs=.")
        lonlat = given.to_crs(projection.WGS84).to_numpy()
        shapes = shapely.transform(lonlat, lambda points: projection.from_lonlat(network, points))
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise KspwloError(f"{what} has corners that are not on the map of {network.name}. Check its CRS.")
    return shapes


def _check_bare(network: Network, shapes: Any, what: str, selects: bool) -> None:
    """Refuse shapes without a CRS that are plainly not in the network's, and warn of those that may not be."""
    corners, crs = shapely.get_coordinates(shapes), projection.crs_name(str(network.crs))
    misses = not selects and not _meets_the_map(network, corners)
    if misses and _meets_the_map(network, corners[:, ::-1]):
        raise KspwloError(f"{what} misses {network.name}. Are its coordinates swapped? x, or longitude, comes first.")
    if projection.in_degrees(network.crs) and (np.abs(corners) > (360, 90)).any():
        cause = f"The coordinates of {what} are too large for degrees, but {network.name} is in degrees ({crs})."
        if not selects:
            raise KspwloError(cause, kind="area-crs", remedy=_NAME_ITS_CRS, crs=crs)
        warn(cause, kind="area-crs", remedy=_NAME_ITS_CRS, crs=crs)
    if not misses:
        return
    if (np.abs(corners) <= (180, 90)).all() and _meets_the_map(network, projection.from_lonlat(network, corners)):
        raise KspwloError(
            f"{what} seems to be in degrees, but {network.name} is in {crs}.",
            kind="area-crs",
            remedy='Give it as geopandas.GeoSeries([polygon], crs="EPSG:4326").',
            crs=crs,
        )
    if _gap_in_metres(network, corners) > FAR_METRES:
        cause = f"Read in {crs}, {what} lies far from {network.name}, so it meets no street."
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
