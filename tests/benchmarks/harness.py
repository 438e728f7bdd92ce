"""What all parts share: the run's size and data, processes of either version, clocks, and the printing of tables.

A part is a function that takes the `Run` and yields its table's rows, as dictionaries.
"""

import os
import pickle
import subprocess
import sys
from contextlib import closing
from functools import cached_property
from pathlib import Path

import numpy as np
import release

import kspwlo
from benchmarks import probes
from kspwlo.bench import dijkstra_seconds
from kspwlo.trips import random_trips

MISSED = "MISSED"
_SERVE = "import sys; sys.path.append(sys.argv[1]); from benchmarks.probes import serve; serve()"


class CannotRun(Exception):
    """Something that a part needs is not there."""


class Version:
    """A process with one version of kspwlo. It runs functions of `probes.py` and `uses.py`."""

    def __init__(self, environment):
        self.environment = environment
        command = [sys.executable, "-c", _SERVE, str(Path(__file__).parents[1])]
        self._process = subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def call(self, function, *arguments, **options):
        pickle.dump((function, arguments, options), self._process.stdin)
        self._process.stdin.flush()
        value, failure = pickle.load(self._process.stdout)
        if failure:
            raise RuntimeError(failure)
        return value

    def close(self):
        self._process.communicate()


def in_a_new_process(function, *arguments, environment=None):
    with closing(Version(environment)) as version:
        return version.call(function, *arguments)


class Run:
    """At the tiny size, a small network stands in for every large one."""

    def __init__(self, seed, size, scratch, against, hub):
        self.seed = seed
        self.size = size
        self.scratch = scratch
        self.hub = hub
        self._against = against or release.RELEASE

    def pick(self, full, quick, tiny):
        return {"full": full, "quick": quick, "tiny": tiny}[self.size]

    @property
    def rounds(self):
        return self.pick(5, 2, 1)

    @cached_property
    def release_environment(self):
        try:
            return dict(os.environ) if self._against == "self" else release.environment_of(self._against)
        except (OSError, subprocess.CalledProcessError):
            raise CannotRun(f"it needs Git, and a clone that has the commit {self._against}") from None

    @cached_property
    def versions(self):
        """This one and the release. They take turns, so that a busy spell of the computer hits both."""
        environments = dict(os.environ), self.release_environment
        return [Version(environment) for environment in environments]

    def close(self):
        for version in vars(self).get("versions", ()):
            version.close()

    def data(self, name):
        path = Path(os.environ.get("KSPWLO_TEST_DATA", ""), name)
        if not path.exists():
            raise CannotRun(f"it needs {name} in the folder that KSPWLO_TEST_DATA names")
        return path

    def extract(self, name):
        return self.town(300) if self.size == "tiny" else self.data(f"osm/{name}.osm.pbf")

    def source(self, name):
        """What `kspwlo.load` takes for "gothenburg", for an extract as "milan.osm", or for a research network."""
        if name.endswith(".osm"):
            return self.extract(name.removesuffix(".osm"))
        if self.size == "tiny":
            return "helsinki-drive"
        return name if name == "gothenburg" else self.data(f"networks/{name}.gr.gz")

    def city(self, name, **options):
        return probes.city_at(self.source(name), **options)

    def for_both(self, name):
        """Likewise, but the release stores an extract, since each version would read it in its own way."""
        source = self.source(name)
        if not name.endswith(".osm"):
            return source
        stored = self.scratch / f"{name}.kspwlo"
        if not stored.exists():
            self.versions[1].call(probes.store, source, stored)
        return stored

    def town(self, nodes):
        """The extract of a generated town, whose streets have names."""
        path = self.scratch / f"town-{nodes}.osm.pbf"
        if not path.exists():
            _write_extract(kspwlo.generate_city(nodes, seed=self.seed), path)
        return path

    def trips(self, city, count):
        return random_trips(city, count, self.seed)

    def places_near(self, city, nodes):
        """For each node, `lat` and `lon` some 25 m away."""
        chance = np.random.default_rng(self.seed)
        return [
            {"lat": city.y.item(index) + chance.normal(0, 2e-4), "lon": city.x.item(index) + chance.normal(0, 3e-4)}
            for index in map(city.index_of, nodes)
        ]

    def trips_between_places(self, city, count):
        places = self.places_near(city, [node for trip in self.trips(city, count) for node in trip])
        return list(zip(places[::2], places[1::2], strict=True))

    def unit(self, city):
        """D, in seconds."""
        return dijkstra_seconds(city, [source for source, _ in self.trips(city, 10)])

    def in_turns(self, function, *arguments, **options):
        """For this version and the release, the least of what `function` gives, which begins with its seconds."""
        turns = [
            [version.call(function, *arguments, **options) for version in self.versions] for _ in range(self.rounds)
        ]
        return [min(outcomes) for outcomes in zip(*turns, strict=True)]


def _write_extract(town, path):
    import osmium

    degrees = np.column_stack([town.x / 74_500, town.y / 111_200]) + np.array([11, 48])
    arcs = set(zip(town.tail.tolist(), town.head.tolist(), strict=True))
    with osmium.SimpleWriter(path) as writer:
        for node, place in enumerate(degrees.tolist(), 1):
            writer.add_node(osmium.osm.mutable.Node(id=node, location=place))
        for edge, (tail, head) in enumerate(zip(town.tail.tolist(), town.head.tolist(), strict=True)):
            is_two_way = (head, tail) in arcs
            if is_two_way and head < tail:
                continue
            x, y = town.x[tail], town.y[tail]
            if abs(town.x[head] - x) > abs(town.y[head] - y):
                name = f"Street {x // 2000:.0f}-{y // 100:.0f}"
            else:
                name = f"Avenue {x // 100:.0f}-{y // 2000:.0f}"
            tags = {"highway": town.text["highway"][edge], "name": name, "oneway": "no" if is_two_way else "yes"}
            if edge % 97 == 0:
                tags["maxweight"] = "7.5"
            writer.add_way(osmium.osm.mutable.Way(id=edge + 1, nodes=[tail + 1, head + 1], tags=tags))


def at_most(value, target):
    """A cell with a figure and its verdict."""
    return f"{_cell(value)} ({'met' if value <= target else MISSED}: at most {target:.3g})"


def at_least(value, target):
    return f"{_cell(value)} ({'met' if value >= target else MISSED}: at least {target:.3g})"


def growth(small, large):
    """For ten times the input. Sorting, and memory that no longer fits the processor's cache, may add a half."""
    return at_most(large / small, 15)


def _cell(value):
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    if isinstance(value, int):
        return f"{value:,}"
    return "" if value is None else str(value)


def print_table(rows):
    """As Markdown, each row as soon as it is measured. Returns the rows."""
    printed = []
    for row in rows:
        if not printed:
            print(f"| {' | '.join(row)} |\n|{'---|' * len(row)}")
        print(f"| {' | '.join(map(_cell, row.values()))} |", flush=True)
        printed.append(row)
    return printed
