"""Who may pass and turn where in a graph: by OpenStreetMap's tags, and by what `Network.to_networkx` wrote."""

import ast
from collections import Counter
from collections.abc import Collection
from typing import Any

from kspwlo.errors import KspwloError, show
from kspwlo.geo.osmnx_graph import SPANS
from kspwlo.readers.graphs.values import Arc, Attributes, is_missing, is_true, listed
from kspwlo.readers.osm.access import ACCESS_KEYS, Access, barrier_access, way_access

_UNREADABLE = (ValueError, TypeError, SyntaxError, MemoryError, RecursionError)


def no_through(graph: Any, mode: str | None) -> list[bool]:
    """Per node, whether it is marked so, or is a barrier that stops this mode."""

    def stops(node: Attributes) -> bool:
        if mode is None or is_missing(node.get("barrier")):
            return False
        tags = {key: str(value) for key, value in node.items() if not is_missing(value)}
        return barrier_access(tags, mode) is Access.CLOSED

    return [is_true(node.get("no_through")) or stops(node) for _, node in graph.nodes(data=True)]


def is_for_local_cars(edge: Attributes) -> bool:
    """Whether any of the ways that were merged into an edge admits only local cars.

    An access of "no" is not enough to go by, since OSMnx drops the tags that make exceptions to it.
    """
    for key in ACCESS_KEYS["drive"]:
        if not is_missing(edge.get(key)):
            values = [str(value) for value in listed(edge[key])]
            return any(way_access({key: value}, "drive", "forward") is Access.LOCAL for value in values)
    return False


def forbidden_sequences(arcs: list[Arc], attribute: str, name: str) -> tuple[list[list[int]], int]:
    """The restrictions in this attribute, as positions in `arcs`, and how many name edges that the graph lacks."""
    starts = [first for first, arc in enumerate(arcs) if not is_missing(arc[3].get(attribute))]
    if not starts:
        return [], 0
    # GraphML turns ids into text, and its readers turn some of them back.
    by_text = {tuple(map(str, arc[:3])): place for place, arc in enumerate(arcs)}
    by_id = {arc[:3]: place for place, arc in enumerate(arcs)}
    by_ends = _by_ends_if_keys_are_lost(arcs)

    def position(edge: tuple[Any, ...]) -> int:
        text = tuple(map(str, edge))
        return by_id.get(edge, by_text.get(text, by_ends.get(text[:2], -1)))

    sequences = []
    for first in starts:
        try:
            sequences += [[first, *map(position, map(tuple, rest))] for rest in _nested(arcs[first][3][attribute])]
        except _UNREADABLE:
            raise _damaged(name, arcs[first], attribute) from None
    whole = [sequence for sequence in sequences if -1 not in sequence]
    return whole, len(sequences) - len(whole)


def spans(arcs: list[Arc], columns: Collection[str], name: str) -> dict[str, list[tuple[int, float, float]]]:
    """For each of these text columns, the parts of edges to which it applies."""
    found: dict[str, list[tuple[int, float, float]]] = {}
    for position, arc in enumerate(arcs):
        if is_missing(arc[3].get(SPANS)):
            continue
        try:
            for column, start, end in _nested(arc[3][SPANS]):
                if column in columns:
                    found.setdefault(column, []).append((position, float(start), float(end)))
        except _UNREADABLE:
            raise _damaged(name, arc, SPANS) from None
    return found


def _by_ends_if_keys_are_lost(arcs: list[Arc]) -> dict[tuple[str, ...], int]:
    """Saving for Gephi gives each edge a new key of its own. The ends still tell those that have no parallel."""
    if len({arc[2] for arc in arcs}) < len(arcs):
        return {}
    ends = [(str(arc[0]), str(arc[1])) for arc in arcs]
    counts = Counter(ends)
    return {pair: place for place, pair in enumerate(ends) if counts[pair] == 1}


def _nested(value: Any) -> Any:
    """GraphML holds a list as its text."""
    return ast.literal_eval(value) if isinstance(value, str) else value


def _damaged(name: str, arc: Arc, attribute: str) -> KspwloError:
    return KspwloError(
        f"{name}, edge {show(arc[0])} to {show(arc[1])}: {attribute} is {show(arc[3][attribute])}, which is not as "
        "to_networkx writes it. Make the graph again, or remove that attribute."
    )
