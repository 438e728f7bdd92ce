"""Paths that a caller hands in: routes of any result, or lists of nodes or edges."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, Reason, show
from kspwlo.legal.graph import SearchGraph
from kspwlo.legal.trip import is_barrier, ways_back
from kspwlo.measures import TOLERANCE
from kspwlo.network import Network
from kspwlo.options import Query
from kspwlo.route import Route
from kspwlo.rules import closed_by_the_user, closed_in_legs, graph_of, lorry_rules, path_cost


def edges_of(
    network: Network, weights: NDArray[np.float64], path: Any, name: str, graph: SearchGraph, stops: Sequence[int] = ()
) -> NDArray[np.int32]:
    """The numbers of a path's edges. `name` is the subject of any error.

    Where several edges join two nodes it takes the cheapest, by the turns that `graph` allows and prices.
    At the nodes numbered in `stops` a path may turn back.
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
        return np.array(_cheapest_legal(network, graph, weights, choices, stops) or edges, np.int32)
    return edges


def edges_for(query: Query, weights: NDArray[np.float64], path: Any, name: str) -> NDArray[np.int32]:
    """`edges_of` for a path of this query's trip. If that has no length, the path may be its one node."""
    trip = query.trip
    start = query.network.nodes[trip.terminals[0][0]]
    if trip.is_empty and isinstance(path, list | tuple) and list(path) in ([], [start]):
        return np.zeros(0, np.int32)
    return edges_of(query.network, weights, path, name, graph_of(query), trip.stops)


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
        before, best = best, {}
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


def check_ends(query: Query, edges: NDArray[np.int32], name: str) -> None:
    if not len(edges):
        if not query.trip.is_empty:
            raise KspwloError(f"{name} has no edges, and this trip runs {describe_trip(query)}.")
        return
    network, terminals = query.network, query.trip.terminals
    start, end = network.tail.item(edges[0]), network.head.item(edges[-1])
    if start not in terminals[0] or end not in terminals[-1]:
        between = f"from {show(network.nodes[start])} to {show(network.nodes[end])}"
        raise KspwloError(f"{name} runs {between}, and this trip {describe_trip(query)}.")


def flaw_of(query: Query, weights: NDArray[np.float64], edges: NDArray[np.int32]) -> Reason | None:
    """Why a path could be no route at all, worded as the rest of a sentence about it. None if it could."""
    if not len(edges):
        return None
    network, trip = query.network, query.trip
    closed = edges[weights[edges] == np.inf]
    if len(closed):
        return _closed_edge(query, closed.item(0))
    legs = trip.legs(network, edges)
    if len(legs) < trip.leg_count:
        number = trip.stop_numbers[len(legs) - 1]
        return Reason("missed-stop", f"misses stop {number}, {show(query.via[number - 1])}")
    for leg, not_for_it in zip(legs, closed_in_legs(query), strict=True):
        closed = leg[np.isin(leg, not_for_it)] if len(not_for_it) else not_for_it
        if len(closed):
            return _closed_edge(query, closed.item(0))
    return (
        _forbidden_turn(query, edges)
        or _needless_loop(query, weights, legs)
        or _node_not_to_pass(query, legs)
        or _broken_limit(query, edges)
    )


def _closed_edge(query: Query, edge: int) -> Reason:
    network = query.network
    if any(edge in closed for closed in closed_by_the_user(query)):
        kind = "a closed edge"
    elif query.lorry and edge in lorry_rules(network, query.lorry).edges:
        kind = f"an edge closed to {query.lorry}"
    elif network.no_through[network.tail[edge]] or (network.local_only is not None and network.local_only[edge]):
        kind = "an edge closed to through traffic"
    else:
        kind = "a closed edge"
    return Reason("closed-edge", f"uses {kind}, {_describe_edge(network, edge)}")


def _forbidden_turn(query: Query, edges: NDArray[np.int32]) -> Reason | None:
    allowed = query.trip.legal_length(query.network, graph_of(query), edges)
    if allowed == len(edges):
        return None
    turn = describe_turn(query.network, edges.item(allowed - 1), edges.item(allowed))
    return Reason("forbidden-turn", f"makes a forbidden turn, {turn}")


def _needless_loop(query: Query, weights: NDArray[np.float64], legs: list[NDArray[np.int32]]) -> Reason | None:
    """A loop within one leg that can be cut out, with no forbidden turn and at no higher cost."""
    network, graph = query.network, graph_of(query)
    edges = np.concatenate(legs)
    leg_start = 0
    for leg in legs:
        visits: dict[int, list[int]] = {}
        for end, node in enumerate([network.tail.item(leg[0]), *network.head[leg].tolist()], leg_start):
            for start in visits.setdefault(node, []):
                if _is_as_good(query, weights, np.delete(edges, slice(start, end)), edges):
                    excuse = "forbidden or dear" if query.turn_costs else "forbidden"
                    needless = f", and no {excuse} turn calls for that" if graph.is_split else ""
                    twice = f"it visits {show(network.nodes[node])} twice"
                    return Reason("loop", f"is not a simple path: {twice}{needless}")
            visits[node].append(end)
        leg_start += len(leg)
    return None


def _is_as_good(
    query: Query, weights: NDArray[np.float64], shorter: NDArray[np.int32], path: NDArray[np.int32]
) -> bool:
    network, trip = query.network, query.trip
    return (
        trip.legal_length(network, graph_of(query), shorter) == len(shorter)
        and _barrier_crossed(network, trip.legs(network, shorter)) is None
        and path_cost(query, weights, shorter) <= path_cost(query, weights, path) * (1 + 1e-12)
    )


def _barrier_crossed(network: Network, legs: list[NDArray[np.int32]]) -> int | None:
    """A stop at a barrier that the path leaves on the other side."""
    for before, after in itertools.pairwise(legs):
        stop = network.head.item(before[-1])
        if is_barrier(network, stop) and after[0] not in ways_back(network, before.item(-1)):
            return stop
    return None


def _node_not_to_pass(query: Query, legs: list[NDArray[np.int32]]) -> Reason | None:
    network, terminals = query.network, query.trip.terminals

    def passing(node: int, what: str) -> Reason:
        return Reason("passes-an-end", f"passes {show(network.nodes[node])}, which is {what}")

    for leg, ends, role in ((legs[0], terminals[0], "a source"), (legs[-1], terminals[-1], "a target")):
        inner = network.head[leg[:-1]]
        passed = inner[np.isin(inner, ends)]
        if len(passed):
            return passing(passed.item(0), role)
    inner = network.head[np.concatenate([leg[:-1] for leg in legs])]
    passed = inner[network.no_through[inner]]
    barrier = passed.item(0) if len(passed) else _barrier_crossed(network, legs)
    return None if barrier is None else passing(barrier, "closed to through traffic")


def _broken_limit(query: Query, edges: NDArray[np.int32]) -> Reason | None:
    for column, most in (query.at_most or {}).items():
        total = float(query.network.columns[column][edges].sum())
        if total > most * (1 + TOLERANCE):
            return Reason("over-limit", f"has a total {column} of {total:,.6g}, over the limit of {most:,.6g}")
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
