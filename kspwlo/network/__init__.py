"""The network, and all that needs no search: shapes, weights, projection, spots, areas, roads and lorries.

Begin with `core.py`. It imports `errors`, `files` and `common`.
"""

from kspwlo.network.core import Edge, Network, NodeId

__all__ = ["Edge", "Network", "NodeId"]
