"""Admissible via paths (Abraham, Delling, Goldberg and Werneck), as the paper's section 2 describes them.

A single-via path is admissible if it shares little with the shortest path, is not much longer, and is locally
optimal: no short piece of it is a needless detour. They are tried in order of cost, and θ limits the sharing, also
between the alternatives. The stretch is bounded for the route as a whole.
"""

from collections.abc import Iterator

from kspwlo.search.measures import TOLERANCE
from kspwlo.search.plain import Search
from kspwlo.search.route import Route


def candidates(search: Search, detour: float, local_optimality: float) -> Iterator[Route]:
    for path in search.via_paths(longest=(1 + detour) * search.routes[0].cost):
        will_be_refused = search.overlap(path) > search.theta * (1 + TOLERANCE)  # That saves it the slow test.
        if will_be_refused or path.local_optimality >= local_optimality:
            yield path
