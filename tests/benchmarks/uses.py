"""One typical use of each feature. Like `probes.py`, this also runs with the release's kspwlo."""

import gc
import itertools
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import shapely

import kspwlo
from benchmarks.probes import run_command, seconds, store
from kspwlo import bench, export, plot, streets
from kspwlo.trips import random_trips


class Town:
    """A generated town, and what the uses start from. Trips and areas take the same share of a town of any size."""

    def __init__(self, extract, folder, seed):
        self.extract = extract
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)
        self.file = self.folder / "town.kspwlo"
        store(extract, self.file)
        self.city = kspwlo.load(self.file)
        shift = np.random.default_rng(seed).uniform(-0.03, 0.03, 2)
        self.places = [self._place(shift + share) for share in ((0.2, 0.25), (0.8, 0.7), (0.35, 0.7), (0.75, 0.2))]
        *self.trip, self.stop, self.shelter = (self.city.nearest(**place) for place in self.places)
        self.flood = shapely.box(*self._place((0.45, 0.4)).values(), *self._place((0.55, 0.55)).values())
        self.trips = random_trips(self.city, 20, seed)
        self.homes = [home for home, _ in random_trips(self.city, 200, seed)]
        self.steps = itertools.count()

    def _place(self, shares):
        x, y = self.city.x, self.city.y
        return {"lon": float(x.min() + shares[0] * np.ptp(x)), "lat": float(y.min() + shares[1] * np.ptp(y))}

    def solve(self, **options):
        return kspwlo.solve(self.city, *self.trip, **options)

    @cached_property
    def result(self):
        return self.solve()

    @cached_property
    def comparison(self):
        return kspwlo.compare(self.city, *self.trip, algorithms=["exact", "svp+", "esx"])

    @cached_property
    def batch(self):
        return kspwlo.solve_many(self.city, self.trips, workers=1, progress=False)

    @cached_property
    def street(self):
        return self.result.routes[0].main_streets(1)[0]

    @cached_property
    def crossing(self):
        names = self.city.text["name"][self.result.routes[0].edge_ids]
        return next(f"{one} & {other}" for one, other in itertools.pairwise(names) if one[0] != other[0])

    @cached_property
    def pairs_file(self):
        path = self.folder / "pairs.csv"
        path.write_text("source,target\n" + "".join(f"{source},{target}\n" for source, target in self.trips))
        return path

    def route(self, *flags):
        source, target = (f"{place['lat']},{place['lon']}" for place in self.places[:2])
        run_command("route", self.file, "--from", source, "--to", target, *flags)

    @cached_property
    def explorer(self):
        return self.open_explorer()

    def open_explorer(self):
        from kspwlo_widgets import Explorer

        explorer = Explorer(self.city, source=self.trip[0], target=self.trip[1], algorithms=["exact"])
        explorer.wait()
        return explorer

    def change_and_undo(self, change):
        change(self.explorer)
        self.explorer.wait()
        self.explorer.undo()
        self.explorer.wait()

    def set_in_turn(self, name, *values):
        """Each time to another value, so that no answer is kept from before."""
        setattr(self.explorer, name, values[next(self.steps) % len(values)])
        self.explorer.wait()


def _saved(axes):
    import matplotlib.pyplot as plt

    axes.figure.canvas.draw()
    plt.close(axes.figure)


def _with(**options):
    return lambda town: town.solve(**options)


def _as_file(format):
    return lambda town: export.to_bytes(town.comparison, format)


IN_PYTHON = {
    "load an extract": lambda town: kspwlo.load(town.extract),
    "load a saved city": lambda town: kspwlo.load(town.file),
    "summary": lambda town: town.city.summary(),
    "to_networkx": lambda town: town.city.to_networkx(),
    "to_geodataframe": lambda town: town.city.to_geodataframe(),
    "nearest": lambda town: town.city.nearest(**town.places[0]),
    "with_nodes_at": lambda town: town.city.with_nodes_at(**town.places[0]),
    "find_streets": lambda town: streets.find_streets(town.city, town.street),
    "select streets": lambda town: streets.select(town.city, within=town.flood),
    **{name: _with(algorithm=name) for name in ("exact", "svp+", "esx", "penalty", "plateau", "k-shortest")},
    "near-exact, k = 10": _with(algorithm="near-exact", k=10),
    "turn costs": _with(weight="travel_time", turn_costs="typical"),
    "natural overlap": _with(similarity="natural"),
    "a stop": lambda town: town.solve(via=[town.stop]),
    "two targets": lambda town: kspwlo.solve(town.city, town.trip[0], [town.trip[1], town.shelter]),
    "a limit": lambda town: town.solve(weight="travel_time", at_most={"length": 1.1 * town.result.costs[0]}),
    "explain": lambda town: town.solve(theta=0).explain(),
    "sweep": lambda town: kspwlo.sweep(town.city, *town.trip, resolution=0.1),
    "complete": lambda town: kspwlo.complete(town.result.routes, 3, 0.1),
    "bottlenecks": lambda town: kspwlo.bottlenecks(town.city, *town.trip),
    "least_overlap": lambda town: kspwlo.least_overlap(town.city, *town.trip),
    "local_optimality": lambda town: town.solve().routes[-1].local_optimality,
    "solve_many": lambda town: kspwlo.solve_many(town.city, town.trips, workers=1, progress=False),
    "edge_load": lambda town: kspwlo.edge_load(town.city, town.batch),
    "benchmark": lambda town: bench.benchmark(town.city, ["svp+"], trips=town.trips[:5], progress=False),
    "plot_network": lambda town: _saved(plot.plot_network(town.city)),
    "plot": lambda town: _saved(town.result.plot()),
    "plot_load": lambda town: _saved(plot.plot_load(town.city, kspwlo.edge_load(town.city, town.batch))),
    **{f"save as {name}": _as_file(name) for name in ("png", "pdf", "svg", "html", "geojson", "gpx", "gpkg", "csv")},
}
NEW_IN_PYTHON = {
    "at a place": lambda town: town.city.at(**town.places[0]),
    "at a name": lambda town: town.city.at(town.crossing),
    "real routes between places": lambda town: kspwlo.solve(
        town.city, *(town.city.at(**place) for place in town.places[:2]), profile="real"
    ),
    "an area": lambda town: town.solve(avoid=town.flood),
    "a lorry": _with(lorry="rigid"),
    "directions": lambda town: town.result.routes[0].directions(),
    "homes to shelters": lambda town: kspwlo.solve_many(
        town.city, town.homes, k=1, target=[town.stop, town.shelter], workers=1, progress=False
    ),
    "critical_links": lambda town: kspwlo.critical_links(town.city, town.batch, roads=5, progress=False),
}

AS_COMMANDS = {
    "route": Town.route,
    "route --json": lambda town: town.route("--json"),
    "route -o .png": lambda town: town.route("-o", town.folder / "routes.png"),
    "route -o .html": lambda town: town.route("-o", town.folder / "routes.html"),
    "batch": lambda town: run_command("batch", town.file, town.pairs_file, "-o", town.folder / "out.gpkg", "--restart"),
    "bench": lambda town: run_command(
        "bench", town.file, "--algorithms", "svp+", "--trips", 5, "-o", town.folder / f"bench-{next(town.steps)}"
    ),
    "cities add": lambda town: run_command("cities", "add", town.extract, "--name", town.folder.name, "--replace"),
}
NEW_AS_COMMANDS = {
    "route --profile real --directions": lambda town: town.route("--profile", "real", "--directions"),
}

IN_THE_EXPLORER = {
    "open": lambda town: town.open_explorer().close(),
    "change θ": lambda town: town.set_in_turn("theta", *np.linspace(0.51, 0.6, 19).tolist()),
    "move the target": lambda town: town.set_in_turn("target", town.stop, town.shelter),
    "close a street, and undo": lambda town: town.change_and_undo(
        lambda explorer: explorer.close_street(town.result.routes[0].edges[3])
    ),
    "close an area, and undo": lambda town: town.change_and_undo(lambda explorer: explorer.add_area(town.flood)),
    "find a street": lambda town: (town.explorer.find_street(town.street), town.explorer.wait()),
    "to_scenario": lambda town: town.explorer.to_scenario(),
}

_USES = IN_PYTHON | NEW_IN_PYTHON | AS_COMMANDS | NEW_AS_COMMANDS | IN_THE_EXPLORER
_town = cache(Town)


def time_use(name, rounds, *town):
    """The seconds of its first call, which also builds what later ones share, and of the quickest after that."""
    ready = _town(*town)
    gc.collect()
    first, *later = (seconds(_USES[name], ready) for _ in range(1 + rounds))
    return first, min(later, default=first)
