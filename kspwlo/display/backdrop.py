"""What lies under the routes, for figures, saved pages and widgets alike: the backdrop's layers, then the streets."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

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


class Ground(NamedTuple):
    """A network in one map's units.

    `lines` has every edge, `project` takes the network's own coordinates, and `metre` is a metre, if that is known.
    """

    network: Network
    lines: Shapes
    project: Callable[[Points], Points]
    metre: float | None


class Layer(NamedTuple):
    """Areas of one colour. `rings` finds their outlines, in which holes run against their shells."""

    kind: str
    colour: str
    rings: Callable[[Ground], Shapes | None]


def _built_up(ground: Ground) -> Shapes | None:
    return land_rings(ground.network, ground.lines, ground.metre)


def _stored(kind: str, ground: Ground) -> Shapes | None:
    if kind not in ground.network.backdrop:
        return None
    area = shapely.transform(shapely.from_wkb(ground.network.backdrop[kind]), ground.project)
    rings = shapely.get_rings(shapely.normalize(shapely.get_parts(area)))
    return Shapes.from_lines(rings) if len(rings) else None


# From the bottom up. A widget's theme may recolour a layer by the class `kspwlo-<kind>`.
LAYERS = (
    Layer("built-up", "#F1EFE9", _built_up),
    Layer("park", "#E6F0E0", partial(_stored, "park")),
    Layer("water", "#D9E8F3", partial(_stored, "water")),
)


def backdrop(ground: Ground) -> list[tuple[Layer, Shapes]]:
    """The layers that the network has, with their rings."""
    return [(layer, rings) for layer in LAYERS if (rings := layer.rings(ground)) is not None]


def backdrop_in(network: Network, view: Box) -> list[tuple[Layer, Shapes]]:
    """The part of the backdrop that reaches into a view of the plane in which figures are drawn."""
    ground = Ground(network, edge_lines(network), partial(to_plane, network), 1 if network.crs else None)
    whole = network.derived("backdrop", lambda: backdrop(ground))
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
