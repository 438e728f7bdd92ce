"""The paper's two pruning rules."""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import NONE, inline
from kspwlo.kernels.fronts import joins_front
from kspwlo.kernels.labels import Labels, inherit_scores, scores_of
from kspwlo.kernels.routes import add_shared, limit_count, route_count
from kspwlo.kernels.state import State, record
from kspwlo.trace import Step


@inline
def exceeds_overlap(state: State, labels: Labels, label: int, edge: int) -> bool:
    """Lemma 2: a path that shares more than θ of a route cannot be completed into an alternative.

    It tests `label` followed by `edge`, and leaves that path's scores ready for `new_label`.
    """
    state.job.fuel -= 1 + labels.store.width // 16
    inherit_scores(labels, label)
    shared = scores_of(labels, labels.store.count)
    route = add_shared(state.routes, edge, shared)
    if route == NONE:
        return False
    state.job.pruned_by_overlap += 1
    record(state, Step.OVERLAP, label, edge, route, shared[route])
    return True


@inline
def exceeds_a_limit(state: State, labels: Labels, rest: NDArray[np.float64], node: int) -> bool:
    """The same for `at_most`, after `exceeds_overlap`. `rest` is the least that the way on from `node` adds."""
    limits, totals, is_over = state.routes.limits, scores_of(labels, labels.store.count), False
    for limit in range(limit_count(limits)):
        is_over |= totals[route_count(state.routes) + limit] + rest[limit, node] > limits.budget[limit]
    return is_over


@inline
def is_dominated(state: State, labels: Labels, label: int) -> bool:
    """Lemma 3: a path is needless if one settled at its node is no longer and shares no more with any route.

    A label that passes is settled, and so joins the node's front.
    """
    if joins_front(labels, state.job, label):
        return False
    state.job.pruned_by_dominance += 1
    record(state, Step.DOMINATED, label, NONE, NONE, 0.0)
    return True


@inline
def has_come_to_overlap(state: State, labels: Labels, label: int) -> bool:
    """Lemma 2 again, for a label that was queued before the latest routes were found."""
    job, routes = state.job, state.routes
    job.fuel -= route_count(routes) // 16
    shared = scores_of(labels, label)
    for route in range(route_count(routes)):
        if shared[route] > routes.table[route].budget:
            job.pruned_by_overlap += 1
            record(state, Step.OVERLAP, label, NONE, route, shared[route])
            return True
    return False
