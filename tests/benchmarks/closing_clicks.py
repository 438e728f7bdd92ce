"""How often a click on the shortest route leaves that route as it was, or the way back open at that place.

python tests/benchmarks/closing_clicks.py gothenburg [TRIPS]

Each click lands up to three pixels from the route, on a map that shows the whole trip. The first column is what
closing only the nearest street both ways would do.
"""

import sys
from collections import Counter

import numpy as np
import shapely

import kspwlo
from kspwlo import streets
from kspwlo.geo.snapping import lines_in_plane
from kspwlo.trips import random_trips
from kspwlo_widgets import Explorer
from kspwlo_widgets.explorer.view import tools
from kspwlo_widgets.maps.frame import MapFrame, fit, to_location
from kspwlo_widgets.maps.route_layer import box_around

CLICKS_PER_TRIP = 10


def passes(network, ends, avoid, name, place):
    """Whether the shortest route takes a street of this name that lies abreast of a place, within 40 m."""
    routes = kspwlo.solve(network, *ends, k=1, avoid=avoid).routes
    edges = routes[0].edge_ids[network.text["name"][routes[0].edge_ids] == name] if routes and name else []
    if not len(edges):
        return False
    lines = lines_in_plane(network, edges)
    along = shapely.line_locate_point(lines, place, normalized=True)
    return bool(((shapely.distance(lines, place) < 40) & (along > 0) & (along < 1)).any())


def main(source, trips=20):
    network, chance, counts = kspwlo.load(source), np.random.default_rng(0), Counter()
    state, frame = Explorer(network), MapFrame.of(network)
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
            take_back()
            state.wait()
            nearest = streets.both_ways(network, network.edge(frame.snap(location, any_street=True).edge))
            counts["clicks"] += 1
            for way, avoid in (("nearest", nearest), ("explorer", closed)):
                counts["the route is unchanged", way] += set(avoid).isdisjoint(route.edges)
                edge = np.array(network.find_edges(avoid[0]))
                middle = lines_in_plane(network, edge)[0].interpolate(0.5, normalized=True)
                name = network.text["name"][edge[0]]
                counts["the way back still passes", way] += passes(network, ends[::-1], avoid, name, middle)
    print(f"{counts['clicks']} clicks in {network.name}: nearest street, explorer")
    for fault in ("the route is unchanged", "the way back still passes"):
        print(f"{fault:28}{counts[fault, 'nearest']:5}{counts[fault, 'explorer']:5}")


if __name__ == "__main__":
    main(*sys.argv[1:])
