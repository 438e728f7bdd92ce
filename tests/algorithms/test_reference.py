"""Against the answers and the quality of the paper authors' program, on the benchmark networks."""

import functools

import pandas as pd
import pytest

import kspwlo
from kspwlo.bench import benchmark

pytestmark = pytest.mark.slow

NETWORKS = ["rome", "oldenburg", "porto-alegre", "san-joaquin", "milan", "new-york"]


@functools.cache
def network_in(shared, name):
    return kspwlo.load(shared / "networks" / f"{name}.gr.gz")


def rows_of(shared, table, network):
    rows = pd.read_csv(shared / "reference" / f"{table}.csv").query("network == @network")
    assert len(rows) > 0
    return list(rows.itertuples())


def answer(shared, row, **options):
    result = kspwlo.solve(network_in(shared, row.network), row.source, row.target, row.k, row.theta, **options)
    return result, [float(cost) for cost in row.costs.split()]


@pytest.mark.parametrize("algorithm", ["exact", "multipass"])
@pytest.mark.parametrize("network", NETWORKS)
def test_every_reference_answer(shared, network, algorithm):
    for row in rows_of(shared, "answers", network):
        result, costs = answer(shared, row, algorithm=algorithm)
        assert (result.costs, result.status) == (costs, "complete" if len(costs) == row.k else "exhausted"), row


@pytest.mark.parametrize("algorithm", ["onepass", "bsl", "findkspd"])
@pytest.mark.parametrize("network", ["rome", "oldenburg", "porto-alegre"])
def test_the_slow_algorithms_agree_as_far_as_they_get(shared, network, algorithm):
    rows, finished = rows_of(shared, "answers", network), 0
    for row in rows:
        # The memory limit stops them at the same place on every machine.
        result, costs = answer(shared, row, algorithm=algorithm, memory_limit=2**20, time_limit=5)
        assert result.costs == (costs[: len(result.costs)] if result.status == "limit" else costs), row
        finished += result.status != "limit"
    assert finished > len(rows) / 10


@pytest.mark.parametrize("network", NETWORKS)
def test_heuristics_are_as_good_as_the_authors(shared, network):
    trips = [(row.source, row.target) for row in rows_of(shared, "trips", network)]
    for peer in rows_of(shared, "peer", network):
        if peer.algorithm in ("onepass+", "svp+", "esx"):
            table = benchmark(
                network_in(shared, network), [peer.algorithm], trips=trips, time_limit=None, progress=False
            )
            assert table.complete_pct[0] >= peer.complete_pct - 2, peer
            assert table.excess_pct[0] <= peer.excess_pct + 0.5, peer
