"""Time, speed-up and memory of batches of exact queries on Gothenburg, at k = 3 and θ = 0.5.

python tests/benchmarks/batches.py [--trips 10000]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import kspwlo
from kspwlo.trips import random_trips


def seconds_for(city, trips, workers):
    started = time.perf_counter()
    rows = kspwlo.solve_many(city, trips, workers=workers, progress=False)
    seconds = time.perf_counter() - started
    statuses = rows.drop_duplicates("pair")["status"].value_counts().to_dict()
    print(f"solve_many, {len(trips):,} trips, workers={workers}: {seconds:.1f} s {statuses}")
    return seconds


def compare_threads(city, trips):
    ratios = sorted(seconds_for(city, trips, 1) / seconds_for(city, trips, 2) for _ in range(3))
    print("Two threads are {:.2f}, {:.2f} and {:.2f} times as fast as one.".format(*ratios))


def peak_megabytes_for(trips, suffix):
    with tempfile.TemporaryDirectory() as folder:
        pairs = Path(folder, "pairs.csv")
        pd.DataFrame(trips, columns=["source", "target"]).to_csv(pairs, index=False)
        command = ["batch", "gothenburg", pairs, "-o", Path(folder, f"out.{suffix}"), "--workers", "2", "--quiet"]
        started = time.perf_counter()
        with subprocess.Popen([sys.executable, "-m", "kspwlo", *command]) as process:
            _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("kspwlo batch failed")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"kspwlo batch to .{suffix}, {len(trips):,} trips: {time.perf_counter() - started:.1f} s, {megabytes:.0f} MB")
    return megabytes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trips", type=int, default=10_000)
    parser.add_argument("--format", default="parquet", choices=["parquet", "csv", "gpkg"])
    arguments = parser.parse_args()
    city = kspwlo.load("gothenburg")
    many = random_trips(city, 10 * arguments.trips)
    few = many[: arguments.trips]

    # Memory first: a child's peak starts from its parent's, so this process must still be small.
    subprocess.run([sys.executable, "-c", "import kspwlo; kspwlo.compile_ahead(['exact'])"], check=True)
    small, large = (peak_megabytes_for(trips, arguments.format) for trips in (few, many))
    print(f"Ten times the trips take {large / small:.2f} times the memory.")

    kspwlo.compile_ahead(["exact"])
    kspwlo.solve_many(city, few[:50], progress=False)
    compare_threads(city, few)


if __name__ == "__main__":
    main()
