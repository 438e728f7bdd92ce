"""NetworkX graphs of all four kinds, OSMnx's among them. The graph is only read, never changed."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show, unknown_choice, warn
from kspwlo.files.headers import LORRY_BANS, lorry_name
from kspwlo.files.table import Table
from kspwlo.network import Network
from kspwlo.network.connectivity import no_restrictions_note
from kspwlo.network.conversion import CREATOR, FORBIDDEN_NEXT, FORBIDDEN_TO_LORRIES, SPANS
from kspwlo.network.core import MODES
from kspwlo.network.projection import line_lengths
from kspwlo.readers.building import evident_mode, evident_mode_note, pace_of
from kspwlo.readers.graphs.attributes import (
    Arc,
    Attributes,
    Geometry,
    forbidden_sequences,
    is_for_local_cars,
    is_missing,
    is_true,
    listed,
    no_through_nodes,
    number,
    read_geometry,
    spans,
)
from kspwlo.readers.osm.tags import ATTRIBUTION, DRIVING_KMH, FEATURES, check_mode, feature_of, speed_of
from kspwlo.readers.tables.edge_columns import as_access, is_sign_for_lorries, signs_for_lorries
from kspwlo.readers.tables.set_aside import DIRECTION, REVERSE_COST, SPEED, WARNING_KINDS, looks_like, restrictions_note
from kspwlo.readers.tables.travel import read_speeds

Columns = dict[str, NDArray[np.float64]]

# Written by `Network.to_networkx`.
_RULES = {"local_only", FORBIDDEN_NEXT, FORBIDDEN_TO_LORRIES, SPANS}
# Often written with digits, but no cost of travel. They become columns only when named as the weight.
_LABELS = {
    "osmid", "id", "key", "u", "v", "from", "to", "name", "ref", "highway", "maxspeed", "oneway", "reversed", "lanes",
    "width", "est_width", "layer", "level", "geometry", *_RULES,
}  # fmt: skip
# The network's own edges say all this.
_STRUCTURE = {"key", "u", "v", "from", "to", "oneway", "reversed", "geometry", *_RULES}
_STREET_TAGS = {"highway", "maxspeed", "speed_kph"}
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

    `mode` says whom the streets are for, and so how fast. `directed=False` adds the reverse edges that are missing.
    """
    own_name = graph.graph.get("name")
    name = name or (isinstance(own_name, str) and own_name) or "network"
    given_mode = None if mode is None else check_mode(mode)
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
    is_own = graph.graph.get("created_with") == CREATOR
    from_osm = not is_own and ("osmid" in attributes or "osmnx" in str(graph.graph.get("created_with")).lower())
    own_text = [key for key in listed(graph.graph.get("text_columns", [])) if isinstance(key, str)] if is_own else []
    if is_own and "osmid" not in own_text:  # It was made up for OSMnx.
        attributes = [key for key in attributes if key != "osmid"]

    notes: list[str] = []
    geometry = read_geometry(graph, tail, head, edges, crs, from_osm or "highway" in attributes, name, notes)
    columns = _numeric_columns(edges, [key for key in attributes if key == weight or key not in own_text], weight)
    text = _text_columns(edges, [*own_text, *attributes], columns)
    if not is_own:
        signs = {key: cells.tolist() for key, cells in _signs_for_lorries(edges, attributes).items() if key != weight}
        columns = {key: values for key, values in columns.items() if key not in signs}
        text |= signs
    _add_length(columns, geometry, edges, notes)
    own_mode = _own_mode(graph, is_own, from_osm, attributes, edges, columns, text)
    mode = given_mode or own_mode
    if given_mode is None and not is_own and mode in ("bike", "walk"):
        notes.append(evident_mode_note(mode))
    speed_key = None
    if "length" in columns and mode and not (is_own and given_mode is None and "travel_time" not in columns):
        # OSMnx works out a driver's times for any graph.
        pace = pace_of(columns["length"], columns.get("travel_time"))
        keeps_times = mode == own_mode if is_own else mode == "drive" or (given_mode is None and pace == mode)
        speed_key = _add_travel_time(columns, edges, attributes, mode, keeps_times, notes)
    if weight is None and all(map(lorry_name, columns)):
        columns["weight"] = np.ones(len(edges))
        notes.append("No edge has a number or a length, so each counts as 1.")
    if weight is None and isinstance(own_weight := graph.graph.get("weight"), str) and own_weight in columns:
        weight = own_weight
    weight = _default_weight(columns, attributes, weight, name)
    _check_weights(columns[weight], arcs, weight, name)
    unheeded = [key for key in columns if key not in (weight, "speed_kph", speed_key) and looks_like(key)]
    if unheeded:
        notes.append(f"Set aside as an id, direction, speed or reverse cost, though kept: {', '.join(unheeded)}.")
    has_speeds = speed_key is not None or not _OWN_TIMES.isdisjoint(attributes)
    matters = {
        DIRECTION: directed is None and not from_osm and not graph.is_directed(),
        SPEED: "travel_time" in columns and mode == "drive" and not has_speeds,
        REVERSE_COST: directed is not False and not is_own,
    }
    for kind in filter(matters.get, matters):
        keys = [key for key in unheeded if looks_like(key) == kind]
        if keys:
            cause = f"{name}: Set aside, though named like {kind}: {', '.join(keys)}."
            warn(cause, kind=WARNING_KINDS[kind], remedy=_REMEDIES[kind], columns=keys)
    kept = {*columns, *text, "geometry", *_RULES, *(["oneway"] if is_own else [])}
    unused = [str(key) for key in attributes if _column_name(key) not in kept and key not in kept]
    if unused:
        notes.append(f"Edge attributes not kept: {', '.join(sorted(unused))}.")

    no_through = no_through_nodes(graph, mode)
    obeys_signs = mode == "drive" and not is_own
    forbidden, lost = forbidden_sequences(arcs, FORBIDDEN_NEXT, name)
    forbidden_to_lorries, lost_for_lorries = forbidden_sequences(arcs, FORBIDDEN_TO_LORRIES, name)
    attribution = ATTRIBUTION if from_osm else str(graph.graph.get("attribution", ""))
    obeyed = len(forbidden) + len(forbidden_to_lorries)
    if obeyed or lost or lost_for_lorries or (attribution and not from_osm and any(no_through)):
        notes.append(restrictions_note(obeyed, lost + lost_for_lorries, "as the graph lacks their edges"))
    elif attribution:
        note = no_restrictions_note("An OSMnx graph" if from_osm else "This graph")
        notes.append(note)
        if from_osm and mode == "drive":
            cause = f"{name} is an OSMnx graph, which has no turn restrictions. So routes may make forbidden turns."
            warn(cause, kind=note.reason.kind, remedy=note.reason.remedy, columns=[])
    return Network(
        map(_plain, graph),
        tail,
        head,
        columns,
        weight=weight,
        keys=[_plain(arc[2]) for arc in arcs],
        text=text,
        no_through=no_through,
        local_only=[is_true(edge.get("local_only")) or (obeys_signs and is_for_local_cars(edge)) for edge in edges],
        forbidden_edges=forbidden,
        forbidden_to_lorries=forbidden_to_lorries,
        spans=spans(arcs, text, name),
        mode=mode,
        name=name,
        notes=notes,
        attribution=attribution,
        **(geometry._asdict() if geometry else {}),
    )


def _own_mode(
    graph: Any,
    is_own: bool,
    from_osm: bool,
    attributes: list[Any],
    edges: list[Attributes],
    columns: Columns,
    text: dict[str, list[str]],
) -> str | None:
    """The mode that the graph states or shows, or None if it is no street map."""
    stated = graph.graph.get("mode")
    if isinstance(stated, str) and stated in MODES:
        return stated
    if is_own or not (from_osm or _STREET_TAGS.intersection(attributes)):
        return None
    highways = text.get("highway", [""] * len(edges))
    one_way = [is_true(edge.get("oneway")) for edge in edges]
    return evident_mode(highways, one_way, pace_of(columns.get("length"), columns.get("travel_time")), from_osm)


def _signs_for_lorries(edges: list[Attributes], attributes: list[Any]) -> dict[str, Any]:
    table = _table(edges, [key for key in attributes if isinstance(key, str) and is_sign_for_lorries(key)])
    against_the_way = np.array([is_true(edge.get("reversed")) for edge in edges])
    return signs_for_lorries(table, np.arange(len(edges)), against_the_way)


def _table(edges: list[Attributes], keys: list[str]) -> Table:
    cells = {key: [edge.get(key) for edge in edges] for key in keys}
    return Table("The graph", pd.DataFrame(cells, range(len(edges)), dtype=object), "edge")


def _arcs(graph: Any, both_ways: bool) -> list[Arc]:
    """Every directed edge. An undirected graph's adjacency already lists each edge from both ends."""
    multi = graph.is_multigraph()
    arcs = [
        (u, v, key, attributes)
        for u, neighbours in graph.adjacency()
        for v, between in neighbours.items()
        for key, attributes in (between.items() if multi else [(0, between)])
    ]
    if both_ways:
        # Where turns are banned and bridges lie is said of an edge's own direction.
        arcs += [
            (v, u, key, {name: value for name, value in attributes.items() if name not in _RULES - {"local_only"}})
            for u, v, key, attributes in arcs
            if not graph.has_edge(v, u)
        ]
    return arcs


def _plain(value: Any) -> Any:
    """NumPy's scalars as Python's, which are equal to them and can be stored."""
    return value.item() if isinstance(value, np.integer | np.floating | np.str_) else value


def _column_name(key: Any) -> Any:
    return (lorry_name(key) or key) if isinstance(key, str) else key


def _numeric_columns(edges: list[Attributes], attributes: list[Any], weight: str | None) -> Columns:
    columns = {}
    for key in attributes:
        if not isinstance(key, str) or (key in _LABELS and key != weight):
            continue
        values = np.array([number(edge.get(key)) for edge in edges])
        if key in (weight, "length", "weight"):
            columns[key] = values
        elif not np.isnan(values).all() and not _needs_text(key, edges, values):
            columns[_column_name(key)] = values
    return columns


def _needs_text(key: str, edges: list[Attributes], numbers: NDArray[np.float64]) -> bool:
    """As numbers, a limit such as 12'6" would be lost among plainer ones, and a ban written as 0 would be none."""
    name = lorry_name(key)
    if name in LORRY_BANS and np.isin(numbers[~np.isnan(numbers)], (0, 1)).all():
        return True
    return name is not None and any(_is_word(edge.get(key)) for edge in edges)


def _text_columns(edges: list[Attributes], attributes: list[Any], columns: Columns) -> dict[str, list[str]]:
    """Every attribute that is no column of numbers, if it holds words, numbers, or lists of these."""
    text = {}
    for key in dict.fromkeys(attributes):
        name = _column_name(key)
        if not isinstance(key, str) or key in _STRUCTURE or name in columns:
            continue
        cells = [edge.get(key) for edge in edges]
        if all(is_missing(item) or np.isscalar(item) for cell in cells for item in listed(cell)):
            text[name] = [_text(name, cell) for cell in cells]
    return text


def _is_word(value: Any) -> bool:
    return not is_missing(value) and bool(np.isnan(number(value)))


def _text(key: str, value: Any) -> str:
    """One string for a tag that, on an edge merged from several ways, is a list in no fixed order."""
    words = sorted({str(word) for word in listed(value) if not is_missing(word)})
    if key in LORRY_BANS:
        words = [as_access(word.removesuffix(".0")) for word in words]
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


def _add_travel_time(
    columns: Columns, edges: list[Attributes], attributes: list[Any], mode: str, keeps_times: bool, notes: list[str]
) -> str | None:
    """Work out the times that are missing. Returns the attribute, besides OSMnx's own, whose speeds were used."""
    unknown = np.full(len(edges), np.nan)
    times = columns.get("travel_time", unknown) if keeps_times else unknown
    missing = np.flatnonzero(~np.isfinite(times))
    if len(missing) == 0:
        return None
    speeds = columns.get("speed_kph", unknown) if mode == "drive" else unknown
    limits = [listed(edge.get("maxspeed")) for edge in edges]
    speed_key = None
    if mode == "drive" and {"speed_kph", "maxspeed"}.isdisjoint(attributes):
        named = [key for key in attributes if isinstance(key, str) and looks_like(key) == SPEED]
        other = read_speeds(_table(edges, named), None, None)
        speed_key = other.column
        limits = [[cell] for cell in other.texts]
        notes += other.notes
    kmh = [
        speeds[e] if speeds[e] >= 1 else speed_of(limits[e], _text("highway", edges[e].get("highway")), mode)
        for e in missing
    ]
    columns["travel_time"] = times.copy()
    with np.errstate(all="ignore"):  # An unusable length is reported when it serves as the weight.
        columns["travel_time"][missing] = columns["length"][missing] / kmh * 3.6
    notes.append(f"Edges whose travel_time was estimated for mode {mode}: {len(missing):,}.")
    return speed_key


def _default_weight(columns: Columns, attributes: list[Any], weight: str | None, name: str) -> str:
    if weight is not None:
        if not isinstance(weight, str) or weight not in columns:
            raise unknown_choice("edge attribute", weight, columns, "The numeric ones are")
        return weight
    present = [column for column in columns if column in attributes and not lorry_name(column)]
    if len(present) == 1 and not np.isnan(columns[present[0]]).any() and "highway" not in attributes:
        return present[0]
    for usual in ("length", "weight") if "length" in present else ("weight", "length"):
        if usual in columns:
            return usual
    if len(present) == 1:
        return present[0]
    raise KspwloError(
        f"{name} has several numeric edge attributes: {', '.join(columns)}.",
        kind="which-weight",
        remedy="Choose one with weight=.",
        columns=list(columns),
        listed=", ".join(columns),
    )


def _check_weights(weights: NDArray[np.float64], arcs: list[Any], weight: str, name: str) -> None:
    if np.isnan(weights).any():
        edge = np.isnan(weights).argmax()
        u, v, _, attributes = arcs[edge]
        value = show(attributes[weight]) if weight in attributes else "missing"
        raise KspwloError(
            f"{name}, edge {show(u)} to {show(v)}: {weight} is {value}.",
            kind="bad-weight",
            remedy="Give every edge a number there, or choose another attribute with weight=.",
            column=weight,
        )
