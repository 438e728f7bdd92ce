"""What comes before the first route: reading, downloading and compiling. And the lessons, which do all of that."""

import os
import tempfile
from importlib import resources

import networkx as nx
import numpy as np
import shapely

from benchmarks import probes
from benchmarks.harness import growth, in_a_new_process
from kspwlo import catalogue, cityfile

READERS_LIBRARIES = ("geopandas", "pyogrio", "networkx", "scipy.sparse.csgraph", "kspwlo.readers.loading")
LAST_CELL = """
if "explorer" in globals():
    explorer.side_by_side = True
    explorer.wait()
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


def _in_every_format(run, nodes):
    extract = run.town(nodes)
    town = probes.city_at(extract)
    paths = {
        suffix: run.scratch / f"formats-{nodes}.{suffix}"
        for suffix in ("kspwlo", "graphml", "gr", "csv", "gpkg", "shp", "geojson")
    }
    cityfile.save(town, paths["kspwlo"])

    graph = nx.DiGraph()
    graph.add_nodes_from((node, {"x": town.x.item(node), "y": town.y.item(node)}) for node in range(town.node_count))
    arcs = list(zip(town.tail.tolist(), town.head.tolist(), town.columns["length"].tolist(), strict=True))
    graph.add_weighted_edges_from(arcs, "length")
    nx.write_graphml(graph, paths["graphml"])
    lines = [f"a {tail + 1} {head + 1} {length:.0f}\n" for tail, head, length in arcs]
    paths["gr"].write_text(f"p sp {town.node_count} {len(arcs)}\n{''.join(lines)}")

    streets = town.to_geodataframe().reset_index()[["highway", "geometry"]][town.tail < town.head]
    for suffix in ("gpkg", "shp", "geojson"):
        streets.to_file(paths[suffix])
    streets.to_wkt().rename(columns={"geometry": "wkt"}).to_csv(paths["csv"], index=False)
    return {"osm.pbf": extract, **paths}


def formats(run):
    """Each load runs in a new process that has its libraries already, so only the reading counts."""
    nodes = run.pick(16_000, 2000, 60)
    small, large = _in_every_format(run, nodes), _in_every_format(run, 10 * nodes)
    for suffix, path in large.items():
        on_small, *_ = in_a_new_process(probes.load_and_peak, small[suffix], READERS_LIBRARIES)
        spent, memory, edges = in_a_new_process(probes.load_and_peak, path, READERS_LIBRARIES)
        yield {
            "Format": suffix,
            "File, MB": path.stat().st_size / 1e6,
            "Edges": edges,
            "Seconds": spent,
            "Memory, MB": memory,
            "Growth": growth(on_small, spent),
        }


def extracts(run):
    """Each load runs in a new process, and its time includes what it imports."""
    for name in ("milan", "aachen", "malta", "portland")[: run.pick(4, 1, 1)]:
        extract = run.extract(name)
        turns = [
            [
                in_a_new_process(probes.load_and_peak, extract, environment=own)[0]
                for own in (None, run.release_environment)
            ]
            for _ in range(run.rounds)
        ]
        now, before = np.min(turns, axis=0)
        cached = catalogue.add_city(probes.city_at(extract), f"cached {name}")
        from_the_cache, _, edges = in_a_new_process(probes.load_and_peak, cached.name)
        yield {
            "Extract": name,
            "File, MB": extract.stat().st_size / 1e6,
            "Edges": edges,
            "Seconds": now,
            "Of the release's": now / before,
            "From the cache, s": from_the_cache,
        }


def download(run):
    from map_data import MapData
    from osm_server import replaying

    extract = run.extract("milan")
    box = shapely.MultiPoint(probes.city_at(extract).shapes.points).bounds
    with replaying(run.data("replies")) as server:
        server.map_data = MapData(extract)
        for mode in ("drive", "bike", "walk")[: run.pick(3, 1, 1)]:
            server.requests.clear()
            environment = os.environ | server.environment
            edges, peak = in_a_new_process(probes.download_and_peak, mode, box, environment=environment)
            queries = sum(seen.service == "overpass" for seen in server.requests)
            yield {"Mode": mode, "Street queries": queries, "Edges": edges, "Peak, MB": peak}


def compiling(run):
    tasks = {"The first answer": probes.first_answer, "All algorithms": probes.compile_everything}
    for label, task in list(tasks.items())[: run.pick(2, 1, 1)]:
        times = []
        for environment in (os.environ, run.release_environment):
            empty = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=run.scratch)}
            times.append(probes.wall_seconds(in_a_new_process, task, environment=environment | empty))
        now, before = times
        yield {"With nothing compiled": label, "Seconds": now, "Of the release's": now / before}


def lessons(run):
    import nbformat
    from nbclient import NotebookClient

    probes.compile_everything()
    files = sorted(
        (file for file in resources.files("kspwlo_notebooks").iterdir() if file.name.endswith(".ipynb")), key=str
    )
    offline = os.environ | {"KSPWLO_PAPER_URL": "http://127.0.0.1:9"}
    for file in files[: run.pick(len(files), 2, 1)]:
        notebook = nbformat.reads(file.read_text(encoding="utf-8"), 4)
        notebook.cells.append(nbformat.v4.new_code_cell(LAST_CELL))
        client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": run.scratch}})
        spent = probes.wall_seconds(client.execute, env=offline)
        yield {"Notebook": file.name, "Seconds": spent, "Peak, MB": int(notebook.cells[-1].outputs[0].text) / 1024}
