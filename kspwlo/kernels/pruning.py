"""The paper's two pruning rules."""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels.jit import NONE, Record, inline
from kspwlo.kernels.labels import Labels, inherit_scores, scores_of
from kspwlo.kernels.log import Log, record
from kspwlo.kernels.routes import Routes, add_shared
from kspwlo.trace import Step


@inline
def exceeds_overlap(
    labels: Labels, routes: Routes, log: Log, job: Record, label: int, edge: int, weight: float
) -> bool:
    """Lemma 2: a path that shares more than θ of a route cannot be completed into an alternative.

    It tests `label` followed by `edge`, and leaves that path's scores ready for `new_label`.
    """
    inherit_scores(labels, label)
    shared = scores_of(labels, labels.store.count)
    route = add_shared(routes, edge, weight, shared)
    if route == NONE:
        return False
    job.pruned_by_overlap += 1
    record(log, job, Step.OVERLAP, label, edge, route, shared[route])
    return True


@inline
def is_dominated(labels: Labels, log: Log, job: Record, label: int) -> bool:
    """Lemma 3: a path is needless if one settled at its node is no longer and shares no more with any route.

    A label that passes is settled, and so joins the node's front.
    """
    if joins_front(labels, job, label):
        return False
    job.pruned_by_dominance += 1
    record(log, job, Step.DOMINATED, label, NONE, NONE, 0.0)
    return True


@inline
def joins_front(labels: Labels, job: Record, label: int) -> bool:
    """Add the label's scores to those at its node, unless one there is as good in every score."""
    store, pool, width = labels.store, labels.pool, labels.store.width
    front = labels.fronts[labels.table[label].node]
    if front.search != store.search:
        front.search, front.size, front.capacity = store.search, 0, 0
    scores = scores_of(labels, label)
    job.fuel -= front.size * width // 32

    for member in range(front.size - 1, -1, -1):
        start = front.start + member * width
        as_good, as_bad = _compare(pool, start, scores)
        if as_good:
            return False
        if as_bad:  # Whatever this member would prune, the newcomer prunes too.
            front.size -= 1
            _copy(pool, front.start + front.size * width, start, width)

    if front.size == front.capacity:
        _copy(pool, front.start, store.pool_used, front.size * width)
        front.start, front.capacity = store.pool_used, max(1, 2 * front.size)
        store.pool_used += front.capacity * width
        store.largest_front = max(store.largest_front, front.capacity)
    for score in range(width):
        pool[front.start + front.size * width + score] = scores[score]
    front.size += 1
    return True


@inline
def _compare(pool: NDArray[np.float64], start: int, scores: NDArray[np.float64]) -> tuple[bool, bool]:
    as_good = as_bad = True
    for score in range(len(scores)):
        theirs = pool[np.uint64(start + score)]
        as_good &= theirs <= scores[score]
        as_bad &= theirs >= scores[score]
    return as_good, as_bad


@inline
def _copy(pool: NDArray[np.float64], origin: int, destination: int, count: int) -> None:
    for offset in range(count):
        pool[destination + offset] = pool[origin + offset]
