"""Whom a street map is for, where its source does not say. OSMnx does not record its `network_type`."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kspwlo.readers.osm.tags import DRIVING_KMH

# OSMnx leaves the first out of a graph for cycling, and all of these out of one for driving.
_FOR_WALKERS = {"footway", "steps", "corridor", "elevator"}
_PATHS = _FOR_WALKERS | {"path", "pedestrian", "bridleway", "cycleway"}
_MOTORWAYS = {"motorway", "motorway_link"}
# The speed in m/s that nine in ten of a mode's streets stay below.
_SLOWER_THAN = {"walk": 2.5, "bike": 7.5}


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
