"""Figures."""

import io
import warnings

import numpy as np
import pytest
import shapely
from awkward_town import DOLLARS, JAPANESE, awkward_town
from figures import drawn, on_the_map, rows, texts, words
from matplotlib import font_manager
from matplotlib.colors import to_hex

import kspwlo
from kspwlo import plot
from kspwlo.display import palette
from kspwlo.display.backdrop import LAYERS
from kspwlo.network.projection import to_plane
from kspwlo.trips import random_trips
from kspwlo_notebooks.samples import motorway

pytestmark = pytest.mark.usefixtures("close_figures")


@pytest.fixture(scope="module")
def comparison(gothenburg):
    return kspwlo.compare(gothenburg, *random_trips(gothenburg, 1, seed=1)[0], trace=1)


def test_figure_24(comparison, gothenburg):
    figure = comparison.plot()
    figure.canvas.draw()
    titles = [ax.get_title("left") for ax in figure.axes]
    assert titles == ["(a) K-shortest", "(b) Exact", "(c) Random walk", "(d) OnePass+", "(e) SVP+", "(f) ESX"]
    assert len({(ax.get_xlim(), ax.get_ylim()) for ax in figure.axes}) == 1
    assert rows(figure, "small-print") == ["k = 3, θ = 50 %", "© OpenStreetMap contributors (ODbL)"]
    assert any("rounds 1000, drift" in row for row in rows(figure.axes[2]))
    for ax, result in zip(figure.axes, comparison.values(), strict=True):
        [lines] = drawn(ax, "routes")
        for route, line, colour in zip(result.routes[::-1], lines.get_segments(), lines.get_colors(), strict=True):
            street = shapely.LineString(to_plane(gothenburg, shapely.get_coordinates(route.geometry)))
            assert shapely.LineString(line).hausdorff_distance(street) < np.ptp(ax.get_xlim()) / 50
            assert to_hex(colour).upper() == palette.rank_colour(route.rank)
        assert figure.bbox.contains(*drawn(ax, "route-list")[0].get_window_extent().min)


def test_lanes_keep_their_gap_on_paper_when_zoomed(paper):
    ax = kspwlo.solve(paper, "s", "t", algorithm="k-shortest").plot()

    def gap():
        ax.figure.canvas.draw()
        first, second, _ = drawn(ax, "routes")[0].get_segments()
        return np.linalg.norm(np.subtract(*ax.transData.transform([first[0], second[0]])))

    before = gap()
    ax.set(xlim=np.array(ax.get_xlim()) / 3, ylim=np.array(ax.get_ylim()) / 3)
    assert gap() == pytest.approx(before, rel=0.05)
    assert before > 2


def test_diagram_names_nodes_weights_and_one_way_edges():
    network = kspwlo.Network.from_edges([("s", "a", 4), ("s", "a", 3), ("a", "t", 2), ("t", "a", 2), ("s", "t", 9)])
    ax = kspwlo.solve(network, "s", "t", avoid=[("s", "t")]).plot()
    assert sorted(on_the_map(ax)) == sorted(["2", "3", "4", "a", "closed", "s", "t", *"12"])  # and two routes
    assert len(drawn(ax, "arrow")) == 3
    assert "cost 6, +20.0 %, overlap 40 %" in words(ax)
    assert "9" in words(plot.plot_network(network))


def test_scale_bar_is_true():
    ax = plot.plot_network(awkward_town())
    [bar] = drawn(ax, "scale-bar")
    assert on_the_map(ax) == [f"{np.ptp(bar.get_xdata()):g} m"]


def test_backdrop_is_drawn_with_its_holes():
    lake = shapely.box(0, 0, 10, 10).difference(shapely.box(3, 3, 7, 7))
    network = kspwlo.Network("ab", [0], [1], {"length": [1]}, x=[0, 10], y=[0, 10], backdrop={"water": lake.wkb})
    ax = plot.plot_network(network, diagram=False)
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    colours = [to_hex(pixels[y, x] / 255) for x, y in ax.transData.transform([(2, 8), (4, 6)]).astype(int)]
    assert colours == [{layer.kind: layer.colour for layer in LAYERS}["water"].lower(), "#ffffff"]


def test_names_stay_text():
    ax = kspwlo.solve(awkward_town(), 1, 2).plot(title=DOLLARS)
    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        ax.figure.savefig(io.BytesIO())
    assert any(f"{DOLLARS} {JAPANESE}" in text for text in words(ax))
    if any("CJK" in font.name for font in font_manager.fontManager.ttflist):
        assert not [complaint for complaint in complaints if "Glyph" in str(complaint.message)]


def test_search_shades_each_junction_with_labels(comparison, gothenburg):
    result = comparison["exact"]
    [dots] = drawn(result.plot(search=True), "labels")
    assert len(dots.get_offsets()) == np.count_nonzero(result.trace.labels_per_node) > 0
    with pytest.raises(kspwlo.KspwloError, match="trace=True"):
        kspwlo.solve(gothenburg, result.query.source, result.query.target).plot(search=True)


def test_no_route_and_closed_streets_are_said():
    ax = kspwlo.solve(awkward_town(), 1, 3, avoid=[(2, 3)], factors={(1, 2, 0): 2}).plot()
    ax.figure.canvas.draw()
    assert {"no route", "×2", "© A & B <c>"} <= set(words(ax))
    assert len(drawn(ax, "closed")) == 1


def test_large_network_without_coordinates_says_that_it_is_schematic():
    network = kspwlo.Network.from_edges([(node, (node + 1) % 60, 1) for node in range(60)], directed=False)
    assert any("Schematic" in text for text in words(kspwlo.solve(network, 0, 20).plot()))


def test_sweep_marks_short_and_unknown_intervals(paper):
    def at(theta):
        return kspwlo.solve(paper, "s", "t", k=4, theta=theta)

    ax = plot.plot_sweep([(0.75, 1, at(1)), (0.3, 0.75, None), (0.1, 0.3, at(0.3))], theta=0.5)

    def spans(gid):
        return [(round(p.get_x(), 6), round(p.get_x() + p.get_width(), 6)) for p in drawn(ax, gid)]

    assert spans("short") == [(0.1, 0.3)]
    assert spans("unknown") == [(0, 0.1), (0.3, 0.75)]
    second = [line.tolist() for line in drawn(ax, "route-2")[0].get_segments()]
    assert second == [[[0.1, 11], [0.3, 11]], [[0.75, 9], [1, 9]]]
    assert drawn(ax, "theta")[0].get_xdata()[0] == 0.5


@pytest.mark.slow
def test_a_notebook_shows_each_figure_once(monkeypatch, tmp_path):
    import nbclient
    import nbformat

    monkeypatch.delenv("MPLBACKEND")
    cells = [
        'import kspwlo; results = kspwlo.compare(kspwlo.load("paper-example"), "s", "t", algorithms=["exact"])',
        "results.plot()",
        "figure = results.plot()",
        'results["exact"].plot()',
        'import kspwlo.export; len(kspwlo.export.to_bytes(results, "png"))',
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    nbclient.execute(notebook, cwd=str(tmp_path))
    pictures = [sum("image/png" in output.get("data", {}) for output in cell.outputs) for cell in notebook.cells]
    assert pictures == [0, 1, 1, 1, 0]


def test_a_narrow_gap_of_a_sweep_is_bridged_and_marked_on_the_axis(paper):
    ax = plot.plot_sweep([(low, high, kspwlo.solve(paper, "s", "t", 2, high)) for low, high in ((0.75, 1), (0.5, 0.7))])
    assert [patch.get_height() for patch in drawn(ax, "unknown")] == [1, 0.03]
    assert [line.tolist() for line in drawn(ax, "joins-2")[0].get_segments()] == [[[0.7, 10], [0.75, 9]]]


def test_a_sweep_that_ran_out_of_time_is_unknown_and_not_short(paper):
    stopped = kspwlo.sweep(paper, "s", "t", time_limit=0)
    assert [patch.get_gid() for patch in stopped.plot().patches] == ["unknown"]


def test_avoided_roads_are_tinted_and_named_and_only_single_closures_get_a_sign(gothenburg):
    single = kspwlo.streets.select(gothenburg, highway="residential")[:1]
    avoid = kspwlo.streets.select(gothenburg, highway="motorway") + single
    ax = kspwlo.solve(gothenburg, *random_trips(gothenburg, 1, seed=1)[0], avoid=avoid).plot()
    assert "avoided: motorways" in rows(ax, "key")
    assert len(drawn(ax, "avoided")) == 1
    assert {len(signs.get_xdata()) for signs in drawn(ax, "closed-sign")} == {1}


def test_the_measure_is_named_where_no_heading_gives_it():
    network = kspwlo.load("paper-example")
    results = {name: kspwlo.solve(network, "s", "t", similarity=name) for name in ("paper", "natural")}
    assert ["natural overlap" in rows(ax, "route-list")[-1] for ax in plot.plot_comparison(results).axes] == [0, 1]
    assert "natural overlap" in words(results["natural"].plot(title="Mine"))
    assert "natural overlap" in plot.plot_sweep(kspwlo.sweep(network, "s", "t", similarity="natural")).get_xlabel()


def test_on_one_way_links_a_route_adds_no_arrowheads_and_its_number_is_clear_of_theirs():
    ax = kspwlo.solve(motorway(), "s", "t", k=2).plot()
    assert drawn(ax, "arrows") == []
    heads = [ax.transData.transform(head.get_xydata()[0]) for head in drawn(ax, "arrow")]
    numbers = [text for text in texts(ax, "words") if to_hex(text.get_color()) == "#ffffff"]
    assert sorted(text.get_text() for text in numbers) == ["1", "2"]
    for number in numbers:
        assert np.hypot(*(heads - ax.transData.transform(number.get_position())).T).min() > 15


def test_a_name_is_not_broken_within_a_word():
    families = kspwlo.Network.from_edges([("Lamberteschi", "Guadagni di Firenze", 1)])
    assert {"Lamberteschi", "Guadagni di Firenze"} <= set(on_the_map(plot.plot_network(families)))
