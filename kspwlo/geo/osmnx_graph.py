"""A network as the graph that OSMnx's tools expect: `Network.to_networkx`."""

import re
from collections import defaultdict
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from kspwlo.geo.projection import PLANE_CRS, line_lengths
from kspwlo.legal.limits import LORRY_COLUMNS
from kspwlo.network import Network

CREATOR = "kspwlo"
# The edge attributes that list what may not follow an edge, for all traffic and for heavy lorries.
FORBIDDEN_NEXT, FORBIDDEN_TO_LORRIES = "forbidden_next", "forbidden_next_to_lorries"
# The edge attribute that says on which parts of the edge its bridges and the like lie.
SPANS = "spans"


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
        graph.add_edges_from([(*network.edge(edge), known)])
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
        if waiting := without_way_back[head, tail, line[::-1].tobytes()]:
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
    columns["osmid"] = [_osmid(own, street) for own, street in zip(own_ids, streets.tolist(), strict=True)]
    columns["oneway"] = (np.bincount(streets)[streets] == 1).tolist()
    columns.pop("reversed", None)  # A table's column says this of its row, and not of the way back.
    if network.local_only is not None:
        columns["local_only"] = network.local_only.tolist()
    if network.has_coordinates:
        columns["geometry"] = network.shapes.to_lines().tolist()
    return columns


def _osmid(own: Any, street: int) -> int | list[int]:
    """OSMnx pairs a street's directions by it. A made-up id is negative, so that it is no way in OpenStreetMap."""
    ids = [int(digits) for digits in re.findall(r"-?[0-9]{1,18}", str(own).removesuffix(".0"))]
    if not ids:
        return -1 - street
    return ids[0] if len(ids) == 1 else ids


def _is_left_out(name: str, value: Any) -> bool:
    """OSMnx leaves out a tag that a street does not have. But a limit that is nowhere would then seem unknown."""
    return isinstance(value, str) and not value and name not in LORRY_COLUMNS
