"""A route as a traveller sees it: a line in metres, made of stretches that each lie on one street.

A stretch is an edge, or a straight part of a path. A pavement has no name and turns corners without a junction, so each
part of it is called after the road beside it.
"""

import itertools
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.network import Network
from kspwlo.network.cut_network import stretch_of
from kspwlo.network.directions import on_roundabouts
from kspwlo.network.projection import to_plane
from kspwlo.network.roads import has_paths, is_side_line, road_beside, tag_values
from kspwlo.network.shapes import Shapes, distances_along
from kspwlo.search.route import Route, course_of

# In metres.
_STRAIGHT_WITHIN = 3  # A path that strays no further from a straight line is straight.
_LONGEST_PART = 60
_LONGEST_GAP = 45  # A street goes on after a crossing or a forecourt of this length.
_SHORTEST_PAVEMENT = 25  # Less is a path that happens to pass a road.


class Stretch(NamedTuple):
    edge: int  # of the user's network
    place: int  # of its edge in the route's course
    start: float  # along the route's line
    end: float
    name: str
    kind: str  # its class of road, such as "footway"
    is_at_junction: bool  # whether it starts at a node
    is_beside: bool  # whether the name is that of the road beside it
    is_roundabout: bool

    @property
    def length(self) -> float:
        return self.end - self.start


class Way:
    """The route's line and its stretches. Points and headings are complex numbers, in the plane of `to_plane`."""

    def __init__(self, route: Route) -> None:
        self.network = network = route.network
        trip_network, edges, _ = course_of(route)
        parts = np.array([stretch_of(trip_network, edge) for edge in edges.tolist()])
        origins = parts[:, 0].astype(np.intp)
        start, points = network.shapes.take(origins)
        lines = Shapes(start, to_plane(network, points)).between(parts[:, 1:])
        self._points = lines.points[:, 0] + 1j * lines.points[:, 1]
        self._along = distances_along(lines.points)
        self.edge_ends = self._along[np.append(lines.start[:-1], -1)]
        self.length = self._along.item(-1)
        # On a plain plane, nothing is known to be near or far.
        self.metre = 1.0 if network.crs else self.length * 1e-9

        self.stretches: list[Stretch] = []
        for place, edge in enumerate(origins.tolist()):
            whole = Stretch(
                edge,
                place,
                self.edge_ends.item(place),
                self.edge_ends.item(place + 1),
                name_of(network, edge),
                kind_of(network, edge),
                is_at_junction=bool(parts[place, 1] == 0),
                is_beside=False,
                is_roundabout=bool(on_roundabouts(network)[edge]),
            )
            may_be_pavement = network.crs and has_paths(network) and not whole.name and is_side_line(network, edge)
            self.stretches += _parts_of(network, whole, lines.line(place)) if may_be_pavement else [whole]
        self.stretches = _without_flicker(self.stretches)

    def at(self, distance: float) -> complex:
        return complex(np.interp(distance, self._along, self._points))

    def heading(self, start: float, end: float) -> complex:
        """Of length 1, or 0 if the two points are one."""
        vector = self.at(end) - self.at(start)
        return vector / abs(vector) if vector else 0j


def name_of(network: Network, edge: int) -> str:
    return str(network.text["name"][edge]) if "name" in network.text else ""


def kind_of(network: Network, edge: int) -> str:
    return min(tag_values(network, "highway", edge), default="")


def _parts_of(network: Network, whole: Stretch, points: NDArray[np.float64]) -> list[Stretch]:
    if whole.length == 0:
        return [whole]
    line = shapely.LineString(points)
    corners = shapely.get_coordinates(line.simplify(_STRAIGHT_WITHIN))
    is_corner = (points[:, None] == corners).all(axis=2).any(axis=1)
    cuts = [0.0]
    for corner in np.unique(distances_along(points)[is_corner])[1:]:
        count = int(np.ceil((corner - cuts[-1]) / _LONGEST_PART))
        cuts += np.linspace(cuts[-1], corner, count + 1)[1:].tolist()
    parts = []
    for start, end in itertools.pairwise(cuts):
        road = road_beside(network, whole.edge, line, (start + end) / 2)
        name = "" if road is None else name_of(network, road)
        parts.append(
            whole._replace(
                start=whole.start + start,
                end=whole.end if end == cuts[-1] else whole.start + end,
                name=name,
                is_at_junction=whole.is_at_junction and start == 0,
                is_beside=bool(name),
            )
        )
    return parts


def _without_flicker(stretches: list[Stretch]) -> list[Stretch]:
    """The road beside a path is only a guess, so one that holds for just a few metres is dropped."""
    runs = _runs(stretches, lambda stretch: stretch.name)
    for before, run, after in zip(runs, runs[1:], runs[2:], strict=False):
        is_guess = all(stretch.is_beside or not stretch.name for stretch in run)
        is_pavement = before[-1].is_beside or after[0].is_beside
        if is_guess and is_pavement and before[-1].name == after[0].name != "" and _length(run) <= _LONGEST_GAP:
            run[:] = [stretch._replace(name=after[0].name, is_beside=True) for stretch in run]
    runs = _runs([stretch for run in runs for stretch in run], lambda stretch: (stretch.name, stretch.is_beside))
    for before, run, after in zip(runs, runs[1:], runs[2:], strict=False):
        if not run[0].is_beside or (run[0].name in (before[-1].name, after[0].name) and not _leads_away(run, after)):
            continue
        is_path = _leads_away(run, after) or _leads_away(run[::-1], before[::-1])
        if _length(run) < (_LONGEST_PART if is_path else _SHORTEST_PAVEMENT):
            run[:] = [stretch._replace(name="", is_beside=False) for stretch in run]
    return [stretch for run in runs for stretch in run]


def _leads_away(run: list[Stretch], following: list[Stretch]) -> bool:
    """Whether the same edge goes on, far from any road."""
    return not following[0].name and following[0].place == run[-1].place and _length(following) > _length(run)


def _runs(stretches: list[Stretch], key: Callable[[Stretch], Hashable]) -> list[list[Stretch]]:
    return [list(run) for _, run in itertools.groupby(stretches, key)]


def _length(run: list[Stretch]) -> float:
    return sum(stretch.length for stretch in run)
