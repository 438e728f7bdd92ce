"""Graphs that are no maps: sparse matrices, and pairs without a weight."""

import networkx as nx
import numpy as np
import pytest
from scipy import io, sparse
from scipy.sparse.csgraph import dijkstra

import kspwlo
from kspwlo import KspwloError, Network


def edges_of(network):
    return sorted((*network.edge(edge)[:2], weight) for edge, weight in enumerate(network.columns["weight"].tolist()))


@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
def test_every_format_gives_the_distances_that_scipy_finds(layout, kind):
    dense = nx.to_numpy_array(nx.karate_club_graph())
    dense[0, 31] = 0
    options = {"blocksize": (2, 2)} if layout == "bsr" else {}
    network = kspwlo.load(getattr(sparse, f"{layout}_{kind}")(dense, **options), name="Club")
    assert (network.name, network.nodes, network.edge_count) == ("Club", tuple(range(34)), np.count_nonzero(dense))
    found = [kspwlo.solve(network, 0, node, k=1).costs[0] for node in range(1, 34)]
    assert found == dijkstra(dense, indices=0)[1:].tolist()


def test_repeats_are_added_and_the_matrix_is_left_alone():
    matrix = sparse.coo_array((np.array([100, 100, 3], np.int8), ([0, 0, 1], [1, 1, 2])), shape=(4, 4))
    network = kspwlo.load(matrix)
    assert edges_of(network) == [(0, 1, 200), (1, 2, 3)] and network.node_count == 4
    assert "added to an earlier one" in network.summary()
    assert (matrix.data.tolist(), matrix.dtype) == ([100, 100, 3], np.int8)


def test_a_stored_zero_is_a_free_edge_with_a_warning_but_false_is_none():
    matrix = sparse.csr_array(([0, 2], ([0, 1], [1, 2])), shape=(3, 3))
    with pytest.warns(UserWarning, match="eliminate_zeros"):
        assert edges_of(kspwlo.load(matrix)) == [(0, 1, 0), (1, 2, 2)]
    flags = sparse.coo_array(([False, True, True], ([0, 1, 1], [1, 2, 2])), shape=(3, 3))
    assert edges_of(kspwlo.load(flags)) == [(1, 2, 1)]


def test_undirected_adds_only_the_missing_ways_back():
    matrix = sparse.csr_array([[0, 1, 4], [2, 0, 0], [0, 0, 0]])
    assert edges_of(kspwlo.load(matrix, directed=False)) == [(0, 1, 1), (0, 2, 4), (1, 0, 2), (2, 0, 4)]


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        (sparse.csr_array(np.ones((2, 3))), {}, r"shape \(2, 3\); it must be square"),
        (sparse.coo_array(np.ones(3)), {}, "must be square"),
        (sparse.csr_array([[0, -1], [1, 0]]), {}, "edge 0 to 1: weight is -1"),
        (sparse.csr_array([[0, 1], [np.nan, 0]]), {}, "edge 1 to 0: weight is nan"),
        (sparse.csr_array([[0, 1j], [1, 0]]), {}, "complex"),
        (sparse.csr_array((3, 3)), {}, "no edges"),
        (sparse.coo_array(([1], ([0], [1])), shape=(10**10, 10**10)), {}, "10,000,000,000 rows"),
        (sparse.eye_array(2), {"crs": 4326}, "does not apply to a sparse matrix"),
        (np.ones((2, 2)), {}, "SciPy sparse matrix"),
    ],
)
def test_a_bad_matrix_is_refused(matrix, options, message):
    with pytest.raises(KspwloError, match=message):
        kspwlo.load(matrix, **options)


def test_a_matrix_market_file_names_the_way_to_read_it(tmp_path):
    io.mmwrite(tmp_path / "web.mtx", sparse.coo_array([[0, 1], [2, 0]]))
    with pytest.raises(KspwloError, match="mmread"):
        kspwlo.load(tmp_path / "web.mtx")
    assert edges_of(kspwlo.load(io.mmread(tmp_path / "web.mtx"))) == [(0, 1, 1), (1, 0, 2)]


@pytest.mark.parametrize("pairs", [[(0, 1), [1, 2]], nx.path_graph(3).edges, np.array([[0, 1], [1, 2]])])
def test_pairs_weigh_one(pairs):
    assert edges_of(Network.from_edges(pairs)) == [(0, 1, 1), (1, 2, 1)]


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([("s", "a"), ("a", "t", 2)], "Edge 1 has no weight, but edge 2"),
        ([("s", "a", 2), ("a", "t")], "Edge 2 is"),
        (["st"], "Edge 1 is"),
        ({("s", "t"): 4}, "not a list of edges"),
    ],
)
def test_a_weight_is_never_lost_or_made_up(edges, message):
    with pytest.raises(KspwloError, match=message):
        Network.from_edges(edges)
