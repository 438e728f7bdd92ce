"""The user's own shapes on a network: the edges and nodes within an area, and layers to draw."""

import itertools
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show, warn
from kspwlo.network import projection
from kspwlo.network.core import Network
from kspwlo.network.shapes import distances_along

# An area may well miss a town. One this far off is more likely in another CRS.
FAR_METRES = 100_000
_NAME_ITS_CRS = "Give it with its own CRS, as in geopandas.GeoSeries([polygon], crs=...)."

# The columns that may apply to only a part of an edge, which a network's `spans` then say.
STRUCTURES = ("bridge", "tunnel")
# An area that was drawn up to a bridge's end must not, by rounding, reach what lies beyond. In metres.
_SEAM = 0.05


class _Parts(NamedTuple):
    """The edges, cut where a bridge or a tunnel begins or ends."""

    lines: shapely.STRtree
    edge: NDArray[np.intp]
    is_on: dict[str, NDArray[np.bool_]]  # for each of STRUCTURES


def edges_within(network: Network, within: Any, spare_bridges: bool = False) -> NDArray[np.bool_]:
    """Per edge, whether any part of it lies inside the polygons. Touching their outline does not count.

    With `spare_bridges`, neither does a part that is a bridge.
    """
    if spare_bridges:
        return parts_within(network, within, {"bridge": False})
    _check_coordinates(network)
    return _inside(network, _edge_lines(network), within, "within")


def parts_within(network: Network, within: Any, structures: Mapping[str, bool]) -> NDArray[np.bool_]:
    """Per edge, whether a part of it lies inside the polygons that is, or is not, each of these `STRUCTURES`."""
    _check_coordinates(network)
    parts = network.derived("parts of edges", lambda: _parts(network))
    inside = _inside(network, parts.lines, within, "within")
    for structure, wanted in structures.items():
        inside &= parts.is_on[structure] == wanted
    return np.bincount(parts.edge[inside], minlength=network.edge_count) > 0


def polygon_in_crs(network: Network, given: Any, what: str) -> Any:
    """All the polygons as one, in the network's CRS and prepared for many tests."""
    remedy = (
        "Give a Shapely polygon, or a GeoSeries or GeoDataFrame of polygons; buffer() makes one of a point or a line."
    )
    polygons = _in_crs_of(network, given, what, 2, remedy)
    area = shapely.union_all(shapely.make_valid(polygons, method="structure", keep_collapsed=False))
    shapely.prepare(area)
    return area


def stretch_within(network: Network, polygon: Any, edge: int, low: float, high: float, spare_bridges: bool) -> bool:
    """As `edges_within`, for the part of one edge between two shares of its line."""
    bridges = _bridges_of(network, edge) if spare_bridges else []
    shares = sorted({low, high, *(share for span in bridges for share in span if low < share < high)})
    lines = _cut_line(network, edge, shares)
    on_land = [
        line
        for share, line in zip(shares, lines, strict=False)
        if not any(start <= share < end for start, end in bridges)
    ]
    return bool((shapely.intersects(polygon, on_land) & ~shapely.touches(polygon, on_land)).any())


def _bridges_of(network: Network, edge: int) -> list[tuple[float, float]]:
    spans = network.spans.get("bridge")
    on_edge = [] if spans is None else spans[spans["edge"] == edge][["start", "end"]].tolist()
    is_marked = network.derived("bridges", lambda: _is_marked(network, "bridge"))[edge]
    return on_edge or ([(0.0, 1.0)] if is_marked else [])


def _check_coordinates(network: Network) -> None:
    if not network.has_coordinates:
        raise KspwloError(f"{network.name} has no coordinates, so no street of it lies within a polygon.")


def _edge_lines(network: Network) -> shapely.STRtree:
    return network.derived("lines of edges", lambda: _indexed(network.shapes.to_lines()))


def _indexed(shapes: NDArray[Any]) -> shapely.STRtree:
    """Some nodes may have no place, and a tree that holds those would lose their neighbours too."""
    points, shape = shapely.get_coordinates(shapes, return_index=True)
    shapes[shape[np.isnan(points).any(axis=1)]] = None
    return shapely.STRtree(shapes)


def _parts(network: Network) -> _Parts:
    spans: dict[int, dict[str, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for structure in STRUCTURES:
        for edge, start, end in network.spans[structure].tolist() if structure in network.spans else ():
            spans[edge][structure].append((start, end))
    is_marked = {structure: _is_marked(network, structure) for structure in STRUCTURES}
    if not spans:
        return _Parts(_edge_lines(network), np.arange(network.edge_count), is_marked)

    whole = np.setdiff1d(np.arange(network.edge_count), list(spans))
    edges = whole.tolist()
    lines = _edge_lines(network).geometries[whole].tolist()
    is_on = {structure: marked[whole].tolist() for structure, marked in is_marked.items()}
    for edge, by_structure in spans.items():
        shares = sorted(
            {0.0, 1.0, *(share for its_spans in by_structure.values() for span in its_spans for share in span)}
        )
        edges += [edge] * (len(shares) - 1)
        lines += _cut_line(network, edge, shares)
        for structure in STRUCTURES:
            all_along = [(0.0, 1.0)] if is_marked[structure][edge] else []
            of_structure = by_structure.get(structure, all_along)
            is_on[structure] += [any(start <= share < end for start, end in of_structure) for share in shares[:-1]]
    on_arrays = {structure: np.array(flags, np.bool_) for structure, flags in is_on.items()}
    return _Parts(_indexed(np.array(lines, object)), np.array(edges, np.intp), on_arrays)


def _is_marked(network: Network, structure: str) -> NDArray[np.bool_]:
    """Per edge, whether its column says that any part of it is a bridge, or a tunnel."""
    if structure in network.columns:
        return np.nan_to_num(network.columns[structure]) != 0
    if structure not in network.text:
        return np.zeros(network.edge_count, np.bool_)
    cells = network.text[structure].tolist()
    is_marked = {cell: cell.strip().casefold() not in ("", "no", "false") for cell in set(cells)}
    return np.array([is_marked[cell] for cell in cells])


def _cut_line(network: Network, edge: int, shares: list[float]) -> list[shapely.LineString]:
    """The edge's line between each share and the next."""
    points = network.shapes.points[network.shapes.start[edge] : network.shapes.start[edge + 1]]
    along = distances_along(projection.to_plane(network, points))
    lines = []
    for low, high in itertools.pairwise(shares):
        seam = min(_SEAM if network.crs else 0, (high - low) * along[-1] / 4)
        start = low * along[-1] + seam if low > 0 else 0
        end = high * along[-1] - seam if high < 1 else along[-1]
        stations = [start, *along[(start < along) & (along < end)], end]
        lines.append(shapely.LineString(np.column_stack([np.interp(stations, along, axis) for axis in points.T])))
    return lines


def nodes_within(network: Network, area: Any) -> NDArray[np.bool_]:
    """Per node, whether it lies inside the polygons, and not just on their outline."""
    if network.x is None or network.y is None:
        raise KspwloError(f"{network.name} has no coordinates, so no node of it lies within a polygon.")
    points = network.derived("points of nodes", lambda: _indexed(np.asarray(shapely.points(network.x, network.y))))
    return _inside(network, points, area, "area")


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


def _inside(network: Network, shapes: shapely.STRtree, given: Any, what: str) -> NDArray[np.bool_]:
    area = polygon_in_crs(network, given, what)
    met = shapes.query(area, predicate="intersects")
    on_outline = met[~shapely.contains_properly(area, shapes.geometries[met])]
    inside = np.zeros(len(shapes.geometries), np.bool_)
    inside[met] = True
    inside[on_outline] = ~shapely.touches(area, shapes.geometries[on_outline])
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
    crs = getattr(given, "crs", None)
    if crs is not None and crs != network.crs:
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
    corners = shapely.get_coordinates(shapes)
    crs = projection.crs_name(str(network.crs))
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
