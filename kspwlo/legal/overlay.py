"""A search graph that one trip may change: a layer for each of its legs, with room for a few more nodes and edges."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kspwlo.legal.graph import ArcLists, Numbers, SearchGraph

SPARE_ROWS = 1024


class _Column:
    """An array that can grow at its end."""

    def __init__(self, length: int, dtype: Any) -> None:
        self._room = np.empty(length + SPARE_ROWS, dtype)
        self.values = self._room[:length]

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
        start = len(self.arcs.values) + owners.searchsorted(nodes)
        end = len(self.arcs.values) + owners.searchsorted(nodes, "right")

        arcs = self.arcs.extend(len(edges))
        arcs["edge"] = edges
        arcs["node"] = far_end[edges]
        self.span.values["start"][nodes] = start
        self.span.values["end"][nodes] = end
        return int((end - start).max(initial=0))


class Overlay:
    """Layer n has the junctions from `n * junctions_per_leg` on, and the streets from `n * streets_per_leg` on.

    `between_layers` is called while they are made, which takes seconds on a large network. It may raise to stop that.
    """

    def __init__(
        self, whole: SearchGraph, street_count: int, legs: int, between_layers: Callable[[], None] = lambda: None
    ) -> None:
        self.whole = whole
        self.legs = legs
        self.streets_per_leg = street_count
        self.junctions_per_leg = len(whole.first_copy) - 1
        self._max_degree = whole.max_degree

        node_count = legs * len(whole.junction)
        self._junction = _Column(node_count, np.int32)
        self._place = _Column(node_count, np.int32)
        self._first_copy = _Column(legs * self.junctions_per_leg + 1, np.int32)
        self._first_copy.values[-1] = node_count

        edge_count = legs * len(whole.street)
        self._tail = _Column(edge_count, np.int32)
        self._head = _Column(edge_count, np.int32)
        self._street = _Column(edge_count, np.int32)
        self._next_copy = _Column(edge_count, np.int32)
        self._origin = _Column(edge_count, np.int32)
        self._extra = _Column(edge_count, np.float64)
        self._forward = _Lists(whole.forward, legs)
        self._backward = _Lists(whole.backward, legs)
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

    def add_junction(self, place: int, copies: int = 1) -> int:
        """Returns its first node. It has no edges yet."""
        first = len(self._junction.values)
        self._junction.extend(copies)[:] = len(self._first_copy.values) - 1
        self._place.extend(copies)[:] = place
        self._first_copy.extend(1)[:] = first + copies
        self._forward.span.extend(copies)[:] = (0, 0)
        self._backward.span.extend(copies)[:] = (0, 0)
        return first

    def add_copies(self, streets: list[int], tails: list[int], heads: list[int], extras: list[float]) -> None:
        """Further edges along streets that the graph has."""
        count = len(streets)
        edges = len(self._street.values) + np.arange(count, dtype=np.int32)
        self._street.extend(count)[:] = streets
        self._origin.extend(count)[:] = self._origin.values[streets]
        self._tail.extend(count)[:] = tails
        self._head.extend(count)[:] = heads
        self._extra.extend(count)[:] = extras
        self._next_copy.extend(count)
        next_copy = self._next_copy.values
        for edge, street in zip(edges.tolist(), streets, strict=True):
            next_copy[edge] = next_copy[street]
            next_copy[street] = edge
        self._relist(edges, self._tail.values[edges], self._head.values[edges])

    def move(self, leaving: Numbers, new_tails: ArrayLike, entering: Numbers, new_heads: ArrayLike) -> None:
        """Let some edges leave other nodes, and some enter other nodes."""
        edges = np.concatenate([leaving, entering])
        tails_before = self._tail.values[edges]
        heads_before = self._head.values[edges]
        self._tail.values[leaving] = new_tails
        self._head.values[entering] = new_heads
        self._relist(edges, tails_before, heads_before)

    def set_extra(self, edges: NDArray[Any], extra: float) -> None:
        self._extra.values[edges] = extra

    def close_streets(self, streets: NDArray[Any]) -> None:
        """With all their copies."""
        edges = streets
        while len(edges):
            self.set_extra(edges, np.inf)
            edges = self._next_copy.values[edges]
            edges = edges[edges >= 0]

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
        street_count = self.streets_per_leg
        streets = _part(leg, street_count)
        copies = _part(leg, len(whole.street) - street_count, after=self.legs * street_count)
        copy_shift = copies.start - street_count
        first_node = leg * len(whole.junction)

        def renumbered(edges: Numbers) -> Numbers:
            if self.legs == 1:
                return edges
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

        for lists, original in ((self._forward, whole.forward), (self._backward, whole.backward)):
            rows = _part(leg, len(original.arcs))
            arcs = lists.arcs.values[rows]
            np.add(original.arcs["node"], first_node, out=arcs["node"])
            arcs["edge"] = renumbered(original.arcs["edge"])
            spans = lists.span.values[_part(leg, len(original.span))]
            np.add(original.span.view(np.int32), rows.start, out=spans.view(np.int32))


def _part(leg: int, size: int, after: int = 0) -> slice:
    return slice(after + leg * size, after + (leg + 1) * size)
