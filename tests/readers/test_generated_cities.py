"""Made-up cities."""

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from kspwlo import KspwloError, generate_city
from kspwlo.bench import weight_matrix


@pytest.fixture(scope="module")
def city():
    return generate_city(20_000)


@pytest.mark.parametrize("nodes", [2, 3, 10, 137, 5000])
def test_it_has_the_size_asked_for_and_all_nodes_reach_each_other(nodes):
    for seed in range(5):
        network = generate_city(nodes, seed=seed)
        assert network.node_count == nodes
        assert connected_components(weight_matrix(network), connection="strong")[0] == 1


def test_the_seed_decides_the_city():
    first, again, other = (generate_city(300, seed=seed).fingerprint for seed in (1, 1, 2))
    assert first == again != other


def test_its_junctions_are_those_of_a_real_city(city):
    streets = np.unique(np.sort(np.column_stack([city.tail, city.head])), axis=0)
    degree = np.bincount(streets.ravel())
    assert 2.6 < degree.mean() < 3.1
    assert 0.05 < (degree == 1).mean() < 0.25
    assert 0.02 < 2 - city.edge_count / len(streets) < 0.2  # the share of one-way streets
    assert len(np.unique(city.columns["length"])) > 0.99 * len(streets)
    assert len(set(zip(city.tail, city.head, strict=True))) == city.edge_count


def test_higher_classes_of_road_are_faster_and_most_streets_are_residential(city):
    length, highway = city.columns["length"], city.text["highway"]
    assert length == pytest.approx(np.hypot(*(axis[city.tail] - axis[city.head] for axis in (city.x, city.y))))
    classes = ["residential", "tertiary", "secondary", "primary", "motorway"]
    speeds = [3.6 * (length / city.columns["travel_time"])[highway == name].mean() for name in classes]
    assert 20 < speeds[0] < speeds[1] < speeds[2] < speeds[3] < speeds[4] < 120
    assert (highway == "residential").mean() > 0.6


@pytest.mark.parametrize("given", [{"nodes": 1}, {"nodes": 10**9}, {"nodes": "many"}, {"seed": -1}])
def test_a_bad_size_or_seed_is_refused(given):
    with pytest.raises(KspwloError, match=next(iter(given))):
        generate_city(**given)
