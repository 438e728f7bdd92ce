"""Turn restrictions: from OpenStreetMap's relations to the sequences of nodes that they forbid."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from kspwlo.readers.osm.access import ACCESS_KEYS, CONDITIONAL, Clause, Tags, When, clauses_of, listed, when_of

Walk = tuple[int, ...]
Exits = Callable[[int], Collection[int]]

# Why a restriction is left out, as the summary says it.
OTHER_TRAFFIC = "for other traffic"
OCCASIONAL = "conditional"  # between given dates, in wet weather, and the like
BROKEN = "broken"
ELSEWHERE = "off these streets"
OBEYED = "obeyed"

# A restriction binds a mode's own traffic, or heavy lorries. These are the words by which it names each.
LORRY = "lorry"
_VEHICLES = {mode: keys[:-1] for mode, keys in ACCESS_KEYS.items()}
_VEHICLES[LORRY] = ("hgv", "goods", "motor_vehicle", "vehicle")
# The type once named the vehicle, as the key does now.
RESTRICTION_TYPES = ("restriction", *sorted({f"restriction:{key}" for keys in _VEHICLES.values() for key in keys}))
# How a time was tagged before there were conditional tags.
_DATE_KEYS = ("date_on", "date_off", "day_on", "day_off")
MOST_MEMBERS = 50


class Member(NamedTuple):
    """`kind` is "n" for a node, "w" for a way and "r" for a relation."""

    kind: str
    ref: int
    role: str


class Restriction(NamedTuple):
    tags: Tags
    members: Sequence[Member]


class Way(NamedTuple):
    """The nodes of a way, and whether the mode may travel along and against their order."""

    nodes: Sequence[int]
    forward: bool
    backward: bool

    def before(self, node: int) -> set[int]:
        """The nodes from which this way leads to `node`."""
        return {tail for tail, head in self._moves() if head == node != tail}

    def after(self, node: int) -> set[int]:
        return {head for tail, head in self._moves() if tail == node != head}

    def _moves(self) -> list[tuple[int, int]]:
        return [*pairwise(self.nodes)] * self.forward + [*pairwise(self.nodes[::-1])] * self.backward


class _LeftOutError(Exception):
    """Its argument is the reason."""


def forbidden_walks(
    restrictions: Iterable[Restriction], traffic: str, ways: Mapping[int, Way], exits: Exits
) -> tuple[set[Walk], Counter[str]]:
    """The sequences of nodes that may not be followed, and how many restrictions were obeyed or left out.

    `traffic` is a mode, or `LORRY`. `exits` gives the nodes that are one step on from a node.
    """
    walks: set[Walk] = set()
    outcomes: Counter[str] = Counter()
    for restriction in restrictions:
        try:
            walks.update(_forbidden_by(restriction, traffic, ways, exits))
            outcomes[OBEYED] += 1
        except _LeftOutError as reason:
            outcomes[str(reason)] += 1
    return walks, outcomes


def for_other_traffic(restriction: Restriction, mode: str) -> bool:
    try:
        _rule(restriction.tags, mode)
    except _LeftOutError as reason:
        return reason.args == (OTHER_TRAFFIC,)
    return False


def _forbidden_by(restriction: Restriction, traffic: str, ways: Mapping[int, Way], exits: Exits) -> list[Walk]:
    def is_open(walk: Walk) -> bool:
        return all(head in exits(tail) for tail, head in pairwise(walk))

    only = _rule(restriction.tags, traffic).startswith("only_")
    turns = [turn for turn in _turns(restriction.members, ways, only) if is_open(turn[:-1] if only else turn)]
    if not turns:
        raise _LeftOutError(ELSEWHERE)
    if not only:
        return turns
    allowed = {turn[:length] for turn in turns for length in range(2, len(turn) + 1)}
    onward = ((*walk, node) for walk in allowed.difference(turns) for node in exits(walk[-1]))
    return [walk for walk in onward if walk not in allowed]


def _rule(tags: Tags, traffic: str) -> str:
    """What the relation tells this traffic, such as no_left_turn. A rule for certain hours holds at all."""
    keys = [f"restriction:{vehicle}" for vehicle in _VEHICLES[traffic]]
    if tags.get("type") in keys or (tags.get("type") == "restriction" and traffic != "walk"):
        keys.append("restriction")
    # An exception for vans is none for heavy lorries.
    if listed(tags.get("except", "")).intersection(_VEHICLES[traffic]) - {"goods"}:
        raise _LeftOutError(OTHER_TRAFFIC)
    clauses = _clauses(tags, keys)
    if not clauses and not any(key.startswith("restriction") and key not in keys for key in tags):
        raise _LeftOutError(BROKEN)
    rules = [each for each in clauses if each.value != "none" and (each.over is None or traffic == LORRY)]
    if not rules:
        raise _LeftOutError(OTHER_TRAFFIC)
    rule = next((each for each in rules if each.recurs), rules[0])
    if not rule.value.startswith(("no_", "only_")):
        raise _LeftOutError(BROKEN)
    has_dates = any(when_of(tags[key].lower()) is When.DATES for key in _DATE_KEYS if key in tags)
    if has_dates or not rule.recurs or rule.value.endswith("_on_red"):
        raise _LeftOutError(OCCASIONAL)
    return rule.value


def _clauses(tags: Tags, keys: Sequence[str]) -> list[Clause]:
    """The rules under these keys, down to the most specific one that has no condition."""
    clauses: list[Clause] = []
    for key in keys:
        rule = tags.get(key, "")
        conditional = [*clauses_of(rule), *clauses_of(tags.get(key + CONDITIONAL, ""))]
        if rule and "@" not in rule:
            return [Clause(rule, When.ALWAYS, for_local_traffic=False, over=None), *clauses, *conditional]
        clauses += conditional
    return clauses


def _turns(members: Sequence[Member], ways: Mapping[int, Way], only: bool) -> Iterator[Walk]:
    """The turns that a relation names, each from the last node before its via to the first node after it."""
    sources, via_nodes, via_ways, targets = (
        list(dict.fromkeys(member.ref for member in members if (member.kind, member.role) == part))
        for part in (("w", "from"), ("n", "via"), ("w", "via"), ("w", "to"))
    )
    if not sources or not targets or len(via_nodes) + bool(via_ways) != 1 or len(members) > MOST_MEMBERS:
        raise _LeftOutError(BROKEN)
    if not all(way in ways for way in via_ways):
        return
    middles = _joined([ways[way] for way in via_ways]) if via_ways else [tuple(via_nodes)]
    for source in (ways[way] for way in sources if way in ways):
        for target in (ways[way] for way in targets if way in ways):
            meeting = [via for via in middles if via[0] in source.nodes and via[-1] in target.nodes]
            turns = [(a, *via, b) for via in meeting for a in source.before(via[0]) for b in target.after(via[-1])]
            # A way that runs on past the via leaves open which of its halves is meant.
            if not meeting or len({turn[:-1] if only else turn for turn in turns}) > 1:
                raise _LeftOutError(BROKEN)
            yield from turns


def _joined(ways: list[Way]) -> list[Walk]:
    """The line that these ways make end to end, whatever their order, in both directions; or nothing."""
    line, *rest = (tuple(way.nodes) for way in ways)
    while rest:
        joints = [
            (piece, one + other[1:])
            for piece in rest
            for one in (line, line[::-1])
            for other in (piece, piece[::-1])
            if one[-1] == other[0]
        ]
        if not joints:
            return []
        piece, line = joints[0]
        rest.remove(piece)
    line = line[:1] + tuple(node for last, node in pairwise(line) if node != last)
    return [line, line[::-1]]
