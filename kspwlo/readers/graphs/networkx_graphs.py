"""NetworkX graphs of all four kinds, OSMnx's among them. The graph is only read, never changed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show, unknown_choice, warn
from kspwlo.geo.connectivity import no_restrictions_note
from kspwlo.geo.projection import line_lengths
from kspwlo.legal.limits import LORRY_COLUMNS
from kspwlo.network import Network
from kspwlo.readers.graphs.geometry import Geometry, read_geometry
from kspwlo.readers.graphs.values import Attributes, is_missing, listed, number
from kspwlo.readers.osm.tags import ATTRIBUTION, DRIVING_KMH, FEATURES, check_mode, feature_of, speed_of
from kspwlo.readers.tables.set_aside import DIRECTION, REVERSE_COST, SPEED, WARNING_KINDS, looks_like

Columns = dict[str, NDArray[np.float64]]

# Written by `Network.to_networkx`.
_RULES = {"local_only", "forbidden_next"}
# Often written with digits, but no cost of travel. They become columns only when named as the weight.
_LABELS = {
    "osmid", "id", "key", "u", "v", "from", "to", "name", "ref", "highway", "maxspeed", "oneway", "reversed", "lanes",
    "width", "est_width", "layer", "level", "geometry", *_RULES,
}  # fmt: skip
_TEXT_TAGS = (*FEATURES, *LORRY_COLUMNS, "cycleway", "surface")
_OWN_TIMES = {"travel_time", "speed_kph", "maxspeed"}
_REMEDIES = {
    DIRECTION: "Only the graph's own edges say which ways are open.",
    SPEED: "To use one, call it speed_kph.",
    REVERSE_COST: "Give the way back an edge of its own, in a directed graph.",
}
_RANK = {highway: rank for rank, highway in enumerate(DRIVING_KMH)}


def read_graph(
    graph: Any,
    *,
    crs: Any = None,
    weight: str | None = None,
    mode: str | None = None,
    directed: bool | None = None,
    name: str | None = None,
) -> Network:
    """A network with the graph's own node ids and edge keys, and a column for each numeric edge attribute.

    `mode` sets the speeds for a street graph's `travel_time`. `directed=False` adds the reverse edges that are missing.
    """
    own_name = graph.graph.get("name")
    name = name or (isinstance(own_name, str) and own_name) or "network"
    mode = None if mode is None else check_mode(mode)
    if directed and not graph.is_directed():
        raise KspwloError(
            f"{name} is undirected, so its edges have no direction to keep.",
            kind="needless-option",
            remedy="Leave out directed=True.",
            option="directed",
        )
    arcs = _arcs(graph, both_ways=directed is False)
    if not arcs:
        raise KspwloError(f"{name} has no edges, so there is nothing to route on.")
    index = {node: position for position, node in enumerate(graph)}
    tail, head = (np.array([index[arc[end]] for arc in arcs]) for end in (0, 1))
    edges = [arc[3] for arc in arcs]
    attributes = list(dict.fromkeys(key for edge in edges for key in edge))
    from_osm = "osmid" in attributes or "osmnx" in str(graph.graph.get("created_with")).lower()

    notes: list[str] = []
    geometry = read_geometry(graph, tail, head, edges, crs, from_osm or "highway" in attributes, name, notes)
    columns = _numeric_columns(edges, attributes, weight)
    for key in LORRY_COLUMNS:  # As numbers, a limit such as 12'6" would be lost among plainer ones.
        if key in columns and key != weight and any(_is_word(edge.get(key)) for edge in edges):
            del columns[key]
    text_keys = ["name", "highway", *(tag for tag in _TEXT_TAGS if tag not in columns)]
    text = {key: [_text(key, edge.get(key)) for edge in edges] for key in text_keys if key in attributes}
    _add_length(columns, geometry, edges, notes)
    if "length" in columns and (mode or {"highway", "maxspeed", "speed_kph"}.intersection(attributes)):
        _add_travel_time(columns, edges, mode, notes)
    if not columns and weight is None:
        columns["weight"] = np.ones(len(edges))
        notes.append("No edge has a number or a length, so each counts as 1.")
    if weight is None and isinstance(own_weight := graph.graph.get("weight"), str) and own_weight in columns:
        weight = own_weight
    weight = _default_weight(columns, attributes, weight, name)
    _check_weights(columns[weight], arcs, weight, name)
    if unheeded := [key for key in columns if key not in (weight, "speed_kph") and looks_like(key)]:
        notes.append(f"Set aside as an id, direction, speed or reverse cost, though kept: {', '.join(unheeded)}.")
    matters = {
        DIRECTION: directed is None and not from_osm and not graph.is_directed(),
        SPEED: "travel_time" in columns and mode in (None, "drive") and _OWN_TIMES.isdisjoint(attributes),
        REVERSE_COST: directed is not False,
    }
    for kind in filter(matters.get, matters):
        if keys := [key for key in unheeded if looks_like(key) == kind]:
            cause = f"{name}: Set aside, though named like {kind}: {', '.join(keys)}."
            warn(cause, kind=WARNING_KINDS[kind], remedy=_REMEDIES[kind], columns=keys)
    if unused := [str(key) for key in attributes if key not in {*columns, *text, "geometry", *_RULES}]:
        notes.append(f"Edge attributes not kept: {', '.join(sorted(unused))}.")
    if (from_osm or graph.graph.get("attribution")) and "forbidden_next" not in attributes:
        notes.append(no_restrictions_note("An OSMnx graph" if from_osm else "This graph"))
    return Network(
        map(_plain, graph),
        tail,
        head,
        columns,
        weight=weight,
        keys=[_plain(arc[2]) for arc in arcs],
        text=text,
        no_through=[flag is True for _, flag in graph.nodes(data="no_through")],
        local_only=[edge.get("local_only") is True for edge in edges],
        forbidden_edges=_forbidden(arcs),
        name=name,
        notes=notes,
        attribution=ATTRIBUTION if from_osm else str(graph.graph.get("attribution", "")),
        **(geometry._asdict() if geometry else {}),
    )


def _arcs(graph: Any, both_ways: bool) -> list[tuple[Any, Any, Any, Attributes]]:
    """Every directed edge. An undirected graph's adjacency already lists each edge from both ends."""
    multi = graph.is_multigraph()
    arcs = [
        (u, v, key, attributes)
        for u, neighbours in graph.adjacency()
        for v, between in neighbours.items()
        for key, attributes in (between.items() if multi else [(0, between)])
    ]
    if both_ways:
        arcs += [(v, u, key, attributes) for u, v, key, attributes in arcs if not graph.has_edge(v, u)]
    return arcs


def _forbidden(arcs: list[tuple[Any, Any, Any, Attributes]]) -> list[list[int]]:
    """The restrictions whose edges are all still in the graph."""
    position = {arc[:3]: number for number, arc in enumerate(arcs)}
    return [
        [first, *(position[edge] for edge in rest)]
        for first, (*_, attributes) in enumerate(arcs)
        if isinstance(attributes.get("forbidden_next"), list)
        for rest in attributes["forbidden_next"]
        if all(edge in position for edge in rest)
    ]


def _plain(value: Any) -> Any:
    """NumPy's scalars as Python's, which are equal to them and can be stored."""
    return value.item() if isinstance(value, np.integer | np.floating | np.str_) else value


def _numeric_columns(edges: list[Attributes], attributes: list[Any], weight: str | None) -> Columns:
    columns = {}
    for key in attributes:
        if isinstance(key, str) and (key not in _LABELS or key == weight):
            values = np.array([number(edge.get(key)) for edge in edges])
            if key in (weight, "length", "weight") or not np.isnan(values).all():
                columns[key] = values
    return columns


def _is_word(value: Any) -> bool:
    return not is_missing(value) and bool(np.isnan(number(value)))


def _text(key: str, value: Any) -> str:
    """One string for a tag that, on an edge merged from several ways, is a list in no fixed order."""
    words = sorted({str(word) for word in listed(value) if not is_missing(word)})
    if key == "highway":
        return min(words, key=lambda word: _RANK.get(word, len(_RANK)), default="")
    return feature_of(words) if key in FEATURES else " / ".join(words)


def _add_length(columns: Columns, geometry: Geometry | None, edges: list[Attributes], notes: list[str]) -> None:
    if geometry is None or (geometry.crs is None and columns):
        return
    missing = np.array([is_missing(edge.get("length")) for edge in edges])
    if missing.any():
        columns["length"] = np.where(missing, line_lengths(geometry.shapes, geometry.crs), columns.get("length", 0))
        notes.append(f"Edges whose length was measured from their coordinates: {missing.sum():,}.")


def _add_travel_time(columns: Columns, edges: list[Attributes], mode: str | None, notes: list[str]) -> None:
    """Times that the graph has are kept, unless the mode is not the driving that OSMnx assumes."""
    mode = mode or "drive"
    unknown = np.full(len(edges), np.nan)
    times, speeds = (columns.get(key, unknown) if mode == "drive" else unknown for key in ("travel_time", "speed_kph"))
    missing = np.flatnonzero(~np.isfinite(times))
    if len(missing) == 0:
        return
    kmh = [
        speeds[e]
        if speeds[e] >= 1
        else speed_of(listed(edges[e].get("maxspeed")), _text("highway", edges[e].get("highway")), mode)
        for e in missing
    ]
    columns["travel_time"] = times.copy()
    with np.errstate(all="ignore"):  # An unusable length is reported when it serves as the weight.
        columns["travel_time"][missing] = columns["length"][missing] / kmh * 3.6
    notes.append(f"Edges whose travel_time was estimated for mode {mode}: {len(missing):,}.")


def _default_weight(columns: Columns, attributes: list[Any], weight: str | None, name: str) -> str:
    if weight is not None:
        if not isinstance(weight, str) or weight not in columns:
            raise unknown_choice("edge attribute", weight, columns, "The numeric ones are")
        return weight
    own = [column for column in columns if column in attributes]
    if len(own) == 1 and not np.isnan(columns[own[0]]).any() and "highway" not in attributes:
        return own[0]
    for usual in ("length", "weight") if "length" in own else ("weight", "length"):
        if usual in columns:
            return usual
    if len(own) == 1:
        return own[0]
    raise KspwloError(
        f"{name} has several numeric edge attributes: {', '.join(columns)}.",
        kind="which-weight",
        remedy="Choose one with weight=.",
        columns=list(columns),
        listed=", ".join(columns),
    )


def _check_weights(weights: NDArray[np.float64], arcs: list[Any], weight: str, name: str) -> None:
    for edge in np.flatnonzero(np.isnan(weights))[:1]:
        u, v, _, attributes = arcs[edge]
        value = show(attributes[weight]) if weight in attributes else "missing"
        raise KspwloError(
            f"{name}, edge {show(u)} to {show(v)}: {weight} is {value}.",
            kind="bad-weight",
            remedy="Give every edge a number there, or choose another attribute with weight=.",
            column=weight,
        )
