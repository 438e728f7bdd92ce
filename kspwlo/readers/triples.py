"""Edges typed in as `(u, v, weight)`."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

from kspwlo.errors import KspwloError, show
from kspwlo.network import Network, NodeId


def read_triples(
    edges: Iterable[tuple[NodeId, NodeId, float]],
    directed: bool,
    positions: Mapping[NodeId, tuple[float, float]] | None,
    name: str,
) -> Network:
    if not isinstance(edges, Iterable):
        raise KspwloError(f'{show(edges)} is not a list of edges. Give one such as [("s", "t", 4)].')
    index: dict[NodeId, int] = {}
    arcs: list[tuple[int, int, float]] = []
    for place, edge in enumerate(edges, 1):
        try:
            u, v, weight = edge
            if not isinstance(weight, numbers.Number):
                raise TypeError
            tail, head, cost = index.setdefault(u, len(index)), index.setdefault(v, len(index)), float(weight)
        except (TypeError, ValueError, OverflowError):
            raise KspwloError(
                f'Edge {place} is {show(edge)}; write each as (u, v, weight), such as ("s", "t", 4).'
            ) from None
        arcs.append((tail, head, cost))
        if not directed and tail != head:
            arcs.append((head, tail, cost))
    tails, heads, weights = ([arc[field] for arc in arcs] for field in range(3))
    return Network(index, tails, heads, {"weight": weights}, name=name, **_coordinates(index, positions))


def _coordinates(nodes: Iterable[NodeId], positions: Mapping[NodeId, tuple[float, float]] | None) -> dict[str, Any]:
    if positions is None:
        return {}
    xs, ys = [], []
    for node in nodes:
        try:
            x, y = positions[node]
            xs.append(float(x))
            ys.append(float(y))
        except (LookupError, TypeError, ValueError):
            raise KspwloError(f"positions needs a pair (x, y) for node {show(node)}.") from None
    return {"x": xs, "y": ys}
