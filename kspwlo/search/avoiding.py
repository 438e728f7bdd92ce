"""What `avoid` may hold: edges, whole streets, polygons, and the list that `streets.closed_to` gives.

A query keeps only the edges there. The polygons become its `areas`, and that list its `lorry`.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

from kspwlo.errors import KspwloError, show
from kspwlo.network import Edge
from kspwlo.network.area import Area, check_areas, is_area
from kspwlo.network.lorry import Lorry, check_lorry
from kspwlo.network.weights import Street

EdgeList = tuple[tuple[Hashable, ...], ...]


class _Reason(NamedTuple):
    lorry: Lorry
    edge_count: int


class _LorryEdge(tuple[Hashable, ...]):
    """An edge that remembers which lorry it is closed to, in whatever list it ends up."""

    reason: _Reason


class LorryEdges(list[Any]):
    """The edges that are closed to a lorry. Even an empty list stands for the lorry, which has turn bans too."""

    def __init__(self, edges: Iterable[Any], lorry: Lorry) -> None:
        super().__init__(edges)
        self.lorry = lorry

    @classmethod
    def marking(cls, edges: list[Edge], lorry: Lorry) -> "LorryEdges":
        marked = cls(map(_LorryEdge, edges), lorry)
        reason = _Reason(lorry, len(edges))
        for edge in marked:
            edge.reason = reason
        return marked

    def __add__(self, other: list[Any]) -> "LorryEdges":
        return LorryEdges([*self, *other], self.lorry)

    def __radd__(self, other: list[Any]) -> "LorryEdges":
        return LorryEdges([*other, *self], self.lorry)


class _Sorted(NamedTuple):
    edges: list[tuple[Hashable, ...]]
    areas: list[Area]
    lorries: list[Lorry]


def refuse_dict_as_avoid(avoid: object) -> None:
    """Its values would be ignored. One that only stands for a set, as from `dict.fromkeys`, loses nothing."""
    if isinstance(avoid, dict) and not all(value is None or value is True for value in avoid.values()):
        raise KspwloError(
            f"avoid is a dictionary, {show(avoid)}.",
            kind="dict-as-avoid",
            remedy="To close edges, give a list such as [(u, v)]. To make them dearer, give it as factors=.",
        )


def as_edge_list(avoid: Any) -> EdgeList:
    """For where there can be only edges."""
    edges, areas, _ = _sorted(avoid)
    if areas:
        raise KspwloError("Only edges can be given here. kspwlo.streets.select(network, within=polygon) finds them.")
    return tuple(edges)


def with_avoid_sorted(options: Mapping[str, Any]) -> dict[str, Any]:
    """Options of `solve`, with all that is no edge moved from `avoid` to `areas` and `lorry`."""
    if "avoid" not in options:
        return dict(options)
    edges, areas, lorries = _sorted(options["avoid"])
    sorted_options = {**options, "avoid": tuple(edges)}
    if areas:
        sorted_options["areas"] = (*check_areas(options.get("areas")), *areas)
    if lorries or not set(map(type, edges)) <= {tuple}:
        asked = check_lorry(options.get("lorry"))
        lorry = asked or _listed_lorry(edges, lorries)
        if lorry is not None:
            sorted_options["lorry"] = lorry
        others = (edge for edge in edges if not (isinstance(edge, _LorryEdge) and edge.reason.lorry == lorry))
        sorted_options["avoid"] = tuple(map(tuple, others))
    return sorted_options


def without_areas(avoid: Any) -> tuple[EdgeList, list[Area]]:
    """The edges, which still remember any lorry, and the areas."""
    edges, areas, _ = _sorted(avoid)
    return tuple(edges), areas


def _listed_lorry(edges: list[tuple[Hashable, ...]], lorries: list[Lorry]) -> Lorry | None:
    """The first lorry all of whose edges are there. Whoever has taken some out means just the others."""
    by_reason = defaultdict(set)
    for edge in edges:
        if isinstance(edge, _LorryEdge):
            by_reason[edge.reason].add(edge)
    for reason, listed in by_reason.items():
        if len(listed) == reason.edge_count:
            return reason.lorry
    return lorries[0] if lorries and not by_reason else None


def _sorted(avoid: Any) -> _Sorted:
    found = _Sorted([], [], [])
    if avoid is None:
        return found
    refuse_dict_as_avoid(avoid)
    if is_area(avoid) or isinstance(avoid, Street | LorryEdges) or not isinstance(avoid, Iterable):
        items = [avoid]
    else:
        items = list(avoid)
    if set(map(type, items)) <= {tuple}:  # A batch brings thousands of edges through here for every trip.
        return _Sorted(items, [], [])
    for item in items:
        _add(item, found, avoid)
    return found


def _add(item: Any, found: _Sorted, avoid: Any) -> None:
    if is_area(item):
        found.areas.extend(check_areas(item))
    elif isinstance(item, Street):
        found.edges.extend(item.edges)
    elif isinstance(item, LorryEdges):
        found.lorries.append(item.lorry)
        for part in item:
            _add(part, found, avoid)
    elif isinstance(item, _LorryEdge):
        found.edges.append(item)
    elif isinstance(item, Iterable) and not isinstance(item, str):
        found.edges.append(tuple(item))
    else:
        raise KspwloError(
            f"avoid is {show(avoid)}; give a list of edges, such as [(u, v)] or [(u, v, key)], polygons, "
            "or what kspwlo.streets.select or find_streets returns."
        )
