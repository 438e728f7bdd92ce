"""Load time and peak memory against file size, for square grids of streets in each format.

python tests/benchmarks/file_scaling.py [SIDE ...]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely

# A fresh process per file, with its libraries loaded first, so that only the reading is measured.
MEASURE = """
import sys, time, pyogrio, geopandas, kspwlo.readers.loading, kspwlo.files.map_layers
def megabytes(field):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith(field)) / 1024
before, start = megabytes("VmRSS"), time.perf_counter()
edges = kspwlo.load(sys.argv[1]).edge_count
print(edges, time.perf_counter() - start, megabytes("VmHWM") - before)
"""


def write_grid(folder, side):
    nodes = np.arange(side * side).reshape(side, side)
    tail, head = np.append(nodes[:-1], nodes[:, :-1]), np.append(nodes[1:], nodes[:, 1:])
    places = np.column_stack(np.divmod(nodes.ravel(), side)) / 1000 + (11, 48)
    lines = shapely.linestrings(np.stack([places[tail], places[head]], axis=1))
    edges = pd.DataFrame({"source": tail + 1, "target": head + 1, "length": 70 + tail % 41})
    arcs = edges.assign(kind="a")[["kind", *edges]].to_csv(sep=" ", header=False, index=False)
    (folder / "grid.gr").write_text(f"p sp {nodes.size} {len(edges)}\n{arcs}")
    edges.assign(wkt=shapely.to_wkt(lines)).to_csv(folder / "grid.csv", index=False)
    streets = geopandas.GeoDataFrame({"highway": ["residential"] * len(lines)}, geometry=lines, crs=4326)
    for suffix in ("gpkg", "shp", "geojson"):
        streets.to_file(folder / f"grid.{suffix}")


def main(sides):
    print("| Format | File, MB | Edges | Seconds | Peak memory, MB |\n|---|--:|--:|--:|--:|")
    for side in sides:
        with tempfile.TemporaryDirectory() as folder:
            write_grid(Path(folder), side)
            for suffix in ("gr", "csv", "gpkg", "shp", "geojson"):
                path = Path(folder) / f"grid.{suffix}"
                edges, seconds, memory = map(
                    float, subprocess.check_output([sys.executable, "-c", MEASURE, path]).split()
                )
                print(f"| {suffix} | {path.stat().st_size / 1e6:.1f} | {edges:,.0f} | {seconds:.2f} | {memory:.0f} |")


if __name__ == "__main__":
    main([int(side) for side in sys.argv[1:]] or [100, 200, 400])
