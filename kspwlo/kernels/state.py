"""What every kernel is given: the graph, the query, the tree to the target and the routes so far."""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import Bundle, Record, Records, inline
from kspwlo.kernels.charges import Charges
from kspwlo.kernels.routes import Routes
from kspwlo.kernels.tree import Graph
from kspwlo.kernels.waves import Waves, at_least, distance_to
from kspwlo.trace import EVENT, Step

# The numbers of one search: what was asked, how it stands, and the counters of its result.
JOB = np.dtype(
    [
        ("source", np.int64),
        ("target", np.int64),
        ("threshold", np.float64),  # θ with its tolerance
        ("max_stretch", np.float64),  # with its tolerance; infinite for none
        ("longest", np.float64),  # the most that a route may cost; always finite
        ("has_stopped_tree", np.int64),  # or else the tree to the target grows as far as it is asked
        ("fuel", np.int64),  # steps left before the kernel returns to Python
        ("has_begun", np.int64),
        ("needs_room", np.int64),  # for one more route
        ("lists_candidates", np.int64),  # whether Python wants to see every path that is offered
        ("unread_length", np.int64),  # of such a path in `draft`
        ("offered_length", np.int64),  # of the last path offered, without its needless loops
        ("listed", np.int64),
        ("events", np.int64),
        ("labels", np.int64),
        ("pruned_by_overlap", np.int64),
        ("pruned_by_dominance", np.int64),
        ("shortest_path_runs", np.int64),
        ("candidates", np.int64),
    ],
    align=True,
)


class Log(Bundle):
    """Both arrays are empty unless the caller asked for a trace."""

    events: Records
    labels_per_node: NDArray[np.int64]


class State(Bundle):
    graph: Graph
    job: Record
    to_target: Waves
    routes: Routes
    charges: Charges
    draft: NDArray[np.int32]  # room to write a path in
    last_at: NDArray[np.int32]  # per junction, where the draft last left it; stale for the others
    log: Log


@inline
def remaining(state: State, node: int) -> float:
    """The distance from `node` to the target: the lower bound of the paper's section 8.

    Beyond a tree that has stopped, it is only that tree's radius.
    """
    if state.job.has_stopped_tree:
        return at_least(state.to_target, node)
    return distance_to(state.job, state.to_target, state.graph, node)


# Where a kernel records its steps for a trace.


def new_log(events: int, node_count: int) -> Log:
    return Log(np.empty(events, EVENT), np.zeros(node_count if events else 0, np.int64))


@inline
def is_recording(state: State) -> bool:
    return state.job.events < len(state.log.events)


@inline
def record(state: State, step: Step, subject: int, edge: int, other: int, value: float) -> None:
    if len(state.log.events) > 0:
        if is_recording(state):
            event = state.log.events[state.job.events]
            event.step, event.subject, event.edge, event.other, event.value = step.value, subject, edge, other, value
        state.job.events += 1


@inline
def count_label(state: State, node: int) -> None:
    state.job.labels += 1
    if len(state.log.labels_per_node) > 0:
        state.log.labels_per_node[node] += 1
