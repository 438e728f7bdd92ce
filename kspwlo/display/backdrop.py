"""What lies under the routes, for figures, saved pages and widgets alike: the backdrop's layers, then the streets."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.display.ground import Ground, plane_ground
from kspwlo.display.layout import Box, edge_lines, is_diagram
from kspwlo.display.palette import street_class
from kspwlo.network import Network
from kspwlo.network.directions import street_numbers
from kspwlo.network.shapes import Shapes

_FAR = 100  # How far the tint beyond the data reaches, in widths of the data.

_CELL_METRES = 26
_MOST_CELLS_ACROSS = 1000
_FEWEST_EDGES = 200
_MOST_POINTS = 15_000
# In cells.
_REACH = 3  # Streets up to twice this far apart have land between them.
_LARGEST_YARD = 250  # An enclosed gap of a smaller area is a block or a park, and no lake.
_LARGEST_BLOCK = 150
_SMALLEST_VILLAGE = 12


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
    edge = data_edge(ground)
    if edge is None:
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


# Built-up land, guessed from where the streets lie close together. Rivers and the sea show as its gaps.


def land_rings(network: Network, shapes: Shapes, metre: float | None) -> Shapes | None:
    """The outlines of the land, with holes running against their shells. None where the real water is known.

    `shapes` has the line of every edge, and `metre` is a metre in its units, if that is known.
    """
    if "water" in network.backdrop or not network.has_coordinates:
        return None
    if is_diagram(network) or network.edge_count < _FEWEST_EDGES:
        return None
    from contourpy import contour_generator
    from scipy import ndimage

    is_step = np.repeat(_on_the_ground(network), np.diff(shapes.start))
    is_step[shapes.start[1:] - 1] = False
    first = np.flatnonzero(is_step)
    if not len(first):
        return None
    x, y = np.ascontiguousarray(shapes.points.T)
    lengths = np.hypot(np.diff(x), np.diff(y))[first]
    low, high = np.array([x.min(), y.min()]), np.array([x.max(), y.max()])
    usual = _CELL_METRES * metre if metre else float(np.median(lengths)) / 2
    cell = max(usual, float((high - low).max()) / _MOST_CELLS_ACROSS)
    if not cell > 0:
        return None
    corner = low - 3 * _REACH * cell
    built = np.zeros(((high - corner) / cell + 3 * _REACH).astype(int)[::-1], bool)
    column, row = (
        _dotted((axis - least) / cell, first, lengths / cell) for axis, least in zip((x, y), corner, strict=True)
    )
    built[row, column] = True

    reach = int(np.clip(round(_REACH * usual / cell), 1, _REACH))
    built = ndimage.binary_closing(built, np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) <= reach + 0.3)
    gaps = ndimage.label(~built)[0]  # Blurred with their streets, wide blocks would join into lakes.
    built |= (np.bincount(gaps.ravel()) < _LARGEST_BLOCK * usual / cell)[gaps]
    # Blurring rounds the outline, and lets a lone road across water or fields fade away.
    density = ndimage.gaussian_filter(built.astype(np.float32), 1.5)
    rings = np.array([shapely.linearrings(ring) for ring in contour_generator(z=density).lines(0.5) if len(ring) > 3])
    if not len(rings):
        return None
    least = np.where(shapely.is_ccw(rings), _SMALLEST_VILLAGE, _LARGEST_YARD * usual / cell)
    areas = shapely.polygons(rings)
    is_kept = shapely.area(areas) >= least
    # What lay inside a ring that is left out goes with it.
    is_kept[shapely.STRtree(areas).query(areas[~is_kept], "contains")[1]] = False
    rings = rings[is_kept]
    for tolerance in (0.15, 0.3, 0.6, 1):
        simple = shapely.simplify(rings, tolerance, preserve_topology=False)
        if shapely.get_num_coordinates(simple).sum() <= _MOST_POINTS:
            break
    start, points = Shapes.from_lines(simple[shapely.get_num_coordinates(simple) > 3])
    return Shapes(start, corner + points * cell) if len(points) else None


def _on_the_ground(network: Network) -> NDArray[np.bool_]:
    off = [network.text[kind] for kind in ("bridge", "tunnel") if kind in network.text]
    return np.all([np.ones(network.edge_count, bool), *((tags == "") | (tags == "no") for tags in off)], axis=0)


def _dotted(axis: NDArray[np.float64], first: NDArray[np.intp], lengths: NDArray[np.float64]) -> NDArray[np.intp]:
    """One coordinate of the cells along the steps that begin at the points `first`.

    A very long step is a ferry or a country road, and gets only a few.
    """
    counts = np.minimum(lengths[lengths > 1], 30).astype(int) + 1
    long = np.repeat(first[lengths > 1], counts)
    share = (np.arange(len(long)) - np.repeat(np.cumsum(counts) - counts, counts) + 1) / np.repeat(counts, counts)
    return np.rint(np.concatenate([axis[first], axis[long] + share * (axis[long + 1] - axis[long])])).astype(np.intp)
