"""Every algorithm against brute force, with turn costs, several ends, stops, limits and overlap on nodes."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_queries import as_path
from real_trips import real_trips
from test_similarity_oracle import assert_every_algorithm_is_right

import kspwlo

pytestmark = pytest.mark.slow
FEATURES = ("turn_costs", "ends", "via", "at_most", "nodes")
combinations = st.sets(st.sampled_from(FEATURES), min_size=2).flatmap(real_trips)


@pytest.mark.parametrize("feature", FEATURES)
@settings(max_examples=100)
@given(st.data())
def test_each_by_itself(feature, data):
    assert_every_algorithm_is_right(data.draw(real_trips({feature})))


@settings(max_examples=250)
@given(combinations)
def test_in_any_combination(trip):
    assert_every_algorithm_is_right(trip)


@settings(max_examples=150)
@given(combinations)
def test_costs_verdicts_and_explanations(trip):
    everything, result = trip.solve("k-shortest", k=9), trip.solve("exact")
    kept = trip.routes_of(result)
    assert result.explain()
    for path, route in zip(trip.routes_of(everything), everything.routes, strict=True):
        verdict = result.judge(route.edges)
        assert route.cost == pytest.approx(float(trip.cost(path)) / 10) == verdict.route.cost
        assert route.cost == pytest.approx(route.total("cost") + route.turn_cost)
        assert (route.source in trip.sources, route.target in trip.targets) == (True, True)
        assert verdict.is_alternative == trip.goes_with_all(path, kept)
        assert 0 <= route.local_optimality <= 1
    if everything.routes:
        trip.assert_valid(kspwlo.complete(everything, k=trip.k, theta=float(trip.theta)))


@settings(max_examples=200)
@given(combinations)
def test_bottlenecks_agree_with_closing_each_edge_in_turn(trip):
    paths = trip.paths_of_any_cost
    if paths:
        on_every_path = set.intersection(*({edge for leg in path for edge in leg} for path in paths))
        found = as_path(trip.graph, kspwlo.bottlenecks(trip.city, trip.sources, trip.targets, **trip.options()))
        assert set(found) == on_every_path
        first = [edge for leg in trip.routes_of(trip.solve("exact"))[0] for edge in leg]
        assert list(found) == [edge for edge in dict.fromkeys(first) if edge in on_every_path]
