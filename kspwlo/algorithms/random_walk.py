"""The random walk of Figure 24c: what alternatives look like when nothing minimises their cost.

The paper leaves the walk open. Ours starts at the source and picks each edge with a chance
proportional to exp(-drift × detour), where the detour is what the edge adds to the shortest way on,
in mean edges of the shortest route. Loops are erased as they close. A round makes k - 1 walks and
keeps those that meet θ. The round with the most routes wins, and among those the cheapest.
"""

import math

import numpy as np

from kspwlo.kernels import DONE, FOUND, NONE, PAUSED, Record, Records, inline, kernel, new_record
from kspwlo.kernels.offering import offer
from kspwlo.kernels.routes import keep_first, route_count
from kspwlo.kernels.state import State, count_label, remaining
from kspwlo.kernels.tree import scan_arcs
from kspwlo.result import Status
from kspwlo.search.run import Run

STEPS_PER_NODE = 50  # A walk that takes longer than this is abandoned.

WALKER = np.dtype(
    [("random", np.uint64), ("drift", np.float64), ("best_cost", np.float64)]
    + [(field, np.int64) for field in ("best_count", "rounds_left", "walks_left", "steps", "length")],
    align=True,
)

# Per node, where in the walk it was last reached, and at what cost.
ARRIVAL = np.dtype([("place", np.int64), ("cost", np.float64)], align=True)


def search(run: Run, rounds: int, drift: float) -> Status:
    run.chosen = run.paths()
    if run.needs_routes():
        edges, cost = run.chosen[0]
        walker = new_record(WALKER)
        walker["random"], walker["rounds_left"], walker["best_count"] = run.query.seed, rounds, 1
        walker["drift"] = drift * len(edges) / cost if cost > 0 else drift
        arrival = run.space.scratch("arrival", run.space.node_count, ARRIVAL)
        while run.advance(_next_better_set, walker, arrival, run.k) == FOUND:
            run.chosen = run.paths()
    return Status.COMPLETE if len(run.chosen) == run.k else Status.GAVE_UP


@kernel
def _next_better_set(state: State, walker: Record, arrival: Records, k: int) -> int:
    while state.job.fuel > 0:
        if walker.walks_left == 0:
            if walker.rounds_left == 0:
                return DONE
            walker.rounds_left -= 1
            walker.walks_left = k - 1
            keep_first(state.routes, 1)

        has_arrived = _step(state, walker, arrival) == state.job.target
        if has_arrived:
            offer(state, walker.length)
        if has_arrived or walker.steps > STEPS_PER_NODE * len(arrival):
            walker.steps = walker.length = 0
            walker.walks_left -= 1
            if walker.walks_left == 0 and _is_best_set(state, walker):
                return FOUND
    return PAUSED


@inline
def _step(state: State, walker: Record, arrival: Records) -> int:
    """Lengthen the walk in the draft by one edge, and return the node that it reaches."""
    graph, job, walk = state.graph, state.job, state.draft
    here = graph.head[walk[walker.length - 1]] if walker.length > 0 else job.source
    cost = arrival[here].cost if walker.length > 0 else 0.0
    edge = _pick_edge(state, walker, here, job.longest - cost)
    node = graph.head[edge]
    walker.steps += 1
    count_label(state, node)

    if node == job.source:
        walker.length = 0
    elif arrival[node].place < walker.length and graph.head[walk[arrival[node].place]] == node:  # A loop closes.
        walker.length = arrival[node].place + 1
    else:
        walk[walker.length] = edge
        arrival[node].place, arrival[node].cost = walker.length, cost + graph.weight[edge]
        walker.length += 1
    return node


@inline
def _pick_edge(state: State, walker: Record, node: int, affordable: float) -> int:
    """Draw an edge in a single sweep: each replaces the choice so far with its share of the chances so far."""
    graph, chosen, total = state.graph, NONE, 0.0
    for arc in scan_arcs(state.job, graph.forward, node):
        onward = graph.weight[arc.edge] + remaining(state, arc.node)
        detour = onward - state.to_target.nodes[node].distance
        if onward <= affordable or detour <= 0:
            chance = math.exp(-walker.drift * detour) if detour > 0 else 1.0
            total += chance
            if _uniform(walker) * total < chance:
                chosen = arc.edge
    return chosen


@inline
def _is_best_set(state: State, walker: Record) -> bool:
    count, cost = route_count(state.routes), 0.0
    for route in state.routes.table[:count]:
        cost += route.cost
    if count < walker.best_count or (count == walker.best_count and cost >= walker.best_cost):
        return False
    walker.best_count, walker.best_cost = count, cost
    return True


@inline
def _uniform(walker: Record) -> float:
    """The next number in [0, 1) from SplitMix64, whose state belongs to this query and not to a thread."""
    walker.random += np.uint64(0x9E3779B97F4A7C15)
    bits = walker.random
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
