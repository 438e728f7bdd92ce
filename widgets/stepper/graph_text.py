"""A graph typed as text, such as "s→a 1, a→t 2, s–t 5"."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from kspwlo import Network
from kspwlo.catalogue import find_city
from kspwlo.errors import KspwloError, real_number, show
from kspwlo.network import MAX_WEIGHT, NodeId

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
    if match := _WEIGHT_LAST.fullmatch(typed):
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
    leads_on, leads_back = arrow[-1] in ">→⟶➔➜⇒", arrow[0] in "<←⟵"
    if leads_back and not leads_on:
        tail, head = head, tail
    return tail, head, read_number("The weight", match["weight"]), leads_on == leads_back


def _refusal(cause: str) -> KspwloError:
    return KspwloError(cause, kind="graph-text", remedy=_FORM)
