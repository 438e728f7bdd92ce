"""An area, such as a flood, that closes or slows every street that runs through it."""

import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, real_number, show
from kspwlo.network.core import MAX_WEIGHT, Network
from kspwlo.network.cut_network import CutNetwork
from kspwlo.network.recent import recent
from kspwlo.network.spot import Spot, edge_number, place_in_crs

_NEXT_TO = 1e-6  # of an edge
_ON_THE_BRIDGE_METRES = 20
_ONE_AT_A_TIME = threading.Lock()  # A prepared polygon builds its indexes as it is used, and is not safe in threads.


@dataclass(frozen=True, eq=False)
class Area:
    """Polygons that close or slow the streets that run through them, for the `areas` of `kspwlo.solve`.

    To close streets, you can also give the polygons themselves as `avoid`.

    Parameters
    ----------
    shape
        A GeoSeries or GeoDataFrame of polygons in any CRS, or a Shapely polygon. It is kept as one Shapely shape.
    factor
        What the weight of its streets is multiplied by. By default they are closed.
    name
        What lists and figures call it.
    spare_bridges
        Leave a street alone where it crosses the area on a bridge. By default such a bridge counts like any street.
    crs
        The CRS of a Shapely polygon. By default that is the network's own.

    Examples
    --------
    >>> import kspwlo, shapely
    >>> road = kspwlo.Network.from_edges([("s", "t", 8)], positions={"s": (0, 0), "t": (4, 0)})
    >>> kspwlo.solve(road, "s", "t", areas=[kspwlo.Area(shapely.box(1, -1, 2, 1), factor=2)]).costs
    [16.0]
    """

    shape: Any
    factor: float | None = None
    name: str = ""
    spare_bridges: bool = False
    crs: str | None = None

    def __post_init__(self) -> None:
        if self.factor is not None:
            vars(self)["factor"] = real_number("An area's factor", self.factor, 0, MAX_WEIGHT)
        if not isinstance(self.name, str):
            raise KspwloError(f"An area's name is {show(self.name)}; it must be text.")
        if not isinstance(self.spare_bridges, bool):
            raise KspwloError(f"spare_bridges is {show(self.spare_bridges)}; it must be True or False.")
        own_crs = getattr(self.shape, "crs", None)
        if own_crs is not None:
            vars(self)["crs"] = own_crs.to_string()
        vars(self)["shape"] = _as_one_shape(self.shape)

    @property
    def layer(self) -> Any:
        """Its shape as a GeoSeries, as `streets.select` and the `layers` of a figure take it."""
        from geopandas import GeoSeries

        return GeoSeries([self.shape], crs=self.crs, name=self.name)

    @cached_property
    def _outline(self) -> bytes:
        return self.shape.wkb

    def _key(self) -> tuple[Any, ...]:
        return self._outline, self.factor, self.name, self.spare_bridges, self.crs

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Area) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())


def edges_in(network: Network, area: Area) -> NDArray[np.intp]:
    """The numbers of the edges that an area closes or slows."""
    if isinstance(network, CutNetwork):
        return network.derived(("edges in", area), lambda: _edges_and_pieces_in(network, area))

    def find() -> NDArray[np.intp]:
        from kspwlo.network.polygons import edges_within

        return np.flatnonzero(edges_within(network, area.layer, spare_bridges=area.spare_bridges))

    return recent(network, "edges in areas", (area._outline, area.crs, area.spare_bridges), find)


def _edges_and_pieces_in(cut: CutNetwork, area: Area) -> NDArray[np.intp]:
    """An area at the far end of a spot's street leaves the piece before the spot open."""
    whole = edges_in(cut.whole, area)
    is_cut = np.isin(whole, list(cut.chains))
    pieces = [
        number
        for edge in whole[is_cut].tolist()
        for number in cut.chains[edge]
        if holds_stretch(cut.whole, area, edge, cut.pieces[number].low, cut.pieces[number].high)
    ]
    return np.append(whole[~is_cut], np.array(pieces, np.intp))


def holds_stretch(network: Network, area: Area, edge: int, low: float, high: float) -> bool:
    """Whether the area closes or slows the part of an edge between two shares of its line."""
    from kspwlo.network.polygons import stretch_within

    with _ONE_AT_A_TIME:
        return stretch_within(network, _polygon(network, area), edge, low, high, area.spare_bridges)


def closed_area_at(network: Network, areas: Iterable[Area], spot: Spot) -> Area | None:
    """The area that cuts off whoever is at the spot's place. It does not if they are on a bridge that it spares."""
    closed = [area for area in areas if area.factor is None]
    if not closed:
        return None
    import shapely

    place = place_in_crs(network, spot)[0]
    for area in closed:
        with _ONE_AT_A_TIME:
            holds_place, holds_spot = shapely.contains_xy(_polygon(network, area), [place, (spot.x, spot.y)])
        is_spared = area.spare_bridges and holds_spot and spot.gap <= _ON_THE_BRIDGE_METRES
        if holds_place and not (is_spared and not covers(network, area, spot)):
            return area
    return None


def closed_areas_at_nodes(network: Network, areas: Iterable[Area], nodes: list[int]) -> dict[int, Area]:
    """For each of these nodes that lies in a closed area, that area. One on a bridge that it spares does not count."""
    import shapely

    found: dict[int, Area] = {}
    numbers = np.array(nodes, np.intp)
    for area in areas:
        if area.factor is not None:
            continue
        with _ONE_AT_A_TIME:
            polygon = _polygon(network, area)
            is_inside = shapely.contains_xy(polygon, np.asarray(network.x)[numbers], np.asarray(network.y)[numbers])
        inside = numbers[is_inside]
        if area.spare_bridges and len(inside):
            spared = np.delete(np.arange(network.edge_count), edges_in(network, area))
            inside = np.setdiff1d(inside, [network.tail[spared], network.head[spared]])
        for node in inside.tolist():
            found.setdefault(node, area)
    return found


def covers(network: Network, area: Area, spot: Spot) -> bool:
    """Whether it closes or slows the street just where the spot is."""
    low, high = max(spot.share - _NEXT_TO, 0), min(spot.share + _NEXT_TO, 1)
    return holds_stretch(network, area, edge_number(network, spot), low, high)


def _polygon(network: Network, area: Area) -> Any:
    def find() -> Any:
        from kspwlo.network.polygons import polygon_in_crs

        return polygon_in_crs(network, area.layer, "An area")

    return recent(network, "polygons of areas", (area._outline, area.crs), find)


def is_area(value: object) -> bool:
    """Whether it is an `Area`, a Shapely shape, a GeoSeries or a GeoDataFrame."""
    return isinstance(value, Area) or hasattr(type(value), "geom_type")


def check_areas(areas: object) -> tuple[Area, ...]:
    if areas is None:
        return ()
    given = [areas] if is_area(areas) else areas
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise KspwloError(f"areas is {show(areas)}; give a list such as [kspwlo.Area(flood, factor=3)].")
    return tuple(area if isinstance(area, Area) else Area(area) for area in given)


def fit_areas(network: Network, areas: tuple[Area, ...]) -> tuple[Area, ...]:
    """Refuse those that have no place on this network."""
    for area in areas:
        edges_in(network, area)
    return areas


def areas_to_json(areas: Iterable[Area]) -> list[dict[str, Any]]:
    import shapely

    return [
        {
            "name": area.name,
            "outline": shapely.to_wkt(area.shape, rounding_precision=-1),
            "crs": area.crs,
            "factor": area.factor,
            "spare_bridges": area.spare_bridges,
        }
        for area in areas
    ]


def areas_from_json(stored: Iterable[Mapping[str, Any]]) -> list[Area]:
    import shapely

    areas = []
    for fields in stored:
        shape = shapely.from_wkt(fields["outline"], on_invalid="ignore")
        if shape is None:
            raise KspwloError(f"The area {show(fields['name'])} needs a polygon as WKT for its outline.")
        areas.append(Area(shape, fields["factor"], fields["name"], fields["spare_bridges"], fields["crs"]))
    return areas


def _as_one_shape(given: Any) -> Any:
    import shapely

    shapes = getattr(given, "geometry", given)
    is_several = isinstance(shapes, list | tuple | np.ndarray) or hasattr(shapes, "to_crs")
    parts = [part for part in (shapes if is_several else [shapes]) if part is not None]
    for part in parts:
        if not (isinstance(part, shapely.Geometry) and (part.is_empty or shapely.get_dimensions(part) == 2)):
            raise KspwloError(
                f"An area holds {show(part)}.",
                kind="bad-area",
                remedy="Give a Shapely polygon, or a GeoSeries or GeoDataFrame of polygons; "
                "buffer() makes one of a point or a line.",
            )
    if not np.isfinite(shapely.get_coordinates(parts)).all():
        raise KspwloError("An area has corners that are not finite numbers. Check its CRS.", kind="bad-area")
    if len(parts) == 1 and parts[0].is_valid:
        return parts[0]
    return shapely.union_all(shapely.make_valid(parts, method="structure", keep_collapsed=False))
