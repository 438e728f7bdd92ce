"""How routes compare: similarity, stretch, path size and local optimality.

It imports `search.graph` and `network`.
"""

from kspwlo.search.measures.route_set import BLOCK, Path, RouteSet
from kspwlo.search.measures.similarity import TOLERANCE, Measure, Similarity

__all__ = ["BLOCK", "TOLERANCE", "Measure", "Path", "RouteSet", "Similarity"]
