"""A route's decisions in words, each with the length and the time up to the next."""

import cmath
import itertools
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.display.directions.decisions import SHARP, SLIGHT, Decision, decisions_on, is_ramp, road_crossed
from kspwlo.display.directions.stretches import Stretch, Way
from kspwlo.errors import KspwloError
from kspwlo.network import Network, NodeId
from kspwlo.network.projection import from_plane, to_plane
from kspwlo.network.spot import Spot, place_in_crs, position_of
from kspwlo.network.units import format_cost
from kspwlo.search.route import Route, course_of
from kspwlo.search.rules import counts_turns, slowed_column, turn_costs_along

if TYPE_CHECKING:
    from pandas import DataFrame

_COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
_UNNAMED = {
    "footway": "the footpath", "path": "the path", "bridleway": "the path", "cycleway": "the cycle path",
    "steps": "the steps", "pedestrian": "the pedestrian street", "service": "the service road", "track": "the track",
    "platform": "the platform", "corridor": "the corridor", "elevator": "the lift", "pier": "the pier",
    "ferry": "the ferry",
}  # fmt: skip
# In metres.
_FIRST_HEADING = 15
_ONLY_A_LINK = 30  # A step is called after the street that follows so short a one.
_ON_THE_STREET = 4  # A place that is nearer to the street's middle lies on neither side.


COLUMNS = ("action", "street", "length", "travel_time", "instruction")


class Step(NamedTuple):
    """A row of `Route.directions`, and where it is, in the network's CRS."""

    action: str
    street: str
    length: float
    travel_time: float
    instruction: str
    x: float
    y: float


class _Cue(NamedTuple):
    stretch: int  # the one at whose start it is
    action: str
    street: str
    instruction: str


def directions_table(route: Route) -> "DataFrame":
    import pandas as pd

    return pd.DataFrame(steps_of(route))[list(COLUMNS)]


def check_has_coordinates(network: Network) -> None:
    if not network.has_coordinates:
        raise KspwloError(
            f"Directions need coordinates, to tell left from right, and {network.name} has none.",
            kind="directions-need-coordinates",
        )


def distance_in_words(network: Network, step: Step) -> str:
    """How far it is to the next step; "" if that is nothing, or not known."""
    return format_cost(network, "length", step.length) if step.length > 0 else ""


def steps_of(route: Route) -> list[Step]:
    network = route.network
    check_has_coordinates(network)
    if not len(route.edge_ids):
        length, time = (0.0 if column in network.columns else math.nan for column in ("length", "travel_time"))
        return [Step("arrive", "", length, time, "You are already there", *position_of(network, route.source))]

    way = Way(route)
    cues = _cues(route, way)
    firsts = [cue.stretch for cue in cues] + [len(way.stretches)]
    lengths = np.diff(_gathered(route, way, "length")[firsts])
    times = np.diff(_gathered(route, way, "travel_time")[firsts])
    starts = [stretch.start for stretch in way.stretches] + [way.length]
    points = [way.at(starts[cue.stretch]) for cue in cues]
    places = from_plane(network, [(point.real, point.imag) for point in points])
    return [
        Step(cue.action, cue.street, length, time, cue.instruction, *place)
        for cue, length, time, place in zip(cues, lengths.tolist(), times.tolist(), places.tolist(), strict=True)
    ]


def _gathered(route: Route, way: Way, column: str) -> NDArray[np.float64]:
    """How much of a column lies before each stretch, and before the end. A turn counts for the stretch after it."""
    query = route.query
    if column not in route.network.columns:
        return np.full(len(way.stretches) + 1, np.nan)
    edges = course_of(route).edges
    places = np.array([stretch.place for stretch in way.stretches])
    drawn = np.diff(way.edge_ends)[places]
    shares = np.divide([stretch.length for stretch in way.stretches], drawn, out=np.ones(len(places)), where=drawn > 0)
    amounts = slowed_column(query, column)[edges][places] * shares
    if counts_turns(query, column):
        amounts[np.unique(places, return_index=True)[1]] += turn_costs_along(query, edges)
    return np.append(0, np.cumsum(amounts))


def _cues(route: Route, way: Way) -> list[_Cue]:
    trip = route.query.trip
    stretches = way.stretches
    edges_so_far = np.cumsum([len(leg) for leg in trip.legs(course_of(route).edges)])
    leg_ends = np.searchsorted([stretch.place for stretch in stretches], edges_so_far).tolist()
    cues = []
    for leg, (start, end) in enumerate(itertools.pairwise([0, *leg_ends])):
        decisions = decisions_on(way, start, end)
        limits = [decision.first for decision in decisions] + [end]
        if leg == 0:
            cues.append(_departure(way, max(limits[0], 1)))
        for decision, limit in zip(decisions, limits[1:], strict=True):
            cue = _cue_for(way, decision, limit, cues[-1].street)
            if cue:
                cues.append(cue)
        street = stretches[end - 1].name
        if end < len(stretches):
            side = _side_of(way, trip.end(trip.stops[leg]), stretches[end].start)
            cues.append(_Cue(end, "stop", street, f"Arrive at stop {trip.stop_numbers[leg]}{side}"))
        else:
            side = _side_of(way, route.target, way.length)
            cues.append(_Cue(end, "arrive", street, f"Arrive at your destination{side}"))
    return cues


def _departure(way: Way, limit: int) -> _Cue:
    first = way.stretches[0]
    heading = way.heading(0, min(_FIRST_HEADING * way.metre, way.stretches[limit - 1].end))
    towards = _COMPASS[round(cmath.phase(heading) / (math.pi / 4)) % len(_COMPASS)]
    if first.kind == "ferry":
        return _Cue(0, "depart", first.name, _take_the_ferry(first))
    return _Cue(0, "depart", first.name, f"Head {towards}{_onto(first, 'on')}")


def _side_of(way: Way, end: NodeId, distance: float) -> str:
    """Such as ", on the left", for a place beside the street."""
    if not isinstance(end, Spot) or end.gap < _ON_THE_STREET * way.metre:
        return ""
    x, y = to_plane(way.network, place_in_crs(way.network, end))[0]
    heading = way.heading(distance - _ON_THE_STREET * way.metre, distance)
    angle = math.degrees(cmath.phase((complex(x, y) - way.at(distance)) * heading.conjugate()))
    return f", on the {_side(angle)}" if SLIGHT < abs(angle) < SHARP else ""


def _cue_for(way: Way, decision: Decision, limit: int, last_told: str) -> _Cue | None:
    """`limit` is the stretch at which the next cue is, and `last_told` the street of the cue before."""
    at = decision.first
    if decision.kind == "roundabout" and decision.last == limit:  # The leg ends on it.
        is_on_it_already = way.stretches[max(at - 1, 0)].is_roundabout
        return None if is_on_it_already else _Cue(at, "roundabout", way.stretches[at].name, "Enter the roundabout")
    entered, reached = _ahead(way, decision.last, limit)
    if decision.kind == "name" and entered.name == last_told:
        return None
    if decision.kind == "ferry" and entered.kind == "ferry":
        return _Cue(at, "continue", entered.name, _take_the_ferry(entered))
    if decision.kind == "roundabout" and not decision.exit_number:
        at = decision.last

    action, words = _action(decision, way.network.mode)
    words += _whither(way, decision, entered, last_told)
    if reached is not entered:
        words += f" towards {reached.name}"
    elif not entered.name and entered.kind in _UNNAMED:
        near = entered.start + _ONLY_A_LINK * way.metre
        beyond = next((later for later in range(decision.last, limit) if way.stretches[later].start > near), limit)
        crossed = road_crossed(way, at, beyond)
        words += f", across {crossed}" if crossed else ""
    return _Cue(at, action, reached.name, words)


def _action(decision: Decision, mode: str | None) -> tuple[str, str]:
    """Its name in the table, and the words with which its instruction begins."""
    if decision.kind == "roundabout" and decision.exit_number:
        return "roundabout", f"At the roundabout, take the {_ordinal(decision.exit_number)} exit"
    if decision.kind == "roundabout":
        return "roundabout", "Leave the roundabout"
    if decision.kind == "back":
        return "u-turn", "Turn back" if mode == "walk" else "Make a U-turn"
    if decision.kind == "ferry":
        return "continue", "Leave the ferry and continue"
    if not decision.side:
        return "continue", {"fork": "Take the middle way", "name": "Continue"}.get(decision.kind, "Continue straight")
    side = _side(decision.side)
    if decision.kind == "fork":
        return f"slight-{side}", f"Keep {side}"

    # Of two ways on one side, the gentler is slight, or else the other is sharp.
    angle = abs(decision.angle)
    alike = [abs(rival) for rival in decision.rivals if SLIGHT <= rival * decision.side <= SHARP]
    if angle < SLIGHT or any(angle < rival < 180 - angle for rival in alike):
        return f"slight-{side}", f"Bear {side}"
    if angle > SHARP or any(180 - angle <= rival < angle for rival in alike):
        return f"sharp-{side}", f"Turn sharp {side}"
    return side, f"Turn {side}"


def _whither(way: Way, decision: Decision, entered: Stretch, last_told: str) -> str:
    """Such as " onto High Street"."""
    before = way.stretches[max(decision.first - 1, 0)]
    if decision.kind == "back":
        return _onto(entered, "on")
    if entered.is_beside and way.network.mode == "bike" and entered.kind in _UNNAMED:
        return f" onto {_UNNAMED[entered.kind]} along {entered.name}"
    if not entered.name and entered.kind not in _UNNAMED:
        stands_out = decision.kind != "roundabout" and (is_ramp(entered) or before.kind in _UNNAMED)
        return _onto(entered, "onto") if stands_out else ""  # One unnamed road is like another.
    if is_ramp(entered) and entered.name == before.name and decision.kind != "roundabout":
        return " onto the ramp"  # The name would not tell it from the road that it leaves.
    is_staying = decision.kind in ("turn", "fork") and last_told == before.name == entered.name != ""
    return _onto(entered, "to stay on" if is_staying and entered.kind != "steps" else "onto")


def _ahead(way: Way, first: int, limit: int) -> tuple[Stretch, Stretch]:
    """The stretch that a step leads onto, and the street to which that leads if it is a ramp or an unnamed road."""
    ahead = way.stretches[first : max(limit, first + 1)]
    entered = ahead[0]
    if entered.kind in ("steps", "ferry"):
        return entered, entered
    streets = [list(run) for _, run in itertools.groupby(ahead, lambda stretch: (stretch.name, is_ramp(stretch)))]
    link = _ONLY_A_LINK * way.metre
    for street in streets:
        if street[0].start - entered.start <= link < street[-1].end - entered.start and street[0].name:
            entered = street[0]
            break
    if entered.kind in _UNNAMED or (entered.name and not is_ramp(entered)):
        return entered, entered
    beyond = (stretch for stretch in ahead if stretch.start > entered.start and stretch.name and not is_ramp(stretch))
    reached = next(beyond, entered)
    return entered, entered if reached.name == entered.name else reached


def _side(angle: float) -> str:
    return "left" if angle > 0 else "right"


def _onto(stretch: Stretch, preposition: str) -> str:
    """Such as " onto High Street". It is "" where nothing is known of the street."""
    if stretch.name and stretch.kind != "steps":
        return f" {preposition} road {stretch.name}" if stretch.name.isdigit() else f" {preposition} {stretch.name}"
    if is_ramp(stretch):
        return f" {preposition} the ramp"
    return f" {preposition} {_UNNAMED.get(stretch.kind, 'the road')}" if stretch.kind else ""


def _take_the_ferry(stretch: Stretch) -> str:
    return f"Take the ferry {stretch.name}".rstrip()


def _ordinal(number: int) -> str:
    ending = "th" if 10 < number % 100 < 14 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{ending}"
