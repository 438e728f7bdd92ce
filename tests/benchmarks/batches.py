"""Many trips at once."""

import pandas as pd

import kspwlo
from benchmarks import probes
from benchmarks.harness import at_least, at_most, growth, in_a_new_process


def homes(run):
    """The release cannot start in mid-street, so its time with node ids is the measure for places too."""
    source = run.for_both("milan.osm")
    city = probes.city_at(source)
    count = run.pick(10_000, 2000, 40)
    trips = run.trips(city, count)
    nodes = [home for home, _ in trips]
    shelters = [shelter for _, shelter in trips[:5]]
    options = {"k": 1, "weight": "travel_time"}
    by_ids, (before, found_before) = run.in_turns(
        probes.solve_batch, source, [(home, shelters) for home in nodes], **options
    )
    places = pd.DataFrame(run.places_near(city, [*nodes, *shelters]))
    by_places = min(
        run.versions[0].call(probes.solve_batch, source, places[:count], target=places[count:], **options)
        for _ in range(run.rounds)
    )
    for name, (now, found) in (("Node ids", by_ids), ("Places", by_places)):
        yield {
            "Ends": name,
            "Homes": count,
            "Routes, of the release's": at_least(found / found_before, 1)
            if name == "Node ids"
            else found / found_before,
            "Seconds": now,
            "D a home": now / count / run.unit(city),
            "The release, s": before,
            "Ratio": at_most(now / before, 0.2),
        }


def batches(run):
    """By the clock on the wall."""
    city = run.city("gothenburg")
    count = run.pick(10_000, 300, 5)
    trips = run.trips(city, 10 * count)
    kspwlo.compile_ahead(["exact"])
    kspwlo.solve_many(city, trips[:5], progress=False)
    for workers in (1, 2):
        spent = probes.wall_seconds(kspwlo.solve_many, city, trips[:count], workers=workers, progress=False)
        yield {"": f"solve_many, workers={workers}", "Trips": count, "Seconds": spent, "Peak, MB": None, "Growth": None}
    times = []
    for size in (count, 10 * count):
        pairs = run.scratch / "pairs.csv"
        pd.DataFrame(trips[:size], columns=["source", "target"]).to_csv(pairs, index=False)
        flags = ["-o", run.scratch / f"{size}.parquet", "--workers", 2, "--quiet"]
        spent, peak = in_a_new_process(probes.command_and_peak, "batch", run.source("gothenburg"), pairs, *flags)
        times.append(spent)
        grown = growth(*times) if len(times) == 2 else None
        yield {"": "kspwlo batch to Parquet", "Trips": size, "Seconds": spent, "Peak, MB": peak, "Growth": grown}
