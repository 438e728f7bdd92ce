"""Where the data of an extract ends, which few files state, and the sea up to there."""

from itertools import product
from typing import Any

import numpy as np
import shapely

from kspwlo.network import Network
from kspwlo.readers.osm.coast import loose_ends, sea_in

_MARGIN_DEGREES = 0.002
_FEWEST_JUNCTIONS = 100
_BOX_LIKE = 0.85  # Streets that fill this much of their box were cut out by it.
_LEAST_FILLED = 0.7  # A file cut along a border states the box around it, much of which is empty.
# As shares of a frame's longer side.
_REACH = 0.05
_OFFSHORE = 0.2


def extent_and_sea(network: Network, coast: Any, stated: Any | None) -> tuple[Any, Any]:
    """The widest frame within which the `joined` coast is whole, and its sea. `stated` is the file's own box."""
    hull = around_streets(network)
    frames = [hull] if not len(coast) else [_out_to_sea(hull, coast), hull]
    if stated is not None and stated.intersects(hull):
        if hull.intersection(stated).area > _LEAST_FILLED * stated.area:
            frames = [stated]
        elif len(coast):
            frames.insert(0, stated)
    for frame in frames if len(coast) else ():
        if len(sea := sea_in(frame, coast, _REACH * _side(frame))):
            return frame, sea
    return frames[-1], []


def around_streets(network: Network) -> Any:
    """The hull or box of the junctions. Dead ends do not count: a way that leaves an extract is often kept whole."""
    points = np.column_stack([np.asarray(network.x), np.asarray(network.y)])
    is_junction = np.bincount(np.concatenate([network.tail, network.head]), minlength=len(points)) > 2
    points = points[is_junction] if is_junction.sum() >= _FEWEST_JUNCTIONS else network.shapes.points
    hull = shapely.multipoints(points).convex_hull.buffer(_MARGIN_DEGREES, 2)
    return hull.envelope if hull.area > _BOX_LIKE * hull.envelope.area else hull


def _out_to_sea(hull: Any, coast: Any) -> Any:
    """The box of the streets, with sides moved out to take in as much coast as they can without a loose end."""
    ends = loose_ends(coast)
    far = shapely.total_bounds([hull, *coast]) + _OFFSHORE * _side(hull) * np.array([-1, -1, 1, 1])
    boxes = [shapely.box(*sides) for sides in product(*zip(hull.bounds, far, strict=True))]
    whole = [box for box in boxes if not shapely.contains(box.buffer(-_REACH * _side(hull)), ends).any()]
    points = shapely.get_coordinates(coast)
    return max(whole, key=lambda box: (shapely.contains_xy(box, points).sum(), box.area), default=hull)


def _side(frame: Any) -> float:
    west, south, east, north = frame.bounds
    return float(max(east - west, north - south))
