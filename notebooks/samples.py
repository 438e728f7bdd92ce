"""Samples for the lessons: a stand-in for a student's own data, a toy network, and a trip worth drawing."""

import itertools
import math
from collections.abc import Hashable
from typing import Any

import networkx as nx

import kspwlo
from kspwlo.network import NodeId
from kspwlo.trips import random_trips


def osmnx_graph(name: str) -> nx.MultiDiGraph:
    """A bundled city as `osmnx.graph_from_place` would return it, with travel times added."""
    city = kspwlo.load(name)
    assert city.x is not None and city.y is not None
    graph = nx.MultiDiGraph(crs=city.crs, name=city.name, simplified=True)
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, x, y in zip(city.nodes, city.x, city.y, strict=True))
    attributes = {column: values.tolist() for column, values in (city.columns | city.text).items()}
    for edge, line in enumerate(city.shapes.to_lines()):
        graph.add_edge(
            *city.edge(edge), osmid=edge, geometry=line, **{name: values[edge] for name, values in attributes.items()}
        )
    return graph


def motorway() -> kspwlo.Network:
    """A motorway from s to t with ramps by x and y, and a country road by v. All are one-way."""
    edges = [("s", "a", 2), ("a", "b", 3), ("b", "c", 2), ("c", "d", 3), ("d", "t", 2)]
    edges += [("a", "x", 2), ("x", "b", 2), ("c", "y", 2), ("y", "d", 2), ("s", "v", 7), ("v", "t", 8)]
    places: dict[Hashable, tuple[float, float]] = {node: (float(place), 0.0) for place, node in enumerate("sabcdt")}
    places |= {"x": (1.5, 0.9), "y": (3.5, 0.9), "v": (2.5, -1.2)}
    return kspwlo.Network.from_edges(edges, positions=places, name="Motorway")


def telling_trip(city: kspwlo.Network) -> tuple[NodeId, NodeId]:
    """A trip on which the algorithms of Figure 24 differ as they do in the paper.

    Of 200 random trips it takes the longer half, and prefers those whose exact routes are short and lie far apart.
    The first that fits the figure wins. In a network where none does, it is the first of all.
    """
    trips = random_trips(city, 200)
    trips.sort(key=lambda trip: kspwlo.solve(city, trip[0], trip[1], k=1).costs[0], reverse=True)
    asked: dict[str, Any] = {"similarity": "paper", "time_limit": 1}
    trips = sorted(trips[:100], key=lambda trip: _clarity(kspwlo.solve(city, *trip, **asked)), reverse=True)
    return next((trip for trip in trips if _fits_figure_24(kspwlo.compare(city, *trip, **asked))), trips[0])


def _clarity(result: kspwlo.Result) -> float:
    """The gap between the two closest routes, as a share of the first one's length, less the largest detour."""
    if result.status != "complete":
        return -math.inf
    detour = result.routes[-1].stretch - 1
    lines = [route.geometry for route in result.routes if route.geometry]
    if not lines:
        return -detour
    gap = min(one.hausdorff_distance(other) for one, other in itertools.combinations(lines, 2))
    return float(gap / lines[0].length - detour)


def _fits_figure_24(results: kspwlo.Comparison) -> bool:
    """All find their routes, the K shortest are near copies, and the random walk's are longer than need be."""
    if any(result.status != "complete" for result in results.values()):
        return False
    are_near_copies = all(route.overlap > 0.7 for route in results["k-shortest"].routes[1:])
    return are_near_copies and sum(results["random-walk"].costs) > 1.03 * sum(results["exact"].costs)
