"""Paths that a caller hands in: routes of any result, or lists of nodes or edges."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, Reason, show
from kspwlo.legal.turns import SearchGraph, search_graph
from kspwlo.network import Network
from kspwlo.options import Query
from kspwlo.route import Route


def edges_of(
    network: Network, weights: NDArray[np.float64], path: Any, name: str, turns: bool = True
) -> NDArray[np.int32]:
    """The numbers of a path's edges. `name` is the subject of any error.

    Where several edges join two nodes it takes the cheapest, or with `turns` the cheapest that keep the path legal.
    """
    if isinstance(path, Route):
        if path.network is not network and path.network.fingerprint != network.fingerprint:
            raise KspwloError(f"{name} lies on another network than {network.name}.")
        return path.edge_ids
    steps = list(path) if isinstance(path, Iterable) else []
    if steps and (steps[0] in network or not isinstance(steps[0], tuple | list | np.ndarray)):
        steps = list(itertools.pairwise(steps))
    if not steps:
        raise KspwloError(f"{name} is {show(path)}; give a route, or a list of nodes or edges.")
    choices = [network.find_edges(step) for step in steps]
    edges = np.array([min(parallel, key=weights.__getitem__) for parallel in choices], np.int32)
    if len(gaps := np.flatnonzero(network.head[edges[:-1]] != network.tail[edges[1:]])):
        raise KspwloError(f"{name} is not a simple path: it has a gap after {show(network.edge(edges[gaps[0]])[1])}.")
    graph, source = search_graph(network, turns), network.tail.item(edges[0])
    if graph.is_split and len(graph.follow(source, edges.tolist())) < len(edges):
        return np.array(_cheapest_legal(graph, weights, source, choices) or edges, np.int32)
    return edges


def _cheapest_legal(
    graph: SearchGraph, weights: NDArray[np.float64], source: int, choices: Iterable[Iterable[int]]
) -> list[int]:
    """One edge of each choice, such that no turn is forbidden. Empty if that cannot be done."""
    best: dict[int, tuple[float, list[int]]] = {graph.first_copy.item(source): (0.0, [])}  # by the copy reached
    for parallel in choices:
        before, best = best, {}
        for (node, (cost, path)), street in itertools.product(before.items(), parallel):
            if (edge := graph.copy_leaving(node, street)) >= 0:
                longer, head = (cost + weights.item(street), [*path, street]), graph.head.item(edge)
                best[head] = min(longer, best.get(head, longer))
    return min(best.values())[1] if best else []


def flaw_of(query: Query, weights: NDArray[np.float64], edges: NDArray[np.int32]) -> Reason | None:
    """Why a path could be no route at all, worded as the rest of a sentence about it. None if it could."""
    network = query.network
    if len(closed := edges[weights[edges] == np.inf]):
        is_local = network.local_only is not None and network.local_only[closed[0]]
        kind = "an edge closed to through traffic" if is_local else "a closed edge"
        return Reason("closed-edge", f"uses {kind}, {_describe_edge(network, closed[0])}")
    graph, source, path = search_graph(network, query.turns), network.tail.item(edges[0]), edges.tolist()
    if graph.is_split and (allowed := len(graph.follow(source, path))) < len(path):
        turn = describe_turn(network, path[allowed - 1], path[allowed])
        return Reason("forbidden-turn", f"makes a forbidden turn, {turn}")
    visits: dict[int, list[int]] = {}
    for end, node in enumerate([source, *network.head[edges].tolist()]):
        for start in visits.setdefault(node, []):
            if len(graph.follow(source, path[:start] + path[end:])) == len(path) - (end - start):
                needless = ", and no forbidden turn calls for that" if graph.is_split else ""
                return Reason("loop", f"is not a simple path: it visits {show(network.nodes[node])} twice{needless}")
        visits[node].append(end)
    return None


def describe_turn(network: Network, before: int, after: int) -> str:
    names = [network.text["name"][edge] for edge in (before, after)] if "name" in network.text else [""]
    if all(names):
        return "from {} into {}".format(*names) if names[0] != names[1] else f"on {names[0]}"
    return "{} → {} → {}".format(*network.edge(before)[:2], network.edge(after)[1])


def _describe_edge(network: Network, edge: int) -> str:
    name = network.text["name"][edge] if "name" in network.text else ""
    return f"on {name}" if name else "from {} to {}".format(*map(show, network.edge(edge)))
