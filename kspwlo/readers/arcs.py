"""From links that may be two-way to directed edges, without doubling a reverse that is already there."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.shapes import Shapes

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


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
    group, rank = np.empty_like(order), np.empty_like(order)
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
