"""What turn costs, several ends, limits and stops cost `exact`: random trips by travel time, at k = 3 and θ = 0.5.

    python tests/benchmarks/real_trips.py EXTRACT [--trips 100] [--repeats 3]

Each question takes turns with its plain counterpart, and the least of the repeats counts. A ratio is that of the sums
over all trips. Memory is the peak of what Python and NumPy allocate, on a fresh copy of the network. The release and
this version search the same stored city, each in a process of its own.
"""

import argparse
import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections import Counter
from pathlib import Path

import numpy as np

import kspwlo
from kspwlo.network.positions import node_positions
from kspwlo.search.rules import graph_of
from kspwlo.search.solving import check_query
from kspwlo.trips import random_trips

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from release import environment_of

ASKED = {"k": 3, "theta": 0.5, "weight": "travel_time"}
STORE = "import sys, kspwlo.cityfile; kspwlo.cityfile.save(kspwlo.load(sys.argv[1]), sys.argv[2])"
PLAIN = f"""
import json, sys, time, kspwlo
from kspwlo.trips import random_trips
city, seconds = kspwlo.load(sys.argv[1]), []
trips = random_trips(city, int(sys.argv[2]))
for trip in trips * 2:
    started = time.perf_counter()
    kspwlo.solve(city, *trip, **{ASKED})
    seconds.append(time.perf_counter() - started)
print(json.dumps(seconds[len(trips):]))
"""


def solve(city, source, target, **options):
    return kspwlo.solve(city, source, target, **ASKED | options)


# Each case gives, for a trip, its question and the plain trips that it is measured against.
def turn_costs(city, source, target, others):
    return (source, target, {"turn_costs": "typical"}), [(source, target)]


def several_ends(city, source, target, others):
    places = node_positions(city)
    nearest = np.argsort(np.linalg.norm(places - places[city.index_of(source)], axis=1))
    targets = list(dict.fromkeys([target, *others]))[:5]
    district = [node for node in map(city.nodes.__getitem__, nearest[:505]) if node not in targets][:500]
    first = solve(city, district, targets, k=1).routes[0]
    return (district, targets, {}), [(first.source, first.target)]


def limit_over_fastest(city, source, target, others):
    length = solve(city, source, target, k=1).routes[0].total("length")
    return (source, target, {"at_most": {"length": 1.1 * length}}), [(source, target)]


def limit_over_shortest(city, source, target, others):
    length = solve(city, source, target, k=1, weight="length").costs[0]
    return (source, target, {"at_most": {"length": 1.1 * length}}), [(source, target)]


def one_stop(city, source, target, others):
    stop = next(node for node in others if node not in (source, target))
    return (source, target, {"via": [stop]}), [(source, stop), (stop, target)]


CASES = [
    ("Typical turn costs", turn_costs, 2.5),
    ("500 sources and 5 targets", several_ends, 2),
    ("At most 10 % longer than the fastest route", limit_over_fastest, 3),
    ("At most 10 % longer than the shortest route", limit_over_shortest, 3),
    ("One stop, over its two legs", one_stop, 3),
]


def timed(city, source, target, **options):
    started = time.perf_counter()
    result = solve(city, source, target, **options)
    return time.perf_counter() - started, result


def measure(city, case, trips, repeats):
    """Per trip, the seconds of the plain trips and of the question; and how the questions ended."""
    seconds, statuses = [], Counter()
    for number, trip in enumerate(trips):
        others = [node for pair in random_trips(city, 4, seed=number + 1) for node in pair]
        (source, target, options), plain = case(city, *trip, others)
        if number == 0:  # It builds the graph that later trips share.
            solve(city, source, target, **options)
        runs = []
        for _ in range(repeats):
            own, result = timed(city, source, target, **options)
            runs.append((sum(timed(city, *ends)[0] for ends in plain), own))
        seconds.append(np.min(runs, axis=0))
        statuses[result.status.value] += 1
    return np.array(seconds), statuses


def peak_megabytes(city, trips, **options):
    """Of the searches alone, and together with the graph that they search."""
    fresh = pickle.loads(pickle.dumps(city))
    tracemalloc.start()
    graph_of(check_query(fresh, *trips[0], **ASKED, **options))
    graph = tracemalloc.get_traced_memory()[0]
    tracemalloc.reset_peak()
    for trip in trips:
        solve(fresh, *trip, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - graph) / 1e6, peak / 1e6


def beside_the_release(extract, count, repeats):
    def run(environment, *arguments):
        return subprocess.check_output([sys.executable, "-P", "-c", *map(str, arguments)], env=environment)

    environments = (environment_of(), os.environ)
    with tempfile.TemporaryDirectory() as folder:
        stored = Path(folder, "city.kspwlo")
        run(environments[0], STORE, extract, stored)
        runs = [[json.loads(run(own, PLAIN, stored, count)) for own in environments] for _ in range(repeats)]
    return np.min(runs, axis=0).T


def print_times(name, seconds, target, statuses=None):
    (plain, own), median = 1000 * seconds.mean(axis=0), np.median(seconds[:, 1] / seconds[:, 0])
    ended = ", ".join(f"{count} {status}" for status, count in (statuses or {}).items())
    print(
        f"| {name}, ms | {plain:.1f} | {own:.1f} | {own / plain:.2f} | {target} | {median:.2f} | {ended} |", flush=True
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extract")
    parser.add_argument("--trips", type=int, default=100)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    city = kspwlo.load(arguments.extract)
    kspwlo.compile_ahead(["exact"])
    trips = random_trips(city, arguments.trips)
    solve(city, *trips[0])

    print("| | Plain | With it | Ratio | Target | Median trip's ratio | Ended |\n|---|--:|--:|--:|--:|--:|---|")
    for name, case, target in CASES:
        seconds, statuses = measure(city, case, trips, arguments.repeats)
        print_times(name, seconds, target, statuses)
    memory = peak_megabytes(city, trips), peak_megabytes(city, trips, turn_costs="typical")
    for name, target, plain, own in zip(("the searches", "with their graph"), (3, ""), *memory, strict=True):
        print(f"| Typical turn costs, MB: {name} | {plain:.1f} | {own:.1f} | {own / plain:.2f} | {target} | | |")
    seconds = beside_the_release(arguments.extract, arguments.trips, arguments.repeats)
    print_times("A plain trip, over the release", seconds, 1.05)


if __name__ == "__main__":
    main()
