"""A large network without coordinates is drawn only round its routes.

Laying out the whole takes seconds, and unless it resembles a road network the picture is one grey blot.
"""

import copy
import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kspwlo.display import layout
from kspwlo.display.captions import MOST_NUMBERED
from kspwlo.display.strokes import MOST_ROUTES_DRAWN
from kspwlo.errors import KspwloError
from kspwlo.network import Network, NodeId
from kspwlo.network.positions import MOST_DIAGRAM_NODES
from kspwlo.result import Result

MOST_EDGES_LAID_OUT = 100_000
_MOST_STEPS_AWAY = 6
_SIDE_EDGES_PER_EDGE = 16  # a two-way street counts twice
_MOST_SIDE_EDGES = 20_000
_MOST_SIDE_EDGES_PER_NODE = 6
_MOST_EDGES_PER_STEP_ACROSS = 5000  # a square grid of a million nodes has about 2,000


def is_too_large(network: Network) -> bool:
    return not network.has_coordinates and network.edge_count > MOST_EDGES_LAID_OUT


def check_whole_can_be_drawn(network: Network) -> None:
    """Refuse a large network whose nodes are all a few steps apart, so that its edges would cross the picture."""
    if is_too_large(network):
        from kspwlo.network.positions import edges_per_step_across

        if edges_per_step_across(network) > _MOST_EDGES_PER_STEP_ACROSS:
            raise KspwloError(
                f"{network.name} has {network.edge_count:,} edges and no coordinates, and is too tangled to draw "
                "whole. Load it with coordinates, or draw one trip with solve(...).plot()."
            )


def _main_ends(result: Result) -> tuple[list[NodeId], list[NodeId]]:
    """The sources and the targets that a figure singles out: all if they are few, and else those of the routes."""

    def main(ends: list[NodeId], used: list[NodeId]) -> list[NodeId]:
        if len(ends) <= MOST_NUMBERED:
            return ends
        return list(dict.fromkeys(used))[:MOST_NUMBERED] or ends[:1]

    query = result.query
    routes = result.routes
    return (
        main(query.sources, [route.source for route in routes]),
        main(query.targets, [route.target for route in routes]),
    )


def near_routes(results: Sequence[Result]) -> list[Result]:
    """The results to draw: these, or copies on a network that is laid out round their first routes."""
    network = results[0].network
    if not is_too_large(network):
        return list(results)
    edges = [route.edge_ids for result in results for route in result.routes[:MOST_ROUTES_DRAWN]]
    sources, targets = _main_ends(results[0])
    ends = [sources[0], targets[0]]
    for result in results:
        ends += itertools.chain(*_main_ends(result), result.query.via)
    numbers = [network.index_of(end) for end in dict.fromkeys(ends)]
    twin = near_edges(network, np.concatenate([np.zeros(0, np.int32), *edges]), numbers)
    return [_moved_to(twin, result) for result in results]


def near_edges(network: Network, edges: NDArray[np.integer], ends: Sequence[int] = ()) -> Network:
    """The network to draw `edges` on: itself, or a twin in which all that is far from them lies at NaN."""
    if not is_too_large(network):
        return network
    from kspwlo.network.positions import lay_out

    shown = _surroundings(network, edges, ends)
    tail, head = network.tail[shown], network.head[shown]
    nodes = np.unique(np.concatenate([tail, head, np.array(ends, np.int32)]))
    # The layout runs from "s" to "t". Each node gets a loop, as a network cannot be without edges.
    names = dict(zip(ends, "st", strict=False))
    loops = np.arange(len(nodes))
    weights = network.columns[network.weight][shown]
    part = Network(
        [names.get(node, node) for node in nodes.tolist()],
        np.concatenate([np.searchsorted(nodes, tail), loops]),
        np.concatenate([np.searchsorted(nodes, head), loops]),
        {"length": np.concatenate([weights, np.zeros(len(nodes))])},
    )
    positions = np.full((network.node_count, 2), np.nan)
    positions[nodes] = lay_out(part, small=len(nodes) <= MOST_DIAGRAM_NODES)
    twin = copy.copy(network)  # It shares the arrays, and nothing that was derived from them.
    layout.set_positions(twin, positions, shown)
    return twin


def _surroundings(network: Network, edges: NDArray[np.integer], ends: Sequence[int]) -> NDArray[np.bool_]:
    """Per edge, whether it is one of `edges` or among those fewest steps away."""
    shown = np.zeros(network.edge_count, np.bool_)
    reached = np.zeros(network.node_count, np.bool_)
    shown[edges] = reached[list(ends)] = True
    room = min(_SIDE_EDGES_PER_EDGE * (int(shown.sum()) + len(ends)), _MOST_SIDE_EDGES)
    visited = np.zeros_like(reached)
    for _ in range(_MOST_STEPS_AWAY):
        reached[network.tail[shown]] = reached[network.head[shown]] = True
        rim = reached & ~visited
        visited = reached.copy()
        beside = np.concatenate([_first_edges(rim, end, shown) for end in (network.tail, network.head)])
        if len(beside) > room:
            break
        shown[beside] = True
        room -= len(beside)
    return shown


def _first_edges(rim: NDArray[np.bool_], end: NDArray[np.int32], shown: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Of the edges not yet shown whose `end` is on the rim, a few per node, so that a hub cannot fill the picture."""
    edges = np.flatnonzero(rim[end] & ~shown)
    edges = edges[np.argsort(end[edges], kind="stable")]
    return edges[np.arange(len(edges)) - np.searchsorted(end[edges], end[edges]) < _MOST_SIDE_EDGES_PER_NODE]


def _moved_to(network: Network, result: Result) -> Result:
    moved = copy.copy(result)
    moved.query = dataclasses.replace(result.query, network=network)
    moved.routes = [copy.copy(route) for route in result.routes]
    for route in moved.routes:
        route.query = moved.query
        route.network = network
    return moved
