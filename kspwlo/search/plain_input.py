"""Reading the paths and edges that a plain-Python algorithm hands in, and refusing the slips that are easy to make."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show
from kspwlo.network import Network, NodeId
from kspwlo.network.spot import is_spot
from kspwlo.network.weights import Street
from kspwlo.search.avoiding import refuse_dict_as_avoid
from kspwlo.search.given_paths import edges_for
from kspwlo.search.measures import RouteSet
from kspwlo.search.options import Query, nodes_of
from kspwlo.search.route import Route, course_of


class NodeNumber(int):
    """A node id that is a whole number. Only its type can tell it from the number of an edge."""

    __slots__ = ()


def marked(node: NodeId) -> NodeId:
    return NodeNumber(node) if _is_whole(node) else node  # type: ignore[call-overload]


def marked_end(end: Any) -> Any:
    return list(map(marked, end)) if isinstance(end, list) else marked(end)


class GivenRoute(Route):
    """A route as an algorithm is given it: on the trip's network, where a spot is a node."""

    def __init__(self, query: Query, weights: NDArray[np.float64], route_set: RouteSet, rank: int) -> None:
        super().__init__(query, weights, route_set, rank)
        self.network, self.edge_ids, self.weights = course_of(self)

    @cached_property
    def nodes(self) -> list[NodeId]:
        ids = self.network.nodes
        return [marked(ids[index]) for index in self.node_indices.tolist()]

    @property
    def source(self) -> NodeId:
        return self.nodes[0]

    @property
    def target(self) -> NodeId:
        return self.nodes[-1]


def as_nodes(query: Query, end: Any) -> Any:
    """An end as the trip's network calls it, without any place that is cut off."""
    trip = query.trip
    if isinstance(end, list):
        return [as_nodes(query, node) for node in end if node not in trip.stranded]
    if not is_spot(end, query.network):
        return end
    return trip.spots[trip.network.index_of(end)] if end.node is None else end.node


def avoided_items(avoid: Any) -> list[Any]:
    refuse_dict_as_avoid(avoid)
    if avoid is None or avoid is False:
        return []
    items = list(avoid) if isinstance(avoid, Iterable) and not isinstance(avoid, Street) else [avoid]
    if NodeNumber in map(type, items):
        raise KspwloError(
            f"avoid is {show(avoid)}, which holds node ids; give a list of edges, such as [(u, v)] or "
            "path.edges[2:5], or their numbers from path.edge_ids.",
            kind="nodes-as-avoid",
        )
    return items


def are_edge_numbers(items: list[Any]) -> bool:
    return all(_is_whole(item) and not isinstance(item, NodeNumber) for item in items)


def checked_numbers(network: Network, edges: NDArray[Any], name: str) -> NDArray[Any]:
    if len(edges) and not 0 <= edges.min() <= edges.max() < network.edge_count:
        raise KspwloError(f"{name} has numbers that are no edges. Give edges as (u, v), or from route.edge_ids.")
    return edges


def read_path(query: Query, weights: NDArray[np.float64], path: Any, name: str) -> NDArray[np.int32]:
    """The edges of a route, or of a list of nodes, edges or edge numbers. `name` is the subject of any error."""
    network = query.trip.network
    sources, *_, targets = query.trip.terminals
    if isinstance(path, Route):  # Its `edge_ids` may have been replaced.
        return _joined(network, edges_for(query, weights, path, name), name)
    if isinstance(path, str) or not isinstance(path, Iterable):
        return edges_for(query, weights, path, name)
    steps = list(path)
    if any(isinstance(step, Route) for step in steps):
        raise KspwloError(
            f'{name} is a list of routes, and not one path. Give them one at a time, as "yield from routes" does.',
            kind="routes-as-path",
        )
    if not steps or not are_edge_numbers(steps):
        return edges_for(query, weights, steps, name)

    # Bare numbers are nodes, unless they plainly come from `edge_ids` or make sense only as edges.
    is_like_edge_ids = isinstance(steps[0], np.int32) and steps[0] not in nodes_of(as_nodes(query, query.source))
    leaves_source = 0 <= steps[0] < network.edge_count and network.tail[steps[0]] in sources
    enters_target = 0 <= steps[-1] < network.edge_count and network.head[steps[-1]] in targets
    if is_like_edge_ids and leaves_source:
        return _joined(network, steps, name)
    try:
        return edges_for(query, weights, steps, name)
    except KspwloError:
        if is_like_edge_ids or (leaves_source and enters_target):
            return _joined(network, steps, name)
        raise


def _joined(network: Network, numbers: Any, name: str) -> NDArray[np.int32]:
    if len(numbers) == 0:
        raise KspwloError(f"{name} has no edges.")
    edges = checked_numbers(network, np.asarray(numbers), name).astype(np.int32)
    gaps = np.flatnonzero(network.head[edges[:-1]] != network.tail[edges[1:]])
    if len(gaps):
        raise KspwloError(f"{name}, read as edge numbers, has a gap after {show(network.edge(edges[gaps[0]])[1])}.")
    return edges


def _is_whole(value: object) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)
