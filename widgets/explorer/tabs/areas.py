"""Areas that close or slow their streets: drawn corner by corner, or uploaded."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely

from kspwlo import KspwloError, Network
from kspwlo.errors import hearing_warnings
from kspwlo.network.area import Area, edges_in
from kspwlo.network.layers import read_polygons_for
from kspwlo.network.polygons import layer_shapes
from kspwlo.network.projection import WGS84, to_lonlat
from kspwlo_widgets.explorer.state import Store, Task
from kspwlo_widgets.explorer.tabs import loading
from kspwlo_widgets.maps.frame import MapFrame, Points

MOST_CORNERS = 100_000  # of all areas together, which then fit in a scenario
_ON_A_CORNER = 9  # pixels
_MARGIN = 0.1  # of the network's extent. What lies further out is cut off.
_DECIMALS_OF_A_DEGREE = 6


def add_corner(store: Store, point: Points, zoom: float) -> None:
    """A click on the first corner, or a second one on the last, ends the outline."""
    corners = store.now.corners
    ends = [*corners[:1], *corners[-1:]]
    if all(np.hypot(*(point - corner)) * 2**zoom > _ON_A_CORNER for corner in ends):
        store.change(corners=(*corners, tuple(point.tolist())))
    elif len(corners) >= 3:
        finish(store)


def finish(store: Store) -> None:
    state = store.now
    frame = MapFrame.of(store.now.network)
    if len(state.corners) < 3:
        raise KspwloError("An area needs three corners or more. Click further ones.")
    outline = shapely.Polygon(frame.to_outline(np.array(state.corners)))
    shape = shapely.make_valid(outline, method="structure", keep_collapsed=False)
    if shape.is_empty:
        raise KspwloError("These corners lie on one line. Click another beside it.")
    _add(store, _area(state.network, "", shape))


def add_area(store: Store, within: Any, factor: float | None, name: str | None, spare_bridges: bool) -> None:
    network = store.now.network
    area = _area(network, name or "", _on_the_map(network, within))
    _add(store, replace(area, factor=factor, spare_bridges=spare_bridges))


def upload(store: Store, folder: TemporaryDirectory[str]) -> None:
    loading.start(store, "Reading the area…", partial(_read, store.now.network, folder))


def change(store: Store, place: int, **fields: Any) -> None:
    areas = list(store.now.areas)
    areas[place] = replace(areas[place], **fields)
    store.change(areas=tuple(areas))


def remove(store: Store, place: int) -> None:
    store.change(areas=tuple(area for at, area in enumerate(store.now.areas) if at != place))


def _read(network: Network, folder: TemporaryDirectory[str], task: Task) -> None:
    with folder as path:
        name, polygons = read_polygons_for(network, Path(path))
    area = _area(network, name, _on_the_map(network, polygons))

    def show() -> None:
        task.store.change(progress="")
        _add(task.store, area)

    task.act(show)


def _on_the_map(network: Network, within: Any) -> Any:
    """The part of `within` that lies in or near the network, in degrees if that has a CRS."""
    if not network.has_coordinates:
        raise KspwloError(f"{network.name} has no coordinates, so no street of it lies within an area.")
    points = network.shapes.points
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    margin = _MARGIN * (high - low).max()
    with hearing_warnings():  # They are about an area that misses the network, which is refused below.
        shapes = shapely.make_valid(layer_shapes(network, within, "The area"), method="structure")
    shape = shapely.union_all(shapely.intersection(shapes, shapely.box(*(low - margin), *(high + margin))))
    shape = shapely.MultiPolygon([part for part in shapely.get_parts(shape) if part.area])
    if shape.is_empty:
        raise KspwloError(f"The area has no polygon that reaches {network.name}. Is its CRS right?")
    return shapely.transform(shape, partial(to_lonlat, network)) if network.crs else shape


def _area(network: Network, name: str, shape: Any) -> Area:
    if shapely.get_num_coordinates(shape) > MOST_CORNERS:
        raise _too_detailed()
    outline = shapely.to_wkt(shape, rounding_precision=_DECIMALS_OF_A_DEGREE if network.crs else -1)
    area = Area(shapely.from_wkt(outline), name=name, crs=WGS84 if network.crs else None)
    if not len(edges_in(network, area)):
        raise KspwloError(f"No street of {network.name} runs through that area, so it would change nothing.")
    return area


def _add(store: Store, area: Area) -> None:
    areas = (*store.now.areas, named_apart(area, store.now.areas))
    if shapely.get_num_coordinates([existing.shape for existing in areas]).sum() > MOST_CORNERS:
        raise _too_detailed()
    store.change(areas=areas)
    if store.now.tool == "area":
        store.change(tool="trip")


def _too_detailed() -> KspwloError:
    return KspwloError(f"The areas may have {MOST_CORNERS:,} corners in all. Simplify the outline, and add it again.")


def named_apart(area: Area, others: Sequence[Area]) -> Area:
    """Lists and figures tell areas apart by their names."""
    taken = {other.name for other in others}
    if area.name and area.name not in taken:
        return area
    names = (f"{area.name or 'Area'} {number}" for number in itertools.count(2 if area.name else 1))
    return replace(area, name=next(name for name in names if name not in taken))
