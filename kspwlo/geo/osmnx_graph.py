"""A network as the graph that OSMnx's tools expect: `Network.to_networkx`."""

from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from kspwlo.geo.projection import PLANE_CRS, line_lengths
from kspwlo.legal.limits import LORRY_COLUMNS
from kspwlo.network import Network


def to_networkx(network: Network, positions: NDArray[np.float64]) -> Any:
    """`positions` has an (x, y) for each node, also if the network has no coordinates."""
    graph: Any = nx.MultiDiGraph(name=network.name, crs=network.crs or PLANE_CRS, weight=network.weight)
    graph.graph["simplified"] = True  # An edge may bend, so OSMnx must not simplify again.
    if not network.crs:
        graph.graph["coordinates"] = "plane" if network.has_coordinates else "schematic"
    if network.attribution:
        graph.graph["attribution"] = network.attribution
    for node, (x, y) in zip(network.nodes, positions.tolist(), strict=True):
        graph.add_node(node, x=x, y=y)
    for node in np.flatnonzero(network.no_through):
        graph.nodes[network.nodes[node]]["no_through"] = True

    columns = _edge_attributes(network)
    for edge, values in enumerate(zip(*columns.values(), strict=True)):
        known = {name: value for name, value in zip(columns, values, strict=True) if not _is_left_out(name, value)}
        graph.add_edges_from([(*network.edge(edge), known)])
    for first, *rest in network.forbidden_edges:
        forbidden = graph.edges[network.edge(first)].setdefault("forbidden_next", [])
        forbidden.append([network.edge(edge) for edge in rest])
    return graph


def _edge_attributes(network: Network) -> dict[str, list[Any]]:
    columns = {name: values.tolist() for name, values in (network.text | network.columns).items()}
    if "length" not in network.columns:  # OSMnx chooses between parallel edges by it.
        lengths = line_lengths(network.shapes, network.crs) if network.crs else network.columns[network.weight]
        columns["length"] = lengths.tolist()
    if network.local_only is not None:
        columns["local_only"] = network.local_only.tolist()
    if network.has_coordinates:
        columns["geometry"] = network.shapes.to_lines().tolist()
    return columns


def _is_left_out(name: str, value: Any) -> bool:
    """OSMnx leaves out a tag that a street does not have. But a limit that is nowhere would then seem unknown."""
    return isinstance(value, str) and not value and name not in LORRY_COLUMNS
