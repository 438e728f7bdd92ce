"""Why a path of a trip could be no route at all. Its edges are those of the trip's network."""

import itertools

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import Reason, show
from kspwlo.network import Network
from kspwlo.network.directions import is_barrier, ways_back
from kspwlo.network.units import column_in_words, format_limit, format_needed
from kspwlo.search.graph.trip import legal_length
from kspwlo.search.measures import TOLERANCE
from kspwlo.search.options import Query
from kspwlo.search.rules import closed_by_the_user, closed_in_legs, graph_of, lorry_rules, path_cost, path_total


def flaw_of(query: Query, weights: NDArray[np.float64], edges: NDArray[np.int32]) -> Reason | None:
    """Why a path could be no route at all, worded as the rest of a sentence about it. None if it could."""
    if not len(edges):
        return None
    trip = query.trip
    closed = edges[weights[edges] == np.inf]
    if len(closed):
        return _closed_edge(query, closed.item(0))
    legs = trip.legs(edges)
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
    network = query.trip.network
    if any(edge in closed for closed in closed_by_the_user(query)):
        kind = "a closed edge"
    elif query.lorry and edge in query.trip.edges_for(lorry_rules(query.network, query.lorry).edges):
        kind = f"an edge closed to {query.lorry}"
    elif network.no_through[network.tail[edge]] or (network.local_only is not None and network.local_only[edge]):
        kind = "an edge closed to through traffic"
    else:
        kind = "a closed edge"
    return Reason("closed-edge", f"uses {kind}, {_describe_edge(network, edge)}")


def _forbidden_turn(query: Query, edges: NDArray[np.int32]) -> Reason | None:
    allowed = legal_length(query.trip, graph_of(query), edges)
    if allowed == len(edges):
        return None
    turn = describe_turn(query.trip.network, edges.item(allowed - 1), edges.item(allowed))
    return Reason("forbidden-turn", f"makes a forbidden turn, {turn}")


def _needless_loop(query: Query, weights: NDArray[np.float64], legs: list[NDArray[np.int32]]) -> Reason | None:
    """A loop within one leg that can be cut out, with no forbidden turn, and no higher cost or limited total."""
    network = query.trip.network
    graph = graph_of(query)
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
    network = query.trip.network
    trip = query.trip
    return (
        legal_length(trip, graph_of(query), shorter) == len(shorter)
        and _barrier_crossed(network, trip.legs(shorter)) is None
        and path_cost(query, weights, shorter) <= path_cost(query, weights, path) * (1 + 1e-12)
        and all(
            path_total(query, column, shorter) <= path_total(query, column, path) * (1 + 1e-12)
            for column in query.at_most or ()
        )
    )


def _barrier_crossed(network: Network, legs: list[NDArray[np.int32]]) -> int | None:
    """A stop at a barrier that the path leaves on the other side."""
    for before, after in itertools.pairwise(legs):
        stop = network.head.item(before[-1])
        if is_barrier(network, stop) and after[0] not in ways_back(network, before.item(-1)):
            return stop
    return None


def _node_not_to_pass(query: Query, legs: list[NDArray[np.int32]]) -> Reason | None:
    network = query.trip.network
    terminals = query.trip.terminals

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
        total = path_total(query, column, edges)
        if total > most * (1 + TOLERANCE):
            needed = format_needed(query.network, column, total)
            limit = format_limit(query.network, column, most)
            return Reason("over-limit", f"has a total {column_in_words(column)} of {needed}, over the limit of {limit}")
    return None


def describe_turn(network: Network, before: int, after: int) -> str:
    names = [network.text["name"][edge] for edge in (before, after)] if "name" in network.text else [""]
    if all(names):
        return "from {} into {}".format(*names) if names[0] != names[1] else f"on {names[0]}"
    return "{} → {} → {}".format(*network.edge(before)[:2], network.edge(after)[1])


def _describe_edge(network: Network, edge: int) -> str:
    name = network.text["name"][edge] if "name" in network.text else ""
    return f"on {name}" if name else "from {} to {}".format(*map(show, network.edge(edge)))
