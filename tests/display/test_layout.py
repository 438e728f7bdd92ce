"""Places for the nodes of networks that have none."""

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

import kspwlo
from kspwlo.display.diagram import diagram_of
from kspwlo.network.positions import node_positions


def without_coordinates(network):
    return kspwlo.Network(network.nodes, network.tail, network.head, network.columns, weight=network.weight)


def test_own_coordinates_are_kept():
    network = kspwlo.Network.from_edges([("s", "t", 1)], positions={"s": (1, 2), "t": (3, 4)})
    assert node_positions(network).tolist() == [[1, 2], [3, 4]]


def test_paper_example_is_laid_out_without_crossings_from_left_to_right(paper):
    network = without_coordinates(paper)
    positions = node_positions(network)
    lines = np.array([shapely.LineString(link.points) for link in diagram_of(network).links])
    assert len(lines) == 12
    assert not shapely.crosses(lines[:, None].copy(), lines).any()
    assert positions[:, 0].argmin() == network.index_of("s")
    assert positions[:, 0].argmax() == network.index_of("t")
    assert np.array_equal(positions, node_positions(without_coordinates(paper)))


@pytest.mark.parametrize("edges", [[("a", "b", 0)], [("a", "b", 1), ("c", "d", 1), ("e", "e", 1)]])
def test_nodes_never_coincide(edges):
    assert pdist(node_positions(kspwlo.Network.from_edges(edges))).min() > 0.3


def test_parallel_edges_part_and_opposite_ones_of_one_weight_merge():
    network = kspwlo.Network.from_edges([("s", "t", 4), ("s", "t", 3), ("t", "s", 3), ("t", "s", 9)])
    links = diagram_of(network).links
    assert [(link.edge, link.back) for link in links] == [(0, None), (1, 2), (3, None)]
    assert pdist([link.label_at for link in links]).min() > 0.2


def test_a_city_without_coordinates_resembles_its_map(gothenburg):
    from kspwlo.network.connectivity import main_component

    sample = np.flatnonzero(main_component(gothenburg))[::20]
    real, guessed = (node_positions(n)[sample] for n in (gothenburg, without_coordinates(gothenburg)))
    assert np.corrcoef(pdist(real), pdist(guessed))[0, 1] > 0.8
