"""Figures of networks that are too large or too tangled to draw in one piece."""

import numpy as np
import pytest
from figures import drawn, rows, texts
from matplotlib.patches import PathPatch

import kspwlo
from kspwlo import export, plot
from kspwlo.network.positions import node_positions

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("close_figures")]

NODES = 200_000
FAR = 77_777


def two_way(tail, head, nodes=NODES, **more):
    lengths = np.tile(np.random.default_rng(0).uniform(1, 2, len(tail)), 2)
    return kspwlo.Network(range(nodes), np.r_[tail, head], np.r_[head, tail], {"length": lengths}, **more)


@pytest.fixture(scope="module")
def tangle():
    """A ring with a random chord at each node, and one node on its own."""
    ring = np.arange(NODES - 1)
    return two_way(np.r_[ring, ring], np.r_[np.roll(ring, 1), np.random.default_rng(1).permutation(ring)])


def street_count(ax):
    ax.figure.canvas.draw()
    return sum(
        len(patch.get_path().vertices) // 2 for patch in ax.findobj(PathPatch) if "streets" in (patch.get_gid() or "")
    )


def says_so(figure):
    return any("neighbourhood" in row for row in rows(figure, "small-print"))


def test_a_result_is_drawn_with_its_neighbourhood(tangle):
    elsewhere = [tangle.edge(edge) for edge in (300_000, 400_000)]
    result = kspwlo.solve(tangle, 0, FAR, algorithm="esx", trace=True, avoid=elsewhere[:1], factors={elsewhere[1]: 2})
    ax = result.plot(search=True)
    assert sum(len(route.edges) for route in result.routes) < street_count(ax) < 2000
    [routes] = drawn(ax, "routes")
    assert len(routes.get_segments()) == 3
    assert all(np.isfinite(line).all() and line[0, 0] < line[-1, 0] for line in routes.get_segments())
    assert says_so(ax.figure)
    assert result.network is result.routes[0].network is tangle
    page = export.to_bytes(result, "html").decode()
    assert "neighbourhood" in page and str(np.iinfo(np.int64).min) not in page and len(page) < 200_000


def test_comparison_and_load(tangle):
    figure = kspwlo.compare(tangle, 0, FAR, algorithms=["esx", "svp+"]).plot()
    assert says_so(figure) and all(0 < street_count(ax) < 2000 for ax in figure.axes)
    load = kspwlo.edge_load(tangle, kspwlo.solve_many(tangle, [(0, FAR), (5, 5000)], algorithm="esx"))
    ax = plot.plot_load(tangle, load, "routes")
    assert says_so(ax.figure) and len(load) < street_count(ax) < 2000


def test_a_trip_without_a_route_shows_its_ends(tangle):
    ax = kspwlo.solve(tangle, 0, NODES - 1, algorithm="esx").plot()
    assert 0 < street_count(ax) < 100
    assert len({text.get_position() for text in texts(ax, "words") if text.get_text() in "AB"}) == 2


def test_a_hub_does_not_fill_the_picture():
    star = two_way(np.zeros(NODES - 1, int), np.arange(1, NODES))
    assert 2 < street_count(kspwlo.solve(star, 1, 2, k=1, algorithm="esx").plot()) < 20


def test_a_tangle_alone_is_refused_and_a_grid_is_drawn(tangle):
    with pytest.raises(kspwlo.KspwloError, match="no coordinates, and is too tangled"):
        plot.plot_network(tangle)
    at = np.arange(160 * 160).reshape(160, 160)
    grid = two_way(np.r_[at[:, 1:].ravel(), at[1:].ravel()], np.r_[at[:, :-1].ravel(), at[:-1].ravel()], at.size)
    kspwlo.solve(grid, 0, 500, algorithm="esx").plot()
    assert np.isfinite(node_positions(grid)).all()
    assert street_count(plot.plot_network(grid)) == grid.edge_count // 2 > 50_000


def test_a_tangle_with_coordinates_is_drawn_in_pieces():
    x, y = np.random.default_rng(0).random((2, 5000))
    ax = plot.plot_network(two_way(np.arange(4999), np.arange(1, 5000), 5000, x=x, y=y))
    assert street_count(ax) == 4999
    assert max(len(patch.get_path().vertices) for patch in ax.findobj(PathPatch)) < 2000
