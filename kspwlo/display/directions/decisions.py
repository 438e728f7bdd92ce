"""Where a route does what its traveller would not do unasked.

Between two steps, a traveller follows the street that they are on, and else goes straight on. Each place where that
would lose the route, or leave them in doubt, is a decision. Those that lie within one junction make one manoeuvre.
"""

import cmath
import itertools
import math
from typing import Literal, NamedTuple

import numpy as np

from kspwlo.display.directions.stretches import Stretch, Way, kind_of, name_of
from kspwlo.network import Network
from kspwlo.network.directions import REACH_METRES, line_numbers, on_roundabouts, turn_angles, ways_back
from kspwlo.network.roads import is_side_line

# In degrees.
STRAIGHT = 25
SLIGHT = 50
SHARP = 135
BACK = 155
_FORK = 45  # Ways that part by less are branches of a fork.
_WIDEST_BRANCH = 60
_DEAD_AHEAD = 10
_SAME_LINE = 0.1
_CLEARLY_STRAIGHTER = 25
_ROUND_THE_BLOCK = 225

# In metres.
_WIDEST_JUNCTION = 45
_LONGEST_SLIP_ROAD = 100
_ASIDE = 15  # So far to the side, one is still in the same place.
_ACROSS_THE_ROAD = 25
_WORTH_NAMING = 100

# A street is no rival to one that is two ranks above it.
_RANKS = {"motorway": 5, "trunk": 5, "primary": 4, "secondary": 4, "tertiary": 3}
_SIDE_STREET = 2
_LANE_OR_PATH = 0
_LANES_AND_PATHS = {"service", "track", "footway", "path", "cycleway", "steps", "bridleway", "platform", "corridor"}


class Exit(NamedTuple):
    """A way out of a junction. The angle is positive to the left."""

    angle: float
    name: str
    kind: str

    @property
    def rank(self) -> int:
        return _rank(self.kind)


class Decision(NamedTuple):
    """It begins where the stretch `first` does, and ends where `last` begins, on which the route goes on.

    A "name" is a street that ends while the way ahead is plain. A "bend" is no decision by itself.
    """

    kind: Literal["turn", "fork", "name", "bend", "back", "roundabout", "ferry"]
    first: int
    last: int
    angle: float = 0
    rivals: tuple[float, ...] = ()  # the angles of the ways that are not taken
    branch: int = 0  # of a fork: 1 for the left one, -1 for the right, and 0 for one in the middle
    exit_number: int = 0  # of a roundabout; 0 if the leg starts or ends on it

    @property
    def side(self) -> int:
        """1 for left, -1 for right, and 0 for straight on."""
        if self.kind == "fork":
            return self.branch
        return 0 if abs(self.angle) < STRAIGHT else int(np.sign(self.angle))


def decisions_on(way: Way, start: int, end: int) -> list[Decision]:
    """Those of one leg, whose stretches are from `start` up to `end`."""
    stretches = way.stretches
    found = []
    at = start if start or stretches[0].is_roundabout else 1
    while at < end:
        decision = _round_a_roundabout(way, at, start, end) if stretches[at].is_roundabout else _decision_at(way, at)
        if decision:
            found.append(decision)
        at = (decision.last if decision else at) + 1
    found = [decision for decision in found if _counts(way, decision, found)]
    return [manoeuvre for manoeuvre in _as_manoeuvres(way, found) if manoeuvre.kind != "bend"]


# One junction at a time.


def _decision_at(way: Way, at: int) -> Decision | None:
    network = way.network
    before, after = way.stretches[at - 1 : at + 1]
    if after.place != before.place and after.edge in ways_back(network, before.edge):
        return Decision("back", at, at)
    if (before.kind == "ferry") != (after.kind == "ferry"):
        return Decision("ferry", at, at)
    angle = _angle_between(way, after.start, after.start)
    rivals = []
    if after.is_at_junction:
        angle = turn_angles(network, np.array([before.edge]), np.array([after.edge])).item()
        # A square's outline may lie on the very line of a street.
        exits = _other_exits(network, before.edge, after.edge)
        rivals = [rival for rival in exits if abs(rival.angle - angle) > _SAME_LINE]
    turn = Decision("turn", at, at, angle, tuple(rival.angle for rival in rivals))
    is_straight = abs(angle) < SLIGHT

    if before.is_beside or after.is_beside:
        if _is_same_street(before, after) and is_straight and not _joins_a_cycle_path(way, before, after):
            return None
        if before.name and before.name != after.name:  # That road goes on, whether or not the map joins the two.
            return turn if rivals or not is_straight else turn._replace(kind="name")
    if rivals:
        return _among_rivals(way, turn, rivals)
    if is_straight:
        return None
    if after.is_at_junction and not _is_same_street(before, after) and _streets_meet(network, before.edge, after.edge):
        return turn
    return turn._replace(kind="bend") if _rank(after.kind) == _LANE_OR_PATH else None


def _among_rivals(way: Way, turn: Decision, rivals: list[Exit]) -> Decision | None:
    before, after = way.stretches[turn.first - 1 : turn.first + 1]
    is_same_street = _is_same_street(before, after)
    deviation = abs(turn.angle)
    rank = min(_rank(before.kind), _rank(after.kind))
    equals = [rival for rival in rivals if rival.rank > rank - 2 or _is_same_street(before, rival)]

    sides = {int(np.sign(turn.angle - rival.angle)) for rival in equals if _is_branch(rival, turn.angle, before, after)}
    if sides and deviation < _WIDEST_BRANCH:
        return turn._replace(kind="fork", branch=sum(sides))
    doubt = 0 if is_same_street and deviation < SLIGHT else _CLEARLY_STRAIGHTER
    if any(abs(rival.angle) < deviation + doubt for rival in equals):
        return turn
    if deviation > SLIGHT:
        runs_on = any(abs(rival.angle) < SLIGHT for rival in rivals)
        return turn if runs_on or before.name != after.name else None
    if is_same_street:
        return None
    street_turns_off = any(_is_same_street(before, rival) and abs(rival.angle) < SHARP for rival in rivals)
    bears_off = deviation > STRAIGHT and bool(equals)
    if street_turns_off or bears_off:
        return turn

    ranks = [rival.rank for rival in rivals if rival.rank >= rank and abs(rival.angle) < SHARP]
    is_crossroads = len(ranks) > 1 or max(ranks, default=rank) > rank
    joins_from_the_side = any(_is_same_street(after, rival) for rival in rivals)
    if (is_crossroads or joins_from_the_side) and before.name and after.name:
        return turn._replace(kind="name") if _named_length(way, turn.first) >= _WORTH_NAMING * way.metre else None
    return None


def _is_branch(rival: Exit, angle: float, before: Stretch, after: Stretch) -> bool:
    """Whether it parts from the route so gently that one could take it for the way ahead."""
    if abs(rival.angle - angle) >= (_FORK if abs(angle) > _DEAD_AHEAD else STRAIGHT):
        return False
    if abs(rival.angle) < abs(angle):
        return True
    if is_ramp(rival) and not is_ramp(before) and not is_ramp(after) and abs(angle) < STRAIGHT:
        return False  # Nobody takes an exit unasked.
    return not _is_same_street(before, after) or rival.name in ("", before.name)


def _is_same_street(one: Stretch, other: Stretch | Exit) -> bool:
    return one.name == other.name != ""


def is_ramp(street: Stretch | Exit) -> bool:
    return street.kind.endswith("_link")


def _other_exits(network: Network, before: int, after: int) -> list[Exit]:
    junction = network.head.item(before)
    taken = {after, *ways_back(network, before)}
    edges = [edge for edge in _leaving(network, junction) if edge not in taken]
    angles = turn_angles(network, np.full(len(edges), before), np.array(edges, np.intp))
    return [
        Exit(angle, name_of(network, edge), kind_of(network, edge))
        for edge, angle in zip(edges, angles.tolist(), strict=True)
    ]


def _leaving(network: Network, node: int) -> range:
    return range(network.forward.start.item(node), network.forward.start.item(node + 1))


def _streets_meet(network: Network, before: int, after: int) -> bool:
    """Whether a third street ends where two edges meet, though it may not be entered."""
    line = line_numbers(network)
    return bool(set(line[network.head == network.head[before]].tolist()) - {line[before], line[after]})


def _rank(kind: str) -> int:
    return _LANE_OR_PATH if kind in _LANES_AND_PATHS else _RANKS.get(kind.removesuffix("_link"), _SIDE_STREET)


def _joins_a_cycle_path(way: Way, before: Stretch, after: Stretch) -> bool:
    return way.network.mode == "bike" and after.is_beside and not is_side_line(way.network, before.edge)


def _named_length(way: Way, at: int) -> float:
    """How far the route keeps to the street of a stretch."""
    first = way.stretches[at]
    others = (stretch.start for stretch in way.stretches[at:] if stretch.name != first.name)
    return next(others, way.length) - first.start


def _round_a_roundabout(way: Way, at: int, start: int, end: int) -> Decision:
    stretches = way.stretches
    last = next((later for later in range(at, end) if not stretches[later].is_roundabout), end)
    if last == end or (at == start and stretches[max(at - 1, 0)].is_roundabout):
        return Decision("roundabout", at, last)
    # The first exit may leave from the very node where the route enters. One that leads back is the last, though.
    number = 1 + sum(abs(angle) < SHARP for angle in _exits_from_ring(way, at)[1])
    for passed in range(at + 1, last):
        number += len(_exits_from_ring(way, passed)[1])
    own, others = _exits_from_ring(way, last)
    number += sum(abs(other) > abs(own) for other in others)  # Of two exits at one node, the sharper comes first.
    return Decision("roundabout", at, last, exit_number=number)


def _exits_from_ring(way: Way, at: int) -> tuple[float, list[float]]:
    """The route's angle where a stretch starts, and those of the roads that leave the roundabout there."""
    network = way.network
    before, after = way.stretches[at - 1 : at + 1]
    if not after.is_at_junction:
        return 0, []
    exits = [
        edge
        for edge in _leaving(network, network.head[before.edge])
        if edge != after.edge and not on_roundabouts(network)[edge]
        if _rank(kind_of(network, edge)) > _LANE_OR_PATH  # Nobody counts driveways and paths.
    ]
    own, *others = turn_angles(network, np.array([before.edge]), np.array([after.edge, *exits])).tolist()
    return own, others


def road_crossed(way: Way, first: int, end: int) -> str:
    """The name of a road that runs across these stretches, or ""."""
    for before, after in itertools.pairwise(way.stretches[first:end]):
        exits = _other_exits(way.network, before.edge, after.edge) if after.is_at_junction else []
        roads = [each for each in exits if each.name and each.rank > _LANE_OR_PATH and each.name != after.name]
        for one, other in itertools.combinations(roads, 2):
            if one.name == other.name and one.angle * other.angle < 0:
                return one.name
    return ""


# Several decisions as one manoeuvre.


def _counts(way: Way, decision: Decision, decisions: list[Decision]) -> bool:
    """A bend counts only if it undoes a turn beside it, as at a kerb. A new name does not if a turn follows at once."""
    if decision.kind not in ("bend", "name"):
        return True
    here = way.stretches[decision.first].start
    others = [(other, way.stretches[other.first].start - here) for other in decisions if other.kind in ("turn", "fork")]
    if decision.kind == "name":
        return not any(0 < ahead <= _WIDEST_JUNCTION * way.metre for _, ahead in others)
    return any(abs(ahead) <= REACH_METRES * way.metre and other.side == -decision.side for other, ahead in others)


def _as_manoeuvres(way: Way, decisions: list[Decision]) -> list[Decision]:
    """Each takes in as many of the following decisions as it can."""
    stretches = way.stretches
    starts = [stretches[decision.first].start for decision in decisions] + [way.length]
    manoeuvres = []
    first = 0
    while first < len(decisions):
        low = stretches[decisions[first - 1].last].start if first else 0
        end = first + 1
        manoeuvre = _through_a_slip_road(way, decisions[first], low, starts[end])
        for later in range(first + 2, len(decisions) + 1):
            if not _lie_in_one_junction(way, decisions[first:later]):
                break
            joined = _joined(way, decisions[first:later], low, starts[later])
            if joined:
                end = later
                manoeuvre = joined
        manoeuvres.append(_with_its_whole_angle(way, manoeuvre, low, starts[end]))
        first = end
    return manoeuvres


def _angle_between(way: Way, start: float, end: float, low: float = 0, high: float = math.inf) -> float:
    """By how much the route has turned at `end`, since `start`. It looks back to `low` at most, and on to `high`."""
    arriving, leaving = _headings(way, start, end, low, high)
    return math.degrees(cmath.phase(leaving * arriving.conjugate() + 0))


def _headings(way: Way, start: float, end: float, low: float, high: float) -> tuple[complex, complex]:
    reach = REACH_METRES * way.metre
    return way.heading(max(start - reach, low), start), way.heading(end, min(end + reach, high))


def _is_slip_road(way: Way, stretch: Stretch) -> bool:
    return is_ramp(stretch) or (not stretch.name and stretch.kind != "" and way.network.mode == "drive")


def _through_a_slip_road(way: Way, decision: Decision, low: float, high: float) -> Decision:
    """A short slip road that ends without a choice is just the way to turn there."""
    stretches = way.stretches
    end = next((at for at in range(decision.first, len(stretches)) if not _is_slip_road(way, stretches[at])), 0)
    start = stretches[decision.first].start
    is_short = end > decision.first and stretches[end].start < min(high, start + _LONGEST_SLIP_ROAD * way.metre)
    if decision.kind not in ("turn", "fork") or not is_short:
        return decision
    angle = _angle_between(way, start, stretches[end].start, low, high)
    return Decision("turn", decision.first, end, angle) if angle * decision.side > SLIGHT else decision


def _with_its_whole_angle(way: Way, turn: Decision, low: float, high: float) -> Decision:
    """A turn with a rounded corner begins as a slight one, and a pavement may round it between two junctions."""
    if turn.kind not in ("turn", "name") or abs(turn.angle) > SLIGHT:
        return turn
    before = way.stretches[turn.first - 1]
    after = way.stretches[turn.last]
    reach = REACH_METRES * way.metre
    start = before.end
    if (before.is_beside or after.is_beside) and before.name != after.name:
        if before.is_beside:
            start = max(start - reach, min(low + reach, start))
    elif not turn.side or any(rival * turn.side > abs(turn.angle) for rival in turn.rivals):
        return turn
    end = max(min(after.start + 2 * reach, high - reach), after.start)
    whole = _angle_between(way, start, end, low, high)
    return turn._replace(angle=whole) if abs(turn.angle) < abs(whole) < SHARP and whole * turn.side >= 0 else turn


def _lie_in_one_junction(way: Way, group: list[Decision]) -> bool:
    if any(decision.kind in ("back", "roundabout", "ferry") for decision in group):
        return False
    inside = way.stretches[group[0].first : group[-1].last]
    if any(stretch.kind == "steps" for stretch in inside):  # They lead to another level.
        return False
    width = _LONGEST_SLIP_ROAD if all(_is_slip_road(way, stretch) for stretch in inside) else _WIDEST_JUNCTION
    return inside[-1].end - inside[0].start <= width * way.metre


def _joined(way: Way, group: list[Decision], low: float, high: float) -> Decision | None:
    """The one manoeuvre that these decisions are, if they are. It is a "bend" if they come to nothing."""
    before, *inside, after = way.stretches[group[0].first - 1 : group[-1].last + 1]
    angle = _angle_between(way, before.end, after.start, low, high)
    turn = Decision("turn", group[0].first, group[-1].last, angle)
    is_same_street = _is_same_street(before, after)
    has_pavements = before.is_beside or after.is_beside
    is_tiny = after.start - before.end <= _ASIDE * way.metre
    if abs(sum(decision.angle for decision in group)) > _ROUND_THE_BLOCK:
        return None
    if all(decision.kind == "bend" for decision in group):
        return None
    if abs(angle) > BACK:
        return turn._replace(kind="back") if is_same_street else None

    forks = [decision for decision in group if decision.kind == "fork"]
    if forks and not has_pavements:
        if abs(angle) < SLIGHT and all(decision.side == forks[0].side or decision.kind == "name" for decision in group):
            return turn._replace(kind="fork", branch=forks[0].branch)
        # Whoever just turns, or just goes straight on, may take the other branch.
        if (abs(angle) < SLIGHT and not is_tiny) or (group[-1].kind == "fork" and group[-1].side == -turn.side):
            return None
    if group[0].kind == "fork" and group[0].side == -turn.side != 0 and not is_tiny:
        return None
    is_slip_road = all(_is_slip_road(way, stretch) for stretch in inside) and group[0].side == turn.side
    aside = (_ACROSS_THE_ROAD if has_pavements else _ASIDE) * way.metre
    if not (is_slip_road and abs(angle) > SLIGHT) and not _has_the_shape(way, group, turn, aside, low, high):
        return None
    untold = [each for each in group if each.side != turn.side or (each is not group[0] and not is_tiny)]
    if not after.name and any(map(_leaves_the_way_ahead, untold)):
        return None  # With no name to go by, the traveller would stay on that way.
    if _joins_a_cycle_path(way, before, after) and group[0].side and not forks and abs(angle) <= SLIGHT:
        return turn._replace(kind="fork", branch=group[0].side)
    if not turn.side and not is_same_street and not after.is_beside and _leaves_the_way_ahead(group[0]):
        return None  # "Straight on" would be that other way.
    if not is_same_street or forks or abs(angle) > (SLIGHT if has_pavements else STRAIGHT):
        return turn
    return turn._replace(kind="bend")


def _leaves_the_way_ahead(decision: Decision) -> bool:
    return abs(decision.angle) > SLIGHT and any(abs(rival) < SLIGHT for rival in decision.rivals)


def _has_the_shape(way: Way, group: list[Decision], turn: Decision, aside: float, low: float, high: float) -> bool:
    """Whether the route strays no further than `aside` from what the one `turn` says."""
    starts = [stretch.start for stretch in way.stretches[turn.first : turn.last + 1]]
    points = np.array([way.at(start) for start in starts])
    arriving, leaving = _headings(way, starts[0], starts[-1], low, high)
    off_the_way_in = np.abs(((points - points[0]) * arriving.conjugate()).imag)
    off_the_way_out = np.abs(((points - points[-1]) * leaving.conjugate()).imag)
    if not turn.side:
        # A way without a name must be plain to see from across the junction.
        return bool(np.all(off_the_way_in <= (aside if way.stretches[turn.last].name else _ASIDE / 2 * way.metre)))

    # A turn that is told too early would send the traveller into the street before.
    first_turn = next((decision for decision in group if decision.angle * turn.side > STRAIGHT / 2), group[0])
    if way.stretches[first_turn.first].start - starts[0] > aside:
        return False
    if any(decision.angle * turn.side < -SLIGHT for decision in group):
        return bool(max(off_the_way_out[0], off_the_way_in[-1]) <= aside)
    return bool(np.all(np.minimum(off_the_way_in, off_the_way_out) <= aside))
