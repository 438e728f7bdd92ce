"""The trips of a batch on their shortest routes, and what each costs once a road is closed."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kspwlo.batch.columns import ENDS, other_end
from kspwlo.batch.settings import Record, settings_of
from kspwlo.batch.shared_tree import OwnEnd, tree_at
from kspwlo.batch.street_load import SHORTEST_STRETCH, numbers_along
from kspwlo.batch.table import asked_ends, column_of
from kspwlo.common.deadline import Cancel
from kspwlo.errors import error_for
from kspwlo.network import Edge, Network
from kspwlo.network.spot import Spot, edge_number
from kspwlo.result import Status
from kspwlo.search.options import PROBLEM, Query, just_the_shortest, nodes_of
from kspwlo.search.solving import answer, check_query

LEAST_TRIPS_FOR_A_TREE = 4  # For fewer, their own searches are quicker.


class Cancelled(Exception):
    """The user has stopped a search."""


class Rerouting:
    """Trips are numbered as the rows of `routes`, which has one route for each.

    Attributes
    ----------
    paths, costs
        Per trip, the edges and the cost of its shortest route.
    """

    def __init__(self, network: Network, routes: pd.DataFrame, record: Record, cancel: Cancel | None) -> None:
        self.network = network
        self._cancel = cancel
        self._rules = {name: value for name, value in settings_of(record).items() if name in PROBLEM}
        self._ends = {end: asked_ends(routes, end) for end in ENDS}
        sizes = [len(edges) for edges in routes["edges"]]
        self.paths = np.split(numbers_along(network, routes["edges"]), np.cumsum(sizes))[:-1]
        self.costs = column_of(routes, "cost").to_numpy(np.float64, copy=True)
        for trip in np.flatnonzero(column_of(routes, "stretch") > SHORTEST_STRETCH).tolist():
            self.costs[trip], self.paths[trip] = self.search(trip, [])

        self._used_edges = np.concatenate([np.zeros(0, np.int32), *self.paths])
        self._users = np.repeat(np.arange(len(routes)), list(map(len, self.paths)))
        # Trees grow from the end that has fewer different places.
        groups = {end: _numbered(self._ends[end]) for end in ENDS}
        self._hub = "source" if len(set(groups["source"])) < len(set(groups["target"])) else "target"
        self._group = groups[self._hub]
        self._spots_on = self._find_spots(groups)
        self._own_end = cache(lambda end: OwnEnd.at(network, end))

    def loads(self, demand: NDArray[np.float64]) -> NDArray[np.float64]:
        """Per edge, the demand of the trips that use it."""
        return np.bincount(self._used_edges, demand[self._users], self.network.edge_count).astype(np.float64)

    def users(self, edges: Collection[int]) -> NDArray[np.intp]:
        """The trips whose shortest route has any of these edges."""
        is_listed = np.zeros(self.network.edge_count, np.bool_)
        is_listed[list(edges)] = True
        return np.unique(self._users[is_listed[self._used_edges]])

    def search(self, trip: int, road: Collection[int]) -> tuple[float, NDArray[np.int32]]:
        """The cost and the edges of one trip's shortest route without the road. Infinite and none, if it is cut off."""
        result = answer(self._query(trip, road), self._cancel)
        if result.status is Status.CANCELLED:
            raise Cancelled
        if result.status is Status.LIMIT:
            raise error_for(result.reason)
        if not result.routes:
            return math.inf, np.zeros(0, np.int32)
        return result.routes[0].cost, result.routes[0].edge_ids

    def costs_without(self, road: Collection[int]) -> NDArray[np.float64]:
        """Per trip. Only those change that use the road, or that have a spot which moves off it."""
        by_hub = defaultdict(list)
        for trip in {*self.users(road).tolist(), *self._moved_by(road)}:
            by_hub[self._group[trip]].append(trip)
        costs = self.costs.copy()
        own_ends = self._ends[other_end(self._hub)]
        for trips in by_hub.values():
            if self._cancel is not None and self._cancel.is_set():
                raise Cancelled
            tree = tree_at(self._query(trips[0], road), self._hub) if len(trips) >= LEAST_TRIPS_FOR_A_TREE else None
            for trip in trips:
                end = own_ends[trip]
                cost = tree.cost(self._own_end(end)) if tree and not isinstance(end, list) else None
                costs[trip] = self.search(trip, road)[0] if cost is None else cost
        return costs

    def _query(self, trip: int, road: Collection[int]) -> Query:
        return just_the_shortest(self._checked(self._ends["source"][trip], self._ends["target"][trip], road))

    def _checked(self, source: Any, target: Any, road: Iterable[int]) -> Query:
        avoid: tuple[Edge, ...] = (*self._rules["avoid"], *map(self.network.edge, road))
        return check_query(self.network, source, target, **self._rules | {"avoid": avoid})

    def _placed(self, spot: Spot, road: Iterable[int]) -> Any:
        return self._checked(spot, spot, road).source

    def _find_spots(self, groups: dict[str, list[int]]) -> dict[int, list[tuple[Spot, list[int]]]]:
        """By edge: the spots on it, each with the trips that may start, stop or end there."""
        found = [(stop, list(range(len(self.costs)))) for stop in self._rules["via"]]
        for end in ENDS:
            trips_of = defaultdict(list)
            for trip, group in enumerate(groups[end]):
                trips_of[group].append(trip)
            for trips in trips_of.values():
                asked = self._ends[end][trips[0]]
                if isinstance(asked, list):  # A row has its single ends as the batch's rules have moved them.
                    asked = self._checked(asked, asked, []).source
                found += [(place, trips) for place in nodes_of(asked)]
        spots_on = defaultdict(list)
        for place, trips in found:
            if isinstance(place, Spot):
                spots_on[edge_number(self.network, place)].append((place, trips))
        return spots_on

    def _moved_by(self, road: Collection[int]) -> list[int]:
        on_road = (entry for edge in road for entry in self._spots_on.get(edge, ()))
        return [trip for spot, trips in on_road if self._placed(spot, road) != spot for trip in trips]


def _numbered(ends: list[Any]) -> list[int]:
    """The same number for equal ends. Many rows have the very same long list."""
    numbers: dict[Hashable, int] = {}
    by_identity = {id(end): end for end in ends}
    number_of = {key: numbers.setdefault(tuple(nodes_of(end)), len(numbers)) for key, end in by_identity.items()}
    return [number_of[id(end)] for end in ends]
