"""Where a network lies on a Leaflet map.

Positions are in world units: Web Mercator pixels at zoom 0, with north up. A planar network is put at a fixed
size on the equator, undistorted, so that one kind of map serves every network.
"""

import contextlib
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kspwlo import KspwloError
from kspwlo.display import layout
from kspwlo.display.diagram import diagram_of
from kspwlo.display.ground import Ground
from kspwlo.display.layout import Box
from kspwlo.network import Network, NodeId
from kspwlo.network.directions import street_numbers
from kspwlo.network.positions import node_positions
from kspwlo.network.projection import to_lonlat
from kspwlo.network.shapes import Shapes
from kspwlo.network.snapping import Snap, snap

__all__ = [
    "MAX_ZOOM",
    "WORLD",
    "ZOOM_STEP",
    "Box",
    "MapFrame",
    "Points",
    "fit",
    "metres_per_unit",
    "to_degrees",
    "to_location",
    "to_world",
]

Points = NDArray[np.float64]

WORLD = 256
ZOOM_STEP = 0.25
MAX_ZOOM = 20
_PLANE_SIZE = 0.1
_MERCATOR_LIMIT = 85.0511
_EQUATOR_METRES = 40_075_017
_ON_A_JUNCTION = 2  # pixels


def to_world(lonlat: ArrayLike) -> Points:
    lon, lat = np.asarray(lonlat, np.float64).T
    north = np.arcsinh(np.tan(np.radians(np.clip(lat, -_MERCATOR_LIMIT, _MERCATOR_LIMIT))))
    return np.stack([lon / 360, north / math.tau], axis=-1) * WORLD


def to_degrees(points: ArrayLike) -> Points:
    """Longitudes and latitudes, to about a decimetre, which keeps messages short."""
    east, north = np.asarray(points, np.float64).T / WORLD
    return np.stack([east * 360, np.degrees(np.arctan(np.sinh(north * math.tau)))], axis=-1).round(6)


def to_location(point: ArrayLike) -> list[float]:
    """One point as Leaflet takes it: `[lat, lon]`."""
    return to_degrees(point)[::-1].tolist()


def metres_per_unit(latitude: float) -> float:
    return _EQUATOR_METRES * math.cos(math.radians(min(abs(latitude), _MERCATOR_LIMIT))) / WORLD


def fit(box: Box, width: float, height: float, margin: float = 40) -> tuple[list[float], float]:
    """The centre and the zoom at which `box` fills a map of this many pixels."""
    width, height = max(width, 1), max(height, 1)  # Many panels may leave each other no room.
    margin = min(margin, width / 10, height / 10)
    spans = ((box.east - box.west) / (width - 2 * margin), (box.north - box.south) / (height - 2 * margin))
    zoom = -math.log2(max(*spans, 2.0 ** -(MAX_ZOOM - 2)))
    centre = to_location([(box.west + box.east) / 2, (box.south + box.north) / 2])
    return centre, max(math.floor(zoom / ZOOM_STEP + 0.05) * ZOOM_STEP, 0)


class MapFrame:
    """A network's nodes and streets in world units. Get one with `MapFrame.of(network)`."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.is_geographic = bool(network.crs) and network.has_coordinates
        self._placed = network if network.has_coordinates and not layout.is_diagram(network) else _laid_out(network)
        coordinates = np.column_stack([np.asarray(self._placed.x), np.asarray(self._placed.y)])
        self._middle = (coordinates.min(axis=0) + coordinates.max(axis=0)) / 2
        self._scale = _PLANE_SIZE / (float(np.ptp(coordinates, axis=0).max()) or 1)
        self.nodes = self.project(coordinates)
        self.shapes = Shapes(self._placed.shapes.start, self.project(self._placed.shapes.points))
        self.box = Box.around(self.shapes.points)

    @classmethod
    def of(cls, network: Network) -> "MapFrame":
        return network.derived("map frame", lambda: cls(network))

    @cached_property
    def streets(self) -> NDArray[np.intp]:
        """One edge of every line to draw: a two-way street counts once."""
        return np.unique(street_numbers(self._placed, np.arange(self.network.edge_count)), return_index=True)[1]

    @cached_property
    def ground(self) -> Ground:
        latitude, _ = to_location([0, (self.box.south + self.box.north) / 2])
        metre = 1 / metres_per_unit(latitude) if self.is_geographic else None
        return Ground(self.network, self.nodes, self.shapes, self.project, metre)

    def project(self, points: Points) -> Points:
        """From the network's own coordinates."""
        if self.is_geographic:
            return to_world(to_lonlat(self.network, points))
        return (points - self._middle) * self._scale

    def from_outline(self, points: Points) -> Points:
        """From the coordinates of an area's outline: degrees on a map, and else the network's own."""
        return to_world(points) if self.is_geographic else self.project(points)

    def to_outline(self, points: Points) -> Points:
        return to_degrees(points) if self.is_geographic else points / self._scale + self._middle

    def position(self, node: NodeId) -> Points:
        """Of a node or a spot."""
        return self.ground.position(node)

    def end_at(self, location: Sequence[float], zoom: float) -> NodeId:
        """The spot that a click at `[lat, lon]` means. It is a node in a diagram, or if the click is on one."""
        node = self.snap(location).node
        point = to_world(location[::-1])
        if self._placed is not self.network or np.hypot(*(point - self.position(node))) * 2**zoom < _ON_A_JUNCTION:
            return node
        if self.is_geographic:
            return self.network.at(lat=round(location[0], 6), lon=round(location[1], 6))
        x, y = (point / self._scale + self._middle).tolist()
        return self.network.at(x=x, y=y, max_distance=math.inf)

    def snap(self, location: Sequence[float], any_street: bool = False) -> Snap:
        """The junction and the street that a click at `[lat, lon]` means."""
        lat, lon = location
        if self.is_geographic:
            try:
                return snap(self.network, lat=lat, lon=lon, any_street=any_street)
            except KspwloError:
                message = f"No street of {self.network.name} is within 1 km of there. Choose a nearer place."
                raise KspwloError(message) from None
        x, y = to_world([lon, lat]) / self._scale + self._middle
        return snap(self._placed, x=x, y=y, max_distance=math.inf, any_street=any_street)

    def prepare_snapping(self) -> None:
        """Build the spatial index, which in a huge network would hold up the first click."""
        with contextlib.suppress(KspwloError):
            self.end_at(to_location(self.nodes[0] + self.box.side / 1000), MAX_ZOOM)


def _laid_out(network: Network) -> Network:
    """A twin to draw and click on: it has a place for every node and, if small, parallel edges that bow apart."""
    shapes = diagram_of(network).ground.lines if layout.is_diagram(network) else None
    x, y = node_positions(network).T
    weights = {network.weight: network.columns[network.weight]}
    return Network(network.nodes, network.tail, network.head, weights, x=x, y=y, shapes=shapes, name=network.name)
