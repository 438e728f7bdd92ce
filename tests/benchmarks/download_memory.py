"""The peak memory of downloading a whole extract's area, from a loopback server that holds it.

    KSPWLO_TEST_DATA=... python tests/benchmarks/download_memory.py [--extract milan] [--modes drive walk]

Each download runs in a new process, so the server's own memory is not counted.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from map_data import MapData
from osm_server import replaying

MEASURE = """
import resource, sys, kspwlo
network = kspwlo.download(mode=sys.argv[1], bbox=[float(side) for side in sys.argv[2:]])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(network.edge_count, round(peak))
"""
# A child's peak starts from its parent's size, so a small process stands between this one and the measured one.
RELAY = "import subprocess, sys; sys.exit(subprocess.call([sys.executable, '-c', *sys.argv[1:]]))"


def box_of_streets(data):
    streets = (element for element in data.elements.values() if "highway" in element.get("tags", ()))
    nodes = (data.elements.get(("node", node)) for street in streets for node in street.get("nodes", ()))
    points = np.array([(node["lon"], node["lat"]) for node in nodes if node])
    return [*points.min(axis=0), *points.max(axis=0)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--extract", default="milan")
    parser.add_argument("--modes", nargs="+", default=["drive", "bike", "walk"])
    arguments = parser.parse_args()
    shared = Path(os.environ["KSPWLO_TEST_DATA"])
    print("| Mode | Street queries | Edges | Peak (MiB) |\n|---|--:|--:|--:|")
    with replaying(shared / "replies") as server, tempfile.TemporaryDirectory() as cache:
        server.map_data = MapData(shared / "osm" / f"{arguments.extract}.osm.pbf")
        box = [str(side) for side in box_of_streets(server.map_data)]
        environment = os.environ | server.environment | {"KSPWLO_CACHE": cache}
        for mode in arguments.modes:
            server.requests.clear()
            command = [sys.executable, "-c", RELAY, MEASURE, mode, *box]
            edges, peak = map(int, subprocess.check_output(command, env=environment).split())
            queries = sum(seen.service == "overpass" for seen in server.requests)
            print(f"| {mode} | {queries} | {edges:,} | {peak:,} |", flush=True)
    print(f"\nThe box is {', '.join(box)}.")


if __name__ == "__main__":
    main()
