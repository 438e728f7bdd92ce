"""One route of a result."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.network import Edge, Network, NodeId
from kspwlo.network.cut_network import CutNetwork, adds_up, head_of, tail_of
from kspwlo.network.projection import to_plane
from kspwlo.network.shapes import Shapes
from kspwlo.network.spot import position_of
from kspwlo.search.measures import Path, RouteSet
from kspwlo.search.options import Query
from kspwlo.search.rules import counts_slowing, counts_turns, measure_of, slowed_column, turn_costs_along

if TYPE_CHECKING:
    from pandas import DataFrame
    from shapely import LineString


def as_route_set(query: Query, weights: NDArray[np.float64], paths: Sequence[Path]) -> RouteSet:
    return paths if isinstance(paths, RouteSet) else RouteSet(measure_of(query, weights), paths)


def route_set_of(route: "Route") -> RouteSet:
    return route._route_set


class Course(NamedTuple):
    """A route as its search saw it: on the trip's network, which is cut at the spots."""

    network: Network
    edges: NDArray[np.int32]
    weights: NDArray[np.float64]


def course_of(route: "Route") -> Course:
    return route._course


def whole_weights(query: Query, weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """From the weights of the trip's network to those of the user's."""
    network = query.trip.network
    if not isinstance(network, CutNetwork):
        return weights
    whole = network.gathered(weights)
    whole.flags.writeable = False
    return whole


def shares_of(route: "Route") -> NDArray[np.float64] | None:
    """For each of its `edge_ids`, the two shares of that edge between which it runs. None if it has no spot."""
    return route._on_whole_edges[1]


def lines_of(route: "Route", lines: Shapes) -> Shapes:
    """The line of each of its edges, as far as it uses it. `lines` has those of the network, in some plane."""
    whole_lines = lines.take(route.edge_ids)
    shares = shares_of(route)
    return whole_lines if shares is None else whole_lines.between(shares)


def points_of(route: "Route") -> NDArray[np.float64]:
    """A route's line, in the network's CRS. One without edges has its place twice, since a line needs two points."""
    network = route.network
    shares = shares_of(route)
    if not len(route.edge_ids):
        return np.array([position_of(network, route.source)] * 2)
    lines = network.shapes.take(route.edge_ids)
    if shares is None:
        return lines.joined()
    lines = lines.between(shares, lambda points: to_plane(network, points))
    # Where it turns back at a stop, both edges must have the very same point.
    for turn in np.flatnonzero(shares[1:, 0] > 0) + 1:
        lines.points[lines.start[turn]] = lines.points[lines.start[turn] - 1]
    for row, is_inside, end in ((0, shares[0, 0] > 0, route.source), (-1, shares[-1, 1] < 1, route.target)):
        if is_inside:
            lines.points[row] = position_of(network, end)
    return lines.joined()


def used_of(route: "Route", amounts: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of what adds up along each edge of the network, how much it gathers on each of its `edge_ids`."""
    shares = shares_of(route)
    return amounts[route.edge_ids] if shares is None else amounts[route.edge_ids] * (shares[:, 1] - shares[:, 0])


def slowed_total(route: "Route", column: str) -> float:
    """`Route.real_total` without the turns."""
    if counts_slowing(route.query, column):
        return float(slowed_column(route.query, column)[route._course.edges].sum())
    return route.total(column)


class Route:
    """One path from the source to the target. It passes a node twice only round a forbidden or a dear turn,
    or in different legs of a trip with stops. If the trip starts at its target, the route has one node and no edges.

    Its edges and nodes are those of the user's network. So where it starts, turns back or ends at a spot, it uses only
    a part of that edge, and never reaches the node beyond. `cost`, `geometry` and `total` count just that part.

    Two routes are equal if they take the same edges of the same network, as far as each other.

    Attributes
    ----------
    cost
        The sum of the weights of its edges, and of the costs of its turns.
    rank
        Its place among the routes of its result, from 1.
    network, query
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
        self.rank = rank
        edges, self.cost = route_set[rank - 1]
        edges.setflags(write=False)
        self._course = Course(query.trip.network, edges, weights)
        self._route_set = as_route_set(query, weights, route_set)

    @cached_property
    def _on_whole_edges(self) -> tuple[NDArray[np.int32], NDArray[np.float64] | None]:
        network, path, _ = self._course
        if network is self.network or not isinstance(network, CutNetwork):
            return path, None
        edges, shares = network.whole_edges(path)
        edges.setflags(write=False)
        return edges, shares

    @cached_property
    def edge_ids(self) -> NDArray[np.int32]:
        """The numbers of its edges in `network`, in order. The array is read-only."""
        return self._on_whole_edges[0]

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        """As on the `Result` that it belongs to."""
        return whole_weights(self.query, self._course.weights)

    @cached_property
    def node_indices(self) -> NDArray[np.int32]:
        """The positions of its nodes in `network.nodes`."""
        if not len(self.edge_ids):
            return np.array([node for node in self.query.trip.terminals[0] if node < self.network.node_count], np.int32)
        return np.append(self.network.tail[self.edge_ids[0]], self.network.head[self.edge_ids])

    @cached_property
    def nodes(self) -> list[NodeId]:
        """The ids of the nodes that it passes, from the source to the target."""
        ids = self.network.nodes
        return [ids[index] for index in self.node_indices.tolist()]

    @property
    def source(self) -> NodeId:
        """The node or spot where it starts, which is one of the query's sources."""
        network, edges, _ = self._course
        trip = self.query.trip
        return trip.end(tail_of(network, edges.item(0)) if len(edges) else trip.terminals[0][0])

    @property
    def target(self) -> NodeId:
        """The node or spot where it ends."""
        network, edges, _ = self._course
        return self.query.trip.end(head_of(network, edges.item(-1))) if len(edges) else self.source

    @cached_property
    def turn_cost(self) -> float:
        """The part of its `cost` that is for turns. It is 0 without `turn_costs`."""
        return float(turn_costs_along(self.query, self._course.edges).sum())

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
        from kspwlo.search.measures.local_optimality import local_optimality  # It loads SciPy.

        return local_optimality(self.query, self._course.weights, self._course.edges)

    def total(self, column: str) -> float:
        """Add up an edge column along the route.

        Parameters
        ----------
        column
            The name of a numeric column, such as "length" or "travel_time".

        Returns
        -------
        float
            The sum, in the column's unit. Slowing and turn costs do not change it; see `real_total`.
        """
        column = self.network.column_name(column)
        values = self.network.columns[column]
        is_in_part = shares_of(self) is not None and adds_up(self.network, column)
        return float((used_of(self, values) if is_in_part else values[self.edge_ids]).sum())

    def real_total(self, column: str) -> float:
        """Add up an edge column as this trip meets it. Tables and files show this total, and `at_most` limits it.

        Parameters
        ----------
        column
            The name of a numeric column.

        Returns
        -------
        float
            For a time ("travel_time", "comfort" or "time"), the sum with the query's `factors` and slowed `areas`. The
            first two also count turn costs, if the weight is in seconds. For any other column it is the `total`.
        """
        column = self.network.column_name(column)
        turns = self.turn_cost if counts_turns(self.query, column) else 0.0
        return slowed_total(self, column) + turns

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
        _, edges, weights = self._course
        names = self.query.network.text["name"][self.query.trip.origins(edges)]
        for name, weight in zip(names, weights[edges], strict=True):
            if name:
                shares[name] += weight
        largest = [name for name, _ in shares.most_common(count)]
        return [name for name in shares if name in largest] if in_travel_order else largest

    def directions(self) -> "DataFrame":
        """Tell how to follow the route, with a step wherever there is something to decide.

        Returns
        -------
        pandas.DataFrame
            A row per step. Its `action` is "depart", "continue", "left", "right", "slight-left", "slight-right",
            "sharp-left", "sharp-right", "u-turn", "roundabout", "stop" or "arrive", and its `instruction` says that in
            words. `street` is the name of the street that it leads onto, or "" if that has none. `length` and
            `travel_time` are those up to the next step, and add up to the route's `real_total`. They are NaN if the
            network has no such column.

        Raises
        ------
        KspwloError
            If the network has no coordinates.
        """
        from kspwlo.display.directions.steps import directions_table

        return directions_table(self)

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
        for edges in (self._course.edges, self.edge_ids):  # Pickling thaws arrays.
            edges.setflags(write=False)

    def __eq__(self, other: Any) -> bool:
        return (
            isinstance(other, Route)
            and (self.network is other.network or self.network.fingerprint == other.network.fingerprint)
            and np.array_equal(self.edge_ids, other.edge_ids)
            and np.array_equal(self._extents(), other._extents())
            and (len(self.edge_ids) > 0 or self.source == other.source)
        )

    def _extents(self) -> NDArray[np.float64]:
        shares = shares_of(self)
        return np.tile([0.0, 1.0], (len(self.edge_ids), 1)) if shares is None else shares.round(9)

    def __hash__(self) -> int:
        return hash(self.edge_ids.tobytes())

    def __repr__(self) -> str:
        nodes = [str(node) for node in (self.source, *self.nodes[1:-1], self.target)][: len(self.edge_ids) + 1]
        shown = nodes if len(nodes) <= 8 else [*nodes[:2], f"({len(nodes) - 4} more)", *nodes[-2:]]
        return f"<Route {' → '.join(shown)}, cost {self.cost:,.6g}>"
