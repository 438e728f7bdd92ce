"""A network in other forms: with more columns or nodes, as a table of edges, and as the graph that OSMnx expects."""

import copy
import gc
import itertools
import numbers
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show
from kspwlo.network.core import Network, NodeId
from kspwlo.network.cut_network import CutNetwork, adds_up
from kspwlo.network.directions import directions
from kspwlo.network.lorry import LORRY_COLUMNS
from kspwlo.network.projection import PLANE_CRS, line_lengths
from kspwlo.network.samples import usual_length
from kspwlo.network.spot import Spot

CREATOR = "kspwlo"
# The edge attributes that list what may not follow an edge, for all traffic and for heavy lorries.
FORBIDDEN_NEXT = "forbidden_next"
FORBIDDEN_TO_LORRIES = "forbidden_next_to_lorries"
# The edge attribute that says on which parts of the edge its bridges and the like lie.
SPANS = "spans"


@contextmanager
def _without_collecting_garbage() -> Iterator[None]:
    """A conversion makes objects for each edge. Python would go through all of them again and again."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


# A network's edges as a table: read with `Network.to_geodataframe`, extended with `Network.with_columns`.


@_without_collecting_garbage()
def to_geodataframe(network: Network) -> GeoDataFrame:
    ids = pd.Series(np.fromiter(network.nodes, object, network.node_count))
    if len(set(map(type, network.nodes))) == 1:  # Beside a float, pandas would round a large whole number.
        ids = ids.infer_objects()
    table = {"u": ids.array[network.tail], "v": ids.array[network.head], "key": network.keys}
    closed = {} if network.local_only is None else {"local_only": network.local_only}
    for name, values in (*network.columns.items(), *network.text.items(), *closed.items()):
        while name in table or name == "geometry":
            name += "_"
        table[name] = values
    lines = network.shapes.to_lines() if network.has_coordinates else [None] * network.edge_count
    return GeoDataFrame(pd.DataFrame(table, copy=True), geometry=GeoSeries(lines, crs=network.crs))


def with_columns(network: Network, given: Mapping[str, Any]) -> Network:
    if isinstance(network, CutNetwork):
        network = as_plain_network(network)
    changed = copy.copy(network)  # A copy shares the frozen arrays, and starts with nothing derived.
    vars(changed).pop("fingerprint", None)
    changed.columns = dict(network.columns)
    changed.text = dict(network.text)
    changed.spans = {name: spans for name, spans in network.spans.items() if name not in given}
    for name, values in given.items():
        column = _numbers_or_text(name, _per_edge(network, name, values))
        column.flags.writeable = False
        is_text = column.dtype == object
        if is_text and name == network.weight:
            raise KspwloError(f"{show(name)} is the default weight of {network.name}, so it must hold numbers.")
        (changed.columns if is_text else changed.text).pop(name, None)
        (changed.text if is_text else changed.columns)[name] = column
    changed.weight_column(changed.weight)
    return changed


def _per_edge(network: Network, name: str, values: Any) -> NDArray[Any]:
    if isinstance(values, str | numbers.Real | np.bool_):
        values = [values] * network.edge_count
    if not isinstance(values, Iterable) or isinstance(values, Mapping | Set) or getattr(values, "ndim", 1) != 1:
        raise KspwloError(f"Column {show(name)} needs one value per edge, in the order of to_geodataframe().")
    if isinstance(values, pd.Series) and values.index.dtype.kind in "iu":
        in_order = values.sort_index()  # It may come from `to_geodataframe`, sorted since.
        values = in_order if in_order.index.equals(pd.RangeIndex(network.edge_count)) else values
    cells = np.asarray(values) if isinstance(values, np.ndarray) else np.fromiter(values, object)
    if len(cells) != network.edge_count:
        raise KspwloError(
            f"Column {show(name)} has {len(cells):,} values, but {network.name} has {network.edge_count:,} edges. "
            "Give one per row of to_geodataframe()."
        )
    return cells


def _numbers_or_text(name: str, cells: NDArray[Any]) -> NDArray[Any]:
    """A copy of `cells` as floats, with NaN where one is missing, or as strings, with ""."""
    if cells.dtype.kind in "biuf":
        return cells.astype(np.float64)
    missing = pd.isna(cells)
    known = cells[~missing]
    if all(isinstance(cell, str) for cell in known) and len(known):
        return np.array(["" if gone else str(cell) for cell, gone in zip(cells, missing, strict=True)], object)
    for cell in known:
        if not isinstance(cell, numbers.Real | np.bool_) or isinstance(cell, np.timedelta64):
            raise KspwloError(f"Column {show(name)} holds {show(cell)}; it must be all numbers or all text.")
    return np.where(missing, np.nan, cells).astype(np.float64)


# A network as the graph that OSMnx's tools expect: `Network.to_networkx`.


@_without_collecting_garbage()
def to_networkx(network: Network, positions: NDArray[np.float64]) -> Any:
    """`positions` has an (x, y) for each node, also if the network has no coordinates."""
    streets = _streets(network)
    graph: Any = nx.MultiDiGraph(**_graph_attributes(network))
    street_counts = _street_counts(network, streets).tolist()
    for node, (x, y), count in zip(network.nodes, positions.tolist(), street_counts, strict=True):
        graph.add_node(node, x=x, y=y, street_count=count)
    for node in np.flatnonzero(network.no_through):
        graph.nodes[network.nodes[node]]["no_through"] = True

    columns = _edge_attributes(network, streets)
    for edge, values in enumerate(zip(*columns.values(), strict=True)):
        known = {name: value for name, value in zip(columns, values, strict=True) if not _is_left_out(name, value)}
        named = network.edge(edge)
        graph.add_edge(*named)
        graph.get_edge_data(*named).update(known)  # As keywords, a column called "key" would clash.
    bans = {FORBIDDEN_NEXT: network.forbidden_edges, FORBIDDEN_TO_LORRIES: network.forbidden_to_lorries}
    for attribute, sequences in bans.items():
        for first, *rest in sequences:
            forbidden = graph.edges[network.edge(first)].setdefault(attribute, [])
            forbidden.append([network.edge(edge) for edge in rest])
    for column, spans in network.spans.items():
        for edge, start, end in spans.tolist():
            graph.edges[network.edge(edge)].setdefault(SPANS, []).append((column, start, end))
    return graph


def _graph_attributes(network: Network) -> dict[str, Any]:
    attributes = {
        "name": network.name,
        "crs": network.crs or PLANE_CRS,
        "weight": network.weight,
        "created_with": CREATOR,
        "simplified": True,  # An edge may bend, so OSMnx must not simplify again.
        "text_columns": list(network.text),  # GraphML cannot tell the text "7" from the number.
    }
    if not network.crs:
        attributes["coordinates"] = "plane" if network.has_coordinates else "schematic"
    if network.attribution:
        attributes["attribution"] = network.attribution
    if network.mode:
        attributes["mode"] = network.mode
    return attributes


def _streets(network: Network) -> NDArray[np.intp]:
    """Per edge, a number that it shares only with the edge that runs back along the same street."""
    streets = np.arange(network.edge_count)
    without_way_back: dict[tuple[int, int, bytes], list[int]] = defaultdict(list)
    for edge, (tail, head) in enumerate(zip(network.tail.tolist(), network.head.tolist(), strict=True)):
        line = _line(network, edge)
        waiting = without_way_back[head, tail, line[::-1].tobytes()]
        if waiting:
            streets[edge] = waiting.pop(0)
        else:
            without_way_back[tail, head, line.tobytes()].append(edge)
    return streets


def _line(network: Network, edge: int) -> NDArray[np.float64]:
    if not network.has_coordinates:
        return np.empty((0, 2))
    start, points = network.shapes
    return points[start[edge] : start[edge + 1]]


def _street_counts(network: Network, streets: NDArray[np.intp]) -> NDArray[np.intp]:
    one_each = np.unique(streets, return_index=True)[1]
    return np.bincount(np.append(network.tail[one_each], network.head[one_each]), minlength=network.node_count)


def _edge_attributes(network: Network, streets: NDArray[np.intp]) -> dict[str, list[Any]]:
    columns = {name: values.tolist() for name, values in (network.text | network.columns).items()}
    if "length" not in network.columns:  # OSMnx chooses between parallel edges by it.
        lengths = line_lengths(network.shapes, network.crs) if network.crs else network.columns[network.weight]
        columns["length"] = lengths.tolist()
    own_ids = columns.get("osmid", [""] * network.edge_count)
    columns["osmid"] = [_osmid(given_id, street) for given_id, street in zip(own_ids, streets.tolist(), strict=True)]
    columns["oneway"] = (np.bincount(streets)[streets] == 1).tolist()
    columns.pop("reversed", None)  # A table's column says this of its row, and not of the way back.
    if network.local_only is not None:
        columns["local_only"] = network.local_only.tolist()
    if network.has_coordinates:
        columns["geometry"] = network.shapes.to_lines().tolist()
    return columns


def _osmid(given_id: Any, street: int) -> int | list[int]:
    """OSMnx pairs a street's directions by it. A made-up id is negative, so that it is no way in OpenStreetMap."""
    ids = [int(digits) for digits in re.findall(r"-?[0-9]{1,18}", str(given_id).removesuffix(".0"))]
    if not ids:
        return -1 - street
    return ids[0] if len(ids) == 1 else ids


def _is_left_out(name: str, value: Any) -> bool:
    """OSMnx leaves out a tag that a street does not have. But a limit that is nowhere would then seem unknown."""
    return isinstance(value, str) and not value and name not in LORRY_COLUMNS


# `Network.with_nodes_at`: a network of its own, with new nodes in the middle of streets.


def with_nodes_at(network: Network, spots: Sequence[Spot]) -> tuple[Network, list[NodeId]]:
    cut = CutNetwork(network, spots)
    if not cut.spots:
        return network, [spot.node for spot in spots]
    ids = network.nodes + tuple(itertools.islice(_free_ids(network), len(cut.spots)))
    return _copied(cut, ids), [ids[cut.index_of(spot)] for spot in spots]


def as_plain_network(cut: CutNetwork) -> Network:
    """With the same numbers, and with the spots as ids. So a registered algorithm can search what it is given."""
    cut.plain_copy = cut.plain_copy or _copied(cut, cut.nodes)
    return cut.plain_copy


def _copied(cut: CutNetwork, ids: Sequence[NodeId]) -> Network:
    network = cut.whole
    changed = Network(
        ids,
        cut.tail,
        cut.head,
        cut.columns,
        weight=network.weight,
        keys=cut.keys,
        text=cut.text,
        x=cut.x,
        y=cut.y,
        crs=network.crs,
        shapes=cut.shapes,
        no_through=cut.no_through,
        forbidden_edges=cut.forbidden_edges,
        forbidden_to_lorries=cut.forbidden_to_lorries,
        local_only=cut.local_only,
        spans=cut.spans,
        mode=network.mode,
        backdrop=network.backdrop,
        landmarks=network.landmarks,
        street_aliases=network.street_aliases,
        name=network.name,
        notes=[*network.notes, _note(cut)],
        attribution=network.attribution,
    )
    # A cut changes neither the angles at a street's junctions, nor how finely streets are measured.
    directions(changed, lambda: tuple(map(cut.spread, directions(network))))
    usual_length(changed, lambda: usual_length(network))
    return changed


def _note(cut: CutNetwork) -> str:
    divided = [column for column in cut.columns if adds_up(cut, column)]
    repeated = [column for column in cut.columns if column not in divided]
    note = f"Nodes added by cutting streets: {len(cut.spots):,}. Shared out by length: {', '.join(divided)}."
    return f"{note} Repeated on each piece: {', '.join(repeated)}." if repeated else note


def _free_ids(network: Network) -> Iterator[NodeId]:
    """Negative numbers among numbers, as OpenStreetMap's editors use for new nodes, and else text."""
    is_numbered = all(isinstance(node, int) for node in network.nodes)
    ids = (-number if is_numbered else f"cut-{number}" for number in itertools.count(1))
    return (node for node in ids if node not in network)
