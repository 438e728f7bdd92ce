"""MultiPass (section 5.2): one search per route, with both pruning rules.

Paths leave the source in order of cost. One is dropped when it shares too much with a route
(Lemma 2) or when a shorter path to the same node shares no more with any route (Lemma 3). The first
to reach the target is the next route. Lemma 3 holds only for the routes known when it was applied,
so the search then starts again.
"""

import numpy as np

from kspwlo.algorithms.label_search import rules_with_lemma_3, score_count
from kspwlo.kernels import DONE, FOUND, FULL, PAUSED, UNFINISHED, heap, kernel
from kspwlo.kernels.expansion import Rules, expand
from kspwlo.kernels.labels import Labels, has_room, pop_shortest, restart, write_label
from kspwlo.kernels.offering import offer
from kspwlo.kernels.pruning import is_dominated
from kspwlo.kernels.state import State
from kspwlo.result import Status
from kspwlo.search.run import Run

# Rarely, a restriction of three or more edges hides a needless loop until the path is whole, and it turns out to be
# a known route. It may have dominated the next route on its way, so the search is repeated without Lemma 3.
MISLED = 5
ANY_NUMBER = np.iinfo(np.int64).max


def search(run: Run, bounds: bool = True) -> Status:
    return run.find_routes(lambda: next_route(run, bounds), otherwise=Status.EXHAUSTED)


def next_route(run: Run, bounds: bool = True, most_labels: int = ANY_NUMBER) -> int:
    rules = rules_with_lemma_3(run, bounds)
    run.labels.renew(score_count(run, rules))
    signal = run.advance_labels(_one_pass, rules, True, most_labels)
    if signal == MISLED:
        run.labels.renew(score_count(run, rules))
        signal = run.advance_labels(_one_pass, rules, False, most_labels)
    return signal


@kernel
def _one_pass(state: State, labels: Labels, rules: Rules, uses_lemma_3: bool, most_labels: int) -> int:
    job = state.job
    if labels.store.count == 0:
        restart(state, labels, job.source)

    while heap.size(labels.queue) > 0:
        if job.fuel <= 0:
            return PAUSED
        if labels.store.count > most_labels:
            return UNFINISHED
        if not has_room(labels.store):
            return FULL

        label = pop_shortest(state, labels)
        if labels.table[label].node == job.target:
            length = write_label(labels.table, label, state.draft)
            if offer(state, length):
                return FOUND
            if uses_lemma_3 and job.offered_length < length:
                return MISLED
        elif not (uses_lemma_3 and is_dominated(state, labels, label)):  # Lemma 3
            expand(state, labels, label, rules)  # Lemma 2
    return DONE
