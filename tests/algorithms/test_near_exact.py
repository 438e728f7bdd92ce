"""Near-exact in a city, where its looseness has an effect. The oracle's tests cover it on small graphs."""

import numpy as np
import pytest

import kspwlo
from kspwlo.trips import random_trips

pytestmark = pytest.mark.slow


def test_it_is_close_to_exact_for_far_less_work(gothenburg):
    trips = random_trips(gothenburg, 30, seed=1)
    exact, near = (
        [kspwlo.solve(gothenburg, *trip, 6, algorithm=name) for trip in trips] for name in ("exact", "near-exact")
    )
    assert [result.status for result in near] == [result.status for result in exact]
    assert any(ours.routes != best.routes for ours, best in zip(near, exact, strict=True))
    assert np.mean([sum(ours.costs) / sum(best.costs) for ours, best in zip(near, exact, strict=True)]) < 1.01
    assert sum(result.counters.labels for result in near) < sum(result.counters.labels for result in exact) / 2


@pytest.mark.parametrize(
    ("city", "options"),
    [
        ("gothenburg", {}),
        ("gothenburg", {"similarity": "natural", "weight": "travel_time"}),
        ("gothenburg", {"similarity": "natural", "theta": 0.8}),
        ("gothenburg", {"max_stretch": 1.15}),
        ("helsinki-drive", {"theta": 0.7}),
    ],
    ids=str,
)
def test_eight_routes_meet_theta_in_whatever_order_they_were_found(city, options):
    network = kspwlo.load(city)
    results = [kspwlo.solve(network, *trip, 8, algorithm="near-exact", **options) for trip in random_trips(network, 3)]
    assert max(len(result.routes) for result in results) > 5
    for result in results:
        assert max(route.overlap for route in result.routes) <= result.query.theta * (1 + 1e-9)
        assert result.routes[-1].stretch <= options.get("max_stretch", np.inf)
        assert kspwlo.select(result, 8, result.query.theta).routes == result.routes  # It refuses illegal routes.
        assert "optimal" not in result.explain()


def test_without_looseness_it_gives_the_exact_routes(gothenburg):
    for trip in random_trips(gothenburg, 5):
        assert (
            kspwlo.solve(gothenburg, *trip, 5, algorithm="near-exact", looseness=0).routes
            == kspwlo.solve(gothenburg, *trip, 5).routes
        )


def test_it_gives_up_at_the_same_point_each_time_and_later_with_less_looseness(gothenburg):
    def solved(looseness):
        options = {"algorithm": "near-exact", "weight": "travel_time", "looseness": looseness}
        return [kspwlo.solve(gothenburg, *trip, 12, 0.15, **options) for trip in random_trips(gothenburg, 20)]

    first, again, closer = map(solved, (1, 1, 0.25))
    assert [result.routes for result in first] == [result.routes for result in again]
    assert sum(len(result.routes) for result in closer) > sum(len(result.routes) for result in first)
    given_up = next(result for result in first if result.status == "gave-up")
    assert "stopped looking, and may find more with less looseness" in given_up.explain()


def test_it_looks_closer_before_it_gives_up_on_a_small_search(gothenburg):
    options = {"k": 5, "theta": 0.35, "weight": "travel_time", "similarity": "natural"}
    near, exact = (kspwlo.solve(gothenburg, 17120, 4793, algorithm=name, **options) for name in ("near-exact", "exact"))
    assert (len(near.routes), len(exact.routes)) == (5, 5)
    assert sum(near.costs) <= 1.01 * sum(exact.costs)


def test_it_finds_twenty_routes_that_share_little(gothenburg):
    options = {"algorithm": "near-exact", "weight": "travel_time"}
    results = [kspwlo.solve(gothenburg, *trip, 20, 0.2, **options) for trip in random_trips(gothenburg, 10)]
    assert sum(len(result.routes) for result in results) >= 4 / 3 * 87  # Version 0.1.0 found 87.
    assert max(route.overlap for result in results for route in result.routes) <= 0.2 * (1 + 1e-9)


def test_its_labels_count_against_the_memory_limit(gothenburg):
    trip = random_trips(gothenburg, 10)[2]
    options = {"algorithm": "near-exact", "weight": "travel_time", "looseness": 0.02}
    stopped = kspwlo.solve(gothenburg, *trip, 20, 0.2, memory_limit=2**22, **options)
    assert (stopped.status, stopped.limit) == ("limit", "memory")
    assert 1 < len(stopped.routes) < 20


def test_a_larger_k_only_adds_routes(gothenburg):
    trip = random_trips(gothenburg, 10)[4]
    many, few = (kspwlo.solve(gothenburg, *trip, k, 0.65, algorithm="near-exact") for k in (60, 20))
    assert many.status == "complete"
    assert set(few.routes) < set(many.routes)


@pytest.mark.parametrize(("algorithm", "k"), [("exact", 4), ("near-exact", 8)])
def test_the_work_has_no_cliff_where_a_route_fits_its_own_budget(gothenburg, algorithm, k):
    def labels(theta):
        options = {"algorithm": algorithm, "similarity": "natural", "weight": "travel_time"}
        trips = random_trips(gothenburg, 8)
        return sum(kspwlo.solve(gothenburg, *trip, k, theta, **options).counters.labels for trip in trips)

    assert labels(0.7) < 2 * labels(0.69)
