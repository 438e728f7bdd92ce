"""Paths that a caller hands in: routes of any result, or lists of nodes or edges."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, Reason, show
from kspwlo.legal.graph import SearchGraph
from kspwlo.measures import TOLERANCE
from kspwlo.network import Network
from kspwlo.options import Query, graph_of
from kspwlo.route import Route


def edges_of(
    network: Network, weights: NDArray[np.float64], path: Any, name: str, graph: SearchGraph
) -> NDArray[np.int32]:
    """The numbers of a path's edges. `name` is the subject of any error.

    Where several edges join two nodes it takes the cheapest, by the turns that `graph` allows and prices.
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
    if graph.is_split and any(len(parallel) > 1 for parallel in choices):
        return np.array(_cheapest_legal(graph, weights, network.tail.item(edges[0]), choices) or edges, np.int32)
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
                turn = graph.extra.item(edge) if path else 0
                longer, head = (cost + weights.item(street) + turn, [*path, street]), graph.head.item(edge)
                best[head] = min(longer, best.get(head, longer))
    return min(best.values())[1] if best else []


def check_ends(query: Query, edges: NDArray[np.int32], name: str) -> None:
    start, end = query.network.edge(edges[0])[0], query.network.edge(edges[-1])[1]
    if start not in query.sources or end not in query.targets:
        raise KspwloError(f"{name} runs from {show(start)} to {show(end)}, and this trip {describe_trip(query)}.")


def flaw_of(query: Query, weights: NDArray[np.float64], edges: NDArray[np.int32]) -> Reason | None:
    """Why a path could be no route at all, worded as the rest of a sentence about it. None if it could."""
    network = query.network
    if len(closed := edges[weights[edges] == np.inf]):
        is_local = network.local_only is not None and network.local_only[closed[0]]
        kind = "an edge closed to through traffic" if is_local else "a closed edge"
        return Reason("closed-edge", f"uses {kind}, {_describe_edge(network, closed[0])}")
    legs = query.trip.legs(network, edges)
    if len(legs) < query.trip.leg_count:
        return Reason("missed-stop", f"misses stop {len(legs)}, {show(query.via[len(legs) - 1])}")
    for leg, (own, ends) in enumerate(zip(legs, itertools.pairwise(query.trip.terminals), strict=True)):
        if flaw := _flaw_of_leg(query, weights, own):
            return flaw
        inner = network.head[own[:-1]]
        if len(passed := inner[np.isin(inner, [*ends[0], *ends[1]]) | network.no_through[inner]]):
            role = "a source" if leg == 0 and passed[0] in ends[0] else "a target"
            what = role if passed[0] in (*ends[0], *ends[1]) else "closed to through traffic"
            return Reason("passes-an-end", f"passes {show(network.nodes[passed[0]])}, which is {what}")
    for column, most in (query.at_most or {}).items():
        if (total := float(network.columns[column][edges].sum())) > most * (1 + TOLERANCE):
            return Reason("over-limit", f"has a total {column} of {total:,.6g}, over the limit of {most:,.6g}")
    return None


def _flaw_of_leg(query: Query, weights: NDArray[np.float64], edges: NDArray[np.int32]) -> Reason | None:
    network, graph = query.network, graph_of(query)
    source, path = network.tail.item(edges[0]), edges.tolist()
    if graph.is_split and (allowed := len(graph.follow(source, path))) < len(path):
        turn = describe_turn(network, path[allowed - 1], path[allowed])
        return Reason("forbidden-turn", f"makes a forbidden turn, {turn}")

    def cost(path: list[int]) -> float:
        return float(weights[path].sum() + graph.extra[graph.follow(source, path)[1:]].sum())

    visits: dict[int, list[int]] = {}
    for end, node in enumerate([source, *network.head[edges].tolist()]):
        for start in visits.setdefault(node, []):
            cut = path[:start] + path[end:]
            if len(graph.follow(source, cut)) == len(cut) and cost(cut) <= cost(path) * (1 + 1e-12):
                excuse = "forbidden or dear" if query.turn_costs else "forbidden"
                needless = f", and no {excuse} turn calls for that" if graph.is_split else ""
                return Reason("loop", f"is not a simple path: it visits {show(network.nodes[node])} twice{needless}")
        visits[node].append(end)
    return None


def describe_trip(query: Query) -> str:
    """Such as 'from "s" to any of 3 targets, with 2 stops'."""
    source, target = (
        f"any of {len(end):,} {name}" if isinstance(end, list) else show(end)
        for end, name in ((query.source, "sources"), (query.target, "targets"))
    )
    stops = {0: "", 1: ", with 1 stop"}.get(len(query.via), f", with {len(query.via)} stops")
    return f"from {source} to {target}{stops}"


def describe_turn(network: Network, before: int, after: int) -> str:
    names = [network.text["name"][edge] for edge in (before, after)] if "name" in network.text else [""]
    if all(names):
        return "from {} into {}".format(*names) if names[0] != names[1] else f"on {names[0]}"
    return "{} → {} → {}".format(*network.edge(before)[:2], network.edge(after)[1])


def _describe_edge(network: Network, edge: int) -> str:
    name = network.text["name"][edge] if "name" in network.text else ""
    return f"on {name}" if name else "from {} to {}".format(*map(show, network.edge(edge)))
