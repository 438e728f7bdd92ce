"""Which roads the trips of a batch could least do without."""

import itertools
import math
from collections.abc import Hashable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kspwlo.batch.rerouting import Cancelled, Rerouting
from kspwlo.batch.settings import RECORD_KEY
from kspwlo.batch.street_load import first_routes
from kspwlo.batch.table import Batch, rows_on
from kspwlo.batch.workers import check_cancel, progress_bar
from kspwlo.common.deadline import Cancel
from kspwlo.errors import KspwloError, warn, whole_number
from kspwlo.network import Network
from kspwlo.network.units import cost_unit
from kspwlo.streets import whole_road

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

ABOUT_THE_SAME_LOAD = 0.75  # of a stretch's busiest edge
_ROUNDING = 1e-9


def critical_links(
    network: Network,
    batch: Batch,
    *,
    demand: Hashable | None = None,
    roads: int | None = 50,
    decimal: str | None = None,
    progress: bool = True,
    cancel: Cancel | None = None,
) -> "GeoDataFrame":
    """Close each of a batch's busiest roads in turn, and find how many trips are cut off and how much the rest lose.

    Every trip takes its shortest route under the batch's own rules, before and after, and may change to another of
    its targets. Congestion and the capacity of a target are left out.

    Parameters
    ----------
    network, batch, demand, decimal
        As for `edge_load`.
    roads
        How many roads to try at most. If the routes use more, consecutive edges of a street that carry about the same
        trips count as one road, which is closed where a sample of those trips has the longest way round. With None,
        every edge of a shortest route is tried.
    progress
        Show a bar that counts the roads tried.
    cancel
        A `threading.Event`. Once it is set, the roads tried so far are returned, with a warning.

    Returns
    -------
    geopandas.GeoDataFrame
        A row per road that was tried, indexed by the edge's number: first those that cut off most, and then those that
        delay most. `kspwlo.plot.plot_load` draws it.

        - `u`, `v`, `key`, `name`, `geometry`: the edge. All that `kspwlo.streets.whole_road` finds for it was closed.
        - `cut_off`: the trips that lose their last route.
        - `delay`: the added cost of the other trips, summed, in the unit of the batch's `cost`. It can be below 0
          where an end lies on the road, and moves to a street that is quicker to reach.
        - ``load``: the trips whose shortest route uses the road.

        `attrs["roads_tried"]` is the number of roads. `attrs["no_route"]` counts the trips that had no route to begin
        with, which are in no row.

    Examples
    --------
    >>> import kspwlo
    >>> town = kspwlo.Network.from_edges([("s", "a", 1), ("a", "t", 1), ("a", "b", 1), ("b", "t", 2)])
    >>> worst = kspwlo.critical_links(town, kspwlo.solve_many(town, [("s", "t")]), progress=False)
    >>> worst[["u", "v", "cut_off", "delay"]].values.tolist()
    [['s', 'a', 1.0, 0.0], ['a', 't', 0.0, 2.0]]
    """
    most = None if roads is None else whole_number("roads", roads, 1, 10**9)
    check_cancel(cancel)
    rows = rows_on(network, batch)
    record = rows.attrs.get(RECORD_KEY)
    if record is None:
        raise KspwloError(
            "This table does not say how it was made, as after a pandas merge, so its trips cannot be searched again.",
            kind="no-record",
            remedy="Give it the batch's record, with merged.attrs = batch.attrs.",
        )
    routes, trips, no_route = first_routes(rows, demand, decimal)
    routes = routes[trips > 0]
    trips = trips[trips > 0]
    losses = {}
    with suppress(Cancelled):
        rerouting = Rerouting(network, routes, record, cancel)
        chooser = _Roads(rerouting, trips)
        with progress_bar(progress, desc="Roads tried", total=most, unit=" roads") as bar:
            for edges in chooser.busiest(most):
                tried = {edge: _loss(rerouting, trips, chooser.width(edge)) for edge in edges}
                worst = max(edges, key=tried.__getitem__)
                losses[worst] = tried[worst]
                bar.update()
            bar.total = bar.n
    if cancel is not None and cancel.is_set():
        warn(f"Cancelled. Roads tried until then: {len(losses):,}.", kind="cancelled", tried=len(losses))
    table = _as_table(network, losses)
    unit = cost_unit(network, record["parameters"]["weight"])
    table.attrs.update(roads_tried=len(losses), no_route=no_route, unit=unit)
    return table


def _loss(rerouting: Rerouting, trips: NDArray[np.float64], road: set[int]) -> tuple[float, float, float]:
    """The trips that are cut off, the delay of the others, and the trips that used the road."""
    added = rerouting.costs_without(road) - rerouting.costs
    added[np.abs(added) <= _ROUNDING * rerouting.costs] = 0
    is_cut_off = np.isinf(added)
    return trips[is_cut_off].sum(), trips[~is_cut_off] @ added[~is_cut_off], trips[rerouting.users(road)].sum()


def _as_table(network: Network, losses: dict[int, tuple[float, float, float]]) -> "GeoDataFrame":
    from geopandas import GeoDataFrame, GeoSeries

    edges = np.fromiter(losses, np.int64)
    table = pd.DataFrame([network.edge(edge) for edge in losses], pd.Index(edges, name="edge"), ["u", "v", "key"])
    table["name"] = network.text["name"][edges] if "name" in network.text else ""
    table[["cut_off", "delay", "load"]] = np.reshape(list(losses.values()), (-1, 3))
    lines = network.shapes.take(edges).to_lines() if network.has_coordinates and losses else [None] * len(edges)
    table = GeoDataFrame(table, geometry=GeoSeries(lines, table.index, crs=network.crs))
    return table.sort_values(["cut_off", "delay"], ascending=False, kind="stable")


class _Roads:
    """Chooses the roads to try. Each is given as the one or two edges at which its loss is likely to be worst."""

    def __init__(self, rerouting: Rerouting, trips: NDArray[np.float64]) -> None:
        self._rerouting = rerouting
        self._network = rerouting.network
        self._loads = rerouting.loads(trips)
        self._by_load = np.argsort(-self._loads, kind="stable")[: np.count_nonzero(self._loads)].tolist()
        self._widths: dict[int, set[int]] = {}

    def width(self, edge: int) -> set[int]:
        if edge not in self._widths:
            network = self._network
            road = whole_road(network, network.edge(edge))
            self._widths[edge] = {number for each in road for number in network.find_edges(each)}
        return self._widths[edge]

    def busiest(self, most: int | None) -> Iterator[list[int]]:
        if most is None:
            return self._single_edges()
        few = list(itertools.islice(self._single_edges(), most + 1))
        return iter(few) if len(few) <= most else itertools.islice(self._stretches(), most)

    def _single_edges(self) -> Iterator[list[int]]:
        """The two directions of a street close the same edges, and are one road."""
        seen = set()
        for edge in self._by_load:
            road = frozenset(self.width(edge))
            if road not in seen:
                seen.add(road)
                yield [edge]

    def _stretches(self) -> Iterator[list[int]]:
        """Each follows the route of a typical trip: the one that keeps most to busy roads."""
        paths = self._rerouting.paths
        busyness = np.array([self._loads[path].sum() for path in paths])
        taken: set[int] = set()
        for edge in self._by_load:
            if edge in taken:
                continue
            users = self._rerouting.users([edge])
            trip = int(users[busyness[users].argmax()])
            stretch = self._stretch_at(edge, paths[trip].tolist(), taken)
            taken.update(*map(self.width, stretch))
            samples = {trip, self._shortest_trip_along(stretch, users.tolist())}
            yield sorted({self._weakest(stretch, sample) for sample in samples if sample is not None})

    def _stretch_at(self, edge: int, path: list[int], taken: set[int]) -> list[int]:
        """The edge and its like along a path. A path's first and last edge stand alone: an end may lie on them."""
        stretch = [edge]
        place = path.index(edge)
        if place in (0, len(path) - 1):
            return stretch
        street = self._name(edge)
        for onwards in (path[place + 1 : -1], path[place - 1 : 0 : -1]):
            for other in onwards:
                name = self._name(other)
                is_other_street = bool(name and street and name != street)
                if is_other_street or other in taken or self._loads[other] < ABOUT_THE_SAME_LOAD * self._loads[edge]:
                    break
                street = street or name
                stretch.append(other)
        return stretch

    def _shortest_trip_along(self, stretch: list[int], users: list[int]) -> int | None:
        """It has the least room for a way round, and so is the likeliest to be cut off."""
        paths = self._rerouting.paths
        by_cost = sorted(users, key=self._rerouting.costs.item)
        return next((trip for trip in by_cost if set(stretch) <= set(paths[trip][1:-1].tolist())), None)

    def _weakest(self, stretch: list[int], trip: int) -> int:
        """The edge whose loss costs this trip most. A way round one edge clears all others that it avoids too."""
        if len(stretch) == 1:
            return stretch[0]
        # Of edges that are as bad, one with a name tells a reader most.
        doubtful = sorted(stretch, key=lambda edge: (not self._name(edge), -self._loads[edge]))
        weakest = doubtful[0]
        highest = -math.inf
        while doubtful:
            edge = doubtful.pop(0)
            cost, way_round = self._rerouting.search(trip, self.width(edge))
            if cost > highest * (1 + _ROUNDING):
                weakest = edge
                highest = cost
            used = way_round.tolist()
            doubtful = [other for other in doubtful if not self.width(other).isdisjoint(used)]
        return weakest

    def _name(self, edge: int) -> str:
        return self._network.text["name"][edge] if "name" in self._network.text else ""
