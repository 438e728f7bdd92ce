"""What the attributes of a NetworkX graph say: where it lies, and who may pass and turn where."""

import ast
import math
import re
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show
from kspwlo.files.numerals import is_null
from kspwlo.network.conversion import SPANS
from kspwlo.network.projection import PLANE_CRS, WGS84, Points, crs_text
from kspwlo.network.shapes import Shapes
from kspwlo.readers.building import LARGEST_COORDINATE
from kspwlo.readers.osm.access import ACCESS_KEYS, Access, barrier_access, way_access

Ends = NDArray[np.intp]

_PLANE_KEYS = (("x", "y"), ("X", "Y"))
_DEGREE_KEYS = (("lon", "lat"), ("lng", "lat"), ("longitude", "latitude"), ("Longitude", "Latitude"))
MOST_ESTIMATED_SHARE = 0.25

_UNREADABLE = (ValueError, TypeError, SyntaxError, MemoryError, RecursionError)

Attributes = Mapping[Any, Any]
Arc = tuple[Any, Any, Any, Attributes]  # u, v, key

MAX_LIST_LETTERS = 10_000


# Where a NetworkX graph lies: its node coordinates, edge lines and reference system.


class Geometry(NamedTuple):
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    crs: str | None
    shapes: Shapes


def read_geometry(
    graph: Any, tail: Ends, head: Ends, edges: list[Attributes], crs: Any, streets: bool, name: str, notes: list[str]
) -> Geometry | None:
    """The graph's geometry, or None if too few nodes have a place. What is assumed goes into `notes`."""
    # `Network.to_networkx` makes up a CRS, or even coordinates, so that OSMnx can draw.
    made_up = str(graph.graph.get("coordinates")) if str(graph.graph.get("crs")) == PLANE_CRS else None
    if made_up == "schematic":
        return None
    if crs is not None:
        crs = crs_text(crs)
    elif not made_up:
        crs = _recorded_crs(graph.graph.get("crs"))
    points, in_degrees = _node_points(graph, ids_may_be_points=crs is not None)
    lines = _edge_lines(edges, notes)
    if graph.is_directed():
        _place_at_line_ends(points, lines, tail, head, notes)
    unplaced = int(np.isnan(points[:, 0]).sum())
    if unplaced > max(1, MOST_ESTIMATED_SHARE * len(points)) or unplaced == len(points):
        if unplaced < len(points):
            notes.append(f"Coordinates were left out, since {unplaced:,} of the {len(points):,} nodes have none.")
        return None
    if unplaced:
        _place_among_neighbours(points, tail, head)
        notes.append(f"Nodes without coordinates, drawn among their neighbours: {unplaced:,}.")

    could_be_degrees = bool((np.abs(points) <= (360, 90)).all())
    if in_degrees:
        crs = WGS84
    elif crs is None and streets and could_be_degrees:
        crs = WGS84
        notes.append("No CRS is recorded, so the coordinates were taken as longitude and latitude.")
    if crs == WGS84 and not could_be_degrees:
        raise KspwloError(
            f"{name} should be in longitude and latitude, but its y reaches {np.abs(points[:, 1]).max():g} and its x "
            f"{np.abs(points[:, 0]).max():g}.",
            kind="bad-crs",
            remedy="Check that they are not swapped, or give the right crs=.",
        )
    straight = shapely.is_missing(lines)
    lines[straight] = shapely.linestrings(np.stack([points[tail[straight]], points[head[straight]]], axis=1))
    return Geometry(points[:, 0], points[:, 1], crs, _from_tail_to_head(Shapes.from_lines(lines), points[tail]))


def _recorded_crs(recorded: Any) -> str | None:
    if is_missing(recorded):
        return None
    # Early OSMnx wrote {'init': 'epsg:4326'} or +init=epsg:4326.
    old_style = re.search(r"init\W+(epsg:\d+)", str(recorded), re.IGNORECASE)
    try:
        return crs_text(old_style[1] if old_style else recorded)
    except KspwloError:
        raise KspwloError(
            f"The graph's crs is {show(recorded)}, which is unknown.",
            kind="bad-crs",
            remedy="Give the right one as crs=.",
        ) from None


def _node_points(graph: Any, ids_may_be_points: bool) -> tuple[Points, bool]:
    """A point per node, NaN where there is none, and whether their names say that they are degrees."""
    nodes = [attributes for _, attributes in graph.nodes(data=True)]
    present = {key for node in nodes for key in node}
    keys = next((pair for pair in _PLANE_KEYS + _DEGREE_KEYS if present.issuperset(pair)), None)
    if keys:
        pairs = [[node.get(key) for key in keys] for node in nodes]
    elif "pos" in present:
        pairs = [listed(node.get("pos")) for node in nodes]
    else:
        pairs = [list(node) if ids_may_be_points and isinstance(node, tuple) else [] for node in graph]
    points = np.array([[number(value) for value in [*pair, None, None][:2]] for pair in pairs])
    points[~(np.abs(points) < LARGEST_COORDINATE).all(axis=1)] = np.nan
    return points, keys in _DEGREE_KEYS


def _edge_lines(edges: list[Attributes], notes: list[str]) -> Any:
    """A LineString or None per edge."""
    given = np.fromiter((edge.get("geometry") for edge in edges), object, len(edges))
    lines = np.where(shapely.is_geometry(given), given, np.array(None))
    # Only lines are parsed: deeply nested collections can crash GEOS.
    written = np.array(
        [isinstance(text, str) and bool(re.match(r"\s*(MULTI)?LINESTRING", text, re.I)) for text in given]
    )
    with np.errstate(all="ignore"):
        lines[written] = shapely.from_wkt([text.partition("\0")[0] for text in given[written]], on_invalid="ignore")
    coordinates, owner = shapely.get_coordinates(lines, return_index=True)
    lines[owner[~(np.abs(coordinates) < LARGEST_COORDINATE).all(axis=1)]] = None
    in_parts = shapely.get_type_id(lines) == shapely.GeometryType.MULTILINESTRING
    lines[in_parts] = shapely.line_merge(lines[in_parts])
    usable = (shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING) & ~shapely.is_empty(lines)
    unusable = sum(not is_missing(geometry) for geometry in given[~usable])
    if unusable:
        notes.append(f"Edges drawn straight because their geometry is not one line: {unusable:,}.")
    lines[~usable] = None
    return lines


def _place_at_line_ends(points: Points, lines: Any, tail: Ends, head: Ends, notes: list[str]) -> None:
    unplaced = np.isnan(points[:, 0])
    for nodes, end in ((tail, 0), (head, -1)):
        telling = unplaced[nodes] & ~shapely.is_missing(lines)
        points[nodes[telling]] = shapely.get_coordinates(shapely.get_point(lines[telling], end))
    placed = int((unplaced & ~np.isnan(points[:, 0])).sum())
    if placed:
        notes.append(f"Nodes without coordinates, placed at the ends of their edges' lines: {placed:,}.")


def _place_among_neighbours(points: Points, tail: Ends, head: Ends) -> None:
    """Put each node without a place at the mean of its neighbours, by relaxation from the middle of the map."""
    unplaced = np.isnan(points[:, 0])
    points[unplaced] = np.median(points[~unplaced], axis=0)
    near, far = np.concatenate([tail, head]), np.concatenate([head, tail])
    near, far = near[unplaced[near]], far[unplaced[near]]
    nodes, slot, degree = np.unique(near, return_inverse=True, return_counts=True)
    for _ in range(200):
        for axis in (0, 1):
            points[nodes, axis] = np.bincount(slot, points[far, axis]) / degree


def _from_tail_to_head(shapes: Shapes, tail_points: Points) -> Shapes:
    """An undirected edge has one line for both directions, so turn those that end at their tail."""
    first, last = shapes.points[shapes.start[:-1]], shapes.points[shapes.start[1:] - 1]
    backwards = np.hypot(*(last - tail_points).T) < np.hypot(*(first - tail_points).T)
    return shapes.take(np.arange(len(backwards)), backwards)


# Who may pass and turn where in a graph: by OpenStreetMap's tags, and by what `Network.to_networkx` wrote.


def no_through_nodes(graph: Any, mode: str | None) -> list[bool]:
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


# Attribute values as graphs hold them: numbers as text, lists as text, and NaN for nothing.


def is_missing(value: Any) -> bool:
    if isinstance(value, str):
        return not value.strip() or is_null(value.strip())
    return value is None or value is pd.NA or (isinstance(value, float | np.floating) and math.isnan(value))


def is_true(value: Any) -> bool:
    """OSMnx saves a truth value as its text."""
    return isinstance(value, bool | np.bool_ | str) and str(value).lower() == "true"


def number(value: Any) -> float:
    """`value` as a float, or NaN if it is not a number. Truth values are not."""
    if value is None or isinstance(value, bool | np.bool_ | np.ndarray):
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def listed(value: Any) -> list[Any]:
    """The values of a tag, of which a merged edge can have several. GraphML holds them as `['a', 'b']`."""
    if isinstance(value, str) and value.startswith("[") and value.endswith("]") and len(value) < MAX_LIST_LETTERS:
        try:
            value = ast.literal_eval(value)
        except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
            return [value]
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | set) else [value]
