"""Streets as people mean them: found by name, kind or area, closed or slowed both ways, shared by two routes."""

import difflib
import itertools
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, real_number, show, unknown_choice
from kspwlo.network import Edge, Network
from kspwlo.network.core import MAX_WEIGHT
from kspwlo.network.cut_network import CutNetwork
from kspwlo.network.directions import street_numbers
from kspwlo.network.gazetteer import edges_by_name
from kspwlo.network.lorry import Lorry
from kspwlo.network.polygons import STRUCTURES, edges_within, parts_within
from kspwlo.network.roads import beside
from kspwlo.network.snapping import snap
from kspwlo.network.spelling import Spellings
from kspwlo.network.weights import EdgeName
from kspwlo.network.weights import Street as Street
from kspwlo.network.weights import edge_numbers as edge_numbers
from kspwlo.search.avoiding import LorryEdges
from kspwlo.search.route import Route, course_of, route_set_of
from kspwlo.search.rules import lorry_rules

_NO = {"", "no", "false"}
# Readers join the values of merged ways with " / ", and OpenStreetMap joins those of one way with ";".
_BETWEEN_VALUES = re.compile(r" / |;")


def select(network: Network, /, *, within: Any = None, **columns: Any) -> list[Edge]:
    """Find the edges that meet all the criteria, for `avoid` or `factors`. Add two lists for those that meet either.

    Parameters
    ----------
    network
        The network to look in.
    within
        A Shapely polygon in the network's CRS, or a GeoSeries or GeoDataFrame of polygons in any CRS.
        An edge is selected if any part of it is inside. A polygon that is plainly in another CRS is refused.
        `bridge` and `tunnel` then apply to the part inside, so `bridge=False` spares an edge only if all of it that
        lies inside is a bridge.
    **columns
        A text column and its value, in any letter case, or a list of values of which one must match. True stands for
        any value but "no", and False for the rest. A road class includes its ramps: `highway="motorway"` also selects
        "motorway_link". A column whose name ends in "id", such as a shapefile's `ID`, also takes numbers.
        An id that no edge has is refused.

    Returns
    -------
    list of tuple
        The edges as `(u, v, key)`. The list is empty if the network has no such street.

    Examples
    --------
    >>> roads = Network.from_edges([("s", "a", 4), ("a", "t", 2)]).with_columns(toll=["", "yes"])
    >>> select(roads, toll=True)
    [('a', 't', 0)]
    """
    _check_network(network)
    if within is None and not columns:
        raise KspwloError('Say which streets to select, as in highway="motorway", tunnel=True or within=polygon.')
    criteria = {column: _matching(network, column, wanted) for column, wanted in columns.items()}
    if within is None:
        selected = np.logical_and.reduce(list(criteria.values()))
    else:
        selected = _matching_within(network, within, criteria, columns)
    return [network.edge(edge) for edge in np.flatnonzero(selected).tolist()]


def closed_to(
    network: Network,
    *,
    height: float | None = None,
    weight: float | None = None,
    width: float | None = None,
    length: float | None = None,
    hazmat: bool = False,
) -> list[Edge]:
    """Find the edges that a lorry may not drive through.

    These are the edges with a limit below one of its measures, and those that ban it or admit it only for access.
    Giving the list as `avoid` asks the same as `lorry` in `kspwlo.solve`: the lorry may still deliver where a sign
    allows that, and obeys the turn bans for lorries. Limits that nobody has mapped are not known.

    Parameters
    ----------
    network
        A download or an extract for driving. Any other network needs a column for each thing that you give:
        "maxheight", "maxweight", "maxwidth", "maxlength" or "hazmat".
    height, weight, width, length, hazmat
        As for `kspwlo.Lorry`. A measure that you leave out is that of a usual lorry of this weight.

    Returns
    -------
    list of tuple
        The edges as `(u, v, key)`.

    Raises
    ------
    KspwloError
        If the network does not know its limits. The `kind` is "old-city" if an earlier release stored it,
        "limits-need-roads" if it is for cycling or walking, and otherwise "no-limits".

    Examples
    --------
    >>> roads = Network.from_edges([("s", "a", 4), ("a", "t", 2)]).with_columns(maxheight=["3.5 m", ""])
    >>> closed_to(roads, height=4)
    [('s', 'a', 0)]
    """
    _check_network(network)
    lorry = Lorry(weight=weight, height=height, width=width, length=length, hazmat=hazmat)
    return LorryEdges.marking([network.edge(edge) for edge in lorry_rules(network, lorry).edges.tolist()], lorry)


def find_streets(network: Network, text: str, count: int = 8) -> list[Street]:
    """Find streets by their name.

    Parameters
    ----------
    network
        A network with street names.
    text
        The name or a part of it, whatever the case and accents. If no name holds it, those spelt most like it count.
    count
        The most streets to give.

    Returns
    -------
    list of Street
        The best match comes first. `avoid` takes one of them, or the whole list.
    """
    if not isinstance(text, str):
        raise KspwloError(f"The street to find is {show(text)}; give its name, or a part of it, as text.")
    edges = edges_by_name(network)
    if not edges:
        raise KspwloError(f"{network.name} has no street names to search. Choose a street by its place instead.")
    spellings = network.derived("street spellings", lambda: Spellings(edges))
    return [Street(name, list(map(network.edge, edges[name]))) for name in spellings.like(text, count)]


def street_at(
    network: Network,
    *,
    lat: float | None = None,
    lon: float | None = None,
    x: float | None = None,
    y: float | None = None,
    max_distance: float = 1000,
) -> list[Edge]:
    """Find the stretch of street between two junctions that is nearest to a place, whatever its kind.

    Parameters
    ----------
    network
        A network with coordinates.
    lat, lon, x, y, max_distance
        The place, and how far from a street it may be, as for `kspwlo.Network.nearest`.

    Returns
    -------
    list of tuple
        Its edges in both directions, as `(u, v, key)`. Pass them to `kspwlo.solve` as `avoid`.
    """
    found = snap(network, lat=lat, lon=lon, x=x, y=y, max_distance=max_distance, any_street=True)
    return both_ways(network, network.edge(found.edge))


def both_ways(network: Network, edge: EdgeName) -> list[Edge]:
    """Find both directions of a street, so that it can be closed to all traffic.

    Parameters
    ----------
    network
        The network that the edge belongs to.
    edge
        One direction, as `(u, v, key)`, or as `(u, v)` for all edges between these nodes.

    Returns
    -------
    list of tuple
        That edge and, unless it is one-way, the edge that runs back along the same line, as `(u, v, key)`.
    """
    forward = np.array(network.find_edges(edge))
    tail, head = network.tail[forward[0]], network.head[forward[0]]
    leaving = np.arange(network.forward.start[head], network.forward.start[head + 1])
    backward = leaving[network.head[leaving] == tail]
    if len(edge) == 3:
        backward = _twins(network, forward[0], backward)
    return [network.edge(number) for number in dict.fromkeys([*forward.tolist(), *backward.tolist()])]


def whole_road(network: Network, edge: EdgeName, at: float = 0.5) -> list[Edge]:
    """Find what `both_ways` does and the rest of the street's width: other carriageways, pavements and cycleways.

    It looks across the road. A street belongs to it if it runs parallel within 60 m and has the same name; the
    opposite half of a motorway or trunk road may have another name. Where a name is missing, a one-way street of the
    same class counts if it runs the other way within 25 m. On foot and by bicycle, a path belongs to the nearest road
    on its own level within 18 m, or 10 m if it has another name.

    Edges close whole, so a long pavement closes beyond the stretch. Without a CRS, this is the same as `both_ways`.

    Parameters
    ----------
    network
        The network that the edge belongs to.
    edge
        An edge, as `(u, v)` or `(u, v, key)`.
    at
        A place on it, from 0 at `u` to 1 at `v`. The road is cut there and, in a network for cars, also in the
        middle of the edge.

    Returns
    -------
    list of tuple
        The edges as `(u, v, key)`, for `avoid`. Ramps, and other roads that cross or run near, are not among them.
    """
    directions = both_ways(network, edge)
    share = real_number("at", at, 0, 1)
    others = [other for number in network.find_edges(edge) for other in beside(network, number, share)]
    return list(
        dict.fromkeys([*directions, *(each for other in others for each in both_ways(network, network.edge(other)))])
    )


def slowed(network: Network, edge: EdgeName, factor: float) -> dict[Edge, float]:
    """Make a street more costly in both directions, as a traffic jam does.

    Parameters
    ----------
    network, edge
        As for `both_ways`.
    factor
        What its weight is multiplied by. Below 1 it becomes cheaper.

    Returns
    -------
    dict
        The `factors` to give to `kspwlo.solve`.
    """
    return dict.fromkeys(both_ways(network, edge), real_number("factor", factor, 0, MAX_WEIGHT))


def shared_edges(first: Route, second: Route) -> list[Edge]:
    """Find the edges that two routes both use in the same direction.

    If the first was found with another similarity than the paper's, these are the edges of the dearer route that count
    as shared under it, for at least half their length.

    Parameters
    ----------
    first, second
        Two routes on the same network.

    Returns
    -------
    list of tuple
        The edges as `(u, v, key)`, in the order in which they are travelled.
    """
    if first.network is not second.network and first.network.fingerprint != second.network.fingerprint:
        raise KspwloError("These routes lie on different networks, so they have no edges to share.")
    course = course_of(first)
    other = course_of(second)
    if getattr(course.network, "pieces", None) != getattr(
        other.network, "pieces", None
    ):  # Their trips have other spots.
        return list(itertools.compress(first.edges, np.isin(first.edge_ids, second.edge_ids)))
    measure = route_set_of(first).measure
    counted = measure.streets(other.edges)
    if measure.asked != "paper":
        earlier, first = sorted((first, second), key=lambda route: (route.cost, route.rank))
        edges, parts = measure.shared_parts(course_of(earlier).edges)
        counted = edges[(parts >= 0.5) & (measure.sizes[edges % course.network.edge_count] > 0)]
    path = course_of(first).edges
    shared = path[np.isin(measure.streets(path), counted)]
    if isinstance(course.network, CutNetwork):
        shared = course.network.whole_edges(shared)[0]
    return list(map(first.network.edge, shared.tolist()))


def _check_network(network: object) -> None:
    if not isinstance(network, Network):
        raise KspwloError(f"Expected a Network but got a {type(network).__name__}; pass it to kspwlo.load() first.")


def _matching_within(
    network: Network, within: Any, criteria: dict[str, NDArray[np.bool_]], wanted: dict[str, Any]
) -> NDArray[np.bool_]:
    """Per edge, whether it has a part inside the polygons that meets the criteria."""
    partial = [column for column in STRUCTURES if column in wanted and column in network.spans]
    if not partial:
        return np.logical_and.reduce([*criteria.values(), edges_within(network, within)])
    selected = np.zeros(network.edge_count, np.bool_)
    for kind in itertools.product((True, False), repeat=len(partial)):
        structures = dict(zip(partial, kind, strict=True))
        # A part that is no bridge has no value in that column, whatever its edge has.
        absent = [column for column in partial if not structures[column]]
        if all(_takes_no_value(wanted[column]) for column in absent):
            others = [matches for column, matches in criteria.items() if column not in absent]
            selected |= np.logical_and.reduce([*others, parts_within(network, within, structures)])
    return selected


def _takes_no_value(wanted: Any) -> bool:
    return any(str(value).strip().casefold() in _NO for value in _listed(wanted))


def _matching(network: Network, column: str, wanted: Any) -> NDArray[np.bool_]:
    """Per edge, whether its value in `column` is among those wanted."""
    if column not in network.text:
        if column not in network.columns:
            raise unknown_choice("text column", column, network.text, f"{network.name} has")
        if not isinstance(wanted, bool | np.bool_):
            if column.casefold().endswith("id"):
                return _with_ids(network, column, wanted)
            raise KspwloError(
                f"{show(column)} holds numbers, so it takes only True, for any but 0, or False. "
                "To select by a range, filter the rows of to_geodataframe()."
            )
        return (np.nan_to_num(network.columns[column]) != 0) == wanted
    cells = network.text[column].tolist()
    words_of = {cell: _words(column, cell) for cell in set(cells)}
    matches: set[str] = set()
    for value in _listed(wanted):
        if not isinstance(value, str | bool | np.bool_):
            raise KspwloError(f"{column} is {show(wanted)}; give text, a list of texts, True or False.")
        word = value.strip().casefold() if isinstance(value, str) else None
        if word is None or word in _NO:
            has_one = word is None and bool(value)
            matches |= {cell for cell, words in words_of.items() if bool(words - _NO) == has_one}
        elif found := {cell for cell, words in words_of.items() if word in words}:
            matches |= found
        elif column == "highway":
            _refuse_misspelt(word, set().union(*words_of.values()))
    return np.array([cell in matches for cell in cells])


def _with_ids(network: Network, column: str, wanted: Any) -> NDArray[np.bool_]:
    """An id that no edge has is a slip, and would silently close nothing."""
    cells = network.columns[column]
    values = _listed(wanted)
    ids = np.array([_as_id(value) for value in values])
    is_unknown = ~np.isin(ids, cells)
    if is_unknown.any():
        unknown = int(is_unknown.argmax())
        raise KspwloError(f"No street of {network.name} has the {column} {show(values[unknown])}.")
    return np.isin(cells, ids)


def _as_id(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _listed(wanted: Any) -> list[Any]:
    return list(wanted) if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]


def _words(column: str, cell: object) -> set[str]:
    """All that a cell answers to."""
    text = str(cell).strip().casefold()
    words = {word.strip() for word in _BETWEEN_VALUES.split(text)}
    if column == "highway":
        words |= {word.removesuffix("_link") for word in words}
    return words | {text} if words - _NO else words


def _refuse_misspelt(road_class: str, known: set[str]) -> None:
    """A town may have no motorway, which is no error. But "motorways" would silently close nothing."""
    classes = sorted(word for word in known if word.replace("_", "").isalpha())
    if road_class.removesuffix("_link") not in known and difflib.get_close_matches(road_class, classes, cutoff=0.85):
        raise unknown_choice("road class", road_class, classes, "This network has")


def _twins(network: Network, edge: int, backward: NDArray[np.intp]) -> NDArray[np.intp]:
    """Of the edges that run back, those of the same road. Straight parallel roads differ only in weight."""
    line = street_numbers(network, np.append(edge, backward))
    backward = backward[line[1:] == line[0]]
    weights = network.columns[network.weight]
    as_long = backward[np.isclose(weights[backward], weights[edge])]
    return as_long if len(as_long) else backward
