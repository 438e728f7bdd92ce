"""What lies under the routes, for figures, saved pages and widgets alike: the backdrop's layers, then the streets."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.display.box import Box
from kspwlo.display.land import land_rings
from kspwlo.display.layout import Points, edge_lines
from kspwlo.display.palette import street_class
from kspwlo.geo.projection import to_plane
from kspwlo.geo.twins import street_numbers
from kspwlo.network import Network
from kspwlo.shapes import Shapes

_FAR = 100  # How far the tint beyond the data reaches, in widths of the data.


class Ground(NamedTuple):
    """A network in one map's units.

    `lines` has every edge, `project` takes the network's own coordinates, and `metre` is a metre, if that is known.
    """

    network: Network
    lines: Shapes
    project: Callable[[Points], Points]
    metre: float | None


class Layer(NamedTuple):
    """Areas of one colour or, if it has a `width` in pixels, lines.

    `shapes` finds the lines, or the areas' outlines, in which holes run against their shells. `dashes` are in pixels.
    """

    kind: str
    colour: str
    shapes: Callable[[Ground], Shapes | None]
    width: float = 0
    dashes: tuple[float, ...] = ()


def _built_up(ground: Ground) -> Shapes | None:
    return land_rings(ground.network, ground.lines, ground.metre)


def _stored(kind: str, ground: Ground) -> Any:
    return shapely.from_wkb(ground.network.backdrop.get(kind))


def _rings(area: Any, ground: Ground) -> Shapes | None:
    """Shells run clockwise."""
    if area is None or area.is_empty:
        return None
    # A long straight side bends in a projection.
    area = shapely.transform(shapely.segmentize(area, area.envelope.length / 200), ground.project)
    rings = shapely.get_rings(shapely.normalize(shapely.get_parts(area)))
    return Shapes.from_lines(rings) if len(rings) else None


def _areas(kind: str, ground: Ground) -> Shapes | None:
    return _rings(_stored(kind, ground), ground)


def _railways(ground: Ground) -> Shapes | None:
    tracks = shapely.get_parts(shapely.transform(_stored("railway", ground), ground.project))
    return Shapes.from_lines(tracks) if len(tracks) else None


def data_edge(ground: Ground) -> Shapes | None:
    """The line at which the network's data ends, clockwise."""
    return _areas("extent", ground)


def _outside(ground: Ground) -> Shapes | None:
    if (edge := data_edge(ground)) is None:
        return None
    inside = Box.around(edge.points)
    far = shapely.box(*inside.grown(_FAR * inside.side), ccw=True).exterior
    return Shapes.from_lines([far, *edge.to_lines()])


# From the bottom up. A widget's theme may recolour a layer by the class `kspwlo-<kind>`.
LAYERS = (
    Layer("built-up", "#F1EFE9", _built_up),
    Layer("outside", "#ECEDEF", _outside),
    Layer("park", "#E6F0E0", partial(_areas, "park")),
    Layer("sea", "#D9E8F3", partial(_areas, "sea")),
    Layer("water", "#D9E8F3", partial(_areas, "water")),
    Layer("railway", "#BDB9C8", _railways, 0.9, (5, 2.5)),
    Layer("extent", "#C2C6CD", data_edge, 1),
)


def backdrop(ground: Ground) -> list[tuple[Layer, Shapes]]:
    """The layers that the network has, with their shapes."""
    return [(layer, shapes) for layer in LAYERS if (shapes := layer.shapes(ground)) is not None]


def plane_ground(network: Network) -> Ground:
    """The network in the plane in which figures are drawn."""
    return Ground(network, edge_lines(network), partial(to_plane, network), 1 if network.crs else None)


def backdrop_in(network: Network, view: Box) -> list[tuple[Layer, Shapes]]:
    """The part of the backdrop that reaches into a view of the plane in which figures are drawn."""
    whole = network.derived("backdrop", lambda: backdrop(plane_ground(network)))
    return [(layer, rings.take(seen)) for layer, rings in whole if len(seen := view.reached_by(rings))]


def streets_by_class(network: Network, lines: Shapes, edges: NDArray[np.intp]) -> dict[int, Shapes]:
    """The `lines` of these edges. The smallest streets come first, so that the larger lie on top."""
    classes = street_class(network)[edges]
    return {number: lines.take(edges[classes == number]) for number in np.unique(classes)[::-1].tolist()}


def streets_in(network: Network, view: Box) -> dict[int, Shapes]:
    """By class, the streets that reach into a view of the plane, each once."""
    lines = edge_lines(network)
    edges = view.reached_by(lines)
    if len(edges):
        edges = edges[np.unique(street_numbers(network, edges), return_index=True)[1]]
    return streets_by_class(network, lines, edges)
