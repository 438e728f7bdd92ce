"""OnePass+ (section 6.1): MultiPass's two pruning rules in a single search.

After finding a route it carries on instead of starting again. A path that Lemma 3 dropped earlier
might have been the best way round the new route, and it is not brought back. So the second route is
optimal, and later ones are usually close.
"""

from kspwlo.algorithms.label_search import count_new_route, rules_with_lemma_3, score_count
from kspwlo.kernels import DONE, FOUND, FULL, PAUSED, heap, kernel
from kspwlo.kernels.expansion import Rules, expand
from kspwlo.kernels.fronts import joins_front
from kspwlo.kernels.labels import Labels, forget_fronts, has_room, pop_shortest, restart, write_label
from kspwlo.kernels.offering import offer
from kspwlo.kernels.pruning import has_come_to_overlap, is_dominated
from kspwlo.kernels.state import State
from kspwlo.result import Status
from kspwlo.search.run import Run


def search(run: Run, bounds: bool = True) -> Status:
    rules = rules_with_lemma_3(run, bounds)
    run.labels.renew(score_count(run, rules))

    def next_route() -> int:
        if run.route_count > 1:
            count_new_route(run, rules)
            run.labels.current.store["swept"] = 0
            run.advance_labels(_rebuild_fronts)
        return run.advance_labels(_carry_on, rules)

    return run.find_routes(next_route, otherwise=Status.GAVE_UP)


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
        if labels.table[label].node == job.target:
            if offer(state, write_label(labels.table, label, state.draft)):
                return FOUND
        elif not is_dominated(state, labels, label):  # Lemma 3
            labels.table[label].is_settled = True
            expand(state, labels, label, rules)  # Lemma 2
    return DONE


@kernel
def _rebuild_fronts(state: State, labels: Labels) -> int:
    """Let the settled labels dominate by their new scores."""
    store = labels.store
    if store.swept == 0:
        forget_fronts(store, state.routes)
    while store.swept < store.count:
        if state.job.fuel <= 0:
            return PAUSED
        if not has_room(store):
            return FULL
        if labels.table[store.swept].is_settled:
            state.job.fuel -= 1
            joins_front(labels, state.job, store.swept)
        store.swept += 1
    return DONE
