"""The best alternative that a search has met so far. It becomes the next route if none is better."""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import DONE, FOUND, Record, kernel, subroutine
from kspwlo.kernels.loops import cut_needless_loops
from kspwlo.kernels.offering import offer
from kspwlo.kernels.routes import SAME_COST, is_known, measure, path_cost, route_count
from kspwlo.kernels.state import State

# Every bound is lowered by this share of its terms, so that rounding cannot lift it above the truth.
SHAVE = 1 - 1e-12

# The next route costs from `lower` to the `ceiling`. If `path_length` is not 0, an alternative of that cost is known.
# `has_refused` says that a path within the budgets was no alternative after all: it is cheaper than a route, or it is
# a route with a needless loop added.
ESTIMATE = np.dtype(
    [("lower", np.float64), ("ceiling", np.float64), ("path_length", np.int64), ("has_refused", np.int64)], align=True
)


@subroutine
def keep_as_best(state: State, estimate: Record, best_path: NDArray[np.int32], length: int) -> bool:
    """Keep the whole path in the draft, which fits the budgets, as the best known. False if it is no alternative."""
    routes = state.routes
    state.job.fuel -= length // 4
    if is_known(routes, state.draft[:length]):
        return False
    length = cut_needless_loops(state, length)
    path = state.draft[:length]
    if is_known(routes, path):
        estimate.has_refused = True
        return False
    cost = path_cost(state.graph.weight, path)
    dearest = 0.0
    for route in routes.table[: route_count(routes)]:
        dearest = max(dearest, route.cost)
    if cost < dearest * SAME_COST:  # The budgets take every route to be the cheaper of the two.
        closest = measure(state.job, routes, state.charges, path, cost)
        if routes.table[closest].similarity > state.job.threshold:
            estimate.has_refused = True
            return False
    estimate.path_length = copy_path(state.draft, best_path, length)
    estimate.ceiling = min(estimate.ceiling, cost / SHAVE)
    return True


@kernel
def offer_best(state: State, estimate: Record, best_path: NDArray[np.int32]) -> int:
    if estimate.path_length == 0:
        return DONE
    return FOUND if offer(state, copy_path(best_path, state.draft, estimate.path_length)) else DONE


@subroutine
def copy_path(origin: NDArray[np.int32], destination: NDArray[np.int32], length: int) -> int:
    for place in range(length):
        destination[place] = origin[place]
    return length
