"""A trip: its ends, which may be several nodes each, and its stops. These are its terminals, and cut it into legs.

A stop is made where a route first reaches it. Turn restrictions and turn costs hold there as at any junction, but a
route may always turn back at a stop. It then goes on as if it had started there.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kspwlo.geo.twins import line_numbers
from kspwlo.legal.graph import Numbers, SearchGraph
from kspwlo.network import Network


@dataclass(frozen=True)
class Trip:
    """`terminals` has the numbers of each terminal's nodes, and `stop_numbers` each stop's place in `via`, from 1."""

    terminals: tuple[tuple[int, ...], ...]
    stop_numbers: tuple[int, ...] = ()

    @classmethod
    def through(cls, sources: Sequence[int], stops: Sequence[int], targets: Sequence[int]) -> "Trip":
        """Without the legs that need no travel: whoever is at a stop or a target has reached it."""
        terminals = [tuple(sources)]
        numbers = []
        for number, stop in enumerate(stops, 1):
            if stop in terminals[-1]:
                terminals[-1] = (stop,)
            else:
                terminals.append((stop,))
                numbers.append(number)

        among_targets = set(targets)
        arrived = next((node for node in terminals[-1] if node in among_targets), None)
        if arrived is None:
            return cls((*terminals, tuple(targets)), tuple(numbers))
        if len(terminals) == 1:
            return cls(((arrived,), (arrived,)))
        return cls(tuple(terminals), tuple(numbers[:-1]))

    @property
    def leg_count(self) -> int:
        return len(self.terminals) - 1

    @property
    def stops(self) -> list[int]:
        return [stop for (stop,) in self.terminals[1:-1]]

    @property
    def is_plain(self) -> bool:
        """From one node to one node, with no stop."""
        return self.leg_count == 1 and len(self.terminals[0]) == len(self.terminals[1]) == 1

    @property
    def is_empty(self) -> bool:
        """Whether it starts where it ends, with no stop. Its one route has no edges."""
        return self.is_plain and self.terminals[0] == self.terminals[1]

    def legs(self, network: Network, edges: Numbers) -> list[Numbers]:
        """A path, cut where it first reaches each stop in turn. There are fewer legs if it misses one."""
        legs = []
        for stop in self.stops:
            arrivals = np.flatnonzero(network.head[edges[:-1]] == stop)
            if not len(arrivals):
                break
            legs.append(edges[: arrivals[0] + 1])
            edges = edges[arrivals[0] + 1 :]
        return [*legs, edges]

    def streets(self, network: Network, edges: Numbers) -> Numbers:
        """A path's edges, numbered so that the same edge in another leg is another street."""
        if self.leg_count == 1:
            return edges
        return np.concatenate([own + leg * network.edge_count for leg, own in enumerate(self.legs(network, edges))])

    def legal_length(self, network: Network, whole: SearchGraph, edges: Numbers) -> int:
        """How many edges of a path come before its first forbidden turn."""
        if not (whole.is_split and len(edges)):
            return len(edges)
        runs: list[list[int]] = []
        for leg in self.legs(network, edges):
            if not runs or leg[0] in ways_back(network, runs[-1][-1]):
                runs.append([])
            runs[-1] += leg.tolist()

        length = 0
        for run in runs:
            allowed = len(whole.follow(network.tail.item(run[0]), run))
            length += allowed
            if allowed < len(run):
                break
        return length


def ways_back(network: Network, edge: int) -> list[int]:
    """The edges that run back along an edge's line."""
    line = line_numbers(network)
    tail, head = network.tail.item(edge), network.head.item(edge)
    leaving = range(network.forward.start.item(head), network.forward.start.item(head + 1))
    return [back for back in leaving if back != edge and network.head[back] == tail and line[back] == line[edge]]


def is_barrier(network: Network, node: int) -> bool:
    """A route that stops at a barrier must turn back. Off a street map, such a node is a zone, with many ways out."""
    return network.mode is not None and bool(network.no_through[node])
