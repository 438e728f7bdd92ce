"""Small multigraphs full of ties, zeros, loops and parallel edges, for comparing with the oracle."""

import itertools
from fractions import Fraction

import oracle
from hypothesis import strategies as st

from kspwlo.search.registry import ALGORITHMS

# Every algorithm, with each option that changes its code path.
ORDERS = ("minw", "maxw", "mins", "maxs", "minp", "maxp")
EXACT = [
    *((name, {}) for name, algorithm in ALGORITHMS.items() if algorithm.is_exact),
    ("exact", {"plain_first": False}),
    ("near-exact", {"looseness": 0, "plain_first": False}),
    ("multipass", {"bounds": False}),
    ("onepass", {"bounds": False}),
]
FEW_ROUNDS = {name: {"rounds": 5} for name in ("random-walk", "bfs-le", "random-weights")}
INEXACT = [
    *((name, FEW_ROUNDS.get(name, {})) for name, algorithm in ALGORITHMS.items() if not algorithm.is_exact),
    *(("esx", {"order": order}) for order in ORDERS[1:]),
    ("onepass+", {"bounds": False}),
    *(("near-exact", {"looseness": looseness, "plain_first": False}) for looseness in (0.25, 1)),
    ("random-walk", {"rounds": 5, "drift": 0}),
]


@st.composite
def queries(draw):
    """A graph, k and θ. The trip runs from node 0 to node 1."""
    node = st.integers(0, draw(st.integers(1, 6)))
    weight = st.sampled_from(draw(st.sampled_from([(0, 0, 1), (1,), (0, 1, 2, 3), (1, 2, 3, 5, 8, 13)])))
    graph = [(0, 0, 1), (1, 1, 0)]
    for u, v, cost, two_way in draw(st.lists(st.tuples(node, node, weight, st.booleans()), min_size=4, max_size=14)):
        graph += [(u, v, cost), (v, u, cost)] if two_way else [(u, v, cost)]
    paths = oracle.simple_paths(graph, 0, 1)[:12]
    on_the_boundary = {oracle.similarity(graph, one, other) for one, other in itertools.combinations(paths, 2)}
    theta = draw(st.sampled_from([Fraction(1, 2), *sorted(on_the_boundary), Fraction(0), Fraction(1), Fraction(3, 4)]))
    return graph, draw(st.sampled_from([3, 2, 5, 12, 1])), theta


def as_path(graph, edges):
    return tuple([e for e, (a, b, _) in enumerate(graph) if (a, b) == (u, v)][key] for u, v, key in edges)
