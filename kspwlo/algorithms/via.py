"""Single-via paths: the shortest way from the source to a node, then the shortest way on to the target."""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import DONE, NONE, inline, kernel, subroutine
from kspwlo.kernels.astar import AStar, begin_search, lift_tolls, write_path
from kspwlo.kernels.loops import cut_needless_loops, is_split
from kspwlo.kernels.offering import offer
from kspwlo.kernels.state import State, record
from kspwlo.kernels.tree import Tree, write_branch
from kspwlo.kernels.waves import Waves
from kspwlo.search.run import Run
from kspwlo.trace import Step


@kernel
def begin_from_source(state: State, astar: AStar) -> int:
    lift_tolls(astar.tolls)
    begin_search(state.job, astar.tree, state.job.source)
    return DONE


@inline
def via_cost(from_source: Tree, to_target: Waves, node: int) -> float:
    return from_source.nodes[node].distance + to_target.nodes[node].distance


@inline
def is_in_both_trees(state: State, from_source: Tree, edge: int) -> bool:
    """Whether both trees hold `edge`. Its two ends then have the same single-via path."""
    if edge == NONE:
        return False
    tail, head = state.to_target.nodes[state.graph.tail[edge]], from_source.nodes[state.graph.head[edge]]
    return head.rank != NONE and head.edge == edge and tail.edge == edge


@subroutine
def offer_via(state: State, from_source: Tree, via: int, seen: NDArray[np.bool_]) -> bool:
    """Offer the single-via path of a node, if it is simple. `seen` is all False, before and after."""
    graph = state.graph
    length = write_branch(
        state.to_target.nodes, graph.head, via, state.draft, write_path(graph, from_source, via, state.draft)
    )
    is_simple = True
    for edge in state.draft[:length]:
        is_simple &= not seen[graph.tail[edge]] and graph.tail[edge] != state.job.target
        seen[graph.tail[edge]] = True
    for edge in state.draft[:length]:
        seen[graph.tail[edge]] = False
    if is_simple and is_split(graph):
        is_simple = cut_needless_loops(state, length) == length
    if not is_simple:
        state.job.fuel -= length // 4
        record(state, Step.NOT_SIMPLE, via, NONE, NONE, via_cost(from_source, state.to_target, via))
    return is_simple and offer(state, length)


def seen_nodes(run: Run) -> NDArray[np.bool_]:
    return run.space.scratch("seen", run.space.node_count, np.bool_)


def trace_trees(run: Run) -> None:
    if run.is_tracing:
        from_source = run.space.astar.tree.nodes
        to_target = run.state.to_target
        is_final = to_target.nodes["distance"] <= to_target.front["radius"]
        run.trees = {"from_source": np.array(from_source), "to_target": np.array(to_target.nodes)}
        run.trees["to_target"]["rank"][~is_final] = NONE
