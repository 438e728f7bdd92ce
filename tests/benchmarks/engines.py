"""Beside other programs: the routing engine Valhalla, the authors' C++, SciPy and igraph."""

import json
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import yen

import kspwlo
from benchmarks import probes
from benchmarks.harness import CannotRun, at_most
from benchmarks.probes import seconds
from kspwlo.bench import weight_matrix
from kspwlo.network.directions import turn_angles

# For each mode, Valhalla's name for it and the most of its time that we may take.
COSTINGS = {"drive": ("auto", 0.8), "bike": ("bicycle", 1)}
RESEARCH_NETWORKS = ("rome", "oldenburg", "porto-alegre", "san-joaquin", "milan", "new-york")

NEAR_METRES = 15
SIMPLIFY_METRES = 8
TURN_DEGREES = 45
U_TURN_DEGREES = 160
MAIN_ROADS = [f"{kind}{link}" for kind in ("trunk", "primary", "secondary") for link in ("", "_link")]
WEIGHTS = {"drive": "travel_time", "bike": "comfort"}


def _valhalla_on(extract, folder):
    try:
        import valhalla
    except ImportError:
        raise CannotRun("it needs Python 3.12 or later, and `pip install pyvalhalla`") from None
    folder.mkdir()
    config = valhalla.get_config(tile_extract="", tile_dir=folder)
    path = folder / "config.json"
    path.write_text(json.dumps(config))
    programs = subprocess.check_output([sys.executable, "-m", "valhalla", "print_bin_path"], text=True).strip()
    command = [Path(programs, "valhalla_build_tiles"), "-j", "1", "-c", path, extract]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return valhalla.Actor(str(path))


def _ask_valhalla(engine, costing, trip):
    """Its answer as JSON, or None. It is spared the directions, since we make none either."""
    request = {"locations": trip, "costing": costing, "alternates": 2, "directions_type": "none"}
    try:
        return engine.route(json.dumps(request))
    except RuntimeError:
        return None


def _ask_ourselves(city, trip):
    return kspwlo.solve(city, city.at(**trip[0]), city.at(**trip[1]), profile="real")


def beside_valhalla(run):
    """Both snap the places. Each trip's least time counts, and only trips count for which both have a route."""
    engine = _valhalla_on(run.extract("milan"), run.scratch / "valhalla")
    kspwlo.compile_ahead(["exact"])
    for mode, (costing, target) in COSTINGS.items():
        city = run.city("milan.osm", mode=mode)
        trips = []
        counts = []
        for trip in run.trips_between_places(city, run.pick(200, 40, 3)):  # This also warms both up.
            answer = _ask_valhalla(engine, costing, trip)
            routes = _ask_ourselves(city, trip).routes
            if answer and routes:
                trips.append(trip)
                counts.append((len(routes), 1 + len(json.loads(answer).get("alternates", ()))))
        rounds = [
            [(seconds(_ask_ourselves, city, trip), seconds(_ask_valhalla, engine, costing, trip)) for trip in trips]
            for _ in range(run.pick(3, 1, 1))
        ]
        least = np.min(rounds, axis=0)
        ours, theirs = least.mean(axis=0)
        with_three = 100 * (np.array(counts) == 3).mean(axis=0)
        unit = run.unit(city)
        yield {
            "Mode": mode,
            "Trips": len(trips),
            "Mean, ms": 1000 * ours,
            "D": ours / unit,
            "Three routes, %": with_three[0],
            "Valhalla, D": theirs / unit,
            "Its three routes, %": with_three[1],
            "The median trip's ratio": np.median(least[:, 0] / least[:, 1]),
            "Ratio": at_most(ours / theirs, target),
        }


# How like Valhalla's stored routes ours are. Nothing is timed, so every run gives the same figures.


def in_metres(lines):
    lines = gpd.GeoSeries(lines, crs="EPSG:4326")
    return lines.to_crs(lines.estimate_utm_crs()).to_numpy()


def turns_per_km(line):
    steps = np.diff(shapely.get_coordinates(line.simplify(SIMPLIFY_METRES)) @ [1, 1j])
    return (np.abs(np.angle(steps[1:] / steps[:-1], deg=True)) > TURN_DEGREES).sum() / line.length * 1000


def has_u_turn(city, route):
    return (np.abs(turn_angles(city, route.edge_ids[:-1], route.edge_ids[1:])) > U_TURN_DEGREES).any()


def routes_for(city, trip, **options):
    """An end that was a junction for the engine may lie within one of our edges."""
    places = shapely.get_coordinates(shapely.from_wkt(trip.geometry))[[0, -1]]
    ends = [
        node if node in city else city.nearest(lon=lon, lat=lat)
        for node, (lon, lat) in zip((trip.source, trip.target), places, strict=True)
    ]
    return kspwlo.solve(city, *ends, **options).routes


def figures(city, trips, weight, turn_costs, k):
    """Turns and time are multiples of the engine's. A U-turn counts on any of the k routes, the rest on the first."""
    answers = [
        routes_for(city, trip, k=k, theta=0.5, weight=weight, turn_costs=turn_costs) for trip in trips.itertuples()
    ]
    firsts = [routes[0] for routes in answers]
    ours = in_metres([route.geometry for route in firsts])
    theirs = in_metres(shapely.from_wkt(trips.geometry.to_numpy()))
    near = shapely.intersection(ours, shapely.buffer(theirs, NEAR_METRES))
    seconds = [city.columns["travel_time"][route.edge_ids].sum() + route.turn_cost for route in firsts]
    metres = city.columns["length"]
    is_main = np.isin(city.text["highway"], MAIN_ROADS)
    on_main = [np.average(is_main[route.edge_ids], weights=metres[route.edge_ids]) for route in firsts]
    return {
        "In common, %": 100 * np.mean(shapely.length(near) / shapely.length(ours)),
        "Turns": sum(map(turns_per_km, ours)) / sum(map(turns_per_km, theirs)),
        "Time": np.mean(seconds / trips.seconds),
        "U-turn, %": 100 * np.mean([any(has_u_turn(city, route) for route in routes) for routes in answers]),
        "On main roads, %": 100 * np.mean(on_main),
    }


def likeness(run):
    for (mode, name), trips in pd.read_csv(run.data("reference/engine-routes.csv.gz")).groupby(["mode", "city"]):
        city = probes.city_at(run.data(f"osm/{name}.osm.pbf"), mode=mode)
        for weight, turn_costs in ((WEIGHTS[mode], "typical"), ("travel_time", None)):
            found = figures(city, trips[: run.pick(100, 15, 2)], weight, turn_costs, k=3)
            yield {"Trips": f"{name}, {mode}", "By": weight, "Turn costs": turn_costs or "none", **found}


def beside_the_authors(run):
    """Their program is not at hand. The test data has its times in D, on trips that the seed does not change."""
    stored = pd.read_csv(run.data("reference/peer.csv"))
    all_trips = pd.read_csv(run.data("reference/trips.csv"))
    asked = stored.query("algorithm == 'multipass' and theta == 0.5 and k in (3, 5)")
    for theirs in asked[: run.pick(len(asked), 2, 1)].itertuples():
        source = run.data(f"networks/{theirs.network}.gr.gz")
        trips = all_trips.loc[all_trips["network"] == theirs.network, ["source", "target"]][: theirs.trips]
        spent, *_ = probes.solve_all(source, trips.to_numpy().tolist(), k=theirs.k, time_limit=60)
        ours = spent / len(trips) / run.unit(probes.city_at(source))
        yield {
            "Network": theirs.network,
            "k": theirs.k,
            "Trips": len(trips),
            "The authors', D": theirs.mean_D,
            "Stopped": theirs.unfinished,
            "exact, D": ours,
            "Times as fast": theirs.mean_D / ours,
        }


def _other_libraries(city):
    import igraph

    matrix = weight_matrix(city)
    graph = igraph.Graph(list(zip(city.tail.tolist(), city.head.tolist(), strict=True)), directed=True)
    weights = matrix.data.tolist()
    return {
        "SciPy": lambda source, target: yen(matrix, source, target, 3),
        "igraph": lambda source, target: graph.get_k_shortest_paths(source, target, 3, weights=weights),
    }


def beside_libraries(run):
    """They get no further trip after some seconds."""
    for name in RESEARCH_NETWORKS[: run.pick(6, 2, 1)]:
        city = run.city(name)
        trips = run.trips(city, run.pick(100, 20, 2))
        kspwlo.solve(city, *trips[0], algorithm="k-shortest")
        for library, search in _other_libraries(city).items():
            ours = []
            theirs = []
            for trip in trips:
                theirs.append(seconds(search, *map(city.index_of, trip)))
                ours.append(seconds(kspwlo.solve, city, *trip, algorithm="k-shortest"))
                if sum(theirs) > run.pick(10, 1, 1):
                    break
            yield {"Network": name, "Library": library, "Trips": len(ours), "Times as fast": sum(theirs) / sum(ours)}
