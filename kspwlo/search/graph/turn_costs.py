"""What it costs to turn: by the angle on a map, or turn by turn on a typed graph."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, real_number, show, unknown_choice
from kspwlo.network import Network
from kspwlo.network.connectivity import travel_mode
from kspwlo.network.core import MAX_WEIGHT
from kspwlo.network.directions import keeps_left, line_numbers, turn_angles
from kspwlo.network.recent import recent
from kspwlo.network.samples import ranges
from kspwlo.network.weights import Weight

# In degrees. Between the first two, the cost rises evenly.
STRAIGHT_ON = 30
FULL_TURN = 90
TURNING_BACK = 160
COLUMNS_IN_SECONDS = ("travel_time", "comfort")
# A street map has about three turns for each edge. A hub of 5,000 edges has 25 million.
MOST_TURNS_PER_EDGE = 20
TURNS_ALWAYS_PRICED = 2_000_000


@dataclass(frozen=True)
class TurnCosts:
    """What a turn at a junction costs, in the unit of the weight. A bend in a street costs nothing.

    A turn of under 30° is free, and one of 90° or more costs the full amount. Where traffic keeps left, `right` and
    `left` swap.

    Parameters
    ----------
    right
        A turn that crosses no oncoming traffic.
    left
        A turn that does.
    back
        A turn of over 160°: a U-turn, or a hairpin from one carriageway onto the other.

    Examples
    --------
    >>> import kspwlo
    >>> places = {"s": (0, 0), "a": (1, 0), "b": (2, 0), "t": (1, 1)}
    >>> corner = kspwlo.Network.from_edges([("s", "a", 1), ("a", "b", 1), ("a", "t", 1)], positions=places)
    >>> kspwlo.solve(corner, "s", "t", turn_costs=kspwlo.TurnCosts(right=8, left=15, back=60)).costs
    [17.0]
    """

    right: float = 0
    left: float = 0
    back: float = 0

    def __post_init__(self) -> None:
        for name, cost in vars(self).items():
            vars(self)[name] = real_number(f"The turn cost {name}", cost, 0, MAX_WEIGHT)


# In seconds. To turn back, a cyclist waits for a gap in both streams of traffic, just as a driver does.
TYPICAL = {"walk": TurnCosts(2, 2, 5), "bike": TurnCosts(4, 6, 60), "drive": TurnCosts(8, 15, 60)}

AskedTurnCosts = str | TurnCosts | Mapping[tuple[Hashable, ...], float] | None


class TurnTable(NamedTuple):
    """The turns from edge e are the rows from `start[e]` on, in the order of the edges that leave its head."""

    start: NDArray[np.int64]
    cost: NDArray[np.float64]
    is_banned: NDArray[np.bool_]

    def rows(self, network: Network, before: Any, after: Any) -> Any:
        return self.start[before] + after - network.forward.start[network.head[before]]


def check_turn_costs(asked: object) -> AskedTurnCosts:
    if asked is None or isinstance(asked, TurnCosts):
        return asked
    if isinstance(asked, Mapping):
        for turn in asked:
            if not isinstance(turn, tuple) or len(turn) != 3:
                raise KspwloError(
                    f'turn_costs names {show(turn)}. Give three nodes for each turn, as in {{("s", "a", "t"): 3}}, '
                    "or give kspwlo.TurnCosts(right=8, left=15, back=60)."
                )
        costs = {turn: real_number(f"The cost of the turn {show(turn)}", asked[turn], 0, MAX_WEIGHT) for turn in asked}
        return costs or None
    if not isinstance(asked, str) or asked != "typical":
        raise unknown_choice("turn_costs", asked, ["typical"], "Give a kspwlo.TurnCosts, a mapping of turns, or")
    return asked


def fit_turn_costs(network: Network, asked: AskedTurnCosts) -> AskedTurnCosts:
    if asked is not None:
        _refuse_too_many_turns(network)
    if isinstance(asked, Mapping):
        for turn in asked:
            _edges_of(network, turn)
    elif asked is not None and not network.has_coordinates:
        raise KspwloError(
            f"Turns are priced by their angles, and {network.name} has no coordinates.",
            kind="turns-need-coordinates",
            remedy='Name each turn instead, as in turn_costs={("s", "a", "t"): 3}.',
        )
    return asked


def count_turns(network: Network) -> int:
    return network.derived("turn count", lambda: int(_turns_per_node(network).sum()))


def _turns_per_node(network: Network) -> NDArray[np.int64]:
    entering = np.bincount(network.head, minlength=network.node_count)
    return entering * np.bincount(network.tail, minlength=network.node_count)


def _refuse_too_many_turns(network: Network) -> None:
    turns = count_turns(network)
    if turns <= max(TURNS_ALWAYS_PRICED, MOST_TURNS_PER_EDGE * network.edge_count):
        return
    per_node = _turns_per_node(network)
    hub = int(per_node.argmax())
    raise KspwloError(
        f"{network.name} has {turns:,} turns, which are too many to price. "
        f"Node {show(network.nodes[hub])} alone has {per_node[hub]:,}.",
        kind="too-many-turns",
        remedy="Leave out turn_costs.",
        turns=turns,
    )


def is_in_seconds(network: Network, weight: Weight) -> bool:
    """A mix is, if it adds other things to a time."""
    factors = weight if isinstance(weight, Mapping) else {weight or network.weight: 1}
    return sum(factors.get(column, 0) for column in COLUMNS_IN_SECONDS) == 1


def check_unit(network: Network, weight: Weight, asked: AskedTurnCosts) -> None:
    if asked == "typical" and not is_in_seconds(network, weight):
        has_time = "travel_time" in network.columns
        choose = 'Give weight="travel_time", or' if has_time else 'Add a column "travel_time" as the weight, or give'
        raise KspwloError(
            f"Typical turn costs are in seconds, and the weight is {show(weight or network.weight)}.",
            kind="turns-need-seconds",
            remedy=f"{choose} a kspwlo.TurnCosts in the weight's own unit.",
        )


def typical_turn_costs(network: Network) -> TurnCosts:
    return TYPICAL[travel_mode(network)]


def turn_table(network: Network, asked: AskedTurnCosts) -> TurnTable:
    size = 9 * count_turns(network) + 8 * network.edge_count
    return recent(network, "turn tables", cache_key(asked), lambda: _turn_table(network, asked), size)


def cache_key(asked: AskedTurnCosts) -> Hashable:
    return tuple(asked.items()) if isinstance(asked, Mapping) else asked


def _turn_table(network: Network, asked: AskedTurnCosts) -> TurnTable:
    first = network.forward.start[network.head]
    end = network.forward.start[network.head + 1]
    before, after = ranges(first, end)
    line = line_numbers(network)
    is_reversal = (line[before] == line[after]) & (network.head[after] == network.tail[before]) & (before != after)
    is_bend = _streets_meeting(network)[network.head[before]] == 2
    # On a map, nobody may turn back in mid-street. It would be a cheap way round a dear turn.
    is_banned = is_reversal & is_bend & (network.crs is not None)
    table = TurnTable(np.concatenate([[0], np.cumsum(end - first)]), np.zeros(len(before)), is_banned)
    if isinstance(asked, Mapping):
        for turn, cost in asked.items():
            rows = table.rows(network, *np.meshgrid(*_edges_of(network, turn)))
            table.cost[rows] = cost
            table.is_banned[rows] = False
        return table

    costs = asked if isinstance(asked, TurnCosts) else typical_turn_costs(network)
    angle = turn_angles(network, before, after)  # positive to the left
    crosses_traffic = (angle > 0) != keeps_left(network)
    sharpness = np.clip((np.abs(angle) - STRAIGHT_ON) / (FULL_TURN - STRAIGHT_ON), 0, 1)
    table.cost[:] = sharpness * np.where(crosses_traffic, costs.left, costs.right)
    table.cost[np.abs(angle) > TURNING_BACK] = costs.back
    table.cost[is_bend] = 0
    table.cost[is_reversal] = costs.back
    return table


def _streets_meeting(network: Network) -> NDArray[np.intp]:
    """Per node. The two directions of a street count once."""
    one_of_each = np.unique(line_numbers(network), return_index=True)[1]
    ends = np.append(network.tail[one_of_each], network.head[one_of_each])
    return np.bincount(ends, minlength=network.node_count)


def _edges_of(network: Network, turn: tuple[Hashable, ...]) -> tuple[list[int], list[int]]:
    try:
        return network.find_edges(turn[:2]), network.find_edges(turn[1:])
    except KspwloError as error:
        raise error.within(f"In turn_costs, the turn {show(turn)}") from None
