"""The user's own areas, lines and points, as marks under the routes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.display.captions import printable
from kspwlo.display.ground import Ground
from kspwlo.display.marks import Label, Mark
from kspwlo.display.styles import layer_style
from kspwlo.errors import KspwloError, show
from kspwlo.network.area import Area
from kspwlo.network.polygons import layer_shapes

_MOST_NAMED_POINTS = 20
_KINDS = {
    2: ("layer-areas", shapely.multipolygons),
    1: ("layer-lines", shapely.multilinestrings),
    0: ("layer-points", shapely.multipoints),
}


class _Given(NamedTuple):
    """`name` is for the key, and `what` for errors."""

    name: str
    what: str
    layer: Any


def layer_marks(ground: Ground, layers: Any, areas: Sequence[Area] = ()) -> list[Mark]:
    """From one layer, a list of them, or a mapping of their names to them. One of the `areas` is drawn as that."""
    marks = []
    for place, (name, what, layer) in enumerate(_listed(layers)):
        shapes = ground.placed(layer_shapes(ground.network, layer, what))
        if not any(_is_drawn_as(layer, area) for area in areas):
            marks += _marks_of(name, *_simple_parts(shapes, _row_names(layer, len(shapes))), place)
    return marks


def named_areas(areas: Iterable[Area], layers: Any) -> list[Area]:
    """An area that has no name takes that of the layer with its shape."""
    named = []
    for area in areas:
        names = (name for name, _, layer in _listed(layers) if _is_drawn_as(layer, area))
        named.append(area if area.name else replace(area, name=next(names, "")))
    return named


def _listed(layers: Any) -> list[_Given]:
    if layers is None:
        return []
    if isinstance(layers, Mapping):
        return [_Given(printable(name, 44), f"Layer {show(name)}", layer) for name, layer in layers.items()]
    if isinstance(layers, list | tuple):
        return [_Given("", f"Layer {number}", layer) for number, layer in enumerate(layers, 1)]
    return [_Given("", "The layer", layers)]


def _is_drawn_as(layer: Any, area: Area) -> bool:
    try:
        return Area(layer) == Area(area.shape, crs=area.crs)
    except KspwloError:  # It holds points or lines.
        return False


def _row_names(layer: Any, count: int) -> NDArray[Any]:
    for column in getattr(layer, "columns", ()):
        if str(column).lower() == "name":
            return np.asarray(layer[column].astype("string").fillna("").to_numpy(object))
    return np.full(count, "", object)


def _simple_parts(shapes: NDArray[Any], names: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Single polygons, lines and points, each with its row's name."""
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, rows = shapely.get_parts(shapes, return_index=True)
        names = names[rows]
    is_drawn = shapely.get_num_coordinates(shapes) > 0
    return shapes[is_drawn], names[is_drawn]


def _marks_of(name: str, parts: NDArray[Any], row_names: NDArray[Any], place: int) -> list[Mark]:
    marks: list[Mark] = []
    for dimensions, (kind, join) in _KINDS.items():
        is_of_kind = shapely.get_dimensions(parts) == dimensions
        is_crowded = is_of_kind.sum() > _MOST_NAMED_POINTS
        if not is_of_kind.any() and (marks or dimensions):  # Even an empty layer has a mark, for the key.
            continue
        labels = []
        if dimensions == 0 and not is_crowded:
            named = zip(row_names[is_of_kind], parts[is_of_kind], strict=True)
            labels = [Label(printable(words, 30), point.x, point.y) for words, point in named if words]
        shape = join(parts[is_of_kind]) if is_of_kind.any() else shapely.MultiPoint()
        style = layer_style(place, dimensions, is_crowded)
        marks.append(Mark(kind, shape, style, name, labels=tuple(labels), is_always_in_key=True))
    return marks
