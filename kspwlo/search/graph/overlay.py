"""A search graph that one trip may change: a layer for each of its legs, with room for a few more nodes and edges."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kspwlo.search.graph.search_graph import SPAN, ArcLists, Numbers, SearchGraph

SPARE_ROWS = 1024
ROOM_FOR_PIECES = 256  # in an overlay that is used again
MOST_MENDED = 0.05  # of the streets. If more have another weight than on the last trip, all costs are made anew.


class _Column:
    """An array that can grow at its end, and whose changes can be taken back."""

    def __init__(self, length: int, dtype: Any) -> None:
        self._room = np.empty(length + SPARE_ROWS, dtype)
        self._first_length = length
        self._before: list[tuple[Any, NDArray[Any]]] = []
        self.values = self._room[:length]

    def set(self, rows: NDArray[Any], values: ArrayLike) -> None:
        self._before.append((rows, self.values[rows]))
        self.values[rows] = values

    def reset(self) -> None:
        while self._before:
            rows, values = self._before.pop()
            self.values[rows] = values
        self.values = self._room[: self._first_length]

    @property
    def changed_rows(self) -> list[NDArray[Any]]:
        return [rows for rows, _ in self._before]

    def extend(self, count: int) -> NDArray[Any]:
        """Returns the new rows, to be filled."""
        length = len(self.values)
        if length + count > len(self._room):
            self._room = np.empty(length + 2 * count + SPARE_ROWS, self._room.dtype)
            self._room[:length] = self.values
        self.values = self._room[: length + count]
        return self.values[length:]


class _Lists:
    """`ArcLists` that can change. A node whose edges have changed gets a new list, after all the others."""

    def __init__(self, whole: ArcLists, legs: int) -> None:
        self.span = _Column(legs * len(whole.span), whole.span.dtype)
        self.arcs = _Column(legs * len(whole.arcs), whole.arcs.dtype)

    @property
    def now(self) -> ArcLists:
        return ArcLists(self.span.values, self.arcs.values)

    def renew(self, changed: Numbers, nodes_before: Numbers, near_end: Numbers, far_end: Numbers) -> int:
        """List anew the nodes that some edges were at, or are now. Returns the length of the longest list."""
        nodes = np.unique(np.concatenate([nodes_before, near_end[changed]]))
        edges = np.unique(np.concatenate([self.now.edges_at(nodes), changed]))
        edges = edges[np.argsort(near_end[edges], kind="stable")]
        owners = near_end[edges]
        spans = np.empty(len(nodes), SPAN)
        spans["start"] = len(self.arcs.values) + owners.searchsorted(nodes)
        spans["end"] = len(self.arcs.values) + owners.searchsorted(nodes, "right")

        arcs = self.arcs.extend(len(edges))
        arcs["edge"] = edges
        arcs["node"] = far_end[edges]
        self.span.set(nodes, spans)
        return int((spans["end"] - spans["start"]).max(initial=0))


class Changes:
    """What a trip does to the edges of an overlay. They are gathered and then made together, which is quicker."""

    def __init__(self) -> None:
        self.new_heads: dict[int, int] = {}
        self.streets: list[tuple[int, int, int]] = []  # each the number of a spare street, its tail and its head
        self.copies: list[tuple[int, int, int, float]] = []  # each a street, its tail, its head and its extra


class _Costs(NamedTuple):
    """What the edges of an overlay cost on one trip, and what that came from."""

    of_edges: NDArray[np.float64]
    of_network: NDArray[np.float64]
    changed_extras: list[NDArray[Any]]


class Overlay:
    """Layer n has the junctions from `n * junctions_per_leg` on, and the streets from `n * streets_per_leg` on.

    After its own `street_count` streets, a layer has `spare` ones for the pieces of cut edges.
    `between_layers` is called while they are made, which takes seconds on a large network. It may raise to stop that.
    """

    def __init__(
        self, whole: SearchGraph, street_count: int, spare: int, legs: int, between_layers: Callable[[], None]
    ) -> None:
        self.whole = whole
        self.legs = legs
        self.streets_per_leg = street_count + spare
        self.junctions_per_leg = len(whole.first_copy) - 1
        self._street_count = street_count
        self._max_degree = whole.max_degree

        node_count = legs * len(whole.junction)
        self._junction = _Column(node_count, np.int32)
        self._place = _Column(node_count, np.int32)
        self._first_copy = _Column(legs * self.junctions_per_leg + 1, np.int32)
        self._first_copy.values[-1] = node_count

        edge_count = legs * (len(whole.street) + spare)
        self._tail = _Column(edge_count, np.int32)
        self._head = _Column(edge_count, np.int32)
        self._street = _Column(edge_count, np.int32)
        self._next_copy = _Column(edge_count, np.int32)
        self._origin = _Column(edge_count, np.int32)
        self._extra = _Column(edge_count, np.float64)
        self._forward = _Lists(whole.forward, legs)
        self._backward = _Lists(whole.backward, legs)
        self._last_costs: _Costs | None = None
        for leg in range(legs):
            between_layers()
            self._fill_nodes(leg)
            self._fill_edges(leg)

    @property
    def graph(self) -> SearchGraph:
        """As it is now. It shares its arrays with the overlay."""
        return SearchGraph(
            self._tail.values,
            self._head.values,
            self._forward.now,
            self._backward.now,
            junction=self._junction.values,
            first_copy=self._first_copy.values,
            street=self._street.values,
            next_copy=self._next_copy.values,
            origin=self._origin.values,
            place=self._place.values,
            extra=self._extra.values,
            has_extras=True,
            max_degree=self._max_degree,
            turn_table=self.whole.turn_table,
        )

    def costs(self, of_network: NDArray[np.float64]) -> NDArray[np.float64]:
        """As `graph.weights`, but by mending the array of the last trip, which has ended."""
        last = self._last_costs
        streets = slice(self._street_count)
        changed = None if last is None else np.flatnonzero(of_network[streets] != last.of_network[streets])
        if last is None or changed is None or len(changed) > MOST_MENDED * self._street_count:
            costs = self.graph.weights(of_network)
        else:
            edges = np.concatenate([self._with_copies(changed), *last.changed_extras, *self._extra.changed_rows])
            costs = last.of_edges
            costs[edges] = of_network[self._origin.values[edges]] + self._extra.values[edges]
        self._last_costs = _Costs(costs, of_network, self._extra.changed_rows)
        return costs

    def reset(self) -> None:
        """Take back all that a trip has changed."""
        for member in vars(self).values():
            if isinstance(member, _Column):
                member.reset()
            elif isinstance(member, _Lists):
                member.span.reset()
                member.arcs.reset()
        self._max_degree = self.whole.max_degree

    def add_junction(self, place: int, copies: int = 1) -> int:
        """Returns its first node. It has no edges yet."""
        first = len(self._junction.values)
        self._junction.extend(copies)[:] = len(self._first_copy.values) - 1
        self._place.extend(copies)[:] = place
        self._first_copy.extend(1)[:] = first + copies
        self._forward.span.extend(copies)[:] = (0, 0)
        self._backward.span.extend(copies)[:] = (0, 0)
        return first

    def apply(self, changes: Changes) -> None:
        tail, head = self._tail.values, self._head.values
        redirected = np.array(list(changes.new_heads), np.int32)
        heads_before = head[redirected]
        self._head.set(redirected, list(changes.new_heads.values()))

        streets, tails, heads = np.array(changes.streets, np.int32).reshape(-1, 3).T
        self._tail.set(streets, tails)
        self._head.set(streets, heads)
        self._origin.set(streets, streets % self.streets_per_leg)
        self._extra.set(streets, 0)

        edges = np.concatenate([redirected, streets, self._add_copies(changes.copies)])
        self._relist(edges, tail[redirected], heads_before)

    def _add_copies(self, copies: list[tuple[int, int, int, float]]) -> Numbers:
        count = len(copies)
        edges = len(self._street.values) + np.arange(count, dtype=np.int32)
        if not copies:
            return edges
        streets, tails, heads, extras = map(list, zip(*copies, strict=True))
        self._street.extend(count)[:] = streets
        self._origin.extend(count)[:] = self._origin.values[streets]
        self._tail.extend(count)[:] = tails
        self._head.extend(count)[:] = heads
        self._extra.extend(count)[:] = extras
        self._next_copy.extend(count)
        for edge, street in zip(edges.tolist(), streets, strict=True):
            self._next_copy.values[edge] = self._next_copy.values[street]
            self._next_copy.set(np.array([street]), edge)
        return edges

    def move(self, leaving: Numbers, new_tails: ArrayLike, entering: Numbers, new_heads: ArrayLike) -> None:
        """Let some edges leave other nodes, and some enter other nodes."""
        edges = np.concatenate([leaving, entering])
        tails_before = self._tail.values[edges]
        heads_before = self._head.values[edges]
        self._tail.set(leaving, new_tails)
        self._head.set(entering, new_heads)
        self._relist(edges, tails_before, heads_before)

    def set_extra(self, edges: NDArray[Any], extra: float) -> None:
        self._extra.set(edges, extra)

    def close_streets(self, streets: NDArray[Any]) -> None:
        """With all their copies."""
        self.set_extra(self._with_copies(streets), np.inf)

    def _with_copies(self, streets: NDArray[Any]) -> NDArray[Any]:
        found = [streets]
        while len(found[-1]):
            copies = self._next_copy.values[found[-1]]
            found.append(copies[copies >= 0])
        return np.concatenate(found)

    def _relist(self, edges: Numbers, tails_before: Numbers, heads_before: Numbers) -> None:
        tail, head = self._tail.values, self._head.values
        most_leaving = self._forward.renew(edges, tails_before, tail, head)
        most_entering = self._backward.renew(edges, heads_before, head, tail)
        self._max_degree = max(self._max_degree, most_leaving, most_entering)

    def _fill_nodes(self, leg: int) -> None:
        whole = self.whole
        nodes = _part(leg, len(whole.junction))
        np.add(whole.junction, leg * self.junctions_per_leg, out=self._junction.values[nodes])
        self._place.values[nodes] = whole.place
        np.add(whole.first_copy[:-1], nodes.start, out=self._first_copy.values[_part(leg, self.junctions_per_leg)])

    def _fill_edges(self, leg: int) -> None:
        """The streets of all layers come before their other copies."""
        whole = self.whole
        street_count = self._street_count
        layer = _part(leg, self.streets_per_leg)
        streets = slice(layer.start, layer.start + street_count)
        spare = slice(streets.stop, layer.stop)
        copies = _part(leg, len(whole.street) - street_count, after=self.legs * self.streets_per_leg)
        copy_shift = copies.start - street_count
        first_node = leg * len(whole.junction)

        def renumbered(edges: Numbers) -> Numbers:
            return edges + np.where(
                edges < street_count, np.int32(streets.start), np.int32(copies.start - street_count)
            )

        # A street's next copy is never a street, and -1 stays as it is.
        next_copy = np.where(whole.next_copy < 0, whole.next_copy, whole.next_copy + copy_shift)
        for column, values, offset in (
            (self._tail, whole.tail, first_node),
            (self._head, whole.head, first_node),
            (self._street, whole.street, streets.start),
            (self._next_copy, next_copy, 0),
            (self._origin, whole.origin, 0),
            (self._extra, whole.extra, 0),
        ):
            np.add(values[:street_count], offset, out=column.values[streets])
            np.add(values[street_count:], offset, out=column.values[copies])

        # A spare street is closed, and is in no node's list.
        self._tail.values[spare] = self._head.values[spare] = self._origin.values[spare] = 0
        self._street.values[spare] = np.arange(spare.start, spare.stop)
        self._next_copy.values[spare] = -1
        self._extra.values[spare] = np.inf

        for lists, original in ((self._forward, whole.forward), (self._backward, whole.backward)):
            rows = _part(leg, len(original.arcs))
            arcs = lists.arcs.values[rows]
            np.add(original.arcs["node"], first_node, out=arcs["node"])
            arcs["edge"] = renumbered(original.arcs["edge"])
            spans = lists.span.values[_part(leg, len(original.span))]
            np.add(original.span.view(np.int32), rows.start, out=spans.view(np.int32))


class Overlays:
    """Gives out overlays. Those for trips of one leg with a few spots are kept, and used again for the next.

    So it serves one search at a time, which may ask once for its streets and once for the graph that it searches.
    """

    def __init__(self, between_layers: Callable[[], None] = lambda: None) -> None:
        self._between_layers = between_layers
        self._kept: dict[str, Overlay] = {}

    def blank(self, use: str, whole: SearchGraph, street_count: int, pieces: int, legs: int) -> Overlay:
        if not fits_a_kept_overlay(pieces, legs):
            return Overlay(whole, street_count, pieces, legs, self._between_layers)
        kept = self._kept.get(use)
        if kept is not None and kept.whole is whole:
            kept.reset()
            return kept
        self._kept[use] = Overlay(whole, street_count, ROOM_FOR_PIECES, legs, self._between_layers)
        return self._kept[use]


def fits_a_kept_overlay(pieces: int, legs: int) -> bool:
    return legs == 1 and pieces <= ROOM_FOR_PIECES


def _part(leg: int, size: int, after: int = 0) -> slice:
    return slice(after + leg * size, after + (leg + 1) * size)
