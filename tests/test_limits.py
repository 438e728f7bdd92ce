"""Time, memory, cancelling and Ctrl-C. How soon a search stops is measured by benchmarks/stopping.py."""

import _thread
import itertools
import random
import tracemalloc

import pytest
from notation import subset_sum_network

import kspwlo
from kspwlo.registry import ALGORITHMS
from kspwlo.trips import random_trips

EXACT = [name for name, algorithm in ALGORITHMS.items() if algorithm.is_exact]


@pytest.fixture(scope="module")
def hard():
    """Subset sum over 60 large numbers: no exact algorithm will finish."""
    return subset_sum_network(random.Random(0).sample(range(10**11, 10**12), 60))[0], 0, 60


class After:
    """A cancel flag that is set, or does something else, the nth time it is looked at."""

    def __init__(self, looks, then=lambda: True):
        self.looks, self.then, self.count = looks, then, itertools.count()

    def is_set(self):
        return next(self.count) >= self.looks and self.then()


@pytest.mark.parametrize("algorithm", EXACT)
def test_the_time_limit_keeps_the_routes_so_far(hard, algorithm):
    result = kspwlo.solve(*hard, k=9, theta=0.4, algorithm=algorithm, time_limit=0.3)
    assert (result.status, result.limit) == ("limit", "time")
    assert result.routes[0].nodes == list(range(61))
    assert "time limit of 0.3 s" in result.explain()


@pytest.mark.parametrize("algorithm", EXACT)
def test_the_memory_limit_bounds_what_is_allocated(hard, algorithm):
    kspwlo.compile_ahead([algorithm])
    kspwlo.solve(*hard, algorithm=algorithm, memory_limit=2**16)
    tracemalloc.start()
    result = kspwlo.solve(*hard, k=9, theta=0.4, algorithm=algorithm, memory_limit=2**25)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.status, result.limit) == ("limit", "memory")
    assert 2**23 < peak < 1.05 * 2**25
    assert "memory limit of 32 MB" in result.explain()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_cancel_at_any_point_leaves_valid_routes_and_a_sound_network(paper, algorithm):
    def solve(cancel=None):
        return kspwlo.solve(paper, "s", "t", k=5, theta=0.3, algorithm=algorithm, cancel=cancel)

    whole = solve()
    for looks in itertools.count():
        result = solve(After(looks))
        if result.status != "cancelled":
            break
        assert all(route.overlap <= result.theta + 1e-9 for route in result.routes)
        if ALGORITHMS[algorithm].is_exact:
            assert result.routes == whole.routes[: len(result.routes)]
    assert looks > 1
    assert result.routes == whole.routes


def test_ctrl_c_interrupts_a_search_and_the_next_one_works(hard):
    with pytest.raises(KeyboardInterrupt):
        kspwlo.solve(*hard, k=9, theta=0.4, cancel=After(20, _thread.interrupt_main))
    assert kspwlo.solve(*hard, k=1).status == "complete"


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_pausing_and_growing_change_no_answer(gothenburg, algorithm, monkeypatch):
    options = {"random-walk": {"rounds": 3}, "esx": {"order": "mins"}, "exact": {"plain_first": False}}.get(
        algorithm, {}
    )
    theta = 0.9 if algorithm in ("bsl", "findkspd", "onepass") else 0.2

    def answers():
        trips = random_trips(gothenburg, 2, seed=3)
        return [kspwlo.solve(gothenburg, *trip, theta=theta, algorithm=algorithm, **options).routes for trip in trips]

    usual = answers()
    monkeypatch.setattr("kspwlo.run.FUEL", 7)
    monkeypatch.setattr("kspwlo.run.SPARE_LABELS", 3)
    monkeypatch.setattr("kspwlo.run.GROWTH", 2)
    assert answers() == usual
