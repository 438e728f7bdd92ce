"""A route of the user's own through some waypoints, and the verdict on it."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from math import dist
from typing import Any, NamedTuple

import numpy as np

from kspwlo import KspwloError, Network, Result, streets
from kspwlo.analysis.waypoints import Edges, Tour, path_through
from kspwlo.display import captions
from kspwlo.display.tables import describe_cost
from kspwlo.result import searched_weights
from kspwlo.search.flaws import flaw_of
from kspwlo.search.rules import trip_graph_of
from kspwlo.verdict import Verdict, verdict_on
from kspwlo_widgets.explorer.state import Snapshot, Store, Task
from kspwlo_widgets.explorer.state.remedies import REMEDIES
from kspwlo_widgets.explorer.state.store import Follower
from kspwlo_widgets.html import Action, Markup, button, tag
from kspwlo_widgets.maps.frame import MapFrame

MOST_WAYPOINTS = 25
TOO_MANY = f"A route of your own takes up to {MOST_WAYPOINTS} points. Take some back."
NO_YARDSTICK = "Your route needs a trip, and an algorithm other than K-shortest to be judged against."
_LANE = "own route"
_STOPS_UNTANGLED = 2  # the newest; each costs two more searches per leg
_MORE = {"m": "longer", "s": "slower"}

_ABOUT = "Click a few points to draw a route of your own, and see why it is or is not among the routes"


class OwnRoute(NamedTuple):
    """`verdict` is None if there is no such route, and `words` then say why."""

    result: Result
    verdict: Verdict | None
    words: str
    waypoints: Sequence[Any] = ()
    stops: Sequence[int] = ()  # per waypoint, the edge by which the route passes it


def follower(store: Store) -> Follower:
    def follow(before: Snapshot, after: Snapshot) -> dict[str, Any]:
        result = result_to_judge_by(after)
        if after.waypoints and result is None and after.yardstick in after.running:
            store.stop(_LANE)
            return {}  # The old route stays until there is an answer to judge the new one by.
        if not after.waypoints or result is None:
            store.stop(_LANE)
            return {"own_route": None} if after.own_route else {}
        if after.waypoints is not before.waypoints or result is not result_to_judge_by(before):
            store.start(_LANE, partial(_judge, result, after.waypoints), own_route=None)
        return {}

    return follow


def result_to_judge_by(state: Snapshot) -> Result | None:
    return state.shown.get(state.yardstick or "")


def current_own_route(state: Snapshot) -> OwnRoute | None:
    """None while it has been judged only by routes that are no longer on the map."""
    drawn_route = state.own_route
    return drawn_route if drawn_route and drawn_route.result is result_to_judge_by(state) else None


def _judge(result: Result, waypoints: Sequence[Any], task: Task) -> None:
    task.change(own_route=judged(result, waypoints))


def judged(result: Result, waypoints: Sequence[Any]) -> OwnRoute:
    """The shortest legal route through `waypoints`, beside the routes of `result`."""
    if result.query.trip.is_empty:
        return OwnRoute(result, None, result.explain())
    try:
        stops = stops_of(result.network, waypoints)
    except KspwloError as error:
        return OwnRoute(result, None, str(error))
    tour = tour_of(result, stops, may_turn_back=True)
    if tour is None:
        return OwnRoute(result, None, "No open way leads through these points. Take one back, or open a street.")
    tour = untangled(result, stops, tour) or tour
    verdict = verdict_on(result, np.array(tour.edges, np.int32))
    taken = result.query.trip.origins(np.array(tour.taken, np.intp)).tolist()
    return OwnRoute(result, verdict, _words(result, verdict), waypoints, taken)


def stops_of(network: Network, waypoints: Sequence[Any]) -> list[Edges]:
    """Per waypoint, the edges that pass it. An edge stands for its whole road, in either direction."""
    if len(waypoints) > MOST_WAYPOINTS:
        raise KspwloError(TOO_MANY)
    return [
        np.flatnonzero(network.head == network.index_of(point))
        if point in network or not isinstance(point, tuple)
        else streets.edge_numbers(network, streets.whole_road(network, point))
        for point in waypoints
    ]


def tour_of(result: Result, stops: Sequence[Edges], may_turn_back: bool, keeping: Sequence[int] = ()) -> Tour | None:
    """With `keeping`, a run of edges, no other edge may lead into or out of the junctions within that run.

    `stops` has edges of the user's network, and the tour and `keeping` those of the trip's.
    """
    network = result.query.trip.network
    query = result.query
    kept = np.array(keeping, np.intp)
    weights = searched_weights(result)
    if len(kept):
        inner = network.head[kept[:-1]]
        is_barred = np.isin(network.tail, inner) | np.isin(network.head, inner)
        is_barred[kept] = False
        weights = np.where(is_barred, np.inf, weights)
    by_leg = enumerate(_by_leg(result, stops))
    streets = [query.trip.edges_for(stop) + leg * network.edge_count for leg, leg_stops in by_leg for stop in leg_stops]
    return path_through(weights, trip_graph_of(query), streets, may_turn_back)


def _by_leg(result: Result, stops: Sequence[Edges]) -> list[Sequence[Edges]]:
    """The user's points, cut where each stop of the trip is least out of the way, as the crow flies."""
    network = result.network
    frame = MapFrame.of(result.network)
    trip = result.query.trip
    nodes = frame.nodes
    start, *halts, end = (
        np.mean([frame.position(trip.end(node)) for node in terminal], axis=0) for terminal in trip.terminals
    )
    legs = []
    for halt, after in pairwise([*halts, end]):
        points = [start, *(nodes[network.head[edges]].mean(axis=0) if len(edges) else start for edges in stops), after]
        detours = [dist(one, halt) + dist(halt, other) - dist(one, other) for one, other in pairwise(points)]
        cut = detours.index(min(detours))
        legs.append(stops[:cut])
        start = halt
        stops = stops[cut:]
    return [*legs, stops]


def untangled(result: Result, stops: Sequence[Edges], shortest: Tour) -> Tour | None:
    """`shortest` if it has no loop. Otherwise a tour that goes on from its stops, as a driver would, if one is found.

    The way to a stop is kept and the rest must stay clear of it, or the other way round.
    """
    if not _has_loop(result, shortest):
        return shortest
    onward = tour_of(result, stops, may_turn_back=False)
    if onward and not _has_loop(result, onward):
        return onward
    edges, taken = onward or shortest
    places = [edges.index(edge) for edge in taken[-_STOPS_UNTANGLED:]]
    parts = [part for place in places for part in (edges[: place + 1], edges[place:])]
    tours = (tour_of(result, stops, may_turn_back=False, keeping=part) for part in parts)
    simple = [tour for tour in tours if tour and not _has_loop(result, tour)]
    return min(simple, key=lambda tour: searched_weights(result)[tour.edges].sum(), default=None)


def _has_loop(result: Result, tour: Tour) -> bool:
    """A tour is open and legal, so it can have no other flaw. A loop that a forbidden turn calls for is none."""
    return bool(flaw_of(result.query, searched_weights(result), np.array(tour.edges, np.int32)))


def _words(result: Result, verdict: Verdict) -> str:
    """`Verdict.explain`, with metres for per cents and without node ids, which the map does not show."""
    network = result.network
    query = result.query
    reason = verdict.reason
    if reason.kind == "loop":
        return (
            "It passes a junction twice, so it is no route. "
            "Press Undo and click a through street, in order from A to B."
        )
    more = _MORE.get(captions.cost_unit(network, query.weight))
    if reason.kind == "costs-more" and more and not (query.is_slowed or captions.told_columns(query)):
        extra = captions.format_cost(network, query.weight, max(reason.facts["extra_cost"], 1))
        return f"It is an alternative, but {extra} {more} than route {reason.facts['rank']}."
    return reason.worded(REMEDIES)


# In the Routes tab, "Why not this way?": the buttons that draw a route of one's own, and its entry in the list.


def own_route_actions(store: Store) -> dict[str, Action]:
    return {
        "draw": lambda _: store.change(tool="trip" if store.now.tool == "draw" else "draw"),
        "clear-points": lambda _: store.change(waypoints=(), tool="trip"),
    }


def own_route_entry(state: Snapshot, beside: Any) -> Markup:
    """`beside` shares the row of its button."""
    is_drawing = state.tool == "draw"
    has_points = bool(state.waypoints)
    draw = button(
        "Why not this way?", "draw", pressed=is_drawing, title=_ABOUT, disabled=not (state.shown or is_drawing)
    )
    hint = is_drawing and tag("span.hint", "Click streets on the map.")
    controls = tag("div.row.tight", draw, tag("span.grow"), beside)
    clear = has_points and button("Clear", "clear-points", title="Remove your route")
    below = tag("div.row", clear, hint) if has_points or is_drawing else None
    return tag("div.stack.own", controls, _entry(state), below, data_key="own route")


def _entry(state: Snapshot) -> Markup | None:
    drawn_route = state.own_route
    if drawn_route is None:
        return tag("p.hint.warning", NO_YARDSTICK) if state.waypoints and state.yardstick is None else None
    if current_own_route(state) is None:
        return tag("div.own-entry", tag("div.row", tag("span.own-key"), tag("b", "Your route")), tag("p.hint", "…"))
    cost = drawn_route.verdict and describe_cost(drawn_route.result, drawn_route.verdict.route)
    against = tag("span.hint", f"against {captions.label(drawn_route.result.algorithm)}")
    heading = tag("div.row", tag("span.own-key"), tag("b", "Your route"), tag("span.grow", cost), against)
    return tag(
        "div.own-entry", heading, tag("p" if drawn_route.verdict else "p.warning", drawn_route.words), role="status"
    )
