"""How like a routing engine's our routes are: by car with typical turn costs, and by bicycle with `comfort` too.

    KSPWLO_TEST_DATA=... python tests/benchmarks/engine_routes.py [--trips odd] [--plain]

The engine's routes are Valhalla's, for 100 trips by each mode in Aachen and in Milan. Nothing is timed, so every run
gives the same figures. Tune on `--trips even` and check on `--trips odd`. It exits with 1 if a target is missed.
"""

import argparse
import os
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import kspwlo
from kspwlo.network.directions import turn_angles

NEAR_METRES, SIMPLIFY_METRES, TURN_DEGREES, U_TURN_DEGREES = 15, 8, 45, 160
MAIN_ROADS = [f"{kind}{link}" for kind in ("trunk", "primary", "secondary") for link in ("", "_link")]
WEIGHTS = {"drive": "travel_time", "bike": "comfort"}
TARGETS = {
    "drive": {"In common, %": (70, 100), "Turns": (0, 1.1), "Time": (0.9, 1.1), "U-turn, %": (0, 3)},
    "bike": {"In common, %": (60, 100), "Turns": (0, 1.15)},
}
MOST_ON_MAIN_ROADS = {("milan", "bike"): 18}


def in_metres(lines):
    lines = gpd.GeoSeries(lines, crs="EPSG:4326")
    return lines.to_crs(lines.estimate_utm_crs()).to_numpy()


def turns_per_km(line):
    steps = np.diff(shapely.get_coordinates(line.simplify(SIMPLIFY_METRES)) @ [1, 1j])
    return (np.abs(np.angle(steps[1:] / steps[:-1], deg=True)) > TURN_DEGREES).sum() / line.length * 1000


def has_u_turn(city, route):
    return (np.abs(turn_angles(city, route.edge_ids[:-1], route.edge_ids[1:])) > U_TURN_DEGREES).any()


def solve(city, trip, **options):
    """An end that was a junction for the engine may lie within one of our edges."""
    places = shapely.get_coordinates(shapely.from_wkt(trip.geometry))[[0, -1]]
    ends = [
        node if node in city else city.nearest(lon=lon, lat=lat)
        for node, (lon, lat) in zip((trip.source, trip.target), places, strict=True)
    ]
    return kspwlo.solve(city, *ends, **options).routes


def figures(city, trips, weight, turn_costs, k):
    """Turns and time are multiples of the engine's. A U-turn counts on any of the k routes, the rest on the first."""
    answers = [solve(city, trip, k=k, theta=0.5, weight=weight, turn_costs=turn_costs) for trip in trips.itertuples()]
    firsts = [routes[0] for routes in answers]
    ours = in_metres([route.geometry for route in firsts])
    theirs = in_metres(shapely.from_wkt(trips.geometry.to_numpy()))
    near = shapely.intersection(ours, shapely.buffer(theirs, NEAR_METRES))
    seconds = [city.columns["travel_time"][route.edge_ids].sum() + route.turn_cost for route in firsts]
    metres, is_main = city.columns["length"], np.isin(city.text["highway"], MAIN_ROADS)
    on_main = [np.average(is_main[route.edge_ids], weights=metres[route.edge_ids]) for route in firsts]
    return {
        "In common, %": 100 * np.mean(shapely.length(near) / shapely.length(ours)),
        "Turns": sum(map(turns_per_km, ours)) / sum(map(turns_per_km, theirs)),
        "Time": np.mean(seconds / trips.seconds),
        "U-turn, %": 100 * np.mean([any(has_u_turn(city, route) for route in routes) for routes in answers]),
        "On main roads, %": 100 * np.mean(on_main),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trips", choices=["all", "even", "odd"], default="all")
    parser.add_argument("--plain", action="store_true", help="by travel time alone, with free turns")
    arguments = parser.parse_args()
    rows = {"all": slice(None), "even": slice(0, None, 2), "odd": slice(1, None, 2)}[arguments.trips]
    folder, missed = Path(os.environ["KSPWLO_TEST_DATA"]), []
    print("| Trips | In common, % | Turns | Time | U-turn, % | On main roads, % |\n|---|--:|--:|--:|--:|--:|")
    for (mode, name), trips in pd.read_csv(folder / "reference/engine-routes.csv.gz").groupby(["mode", "city"]):
        city = kspwlo.load(folder / f"osm/{name}.osm.pbf", mode=mode)
        weight, turn_costs = ("travel_time", None) if arguments.plain else (WEIGHTS[mode], "typical")
        found = figures(city, trips.iloc[rows], weight, turn_costs, k=3)
        cells = [f"{value:.1f}" if figure.endswith("%") else f"{value:.2f}" for figure, value in found.items()]
        print(f"| {name.title()}, {mode} | {' | '.join(cells)} |", flush=True)
        targets = TARGETS[mode] | {"On main roads, %": (0, MOST_ON_MAIN_ROADS.get((name, mode), 100))}
        missed += [f"{name}, {mode}: {each}" for each, (low, high) in targets.items() if not low <= found[each] <= high]
    if missed:
        sys.exit(f"Missed: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
