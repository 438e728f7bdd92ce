"""The trip that a network opens on: one where the K shortest routes coincide and the exact ones do not."""

import math
import threading

import numpy as np

from kspwlo.errors import KspwloError
from kspwlo.network import Network, NodeId
from kspwlo.network.connectivity import main_component
from kspwlo.search.solving import solve
from kspwlo_widgets.maps.frame import MapFrame

Trip = tuple[NodeId, NodeId]

_NODES_IN_REACH = 3000  # keeps the trip quick to solve in a huge network
_DIRECTIONS = 8
_SECONDS_EACH = 0.3
_GOOD_ENOUGH = 0.7

# Latitudes and longitudes, chosen for their looks.
_FEATURED = {"Gothenburg": ((57.70675, 11.89912), (57.70317, 11.95534))}


def candidate_trips(network: Network) -> list[Trip]:
    """Trips across the middle of the network, the most promising first. Finding them takes no search."""
    if "s" in network and "t" in network:
        return [("s", "t")]
    featured = _featured(network)
    if featured:
        return featured
    frame = MapFrame.of(network)
    usable = np.flatnonzero(main_component(network))
    if len(usable) < 3:
        return _longest_reach(network)
    points = frame.nodes[usable]
    middle = np.median(points, axis=0)
    distances = np.sort(np.hypot(*(points - middle).T))
    reach = distances[min(len(usable) * 2 // 3, _NODES_IN_REACH)]
    trips = []
    for radius in (reach, reach / 2):
        for angle in 0.3 + np.arange(_DIRECTIONS) * 3 * math.pi / _DIRECTIONS:
            step = radius * np.array([math.cos(angle), -math.sin(angle)])
            source, target = (usable[np.hypot(*(points - end).T).argmin()] for end in (middle - step, middle + step))
            trips.append((network.nodes[source], network.nodes[target]))
    return [trip for trip in dict.fromkeys(trips) if trip[0] != trip[1]] or _longest_reach(network)


def best_trip(network: Network, trips: list[Trip], cancel: threading.Event) -> Trip:
    """The first of `trips` that makes the point, or the one that comes closest."""
    merits = {}
    for trip in trips:
        merits[trip] = _merit(network, trip, cancel)
        if merits[trip] >= _GOOD_ENOUGH or cancel.is_set():
            break
    return max(merits, key=lambda trip: merits[trip])


def _merit(network: Network, trip: Trip, cancel: threading.Event) -> float:
    """How alike the K shortest routes are, less a charge for each missing exact route and for long detours."""
    exact = solve(network, *trip, time_limit=_SECONDS_EACH, cancel=cancel)
    shortest = solve(network, *trip, algorithm="k-shortest", time_limit=_SECONDS_EACH, cancel=cancel)
    alike = min((route.overlap for route in shortest.routes[1:]), default=0)
    detour = min(max((route.stretch for route in exact.routes), default=1) - 1, 1)
    return alike - (exact.query.k - len(exact.routes)) - detour / 2


def _featured(network: Network) -> list[Trip]:
    if network.name not in _FEATURED or not network.crs:
        return []
    try:
        source, target = (network.nearest(lat=lat, lon=lon) for lat, lon in _FEATURED[network.name])
    except KspwloError:  # a namesake
        return []
    return [(source, target)] if source != target else []


def _longest_reach(network: Network) -> list[Trip]:
    """Where there is no way back, as in a diagram of one-way edges: from an entry to the last node that it reaches."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    count = network.node_count
    graph = csr_array((np.ones(network.edge_count), (network.tail, network.head)), shape=(count, count))
    tails = np.unique(network.tail[network.tail != network.head])
    entries = tails[np.argsort(np.isin(tails, network.head), kind="stable")][:_DIRECTIONS]
    reached = sorted((breadth_first_order(graph, entry)[0] for entry in entries), key=len, reverse=True)
    return [(network.nodes[order[0]], network.nodes[order[-1]]) for order in reached]
