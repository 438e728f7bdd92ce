"""The routes found so far, stored so that each edge knows which of them use it, and which charge for it."""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import NONE, Bundle, Record, Records, inline, subroutine
from kspwlo.kernels.charges import Charges, list_charges, listed_charge

# `extent` is the |p| of the similarity. A later route may run up charges to the `budget`.
# `shared` and `similarity` describe the path that was last measured.
ROUTE = np.dtype(
    [(field, np.int64) for field in ("start", "end", "charges_end")]
    + [(field, np.float64) for field in ("cost", "extent", "budget", "shared", "similarity")],
    align=True,
)

# What one route charges for one edge. `next` is an earlier route's charge for the same edge.
CHARGE = np.dtype([("amount", np.float64), ("edge", np.int32), ("route", np.int32), ("next", np.int32)], align=True)

# One edge of one route. `next` is an earlier route's use of the same edge. `before` and `after` name
# the route's prefix without and with this edge; routes that begin alike share these names.
USE = np.dtype([(field, np.int32) for field in ("edge", "route", "next", "before", "after")], align=True)

EMPTY_PREFIX = -2
SAME_COST = 1 - 1e-12  # Costs this close differ by rounding alone.


# Limits on other columns. Each is one more budget, whose charges are that column.
#
# In a label's scores and among the prices, the limits come after the routes.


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


class Routes(Bundle):
    table: Records
    uses: Records
    last_use: NDArray[np.int32]  # per edge; the last slot holds the number of routes
    charges: Records
    last_charge: NDArray[np.int32]  # per edge
    limits: Limits


def new_routes(node_count: int, edge_count: int) -> Routes:
    last_use = np.full(edge_count + 1, NONE, np.int32)
    last_use[-1] = 0
    charges, last_charge = np.empty(2 * edge_count + 256, CHARGE), np.full(edge_count, NONE, np.int32)
    return Routes(np.empty(32, ROUTE), np.empty(2 * node_count + 256, USE), last_use, charges, last_charge, NO_LIMITS)


@inline
def route_count(routes: Routes) -> int:
    return routes.last_use[-1]


@inline
def budget_count(routes: Routes) -> int:
    """Each route has a budget, and so has each limit."""
    return route_count(routes) + limit_count(routes.limits)


@inline
def budget_of(routes: Routes, index: int) -> float:
    count = route_count(routes)
    return routes.table[index].budget if index < count else routes.limits.budget[index - count]


@inline
def use_count(routes: Routes) -> int:
    return routes.table[route_count(routes) - 1].end if route_count(routes) > 0 else 0


@inline
def charge_count(routes: Routes) -> int:
    return routes.table[route_count(routes) - 1].charges_end if route_count(routes) > 0 else 0


@subroutine
def store_route(job: Record, routes: Routes, charges: Charges, path: NDArray[np.int32], cost: float) -> None:
    index, start = route_count(routes), use_count(routes)
    route = routes.table[index]
    route.start, route.end, route.charges_end, route.cost = start, start + len(path), charge_count(routes), cost
    route.extent = list_charges(job, charges, path, cost)
    route.budget = (job.threshold + charges.rule.leave) * route.extent if job.threshold < 1 else np.inf
    route.shared, route.similarity = route.extent, 1.0
    for listed in charges.listing[: charges.rule.listed]:
        copy = listed.edge if listed.amount > 0 else NONE
        while copy != NONE:
            charge = routes.charges[route.charges_end]
            charge.amount, charge.edge, charge.route = listed.amount, copy, index
            charge.next, routes.last_charge[copy] = routes.last_charge[copy], route.charges_end
            route.charges_end += 1
            copy = charges.next_copy[copy]

    prefix, is_new = EMPTY_PREFIX, False
    for place, edge in enumerate(path):
        known = NONE if is_new else longer_prefix(routes, prefix, edge)
        is_new = known == NONE
        use = routes.uses[start + place]
        use.edge, use.route, use.next = edge, index, routes.last_use[edge]
        use.before, use.after = prefix, start + place if is_new else known
        routes.last_use[edge] = start + place
        prefix = use.after
    routes.last_use[-1] = index + 1


@subroutine
def keep_first(routes: Routes, count: int) -> None:
    """Forget all but the first `count` routes."""
    end, charges_end = use_count(routes), charge_count(routes)
    routes.last_use[-1] = count
    for use in range(end - 1, use_count(routes) - 1, -1):
        routes.last_use[routes.uses[use].edge] = routes.uses[use].next
    for charge in range(charges_end - 1, charge_count(routes) - 1, -1):
        routes.last_charge[routes.charges[charge].edge] = routes.charges[charge].next


@inline
def longer_prefix(routes: Routes, prefix: int, edge: int) -> int:
    """The name of `prefix` followed by `edge`, or NONE if no route begins so."""
    use = routes.last_use[edge]
    while use != NONE:
        if routes.uses[use].before == prefix:
            return routes.uses[use].after
        use = routes.uses[use].next
    return NONE


@inline
def is_known(routes: Routes, path: NDArray[np.int32]) -> bool:
    """Whether a path from source to target is one of the routes."""
    prefix = EMPTY_PREFIX
    for edge in path:
        prefix = longer_prefix(routes, prefix, edge)
        if prefix == NONE:
            return False
    return True


@inline
def charge_for(routes: Routes, edge: int, route: int) -> float:
    charge = routes.last_charge[edge]
    while charge != NONE and routes.charges[charge].route != route:
        charge = routes.charges[charge].next
    return 0.0 if charge == NONE else routes.charges[charge].amount


@inline
def add_shared(routes: Routes, edge: int, shared: NDArray[np.float64]) -> int:
    """Add to `shared[i]` what route i charges for an edge. Returns a route whose budget that breaks, or NONE."""
    for limit in range(limit_count(routes.limits)):
        shared[route_count(routes) + limit] += routes.limits.amount[limit, edge]
    broken = NONE
    charge = routes.last_charge[edge]
    while charge != NONE:
        route = routes.charges[charge].route
        shared[route] += routes.charges[charge].amount
        if shared[route] > routes.table[route].budget:
            broken = route
        charge = routes.charges[charge].next
    return broken


@inline
def path_cost(weight: NDArray[np.float64], path: NDArray[np.int32]) -> float:
    cost = 0.0
    for edge in path:
        cost += weight[edge]
    return cost


@subroutine
def sum_charges(routes: Routes, path: NDArray[np.int32]) -> None:
    """Set every route's `shared` to what it charges for `path`."""
    for route in routes.table[: route_count(routes)]:
        route.shared = 0.0
    for edge in path:
        charge = routes.last_charge[edge]
        while charge != NONE:
            routes.table[routes.charges[charge].route].shared += routes.charges[charge].amount
            charge = routes.charges[charge].next


@subroutine
def measure(job: Record, routes: Routes, charges: Charges, path: NDArray[np.int32], cost: float) -> int:
    """Set every route's `similarity` to a whole path, and return the most similar route."""
    sum_charges(routes, path)
    found, closest, own_extent = routes.table[: route_count(routes)], 0, -1.0
    for index, route in enumerate(found):
        shared, extent = route.shared, route.extent
        if cost < route.cost * SAME_COST:  # A heuristic has found the cheaper one later, and that one charges.
            own_extent = list_charges(job, charges, path, cost) if own_extent < 0 else own_extent
            shared, extent = 0.0, own_extent
            for use in routes.uses[route.start : route.end]:
                shared += listed_charge(charges, use.edge)
        route.similarity = max(0.0, min((shared - charges.rule.leave * extent) / extent, 1.0)) if extent > 0 else 0.0
        if route.similarity > found[closest].similarity:
            closest = index
    return closest


@inline
def ranking_cost(routes: Routes, cost: float) -> float:
    """`cost`, raised to that of any route that it ties with, so that rounding cannot make it the earlier of the two."""
    for route in routes.table[: route_count(routes)]:
        if route.cost * SAME_COST <= cost < route.cost:
            cost = route.cost
    return cost
