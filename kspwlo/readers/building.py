"""What many readers need to build a network: directed edges, a place on the Earth, and a mode of travel."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show
from kspwlo.network.projection import WGS84, crs_text, in_degrees, line_lengths
from kspwlo.network.shapes import Shapes
from kspwlo.readers.osm.tags import DRIVING_KMH

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

PLANE = "plane"
LARGEST_COORDINATE = 1e15
# Half a degree is 55 km: longer than a street, and shorter than the unit step of a drawing.
LONGEST_USUAL_STEP_DEGREES = 0.5
# National grids and UTM stay within this; Web Mercator is far outside it.
TRUE_SCALE = 0.01
METRES_PER_UNIT = {"metres": 1.0, "kilometres": 1000.0, "feet": 0.3048, "miles": 1609.344}
# Within this of longitude and latitude 0 there is only the Gulf of Guinea.
OPEN_SEA_DEGREES = 4.5

# OSMnx leaves the first out of a graph for cycling, and all of these out of one for driving.
_FOR_WALKERS = {"footway", "steps", "corridor", "elevator"}
_PATHS = _FOR_WALKERS | {"path", "pedestrian", "bridleway", "cycleway"}
_MOTORWAYS = {"motorway", "motorway_link"}
# The speed in m/s that nine in ten of a mode's streets stay below.
_SLOWER_THAN = {"walk": 2.5, "bike": 7.5}


# From links that may be two-way to directed edges, without doubling a reverse that is already there.


class Arcs(NamedTuple):
    """For each directed edge, its link and whether it runs against it; and the edge's own ends."""

    link: Indices
    reverse: Mask
    tail: Indices
    head: Indices


def directed_arcs(tail: Indices, head: Indices, forward: Mask, backward: Mask) -> Arcs:
    link, side = np.nonzero(np.column_stack([forward, backward]))
    reverse = side == 1
    return Arcs(link, reverse, np.where(reverse, head[link], tail[link]), np.where(reverse, tail[link], head[link]))


def has_reverse(
    tail: Indices, head: Indices, forward: Mask, backward: Mask, weight: NDArray[np.float64], shapes: Shapes | None
) -> Mask:
    """The two-way links whose way back is another link.

    That link joins the same nodes in the other order along the same line, and either costs the same or is two-way too.
    """
    two_way = forward & backward
    if not two_way.any():
        return two_way
    every = np.arange(len(tail))
    along, against = (
        np.zeros(len(tail), np.uint64) if shapes is None else line_hashes(shapes.take(every, turned))
        for turned in (~forward, forward)
    )
    start, end = np.where(forward, tail, head), np.where(forward, head, tail)
    # A line measured from its other end can differ in the last digits.
    cost = np.round(np.log1p(weight), 9)
    same_cost = _matched((end, start, against, cost), two_way, (start, end, along, cost), forward | backward)
    rest = two_way & ~same_cost
    return same_cost | _matched((end, start, against), rest, (start, end, along), rest)


def line_hashes(shapes: Shapes) -> NDArray[np.uint64]:
    """A number per line that depends on its points and their order."""
    step = np.arange(len(shapes.points)) - np.repeat(shapes.start[:-1], np.diff(shapes.start))
    mixed = step.astype(np.uint64)
    for axis in (np.round(shapes.points, 7) + 0.0).T:
        mixed = (mixed ^ np.ascontiguousarray(axis).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    return np.add.reduceat(mixed, shapes.start[:-1])


def group_rows(columns: Sequence[NDArray[Any]]) -> tuple[Indices, Indices]:
    """For each row, a number shared by the rows equal to it, and how many of those come before it."""
    order = np.lexsort(tuple(columns))
    starts = np.zeros(len(order), bool)
    starts[:1] = True
    for column in columns:
        starts[1:] |= column[order[1:]] != column[order[:-1]]
    group = np.empty_like(order)
    rank = np.empty_like(order)
    group[order] = np.cumsum(starts) - 1
    rank[order] = np.arange(len(order)) - np.flatnonzero(starts)[group[order]]
    return group, rank


def _matched(wanted: Sequence[NDArray[Any]], asking: Mask, offered: Sequence[NDArray[Any]], offering: Mask) -> Mask:
    """Which asking rows find an equal offering row, each offer serving once."""
    group, rank = group_rows([np.concatenate([a[asking], b[offering]]) for a, b in zip(wanted, offered, strict=True)])
    count = int(asking.sum())
    found = np.zeros(len(asking), bool)
    found[asking] = rank[:count] < np.bincount(group[count:], minlength=len(group))[group[:count]]
    return found


# Where a file's coordinates lie on the Earth, and how long its lines are there.


def settle_crs(label: str, shapes: Shapes, given: Any, recorded: Any, notes: list[str]) -> str | None:
    """The CRS that the caller gave, else the one recorded, else WGS 84 if the lines look so; None is a plain plane."""
    if is_plane(given):
        return None
    if given is None and recorded is None:
        if looks_like_degrees(shapes):
            notes.append(f'No CRS is recorded: read as longitude and latitude. If not, give crs= or crs="{PLANE}".')
            return WGS84
        notes.append("No CRS is recorded, so it lies on a plain plane. Give crs= to put it on the map.")
        return None
    crs = crs_text(given) if given is not None else _recorded_crs(recorded)
    if crs is None:
        notes.append("Its CRS is a local one, so it lies on a plain plane.")
    elif given is not None and recorded is not None and not _is_same(recorded, crs):
        notes.append(f"Its own CRS was overruled by crs={show(crs)}; the coordinates were not converted.")
    if crs is not None:
        _check_on_earth(label, shapes.points, crs)
    return crs


def is_plane(crs: object) -> bool:
    return isinstance(crs, str) and crs.lower() == PLANE


def looks_like_degrees(shapes: Shapes) -> bool:
    steps = np.delete(np.hypot(*np.diff(shapes.points, axis=0).T), shapes.start[1:-1] - 1)
    return bool((np.abs(shapes.points) <= (360, 90)).all() and 0 < np.median(steps) < LONGEST_USUAL_STEP_DEGREES)


def is_drawing(shapes: Shapes, lengths: NDArray[np.float64] | None) -> bool:
    """Whether numbers that could be degrees are not: they start at the origin, or fit `lengths` in no usual unit."""
    sizes = np.abs(shapes.points)
    if sizes.max() < OPEN_SEA_DEGREES or sizes.min(axis=0).max() < np.ptp(shapes.points, axis=0).max() / 2:
        return True
    measured = line_lengths(shapes, WGS84)
    if lengths is None or not (comparable := (lengths > 0) & (measured > 0)).any():
        return False
    metres_per_unit = np.median(measured[comparable] / lengths[comparable])
    return not any(metres / 4 < metres_per_unit < metres * 4 for metres in METRES_PER_UNIT.values())


def measure(shapes: Shapes, crs: str | None) -> NDArray[np.float64]:
    """Lengths in metres: as a GIS gives them where the projection is true to scale, else on the ellipsoid."""
    from pyproj import CRS

    on_ground = line_lengths(shapes, crs)
    if crs is None or in_degrees(crs):
        return on_ground
    on_paper = line_lengths(shapes, None) * CRS(crs).axis_info[0].unit_conversion_factor
    return on_paper if np.allclose(on_paper, on_ground, rtol=TRUE_SCALE, atol=1e-3) else on_ground


def _recorded_crs(recorded: Any) -> str | None:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    text = str(recorded)
    # PROJ would open whichever files such a definition names.
    if re.search(r"(grids|file)\s*=|init\s*=\s*(?!epsg:)|parameterfile|_grids", text, re.IGNORECASE):
        raise KspwloError(
            "The CRS on record refers to other files, which are not opened.",
            kind="bad-crs",
            remedy="Give its code with crs=.",
        )
    try:
        crs = CRS.from_user_input(recorded)
        if crs.is_engineering:
            return None
        # ESRI's spelling of WGS 84 differs only in the order of the axes, which is x, y throughout.
        return WGS84 if crs.to_2d().equals(WGS84, ignore_axis_order=True) else crs_text(crs.to_2d())
    except (CRSError, ValueError):
        cause = f"The CRS on record, {show(text)}, is unknown."
        raise KspwloError(cause, kind="bad-crs", remedy="Give the right one with crs=.") from None


def _is_same(recorded: Any, crs: str) -> bool:
    try:
        return _recorded_crs(recorded) == crs
    except KspwloError:
        return False


def _check_on_earth(label: str, points: NDArray[np.float64], crs: str) -> None:
    if in_degrees(crs):
        lost = (np.abs(points) > (360, 90)).any(axis=1)
    else:
        lost = np.isnan(line_lengths(Shapes.straight(points, points), crs))
    if lost.any():
        x, y = points[np.argmax(lost)]
        may_be_swapped = in_degrees(crs) and abs(x) <= 90 < abs(y) <= 180
        swapped = " Longitude comes first: x and y may be swapped." if may_be_swapped else ""
        raise KspwloError(
            f"{label} has the point ({x:.10g}, {y:.10g}), which is nowhere in {show(crs)}.{swapped}",
            kind="bad-crs",
            remedy=f'Give its true system with crs=, or crs="{PLANE}" if it has none.',
        )


# Whom a street map is for, where its source does not say. OSMnx does not record its `network_type`.


def evident_mode(highways: Sequence[str], one_way: Sequence[bool], pace: str, is_for_one_mode: bool) -> str:
    """The mode that the classes of the streets show, with which of them are `one_way` and the `pace_of` their times.

    A source that `is_for_one_mode` has only the streets of that mode. Any other may hold all that a town has.
    """
    kinds = set(highways)
    if kinds.isdisjoint(_PATHS) or not kinds.isdisjoint(_MOTORWAYS):
        return "drive"
    if pace != "drive":
        return pace
    if not is_for_one_mode and not kinds.isdisjoint(DRIVING_KMH):
        return "drive"
    has_one_way_roads = any(flag and kind in DRIVING_KMH for kind, flag in zip(highways, one_way, strict=True))
    if not kinds.isdisjoint(_FOR_WALKERS):
        return "drive" if has_one_way_roads else "walk"
    return "bike" if has_one_way_roads or "cycleway" in kinds else "walk"


def pace_of(metres: NDArray[np.float64] | None, seconds: NDArray[np.float64] | None) -> str:
    """The slowest mode that could take these times, or "drive" if there are none."""
    if metres is None or seconds is None:
        return "drive"
    timed = (seconds > 0) & np.isfinite(seconds) & np.isfinite(metres)
    if not timed.any():
        return "drive"
    speed = np.quantile(metres[timed] / seconds[timed], 0.9)
    return next((mode for mode, limit in _SLOWER_THAN.items() if speed < limit), "drive")


def evident_mode_note(mode: str) -> str:
    return f'Its kinds of streets show it to be for mode "{mode}". If it is not, give mode=.'
