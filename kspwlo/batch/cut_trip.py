"""A trip that starts or ends in the middle of a street.

Each is solved on a network of its own, cut at its two places alone. So memory does not grow with the batch, and no
trip's routes depend on the other trips. Its routes are reported on the edges of the whole network.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.geo.cutting import Cut, cut
from kspwlo.network import Network


class CutTrip:
    """`spots` has an edge's number and a share of it for each end, or NaN where the end is as `ends` gives it."""

    def __init__(self, network: Network, ends: Sequence[Any], spots: NDArray[np.float64]) -> None:
        self._whole = network
        is_spot = ~np.isnan(spots[:, 0])
        self._cut: Cut = cut(network, [(int(edge), share) for edge, share in spots[is_spot].tolist()])
        self.network, new = self._cut.network, iter(self._cut.nodes)
        self.ends = [next(new) if spot else end for end, spot in zip(ends, is_spot, strict=True)]

    def fitted(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """The keywords for `solve`, with the pieces of a cut edge wherever they name it."""
        were_cut = {self._whole.edge(edge)[:2] for edge in self._cut.pieces}

        def now(edge: Any) -> list[Any]:
            return self._cut.renamed(self._whole, edge) if edge[:2] in were_cut else [edge]

        factors: dict[Any, float] = {}
        for edge, factor in (settings["factors"] or {}).items():
            for piece in now(edge):
                factors[piece] = factors.get(piece, 1) * factor
        avoid = [piece for edge in settings["avoid"] for piece in now(edge)]
        turn_costs = settings["turn_costs"]
        if isinstance(turn_costs, Mapping):
            turn_costs = {
                (before[0], node, after[1]): cost
                for (tail, node, head), cost in turn_costs.items()
                for before, after in itertools.product(now((tail, node)), now((node, head)))
                if before[1] == node == after[0]
            }
        return {**settings, "avoid": avoid, "factors": factors, "turn_costs": turn_costs}

    def origins(self, edges: NDArray[np.int32]) -> NDArray[Any]:
        """For each edge, the edge of the whole network that it is, or is a piece of."""
        return self._cut.origin[edges]

    def whole_edges(self, edges: NDArray[np.int32]) -> NDArray[np.int32]:
        """The edges of the whole network that a route uses, in full or in part."""
        if not len(edges):
            return edges
        origin = self.origins(edges)
        goes_on = (origin[1:] == origin[:-1]) & (self.network.tail[edges[1:]] >= self._whole.node_count)
        return origin[np.append(True, ~goes_on)].astype(np.int32)
