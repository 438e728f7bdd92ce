"""The most dissimilar deviation (Jeong, Kim, Park and Kim), as the paper's section 2 describes it.

As in Yen's algorithm, each path that is examined gives new candidates: they follow it for a while, leave it, and go
the shortest way on. Yen examines the shortest candidate next. This examines the one that is least like the routes so
far, of those within a limit on the length.
"""

import heapq
import itertools
from collections.abc import Iterator

from kspwlo.search.plain import Search
from kspwlo.search.route import Route


def candidates(search: Search, detour: float, rounds: int) -> Iterator[Route]:
    path = search.routes[0]
    longest = min(1 + detour, search.max_stretch or 1 + detour) * path.cost
    waiting: list[tuple[float, float, int, Route, int, list[int]]] = []  # the least overlap first, then the least cost
    tie_breaker = itertools.count()
    left_at = failures = 0
    closed: list[int] = []  # the edges that earlier paths took where this one left them

    while failures < rounds:
        edges = path.edge_ids
        for place in range(left_at, len(edges)):  # Leaving it earlier gives paths that are known.
            taken = [edges[place], *(closed if place == left_at else [])]
            other = search.shortest_path(avoid=taken, begin=edges[:place], longest=longest)
            if other:
                heapq.heappush(waiting, (search.overlap(other), other.cost, next(tie_breaker), other, place, taken))
        if not waiting:
            return
        _, _, _, path, left_at, closed = heapq.heappop(waiting)
        yield path

        if path == search.routes[-1]:  # It was kept, so the others must differ from it too.
            waiting = sorted((search.overlap(entry[3]), *entry[1:]) for entry in waiting)
            failures = 0
        else:
            failures += 1
