"""Streets that are closed to through traffic. A connected patch of them is open to a leg that starts or ends on it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.geo.connectivity import label_parts
from kspwlo.network import Network


class Patches(NamedTuple):
    """The streets that one kind of sign closes to through traffic."""

    edges: NDArray[np.intp]
    patch_of_edge: NDArray[np.int32]  # for each of `edges`
    patch_of_node: NDArray[np.int32]  # A node that no such street touches has a patch to itself.

    @classmethod
    def of(cls, network: Network, is_local: NDArray[np.bool_]) -> "Patches":
        edges = np.flatnonzero(is_local)
        patch = label_parts(network.tail[edges], network.head[edges], network.node_count, "weak")
        return cls(edges, patch[network.tail[edges]], patch)

    def closed_to(self, ends: Sequence[int], opened: Sequence[int] = ()) -> NDArray[np.intp]:
        """The edges of the patches that touch none of the nodes `ends`, and hold none of the edges `opened`."""
        open_patches = self.patch_of_node[list(ends)]
        if len(opened):
            open_patches = np.append(open_patches, self.patch_of_edge[np.isin(self.edges, opened)])
        return self.edges[~np.isin(self.patch_of_edge, open_patches)]


def local_patches(network: Network) -> Patches | None:
    """Those that are closed to all through traffic of the network's mode."""
    is_local = network.local_only
    if is_local is None:
        return None
    return network.derived("patches", lambda: Patches.of(network, is_local))
