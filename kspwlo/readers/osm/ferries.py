"""How fast a ferry is, and which service roads lead to one."""

import re
from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import pairwise

import numpy as np

from kspwlo.geo.projection import metres_between

FERRY = "ferry"
# Slower than any ferry sails, to allow for the wait.
FERRY_KMH = 5.0
# How far service roads are followed from a landing.
APPROACH_METRES = 2000

Vertex = tuple[int, float, float]

_NUMBER = r"([0-9]{1,6}(?:\.[0-9]{1,6})?)"
_CLOCK = re.compile(rf"(?:{_NUMBER}:)?{_NUMBER}(?::{_NUMBER})?")
_ISO_8601 = re.compile(rf"PT(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?")


def crossing_kmh(duration: str, coordinates: Sequence[float]) -> float:
    """The speed at which the line lon, lat, lon, lat, ... takes `duration`: minutes, hh:mm, hh:mm:ss or PT1H5M."""
    match = _CLOCK.fullmatch(duration.strip()) or _ISO_8601.fullmatch(duration.strip())
    hours = sum(float(part) / 60**place for place, part in enumerate(match.groups("0"))) if match else 0
    points = np.array(coordinates).reshape(-1, 2)
    if hours == 0 or len(points) < 2 or np.isnan(points).any():  # The duration is that of the whole line.
        return FERRY_KMH
    return float(metres_between(points[:-1], points[1:]).sum()) / 1000 / hours or FERRY_KMH


def ways_to_ferries(ways: Sequence[Sequence[Vertex]], on_ferries: set[int], on_streets: set[int]) -> list[int]:
    """The positions of those `ways` that can be reached from a ferry's landing before any street is.

    A terminal's lanes in and out are different ways, so all are kept, and not just the shortest.
    """
    ways_at: dict[int, list[int]] = {}
    for number, way in enumerate(ways):
        for node, _, _ in way:
            ways_at.setdefault(node, []).append(number)
    found, settled = set(), set(on_streets)
    queue = [(0.0, node) for node in sorted(on_ferries & ways_at.keys())]
    while queue:
        distance, node = heappop(queue)
        if node in settled:
            continue
        settled.add(node)
        for number in ways_at[node]:
            for one, other in pairwise(ways[number]):
                if node in (one[0], other[0]) and not np.isnan([one[1], other[1]]).any():
                    found.add(number)
                    further = distance + metres_between(np.array([one[1:]]), np.array([other[1:]])).item()
                    if further <= APPROACH_METRES:
                        heappush(queue, (further, other[0] if node == one[0] else one[0]))
    return sorted(found)
