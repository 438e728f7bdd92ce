"""The user's own areas, lines and points, drawn under the routes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from numpy.typing import NDArray

from kspwlo.display.captions import printable
from kspwlo.display.layout import Box, Points
from kspwlo.errors import KspwloError, show
from kspwlo.network import Network
from kspwlo.network.area import Area
from kspwlo.network.polygons import layer_shapes
from kspwlo.network.projection import to_plane
from kspwlo.network.shapes import Shapes
from kspwlo.plot.canvas import SMALL_SIZE, TEXT_SIZE, Key, literal
from kspwlo.plot.maps import HALO, path_of
from kspwlo.result import Result

# Darker than the routes' colours, and used mostly as a tint, so that no layer is taken for a route.
_COLOURS = ("#1B6C8C", "#6A3D9A", "#7A5C00", "#2E6B34", "#8C2D4A", "#4A4F57")
_MARKERS = "sD^vph"
_MOST_LARGE_POINTS = 20
_LARGE_POINT = 16  # in points; it shows round the disc of an end


class Layer(NamedTuple):
    """Single polygons, lines and points in the units of the figure, each with its row's name or ""."""

    name: str
    parts: NDArray[Any]
    labels: NDArray[Any]
    colour: str
    marker: str

    def of(self, dimensions: int) -> NDArray[Any]:
        return self.parts[shapely.get_dimensions(self.parts) == dimensions]


def read_layers(network: Network, layers: Any, results: Iterable[Result] = ()) -> list[Layer]:
    """From one layer, a list of them, or a mapping of their names to them. The areas of `results` come last."""
    given: list[tuple[str, str, Any]]
    if layers is None:
        given = []
    elif isinstance(layers, Mapping):
        given = [(printable(name, 44), f"Layer {show(name)}", layer) for name, layer in layers.items()]
    elif isinstance(layers, list | tuple):
        given = [("", f"Layer {number}", layer) for number, layer in enumerate(layers, 1)]
    else:
        given = [("", "The layer", layers)]
    for area in dict.fromkeys(area for result in results for area in result.query.areas):
        name = printable(area.name, 44)
        is_given = any(Area(area.shape, crs=area.crs) == _as_area(layer) for _, _, layer in given)
        if not is_given:
            given.append((name, "An area", area.layer))
    read = []
    for place, (name, what, layer) in enumerate(given):
        parts, rows = _on_the_plane(network, layer_shapes(network, layer, what))
        style = _COLOURS[place % len(_COLOURS)], _MARKERS[place % len(_MARKERS)]
        read.append(Layer(name, parts, _row_names(layer, rows), *style))
    return read


def _as_area(layer: Any) -> Area | None:
    try:
        return Area(layer)
    except KspwloError:  # It holds points or lines.
        return None


def _on_the_plane(network: Network, shapes: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The simple parts of the shapes, and the row of each."""
    parts = shapely.make_valid(shapes, method="structure")
    rows = np.arange(len(shapes))
    if network.crs:  # The plane is true only near the network, and a layer may cover a continent.
        town = Box.around(network.shapes.points)
        near = town.grown(2 * town.side or 1)
        parts = shapely.segmentize(shapely.intersection(parts, shapely.box(*near)), near.side / 50)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, origins = shapely.get_parts(parts, return_index=True)
        rows = rows[origins]
    is_drawn = shapely.get_num_coordinates(parts) > 0
    return shapely.transform(parts[is_drawn], lambda points: to_plane(network, points)), rows[is_drawn]


def _row_names(layer: Any, rows: NDArray[np.intp]) -> NDArray[Any]:
    for column in getattr(layer, "columns", ()):
        if str(column).lower() == "name":
            return np.asarray(layer[column].astype("string").fillna("").to_numpy(object)[rows])
    return np.full(len(rows), "", object)


def with_layers(points: Points, layers: Sequence[Layer]) -> Points:
    """The points, and the corners of the shapes close by. A far or a vast shape would shrink all else."""
    tight = Box.around(points)
    close = shapely.box(*tight.grown(0.35 * tight.side))
    shapes = [layer.parts[shapely.covers(close, layer.parts)] for layer in layers]
    return np.concatenate([points, *map(shapely.get_coordinates, shapes)])


def draw_layers(ax: Axes, layers: Sequence[Layer]) -> Points:
    """Returns the places that other lettering should leave clear."""
    taken = [np.zeros((0, 2))]
    for layer in layers:
        areas = layer.of(2)
        if len(areas):
            # Holes run against their shells, so that they stay empty.
            rings = Shapes.from_lines(shapely.get_rings(shapely.orient_polygons(areas)))
            patch = PathPatch(path_of(rings), zorder=1.2, gid="layer-areas", **_area_style(layer))
            ax.add_artist(patch).set_in_layout(False)
        lines = layer.of(1)
        if len(lines):
            path = path_of(Shapes.from_lines(lines))
            patch = PathPatch(path, fill=False, zorder=2.1, gid="layer-lines", **_line_style(layer))
            ax.add_artist(patch).set_in_layout(False)
        points = shapely.get_coordinates(layer.of(0))
        if len(points):
            size = _LARGE_POINT if len(points) <= _MOST_LARGE_POINTS else 4
            ax.plot(*points.T, markersize=size, zorder=2.7, gid="layer-points", **_point_style(layer))
            if size == _LARGE_POINT:
                taken += [points, *_name_points(ax, layer)]
    return np.concatenate(taken)


def _name_points(ax: Axes, layer: Layer) -> list[Points]:
    """Returns places along each name. They are rough, as the size of the map is not final yet."""
    west, east = ax.get_xlim()
    per_point = (east - west) * ax.figure.dpi / 72 / ax.bbox.width
    covered = []
    for point, label in zip(layer.parts, layer.labels, strict=True):
        if label and shapely.get_dimensions(point) == 0:
            words = printable(label, 30)
            is_east = point.x > west + 0.75 * (east - west)
            ax.annotate(
                words, (point.x, point.y), (-13 if is_east else 13, 0), textcoords="offset points",
                ha="right" if is_east else "left", va="center", size=SMALL_SIZE + 0.5, weight="bold",
                color=layer.colour, path_effects=HALO, zorder=5.2, in_layout=False, **literal(words),
            )  # fmt: skip
            along = np.arange(13, 13 + 5 * len(words), 6) * (-per_point if is_east else per_point)
            covered.append(np.column_stack([point.x + along, np.full(len(along), point.y)]))
    return covered


def _area_style(layer: Layer) -> dict[str, Any]:
    return {"facecolor": to_rgba(layer.colour, 0.22), "edgecolor": layer.colour, "linewidth": 0.7}


def _line_style(layer: Layer) -> dict[str, Any]:
    return {"color": layer.colour, "linewidth": 1.2, "linestyle": (0, (4, 1.5))}


def _point_style(layer: Layer) -> dict[str, Any]:
    return {"marker": layer.marker, "mfc": to_rgba(layer.colour, 0.4), "mec": layer.colour, "mew": 0.8, "linestyle": ""}


def layer_keys(layers: Sequence[Layer], view: Box) -> list[Key]:
    """For the layers that have a name."""
    keys = []
    for layer in layers:
        sample: Any = Line2D([], [], markersize=6.5, **_point_style(layer))
        if len(layer.of(2)):
            sample = Patch(**_area_style(layer))
        elif len(layer.of(1)):
            sample = Line2D([], [], **_line_style(layer))
        if layer.name:
            is_seen = shapely.intersects(shapely.box(*view), layer.parts).any()
            keys.append(Key(sample, layer.name if is_seen else f"{layer.name} (none on this map)"))
    return keys


def add_keys(ax: Axes, keys: Sequence[Key]) -> None:
    """A row of keys under a map that has no other legend."""
    if not keys:
        return
    legend = ax.legend(
        *zip(*keys, strict=True), loc="upper left", bbox_to_anchor=(0, 0), ncols=3, frameon=False, fontsize=TEXT_SIZE,
        borderaxespad=0.1, borderpad=0.3, handlelength=1.5, handletextpad=0.5, columnspacing=1.2,
    )  # fmt: skip
    for text in legend.get_texts():
        text.set(**literal(text.get_text()))
