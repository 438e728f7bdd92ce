"""A point on a street, where a trip can start, stop or end."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeGuard

import numpy as np

from kspwlo.errors import KspwloError
from kspwlo.network.core import Edge, Network, NodeId
from kspwlo.network.projection import Points, from_lonlat

MAX_DISTANCE = 1000  # metres from a place to its street, by default


@dataclass(frozen=True)
class Spot:
    """A point on a street, from `kspwlo.Network.at`. It is taken wherever a node is.

    Attributes
    ----------
    edge
        The street, as `(u, v, key)`. A route may take it in either direction, unless it is one-way.
    share
        How much of that edge lies before the point, from 0 at `u` to 1 at `v`.
    x, y
        The point, in the network's own coordinates.
    lat, lon
        The same in degrees, or None on a plain plane.
    gap
        The metres from the place that was asked for to the point. On a plain plane it is in the plane's units.
    place
        That place, as the keywords for `kspwlo.Network.at`.
    is_moved
        Whether a query has moved it, because the nearest street is closed to that trip.
    name
        What was found for a name, such as "Aachen Hauptbahnhof (station)". Otherwise it is empty.
    """

    edge: Edge
    share: float
    x: float
    y: float
    lat: float | None
    lon: float | None
    gap: float
    place: Mapping[str, float] = field(hash=False)
    is_moved: bool = False
    _streets: str = ""  # what `streets_token` gives for its network
    _network_name: str = field(default="", compare=False)
    name: str = field(default="", compare=False)

    @property
    def node(self) -> NodeId | None:
        """The id of the node that it lies on, or None in mid-street."""
        return self.edge[int(self.share)] if self.share in (0, 1) else None

    def __str__(self) -> str:
        if self.lat is None:
            return f"({self.x:.9g}, {self.y:.9g})"
        return f"({self.lat:.5f}, {self.lon:.5f})"

    def __repr__(self) -> str:
        unit = "" if self.lat is None else " m"
        called = f"{self.name} " if self.name else ""
        return f"<Spot {called}{self} in {self._network_name}, {self.gap:,.0f}{unit} from its place>"


def is_spot(end: object, network: Network) -> TypeGuard[Spot]:
    """Not so on the network that a registered algorithm sees, where a spot is the id of a node."""
    return isinstance(end, Spot) and end not in network


def position_of(network: Network, end: NodeId) -> tuple[float, float]:
    """Of a node or a spot, in the network's CRS."""
    if isinstance(end, Spot):
        return end.x, end.y
    node = network.index_of(end)
    return np.asarray(network.x).item(node), np.asarray(network.y).item(node)


def place_in_crs(network: Network, spot: Spot) -> Points:
    """The place that was asked for, as one row."""
    if "lat" in spot.place:
        return from_lonlat(network, [(spot.place["lon"], spot.place["lat"])])
    return np.array([(spot.place["x"], spot.place["y"])])


def streets_token(network: Network) -> str:
    """The same for networks whose streets lie in the same places, whatever columns they have."""

    def find() -> str:
        digest = hashlib.sha256(repr((network.crs, network.mode, network.nodes[:1], network.nodes[-1:])).encode())
        for array in (network.tail, network.head, network.shapes.points):
            digest.update(array.tobytes())
        return digest.hexdigest()[:12]

    return network.derived("streets token", find)


def lies_on(network: Network, spot: Spot) -> bool:
    return network.has_coordinates and spot._streets == streets_token(network)


def check_spot(network: Network, spot: Spot) -> Spot:
    if not lies_on(network, spot):
        other = f"another network called {network.name}" if spot._network_name == network.name else spot._network_name
        raise KspwloError(
            f"The spot {spot} lies on {other}, and not on this {network.name}.",
            kind="spot-of-another-network",
            remedy="Find its place on this one, with network.at(**spot.place).",
        )
    return spot


def spot_on(network: Network, spot: Spot) -> Spot | None:
    """The spot itself, or else the one for its place on this other network. None if no street is near."""
    if lies_on(network, spot):
        return spot
    # Another network may have another CRS.
    place = spot.place if "lat" in spot.place or spot.lat is None else {"lat": spot.lat, "lon": spot.lon}
    try:
        return replace(network.at(**place), name=spot.name)
    except KspwloError:
        return None


def edge_number(network: Network, spot: Spot) -> int:
    return network.find_edges(spot.edge)[0]


def describe_length(network: Network, metres: float) -> str:
    if network.crs is None:
        return f"{metres:,.6g} units"
    if metres < 2000:
        return f"{metres:,.0f} m" if metres >= 10 else f"{metres:.2g} m"
    return f"{metres / 1000:,.0f} km" if metres >= 9950 else f"{metres / 1000:.1f} km"


def spot_to_json(spot: Spot) -> dict[str, Any]:
    return {attribute.name.lstrip("_"): getattr(spot, attribute.name) for attribute in fields(Spot)}


def spot_from_json(stored: Mapping[str, Any], edge: Any) -> Spot:
    """`edge` is the stored one, with its tuples restored. What is damaged raises a built-in error."""
    place = {axis: float(value) for axis, value in stored["place"].items()}
    numbers = {name: float(stored[name]) for name in ("share", "x", "y", "gap")}
    if len(edge) != 3 or not 0 <= numbers["share"] <= 1 or place.keys() - {"max_distance"} not in _AXES:
        raise ValueError(stored)
    lat, lon = (None if stored["lat"] is None else float(stored[name]) for name in ("lat", "lon"))
    return Spot(
        edge,
        numbers["share"],
        numbers["x"],
        numbers["y"],
        lat,
        lon,
        numbers["gap"],
        place,
        bool(stored["is_moved"]),
        str(stored["streets"]),
        str(stored["network_name"]),
        str(stored.get("name", "")),
    )


_AXES = ({"lat", "lon"}, {"x", "y"})
