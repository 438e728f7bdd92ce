"""How often a click on the shortest route leaves the street passable there, and how much it closes needlessly.

python tests/benchmarks/closing_clicks.py gothenburg [TRIPS] [MODE]

Each click lands up to three pixels from the route, on a map that shows the whole trip. The columns close the nearest
street both ways, the street that was meant with its other carriageways, and its whole width, as the explorer does.

A route still runs along the street if it passes within 20 m of the click, parallel, on a line that has no other name
and is not in a tunnel below it. That also counts some paths that are no part of the street. Metres are needless if
they lie more than 30 m from the clicked line, as the rest of a pavement that has no junction for a long way does.
"""

import sys
from collections import Counter

import numpy as np
import shapely

import kspwlo
from kspwlo import streets
from kspwlo.network.directions import street_numbers
from kspwlo.network.roads import carriageways
from kspwlo.network.street_index import lines_in_plane
from kspwlo.trips import random_trips
from kspwlo_widgets import Explorer
from kspwlo_widgets.explorer.input import tools
from kspwlo_widgets.maps.frame import MapFrame, fit, to_location
from kspwlo_widgets.maps.route_layer import box_around

CLICKS_PER_TRIP = 10
WAYS = ("nearest", "carriageways", "explorer")


def passes(network, ends, avoid, name, place):
    """Whether the shortest route takes a street of this name that lies abreast of a place, within 40 m."""
    routes = kspwlo.solve(network, *ends, k=1, avoid=avoid).routes
    edges = routes[0].edge_ids[network.text["name"][routes[0].edge_ids] == name] if routes and name else []
    if not len(edges):
        return False
    lines = lines_in_plane(network, edges)
    along = shapely.line_locate_point(lines, place, normalized=True)
    return bool(((shapely.distance(lines, place) < 40) & (along > 0) & (along < 1)).any())


def heading(line, place):
    along = line.project(place)
    before, after = shapely.get_coordinates([line.interpolate(max(along - 5, 0)), line.interpolate(along + 5)])
    return (after - before) / (np.hypot(*(after - before)) or 1)


def runs_along(network, ends, avoid, edge, share, names):
    routes = kspwlo.solve(network, *ends, k=1, avoid=avoid).routes
    if not routes:
        return False
    line = lines_in_plane(network, np.array([edge]))[0]
    place = line.interpolate(np.clip(share, 0.1, 0.9), normalized=True)
    east, north = heading(line, place)
    cut = shapely.LineString(shapely.get_coordinates(place) + 20 * np.array([[-north, east], [north, -east]]))
    name, tunnel = network.text["name"], network.text["tunnel"]
    return any(
        its_line.intersects(cut)
        and abs(heading(its_line, place) @ (east, north)) > 0.9
        and name[other] in {"", *names}
        and (tunnel[other] == "yes") == (tunnel[edge] == "yes")
        for other, its_line in zip(routes[0].edge_ids, lines_in_plane(network, routes[0].edge_ids), strict=True)
    )


def needless_metres(network, avoid, edge):
    closed = streets.edge_numbers(network, avoid)
    once = closed[np.unique(street_numbers(network, closed), return_index=True)[1]]
    near = lines_in_plane(network, np.array([edge]))[0].buffer(30)
    return shapely.length(shapely.difference(lines_in_plane(network, once), near)).sum()


def names_of(network, avoid):
    return set(network.text["name"][streets.edge_numbers(network, avoid)]) - {""}


def main(source, trips=20, mode=None):
    network, chance, counts = kspwlo.load(source, mode=mode), np.random.default_rng(0), Counter()
    state, frame = Explorer(network, k=1, algorithms=["exact"]), MapFrame.of(network)
    for ends in random_trips(network, int(trips), 0):
        state.update(network=network, source=ends[0], target=ends[1], tool="close")
        state.wait()
        route = state.results["exact"].routes[0]
        zoom = fit(box_around(state.results["exact"].routes), 640, 450)[1]
        line = shapely.LineString(frame.shapes.take(route.edge_ids).joined())
        for share in chance.uniform(0.05, 0.95, CLICKS_PER_TRIP):
            point = shapely.get_coordinates(line.interpolate(share, normalized=True))[0]
            location = to_location(point + chance.uniform(-2.1, 2.1, 2) / 2**zoom)
            take_back = state.store.keeping_answers(tools.take_back(state.store))
            state.store.apply(tools.use, location, zoom)
            closed = state.avoid
            state.close_street(closed[-1])
            counts["a click on its last line does not reopen all", "explorer"] += bool(state.avoid)
            take_back()
            state.wait()
            nearest = streets.both_ways(network, network.edge(frame.snap(location, any_street=True).edge))
            counts["clicks"] += 1
            meant = network.find_edges(closed[0])[0]
            at = frame.shapes.take(np.array([meant])).to_lines()[0].project(shapely.Point(point), normalized=True)
            lines = [meant, *carriageways(network, meant, [at, 0.5])]
            halves = [way for number in lines for way in streets.both_ways(network, network.edge(number))]
            for way, avoid in zip(WAYS, (nearest, halves, closed), strict=True):
                still = runs_along(network, ends, avoid, meant, at, names_of(network, closed))
                counts["the route still runs along the street", way] += still
                counts["lines of two names are closed", way] += len(names_of(network, avoid)) > 1
                counts["needless metres a click", way] += needless_metres(network, avoid, meant)
                counts["the route is unchanged", way] += set(avoid).isdisjoint(route.edges)
                edge = np.array(network.find_edges(avoid[0]))
                middle = lines_in_plane(network, edge)[0].interpolate(0.5, normalized=True)
                name = network.text["name"][edge[0]]
                counts["the way back still passes", way] += passes(network, ends[::-1], avoid, name, middle)
    clicks = counts.pop("clicks")
    print(f"{clicks} clicks in {network.name}: {', '.join(WAYS)}")
    for way in WAYS:
        counts["needless metres a click", way] /= clicks
    for fault in dict.fromkeys(fault for fault, _ in counts):
        print(f"{fault:46}", *(f"{counts[fault, way]:5.0f}" if (fault, way) in counts else "    -" for way in WAYS))


if __name__ == "__main__":
    main(*sys.argv[1:])
