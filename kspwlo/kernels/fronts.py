"""Fronts: for each node, the scores of the labels settled there, and the test of a newcomer against them.

A hard query has thousands of members in a front, and few of them are comparable to the newcomer. So each
member also has a sketch: its scores, rounded down and packed into one machine word. One subtraction
compares all fields of two sketches, and only where that leaves doubt are the true scores read.
"""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import Record, inline
from kspwlo.kernels.labels import Labels, scores_of

BLOCK = 32  # sketches that are compared without a branch, which lets the processor take several at once


@inline
def joins_front(labels: Labels, job: Record, label: int) -> bool:
    """Add the label's scores to those at its node, unless one there is as good in every score."""
    store, pool, width = labels.store, labels.pool, labels.store.width
    front = labels.fronts[labels.table[label].node]
    if front.search != store.search:
        front.search, front.members, front.capacity = store.search, 0, 0
    scores = scores_of(labels, label)
    sketch = _sketch(store, scores)
    job.fuel -= front.members // 64 + width // 16

    end = front.start + front.members
    while end > front.start:
        first = max(end - BLOCK, front.start)
        if end - first < BLOCK or _holds_comparable(labels.sketches, first, sketch, store.guards):
            job.fuel -= (end - first) * width // 32
            for member in range(end - 1, first - 1, -1):
                if not _are_comparable(labels.sketches[np.uint64(member)], sketch, store.guards):
                    continue
                as_good, as_bad = _compare(pool, member * width, scores)
                if as_good:
                    return False
                if as_bad:  # Whatever this member would prune, the newcomer prunes too.
                    front.members -= 1
                    _move(labels, front.start + front.members, member, 1)
        end = first

    if front.members == front.capacity:
        _move(labels, front.start, store.pool_used, front.members)
        front.start, front.capacity = store.pool_used, max(1, 2 * front.members)
        store.pool_used += front.capacity
        store.largest_front = max(store.largest_front, front.capacity)
    place = front.start + front.members
    labels.sketches[place] = sketch
    for score in range(width):
        pool[place * width + score] = scores[score]
    front.members += 1
    return True


@inline
def _sketch(store: Record, scores: NDArray[np.float64]) -> np.uint64:
    """Rounding keeps order, so a label that is as good in every score is as good in every field."""
    sketch, highest = np.uint64(0), float((1 << (store.field_bits - 1)) - 1)
    for score in range(min(len(scores), 64 // store.field_bits)):
        field = max(0.0, min(scores[score] * store.scale, 1.0)) * highest
        sketch |= np.uint64(np.int64(field) << (score * store.field_bits))
    return sketch


@inline
def _holds_comparable(sketches: NDArray[np.uint64], first: int, sketch: np.uint64, guards: np.uint64) -> bool:
    found = False
    for offset in range(BLOCK):
        found |= _are_comparable(sketches[np.uint64(first) + np.uint64(offset)], sketch, guards)
    return found


@inline
def _are_comparable(member: np.uint64, sketch: np.uint64, guards: np.uint64) -> bool:
    """Each field's top bit is a guard, which survives the subtraction just if the field does not go below zero."""
    return ((((member | guards) - sketch) & guards) == guards) | ((((sketch | guards) - member) & guards) == guards)


@inline
def _compare(pool: NDArray[np.float64], start: int, scores: NDArray[np.float64]) -> tuple[bool, bool]:
    as_good = as_bad = True
    for score in range(len(scores)):
        theirs = pool[np.uint64(start + score)]
        as_good &= theirs <= scores[score]
        as_bad &= theirs >= scores[score]
    return as_good, as_bad


@inline
def _move(labels: Labels, origin: int, destination: int, members: int) -> None:
    width = labels.store.width
    for offset in range(members):
        labels.sketches[destination + offset] = labels.sketches[origin + offset]
    for offset in range(members * width):
        labels.pool[destination * width + offset] = labels.pool[origin * width + offset]
