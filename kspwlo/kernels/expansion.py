"""The step that OnePass, MultiPass and OnePass+ share: follow every edge that leaves a label's node."""

from typing import NamedTuple

import numpy as np

from kspwlo.kernels import DONE, NONE, PAUSED, inline, kernel
from kspwlo.kernels.labels import Labels, enqueue, is_visited, mark_visits, new_label, scores_of, turns_back
from kspwlo.kernels.loops import copies_of, could_have_left_from, is_split
from kspwlo.kernels.pruning import exceeds_a_limit, exceeds_overlap
from kspwlo.kernels.routes import EMPTY_PREFIX, Routes, add_shared, longer_prefix
from kspwlo.kernels.state import State, record, remaining
from kspwlo.kernels.tree import scan_arcs
from kspwlo.trace import Step


class Rules(NamedTuple):
    bounds: bool  # order labels by cost plus distance to the target, not by cost alone
    checks_cycles: bool  # needless under Lemma 3, where a path with a cycle is dominated by its own beginning
    branches: bool  # a label dominates only those that follow the found routes equally far


@inline
def expand(state: State, labels: Labels, label: int, rules: Rules) -> None:
    graph, job = state.graph, state.job
    if rules.checks_cycles:
        mark_visits(labels, job, label)
    for arc in scan_arcs(job, graph.forward, labels.table[label].node):
        weight = graph.weight[arc.edge]
        if weight == np.inf:
            continue
        if turns_back(labels.table, label, arc.node) or (
            rules.checks_cycles and _closes_a_loop(state, labels, arc.edge)
        ):
            record(state, Step.CYCLE, label, arc.edge, NONE, 0.0)
            continue
        if exceeds_overlap(state, labels, label, arc.edge):  # Lemma 2
            continue
        if exceeds_a_limit(state, labels, state.routes.limits.to_target, arc.node):
            continue
        cost = labels.table[label].cost + weight
        key = cost + remaining(state, arc.node) if rules.bounds else cost
        if key <= job.longest:
            longer = new_label(state, labels, label, arc.edge, arc.node, cost)
            if rules.branches:
                _set_branch(labels, state.routes, longer)
            enqueue(state, labels, longer, key)
        elif key < np.inf:
            record(state, Step.TOO_FAR, label, arc.edge, NONE, key)


@inline
def _closes_a_loop(state: State, labels: Labels, edge: int) -> bool:
    """Whether the marked path, followed by `edge`, has a loop that it surely does not need."""
    graph = state.graph
    if is_split(graph):
        cost = labels.visit_cost[graph.tail[edge]]
        for copy in copies_of(graph, graph.tail[edge]):
            if is_visited(labels, copy) and could_have_left_from(state, copy, edge, cost - labels.visit_cost[copy]):
                return True
    return is_visited(labels, graph.head[edge])


@inline
def _set_branch(labels: Labels, routes: Routes, label: int) -> None:
    """Store the branch as the last two scores, b and -b: "no more in either" then means "the same"."""
    scores, parent = scores_of(labels, label), labels.table[labels.table[label].parent]
    prefix = EMPTY_PREFIX if scores[-1] == 0 else int(scores[-1]) - 1
    if parent.edge == (NONE if prefix == EMPTY_PREFIX else routes.uses[prefix].edge):
        longer = longer_prefix(routes, prefix, labels.table[label].edge)
        if longer != NONE:
            scores[-2], scores[-1] = -(longer + 1), longer + 1


@kernel
def rescore(state: State, labels: Labels, rules: Rules) -> int:
    store = labels.store
    while store.swept < store.count:  # A parent is older than its children, so it is always ready.
        if state.job.fuel <= 0:
            return PAUSED
        state.job.fuel -= 1 + store.width // 8
        label, row = store.swept, labels.table[store.swept]
        scores = scores_of(labels, label)
        for score in range(store.width):
            scores[score] = 0.0 if row.parent == NONE else labels.scores[row.parent * store.width + score]
        if row.parent != NONE:
            add_shared(state.routes, row.edge, scores)
            if rules.branches:
                _set_branch(labels, state.routes, label)
        store.swept += 1
    return DONE
