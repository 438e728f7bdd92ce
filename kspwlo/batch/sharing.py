"""Work that the pairs of a batch share. It changes no row.

A pair that comes again takes the earlier answer. At k = 1, pairs with an end in common read their routes off one tree.
"""

import math
import time
from collections import Counter, OrderedDict, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from kspwlo.batch.columns import ENDS
from kspwlo.batch.shared_tree import Branch, OwnEnd, SharedTree, tree_at
from kspwlo.batch.task import Answer, Job, Trip, Trips, answer_with
from kspwlo.common.deadline import Cancel
from kspwlo.errors import KspwloError
from kspwlo.network import NodeId
from kspwlo.network.area import closed_area_at
from kspwlo.network.spot import Spot
from kspwlo.result import Status
from kspwlo.search.graph.trip import costs_of_turns
from kspwlo.search.options import Query
from kspwlo.search.placing import with_usable_spots
from kspwlo.search.registry import Family
from kspwlo.search.route import Route
from kspwlo.search.rules import counts_slowing, graph_of
from kspwlo.search.solving import check_query

MOST_ROUTES_REMEMBERED = 10_000  # of a batch that goes to a file, whose memory must not grow
SEARCHES_PER_TREE = 10  # A tree takes about as long as so many trips across the network.
MOST_TREES = 4

_Hub = tuple[int, Hashable]  # 0 for a source and 1 for a target, and that end's key


@dataclass
class Slot:
    """Where a pair's answer will be. Equal pairs have the same."""

    answer: Answer | None = None


class SharedWork:
    def __init__(self, job: Job, worker_count: int, cancel: Cancel | None, keeps_all: bool) -> None:
        self._job = job
        self._cancel = cancel
        self._slots: OrderedDict[Hashable, Slot] = OrderedDict()
        self._most_slots = math.inf if keeps_all else MOST_ROUTES_REMEMBERED // job.settings["k"]
        self._trees: OrderedDict[_Hub, SharedTree | None] = OrderedDict()
        self._least_for_a_tree = SEARCHES_PER_TREE * worker_count  # One thread grows it, where all would search.
        # These algorithms add nothing to the shortest route, and report the θ that was asked for.
        is_plain = job.algorithm.family in (Family.EXACT, Family.HEURISTIC)
        self._uses_trees = job.settings["k"] == 1 and is_plain and not job.attributes.local_optimality

    def plan(self, trips: Trips) -> tuple[Trips, list[Slot]]:
        """The trips that are left to search, with None for the others, and a slot for each.

        Fill the slots in order. Then a pair that comes again finds its own filled already.
        """
        lists: dict[int, Hashable] = {}
        slots = []
        new: dict[int, tuple[_Hub, _Hub]] = {}
        for place, trip in enumerate(trips):
            if trip is None:
                slots.append(Slot())
                continue
            key = (0, _key_of(trip[0], lists)), (1, _key_of(trip[1], lists))
            slot = self._slots.pop(key, None)
            if slot is None:
                slot = Slot()
                new[place] = key
            self._slots[key] = slot
            slots.append(slot)
        while len(self._slots) > self._most_slots:
            self._slots.popitem(last=False)

        if self._uses_trees:
            for hub, places in self._by_hub(new).items():
                self._read_tree(hub, [(trips[place], slots[place]) for place in places])
        left = [trip if place in new and slots[place].answer is None else None for place, trip in enumerate(trips)]
        return left, slots

    def _by_hub(self, ends: dict[int, tuple[_Hub, _Hub]]) -> dict[_Hub, list[int]]:
        """Each pair goes with the end that has a tree already, or else with the one that more pairs have."""
        counts = Counter(end for both in ends.values() for end in both)
        groups = defaultdict(list)
        for place, both in ends.items():
            groups[max(both, key=lambda end: (end in self._trees, counts[end]))].append(place)
        return groups

    def _read_tree(self, hub: _Hub, pairs: list[tuple[Any, Slot]]) -> None:
        if self._cancel is not None and self._cancel.is_set():
            return
        if hub not in self._trees:
            if len(pairs) < self._least_for_a_tree or not self._uses_trees:
                return
            self._trees[hub] = self._grown(hub[0], pairs[0][0])
            if len(self._trees) > MOST_TREES:
                self._trees.popitem(last=False)
        self._trees.move_to_end(hub)
        tree = self._trees[hub]
        if tree is not None:
            for trip, slot in pairs:
                slot.answer = self._answer_from(tree, hub[0], trip[1 - hub[0]])

    def _grown(self, side: int, trip: Trip) -> SharedTree | None:
        job = self._job
        try:
            query = check_query(job.network, *trip, **job.settings)
            if any(counts_slowing(query, column) for column in job.attributes.totals):
                return None  # Such a total needs the trip's own weights.
            graph_of(query)
            started = time.perf_counter()
            tree = tree_at(query, ENDS[side])
        except (KspwloError, MemoryError):  # Each pair's own search will say so.
            return None
        if query.time_limit is not None and time.perf_counter() - started > query.time_limit:
            self._uses_trees = False  # Their own searches might be cut short too.
            return None
        return tree

    def _answer_from(self, tree: SharedTree, side: int, end: Any) -> Answer | None:
        query = tree.query
        if isinstance(end, list) or (isinstance(end, Spot) and not _stays_as_it_is(query, end)):
            return None
        branch = tree.branch(OwnEnd.at(query.network, end))
        if branch is None:
            return None
        source, target = (end, branch.hub) if side else (branch.hub, end)
        return answer_with(self._job, [_TreeRoute(query, branch, source, target)], Status.COMPLETE, "", query.theta)


def _key_of(end: Any, lists: dict[int, Hashable]) -> Hashable:
    """The same for ends that give the same rows. Many pairs have the very same long list, whose key `lists` keeps."""
    if not isinstance(end, list):
        return (Spot, end, end.name) if isinstance(end, Spot) else end
    if id(end) not in lists:  # Unlike a tuple, a frozenset works out its hash only once.
        lists[id(end)] = list, frozenset(enumerate(_key_of(place, lists) for place in end))
    return lists[id(end)]


def _stays_as_it_is(query: Query, spot: Spot) -> bool:
    """Whether the query's rules neither move a spot nor cut it off."""
    if spot.is_moved:
        return False
    if not (query.lorry or query.avoid or query.areas):
        return True
    if closed_area_at(query.network, query.areas, spot):
        return False
    return with_usable_spots(replace(query, source=spot, target=query.network.nodes[0])).source is spot


class _TreeRoute(Route):
    """As much of a trip's only route as a row needs. Its `query` has the trip's rules, but not its ends."""

    stretch = 1.0
    overlap = 0.0
    path_size = 1.0
    source: NodeId = None
    target: NodeId = None

    def __init__(self, query: Query, branch: Branch, source: NodeId, target: NodeId) -> None:
        self.query = query
        self.network = query.network
        self.rank = 1
        self.cost = branch.cost
        self.source = source
        self.target = target
        self._on_whole_edges = branch.edges, branch.shares

    @cached_property
    def turn_cost(self) -> float:
        return float(costs_of_turns(self.network, graph_of(self.query).turn_table, self.edge_ids).sum())
