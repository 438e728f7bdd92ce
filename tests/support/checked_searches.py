"""Every algorithm on graphs with hubs, with the smallest arrays. test_memory_safety.py runs it with bounds checks."""

import itertools
import random

import numpy as np
import pytest

import kspwlo
import kspwlo.search.memory
import kspwlo.search.run
import kspwlo.search.workspace
from kspwlo.algorithms.exact import guided as exact

VARIANTS = [
    *((name, {}) for name in kspwlo.ALGORITHMS if name != "random-walk"),
    ("exact", {"plain_first": False}),
    ("near-exact", {"plain_first": False}),
    ("multipass", {"bounds": False}),
    ("esx", {"order": "mins"}),
    ("esx", {"order": "maxp"}),
    ("random-walk", {"rounds": 3}),
]


class Impatient:
    """Cancels by work done, so that every run checks the same steps."""

    def __init__(self):
        self.looks = itertools.count()

    def is_set(self):
        return next(self.looks) > 400


def graph_with_hubs(generator):
    """A grid from corner to corner. Some nodes have very many edges in, or out, or both."""
    side = generator.randint(10, 18)
    nodes = range(side * side)
    edges = []
    for node, step in itertools.product(nodes, (1, side)):
        if node + step in nodes:
            edges += [(node, node + step, generator.randint(0, 9)), (node + step, node, generator.randint(1, 9))]
    inwards, outwards = generator.choice([(True, False), (False, True), (True, True)])
    for hub in (nodes[0], nodes[-1], generator.choice(nodes)):
        for other in generator.sample(nodes, generator.randint(side, len(nodes))):
            edges += [(other, hub, generator.randint(60, 90))] * inwards
            edges += [(hub, other, generator.randint(60, 90))] * outwards
    onward = {u: v for u, v, _ in generator.sample(edges, len(edges))}
    turns = [
        (u, v, onward[v], onward.get(onward[v]))[: generator.randint(3, 4)]
        for u, v, _ in generator.sample(edges, 80)
        if v in onward
    ]
    turns = [turn for turn in turns if None not in turn] * generator.randint(0, 1)
    places = {node: divmod(node, side) for node in nodes}
    return kspwlo.Network.from_edges(edges, positions=places, forbidden_turns=turns), nodes[0], nodes[-1]


def assert_that_bounds_are_checked():
    from kspwlo.kernels import kernel

    @kernel
    def past_the_end(array):
        return array[len(array)]

    with pytest.raises(IndexError):
        past_the_end(np.zeros(3))


def main():
    assert_that_bounds_are_checked()
    kspwlo.search.workspace.SPARE_LABELS, kspwlo.search.workspace.SPARE_SCORES = 2, 2
    kspwlo.search.memory.GROWTH, kspwlo.search.run.FUEL, exact.FIRST_TURN = 2, 2000, 0.05
    searches = 0
    for seed in range(12):
        generator = random.Random(seed)
        trip = graph_with_hubs(generator)
        for name, options in VARIANTS:
            k, theta = generator.choice([3, 8, 40]), generator.choice([0, 0.25, 0.6, 1])
            limits = {"cancel": Impatient(), "memory_limit": generator.choice([2**14, 2**18, 2**30])}
            similarity = generator.choice(["paper", kspwlo.Similarity(both_ways=True, near=0.6, leave=0.2)])
            measure = {"similarity": similarity, "max_stretch": generator.choice([None, None, 3])}
            trace = generator.choice([0, 0, 50])
            result = kspwlo.solve(*trip, k, theta, algorithm=name, trace=trace, **measure, **limits, **options)
            assert all(route.overlap <= result.theta + 1e-9 for route in result.routes)
            searches += len(result.routes) > 1
    print(searches, "searches found alternatives")


if __name__ == "__main__":
    main()
