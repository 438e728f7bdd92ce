"""How sensible the alternatives are under each similarity: by travel time, k = 3, θ = 0.5, on 200 random trips.

python tests/benchmarks/natural.py [--others] NETWORK ...
"""

import argparse
import itertools
import time

import numpy as np

import kspwlo
from kspwlo import Similarity
from kspwlo.search.measures.local_optimality import count_tiny_detours
from kspwlo.trips import random_trips

CASES = {
    "exact, paper": ("exact", "paper"),
    "exact, natural": ("exact", "natural"),
    "svp+, paper": ("svp+", "paper"),
}
OTHERS = {
    f"near={near}, leave={leave}": ("exact", Similarity(both_ways=True, near=near, leave=leave))
    for near, leave in [(0, 0.3), (50, 0.3), (30, 0.2), (30, 0.25)]
}


def goes_off_and_on(route):
    """Whether it leaves a motorway or trunk road, and joins one of the same name within a kilometre."""
    network, edges = route.network, route.edge_ids
    major = np.flatnonzero(np.isin(network.text["highway"][edges], ["motorway", "trunk"]))
    along, names = np.cumsum(network.columns["length"][edges]), network.text["name"][edges]
    return any(
        on > off + 1 and along[on - 1] - along[off] <= 1000 and names[off] == names[on] != ""
        for off, on in itertools.pairwise(major)
    )


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("networks", nargs="+")
    parser.add_argument("--others", action="store_true", help="also try measures near the natural one")
    arguments = parser.parse_args()
    kspwlo.compile_ahead(["exact", "svp+"])
    cases = CASES | (OTHERS if arguments.others else {})
    for name in arguments.networks:
        network = kspwlo.load(name)
        trips = random_trips(network, 200)
        results, seconds = {case: [] for case in cases}, dict.fromkeys(cases, 0.0)
        for number, trip in enumerate([trips[0], *trips]):  # The first round only readies the network.
            for case, (algorithm, similarity) in cases.items():
                started = time.perf_counter()
                result = kspwlo.solve(network, *trip, algorithm=algorithm, weight="travel_time", similarity=similarity)
                if number > 0:
                    seconds[case] += time.perf_counter() - started
                    results[case].append(result)
        print(network.name)
        for case in cases:
            alternatives = [route for result in results[case] for route in result.routes[1:]]
            tiny = sum(count_tiny_detours(result.routes) for result in results[case])
            print(
                f"  {case:22} tiny detour {tiny / len(alternatives):6.1%}"
                f"  off and on {np.mean(list(map(goes_off_and_on, alternatives))):5.1%}"
                f"  stretch {np.mean([route.stretch for route in alternatives]):.3f}"
                f"  three routes {np.mean([len(result.routes) == 3 for result in results[case]]):6.1%}"
                f"  {1000 * seconds[case] / len(trips):6.2f} ms, {seconds[case] / seconds['exact, paper']:.2f} times",
                flush=True,
            )


if __name__ == "__main__":
    main()
