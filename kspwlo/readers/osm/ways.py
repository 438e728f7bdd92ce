"""From OpenStreetMap's ways, barriers and restrictions to a network with one edge per stretch between junctions."""

from array import array
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, Note, Reason
from kspwlo.network import Network
from kspwlo.network.connectivity import largest_strong_part
from kspwlo.network.core import SPAN
from kspwlo.network.directions import keeps_left
from kspwlo.network.polygons import STRUCTURES
from kspwlo.network.projection import WGS84, metres_between
from kspwlo.network.shapes import Shapes
from kspwlo.readers.osm.access import Access, Tags, When, barrier_access
from kspwlo.readers.osm.cycling import cycling_tags
from kspwlo.readers.osm.landmarks import other_names
from kspwlo.readers.osm.lorries import NODE_KEYS, lorry_tags
from kspwlo.readers.osm.restrictions import (
    ELSEWHERE,
    LORRY,
    OBEYED,
    Restriction,
    Walk,
    Way,
    for_other_traffic,
    forbidden_walks,
)
from kspwlo.readers.osm.steps import (
    Indices,
    KeptTags,
    Mask,
    StepFinder,
    Steps,
    as_edges,
    chain,
    cycling_columns,
    lorry_text,
)
from kspwlo.readers.osm.tags import (
    ATTRIBUTION,
    FEATURES,
    FERRY,
    OF_ANOTHER_KIND,
    Street,
    Vertex,
    check_mode,
    class_of,
    conditional_bans,
    crossing_kmh,
    feature_of,
    one_way_direction,
    pushed_through,
    street_of,
    ways_to_ferries,
)

# Enough for millimetres, and few enough that a span which reaches an edge's end does so exactly.
_SHARE_DIGITS = 8
# So far a cyclist would sooner push than ride round.
_PUSHED_METRES = 50


class StreetBuilder:
    """Gathers restrictions and then ways, and makes the network for one mode of travel with `build`.

    `barriers` has the tags of barrier nodes by their ids. `withheld_restrictions` counts, by reason and for the
    summary, those that the caller has not handed over.
    """

    def __init__(self, mode: str) -> None:
        self.mode = check_mode(mode)
        self.barriers: dict[int, Tags] = {}
        self.notes: list[str] = []
        self.withheld_restrictions: Counter[str] = Counter()
        self._streets: list[Street] = []
        self._distinct_streets: dict[Street, Street] = {}  # Sharing them spares the garbage collector.
        self._restrictions: dict[int, Restriction] = {}
        self._members: set[int] = set()
        self._member_ways: dict[int, Way] = {}
        self._features: dict[str, dict[int, str]] = {feature: {} for feature in FEATURES}
        self._kept_tags = KeptTags()
        self._limits_at: dict[int, Tags] = {}
        self._service_roads: list[tuple[Tags, Iterable[Vertex]]] = []
        self._aliases: dict[str, set[str]] = {}
        self._starts = [0]
        self._ids = array("q")
        self._coordinates = array("d")
        self._left_out: Counter[str] = Counter()
        self._conditional_bans: Counter[str] = Counter()

    def add_restriction(self, relation: int, restriction: Restriction) -> None:
        self._restrictions[relation] = restriction
        self._members.update(member.ref for member in restriction.members if member.kind == "w")

    def add_node(self, node: int, tags: Tags) -> None:
        """A node that may be a barrier, or carry a limit for lorries."""
        if "barrier" in tags:
            self.barriers[node] = tags
        elif tags.keys().isdisjoint(NODE_KEYS):  # A download has every node's tags, but an extract lists only these.
            return
        limits = lorry_tags(tags)
        if limits:
            self._limits_at[node] = limits

    def add(self, tags: Tags, vertices: Iterable[Vertex], way: int | None = None) -> None:
        """One way, as (node id, longitude, latitude). NaN marks a node that the extract has clipped away.

        `way` is the id by which restrictions know it.
        """
        if not class_of(tags):
            return
        if way in self._members:
            vertices = list(vertices)
            self._add_member(way, tags, [node for node, _, _ in vertices])
        street = street_of(tags, self.mode)
        if isinstance(street, str):
            self._left_out[street] += 1
            if self.mode == "drive" and tags.get("highway") == "service" and street == OF_ANOTHER_KIND:
                self._service_roads.append((tags, vertices))
        else:
            self._add_street(street, tags, vertices)

    def _add_street(self, street: Street, tags: Tags, vertices: Iterable[Vertex]) -> None:
        for node, lon, lat in vertices:
            self._ids.append(node)
            self._coordinates.extend((lon, lat))
        if street.highway == FERRY:
            kmh = crossing_kmh(tags.get("duration", ""), self._coordinates[2 * self._starts[-1] :])
            street = street._replace(
                forward_speed=street.forward_speed and kmh, backward_speed=street.backward_speed and kmh
            )
        elif self.mode == "bike" and any(street.local):
            points = np.array(self._coordinates[2 * self._starts[-1] :]).reshape(-1, 2)
            if metres_between(points[:-1], points[1:]).sum() <= _PUSHED_METRES:
                street = pushed_through(street, tags)
        for feature in tags.keys() & FEATURES:
            self._features[feature][len(self._streets)] = tags[feature]
        for when in conditional_bans(tags, self.mode):
            self._conditional_bans[OBEYED if when is When.HOURS else when.value] += 1
        if self.mode == "drive":
            self._kept_tags.append(lorry_tags(tags))
        elif self.mode == "bike":
            self._kept_tags.append(cycling_tags(tags, street.highway, one_way_direction(tags)))
        aliases = other_names(tags) if street.name else None
        if aliases:
            self._aliases.setdefault(street.name, set()).update(aliases)
        self._streets.append(self._distinct_streets.setdefault(street, street))
        self._starts.append(len(self._ids))

    def build(self, name: str, *, main_part_only: bool = False) -> Network:
        """The network; with `main_part_only`, just its largest strongly connected part."""
        self._add_roads_to_ferries()
        ids, first_use, vertex = np.unique(np.asarray(self._ids), return_index=True, return_inverse=True)
        points = np.asarray(self._coordinates).reshape(-1, 2)[first_use]
        way = np.repeat(np.arange(len(self._streets)), np.diff(self._starts))
        located = ~np.isnan(points[vertex, 0])
        steps = self._steps(vertex, way, located, points)
        if len(steps.tail) == 0:
            raise NoStreetsError(f"{name} has no streets for mode {self.mode}. Try another mode or a larger area.")
        notes = self._notes(clipped=len(np.unique(way[~located])))
        barred, guarded = (np.isin(ids, self._barriers_that_are(access)) for access in (Access.CLOSED, Access.LOCAL))
        if main_part_only:
            keep = _in_main_part(steps, barred)
            notes.append(f"Left out {steps.metres[~keep].sum() / 2000:,.1f} km of streets cut off from the main part.")
            steps = steps.take(keep)
        neighbours = np.bincount(steps.tail, minlength=len(ids))
        barrier_note = self._barrier_note(ids[neighbours > 0], ids[(neighbours > 0) & (barred | guarded)])
        guarded &= neighbours > 1  # A gate at a street's very end guards only what lies beyond.
        steps = steps._replace(local=steps.local | guarded[steps.tail] | guarded[steps.head])

        finder = StepFinder(steps, ids)
        walks, outcomes = forbidden_walks(self._restrictions.values(), self.mode, self._member_ways, finder.exits)
        notes.append(Note(Reason("restrictions", _tally("Turn restrictions", outcomes + self.withheld_restrictions))))
        lorry_walks, for_lorries = self._forbidden_to_lorries(finder)
        if for_lorries:
            notes.append(f"Of the turn restrictions for other traffic, heavy lorries obey {for_lorries:,}.")
        notes.append(Note(Reason("barriers", barrier_note)))
        # A ban must start and end at nodes. Turning back in mid-street needs none, as no route does that.
        turning = [node for walk in walks | lorry_walks if walk[-1] != walk[-3] for node in (walk[1], walk[-2])]
        on_ferry = np.array([street.highway == FERRY for street in self._streets])[steps.street]
        order, start = chain(steps, steps.local + 2 * on_ferry, kept=barred | np.isin(ids, turning))
        forbidden = as_edges((sequence for walk in walks for sequence in finder.along(walk)), order, start)
        lorry_steps = (sequence for walk in lorry_walks - walks for sequence in finder.along(walk))
        forbidden_to_lorries = as_edges(lorry_steps, order, start)

        steps = steps.take(order)
        tail, head = steps.tail[start], steps.head[np.append(start[1:], len(order)) - 1]
        junctions, ends = np.unique(np.concatenate([tail, head]), return_inverse=True)
        middle = _middle_steps(steps, start)
        text = self._text(steps, start, middle)
        if self.mode == "drive":
            limited = np.flatnonzero(np.isin(ids, list(self._limits_at)) & (neighbours > 1)).tolist()
            text |= lorry_text(self._kept_tags, {at: self._limits_at[ids.item(at)] for at in limited}, steps, start)
        network = Network(
            ids[junctions],
            ends[: len(start)],
            ends[len(start) :],
            {"length": np.add.reduceat(steps.metres, start), "travel_time": np.add.reduceat(steps.seconds, start)},
            text=text,
            x=points[junctions, 0],
            y=points[junctions, 1],
            crs=WGS84,
            shapes=Shapes(
                np.append(start, len(order)) + np.arange(len(start) + 1), points[np.insert(steps.head, start, tail)]
            ),
            no_through=barred[junctions],
            forbidden_edges=forbidden,
            forbidden_to_lorries=forbidden_to_lorries,
            local_only=steps.local[start],
            spans={feature: _spans(self._features[feature], steps, start) for feature in STRUCTURES},
            mode=self.mode,
            street_aliases={name: sorted(self._aliases[name]) for name in sorted(self._aliases.keys() & text["name"])},
            name=name,
            notes=notes,
            attribution=ATTRIBUTION,
        )
        if self.mode != "bike":
            return network
        # Whom a lane on one side serves depends on the side that traffic keeps to, which only the network shows.
        comfort, text = cycling_columns(self._kept_tags, steps, start, middle, keeps_left(network))
        by_tail = np.argsort(ends[: len(start)], kind="stable")
        return network.with_columns(
            **{column: values[by_tail] for column, values in {"comfort": comfort, **text}.items()}
        )

    def _forbidden_to_lorries(self, finder: StepFinder) -> tuple[set[Walk], int]:
        """The walks that only heavy lorries may not follow, and the number of restrictions that say so."""
        if self.mode != "drive":
            return set(), 0
        not_for_cars = [each for each in self._restrictions.values() if for_other_traffic(each, self.mode)]
        walks, outcomes = forbidden_walks(not_for_cars, LORRY, self._member_ways, finder.exits)
        return walks, outcomes[OBEYED]

    def _add_roads_to_ferries(self) -> None:
        """Cars keep off service roads, but for those that join a car ferry to the streets."""
        candidates = self._service_roads
        self._service_roads = []
        is_ferry = np.array([street.highway == FERRY for street in self._streets], np.bool_)
        if not candidates or not is_ferry.any():
            return
        roads = [
            (street, tags, list(vertices))
            for tags, vertices in candidates
            if isinstance(street := street_of(tags, self.mode, also="service"), Street)
        ]
        ids = np.array(self._ids)
        on_ferry = np.repeat(is_ferry, np.diff(self._starts))
        lines = [vertices for _, _, vertices in roads]
        for number in ways_to_ferries(lines, set(ids[on_ferry].tolist()), set(ids[~on_ferry].tolist())):
            street, tags, vertices = roads[number]
            # Whoever takes the ferry is one of the customers that such a road is kept for.
            self._add_street(street._replace(local=(False, False)), tags, vertices)
            self._left_out -= Counter([OF_ANOTHER_KIND])

    def _steps(self, vertex: Indices, way: Indices, located: Mask, points: NDArray[np.float64]) -> Steps:
        first = np.flatnonzero((way[:-1] == way[1:]) & (vertex[:-1] != vertex[1:]) & located[:-1] & located[1:])
        ends = np.column_stack([vertex[first], vertex[first + 1]])
        forward = [street.forward_speed for street in self._streets]
        backward = [street.backward_speed for street in self._streets]
        speeds = np.column_stack([forward, backward])
        local = np.array([street.local for street in self._streets], np.bool_).reshape(-1, 2)
        return Steps(
            tail=ends.ravel(),
            head=ends[:, ::-1].ravel(),
            street=np.repeat(way[first], 2),
            metres=np.repeat(metres_between(points[ends[:, 0]], points[ends[:, 1]]), 2),
            speed=speeds[way[first]].ravel(),
            local=local[way[first]].ravel(),
            is_backward=np.tile([False, True], len(first)),
        )

    def _barriers_that_are(self, access: Access) -> list[int]:
        return [node for node, tags in self.barriers.items() if barrier_access(tags, self.mode) is access]

    def _add_member(self, way: int, tags: Tags, nodes: list[int]) -> None:
        # Cars are not routed over service roads, but a sign that sends them into one still forbids the other exits.
        street = street_of(tags, self.mode, also="service")
        if nodes and isinstance(street, Street):
            self._member_ways[way] = Way(nodes, street.forward_speed > 0, street.backward_speed > 0)

    def _text(self, steps: Steps, start: Indices, middle: Indices) -> dict[str, Any]:
        streets = [self._streets[street] for street in steps.street[middle]]
        return {
            "name": [street.name for street in streets],
            "highway": [street.highway for street in streets],
            **{feature: _feature_per_edge(values, steps.street, start) for feature, values in self._features.items()},
        }

    def _notes(self, clipped: int) -> list[str]:
        notes = list(self.notes)
        if self._left_out:
            notes.append(f"Ways left out for mode {self.mode}: {_reasons(self._left_out)}.")
        if self._conditional_bans:
            notes.append(_tally("Ways with a conditional ban or one-way rule", self._conditional_bans))
        if clipped:
            notes.append(f"Ways cut short where the area ends or the extract lacks their nodes: {clipped:,}.")
        return notes

    def _barrier_note(self, on_streets: NDArray[np.int64], obeyed: NDArray[np.int64]) -> str:
        here = int(np.isin(on_streets, list(self.barriers)).sum())
        counts = {OBEYED: len(obeyed), f"open to mode {self.mode}": here - len(obeyed)}
        return _tally("Barriers", Counter(counts | {ELSEWHERE: len(self.barriers) - here}))


class NoStreetsError(KspwloError):
    """None of the ways is open to the mode."""


def _middle_steps(steps: Steps, start: Indices) -> Indices:
    """An edge made of several ways is called after the one at its middle."""
    along = np.cumsum(steps.metres)
    halfway = along[start] - steps.metres[start] + np.add.reduceat(steps.metres, start) / 2
    return np.clip(np.searchsorted(along, halfway), start, len(along) - 1)


def _in_main_part(steps: Steps, barred: Mask) -> Mask:
    """The steps within the largest strongly connected part, and the two-way ones from there up to a barrier."""
    allowed = steps.speed > 0
    through = allowed & ~barred[steps.tail] & ~barred[steps.head]
    main = largest_strong_part(steps.tail[through], steps.head[through], len(barred))
    two_way = np.repeat(allowed[::2] & allowed[1::2], 2)
    up_to_barrier = (main[steps.tail] & barred[steps.head]) | (barred[steps.tail] & main[steps.head])
    return (main[steps.tail] & main[steps.head]) | (two_way & up_to_barrier)


def _feature_per_edge(value_by_street: dict[int, str], street: Indices, start: Indices) -> list[str]:
    """`street` has each step's street, and `start` each edge's first step."""
    values = [""] * len(start)
    tagged = np.flatnonzero(np.isin(street, list(value_by_street)))
    for edge, tagged_street in zip(np.searchsorted(start, tagged, "right") - 1, street[tagged], strict=True):
        values[edge] = feature_of([values[edge], value_by_street[tagged_street]])
    return values


def _spans(value_by_street: dict[int, str], steps: Steps, start: Indices) -> NDArray[Any]:
    """Where a bridge or a tunnel lies on each edge that is one only in part."""
    on_it = np.isin(steps.street, [street for street, value in value_by_street.items() if feature_of([value])])
    edge = np.repeat(np.arange(len(start)), np.diff(start, append=len(on_it)))
    metres = np.add.reduceat(steps.metres, start)
    is_mixed = ~np.logical_and.reduceat(on_it, start) & (metres > 0)
    on_it &= is_mixed[edge]
    runs_on = on_it[:-1] & on_it[1:] & (edge[:-1] == edge[1:])
    first = np.flatnonzero(on_it & ~np.append(False, runs_on))
    last = np.flatnonzero(on_it & ~np.append(runs_on, False))
    along = np.append(0, np.cumsum(steps.metres))

    spans = np.empty(len(first), SPAN)
    spans["edge"] = edge[first]
    for field, step in (("start", first), ("end", last + 1)):
        shares = (along[step] - along[start[spans["edge"]]]) / metres[spans["edge"]]
        spans[field] = np.clip(shares.round(_SHARE_DIGITS), 0, 1)
    return spans


def _tally(what: str, outcomes: Counter[str]) -> str:
    left_out = outcomes - Counter({OBEYED: outcomes[OBEYED]})
    reasons = f" ({_reasons(left_out)})" if left_out else ""
    return f"{what}: {outcomes[OBEYED]:,} obeyed, {left_out.total():,} left out{reasons}."


def _reasons(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {reason}" for reason, count in counts.most_common())
