"""What closes or slows many streets at once: a lorry's size, and areas such as a flood.

The explorer and its scenarios keep these apart from the streets that were changed one by one, and join them to
`avoid` and `factors` only to ask the question.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import shapely

from kspwlo import streets
from kspwlo.errors import KspwloError, real_number, show, unknown_choice
from kspwlo.geo.projection import WGS84
from kspwlo.network import MAX_WEIGHT, Edge, Network, recent
from kspwlo.options import OPTIONS, as_edge_list

LORRY_UNITS = {"height": "m", "weight": "t", "width": "m", "length": "m"}
Lorry = Mapping[str, float]


@dataclass(frozen=True)
class Area:
    """Every street that runs through it is closed or, with a `factor`, slowed.

    Its `outline` is WKT: in longitudes and latitudes for a network with a CRS, and else in the network's coordinates.
    """

    name: str
    outline: str
    factor: float | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and isinstance(self.shape, shapely.Polygon | shapely.MultiPolygon)):
            raise KspwloError(f"The area {show(self.name)} needs a name, and a polygon as WKT for its outline.")
        if self.factor is not None:
            vars(self)["factor"] = real_number("An area's factor", self.factor, 0, MAX_WEIGHT)

    @cached_property
    def shape(self) -> Any:
        return shapely.from_wkt(self.outline, on_invalid="ignore") if isinstance(self.outline, str) else None

    def within(self, network: Network) -> Any:
        """As `streets.select` and the `layers` of a figure take it."""
        from geopandas import GeoSeries

        return GeoSeries([self.shape], crs=WGS84 if network.crs else None, name=self.name)

    def edges(self, network: Network) -> list[Edge]:
        known: WeakKeyDictionary[Area, list[Edge]] = network.derived("edges of areas", WeakKeyDictionary)
        if (found := known.get(self)) is None:
            found = known[self] = streets.select(network, within=self.within(network))
        return found


def check_lorry(lorry: object) -> dict[str, float]:
    """Its measures, without those that are None."""
    if lorry is not None and not isinstance(lorry, Mapping):
        raise KspwloError(f'lorry is {show(lorry)}; give its metres and tonnes, as in {{"height": 4, "weight": 40}}.')
    given = dict(lorry or {})
    for name in given.keys() - LORRY_UNITS.keys():
        raise unknown_choice("measure of a lorry", name, LORRY_UNITS)
    return {
        name: real_number(f"The lorry's {name}", given[name], 0) for name in LORRY_UNITS if given.get(name) is not None
    }


def describe_lorry(lorry: Lorry) -> str:
    """Such as "a lorry of 4 m and 40 t"."""
    words = {"height": "", "weight": "", "width": " wide", "length": " long"}
    sizes = [f"{size:g} {LORRY_UNITS[name]}{words[name]}" for name, size in lorry.items() if name != "hazmat"]
    described = f"a lorry of {' and '.join(sizes)}" if sizes else "a lorry"
    return f"{described} with dangerous goods" if lorry.get("hazmat") else described


def closed_to_lorry(network: Network, lorry: Lorry) -> list[Edge]:
    if not lorry:
        return []
    measures: dict[str, Any] = dict(lorry)
    return recent(network, "closed to lorries", tuple(lorry.items()), lambda: streets.closed_to(network, **measures))


def closed_by(network: Network, lorry: Lorry, areas: Iterable[Area]) -> list[Edge]:
    flooded = [edge for area in areas if area.factor is None for edge in area.edges(network)]
    return closed_to_lorry(network, lorry) + flooded


def slowed_by(network: Network, areas: Iterable[Area]) -> dict[Edge, float]:
    """Where areas overlap, the later one counts."""
    return {edge: area.factor for area in areas if area.factor is not None for edge in area.edges(network)}


def with_what_if(network: Network, options: Mapping[str, Any], lorry: Lorry, areas: Iterable[Area]) -> dict[str, Any]:
    """Options of `solve`, with the lorry and the areas added. A street that was slowed by itself keeps its factor."""
    joined = dict(options)
    if closed := closed_by(network, lorry, areas):
        joined["avoid"] = (*as_edge_list(options["avoid"]), *closed)
    if slowed := slowed_by(network, areas):
        joined["factors"] = slowed | (OPTIONS["factors"].check(options["factors"]) or {})
    return joined
