"""What the kernels recorded, told in the network's own nodes and edges."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.geo.cut_network import CutNetwork, whole_of
from kspwlo.kernels import NONE
from kspwlo.kernels.state import State
from kspwlo.legal.graph import SearchGraph
from kspwlo.legal.trip import Trip
from kspwlo.trace import EVENT, Step, Trace, ViaPaths


def read_trace(
    state: State,
    graph: SearchGraph,
    trip: Trip,
    candidates: list[NDArray[np.int32]],
    trees: dict[str, NDArray[Any]],
    pool: list[int],
) -> Trace:
    node_count = whole_of(trip.network).node_count
    graph = replace(graph, origin=trip.origins(graph.origin))
    if isinstance(trip.network, CutNetwork):
        candidates = [trip.network.whole_edges(path)[0] for path in candidates]
    events = np.array(state.log.events[: state.job["events"]], EVENT)
    step, street = events["step"], np.append(graph.origin, np.int32(NONE))  # NONE stays NONE.
    edges = {name: np.where(nodes["rank"] == NONE, NONE, nodes["edge"]) for name, nodes in trees.items()}
    vias = ViaPaths(graph, edges, events["subject"][step == Step.VIA]) if trees else None

    events["edge"] = street[events["edge"]]
    events["subject"][step == Step.SCORE] = trip.origins(events["subject"][step == Step.SCORE])
    for field, steps in (("subject", (Step.VIA, Step.SAME_PATH, Step.NOT_SIMPLE)), ("other", (Step.SAME_PATH,))):
        is_node = np.isin(step, steps)
        events[field][is_node] = graph.place[events[field][is_node]]
    size = len(graph.place)
    labels_per_node = np.bincount(graph.place, state.log.labels_per_node[:size], node_count).astype(np.int64)
    # Of a junction's copies, the one nearest to the root stands for it.
    first = np.searchsorted(np.sort(graph.place), np.arange(node_count))
    nearest = {name: np.lexsort((nodes["distance"][:size], graph.place))[first] for name, nodes in trees.items()}
    by_junction = {name: street[edges[name][nearest[name]]] for name in trees}
    return Trace(events, labels_per_node, candidates, bool(state.job["events"] > len(events)), by_junction, pool, vias)
