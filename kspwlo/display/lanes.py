"""Routes side by side: a lane for each on a shared street, and places for their arrowheads and numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from kspwlo.display.layout import Points
from kspwlo.network.directions import street_numbers
from kspwlo.network.positions import node_positions
from kspwlo.network.shapes import Shapes
from kspwlo.search.route import Route

# In lengths of an arrowhead, as complex numbers. It points along the real axis.
OUTLINE = np.array([0.55, -0.45 + 0.42j, -0.2, -0.45 - 0.42j, 0.55])
_APART = 15
_BESIDE = 3  # Further to the side, a line no longer runs with the one that has the arrowhead.
_CLEAR_OF_MARKS = 1.8
_MOST_ON_A_LINE = 80
_TRIES = np.array([0.5, 0.35, 0.65, 0.2, 0.8])  # along the share of a line that gets one arrowhead
_LEAST_STRAIGHT = 0.9

_MOST_SPOTS = 400
_ALWAYS_NUMBERED = 4
# In diameters of a number's disc.
_STEP = 0.4
_ROOM = 2.0  # This far from other routes, a stretch is plainly the route's own.
_SHORT = 25  # On a map this small, later routes are numbered only where they run alone, or discs would hide the lines.
_REPEAT = 20  # A route is numbered again this far on, if the stretch is its own.
_LONG = 120  # A route this long is seen in parts, and each part needs its number, even on a shared street.


# Routes that share a street, moved apart so that each can be seen.


def lanes(
    routes: Sequence[Route],
    streets: NDArray[np.intp] | None = None,
    groups: Sequence[int] | None = None,
    most: int | None = None,
) -> list[NDArray[np.float64]]:
    """Per route and edge, how many lanes to the left of the street's middle it runs, facing the way it goes.

    Three routes on one street get 1, 0 and -1; two get 0.5 and -0.5. `streets` gives edges that are drawn on one
    line the same number; without it, that is read from their shapes. Routes with the same number in `groups`,
    such as those of one colour, share a lane. A street has at most `most` lanes: the lowest groups on it get
    them, and the others share the last of these.
    """
    if not routes:
        return []
    network = routes[0].network
    edges = np.concatenate([route.edge_ids for route in routes])
    sizes = [len(route.edge_ids) for route in routes]
    group = np.arange(len(routes)) if groups is None else np.unique(groups, return_inverse=True)[1]
    street = street_numbers(network, edges) if streets is None else streets[edges]
    group_on_edge = np.repeat(group, sizes)
    if most is not None and group.max() >= most:
        present, slot_of_edge = np.unique(street << 32 | group_on_edge, return_inverse=True)
        group_on_edge = (
            present[np.minimum(slot_of_edge, np.searchsorted(present >> 32, street) + most - 1)] & 0xFFFFFFFF
        )
    # A group that lies further to the left overall keeps to the left, so that few lines cross where they part.
    leftness = [-_area_to_the_left(routes[first]) for first in np.unique(group, return_index=True)[1]]
    place = np.argsort(np.argsort(leftness, kind="stable"))
    slots, user, slot = np.unique(street << 32 | place[group_on_edge], return_index=True, return_inverse=True)
    first, after_last = (np.searchsorted(slots >> 32, street, side) for side in ("left", "right"))
    from_the_middle = (first + after_last - 1) / 2 - slot
    upwards = network.tail[edges] < network.head[edges]
    return np.split(np.where(upwards == upwards[user[first]], from_the_middle, -from_the_middle), np.cumsum(sizes)[:-1])


def side_by_side(
    route_shapes: Sequence[Shapes], route_lanes: Sequence[NDArray[np.float64]], gap: float
) -> list[NDArray[np.float64]]:
    """As `shifted`, but the lanes draw together in a loop that is too small for them, which would become a spiral."""
    reach = 1.2 * gap * (1 + 2 * max((np.abs(lane).max() for lane in route_lanes), default=0))
    eased = [_eased(shapes, lane, reach) for shapes, lane in zip(route_shapes, route_lanes, strict=True)]
    return shifted([steps for steps, _ in eased], [lane for _, lane in eased], gap)


def _eased(course: Shapes, lane: NDArray[np.float64], reach: float) -> tuple[Shapes, NDArray[np.float64]]:
    """The route in steps, with a lane for each. Steps far shorter than `reach` are joined, which saves work."""
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(course.points, axis=0).T))])
    is_kept = np.diff(along // (reach / 12), prepend=-1) > 0
    is_kept[-1] = True
    points = course.points[is_kept]
    kept = along[is_kept]
    middles = (kept[:-1] + kept[1:]) / 2
    stops = np.clip([middles - reach, middles + reach], 0, along[-1])
    east, north = (np.diff(np.interp(stops, kept, axis), axis=0)[0] for axis in points.T)
    straightness = np.hypot(east, north) / np.maximum(stops[1] - stops[0], 1e-30)
    lane_of_step = lane[np.searchsorted(along[course.start[:-1]], middles, "right") - 1]
    return Shapes.straight(points[:-1], points[1:]), lane_of_step * np.clip((straightness - 0.35) / 0.35, 0, 1)


def shifted(
    route_shapes: Sequence[Shapes], route_lanes: Sequence[NDArray[np.float64]], gap: float
) -> list[NDArray[np.float64]]:
    """Each route's edges as one line, moved `gap` to the left per lane."""
    widest = max((np.abs(lane).max() for lane in route_lanes), default=0)
    if widest == 0 or gap <= 0:
        return [shapes.joined() for shapes in route_shapes]
    reach = (1.5 * widest + 1) * gap
    lines = [_shift(shapes, lane * gap, reach) for shapes, lane in zip(route_shapes, route_lanes, strict=True)]
    simple = shapely.simplify([shapely.linestrings(line) for line in lines], gap / 50, preserve_topology=False)
    return [shapely.get_coordinates(line) for line in simple]


def _shift(shapes: Shapes, offsets: NDArray[np.float64], reach: float) -> NDArray[np.float64]:
    """Direction and offset are both averaged over `reach` before and after each point.

    So a change of lane becomes a ramp, and the inside of a bend tighter than the offset makes no loop.
    """
    points = shapes.points
    steps = np.hypot(*np.diff(points, axis=0).T)
    along = np.concatenate([[0], np.cumsum(steps)])
    if along[-1] == 0:
        return points
    long = steps > reach
    inset = np.minimum(steps[long] / 2, reach)
    stops = np.unique(np.concatenate([along, along[:-1][long] + inset, along[1:][long] - inset]))
    behind = np.maximum(stops - reach, 0)
    ahead = np.minimum(stops + reach, along[-1])

    def mean_rate(totals: NDArray[np.float64]) -> NDArray[np.float64]:
        return (np.interp(ahead, along, totals) - np.interp(behind, along, totals)) / (ahead - behind)

    offset_of_step = np.repeat(offsets, np.diff(shapes.start))[:-1]
    offset = mean_rate(np.concatenate([[0], np.cumsum(offset_of_step * steps)]))
    east, north = mean_rate(points[:, 0]), mean_rate(points[:, 1])
    # A mitre, as far as a right angle. In a sharper bend the lanes draw together instead of forming a spike.
    offset /= np.maximum(east**2 + north**2, 0.5)
    x, y = np.interp(stops, along, points[:, 0]), np.interp(stops, along, points[:, 1])
    return np.column_stack([x - north * offset, y + east * offset])


def _area_to_the_left(route: Route) -> float:
    """Twice the signed area between the route and the straight line from its source to its target."""
    points = node_positions(route.network)[route.node_indices]
    x, y = (points - points[0]).T
    return float(x[1:] @ y[:-1] - x[:-1] @ y[1:])


# A few arrowheads that show which way the routes lead. Routes that run together share theirs.


class Arrows(NamedTuple):
    """Their middles, and their headings of length 1, both as complex numbers."""

    places: NDArray[np.complex128]
    headings: NDArray[np.complex128]

    def outlines(self, size: float) -> Points:
        """A closed ring for each."""
        return _as_points(self.places[:, None] + size * self.headings[:, None] * OUTLINE)


def arrows(lines: Sequence[Points], size: float, taken: Sequence[Points] = ()) -> Arrows:
    """Arrowheads of length `size`, on straight stretches, clear of the lines' ends and of the points in `taken`."""
    places = np.zeros(0, complex)
    headings = np.zeros(0, complex)
    marks = KDTree(np.concatenate([np.zeros((0, 2)), *taken, *(line[[0, -1]] for line in lines)]))
    for line in lines:
        course = line @ [1, 1j]
        along = np.concatenate([[0], np.cumsum(np.abs(np.diff(course)))])
        count = min(max(round(along[-1] / size / _APART), 1), _MOST_ON_A_LINE)
        stops = (np.arange(count)[:, None] + _TRIES) * along[-1] / count
        behind, spots, ahead = np.interp([stops - size, stops, stops + size], along, course)
        is_free = np.abs(ahead - behind) > 2 * size * _LEAST_STRAIGHT
        is_free &= marks.query(_as_points(spots))[0] > _CLEAR_OF_MARKS * size
        is_free &= ~_run_with(spots.ravel(), Arrows(places, headings), size).reshape(spots.shape)
        first = is_free & (is_free.cumsum(axis=1) == 1)
        chords = (ahead - behind)[first]
        places = np.append(places, spots[first])
        headings = np.append(headings, chords / np.abs(chords))
    return Arrows(places, headings)


def _run_with(spots: NDArray[np.complex128], others: Arrows, size: float) -> NDArray[np.bool_]:
    """Per spot, whether one of the `others` serves its line too."""
    runs_with = np.zeros(len(spots), np.bool_)
    if len(others.places):
        trees = KDTree(_as_points(spots)), KDTree(_as_points(others.places))
        near = KDTree.sparse_distance_matrix(*trees, size * _APART / 2, output_type="ndarray")
        to_the_left = ((spots[near["i"]] - others.places[near["j"]]) / others.headings[near["j"]]).imag
        runs_with[near["i"][np.abs(to_the_left) <= size * _BESIDE]] = True
    return runs_with


def _as_points(places: NDArray[np.complex128]) -> Points:
    return np.stack([places.real, places.imag], axis=-1)


# Where each route's number goes: on a stretch that it has to itself, clear of the other numbers.


def number_places(lines: Sequence[Points], size: float, taken: Points | None = None) -> list[Points]:
    """Per line, the middles of its discs of diameter `size`. A line for which no room is left gets none.

    Earlier lines choose first. No disc covers the end of a line or a point in `taken`.
    """
    if not lines:
        return []
    courses = [line / size for line in lines]
    alongs = [np.concatenate([[0], np.cumsum(np.hypot(*np.diff(course, axis=0).T))]) for course in courses]
    step = max(_STEP, max(along[-1] for along in alongs) / _MOST_SPOTS)
    spots = [_spots(course, along, step) for course, along in zip(courses, alongs, strict=True)]
    room = max(_ROOM, 1.5 * step)
    used = np.concatenate([course[[0, -1]] for course in courses] + ([] if taken is None else [taken / size]))
    used = np.unique(used[:, 0] + 1j * used[:, 1])
    places: list[Points] = []
    for candidates, clearance in zip(spots, _clearances(spots, room), strict=True):
        # Among equally clear spots, the middle of the longest clear stretch wins, away from other marks.
        window = np.hanning(len(candidates) // 2 + 3)
        around = np.convolve(clearance, window / window.sum())[len(window) // 2 :][: len(candidates)]
        from_marks = np.abs(candidates[:, None] - used).min(axis=1)
        merit = clearance + 0.3 * around + 0.15 * np.minimum(from_marks, 4)
        free = from_marks > 1.2
        if len(places) >= _ALWAYS_NUMBERED and len(candidates) * step < _SHORT:
            free &= clearance > 0.5
        may_repeat = (clearance >= room) | (len(candidates) * step > _LONG)
        chosen = []
        for spot in np.argsort(-merit, kind="stable").tolist():
            if free[spot]:
                chosen.append(candidates[spot])
                free &= (np.abs(candidates - chosen[-1]) > _REPEAT) & may_repeat
        used = np.append(used, chosen)
        places.append(size * np.column_stack([np.real(chosen), np.imag(chosen)]))
    return places


def _spots(course: Points, along: NDArray[np.float64], step: float) -> NDArray[np.complex128]:
    """Evenly spaced points of a line, as complex numbers."""
    return np.interp(np.arange(0, along[-1] + step / 2, step), along, course[:, 0] + 1j * course[:, 1])


def _clearances(spots: Sequence[NDArray[np.complex128]], most: float) -> list[NDArray[np.float64]]:
    """Per line and spot, how far the nearest other line is, up to `most`."""
    sizes = [len(candidates) for candidates in spots]
    points = np.concatenate(spots)
    owner = np.repeat(np.arange(len(spots)), sizes)
    first, second = KDTree(_as_points(points)).query_pairs(most, output_type="ndarray").T
    apart = np.where(owner[first] == owner[second], most, np.abs(points[first] - points[second]))
    clearance = np.full(len(points), most)
    np.minimum.at(clearance, first, apart)
    np.minimum.at(clearance, second, apart)
    return np.split(clearance, np.cumsum(sizes)[:-1])
