"""A network in the units of one picture, so that the same scene can be made for a figure, a web map or a file."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.display.layout import Box, Points, edge_lines, is_diagram
from kspwlo.network import Network, NodeId
from kspwlo.network.directions import street_numbers
from kspwlo.network.positions import node_positions
from kspwlo.network.projection import to_plane
from kspwlo.network.shapes import Shapes
from kspwlo.network.spot import Spot, edge_number


class Ground(NamedTuple):
    """`project` takes the network's own coordinates, and `metre` is the length of a metre, if that is known.

    A large network without coordinates is laid out only round its routes. All else then lies at NaN.
    """

    network: Network
    nodes: Points
    lines: Shapes
    project: Callable[[Points], Points]
    metre: float | None

    def position(self, end: NodeId) -> Points:
        """Of a node or a spot."""
        if not isinstance(end, Spot):
            return self.nodes[self.network.index_of(end)]
        if not is_diagram(self.network):
            return self.project(np.array([(end.x, end.y)]))[0]
        line = shapely.LineString(self.lines.line(edge_number(self.network, end)))  # A diagram may bow it.
        return np.array(line.interpolate(end.share, normalized=True).coords[0])

    def laid_out(self, edges: NDArray[np.intp]) -> NDArray[np.intp]:
        """Those of the edges that have a place."""
        return edges[np.isfinite(self.lines.points[self.lines.start[edges], 0])]

    def streets(self, edges: NDArray[np.intp]) -> Any:
        """The lines of these edges as one shape, with a two-way street once."""
        edges = self.laid_out(edges)
        if not len(edges):
            return shapely.MultiLineString()
        if not is_diagram(self.network):
            edges = edges[np.sort(np.unique(street_numbers(self.network, edges), return_index=True)[1])]
        return shapely.multilinestrings(self.lines.take(edges).to_lines())

    def middles(self, edges: NDArray[np.intp]) -> Points:
        edges = self.laid_out(edges)
        lines = self.lines.take(edges).to_lines() if len(edges) else []
        return shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))

    def placed(self, shapes: NDArray[Any]) -> NDArray[Any]:
        """Shapes in the network's CRS, in these units."""
        shapes = shapely.make_valid(shapes, method="structure")
        if self.metre:  # A map is true only near the network, and a shape may cover a continent.
            town = Box.around(self.network.shapes.points)
            near = town.grown(2 * town.side or 1)
            shapes = shapely.segmentize(shapely.intersection(shapes, shapely.box(*near)), near.side / 50)
        return shapely.transform(shapes, self.project)


def plane_ground(network: Network) -> Ground:
    """The plane in which figures and pages are drawn. On a map, its unit is the metre."""
    metre = 1 if network.crs else None
    return Ground(network, node_positions(network), edge_lines(network), partial(to_plane, network), metre)


def own_ground(network: Network) -> Ground:
    """The network's own coordinates, for files."""
    nodes = np.column_stack([np.asarray(network.x), np.asarray(network.y)])
    return Ground(network, nodes, network.shapes, np.asarray, None)
