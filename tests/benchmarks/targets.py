"""The speed targets, on the benchmark networks in KSPWLO_TEST_DATA.

python tests/benchmarks/targets.py [--fresh SEED] [--libraries] [ALGORITHM ...]
"""

import argparse
import os
import time
from pathlib import Path

import igraph
import pandas as pd
from scipy.sparse.csgraph import yen

import kspwlo
from kspwlo.bench import benchmark, weight_matrix
from kspwlo.trips import random_trips

DATA = Path(os.environ["KSPWLO_TEST_DATA"])
PEER = pd.read_csv(DATA / "reference/peer.csv").set_index(["network", "algorithm", "k", "theta"]).sort_index()
TRIPS = pd.read_csv(DATA / "reference/trips.csv")
EXACT_TARGETS = {
    "rome": {(3, 0.5): 3, (5, 0.5): 100},
    "oldenburg": {(3, 0.5): 4, (3, 0.1): 20, (5, 0.5): 100},
    "porto-alegre": {(3, 0.5): 3},
    "san-joaquin": {(3, 0.5): 20},
    "milan": {(3, 0.5): 6},
    "new-york": {(3, 0.5): 6},
}


def targets(name, algorithm):
    """The target in Dijkstra units for each k and θ."""
    if algorithm == "exact":
        return EXACT_TARGETS[name]
    if algorithm in ("svp+", "k-shortest"):
        return {(3, 0.5): 2.5 if algorithm == "svp+" else 3}
    key = name, algorithm, 3, 0.5
    if key not in PEER.index or PEER.unfinished[key]:
        return {}
    return {(3, 0.5): PEER.mean_D[key] / (2 if algorithm == "esx" else 3)}


def middle_of_three(*arguments, **options):
    """Each run times its own Dijkstra unit. On a shared machine, one of the two can still be disturbed."""
    runs = pd.concat(benchmark(*arguments, **options) for _ in range(3))
    return runs.sort_values("mean_D").iloc[1]


def against_other_libraries(network, trips):
    """How many times as fast `k-shortest` is as SciPy and igraph. They get no further trip after 10 s."""
    matrix = weight_matrix(network)
    graph = igraph.Graph(list(zip(network.tail.tolist(), network.head.tolist(), strict=True)), directed=True)
    weights = matrix.data.tolist()
    others = {
        "scipy": lambda source, target: yen(matrix, source, target, 3),
        "igraph": lambda source, target: graph.get_k_shortest_paths(source, target, 3, weights=weights),
    }
    for name, other in others.items():
        ours = theirs = count = 0
        for source, target in trips:
            started = time.perf_counter()
            other(network.index_of(source), network.index_of(target))
            theirs += time.perf_counter() - started
            started = time.perf_counter()
            kspwlo.solve(network, source, target, algorithm="k-shortest")
            ours += time.perf_counter() - started
            count += 1
            if theirs > 10:
                break
        print(f"{'':13} {theirs / ours:.0f} times as fast as {name}, over {count} trips")


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument(
        "algorithms", nargs="*", default=["exact", "multipass", "onepass+", "svp+", "esx", "k-shortest"]
    )
    parser.add_argument("--fresh", type=int, metavar="SEED", help="random trips, against twice the targets")
    parser.add_argument("--libraries", action="store_true", help="also time k-shortest against SciPy and igraph")
    arguments = parser.parse_args()
    for name in EXACT_TARGETS:
        network = kspwlo.load(DATA / f"networks/{name}.gr.gz")
        trips = list(TRIPS.loc[TRIPS.network == name, ["source", "target"]].itertuples(index=False))
        if arguments.fresh is not None:
            trips = random_trips(network, len(trips), arguments.fresh)
        for algorithm in arguments.algorithms:
            for (k, theta), target in targets(name, algorithm).items():
                target *= 1 if arguments.fresh is None else 2
                row = middle_of_three(network, [algorithm], [k], [theta], trips=trips, time_limit=60, progress=False)
                print(
                    f"{name:13} {algorithm:10} k={k} θ={theta} {row.mean_D:7.2f} D of {target:5.1f}"
                    f" {'met   ' if row.mean_D <= target and not row.unfinished else 'MISSED'}"
                    f" median {row.median_D:5.2f} D,"
                    f" slowest {row.max_ms:7.1f} ms, unfinished {row.unfinished}, D = {row.dijkstra_ms:.2f} ms,"
                    f" complete {row.complete_pct:.1f} %, excess {row.excess_pct:.2f} %",
                    flush=True,
                )
            if algorithm == "k-shortest" and arguments.libraries:
                against_other_libraries(network, trips)


if __name__ == "__main__":
    main()
