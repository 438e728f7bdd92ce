"""Loops through two copies of one junction. A route may have one only to get round a forbidden or a dear turn."""

from kspwlo.kernels import NONE, inline, subroutine, view
from kspwlo.kernels.routes import SAME_COST, limit_count, path_cost
from kspwlo.kernels.state import State
from kspwlo.kernels.tree import Graph


@inline
def is_split(graph: Graph) -> bool:
    """Whether any junction has copies."""
    return len(graph.junction) >= len(graph.first_copy)


@view
def copies_of(graph: Graph, node: int) -> range:
    """The nodes of the same junction, this one among them."""
    return range(graph.first_copy[graph.junction[node]], graph.first_copy[graph.junction[node] + 1])


@inline
def same_street_from(graph: Graph, node: int, edge: int) -> int:
    """The copy of `edge` that leaves `node`, or NONE if that turn is forbidden there."""
    copy = graph.street[edge]
    while copy != NONE and graph.tail[copy] != node:
        copy = graph.next_copy[copy]
    return copy


@inline
def could_have_left_from(state: State, earlier: int, edge: int, loop_cost: float) -> bool:
    """Whether a path that passed `earlier` and comes back to take `edge` could as well have taken it then."""
    graph = state.graph
    limits = state.routes.limits
    copy = same_street_from(graph, earlier, edge)
    if copy in (NONE, edge):
        return False
    is_as_good = graph.head[copy] == graph.head[edge] and graph.extra[copy] <= loop_cost + graph.extra[edge]
    for limit in range(limit_count(limits)):  # A limit on time counts the turn, which the loop may be there to avoid.
        is_as_good &= limits.amount[limit, copy] <= limits.amount[limit, edge]
    return is_as_good


@subroutine
def cut_needless_loops(state: State, length: int) -> int:
    """Cut from `draft[:length]` each loop that can go without a forbidden turn or a higher cost. Returns the length."""
    graph, draft, last_at = state.graph, state.draft, state.last_at
    end = 0
    while end < length:
        junction = graph.junction[graph.tail[draft[end]]]
        if last_at[junction] < end and graph.junction[graph.tail[draft[last_at[junction]]]] == junction:
            state.job.fuel -= end // 8
            for start in range(end):
                if graph.junction[graph.tail[draft[start]]] == junction and _is_needless(state, start, end, length):
                    length, end = _move_up(state, start, end, length), 0
                    junction = graph.junction[graph.tail[draft[0]]]
                    break
        last_at[junction] = end
        end += 1
    return length


@inline
def _is_needless(state: State, start: int, end: int, length: int) -> bool:
    """Whether the streets from `draft[end]` on may follow those before `draft[start]`, at no higher cost.

    No total that has a limit may grow either. A quiet route's loop may feel longer than a turn, and yet be quicker.
    """
    graph, draft = state.graph, state.draft
    saved, added = path_cost(graph.weight, draft[start:end]), 0.0
    node, place = graph.tail[draft[start]], end
    while place < length and node != graph.tail[draft[place]]:
        edge = same_street_from(graph, node, draft[place])
        if edge == NONE:
            return False
        saved, added = saved + graph.extra[draft[place]], added + graph.extra[edge]
        node, place = graph.head[edge], place + 1
    is_needless = added * SAME_COST <= saved
    for limit in range(limit_count(state.routes.limits)):
        is_needless &= _adds_nothing(state, limit, start, end, place)
    return is_needless


@inline
def _adds_nothing(state: State, limit: int, start: int, end: int, rejoined: int) -> bool:
    """Whether that cut raises no total of this limit. From `draft[rejoined]` on, the edges stay as they are."""
    amount = state.routes.limits.amount
    with_loop = 0.0
    for place in range(start, rejoined):
        with_loop += amount[limit, state.draft[place]]
    without = 0.0
    node = state.graph.tail[state.draft[start]]
    for place in range(end, rejoined):
        edge = same_street_from(state.graph, node, state.draft[place])
        without += amount[limit, edge]
        node = state.graph.head[edge]
    return without * SAME_COST <= with_loop


@inline
def _move_up(state: State, start: int, end: int, length: int) -> int:
    node = state.graph.tail[state.draft[start]]
    for offset in range(length - end):
        state.draft[start + offset] = same_street_from(state.graph, node, state.draft[end + offset])
        node = state.graph.head[state.draft[start + offset]]
    state.job.fuel -= length // 4
    return length - (end - start)
