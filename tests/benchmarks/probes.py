"""Measurements that run in a process of their own, which may have the release's kspwlo.

So this file imports little, and only what both versions have.
"""

import gc
import os
import pickle
import re
import resource
import subprocess
import sys
import time
import traceback
from functools import cache
from pathlib import Path

import kspwlo


def serve():
    """Answer `Version.call`. All else that is printed is dropped."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    while sys.stdin.buffer.peek(1):
        function, arguments, options = pickle.load(sys.stdin.buffer)
        try:
            pickle.dump((function(*arguments, **options), None), answers)
        except Exception:
            pickle.dump((None, traceback.format_exc()), answers)
        answers.flush()


def cpu_clock():
    """Of all threads, and of the child processes that have ended."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(function, *arguments, **options):
    """Its CPU seconds, and its value."""
    started = cpu_clock()
    value = function(*arguments, **options)
    return cpu_clock() - started, value


def seconds(function, *arguments, **options):
    return timed(function, *arguments, **options)[0]


def wall_seconds(function, *arguments, **options):
    started = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - started


def megabytes(field="VmHWM"):
    """By default the peak. Unlike `ru_maxrss`, this does not start from the size of the parent process."""
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


@cache
def city_at(source, **options):
    return kspwlo.load(source, **options)


def store(source, path):
    from kspwlo import cityfile

    cityfile.save(kspwlo.load(source), path)


def solve_all(source, trips, **options):
    """The seconds of all trips, those of each, and the costs of each one's routes."""
    city = city_at(source)
    _warm_up(source, options.get("algorithm", "exact"), options.get("similarity"))
    solved = [timed(kspwlo.solve, city, *trip, **options) for trip in trips]
    each = [spent for spent, _ in solved]
    return sum(each), each, [result.costs for _, result in solved]


@cache
def _warm_up(source, algorithm, similarity):
    """Kernels are loaded, and a network's work arrays and indexes made, only once."""
    from kspwlo.trips import random_trips

    kspwlo.compile_ahead([algorithm])
    city = city_at(source)
    options = {"similarity": similarity} if similarity else {}
    kspwlo.solve(city, *random_trips(city, 1)[0], algorithm=algorithm, plain_first=False, **options)


def solve_batch(source, pairs, **options):
    """Its seconds, and how many routes it found."""
    city = city_at(source)
    options |= {"workers": 1, "progress": False}
    kspwlo.solve_many(city, pairs[:3], **options)
    spent, rows = timed(kspwlo.solve_many, city, pairs, **options)
    return spent, int(rows["rank"].notna().sum())


def save_comparisons(source, trips, path):
    """The seconds for drawing and saving the six algorithms' routes, without computing them."""
    from kspwlo import export

    comparisons = [_compared(source, trip) for trip in trips]
    gc.collect()
    return sum(seconds(export.save, comparison, path) for comparison in comparisons)


@cache
def _compared(source, trip):
    return kspwlo.compare(city_at(source), *trip, weight="travel_time")


def run_command(*arguments):
    command = [sys.executable, "-m", "kspwlo", *map(str, arguments)]
    finished = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if finished.returncode:
        raise RuntimeError(finished.stderr)
    return finished.stdout


def time_command(*arguments):
    return wall_seconds(run_command, *arguments)


# Each of the following is meant for a new process.


def command_and_peak(*arguments):
    from kspwlo.commands._main import main

    started = time.perf_counter()
    if main(list(map(str, arguments))):
        raise RuntimeError(f"kspwlo {arguments[0]} failed")
    return time.perf_counter() - started, megabytes()


def load_and_peak(source, imported_first=()):
    """The seconds, what the load adds to the memory at its peak, and the number of edges."""
    for module in imported_first:
        __import__(module)
    before = megabytes("VmRSS")
    spent, network = timed(lambda: kspwlo.load(source))
    return spent, megabytes() - before, network.edge_count


def download_and_peak(mode, box):
    return kspwlo.download(mode=mode, bbox=box).edge_count, megabytes()


def first_answer():
    city = kspwlo.load("gothenburg")
    kspwlo.solve(city, city.nearest(lat=57.7068, lon=11.8991), city.nearest(lat=57.7032, lon=11.9553)).explain()


def compile_everything():
    kspwlo.compile_ahead()


def search_generated(nodes, trip_count, seed):
    from kspwlo.bench import dijkstra_seconds
    from kspwlo.trips import random_trips

    kspwlo.compile_ahead(["exact"])
    empty = megabytes("VmRSS")
    city = kspwlo.generate_city(nodes, seed=seed)
    trips = random_trips(city, trip_count, seed)
    unit = dijkstra_seconds(city, [source for source, _ in trips], "length")
    loaded = megabytes("VmRSS")
    Path("/proc/self/clear_refs").write_text("5")  # This process's peak starts anew.
    kspwlo.solve(city, *trips[0], weight="length", time_limit=0.1)
    solved = [timed(kspwlo.solve, city, *trip, weight="length", time_limit=10) for trip in trips]
    mean = sum(spent for spent, _ in solved) / trip_count
    return {
        "Nodes": nodes,
        "Trips": trip_count,
        "Stopped": sum(result.status == "limit" for _, result in solved),
        "Mean, ms": 1000 * mean,
        "Mean, D": mean / unit,
        "Network, MB": loaded - empty,
        "Searches, MB": megabytes() - loaded,
    }
