"""Changes to a small graph. Each gives a new network, in which the other nodes and edges keep their order and place."""

import itertools
import math
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kspwlo import Network
from kspwlo.catalogue import find_city
from kspwlo.display import layout
from kspwlo.errors import KspwloError, real_number, show
from kspwlo.network import NodeId
from kspwlo.network.core import MAX_WEIGHT
from kspwlo.network.positions import MOST_DIAGRAM_NODES, node_positions
from kspwlo.search.options import Query

_NUMBER = r"[-+−]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
# A comma ends an edge, unless it stands in the weight, as in "s→a 1,5".
_BETWEEN_EDGES = re.compile(r";|(?<!\d),|,(?!\d+\)?\s*(?:[,;]|$))")
_WEIGHT_LAST = re.compile(rf"(?P<ends>.*?)(?:\s*[:=]\s*|\s+|(?=\())\(?(?P<weight>{_NUMBER})\)?")
_WEIGHT_ON_ARROW = re.compile(
    rf"(?P<tail>.+?)\s*[-–]+\s*\(?(?P<weight>(?!-){_NUMBER})\)?\s*(?P<onward>(?:-+>|→)[^→>]+)"
)
_ARROW = re.compile(r"(<[-=–—]*>|[↔⟷⇄⇆⇔]|[-=–—]*>|[→⟶➔➜⇒]|<[-=–—]*|[←⟵])")
# In order of preference, so that "Saint-Denis - Paris" has two names.
_LINKS = (_ARROW, re.compile(r"(\s[-–—]+\s)"), re.compile(r"(--+|[–—])"), re.compile("(-)"))
_FORM = 'Write each edge like "s→a 4" or "s->a 4", or like "s-a 4" if it is two-way.'
_LONGEST_EDGE = 300  # characters


class Arc(NamedTuple):
    tail: NodeId
    head: NodeId
    weight: float
    was: int | None = None  # its number before the edit


def why_fixed(query: Query) -> str:
    """Why the graph cannot be edited; empty if it can."""
    network = query.network
    if not layout.is_diagram(network):
        return f"Only a diagram can be edited: a graph on no map, with up to {MOST_DIAGRAM_NODES} nodes."
    if query.avoid or query.factors or query.areas or query.lorry or query.weight not in (None, network.weight):
        return "This graph cannot be edited, because avoid, factors or weight change the weights that it shows."
    if network.no_through.any() or network.local_only is not None or getattr(query.similarity, "on", None):
        return "This graph cannot be edited, because the search uses more of it than the drawing shows."
    return ""


class Draft:
    """A graph that can be changed. Nodes without coordinates get those at which they were drawn."""

    def __init__(self, network: Network) -> None:
        self._network = network
        positions = node_positions(network)
        self._size = float(np.ptp(positions, axis=0).max()) or 1
        self.places = {
            node: (x, y) if network.has_coordinates else self._rounded(x, y)
            for node, (x, y) in zip(network.nodes, positions.tolist(), strict=True)
        }
        weights = network.columns[network.weight].tolist()
        self.arcs = [Arc(*network.edge(edge)[:2], weight, edge) for edge, weight in enumerate(weights)]

    def set_weight(self, edges: Collection[int], weight: float) -> None:
        self.arcs = [arc._replace(weight=weight) if arc.was in edges else arc for arc in self.arcs]

    def add_edge(self, tail: NodeId, head: NodeId, weight: float, is_two_way: bool = False) -> None:
        if tail == head:
            raise KspwloError(f"An edge from {show(tail)} to itself is on no route. Choose another node.")
        self.arcs.append(Arc(tail, head, weight))
        if is_two_way:
            self.arcs.append(Arc(head, tail, weight))
        if len(self.arcs) > layout.MOST_DIAGRAM_EDGES:
            raise KspwloError(f"A diagram has at most {layout.MOST_DIAGRAM_EDGES} edges; a two-way one counts twice.")

    def remove_edges(self, edges: Collection[int]) -> None:
        self.arcs = [arc for arc in self.arcs if arc.was not in edges]

    def add_node(self, x: float, y: float, room: float) -> NodeId:
        if len(self.places) >= MOST_DIAGRAM_NODES:
            raise KspwloError(f"A diagram has at most {MOST_DIAGRAM_NODES} nodes. Remove one first.")
        taken = set(map(str, self.places))
        letters = [] if "n1" in taken else "abcdefgh"
        names = itertools.chain(letters, (f"n{number}" for number in itertools.count(1)))
        node = next(name for name in names if name not in taken)
        self.place(node, x, y, room)
        return node

    def place(self, node: NodeId, x: float, y: float, room: float) -> None:
        """`room` is the least distance at which two nodes can be told apart."""
        for other, spot in self.places.items():
            if other != node and math.dist(spot, (x, y)) < room:
                raise KspwloError(f"That would hide {show(other)}. Choose a free spot.")
        self.places[node] = self._rounded(x, y)

    def remove_node(self, node: NodeId) -> None:
        del self.places[node]
        self.arcs = [arc for arc in self.arcs if node not in (arc.tail, arc.head)]

    def finished(self) -> Network:
        if not self.arcs:
            raise KspwloError("That would leave no edge. Add another one first.")
        old = self._network
        index = {node: number for number, node in enumerate(self.places)}
        now = {arc.was: number for number, arc in enumerate(self.arcs)}
        tails, heads, weights, _ = zip(*self.arcs, strict=True)
        x, y = zip(*self.places.values(), strict=True)
        return Network(
            index, [index[node] for node in tails], [index[node] for node in heads], {old.weight: weights},
            x=x, y=y, name=old.name,
            forbidden_edges=[[now[edge] for edge in turn] for turn in old.forbidden_edges if now.keys() >= set(turn)],
        )  # fmt: skip

    def _rounded(self, x: float, y: float) -> tuple[float, float]:
        """To about a pixel, so that copied code is short."""
        digits = math.ceil(math.log10(400 / self._size))
        return round(x, digits) + 0.0, round(y, digits) + 0.0  # The sum turns -0.0 into 0.0.


def placed_like(network: Network, earlier: Network) -> Network:
    """A graph without coordinates is drawn like the one before it, if that had all its nodes."""
    is_plain = layout.is_diagram(network) and layout.is_diagram(earlier) and not network.has_coordinates
    if is_plain and all(node in earlier for node in network.nodes):
        places = node_positions(earlier)[list(map(earlier.index_of, network.nodes))]
        layout.set_positions(network, places, np.ones(network.edge_count, np.bool_))
    return network


# A graph typed as text, such as "s→a 1, a→t 2, s–t 5".


def is_graph_text(text: str) -> bool:
    """Whether it is meant as edges, and not as the name of a city or a file."""
    if os.path.exists(text):  # noqa: PTH110  (Path.exists raises on a long text)
        return False
    edges = [edge for _, edge in _typed_edges(text)]
    has_weights = any(_WEIGHT_LAST.fullmatch(edge[-_LONGEST_EDGE:]) for edge in edges)
    if _ARROW.search(text) or not edges or (has_weights and len(edges) > 1):
        return True
    return has_weights and any(link.search(text) for link in _LINKS) and find_city(text) is None


def read_graph(
    text: str,
    directed: bool = True,
    positions: Mapping[NodeId, tuple[float, float]] | None = None,
    forbidden_turns: Iterable[Sequence[NodeId]] = (),
) -> Network:
    """Nodes are numbered in the order of `positions`, which may also name some that have no edge."""
    edges: list[tuple[NodeId, NodeId, float]] = []
    for place, typed in _typed_edges(text):
        try:
            tail, head, weight, is_two_way = _read_edge(typed)
        except KspwloError as error:
            raise error.within(f"{place}, {show(typed)}") from None
        edges.append((tail, head, weight))
        if (is_two_way or not directed) and tail != head:
            edges.append((head, tail, weight))
    if not edges:
        raise KspwloError(f"The graph has no edges. {_FORM}", kind="graph-text")
    if positions is None:
        return Network.from_edges(edges, forbidden_turns=forbidden_turns, name="the graph")
    if not isinstance(positions, Mapping):
        raise KspwloError(f'positions is {show(positions)}; give a mapping such as {{"s": (0, 0)}}.')
    places: dict[NodeId, Any] = {str(node): place for node, place in positions.items()}
    # A loop at each node numbers them in this order, and has their positions checked. The loops are then left out.
    loops = [(node, node, 0.0) for node in places]
    placed = Network.from_edges([*loops, *edges], positions=places)
    tails, heads, weights = zip(*edges, strict=True)
    return Network(
        placed.nodes, list(map(placed.index_of, tails)), list(map(placed.index_of, heads)), {"weight": weights},
        x=placed.x, y=placed.y, forbidden_turns=forbidden_turns, name="the graph",
    )  # fmt: skip


def read_number(what: str, typed: str, most: float = MAX_WEIGHT) -> float:
    """With a decimal point or a decimal comma."""
    typed = typed.strip().replace("−", "-")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", typed):
        readings = f"{typed.replace(',', '')} or {typed.replace(',', '.')}"
        raise KspwloError(f"{what}, {typed}, could be {readings}. Write the one that you mean.")
    if not re.fullmatch(_NUMBER, typed):
        raise KspwloError(f"{what} is {show(typed) if typed else 'empty'}; it must be a number.")
    number = float(typed.replace(",", "."))
    if number < 0:
        raise KspwloError(f"{what} is {typed}; it cannot be negative.")
    if number > most:
        raise KspwloError(f"{what} is {typed}; it can be at most {most:g}.")
    return real_number(what, abs(number), 0, math.inf)


def _typed_edges(text: str) -> Iterator[tuple[str, str]]:
    """Each with the words for its place."""
    lines = text.removeprefix("\ufeff").splitlines()
    for line_number, line in enumerate(lines, 1):
        if line.lstrip().startswith("#"):
            continue
        edges = [" ".join(edge.split()) for edge in _BETWEEN_EDGES.split(line) if edge.strip()]
        for number, edge in enumerate(edges, 1):
            if len(lines) == 1:
                yield f"Edge {number}", edge
            else:
                yield f"Line {line_number}" + (f", edge {number}" if len(edges) > 1 else ""), edge


def _read_edge(typed: str) -> tuple[str, str, float, bool]:
    """Its tail, head and weight, and whether it is two-way."""
    if len(typed) > _LONGEST_EDGE:
        raise _refusal("It is too long for one edge. Put commas or new lines between edges.")
    match = _WEIGHT_LAST.fullmatch(typed)
    if match:
        ends = match["ends"]
    elif match := _WEIGHT_ON_ARROW.fullmatch(typed):
        ends = match["tail"] + match["onward"]
    else:
        raise _refusal("It does not end in a weight.")
    link = next((link for link in _LINKS if link.search(ends)), None)
    if link is None and len(ends.split()) != 2:
        raise _refusal("It has no arrow between two nodes.")
    parts = link.split(ends) if link else [ends.split()[0], "→", ends.split()[1]]
    if len(parts) > 3:
        raise _refusal("It has more than one arrow or dash. Put commas or new lines between edges.")
    tail, arrow, head = (part.strip().strip("\"'“”") for part in parts)
    if not (tail and head):
        raise _refusal("It needs a node on each side of the arrow, and then a weight.")
    leads_on = arrow[-1] in ">→⟶➔➜⇒"
    leads_back = arrow[0] in "<←⟵"
    if leads_back and not leads_on:
        tail, head = head, tail
    return tail, head, read_number("The weight", match["weight"]), leads_on == leads_back


def _refusal(cause: str) -> KspwloError:
    return KspwloError(cause, kind="graph-text", remedy=_FORM)
