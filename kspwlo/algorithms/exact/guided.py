"""The guided exact search: MultiPass with lower bounds that know the overlap budgets.

Given the routes so far, the next is the shortest path that shares at most θ·cost with each of them.
MultiPass bounds a label by its plain distance to the target, and so drowns in labels that hug the
shortest route and can never finish. Here shared edges carry prices (`prices.py`), which give far
higher bounds (`bounds.py`). They are true lower bounds, so the first label to reach the goal is
still optimal.

A trip is often a thousand times easier from one end than from the other: from the end near which the
routes crowd together. So two searches take turns, one from each end, and the first to finish answers.
"""

import itertools

import numpy as np

from kspwlo.algorithms import k_shortest, multipass
from kspwlo.algorithms.exact.bounds import (
    Guide,
    add_best_table,
    add_table,
    add_table_for,
    build_guide,
    draft_whole_path,
    lower_bound,
    mark_corridor,
    promise_tables,
)
from kspwlo.algorithms.exact.priced_paths import MOST_ROUTES_FOLLOWED, all_routes, still_followed
from kspwlo.algorithms.exact.prices import Memo, Pricing, find_prices, new_memo
from kspwlo.algorithms.label_search import found_routes_can_return, has_route_of_no_size
from kspwlo.kernels import DONE, FOUND, FULL, PAUSED, UNFINISHED, heap, inline, kernel
from kspwlo.kernels.best import keep_as_best, offer_best
from kspwlo.kernels.labels import Labels, enqueue, has_room, new_label, pop_shortest, restart, scores_of, turns_back
from kspwlo.kernels.pruning import exceeds_a_limit, exceeds_overlap, is_dominated
from kspwlo.kernels.state import State
from kspwlo.kernels.tree import Graph, arcs_of, scan_arcs
from kspwlo.result import Status
from kspwlo.search.run import Run

LARGEST_PLAIN_TREE = 8000  # junctions. On a longer trip, the bounds pay sooner.
COPIES_FOR_TURN_COSTS = 2  # of a junction, roughly
FIRST_TURN = 4  # labels per node of the corridor, before the search from the other end begins
TURN_GROWTH = 1.5
MOST_PRICED_ROUTES = 200  # The linear program grows with the square of this, and cannot pause.


def search(run: Run, plain_first: bool = True) -> Status:
    if run.job["threshold"] >= 1:
        return k_shortest.search(run)
    # Grown on demand, the tree would end up holding most of the network, for the sake of a few dead ends.
    run.job["has_stopped_tree"] = True
    status = run.find_routes(GuidedSearch(run, plain_first).next_route, otherwise=Status.EXHAUSTED)
    run.job["has_stopped_tree"] = False  # A caller that goes on may need true distances.
    return status


def can_price(run: Run) -> bool:
    """Prices cannot rule out a route that has no size, and so charges nothing."""
    most = MOST_ROUTES_FOLLOWED if found_routes_can_return(run) else MOST_PRICED_ROUTES
    return run.route_count <= most and not has_route_of_no_size(run)


def _by_multipass(run: Run) -> int:
    """It has no other bound than the tree's, so that must grow again."""
    run.job["has_stopped_tree"] = False
    return multipass.next_route(run)


class GuidedSearch:
    """The search for one route after another, and what each learns from those before."""

    def __init__(self, run: Run, plain_first: bool) -> None:
        self.run = run
        copies = 1 if run.query.turn_costs is None else COPIES_FOR_TURN_COSTS
        tree_size = min(run.state.to_target.order.item(-1), copies * LARGEST_PLAIN_TREE)
        self._patience = 200 + tree_size if plain_first else 0
        self._memo: Memo | None = None
        self._starts_from_target = False

    def next_route(self) -> int:
        run = self.run
        signal = self._try_plainly()
        if signal != UNFINISHED:
            return signal
        if not can_price(run):
            return _by_multipass(run)
        self._memo = self._memo or new_memo(run)
        pricing = find_prices(run, self._memo)
        if pricing is None:
            return DONE
        # A scout looks for any alternative. With cost left out of Lemma 3 that is far quicker. It misses none,
        # unless `max_stretch` makes cost matter.
        has_alternative = pricing.estimate["path_length"] or self._race(pricing, is_scout=True) != DONE
        if has_alternative or run.query.max_stretch is not None:
            self._race(pricing, is_scout=False)
        if pricing.estimate["has_refused"]:  # Such a path may have dominated the next route.
            return _by_multipass(run)
        return run.advance(offer_best, pricing.estimate, pricing.path)

    def _try_plainly(self) -> int:
        """MultiPass, for about as long as building the bounds would take. Later routes are harder, so it fails once."""
        signal = multipass.next_route(self.run, most_labels=self._patience) if self._patience else UNFINISHED
        if signal == UNFINISHED:
            self._patience = 0
        return signal

    def _race(self, pricing: Pricing, is_scout: bool) -> int:
        """Look for an alternative under the ceiling. The two ends take turns, beginning with the one that won last."""
        run = self.run
        most_labels: float = FIRST_TURN * mark_corridor(run, pricing)
        if most_labels == 0:
            return DONE
        promise_tables(run)
        guides: list[Guide] = []
        for turn in itertools.count():
            is_backward = self._starts_from_target != (turn % 2 == 1)
            if turn < 2:
                guides.append(build_guide(run, pricing, is_backward))
                side = guides[-1].side
                side["has_cost_score"] = not is_scout
                side["has_followed_score"] = found_routes_can_return(run)
                run.labels.renew(run.budget_count + int(side["has_followed_score"] + side["has_cost_score"]))
            signal = run.advance_labels(_guided_pass, guides[turn % 2], is_scout, int(most_labels))
            if signal != UNFINISHED:
                break
            run.labels.swap()
            most_labels *= TURN_GROWTH if turn % 2 else 1
        if signal == FOUND:
            self._starts_from_target = is_backward
        return signal


@kernel
def _guided_pass(state: State, labels: Labels, guide: Guide, is_scout: bool, most_labels: int) -> int:
    """MultiPass's loop, with labels in order of their lower bound."""
    if labels.store.count == 0:
        _begin(state, labels, guide)

    while heap.least_key(labels.queue) <= guide.pricing.estimate.ceiling:
        if state.job.fuel <= 0:
            return PAUSED
        if labels.store.count > most_labels:
            return UNFINISHED
        if not has_room(labels.store):
            return FULL

        bound = heap.least_key(labels.queue)
        label = pop_shortest(state, labels)
        if labels.table[label].node == guide.side.goal:
            length = draft_whole_path(state, guide, labels, label, 0)
            if keep_as_best(state, guide.pricing.estimate, guide.pricing.path, length):
                return FOUND
            continue

        if _follows_a_route(guide, labels, label):  # It may only lead to that route, so it must dominate no other.
            _expand(state, labels, guide, label)
            continue
        if labels.store.count >= guide.side.next_table_at:
            add_table_for(state, guide, labels, label)
            if is_scout and guide.pricing.estimate.path_length > 0:  # Making the table has met an alternative.
                return FOUND
        if _waits_under_a_higher_bound(state, labels, guide, label, bound):
            continue
        if _is_mid_street(guide.graph, labels.table[label].node) or not is_dominated(state, labels, label):  # Lemma 3
            _expand(state, labels, guide, label)  # Lemma 2
    return DONE


@inline
def _begin(state: State, labels: Labels, guide: Guide) -> None:
    """Start with the tables at no prices and at the best prices."""
    restart(state, labels, guide.side.origin)
    if guide.side.has_followed_score:
        scores_of(labels, 0)[len(guide.prices)] = all_routes(state.routes)
    no_prices = scores_of(labels, 0)[: len(guide.prices)]
    add_table(state, guide, no_prices)
    add_best_table(state, guide)


@inline
def _follows_a_route(guide: Guide, labels: Labels, label: int) -> bool:
    return guide.side.has_followed_score != 0 and scores_of(labels, label)[len(guide.prices)] > 0


@inline
def _waits_under_a_higher_bound(state: State, labels: Labels, guide: Guide, label: int, bound: float) -> bool:
    """Tables added since a label was queued may raise its bound. It then goes back, unless it is now hopeless."""
    row = labels.table[label]
    if row.tables_seen == guide.side.tables:
        return False
    row.tables_seen = guide.side.tables
    higher = lower_bound(guide, row.node, row.cost, scores_of(labels, label))
    if bound < higher <= guide.pricing.estimate.ceiling:
        enqueue(state, labels, label, higher)
    return higher > bound


@inline
def _is_mid_street(graph: Graph, node: int) -> bool:
    """Whether paths can only pass straight through `node`. Lemma 3 can then wait for the next junction."""
    out, back = arcs_of(graph.forward, node), arcs_of(graph.backward, node)
    if len(out) != 2 or len(back) != 2:
        return len(out) == len(back) == 1
    one, other = out[0].node, out[1].node
    has_loop = one == node or other == node
    is_two_way = (back[0].node, back[1].node) == (one, other) or (back[0].node, back[1].node) == (other, one)
    return is_two_way and one != other and not has_loop


@inline
def _expand(state: State, labels: Labels, guide: Guide, label: int) -> None:
    graph, job = guide.graph, state.job
    for arc in scan_arcs(job, graph.forward, labels.table[label].node):
        job.fuel -= guide.side.tables * len(guide.prices) // 32
        weight = graph.weight[arc.edge]
        if weight == np.inf or arc.node == guide.side.origin or turns_back(labels.table, label, arc.node):
            continue
        if exceeds_overlap(state, labels, label, arc.edge):  # Lemma 2
            continue
        if exceeds_a_limit(state, labels, guide.to_goal, arc.node):
            continue
        cost, scores = labels.table[label].cost + weight, scores_of(labels, labels.store.count)
        bound = lower_bound(guide, arc.node, cost, scores)
        if bound <= guide.pricing.estimate.ceiling:
            if guide.side.has_followed_score:
                scores[len(guide.prices)] = still_followed(state.routes, scores[len(guide.prices)], arc.edge)
            if guide.side.has_cost_score:
                scores[-1] = cost  # Labels no longer reach a node in order of cost, so Lemma 3 must compare it.
            longer = new_label(state, labels, label, arc.edge, arc.node, cost)
            labels.table[longer].tables_seen = guide.side.tables
            enqueue(state, labels, longer, bound)
