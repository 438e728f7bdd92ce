"""Random weights: the simulation method of route-choice studies, which has no single author.

Travellers misjudge what streets cost. So each round multiplies every weight by a random factor, and takes the path
that then seems shortest. Studies differ in the distribution; this one is log-normal, so no weight turns negative.
"""

from collections.abc import Iterator

import numpy as np

from kspwlo.search.plain import Search
from kspwlo.search.route import Route


def candidates(search: Search, spread: float, rounds: int) -> Iterator[Route | None]:
    random = np.random.default_rng(search.seed)
    failures = 0
    while failures < rounds:
        found = len(search.routes)
        yield search.shortest_path(factors=random.lognormal(0, spread, len(search.weights)))
        failures = 0 if len(search.routes) > found else failures + 1
