"""The sea, from coastlines, which OpenStreetMap draws with the land on their left.

The coast cuts a frame into faces. A face is sea only if it lies to the right of every piece of coast that touches it.
Where the coast has a gap, one face reaches both of its sides, so a broken coast gives no sea.
"""

from typing import Any

import numpy as np
import shapely

from kspwlo.network import Network

_ASIDE_DEGREES = 1e-9  # A hundredth of OpenStreetMap's precision.
_MOST_WET_SHARE = 0.02  # Piers and new quays do lie beyond the coastline.


def joined(ways: list[Any]) -> Any:
    """The lines of the coast, each as long as its ways allow."""
    once = shapely.from_wkb(list(dict.fromkeys(shapely.to_wkb(ways))))
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(once), directed=True)) if ways else once


def loose_ends(coast: Any) -> Any:
    """The points at which the `joined` coast stops."""
    unclosed = coast[~shapely.is_closed(coast)]
    return np.concatenate([shapely.get_point(unclosed, 0), shapely.get_point(unclosed, -1)])


def sea_in(frame: Any, coast: Any, reach: float = 0) -> Any:
    """The polygons of sea within `frame`. A coast that stops within `reach` of the edge was cut there, not broken."""
    edge = frame.boundary
    ends = loose_ends(coast)
    ends = ends[shapely.contains(frame, ends) & (shapely.distance(ends, edge) <= reach)]
    lines = shapely.union_all([edge, *coast, *(_across(edge, end) for end in ends)])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    faces = faces[shapely.contains(frame, shapely.point_on_surface(faces))]

    points, line = shapely.get_coordinates(shapely.segmentize(coast, frame.length / 1000), return_index=True)
    steps = np.flatnonzero((line[:-1] == line[1:]) & (points[:-1] != points[1:]).any(axis=1))
    middles, along = (points[steps] + points[steps + 1]) / 2, points[steps + 1] - points[steps]
    to_the_left = along[:, ::-1] * [-1, 1] / np.hypot(*along.T)[:, None] * _ASIDE_DEGREES
    on_land, at_sea = (
        shapely.STRtree(shapely.points(middles + side)).query(faces, "contains")[0]
        for side in (to_the_left, -to_the_left)
    )
    return faces[np.setdiff1d(at_sea, on_land)]


def _across(edge: Any, end: Any) -> Any:
    """A line from `end` to just beyond `edge`, since rounding could leave one that ends on it short."""
    start, nearest = shapely.get_coordinates(shapely.shortest_line(end, edge))
    return shapely.LineString([start, nearest + (nearest - start) / 1000])


def drain(network: Network) -> None:
    """Take away a sea that covers the streets, as after a coast drawn backwards or an island left out."""
    if "sea" not in network.backdrop:
        return
    is_on_land = network.text["highway"] != "ferry"
    for feature in network.text.keys() & {"bridge", "tunnel"}:
        is_on_land &= (network.text[feature] == "") | (network.text[feature] == "no")
    nodes = np.union1d(network.tail[is_on_land], network.head[is_on_land])
    sea = shapely.from_wkb(network.backdrop["sea"])
    shapely.prepare(sea)
    wet = shapely.contains_xy(sea, np.asarray(network.x)[nodes], np.asarray(network.y)[nodes])
    if wet.sum() > _MOST_WET_SHARE * len(nodes):
        del network.backdrop["sea"]
        network.notes = (*network.notes, "The sea is not drawn, because its coastline would put streets under water.")
