"""Limits on other columns. Each is one more budget, whose charges are that column.

In a label's scores and among the prices, the limits come after the routes.
"""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import Bundle, inline


class Limits(Bundle):
    """All is scaled so that a budget is about what a route costs, since the exact search adds charges to weights."""

    budget: NDArray[np.float64]  # empty without limits
    amount: NDArray[np.float64]  # [limit, edge]
    to_target: NDArray[np.float64]  # [limit, node]: the least that the rest of a path adds
    from_source: NDArray[np.float64]
    open_edges: NDArray[np.int64]  # those that some path within a limit takes


NO_LIMITS = Limits(np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0, np.int64))


@inline
def limit_count(limits: Limits) -> int:
    return len(limits.budget)


@inline
def breaks_a_limit(limits: Limits, path: NDArray[np.int32], end: int) -> bool:
    """Whether a path from the source to the node `end` cannot reach the target within every limit."""
    is_broken = False
    for limit in range(limit_count(limits)):
        total = limits.to_target[limit, end]
        for edge in path:
            total += limits.amount[limit, edge]
        is_broken |= total > limits.budget[limit]
    return is_broken
