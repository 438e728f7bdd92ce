"""BFS-LE: breadth-first search on link elimination (Rieser-Schüssler, Balmer and Axhausen).

It is built from the outline in AequilibraE's manual, under "Choice set generation". The search runs over networks,
each of which is known by the edges that it lacks. A network's children each lack one more edge of its shortest path.
Every level is taken in random order, so that stopping in the middle of one favours no part of the trip.
"""

from collections.abc import Iterator

import numpy as np

from kspwlo.search.plain import Search
from kspwlo.search.route import Route


def candidates(search: Search, rounds: int) -> Iterator[Route]:
    random = np.random.default_rng(search.seed)
    level = {frozenset[int](): search.routes[0]}  # each network, with its shortest path
    failures = 0

    while level:
        search.reserve(sum(_bytes_for_children(closed, path) for closed, path in level.items()))
        children = list({closed | {edge}: None for closed, path in level.items() for edge in path.edge_ids.tolist()})
        random.shuffle(children)
        level = {}
        for closed in children:
            found = len(search.routes)
            path = search.shortest_path(avoid=closed)
            if path:
                level[closed] = path
                yield path
            failures = 0 if len(search.routes) > found else failures + 1
            if failures == rounds:
                return


def _bytes_for_children(closed: frozenset[int], path: Route) -> int:
    """Each child is a set of edges, with an entry in a dictionary."""
    return len(path.edge_ids) * (400 + 100 * len(closed))
