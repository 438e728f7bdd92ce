"""A query's closures and conditions as a person would say them: whole kinds of road, and single streets besides."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo import streets
from kspwlo.display import captions
from kspwlo.errors import KspwloError
from kspwlo.network import Edge, Network
from kspwlo.network.directions import street_numbers
from kspwlo.network.roads import beside, beside_any_part, has_paths, is_ramp, is_side_line, tag_values
from kspwlo.network.weights import EdgeName, edge_numbers
from kspwlo.search.measures import Similarity
from kspwlo.search.options import Query

# What `streets.select` takes for each kind.
ROAD_KINDS: dict[str, dict[str, Any]] = {
    "motorways": {"highway": "motorway"},
    "tolls": {"toll": True},
    "tunnels": {"tunnel": True},
}
# Beyond this many edges, a sign on each would hide the map.
MOST_SIGNS = 60
# With pavements, one closure takes a dozen edges or more, so there the places are counted too.
_MOST_PLACES = 30
_MOST_EDGES_IN_PLACES = 600


# A query's `avoid` as a person would say it: whole kinds of road, and single streets besides.
#
# Nothing but `avoid` is stored. A kind is avoided when all its edges are there, so this holds for a scenario, a batch
# or a list made in code. An edge that is there once more than its kinds account for was also closed on its own.


class Closures(NamedTuple):
    """The kinds that are avoided, and the numbers of the edges that are closed singly, in the order given."""

    kinds: list[str]
    singles: NDArray[np.intp]
    have_signs: bool = True

    @property
    def signed(self) -> NDArray[np.intp]:
        """The edges that get a sign on a map. The other closed ones are only drawn as lines."""
        return self.singles if self.have_signs else self.singles[:0]


def road_kinds(network: Network) -> dict[str, list[Edge]]:
    """The edges of each kind that the network has."""

    def select_all() -> dict[str, list[Edge]]:
        columns = {*network.text, *network.columns}
        found = {kind: _selected(network, wanted) for kind, wanted in ROAD_KINDS.items() if columns >= wanted.keys()}
        return {kind: edges for kind, edges in found.items() if edges}

    return network.derived("road kinds", select_all)


def _selected(network: Network, wanted: dict[str, Any]) -> list[Edge]:
    try:
        return streets.select(network, **wanted)
    except KspwloError:  # A user's own column may hold numbers, or classes of another spelling.
        return []


def closures(network: Network, avoid: Iterable[EdgeName]) -> Closures:
    numbers = edge_numbers(network, avoid)
    if not len(numbers):
        return Closures([], numbers)
    left = np.bincount(numbers, minlength=network.edge_count)
    in_a_kind = np.zeros(network.edge_count, bool)
    kinds = set()
    for kind, edges in sorted(road_kinds(network).items(), key=lambda item: -len(item[1])):
        of_kind = edge_numbers(network, edges)
        is_listed = left[of_kind] > 0
        is_covered = in_a_kind[of_kind]
        # Where every toll road is a motorway, avoiding motorways does not say that tolls were asked for.
        if is_listed.all() or ((is_listed | is_covered).all() and not is_covered.all()):
            kinds.add(kind)
            left[of_kind] -= 1
            in_a_kind[of_kind] = True
    singles = list(dict.fromkeys(numbers[left[numbers] > 0].tolist()))
    return Closures(
        [kind for kind in ROAD_KINDS if kind in kinds], np.array(singles, np.intp), are_few(network, singles)
    )


def are_few(network: Network, edges: list[int]) -> bool:
    """Whether each of their `places` can have a sign."""
    if len(edges) <= MOST_SIGNS:
        return True
    if len(edges) > _MOST_EDGES_IN_PLACES or not has_paths(network):
        return False
    return len(places(network, edges, stop_after=_MOST_PLACES)) <= _MOST_PLACES


def places(network: Network, edges: Iterable[int], stop_after: float = np.inf) -> list[list[int]]:
    """Edges grouped with the earlier ones that they run beside: a street's whole width is one place."""
    found: list[tuple[list[int], set[int]]] = []
    for edge in edges:
        place = next((members for members, width in found if edge in width), None)
        if place is None:
            its_width = width_of(network, edge)
            place, width = next((earlier for earlier in found if earlier[0][0] in its_width), ([], set()))
            if not place:
                found.append((place, width))
            width |= its_width
        place.append(edge)
        if len(found) > stop_after:
            break
    return [members for members, _ in found]


def width_of(network: Network, edge: int) -> set[int]:
    """An edge and the lines of its street beside any part of it, in both directions."""

    def find() -> set[int]:
        lines = map(network.edge, {edge, *beside_any_part(network, edge)})
        return set(edge_numbers(network, [way for line in lines for way in streets.both_ways(network, line)]).tolist())

    return network.derived(("width", edge), find)


def street_name(network: Network, place: list[int]) -> str:
    """Of one of the `places`, or "" if it has none."""
    return network.text["name"][_named_by(network, place)] if "name" in network.text else ""


def as_avoid(network: Network, closed: Closures) -> list[Edge]:
    """The reverse of `closures`."""
    of_kinds = [edge for kind in closed.kinds for edge in road_kinds(network)[kind]]
    return of_kinds + [network.edge(number) for number in closed.singles.tolist()]


# Closed or slowed edges in words. A street goes by its bare name only if all of it is changed.


def changed_streets(network: Network, listed: list[int], changed: list[int]) -> list[tuple[str, int]]:
    """What to call each street among `listed`, and in how many places it is changed.

    `changed` holds `listed` and the edges that are changed with a whole kind of road.
    """
    by_place = are_few(network, listed)
    if by_place:
        edges = [_named_by(network, place) for place in places(network, listed)]
    else:
        edges = list(dict(zip(street_numbers(network, np.array(listed)).tolist(), listed, strict=True)).values())
    if "name" not in network.text:
        return [("{} – {}".format(*network.edge(edge)), 1) for edge in edges]
    by_name: dict[str, list[int]] = {}
    for edge in edges:
        by_name.setdefault(network.text["name"][edge] or _kind_of(network, edge), []).append(edge)
    is_changed = np.zeros(network.edge_count, np.bool_)
    is_changed[changed] = True
    partly_open = set(network.text["name"][~is_changed])
    partly_open |= {name for joined in partly_open for name in joined.split(" / ")}
    found = []
    for name, named_edges in by_name.items():
        if not network.text["name"][named_edges[0]]:
            found.append((name, len(named_edges)))
        elif partly_open.isdisjoint(name.split(" / ")) and not (
            by_place and any(not is_changed[beside(network, edge, 0.5)].all() for edge in named_edges)
        ):
            found.append((name, 1))
        elif len(named_edges) == 1 and is_ramp(tag_values(network, "highway", named_edges[0])):
            found.append((f"A ramp of {name}", 1))
        else:
            found.append((f"Part of {name}", len(named_edges)))
    return found


def _named_by(network: Network, place: list[int]) -> int:
    """The road gives a place its name, though its pavement was clicked."""
    names = network.text.get("name")
    return min(place, key=lambda edge: (is_side_line(network, edge), names is None or not names[edge]))


def _kind_of(network: Network, edge: int) -> str:
    return "A ramp" if is_ramp(tag_values(network, "highway", edge)) else "Unnamed street"


# What figures, pages and the explorer say of a question, beside `display.captions`.


def overlap_name(similarity: str | Similarity) -> str:
    """Plain "overlap" for the paper's measure, and else "natural overlap" or "custom overlap"."""
    return "overlap" if similarity == "paper" else f"{similarity if isinstance(similarity, str) else 'custom'} overlap"


def conditions(query: Query, with_settings: bool) -> str:
    """Its lorry, the roads that it avoids and, where no heading gives its settings, how they depart from the paper."""
    closed = closures(query.network, query.avoid)
    unsigned = len(closed.singles) - len(closed.signed)
    avoided = list(closed.kinds)
    if unsigned:
        avoided.append(f"{unsigned:,} other edges" if avoided else f"{unsigned:,} edges")
    departures = captions.unusual_settings(query) if with_settings else []
    if query.lorry:
        departures = [f"for {query.lorry}", *departures]
    if avoided:
        departures.append(f"avoiding {' and '.join(avoided)}")
    return ", ".join(departures)
