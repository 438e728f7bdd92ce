"""A few arrowheads that show which way the routes lead. Routes that run together share theirs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.display.layout import Points

# In lengths of an arrowhead, as complex numbers. It points along the real axis.
OUTLINE = np.array([0.55, -0.45 + 0.42j, -0.2, -0.45 - 0.42j, 0.55])
_APART = 15
_BESIDE = 3  # Further to the side, a line no longer runs with the one that has the arrowhead.
_CLEAR_OF_MARKS = 1.8
_MOST_ON_A_LINE = 80
_TRIES = np.array([0.5, 0.35, 0.65, 0.2, 0.8])  # along the share of a line that gets one arrowhead
_LEAST_STRAIGHT = 0.9


class Arrows(NamedTuple):
    """Their middles, and their headings of length 1, both as complex numbers."""

    places: NDArray[np.complex128]
    headings: NDArray[np.complex128]

    def outlines(self, size: float) -> Points:
        """A closed ring for each."""
        corners = self.places[:, None] + size * self.headings[:, None] * OUTLINE
        return np.stack([corners.real, corners.imag], axis=-1)


def arrows(lines: Sequence[Points], size: float, taken: Sequence[Points] = ()) -> Arrows:
    """Arrowheads of length `size`, on straight stretches, clear of the lines' ends and of the points in `taken`."""
    places, headings = np.zeros(0, complex), np.zeros(0, complex)
    marks = np.concatenate([np.zeros((0, 2)), *taken, *(line[[0, -1]] for line in lines)]) @ [1, 1j]
    for line in lines:
        course = line @ [1, 1j]
        along = np.concatenate([[0], np.cumsum(np.abs(np.diff(course)))])
        count = min(max(round(along[-1] / size / _APART), 1), _MOST_ON_A_LINE)
        stops = (np.arange(count)[:, None] + _TRIES) * along[-1] / count
        behind, spots, ahead = np.interp([stops - size, stops, stops + size], along, course)
        is_free = np.abs(ahead - behind) > 2 * size * _LEAST_STRAIGHT
        is_free &= (np.abs(spots[..., None] - marks) > _CLEAR_OF_MARKS * size).all(axis=-1)
        from_others = (spots[..., None] - places) / headings / size  # ahead of each, and to its left
        is_free &= ((np.abs(from_others) > _APART / 2) | (np.abs(from_others.imag) > _BESIDE)).all(axis=-1)
        first = is_free & (is_free.cumsum(axis=1) == 1)
        chords = (ahead - behind)[first]
        places, headings = np.append(places, spots[first]), np.append(headings, chords / np.abs(chords))
    return Arrows(places, headings)
