"""A binary heap of (key, number) in one array. Slot 0 holds the size. Equal keys: the smaller number first."""

import numpy as np

from kspwlo.kernels import Records, as_records, inline

# No key is negative. Its bits, read as an integer, then have the same order, and compare twice as quickly.
ENTRY = np.dtype(
    {"names": ["key", "bits", "number"], "formats": [np.float64, np.int64, np.int64], "offsets": [0, 0, 8]}, align=True
)


def new_heap(capacity: int) -> Records:
    heap = as_records(np.empty(capacity + 2, ENTRY))
    heap["number"][0] = 0
    return heap


@inline
def size(heap: Records) -> int:
    return heap[0].number


@inline
def clear(heap: Records) -> None:
    heap[0].number = 0


@inline
def least_key(heap: Records) -> float:
    return heap[1].key if heap[0].number > 0 else np.inf


@inline
def push(heap: Records, key: float, number: int) -> None:
    heap[0].number += 1
    heap[0].key = key
    _rise(heap, heap[0].number, heap[0].bits, number)


@inline
def pop(heap: Records) -> int:
    """Remove and return the number with the least key."""
    least = heap[1].number
    last = heap[0].number
    heap[0].number -= 1
    # Sink the hole to a leaf without branching, then let the last entry rise from there.
    hole, child = 1, 2
    while child < last:
        left, right = heap[child], heap[child + 1]
        child += _precedes(right.bits, right.number, left.bits, left.number)
        heap[hole].bits, heap[hole].number = heap[child].bits, heap[child].number
        hole, child = child, 2 * child
    _rise(heap, hole, heap[last].bits, heap[last].number)
    return least


@inline
def _precedes(bits: int, number: int, other_bits: int, other_number: int) -> bool:
    wins_a_tie = number < other_number
    return bits < other_bits + wins_a_tie


@inline
def _rise(heap: Records, slot: int, bits: int, number: int) -> None:
    while slot > 1:
        parent = heap[slot >> 1]
        if not _precedes(bits, number, parent.bits, parent.number):
            break
        heap[slot].bits, heap[slot].number = parent.bits, parent.number
        slot >>= 1
    heap[slot].bits, heap[slot].number = bits, number
