"""`near-exact` over the explorer's sliders, beside the release, in Gothenburg and in Milan's extract.

    python tests/benchmarks/sliders.py [--seed 0] [--new-options] [--only CITY]

A time is that of the second slowest of ten trips, in Dijkstra units. Every search is stopped at three times the
target. The stretch is compared rank for rank, over the routes that both versions found. They search one stored
city, since each would read the extract in its own way.
"""

import argparse
import itertools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import kspwlo
from kspwlo import cityfile
from kspwlo.bench import dijkstra_seconds
from kspwlo.trips import random_trips

TARGETS = {"gothenburg": 600, "milan": 300}
GRID = list(itertools.product(("paper", "natural"), (5, 10, 20), (0.1, 0.2, 0.35, 0.5, 0.65, 0.8)))
TRIPS = 10


def store(name, folder):
    path = Path(folder, f"{name}.kspwlo")
    extract = Path(os.environ["KSPWLO_TEST_DATA"], "osm/milan.osm.pbf")
    cityfile.save(kspwlo.load(extract if name == "milan" else name), path)
    return path


def measure(path, seed, cells, options=lambda city, trip: {}):
    """Per cell, the time of each trip and the stretch of each of its routes."""
    city = kspwlo.load(path)
    trips = [{"source": source, "target": target} for source, target in random_trips(city, TRIPS, seed)]
    asked = [
        {"weight": "travel_time", "algorithm": "near-exact"} | trip | options(city, place)
        for place, trip in enumerate(trips)
    ]
    kspwlo.solve(city, **asked[0], similarity="natural", plain_first=False)  # The work arrays are made once.
    for similarity, k, theta in cells:
        unit = dijkstra_seconds(city, [trip["source"] for trip in trips])
        times, stretches = [], []
        for query in asked:
            started = time.perf_counter()
            result = kspwlo.solve(
                city, k=k, theta=theta, similarity=similarity, time_limit=3 * TARGETS[path.stem] * unit, **query
            )
            times.append((time.perf_counter() - started) / unit)
            stretches.append([route.stretch for route in result.routes])
        yield {"time": sorted(times)[-2], "stretches": stretches}


def of_the_release(path, seed):
    sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
    import release

    command = [sys.executable, __file__, "--seed", str(seed), "--print", path]
    return json.loads(subprocess.check_output(command, env=release.environment_of()))


def routes(cell):
    return sum(map(len, cell["stretches"]))


def compare(path, seed, before):
    name = path.stem
    print(f"{name}: measure, k, θ | D now, release | routes now, release | stretch over the release's")
    for (similarity, k, theta), now, old in zip(GRID, measure(path, seed, GRID), before, strict=True):
        pairs = [
            pair for trip in zip(now["stretches"], old["stretches"], strict=True) for pair in zip(*trip, strict=False)
        ]
        ratio = statistics.mean(own for own, _ in pairs) / statistics.mean(other for _, other in pairs)
        is_met = now["time"] <= TARGETS[name] and routes(now) >= 0.9 * routes(old) and ratio <= 1.02
        print(
            f"  {similarity:8}{k:3}{theta:5} |{now['time']:6.0f}{old['time']:6.0f} |{routes(now):5}{routes(old):5} |",
            f"{ratio:.3f} {'met' if is_met else 'MISSED'}",
            flush=True,
        )


def report_new_options(path, seed):
    def others(city):
        return [source for source, _ in random_trips(city, 4 * TRIPS, seed + 1)]

    middle = [("paper", 10, 0.35)]
    for label, cells, options in (
        ("typical turn costs", GRID, lambda city, trip: {"turn_costs": "typical"}),
        ("a stop", middle, lambda city, trip: {"via": [others(city)[trip]]}),
        ("four targets", middle, lambda city, trip: {"target": others(city)[trip::TRIPS]}),
    ):
        print(f"{path.stem} with {label}: measure, k, θ | D | routes")
        for (similarity, k, theta), cell in zip(cells, measure(path, seed, cells, options), strict=True):
            print(f"  {similarity:8}{k:3}{theta:5} |{cell['time']:6.0f} |{routes(cell):5}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--new-options", action="store_true", help="instead: turn costs, a stop and several targets")
    parser.add_argument("--only", choices=TARGETS, metavar="CITY", help="gothenburg or milan")
    parser.add_argument("--print", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    kspwlo.compile_ahead(["near-exact"])
    if arguments.print:
        print(json.dumps(list(measure(arguments.print, arguments.seed, GRID))))
        return
    with tempfile.TemporaryDirectory() as folder:
        for name in [arguments.only] if arguments.only else TARGETS:
            path = store(name, folder)
            if arguments.new_options:
                report_new_options(path, arguments.seed)
            else:
                compare(path, arguments.seed, of_the_release(path, arguments.seed))


if __name__ == "__main__":
    main()
