"""One route of a result."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.measures import Path, RouteSet
from kspwlo.network import Edge, Network, NodeId
from kspwlo.options import Query
from kspwlo.rules import measure_of, turn_costs_along

if TYPE_CHECKING:
    from shapely import LineString


def as_route_set(query: Query, weights: NDArray[np.float64], paths: Sequence[Path]) -> RouteSet:
    return paths if isinstance(paths, RouteSet) else RouteSet(measure_of(query, weights), paths)


def route_set_of(route: "Route") -> RouteSet:
    return route._route_set


def points_of(route: "Route") -> NDArray[np.float64]:
    """A route's line, in the network's CRS. One without edges has its node twice, since a line needs two points."""
    network = route.network
    if len(route.edge_ids):
        return network.shapes.take(route.edge_ids).joined()
    assert network.x is not None and network.y is not None
    twice = route.node_indices.repeat(2)
    return np.column_stack([network.x[twice], network.y[twice]])


class Route:
    """One path from the source to the target. It passes a node twice only round a forbidden or a dear turn,
    or in different legs of a trip with stops. If the trip starts at its target, the route has one node and no edges.

    Two routes are equal if they take the same edges of the same network.

    Attributes
    ----------
    cost
        The sum of the weights of its edges, and of the costs of its turns.
    rank
        Its place among the routes of its result, from 1.
    edge_ids
        The numbers of its edges in `network`, in order. The array is read-only.
    network, query, weights
        As on the `Result` that it belongs to.
    """

    def __init__(
        self,
        query: Query,
        weights: NDArray[np.float64],
        route_set: Sequence[Path],
        rank: int,
    ) -> None:
        self.query = query
        self.network: Network = query.network
        self.weights = weights
        self.rank = rank
        self.edge_ids, self.cost = route_set[rank - 1]
        self.edge_ids.setflags(write=False)
        self._route_set = as_route_set(query, weights, route_set)

    @cached_property
    def node_indices(self) -> NDArray[np.int32]:
        """The positions of its nodes in `network.nodes`."""
        if not len(self.edge_ids):
            return np.array(self.query.trip.terminals[0], np.int32)
        return np.append(self.network.tail[self.edge_ids[0]], self.network.head[self.edge_ids])

    @cached_property
    def nodes(self) -> list[NodeId]:
        """The ids of the nodes that it passes, from the source to the target."""
        ids = self.network.nodes
        return [ids[index] for index in self.node_indices.tolist()]

    @property
    def source(self) -> NodeId:
        """The node where it starts, which is one of the query's sources."""
        return self.nodes[0]

    @property
    def target(self) -> NodeId:
        """The node where it ends."""
        return self.nodes[-1]

    @cached_property
    def turn_cost(self) -> float:
        """The part of its `cost` that is for turns. It is 0 without `turn_costs`."""
        return float(turn_costs_along(self.query, self.edge_ids).sum())

    @cached_property
    def edges(self) -> list[Edge]:
        """Its edges as `(u, v, key)`."""
        return list(zip(self.nodes, self.nodes[1:], self.network.keys[self.edge_ids].tolist(), strict=False))

    @cached_property
    def geometry(self) -> "LineString | None":
        """The line along the streets, in the network's CRS; None if the network has no coordinates."""
        if not self.network.has_coordinates:
            return None
        import shapely

        return shapely.LineString(points_of(self))

    @property
    def stretch(self) -> float:
        """Its cost divided by that of the shortest path: 1.06 is a detour of 6 %."""
        return self._route_set.stretch(self.rank - 1)

    @cached_property
    def overlap(self) -> float:
        """Its largest similarity to an earlier route; 0 for the first."""
        return self._route_set.overlap(self.rank - 1)

    @cached_property
    def path_size(self) -> float:
        """The share of it that is its own, by Ben-Akiva and Bierlaire's measure.

        It is 1 if no other route of the result uses its edges, and falls as more of them do.
        """
        return self._route_set.path_sizes.item(self.rank - 1)

    @cached_property
    def local_optimality(self) -> float:
        """How free it is of small, needless detours: Abraham et al.'s T, as a share of its cost.

        No needless detour in it is shorter than this share. It is 1 for a shortest path.
        """
        from kspwlo.measures.local_optimality import local_optimality  # It loads SciPy.

        return local_optimality(self.query, self.weights, self.edge_ids)

    def total(self, column: str) -> float:
        """Add up an edge column along the route.

        Parameters
        ----------
        column
            The name of a numeric column, such as "length" or "travel_time".

        Returns
        -------
        float
            The sum, in the column's unit. The query's `factors` do not change it.
        """
        return float(self.network.columns[self.network.column_name(column)][self.edge_ids].sum())

    def main_streets(self, count: int = 3, *, in_travel_order: bool = False) -> list[str]:
        """Name the streets that carry most of the route's cost.

        Parameters
        ----------
        count
            The most names to give.
        in_travel_order
            List the same streets in the order in which the route first enters them.

        Returns
        -------
        list of str
            By default the street with the largest share comes first. The list is empty if the streets have no names.
        """
        if "name" not in self.network.text:
            return []
        shares: Counter[str] = Counter()
        for name, weight in zip(self.network.text["name"][self.edge_ids], self.weights[self.edge_ids], strict=True):
            if name:
                shares[name] += weight
        largest = [name for name, _ in shares.most_common(count)]
        return [name for name in shares if name in largest] if in_travel_order else largest

    if not TYPE_CHECKING:  # Type checkers would take any name for an attribute.

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_") or hasattr(type(self), name) or "network" not in vars(self):
                return object.__getattribute__(self, name)
            advice = "It has cost, nodes, edges and edge_ids, among others."
            if name in self.network.columns:
                advice = f'Use .total("{name}") to add up that column, or .cost for the sum of its weights.'
            elif name in ("length", "weight", "distance"):
                advice = "Use .cost for the sum of its weights, or len(route.edges) for the number of its edges."
            raise AttributeError(f'A route has no "{name}". {advice}', name=name, obj=self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.edge_ids.setflags(write=False)
        self._route_set = as_route_set(self.query, self.weights, self._route_set)  # The first release pickled a list.

    def __eq__(self, other: Any) -> bool:
        return (
            isinstance(other, Route)
            and (self.network is other.network or self.network.fingerprint == other.network.fingerprint)
            and np.array_equal(self.edge_ids, other.edge_ids)
            and self.node_indices[0] == other.node_indices[0]
        )

    def __hash__(self) -> int:
        return hash(self.edge_ids.tobytes())

    def __repr__(self) -> str:
        nodes = [str(node) for node in self.nodes]
        shown = nodes if len(nodes) <= 8 else [*nodes[:2], f"({len(nodes) - 4} more)", *nodes[-2:]]
        return f"<Route {' → '.join(shown)}, cost {self.cost:,.6g}>"
