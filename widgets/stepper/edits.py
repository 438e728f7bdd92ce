"""Changes to a small graph. Each gives a new network, in which the other nodes and edges keep their order and place."""

import itertools
import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from kspwlo import Network
from kspwlo.display import layout
from kspwlo.errors import KspwloError, show
from kspwlo.network import NodeId
from kspwlo.options import Query


class Arc(NamedTuple):
    tail: NodeId
    head: NodeId
    weight: float
    was: int | None = None  # its number before the edit


def why_fixed(query: Query) -> str:
    """Why the graph cannot be edited; empty if it can."""
    network = query.network
    if not layout.is_diagram(network):
        return f"Only a diagram can be edited: a graph on no map, with up to {layout.MOST_DIAGRAM_NODES} nodes."
    if query.avoid or query.factors or query.areas or query.lorry or query.weight not in (None, network.weight):
        return "This graph cannot be edited, because avoid, factors or weight change the weights that it shows."
    if network.no_through.any() or network.local_only is not None or getattr(query.similarity, "on", None):
        return "This graph cannot be edited, because the search uses more of it than the drawing shows."
    return ""


class Draft:
    """A graph that can be changed. Nodes without coordinates get those at which they were drawn."""

    def __init__(self, network: Network) -> None:
        self._network = network
        positions = layout.node_positions(network)
        self._size = float(np.ptp(positions, axis=0).max()) or 1
        self.places = {
            node: (x, y) if network.has_coordinates else self._rounded(x, y)
            for node, (x, y) in zip(network.nodes, positions.tolist(), strict=True)
        }
        weights = network.columns[network.weight].tolist()
        self.arcs = [Arc(*network.edge(edge)[:2], weight, edge) for edge, weight in enumerate(weights)]

    def set_weight(self, edges: Collection[int], weight: float) -> None:
        self.arcs = [arc._replace(weight=weight) if arc.was in edges else arc for arc in self.arcs]

    def add_edge(self, tail: NodeId, head: NodeId, weight: float, is_two_way: bool = False) -> None:
        if tail == head:
            raise KspwloError(f"An edge from {show(tail)} to itself is on no route. Choose another node.")
        self.arcs.append(Arc(tail, head, weight))
        if is_two_way:
            self.arcs.append(Arc(head, tail, weight))
        if len(self.arcs) > layout.MOST_DIAGRAM_EDGES:
            raise KspwloError(f"A diagram has at most {layout.MOST_DIAGRAM_EDGES} edges; a two-way one counts twice.")

    def remove_edges(self, edges: Collection[int]) -> None:
        self.arcs = [arc for arc in self.arcs if arc.was not in edges]

    def add_node(self, x: float, y: float, room: float) -> NodeId:
        if len(self.places) >= layout.MOST_DIAGRAM_NODES:
            raise KspwloError(f"A diagram has at most {layout.MOST_DIAGRAM_NODES} nodes. Remove one first.")
        taken = set(map(str, self.places))
        letters = [] if "n1" in taken else "abcdefgh"
        names = itertools.chain(letters, (f"n{number}" for number in itertools.count(1)))
        node = next(name for name in names if name not in taken)
        self.place(node, x, y, room)
        return node

    def place(self, node: NodeId, x: float, y: float, room: float) -> None:
        """`room` is the least distance at which two nodes can be told apart."""
        for other, spot in self.places.items():
            if other != node and math.dist(spot, (x, y)) < room:
                raise KspwloError(f"That would hide {show(other)}. Choose a free spot.")
        self.places[node] = self._rounded(x, y)

    def remove_node(self, node: NodeId) -> None:
        del self.places[node]
        self.arcs = [arc for arc in self.arcs if node not in (arc.tail, arc.head)]

    def finished(self) -> Network:
        if not self.arcs:
            raise KspwloError("That would leave no edge. Add another one first.")
        old, index = self._network, {node: number for number, node in enumerate(self.places)}
        now = {arc.was: number for number, arc in enumerate(self.arcs)}
        tails, heads, weights, _ = zip(*self.arcs, strict=True)
        x, y = zip(*self.places.values(), strict=True)
        return Network(
            index, [index[node] for node in tails], [index[node] for node in heads], {old.weight: weights},
            x=x, y=y, name=old.name,
            forbidden_edges=[[now[edge] for edge in turn] for turn in old.forbidden_edges if now.keys() >= set(turn)],
        )  # fmt: skip

    def _rounded(self, x: float, y: float) -> tuple[float, float]:
        """To about a pixel, so that copied code is short."""
        digits = math.ceil(math.log10(400 / self._size))
        return round(x, digits) + 0.0, round(y, digits) + 0.0  # The sum turns -0.0 into 0.0.


def placed_like(network: Network, earlier: Network) -> Network:
    """A graph without coordinates is drawn like the one before it, if that had all its nodes."""
    is_plain = layout.is_diagram(network) and layout.is_diagram(earlier) and not network.has_coordinates
    if is_plain and all(node in earlier for node in network.nodes):
        places = layout.node_positions(earlier)[list(map(earlier.index_of, network.nodes))]
        layout.set_positions(network, places, np.ones(network.edge_count, np.bool_))
    return network
