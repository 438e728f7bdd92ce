"""Where a network's nodes are drawn: at their coordinates, or else in a layout made from its edges."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from kspwlo.network.core import Network
from kspwlo.network.projection import Points, to_plane

_STARTS = 6
_MOST_LINES_UNTANGLED = 45
_REACHES = (1.5, 1.5, 1, 0.3, 0.3, 0.1, 0.1)
_MOVES = 48
_ROOM = 0.45  # between a node and a line that is not its own
_PIVOTS = 50

MOST_DIAGRAM_NODES = 40


# Places for the nodes of a network that has no coordinates.


def lay_out(network: Network, small: bool) -> Points:
    return _turned(network, _spread_out(network) if small else _scaled_from_pivots(network))


def edges_per_step_across(network: Network) -> float:
    """The edges of the largest connected part, over the steps from one of its nodes to the furthest other."""
    graph = _undirected(network, np.ones(network.edge_count))
    part = connected_components(graph, directed=False)[1]
    inside = part == np.bincount(part).argmax()
    steps = dijkstra(graph, directed=False, indices=inside.argmax())[inside].max()
    return float(graph[inside].nnz / max(steps, 1))


def _undirected(network: Network, lengths: NDArray[np.float64]) -> Any:
    # A sparse matrix would add parallel edges up.
    _, once = np.unique(network.tail.astype(np.int64) << 32 | network.head, return_index=True)
    return csr_array((lengths[once], (network.tail[once], network.head[once])), shape=(network.node_count,) * 2)


def _distances(graph: Any, sources: Any = None) -> NDArray[np.float64]:
    """Parts that are not connected count as a little further apart than anything else."""
    distances = dijkstra(graph, directed=False, indices=sources)
    return np.nan_to_num(distances, posinf=1.2 * distances[np.isfinite(distances)].max() or 1)


def _spread_out(network: Network) -> Points:
    """Kamada and Kawai's layout from several starts; the tidiest wins, and is then untangled."""
    import networkx as nx

    if network.node_count == 1:
        return np.zeros((1, 2))
    hops = _distances(_undirected(network, np.ones(network.edge_count)))
    wanted = {node: dict(enumerate(row)) for node, row in enumerate(hops)}
    ends = np.unique(np.sort([network.tail, network.head], axis=0), axis=1).T
    ends = ends[ends[:, 0] != ends[:, 1]]

    def settle(start: Points) -> Points:
        found = nx.kamada_kawai_layout(nx.empty_graph(len(hops)), dist=wanted, pos=dict(enumerate(start)))
        positions = np.array(list(found.values()))
        return positions * hops.max() / np.ptp(positions, axis=0).max()

    random = np.random.default_rng(0)
    layouts = np.array([settle(start) for start in random.normal(size=(_STARTS, len(hops), 2))])
    positions = layouts[_untidiness(layouts, ends, hops).argmin()]
    # Each node in turn tries other places, first far and then near. Dense graphs are beyond help.
    for reach in _REACHES if len(ends) <= _MOST_LINES_UNTANGLED else ():
        for node in range(len(hops)):
            layouts = np.repeat(positions[None], _MOVES, axis=0)
            layouts[1:, node] += reach * random.normal(size=(_MOVES - 1, 2))
            positions = layouts[_untidiness(layouts, ends, hops).argmin()]
    return positions


def _untidiness(layouts: Points, ends: NDArray[np.int32], hops: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each layout: its crossings, its nodes too near a line, and how far distances are from `hops`."""
    points = layouts[..., 0] + 1j * layouts[..., 1]
    start = points[:, ends[:, 0]]
    step = points[:, ends[:, 1]] - points[:, ends[:, 0]]
    # Every node as seen from every line, which then runs from 0 to 1.
    seen = (points[:, None, :] - start[..., None]) / (step[..., None] + 1e-12)
    parts = seen.imag[..., ends[:, 0]] * seen.imag[..., ends[:, 1]] < -1e-9
    crossings = (parts & parts.swapaxes(1, 2)).sum(axis=(1, 2)) / 2
    room = np.abs(seen - seen.real.clip(0, 1)) * np.abs(step)[..., None]
    room[:, np.arange(len(ends))[:, None], ends] = np.inf
    crowding = (np.maximum(1 - room / _ROOM, 0) ** 2).sum(axis=(1, 2))
    stress = (((np.abs(points[:, None] - points[..., None]) - hops) / np.maximum(hops, 1)) ** 2).sum(axis=(1, 2))
    return 3 * crossings + 12 * crowding + stress


def _scaled_from_pivots(network: Network) -> Points:
    """Brandes and Pich's pivot MDS. On a road network it comes close to the real map."""
    weights = network.columns[network.weight]
    graph = _undirected(network, weights + (1e-3 * weights.mean() or 1))
    rows = [_distances(graph, 0)]
    while len(rows) < min(_PIVOTS, network.node_count):
        rows.append(_distances(graph, np.min(rows, axis=0).argmax()))
    squares = (np.array(rows) / np.max(rows)) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    strengths, axes = np.linalg.eigh(centred @ centred.T)
    positions = centred.T @ axes[:, :-3:-1] / np.maximum(strengths[:-3:-1], 1e-12) ** 0.25
    return positions * np.max(rows) / np.ptp(positions, axis=0).max()


def _turned(network: Network, positions: Points) -> Points:
    """Turned to read from left to right: from s to t if there are such, else away from the first node."""
    first = network.index_of("s") if "s" in network else 0
    relative = positions - positions[first]
    last = network.index_of("t") if "t" in network else np.hypot(*relative.T).argmax()
    angle = math.atan2(relative[last, 1], relative[last, 0])
    return relative @ np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])


def node_positions(network: Network) -> Points:
    """A row `(x, y)` per node, with y upwards; the same on every call.

    Coordinates come out as from `projection.to_plane`. Without any, a small graph is spread out with few
    crossings, about one unit per edge, and a large one so that distances resemble those along its edges.
    """

    def locate() -> Points:
        if network.x is not None and network.y is not None:
            return to_plane(network, np.column_stack([network.x, network.y]))

        return lay_out(network, small=network.node_count <= MOST_DIAGRAM_NODES)

    return network.derived("node positions", locate)
