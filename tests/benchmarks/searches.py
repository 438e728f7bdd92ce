"""One search at a time: beside the release, with each option, on large networks, and how good its routes are."""

import itertools
import math
import threading
import time

import numpy as np
import pandas as pd

import kspwlo
from benchmarks import probes
from benchmarks.harness import at_least, at_most, growth, in_a_new_process
from benchmarks.probes import seconds, timed, wall_seconds
from kspwlo.network.positions import node_positions
from kspwlo.search.measures.local_optimality import count_tiny_detours
from kspwlo.trips import random_trips

# For each network, the number of trips and the most of the release's time that they may take.
PAPERS_PROBLEM = {
    "rome": (100, 1),
    "oldenburg": (100, 1),
    "porto-alegre": (100, 1),
    "san-joaquin": (60, 1),
    "gothenburg": (100, 1),
    "milan": (60, 0.75),
    "milan.osm": (60, 0.75),
    "new-york": (20, 0.75),
}
MOST_UNITS_AT_A_LARGE_K = {"gothenburg": 800, "milan.osm": 450}
BY_TIME = {"weight": "travel_time"}


def papers_problem(run):
    for name, (count, target) in PAPERS_PROBLEM.items():
        source = run.for_both(name)
        city = probes.city_at(source)
        trips = run.trips(city, run.pick(count, count // 4, 2))
        options = BY_TIME if name.endswith(".osm") else {}
        (now, _, costs), (before, _, costs_before) = run.in_turns(probes.solve_all, source, trips, **options)
        same = sum(
            len(ours) == len(theirs) and bool(np.allclose(ours, theirs))
            for ours, theirs in zip(costs, costs_before, strict=True)
        )
        yield {
            "Network": name,
            "Trips": len(trips),
            "With the same costs": same,
            "Mean, ms": 1000 * now / len(trips),
            "D": now / len(trips) / run.unit(city),
            "Of the release's": at_most(now / before, target),
        }


def _sliders(run):
    """Each a similarity, k and θ."""
    ks = run.pick((5, 10, 20), (20,), (5,))
    thetas = run.pick((0.1, 0.2, 0.35, 0.5, 0.65, 0.8), (0.2, 0.65), (0.5,))
    return [
        {"similarity": similarity, "k": k, "theta": theta}
        for similarity, k, theta in itertools.product(("paper", "natural"), ks, thetas)
    ]


def _ninth_of_ten(times):
    return sorted(times)[math.ceil(0.9 * len(times)) - 1]


def large_k(run):
    """Costs are compared rank for rank, over the routes that both versions found."""
    for name, most_units in MOST_UNITS_AT_A_LARGE_K.items():
        source = run.for_both(name)
        city = probes.city_at(source)
        trips = run.trips(city, run.pick(10, 3, 1))
        for cell in _sliders(run):
            unit = run.unit(city)
            (_, times, costs), (_, times_before, costs_before) = (
                version.call(probes.solve_all, source, trips, algorithm="near-exact", **BY_TIME, **cell)
                for version in run.versions
            )
            ratios = [
                ours / theirs
                for trip in zip(costs, costs_before, strict=True)
                for ours, theirs in zip(*trip, strict=False)
            ]
            found_before = sum(map(len, costs_before))
            is_the_hardest = cell == {"similarity": "paper", "k": 20, "theta": 0.2}
            yield {
                "City": name,
                **cell,
                "Ninth of ten, D": at_most(_ninth_of_ten(times) / unit, most_units),
                "The release's": _ninth_of_ten(times_before) / unit,
                "Routes": at_least(sum(map(len, costs)), math.ceil(found_before * (4 / 3 if is_the_hardest else 1))),
                "The release's routes": found_before,
                "Dearer, %": at_most(100 * (float(np.mean(ratios)) - 1), 1),
            }


def large_k_with_options(run):
    middle = [{"similarity": "paper", "k": 10, "theta": 0.35}]
    for name in MOST_UNITS_AT_A_LARGE_K:
        city = run.city(name)
        trips = [{"source": source, "target": target} for source, target in run.trips(city, run.pick(10, 2, 1))]
        others = [source for source, _ in random_trips(city, 4 * len(trips), run.seed + 1)]
        for label, cells, queries in (
            ("typical turn costs", _sliders(run), [trip | {"turn_costs": "typical"} for trip in trips]),
            ("a stop", middle, [trip | {"via": [others[place]]} for place, trip in enumerate(trips)]),
            (
                "four targets",
                middle,
                [trip | {"target": others[place :: len(trips)]} for place, trip in enumerate(trips)],
            ),
        ):
            asked = [query | BY_TIME | {"algorithm": "near-exact"} for query in queries]
            kspwlo.solve(city, **asked[0], similarity="natural", plain_first=False)  # The work arrays are made once.
            for cell in cells:
                solved = [timed(kspwlo.solve, city, **query, **cell) for query in asked]
                yield {
                    "City": name,
                    "With": label,
                    **cell,
                    "Ninth of ten, D": _ninth_of_ten([spent for spent, _ in solved]) / run.unit(city),
                    "Routes": sum(len(result.routes) for _, result in solved),
                }


# Each of these gives, for a trip, a query with some option, and the plain queries that it is measured against.


def _turn_costs(city, trip, others):
    return trip | {"turn_costs": "typical"}, [trip]


def _several_ends(city, trip, others):
    places = node_positions(city)
    nearest = np.argsort(np.linalg.norm(places - places[city.index_of(trip["source"])], axis=1))
    targets = list(dict.fromkeys([trip["target"], *others]))[:5]
    district = [city.nodes[node] for node in nearest[:505] if city.nodes[node] not in targets][:500]
    first = kspwlo.solve(city, district, targets, k=1, **BY_TIME).routes[0]
    return trip | {"source": district, "target": targets}, [trip | {"source": first.source, "target": first.target}]


def _limit(city, trip, others):
    length = kspwlo.solve(city, **trip, k=1).routes[0].total("length")
    return trip | {"at_most": {"length": 1.1 * length}}, [trip]


def _stop(city, trip, others):
    return trip | {"via": others[:1]}, [trip | {"target": others[0]}, trip | {"source": others[0]}]


def _restrictions(city, trip, others):
    return trip, [trip | {"turns": False}]


def _trace(city, trip, others):
    plain = trip | {"algorithm": "multipass"}
    return plain | {"trace": True}, [plain]


def _least_of_turns(run, city, cases):
    """Each case has lists of queries that take turns. Gives the seconds of each list."""
    for queries in cases[0]:
        kspwlo.solve(city, **queries[0])  # It builds the graph that later trips share.
    rounds = [
        [[sum(seconds(kspwlo.solve, city, **query) for query in queries) for queries in case] for case in cases]
        for _ in range(run.pick(3, 1, 1))
    ]
    return np.min(rounds, axis=0).T


def options(run):
    for label, name, case in (
        ("Typical turn costs", "milan.osm", _turn_costs),
        ("500 sources and 5 targets, against the ends of the first route", "milan.osm", _several_ends),
        ("A limit of 10 % on extra length", "milan.osm", _limit),
        ("One stop, against its two legs", "milan.osm", _stop),
        ("Turn restrictions", "milan.osm", _restrictions),
        ("A trace of MultiPass", "gothenburg", _trace),
    ):
        city = run.city(name)
        cases = []
        for number, (source, target) in enumerate(run.trips(city, run.pick(60, 15, 2)), 1):
            others = [node for pair in random_trips(city, 4, run.seed + number) for node in pair]
            query, plain = case(city, {"source": source, "target": target, **BY_TIME}, others)
            cases.append(([query], plain))
        with_it, without = _least_of_turns(run, city, cases).mean(axis=1)
        yield {"With": label, "City": name, "Mean, ms": 1000 * with_it, "Times as long as without": with_it / without}


def spots(run):
    city = run.city("milan.osm")
    trips = run.trips_between_places(city, run.pick(200, 30, 2))
    ends = ("source", "target")
    table = pd.json_normalize([dict(zip(ends, trip, strict=True)) for trip in trips], sep="_")
    for label, profile in (("The paper's problem", {}), ("Real routes", {"profile": "real"})):
        cases = []
        for trip in trips:
            at_spots = {end: city.at(**place) for end, place in zip(ends, trip, strict=True)}
            at_nodes = {end: spot.edge[round(spot.share)] for end, spot in at_spots.items()}
            cases.append(([at_spots | profile], [at_nodes | profile]))
        by_spots, by_nodes = _least_of_turns(run, city, cases)
        row = {"Times as long as between nodes": label, "One trip (median)": np.median(by_spots / by_nodes)}
        for workers in (1, 2):
            asked = profile | {"workers": workers, "progress": False}
            rounds = [
                [wall_seconds(kspwlo.solve_many, city, table, cut_streets=cuts, **asked) for cuts in (True, False)]
                for _ in range(run.pick(3, 1, 1))
            ]
            cut, uncut = np.min(rounds, axis=0)
            row[f"A batch, workers={workers}"] = cut / uncut
        yield row


def scale(run):
    smaller = None
    for nodes, count in run.pick({10**4: 40, 10**5: 20, 10**6: 8}, {10**4: 10, 10**5: 10}, {100: 2}).items():
        row = in_a_new_process(probes.search_generated, nodes, count, run.seed)
        yield row | {"Growth": growth(smaller["Mean, ms"], row["Mean, ms"]) if smaller else None}
        smaller = row


def algorithms(run):
    flags = ["--algorithms", "all", "--trips", run.pick(60, 4, 1), "--time-limit", 0.5, "--seed", run.seed]
    print(probes.run_command("bench", run.source("gothenburg"), *flags, "--markdown", "-o", run.scratch / "bench"))
    return []


def _goes_off_and_on(route):
    """Whether it leaves a motorway or trunk road, and joins one of the same name within a kilometre."""
    network = route.network
    major = np.flatnonzero(np.isin(network.text["highway"][route.edge_ids], ["motorway", "trunk"]))
    along = np.cumsum(network.columns["length"][route.edge_ids])
    names = network.text["name"][route.edge_ids]
    return any(
        on > off + 1 and along[on - 1] - along[off] <= 1000 and names[off] == names[on] != ""
        for off, on in itertools.pairwise(major)
    )


def natural(run):
    for name in ("gothenburg", "milan.osm"):
        city = run.city(name)
        trips = run.trips(city, run.pick(200, 20, 3))
        for algorithm, similarity in (("exact", "paper"), ("exact", "natural"), ("svp+", "paper")):
            results = [
                kspwlo.solve(city, *trip, algorithm=algorithm, similarity=similarity, **BY_TIME) for trip in trips
            ]
            alternatives = [route for result in results for route in result.routes[1:]]
            tiny = sum(count_tiny_detours(result.routes) for result in results)
            yield {
                "City": name,
                "Algorithm and measure": f"{algorithm}, {similarity}",
                "Tiny detour, %": 100 * tiny / len(alternatives),
                "Off a motorway and on again, %": 100 * np.mean(list(map(_goes_off_and_on, alternatives))),
                "Stretch": np.mean([route.stretch for route in alternatives]),
                "Three routes, %": 100 * np.mean([len(result.routes) == 3 for result in results]),
            }


def _seconds_to_stop(city, trip, algorithm, delay):
    """On a query too hard to finish; None if it finished all the same."""
    cancel = threading.Event()
    cancelled_at = []

    def stop():
        cancelled_at.append(time.perf_counter())
        cancel.set()

    timer = threading.Timer(delay, stop)
    timer.start()
    result = kspwlo.solve(city, *trip, k=200, theta=0.3, algorithm=algorithm, cancel=cancel)
    ended = time.perf_counter()
    timer.cancel()
    return ended - cancelled_at[0] if result.status == "cancelled" else None


def stopping(run):
    city = run.city("new-york")
    kspwlo.compile_ahead()
    trips = run.trips(city, run.pick(2, 1, 1))
    delays = run.pick((0.005, 0.03, 0.1, 0.4, 1.5, 4), (0.03, 0.3), (0.005,))
    for algorithm in kspwlo.ALGORITHMS:
        kspwlo.solve(city, *trips[0], algorithm=algorithm, time_limit=delays[-1])  # The work arrays are made once.
        waits = [_seconds_to_stop(city, trip, algorithm, delay) for trip in trips for delay in delays]
        waits = [wait for wait in waits if wait is not None]
        yield {"Algorithm": algorithm, "Cancels": len(waits), "The slowest, ms": 1000 * max(waits, default=0.0)}


def many_routes(run):
    city = run.city("gothenburg")
    (trip,) = run.trips(city, 1)
    kspwlo.compile_ahead(["exact"])
    finding, result = timed(kspwlo.solve, city, *trip, k=run.pick(10_000, 1000, 10), theta=1)
    yield {"Routes": len(result.routes), "To find, s": finding, "To explain, s": seconds(result.explain)}
