"""The start of a search with `at_most`: close the edges that are out of reach, and find the first route."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import DONE, FOUND, FULL, NONE, PAUSED, heap, kernel
from kspwlo.kernels.astar import begin_search
from kspwlo.kernels.expansion import Rules, expand
from kspwlo.kernels.labels import Labels, has_room, pop_shortest, restart, write_label
from kspwlo.kernels.offering import find_shortest, offer
from kspwlo.kernels.pruning import is_dominated
from kspwlo.kernels.routes import Limits
from kspwlo.kernels.state import State
from kspwlo.kernels.tree import Adjacency, Tree, reach, scan_arcs, settle_next
from kspwlo.search.measures import TOLERANCE
from kspwlo.search.rules import counts_turns, slowed_column

if TYPE_CHECKING:
    from kspwlo.search.run import Run


def find_first_within_limits(run: "Run") -> int:
    run.state = _with_limits(run)
    signal = run.advance(find_shortest)
    if signal == FOUND and run.route_count == 0:  # The shortest path breaks a limit.
        run.labels.renew(run.budget_count)
        return run.advance_labels(_cheapest_within_limits, Rules(bounds=True, checks_cycles=False, branches=False))
    return signal


def _with_limits(run: "Run") -> State:
    """The run's state with its limits, and with infinite weights outside them."""
    graph = run.state.graph
    job = run.job
    at_most = run.query.at_most or {}
    weight = graph.weight.copy()
    most = np.array([*at_most.values()]) * (1 + TOLERANCE)
    amount = np.array([_amounts(run, column) for column in at_most])
    to_target, from_source = (np.full((len(most), len(graph.junction)), np.inf) for _ in range(2))
    nothing = np.zeros(len(graph.junction))
    tree = run.space.astar.tree
    for limit in range(len(most)):
        shared = tree, weight, amount[limit], most[limit]
        run.advance(_plant, tree, int(job["target"]))
        run.advance(_least_totals, graph.backward, *shared, nothing, to_target[limit])
        run.advance(_plant, tree, int(job["source"]))
        run.advance(_least_totals, graph.forward, *shared, to_target[limit], from_source[limit])
        weight[from_source[limit, graph.tail] + amount[limit] + to_target[limit, graph.head] > most[limit]] = np.inf

    is_open = weight < np.inf
    costs = weight.sum(where=is_open)
    totals = amount.sum(axis=1, where=is_open)
    scale = np.divide(costs, totals, out=np.ones(len(most)), where=(totals > 0) & (costs > 0))
    for values in (amount, to_target, from_source):
        values *= scale[:, None]
    limits = Limits(most * scale, amount, to_target, from_source, np.flatnonzero(is_open))
    return replace(run.state, graph=replace(graph, weight=weight), routes=replace(run.state.routes, limits=limits))


def _amounts(run: "Run", column: str) -> NDArray[np.float64]:
    """What each edge of the searched graph adds to a route's total."""
    graph = run.graph
    amounts = slowed_column(run.query, column).take(graph.origin)
    if counts_turns(run.query, column):
        np.add(amounts, graph.extra, out=amounts, where=graph.extra < np.inf)
    return amounts


@kernel
def _cheapest_within_limits(state: State, labels: Labels, rules: Rules) -> int:
    """A pass of MultiPass before there is any route, so that a label's scores are its totals."""
    if labels.store.count == 0:
        restart(state, labels, state.job.source)
    while heap.size(labels.queue) > 0:
        if state.job.fuel <= 0:
            return PAUSED
        if not has_room(labels.store):
            return FULL
        label = pop_shortest(state, labels)
        if labels.table[label].node != state.job.target:
            if not is_dominated(state, labels, label):
                expand(state, labels, label, rules)
        elif offer(state, write_label(labels.table, label, state.draft)):
            return FOUND
    return DONE


@kernel
def _plant(state: State, tree: Tree, root: int) -> int:
    begin_search(state.job, tree, root)
    return DONE


@kernel
def _least_totals(
    state: State,
    adjacency: Adjacency,
    tree: Tree,
    weight: NDArray[np.float64],
    amount: NDArray[np.float64],
    most: float,
    rest: NDArray[np.float64],
    least: NDArray[np.float64],
) -> int:
    """Dijkstra's algorithm on a column, over the nodes whose `least` total and `rest` are together at `most`."""
    while state.job.fuel > 0:
        node = settle_next(tree, np.inf)
        if node == NONE:
            return DONE
        least[node] = tree.nodes[node].distance
        for arc in scan_arcs(state.job, adjacency, node):
            total = least[node] + amount[arc.edge]
            if total < tree.nodes[arc.node].distance and total + rest[arc.node] <= most and weight[arc.edge] < np.inf:
                reach(tree, arc.node, arc.edge, total, total)
    return PAUSED
