"""What a click on the map does while a tool is chosen. It means what the user sees there, not the nearest line."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo import KspwloError, Network, Result, streets
from kspwlo.analysis.waypoints import Edges, Tour
from kspwlo.display import layout
from kspwlo.display.closures import road_kinds
from kspwlo.network import Edge
from kspwlo.network.area import edges_in
from kspwlo_widgets.explorer import trip
from kspwlo_widgets.explorer.state import Snapshot, Store
from kspwlo_widgets.explorer.tabs import areas, own_route
from kspwlo_widgets.explorer.tabs.streets import close_street, numbers_of, slow_street
from kspwlo_widgets.maps.frame import MapFrame, to_world

# In pixels: how far a route's lane, a sign or a hasty click may lie from its street.
_ON_A_ROUTE = 12
_ON_A_SIGN = 7
_ON_A_STREET = 6
_BESIDE_A_DEAD_END, _MOST_TRIED = 20, 4  # how far off a through street may lie, and how many are tried
_FIRST_ROUTES_LEAD = 3  # Where routes run so close that they look like one, the first is meant.


class _Click:
    def __init__(self, state: Snapshot, location: Sequence[float], zoom: float) -> None:
        self.frame = MapFrame.of(state.network)
        self.nearest = self.frame.snap(location, any_street=True)
        self._point = shapely.Point(to_world(location[::-1]))
        self._scale = 2**zoom

    def pixels_to(self, edges: NDArray[Any]) -> NDArray[np.float64]:
        if not len(edges):
            return np.zeros(0)
        return shapely.distance(self.frame.shapes.take(edges).to_lines(), self._point) * self._scale

    def share_of(self, edge: int) -> float:
        line = self.frame.shapes.take(np.array([edge])).to_lines()[0]
        return line.project(self._point, normalized=True) if line.length else 0.5

    def edges_within(self, pixels: float) -> NDArray[np.intp]:
        start, points = self.frame.shapes
        place = shapely.get_coordinates(self._point)
        reach = pixels / self._scale
        low, high = np.minimum.reduceat(points, start[:-1]), np.maximum.reduceat(points, start[:-1])
        edges = np.flatnonzero(((low - reach <= place) & (place <= high + reach)).all(axis=1))
        return edges[self.pixels_to(edges) <= pixels]


def use(store: Store, location: Sequence[float], zoom: float) -> None:
    """Apply the chosen tool at `[lat, lon]`."""
    state = store.now
    if state.tool == "area":
        areas.add_corner(store, to_world(location[::-1]), zoom)
        return
    if state.tool in ("stop", "target"):
        add = trip.add_stop if state.tool == "stop" else trip.add_target
        add(store, MapFrame.of(state.network).end_at(location, zoom))
        return
    click = _Click(state, location, zoom)
    if state.tool == "draw":
        store.change(**_with_waypoint(state, click))
        return
    number = _edge_meant(state, click)
    edge = state.network.edge(number)
    if state.tool == "close":
        _refuse_if_avoided(state, edge)
        close_street(store, edge, at=click.share_of(number))
    else:
        slow_street(store, edge, at=click.share_of(number))


def _edge_meant(state: Snapshot, click: _Click) -> int:
    """A street that this tool has changed, or one under a route, or else the nearest."""
    changed = state.closed.signed if state.tool == "close" else numbers_of(state, list(state.factors))
    drawn = [(changed, _ON_A_SIGN, -1)] + [
        (route.edge_ids, _ON_A_ROUTE, _FIRST_ROUTES_LEAD * (route.rank > 1))
        for result in state.shown.values()
        for route in result.routes
    ]
    if state.own_route and state.own_route.verdict:
        drawn.append((state.own_route.verdict.route.edge_ids, _ON_A_ROUTE, _FIRST_ROUTES_LEAD))
    hits = []
    for edges, reach, handicap in drawn:
        pixels = click.pixels_to(edges)
        if pixels.min(initial=np.inf) <= reach:
            hits.append((pixels.min() + handicap, edges.item(pixels.argmin())))
    return min(hits)[1] if hits else click.nearest.edge


def _with_waypoint(state: Snapshot, click: _Click) -> dict[str, Any]:
    """Of the streets under the mouse, the one that makes the least detour: not the cul-de-sac beside the main road.

    Earlier clicks are read again too, for only the next one tells which ramp of a junction was meant.
    """
    network = state.network
    result = own_route.result_to_judge_by(state)
    points = state.waypoints
    if result is None:
        raise KspwloError(own_route.NO_YARDSTICK)
    if len(points) >= own_route.MOST_WAYPOINTS:
        raise KspwloError(own_route.TOO_MANY)
    if layout.is_diagram(network) and not 0.25 < click.nearest.share < 0.75:
        is_passed = click.nearest.node in (*state.stations.nodes, *points)
        return {} if is_passed else {"waypoints": (*points, click.nearest.node)}
    near = np.union1d(click.edges_within(_ON_A_STREET), click.nearest.edge)
    stops = own_route.stops_of(network, points)
    if stops and np.isin(near, stops[-1]).any():
        return {}  # The route takes that street already.
    choices = [state.streets_clicked.get(point, stop) for point, stop in zip(points, stops, strict=True)] + [near]
    tour = own_route.tour_of(result, choices, may_turn_back=True)
    if tour is None:
        raise KspwloError("No open way leads from A to B through there. Click another street.")
    if not layout.is_diagram(network):
        choices, tour = _past_dead_ends(result, click, choices, tour)
    taken = [network.edge(edge) for edge in result.query.trip.origins(np.array(tour.taken)).tolist()]
    kept = [new if old in state.streets_clicked else old for old, new in zip(points, taken, strict=False)]
    was_clicked = [*(point in state.streets_clicked for point in points), True]
    clicked = dict(itertools.compress(zip(taken, choices, strict=True), was_clicked))
    return {"waypoints": (*kept, taken[-1]), "streets_clicked": clicked}


def _past_dead_ends(result: Result, click: _Click, choices: list[Edges], tour: Tour) -> tuple[list[Edges], Tour]:
    """If no route leads on from the street that was hit, a through street close by was meant."""
    passable = own_route.untangled(result, choices, tour)
    if passable:
        return choices, passable
    around = np.intersect1d(click.edges_within(_BESIDE_A_DEAD_END), _through_streets(result.network))
    for edge in around[np.argsort(click.pixels_to(around), kind="stable")][:_MOST_TRIED]:
        instead = [*choices[:-1], np.array([edge])]
        shortest = own_route.tour_of(result, instead, may_turn_back=True)
        if shortest and (passable := own_route.untangled(result, instead, shortest)):
            return instead, passable
    return choices, tour


def _through_streets(network: Network) -> Edges:
    """The edges that are left when dead ends are cut back, junction by junction."""

    def cut_back() -> Edges:
        pairs = np.unique(np.sort([network.tail, network.head], axis=0), axis=1)
        pairs = pairs[:, pairs[0] != pairs[1]]
        while (is_end := (np.bincount(pairs.ravel()) == 1)[pairs].any(axis=0)).any():
            pairs = pairs[:, ~is_end]
        return np.flatnonzero(np.isin(network.tail, pairs) & np.isin(network.head, pairs))

    return network.derived("through streets", cut_back)


def _refuse_if_avoided(state: Snapshot, edge: Edge) -> None:
    """Opening one stretch would turn "all motorways" into hundreds of single closures."""
    network = state.network
    street = set(streets.both_ways(network, edge))
    for area in state.areas:
        if area.factor is None and network.find_edges(edge)[0] in edges_in(network, area) and edge not in state.avoid:
            raise KspwloError(f"That street is closed already, with all of {area.name}.")
    for kind in state.closed.kinds:
        edges = set(road_kinds(network)[kind])
        if edge in edges and edges - street:
            raise KspwloError(f"That street is closed with all {kind}. Allow them under Options in the Routes tab.")
