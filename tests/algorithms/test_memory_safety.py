"""No search writes past its arrays. Each runs in a process of its own, since such a fault can end it."""

import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

GRID_INTO_A_FAN = """
import itertools, random, kspwlo
generator, side, edges = random.Random(0), 50, []
for x, y, (dx, dy) in itertools.product(range(side), range(side), [(0, 1), (1, 0), (0, -1), (-1, 0)]):
    if 0 <= x + dx < side and 0 <= y + dy < side:
        edges.append(((x, y), (x + dx, y + dy), generator.uniform(1, 2)))
edges += [((side - 1, side - 1), 0, 0), *((node, node + 1, 0) for node in range(100_000))]
edges += [(node, "t", 0) for node in range(100_001)]
result = kspwlo.solve(kspwlo.Network.from_edges(edges), (0, 0), "t", 16, 0.3, time_limit=3)
print(len(result.routes) > 2, max(route.overlap for route in result.routes) <= 0.3)
"""
MANY_EDGES_IN = """
import json, sys, kspwlo
case = json.load(open(sys.argv[1]))
network = kspwlo.Network(range(case["n"]), case["tail"], case["head"], {"w": case["w"]})
result = kspwlo.solve(network, case["s"], case["t"], case["k"], case["theta"], memory_limit=2**26)
print(len(result.routes) > 5, max(route.overlap for route in result.routes) <= case["theta"] + 1e-9)
"""


def output_of(*arguments):
    return subprocess.check_output([sys.executable, *arguments], text=True)


def test_a_target_with_a_hundred_thousand_edges_in():
    assert output_of("-c", GRID_INTO_A_FAN) == "True True\n"


def test_more_edges_in_than_out(shared):
    assert output_of("-c", MANY_EDGES_IN, shared / "files/many-edges-in.json") == "True True\n"


def test_every_algorithm_stays_within_its_arrays(monkeypatch):
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    monkeypatch.setenv("NUMBA_OPT", "0")  # It compiles sooner.
    assert int(output_of(Path(__file__).parents[1] / "support/checked_searches.py").split()[0]) > 120
