"""Paths that a caller hands in: routes of any result, or lists of nodes, spots or edges."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show
from kspwlo.network import Network, NodeId
from kspwlo.network.cut_network import CutNetwork, stretch_of, whole_of
from kspwlo.network.directions import ways_back
from kspwlo.network.spot import Spot
from kspwlo.search.graph.search_graph import SearchGraph
from kspwlo.search.graph.trip import Trip
from kspwlo.search.options import Query
from kspwlo.search.route import Route, course_of, whole_weights
from kspwlo.search.rules import graph_of

Edges = NDArray[np.int32]


def edges_for(query: Query, weights: NDArray[np.float64], path: Any, name: str) -> Edges:
    """The numbers of a path's edges in the trip's network. `name` is the subject of any error.

    Where several edges join two nodes it takes the cheapest, by the turns that the query allows and prices.
    If the trip has no length, the path may be its one node.
    """
    trip = query.trip
    if isinstance(path, Route):
        return _of_route(query, path, name)
    if trip.is_empty and isinstance(path, list | tuple) and list(path) in ([], [trip.end(trip.terminals[0][0])]):
        return np.zeros(0, np.int32)
    network = trip.network
    steps = list(path) if isinstance(path, Iterable) else []
    if steps and (steps[0] in network or not isinstance(steps[0], tuple | list | np.ndarray)):
        steps = list(itertools.pairwise(_as_searched(node) for node in steps))
    if not steps:
        raise KspwloError(f"{name} is {show(path)}; give a route, or a list of nodes or edges.")
    found = [network.find_edges(step) for step in steps]
    chosen = _one_edge_for_each(query, weights, found)
    if isinstance(network, CutNetwork):
        pieces = [
            [piece for piece in step if _origin(network, piece) == edge]
            for step, edge in zip(found, chosen, strict=True)
        ]
        chosen = _between_terminals(trip, pieces)
    edges = np.array(chosen, np.int32)
    gaps = np.flatnonzero(network.head[edges[:-1]] != network.tail[edges[1:]])
    if len(gaps):
        raise KspwloError(f"{name} is not a simple path: it has a gap after {show(network.edge(edges[gaps[0]])[1])}.")
    return edges


def check_same_network(network: Network, route: Route, name: str) -> None:
    its_network = whole_of(route.network)
    if its_network is not network and its_network.fingerprint != network.fingerprint:
        raise KspwloError(f"{name} lies on another network than {network.name}.")


def _of_route(query: Query, route: Route, name: str) -> Edges:
    trip = query.trip
    network = query.trip.network
    if route.network is network:
        return route.edge_ids
    if isinstance(network, CutNetwork) and route.network is network.plain_copy:
        return route.edge_ids
    check_same_network(query.network, route, name)
    course = course_of(route)
    if getattr(course.network, "pieces", None) == getattr(network, "pieces", None):
        return course.edges
    # It was found for a trip with other spots.
    for end, terminal in ((route.source, trip.terminals[0]), (route.target, trip.terminals[-1])):
        if not any(_are_at_one_place(end, trip.end(node)) for node in terminal):
            raise _wrong_ends(query, route.source, route.target, name)
    if not (isinstance(network, CutNetwork) and len(course.edges)):
        return route.edge_ids
    edges = course.network.whole_edges(course.edges)[0] if isinstance(course.network, CutNetwork) else course.edges
    return np.array(_between_terminals(trip, [network.chains.get(edge, [edge]) for edge in edges.tolist()]), np.int32)


def _are_at_one_place(one: NodeId, other: NodeId) -> bool:
    def key(end: NodeId) -> Any:
        if not isinstance(end, Spot):
            return end
        return (end.x, end.y) if end.node is None else end.node

    return key(one) == key(other)


def _as_searched(node: Any) -> Any:
    """A spot at a junction is that junction."""
    return node.node if isinstance(node, Spot) and node.node is not None else node


def _origin(network: Network, edge: int) -> int:
    return stretch_of(network, edge)[0]


def _one_edge_for_each(query: Query, weights: NDArray[np.float64], found: list[list[int]]) -> list[int]:
    """Of the user's network. Among parallel edges, one with a spot of the trip comes first."""
    trip = query.trip
    network = query.trip.network
    choices = found
    if isinstance(network, CutNetwork):
        weights = whole_weights(query, weights)
        choices = [list(dict.fromkeys(_origin(network, edge) for edge in step)) for step in found]
        choices = [[edge for edge in parallel if edge in network.chains] or parallel for parallel in choices]
    cheapest = [min(parallel, key=weights.__getitem__) for parallel in choices]
    graph = graph_of(query)
    if graph.is_split and any(len(parallel) > 1 for parallel in choices):
        junctions = [stop for stop in trip.stops if stop < query.network.node_count]
        return _cheapest_legal(query.network, graph, weights, choices, junctions) or cheapest
    return cheapest


def _between_terminals(trip: Trip, steps: list[list[int]]) -> list[int]:
    """The pieces of each step, but for those before the source, after the target, and beyond a stop where it turns."""
    tail, head = trip.network.tail, trip.network.head
    ahead = list(trip.terminals[1:])
    path: list[int] = []
    is_turning_back = False
    for step, following in itertools.pairwise([*steps, []]):
        if is_turning_back:
            step = list(itertools.dropwhile(lambda piece: tail[piece] != head[path[-1]], step))
        elif not path:
            step = step[_first_piece(trip, step) :]
        is_turning_back = False
        for place, piece in enumerate(step):
            path.append(piece)
            if head[piece] not in ahead[0]:
                continue
            if len(ahead) == 1:
                if not following:
                    break
                continue
            del ahead[0]
            is_next_ahead = any(head[later] in ahead[0] for later in step[place + 1 :])
            if not is_next_ahead and not set(following).isdisjoint(ways_back(trip.network, piece)):
                is_turning_back = True
                break
    return path


def _first_piece(trip: Trip, pieces: list[int]) -> int:
    """The place of the last that leaves a source before the next terminal is reached, or else 0."""
    first = None
    for place, piece in enumerate(pieces):
        if trip.network.tail[piece] in trip.terminals[0]:
            first = place
        if first is not None and trip.network.head[piece] in trip.terminals[1]:
            break
    return first or 0


def _cheapest_legal(
    network: Network, graph: SearchGraph, weights: NDArray[np.float64], choices: list[list[int]], stops: Sequence[int]
) -> list[int]:
    """One edge of each choice, such that no turn is forbidden. Empty if that cannot be done."""
    source = network.tail.item(choices[0][0])
    best: dict[int, tuple[float, list[int]]] = {graph.first_copy.item(source): (0.0, [])}  # by the copy reached
    stops_ahead = list(stops)
    for parallel in choices:
        is_at_stop = stops_ahead[:1] == [network.tail.item(parallel[0])]
        if is_at_stop:
            del stops_ahead[0]
        before = best
        best = {}
        for (node, (cost, path)), street in itertools.product(before.items(), parallel):
            turns_back = is_at_stop and bool(path) and street in ways_back(network, path[-1])
            edge = street if turns_back else graph.copy_leaving(node, street)
            if edge < 0:
                continue
            table = graph.turn_table
            turn = table.cost.item(table.rows(network, path[-1], street)) if table and path else 0
            longer = cost + weights.item(street) + turn, [*path, street]
            head = graph.head.item(edge)
            best[head] = min(longer, best.get(head, longer))
    return min(best.values())[1] if best else []


def check_ends(query: Query, edges: Edges, name: str) -> None:
    trip = query.trip
    if not len(edges):
        if not trip.is_empty:
            raise KspwloError(f"{name} has no edges, and this trip runs {describe_trip(query)}.")
        return
    start, end = trip.network.tail.item(edges[0]), trip.network.head.item(edges[-1])
    if start not in trip.terminals[0] or end not in trip.terminals[-1]:
        raise _wrong_ends(query, trip.end(start), trip.end(end), name)


def _wrong_ends(query: Query, start: NodeId, end: NodeId, name: str) -> KspwloError:
    cause = f"{name} runs from {show(start)} to {show(end)}, and this trip {describe_trip(query)}."
    return KspwloError(cause, kind="wrong-ends")


def describe_trip(query: Query) -> str:
    """Such as 'from "s" to any of 3 targets, with 2 stops'."""
    source, target = (
        f"any of {len(end):,} {name}" if isinstance(end, list) else show(end)
        for end, name in ((query.source, "sources"), (query.target, "targets"))
    )
    stops = {0: "", 1: ", with 1 stop"}.get(len(query.via), f", with {len(query.via)} stops")
    return f"from {source} to {target}{stops}"
