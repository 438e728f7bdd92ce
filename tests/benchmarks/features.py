"""Every feature on a small town and a large one, and the few that have a target of their own."""

import kspwlo
from benchmarks import probes, uses
from benchmarks.harness import at_most, growth

SHARE_OF_THE_RELEASE = 0.6


def _on_two_towns(run, names, new_names=()):
    nodes = run.pick(10_000, 2000, 60)
    small, large = run.town(nodes), run.town(10 * nodes)
    now, before = run.versions
    unit = run.unit(probes.city_at(large))

    def measure(name, version, extract):
        folder = run.scratch / f"{extract.name.partition('.')[0]}-{run.versions.index(version)}"
        return version.call(uses.time_use, name, run.pick(3, 1, 0), extract, folder, run.seed)

    for name in [*names, *new_names]:
        _, on_small = measure(name, now, small)
        first, on_large = measure(name, now, large)
        yield {
            "Use": name,
            f"{nodes:,} nodes, ms": 1000 * on_small,
            f"{10 * nodes:,} nodes, ms": 1000 * on_large,
            "D": on_large / unit,
            "The first time, ms": 1000 * first,
            "Of the release's": None if name in new_names else on_large / measure(name, before, large)[1],
            "Growth": growth(on_small, on_large),
        }


def in_python(run):
    return _on_two_towns(run, uses.IN_PYTHON, uses.NEW_IN_PYTHON)


def as_commands(run):
    return _on_two_towns(run, uses.AS_COMMANDS, uses.NEW_AS_COMMANDS)


def in_the_explorer(run):
    return _on_two_towns(run, uses.IN_THE_EXPLORER)


def _beside_the_release(name, now, before, count=1):
    ratio = at_most(now / before, SHARE_OF_THE_RELEASE)
    return {"": name, "Seconds": now / count, "The release": before / count, "Ratio": ratio}


def pictures(run):
    source = run.for_both("milan.osm")
    trips = run.trips(probes.city_at(source), run.pick(5, 2, 1))
    for name, suffix in (("Figure 24", "png"), ("The saved page", "html")):
        now, before = run.in_turns(probes.save_comparisons, source, trips, run.scratch / f"picture.{suffix}")
        yield _beside_the_release(name, now, before, len(trips))


def route_command(run):
    """By the clock on the wall. The first turn may compile, and the least of the turns counts."""
    city = kspwlo.load("gothenburg")
    trips = run.trips_between_places(city, run.pick(3, 1, 1))
    now = 0
    before = 0
    for trip in trips:
        source, target = (f"{place['lat']},{place['lon']}" for place in trip)
        ours, theirs = run.in_turns(probes.time_command, "route", "gothenburg", "--from", source, "--to", target)
        now += ours
        before += theirs
    yield _beside_the_release("kspwlo route", now, before, len(trips))
