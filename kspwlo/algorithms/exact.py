"""The guided exact search: MultiPass with lower bounds that know the overlap budgets.

Given the routes so far, the next is the shortest path that shares at most θ·cost with each of them.
MultiPass bounds a label by its plain distance to the target, and so drowns in labels that hug the
shortest route and can never finish. Here shared edges carry prices (`exact_prices`), which give far
higher bounds (`exact_bounds`). They are true lower bounds, so the first label to reach the target is
still optimal.
"""

import numpy as np

from kspwlo.algorithms import k_shortest, multipass
from kspwlo.algorithms.exact_bounds import Guide, add_table, add_table_for, build_guide, lower_bound
from kspwlo.algorithms.exact_prices import find_prices
from kspwlo.kernels import heap
from kspwlo.kernels.expansion import found_routes_can_return
from kspwlo.kernels.jit import DONE, FOUND, FULL, PAUSED, inline, kernel
from kspwlo.kernels.labels import (
    Labels,
    enqueue,
    has_room,
    new_label,
    pop_shortest,
    restart,
    scores_of,
    turns_back,
    write_label,
)
from kspwlo.kernels.pruning import exceeds_overlap, is_dominated
from kspwlo.kernels.tree import arcs_of
from kspwlo.kernels.trip import Trip, offer
from kspwlo.result import Status
from kspwlo.run import Run

PLAIN_LABELS_PER_NODE = 1.0


def search(run: Run, plain_first: bool = True) -> Status:
    if run.job["threshold"] >= 1:
        return k_shortest.list_paths(run)
    if found_routes_can_return(run):  # The budgets do not rule out the known routes, so prices cannot help.
        return multipass.search(run)
    # The plain attempt may cost about as much as building the bounds would, which grows with the trip's tree.
    patience = 200 + int(PLAIN_LABELS_PER_NODE * run.trip.to_target.order[-1])

    def next_route() -> int:
        signal = multipass.next_route(run, most_labels=patience) if plain_first else multipass.OVER_BUDGET
        return _guided_route(run) if signal == multipass.OVER_BUDGET else signal

    return run.find_routes(next_route, otherwise=Status.EXHAUSTED)


def _guided_route(run: Run) -> int:
    pricing = find_prices(run)
    if pricing is None:
        return DONE
    if not pricing.bracket["has_path"]:
        # Scout for any alternative. With cost left out of Lemma 3 this is far quicker, and misses none if one exists.
        guide = build_guide(run, pricing)
        run.new_labels(run.route_count)
        if run.advance_labels(_guided_pass, guide, True) == DONE:
            return DONE
    guide = build_guide(run, pricing)
    run.new_labels(run.route_count + 1)
    return run.advance_labels(_guided_pass, guide, False)


@kernel
def _guided_pass(trip: Trip, labels: Labels, guide: Guide, is_scout: bool) -> int:
    job, log, bracket, tables = trip.job, trip.log, guide.pricing.bracket, guide.tables
    if len(guide.distance) == 0 or guide.corridor.nodes[job.source].rank < 0:
        return DONE
    if labels.store.count == 0:
        restart(labels, log, job)
        add_table(trip, guide, scores_of(labels, 0)[: len(guide.prices)])  # all zero
        add_table(trip, guide, guide.pricing.best)
        tables.next_at = tables.pace * len(guide.distance)

    while heap.size(labels.queue) > 0:
        if job.fuel <= 0:
            return PAUSED
        if not has_room(labels.store):
            return FULL

        bound = heap.least_key(labels.queue)
        label = pop_shortest(labels, log, job)
        row, shared = labels.table[label], scores_of(labels, label)
        if row.node == job.target:
            if is_scout:
                bracket.has_path, bracket.upper = True, row.cost * (1 + 1e-12)
                return FOUND
            if offer(trip, write_label(labels.table, label, trip.draft)):
                return FOUND
            continue

        if labels.store.count >= tables.next_at:
            add_table_for(trip, guide, row.node, row.cost, shared)
            tables.next_at = labels.store.count + max(
                tables.pace * len(guide.distance), tables.grow * labels.store.count
            )
            if is_scout and bracket.has_path:
                return FOUND
        if row.mark < tables.count:  # Its bound is older than the latest tables.
            row.mark = tables.count
            higher = lower_bound(guide, row.node, row.cost, shared)
            if higher > bound:
                if higher <= bracket.upper:
                    enqueue(labels, log, job, label, higher)
                continue
        if not is_dominated(labels, log, job, label):  # Lemma 3
            _expand(trip, labels, guide, label)
    return DONE


@inline
def _expand(trip: Trip, labels: Labels, guide: Guide, label: int) -> None:
    graph, job, log = trip.graph, trip.job, trip.log
    job.fuel -= guide.tables.count // 8
    for arc in arcs_of(graph.forward, labels.table[label].node):
        weight = graph.weight[arc.edge]
        if weight == np.inf or turns_back(labels.table, label, arc.node):
            continue
        if exceeds_overlap(labels, trip.routes, log, job, label, arc.edge, weight):  # Lemma 2
            continue
        cost, scores = labels.table[label].cost + weight, scores_of(labels, labels.store.count)
        bound = lower_bound(guide, arc.node, cost, scores)
        if bound <= guide.pricing.bracket.upper:
            if len(scores) > len(guide.prices):
                scores[-1] = cost  # Labels no longer reach a node in order of cost, so Lemma 3 must compare it.
            longer = new_label(labels, log, job, label, arc.edge, arc.node, cost)
            labels.table[longer].mark = guide.tables.count
            enqueue(labels, log, job, longer, bound)
