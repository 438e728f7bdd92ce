"""The K shortest simple paths (Yen, with Lawler's partition).

Every path that is not yet listed follows a listed one for a while and then takes another edge. Such
a beginning is a deviation. It waits in the queue under a lower bound, its cost plus the distance to
the target. Only when it comes first is its best completion searched for; that path then waits under
its true cost. A whole path that comes first is the next shortest, and adds its own deviations.
"""

import numpy as np

from kspwlo.algorithms import multipass
from kspwlo.kernels import DONE, FOUND, FULL, NONE, PAUSED, Records, heap, inline, kernel, subroutine
from kspwlo.kernels.astar import AStar, begin_search, lift_tolls, reaches_target, set_toll, unexplored_bound, write_path
from kspwlo.kernels.labels import Labels, enqueue, new_label, pop_shortest, restart, write_label
from kspwlo.kernels.loops import copies_of, could_have_left_from, is_split
from kspwlo.kernels.offering import offer
from kspwlo.kernels.routes import breaks_a_limit, limit_count, route_count, sum_charges
from kspwlo.kernels.state import State, record, remaining
from kspwlo.kernels.tree import Tree, arcs_of, is_settled, reset, settle, settled_count
from kspwlo.result import Status
from kspwlo.search.run import Run
from kspwlo.trace import Step


def search(run: Run) -> Status:
    if run.query.at_most:  # Very many cheaper paths may break a limit, and labels get past them sooner.
        return multipass.search(run)
    return list_paths(run)


def list_paths(run: Run, drops_overlapping: bool = False) -> Status:
    """Offer the simple paths in order of cost, until k of them are routes."""
    run.labels.renew(0)
    return run.find_routes(
        lambda: run.advance_labels(_next_route, run.space.astar, drops_overlapping), otherwise=Status.EXHAUSTED
    )


@kernel
def _next_route(state: State, labels: Labels, astar: AStar, drops_overlapping: bool) -> int:
    job = state.job
    if labels.store.count == 0:
        lift_tolls(astar.tolls)
        restart(state, labels, job.source)

    while heap.least_key(labels.queue) <= job.longest:
        if job.fuel <= 0:
            return PAUSED

        bound = heap.least_key(labels.queue)
        label = pop_shortest(state, labels)
        if labels.table[label].node == job.target:
            had_room = _queue_deviations(state, labels, astar.tree, label)
            if had_room and offer(state, write_label(labels.table, label, state.draft)):
                return FOUND
        elif _exceeds_a_limit(state, labels, label) or (drops_overlapping and _exceeds_overlap(state, labels, label)):
            continue
        else:
            had_room = _complete(state, labels, astar, label, bound)
        if not had_room:
            heap.push(labels.queue, bound, label)
            return FULL
    return DONE


@inline
def _complete(state: State, labels: Labels, astar: AStar, deviation: int, bound: float) -> bool:
    """Queue the shortest simple path that begins with `deviation`. False if there is no room for it."""
    graph, job, start = state.graph, state.job, labels.table[deviation]
    begin_search(job, astar.tree, start.node)
    _settle_path(astar.tree, labels.table, start.parent)  # A settled node is never entered again.
    job.fuel -= settled_count(astar.tree) // 8
    if is_split(graph):
        _close_needless_loops(state, astar, start.cost)

    # A hopeless deviation could flood the network. So stop at twice its present detour, and let it wait again.
    limit = max(2 * bound - remaining(state, job.source), heap.least_key(labels.queue)) * (1 + 1e-9)
    if not reaches_target(state, astar, min(limit, job.longest * (1 + 1e-9)) - start.cost):
        if unexplored_bound(astar.tree) < np.inf:
            enqueue(state, labels, deviation, start.cost + unexplored_bound(astar.tree))
        else:
            record(state, Step.DEAD_END, deviation, NONE, NONE, 0.0)
        return True

    length = write_path(graph, astar.tree, job.target, state.draft)
    if labels.store.count + length > labels.store.capacity:
        return False
    label = deviation
    for edge in state.draft[:length]:
        label = new_label(state, labels, label, edge, graph.head[edge], labels.table[label].cost + graph.weight[edge])
    labels.table[label].deviation = deviation
    enqueue(state, labels, label, labels.table[label].cost)
    return True


@inline
def _queue_deviations(state: State, labels: Labels, marks: Tree, whole: int) -> bool:
    """Queue every way to leave a listed path, after its own deviation. False if there is no room for them."""
    graph, job = state.graph, state.job
    reset(marks)
    _settle_path(marks, labels.table, whole)
    needed = 0
    for node in marks.order[: settled_count(marks)]:
        needed += len(arcs_of(graph.forward, node))
    if labels.store.count + needed > labels.store.capacity:
        return False
    job.fuel -= needed

    taken = whole
    while taken != labels.table[whole].deviation:
        label = labels.table[taken].parent
        node = labels.table[label].node
        for arc in arcs_of(graph.forward, node):
            revisits = is_settled(marks, arc.node) and marks.nodes[arc.node].rank >= marks.nodes[node].rank
            revisits = revisits or (is_split(graph) and _ends_a_needless_loop(state, marks, arc.edge))
            if arc.edge == labels.table[taken].edge or revisits or graph.weight[arc.edge] == np.inf:
                continue
            cost = labels.table[label].cost + graph.weight[arc.edge]
            bound = cost + remaining(state, arc.node)
            if bound <= job.longest:
                deviation = new_label(state, labels, label, arc.edge, arc.node, cost)
                labels.table[deviation].deviation = deviation
                enqueue(state, labels, deviation, bound)
        taken = label
    return True


@subroutine
def _close_needless_loops(state: State, astar: AStar, cost_so_far: float) -> None:
    """Keep the search from coming back to a settled junction, only to take a turn that it could have taken then."""
    graph = state.graph
    lift_tolls(astar.tolls)
    for earlier in astar.tree.order[: settled_count(astar.tree)]:
        least_loop = cost_so_far - astar.tree.nodes[earlier].distance
        for copy in copies_of(graph, earlier):
            if copy != earlier:
                for arc in arcs_of(graph.forward, copy):
                    if could_have_left_from(state, earlier, arc.edge, least_loop):
                        set_toll(astar.tolls, arc.edge, np.inf)


@inline
def _ends_a_needless_loop(state: State, marks: Tree, edge: int) -> bool:
    graph = state.graph
    found = False
    for copy in copies_of(graph, graph.tail[edge]):
        is_earlier = marks.nodes[copy].rank > marks.nodes[graph.tail[edge]].rank
        loop_cost = marks.nodes[graph.tail[edge]].distance - marks.nodes[copy].distance
        found |= is_earlier and could_have_left_from(state, copy, edge, loop_cost)
    return found


@inline
def _settle_path(tree: Tree, table: Records, label: int) -> None:
    """Settle the nodes of a label's path, from its last to the source."""
    while label != NONE:
        settle(tree, table[label].node)
        tree.nodes[table[label].node].distance = table[label].cost
        label = table[label].parent


@inline
def _exceeds_a_limit(state: State, labels: Labels, deviation: int) -> bool:
    if limit_count(state.routes.limits) == 0:
        return False
    length = write_label(labels.table, deviation, state.draft)
    state.job.fuel -= length // 4
    return breaks_a_limit(state.routes.limits, state.draft[:length], labels.table[deviation].node)


@inline
def _exceeds_overlap(state: State, labels: Labels, deviation: int) -> bool:
    """Whether a deviation already shares too much with a route, as FindKSPD asks."""
    job, routes = state.job, state.routes
    length = write_label(labels.table, deviation, state.draft)
    sum_charges(routes, state.draft[:length])
    job.fuel -= length * (1 + route_count(routes)) // 8
    for index in range(route_count(routes)):
        if routes.table[index].shared > routes.table[index].budget:
            job.pruned_by_overlap += 1
            record(state, Step.OVERLAP, deviation, NONE, index, routes.table[index].shared)
            return True
    return False
