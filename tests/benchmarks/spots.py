"""What it costs to start and end in mid-street, as a multiple of the same trips between the nearer nodes.

python tests/benchmarks/spots.py path/to/milan.osm.pbf [--trips 200]
"""

import argparse
import time

import numpy as np
import pandas as pd

import kspwlo
from kspwlo.trips import random_trips

SETTINGS = {"paper": {}, "real routes": {"weight": "travel_time", "turn_costs": "typical", "similarity": "natural"}}
ROUNDS = 3


def places_near_nodes(city, count):
    """About 25 m from the ends of random trips."""
    chance = np.random.default_rng(11)
    nodes = np.array([list(map(city.index_of, trip)) for trip in random_trips(city, count, seed=11)])
    lat, lon = city.y[nodes] + chance.normal(0, 2e-4, nodes.shape), city.x[nodes] + chance.normal(0, 3e-4, nodes.shape)
    return pd.DataFrame(
        {"source_lat": lat[:, 0], "source_lon": lon[:, 0], "target_lat": lat[:, 1], "target_lon": lon[:, 1]}
    )


def seconds(function, *arguments, **options):
    started = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extract")
    parser.add_argument("--trips", type=int, default=200)
    arguments = parser.parse_args()
    city = kspwlo.load(arguments.extract)
    places = places_near_nodes(city, arguments.trips)
    spots = list(
        zip(*(city.at(lat=places[f"{end}_lat"], lon=places[f"{end}_lon"]) for end in ("source", "target")), strict=True)
    )
    nodes = [[spot.edge[round(spot.share)] for spot in trip] for trip in spots]
    for name, options in SETTINGS.items():
        rounds = [
            [
                [seconds(kspwlo.solve, city, *trip, **options) for trip in pair]
                for pair in zip(nodes, spots, strict=True)
            ]
            for _ in range(ROUNDS)
        ]
        by_nodes, by_spots = np.min(rounds, axis=0).T
        print(f"{name}, a trip: median {np.median(by_spots / by_nodes):.2f}, sum {by_spots.sum() / by_nodes.sum():.2f}")
        for workers in (1, None):
            rounds = [
                [
                    seconds(
                        kspwlo.solve_many, city, places, cut_streets=cut, workers=workers, progress=False, **options
                    )
                    for cut in (False, True)
                ]
                for _ in range(ROUNDS)
            ]
            uncut, cut = np.min(rounds, axis=0)
            print(f"{name}, a batch of places with workers={workers}: {cut / uncut:.2f}")


if __name__ == "__main__":
    main()
