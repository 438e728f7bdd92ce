"""Trees that grow in waves are those of Dijkstra's algorithm, and mended costs are those made anew."""

import heapq

import numpy as np
import pytest

import kspwlo
from kspwlo.search.run import Run
from kspwlo.search.solving import check_query
from kspwlo.trips import random_trips

WEIGHTS = {
    "many ties": lambda chance, count: chance.integers(1, 4, count).astype(float),
    "real": lambda chance, count: chance.uniform(0.1, 10, count),
    "of every size": lambda chance, count: 10 ** chance.uniform(-3, 9, count),
    "a few very dear": lambda chance, count: chance.uniform(1, 2, count) * np.where(chance.random(count) < 0.3, 1e6, 1),
}


def dijkstras_way(network, weights, source, target):
    """From the target. Of two equally short ways the one met first stays, and the lower number is settled first."""
    start, arcs = network.backward
    distance = {target: 0.0}
    onward = {}
    queue = [(0.0, target)]
    while queue:
        so_far, node = heapq.heappop(queue)
        for arc in arcs[start[node] : start[node + 1]] if so_far == distance[node] else ():
            before, further = int(arc["node"]), so_far + weights[arc["edge"]]
            if further < distance.get(before, np.inf):
                distance[before] = further
                onward[before] = int(arc["edge"])
                heapq.heappush(queue, (further, before))
    edges = []
    while source != target:
        edges.append(onward[source])
        source = int(network.head[edges[-1]])
    return edges


@pytest.mark.parametrize("kind", WEIGHTS)
def test_the_first_route_is_the_very_one_that_dijkstra_finds(kind):
    town = kspwlo.generate_city(1500, seed=3)
    weights = WEIGHTS[kind](np.random.default_rng(3), town.edge_count)
    town = town.with_columns(odd=weights)
    for source, target in random_trips(town, 15, seed=3):
        route = kspwlo.solve(town, source, target, k=1, weight="odd").routes[0]
        assert route.edge_ids.tolist() == dijkstras_way(town, weights, town.index_of(source), town.index_of(target))


def test_edges_of_no_weight_make_no_cycle_in_the_tree():
    town = kspwlo.generate_city(600, seed=4)
    weights = np.random.default_rng(4).integers(0, 2, town.edge_count).astype(float)
    town = town.with_columns(odd=weights)
    for source, target in random_trips(town, 15, seed=4):
        shortest = dijkstras_way(town, weights, town.index_of(source), town.index_of(target))
        assert kspwlo.solve(town, source, target, k=1, weight="odd").costs == [weights[shortest].sum()]


def test_one_trip_leaves_nothing_in_the_costs_of_the_next():
    city = kspwlo.load("helsinki-drive")
    chance = np.random.default_rng(5)
    for number, nodes in enumerate(random_trips(city, 40, seed=5)):
        spots = [city.at(lon=city.x[place] + 1e-4, lat=city.y[place] + 1e-4) for place in map(city.index_of, nodes)]
        some_edges = [city.edge(int(edge)) for edge in chance.integers(city.edge_count, size=3)]
        options = [{}, {"avoid": some_edges}, {"factors": dict.fromkeys(some_edges, 3)}, {"lorry": "rigid"}][number % 4]
        run = Run(check_query(city, *(spots if number % 3 else nodes), profile="real", **options))
        assert np.array_equal(run.state.graph.weight, run.graph.weights(run.weights))
        run.execute(lambda run, **_: kspwlo.Status.COMPLETE)  # It hands its workspace on.
