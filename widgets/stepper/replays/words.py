"""Nodes, paths and numbers as a replay's sentences and tables write them."""

import bisect
import itertools
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator

from kspwlo import Result
from kspwlo.common.digits import told_apart
from kspwlo.display import captions, layout
from kspwlo.search.measures import TOLERANCE
from kspwlo.trace import Step

_LONGEST_NAME, _LONGEST_PATH = 24, 40  # characters

Path = tuple[int, ...]  # edge numbers


class _Names:
    """Gives each thing one name, and no two things the same."""

    def __init__(self) -> None:
        self._given: dict[Hashable, str] = {}
        self._uses: Counter[str] = Counter()

    def name(self, thing: Hashable, choices: Iterable[str], numbered: str = " #{}") -> str:
        if thing not in self._given:
            name = min(choices, key=self._uses.__getitem__)
            self._uses[name] += 1
            self._given[thing] = name if self._uses[name] == 1 else name + numbered.format(self._uses[name])
        return self._given[thing]


class Words:
    """In a diagram a path is its nodes. On a map, where ids mean nothing to a reader, it is its streets."""

    def __init__(self, result: Result) -> None:
        self._network = result.network
        self._weights = result.weights
        self._weight = result.query.weight
        self._similarity = result.query.similarity
        has_turns = self.has_turns = bool(result.query.turns and result.network.forbidden_edges)
        self.has_a_loop = "has a loop that no forbidden turn calls for" if has_turns else "visits a node twice"
        self.would_loop = self.has_a_loop if has_turns else "would visit a node twice"
        self.is_diagram = layout.is_diagram(result.network)
        self.source, self.target = map(result.network.index_of, (result.query.source, result.query.target))
        self._nodes = _Names()
        self._paths = _Names()
        self._told_edges: set[int] = set()
        self._thetas = _thetas_of(result)

    def node(self, node: int) -> str:
        if self.is_diagram:
            return self._nodes.name(node, [captions.printable(self._network.nodes[node], _LONGEST_NAME)])
        if node in (self.source, self.target):
            return "A" if node == self.source else "B"
        return self._nodes.name(node, self._crossings(node))

    def edge(self, edge: int) -> str:
        if not self.is_diagram:
            return f"{self.cost(self._weights[edge])} of {self._street(edge) or 'an unnamed street'}"
        return self.node(self._network.tail.item(edge)) + self._arrow(edge)

    def edge_in_table(self, edge: int) -> str:
        """A narrow cell loses its beginning, which must not be part of a number."""
        return self.edge(edge) if self.is_diagram else f"{self.way_on(edge)}, {self.cost(self._weights[edge])}"

    def way_on(self, edge: int) -> str:
        return self.edge(edge) if self.is_diagram else self._street(edge) or "an unnamed street"

    def path(self, path: Path, before_via: int = 0) -> str:
        """A name that must be cut keeps the node that is reached after `before_via` edges, if that is given."""
        start = self.node(self.source)
        if self.is_diagram:
            arrows = list(map(self._arrow, path))
            for first, last in ((len(path), 0), (2, 3), (1, 2), (0, 2)):  # Leave out as little of the middle as fits.
                is_cut = first + last < len(path)
                name = start + "".join([*arrows[:first], "→…", *arrows[-last:]] if is_cut else arrows)
                if len(name) <= _LONGEST_PATH:
                    break
            if is_cut and 0 < before_via < len(path):
                kept = [arrow if place in (before_via, len(path)) else "→…" for place, arrow in enumerate(arrows, 1)]
                name = start + "".join(arrow for arrow, _ in itertools.groupby(kept))
            return self._paths.name(path, [name], " (way {})")
        if not path:
            return start
        end = self._network.head.item(path[-1])
        if end != self.target:
            arrow = "→…→" if len(path) > 1 else "→"
            return self._paths.name(path, [f"{start}{arrow}{self.node(end)}"], " (way {})")
        return self._paths.name(path, (f"{start}→{street}→{self.node(end)}" for street in self._main_streets(path)))

    def cost(self, cost: float) -> str:
        return captions.format_cost(self._network, self._weight, cost)

    def size(self, size: float) -> str:
        """An amount of what the similarity is measured on."""
        return captions.format_cost(self._network, getattr(self._similarity, "on", None) or self._weight, size)

    def theta(self, theta: float) -> str:
        """With the digits that tell it from the next lower and the next higher one of this replay."""
        lower = bisect.bisect_left(self._thetas, theta * (1 - TOLERANCE))
        higher = bisect.bisect_right(self._thetas, theta * (1 + TOLERANCE))
        return told_apart(theta, self._thetas[:lower][-1:] + self._thetas[higher : higher + 1])

    def overlap(self, similarity: float, theta: float) -> str:
        """With three digits, or as many more as it takes to show on which side of θ, as it is written, it lies."""
        if abs(similarity - theta) <= theta * TOLERANCE:
            return self.theta(theta)
        written = float(self.theta(theta))
        for digits in range(3, 18):
            text = f"{similarity:.{digits}g}"
            if (float(text) > written) == (similarity > theta):
                return text
        return told_apart(similarity, [theta])

    def _crossings(self, node: int) -> Iterator[str]:
        """Names for a junction, the best first."""
        ways = self._network.forward, self._network.backward
        edges = [edge for start, arcs in ways for edge in arcs["edge"][start[node] : start[node + 1]].tolist()]
        streets = list(dict.fromkeys(filter(None, map(self._street, edges))))
        yield from map("/".join, itertools.combinations(streets, 2))
        yield from streets or [f"node {captions.printable(self._network.nodes[node], _LONGEST_NAME)}"]

    def _main_streets(self, path: Path) -> Iterator[str]:
        """A whole path's streets, those first on which it runs farthest apart from the paths named before it."""
        apart: Counter[str] = Counter()
        for edge in path:
            apart[self._street(edge)] += self._weights[edge] * (1e-6 if edge in self._told_edges else 1)
        self._told_edges.update(path)
        yield from [street for street, _ in apart.most_common() if street][:3] or ["…"]

    def _arrow(self, edge: int) -> str:
        """Where roads run in parallel, their weights tell them apart."""
        is_parallel = len(self._network.find_edges(self._network.edge(edge)[:2])) > 1
        weight = f"–({self.cost(self._weights[edge])})" if is_parallel else ""
        return f"{weight}→{self.node(self._network.head.item(edge))}"

    def _street(self, edge: int) -> str:
        return captions.printable(self._network.text["name"][edge], 28) if "name" in self._network.text else ""


def _thetas_of(result: Result) -> list[float]:
    """In rising order, each θ that was in force."""
    assert result.trace is not None
    records = result.trace.records
    raised = records["value"][records["step"] == Step.THETA]
    return sorted({result.query.theta, result.theta, *raised.tolist()})
