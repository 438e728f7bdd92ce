"""How long loading takes, and how time and memory grow with the file.

    KSPWLO_TEST_DATA=... python tests/benchmarks/loading.py [--sides 100 200 400] [--repeats 3]

Each load runs in a new process. Its time includes the libraries that it imports; its memory is the process's peak.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import networkx as nx
import osmium

import kspwlo
from kspwlo import catalogue, cityfile

MEASURE = """
import resource, sys, time, kspwlo
start = time.perf_counter()
network = kspwlo.load(sys.argv[1])
seconds = time.perf_counter() - start
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(network.edge_count, seconds, peak)
"""
# A child's peak starts from its parent's size, so a small process stands between this one and the measured one.
RELAY = "import subprocess, sys; sys.exit(subprocess.call([sys.executable, '-c', *sys.argv[1:]]))"


def report(label, source, path, repeats):
    command = [sys.executable, "-c", RELAY, MEASURE, source]
    runs = [[float(field) for field in subprocess.check_output(command).split()] for _ in range(repeats)]
    edges, seconds, peak = map(statistics.median, zip(*runs, strict=True))
    print(f"| {label} | {path.stat().st_size / 1e6:.1f} | {edges:,.0f} | {seconds:.2f} | {peak:.0f} |", flush=True)


def write_grid(side, folder):
    """A square grid of two-way streets, as an extract, as GraphML and as a city file."""
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side), first_label=1, label_attribute="cell")
    for _, node in grid.nodes(data=True):
        row, column = node.pop("cell")
        node.update(x=11 + column / 1000, y=48 + row / 1000)
    nx.set_edge_attributes(grid, "residential", "highway")
    paths = [folder / f"grid{side}{suffix}" for suffix in (".osm.pbf", ".graphml", ".kspwlo")]
    with osmium.SimpleWriter(paths[0]) as writer:
        for number, node in grid.nodes(data=True):
            writer.add_node(osmium.osm.mutable.Node(id=number, location=(node["x"], node["y"])))
        for number, (u, v, tags) in enumerate(grid.edges(data=True), 1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=[u, v], tags=tags))
    nx.write_graphml(grid, paths[1])
    cityfile.save(kspwlo.load(paths[0]), paths[2])
    return paths


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sides", type=int, nargs="+", default=[100, 200, 400])
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    milan = Path(os.environ["KSPWLO_TEST_DATA"], "osm", "milan.osm.pbf")
    print("| Source | File, MB | Edges | Seconds | Peak memory, MiB |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["KSPWLO_CACHE"] = scratch
        report("Milan, extract", milan, milan, arguments.repeats)
        cached = catalogue.add_city(kspwlo.load(milan), "cached milan")
        report("Milan, from the cache", cached.name, cached.path, arguments.repeats)
        for same_format in zip(*(write_grid(side, Path(scratch)) for side in arguments.sides), strict=True):
            for path in same_format:
                report(path.name, path, path, arguments.repeats)


if __name__ == "__main__":
    main()
