"""OnePass (section 5.1): a single search that finds all routes.

Simple paths leave the source in order of cost, and one is dropped only when it shares too much with
a route (Lemma 2). Each that reaches the target is the next route. Nothing that might be needed later
is dropped, so the search never restarts, but the number of paths can grow exponentially.
"""

from kspwlo.algorithms.label_search import count_new_route, score_count
from kspwlo.kernels import DONE, FOUND, FULL, PAUSED, heap, kernel
from kspwlo.kernels.expansion import Rules, expand
from kspwlo.kernels.labels import Labels, has_room, pop_shortest, restart, write_label
from kspwlo.kernels.offering import offer
from kspwlo.kernels.pruning import has_come_to_overlap
from kspwlo.kernels.state import State
from kspwlo.result import Status
from kspwlo.search.run import Run


def search(run: Run, bounds: bool = True) -> Status:
    rules = Rules(bounds, checks_cycles=True, branches=False)
    run.labels.renew(score_count(run, rules))

    def next_route() -> int:
        if run.route_count > 1:
            count_new_route(run, rules)
        return run.advance_labels(_carry_on, rules)

    return run.find_routes(next_route, otherwise=Status.EXHAUSTED)


@kernel
def _carry_on(state: State, labels: Labels, rules: Rules) -> int:
    job = state.job
    if labels.store.count == 0:
        restart(state, labels, job.source)

    while heap.size(labels.queue) > 0:
        if job.fuel <= 0:
            return PAUSED
        if not has_room(labels.store):
            return FULL

        label = pop_shortest(state, labels)
        if has_come_to_overlap(state, labels, label):  # Lemma 2
            continue
        if labels.table[label].node != job.target:
            expand(state, labels, label, rules)  # Lemma 2
        elif offer(state, write_label(labels.table, label, state.draft)):
            return FOUND
    return DONE
