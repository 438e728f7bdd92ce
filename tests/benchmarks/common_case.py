"""`exact` at k = 3 and θ = 0.5, singly and as a batch, and the wait for the compiler, beside the release.

    python tests/benchmarks/common_case.py [--seed 0] [--compiling]

The two versions take turns, and each figure is the best of five turns.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
import release

TRIPS = {"rome": 100, "oldenburg": 100, "porto-alegre": 100, "san-joaquin": 60, "milan": 60, "new-york": 15}
TRIPS["gothenburg"] = 100
TURNS = 5
FIRST_ANSWER = """
city = kspwlo.load("gothenburg")
kspwlo.solve(city, city.nearest(lat=57.7068, lon=11.8991), city.nearest(lat=57.7032, lon=11.9553)).explain()
"""


def serve(name, seed):
    """For each line read, time all trips singly and as a batch."""
    import kspwlo
    from kspwlo.trips import random_trips

    kspwlo.compile_ahead(["exact"])
    path = Path(os.environ["KSPWLO_TEST_DATA"], f"networks/{name}.gr.gz")
    network = kspwlo.load(name if name == "gothenburg" else path)
    trips = random_trips(network, TRIPS[name], seed)
    for _ in sys.stdin:
        started = time.process_time()
        results = [kspwlo.solve(network, *trip) for trip in trips]
        between = time.process_time()
        kspwlo.solve_many(network, trips, workers=1, progress=False)
        seconds = between - started, time.process_time() - between
        routes = [[route.edge_ids.tolist() for route in result.routes] for result in results]
        print(json.dumps([*seconds, routes]), flush=True)


def compare_searches(name, seed):
    command = [sys.executable, __file__, "--seed", str(seed), "--serve", name]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen(command, **pipes) as now,
        subprocess.Popen(command, env=release.environment_of(), **pipes) as old,
    ):
        turns = {now: [], old: []}
        for _ in range(TURNS):
            for version, own in turns.items():
                print(file=version.stdin, flush=True)
                own.append(json.loads(version.stdout.readline()))
    single, batch = ([min(turn[kind] for turn in own) for own in turns.values()] for kind in (0, 1))
    same = sum(own == other for own, other in zip(turns[now][0][2], turns[old][0][2], strict=True))
    print(
        f"{name:13} {1000 * single[0] / TRIPS[name]:6.2f} ms, {single[0] / single[1]:.2f} of the release's;",
        f"a batch {batch[0] / batch[1]:.2f}; the same routes on {same} of {TRIPS[name]} trips",
        flush=True,
    )


def seconds_to_compile(code, environment):
    with tempfile.TemporaryDirectory() as empty:
        started = time.perf_counter()
        command = [sys.executable, "-c", f"import kspwlo\n{code}"]
        subprocess.run(command, env=environment | {"NUMBA_CACHE_DIR": empty}, check=True, capture_output=True)
        return time.perf_counter() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--compiling", action="store_true", help="instead: the first answer, and all algorithms")
    parser.add_argument("--serve", choices=TRIPS, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        serve(arguments.serve, arguments.seed)
    elif arguments.compiling:
        for label, code in (("the first answer", FIRST_ANSWER), ("all algorithms", "kspwlo.compile_ahead()")):
            now, old = (seconds_to_compile(code, own) for own in (os.environ, release.environment_of()))
            print(f"{label}: {now:.1f} s, against {old:.1f} s: {now / old:.2f}", flush=True)
    else:
        for name in TRIPS:
            compare_searches(name, arguments.seed)


if __name__ == "__main__":
    main()
