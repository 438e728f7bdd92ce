"""How long the real extracts take to load, beside the release.

    KSPWLO_TEST_DATA=... python tests/benchmarks/extracts.py [--repeats 5]

The two take turns, each load in a new process. CPU time includes the child process that lists the extract.
"""

import argparse
import os
import statistics
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from release import environment_of

MEASURE = """
import os, sys, time, kspwlo
wall, cpu = time.perf_counter(), sum(os.times()[:4])
kspwlo.load(sys.argv[1])
print(time.perf_counter() - wall, sum(os.times()[:4]) - cpu)
"""


def measure(extract, environment):
    output = subprocess.check_output([sys.executable, "-P", "-c", MEASURE, extract], env=environment)
    return [float(seconds) for seconds in output.split()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    environments = (environment_of(), os.environ)
    extracts = sorted(Path(os.environ["KSPWLO_TEST_DATA"], "osm").glob("*.osm.pbf"))
    for environment in environments:
        measure(extracts[-1], environment)  # The first load writes the bytecode.
    print(
        "| Extract | Release, s | Now, s | Ratio | Release, CPU s | Now, CPU s | Ratio |\n|---|--:|--:|--:|--:|--:|--:|"
    )
    for extract in extracts:
        runs = [[measure(extract, environment) for environment in environments] for _ in range(repeats)]
        cells = [extract.name]
        for clock in (0, 1):
            before, now = (statistics.median(run[side][clock] for run in runs) for side in (0, 1))
            cells += [f"{before:.2f}", f"{now:.2f}", f"{now / before:.2f}"]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
